//! Creating, replacing, updating and deleting.

use doorward_finders::Action;
use doorward_repository::oxrdf::Triple;
use doorward_repository::{Binary, ResourcePath};

use super::edit::Done;
use super::{Session, Version};
use crate::authority::{Error, Hidden};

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
    pub fn may_put(&self, path: &ResourcePath) -> Result<(), Error> {
        self.checker(&self.guard.published()).authorize_put(path).map(drop)
    }

    /// The same for [`create_child`](Self::create_child). Gives the path that the child would get; its
    /// name can be passed on as the slug.
    pub fn may_create_child(
        &self,
        parent: &ResourcePath,
        slug: Option<&str>,
    ) -> Result<ResourcePath, Error> {
        self.checker(&self.guard.published()).authorize_child(parent, slug).map(|(path, _)| path)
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
                checker.with_triples(
                    path,
                    Some(old),
                    triples.as_slice().into(),
                    Hidden::Replaced,
                )?,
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
    pub fn may_change_properties(&self, path: &ResourcePath) -> Result<(), Error> {
        let state = self.guard.published();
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
