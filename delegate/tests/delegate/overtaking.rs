//! Writes that another write overtakes. The other is made from inside the first one's own work, which
//! would hang if that ran under the lock.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use doorward_delegate::repository::scenario::export;
use doorward_delegate::{Action, Body, Guard, Verdict, Version};

use crate::{
    builder, by, can, guard, outcome, path, policy_set, roles, rule, shipped, stored, triples, xml,
};

const TREE: &str = r#"
[resources."/a"]
roles = { will = ["writer"], ada = ["admin"] }
[resources."/a/doc"]
[resources."/a/box/deep"]
[resources."/b"]
roles = { bob = ["admin"] }
"#;

fn titled(at: &str, title: &str) -> Body {
    Body::Triples(triples(at, &format!("<> <urn:title> '{title}' .")))
}

/// Will adds a triple to `/a/doc`, and `meanwhile` runs once in the middle of that. Gives the outcome
/// and how often the update ran.
fn revise(guard: &Guard, meanwhile: impl Fn()) -> (String, usize) {
    let runs = AtomicUsize::new(0);
    let written = by(guard, "will").revise_properties(&path("/a/doc"), |mut all| {
        (runs.fetch_add(1, Ordering::Relaxed) == 0).then(&meanwhile);
        all.extend(triples("/a/doc", "<> <urn:note> 1 ."));
        Ok(all)
    });
    (outcome(written), runs.into_inner())
}

fn stated(guard: &Guard, at: &str) -> usize {
    by(guard, "root").describe(&path(at)).unwrap().triples().len()
}

#[test]
fn a_write_elsewhere_neither_waits_nor_makes_the_work_start_again() {
    let guard = guard(&format!("{TREE}{}", stored("/b/policy", &policy_set(&shipped()))));
    let root = by(&guard, "root");
    let meanwhile = || {
        root.create(&path("/a/sibling"), Body::empty()).unwrap();
        root.create(&path("/a/doc/child"), Body::empty()).unwrap();
        root.set_roles(&path("/b"), roles(&[("carl", "admin")])).unwrap();
        root.put(
            &path("/b/x"),
            Body::Triples(triples("/b/x", "<> policy: <info:fedora/b/policy> .")),
        )
        .unwrap();
    };
    assert_eq!(revise(&guard, meanwhile), ("ok".into(), 1));
    assert_eq!(stated(&guard, "/a/doc"), 1);
    assert!(guard.state().snapshot.stored(&path("/a/doc/child")).is_some());
    assert!(can(&guard, "carl", Action::Read, "/b/x") && !can(&guard, "bob", Action::Read, "/b"));
}

#[test]
fn a_change_to_the_target_is_built_on() {
    let guard = guard(TREE);
    let meanwhile = || drop(by(&guard, "ada").put(&path("/a/doc"), titled("/a/doc", "x")).unwrap());
    assert_eq!(revise(&guard, meanwhile), ("ok".into(), 2));
    assert_eq!(stated(&guard, "/a/doc"), 2);
}

