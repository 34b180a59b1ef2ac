//! Oak's ACLs in system-view XML: a failed import changes nothing, and an export imports as itself.
#![no_main]

use doorward_delegate::oak::{ImportBehavior, Target};
use doorward_delegate::repository::scenario::Scenario;
use doorward_delegate::repository::{Repository, ResourcePath};
use doorward_delegate::{Caller, Guard};

thread_local! {
    static GUARD: Guard = {
        let (tree, repository) = ("config.delegate = 'oak'\n[resources.'/a/b']", Repository::in_memory());
        let scenario = Scenario::read(tree.as_bytes(), "tree.toml".as_ref(), &repository).unwrap();
        Guard::builder(repository).scenario(scenario).build().unwrap()
    };
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (caller, top) =
        (Caller::user("root").as_administrator(), "/a".parse::<ResourcePath>().unwrap());
    GUARD.with(|guard| {
        let session = guard.session(&caller);
        for target in [Target::Node(top.clone()), Target::Repository] {
            let import = |xml: &[u8]| {
                session.import_acls(&target, xml, Some(ImportBehavior::BestEffort), |_| false)
            };
            let before = guard.state().snapshot.revision();
            if import(bytes).is_err() {
                assert_eq!(guard.state().snapshot.revision(), before);
            } else if let Some(exported) = session.export_acl(&target).unwrap() {
                import(exported.as_bytes()).unwrap();
                assert_eq!(session.export_acl(&target).unwrap(), Some(exported));
            }
        }
    });
});
