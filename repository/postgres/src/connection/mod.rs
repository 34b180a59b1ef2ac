//! One connection with a blocking interface, a limit on every wait, and the repository's errors.

mod block;
mod pool;
mod status;
mod tls;

use std::io;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use doorward_repository::Error;
use futures_util::TryStreamExt;
use tokio::runtime::Handle;
use tokio::task::AbortHandle;
use tokio_postgres::types::{FromSql, ToSql, Type};
use tokio_postgres::{Client, Row};

use self::block::block_on;
pub(crate) use self::pool::{Lent, Pool};
use self::status::Status;

/// How long a statement may take.
pub(crate) const PATIENCE: Duration = Duration::from_secs(60);

const HEARTBEAT: Duration = Duration::from_secs(2);

pub(crate) type Parameters<'a> = &'a [(&'a (dyn ToSql + Sync), Type)];

/// A task that ends when this is dropped.
pub(crate) struct Task(AbortHandle);

impl Drop for Task {
    fn drop(&mut self) {
        self.0.abort();
    }
}

/// Dropping it closes the socket, which rolls back whatever it has begun. Only the pool clones one.
#[derive(Clone)]
pub(crate) struct Connection {
    client: Arc<Client>,
    _socket: Arc<Task>,
    runtime: Handle,
    name: Arc<str>,
    status: Arc<Status>,
    era: u64,
    failed: bool,
    in_transaction: bool,
}

impl Connection {
    fn new(client: Client, socket: AbortHandle, pool: &Pool) -> Self {
        Self {
            client: Arc::new(client),
            _socket: Arc::new(Task(socket)),
            runtime: pool.handle.clone(),
            name: Arc::clone(&pool.name),
            status: Arc::clone(&pool.status),
            era: 0,
            failed: false,
            in_transaction: false,
        }
    }

    pub(crate) fn is_ready(&self) -> bool {
        !(self.failed || self.in_transaction || self.client.is_closed())
            && self.era == self.status.era()
    }

    pub(crate) fn status(&self) -> &Status {
        &self.status
    }

    /// Runs statements that start with `BEGIN`.
    pub(crate) fn begin(&mut self, statements: &str) -> Result<(), Error> {
        self.in_transaction = true;
        self.run(statements)
    }

    /// Runs statements that end with `COMMIT` or `ROLLBACK`.
    pub(crate) fn end(&mut self, statements: &str) -> Result<(), Error> {
        self.run(statements).map(|()| self.in_transaction = false)
    }

    /// Ends an open transaction, so that the connection can be used again.
    pub(crate) fn roll_back(&mut self) {
        if self.in_transaction && !self.failed {
            // If this fails, closing the connection has the same effect.
            let _ = self.end("ROLLBACK");
        }
    }

    pub(crate) fn run(&mut self, statements: &str) -> Result<(), Error> {
        let outcome = block_on(PATIENCE, self.client.batch_execute(statements));
        self.settle(outcome)
    }

    /// Gives the number of rows that the statement changed.
    pub(crate) fn execute(&mut self, sql: &str, parameters: Parameters<'_>) -> Result<u64, Error> {
        let outcome = block_on(PATIENCE, self.client.execute_typed(sql, parameters));
        self.settle(outcome)
    }

    /// The first row, if there is one.
    pub(crate) fn row(
        &mut self,
        sql: &str,
        parameters: Parameters<'_>,
        patience: Duration,
    ) -> Result<Option<Row>, Error> {
        let outcome = block_on(patience, self.client.query_typed(sql, parameters));
        Ok(self.settle(outcome)?.into_iter().next())
    }

    /// Streams the rows, waiting at most `patience` for each.
    pub(crate) fn rows(
        &mut self,
        sql: &str,
        parameters: Parameters<'_>,
        patience: Duration,
        mut sink: impl FnMut(&Self, &Row) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let started =
            block_on(patience, self.client.query_typed_raw(sql, parameters.iter().cloned()));
        let mut rows = pin!(self.settle(started)?);
        while let Some(row) = self.settle(block_on(patience, rows.try_next()))? {
            sink(self, &row).inspect_err(|_| self.failed = true)?;
        }
        Ok(())
    }

    pub(crate) fn get<'r, T: FromSql<'r>>(&self, row: &'r Row, column: usize) -> Result<T, Error> {
        row.try_get(column).map_err(|cause| self.damaged(describe(&cause)))
    }

    pub(crate) fn damaged(&self, cause: impl ToString) -> Error {
        Error::damaged(&self.name, cause)
    }

    /// Keeps the session from counting as idle for as long as this process runs and can be heard.
    pub(crate) fn heartbeat(&self) -> Task {
        let client = Arc::clone(&self.client);
        let task = self.runtime.spawn(async move {
            tokio::time::sleep(HEARTBEAT).await;
            while client.batch_execute("SELECT").await.is_ok() {
                tokio::time::sleep(HEARTBEAT).await;
            }
        });
        Task(task.abort_handle())
    }

    fn settle<T>(&mut self, outcome: Option<Result<T, tokio_postgres::Error>>) -> Result<T, Error> {
        self.failed |= !matches!(outcome, Some(Ok(_)));
        match outcome {
            Some(outcome) => outcome.map_err(|error| self.explain(&error)),
            None => Err(Error::Unavailable(format!("{} does not answer", self.name))),
        }
    }

    /// The codes are those of appendix A of PostgreSQL's manual.
    fn explain(&self, error: &tokio_postgres::Error) -> Error {
        let (name, cause) = (&self.name, describe(error));
        let failure = |kind| Error::io(format!("cannot use {name}"), io::Error::new(kind, &*cause));
        let code = error.code().map_or("08", |state| state.code());
        match code {
            "53100" => self.status.set_full(true),
            "25006" => self.status.retire_connections(),
            _ => {}
        }
        match (code, code.get(..2)) {
            ("53100", _) => failure(io::ErrorKind::StorageFull),
            ("42P01" | "42703" | "XX001" | "XX002", _) => self.damaged(&cause),
            ("55P03", _) => Error::Unavailable(format!("another writer keeps {name} locked")),
            ("25006" | "25P03", _) | (_, Some("08" | "40" | "53" | "57")) => {
                Error::Unavailable(format!("{name} is unavailable: {cause}"))
            }
            _ => failure(io::ErrorKind::Other),
        }
    }
}

/// The client's errors keep what happened in their sources.
fn describe(error: &tokio_postgres::Error) -> String {
    match (error.as_db_error(), std::error::Error::source(error)) {
        (Some(refusal), _) => refusal.message().to_owned(),
        (None, Some(cause)) => format!("{error}: {cause}"),
        (None, None) => error.to_string(),
    }
}
