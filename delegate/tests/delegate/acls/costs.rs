//! Whatever a user can make large in an ACL is paid for, and ordinary ACLs are free.

use doorward_delegate::oak::{AclEntry, Edit, Target, View};
use doorward_delegate::{Allowance, Body, Guard};

use super::{authorization, described, linked, listed, oak, statements, webac};
use crate::allowance::{HOUR, is_paid_for, many, reading_is_paid_for, within};
use crate::{guard, is_in, outcome, path, policy_set, rule, stored};

const ALL: &str = "acl:agent 'ann' ; acl:mode acl:Read, acl:Write, acl:Control";

/// ann may do everything at `/a` and to its ACL, which also holds `rules`.
fn governed(rules: &str) -> String {
    let own = authorization("/a/acl/own", &format!("{ALL} ; acl:accessTo </a>"));
    linked("/a", "/a/acl") + &own + rules
}

#[test]
fn webac_pays_for_classes_groups_and_types() {
    let classes = many(20_000, ",", |n| format!("ex:T{n}"));
    let groups = many(20_000, ",", |n| format!("</g{n}>"));
    let leaf = "[resources.'/a/b/c']";
    for rules in [
        authorization("/a/acl/1", &format!("{ALL} ; acl:accessToClass {classes}")),
        authorization("/a/acl/1", &format!("acl:agentClass {groups} ; acl:accessTo </a>")),
    ] {
        reading_is_paid_for(&webac(&(governed(&rules) + leaf)), "ann", "/a/b/c");
    }
    let by_type = authorization("/a/acl/1", &format!("{ALL} ; acl:accessToClass ex:T7"));
    let typed =
        linked("/a", "/a/acl") + &by_type + &described("/a/b", &format!("<> a {classes} ."));
    reading_is_paid_for(&webac(&(typed + leaf)), "ann", "/a/b/c");
}

#[test]
fn many_classes_match_as_few_do() {
    let classes = many(20, ",", |n| format!("ex:T{n}"));
    let rule = authorization("/a/acl/1", &format!("{ALL} ; acl:accessToClass {classes}"));
    let typed = described("/a/in", "<> a ex:T19 .") + &described("/a/out", "<> a ex:T20 .");
    let guard = webac(&(linked("/a", "/a/acl") + &rule + &typed));
    super::expect(
        &guard,
        "permit ann read /a/in /a/in/below; deny ann read /a /a/out /a/out/below",
    );
}

#[test]
fn compiling_a_webac_acl_and_judging_types_is_paid_for() {
    let rules = many(1000, "", |n| authorization(&format!("/a/acl/{n}"), "acl:accessTo </z>"));
    let guard = webac(&governed(&rules));
    let rule = statements("/a/acl/new", "<> a acl:Authorization .");
    is_paid_for(&guard, "ann", |it| it.create(&path("/a/acl/new"), Body::Triples(rule.clone())));
    let types = statements("/a/b", &format!("<> a {} .", many(3000, ",", |n| format!("ex:T{n}"))));
    is_paid_for(&guard, "ann", |it| it.create(&path("/a/b"), Body::Triples(types.clone())));
}

#[test]
fn finding_the_webac_links_that_a_policy_awakens_is_paid_for() {
    let fed = is_in("Read", "ResourceAttributeDesignator AttributeId='fcrepo-xacml:webac:mode'");
    let links = many(2000, "", |n| linked(&format!("/others/{n}"), "/acl"));
    let policy = stored("/policies/fed", &policy_set(&rule("Permit", &fed, "")));
    let guard = guard(&format!("[resources.'/a']\nroles = {{ ann = ['admin'] }}{links}{policy}"));
    let link = statements("/a/b", "<> policy: </policies/fed> .");
    is_paid_for(&guard, "ann", |it| it.create(&path("/a/b"), Body::Triples(link.clone())));
}

/// ann may do everything at `/a`, whose ACL also holds `entries`.
fn with_entries(entries: impl IntoIterator<Item = String>, rest: &str) -> Guard {
    let entries: Vec<_> = ["+ann jcr:all".to_owned()].into_iter().chain(entries).collect();
    oak(&(listed("/a", &entries.iter().map(String::as_str).collect::<Vec<_>>()) + rest))
}

