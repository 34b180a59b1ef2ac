use std::sync::Arc;

use doorward_delegate::{Action, Body, Error, Guard, Written};

use crate::{
    by, can, guard, outcome, path, policy_set, reference, rule, shipped, stored, triples, xml,
};

/// `/a` links to `/lib/top`, which refers to `/lib/part`. Will may write everywhere, and Ada is admin.
fn library() -> Guard {
    guard(
        &[
            "[resources.'/']\nroles = { will = ['writer'], ada = ['admin'] }\n",
            "[resources.'/a']\npolicy = '/lib/top'\n[resources.'/b']\n",
            "[resources.'/hidden']\nroles = { other = ['admin'] }",
            &stored("/hidden/bad", "<Confidential/>"),
            &stored("/lib/top", &policy_set(&reference("/lib/part"))),
            &stored("/lib/part", &policy_set(&shipped())),
            &stored("/lib/unused", &policy_set(&shipped())),
            &stored("/lib/dangling", &policy_set(&reference("/lib/none"))),
            &stored("/lib/text", "not XML"),
        ]
        .concat(),
    )
}

fn link(guard: &Guard, name: &str, at: &str, policy: &str) -> Result<Written, Error> {
    by(guard, name)
        .put(&path(at), Body::Triples(triples(at, &format!("<> policy: <info:fedora{policy}> ."))))
}

fn permit_all() -> Body {
    xml(&policy_set(&rule("Permit", "", "")))
}

#[test]
fn setting_changing_or_dropping_a_link_needs_modify_access_control() {
    let guard = library();
    for at in ["/a", "/b", "/new"] {
        assert_eq!(
            outcome(link(&guard, "will", at, "/lib/unused")),
            format!("denied modify_access_control {at}")
        );
    }
    assert_eq!(
        outcome(by(&guard, "will").put(&path("/a"), Body::empty())),
        "denied modify_access_control /a"
    );
    assert_eq!(outcome(link(&guard, "will", "/a", "//lib/./top")), "ok");
    assert_eq!(outcome(link(&guard, "ada", "/new", "/lib/unused")), "ok");
    assert_eq!(outcome(by(&guard, "ada").put(&path("/a"), Body::empty())), "ok");
}

#[test]
fn a_link_must_lead_to_a_whole_policy() {
    let guard = library();
    for (policy, cause) in [
        ("/lib/none", "/lib/none does not exist"),
        ("/lib", "is a container"),
        ("/lib/text", "/lib/text:1:"),
        ("/lib/dangling", "/lib/none does not exist"),
        ("/hidden/bad", "must exist, compile"),
        ("/hidden/none", "must exist, compile"),
    ] {
        let error = link(&guard, "ada", "/b", policy).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
        assert_eq!(outcome::<()>(Err(error)), "BrokenPolicy");
    }
}

#[test]
fn rewriting_a_policy_in_use_needs_the_right_wherever_it_is_linked() {
    let guard = library();
    let rewrite = |name, at| outcome(by(&guard, name).put(&path(at), permit_all()));
    assert_eq!(rewrite("will", "/lib/unused"), "ok");
    assert_eq!(rewrite("will", "/lib/top"), "denied modify_access_control /a");
    assert_eq!(rewrite("will", "/lib/part"), "denied modify_access_control /a");
    assert_eq!(rewrite("will", "/policies/ReaderRolePolicySet"), "denied modify_access_control /");
    assert_eq!(outcome(by(&guard, "will").update_properties(&path("/lib/top"), Ok)), "ok");

    link(&guard, "other", "/hidden", "/lib/part").unwrap();
    assert_eq!(rewrite("will", "/lib/part"), "denied modify_access_control /a");
    assert!(!can(&guard, "", Action::Read, "/a"));
    assert_eq!(rewrite("ada", "/lib/top"), "ok");
    assert!(can(&guard, "", Action::Read, "/a") && !can(&guard, "", Action::Read, "/hidden"));
}

