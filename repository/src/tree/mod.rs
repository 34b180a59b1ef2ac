//! Reading a tree of resources.

mod children;
pub(crate) mod likeness;
pub(crate) mod location;
mod node;
pub(crate) mod projection;
pub(crate) mod snapshot;

use std::borrow::Cow;
use std::collections::BTreeSet;

use crate::{Error, Location, Resource, ResourcePath};

/// A stream of places in a tree.
pub type Locations<'a> = Box<dyn Iterator<Item = Result<Location<'a>, Error>> + Send + 'a>;

/// All that decisions need from a tree. [`Snapshot`](crate::Snapshot) implements it; to decide over
/// content of your own, implement the first two methods. The others are shortcuts that a tree can
/// answer faster than their defaults do.
///
/// The answers must not change during one decision.
pub trait Tree: Sync {
    /// The resource at `path`, if there is one.
    fn resource(&self, path: &ResourcePath) -> Result<Option<Resource>, Error>;

    /// The names of the children of `path`.
    fn child_names(&self, path: &ResourcePath) -> Result<Vec<String>, Error>;

    /// Walks down to `path`, which need not exist, gathering the roles and policy in effect there.
    fn locate(&self, path: &ResourcePath) -> Result<Location<'_>, Error> {
        let mut location = Location::above_root(path.clone());
        for depth in 0..=path.segments().count() {
            location.enter(self.resource(&path.prefix(depth))?.map(Cow::Owned));
        }
        Ok(location)
    }

    /// The children of `parent`, which this tree located.
    fn children<'a>(&'a self, parent: &Location<'a>) -> Result<Locations<'a>, Error> {
        let parent = parent.clone();
        Ok(Box::new(self.child_names(parent.path())?.into_iter().map(move |name| {
            let path = parent.path().child(&name)?;
            let resource = self.resource(&path)?;
            Ok(parent.child(path, resource.map(Cow::Owned)))
        })))
    }

    /// At least those children of `parent` that are [controlled](Resource::is_controlled) or have a
    /// descendant that is.
    fn children_toward_controls<'a>(
        &'a self,
        parent: &Location<'a>,
    ) -> Result<Locations<'a>, Error> {
        self.children(parent)
    }

    /// The children of `parent`, or none if they are projected files, which have no triples.
    fn stored_children<'a>(&'a self, parent: &Location<'a>) -> Result<Locations<'a>, Error> {
        self.children(parent)
    }

    /// Shows `visit` each resource above `path` with its depth, from the root down.
    fn each_ancestor(
        &self,
        path: &ResourcePath,
        visit: &mut dyn FnMut(usize, &Resource),
    ) -> Result<(), Error> {
        look_up_ancestors(self, path, visit)
    }

    /// Every path that some `policy` property names, each once.
    fn linked_policies(&self) -> Result<Vec<ResourcePath>, Error> {
        let mut policies = BTreeSet::new();
        for location in Descendants::and_self(self, self.locate(&ResourcePath::root())?) {
            policies.extend(location?.resource().and_then(|resource| resource.policy.clone()));
        }
        Ok(policies.into_iter().collect())
    }
}

fn look_up_ancestors(
    tree: &(impl Tree + ?Sized),
    path: &ResourcePath,
    visit: &mut dyn FnMut(usize, &Resource),
) -> Result<(), Error> {
    for depth in 0..path.segments().count() {
        tree.resource(&path.prefix(depth))?.inspect(|resource| visit(depth, resource));
    }
    Ok(())
}

/// Streams a subtree depth first, parents before children, holding one iterator a level.
pub struct Descendants<'a, T: ?Sized> {
    tree: &'a T,
    levels: Vec<Locations<'a>>,
}

impl<'a, T: Tree + ?Sized> Descendants<'a, T> {
    /// `top`, then everything below it.
    pub fn and_self(tree: &'a T, top: Location<'a>) -> Self {
        Self { tree, levels: vec![Box::new(std::iter::once(Ok(top)))] }
    }
}

impl<'a, T: Tree + ?Sized> Iterator for Descendants<'a, T> {
    type Item = Result<Location<'a>, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let Some(next) = self.levels.last_mut()?.next() else {
                self.levels.pop();
                continue;
            };
            return Some(next.and_then(|location| {
                self.levels.push(self.tree.children(&location)?);
                Ok(location)
            }));
        }
    }
}