#[test]
fn every_kind_of_revocation_stops_a_write_that_is_under_way() {
    const ACL: &str = "http://www.w3.org/ns/auth/acl#";
    let linked =
        format!("{TREE}[resources.'/']\npolicy = '/p'{}", stored("/p", &policy_set(&shipped())));
    let webac = format!(
        "config.delegate = 'webac'\n[resources.'/a']\nturtle = '<> <{ACL}accessControl> </acl> .'\n\
         [resources.'/a/doc']\n[resources.'/acl/1']\n\
         turtle = '<> a <{ACL}Authorization> ; <{ACL}agentClass> </g> ; <{ACL}accessTo> </a> ; <{ACL}mode> <{ACL}Write> .'\n\
         [resources.'/g']\n\
         turtle = '<> a <http://xmlns.com/foaf/0.1/Group> ; <http://xmlns.com/foaf/0.1/member> \"will\" .'"
    );
    type Revoke = fn(&Guard) -> String;
    let revocations: [(&str, Revoke); 6] = [
        (TREE, |it| outcome(by(it, "ada").set_roles(&path("/a"), roles(&[("ada", "admin")])))),
        (TREE, |it| outcome(by(it, "ada").set_roles(&path("/a/doc"), roles(&[("ada", "admin")])))),
        (TREE, |it| {
            let deny = xml(&policy_set(&rule("Deny", "", "")));
            outcome(by(it, "root").put(&path("/policies/WriterRolePolicySet"), deny))
        }),
        (&linked, |it| {
            outcome(by(it, "root").put(&path("/p"), xml(&policy_set(&rule("Deny", "", "")))))
        }),
        (&webac, |it| outcome(by(it, "root").delete(&path("/acl/1")))),
        (&webac, |it| outcome(by(it, "root").put(&path("/g"), Body::empty()))),
    ];
    for (number, (tree, revoke)) in revocations.into_iter().enumerate() {
        let guard = guard(tree);
        let revised = revise(&guard, || assert_eq!(revoke(&guard), "ok"));
        assert_eq!(revised.0, "denied set_property /a/doc", "{number}");
        assert_eq!(stated(&guard, "/a/doc"), 0);
    }
}

