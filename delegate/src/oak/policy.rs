//! Policies as management sees them.

use std::fmt;

use doorward_repository::{AclEntry, Endpoint, Resource, ResourcePath};
use serde::{Serialize, Serializer};

/// What an ACL is bound to. In JSON it is a path, or `null` for the repository.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Target {
    /// The repository as a whole. Its ACL is never inherited by resources.
    Repository,
    /// A resource and its subtree.
    Node(ResourcePath),
}

impl Target {
    /// The resource that stores the ACL.
    pub(crate) fn holder(&self) -> ResourcePath {
        match self {
            Self::Repository => ResourcePath::root(),
            Self::Node(path) => path.clone(),
        }
    }

    pub(super) fn endpoint(&self) -> Endpoint {
        if *self == Self::Repository { Endpoint::RepoPolicy } else { Endpoint::Policy }
    }

    pub(super) fn acl_in<'a>(&self, holder: &'a Resource) -> Option<&'a [AclEntry]> {
        match self {
            Self::Repository => holder.repository_acl.as_deref(),
            Self::Node(_) => holder.acl.as_deref(),
        }
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Repository => f.write_str("the repository"),
            Self::Node(path) => path.fmt(f),
        }
    }
}

impl Serialize for Target {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Repository => serializer.serialize_none(),
            Self::Node(path) => path.serialize(serializer),
        }
    }
}

/// Which of a target's policies are meant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum View {
    /// Those that could be bound to it: an empty ACL, unless it has one.
    Applicable,
    /// Those that are bound to it.
    Bound,
    /// Those that govern it, nearest first.
    Effective,
}

/// One of Oak's policies.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(tag = "type", rename_all = "lowercase")]
#[non_exhaustive]
pub enum AccessControlPolicy {
    /// An access control list.
    #[non_exhaustive]
    Acl {
        /// What it is bound to.
        #[serde(rename = "path")]
        target: Target,
        /// Its entries, of which later ones take precedence.
        entries: Vec<AclEntry>,
    },
    /// The read policy, which cannot be edited.
    #[non_exhaustive]
    Read {
        /// The subtree that everybody may read.
        path: ResourcePath,
    },
}
