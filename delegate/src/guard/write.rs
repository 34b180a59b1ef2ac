//! Creating, replacing, updating and deleting.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Instant;

use doorward_finders::{Action, Part};
use doorward_repository::oxrdf::{NamedOrBlankNode, Term, Triple};
use doorward_repository::vocabulary::{CONTAINS, is_managed};
use doorward_repository::{Binary, Location, Resource, ResourcePath, Transaction};

use super::acl_protection::Hidden;
use super::edit::Done;
use super::{Checker, Session, Version, existing, writable};
use crate::{Conflict, Error};

/// The most resources whose removal counts as small.
const FEW_RESOURCES: usize = 1000;

/// What a resource is made from.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Body {
    /// A container's triples, with `info:fedora/...` IRIs. Those that the repository manages may be
    /// left out or repeated as they are.
    Triples(Vec<Triple>),
    /// A binary's content, from [`Guard::upload`](crate::Guard::upload) or from memory.
    Binary(Binary),
}

impl Body {
    /// A container without properties.
    pub fn empty() -> Self {
        Self::Triples(Vec::new())
    }
}

/// A change that is durable and in effect.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Written {
    /// The resource that was written or deleted; for a copy or move, the destination.
    pub path: ResourcePath,
    /// Whether it is new.
    pub created: bool,
    /// Its version now; none if it was deleted.
    pub version: Option<Version>,
    /// The repository's revision now.
    pub revision: u64,
}