/// A guard whose policy lets anyone do anything, and calls `meanwhile` when `trigger` is first judged.
fn interrupted_at(trigger: &'static str, meanwhile: fn(&Guard)) -> &'static Guard {
    let pause =
        r#"<Obligations><Obligation ObligationId="urn:pause" FulfillOn="Permit"/></Obligations>"#;
    let tree = format!(
        "[resources.'/']\npolicy = '/open'\n[resources.'/lib']\npolicy = '/open'\n[resources.'/a/box/deep']\n[resources.'/a/box/sub']\npolicy = '/inner'{}{}{}",
        stored("/open", &policy_set(&rule("Permit", "", pause))),
        stored("/inner", &policy_set(&rule("Permit", "", ""))),
        stored("/lib/spare", &policy_set(&rule("Deny", "", ""))),
    );
    let (guard, is_due) = (&*Box::leak(Box::new(OnceLock::new())), AtomicBool::new(true));
    let built = builder(&tree).on_obligation("urn:pause", move |_, question| {
        if question.location.path().as_str() == trigger && is_due.swap(false, Ordering::Relaxed) {
            meanwhile(guard.get().unwrap());
        }
        Ok(())
    });
    guard.get_or_init(|| built.build().unwrap())
}

#[test]
fn a_delete_is_judged_on_what_arrives_or_changes_below_it_meanwhile() {
    let delete = |meanwhile| {
        outcome(by(interrupted_at("/a/box/deep", meanwhile), "will").delete(&path("/a/box")))
    };
    let closed_child = |guard: &Guard| {
        let link =
            Body::Triples(triples("/a/box/deep/new", "<> policy: <info:fedora/lib/spare> ."));
        by(guard, "root").create(&path("/a/box/deep/new"), link).unwrap();
    };
    assert_eq!(delete(closed_child), "denied remove /a/box/deep/new");
    let closed_policy = |guard: &Guard| {
        by(guard, "root").put(&path("/inner"), xml(&policy_set(&rule("Deny", "", "")))).unwrap();
    };
    assert_eq!(delete(closed_policy), "denied remove /a/box/sub");
    assert_eq!(delete(|guard| drop(by(guard, "root").create(&path("/c"), Body::empty()))), "ok");
}

#[test]
fn a_file_that_comes_into_use_meanwhile_is_protected_as_a_policy() {
    let guard = interrupted_at("/lib/spare", |guard| {
        let link = Body::Triples(triples("/secret", "<> policy: <info:fedora/lib/spare> ."));
        by(guard, "root").create(&path("/secret"), link).unwrap();
    });
    let written =
        by(guard, "will").put(&path("/lib/spare"), xml(&policy_set(&rule("Permit", "", ""))));
    assert_eq!(outcome(written), "denied modify_access_control /secret");
}

#[test]
fn a_precondition_holds_on_the_state_that_is_committed_on() {
    let guard = guard(TREE);
    let seen = by(&guard, "will").describe(&path("/a/doc")).unwrap().version();
    let unchanged = |current: Option<&Version>| current == Some(&seen);
    let written = by(&guard, "will").only_if(&unchanged).add_child(&path("/a/doc"), None, |_| {
        by(&guard, "ada").create(&path("/a/doc/first"), Body::empty()).unwrap();
        Ok(Body::empty())
    });
    assert_eq!(outcome(written), "PreconditionFailed");
}

#[test]
fn a_name_that_is_taken_meanwhile_gives_way_to_a_minted_one() {
    let guard = guard(TREE);
    let written = by(&guard, "will").add_child(&path("/a"), Some("new"), |at| {
        drop(by(&guard, "ada").create(&path("/a/new"), Body::empty()));
        Ok(titled(at.as_str(), "second"))
    });
    let minted = written.unwrap().path;
    assert_eq!((stated(&guard, minted.as_str()), stated(&guard, "/a/new")), (1, 0));
}

#[test]
fn a_login_that_ends_before_the_commit_writes_nothing() {
    let (guard, is_valid) = (guard(TREE), AtomicBool::new(true));
    let holds = || is_valid.load(Ordering::Relaxed);
    let written =
        by(&guard, "root").only_while(&holds).add_child(&path("/a"), Some("late"), |_| {
            is_valid.store(false, Ordering::Relaxed);
            Ok(Body::empty())
        });
    assert!(outcome(written).starts_with("denied"));
    assert!(guard.state().snapshot.stored(&path("/a/late")).is_none());
}

#[test]
fn observers_see_only_the_verdicts_that_the_commit_rests_on() {
    let seen = Arc::new(Mutex::new(Vec::new()));
    let log = Arc::clone(&seen);
    let observer = move |caller: &doorward_delegate::Caller, verdict: &Verdict| {
        log.lock().unwrap().extend((caller.name() == Some("will")).then(|| verdict.action()));
    };
    let guard = builder(TREE).observer(observer).build().unwrap();
    let meanwhile = || drop(by(&guard, "ada").put(&path("/a/doc"), titled("/a/doc", "x")).unwrap());
    assert_eq!(revise(&guard, meanwhile).1, 2);
    assert_eq!(*seen.lock().unwrap(), [Action::SetProperty]);
}

#[test]
fn a_write_that_always_loses_gives_up_and_holds_nobody_up() {
    let (guard, runs) = (guard(TREE), AtomicUsize::new(0));
    let written = by(&guard, "will").revise_properties(&path("/a/doc"), |all| {
        let title = runs.fetch_add(1, Ordering::Relaxed).to_string();
        by(&guard, "ada").put(&path("/a/doc"), titled("/a/doc", &title)).unwrap();
        Ok(all)
    });
    assert_eq!(outcome(written), "Contended");
}

#[test]
fn a_slow_write_gets_through_a_stream_of_quick_ones_on_its_target_or_above() {
    for hammered in ["/a/doc", "/a"] {
        let (guard, is_done) = (guard(TREE), AtomicBool::new(false));
        let written = std::thread::scope(|scope| {
            scope.spawn(|| {
                for title in (0..).take_while(|_| !is_done.load(Ordering::Relaxed)) {
                    let title = titled(hammered, &title.to_string());
                    drop(by(&guard, "will").put(&path(hammered), title));
                }
            });
            let written = by(&guard, "ada").revise_properties(&path("/a/doc"), |all| {
                std::thread::sleep(Duration::from_millis(150));
                Ok(all)
            });
            is_done.store(true, Ordering::Relaxed);
            written
        });
        assert_eq!(outcome(written), "ok");
    }
}

#[test]
fn a_slow_write_cannot_claim_its_way_past_a_revocation() {
    let (guard, runs) = (guard(TREE), AtomicUsize::new(0));
    let written = by(&guard, "will").revise_properties(&path("/a/doc"), |all| {
        let ada = by(&guard, "ada");
        std::thread::sleep(Duration::from_millis(30));
        match runs.fetch_add(1, Ordering::Relaxed) {
            0 => ada.put(&path("/a/doc"), titled("/a/doc", "x")).unwrap(),
            _ => ada.set_roles(&path("/a/doc"), roles(&[("ada", "admin")])).unwrap(),
        };
        Ok(all)
    });
    assert_eq!(outcome(written), "denied set_property /a/doc");
}

#[test]
fn an_administrators_write_that_waits_for_another_lets_go_of_the_turn() {
    let (guard, runs) = (guard(TREE), AtomicUsize::new(0));
    let written = by(&guard, "root").revise_properties(&path("/a/doc"), |all| {
        // The second run has a lease.
        let at = ["/a/doc", "/b"].get(runs.fetch_add(1, Ordering::Relaxed)).unwrap();
        by(&guard, "root").put(&path(at), titled(at, "x")).unwrap();
        Ok(all)
    });
    assert_eq!(outcome(written), "ok");
}

#[test]
fn concurrent_writes_are_all_saved_and_the_store_agrees_with_memory() {
    use doorward_delegate::repository::Repository;
    let folder = tempfile::tempdir().unwrap();
    let open = || Guard::builder(Repository::open(folder.path()).unwrap()).build().unwrap();
    let guard = open();
    by(&guard, "root").create(&path("/a/doc"), Body::empty()).unwrap();
    by(&guard, "root").set_roles(&path("/a"), roles(&[("will", "writer")])).unwrap();
    std::thread::scope(|scope| {
        for thread in 0..6 {
            let will = by(&guard, "will");
            scope.spawn(move || {
                for step in 0..15 {
                    let own =
                        will.add_child(&path("/a"), Some("x"), |_| Ok(Body::empty())).unwrap();
                    if step % 3 == 0 {
                        will.delete(&own.path).unwrap();
                    }
                    let note = triples("/a/doc", &format!("<> <urn:n{thread}> {step} ."));
                    will.revise_properties(&path("/a/doc"), |all| Ok([all, note.clone()].concat()))
                        .unwrap();
                }
            });
        }
    });
    assert_eq!(stated(&guard, "/a/doc"), 90);
    assert_eq!(by(&guard, "will").describe(&path("/a")).unwrap().children().unwrap().len(), 61);
    let exported = |guard: Guard| {
        let mut text = Vec::new();
        export(&guard.state().snapshot, &mut text).unwrap();
        String::from_utf8(text).unwrap()
    };
    assert_eq!(exported(guard), exported(open()));
}

#[test]
fn an_acl_that_is_first_read_in_an_earlier_state_is_not_stale_in_a_later_one() {
    use doorward_delegate::webac::WebAcDelegate;
    use doorward_delegate::{Authority, Caller, State};

    let prefix = "@prefix acl: <http://www.w3.org/ns/auth/acl#> .";
    let guard = guard(&format!(
        "[resources.'/a']\nroles = {{ will = ['writer'] }}
        [resources.'/b']\nturtle = '{prefix} <> acl:accessControl </a> .'
        [resources.'/a/rule']
        turtle = '{prefix} <> a acl:Authorization ; acl:agent <urn:eve> ; acl:accessTo </b> ; acl:mode acl:Read .'"
    ));
    let eve_reads = |state: &State| {
        let webac = Arc::new(WebAcDelegate::default());
        let authority = Authority::new(webac, state.authority.policies().clone());
        authority
            .decide(&state.snapshot, &Caller::user("urn:eve"), Action::Read, path("/b"))
            .is_permit()
    };
    let earlier = OnceLock::new();
    let revoke = |mut all: Vec<doorward_delegate::repository::oxrdf::Triple>| {
        earlier.get_or_init(|| {
            by(&guard, "root").create(&path("/other"), Body::empty()).unwrap();
            guard.state()
        });
        all.retain(|triple| !triple.predicate.as_str().ends_with("#agent"));
        Ok(all)
    };
    by(&guard, "will").revise_properties(&path("/a/rule"), revoke).unwrap();
    assert!(eve_reads(earlier.get().unwrap()));
    assert!(!eve_reads(&guard.state()));
}
