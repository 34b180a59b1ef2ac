//! Committing on a disk that is full, or nearly so.

use std::io;
use std::path::Path;
use std::sync::atomic::Ordering;
use std::sync::{Arc, TryLockError};
use std::time::Duration;

use rusqlite::Connection;

use super::disk::{Space, is_shortage};
use super::open::{DATABASE, PAGE_BYTES};
use super::reserve::Reserve;
use super::{Fault, SqliteStore};
use crate::{ChangeSet, Error, Resource};

/// What a small commit adds to SQLite's log, with some to spare.
pub(super) const FIRST_LOAN: u64 = 128 << 10;

/// What a commit is for, which settles how much of the reserve it may use.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Purpose {
    /// It deletes.
    Removal,
    /// It changes roles, ACLs or policy links, as a revocation does.
    Controls,
    /// It leaves fewer bytes of triples, as a revocation under WebAC does.
    Trimming,
    Growth,
}

impl Purpose {
    /// That of its most demanding change. A parent that is only dated has none.
    fn of(changes: &ChangeSet) -> Self {
        let content = |resource: &Resource| resource.binary.as_ref().map(Arc::as_ptr);
        let each = changes.iter().filter_map(|(_, change)| {
            let Some(new) = change.new_resource() else { return Some(Self::Removal) };
            let Some(old) = change.old_resource() else { return Some(Self::Growth) };
            if new.properties.bytes() < old.properties.bytes() {
                Some(Self::Trimming)
            } else if new.properties != old.properties || content(new) != content(old) {
                Some(Self::Growth)
            } else {
                let differ = change.changes_controls() || new.repository_acl != old.repository_acl;
                differ.then_some(Self::Controls)
            }
        });
        each.max().unwrap_or(Self::Growth)
    }

    /// What it must leave of a reserve of `size`, so that no run of them can block a more urgent one.
    fn floor(self, size: u64) -> u64 {
        match self {
            Self::Removal => 0,
            Self::Controls => size / 4,
            Self::Trimming | Self::Growth => size / 2,
        }
    }
}

#[derive(Clone, Copy)]
struct Commit<'a> {
    changes: &'a ChangeSet,
    purpose: Purpose,
    gives_way: &'a dyn Fn() -> bool,
}

pub(super) fn lacks_room<T>(outcome: &Result<T, Error>) -> bool {
    matches!(outcome, Err(Error::Io { cause, .. }) if is_shortage(cause))
}

fn pages(connection: &Connection, pragma: &str) -> u64 {
    let count = connection.pragma_query_value(None, pragma, |row| row.get::<_, i64>(0));
    count.map_or(0, i64::cast_unsigned) * PAGE_BYTES
}

fn file_bytes(folder: &Path) -> u64 {
    folder.join(DATABASE).metadata().map_or(0, |metadata| metadata.len())
}

impl SqliteStore {
    /// Commits, with the reserve if that is needed and allowed. False if it gave way.
    pub(super) fn commit_within_room(
        &self,
        changes: &ChangeSet,
        gives_way: &dyn Fn() -> bool,
    ) -> Result<bool, Error> {
        let (purpose, connection) = (Purpose::of(changes), &mut *self.connection());
        let commit = Commit { changes, purpose, gives_way };
        let new = changes.iter().filter_map(|(_, change)| self.blob(change.new_resource()));
        let uploaded: Vec<_> = new.filter(|blob| !blob.is_live()).collect();

        let mut outcome = self.attempt(connection, commit);
        if lacks_room(&outcome) {
            self.empty_log(connection);
            outcome = self.attempt(connection, commit);
        }
        if lacks_room(&outcome) {
            outcome = self.borrow(connection, commit);
            // With the log empty, nothing of a failed commit can come back.
            if self.empty_log(connection) && !matches!(outcome, Ok(true)) {
                uploaded.into_iter().for_each(|blob| blob.set_live(false));
            }
        }
        match purpose {
            _ if lacks_room(&outcome) => self.shelf.reserve().note_shortage(0),
            Purpose::Removal | Purpose::Growth if matches!(outcome, Ok(true)) => {
                self.shelf.reserve().forget_shortage();
            }
            _ => {}
        }
        outcome
    }

