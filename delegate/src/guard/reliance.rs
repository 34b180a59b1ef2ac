//! Rules that one part of the tree takes from another: a policy, or a model's ACL or group.
//!
//! Changing such a *source* needs `modify_access_control` on everything that relies on it. Relying on
//! it therefore takes it away from whoever lacks that right, so it needs their consent: the caller must
//! be able to change the source already. The exception is a *shared* source, on which anyone may rely,
//! and which its trustee may change whoever does.

use std::collections::{BTreeMap, BTreeSet};

use doorward_finders::{Action, Exceeded, Meter, Part};
use doorward_repository::draft::Draft;
use doorward_repository::{Resource, ResourcePath};

use super::Checker;
use crate::authority::{Authority, Error, Policies, Reliance, Relied, changes_content};

/// Where a new repository has its policies.
const LIBRARY: &str = "policies";

impl Checker<'_> {
    /// Where `modify_access_control` must be asked for changing these sources.
    pub(super) fn controls_over(&self, relied: Relied) -> Result<BTreeSet<ResourcePath>, Error> {
        let mut governed = BTreeSet::new();
        for (source, mut users) in relied {
            self.inquiry.visit(1)?;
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
        let mut sources = self.new_policy_sources(draft, next.policies())?;
        sources.append(&mut self.new_linked_sources(draft, next)?);
        for source in sources {
            self.inquiry.visit(1)?;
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

    fn new_policy_sources(
        &self,
        draft: &Draft,
        next: &Policies,
    ) -> Result<BTreeSet<ResourcePath>, Exceeded> {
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
        let read = gained.keys().chain(&rewritten).filter_map(|policy| next.get(policy));
        self.inquiry.caller.meter().spend(read.map(|policy| 30 * policy.sources().len()).sum())?;
        let linked = gained.into_iter().filter(|&(_, links)| links > 0);
        let referred = rewritten.into_iter().map(|it| &sources(next, it) - &sources(current, it));
        Ok(linked.map(|(policy, _)| sources(next, policy)).chain(referred).flatten().collect())
    }

    fn new_linked_sources(
        &self,
        draft: &Draft,
        next: &Authority,
    ) -> Result<BTreeSet<ResourcePath>, Error> {
        let (mut sources, meter) = (BTreeSet::new(), self.inquiry.caller.meter());
        let models = self.state.authority.policies().models.iter();
        let in_use = models.filter(|model| next.reliance(model.kind(), None) != Reliance::None);
        for rules in in_use.filter_map(|model| model.linked_rules()) {
            let new = rules.newly_relied_on(self.state, draft, next, &meter);
            sources.append(&mut new.map_err(|cause| self.unreadable_rules(cause))?);
        }
        Ok(sources)
    }

    fn controls_all_users_of(&self, source: &ResourcePath) -> Result<bool, Error> {
        let policies = self.state.authority.policies();
        let mut users = BTreeSet::new();
        let meter = self.inquiry.caller.meter();
        for policy in policies.built_from(source) {
            users.extend(self.users_of_policy(policy, &meter)?);
        }
        for rules in self.state.authority.linked_rules(None) {
            let bearers = rules.users_of(self.state, source, &meter);
            users.append(&mut bearers.map_err(|cause| self.unreadable_rules(cause))?);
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
        meter: &Meter<'_>,
    ) -> Result<Vec<ResourcePath>, Exceeded> {
        let is_default = policy == self.state.authority.policies().default_policy().path();
        let users = self.state.snapshot.linking_to(policy).cloned();
        let pay =
            |user| meter.hold(2 * size_of::<ResourcePath>()).and(meter.spend(30)).map(|()| user);
        users.chain(is_default.then(ResourcePath::root)).map(pay).collect()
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
        let is_for_reuse = |it: &Resource| {
            it.is_binary()
                || policies.models.linked_rules().any(|rules| rules.is_for_reuse(source, it))
        };
        (is_the_sites && self.state.snapshot.stored(source).is_some_and(is_for_reuse))
            .then(ResourcePath::root)
    }

    /// The nearest resource at or above `path` with access controls of its own, or else the root.
    pub(super) fn collection_of(&self, path: &ResourcePath) -> ResourcePath {
        let (tree, authority) = (&self.state.snapshot, &self.state.authority);
        self.inquiry.note(path);
        let bearers: Vec<_> =
            authority.linked_rules(None).filter_map(|it| it.bearer_of(tree, path)).collect();
        let mut lineage = std::iter::successors(Some(path.clone()), ResourcePath::parent);
        let is_controlled = |level: &ResourcePath| {
            bearers.contains(level) || tree.stored(level).is_some_and(Resource::is_controlled)
        };
        lineage.find(is_controlled).unwrap_or_else(ResourcePath::root)
    }
}
