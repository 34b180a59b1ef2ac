//! Making connections, and keeping a few for reuse.

use std::future::poll_fn;
use std::ops::{Deref, DerefMut};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use doorward_repository::Error;
use tokio::runtime::{Builder, Handle, Runtime};
use tokio_postgres::config::{SslMode as Encryption, TargetSessionAttrs};
use tokio_postgres::{AsyncMessage, Config};
use tokio_postgres_rustls::MakeRustlsConnect;

use super::block::block_on;
use super::{Connection, PATIENCE, Status, describe, tls};
use crate::url::{Database, SslMode};

/// One more listens for commits.
const MAX_CONNECTIONS: usize = 8;

/// A write that is acknowledged must be on disk, whatever the database's default.
const SESSION: &str = "SELECT set_config('synchronous_commit', 'on', false)
    WHERE current_setting('synchronous_commit') = 'off'";

pub(crate) struct Pool {
    database: Database,
    /// The database without its password, for errors.
    pub(crate) name: Arc<str>,
    pub(crate) status: Arc<Status>,
    pub(super) handle: Handle,
    runtime: Option<Runtime>,
    slots: Mutex<Slots>,
    freed: Condvar,
}

#[derive(Default)]
struct Slots {
    idle: Vec<Connection>,
    lent: usize,
}

impl Pool {
    /// A process that follows must never ask a standby, which may lag, whether it is current.
    pub(crate) fn new(database: &Database, writes: bool) -> Result<Self, Error> {
        let runtime = Builder::new_multi_thread()
            .worker_threads(2)
            .thread_name("postgres")
            .enable_all()
            .build();
        let runtime = runtime.map_err(|cause| Error::io("cannot start a thread", cause))?;
        let mut database = database.clone();
        if writes {
            database.needs_primary = Some(true);
        }
        let probe = Duration::from_secs(10);
        database.config.keepalives_idle(probe).keepalives_interval(probe).keepalives_retries(3);
        Ok(Self {
            name: database.to_string().into(),
            database,
            status: Arc::default(),
            handle: runtime.handle().clone(),
            runtime: Some(runtime),
            slots: Mutex::default(),
            freed: Condvar::new(),
        })
    }

