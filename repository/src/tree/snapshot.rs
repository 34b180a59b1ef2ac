//! One immutable state of a repository.

use std::borrow::Cow;
use std::sync::Arc;

use imbl::{OrdMap, OrdSet};
use smol_str::SmolStr;

use super::node::Node;
use super::projection::Projection;
use crate::store::Mark;
use crate::{ChangeSet, Entry, Error, Location, Locations, Resource, ResourcePath, Tree};

/// The repository at one revision. It never changes, cloning it is cheap, and it shares all that is
/// unchanged with other revisions. Only projected folders are live.
#[derive(Clone, Debug, Default)]
pub struct Snapshot {
    pub(super) root: Arc<Node>,
    /// For each path that a `policy` property names, the resources that have that property.
    pub(super) links: OrdMap<ResourcePath, OrdSet<ResourcePath>>,
    pub(crate) projections: Arc<[Arc<Projection>]>,
    pub(crate) mark: Mark,
    pub(crate) config: Option<Arc<str>>,
}

impl Snapshot {
    /// The number of commits that led here; 0 for a new repository.
    pub fn revision(&self) -> u64 {
        self.mark.revision
    }

    /// Tells its revision from the same one of another history, such as that of a restored backup.
    pub fn commit_id(&self) -> u64 {
        self.mark.id
    }

    /// The revision, told apart from the same one of another history.
    pub fn mark(&self) -> Mark {
        self.mark
    }

    /// The configuration that was imported with the tree, as TOML.
    pub fn config(&self) -> Option<&str> {
        self.config.as_deref()
    }

    /// The stored resource at `path`. Unlike [`Tree::resource`], this never looks in a projection.
    pub fn stored(&self, path: &ResourcePath) -> Option<&Resource> {
        self.node(path).map(|node| &node.resource)
    }

    /// The resources whose own `policy` property names `policy`.
    pub fn linking_to<'a>(
        &'a self,
        policy: &ResourcePath,
    ) -> impl Iterator<Item = &'a ResourcePath> + use<'a> {
        self.links.get(policy).into_iter().flatten()
    }

    /// The paths at which folders are projected.
    pub fn mount_points(&self) -> impl Iterator<Item = &ResourcePath> {
        self.projections.iter().map(|projection| &projection.mount)
    }

    /// Streams every stored resource and tombstone at or below `top`, parents first.
    pub fn entries<'a>(
        &'a self,
        top: &ResourcePath,
    ) -> impl Iterator<Item = (ResourcePath, Entry)> + use<'a> {
        type Level<'a> = Box<dyn Iterator<Item = (ResourcePath, Entry, Option<&'a Node>)> + 'a>;
        let first = self.entry(top).map(|entry| (top.clone(), entry, self.node(top)));
        let mut levels: Vec<Level<'a>> = vec![Box::new(first.into_iter())];
        std::iter::from_fn(move || {
            loop {
                let Some((path, entry, node)) = levels.last_mut()?.next() else {
                    levels.pop();
                    continue;
                };
                if let Some(node) = node {
                    let children = node.children.iter().map(|(name, child)| {
                        (name, Entry::Resource(child.resource.clone()), Some(&**child))
                    });
                    let tombstones = node
                        .tombstones
                        .iter()
                        .map(|(name, at)| (name, Entry::Tombstone(*at), None));
                    let parent = path.clone();
                    levels.push(Box::new(children.chain(tombstones).map(
                        move |(name, entry, node)| (parent.trusted_child(name), entry, node),
                    )));
                }
                return Some((path, entry));
            }
        })
    }

    /// The state that follows from committing `changes` on this one, for following another writer.
    pub fn apply(&self, changes: &ChangeSet) -> Result<Self, Error> {
        let mut next = self.clone();
        for (path, change) in changes.iter() {
            next.set(path, change.after.clone())?;
        }
        next.mark = changes.mark();
        next.config = changes.config().map(Arc::from).or(next.config);
        Ok(next)
    }

    pub(crate) fn entry(&self, path: &ResourcePath) -> Option<Entry> {
        if let Some(resource) = self.stored(path) {
            return Some(Entry::Resource(resource.clone()));
        }
        self.node(&path.parent()?)?.tombstones.get(path.name()).copied().map(Entry::Tombstone)
    }

    /// Whether any resource or tombstone is stored directly below `path`.
    pub(crate) fn has_entries_below(&self, path: &ResourcePath) -> bool {
        self.node(path).is_some_and(|node| !node.children.is_empty() || !node.tombstones.is_empty())
    }

    /// Sets one path, and keeps the index of policy links exact.
    pub(crate) fn set(&mut self, path: &ResourcePath, entry: Option<Entry>) -> Result<(), Error> {
        let resource = entry.as_ref().and_then(Entry::resource);
        let (keeps_children, clears) = (resource.is_some(), entry.is_none());
        let link = resource.and_then(|resource| resource.policy.clone());
        let mut unlinked = Vec::new();
        // Leaving the index alone lets two snapshots tell at a glance that they have the same links.
        let keeps_link = keeps_children
            && link.is_some()
            && self.stored(path).is_some_and(|old| old.policy == link);
        let link = link.filter(|_| !keeps_link);
        if !self.links.is_empty()
            && !keeps_link
            && let Some(node) = self.node(path)
        {
            collect_links(node, path, !keeps_children, &mut unlinked);
        }

        let root = Arc::make_mut(&mut self.root);
        let mut segments = path.segments();
        match (segments.next(), entry) {
            (Some(name), entry) => {
                // What is cleared may already have gone with an ancestor.
                if !root.set(name, &mut segments, entry) && !clears {
                    return Err(Error::Absent(path.parent().unwrap_or_else(ResourcePath::root)));
                }
            }
            (None, Some(Entry::Resource(resource))) if !resource.is_binary() => {
                root.resource = resource
            }
            (None, _) => return Err(Error::Root),
        }

        for (policy, user) in unlinked {
            let users = self.links.entry(policy.clone()).or_default();
            users.remove(&user);
            if users.is_empty() {
                self.links.remove(&policy);
            }
        }
        if let Some(policy) = link {
            self.links.entry(policy).or_default().insert(path.clone());
        }
        Ok(())
    }

    pub(super) fn node(&self, path: &ResourcePath) -> Option<&Node> {
        path.segments()
            .try_fold(&*self.root, |node, name| node.children.get(name).map(|child| &**child))
    }

    /// The projection mounted at or above `path`.
    pub(crate) fn projection(&self, path: &ResourcePath) -> Option<&Arc<Projection>> {
        self.projections.iter().find(|projection| path.is_within(&projection.mount))
    }
}

