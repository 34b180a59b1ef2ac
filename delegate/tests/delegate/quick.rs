//! Reads that an asynchronous caller may do in place.

use std::sync::atomic::{AtomicUsize, Ordering};

use doorward_delegate::{Representation, Verdict};

use crate::allowance::many;
use crate::{by, guard, is_in, outcome, path, policy_set, rule, stored};

#[test]
fn a_quick_read_gives_the_same_and_a_slow_one_decides_nothing() {
    let rights =
        is_in("x", "ResourceAttributeDesignator AttributeId='fcrepo-xacml:rights:read-person'");
    let guard = guard(&format!(
        "[resources.'/']\nroles = {{ ann = ['reader'] }}
        [resources.'/few/shown']\n[resources.'/few/hidden']\nroles = {{ bob = ['reader'] }}
        [resources.'/large']\nturtle = '<> <urn:p> \"{}\" .'
        [resources.'/waits/child']\npolicy = '/p'\n{}{}",
        "x".repeat(100_000),
        many(40, "\n", |n| format!("[resources.'/many/{n}']")),
        stored("/p", &policy_set(&rule("Permit", &rights, ""))),
    ));
    let verdicts = AtomicUsize::new(0);
    let count = |_: &Verdict| _ = verdicts.fetch_add(1, Ordering::Relaxed);
    let quick = by(&guard, "ann").observed_by(&count).only_if_quick();
    for at in ["/many", "/large", "/waits", "/waits/child"] {
        assert_eq!(outcome(quick.read(&path(at))), "Slow", "{at}");
    }
    assert_eq!(verdicts.load(Ordering::Relaxed), 0);
    assert_eq!(quick.describe(&path("/few")).unwrap().children().unwrap(), [path("/few/shown")]);
    assert_eq!(outcome(quick.read(&path("/few/hidden"))), "denied read /few/hidden");
    assert_eq!(outcome(quick.read(&path("/absent"))), "NotFound");
}

#[test]
fn a_read_names_the_acl_that_has_a_say() {
    let prefix = "@prefix acl: <http://www.w3.org/ns/auth/acl#> .";
    for (delegate, acl) in [("webac", Some(path("/acl"))), ("xacml", None)] {
        let guard = guard(&format!(
            "config.delegate = '{delegate}'
            [resources.'/a']\nturtle = '{prefix} <> acl:accessControl </acl> .'{}",
            stored("/a/file", "x")
        ));
        let root = by(&guard, "root");
        assert_eq!(root.describe(&path("/a")).unwrap().acl(), acl.as_ref());
        assert_eq!(guard.webac_acl(&path("/a")), acl);
        let file = root.read(&path("/a/file")).unwrap();
        assert!(matches!(file, Representation::Binary(download) if download.acl == acl));
    }
}
