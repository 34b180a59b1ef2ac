//! The store in a data folder: one SQLite row for each path, and content in files.

mod blobs;
mod commits;
mod disk;
mod log;
mod open;
mod reserve;
mod room;

use std::collections::HashMap;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rusqlite::{Connection, ErrorCode, TransactionBehavior, ffi, params};

use self::blobs::{FileBlob, Shelf};
use self::commits::Fingerprint;
use super::{Blob, BlobWriter, Head, Logged, Mark, Sink, Store, Writer, record};
use crate::{ChangeSet, Error, Resource};

/// A repository's data folder.
#[derive(Debug)]
pub(crate) struct SqliteStore {
    connection: Mutex<Connection>,
    folder: PathBuf,
    shelf: Arc<Shelf>,
    read_only: bool,
    /// The state that was loaded, while the database lacks its id.
    unsaved: Mutex<Option<Mark>>,
    was_full: AtomicBool,
    /// The writer's exclusive lock or a reader's shared one. The system frees it if the process dies.
    _lock: Option<File>,
}

/// A failure that does not yet know which folder it is about.
enum Fault {
    Database(rusqlite::Error),
    Damaged(String),
    Other(Error),
}

impl<E: Into<rusqlite::Error>> From<E> for Fault {
    fn from(error: E) -> Self {
        Self::Database(error.into())
    }
}

impl Fault {
    fn in_folder(self, folder: &Path) -> Error {
        let damaged = |cause| Error::Damaged { store: folder.display().to_string(), cause };
        let error = match self {
            Self::Other(error) => return error,
            Self::Damaged(cause) => return damaged(cause),
            Self::Database(error) => error,
        };
        // SQLite calls only some failed writes a full disk, and keeps the system's reason to itself.
        let writes =
            [ffi::SQLITE_IOERR_WRITE, ffi::SQLITE_IOERR_SHMOPEN, ffi::SQLITE_IOERR_SHMSIZE];
        if error.sqlite_error().is_some_and(|error| writes.contains(&error.extended_code)) {
            let cause = io::Error::new(
                io::ErrorKind::StorageFull,
                "the disk is full, over a quota or failing",
            );
            return Error::file("write to the database in", folder, cause);
        }
        let kind = match error.sqlite_error_code() {
            // Without a code, a value had the wrong type; `Unknown` is a missing table or column.
            None
            | Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase | ErrorCode::Unknown) => {
                return damaged(error.to_string());
            }
            Some(ErrorCode::ReadOnly) => return Error::read_only(folder),
            Some(ErrorCode::DiskFull) => io::ErrorKind::StorageFull,
            Some(_) => io::ErrorKind::Other,
        };
        Error::file("use the database in", folder, io::Error::new(kind, error))
    }
}

