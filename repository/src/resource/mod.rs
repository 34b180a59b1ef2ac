//! One resource, apart from its place in the tree.

pub(crate) mod acl;
pub(crate) mod content;
pub(crate) mod packer;
pub(crate) mod properties;
pub(crate) mod roles;
mod size;
pub(crate) mod triples;

use std::sync::Arc;

use chrono::{DateTime, SubsecRound, Utc};

use crate::{AclEntry, Binary, Properties, ResourcePath, Roles};

/// A container or a binary. It does not know its path, and cloning it copies no data.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
#[repr(C)] // The tree relies on the order of the fields for speed, and for nothing else.
pub struct Resource {
    /// Its own role assignments.
    pub roles: Roles,
    /// Its own `policy` property.
    pub policy: Option<ResourcePath>,
    /// Its own ordered allow and deny entries.
    pub acl: Option<Arc<[AclEntry]>>,
    /// On the root, the entries that govern the repository as a whole. No resource inherits them.
    pub repository_acl: Option<Arc<[AclEntry]>>,
    /// Its content, if it is a binary.
    pub binary: Option<Arc<Binary>>,
    /// What users have stated about it, mixin types included.
    pub properties: Properties,
    /// When it was created.
    pub created: Stamp,
    /// When it last changed, or gained or lost a child.
    pub modified: Stamp,
    /// The revision of that change.
    pub revision: u64,
    /// Set only on its way from an export into a transaction: what was stored once is restored
    /// whatever its size.
    pub(crate) is_from_export: bool,
}

impl Resource {
    /// An empty container.
    pub fn container() -> Self {
        Self::default()
    }

    /// A binary without properties.
    pub fn binary(binary: Binary) -> Self {
        Self { binary: Some(Arc::new(binary)), ..Self::default() }
    }

    /// Whether it holds content rather than children.
    pub fn is_binary(&self) -> bool {
        self.binary.is_some()
    }

    /// Whether it has roles, a policy or an ACL of its own.
    pub fn is_controlled(&self) -> bool {
        !self.roles.is_empty() || self.policy.is_some() || self.acl.is_some()
    }

    /// A text, fit for an entity tag, that changes whenever the resource or its set of stored
    /// children does. The time keeps it apart from the same revision of another repository.
    pub fn version(&self) -> String {
        format!("{:x}-{:x}", self.revision, self.modified.at.timestamp_millis())
    }
}

/// When something was done, and by whom.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stamp {
    /// The time, to the millisecond.
    pub at: DateTime<Utc>,
    /// The user; none for an anonymous caller or an import.
    pub by: Option<Arc<str>>,
}

impl Stamp {
    pub(crate) fn now(by: Option<&str>) -> Self {
        Self { at: Utc::now().trunc_subsecs(3), by: by.map(Arc::from) }
    }
}

/// What a path can hold.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Entry {
    /// A resource.
    Resource(Resource),
    /// The mark that a resource was deleted at this time. It keeps the path from being reused.
    Tombstone(DateTime<Utc>),
}

impl Entry {
    /// The resource, unless this is a tombstone.
    pub fn resource(&self) -> Option<&Resource> {
        match self {
            Self::Resource(resource) => Some(resource),
            Self::Tombstone(_) => None,
        }
    }
}
