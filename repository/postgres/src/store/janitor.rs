//! Removing content that nothing refers to, on a thread that no request waits for.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use doorward_repository::Error;
use tokio_postgres::types::Type;

use crate::connection::Pool;

const ROUND: Duration = Duration::from_secs(60);
/// How long closing the store waits for the last removals.
const LAST_CALL: Duration = Duration::from_secs(5);

/// No process knows what the others still read, so unused content stays for a day. That also covers
/// an upload that waits for its commit.
const SWEEP: &str = "DELETE FROM doorward_blobs WHERE key IN (
    SELECT key FROM doorward_blobs WHERE unused_since < now() - interval '1 day'
    LIMIT 100 FOR UPDATE SKIP LOCKED)";

pub(super) enum Job {
    /// An upload that no commit ever referred to.
    Discard(Box<str>),
    Stop,
}

pub(super) struct Janitor {
    jobs: Sender<Job>,
    /// Disconnects when the thread ends.
    ended: Mutex<Receiver<()>>,
}

impl Janitor {
    pub(super) fn start(pool: Arc<Pool>) -> Result<Self, Error> {
        let ((jobs, inbox), (running, ended)) = (mpsc::channel(), mpsc::channel());
        let thread = std::thread::Builder::new().name("janitor".into()).spawn(move || {
            work(&pool, &inbox);
            drop(running);
        });
        thread.map_err(|cause| Error::io("cannot start a thread", cause))?;
        Ok(Self { jobs, ended: Mutex::new(ended) })
    }

    pub(super) fn bin(&self) -> Sender<Job> {
        self.jobs.clone()
    }
}

/// What fails here only wastes space, and a later sweep tries again.
fn work(pool: &Pool, inbox: &Receiver<Job>) {
    let mut due = Instant::now();
    loop {
        if Instant::now() >= due {
            let swept = pool.get().and_then(|mut connection| connection.execute(SWEEP, &[]));
            due = Instant::now()
                + if swept.is_ok_and(|rows| rows > 0) { Duration::ZERO } else { ROUND };
        }
        match inbox.recv_timeout(due.saturating_duration_since(Instant::now())) {
            Ok(Job::Discard(key)) => {
                let sql = "DELETE FROM doorward_blobs WHERE key = $1 AND unused_since IS NOT NULL";
                let _ = pool.get().and_then(|mut it| it.execute(sql, &[(&&*key, Type::TEXT)]));
            }
            Err(RecvTimeoutError::Timeout) => {}
            Ok(Job::Stop) | Err(RecvTimeoutError::Disconnected) => return,
        }
    }
}

impl Drop for Janitor {
    fn drop(&mut self) {
        if let (Ok(()), Ok(ended)) = (self.jobs.send(Job::Stop), self.ended.get_mut()) {
            let _ = ended.recv_timeout(LAST_CALL);
        }
    }
}
