//! The store: one row for each path, a change log, and content in chunks.

mod blobs;
mod janitor;
mod listener;
mod schema;
mod writer;

use std::io;
use std::sync::Arc;
use std::time::Duration;

use doorward_repository::store::{
    Blob, BlobWriter, Head, Logged, Mark, SharedStore, Sink, Store, Writer, record,
};
use doorward_repository::{Entry, Error, ResourcePath};
use tokio_postgres::Row;
use tokio_postgres::types::Type;

use self::blobs::Shelf;
use self::janitor::Janitor;
use self::listener::Listener;
use self::schema::Summary;
use self::writer::{Locked, Refusing};
use crate::Database;
use crate::connection::{Connection, Lent, PATIENCE, Pool};

/// The database sorts the whole tree before it sends the first row.
const PATIENCE_TO_LOAD: Duration = Duration::from_secs(3600);

pub(crate) struct PostgresStore {
    pool: Arc<Pool>,
    shelf: Arc<Shelf>,
    listener: Listener,
    /// None if it was opened for reading only.
    janitor: Option<Janitor>,
}

impl PostgresStore {
    pub(crate) fn open(database: &Database) -> Result<Self, Error> {
        let pool = Arc::new(Pool::new(database, true)?);
        if !schema::exists(&mut *pool.get()?, &pool.name)? {
            schema::create(&mut *pool.get()?, &pool.name)?;
        }
        let janitor = Janitor::start(Arc::clone(&pool))?;
        Ok(Self::new(pool, Some(janitor)))
    }

    pub(crate) fn open_read_only(database: &Database) -> Result<Self, Error> {
        let pool = Arc::new(Pool::new(database, false)?);
        if !schema::exists(&mut *pool.get()?, &pool.name)? {
            return Err(Error::NoRepository(database.to_string()));
        }
        Ok(Self::new(pool, None))
    }

    fn new(pool: Arc<Pool>, janitor: Option<Janitor>) -> Self {
        let shelf = Arc::new(Shelf::new(Arc::clone(&pool), janitor.as_ref().map(Janitor::bin)));
        Self { pool, shelf, listener: Listener::default(), janitor }
    }

    /// Runs `read` on one state of the database.
    fn consistently<T>(
        &self,
        mut connection: Lent<'_>,
        read: impl FnOnce(&mut Connection, Summary) -> Result<T, Error>,
    ) -> Result<T, Error> {
        connection.begin("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")?;
        let summary = schema::summary(&mut connection, &self.pool, PATIENCE)?;
        let outcome = read(&mut connection, summary);
        connection.roll_back();
        outcome
    }

    /// Reads a row of path, blob and record.
    fn entry(&self, connection: &Connection, row: &Row) -> Result<(ResourcePath, Entry), Error> {
        let path = connection.get(row, 0)?;
        let blob = |key: &str, size| self.shelf.committed(key, size);
        record::decode(path, connection.get(row, 1)?, connection.get(row, 2)?, blob)
            .ok_or_else(|| connection.damaged(format!("the record of {path:?} fails its checksum")))
    }
}

fn path(connection: &Connection, row: &Row) -> Result<ResourcePath, Error> {
    let path: &str = connection.get(row, 0)?;
    path.parse().map_err(|cause| connection.damaged(format!("in the log: {cause}")))
}

impl Store for PostgresStore {
    fn load(&self, sink: &mut Sink<'_>) -> Result<Head, Error> {
        self.consistently(self.pool.get()?, |connection, Summary { head, mut entries, .. }| {
            let sql = "SELECT path, blob, record FROM doorward_entries ORDER BY path";
            connection.rows(sql, &[], PATIENCE_TO_LOAD, |connection, row| {
                entries -= 1;
                let (path, entry) = self.entry(connection, row)?;
                sink(path, entry).map_err(|cause| connection.damaged(cause))
            })?;
            match entries {
                0 => Ok(head),
                _ => Err(connection.damaged("the number of records is not the one last committed")),
            }
        })
    }

