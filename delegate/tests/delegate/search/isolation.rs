//! What one collection stores fails nobody else's filter, and no run of the index.

use doorward_delegate::filter::{Language, Precision, Written};
use doorward_delegate::index::Format;
use doorward_delegate::repository::Roles;
use doorward_delegate::{Caller, Guard, Part};

use super::Mirror;
use crate::{by, guard, is_in, path, policy_set, rule, shipped, stored};

const FUNCTION: &str = "urn:oasis:names:tc:xacml:1.0:function:";
const STRING: &str = "DataType='http://www.w3.org/2001/XMLSchema#string'";

fn apply(function: &str, arguments: &str) -> String {
    format!("<Apply FunctionId='{FUNCTION}{function}'>{arguments}</Apply>")
}

fn attribute(id: &str) -> String {
    format!("<ResourceAttributeDesignator AttributeId='{id}' {STRING}/>")
}

fn matching(pattern: &str) -> String {
    let test = format!("<Function FunctionId='{FUNCTION}string-regexp-match'/>");
    apply(
        "any-of",
        &format!("{test}<AttributeValue {STRING}>{pattern}</AttributeValue>{}", attribute("u:a")),
    )
}

fn any_of(count: usize, test: impl Fn(usize) -> String) -> String {
    apply("or", &(0..count).map(test).collect::<String>())
}

fn has(value: &str, id: &str) -> String {
    is_in(value, &format!("ResourceAttributeDesignator AttributeId='{id}'"))
}

/// A container at `at` under a policy beside it, which denies where `condition` holds.
fn governed(at: &str, condition: &str) -> String {
    stored(&format!("{at}-policy"), &policy_set(&(rule("Deny", condition, "") + &shipped())))
        + &format!("[resources.'{at}']\npolicy = '{at}-policy'\nroles = {{ ann = ['reader'] }}\n")
}

/// Ann reads `/plain` and `/zoo/open`, under the default policy and a linked one. Bob runs `/hidden`.
fn with(conditions: &[String]) -> Guard {
    let hidden = conditions.iter().enumerate().map(|(n, it)| governed(&format!("/hidden/{n}"), it));
    guard(&format!(
        "[resources.'/plain']\nroles.ann = ['reader']\n[resources.'/hidden']\nroles.bob = ['admin']\n{}{}",
        governed("/zoo/open", &has("sealed", "u:state")),
        hidden.collect::<String>()
    ))
}

fn filter(guard: &Guard, user: &str, precision: Precision) -> Written {
    by(guard, user).filter(Part::Properties, Language::Solr, precision).unwrap()
}

/// Ann's filter selects her own, says that it is not exact, and names nothing of Bob's.
#[track_caller]
fn assert_isolated(guard: &Guard) {
    let answer = filter(guard, "ann", Precision::ExactForDefault).to_json();
    assert!(answer["exact"] == false && !answer.to_string().contains("hidden"), "{answer}");
    let mut mirror = Mirror::new(Language::Sparql);
    mirror.follow(guard);
    let (shown, _) = mirror.select(guard, &Caller::user("ann"), Part::Properties);
    assert!(shown.iter().eq(["info:fedora/plain", "info:fedora/zoo/open"]), "{shown:?}");
}

#[test]
fn an_inexpressible_policy_is_named_only_to_those_who_may_read_it() {
    let guard = with(&[has("jcr:read", "fcrepo-xacml:oak:privilege")]);
    assert_isolated(&guard);
    for precision in [Precision::ExactForDefault, Precision::UnderApproximate] {
        assert!(!filter(&guard, "ann", precision).to_json().to_string().contains("hidden"));
        let left_out = filter(&guard, "bob", precision).left_out;
        assert!(left_out[0].to_string().starts_with("/hidden/0-policy:"), "{left_out:?}");
    }
}

#[test]
fn a_broken_policy_is_too() {
    let guard = with(&["<Broken/>".into()]);
    let notes = |user| filter(&guard, user, Precision::Exact).notes;
    assert_eq!(notes("ann"), ["a linked policy cannot be used, and hides all"]);
    assert_eq!(notes("bob"), ["the policy /hidden/0-policy cannot be used, and hides all"]);
}

#[test]
fn costly_policies_use_up_only_their_collections_share() {
    let integer = "DataType='http://www.w3.org/2001/XMLSchema#integer'";
    let tests: String = (0..700).map(|n| has(&n.to_string(), "u:a")).collect();
    let half = apply("n-of", &format!("<AttributeValue {integer}>350</AttributeValue>{tests}"));
    let guard = with(&vec![half; 12]);
    assert_isolated(&guard);
    let refused = by(&guard, "ann").filter(Part::Properties, Language::Solr, Precision::Exact);
    assert!(refused.unwrap_err().to_string().contains("past its share"));
}

