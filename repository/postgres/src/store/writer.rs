//! One commit: a database transaction that holds the lock on the head from before the change is
//! authorized until it is saved.

use std::collections::BTreeSet;
use std::sync::Arc;

use doorward_repository::store::{Writer, record};
use doorward_repository::{ChangeSet, Error};
use tokio_postgres::types::Type;

use super::blobs::Shelf;
use crate::connection::{Lent, Task};

/// The database ends a session that holds the lock and falls silent, so that a server that froze or
/// was cut off cannot stop all writes.
const LOCK: &str = "BEGIN ISOLATION LEVEL READ COMMITTED;
    SET LOCAL lock_timeout = '30s';
    SET LOCAL idle_in_transaction_session_timeout = '10s';
    SELECT FROM doorward_head FOR UPDATE";

/// The most rows, and about the most bytes, in one statement. A commit can give way only between two.
const BATCH_ROWS: usize = 1000;
const BATCH_BYTES: usize = 4 << 20;

pub(super) struct Locked<'a> {
    _heartbeat: Task,
    connection: Lent<'a>,
    shelf: &'a Arc<Shelf>,
}

#[derive(Default)]
struct Batch<'a> {
    removed: Vec<&'a str>,
    paths: Vec<&'a str>,
    blobs: Vec<Option<&'a str>>,
    records: Vec<Vec<u8>>,
    bytes: usize,
}

impl<'a> Locked<'a> {
    pub(super) fn new(mut connection: Lent<'a>, shelf: &'a Arc<Shelf>) -> Result<Self, Error> {
        connection.begin(LOCK)?;
        Ok(Self { _heartbeat: connection.heartbeat(), connection, shelf })
    }

    /// Gives by how many the entries grew, or none if it gave way.
    fn write_entries(
        &mut self,
        changes: &ChangeSet,
        gives_way: &dyn Fn() -> bool,
    ) -> Result<Option<i64>, Error> {
        let (mut batch, mut growth) = (Batch::default(), 0);
        for (path, change) in changes.iter() {
            if gives_way() {
                return Ok(None);
            }
            batch.removed.extend(change.before.as_ref().map(|_| path.as_str()));
            if let Some(entry) = &change.after {
                let key = self.shelf.of(entry.resource()).map(|blob| blob.key());
                let record = record::encode(path, key, entry)?;
                batch.bytes += record.len();
                batch.paths.push(path.as_str());
                batch.blobs.push(key);
                batch.records.push(record);
            }
            batch.bytes += path.as_str().len();
            if batch.bytes >= BATCH_BYTES
                || batch.paths.len().max(batch.removed.len()) >= BATCH_ROWS
            {
                growth += self.write_batch(std::mem::take(&mut batch))?;
            }
        }
        Ok(Some(growth + self.write_batch(batch)?))
    }

