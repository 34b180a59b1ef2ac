//! The steps that creating, replacing, updating and deleting are made of, each with its rights.

use std::borrow::Cow;
use std::collections::HashSet;
use std::sync::Arc;

use doorward_finders::{Action, Part};
use doorward_repository::oxrdf::{NamedOrBlankNode, Term, Triple};
use doorward_repository::vocabulary::{CONTAINS, is_managed};
use doorward_repository::{Location, Resource, ResourcePath, Transaction};

use super::edit::Done;
use super::{Body, Checker};
use crate::authority::{Conflict, Error, Hidden, existing, writable};

/// The most resources whose removal counts as small.
const FEW_RESOURCES: usize = 1000;

impl<'a> Checker<'a> {
    pub(super) fn authorize_removal(&self, location: &Location<'a>) -> Result<(), Error> {
        self.require_subtree(Action::Remove, location)?;
        let parent = location.path().parent().ok_or(Conflict::Root)?;
        self.require_at(Action::RemoveChildNodes, &parent).map(drop)
    }

    /// A change set lists all that is removed, so a large removal takes turns with other large requests.
    /// None is refused for its size, since removing is how room is made.
    pub(super) fn wait_to_remove(&self, top: &ResourcePath) {
        if let Some(allowance) = self.inquiry.caller.allowance()
            && self.state.snapshot.entries(top).nth(FEW_RESOURCES).is_some()
        {
            allowance.wait_as_large();
        }
    }

