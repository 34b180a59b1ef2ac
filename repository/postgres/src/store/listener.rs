//! The connection that hears of commits and confirms the latest one. It is not pooled, so no load on
//! the pool can make a server look out of date.

use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::Duration;

use doorward_repository::Error;
use doorward_repository::store::Mark;

use super::schema;
use crate::connection::{Connection, Pool};

/// Reading one row takes no time, so silence means that a new connection will do better.
const PATIENCE: Duration = Duration::from_secs(5);

#[derive(Default)]
pub(super) struct Listener {
    connection: Mutex<Option<Connection>>,
    bell: Arc<Bell>,
}

#[derive(Default)]
struct Bell {
    rung: Mutex<bool>,
    ringing: Condvar,
}

impl Listener {
    pub(super) fn latest(&self, pool: &Pool) -> Result<Mark, Error> {
        let mut kept = self.connection.lock().unwrap_or_else(PoisonError::into_inner);
        let mut connection =
            kept.take().filter(Connection::is_ready).map_or_else(|| self.listen(pool), Ok)?;
        let summary = schema::summary(&mut connection, pool, PATIENCE);
        *kept = Some(connection);
        summary.map(|summary| summary.head.mark).inspect_err(|_| pool.status.retire_connections())
    }

    fn listen(&self, pool: &Pool) -> Result<Connection, Error> {
        let bell = Arc::clone(&self.bell);
        let mut connection = pool.connect(move || {
            *bell.rung.lock().unwrap_or_else(PoisonError::into_inner) = true;
            bell.ringing.notify_all();
        })?;
        connection.run("LISTEN doorward").map(|()| connection)
    }

    pub(super) fn wait(&self, patience: Duration) {
        let rung = self.bell.rung.lock().unwrap_or_else(PoisonError::into_inner);
        let waited = self.bell.ringing.wait_timeout_while(rung, patience, |rung| !*rung);
        *waited.unwrap_or_else(PoisonError::into_inner).0 = false;
    }
}