    /// Without the reserve. Growth leaves room to move it from SQLite's log into the database, or the
    /// log could never be emptied again.
    fn attempt(&self, connection: &mut Connection, commit: Commit<'_>) -> Result<bool, Error> {
        let (missing, Space { free, file_limit, .. }) = {
            let mut reserve = self.shelf.reserve();
            (reserve.refill(), reserve.space())
        };
        let most = match commit.purpose {
            Purpose::Growth if missing > 0 => return Err(self.full()),
            Purpose::Growth => (file_bytes(&self.folder) + free / 2).min(file_limit / 8 * 7),
            _ => file_limit,
        };
        self.write_up_to(most, connection, commit)
    }

    /// Lends more and more, so that others who write to the disk can take little meanwhile. Growth may
    /// only reuse pages that deletes have freed, so its loan comes back when the log is emptied.
    fn borrow(&self, connection: &mut Connection, commit: Commit<'_>) -> Result<bool, Error> {
        let (mut reserve, mut outcome) = (self.shelf.reserve(), Err(self.full()));
        let space = reserve.space();
        let (floor, mut loan) = (commit.purpose.floor(Reserve::size(space)), FIRST_LOAN);
        let most = match commit.purpose {
            Purpose::Growth if pages(connection, "freelist_count") < FIRST_LOAN => return outcome,
            Purpose::Growth => 0,
            _ => space.file_limit,
        };
        while lacks_room(&outcome) && reserve.lend(loan, floor) {
            outcome = self.write_up_to(most, connection, commit);
            loan = loan.saturating_mul(2);
        }
        outcome
    }

    /// Fails if the database would grow past so many `bytes`.
    fn write_up_to(
        &self,
        bytes: u64,
        connection: &mut Connection,
        commit: Commit<'_>,
    ) -> Result<bool, Error> {
        // SQLite raises a lower number to the pages that it has.
        let pages = (bytes / PAGE_BYTES).clamp(1, u64::from(u32::MAX - 1)).cast_signed();
        let limited = connection.pragma_update_and_check(None, "max_page_count", pages, |_| Ok(()));
        (limited
            .map_err(Fault::from)
            .and_then(|()| self.write(connection, commit.changes, commit.gives_way)))
        .map_err(|fault| fault.in_folder(&self.folder))
    }

    /// Moves SQLite's log into the database and frees its room, which is more than the move takes.
    /// Then it refills the reserve. Tells whether the log is empty.
    fn empty_log(&self, connection: &Connection) -> bool {
        let mut reserve = self.shelf.reserve();
        let growth = pages(connection, "page_count").saturating_sub(file_bytes(&self.folder));
        let loan = growth.saturating_sub(reserve.space().free);
        let is_emptied = loan <= reserve.held() / 4 * 3 && {
            reserve.lend(loan, 0);
            checkpoint(connection).unwrap_or(false)
        };
        reserve.refill();
        is_emptied
    }

    fn full(&self) -> Error {
        let cause = io::Error::new(io::ErrorKind::StorageFull, "the disk is full");
        Error::file("write to the database in", &self.folder, cause)
    }

    /// It waits for no commit: while one uses the reserve, the last answer stands.
    pub(super) fn check_room(&self) -> bool {
        let mut reserve = match self.shelf.reserve.try_lock() {
            Ok(reserve) => reserve,
            Err(TryLockError::Poisoned(poisoned)) => poisoned.into_inner(),
            Err(TryLockError::WouldBlock) => return self.was_full.load(Ordering::Relaxed),
        };
        let reusable = || self.connection.try_lock().map_or(0, |it| pages(&it, "freelist_count"));
        let is_full = reserve.is_disk_full(reusable);
        self.was_full.store(is_full, Ordering::Relaxed);
        is_full
    }
}

/// False if a process that is loading the tree still reads the log. Writers should not wait for it.
fn checkpoint(connection: &Connection) -> rusqlite::Result<bool> {
    connection.busy_timeout(Duration::from_millis(50))?;
    let is_busy = connection.query_row("PRAGMA wal_checkpoint(TRUNCATE)", [], |row| row.get(0));
    connection.busy_timeout(Duration::from_secs(5))?;
    is_busy.map(|is_busy: bool| !is_busy)
}