    /// Also makes sure that the path is free.
    pub(super) fn authorize_creation(&self, path: &ResourcePath) -> Result<Location<'a>, Error> {
        let location = self.require_at(Action::AddNode, path)?;
        vacant(&location)?;
        for parent in std::iter::successors(path.parent(), ResourcePath::parent) {
            match self.state.snapshot.stored(&parent) {
                Some(resource) if resource.is_binary() => {
                    return Err(Conflict::NotAContainer.into());
                }
                Some(_) => break,
                None => drop(self.require_at(Action::AddNode, &parent)?),
            }
        }
        Ok(location)
    }

    pub(super) fn authorize_put(&self, path: &ResourcePath) -> Result<Location<'a>, Error> {
        let location = self.locate(path)?;
        if location.resource().is_none() {
            return self.authorize_creation(path);
        }
        match Part::of(Action::SetProperty, location.resource()) {
            Part::Content => self.require(Action::SetProperty, Part::Content, &location)?,
            Part::Properties => drop(self.authorize_some_change(path)?),
        }
        writable(&location)?;
        Ok(location)
    }

    /// The new child's path, if the precondition holds for its parent.
    pub(super) fn authorize_child_if_allowed(
        &self,
        parent: &ResourcePath,
        slug: Option<&str>,
    ) -> Result<ResourcePath, Error> {
        let (path, parent) = self.authorize_child(parent, slug)?;
        self.precondition(parent.resource()).map(|()| path)
    }

    pub(super) fn update(
        &self,
        transaction: &mut Transaction<'_>,
        path: &ResourcePath,
        update: impl FnOnce(Vec<Triple>) -> Result<Vec<Triple>, Error>,
    ) -> Result<Done, Error> {
        let location = self.authorize_some_change(path)?;
        let old = self.target(&location)?;
        self.reserve_triples(path, old)?;
        let managed = self.visible_triples(&location, old.managed_triples(path))?;
        let triples = self.visible_triples(&location, old.all_triples(path))?;
        let triples = self.untimed(|| update(triples))?;
        if let Some(removed) = managed.iter().find(|triple| !triples.contains(triple)) {
            return Err(Conflict::ManagedTriple(removed.to_string()).into());
        }
        transaction.put(path, self.with_triples(path, Some(old), triples.into(), Hidden::Kept)?)?;
        Ok(Done::At(path.clone()))
    }

    /// Pays for holding the triples of `resource` as they read at `path`.
    pub(super) fn reserve_triples(
        &self,
        path: &ResourcePath,
        resource: &Resource,
    ) -> Result<(), Error> {
        Ok(self.inquiry.caller.afford(|it| it.reserve(resource.written_size(path)))?)
    }

    /// The new child's path, and its parent.
    pub(super) fn authorize_child(
        &self,
        parent: &ResourcePath,
        slug: Option<&str>,
    ) -> Result<(ResourcePath, Location<'a>), Error> {
        let is_free = |path: &ResourcePath| {
            self.locate(path).is_ok_and(|at| at.resource().is_none() && at.tombstone().is_none())
        };
        let path = match slug.and_then(|slug| parent.child(slug).ok()).filter(is_free) {
            Some(path) => path,
            None => parent
                .child(&uuid::Uuid::new_v4().to_string())
                .map_err(doorward_repository::Error::from)?,
        };
        vacant(&self.require_at(Action::AddNode, &path)?)?;
        let parent = self.locate(parent)?;
        if existing(&parent)?.is_binary() {
            return Err(Conflict::NotAContainer.into());
        }
        Ok((path, parent))
    }

    pub(super) fn write(
        &self,
        transaction: &mut Transaction<'_>,
        path: &ResourcePath,
        old: Option<&Resource>,
        body: &Body,
    ) -> Result<Done, Error> {
        old.map_or(Ok(()), |old| self.reserve_triples(path, old))?;
        let resource = match (body, old, old.and_then(|old| old.binary.as_deref())) {
            (Body::Triples(triples), _, None) => {
                self.with_triples(path, old, triples.into(), Hidden::Replaced)?
            }
            (Body::Binary(binary), None, _) => Resource::binary(binary.clone()),
            (Body::Binary(binary), Some(old), Some(previous)) => {
                let mut binary = binary.clone();
                binary.file_name = binary.file_name.or_else(|| previous.file_name.clone());
                let mut resource = old.clone();
                resource.binary = Some(Arc::new(binary));
                self.authorize_properties(path, Some(old), &resource)?;
                resource
            }
            _ => return Err(Conflict::WrongKind.into()),
        };
        transaction.put(path, resource)?;
        Ok(Done::At(path.clone()))
    }

    /// `old`, or a new container, with `triples`, less the managed ones that already hold.
    pub(super) fn with_triples(
        &self,
        path: &ResourcePath,
        old: Option<&Resource>,
        mut triples: Cow<'_, [Triple]>,
        hidden: Hidden,
    ) -> Result<Resource, Error> {
        let mut resource = old.cloned().unwrap_or_default();
        let location = self.locate(path)?;
        // Repeating a hidden one is refused like any other, so that a guess reveals nothing.
        let managed = self.visible_triples(&location, resource.managed_triples(path))?;
        let managed: HashSet<_> = managed.into_iter().collect();
        // A body is kept for a further attempt, and is too large to copy without need.
        if triples.iter().any(is_managed) {
            triples.to_mut().retain(|triple| {
                !(is_managed(triple)
                    && (managed.contains(triple) || self.lists_child(path, triple)))
            });
        }
        self.set_visible_triples(&location, &mut resource, &triples, hidden)?;
        Ok(resource)
    }

    /// Whether `triple` is an `ldp:contains` that the caller would see, so that trying one reveals no
    /// hidden child.
    fn lists_child(&self, parent: &ResourcePath, triple: &Triple) -> bool {
        let (NamedOrBlankNode::NamedNode(subject), CONTAINS, Term::NamedNode(object)) =
            (&triple.subject, triple.predicate.as_str(), &triple.object)
        else {
            return false;
        };
        let path = |iri: &str| ResourcePath::from_iri(iri).ok();
        let child = path(object.as_str()).filter(|child| child.parent().as_ref() == Some(parent));
        let located = child.map(|child| self.inquiry.tree.locate(&child));
        path(subject.as_str()).as_ref() == Some(parent)
            && self.inquiry.visible(located.into_iter()).is_ok_and(|seen| !seen.is_empty())
    }
}

pub(super) fn vacant(location: &Location<'_>) -> Result<(), Error> {
    writable(location)?;
    location.resource().map_or(Ok(()), |_| Err(Conflict::Exists.into()))
}