impl Session<'_> {
    /// Creates a resource and any missing parents. Needs `add_node` on each new path.
    pub fn create(&self, path: &ResourcePath, body: Body) -> Result<Written, Error> {
        self.edit(|checker, transaction| {
            checker.authorize_creation(path)?;
            checker.precondition(None)?;
            checker.write(transaction, path, None, &body)
        })
    }

    /// Creates a child of the container `parent`, called `slug` if that is a free and valid name, and
    /// by a new UUID otherwise. `body` is given the path, as the base for relative IRIs. It is called
    /// again if another write takes that path first.
    pub fn add_child(
        &self,
        parent: &ResourcePath,
        slug: Option<&str>,
        body: impl Fn(&ResourcePath) -> Result<Body, Error>,
    ) -> Result<Written, Error> {
        let mut made: Option<(ResourcePath, Body)> = None;
        self.edit(|checker, transaction| {
            let slug = made.as_ref().map(|(path, _)| path.name()).or(slug);
            let path = checker.authorize_child_if_allowed(parent, slug)?;
            let body = match made.take().filter(|(earlier, _)| *earlier == path) {
                Some((_, body)) => body,
                None => body(&path)?,
            };
            let (path, body) = made.insert((path, body));
            checker.write(transaction, path, None, body)
        })
    }

    /// As [`add_child`](Self::add_child), for a `body` that can be called only once. Other writers wait
    /// while it runs.
    pub fn create_child(
        &self,
        parent: &ResourcePath,
        slug: Option<&str>,
        body: impl FnOnce(&ResourcePath) -> Result<Body, Error>,
    ) -> Result<Written, Error> {
        self.edit_once(|checker, transaction| {
            let path = checker.authorize_child_if_allowed(parent, slug)?;
            checker.write(transaction, &path, None, &body(&path)?)
        })
    }

    /// Creates the resource as [`create`](Self::create) does, or with `set_property`, replaces a
    /// container's triples or a binary's content. Children, roles and a binary's properties stay.
    pub fn put(&self, path: &ResourcePath, body: Body) -> Result<Written, Error> {
        self.edit(|checker, transaction| {
            let location = checker.authorize_put(path)?;
            checker.precondition(location.resource())?;
            checker.write(transaction, path, location.resource(), &body)
        })
    }

    /// Whether [`put`](Self::put) would be refused now whatever its body. Ask before taking an upload.
    #[doc(hidden)]
    pub fn may_put(&self, path: &ResourcePath) -> Result<(), Error> {
        self.checker(&self.guard.state()).authorize_put(path).map(drop)
    }

    /// The same for [`create_child`](Self::create_child). Gives the path that the child would get; its
    /// name can be passed on as the slug.
    #[doc(hidden)]
    pub fn may_create_child(
        &self,
        parent: &ResourcePath,
        slug: Option<&str>,
    ) -> Result<ResourcePath, Error> {
        self.checker(&self.guard.state()).authorize_child(parent, slug).map(|(path, _)| path)
    }

    /// Replaces the triples of an existing container or binary. Needs `set_property`.
    pub fn replace_properties(
        &self,
        path: &ResourcePath,
        triples: Vec<Triple>,
    ) -> Result<Written, Error> {
        self.edit(|checker, transaction| {
            let location = checker.authorize_some_change(path)?;
            let old = checker.target(&location)?;
            checker.reserve_triples(path, old)?;
            transaction.put(
                path,
                checker.with_triples(path, Some(old), triples.clone(), Hidden::Replaced)?,
            )?;
            Ok(Done::At(path.clone()))
        })
    }

    /// Replaces the triples of a container or binary by what `update` makes of them. Needs
    /// `set_property`.
    ///
    /// `update` gets the resource's own triples, without `ldp:contains` or hidden properties, and must
    /// leave the managed ones as they are.
    ///
    /// It holds up no other writer, and is called again if one changes what this write depends on.
    pub fn revise_properties(
        &self,
        path: &ResourcePath,
        update: impl Fn(Vec<Triple>) -> Result<Vec<Triple>, Error>,
    ) -> Result<Written, Error> {
        self.edit(|checker, transaction| checker.update(transaction, path, &update))
    }

    /// As [`revise_properties`](Self::revise_properties), for an `update` that can be called only once.
    /// Other writers wait while it runs, so it must not write through this guard.
    pub fn update_properties(
        &self,
        path: &ResourcePath,
        update: impl FnOnce(Vec<Triple>) -> Result<Vec<Triple>, Error>,
    ) -> Result<Written, Error> {
        self.edit_once(|checker, transaction| checker.update(transaction, path, update))
    }

    /// Whether a change to the properties would be refused now whatever it is. Ask before taking a body.
    #[doc(hidden)]
    pub fn may_change_properties(&self, path: &ResourcePath) -> Result<(), Error> {
        let state = self.guard.state();
        let checker = self.checker(&state);
        checker.target(&checker.authorize_some_change(path)?).map(drop)
    }

    /// Deletes a resource with its descendants, and leaves a tombstone. Needs `remove` on each of them
    /// and `remove_child_nodes` on the parent.
    pub fn delete(&self, path: &ResourcePath) -> Result<Written, Error> {
        self.edit(|checker, transaction| {
            let location = checker.locate(path)?;
            checker.authorize_removal(&location)?;
            checker.target(&location)?;
            checker.wait_to_remove(path);
            transaction.delete(path)?;
            Ok(Done::At(path.clone()))
        })
    }

    /// Frees a path that holds a tombstone. Needs `remove` there.
    pub fn remove_tombstone(&self, path: &ResourcePath) -> Result<Written, Error> {
        self.edit(|checker, transaction| {
            checker.require_at(Action::Remove, path)?;
            transaction.remove_tombstone(path)?;
            Ok(Done::At(path.clone()))
        })
    }
}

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
    fn authorize_creation(&self, path: &ResourcePath) -> Result<Location<'a>, Error> {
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

    fn authorize_put(&self, path: &ResourcePath) -> Result<Location<'a>, Error> {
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
    fn authorize_child_if_allowed(
        &self,
        parent: &ResourcePath,
        slug: Option<&str>,
    ) -> Result<ResourcePath, Error> {
        let (path, parent) = self.authorize_child(parent, slug)?;
        self.precondition(parent.resource()).map(|()| path)
    }

    fn update(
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
        // The update has a limit of its own.
        let (since, updated) = (Instant::now(), update(triples));
        self.inquiry.caller.allowance().inspect(|allowance| allowance.extend(since.elapsed()));
        let triples = updated?;
        if let Some(removed) = managed.iter().find(|triple| !triples.contains(triple)) {
            return Err(Conflict::ManagedTriple(removed.to_string()).into());
        }
        transaction.put(path, self.with_triples(path, Some(old), triples, Hidden::Kept)?)?;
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
    fn authorize_child(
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

    fn write(
        &self,
        transaction: &mut Transaction<'_>,
        path: &ResourcePath,
        old: Option<&Resource>,
        body: &Body,
    ) -> Result<Done, Error> {
        old.map_or(Ok(()), |old| self.reserve_triples(path, old))?;
        let resource = match (body.clone(), old, old.and_then(|old| old.binary.as_deref())) {
            (Body::Triples(triples), _, None) => {
                self.with_triples(path, old, triples, Hidden::Replaced)?
            }
            (Body::Binary(binary), None, _) => Resource::binary(binary),
            (Body::Binary(mut binary), Some(old), Some(previous)) => {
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
    fn with_triples(
        &self,
        path: &ResourcePath,
        old: Option<&Resource>,
        mut triples: Vec<Triple>,
        hidden: Hidden,
    ) -> Result<Resource, Error> {
        let mut resource = old.cloned().unwrap_or_default();
        let location = self.locate(path)?;
        // Repeating a hidden one is refused like any other, so that a guess reveals nothing.
        let managed = self.visible_triples(&location, resource.managed_triples(path))?;
        let managed: HashSet<_> = managed.into_iter().collect();
        triples.retain(|triple| {
            !(is_managed(triple) && (managed.contains(triple) || self.lists_child(path, triple)))
        });
        self.set_visible_triples(&location, &mut resource, triples, hidden)?;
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
