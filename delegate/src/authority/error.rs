//! Why the guard refuses.

use chrono::{DateTime, Utc};
use doorward_finders::Exceeded;
use doorward_repository::scenario::FileError;
use doorward_repository::{self as repository, ResourcePath, TripleError};

use super::Verdict;

/// Why an operation on a caller's behalf failed. Nothing was changed.
///
/// Its text is safe to show to the caller: it names no resource that they did not name or cannot
/// see. The [`Verdict`] and the [source](std::error::Error::source) are for logs only.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The delegate said no. This comes before any word on whether the path exists.
    #[error("access denied")]
    Denied(Box<Verdict>),
    /// There is no such resource.
    #[error("no such resource")]
    NotFound,
    /// The path, or one above it, was deleted.
    #[error("{tombstone} was deleted at {}", deleted.format("%Y-%m-%dT%H:%M:%SZ"))]
    #[non_exhaustive]
    Gone {
        /// The path that holds the tombstone.
        tombstone: ResourcePath,
        /// When it was deleted.
        deleted: DateTime<Utc>,
    },
    /// The path is inside a projection.
    #[error("projected folders are read-only")]
    Projected,
    /// The change does not fit the state of the repository.
    #[error(transparent)]
    Conflict(#[from] Conflict),
    /// The session's [precondition](crate::Session::only_if) does not hold.
    #[error("the precondition does not hold")]
    PreconditionFailed,
    /// What was sent is malformed, whatever the state of the repository.
    #[error("{0}")]
    Invalid(String),
    /// The request went past its caller's [allowance](crate::Caller::within).
    #[error(transparent)]
    Exceeded(#[from] Exceeded),
    /// Other writes kept changing what this one depends on. It may succeed later.
    #[error("other writes keep changing what this one depends on; try again")]
    Contended,
    /// The store, or a projected folder, failed.
    #[error("the repository's storage failed")]
    Store(#[source] repository::Error),
    /// The read is not [quick](crate::Session::only_if_quick). This tells nothing about access.
    #[error("the read may have to wait")]
    Slow,
}

/// How a change fails to fit the state of the repository.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Conflict {
    /// The new path, or the destination, is taken.
    #[error("a resource already exists there")]
    Exists,
    /// The destination's parent does not exist.
    #[error("the destination's parent does not exist")]
    NoParent,
    /// A binary would get a child.
    #[error("a binary cannot have children")]
    NotAContainer,
    /// Content was sent to a container, or a container's triples to a binary.
    #[error("a container cannot be replaced by a binary, nor a binary by a container")]
    WrongKind,
    /// The destination lies inside the source.
    #[error("a resource cannot be copied or moved into itself")]
    IntoItself,
    /// The root would be deleted or moved.
    #[error("the root cannot be deleted or moved")]
    Root,
    /// A triple that the repository manages would be added or removed.
    #[error("the repository manages this triple, so it cannot be added or removed: {0}")]
    ManagedTriple(String),
    /// A policy would be deleted or moved from under its users.
    #[error("it is, or contains, a policy that is in use")]
    PolicyInUse,
    /// A policy in use would be missing or broken. The diagnostics are withheld if the caller may not
    /// read the files that they quote.
    #[error("the policy cannot be used: {0}")]
    BrokenPolicy(String),
}

impl Error {
    /// For callers that can only report a failure of the tree.
    pub(crate) fn into_stored(self) -> repository::Error {
        match self {
            Self::Store(cause) => cause,
            other => repository::Error::io("cannot read the tree", std::io::Error::other(other)),
        }
    }
}

impl From<Box<Verdict>> for Error {
    fn from(denial: Box<Verdict>) -> Self {
        Self::Denied(denial)
    }
}

impl From<TripleError> for Error {
    fn from(error: TripleError) -> Self {
        match error {
            TripleError::Managed(triple) => Conflict::ManagedTriple(triple).into(),
            other => Self::Invalid(other.to_string()),
        }
    }
}

impl From<repository::Error> for Error {
    fn from(error: repository::Error) -> Self {
        use repository::Error as Stored;
        match error {
            Stored::Path(cause) => Self::Invalid(cause.to_string()),
            Stored::Unfit { cause, .. } => Self::Invalid(cause),
            Stored::Absent(_) => Self::NotFound,
            Stored::NotAContainer(_) => Conflict::NotAContainer.into(),
            Stored::Projected(_) => Self::Projected,
            Stored::Root => Conflict::Root.into(),
            other => Self::Store(other),
        }
    }
}

/// Why a guard cannot be set up, or a scenario imported. Nothing was changed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SetupError {
    /// A scenario or configuration file is wrong.
    #[error(transparent)]
    File(#[from] FileError),
    /// The store or a projection failed.
    #[error(transparent)]
    Repository(#[from] repository::Error),
    /// A setting is wrong.
    #[error("in the configuration: {0}")]
    Config(String),
    /// An import would leave a policy in use missing or broken.
    #[error("the policy {path} cannot be used: {fault}")]
    #[non_exhaustive]
    Policy {
        /// The policy.
        path: ResourcePath,
        /// What is wrong with it.
        fault: doorward_finders::PolicyFault,
    },
}

/// Why a model has no answer. It becomes the reason of a denial.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub(crate) struct Fault(String);

impl From<String> for Fault {
    fn from(cause: String) -> Self {
        Self(cause)
    }
}

impl From<&str> for Fault {
    fn from(cause: &str) -> Self {
        Self(cause.to_owned())
    }
}

impl From<repository::Error> for Fault {
    fn from(cause: repository::Error) -> Self {
        Self(cause.to_string())
    }
}

impl From<Exceeded> for Fault {
    fn from(cause: Exceeded) -> Self {
        Self(cause.to_string())
    }
}

impl From<Fault> for std::borrow::Cow<'static, str> {
    fn from(fault: Fault) -> Self {
        fault.0.into()
    }
}
