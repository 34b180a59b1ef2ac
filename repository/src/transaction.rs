//! Changing a repository: all or nothing, one writer at a time.

use std::fmt;
use std::path::PathBuf;
use std::sync::{Arc, MutexGuard};

use chrono::{DateTime, Utc};

use crate::draft::Draft;
use crate::store::Writer;
use crate::tree::projection::Projection;
use crate::{Change, ChangeSet, Entry, Error, Repository, Resource, ResourcePath, Snapshot, Stamp};

/// The sole right to write, among all processes that share the store. Dropping it lets the next in.
pub struct Turn<'a> {
    pub(crate) repository: &'a Repository,
    /// If the store could not be locked, the commit says why.
    pub(crate) writer: Result<Box<dyn Writer + 'a>, Error>,
    pub(crate) _local: MutexGuard<'a, ()>,
}

impl<'a> Turn<'a> {
    /// Waits for other writers and shuts them out.
    pub fn take(repository: &'a Repository) -> Result<Self, Error> {
        let turn = repository.wait_for_turn();
        Ok(Self { writer: Ok(turn.writer?), ..turn })
    }

    /// Starts a change in the name of the user `by`, on the repository's current snapshot. Its commit
    /// fails unless that is the store's latest state, so [refresh](Repository::refresh) first.
    pub fn transaction(self, by: Option<&str>) -> Transaction<'a> {
        let transaction = Draft::begin(self.repository, self.repository.snapshot(), by);
        Transaction { turn: Some(self), ..transaction }
    }

    /// Makes the changes durable, then visible. It fails unless they build on the latest state.
    ///
    /// If `gives_way` turns true while they are being saved, it may save nothing and return none.
    pub fn commit_unless(
        self,
        draft: &Draft,
        gives_way: &dyn Fn() -> bool,
    ) -> Result<Option<Snapshot>, Error> {
        let Self { repository, writer, _local } = self;
        let (writer, _advancing) = (writer?, repository.advancing());
        if repository.current.load().mark != draft.base.mark {
            // Only a lock that was lost with its connection lets another process get ahead.
            return Err(Error::Unavailable("the turn to write was lost to another process".into()));
        }
        let mut next = draft.next.clone();
        if !draft.changes.is_empty() {
            if !writer.commit_unless(&draft.changes, gives_way)? {
                return Ok(None);
            }
            next.mark = draft.changes.mark;
        }
        repository.current.store(Arc::new(next.clone()));
        Ok(Some(next))
    }
}

impl Draft {
    /// Starts a change on `base` that holds up no other writer.
    pub fn begin<'a>(
        repository: &'a Repository,
        base: Snapshot,
        by: Option<&str>,
    ) -> Transaction<'a> {
        Transaction {
            repository,
            turn: None,
            draft: Self::on(base, repository),
            stamp: Stamp::now(by),
        }
    }

    /// The changes of `transaction`, for a later turn to commit.
    pub fn finish(transaction: Transaction<'_>) -> Self {
        transaction.draft
    }
}

impl fmt::Debug for Turn<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Turn").finish_non_exhaustive()
    }
}

/// A change in the making. Nobody else sees it before [`commit`](Self::commit); dropping it
/// discards it, which is also the thing to do after an error.
pub struct Transaction<'a> {
    repository: &'a Repository,
    /// None until the commit, if it began as a draft.
    turn: Option<Turn<'a>>,
    draft: Draft,
    stamp: Stamp,
}

