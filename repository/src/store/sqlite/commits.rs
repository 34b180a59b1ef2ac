//! The id of each recent commit, which tells a revision from the same one of another history.
//!
//! The table is an addition that format version 1 allows: the first release ignores it, and commits
//! without it. The id of such a revision is a digest of all that it holds, which the next commit saves.

use rusqlite::{Connection, OptionalExtension, params};
use sha2::{Digest, Sha256};

use crate::ChangeSet;
use crate::store::Mark;

pub(super) fn id(connection: &Connection, revision: u64) -> rusqlite::Result<Option<u64>> {
    if !connection.table_exists(None, "commits")? {
        return Ok(None);
    }
    let sql = "SELECT id FROM commits WHERE revision = ?1";
    let id = connection.query_row(sql, [revision.cast_signed()], |row| row.get(0));
    Ok(id.optional()?.map(i64::cast_unsigned))
}

/// `unsaved` is the state that `changes` build on, if the table lacks it.
pub(super) fn append(
    connection: &Connection,
    unsaved: Option<Mark>,
    changes: &ChangeSet,
) -> rusqlite::Result<()> {
    if unsaved.is_some() {
        connection.execute_batch(
            "CREATE TABLE IF NOT EXISTS commits (
                revision INTEGER PRIMARY KEY,
                id INTEGER NOT NULL
            ) STRICT",
        )?;
    }
    let mut insert = connection.prepare_cached("INSERT OR REPLACE INTO commits VALUES (?1, ?2)")?;
    for Mark { revision, id } in unsaved.into_iter().chain([changes.mark()]) {
        insert.execute(params![revision.cast_signed(), id.cast_signed()])?;
    }
    // The commit at the log's start stays, since the log leads on from it.
    let mut trim = connection.prepare_cached("DELETE FROM commits WHERE revision < ?1")?;
    trim.execute([changes.log_start().cast_signed()]).map(drop)
}

/// The id of a state whose commit saved none.
#[derive(Default)]
pub(super) struct Fingerprint(Sha256);

impl Fingerprint {
    pub(super) fn add(&mut self, bytes: &[u8]) {
        self.0.update((bytes.len() as u64).to_le_bytes());
        self.0.update(bytes);
    }

    pub(super) fn id(self) -> u64 {
        self.0.finalize().iter().take(8).fold(0, |id, byte| id << 8 | u64::from(*byte))
    }
}
