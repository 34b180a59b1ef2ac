//! What the guard enforces for WebAC and Oak beyond asking the delegate: Control for whatever alters
//! a WebAC grant, and Oak's entries on single properties.

use std::collections::{BTreeSet, HashSet};
use std::fmt::Display;

use doorward_finders::{Action, Allowance, Part};
use doorward_repository::oxrdf::Triple;
use doorward_repository::{
    Descendants, Draft, Location, Resource, ResourcePath, Transaction, Tree,
};

use super::reliance::Say;
use super::{Checker, Guard, Relied};
use crate::oak::{Concealed, Oak, PropertyRights};
use crate::{AclModel, Error, Reliance, Verdict};

/// What becomes of the values of a hidden property to which a write gives a value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Hidden {
    /// An update adds to them.
    Kept,
    /// A replacement takes their place.
    Replaced,
}

impl Guard {
    /// The WebAC ACL that governs `path`, its own or inherited, for a `Link: rel="acl"` header. None if
    /// WebAC has no say there. This is not authorized: tell only a caller who may read the resource.
    pub fn webac_acl(&self, path: &ResourcePath) -> Option<ResourcePath> {
        let state = self.state.load();
        let (tree, authority) = (&state.snapshot, &state.authority);
        let counts_at =
            |at: Option<&Location<'_>>| authority.reliance(AclModel::WebAc, at) != Reliance::None;
        let counts = counts_at(None) && counts_at(Some(&tree.locate(path).ok()?));
        counts.then(|| authority.policies().webac().acl_of(tree, path))?
    }
}

