//! What a change means for access control.
//!
//! These checks read the finished change set, not the operation that made it, so no route to a change
//! can go round them.

use std::cell::LazyCell;
use std::collections::HashSet;

use doorward_engine::{PolicyErrorKind, Text, Value};
use doorward_finders::{Action, Exceeded, Part, PolicyFault, StoredPolicies};
use doorward_repository::draft::Draft;
use doorward_repository::oxrdf::{Term, Triple};
use doorward_repository::vocabulary::{MIME_TYPE, RIGHTS_METADATA, TYPE};
use doorward_repository::{Change, Resource, ResourcePath, canonical_iri};

use super::Checker;
use super::edit::Done;
use crate::authority::{Conflict, Error, Policies, Policy, changes_content};

impl Checker<'_> {
    /// Demands `modify_access_control` wherever the change alters what decides access, and keeps
    /// policies in use from being removed.
    ///
    /// Deleting a resource takes its roles, link, rights and protected triples with it, and needs no
    /// more than `remove` if nothing is left for them to govern.
    pub(super) fn authorize_side_effects(&self, draft: &Draft, done: &Done) -> Result<(), Error> {
        let (next, policies) = (draft.snapshot(), self.state.authority.policies());
        let (mut governed, mut relied) = self.linked_rules_altered(draft)?;
        let meter = self.inquiry.caller.meter();
        for (path, change) in draft.changes().iter() {
            let alters_controls = match (change.old_resource(), change.new_resource()) {
                (old, Some(new)) => self.alters_controls(path, old, new)?,
                (Some(old), None) => self.governs_others(path, old)?,
                (None, None) => false,
            };
            if alters_controls {
                governed.insert(path.clone());
            }
            if alters_rights(path, change)
                && let Some(object) = path.parent().filter(|parent| next.stored(parent).is_some())
            {
                governed.extend([path.clone(), object]);
            }
            if changes_content(change) {
                for policy in
                    policies.built_from(path).filter(|policy| policies.is_in_use(policy, next))
                {
                    change.new_resource().ok_or(Conflict::PolicyInUse)?;
                    relied
                        .entry(path.clone())
                        .or_default()
                        .extend(self.users_of_policy(policy, &meter)?);
                }
            }
        }
        if let Done::Subtree(top) = done {
            governed = governed
                .into_iter()
                .map(|path| if path.is_within(top) { top.clone() } else { path })
                .collect();
        }
        governed.append(&mut self.controls_over(relied)?);
        self.inquiry.visit(governed.len())?;
        governed
            .iter()
            .try_for_each(|path| self.require_at(Action::ModifyAccessControl, path).map(drop))
    }

    fn alters_controls(
        &self,
        path: &ResourcePath,
        old: Option<&Resource>,
        new: &Resource,
    ) -> Result<bool, Exceeded> {
        let Some(old) = old else {
            return Ok(new.is_controlled() || !self.protected_triples(path, new)?.is_empty());
        };
        let mime_type = |resource: &Resource| {
            resource.binary.as_ref().map(|binary| Text::from(binary.mime_type.essence()))
        };
        Ok((&old.roles, &old.policy, &old.acl) != (&new.roles, &new.policy, &new.acl)
            || (!has_the_triples_of(old, new)
                && self.protected_triples(path, old)? != self.protected_triples(path, new)?)
            || (mime_type(old) != mime_type(new)
                && self.protected().contains(&spelling(MIME_TYPE))))
    }

    /// Whether a query may read one of its protected triples to decide on another resource.
    fn governs_others(&self, path: &ResourcePath, resource: &Resource) -> Result<bool, Exceeded> {
        let Some(queries) = &self.state.config.sparql else { return Ok(false) };
        Ok(self.protected_triples(path, resource)?.iter().any(|triple| {
            queries.values().any(|query| query.reads_of_others(triple.predicate.as_str()))
        }))
    }

    fn protected_triples(
        &self,
        path: &ResourcePath,
        resource: &Resource,
    ) -> Result<HashSet<Triple>, Exceeded> {
        let protected = self.protected();
        if protected.is_empty() {
            return Ok(HashSet::new());
        }
        self.inquiry.caller.meter().spend(resource.written_size(path) as usize / 8)?;
        let is_listed = |iri: &str| protected.contains(&spelling(iri));
        let is_protected = |triple: &Triple| match (triple.predicate.as_str(), &triple.object) {
            (predicate, _) if is_listed(predicate) => true,
            (TYPE, Term::NamedNode(class)) => is_listed(class.as_str()),
            // Policies see the text of literals and IRIs alike.
            (TYPE, Term::Literal(class)) => is_listed(class.value().trim()),
            _ => false,
        };
        // The stated triples can be large when they are written out, so they are not all held at once.
        let mut described = resource.clone();
        let stated = std::mem::take(&mut described.properties).into_triples(path);
        Ok(described.triples(path).into_iter().chain(stated).filter(is_protected).collect())
    }

    fn protected(&self) -> Vec<Value> {
        self.state.config.protected.iter().flatten().map(|iri| spelling(iri)).collect()
    }

    /// Refuses a new link to a broken policy, and new content that breaks one in use. `next` holds the
    /// policies as they would be.
    pub(super) fn check_policies(&self, draft: &Draft, next: &Policies) -> Result<(), Error> {
        let current = self.state.authority.policies();
        for (path, change) in draft.changes().iter() {
            let Some(new) = change.new_resource() else { continue };
            let old_link = change.old_resource().and_then(|old| old.policy.as_ref());
            let linked = new.policy.as_ref().filter(|&link| Some(link) != old_link);
            // An import can leave a policy broken in several files, which are then mended one at a time.
            let must_work = |&policy: &&ResourcePath| {
                changes_content(change)
                    && (policy == path || current.get(policy).is_some_and(|was| was.pdp().is_ok()))
            };
            let is_sound = LazyCell::new(|| {
                let stored = self.stored_policies(draft);
                stored.compile(path, current.library()).0.is_ok()
            });
            // Otherwise a reference that pins a version would let one collection hold a file still for
            // all. The policy that breaks denies everything until its keeper mends it.
            let gives_way = |policy: &ResourcePath| {
                next.get(policy).is_some_and(|it| it.pdp().is_err())
                    && policy != current.default_policy().path()
                    && (self.inquiry.caller.is_administrator() || self.trustee(path).is_some())
                    && self.collection_of(policy) != self.collection_of(path)
                    && *is_sound
            };
            for policy in current
                .built_from(path)
                .filter(|policy| must_work(policy) && !gives_way(policy))
                .chain(linked)
                .filter_map(|policy| next.get(policy))
            {
                if let Err(fault) = policy.pdp() {
                    return Err(self.refusal(draft, path, change, policy, fault));
                }
            }
        }
        Ok(())
    }

    fn stored_policies<'d>(&'d self, draft: &'d Draft) -> StoredPolicies<'d> {
        StoredPolicies::new(draft.snapshot()).within(self.inquiry.caller.allowance())
    }

    fn refusal(
        &self,
        draft: &Draft,
        path: &ResourcePath,
        change: &Change,
        policy: &Policy,
        fault: &PolicyFault,
    ) -> Error {
        let is_upload = |source: &ResourcePath| source == path && changes_content(change);
        if policy.sources().iter().any(is_upload)
            && let Err(own @ PolicyFault::Broken(errors)) =
                &self.stored_policies(draft).document(path)
        {
            // These quote only what the caller sent.
            return match errors.iter().any(|error| error.kind() == PolicyErrorKind::Syntax) {
                true => Error::Invalid(own.to_string()),
                false => Conflict::BrokenPolicy(own.to_string()).into(),
            };
        }
        let may_read = |source: &ResourcePath| {
            is_upload(source)
                || self.locate(source).is_ok_and(|at| {
                    self.inquiry
                        .one(Action::Read, Part::of(Action::Read, at.resource()), &at)
                        .is_permit()
                })
        };
        let diagnostics = match fault {
            PolicyFault::Broken(errors) if errors.iter().all(|error| is_own_type_fault(error, path, is_upload(path))) => fault.to_string(),
            _ if policy.sources().iter().all(may_read) => fault.to_string(),
            _ => "it and all that it refers to must exist, compile and be stored rather than projected".to_owned(),
        };
        Conflict::BrokenPolicy(diagnostics).into()
    }
}

/// An XACML 3.0 policy sees text in NFC, where even a Kelvin sign is a K.
fn spelling(iri: &str) -> Value {
    Value::from(&*canonical_iri(iri)).normalized()
}

fn has_the_triples_of(old: &Resource, new: &Resource) -> bool {
    old.properties == new.properties && old.binary.is_none() && new.binary.is_none()
}

/// Whether `error` is about the uploaded file alone, and so quotes no other.
fn is_own_type_fault(
    error: &doorward_engine::PolicyError,
    path: &ResourcePath,
    uploaded: bool,
) -> bool {
    uploaded
        && error.kind() == PolicyErrorKind::Type
        && error.location().source().name() == path.as_str()
}

/// Whether a `rightsMetadata` binary is created, removed, or changed in anything but its controls.
fn alters_rights(path: &ResourcePath, change: &Change) -> bool {
    let properties = |resource: Option<&Resource>| {
        resource.filter(|r| r.is_binary()).map(|r| r.properties.clone())
    };
    path.name() == RIGHTS_METADATA
        && (changes_content(change)
            || properties(change.old_resource()) != properties(change.new_resource()))
}
