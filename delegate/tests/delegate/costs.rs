//! Whatever a user can make large is paid for: roles, attributes and the checks of a write.

use std::sync::Arc;

use doorward_delegate::inspect::user_names;
use doorward_delegate::{Allowance, Body, Caller, Error, Guard, Search};

use crate::allowance::{HOUR, is_paid_for, many, reading_is_paid_for, tiny, within};
use crate::{guard, is_in, outcome, path, policy_set, roles, rule, stored, triples};

/// ann reads `/a/b` as one of very many roles, and bob holds only that one.
fn many_roles(delegate: &str) -> Guard {
    let always = |role: String| format!("{{ role = '{role}', inherit = 'always' }}");
    let list = many(30_000, ",", |n| always(format!("r{n}")));
    guard(&format!(
        "config.delegate = '{delegate}'\n[resources.'/']\nroles = {{ ann = [{list}] }}
        [resources.'/a']\nroles = {{ ann = [{list}, 'admin'], bob = ['admin'] }}\n[resources.'/a/b']"
    ))
}

#[test]
fn a_callers_roles_are_paid_for_and_those_of_others_are_free() {
    for delegate in ["roles", "xacml"] {
        let guard = many_roles(delegate);
        reading_is_paid_for(&guard, "ann", "/a/b");
        let bob = within(&guard, "bob", Allowance::new(HOUR).steps(0));
        assert_eq!(outcome(bob.describe(&path("/a/b"))), "ok");
    }
}

#[test]
fn listing_roles_or_principals_is_paid_for() {
    let guard = many_roles("roles");
    is_paid_for(&guard, "bob", |session| session.roles(&path("/a")));
    is_paid_for(&guard, "bob", |session| session.effective_roles(&path("/a/b")));
    let names = |allowance| {
        user_names(&guard.state(), &path("/a"), &Caller::anonymous().within(Arc::new(allowance)))
    };
    assert!(matches!(names(tiny()), Err(Error::Exceeded(_))));
    assert_eq!(Vec::from_iter(names(Allowance::new(HOUR)).unwrap()), ["ann", "bob"]);
}

#[test]
fn a_move_pays_to_compare_roles_unless_they_are_the_same_list() {
    let list = many(20_000, ",", |n| format!("'r{n}'"));
    let table =
        |at| format!("[resources.'{at}']\nroles = {{ ann = [{list}], bob = ['writer'] }}\n");
    let children = many(200, "\n", |n| format!("[resources.'/a/in/x/{n}']"));
    let (a, b) = (table("/a"), table("/b"));
    let guard = guard(&format!("config.delegate = 'roles'\n{a}{b}{children}"));
    let bob = within(&guard, "bob", tiny());
    assert_eq!(outcome(bob.move_to(&path("/a/in/x"), &path("/a/in/y"))), "ok");
    is_paid_for(&guard, "bob", |session| session.move_to(&path("/a/in/y"), &path("/b/y")));
}

/// A tree whose policy permits if `value` is among the values of the resource attribute `id`.
fn asking(id: &str, value: &str, resources: &str) -> Guard {
    let test = is_in(value, &format!("ResourceAttributeDesignator AttributeId='{id}'"));
    let policy = stored("/p", &policy_set(&rule("Permit", &test, "")));
    guard(&format!("[resources.'/']\npolicy = '/p'{policy}{resources}"))
}

#[test]
fn reading_rights_metadata_is_paid_for() {
    let rights = format!(
        "<rightsMetadata><use>{}</use><access type='read'><machine><person>ann</person></machine></access></rightsMetadata>",
        "prose ".repeat(50_000)
    );
    let guard =
        asking("fcrepo-xacml:rights:read-person", "ann", &stored("/a/rightsMetadata", &rights));
    reading_is_paid_for(&guard, "ann", "/a");
}

#[test]
fn ancestors_and_types_are_paid_for() {
    let deep = many(250, "", |_| format!("/{}", "n".repeat(31)));
    let ancestor = "urn:oasis:names:tc:xacml:2.0:resource:resource-ancestor";
    let guard = asking(ancestor, "/", &format!("[resources.'{deep}']"));
    let few = within(&guard, "ann", Allowance::new(HOUR).steps(10_000));
    assert_eq!(outcome(few.describe(&path(&deep))), "Exceeded");

    let types = many(10_000, ",", |n| format!("<urn:t{n}>"));
    let typed = format!("[resources.'/a']\nturtle = '<> a {types} .'");
    let guard = asking("http://www.w3.org/1999/02/22-rdf-syntax-ns#type", "urn:t1", &typed);
    reading_is_paid_for(&guard, "ann", "/a");
}

#[test]
fn a_repeated_child_that_cannot_be_judged_is_no_conflict() {
    let list = many(30_000, ",", |n| format!("'r{n}'"));
    let guard = guard(&format!(
        "[resources.'/a']\nroles = {{ ann = ['admin'] }}
        [resources.'/a/b']\nroles = {{ ann = [{list}, 'admin'] }}"
    ));
    let listed = triples("/a", "<> <http://www.w3.org/ns/ldp#contains> <info:fedora/a/b> .");
    is_paid_for(&guard, "ann", |session| session.put(&path("/a"), Body::Triples(listed.clone())));
}

#[test]
fn looking_for_protected_triples_or_for_words_is_paid_for() {
    let guard = guard("config = { delegate = 'container', protected = ['urn:secret'] }");
    let large = triples("/a", &format!("<> <urn:p> {} .", many(4000, ",", |n| format!("'{n}'"))));
    is_paid_for(&guard, "ann", |session| session.create(&path("/a"), Body::Triples(large.clone())));
    let search = Search::under(path("/a")).containing(&many(200, " ", |n| n.to_string()));
    is_paid_for(&guard, "ann", |session| session.search(&search));
}

#[test]
fn the_roles_that_policies_mention_follow_the_policies() {
    let mentioning = |role| {
        let test =
            is_in(role, "SubjectAttributeDesignator AttributeId='fcrepo-xacml:subject-role'");
        policy_set(&rule("Permit", &test, ""))
    };
    let guard =
        guard(&format!("[resources.'/a']\npolicy = '/p'{}", stored("/p", &mentioning("x"))));
    let assigned = roles(&[("ann", "x"), ("ann", "y"), ("ann", "reader")]);
    assert_eq!(guard.unknown_roles(&assigned), ["y"]);
    crate::by(&guard, "root").put(&path("/p"), crate::xml(&mentioning("y"))).unwrap();
    assert_eq!(guard.unknown_roles(&assigned), ["x"]);
}
