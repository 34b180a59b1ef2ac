//! A deny that is written for Oak holds here too, or is warned of.

use doorward_delegate::oak::Target;
use doorward_delegate::{Body, Guard};

use super::{described, expect, insert, listed, oak, statements};
use crate::{by, outcome, path, stored};

const TYPES: &str = "'rep:ntNames' = ['cq:Page', 'foaf:Person']";

fn typed(entries: &[&str]) -> Guard {
    let tables = [
        listed("/c", entries),
        described("/c/page", "<> a <cq:Page> ; ex:title 't' ."),
        described("/c/long", "<> a <http://www.day.com/cq#Page> ."),
        described("/c/person", "<> a foaf:Person ."),
        described("/c/other", "<> a ex:Person, ex:WebPage ."),
        stored("/c/file", "x"),
    ];
    oak(&tables.concat())
}

#[test]
fn only_a_deny_matches_an_applications_node_type() {
    expect(
        &typed(&["+ann jcr:read", &format!("-ann jcr:read | {TYPES}")]),
        "deny ann read /c/page /c/long /c/person; permit ann read /c /c/other /c/file",
    );
    expect(&typed(&[&format!("+ann jcr:read | {TYPES}")]), "deny ann read /c/page /c/person");
    let expanded = "-ann jcr:read | 'rep:ntNames' = ['{http://www.jcp.org/jcr/nt/1.0}file']";
    expect(&typed(&["+ann jcr:read", expanded]), "deny ann read /c/file; permit ann read /c/page");
}

#[test]
fn an_editor_is_told_that_such_a_type_must_be_stated() {
    for (types, told) in [(TYPES, 1), ("'rep:ntNames' = ['nt:file', 'nt:resource']", 0)] {
        let guard = typed(&[&format!("-ann jcr:read | {types}")]);
        assert_eq!(guard.acl_warnings(&Target::Node(path("/c"))).len(), told);
        assert!(guard.warnings().is_empty());
    }
}

#[test]
fn a_writer_cannot_shed_or_add_a_type_that_a_deny_names() {
    let denial = format!("-everyone jcr:removeNode | {TYPES}");
    let guard = typed(&["+ann jcr:read jcr:write", "+cy jcr:all", &denial]);
    let strip = |user| outcome(by(&guard, user).put(&path("/c/page"), Body::empty()));
    assert_eq!(strip("ann"), "denied modify_access_control /c/page");
    let add = |class| outcome(insert(&guard, "ann", "/c/other", &format!("<> a {class} .")));
    assert_eq!(add("foaf:Person"), "denied modify_access_control /c/other");
    assert_eq!(add("ex:Note"), "ok");
    let new = Body::Triples(statements("/c/new", "<> a foaf:Person ."));
    assert_eq!(outcome(by(&guard, "ann").create(&path("/c/new"), new)), "ok");
    assert_eq!(strip("cy"), "ok");
}

#[test]
fn a_parents_type_allows_nothing_but_can_deny() {
    let folders = "'rep:ntNames' = ['nt:folder']";
    expect(
        &typed(&[&format!("+ann jcr:write | {folders}")]),
        "deny ann add_node /c/new; deny ann remove /c/page; permit ann jcr:addChildNodes /c",
    );
    expect(
        &typed(&["+ann jcr:write", &format!("-ann jcr:addChildNodes | {TYPES}")]),
        "deny ann add_node /c/page/new; permit ann add_node /c/new",
    );
}

#[test]
fn a_deny_reaches_what_oak_keeps_in_children() {
    let denying = |restriction| typed(&["+ann jcr:all", &format!("-ann jcr:all | {restriction}")]);
    for restriction in [
        "'rep:glob' = '*/jcr:content*'",
        "'rep:glob' = '/file/jcr:content/jcr:data'",
        "'rep:subtrees' = ['/jcr:content']",
        "'rep:itemNames' = ['jcr:content']",
        "'rep:ntNames' = ['nt:resource']",
    ] {
        expect(
            &denying(restriction),
            "deny ann read /c/file; deny ann set_property /c/file; permit ann read /c/file/fcr:metadata /c",
        );
    }
    for restriction in ["'rep:glob' = '*/rep:policy*'", "'rep:ntNames' = ['rep:ACL']"] {
        expect(
            &denying(restriction),
            "deny ann read /c/rep:policy; deny ann set_property /c/page/rep:policy; permit ann read /c/file",
        );
    }
    expect(&typed(&["+ann jcr:read | 'rep:glob' = '*/jcr:content*'"]), "deny ann read /c/file");
}

#[test]
fn a_deny_with_an_unknown_prefix_hides_what_it_could_mean() {
    let shown = |entries: &[&str]| {
        let triples = by(&typed(entries), "ann").describe(&path("/c/page")).unwrap().triples();
        triples.len()
    };
    for (restriction, visible) in [
        ("'rep:prefixes' = ['ex']", 1),
        ("'rep:glob' = '*/ex:title'", 1),
        ("'rep:glob' = '*ex:*'", 1),
        ("'rep:subtrees' = ['/ex:title']", 1),
        ("'rep:glob' = '*/ex:other'", 2),
        ("'rep:prefixes' = ['dc', 'jcr']", 2),
    ] {
        let denial = format!("-ann rep:readProperties | {restriction}");
        assert_eq!(shown(&["+ann jcr:read", &denial]), visible, "{restriction}");
        let grant = format!("+ann rep:readProperties | {restriction}");
        assert_eq!(shown(&["+ann rep:readNodes", &grant]), 0, "{restriction}");
    }
}

#[test]
fn a_deny_that_never_applies_is_warned_of() {
    for (at, restriction, cause) in [
        ("/", "'rep:glob' = '/cat'", Some("must not start with a slash")),
        ("/a", "'rep:glob' = 'cat'", Some("must start with a slash")),
        ("/a", "'rep:glob' = '/*/'", Some("must not end in a slash")),
        ("/a", "'rep:subtrees' = ['', 'a//b']", Some("two slashes")),
        ("/a", "'rep:itemNames' = []", Some("empty list")),
        ("/a", "'rep:itemNames' = ['a/b']", Some("no slash")),
        ("/a", "'rep:prefixes' = ['dc:']", Some("colon")),
        ("/", "'rep:glob' = 'cat/'", None),
        ("/a", "'rep:globs' = ['cat', '']", None),
        ("/a", "'rep:current' = []", None),
    ] {
        let entries = ['+', '-'].map(|kind| format!("{kind}ann jcr:read | {restriction}"));
        let guard = oak(&listed(at, &[&entries[0], &entries[1]]));
        let warnings = guard.acl_warnings(&Target::Node(path(at)));
        assert_eq!(
            [warnings.len(), guard.warnings().len()],
            [cause.iter().len(); 2],
            "{restriction}"
        );
        for (warning, cause) in warnings.iter().zip(cause) {
            assert!(warning.contains("entry 2") && warning.contains(cause), "{warning}");
        }
    }
}
