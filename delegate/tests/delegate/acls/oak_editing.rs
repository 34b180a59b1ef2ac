use doorward_delegate::oak::{AccessControlPolicy, AclEntry, Edit, Restriction, Target, View};
use doorward_delegate::repository::Repository;
use doorward_delegate::repository::scenario::export;
use doorward_delegate::{Config, DelegateName, Error, Guard};

use super::{expect, listed, oak};
use crate::{by, guard, outcome, path};

pub(super) fn node(at: &str) -> Target {
    Target::Node(path(at))
}

/// Each policy as its target and its entries.
pub(super) fn shown(policies: Result<Vec<AccessControlPolicy>, Error>) -> Vec<String> {
    let show = |policy| match policy {
        AccessControlPolicy::Acl { target, entries, .. } => {
            let entries: Vec<_> = entries.iter().map(ToString::to_string).collect();
            format!("{target}: {}", entries.join("; "))
        }
        AccessControlPolicy::Read { path, .. } => format!("read {path}"),
        other => format!("{other:?}"),
    };
    policies.unwrap().into_iter().map(show).collect()
}

/// The ACL of `/a` after `edit`.
fn after(guard: &Guard, edit: Edit) -> String {
    by(guard, "root").edit_acls([(node("/a"), edit)]).unwrap();
    shown(by(guard, "root").acl_policies(&node("/a"), View::Bound)).concat()
}

fn allow(principal: &str, privilege: &str) -> AclEntry {
    AclEntry::allow(principal, [privilege])
}