#[test]
fn compiling_patterns_counts_as_work() {
    let guard = with(&[any_of(12, |n| matching(&format!(r"\w{{{}}}", 180 + n)))]);
    let left_out = filter(&guard, "bob", Precision::ExactForDefault).left_out;
    assert!(left_out[0].to_string().contains("/hidden/0-policy is past its share"), "{left_out:?}");
}

#[test]
fn attributes_past_the_room_of_the_index_hide_only_their_own_policy() {
    let guard = with(&[any_of(1025, |n| has("x", &format!("u:{n}")))]);
    assert_isolated(&guard);
    let update = guard.index(None).unwrap();
    let warnings = update.write(Format::Solr, None, Vec::new()).unwrap();
    assert!(
        warnings[0].starts_with("/hidden/0-policy: the index has room for 1024"),
        "{warnings:?}"
    );
    assert!(update.mark().to_string().len() < 40);

    let fitting = with(&[any_of(1023, |n| has("x", &format!("u:{n}")))]);
    assert!(fitting.index(None).unwrap().write(Format::Solr, None, Vec::new()).unwrap().is_empty());
}

#[test]
fn made_up_names_of_roles_change_nobodys_filter() {
    let guard = with(&[]);
    let before = filter(&guard, "ann", Precision::Exact).text;
    let names: Vec<_> = (0..Roles::MAX_ASSIGNMENTS - 1).map(|n| format!("role {n}")).collect();
    let made_up = names.iter().map(|name| ("EVERYONE", name.as_str()));
    let roles = Roles::from_pairs(made_up.chain([("bob", "admin")])).unwrap();
    by(&guard, "bob").set_roles(&path("/hidden"), roles).unwrap();
    assert_eq!(filter(&guard, "ann", Precision::Exact).text, before);
}

#[test]
fn a_policy_that_does_more_than_look_for_a_role_sees_them_all() {
    let roles =
        format!("<SubjectAttributeDesignator AttributeId='fcrepo-xacml:subject-role' {STRING}/>");
    let banned = format!("<AttributeValue {STRING}>banned</AttributeValue>");
    let test = format!("<Function FunctionId='{FUNCTION}string-regexp-match'/>");
    let many: Vec<_> = (0..20).map(|n| n.to_string()).collect();
    for (condition, role) in [
        (apply("any-of", &format!("{test}{banned}{roles}")), "banned for now"),
        (apply("string-is-in", &format!("{banned}{roles}")), "banned"),
        (
            apply(
                "string-at-least-one-member-of",
                &(roles.clone() + &apply("string-bag", &banned)),
            ),
            "banned",
        ),
        (apply("not", &apply("string-subset", &(roles.clone() + &attribute("u:a")))), "any"),
    ] {
        let guard = guard(&format!(
            "{}turtle = '<> <u:a> \"reader\" .'\n[resources.'/a/b']\nturtle = '<> <u:a> \"reader\" .'\n\
             roles = {{ ann = ['reader', '{role}'], bob = {many:?} }}",
            governed("/a", &condition)
        ));
        let mut mirror = Mirror::new(Language::Sparql);
        mirror.follow(&guard);
        let (shown, is_exact) = mirror.select(&guard, &Caller::user("ann"), Part::Properties);
        assert!(is_exact && shown.iter().eq(["info:fedora/a"]), "{condition}: {shown:?}");
    }
}

#[test]
fn thousands_of_ordinary_policies_stay_exact() {
    let guard = with(&Vec::from_iter((0..6000).map(|n| has(&n.to_string(), "u:state"))));
    let written = filter(&guard, "ann", Precision::ExactForDefault);
    assert!(written.left_out.is_empty() && written.text.contains("/hidden/5999-policy"));
}

#[test]
fn a_record_takes_only_so_many_bytes_of_values() {
    let values: Vec<_> = (0..1300).map(|n| format!("\"{n:010000}\"")).collect();
    // Each query gives the same 13 MB, and each type of it is an attribute of its own.
    let reads = |id| has("x", id) + &has("x", id).replace("string", "anyURI");
    let ids = ["u:a", "u:b", "u:c"];
    let query = "SELECT ?v WHERE { ?resource <u:p> ?v }";
    let guard = guard(&format!(
        "[config]\nsparql_time_limit_ms = 120000\n[config.sparql]\n{}{}turtle = '<> <u:p> {} .'",
        ids.map(|id| format!("'{id}' = '{query}'\n")).concat(),
        governed("/a", &apply("or", &ids.map(reads).concat())),
        values.join(",")
    ));
    let warnings = guard.index(None).unwrap().write(Format::Solr, None, std::io::sink()).unwrap();
    assert_eq!(warnings, ["/a: an index cannot hold its value of u:c (anyURI)"]);
}
