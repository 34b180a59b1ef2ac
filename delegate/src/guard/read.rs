//! Reading. What is handed out shows only the part of a resource that was authorized.

use std::sync::Arc;

use doorward_finders::{Action, Caller, Part};
use doorward_repository::oxrdf::Triple;
use doorward_repository::vocabulary::FILE_NAME;
use doorward_repository::{Binary, Location, Resource, ResourcePath, Tree};

use super::{Checker, Published, Session, Version, existing};
use crate::authority::{Concealed, Error, State};

/// What a resource's own path stands for.
#[derive(Debug)]
#[expect(
    clippy::large_enum_variant,
    reason = "it is matched at once, and a box would cost each read"
)]
#[non_exhaustive]
pub enum Representation {
    /// A container's properties and children.
    Container(Description),
    /// A binary's content.
    Binary(Download),
}

/// A binary's content, which stays readable whatever happens to the resource.
#[derive(Debug)]
#[non_exhaustive]
pub struct Download {
    /// The bytes, their MIME type and file name.
    pub binary: Arc<Binary>,
    /// The version read.
    pub version: Version,
    /// As [`Description::acl`].
    pub acl: Option<ResourcePath>,
}

/// A resource's properties and children, as of one revision.
#[derive(Debug)]
pub struct Description {
    path: ResourcePath,
    resource: Resource,
    hidden: Concealed,
    is_partial: bool,
    acl: Option<ResourcePath>,
    /// The visible children, if they were listed when the path was located.
    listed: Option<Vec<ResourcePath>>,
    state: Arc<State>,
    caller: Caller,
}

impl Description {
    /// The resource's path.
    pub fn path(&self) -> &ResourcePath {
        &self.path
    }

    /// Whether it describes a binary rather than a container.
    pub fn is_binary(&self) -> bool {
        self.resource.is_binary()
    }

    /// The version read. It does not cover which children the caller may see.
    pub fn version(&self) -> Version {
        (&self.resource).into()
    }

    /// Whether properties may be hidden from the caller, and so left out. It does not tell whether
    /// the resource has any such.
    pub fn is_partial(&self) -> bool {
        self.is_partial
    }

    /// The resource that holds its access rules, for a `Link: rel="acl"` header, if such a one has a say
    /// there. The hits of a search have none.
    pub fn acl(&self) -> Option<&ResourcePath> {
        self.acl.as_ref()
    }

    fn visible(&self, mut triples: Vec<Triple>) -> Vec<Triple> {
        triples.retain(|triple| !self.hidden.covers(triple));
        triples
    }

    /// The triples that users may edit.
    pub fn triples(&self) -> Vec<Triple> {
        self.visible(self.resource.triples(&self.path))
    }

    /// The same, one at a time. This keeps neither the description nor its state of the tree alive.
    pub fn stream_triples(&self) -> impl Iterator<Item = Triple> + Send + use<> {
        let (mut rest, hidden) = (self.resource.clone(), self.hidden.clone());
        let stated = std::mem::take(&mut rest.properties).into_triples(&self.path);
        stated.chain(rest.triples(&self.path)).filter(move |triple| !hidden.covers(triple))
    }

    /// The bytes that those triples take as they are stored, hidden ones included.
    pub fn stored_bytes(&self) -> usize {
        self.resource.properties.bytes()
    }

    /// The triples that the repository manages, apart from `ldp:contains`.
    pub fn managed_triples(&self) -> Vec<Triple> {
        self.visible(self.resource.managed_triples(&self.path))
    }

    /// The children whose properties the caller may read, in the order of their names.
    ///
    /// # Errors
    /// If a projected folder cannot be read, or the caller's allowance is exceeded.
    pub fn children(&self) -> Result<Vec<ResourcePath>, Error> {
        let mut children = Vec::new();
        self.each_child(|child| children.push(child.clone())).map(|()| children)
    }