    /// Lends a connection, waiting for one if all are in use.
    pub(crate) fn get(&self) -> Result<Lent<'_>, Error> {
        let busy = |slots: &mut Slots| slots.lent >= MAX_CONNECTIONS;
        let waited = self.freed.wait_timeout_while(self.slots(), PATIENCE, busy);
        let (mut slots, wait) = waited.unwrap_or_else(PoisonError::into_inner);
        if wait.timed_out() {
            return Err(Error::Unavailable(format!("all connections to {} are busy", self.name)));
        }
        slots.lent += 1;
        let idle = std::iter::from_fn(|| slots.idle.pop()).find(Connection::is_ready);
        drop(slots);
        let slot = Slot(self);
        let connection = idle.map_or_else(|| self.connect(|| ()), Ok)?;
        Ok(Lent { connection, slot })
    }

    /// Whether only a database that takes writes will do.
    pub(crate) fn needs_primary(&self) -> bool {
        self.database.needs_primary == Some(true)
    }

    /// Whether the URL sets `name` for its sessions, whatever the database and the role say.
    pub(crate) fn sets(&self, name: &str) -> bool {
        let options = self.database.config.get_options().unwrap_or_default();
        options.to_ascii_lowercase().replace('-', "_").contains(name)
    }

    /// A connection of the caller's own. It calls `notified` for each notification.
    pub(crate) fn connect(
        &self,
        notified: impl Fn() + Clone + Send + 'static,
    ) -> Result<Connection, Error> {
        let primary = || self.connect_to(TargetSessionAttrs::ReadWrite, notified.clone());
        let any = || self.connect_to(TargetSessionAttrs::Any, notified.clone());
        match self.database.needs_primary {
            Some(true) => primary(),
            // Among several hosts, one that takes no writes may be a former primary that gets none.
            None if self.database.hosts.len() > 1 => primary().or_else(|_| any()),
            _ => any(),
        }
    }

    /// To the first host that accepts, starting at the one in use, so that a former primary that comes
    /// back does not draw a process away from the present one.
    fn connect_to(
        &self,
        target: TargetSessionAttrs,
        notified: impl Fn() + Clone + Send + 'static,
    ) -> Result<Connection, Error> {
        let failed =
            |cause| Error::Unavailable(format!("cannot connect to {}: {cause}", self.name));
        let tls = MakeRustlsConnect::new(tls::config(&self.database).map_err(failed)?);
        let mut causes = Vec::new();
        let (hosts, era) = (&self.database.hosts, self.status.era());
        let in_turn = hosts.iter().enumerate().cycle().skip(self.status.host()).take(hosts.len());
        for (position, (host, port)) in in_turn {
            let attempts: &[_] = match self.database.ssl_mode {
                _ if host.starts_with('/') => &[Encryption::Disable],
                SslMode::Disable => &[Encryption::Disable],
                SslMode::Allow => &[Encryption::Disable, Encryption::Prefer],
                SslMode::Prefer => &[Encryption::Prefer, Encryption::Disable],
                _ => &[Encryption::Require],
            };
            for encryption in attempts {
                let mut config = self.database.config.clone();
                config.host(host).port(*port).ssl_mode(*encryption).target_session_attrs(target);
                match self.attempt(config, tls.clone(), notified.clone()) {
                    Some(Ok(mut connection)) => {
                        connection.era = self.status.connected(position, era);
                        return connection.run(SESSION).map(|()| connection);
                    }
                    Some(Err(cause)) if causes.contains(&cause) => {}
                    Some(Err(cause)) => causes.push(cause),
                    None => {
                        let seconds = self.database.connect_timeout.as_secs();
                        causes.push(format!("{host} did not answer within {seconds} s"));
                        break;
                    }
                }
            }
        }
        Err(failed(causes.join("; ")))
    }

    /// None if it takes too long.
    fn attempt(
        &self,
        config: Config,
        tls: MakeRustlsConnect,
        notified: impl Fn() + Send + 'static,
    ) -> Option<Result<Connection, String>> {
        let connecting = self.handle.spawn(async move { config.connect(tls).await });
        let abort = connecting.abort_handle();
        let connected = block_on(self.database.connect_timeout, connecting);
        abort.abort();
        let (client, mut socket) = match connected? {
            Ok(Ok(connected)) => connected,
            Ok(Err(cause)) => return Some(Err(describe(&cause))),
            Err(cause) => return Some(Err(cause.to_string())),
        };
        let task = self.handle.spawn(async move {
            while let Some(Ok(message)) = poll_fn(|context| socket.poll_message(context)).await {
                if matches!(message, AsyncMessage::Notification(_)) {
                    notified();
                }
            }
        });
        Some(Ok(Connection::new(client, task.abort_handle(), self)))
    }

    fn slots(&self) -> MutexGuard<'_, Slots> {
        self.slots.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        // A runtime that waits for its threads cannot be dropped inside another.
        if let Some(runtime) = self.runtime.take() {
            runtime.shutdown_background();
        }
    }
}

/// A connection that goes back to its pool, unless it has failed or is inside a transaction.
pub(crate) struct Lent<'a> {
    connection: Connection,
    slot: Slot<'a>,
}

struct Slot<'a>(&'a Pool);

impl Deref for Lent<'_> {
    type Target = Connection;

    fn deref(&self) -> &Connection {
        &self.connection
    }
}

impl DerefMut for Lent<'_> {
    fn deref_mut(&mut self) -> &mut Connection {
        &mut self.connection
    }
}

impl Drop for Lent<'_> {
    fn drop(&mut self) {
        if self.connection.is_ready() {
            self.slot.0.slots().idle.push(self.connection.clone());
        }
    }
}

impl Drop for Slot<'_> {
    fn drop(&mut self) {
        self.0.slots().lent -= 1;
        self.0.freed.notify_one();
    }
}