    fn write_batch(&mut self, batch: Batch<'_>) -> Result<i64, Error> {
        let Batch { removed, paths, blobs, records, .. } = batch;
        let removed = self.connection.execute(
            "DELETE FROM doorward_entries WHERE digest = ANY (
                ARRAY(SELECT sha256(convert_to(path, 'UTF8')) FROM unnest($1) path))",
            &[(&removed, Type::TEXT_ARRAY)],
        )?;
        let added = self.connection.execute(
            "INSERT INTO doorward_entries SELECT sha256(convert_to(path, 'UTF8')), path, blob, record
             FROM unnest($1, $2, $3) AS new (path, blob, record)",
            &[(&paths, Type::TEXT_ARRAY), (&blobs, Type::TEXT_ARRAY), (&records, Type::BYTEA_ARRAY)],
        )?;
        Ok(added.cast_signed() - removed.cast_signed())
    }

    /// Marks the content that is now in use, and that which no longer is.
    fn account_for_blobs(&mut self, changes: &ChangeSet) -> Result<(), Error> {
        let mut keys = BTreeSet::new();
        for (_, change) in changes.iter() {
            let blobs =
                [change.old_resource(), change.new_resource()].map(|side| self.shelf.of(side));
            if blobs[0].map(|blob| blob.key()) != blobs[1].map(|blob| blob.key()) {
                // A commit that reports failure may still have been saved, so it is kept either way.
                keys.extend(blobs.into_iter().flatten().map(|blob| blob.keep().key()));
            }
        }
        for keys in Vec::from_iter(keys).chunks(BATCH_ROWS) {
            self.connection.execute(
                "UPDATE doorward_blobs SET unused_since = CASE
                    WHEN (SELECT true FROM doorward_entries WHERE blob = key LIMIT 1) THEN NULL
                    ELSE clock_timestamp() END
                 WHERE key = ANY ($1)",
                &[(&keys, Type::TEXT_ARRAY)],
            )?;
        }
        Ok(())
    }

    /// False if it gave way.
    fn append_to_log(
        &mut self,
        changes: &ChangeSet,
        gives_way: &dyn Fn() -> bool,
    ) -> Result<bool, Error> {
        let (revision, mut logged) =
            (changes.revision().cast_signed(), changes.logged().peekable());
        while logged.peek().is_some() {
            if gives_way() {
                return Ok(false);
            }
            let rows: Vec<_> = logged.by_ref().take(BATCH_ROWS).collect();
            let paths: Vec<_> = rows.iter().map(|row| row.path.as_str()).collect();
            let (existed, controls): (Vec<_>, Vec<_>) =
                rows.iter().map(|row| (row.existed, row.controls_changed)).unzip();
            self.connection.execute(
                "INSERT INTO doorward_log
                 SELECT $1, sha256(convert_to(path, 'UTF8')), path, existed, controls
                 FROM unnest($2, $3, $4) AS new (path, existed, controls)",
                &[
                    (&revision, Type::INT8),
                    (&paths, Type::TEXT_ARRAY),
                    (&existed, Type::BOOL_ARRAY),
                    (&controls, Type::BOOL_ARRAY),
                ],
            )?;
        }
        Ok(true)
    }

    /// The commit at the log's start stays, so that a follower at that revision can be recognized.
    fn advance_head(&mut self, changes: &ChangeSet, growth: i64) -> Result<(), Error> {
        let advanced = self.connection.execute(
            "WITH recorded AS (INSERT INTO doorward_commits VALUES ($1, $2, $5 IS NOT NULL)),
                  old_paths AS (DELETE FROM doorward_log WHERE revision <= $4
                                AND revision > (SELECT log_start FROM doorward_head)),
                  old_commits AS (DELETE FROM doorward_commits WHERE revision < $4
                                  AND revision >= (SELECT log_start FROM doorward_head))
             UPDATE doorward_head SET revision = $1, commit_id = $2, entries = entries + $3,
                 log_start = greatest(log_start, $4), config = coalesce($5, config)
             WHERE revision = $1 - 1",
            &[
                (&changes.revision().cast_signed(), Type::INT8),
                (&changes.mark().id.cast_signed(), Type::INT8),
                (&growth, Type::INT8),
                (&changes.log_start().cast_signed(), Type::INT8),
                (&changes.config(), Type::TEXT),
            ],
        )?;
        match advanced {
            1 => Ok(()),
            _ => Err(Error::Unavailable("the change does not build on the latest revision".into())),
        }
    }
}

impl Writer for Locked<'_> {
    fn commit_unless(
        mut self: Box<Self>,
        changes: &ChangeSet,
        gives_way: &dyn Fn() -> bool,
    ) -> Result<bool, Error> {
        let Some(growth) = self.write_entries(changes, gives_way)? else { return Ok(false) };
        self.advance_head(changes, growth)?;
        self.account_for_blobs(changes)?;
        if !self.append_to_log(changes, gives_way)? || gives_way() {
            return Ok(false);
        }
        self.connection.end("NOTIFY doorward; COMMIT").map_err(|error| match error {
            Error::Unavailable(cause) => {
                Error::Unavailable(format!("{cause}; the change may or may not have been saved"))
            }
            other => other,
        })?;
        self.connection.status().set_full(false);
        Ok(true)
    }
}

impl Drop for Locked<'_> {
    fn drop(&mut self) {
        self.connection.roll_back();
    }
}

/// The writer of a store that was opened for reading only.
pub(super) struct Refusing<'a>(pub(super) &'a str);

impl Writer for Refusing<'_> {
    fn commit_unless(self: Box<Self>, _: &ChangeSet, _: &dyn Fn() -> bool) -> Result<bool, Error> {
        Err(Error::ReadOnly(self.0.to_owned()))
    }
}
