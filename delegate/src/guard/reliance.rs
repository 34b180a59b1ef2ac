//! Rules that one part of the tree takes from another: a policy, a WebAC ACL or a group.
//!
//! Changing such a *source* needs `modify_access_control` on everything that relies on it. Relying on
//! it therefore takes it away from whoever lacks that right, so it needs their consent: the caller must
//! be able to change the source already. The exception is a *shared* source, on which anyone may rely,
//! and which its trustee may change whoever does.

use std::collections::{BTreeMap, BTreeSet};

use doorward_finders::{Action, Part};
use doorward_repository::{Draft, Resource, ResourcePath, Snapshot, Tree};

use super::Checker;
use crate::policies::changes_content;
use crate::webac::WebAc;
use crate::{AclModel, Authority, Error, Policies, Reliance};

/// For each source that a write changes, the tops of the subtrees that rely on it.
pub(crate) type Relied = BTreeMap<ResourcePath, BTreeSet<ResourcePath>>;

/// Where a new repository has its policies.
const LIBRARY: &str = "policies";

impl Checker<'_> {
    /// Where `modify_access_control` must be asked for changing these sources.
    pub(super) fn controls_over(&self, relied: Relied) -> Result<BTreeSet<ResourcePath>, Error> {
        let mut governed = BTreeSet::new();
        for (source, mut users) in relied {
            if let Some(trustee) = self.trustee(&source)
                && self.controls(&trustee)?
            {
                // What governs the root is the whole repository's, wherever it is kept.
                users.retain(ResourcePath::is_root);
                users.insert(trustee);
            }
            governed.append(&mut users);
        }
        Ok(governed)
    }

    /// Refuses to rely anew on a source that is neither shared nor the caller's to change.
    pub(super) fn authorize_reliance(&self, draft: &Draft, next: &Authority) -> Result<(), Error> {
        if self.inquiry.caller.is_administrator() {
            return Ok(());
        }
        let mut sources = self.new_policy_sources(draft, next.policies());
        sources.append(&mut self.new_webac_sources(draft, next)?);
        for source in sources {
            let is_shared = self.trustee(&source).is_some();
            if is_shared || self.controls(&source)? || self.controls_all_users_of(&source)? {
                continue;
            }
            let at = self.locate(&source)?;
            let denial = self.inquiry.one(Action::ModifyAccessControl, Part::Properties, &at);
            self.enforce(denial.remarking("relying on it needs that right, unless it is shared"))?;
        }
        Ok(())
    }

    fn new_policy_sources(&self, draft: &Draft, next: &Policies) -> BTreeSet<ResourcePath> {
        let current = self.state.authority.policies();
        // A move drops as many links as it makes.
        let (mut gained, mut rewritten) = (BTreeMap::<_, isize>::new(), BTreeSet::new());
        for (path, change) in draft.changes().iter() {
            for (resource, step) in [(change.old_resource(), -1), (change.new_resource(), 1)] {
                if let Some(policy) = resource.and_then(|resource| resource.policy.as_ref()) {
                    *gained.entry(policy).or_default() += step;
                }
            }
            if changes_content(change) {
                rewritten.extend(current.built_from(path));
            }
        }
        let sources = |policies: &Policies, policy| -> BTreeSet<_> {
            policies.get(policy).iter().flat_map(|found| found.sources()).cloned().collect()
        };
        let linked = gained.into_iter().filter(|&(_, links)| links > 0);
        let referred = rewritten.into_iter().map(|it| &sources(next, it) - &sources(current, it));
        linked.map(|(policy, _)| sources(next, policy)).chain(referred).flatten().collect()
    }

    fn new_webac_sources(
        &self,
        draft: &Draft,
        next: &Authority,
    ) -> Result<BTreeSet<ResourcePath>, Error> {
        if next.reliance(AclModel::WebAc, None) == Reliance::None {
            return Ok(BTreeSet::new());
        }
        // A link that was made while it meant nothing was not judged then.
        let (now, tree) = (&self.state.authority, draft.snapshot());
        let may_awaken = !now.policies().has_the_policies_of(next.policies())
            || !self.state.snapshot.has_the_links_of(tree);
        let awakens = |bearer: &ResourcePath| {
            !now.relies_on_webac_at(&self.state.snapshot, bearer)
                && next.relies_on_webac_at(tree, bearer)
        };
        let awakened = (may_awaken && now.reliance(AclModel::WebAc, None) != Reliance::Decides)
            .then_some(&awakens as &dyn Fn(&ResourcePath) -> bool);
        let (old, new) = (now.policies().webac(), next.policies().webac());
        (old.newly_relied_on(&self.state.snapshot, new, draft, awakened)).map_err(|cause| {
            self.failure(Action::ModifyAccessControl, &ResourcePath::root(), cause)
        })
    }

    fn controls_all_users_of(&self, source: &ResourcePath) -> Result<bool, Error> {
        let policies = self.state.authority.policies();
        let mut users = BTreeSet::new();
        policies.built_from(source).for_each(|policy| users.extend(self.users_of_policy(policy)));
        if self.state.authority.reliance(AclModel::WebAc, None) != Reliance::None {
            let (authority, tree) = (&self.state.authority, &self.state.snapshot);
            let bearers = policies.webac().users_of(tree, source).unwrap_or_default();
            users.extend(bearers.into_iter().filter(|at| authority.relies_on_webac_at(tree, at)));
        }
        for user in &users {
            if !self.controls(user)? {
                return Ok(false);
            }
        }
        Ok(!users.is_empty())
    }

    /// The resources that link to `policy`, and the root if it is the default.
    pub(super) fn users_of_policy(
        &self,
        policy: &ResourcePath,
    ) -> impl Iterator<Item = ResourcePath> {
        let is_default = policy == self.state.authority.policies().default_policy().path();
        self.state.snapshot.linking_to(policy).cloned().chain(is_default.then(ResourcePath::root))
    }

    fn controls(&self, path: &ResourcePath) -> Result<bool, Error> {
        let at = self.locate(path)?;
        Ok(self.inquiry.one(Action::ModifyAccessControl, Part::Properties, &at).is_permit())
    }

    /// If `source` is shared, the resource whose `modify_access_control` is enough to change it.
    pub(super) fn trustee(&self, source: &ResourcePath) -> Option<ResourcePath> {
        if self.state.config.shared.iter().flatten().any(|top| source.is_within(top)) {
            return Some(source.clone());
        }
        let policies = self.state.authority.policies();
        let is_the_sites = source.segments().next() == Some(LIBRARY)
            || policies.default_policy().sources().contains(source)
            || self.collection_of(source).is_root();
        // An ACL is there to close a subtree even to those who control what is above it.
        let is_for_reuse = |it: &Resource| it.is_binary() || WebAc::is_group(source, it);
        (is_the_sites && self.state.snapshot.stored(source).is_some_and(is_for_reuse))
            .then(ResourcePath::root)
    }

    /// The nearest resource at or above `path` with access controls of its own, or else the root.
    pub(super) fn collection_of(&self, path: &ResourcePath) -> ResourcePath {
        let (tree, authority) = (&self.state.snapshot, &self.state.authority);
        self.inquiry.note(path);
        let bearer = (authority.reliance(AclModel::WebAc, None) != Reliance::None)
            .then(|| authority.policies().webac().bearer_of(tree, path))
            .flatten();
        let mut lineage = std::iter::successors(Some(path.clone()), ResourcePath::parent);
        let is_controlled = |level: &ResourcePath| {
            bearer.as_ref() == Some(level)
                || tree.stored(level).is_some_and(Resource::is_controlled)
        };
        lineage.find(is_controlled).unwrap_or_else(ResourcePath::root)
    }
}

impl Authority {
    /// Whether the WebAC link of `bearer` can have a say, there or under a policy further down.
    pub(super) fn relies_on_webac_at(&self, tree: &Snapshot, bearer: &ResourcePath) -> bool {
        let relies = |path: &ResourcePath| {
            let at = tree.locate(path).ok();
            self.reliance(AclModel::WebAc, at.as_ref()) != Reliance::None
        };
        let readers = self.policies().iter().filter(|policy| policy.reads(AclModel::WebAc));
        let mut linkers = readers.flat_map(|policy| tree.linking_to(policy.path()));
        relies(bearer) || linkers.any(|linker| linker.is_within(bearer))
    }
}
