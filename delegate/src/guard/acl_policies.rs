//! Reading, editing, importing and exporting Oak's policies.

use std::cell::Cell;
use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, HashMap, HashSet};

use doorward_finders::{Action, Allowance, Exceeded, Meter, Part};
use doorward_repository::{AclEntry, EVERYONE, Location, Resource, ResourcePath, Transaction};

use super::edit::Done;
use super::{Checker, Session, Written, existing};
use crate::oak::{
    AccessControlPolicy, Code, Definitions, Edit, ImportBehavior, Target, View, system_view, weight,
};
use crate::{Error, Verdict};

impl Session<'_> {
    /// The policies of `target` in one of Oak's views. Needs `read_access_control`, and leaves out
    /// inherited ACLs on which the caller lacks it.
    pub fn acl_policies(
        &self,
        target: &Target,
        view: View,
    ) -> Result<Vec<AccessControlPolicy>, Error> {
        let state = self.guard.state();
        let checker = self.checker(&state);
        let location = checker.require_on_acl(Action::ReadAccessControl, target)?;
        let own = target.acl_in(existing(&location)?);
        let mut policies = Vec::new();
        if view == View::Applicable {
            let can_bind = own.is_none() && !location.is_projected();
            policies.extend(can_bind.then(|| acl(target.clone(), Vec::new())));
            return Ok(policies);
        }
        let meter = self.caller.meter();
        pay_for_copies(own.unwrap_or_default(), &meter)?;
        policies.extend(own.map(|entries| acl(target.clone(), entries.to_vec())));
        let Target::Node(path) = target else { return Ok(policies) };
        if view == View::Effective {
            let above = std::iter::successors(path.parent(), ResourcePath::parent);
            let inherited = checker.readable_acls(above.map(Target::Node), |_| true, &meter)?;
            policies.extend(
                inherited.into_iter().map(|(target, entries)| acl(target, entries.to_vec())),
            );
        }
        let read_paths = checker.definitions().settings.read_paths.iter();
        let covers = |top: &&ResourcePath| match view {
            View::Effective => path.is_within(top),
            _ => path == *top,
        };
        policies.extend(
            read_paths.filter(covers).map(|top| AccessControlPolicy::Read { path: top.clone() }),
        );
        Ok(policies)
    }

    /// The entries for `principal` at and below `top`, and at the root, in the repository's ACL too.
    /// Needs `read_access_control` on `top`, and leaves out the ACLs on which the caller lacks it, and
    /// those at or below a descendant that the caller cannot read.
    pub fn acl_policies_of(
        &self,
        principal: &str,
        top: &ResourcePath,
    ) -> Result<Vec<AccessControlPolicy>, Error> {
        let state = self.guard.state();
        let checker = self.checker(&state);
        let is_own = |entry: &AclEntry| Definitions::same_principal(&entry.principal, principal);
        let meter = self.caller.meter();
        let targets = checker.targets_within(top, &meter)?;
        let lists = checker.readable_acls(targets, |all| all.iter().any(is_own), &meter)?;
        let own = |entries: &[AclEntry]| entries.iter().filter(|e| is_own(e)).cloned().collect();
        Ok(lists.into_iter().map(|(target, entries)| acl(target, own(entries))).collect())
    }

    /// Makes all of `edits`, in order, or none. Needs `modify_access_control` on each target, as it
    /// was before any of them. [`Written::created`] tells whether the first target gained an ACL.
    pub fn edit_acls(
        &self,
        edits: impl IntoIterator<Item = (Target, Edit)>,
    ) -> Result<Written, Error> {
        let edits: Vec<_> = edits.into_iter().collect();
        let none = || Error::Invalid("there must be at least one edit".to_owned());
        self.edit_acls_by(&edits.first().ok_or_else(none)?.0.clone(), |_| Ok(edits.clone()))
    }

    /// Edits through the view by principal, which can add and remove that principal's entries but
    /// cannot order them.
    pub fn edit_acls_of(
        &self,
        principal: &str,
        edits: impl IntoIterator<Item = (Target, Edit)>,
    ) -> Result<Written, Error> {
        let edits: Vec<_> = edits.into_iter().collect();
        let is_own = |edit: &Edit| {
            matches!(edit, Edit::Add(entry) | Edit::Remove(entry)
                if Definitions::same_principal(&entry.principal, principal))
        };
        if !edits.iter().all(|(_, edit)| is_own(edit)) {
            let cause = "the view by principal can only add and remove that principal's entries";
            return Err(Code::Generic.because(cause).into());
        }
        self.edit_acls(edits)
    }

    /// Whether any change to the ACL of `target` would be refused now. Ask before reading a body.
    #[doc(hidden)]
    pub fn may_edit_acl(&self, target: &Target) -> Result<(), Error> {
        let state = self.guard.state();
        let location = self.checker(&state).require_on_acl(Action::ModifyAccessControl, target)?;
        existing(&location).map(drop)
    }

    /// Replaces ACLs by those in system-view `xml`: a policy node for `target`, or the node `target`
    /// with policies anywhere in its subtree. Needs `modify_access_control` on `target` and on each.
    ///
    /// A principal is known if `is_known` says so, or the settings or a stored ACL name it. `behavior`
    /// says what becomes of the others; by default the settings do.
    pub fn import_acls(
        &self,
        target: &Target,
        xml: &[u8],
        behavior: Option<ImportBehavior>,
        is_known: impl Fn(&str) -> bool,
    ) -> Result<Written, Error> {
        self.edit_acls_by(target, |checker| {
            existing(&checker.require_on_acl(Action::ModifyAccessControl, target)?)?;
            let (definitions, index) =
                (checker.definitions(), checker.oak().index(checker.inquiry.tree));
            let settings = &definitions.settings;
            let listed = settings.principals.iter().chain(&settings.administrative_principals);
            let mut known: HashSet<_> = listed.map(String::as_str).collect();
            let meter = self.caller.meter();
            for principal in index.iter().flat_map(|index| index.principals()) {
                meter.spend(4 + principal.len() / 64)?;
                known.insert(principal);
            }
            meter.hold(4 * xml.len()).and_then(|()| meter.spend(xml.len()))?;
            known.extend([EVERYONE, "everyone"]);
            let mut edits = Vec::new();
            for (target, entries) in system_view::read(xml, target, definitions, false)? {
                if checker
                    .require_on_acl(Action::ModifyAccessControl, &target)?
                    .resource()
                    .is_none()
                {
                    return Err(Error::Invalid(format!(
                        "{target} has a policy, but does not exist"
                    )));
                }
                edits.push((target.clone(), Edit::Replace(Vec::new())));
                for entry in entries {
                    let name = entry.principal.as_str();
                    match behavior.unwrap_or(settings.import_behavior) {
                        _ if known.contains(name) || is_known(name) => {}
                        ImportBehavior::BestEffort => {}
                        ImportBehavior::Ignore => continue,
                        ImportBehavior::Abort => return Err(unknown_principal(name)),
                    }
                    edits.push((target.clone(), Edit::Add(entry)));
                }
            }
            Ok(edits)
        })
    }

    /// The ACL of `target` in system-view XML, if it has one. Needs `read_access_control`.
    pub fn export_acl(&self, target: &Target) -> Result<Option<String>, Error> {
        let state = self.guard.state();
        let location = self.checker(&state).require_on_acl(Action::ReadAccessControl, target)?;
        let entries = target.acl_in(existing(&location)?);
        pay_for_copies(entries.unwrap_or_default(), &self.caller.meter())?;
        Ok(entries.map(|entries| system_view::write_policy(target, entries)))
    }

    /// The node `top` in system-view XML, with every ACL at or below it and nothing else. Needs
    /// `read_access_control` on `top`, and leaves out the same ACLs as
    /// [`acl_policies_of`](Self::acl_policies_of).
    pub fn export_acls(&self, top: &ResourcePath) -> Result<String, Error> {
        let state = self.guard.state();
        let checker = self.checker(&state);
        let meter = self.caller.meter();
        let lists =
            checker.readable_acls(checker.targets_within(top, &meter)?, |_| true, &meter)?;
        let is_binary =
            |path: &ResourcePath| state.snapshot.stored(path).is_some_and(|own| own.is_binary());
        Ok(system_view::write_subtree(top, &lists, is_binary))
    }

    /// A precondition and the result are about `first`.
    fn edit_acls_by(
        &self,
        first: &Target,
        edits: impl Fn(&Checker<'_>) -> Result<Vec<(Target, Edit)>, Error>,
    ) -> Result<Written, Error> {
        let created = Cell::new(false);
        let written = self.edit(|checker, transaction| {
            let edits = edits(checker)?;
            let holder = checker.state.snapshot.stored(&first.holder());
            let is_bound =
                |holder: Option<&Resource>| holder.and_then(|own| first.acl_in(own)).is_some();
            checker.apply_edits(transaction, edits, holder)?;
            created
                .set(!is_bound(holder) && is_bound(transaction.snapshot().stored(&first.holder())));
            Ok(Done::At(first.holder()))
        })?;
        Ok(Written { created: created.get(), ..written })
    }
}