    fn lock(&self) -> Result<Box<dyn Writer + '_>, Error> {
        Ok(match self.is_read_only() {
            true => Box::new(Refusing(&self.pool.name)),
            false => Box::new(Locked::new(self.pool.get()?, &self.shelf)?),
        })
    }

    fn read_log(
        &self,
        since: u64,
        until: u64,
        sink: &mut dyn FnMut(Logged),
    ) -> Result<bool, Error> {
        self.consistently(self.pool.get()?, |connection, summary| {
            if since < summary.log_start {
                return Err(Error::log_trimmed(since, summary.log_start));
            }
            let (since, until) = (since.cast_signed(), until.cast_signed());
            let range = [(&since as _, Type::INT8), (&until as _, Type::INT8)];
            let sql = "SELECT path, existed, controls_changed FROM doorward_log
                WHERE revision > $1 AND revision <= $2 ORDER BY revision";
            connection.rows(sql, &range, PATIENCE, |connection, row| {
                let (existed, controls_changed) =
                    (connection.get(row, 1)?, connection.get(row, 2)?);
                sink(Logged::new(path(connection, row)?, existed, controls_changed));
                Ok(())
            })?;
            let sql = "SELECT FROM doorward_commits
                WHERE revision > $1 AND revision <= $2 AND config_changed LIMIT 1";
            Ok(connection.row(sql, &range, PATIENCE)?.is_some())
        })
    }

    fn commit_id(&self, revision: u64) -> Result<Option<u64>, Error> {
        let (mut connection, revision) = (self.pool.get()?, revision.cast_signed());
        let sql = "SELECT id FROM doorward_commits WHERE revision = $1";
        let row = connection.row(sql, &[(&revision, Type::INT8)], PATIENCE)?;
        row.map(|row| connection.get(&row, 0).map(i64::cast_unsigned)).transpose()
    }

    fn create_blob(&self) -> io::Result<Box<dyn BlobWriter>> {
        if self.is_read_only() {
            let cause = Error::ReadOnly(self.pool.name.to_string());
            return Err(io::Error::new(io::ErrorKind::ReadOnlyFilesystem, cause));
        }
        Ok(self.shelf.writer())
    }

    fn holds(&self, blob: &dyn Blob) -> bool {
        self.shelf.own(blob).is_some()
    }

    fn is_read_only(&self) -> bool {
        self.janitor.is_none()
    }

    fn is_disk_full(&self) -> bool {
        self.pool.status.is_full()
    }

    fn shared(&self) -> Option<&dyn SharedStore> {
        if self.is_read_only() { None } else { Some(self) }
    }
}

impl SharedStore for PostgresStore {
    fn latest(&self) -> Result<Mark, Error> {
        self.listener.latest(&self.pool)
    }

    fn load_since(
        &self,
        mark: Mark,
        sink: &mut dyn FnMut(ResourcePath, Option<Entry>),
    ) -> Result<Option<Head>, Error> {
        let mut connection = self.pool.get()?;
        let head = schema::summary(&mut connection, &self.pool, PATIENCE)?.head;
        if head.mark == mark {
            return Ok(Some(head));
        }
        self.consistently(connection, |connection, summary| {
            let (revision, id) = (mark.revision.cast_signed(), mark.id.cast_signed());
            let sql = "SELECT FROM doorward_commits WHERE revision = $1 AND id = $2";
            if connection
                .row(sql, &[(&revision, Type::INT8), (&id, Type::INT8)], PATIENCE)?
                .is_none()
            {
                return Ok(None);
            }
            // The subquery has a limit so that the planner probes the index for each path, even
            // while it knows nothing of a table that was only just filled.
            let sql = "SELECT log.path, entry.blob, entry.record
                FROM (SELECT DISTINCT digest, path FROM doorward_log
                      WHERE revision > $1 AND revision <= $2) log
                LEFT JOIN LATERAL (SELECT blob, record FROM doorward_entries
                                   WHERE digest = log.digest LIMIT 1) entry ON true";
            let until = summary.head.mark.revision.cast_signed();
            let range = [(&revision as _, Type::INT8), (&until as _, Type::INT8)];
            connection.rows(sql, &range, PATIENCE, |connection, row| {
                match connection.get::<Option<&[u8]>>(row, 2)? {
                    Some(_) => self.entry(connection, row).map(|(at, entry)| sink(at, Some(entry))),
                    None => path(connection, row).map(|at| sink(at, None)),
                }
            })?;
            Ok(Some(summary.head))
        })
    }

    fn wait(&self, patience: Duration) {
        self.listener.wait(patience);
    }

    fn interrupted_reads(&self) -> u64 {
        self.shelf.interrupted_reads()
    }
}
