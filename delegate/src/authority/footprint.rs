//! What the preparation of a write has read, so that a later state can be checked for it.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use doorward_repository::draft::Likeness;
use doorward_repository::{Error, Location, Locations, Resource, ResourcePath, Snapshot, Tree};

use super::State;

/// Past so many paths or subtrees, a write counts as having read everything.
const PATHS: usize = 10_000;
const SUBTREES: usize = 8;

#[derive(Default)]
pub(crate) struct Footprint {
    /// Each stands for its ancestors and the rules in effect on it too. It has whether the resource's
    /// version was read, which the coming and going of a child changes.
    paths: Mutex<BTreeMap<ResourcePath, bool>>,
    /// These need no lock, since every thread of a cascade looks at them for each resource.
    subtrees: [OnceLock<ResourcePath>; SUBTREES],
    is_everything: AtomicBool,
}

/// A snapshot that notes what is read of it.
pub(crate) struct Noting<'a> {
    snapshot: &'a Snapshot,
    pub(crate) footprint: &'a Footprint,
}

impl Footprint {
    pub(crate) fn of<'a>(&'a self, snapshot: &'a Snapshot) -> Noting<'a> {
        Noting { snapshot, footprint: self }
    }

    pub(crate) fn len(&self) -> usize {
        self.paths().len()
    }

    /// Notes the resource at `path`, its ancestors and its rules.
    pub(crate) fn note(&self, path: &ResourcePath, with_version: impl FnOnce() -> bool) {
        if !self.covers(path) {
            let (with_version, mut paths) = (with_version(), self.paths());
            *paths.entry(path.clone()).or_default() |= with_version;
            self.is_everything.fetch_or(paths.len() > PATHS, Ordering::Relaxed);
        }
    }

    /// Notes all that is at and below `top`, with its rules.
    pub(crate) fn note_subtree(&self, top: &ResourcePath) {
        let takes = |place: &OnceLock<_>| top.is_within(place.get_or_init(|| top.clone()));
        if !self.covers(top) && !self.subtrees.iter().any(takes) {
            self.is_everything.store(true, Ordering::Relaxed);
        }
    }

    fn covers(&self, path: &ResourcePath) -> bool {
        self.is_everything.load(Ordering::Relaxed) || self.tops().any(|top| path.is_within(top))
    }

    fn tops(&self) -> impl Iterator<Item = &ResourcePath> {
        self.subtrees.iter().map_while(OnceLock::get)
    }

    fn paths(&self) -> MutexGuard<'_, BTreeMap<ResourcePath, bool>> {
        self.paths.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Whether all that was read of `old` reads the same in `new`, which has the same delegate.
    pub(crate) fn is_alike(&self, old: &State, new: &State) -> bool {
        let (before, after) = (&old.snapshot, &new.snapshot);
        let (rules, new_rules) = (old.authority.policies(), new.authority.policies());
        let is_alike_at = |path: &ResourcePath| {
            before.has_the_lineage_of(after, path) && rules.is_alike_at(new_rules, before, path)
        };
        let version = |tree: &Snapshot, path| tree.stored(path).map(|found| found.revision);
        !self.is_everything.load(Ordering::Relaxed)
            && self.paths().iter().all(|(path, &with_version)| {
                is_alike_at(path)
                    && (!with_version || version(before, path) == version(after, path))
            })
            && self.tops().all(|top| {
                is_alike_at(top)
                    && before.has_the_subtree_of(after, top)
                    && rules.is_alike_below(new_rules, before, top)
            })
    }
}

impl Tree for Noting<'_> {
    fn resource(&self, path: &ResourcePath) -> Result<Option<Resource>, Error> {
        self.footprint.note(path, || true);
        self.snapshot.resource(path)
    }

    fn child_names(&self, path: &ResourcePath) -> Result<Vec<String>, Error> {
        self.footprint.note_subtree(path);
        self.snapshot.child_names(path)
    }

    fn locate(&self, path: &ResourcePath) -> Result<Location<'_>, Error> {
        self.footprint.note(path, || true);
        self.snapshot.locate(path)
    }

    fn children<'a>(&'a self, parent: &Location<'a>) -> Result<Locations<'a>, Error> {
        self.footprint.note_subtree(parent.path());
        self.snapshot.children(parent)
    }

    fn children_toward_controls<'a>(
        &'a self,
        parent: &Location<'a>,
    ) -> Result<Locations<'a>, Error> {
        self.footprint.note_subtree(parent.path());
        self.snapshot.children_toward_controls(parent)
    }

    fn stored_children<'a>(&'a self, parent: &Location<'a>) -> Result<Locations<'a>, Error> {
        self.footprint.note_subtree(parent.path());
        self.snapshot.stored_children(parent)
    }

    /// The ancestors' versions are left out. Otherwise each new resource in the root would send every
    /// write that asks for its ancestors' types back to the start.
    fn each_ancestor(
        &self,
        path: &ResourcePath,
        visit: &mut dyn FnMut(usize, &Resource),
    ) -> Result<(), Error> {
        self.footprint.note(path, || false);
        self.snapshot.each_ancestor(path, visit)
    }

    fn linked_policies(&self) -> Result<Vec<ResourcePath>, Error> {
        self.footprint.note_subtree(&ResourcePath::root());
        self.snapshot.linked_policies()
    }
}