fn acl(target: Target, entries: Vec<AclEntry>) -> AccessControlPolicy {
    AccessControlPolicy::Acl { target, entries }
}

/// Pays for holding `entries` once more, and as JSON or XML.
fn pay_for_copies(entries: &[AclEntry], meter: &Meter<'_>) -> Result<(), Exceeded> {
    entries.iter().try_for_each(|entry| meter.hold(3 * weight(entry)))
}

fn unknown_principal(name: &str) -> Error {
    Error::Invalid(format!(
        "the principal {name:?} is unknown; list it in `principals` under [oak], or import with the \
         behavior `ignore` or `besteffort`"
    ))
}

impl<'a> Checker<'a> {
    fn definitions(&self) -> &'a Definitions {
        &self.oak().definitions
    }

    fn require_on_acl(&self, action: Action, target: &Target) -> Result<Location<'a>, Error> {
        let location = self.locate(&target.holder())?;
        self.enforce(self.inquiry.on_acl(action, target, &location))?;
        Ok(location)
    }

    /// Whatever has an ACL at or below `top`, in order, for a caller who may read that of `top`.
    /// A target's path names each resource on the way to it, so the caller must be able to read those.
    fn targets_within(&self, top: &ResourcePath, meter: &Meter<'_>) -> Result<Vec<Target>, Error> {
        existing(&self.require_at(Action::ReadAccessControl, top)?)?;
        let index = self.oak().index(self.inquiry.tree);
        let index = index.map_err(|cause| self.failure(Action::ReadAccessControl, top, cause))?;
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
                let at = self.locate(new.key())?;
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
            let entries = self.state.snapshot.stored(&holder).and_then(|own| target.acl_in(own));
            meter.spend(30 + entries.map_or(0, <[_]>::len))?;
            let Some(entries) = entries.filter(|entries| is_wanted(entries)) else { continue };
            let location = self.locate(&holder)?;
            if self.permits(&self.inquiry.on_acl(Action::ReadAccessControl, &target, &location))? {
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

    /// `first` holds the first target's ACL, and is what a precondition is about.
    fn apply_edits(
        &self,
        transaction: &mut Transaction<'_>,
        edits: Vec<(Target, Edit)>,
        first: Option<&Resource>,
    ) -> Result<(), Error> {
        let mut by_target: BTreeMap<Target, Vec<Edit>> = BTreeMap::new();
        for (target, edit) in edits {
            by_target.entry(target).or_default().push(edit);
        }
        for target in by_target.keys() {
            let location = self.require_on_acl(Action::ModifyAccessControl, target)?;
            existing(&location)?;
            super::writable(&location)?;
        }
        self.precondition(first)?;
        let meter = self.inquiry.caller.meter();
        for (target, edits) in by_target {
            let path = target.holder();
            let mut holder = transaction.snapshot().stored(&path).ok_or(Error::NotFound)?.clone();
            let stored = target.acl_in(&holder);
            pay_for_copies(stored.unwrap_or_default(), &meter)?;
            let mut editor = self.definitions().editor(&target, stored);
            for edit in edits {
                meter.spend(editor.steps(&edit))?;
                editor.apply(edit)?;
            }
            let entries = editor.finish().map(Into::into);
            match target {
                Target::Repository => holder.repository_acl = entries,
                Target::Node(_) => holder.acl = entries,
            }
            transaction.put(&path, holder)?;
        }
        Ok(())
    }
}
