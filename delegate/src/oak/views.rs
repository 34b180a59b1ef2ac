//! Listing and exporting policies. What the caller may not read is left out, and nothing else is.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use doorward_finders::{Action, Allowance, Exceeded, Meter, Part};
use doorward_repository::{AclEntry, ResourcePath};

use super::management::pay_for_copies;
use super::{AccessControlPolicy, Definitions, Management, Target, View, system_view};
use crate::authority::{Error, Verdict, existing};

impl<'a> Management<'a> {
    pub(crate) fn acl_policies(
        &self,
        target: &Target,
        view: View,
    ) -> Result<Vec<AccessControlPolicy>, Error> {
        let location = self.require_on_acl(Action::ReadAccessControl, target)?;
        let own = target.acl_in(existing(&location)?);
        let mut policies = Vec::new();
        if view == View::Applicable {
            let can_bind = own.is_none() && !location.is_projected();
            policies.extend(can_bind.then(|| acl(target.clone(), Vec::new())));
            return Ok(policies);
        }
        let meter = self.inquiry.caller.meter();
        pay_for_copies(own.unwrap_or_default(), &meter)?;
        policies.extend(own.map(|entries| acl(target.clone(), entries.to_vec())));
        let Target::Node(path) = target else { return Ok(policies) };
        if view == View::Effective {
            let above = std::iter::successors(path.parent(), ResourcePath::parent);
            let inherited = self.readable_acls(above.map(Target::Node), |_| true, &meter)?;
            policies.extend(
                inherited.into_iter().map(|(target, entries)| acl(target, entries.to_vec())),
            );
        }
        let read_paths = self.oak.definitions.settings.read_paths.iter();
        let covers = |top: &&ResourcePath| match view {
            View::Effective => path.is_within(top),
            _ => path == *top,
        };
        policies.extend(
            read_paths.filter(covers).map(|top| AccessControlPolicy::Read { path: top.clone() }),
        );
        Ok(policies)
    }

    pub(crate) fn acl_policies_of(
        &self,
        principal: &str,
        top: &ResourcePath,
    ) -> Result<Vec<AccessControlPolicy>, Error> {
        let is_own = |entry: &AclEntry| Definitions::same_principal(&entry.principal, principal);
        let meter = self.inquiry.caller.meter();
        let targets = self.targets_within(top, &meter)?;
        let lists = self.readable_acls(targets, |all| all.iter().any(is_own), &meter)?;
        let own = |entries: &[AclEntry]| entries.iter().filter(|e| is_own(e)).cloned().collect();
        Ok(lists.into_iter().map(|(target, entries)| acl(target, own(entries))).collect())
    }

    pub(crate) fn export_acl(&self, target: &Target) -> Result<Option<String>, Error> {
        let location = self.require_on_acl(Action::ReadAccessControl, target)?;
        let entries = target.acl_in(existing(&location)?);
        pay_for_copies(entries.unwrap_or_default(), &self.inquiry.caller.meter())?;
        Ok(entries.map(|entries| system_view::write_policy(target, entries)))
    }

    pub(crate) fn export_acls(&self, top: &ResourcePath) -> Result<String, Error> {
        let meter = self.inquiry.caller.meter();
        let lists = self.readable_acls(self.targets_within(top, &meter)?, |_| true, &meter)?;
        let is_binary = |path: &ResourcePath| {
            self.checks.snapshot().stored(path).is_some_and(|own| own.is_binary())
        };
        Ok(system_view::write_subtree(top, &lists, is_binary))
    }

    /// Whatever has an ACL at or below `top`, in order, for a caller who may read that of `top`.
    /// A target's path names each resource on the way to it, so the caller must be able to read those.
    fn targets_within(&self, top: &ResourcePath, meter: &Meter<'_>) -> Result<Vec<Target>, Error> {
        existing(&self.require_on_acl(Action::ReadAccessControl, &Target::Node(top.clone()))?)?;
        let index = self.oak.index(self.inquiry.tree);
        let index =
            index.map_err(|cause| self.checks.failure(Action::ReadAccessControl, top, &cause))?;
        let mut targets = Vec::new();
        for target in index.targets() {
            meter.spend(4)?;
            targets.extend(target.holder().is_within(top).then(|| target.clone()));
        }
        meter.spend(30 * targets.len())?;
        targets.sort();
        let (mut readable, depth) = (HashMap::new(), top.segments().count());
        let mut may_read = |path: ResourcePath| match readable.entry(path) {
            Entry::Occupied(known) => Ok::<_, Error>(*known.get()),
            Entry::Vacant(new) => {
                // An export has a node for it too.
                meter.hold(300 + 2 * new.key().as_str().len())?;
                let at = self.checks.locate(new.key())?;
                let verdict = self.inquiry.one(Action::Read, Part::Properties, &at);
                Ok(*new.insert(self.permits(&verdict)?))
            }
        };
        let mut reachable = Vec::new();
        'targets: for target in targets {
            let holder = target.holder();
            meter.climb(&holder)?;
            for depth in depth + 1..=holder.segments().count() {
                if !may_read(holder.prefix(depth))? {
                    continue 'targets;
                }
            }
            reachable.push(target);
        }
        Ok(reachable)
    }

    /// The ACLs that the caller may read and that are wanted, paid for as copies.
    fn readable_acls(
        &self,
        targets: impl IntoIterator<Item = Target>,
        is_wanted: impl Fn(&[AclEntry]) -> bool,
        meter: &Meter<'_>,
    ) -> Result<Vec<(Target, &'a [AclEntry])>, Error> {
        let mut readable = Vec::new();
        for target in targets {
            let holder = target.holder();
            let entries = self.checks.snapshot().stored(&holder).and_then(|own| target.acl_in(own));
            meter.spend(30 + entries.map_or(0, <[_]>::len))?;
            let Some(entries) = entries.filter(|entries| is_wanted(entries)) else { continue };
            let location = self.checks.locate(&holder)?;
            if self.permits(&self.on_acl(Action::ReadAccessControl, &target, &location))? {
                pay_for_copies(entries, meter)?;
                readable.push((target, entries));
            }
        }
        Ok(readable)
    }

    /// Whether one of many resources is to be shown. A decision that was cut short would leave it out
    /// without a word.
    fn permits(&self, verdict: &Verdict) -> Result<bool, Exceeded> {
        self.inquiry.caller.afford(Allowance::status)?;
        self.inquiry.visit(1).map(|()| verdict.is_permit())
    }
}

fn acl(target: Target, entries: Vec<AclEntry>) -> AccessControlPolicy {
    AccessControlPolicy::Acl { target, entries }
}