#[test]
fn adding_keeps_entries_unique_merged_and_free_of_redundancy() {
    let guard = oak("[resources.'/a']");
    let add = |entry| after(&guard, Edit::Add(entry));
    assert_eq!(add(allow("g", "jcr:read")), "/a: allow g jcr:read");
    assert_eq!(add(allow("g", "rep:readNodes")), "/a: allow g jcr:read");
    let split = "/a: allow g rep:readNodes; deny g rep:readProperties";
    assert_eq!(add(AclEntry::deny("g", ["rep:readProperties"])), split);
    assert_eq!(add(allow("g", "jcr:read")), "/a: allow g jcr:read");
    add(allow("everyone", "jcr:write"));
    add(allow("EVERYONE", "jcr:nodeTypeManagement"));
    let merged = "/a: allow g jcr:lockManagement jcr:read; allow everyone rep:write";
    assert_eq!(add(allow("g", "jcr:lockManagement")), merged);
    let mut narrow = AclEntry::deny("g", ["jcr:read"]);
    narrow.restrictions.insert("rep:glob".into(), Restriction::One("/x".into()));
    assert_eq!(add(narrow), format!(r#"{merged}; deny g jcr:read, rep:glob "/x""#));
    expect(&guard, "permit a+g read /a; deny a+g read /a/x");
}

#[test]
fn entries_are_reordered_removed_and_unbound() {
    let guard = oak(&listed("/a", &["+g jcr:read", "-h jcr:read", "+i jcr:write"]));
    let (g, h) =
        (allow("g", "jcr:read"), AclEntry::deny("h", ["rep:readNodes", "rep:readProperties"]));
    expect(&guard, "deny a+g+h read /a");
    let moved = after(&guard, Edit::OrderBefore { entry: h.clone(), before: Some(g.clone()) });
    assert_eq!(moved, "/a: deny h jcr:read; allow g jcr:read; allow i jcr:write");
    expect(&guard, "permit a+g+h read /a");
    let last = after(&guard, Edit::OrderBefore { entry: h.clone(), before: None });
    assert_eq!(last, "/a: allow g jcr:read; allow i jcr:write; deny h jcr:read");
    assert_eq!(after(&guard, Edit::Remove(h.clone())), "/a: allow g jcr:read; allow i jcr:write");

    let half = [(node("/a"), Edit::Remove(g)), (node("/a"), Edit::Remove(h))];
    assert_eq!(outcome(by(&guard, "root").edit_acls(half)), "Invalid");
    expect(&guard, "permit a+g read /a");
    assert_eq!(after(&guard, Edit::Unbind), "");
    expect(&guard, "deny a+g read /a");
}

#[test]
fn each_view_shows_only_what_the_caller_may_read() {
    let tree = listed("/", &["+bob jcr:read"])
        + &listed("/a", &["+ann jcr:all", "+bob jcr:write"])
        + &listed("/a/b/c", &["-bob jcr:read"])
        + &listed("/a/d", &["-ann jcr:readAccessControl", "+bob jcr:all"]);
    let guard = oak(&format!("oak.read_paths = ['/a/b']{tree}"));
    let view = |user, at, view| shown(by(&guard, user).acl_policies(&node(at), view));
    let (a, c) = ("/a: allow ann jcr:all; allow bob jcr:write", "/a/b/c: deny bob jcr:read");
    assert_eq!(view("ann", "/a/b", View::Applicable), ["/a/b: "]);
    assert!(view("ann", "/a", View::Applicable).is_empty());
    assert_eq!(view("ann", "/a/b", View::Bound), ["read /a/b"]);
    assert_eq!(view("ann", "/a/b/c", View::Effective), [c, a, "read /a/b"]);
    assert_eq!(view("root", "/a", View::Effective), [a, "/: allow bob jcr:read"]);
    assert_eq!(
        shown(by(&guard, "ann").acl_policies_of("bob", &path("/a"))),
        ["/a: allow bob jcr:write", c]
    );
    assert_eq!(
        outcome(by(&guard, "bob").acl_policies(&node("/a"), View::Bound)),
        "denied read_access_control /a"
    );

    let edit = |user, at, edit| outcome(by(&guard, user).edit_acls_of("bob", [(node(at), edit)]));
    let grant = allow("bob", "jcr:all");
    assert_eq!(edit("bob", "/a", Edit::Add(grant.clone())), "denied modify_access_control /a");
    assert_eq!(edit("ann", "/a", Edit::Add(allow("cy", "jcr:all"))), "Invalid");
    assert_eq!(
        edit("ann", "/a/d", Edit::OrderBefore { entry: grant.clone(), before: None }),
        "Invalid"
    );
    assert_eq!(edit("ann", "/a/b", Edit::Add(grant)), "ok");
    expect(&guard, "permit bob modify_access_control /a/b");
}

#[test]
fn the_repository_acl_governs_itself_and_is_stored() {
    let folder = tempfile::tempdir().unwrap();
    let open = || {
        let mut config = Config::default();
        config.delegate = Some(DelegateName::Oak);
        Guard::builder(Repository::open(folder.path()).unwrap()).config(config).build().unwrap()
    };
    let first = open();
    let grant = |user, target, to| {
        outcome(by(&first, user).edit_acls([(target, Edit::Add(allow(to, "jcr:all")))]))
    };
    assert_eq!(grant("root", Target::Repository, "ann"), "ok");
    assert_eq!(grant("ann", Target::Repository, "bob"), "ok");
    assert_eq!(grant("ann", node("/"), "ann"), "denied modify_access_control /");
    assert_eq!(grant("root", node("/"), "cy"), "ok");
    assert_eq!(grant("cy", Target::Repository, "cy"), "denied modify_access_control /");
    drop(first);

    let (reopened, mut text) = (open(), b"".to_vec());
    export(&reopened.state().snapshot, &mut text).unwrap();
    let restored = guard(&String::from_utf8(text).unwrap());
    for guard in [&reopened, &restored] {
        let stored = shown(by(guard, "root").acl_policies(&Target::Repository, View::Bound));
        assert_eq!(stored, ["the repository: allow ann jcr:all; allow bob jcr:all"]);
    }
    expect(&reopened, "permit bob rep:privilegeManagement /; permit cy read /a; deny bob read /a");
}

#[test]
fn no_view_names_a_resource_that_the_caller_cannot_read() {
    let tables = [
        listed("/c", &["+ann jcr:read jcr:readAccessControl"]),
        listed("/c/open", &["+ann jcr:write"]),
        listed("/c/layoffs", &["-ann jcr:read"]),
        listed("/c/merger", &["-ann jcr:all"]),
        listed("/c/merger/acme/leaf", &["+ann jcr:read jcr:readAccessControl"]),
    ];
    let guard = oak(&tables.concat());
    for (user, named) in [("ann", [true, false, false]), ("root", [true; 3])] {
        let session = by(&guard, user);
        let by_principal = shown(session.acl_policies_of("ann", &path("/c"))).concat();
        for view in [by_principal, session.export_acls(&path("/c")).unwrap()] {
            assert_eq!(["open", "layoffs", "merger"].map(|name| view.contains(name)), named);
        }
    }
}
