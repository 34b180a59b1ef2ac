//! What is set up in a way that may give more access than was meant.

use super::Guard;
use crate::oak::Target;
use crate::{AclModel, Reliance};

/// The most warnings about ACLs that are given at once.
const MAX_ACL_WARNINGS: usize = 20;

impl Guard {
    /// What an operator should know at start-up: the [settings' warnings](crate::Config::warnings),
    /// projected folders that show dot files, and Oak ACLs that cannot be used or have a deny that never
    /// applies. This is not authorized.
    pub fn warnings(&self) -> Vec<String> {
        let state = self.state();
        let mut warnings = state.config.warnings();
        warnings.extend(state.snapshot.dot_file_warnings());
        if state.authority.reliance(AclModel::Oak, None) != Reliance::None
            && let Ok(index) = state.authority.policies().oak().index(&state.snapshot)
        {
            let mut targets: Vec<_> = index.targets().collect();
            targets.sort();
            let of_acls = targets.into_iter().flat_map(|target| {
                let named = move |warning| format!("in the ACL of {target}, {warning}");
                index.warnings(target, false).into_iter().map(named)
            });
            warnings.extend(of_acls.take(MAX_ACL_WARNINGS));
        }
        warnings
    }

    /// What the editor of an Oak ACL should know: which denies never apply, or only to resources that
    /// state a type. This is not authorized: tell only a caller who may edit it.
    pub fn acl_warnings(&self, target: &Target) -> Vec<String> {
        let state = self.state();
        let index = state.authority.policies().oak().index(&state.snapshot);
        index.iter().flat_map(|index| index.warnings(target, true)).take(MAX_ACL_WARNINGS).collect()
    }
}
