//! Opening a data folder: locks, the schema and its version.

use std::fs::{DirBuilder, File, TryLockError};
use std::io::{self, ErrorKind};
use std::path::Path;
use std::sync::{Arc, Mutex};

use percent_encoding::{NON_ALPHANUMERIC, percent_encode};
use rusqlite::{Connection, ErrorCode, OpenFlags};

use super::blobs::{Shelf, sync_folder};
use super::reserve::Reserve;
use super::room::{FIRST_LOAN, lacks_room};
use super::{Fault, SqliteStore};
use crate::{Error, Repository};

pub(super) const DATABASE: &str = "repository.sqlite";
pub(super) const PAGE_BYTES: u64 = 8192;
const FORMAT_VERSION: i64 = 1;
/// "Dwrd", which tells our databases from others.
const APPLICATION_ID: i64 = 0x4477_7264;

const SCHEMA: &str = "
    CREATE TABLE head (
        revision INTEGER NOT NULL,
        entries INTEGER NOT NULL,
        log_start INTEGER NOT NULL,
        config TEXT
    ) STRICT;
    INSERT INTO head VALUES (0, 0, 0, NULL);
    CREATE TABLE log (
        revision INTEGER NOT NULL,
        path TEXT NOT NULL,
        existed INTEGER NOT NULL,
        controls_changed INTEGER NOT NULL,
        PRIMARY KEY (revision, path)
    ) STRICT, WITHOUT ROWID;
    CREATE TABLE entries (
        path TEXT PRIMARY KEY,
        blob TEXT,
        record BLOB NOT NULL
    ) STRICT, WITHOUT ROWID;
    CREATE INDEX entries_by_blob ON entries (blob) WHERE blob IS NOT NULL;";

impl Repository {
    /// Opens a data folder for writing, creating it on first use.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self, Error> {
        Self::with_store(SqliteStore::open(folder.as_ref())?)
    }

    /// Opens a data folder as it is now, even while another process writes to it.
    pub fn open_read_only(folder: impl AsRef<Path>) -> Result<Self, Error> {
        let repository = Self::with_store(SqliteStore::open_read_only(folder.as_ref())?)?;
        match repository.snapshot().revision() {
            0 => Err(Error::NoRepository(folder.as_ref().display().to_string())),
            _ => Ok(repository),
        }
    }
}

impl SqliteStore {
    /// Opens `folder` as its only writer, creating it on first use.
    pub(crate) fn open(folder: &Path) -> Result<Self, Error> {
        let failed = |cause: io::Error| match cause.kind() {
            ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem if folder.is_dir() => {
                Error::read_only(folder)
            }
            ErrorKind::AlreadyExists => Error::file("use", folder, ErrorKind::NotADirectory.into()),
            _ => Error::file("use the data folder", folder, cause),
        };
        let mut builder = DirBuilder::new();
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
        builder.recursive(true).create(folder).map_err(failed)?;
        let absolute = std::path::absolute(folder).map_err(failed)?;

        let lock = File::options().create(true).append(true).open(folder.join("writer.lock"));
        let lock = lock.map_err(failed)?;
        lock.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => Error::Locked(folder.display().to_string()),
            TryLockError::Error(cause) => failed(cause),
        })?;

        let shelf = Shelf::new(&absolute);
        let connect = || connect_writer(&absolute, &shelf).map_err(|fault| fault.in_folder(folder));
        let mut connection = connect();
        // A server must start on a full disk, or nothing could be deleted, and SQLite needs a file.
        if lacks_room(&connection) && shelf.reserve().lend(FIRST_LOAN, 0) {
            connection = connect();
        }
        let connection = connection?;
        shelf.create().and_then(|()| sync_folder(folder)).map_err(failed)?;
        shelf.reserve().renew();
        Ok(Self::new(connection, folder, shelf, false, Some(lock)))
    }

    /// Opens `folder` for reading, whether or not a writer has it open.
    pub(crate) fn open_read_only(folder: &Path) -> Result<Self, Error> {
        let failed = |cause| Error::file("read the data folder", folder, cause);
        let absolute = std::path::absolute(folder).map_err(failed)?;
        let shelf = Shelf::new(&absolute);
        let lock = shelf.register_reader();
        let connection = match absolute.join(DATABASE).try_exists().map_err(failed)? {
            true => connect_reader(&absolute).map_err(|fault| fault.in_folder(folder))?,
            false => None,
        };
        match connection {
            Some(connection) => Ok(Self::new(connection, folder, shelf, true, lock)),
            None if shelf.is_empty() => Err(Error::NoRepository(folder.display().to_string())),
            None => Err(lost_database().in_folder(folder)),
        }
    }

    fn new(
        connection: Connection,
        folder: &Path,
        shelf: Shelf,
        read_only: bool,
        lock: Option<File>,
    ) -> Self {
        let (connection, shelf) = (Mutex::new(connection), Arc::new(shelf));
        let (folder, (unsaved, was_full)) = (folder.to_owned(), Default::default());
        Self { connection, folder, shelf, read_only, unsaved, was_full, _lock: lock }
    }
}

