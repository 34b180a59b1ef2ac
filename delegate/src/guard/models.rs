//! Enforcing the protections of the models that have a say. None binds an administrator.

use std::collections::BTreeSet;

use doorward_finders::{Action, Allowance, Part};
use doorward_repository::draft::Draft;
use doorward_repository::oxrdf::Triple;
use doorward_repository::{Descendants, Location, Resource, ResourcePath, Transaction, Tree};

use super::Checker;
use crate::authority::{AccessModel, Concealed, Error, Fault, Hidden, Relied};

impl<'a> Checker<'a> {
    fn binding_models(&self) -> impl Iterator<Item = &'a dyn AccessModel> + use<'a> {
        let is_bound = !self.inquiry.caller.is_administrator();
        self.inquiry.authority.models_in_use(None).filter(move |_| is_bound)
    }

    /// The denial for linked rules that cannot be read.
    pub(super) fn unreadable_rules(&self, cause: Fault) -> Error {
        self.failure(Action::ModifyAccessControl, &ResourcePath::root(), cause)
    }

    /// The resources that the change puts under other linked rules, and who relies on those that it
    /// alters.
    pub(super) fn linked_rules_altered(
        &self,
        draft: &Draft,
    ) -> Result<(BTreeSet<ResourcePath>, Relied), Error> {
        let (mut governed, mut relied) = (BTreeSet::new(), Relied::new());
        for rules in self.binding_models().filter_map(AccessModel::linked_rules) {
            let altered = rules.altered_by(self.state, draft, self.inquiry.caller);
            let (mut paths, sources) = altered.map_err(|cause| self.unreadable_rules(cause))?;
            governed.append(&mut paths);
            for (source, mut users) in sources {
                relied.entry(source).or_default().append(&mut users);
            }
        }
        Ok((governed, relied))
    }

    /// A move must not be a way to put a resource under other rules of a model.
    pub(super) fn authorize_acl_regoverning(
        &self,
        source: &Location<'a>,
        to: &ResourcePath,
        transaction: &Transaction<'_>,
    ) -> Result<(), Error> {
        let (models, caller) = (Vec::from_iter(self.binding_models()), self.inquiry.caller);
        if models.is_empty() {
            return Ok(());
        }
        let (tree, next_tree): (_, &dyn Tree) = (self.inquiry.tree, transaction.snapshot());
        let now = &self.state.authority.policies().models;
        let next = now.after(transaction.changes(), transaction.snapshot(), caller);
        let after = Descendants::and_self(next_tree, next_tree.locate(to)?);
        let mut any_changes = false;
        for (old, new) in Descendants::and_self(tree, source.clone()).zip(after) {
            // This also keeps an index that was not paid for from being loaded afresh.
            caller.afford(Allowance::check)?;
            let (old, new, meter) = (old?, new?, caller.meter());
            let (from, to) = ((tree, &old), (next_tree, &new));
            if models.iter().any(|model| model.governs_alike(from, &next, to, &meter) != Ok(true)) {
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

    /// Demands `set_property`, unless a model may let the caller change single properties, which it
    /// then judges one by one.
    pub(super) fn authorize_some_change(&self, path: &ResourcePath) -> Result<Location<'a>, Error> {
        let (location, inquiry) = (self.locate(path)?, &self.inquiry);
        let verdict = inquiry.one(Action::SetProperty, Part::Properties, &location);
        let may_change_some = !verdict.is_permit()
            && inquiry.property_rules().is_some_and(|it| it.may_change_some(inquiry, &location));
        if !may_change_some {
            self.enforce(verdict)?;
        }
        Ok(location)
    }

    /// What the caller may not read of the resource. None if no property could be hidden.
    pub(super) fn concealed(&self, location: &Location<'_>) -> Result<Option<Concealed>, Error> {
        let Some(rules) = self.inquiry.property_rules() else { return Ok(None) };
        let concealed = rules.concealed(&self.inquiry, location);
        concealed.map_err(|cause| self.failure(Action::SetProperty, location.path(), cause))
    }

    /// Those of the resource's `triples` that the caller may read.
    pub(super) fn visible_triples(
        &self,
        location: &Location<'_>,
        mut triples: Vec<Triple>,
    ) -> Result<Vec<Triple>, Error> {
        if let Some(concealed) = self.concealed(location)? {
            triples.retain(|triple| !concealed.covers(triple));
        }
        Ok(triples)
    }

    /// Gives `resource` the `triples`, and keeps the properties that the caller could not know of.
    pub(super) fn set_visible_triples(
        &self,
        location: &Location<'_>,
        resource: &mut Resource,
        triples: &[Triple],
        hidden: Hidden,
    ) -> Result<(), Error> {
        // Packing is bounded by the size of the body, and the rules' work by steps.
        self.untimed(|| resource.set_triples(location.path(), triples))?;
        let Some(rules) = self.inquiry.property_rules() else { return Ok(()) };
        self.untimed(|| rules.authorize_triples(self, location, resource, triples, hidden))
    }

    /// Demands the right to each property that differs between `old` and `new`.
    pub(super) fn authorize_properties(
        &self,
        path: &ResourcePath,
        old: Option<&Resource>,
        new: &Resource,
    ) -> Result<(), Error> {
        let rules = self.inquiry.property_rules();
        rules.map_or(Ok(()), |it| it.authorize_change(self, path, old, new).map(drop))
    }

    /// Demands the rights to copy or move the properties of `resource`.
    pub(super) fn authorize_carrying(
        &self,
        from: &Location<'_>,
        resource: &Resource,
        to: &ResourcePath,
    ) -> Result<(), Error> {
        let rules = self.inquiry.property_rules();
        rules.map_or(Ok(()), |it| it.authorize_carrying(self, from, resource, to))
    }
}