impl SqliteStore {
    fn connection(&self) -> MutexGuard<'_, Connection> {
        self.connection.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn unsaved(&self) -> MutexGuard<'_, Option<Mark>> {
        self.unsaved.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn blob<'a>(&self, resource: Option<&'a Resource>) -> Option<&'a FileBlob> {
        self.shelf.own(&**resource?.binary.as_ref()?.content.blob())
    }

    fn read(&self, sink: &mut Sink<'_>) -> Result<Head, Fault> {
        let mut connection = self.connection();
        let transaction = connection.transaction()?;
        let (revision, config, mut expected): (i64, Option<String>, i64) =
            transaction.query_row("SELECT revision, config, entries FROM head", [], |row| {
                row.try_into()
            })?;
        let revision = revision.cast_unsigned();
        let (saved, mut fingerprint) =
            (commits::id(&transaction, revision)?, Fingerprint::default());
        fingerprint.add(config.as_deref().unwrap_or_default().as_bytes());
        // Copies share a file, so they must share the handle that decides when it goes.
        let mut blobs: HashMap<Box<str>, Arc<FileBlob>> = HashMap::new();
        let mut select =
            transaction.prepare("SELECT path, record, blob FROM entries ORDER BY path")?;
        let mut rows = select.query([])?;
        while let Some(row) = rows.next()? {
            let path = row.get_ref(0)?.as_str()?;
            let key = row.get_ref(2)?.as_str_or_null()?.filter(|key| blobs::is_key(key));
            let bytes = row.get_ref(1)?.as_blob()?;
            if saved.is_none() {
                fingerprint.add(path.as_bytes());
                fingerprint.add(bytes);
            }
            let entry = record::decode(path, key, bytes, |key, size| {
                blobs.entry(key.into()).or_insert_with(|| self.shelf.committed(key, size)).clone()
            });
            let (path, entry) = entry.ok_or_else(|| {
                Fault::Damaged(format!("the record of {path:?} fails its checksum"))
            })?;
            sink(path, entry).map_err(|error| Fault::Damaged(error.to_string()))?;
            expected -= 1;
        }
        if expected != 0 {
            return Err(Fault::Damaged(
                "the number of records is not the one last committed".into(),
            ));
        }
        if !self.read_only {
            // Leftovers only waste space, so failing to remove them is no reason not to start.
            let _ = self.shelf.sweep(|key| blobs.contains_key(key));
        }
        let id = if revision == 0 { 0 } else { saved.unwrap_or_else(|| fingerprint.id()) };
        let mark = Mark { revision, id };
        *self.unsaved() = saved.is_none().then_some(mark);
        Ok(Head::new(mark, config))
    }

    /// False if it gave way.
    fn write(
        &self,
        connection: &mut Connection,
        changes: &ChangeSet,
        gives_way: &dyn Fn() -> bool,
    ) -> Result<bool, Fault> {
        let transaction = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
        let revision = changes.revision().cast_signed();
        let mut dead = Vec::new();
        {
            let mut delete = transaction.prepare_cached("DELETE FROM entries WHERE path = ?1")?;
            let mut insert =
                transaction.prepare_cached("INSERT INTO entries VALUES (?1, ?2, ?3)")?;
            let mut growth = 0_i64;
            for (path, change) in changes.iter() {
                if gives_way() {
                    return Ok(false);
                }
                if change.before.is_some() {
                    growth -= delete.execute([path.as_str()])? as i64;
                }
                if let Some(entry) = &change.after {
                    let key = self.blob(entry.resource()).map(|blob| &*blob.key);
                    let record = record::encode(path, key, entry).map_err(Fault::Other)?;
                    growth += insert.execute(params![path.as_str(), key, record])? as i64;
                }
            }
            let mut advance = transaction.prepare_cached(
                "UPDATE head SET revision = ?1, entries = entries + ?2, config = coalesce(?3, config),
                     log_start = max(log_start, ?4)
                 WHERE revision = ?1 - 1",
            )?;
            let log_start = changes.log_start().cast_signed();
            if advance.execute(params![revision, growth, changes.config(), log_start])? != 1 {
                return Err(Fault::Damaged("it changed while this process had it open".into()));
            }
            if !log::append(&transaction, changes, gives_way)? {
                return Ok(false);
            }
            commits::append(&transaction, *self.unsaved(), changes)?;
            let mut in_use = transaction.prepare_cached("SELECT 1 FROM entries WHERE blob = ?1")?;
            for blob in changes.iter().filter_map(|(_, change)| self.blob(change.old_resource())) {
                if !in_use.exists([&blob.key])? {
                    dead.push(blob);
                }
            }
        }
        if gives_way() {
            return Ok(false);
        }
        // A commit that reports failure may still have reached the disk, so new files are kept either way.
        let new = changes.iter().filter_map(|(_, change)| self.blob(change.new_resource()));
        new.for_each(|blob| blob.set_live(true));
        transaction.commit()?;
        *self.unsaved() = None;
        dead.into_iter().for_each(|blob| blob.set_live(false));
        Ok(true)
    }
}

impl Writer for &SqliteStore {
    fn commit_unless(
        self: Box<Self>,
        changes: &ChangeSet,
        gives_way: &dyn Fn() -> bool,
    ) -> Result<bool, Error> {
        if self.read_only {
            return Err(Error::read_only(&self.folder));
        }
        self.commit_within_room(changes, gives_way)
    }
}

impl Store for SqliteStore {
    fn load(&self, sink: &mut Sink<'_>) -> Result<Head, Error> {
        self.read(sink).map_err(|fault| fault.in_folder(&self.folder))
    }

    /// The folder's only writer has held its lock since it opened it.
    fn lock(&self) -> Result<Box<dyn Writer + '_>, Error> {
        Ok(Box::new(self))
    }

    fn read_log(
        &self,
        since: u64,
        until: u64,
        sink: &mut dyn FnMut(Logged),
    ) -> Result<bool, Error> {
        log::read(&mut self.connection(), since, until, sink)
            .map_err(|fault| fault.in_folder(&self.folder))
    }

    fn commit_id(&self, revision: u64) -> Result<Option<u64>, Error> {
        if let Some(loaded) = self.unsaved().filter(|mark| mark.revision == revision) {
            return Ok(Some(loaded.id));
        }
        commits::id(&self.connection(), revision)
            .map_err(|error| Fault::from(error).in_folder(&self.folder))
    }

    fn create_blob(&self) -> io::Result<Box<dyn BlobWriter>> {
        if self.read_only {
            let cause = Error::read_only(&self.folder);
            return Err(io::Error::new(io::ErrorKind::ReadOnlyFilesystem, cause));
        }
        self.shelf.writer()
    }

    fn holds(&self, blob: &dyn Blob) -> bool {
        self.shelf.own(blob).is_some()
    }

    fn is_read_only(&self) -> bool {
        self.read_only
    }

    fn is_disk_full(&self) -> bool {
        !self.read_only && self.check_room()
    }
}
