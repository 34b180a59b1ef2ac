//! What can go wrong in a repository.

use std::io;

use crate::{PathError, ResourcePath};

/// A failure to read or change a repository. Its text is for operators: it may name any resource.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A path is malformed, or a copy would make one too long.
    #[error(transparent)]
    Path(#[from] PathError),
    /// There is no such resource.
    #[error("{0} does not exist")]
    Absent(ResourcePath),
    /// The path is a binary, or would become one, and has children.
    #[error("{0} cannot both be a binary and have children")]
    NotAContainer(ResourcePath),
    /// The path, or one above it, holds a tombstone.
    #[error("{0} was deleted and its tombstone is still there")]
    Gone(ResourcePath),
    /// The path is inside a projection, or has one mounted at or below it.
    #[error("{0} belongs to a projected folder, which is read-only")]
    Projected(ResourcePath),
    /// The root is always a container.
    #[error("the root cannot be removed or made a binary")]
    Root,
    /// The resource is past a limit at that path, or has what only the root can have.
    #[error("cannot store {path}: {cause}")]
    #[non_exhaustive]
    Unfit {
        /// Where it was to be stored.
        path: ResourcePath,
        /// Why it cannot be. This names no resource.
        cause: String,
    },
    /// A projection cannot be set up.
    #[error("cannot project a folder at {path}: {cause}")]
    #[non_exhaustive]
    Mount {
        /// Where it was to be mounted.
        path: ResourcePath,
        /// Why it cannot be.
        cause: String,
    },
    /// The text is not a MIME type.
    #[error("{0:?} is not a MIME type such as text/plain, of at most {most} bytes", most = crate::MimeType::MAX_BYTES)]
    MimeType(String),
    /// Another process has the data folder open for writing.
    #[error("{0} is in use by another writer; stop that process first")]
    Locked(String),
    /// The folder or database holds no repository.
    #[error("{0} holds no repository; `doorward import` or `doorward serve` creates one")]
    NoRepository(String),
    /// The store was written by a later release.
    #[error(
        "{store} has format version {found}, but this release reads up to {supported}; upgrade Doorward"
    )]
    #[non_exhaustive]
    NewerFormat {
        /// The data folder or database.
        store: String,
        /// Its format version.
        found: i64,
        /// The newest version that this release reads.
        supported: i64,
    },
    /// The stored data fails its checks.
    #[error("{store} is damaged ({cause}); restore it from a backup or an export")]
    #[non_exhaustive]
    Damaged {
        /// The data folder or database.
        store: String,
        /// The check that failed.
        cause: String,
    },
    /// The store cannot be written to, or was opened for reading only.
    #[error("{0} is read-only")]
    ReadOnly(String),
    /// A shared store cannot be reached just now. A commit that fails so may yet have been saved.
    #[error("{0}")]
    Unavailable(String),
    /// The change log no longer reaches back that far.
    #[error(
        "the change log no longer reaches revision {asked}: it starts at {oldest}; start again from revision 0"
    )]
    #[non_exhaustive]
    LogTrimmed {
        /// The revision asked for.
        asked: u64,
        /// The oldest revision but 0 since which the changes are known.
        oldest: u64,
    },
    /// The repository has not come that far.
    #[error("there is no revision {asked}: the repository is at revision {latest}")]
    #[non_exhaustive]
    FutureRevision {
        /// The revision asked for.
        asked: u64,
        /// The repository's.
        latest: u64,
    },
    /// A file, a database or an embedder's tree failed.
    #[error("{context}: {cause}")]
    #[non_exhaustive]
    Io {
        /// What was being done.
        context: String,
        /// The system's error.
        cause: io::Error,
    },
}

impl Error {
    /// A failure of whatever holds the data, while doing `context`.
    pub fn io(context: impl Into<String>, cause: io::Error) -> Self {
        Self::Io { context: context.into(), cause }
    }

    /// For a [store](crate::store) whose data fails its checks. `store` names it for an operator.
    pub fn damaged(store: &str, cause: impl ToString) -> Self {
        Self::Damaged { store: store.to_owned(), cause: cause.to_string() }
    }

    /// For a store that a later release wrote.
    pub fn newer_format(store: &str, found: i64, supported: i64) -> Self {
        Self::NewerFormat { store: store.to_owned(), found, supported }
    }

    /// For a store whose change log starts at `oldest`, after the revision that was `asked` for.
    pub fn log_trimmed(asked: u64, oldest: u64) -> Self {
        Self::LogTrimmed { asked, oldest }
    }

    #[cfg(feature = "sqlite")]
    pub(crate) fn read_only(folder: &std::path::Path) -> Self {
        Self::ReadOnly(folder.display().to_string())
    }

    #[cfg(feature = "sqlite")]
    pub(crate) fn file(verb: &str, file: &std::path::Path, cause: io::Error) -> Self {
        Self::io(format!("cannot {verb} {}", file.display()), cause)
    }
}