fn lost_database() -> Fault {
    Fault::Damaged(format!("it holds content, but {DATABASE} is missing or empty"))
}

fn connect_writer(folder: &Path, shelf: &Shelf) -> Result<Connection, Fault> {
    let file = folder.join(DATABASE);
    // Starting afresh would sweep the content away, and SQLite would discard a leftover log.
    if !shelf.is_empty() && file.metadata().map_or(true, |metadata| metadata.len() == 0) {
        return Err(lost_database());
    }
    let connection = Connection::open(file)?;
    if connection.is_readonly(rusqlite::MAIN_DB)? {
        return Err(Fault::Other(Error::read_only(folder)));
    }
    let has_schema = has_schema(&connection, folder)?;
    if !has_schema && !shelf.is_empty() {
        return Err(lost_database());
    }
    // The reserve must be able to lend what moving the log into the database takes.
    let log_pages = (Reserve::size(shelf.reserve().space()) / 2 / PAGE_BYTES).max(1);
    connection.execute_batch(&format!(
        "PRAGMA page_size = {PAGE_BYTES}; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;
         PRAGMA fullfsync = ON; PRAGMA journal_size_limit = 67108864;
         PRAGMA wal_autocheckpoint = {log_pages};"
    ))?;
    if !has_schema {
        connection.execute_batch(&format!(
            "BEGIN; {SCHEMA}
             PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {FORMAT_VERSION}; COMMIT;"
        ))?;
    }
    Ok(connection)
}

/// None if the database is empty.
fn connect_reader(folder: &Path) -> Result<Option<Connection>, Fault> {
    let file = folder.join(DATABASE);
    let connect = |options: &str| {
        let path = percent_encode(file.as_os_str().as_encoded_bytes(), NON_ALPHANUMERIC);
        let flags = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI;
        let connection = Connection::open_with_flags(format!("file:{path}{options}"), flags)?;
        Ok(has_schema(&connection, folder)?.then_some(connection))
    };
    match connect("") {
        // On a read-only or full disk SQLite cannot make its log, without which the main file is complete.
        Err(Fault::Database(error))
            if matches!(
                error.sqlite_error_code(),
                Some(
                    ErrorCode::ReadOnly
                        | ErrorCode::CannotOpen
                        | ErrorCode::SystemIoFailure
                        | ErrorCode::DiskFull
                )
            ) && folder
                .join(format!("{DATABASE}-wal"))
                .metadata()
                .map_or(true, |log| log.len() == 0) =>
        {
            connect("?immutable=1")
        }
        other => other,
    }
}

/// False for an empty database; an error for one that this release cannot read.
fn has_schema(connection: &Connection, folder: &Path) -> Result<bool, Fault> {
    let number = |query: &str| connection.query_row(query, [], |row| row.get::<_, i64>(0));
    match (number("PRAGMA application_id")?, number("PRAGMA user_version")?) {
        (APPLICATION_ID, FORMAT_VERSION) => Ok(true),
        (APPLICATION_ID, found) if found > FORMAT_VERSION => {
            Err(Fault::Other(Error::NewerFormat {
                store: folder.display().to_string(),
                found,
                supported: FORMAT_VERSION,
            }))
        }
        (0, 0) if number("SELECT count(*) FROM sqlite_schema")? == 0 => Ok(false),
        _ => Err(Fault::Damaged(format!("{DATABASE} is not a Doorward database"))),
    }
}
