use doorward_delegate::Guard;

use super::{listed, oak};
use crate::{by, outcome, path};

/// Both read `/shelf`, and only `cy` its ACLs. They may add only children to `/inbox`.
fn site() -> Guard {
    let tables = [
        listed("/shelf", &["+everyone jcr:read", "+cy jcr:readAccessControl"]),
        listed("/shelf/box/listed", &["+someone jcr:all"]),
        "[resources.'/shelf/plain/page']\n".to_owned(),
        "[resources.'/shelf/assigned']\nroles = { someone = ['admin'] }".to_owned(),
        listed("/home", &["+ann jcr:all", "+cy jcr:all"]),
        listed("/inbox", &["+everyone jcr:addChildNodes | 'rep:glob' = ''"]),
    ];
    oak(&tables.concat())
}

fn copy(user: &str, from: &str, to: &str) -> String {
    outcome(by(&site(), user).copy(&path(from), &path(to)))
}

#[test]
fn a_copy_shows_no_acl_or_roles_that_the_caller_may_not_read() {
    for (from, holder) in
        [("/shelf/box", "/shelf/box/listed"), ("/shelf/assigned", "/shelf/assigned")]
    {
        assert_eq!(copy("ann", from, "/home/copy"), format!("denied read_access_control {holder}"));
        assert_eq!(copy("cy", from, "/home/copy"), "ok");
    }
    assert_eq!(copy("ann", "/shelf/plain", "/home/copy"), "ok");
}

#[test]
fn a_copy_makes_no_path_that_the_caller_could_not_create() {
    assert_eq!(copy("ann", "/shelf/plain", "/inbox/new"), "denied add_node /inbox/new/page");
    assert_eq!(copy("ann", "/shelf/plain/page", "/inbox/new"), "ok");
}

#[test]
fn crossing_the_edge_of_a_read_path_needs_the_right_to_change_entries() {
    let tree = listed("/c", &["+ann jcr:read jcr:write", "+cy jcr:all"])
        + "[resources.'/c/pub/open']\n[resources.'/c/private/inner']";
    let site = || oak(&format!("oak.read_paths = ['/c/pub', '/c/new/inner']{tree}"));
    let denied = |at| format!("denied modify_access_control {at}");
    for (from, to, copied, moved) in [
        ("/c/private", "/c/pub/p", denied("/c/private"), denied("/c/private")),
        ("/c/private", "/c/new", denied("/c/private/inner"), denied("/c/private/inner")),
        ("/c/pub/open", "/c/closed", "ok".into(), denied("/c/pub/open")),
        ("/c/pub/open", "/c/pub/renamed", "ok".into(), "ok".into()),
    ] {
        let (from, to) = (path(from), path(to));
        let both = |user| {
            [by(&site(), user).copy(&from, &to), by(&site(), user).move_to(&from, &to)].map(outcome)
        };
        assert_eq!(both("ann"), [copied, moved]);
        assert_eq!(both("cy"), ["ok", "ok"]);
    }
}