impl Transaction<'_> {
    /// The tree with the changes made so far.
    pub fn snapshot(&self) -> &Snapshot {
        &self.draft.next
    }

    /// The changes made so far.
    pub fn changes(&self) -> &ChangeSet {
        &self.draft.changes
    }

    /// Creates or replaces the resource at `path`, keeping its children and creating missing parents.
    /// Its stamps and revision are set here.
    pub fn put(&mut self, path: &ResourcePath, mut resource: Resource) -> Result<(), Error> {
        // The root exists before it is first written, at revision 0.
        let old = self.draft.next.stored(path).filter(|old| old.revision > 0);
        resource.created = old.map_or(&self.stamp, |old| &old.created).clone();
        resource.modified = self.stamp.clone();
        self.write(path, resource, true)
    }

    /// Like [`put`](Self::put), but keeps the resource's stamps and its parent's, as an import does.
    /// It also takes the place of a tombstone at or above `path`.
    pub fn restore(&mut self, path: &ResourcePath, resource: Resource) -> Result<(), Error> {
        match self.make_parents(path, false) {
            Err(Error::Gone(tombstone)) => self.draft.set(&tombstone, None)?,
            other => other?,
        }
        self.write(path, resource, false)
    }

    /// Deletes the resource at `path` with all that is below it, and leaves a tombstone.
    pub fn delete(&mut self, path: &ResourcePath) -> Result<(), Error> {
        if self.draft.next.stored(path).is_none() {
            let error = if self.draft.next.projection(path).is_some() {
                Error::Projected
            } else {
                Error::Absent
            };
            return Err(error(path.clone()));
        }
        self.bury(path, self.stamp.at)?;
        self.touch_parent(path, true)
    }

    /// Frees a path that holds a tombstone.
    pub fn remove_tombstone(&mut self, path: &ResourcePath) -> Result<(), Error> {
        match self.draft.next.entry(path) {
            Some(Entry::Tombstone(_)) => self.draft.set(path, None),
            _ => Err(Error::Absent(path.clone())),
        }
    }

    /// Projects each folder at its path, in place of any earlier projections. Projections are not
    /// stored: they last until the repository is closed.
    ///
    /// A mount point is an ordinary stored container, so that it can carry roles and a policy. It is
    /// created if it is missing, and must not have children of its own.
    pub fn project(
        &mut self,
        folders: impl IntoIterator<Item = (ResourcePath, PathBuf)>,
    ) -> Result<(), Error> {
        self.project_hiding(folders, false)
    }

    /// As [`project`](Self::project). With `dot_files`, it hides every file and folder whose name starts
    /// with a dot, and every link that leads to or into one.
    pub fn project_hiding(
        &mut self,
        folders: impl IntoIterator<Item = (ResourcePath, PathBuf)>,
        dot_files: bool,
    ) -> Result<(), Error> {
        let mut projections: Vec<Arc<Projection>> = Vec::new();
        self.draft.next.projections = Arc::default();
        for (mount, folder) in folders {
            let refuse =
                |cause: &str| Error::Mount { path: mount.clone(), cause: cause.to_owned() };
            if projections.iter().any(|p| p.mount.is_within(&mount) || mount.is_within(&p.mount)) {
                return Err(refuse("it overlaps another projection"));
            }
            match self.draft.next.stored(&mount).map(Resource::is_binary) {
                None => {
                    self.put(&mount, Resource::container()).map_err(|e| refuse(&e.to_string()))?
                }
                Some(true) => return Err(refuse("a binary is stored there")),
                Some(false) if mount.is_root() || self.draft.next.has_entries_below(&mount) => {
                    return Err(refuse(
                        "it would hide the resources or tombstones stored below it",
                    ));
                }
                Some(false) => {}
            }
            projections.push(Arc::new(Projection::new(mount, folder, dot_files)?));
        }
        self.draft.next.projections = projections.into();
        Ok(())
    }

    /// Replaces the configuration that is stored with the tree.
    pub fn set_config(&mut self, toml: String) {
        self.draft.next.config = Some(toml.as_str().into());
        self.draft.changes.config = Some(toml);
    }

    /// Makes the changes durable, then visible.
    pub fn commit(self) -> Result<Snapshot, Error> {
        let turn = self.turn.map_or_else(|| Turn::take(self.repository), Ok)?;
        let committed = turn.commit_unless(&self.draft, &|| false)?;
        committed.ok_or_else(|| Error::Unavailable("the store gave up the commit".into()))
    }

    /// Saves and publishes nothing, and returns the tree as it would have been.
    pub fn discard(self) -> Snapshot {
        self.draft.next
    }

    pub(crate) fn stamp(&self) -> &Stamp {
        &self.stamp
    }

    pub(crate) fn restore_tombstone(
        &mut self,
        path: &ResourcePath,
        at: DateTime<Utc>,
    ) -> Result<(), Error> {
        match self.make_parents(path, false) {
            Err(Error::Gone(_)) => return Ok(()),
            other => other?,
        }
        self.bury(path, at)?;
        self.touch_parent(path, false)
    }

    fn bury(&mut self, path: &ResourcePath, at: DateTime<Utc>) -> Result<(), Error> {
        if path.is_root() {
            return Err(Error::Root);
        }
        if self.draft.next.mount_points().any(|mount| mount.is_within(path)) {
            return Err(Error::Projected(path.clone()));
        }
        for (below, entry) in self.draft.next.entries(path).skip(1) {
            let change = Box::new(Change { before: Some(entry), after: None });
            self.draft.changes.changes.entry(below).or_insert(change).after = None;
        }
        self.draft.set(path, Some(Entry::Tombstone(at)))
    }

    fn write(
        &mut self,
        path: &ResourcePath,
        mut resource: Resource,
        dated: bool,
    ) -> Result<(), Error> {
        if let Some(projection) = self.draft.next.projection(path)
            && (projection.mount != *path || resource.is_binary())
        {
            return Err(Error::Projected(path.clone()));
        }
        if resource.is_binary() && self.draft.next.has_entries_below(path) {
            return Err(Error::NotAContainer(path.clone()));
        }
        resource.settle_at(path, self.draft.next.stored(path))?;
        let is_new = self.draft.next.stored(path).is_none();
        if is_new {
            self.make_parents(path, dated)?;
        }
        self.adopt_content(path, &mut resource)?;
        resource.revision = self.draft.changes.revision();
        self.draft.set(path, Some(Entry::Resource(resource)))?;
        if is_new { self.touch_parent(path, dated) } else { Ok(()) }
    }

    /// Makes sure that `path` has a container as its parent and no tombstone in its way.
    fn make_parents(&mut self, path: &ResourcePath, dated: bool) -> Result<(), Error> {
        let mut missing = Vec::new();
        let mut level = Some(path.clone());
        while let Some(current) = level {
            level = current.parent();
            match self.draft.next.entry(&current) {
                Some(Entry::Tombstone(_)) => return Err(Error::Gone(current)),
                Some(Entry::Resource(resource)) if resource.is_binary() && current != *path => {
                    return Err(Error::NotAContainer(current));
                }
                Some(Entry::Resource(_)) => break,
                None => missing.push(current),
            }
        }
        for parent in missing.iter().skip(1).rev() {
            let (created, modified) = (self.stamp.clone(), self.stamp.clone());
            self.write(parent, Resource { created, modified, ..Resource::container() }, dated)?;
        }
        Ok(())
    }

    /// Copies content that lives elsewhere, such as a projected file, into the store.
    fn adopt_content(&self, path: &ResourcePath, resource: &mut Resource) -> Result<(), Error> {
        if let Some(binary) = &mut resource.binary
            && !(self.repository.store.holds(&**binary.content.blob())
                && binary.content.digests.is_some())
        {
            let copied =
                binary.content.open().and_then(|bytes| self.repository.upload()?.fill(bytes));
            Arc::make_mut(binary).content = copied
                .map_err(|cause| Error::io(format!("cannot store the content of {path}"), cause))?;
        }
        Ok(())
    }

    /// A container's version covers its set of children. Who changed that set is not recorded on it:
    /// its readers may not be allowed to see the child.
    fn touch_parent(&mut self, path: &ResourcePath, dated: bool) -> Result<(), Error> {
        let Some(parent) = path.parent() else { return Ok(()) };
        match self.draft.next.stored(&parent) {
            Some(resource) if resource.revision != self.draft.changes.revision() => {
                let mut resource =
                    Resource { revision: self.draft.changes.revision(), ..resource.clone() };
                if resource.created == Stamp::default() && parent.is_root() {
                    (resource.created.at, resource.modified.at) = (self.stamp.at, self.stamp.at);
                }
                if dated {
                    resource.modified.at = self.stamp.at;
                }
                self.draft.set(&parent, Some(Entry::Resource(resource)))
            }
            _ => Ok(()),
        }
    }
}