    /// The same, one at a time. A long path is then not held once for each child.
    ///
    /// # Errors
    /// As [`children`](Self::children). Those that were shown are then not all.
    pub fn each_child(&self, mut see: impl FnMut(&ResourcePath)) -> Result<(), Error> {
        if let Some(listed) = &self.listed {
            listed.iter().for_each(see);
            return Ok(());
        }
        let State { snapshot, authority } = &*self.state;
        let (children, mut bytes) = (snapshot.children(&snapshot.locate(&self.path)?)?, 0);
        authority.inquiry(snapshot, &self.caller).each_visible(children, |child| {
            bytes += child.path().name().len() as u64;
            self.caller.afford(|allowance| allowance.reserve(bytes))?;
            see(child.path());
            Ok(())
        })
    }
}

/// The most children of a container that counts as quick to list.
const FEW_CHILDREN: usize = 32;

/// The most bytes of properties, written out, that count as quick to read.
const SMALL_PROPERTIES: u64 = 48 << 10;

/// The children at `location`, if reading it and listing them takes only a little work, in memory.
fn few_children<'a>(state: &'a State, location: &Location<'a>) -> Option<Vec<Location<'a>>> {
    let State { snapshot, authority } = state;
    let is_quick = |at: &Location<'_>| authority.delegate().is_quick(at, authority.policies());
    let is_small = |found: &Resource| found.written_size(location.path()) <= SMALL_PROPERTIES;
    (is_quick(location) && location.resource().is_none_or(is_small)).then_some(())?;
    let children = snapshot.children(location).ok()?.enumerate();
    children
        .map(|(index, child)| child.ok().filter(|it| index < FEW_CHILDREN && is_quick(it)))
        .collect()
}

impl Session<'_> {
    /// A container's description or a binary's content. Needs `read`.
    pub fn read(&self, path: &ResourcePath) -> Result<Representation, Error> {
        let description = self.open(path, |resource| Part::of(Action::Read, resource))?;
        Ok(match description.resource.binary.clone() {
            Some(mut binary) => {
                if description.hidden.has_predicate(FILE_NAME) {
                    Arc::make_mut(&mut binary).file_name = None;
                }
                Representation::Binary(Download {
                    binary,
                    version: description.version(),
                    acl: description.acl,
                })
            }
            None => Representation::Container(description),
        })
    }

    /// The description of a container or a binary, as `fcr:metadata` gives it. Needs `read` on its
    /// properties.
    pub fn describe(&self, path: &ResourcePath) -> Result<Description, Error> {
        self.open(path, |_| Part::Properties)
    }

    fn open(
        &self,
        path: &ResourcePath,
        part: impl FnOnce(Option<&Resource>) -> Part,
    ) -> Result<Description, Error> {
        let state = self.guard.published();
        let checker = self.checker(&state);
        if self.is_hurried && state.snapshot.mount_points().any(|mount| path.is_within(mount)) {
            return Err(Error::Slow);
        }
        let location = checker.locate(path)?;
        let children = self.is_hurried.then(|| few_children(&state, &location).ok_or(Error::Slow));
        let children = children.transpose()?;
        checker.require(Action::Read, part(location.resource()), &location)?;
        let mut description = checker.description(&state, &location)?;
        description.listed =
            children.map(|all| checker.inquiry.visible(all.into_iter().map(Ok))).transpose()?;
        let mut rules = state.authority.linked_rules(Some(&location));
        description.acl = rules.find_map(|rules| rules.source_of(&state.snapshot, path));
        Ok(description)
    }
}

impl Checker<'_> {
    /// The description of a resource that the caller has been found to be allowed to read.
    pub(super) fn description(
        &self,
        state: &Published,
        location: &Location<'_>,
    ) -> Result<Description, Error> {
        let (resource, concealed) = (existing(location)?.clone(), self.concealed(location)?);
        Ok(Description {
            resource,
            path: location.path().clone(),
            is_partial: concealed.is_some(),
            hidden: concealed.unwrap_or_default(),
            acl: None,
            listed: None,
            state: Arc::clone(&state.state),
            caller: self.session.caller.clone(),
        })
    }
}
