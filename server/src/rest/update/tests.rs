//! The direct path against the one that a worker takes.

use std::time::Duration;

use doorward_delegate::repository::oxrdf::{Term, Triple};
use doorward_delegate::repository::rdf::read_turtle;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};

use super::{Cell, Halt, Run, SLIGHT_WORK_BYTES, Urls};

const STORED: &str = r#"<> <urn:x:p> 1, 2, "a", "a"@en, <#h>, <b>, <a/fcr:metadata>; a <urn:x:T>;
    <urn:x:q> 2, <>, <urn:x:p>. <#h> <urn:x:p> 1.5, <#h>; <urn:x:q> "a"."#;

/// The sorted triples or the error, and whether `read` was needed.
type Applied = (Result<Vec<String>, String>, bool);

/// By the direct path unless that halts, and by the general one.
fn outcomes(text: &str) -> (Result<Applied, Halt>, Applied) {
    let (urls, asked) = (Urls::new("http://h".into()), Cell::new(false));
    let may_read = &|| {
        asked.set(true);
        Ok(())
    };
    let run = Run { text, base: "http://h/rest/a", urls: &urls, may_read };
    let stored = read_turtle(STORED, run.base).unwrap().into_iter().map(|it| urls.inward(it));
    let stored: Vec<_> = stored.collect();
    let outcome = |triples: Result<_, super::Error>| {
        (triples.map(lines).map_err(|error| error.to_string()), asked.take())
    };
    let direct = run.directly(&mut stored.clone(), SLIGHT_WORK_BYTES, Duration::MAX);
    let direct = match direct {
        Ok(ran) => ran.map(|triples| outcome(Ok(triples))),
        Err(error) => Ok(outcome(Err(error))),
    };
    asked.set(false);
    let general = stacker::grow(64 << 20, || run.in_process(stored, Duration::MAX));
    (direct, outcome(general.map(Option::unwrap)))
}

/// A blank node is shown by how many triples it is in, since its name is new each time.
fn lines(triples: Vec<Triple>) -> Vec<String> {
    let terms = |it: &Triple| [Term::from(it.subject.clone()), it.object.clone()];
    let show = |term: Term| match term.is_blank_node() {
        true => format!("_:{}", triples.iter().filter(|it| terms(it).contains(&term)).count()),
        false => term.to_string(),
    };
    let line = |it: &Triple| terms(it).map(show).join(&format!(" {} ", it.predicate));
    let mut lines: Vec<_> = triples.iter().map(line).collect();
    lines.sort();
    lines
}

fn block(variables: bool, blanks: bool) -> impl Strategy<Value = String> {
    let words = move |always: &[&'static str], if_blanks: &[&'static str]| {
        let variables: &[_] = if variables { &["?x", "?y", "$x", "?z", "?x", "?y"] } else { &[] };
        select([always, variables, if blanks { if_blanks } else { &[] }].concat())
    };
    let subjects = ["<>", "<>", "<#h>", "<info:fedora/a>", "<x/../a/fcr:metadata>", "r:a", "<b>"];
    let predicates = ["u:p", "u:p", "<urn:x:q>", ":q", "a", "u:n-1.b"];
    let objects = [
        "1",
        "2",
        "1.5",
        "-1e+3",
        "true",
        "'a'",
        "\"a\"@EN",
        "'''a'b\n'''",
        r#""\u00e9\t\"""#,
        "''",
        "'1'^^x:integer",
        "'a' ^^ x:string",
        "<>",
        "<#h>",
        "</rest/b/>",
        "u:",
        "u:T",
    ];
    let object = words(&objects, &["_:b", "[]", "[ u:p 1; u:q [ a u:T ] ]"]);
    let property = (words(&predicates, &[]), prop::collection::vec(object, 1..3))
        .prop_map(|(predicate, objects)| format!("{predicate} {}", objects.join(",")));
    let properties = prop::collection::vec(property, 1..3).prop_map(|all| all.join(" ;"));
    let statement =
        (words(&subjects, &["_:b", "_:c"]), properties, select(&[" .", ". # }\n", ";. "]))
            .prop_map(|(subject, properties, end)| format!("{subject} {properties}{end} "));
    prop::collection::vec(statement, 0..3).prop_map(|all| format!("{{{}}}", all.concat()))
}

/// Most match something.
fn patterns() -> impl Strategy<Value = String> {
    let pattern = select(&[
        "<> u:p ?x",
        "?x u:p ?y",
        "?x ?y ?z",
        "?x ?y ?x",
        "<#h> ?y ?z",
        "?z u:q ?y",
        "?x ?y 2",
        "<a/fcr:metadata> u:q ?z",
        "<> ?y <#h>",
        "?z a u:T",
        "<> u:none ?x",
    ]);
    let likely =
        prop::collection::vec(pattern, 0..4).prop_map(|all| format!("{{ {} }}", all.join(" . ")));
    prop_oneof![4 => likely, 1 => block(true, false)]
}

