//! WebAC and Oak access control.

mod costs;
mod feed;
mod oak;
mod oak_denies;
mod oak_editing;
mod oak_hash_uris;
mod oak_properties;
mod oak_transfer;
mod oak_xml;
mod webac;
mod webac_protection;

use doorward_delegate::repository::oxrdf::Triple;
use doorward_delegate::repository::{Address, Repository};
use doorward_delegate::{Caller, Error, Guard, Scenario, Verdict, Written};

use crate::{by, guard, path, triples};

const PREFIXES: &str = "@prefix acl: <http://www.w3.org/ns/auth/acl#> . \
    @prefix foaf: <http://xmlns.com/foaf/0.1/> . @prefix ex: <http://example.com/terms#> . ";

/// `ann+staff` is ann in the group staff; `-` is anonymous.
fn caller(who: &str) -> Caller {
    let mut names = who.split('+');
    Caller::user(names.next().unwrap().trim_matches('-')).with_groups(names)
}

fn ask(guard: &Guard, who: &str, right: &str, at: &str, explain: bool) -> Verdict {
    let (state, at) = (guard.state(), at.parse::<Address>().unwrap());
    state.authority.ask(&state.snapshot, &caller(who), right, at, explain).unwrap()
}

/// Checks cases of the form `permit ann+staff read /a /b`, parted by semicolons.
#[track_caller]
fn expect(guard: &Guard, cases: &str) {
    for case in cases.split(';') {
        let words: Vec<_> = case.split_whitespace().collect();
        assert!(words.len() > 3, "{case}");
        for at in &words[3..] {
            for explain in [false, true] {
                let verdict = ask(guard, words[1], words[2], at, explain);
                assert_eq!(verdict.as_str(), words[0], "{case}: {verdict}");
            }
        }
    }
}

/// A scenario's table for a container with `turtle`.
fn described(at: &str, turtle: &str) -> String {
    format!("\n[resources.'{at}']\nturtle = '''{PREFIXES}{turtle}'''\n")
}

fn linked(at: &str, acl: &str) -> String {
    described(at, &format!("<> acl:accessControl <{acl}> ."))
}

fn authorization(at: &str, statements: &str) -> String {
    described(at, &format!("<> a acl:Authorization ; {statements} ."))
}

/// Turtle with the usual prefixes, in which `</` starts a repository path.
fn statements(at: &str, turtle: &str) -> Vec<Triple> {
    triples(at, &format!("{PREFIXES}{}", turtle.replace("</", "<info:fedora/")))
}

/// Adds the triples of `turtle`.
fn insert(guard: &Guard, user: &str, at: &str, turtle: &str) -> Result<Written, Error> {
    let added = statements(at, turtle);
    by(guard, user).update_properties(&path(at), |old| Ok([old, added].concat()))
}

/// A scenario's table with entries such as `+staff jcr:read rep:write | 'rep:glob' = '/x'`.
fn listed(at: &str, entries: &[&str]) -> String {
    format!("\n[resources.'{at}']\nacl = [{}]\n", tables(entries))
}

fn tables(entries: &[&str]) -> String {
    let table = |entry: &&str| {
        let (head, restrictions) = entry.split_once('|').unwrap_or((entry, ""));
        let kind = if head.starts_with('+') { "allow" } else { "deny" };
        let words: Vec<_> = head[1..].split_whitespace().collect();
        let (principal, privileges) = (words[0], &words[1..]);
        format!(
            "{{ principal = '{principal}', {kind} = {privileges:?}, restrictions = {{{restrictions}}} }}"
        )
    };
    entries.iter().map(table).collect::<Vec<_>>().join(", ")
}

fn oak(scenario: &str) -> Guard {
    guard(&format!("[config]\ndelegate = 'oak'\n{scenario}"))
}

fn webac(scenario: &str) -> Guard {
    guard(&format!("[config]\ndelegate = 'webac'\n{scenario}"))
}

/// Why `scenario` does not load.
fn refusal(scenario: &str) -> String {
    let repository = Repository::in_memory();
    match Scenario::read(scenario.as_bytes(), "test.toml".as_ref(), &repository) {
        Ok(read) => Guard::builder(repository).scenario(read).build().unwrap_err().to_string(),
        Err(error) => error.to_string(),
    }
}

#[test]
fn decisions_allocate_nothing() {
    use doorward_delegate::Action::{ModifyAccessControl, Read};
    let by_webac = [
        linked("/a", "/acl"),
        authorization("/acl/1", "acl:agentClass </g> ; acl:accessTo </a> ; acl:mode acl:Read"),
        authorization("/acl/2", "acl:agent 'staff' ; acl:accessToClass ex:T ; acl:mode acl:Read"),
        described("/g", "<> a foaf:Group ; foaf:member 'ann' ."),
    ];
    let by_oak = listed("/a", &["+staff jcr:read", "-ann jcr:all | 'rep:glob' = '*/x*'"]);
    let leaf = "[resources.'/a/b/c']";
    for guard in [webac(&(by_webac.concat() + leaf)), oak(&(by_oak + leaf))] {
        let (caller, at) = (caller("ann+staff"), path("/a/b/c"));
        let ask = |action| guard.session(&caller).decide(action, &at).is_permit();
        // The first use of a guard on a thread registers that thread.
        assert!(ask(Read));
        let measured =
            allocation_counter::measure(|| assert!(ask(Read) && !ask(ModifyAccessControl)));
        assert_eq!(measured.count_total, 0);
    }
}
