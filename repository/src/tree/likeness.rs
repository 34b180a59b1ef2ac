//! Whether two snapshots agree on a part of the tree. An answer can only err towards `false`.

use std::sync::Arc;

use super::node::Node;
use crate::{AclEntry, Resource, ResourcePath, Snapshot};

/// Compares two snapshots of one repository.
pub trait Likeness {
    /// Whether both hold the same at and below `top`. This takes one step for each level above it.
    fn has_the_subtree_of(&self, other: &Self, top: &ResourcePath) -> bool;

    /// Whether both hold alike resources, or the same tombstone, at `path` and
    /// on the way to it.
    fn has_the_lineage_of(&self, other: &Self, path: &ResourcePath) -> bool;

    /// Whether no resource has gained, changed or lost a policy link.
    fn has_the_links_of(&self, other: &Self) -> bool;
}

impl Likeness for Snapshot {
    fn has_the_subtree_of(&self, other: &Self, top: &ResourcePath) -> bool {
        match (self.node(top), other.node(top)) {
            (Some(own), Some(other)) => std::ptr::eq(own, other),
            (None, None) => self.has_the_lineage_of(other, top),
            _ => false,
        }
    }

    fn has_the_lineage_of(&self, other: &Self, path: &ResourcePath) -> bool {
        let (mut own, mut other): (&Node, &Node) = (&self.root, &other.root);
        let mut names = path.segments();
        while !std::ptr::eq(own, other) {
            if !own.resource.is_alike(&other.resource) {
                return false;
            }
            let Some(name) = names.next() else { break };
            match (own.children.get(name), other.children.get(name)) {
                (Some(a), Some(b)) => (own, other) = (a, b),
                (None, None) => return own.tombstones.get(name) == other.tombstones.get(name),
                _ => return false,
            }
        }
        true
    }

    fn has_the_links_of(&self, other: &Self) -> bool {
        self.links.ptr_eq(&other.links)
    }
}

impl Resource {
    /// Whether they differ in no more than the coming and going of a child changes: the revision and
    /// the time of the last change.
    pub(crate) fn is_alike(&self, other: &Self) -> bool {
        let Self {
            roles, policy, acl, repository_acl, binary, properties, created, modified, ..
        } = self;
        // This runs in the turn to write, where a long list must not be compared with itself.
        let same = |own: &Option<Arc<[AclEntry]>>, other: &Option<Arc<[AclEntry]>>| {
            own.as_ref().map(Arc::as_ptr) == other.as_ref().map(Arc::as_ptr) || own == other
        };
        (std::ptr::eq(properties.packed(), other.properties.packed())
            || *properties == other.properties)
            && (roles, policy, created) == (&other.roles, &other.policy, &other.created)
            && same(acl, &other.acl)
            && same(repository_acl, &other.repository_acl)
            && modified.by == other.modified.by
            && match (binary, &other.binary) {
                (Some(own), Some(other)) => Arc::ptr_eq(own, other),
                (own, other) => own.is_none() && other.is_none(),
            }
    }
}
