//! What the entries ask of reads and writes of single properties.

use std::collections::HashSet;

use doorward_finders::{Action, Allowance, Part};
use doorward_repository::oxrdf::Triple;
use doorward_repository::{Location, Resource, ResourcePath};

use super::hash_uris::kept;
use super::{Oak, PropertyRights};
use crate::authority::{
    Checks, Concealed, Error, Fault, Hidden, Inquiry, PropertyRules, Reliance, Verdict,
};
use crate::released::AclModel;

impl Oak {
    /// The rights over the properties that `resource` has, or would have, at `location`. None if the
    /// entries have no say there.
    fn rights_at<'a>(
        &'a self,
        inquiry: &Inquiry<'a>,
        location: &'a Location<'_>,
        resource: Option<&'a Resource>,
    ) -> Result<Option<PropertyRights<'a>>, Fault> {
        let (Inquiry { tree, caller, .. }, node) = (*inquiry, (location.path(), resource));
        match inquiry.authority.reliance(AclModel::Oak, Some(location)) {
            Reliance::None => Ok(None),
            reliance => self.property_rights(tree, caller, node, reliance).map(Some),
        }
    }
}

impl PropertyRules for Oak {
    fn concealed(
        &self,
        inquiry: &Inquiry<'_>,
        location: &Location<'_>,
    ) -> Result<Option<Concealed>, Fault> {
        let rights = self.rights_at(inquiry, location, location.resource())?;
        let concealed =
            rights.filter(PropertyRights::may_hide).map(|it| it.concealed(location.path()));
        inquiry.caller.afford(Allowance::status)?;
        Ok(concealed.transpose()?)
    }

    fn retain_visible(
        &self,
        inquiry: &Inquiry<'_>,
        location: &Location<'_>,
        triples: &mut Vec<Triple>,
    ) -> Result<(), Fault> {
        if let Some(rights) = self.rights_at(inquiry, location, location.resource())? {
            let concealed = rights.concealed(location.path())?;
            triples.retain(|own| !concealed.covers(own) && rights.may_read(own.predicate.as_str()));
        }
        Ok(())
    }

    fn may_change_some(&self, inquiry: &Inquiry<'_>, location: &Location<'_>) -> bool {
        inquiry.authority.reliance(AclModel::Oak, Some(location)) == Reliance::Decides
            && (self.rights_at(inquiry, location, location.resource()))
                .is_ok_and(|rights| rights.is_some_and(|rights| rights.may_change_some()))
    }

    fn authorize_triples(
        &self,
        checks: &dyn Checks,
        location: &Location<'_>,
        new: &mut Resource,
        stated: &[Triple],
        hidden: Hidden,
    ) -> Result<(), Error> {
        let (inquiry, path, old) = (checks.inquiry(), location.path(), location.resource());
        let denial = |cause: Fault| checks.failure(Action::SetProperty, path, &cause);
        let rights = self.rights_at(inquiry, location, old).map_err(denial)?;
        let Some((rights, before)) = rights.zip(old) else {
            return self.authorize_change(checks, path, old, new).map(drop);
        };
        let mut changes_any = false;
        if rights.may_hide() {
            // Only the stored spelling tells which hash URI a blank node or an IRI stands for. A binary's
            // MIME type, which it keeps if none is given, counts only if it was.
            let stated: HashSet<_> = stated.iter().map(|own| &own.predicate).collect();
            let mut given = new.triples(path);
            given.retain(|own| stated.contains(&own.predicate));
            let (stored, concealed) = (before.triples(path), rights.concealed(path)?);
            let blind = (rights.may_write_blindly(path, (&stored, &concealed), &given))
                .map_err(|cause| denial(cause.into()))?;
            let replaced = if hidden == Hidden::Replaced { blind.hidden } else { HashSet::new() };
            let kept = kept(&concealed, path, &stored, &replaced);
            changes_any = blind.writes_any;
            new.set_triples(path, &[given, kept].concat())?;
        }
        changes_any |= self.authorize_change(checks, path, old, new)?;
        match inquiry.one(Action::SetProperty, Part::Properties, location) {
            verdict if verdict.is_permit() => Ok(()),
            _ if changes_any => {
                let question = inquiry.question(Action::SetProperty, Part::Properties, location);
                checks.enforce(Verdict::permit(&question, "entries allow each property's change"))
            }
            // It would still stamp the resource, which no right over a single property covers.
            denial => checks.enforce(denial),
        }
    }

    fn authorize_change(
        &self,
        checks: &dyn Checks,
        path: &ResourcePath,
        old: Option<&Resource>,
        new: &Resource,
    ) -> Result<bool, Error> {
        let (inquiry, location) = (checks.inquiry(), checks.locate(path)?);
        let denial = |cause: Fault| checks.failure(Action::SetProperty, path, &cause);
        let Some(rights) = self.rights_at(inquiry, &location, Some(new)).map_err(denial)? else {
            return Ok(false);
        };
        let meter = inquiry.caller.meter();
        meter.build_triples(path, new)?;
        let changes = match old {
            // A new binary's MIME type and file name are part of the node.
            None => rights.may_change(path, &[], &Vec::from_iter(new.properties.triples(path))),
            Some(old) => {
                if self.is_retyped(inquiry.tree, path, old, new, &meter).map_err(denial)? {
                    checks.require(Action::ModifyAccessControl, Part::Properties, &location)?;
                }
                rights.may_change(path, &old.triples(path), &new.triples(path))
            }
        };
        changes.map_err(|cause| denial(cause.into()))
    }

    /// A copy or a move must not carry a hidden property to where it shows, add a protected one, or
    /// put a resource under the read policy, which no deny outranks.
    fn authorize_carrying(
        &self,
        checks: &dyn Checks,
        from: &Location<'_>,
        resource: &Resource,
        to: &ResourcePath,
    ) -> Result<(), Error> {
        let (inquiry, settings) = (checks.inquiry(), &self.definitions.settings);
        let concealed = (self.concealed(inquiry, from))
            .map_err(|cause| checks.failure(Action::SetProperty, from.path(), &cause))?;
        if concealed.is_some_and(|it| !it.is_empty()) {
            let cause = "one of its properties is hidden from the caller";
            return Err(checks.failure(Action::Read, from.path(), &cause));
        }
        if settings.is_read_path(to) && !settings.is_read_path(from.path()) {
            let verdict = inquiry.one(Action::ModifyAccessControl, Part::Properties, from);
            if !verdict.is_permit() {
                return checks.enforce(verdict);
            }
        }
        self.authorize_change(checks, to, None, resource).map(drop)
    }
}