fn collect_links(
    node: &Node,
    path: &ResourcePath,
    deep: bool,
    links: &mut Vec<(ResourcePath, ResourcePath)>,
) {
    links.extend(node.resource.policy.clone().map(|policy| (policy, path.clone())));
    if deep {
        for (name, child) in toward_controls(node) {
            collect_links(child, &path.trusted_child(name), true, links);
        }
    }
}

fn toward_controls(node: &Node) -> impl Iterator<Item = (&SmolStr, &Arc<Node>)> {
    node.toward_controls.iter().filter_map(|name| node.children.get_key_value(name))
}

fn located<'a>(
    parent: &Location<'a>,
    children: impl Iterator<Item = (&'a SmolStr, &'a Arc<Node>)> + Send + 'a,
) -> Locations<'a> {
    let parent = parent.clone();
    Box::new(children.map(move |(name, node)| {
        let path = parent.path().trusted_child(name);
        let mut child = parent.child(path, Some(Cow::Borrowed(&node.resource)));
        child.node = Some(node);
        Ok(child)
    }))
}

/// Boxing an empty iterator allocates nothing, which matters since most resources are leaves.
fn none<'a>() -> Locations<'a> {
    Box::new(std::iter::empty())
}

impl Tree for Snapshot {
    fn resource(&self, path: &ResourcePath) -> Result<Option<Resource>, Error> {
        Ok(self.locate(path)?.resource().cloned())
    }

    fn child_names(&self, path: &ResourcePath) -> Result<Vec<String>, Error> {
        self.children(&self.locate(path)?)?
            .map(|child| Ok(child?.path().name().to_owned()))
            .collect()
    }

    fn locate(&self, path: &ResourcePath) -> Result<Location<'_>, Error> {
        let mut location = Location::above_root(path.clone());
        let mut node = &*self.root;
        for (above, name) in path.segments().enumerate() {
            location.pass(&node.resource);
            if let Some(child) = node.children.get(name) {
                node = child;
                continue;
            }
            let projection = self.projection(path);
            let file =
                projection.map(|projection| projection.resource(path)).transpose()?.flatten();
            location.enter(file.map(Cow::Owned));
            location.projected = projection.is_some();
            location.tombstone = node.tombstones.get(name).map(|deleted| (above + 1, *deleted));
            return Ok(location);
        }
        location.enter(Some(Cow::Borrowed(&node.resource)));
        location.node = Some(node);
        Ok(location)
    }

    fn children<'a>(&'a self, parent: &Location<'a>) -> Result<Locations<'a>, Error> {
        if parent.resource().is_none_or(Resource::is_binary) {
            return Ok(none());
        }
        if let Some(projection) = self.projection(parent.path()) {
            let (files, parent) = (projection.children(parent.path())?, parent.clone());
            return Ok(Box::new(files.map(move |file| {
                let (path, resource) = file?;
                let mut child = parent.child(path, Some(Cow::Owned(resource)));
                child.projected = true;
                Ok(child)
            })));
        }
        Ok(match parent.node.or_else(|| self.node(parent.path())) {
            Some(node) if !node.children.is_empty() => located(parent, node.children.iter()),
            _ => none(),
        })
    }

    fn children_toward_controls<'a>(
        &'a self,
        parent: &Location<'a>,
    ) -> Result<Locations<'a>, Error> {
        Ok(match parent.node.or_else(|| self.node(parent.path())) {
            Some(node) if !node.toward_controls.is_empty() => {
                located(parent, toward_controls(node))
            }
            _ => none(),
        })
    }

    fn stored_children<'a>(&'a self, parent: &Location<'a>) -> Result<Locations<'a>, Error> {
        if self.projection(parent.path()).is_some() { Ok(none()) } else { self.children(parent) }
    }

    fn each_ancestor(
        &self,
        path: &ResourcePath,
        visit: &mut dyn FnMut(usize, &Resource),
    ) -> Result<(), Error> {
        if self.projection(path).is_some() {
            return super::look_up_ancestors(self, path, visit);
        }
        let mut node = &*self.root;
        for (depth, name) in path.segments().enumerate() {
            visit(depth, &node.resource);
            let Some(child) = node.children.get(name) else { break };
            node = child;
        }
        Ok(())
    }

    fn linked_policies(&self) -> Result<Vec<ResourcePath>, Error> {
        Ok(self.links.keys().cloned().collect())
    }
}
