//! Where a repository is kept. A store is read once, at start-up. After that it takes commits, streams
//! content, and tells from its change log what was committed.
//!
//! To keep a repository elsewhere, implement [`Store`] and give it to
//! [`Repository::with_store`](crate::Repository::with_store). A store has to keep four things:
//!
//! | What | Written | Read |
//! |---|---|---|
//! | One [record] for each path | [`ChangeSet::iter`] | [`Store::load`] |
//! | The last commit's [`Mark`], and the configuration | [`ChangeSet::mark`], [`ChangeSet::config`] | [`Head`] |
//! | A log of the changed paths | [`ChangeSet::logged`], trimmed to [`ChangeSet::log_start`] | [`Store::read_log`] |
//! | Content | [`Store::create_blob`] | [`Blob`] |
//!
//! Content must stay readable for as long as any handle on its [`Blob`] exists, since a download can
//! outlast its resource. A store that several processes write to also implements [`SharedStore`], and a
//! guard then follows the others' commits.

pub(crate) mod memory;
pub mod record;
#[cfg(feature = "sqlite")]
mod sqlite;

use std::any::Any;
use std::fmt::Debug;
use std::io::{self, Write};
use std::sync::Arc;
use std::time::Duration;

pub(crate) use memory::MemoryStore;

use crate::{ChangeSet, Entry, Error, Reader, ResourcePath};

/// Durable storage for a tree and its content.
pub trait Store: Send + Sync {
    /// Hands every entry of one revision to `sink`, parents first.
    fn load(&self, sink: &mut Sink<'_>) -> Result<Head, Error>;

    /// Waits for writers in other processes, and shuts them out while the result lasts.
    fn lock(&self) -> Result<Box<dyn Writer + '_>, Error>;

    /// Hands `sink` what the commits after `since` and up to `until` logged, oldest first, and tells
    /// whether any of them replaced the configuration.
    ///
    /// # Errors
    /// [`Error::LogTrimmed`] if some of that is gone.
    fn read_log(&self, since: u64, until: u64, sink: &mut dyn FnMut(Logged))
    -> Result<bool, Error>;

    /// The [id](Mark::id) of the commit that made `revision`, if the change log leads on from it.
    fn commit_id(&self, revision: u64) -> Result<Option<u64>, Error>;

    /// Starts a new blob, which is discarded unless a commit comes to refer to it.
    fn create_blob(&self) -> io::Result<Box<dyn BlobWriter>>;

    /// Whether a commit can refer to `blob` as it is. Any other is first copied into the store.
    fn holds(&self, blob: &dyn Blob) -> bool;

    /// Whether commits are refused.
    fn is_read_only(&self) -> bool {
        false
    }

    /// Whether there is no room for more. It must not wait.
    fn is_disk_full(&self) -> bool {
        false
    }

    /// Itself, if other processes write to it too and this one is to follow them.
    fn shared(&self) -> Option<&dyn SharedStore> {
        None
    }
}

/// A store that is locked for one commit.
pub trait Writer {
    /// Saves all of `changes` and [what they log](ChangeSet::logged), or nothing. Once this returns
    /// true, they survive a crash. It fails unless they build on the store's latest revision.
    ///
    /// It asks `gives_way` as it goes, and at a yes saves nothing and returns false.
    fn commit_unless(
        self: Box<Self>,
        changes: &ChangeSet,
        gives_way: &dyn Fn() -> bool,
    ) -> Result<bool, Error>;
}

/// A store with writers in several processes.
pub trait SharedStore: Sync {
    /// The last commit, read after this call began from where new commits go.
    fn latest(&self) -> Result<Mark, Error>;

    /// Hands `sink` each path that has changed since `mark`, with what it holds in the returned state.
    /// None if the change log does not lead there from `mark`.
    fn load_since(
        &self,
        mark: Mark,
        sink: &mut dyn FnMut(ResourcePath, Option<Entry>),
    ) -> Result<Option<Head>, Error>;

    /// Waits at most `patience` for word of a commit since the last wait. Word can be lost.
    fn wait(&self, patience: Duration);

    /// How many reads of content have failed so far because the store was out of reach. What was built
    /// from content while this number rose may be wrong, and must be built again.
    fn interrupted_reads(&self) -> u64;
}

/// One state of a repository.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Mark {
    /// The number of commits that led to it.
    pub revision: u64,
    /// The last commit's random id. A database that was restored from a backup, or has failed over,
    /// can come to the same revision by other commits.
    pub id: u64,
}

/// One path in the change log of one commit.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Logged {
    /// The path.
    pub path: ResourcePath,
    /// Whether it held a resource before the commit.
    pub existed: bool,
    /// Whether the commit changed its own roles, policy link or ACL.
    pub controls_changed: bool,
}

impl Logged {
    /// What a store has read back from its log.
    pub fn new(path: ResourcePath, existed: bool, controls_changed: bool) -> Self {
        Self { path, existed, controls_changed }
    }
}

/// Takes the entries that a store loads.
pub type Sink<'a> = dyn FnMut(ResourcePath, Entry) -> Result<(), Error> + 'a;

/// What a store holds besides its entries.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Head {
    /// The last commit.
    pub mark: Mark,
    /// The configuration last committed.
    pub config: Option<String>,
}

impl Head {
    /// The state `mark`, with its configuration.
    pub fn new(mark: Mark, config: Option<String>) -> Self {
        Self { mark, config }
    }
}

/// Bytes that can be read any number of times.
pub trait Blob: Any + Debug + Send + Sync {
    /// Starts reading at the first byte.
    fn open(&self) -> io::Result<Box<dyn Reader>>;
}

/// A blob being written.
pub trait BlobWriter: Write + Send {
    /// Ends the blob and makes it durable.
    fn finish(self: Box<Self>) -> io::Result<Arc<dyn Blob>>;
}
