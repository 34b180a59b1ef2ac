//! A store and its current snapshot.

use std::collections::BTreeMap;
use std::fmt;
use std::io;
use std::num::NonZeroU64;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use arc_swap::ArcSwap;

use crate::draft::Turn;
use crate::store::{MemoryStore, SharedStore, Store};
use crate::{Change, ChangeSet, Error, Snapshot, Transaction, Upload};

/// How many revisions the change log keeps, in a store and in memory.
const LOG_LENGTH: u64 = 1_000_000;
const LOG_LENGTH_IN_MEMORY: u64 = 10_000;

/// A tree of resources with one writer at a time and any number of readers, who never wait.
pub struct Repository {
    pub(crate) store: Box<dyn Store>,
    pub(crate) current: ArcSwap<Snapshot>,
    pub(crate) log_length: u64,
    writer: Mutex<()>,
    /// Held by whoever replaces `current`. A writer that waits for its turn does not hold it.
    advancing: Mutex<()>,
}

/// How a repository caught up with other processes.
#[derive(Debug)]
#[non_exhaustive]
pub enum Refresh {
    /// By these changes, of which there may be none.
    Changed(ChangeSet),
    /// By loading everything again, since the change log did not lead here from the earlier state.
    Reloaded,
}

impl Repository {
    /// An empty repository that lasts as long as the value does.
    pub fn in_memory() -> Self {
        let store = Box::new(MemoryStore::default());
        Self { log_length: LOG_LENGTH_IN_MEMORY, ..Self::at(store, Snapshot::default()) }
    }

    /// A repository in a [store](crate::store) of your own. It loads everything but the content.
    ///
    /// # Errors
    /// If the store fails.
    pub fn with_store(store: impl Store + 'static) -> Result<Self, Error> {
        let snapshot = load(&store)?;
        Ok(Self::at(Box::new(store), snapshot))
    }

    fn at(store: Box<dyn Store>, snapshot: Snapshot) -> Self {
        let (current, (writer, advancing)) = (ArcSwap::from_pointee(snapshot), Default::default());
        Self { store, current, log_length: LOG_LENGTH, writer, advancing }
    }

    /// Makes its commits trim the change log to the last so many `revisions`.
    #[must_use]
    pub fn with_log_length(self, revisions: NonZeroU64) -> Self {
        Self { log_length: revisions.get(), ..self }
    }

    /// Whether commits are refused.
    pub fn is_read_only(&self) -> bool {
        self.store.is_read_only()
    }

    /// Whether the store has next to no room, or writes have failed for lack of it and none was made
    /// since. A data folder keeps a reserve, so that it still takes deletes and changes of access.
    pub fn is_disk_full(&self) -> bool {
        self.store.is_disk_full()
    }

    /// The store, if other processes write to it too.
    pub fn shared(&self) -> Option<&dyn SharedStore> {
        self.store.shared()
    }

    /// The latest committed state that this process knows of.
    pub fn snapshot(&self) -> Snapshot {
        Snapshot::clone(&self.current.load())
    }

    /// Starts streaming content into the store. This holds up no other writer.
    pub fn upload(&self) -> io::Result<Upload> {
        self.store.create_blob().map(Upload::new)
    }

    /// Waits for other writers, catches up with them, then starts a change in the name of the user
    /// `by`. If the store fails meanwhile, the commit says so.
    pub fn transaction(&self, by: Option<&str>) -> Transaction<'_> {
        let mut turn = self.wait_for_turn();
        turn.writer = turn.writer.and_then(|writer| self.refresh().map(|_| writer));
        turn.transaction(by)
    }

    pub(crate) fn wait_for_turn(&self) -> Turn<'_> {
        // A writer that panicked published nothing, so there is nothing to distrust.
        let local = self.writer.lock().unwrap_or_else(PoisonError::into_inner);
        Turn { repository: self, writer: self.store.lock(), _local: local }
    }

    /// Catches up with what other processes have committed to a [shared](Self::shared) store.
    pub fn refresh(&self) -> Result<Refresh, Error> {
        let Some(shared) = self.shared() else {
            let mark = self.current.load().mark;
            return Ok(Refresh::Changed(ChangeSet { mark, ..ChangeSet::default() }));
        };
        let _advancing = self.advancing();
        let (old, mut changes) = (self.snapshot(), BTreeMap::new());
        let head = shared.load_since(old.mark, &mut |path, after| {
            let before = old.entry(&path);
            changes.insert(path, Box::new(Change { before, after }));
        })?;
        let (next, refresh) = match head {
            Some(head) => {
                let config = head.config.filter(|config| old.config() != Some(config));
                let log_start = head.mark.revision;
                let changes = ChangeSet { mark: head.mark, changes, config, log_start };
                (old.apply(&changes)?, Refresh::Changed(changes))
            }
            None => {
                let mut next = load(&*self.store)?;
                next.projections = old.projections;
                (next, Refresh::Reloaded)
            }
        };
        self.current.store(Arc::new(next));
        Ok(refresh)
    }

    pub(crate) fn advancing(&self) -> MutexGuard<'_, ()> {
        self.advancing.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn load(store: &dyn Store) -> Result<Snapshot, Error> {
    let mut snapshot = Snapshot::default();
    let head = store.load(&mut |path, entry| snapshot.set(&path, Some(entry)))?;
    snapshot.mark = head.mark;
    snapshot.config = head.config.map(Arc::from);
    Ok(snapshot)
}

impl fmt::Debug for Repository {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let revision = self.current.load().revision();
        f.debug_struct("Repository").field("revision", &revision).finish_non_exhaustive()
    }
}
