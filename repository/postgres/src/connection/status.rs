//! What the connections of one pool learn about the database, and tell each other.

use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::SeqCst};

#[derive(Default)]
pub(crate) struct Status {
    /// A connection that was begun in an earlier era is not used again.
    era: AtomicU64,
    /// The position of the host that the latest connection went to.
    host: AtomicUsize,
    is_full: AtomicBool,
}

impl Status {
    pub(super) fn era(&self) -> u64 {
        self.era.load(SeqCst)
    }

    /// Gives up every connection: they may be dead without saying so, or lead to a former primary.
    pub(crate) fn retire_connections(&self) {
        self.era.fetch_add(1, SeqCst);
    }

    pub(super) fn host(&self) -> usize {
        self.host.load(SeqCst)
    }

    /// A connection that was begun in `era` has reached `host`. Gives the era that it belongs to. A
    /// process that wrote to one host and followed another would miss commits, so a move retires the rest.
    pub(super) fn connected(&self, host: usize, era: u64) -> u64 {
        match self.host.swap(host, SeqCst) == host {
            true => era,
            false => self.era.fetch_add(1, SeqCst) + 1,
        }
    }

    /// Whether a write has failed on a full disk since the last commit.
    pub(crate) fn is_full(&self) -> bool {
        self.is_full.load(SeqCst)
    }

    pub(crate) fn set_full(&self, is_full: bool) {
        self.is_full.store(is_full, SeqCst);
    }
}