fn update() -> impl Strategy<Value = String> {
    let operation = prop_oneof![
        block(false, true).prop_map(|it| format!("INSERT DATA {it}")),
        block(false, false).prop_map(|it| format!("delete data{it}")),
        patterns().prop_map(|it| format!("DELETE WHERE {it}")),
        (patterns(), patterns()).prop_map(|(it, of)| format!("DELETE {it} WHERE {of}")),
        (block(true, true), patterns()).prop_map(|(it, of)| format!("INSERT {it} WHERE {of}")),
        (patterns(), block(true, true), patterns())
            .prop_map(|(old, new, of)| format!("Delete {old}INSERT{new}\nwhere{of}")),
    ];
    let base = select(&["", "BASE <a>", "base <http://h/rest/b/../a> "]);
    (base, prop::collection::vec(operation, 1..4), select(&["", ";"])).prop_map(
        |(base, all, end)| {
            let prefixes = "PREFIX u: <urn:x:> prefix :<urn:x:>\nPREFIX r: <./> \
            PREFIX x: <http://www.w3.org/2001/XMLSchema#>";
            format!("{base}{prefixes} {}{end}", all.join(" ; "))
        },
    )
}

/// The share of the texts that are plain.
fn compare(texts: impl Strategy<Value = String>, cases: u32) -> f64 {
    let config = Config { cases, failure_persistence: None, ..Config::default() };
    let seeded = TestRng::deterministic_rng(RngAlgorithm::ChaCha);
    let plain = Cell::new(0);
    let compared = TestRunner::new_with_rng(config, seeded).run(&texts, |text| {
        if let (Ok(direct), general) = outcomes(&text) {
            prop_assert_eq!(direct, general);
            plain.set(plain.get() + 1);
        }
        Ok(())
    });
    compared.unwrap();
    f64::from(plain.get()) / f64::from(cases)
}

#[test]
fn a_plain_update_does_the_same_on_either_path() {
    assert!(compare(update(), 400) > 0.8);
}

#[test]
fn a_damaged_update_is_not_plain_unless_it_still_does_the_same() {
    let pieces = select(&[
        "", " ", ".", ";", ",", "#", "\n", "'", "\"", "\\", "<", ">", "{", "}", "[", "]", "(", "?",
        "+", "-", "*", "/", "^", "@", ":", "_", "%", "e", "0", "é", "a",
    ]);
    let damaged =
        (update(), any::<Index>(), 0..2_usize, pieces).prop_map(|(mut text, at, cut, piece)| {
            let at = at.index(text.len());
            text.replace_range(at..at + cut, piece);
            text
        });
    assert!((0.05..0.8).contains(&compare(damaged, 1200)));
}

#[test]
fn what_clients_send_is_plain() {
    for text in [
        "PREFIX dc: <http://purl.org/dc/elements/1.1/>\nDELETE { }\nINSERT { <> dc:title \"x\" . }\nWHERE { }",
        "DELETE { <> <urn:x:p> ?change . }\n WHERE { <> <urn:x:p> ?change . } ;\nINSERT {\n<> <urn:x:p> \"é\"@fr .\n}\n WHERE { }",
        "DELETE WHERE { <> <urn:x:p> ?a ; <urn:x:q> ?b } ; INSERT DATA { <> a <urn:x:U> }",
    ] {
        let (direct, general) = outcomes(text);
        assert!(general.0.is_ok());
        assert_eq!(direct, Ok(general), "{text}");
    }
}

#[test]
fn the_direct_path_gives_up_on_a_product() {
    let product: String = (0..5).map(|n| format!("?s{n} ?p{n} ?o{n} . ")).collect();
    let urls = Urls::new("http://h".into());
    let text = &format!("INSERT {{ <> <urn:x:p> 1 }} WHERE {{ {product} }}");
    let run = Run { text, base: "http://h/rest/a", urls: &urls, may_read: &|| Ok(()) };
    let stored = read_turtle(STORED, run.base).unwrap();
    let mut triples = stored.clone();
    assert_eq!(
        run.directly(&mut triples, SLIGHT_WORK_BYTES, Duration::MAX).unwrap(),
        Err(Halt::Spent)
    );
    assert_eq!(triples, stored);
}

#[test]
fn all_runs_share_one_time_limit() {
    let limits = crate::config::Limits::default();
    let update = super::Update::new("".into(), &limits);
    *update.used.lock().unwrap() = limits.update - Duration::from_millis(1);
    let slow = |time| {
        std::thread::sleep(2 * time);
        Ok(())
    };
    update.timed(slow).unwrap();
    assert_eq!(update.timed(slow).unwrap_err().to_string(), "the update ran past the limit of 5 s");
}