impl<'a> Checker<'a> {
    pub(super) fn oak(&self) -> &'a Oak {
        self.state.authority.policies().oak()
    }

    fn uses(&self, model: AclModel) -> bool {
        !self.inquiry.caller.is_administrator()
            && self.state.authority.reliance(model, None) != Reliance::None
    }

    /// A denial that did not come from the delegate, shown to the observer like any other.
    pub(super) fn failure(
        &self,
        action: Action,
        path: &ResourcePath,
        cause: impl Display,
    ) -> Error {
        match self.inquiry.caller.afford(Allowance::status) {
            Ok(()) => Box::new(self.session.observed(Verdict::failed(action, path, cause))).into(),
            Err(exceeded) => exceeded.into(),
        }
    }

    /// Where the change needs Control for a WebAC link or class, and who relies on the ACLs and groups
    /// that it alters.
    pub(super) fn webac_controlled(
        &self,
        draft: &Draft,
    ) -> Result<(BTreeSet<ResourcePath>, Relied), Error> {
        if !self.uses(AclModel::WebAc) {
            return Ok(Default::default());
        }
        let (authority, tree) = (&self.state.authority, &self.state.snapshot);
        let failed =
            |cause| self.failure(Action::ModifyAccessControl, &ResourcePath::root(), cause);
        let meter = self.inquiry.caller.meter();
        let (controlled, mut relied) =
            authority.policies().webac().controlled_by(draft, tree, &meter).map_err(failed)?;
        // A link is judged when it comes to have a say. Until then it holds nothing still.
        let say = Say::new(authority, tree, &meter);
        for users in relied.values_mut() {
            *users = say.among(std::mem::take(users))?;
        }
        relied.retain(|_, users| !users.is_empty());
        Ok((controlled, relied))
    }

    /// A move must not be a way to put a resource under other authorizations or entries.
    pub(super) fn authorize_acl_regoverning(
        &self,
        source: &Location<'a>,
        to: &ResourcePath,
        transaction: &Transaction<'_>,
    ) -> Result<(), Error> {
        let (webac, oak) = (self.uses(AclModel::WebAc), self.uses(AclModel::Oak));
        if !webac && !oak {
            return Ok(());
        }
        let (tree, next_tree): (_, &dyn Tree) = (self.inquiry.tree, transaction.snapshot());
        let now = &self.state.authority.policies().acls;
        let next = now.after(transaction.changes(), transaction.snapshot(), self.inquiry.caller);
        // An index that was not paid for would be loaded afresh, at nobody's expense.
        self.inquiry.caller.afford(Allowance::status)?;
        let after = Descendants::and_self(next_tree, next_tree.locate(to)?);
        let mut any_changes = false;
        for (old, new) in Descendants::and_self(tree, source.clone()).zip(after) {
            let (old, new) = (old?, new?);
            let (from, to) = ((tree, &old), (next_tree, &new));
            self.inquiry.caller.afford(Allowance::check)?;
            let meter = self.inquiry.caller.meter();
            if (webac && now.webac.governs_alike(from, &next.webac, to, &meter) != Ok(true))
                || (oak && now.oak.governs_alike(from, &next.oak, to, &meter) != Ok(true))
            {
                any_changes = true;
                let verdict = self.inquiry.one(Action::ModifyAccessControl, Part::Properties, &old);
                if !verdict.is_permit() {
                    return self.enforce(verdict);
                }
            }
        }
        match any_changes {
            true => self.require(Action::ModifyAccessControl, Part::Properties, source),
            false => Ok(()),
        }
    }

    /// The rights over the properties that `resource` has, or would have, at `location`.
    fn property_rights<'r>(
        &'r self,
        location: &'r Location<'_>,
        resource: Option<&'r Resource>,
    ) -> Result<Option<PropertyRights<'r>>, Error> {
        let authority = &self.state.authority;
        (authority.property_rights(self.inquiry.tree, self.inquiry.caller, location, resource))
            .map_err(|cause| self.failure(Action::SetProperty, location.path(), cause))
    }

    /// Demands `set_property`, unless entries may let the caller change single properties, which
    /// [`authorize_properties`](Self::authorize_properties) then judges one by one.
    pub(super) fn authorize_some_change(&self, path: &ResourcePath) -> Result<Location<'a>, Error> {
        let location = self.locate(path)?;
        let verdict = self.inquiry.one(Action::SetProperty, Part::Properties, &location);
        let may_change_some = !verdict.is_permit()
            && self.state.authority.reliance(AclModel::Oak, Some(&location)) == Reliance::Decides
            && self
                .property_rights(&location, location.resource())
                .is_ok_and(|rights| rights.is_some_and(|rights| rights.may_change_some()));
        if !may_change_some {
            self.enforce(verdict)?;
        }
        Ok(location)
    }

    /// Whether entries can hide properties of the resource from the caller.
    pub(super) fn may_hide_properties(&self, location: &Location<'_>) -> Result<bool, Error> {
        let rights = self.property_rights(location, location.resource())?;
        let may_hide = rights.is_some_and(|rights| rights.may_hide());
        Ok(self.inquiry.caller.afford(Allowance::status).map(|()| may_hide)?)
    }

    /// What the caller may not read of the resource.
    pub(super) fn concealed(&self, location: &Location<'_>) -> Result<Concealed, Error> {
        let rights = self.property_rights(location, location.resource())?;
        Ok(rights.map(|rights| rights.concealed(location.path())).transpose()?.unwrap_or_default())
    }

    /// Those of the resource's `triples` that the caller may read.
    pub(super) fn visible_triples(
        &self,
        location: &Location<'_>,
        mut triples: Vec<Triple>,
    ) -> Result<Vec<Triple>, Error> {
        let concealed = self.concealed(location)?;
        triples.retain(|triple| !concealed.covers(triple));
        Ok(triples)
    }

    /// Gives `resource` the `triples`, and keeps the properties that the caller could not know of.
    pub(super) fn set_visible_triples(
        &self,
        location: &Location<'_>,
        resource: &mut Resource,
        triples: Vec<Triple>,
        hidden: Hidden,
    ) -> Result<(), Error> {
        let (path, old) = (location.path(), location.resource());
        resource.set_triples(path, &triples)?;
        let Some((rights, before)) = self.property_rights(location, old)?.zip(old) else {
            return self.authorize_properties(path, old, resource).map(drop);
        };
        let mut changes_any = false;
        if rights.may_hide() {
            // Only the stored spelling tells which hash URI a blank node or an IRI stands for. A binary's
            // MIME type, which it keeps if none is given, counts only if it was.
            let stated: HashSet<_> = triples.iter().map(|own| &own.predicate).collect();
            let mut given = resource.triples(path);
            given.retain(|own| stated.contains(&own.predicate));
            let (stored, concealed) = (before.triples(path), rights.concealed(path)?);
            let blind = (rights.may_write_blindly(path, (&stored, &concealed), &given))
                .map_err(|cause| self.failure(Action::SetProperty, path, cause))?;
            let replaced = if hidden == Hidden::Replaced { blind.hidden } else { HashSet::new() };
            let kept = concealed.kept(path, &stored, &replaced);
            changes_any = blind.writes_any;
            resource.set_triples(path, &[given, kept].concat())?;
        }
        changes_any |= self.authorize_properties(path, old, resource)?;
        match self.inquiry.one(Action::SetProperty, Part::Properties, location) {
            verdict if verdict.is_permit() => Ok(()),
            _ if changes_any => {
                let question =
                    self.inquiry.question(Action::SetProperty, Part::Properties, location);
                self.enforce(Verdict::permit(&question, "entries allow each property's change"))
            }
            // It would still stamp the resource, which no right over a single property covers.
            denial => self.enforce(denial),
        }
    }

    /// Demands the privilege for each property that differs between `old` and `new`, and tells whether
    /// any was judged.
    pub(super) fn authorize_properties(
        &self,
        path: &ResourcePath,
        old: Option<&Resource>,
        new: &Resource,
    ) -> Result<bool, Error> {
        if !self.uses(AclModel::Oak) {
            return Ok(false);
        }
        let location = self.locate(path)?;
        let Some(rights) = self.property_rights(&location, Some(new))? else { return Ok(false) };
        let denial = |cause| self.failure(Action::SetProperty, path, cause);
        self.inquiry.caller.meter().build_triples(path, new)?;
        let Some(old) = old else {
            // A new binary's MIME type and file name are part of the node.
            let triples: Vec<_> = new.properties.triples(path).collect();
            return rights.may_change(path, &[], &triples).map_err(denial);
        };
        let meter = self.inquiry.caller.meter();
        let is_retyped = self.oak().is_retyped(self.inquiry.tree, path, old, new, &meter);
        if is_retyped.map_err(|cause| denial(cause.to_string()))? {
            self.require(Action::ModifyAccessControl, Part::Properties, &location)?;
        }
        rights.may_change(path, &old.triples(path), &new.triples(path)).map_err(denial)
    }

    /// A copy or a move must not carry a hidden property to where it shows, add a protected one, or
    /// put a resource under the read policy, which no deny outranks.
    pub(super) fn authorize_carrying(
        &self,
        from: &Location<'_>,
        resource: &Resource,
        to: &ResourcePath,
    ) -> Result<(), Error> {
        if !self.uses(AclModel::Oak) {
            return Ok(());
        }
        if !self.concealed(from)?.is_empty() {
            let cause = "one of its properties is hidden from the caller";
            return Err(self.failure(Action::Read, from.path(), cause));
        }
        let settings = &self.oak().definitions.settings;
        if settings.is_read_path(to) && !settings.is_read_path(from.path()) {
            let verdict = self.inquiry.one(Action::ModifyAccessControl, Part::Properties, from);
            if !verdict.is_permit() {
                return self.enforce(verdict);
            }
        }
        self.authorize_properties(to, None, resource).map(drop)
    }
}