fn globs(privilege: &str, count: usize) -> impl Iterator<Item = String> {
    (0..count).map(move |entry| {
        let globs = many(100, ",", |n| format!("'*/{entry}-{n}'"));
        format!("-ann {privilege} | 'rep:globs' = [{globs}]")
    })
}

#[test]
fn oak_pays_for_entries_and_restrictions() {
    reading_is_paid_for(&with_entries(globs("jcr:read", 300), ""), "ann", "/a");
    let others = many(4000, ",", |n| format!("{{ principal = 'u{n}', allow = ['jcr:read'] }}"));
    let levels =
        many(8, "", |n| format!("[resources.'/a{}']\nacl = [{others}]\n", "/b".repeat(n + 1)));
    reading_is_paid_for(&with_entries([], &levels), "ann", &format!("/a{}", "/b".repeat(8)));

    let by_type = (0..100).map(|n| format!("-ann jcr:read | 'rep:ntNames' = ['urn:t{n}']"));
    let large = described("/a/b", &format!("<> ex:p '{}' .", "x".repeat(20_000)));
    reading_is_paid_for(&with_entries(by_type, &large), "ann", "/a/b");
}

#[test]
fn hidden_properties_are_paid_for() {
    let properties = many(200, ";", |n| format!("ex:p{n} 'x'"));
    let rest = described("/a/b", &format!("<> {properties} ."));
    let guard = with_entries(globs("rep:readProperties", 3), &rest);
    is_paid_for(&guard, "ann", |it| it.describe(&path("/a/b")));
    is_paid_for(&guard, "ann", |it| it.revise_properties(&path("/a/b"), Ok));
    is_paid_for(&guard, "ann", |it| it.move_to(&path("/a/b"), &path("/a/c")));
}

#[test]
fn views_exports_and_edits_fail_rather_than_leave_out() {
    let others = (0..4000).map(|n| format!("+u{n} jcr:read"));
    let guard = with_entries(others, &listed("/a/b", &["+bob jcr:read"]));
    let (a, b) = (Target::Node(path("/a")), Target::Node(path("/a/b")));
    is_paid_for(&guard, "ann", |it| it.acl_policies(&a, View::Bound));
    is_paid_for(&guard, "ann", |it| it.acl_policies(&b, View::Effective));
    is_paid_for(&guard, "ann", |it| it.acl_policies_of("u1", &path("/a")));
    is_paid_for(&guard, "ann", |it| it.export_acl(&a));
    is_paid_for(&guard, "ann", |it| it.export_acls(&path("/a")));
    let list =
        Edit::Replace((0..1000).map(|n| AclEntry::allow(&format!("u{n}"), ["jcr:read"])).collect());
    is_paid_for(&guard, "ann", |it| it.edit_acls([(b.clone(), list.clone())]));

    // Here the lists are short, and it is one of the decisions on the way to them that is cut short.
    let costly: Vec<_> = globs("rep:readNodes", 300).collect();
    let below = listed("/a/b", &costly.iter().map(String::as_str).collect::<Vec<_>>());
    let guard = with_entries([], &(below + &listed("/a/b/c", &["+bob jcr:read"])));
    is_paid_for(&guard, "ann", |it| it.acl_policies_of("bob", &path("/a")));
}

#[test]
fn ordinary_acls_cost_no_steps() {
    let leaves = many(50, "", |n| described(&format!("/a/b/{n}"), "<> a ex:T ; ex:p 'x' ."));
    let by_type = authorization("/a/acl/1", &format!("{ALL} ; acl:accessToClass ex:T, ex:U"));
    let hiding = "-ann rep:readProperties | 'rep:itemNames' = ['ex:secret']".to_owned();
    for guard in [webac(&(governed(&by_type) + &leaves)), with_entries([hiding], &leaves)] {
        let ann = within(&guard, "ann", Allowance::new(HOUR).steps(0));
        assert_eq!(ann.describe(&path("/a/b")).unwrap().children().unwrap().len(), 50);
        assert_eq!(outcome(ann.create(&path("/a/b/new"), Body::empty())), "ok");
        assert_eq!(outcome(ann.move_to(&path("/a/b/1"), &path("/a/b/one"))), "ok");
    }
}