#[test]
fn a_rewrite_cannot_break_a_policy_in_use() {
    let guard = library();
    let ill_typed =
        rule("Permit", r#"<Apply FunctionId="urn:oasis:names:tc:xacml:1.0:function:not"/>"#, "");
    let as_policy = rule("Permit", "", "")
        .replace("<Policy ", r#"<Policy xmlns="urn:oasis:names:tc:xacml:2.0:policy:schema:os" "#);
    for (text, expected) in [
        ("<PolicySet".to_owned(), "Invalid"),
        (policy_set("<Misspelt/>"), "Invalid"),
        (policy_set(&ill_typed), "BrokenPolicy"),
        (policy_set(&reference("/lib/none")), "BrokenPolicy"),
        (policy_set(&reference("/lib/top")), "BrokenPolicy"),
        (as_policy, "BrokenPolicy"),
    ] {
        for name in ["ada", "root"] {
            assert_eq!(
                outcome(by(&guard, name).put(&path("/lib/part"), xml(&text))),
                expected,
                "{text}"
            );
        }
    }
    let probe =
        by(&guard, "ada").put(&path("/lib/part"), xml(&policy_set(&reference("/hidden/bad"))));
    assert!(!probe.unwrap_err().to_string().contains("Confidential"));
    assert!(can(&guard, "will", Action::Read, "/a"));
}

#[test]
fn a_policy_cannot_be_taken_from_under_its_users() {
    let guard = library();
    let root = by(&guard, "root");
    for at in ["/lib/top", "/lib/part", "/lib", "/policies/AdminPermissionPolicySet"] {
        assert_eq!(outcome(root.delete(&path(at))), "PolicyInUse");
        assert_eq!(outcome(root.move_to(&path(at), &path("/moved"))), "PolicyInUse");
    }
    root.move_to(&path("/a"), &path("/lib/a")).unwrap();
    assert_eq!(outcome(root.delete(&path("/lib/top"))), "PolicyInUse");
    assert_eq!(outcome(root.delete(&path("/lib"))), "ok");
    assert_eq!(guard.state().authority.policies().iter().count(), 1);
}

#[test]
fn only_what_depends_on_a_change_is_recompiled() {
    let guard = library();
    link(&guard, "ada", "/b", "/lib/unused").unwrap();
    let recompiled = |at| {
        let before = guard.state();
        by(&guard, "root").put(&path(at), xml(&policy_set(&shipped()))).unwrap();
        let after = guard.state();
        let is_new = |policy: &&Arc<_>| {
            !before.authority.policies().iter().any(|old| Arc::ptr_eq(old, policy))
        };
        after
            .authority
            .policies()
            .iter()
            .filter(is_new)
            .map(|policy| policy.path().clone())
            .collect::<Vec<_>>()
    };
    assert_eq!(recompiled("/lib/part"), [path("/lib/top")]);
    assert_eq!(recompiled("/lib/text"), []);
}

#[test]
fn a_gap_in_a_policy_denies_and_a_writer_cannot_fill_it() {
    let permissive = policy_set(&(rule("Permit", "", "") + &reference("/x") + &reference("/y")))
        .replace("policy-combining-algorithm:deny", "policy-combining-algorithm:permit");
    let guard = guard(&format!(
        "[resources.'/']\nroles = {{ will = ['writer'] }}\n[resources.'/a']\npolicy = '/p'{}",
        stored("/p", &permissive)
    ));
    let verdict = by(&guard, "will").decide(Action::Read, path("/a"));
    assert!(!verdict.is_permit() && verdict.reason().contains("/x does not exist"), "{verdict}");
    assert_eq!(
        outcome(by(&guard, "will").create(&path("/x"), permit_all())),
        "denied modify_access_control /a"
    );
    for at in ["/x", "/y"] {
        by(&guard, "root").create(&path(at), permit_all()).unwrap();
    }
    assert!(can(&guard, "", Action::Read, "/a"));
}

#[test]
fn each_decision_sees_one_whole_version_of_a_policy() {
    let guard = library();
    let versions = [policy_set(&reference("/lib/part")), policy_set(&reference("/lib/unused"))];
    std::thread::scope(|scope| {
        let writer = scope.spawn(|| {
            for version in versions.iter().cycle().take(20) {
                by(&guard, "root").put(&path("/lib/top"), xml(version)).unwrap();
            }
        });
        let (will, anonymous) = (by(&guard, "will"), by(&guard, ""));
        while !writer.is_finished() {
            assert!(will.decide(Action::Read, path("/a")).is_permit());
            assert!(!anonymous.decide(Action::Read, path("/a")).is_permit());
        }
    });
}
