//! Editing and importing policies on a caller's behalf.

use std::collections::{BTreeMap, HashSet};

use doorward_finders::{Action, Exceeded, Meter, Part};
use doorward_repository::{AclEntry, EVERYONE, Location, Resource, Transaction};

use super::definitions::weight;
use super::{Code, Definitions, Edit, ImportBehavior, Oak, Target, system_view};
use crate::authority::{Checks, Error, Inquiry, Verdict, existing, writable};

/// One operation's access to the policies. The session's methods of the same names say what each needs.
pub(crate) struct Management<'a> {
    pub(super) checks: &'a dyn Checks,
    pub(super) inquiry: &'a Inquiry<'a>,
    pub(super) oak: &'a Oak,
}

impl<'a> Management<'a> {
    pub(crate) fn new(checks: &'a dyn Checks) -> Result<Self, Error> {
        let inquiry = checks.inquiry();
        let oak = inquiry.authority.policies().models.get();
        Ok(Self { checks, inquiry, oak: oak.map_err(|cause| Error::Invalid(cause.to_string()))? })
    }

    /// Judges reading or changing the ACL of `target`, which `holder` stores.
    pub(super) fn on_acl(&self, action: Action, target: &Target, holder: &Location<'_>) -> Verdict {
        match target {
            Target::Repository => self.inquiry.on_repository_acl(action, holder, false),
            Target::Node(_) => self.inquiry.one(action, Part::Properties, holder),
        }
    }

    pub(super) fn require_on_acl(
        &self,
        action: Action,
        target: &Target,
    ) -> Result<Location<'a>, Error> {
        let location = self.checks.locate(&target.holder())?;
        self.checks.enforce(self.on_acl(action, target, &location))?;
        Ok(location)
    }

    pub(crate) fn may_edit(&self, target: &Target) -> Result<(), Error> {
        existing(&self.require_on_acl(Action::ModifyAccessControl, target)?).map(drop)
    }

    /// Refuses the edits that the view by `principal` cannot make.
    pub(crate) fn check_by_principal(
        principal: &str,
        edits: &[(Target, Edit)],
    ) -> Result<(), Error> {
        let is_own = |edit: &Edit| {
            matches!(edit, Edit::Add(entry) | Edit::Remove(entry)
                if Definitions::same_principal(&entry.principal, principal))
        };
        if !edits.iter().all(|(_, edit)| is_own(edit)) {
            let cause = "the view by principal can only add and remove that principal's entries";
            return Err(Code::Generic.because(cause).into());
        }
        Ok(())
    }

    pub(crate) fn edits_to_import(
        &self,
        target: &Target,
        xml: &[u8],
        behavior: Option<ImportBehavior>,
        is_known: impl Fn(&str) -> bool,
    ) -> Result<Vec<(Target, Edit)>, Error> {
        self.may_edit(target)?;
        let (definitions, index) = (&*self.oak.definitions, self.oak.index(self.inquiry.tree));
        let settings = &definitions.settings;
        let listed = settings.principals.iter().chain(&settings.administrative_principals);
        let mut known: HashSet<_> = listed.map(String::as_str).collect();
        let meter = self.inquiry.caller.meter();
        for principal in index.iter().flat_map(|index| index.principals()) {
            meter.spend(4 + principal.len() / 64)?;
            known.insert(principal);
        }
        meter.hold(4 * xml.len()).and_then(|()| meter.spend(xml.len()))?;
        known.extend([EVERYONE, "everyone"]);
        let mut edits = Vec::new();
        for (target, entries) in system_view::read(xml, target, definitions, false)? {
            if self.require_on_acl(Action::ModifyAccessControl, &target)?.resource().is_none() {
                return Err(Error::Invalid(format!("{target} has a policy, but does not exist")));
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
    }

    /// Makes `edits`, if the precondition holds for what stores the ACL of `first`. Tells whether
    /// `first` gained an ACL.
    pub(crate) fn apply(
        &self,
        transaction: &mut Transaction<'_>,
        first: &Target,
        edits: Vec<(Target, Edit)>,
    ) -> Result<bool, Error> {
        let mut by_target: BTreeMap<Target, Vec<Edit>> = BTreeMap::new();
        for (target, edit) in edits {
            by_target.entry(target).or_default().push(edit);
        }
        for target in by_target.keys() {
            let location = self.require_on_acl(Action::ModifyAccessControl, target)?;
            existing(&location)?;
            writable(&location)?;
        }
        let holder = self.checks.snapshot().stored(&first.holder());
        self.checks.precondition(holder)?;
        let meter = self.inquiry.caller.meter();
        for (target, edits) in by_target {
            let path = target.holder();
            let mut holder = transaction.snapshot().stored(&path).ok_or(Error::NotFound)?.clone();
            let stored = target.acl_in(&holder);
            pay_for_copies(stored.unwrap_or_default(), &meter)?;
            let mut editor = self.oak.definitions.editor(&target, stored);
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
        let is_bound = |at: Option<&Resource>| at.and_then(|own| first.acl_in(own)).is_some();
        Ok(!is_bound(holder) && is_bound(transaction.snapshot().stored(&first.holder())))
    }
}

/// Pays for holding `entries` once more, and as JSON or XML.
pub(super) fn pay_for_copies(entries: &[AclEntry], meter: &Meter<'_>) -> Result<(), Exceeded> {
    entries.iter().try_for_each(|entry| meter.hold(3 * weight(entry)))
}

fn unknown_principal(name: &str) -> Error {
    Error::Invalid(format!(
        "the principal {name:?} is unknown; list it in `principals` under [oak], or import with the \
         behavior `ignore` or `besteffort`"
    ))
}
