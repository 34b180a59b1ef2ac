//! Library work on a client's text, under limits that do not depend on what the library does with it.
//!
//! A job is one conversation over a [`Channel`] with a copy of this program. Where the program has not
//! allowed that, the same code runs in this process, under only its own checks. Either way a
//! job takes a turn among the large requests, or one of its caller's few places for small workers.

mod channel;
#[cfg(unix)]
mod process;

use std::io;

use doorward_delegate::Error;

pub(super) use self::channel::{Channel, Refusal, Reply};
#[cfg(unix)]
pub(super) use self::process::{are_allowed, converse};

/// Enough for the deepest text that passes the checks on size. Pages are used only as they are reached.
pub(super) const STACK_BYTES: usize = if cfg!(debug_assertions) { 256 << 20 } else { 64 << 20 };

/// What a worker is started for.
#[derive(Clone, Copy)]
pub(super) enum Job {
    SmallUpdate,
    Update,
    Rdf,
}

impl Job {
    const ALL: [Self; 3] = [Self::SmallUpdate, Self::Update, Self::Rdf];

    /// What it works on. This is also its name on a worker's command line.
    fn name(self) -> &'static str {
        match self {
            Self::SmallUpdate => "small update",
            Self::Update => "update",
            Self::Rdf => "document",
        }
    }

    fn work(self, channel: &mut Channel<'_>) -> io::Result<()> {
        stacker::grow(STACK_BYTES, || match self {
            Self::SmallUpdate | Self::Update => super::update::work(channel, self),
            Self::Rdf => super::rdf::work(channel),
        })
    }
}

/// Why a conversation ended early.
pub(super) enum Ended {
    /// The worker died, or its time ran out.
    Broken(io::Error),
    Refused(Error),
}

impl From<io::Error> for Ended {
    fn from(cause: io::Error) -> Self {
        Self::Broken(cause)
    }
}

impl From<Error> for Ended {
    fn from(error: Error) -> Self {
        Self::Refused(error)
    }
}

/// Lets servers in this program run costly SPARQL updates and RDF parsers in worker processes, under
/// hard limits of time and memory. Call it first in `main`.
///
/// A worker is this program started again, with `--doorward-worker` as its first argument. There this
/// function does the work and exits, so nothing after it runs. Without the call no process is started:
/// the work is done in the server's, where a hostile writer can run past `update_seconds` or exhaust
/// memory. It has no effect outside Unix.
pub fn use_worker_processes() {
    #[cfg(unix)]
    process::allow_or_work();
}

#[cfg(not(unix))]
pub(super) fn are_allowed() -> bool {
    false
}

#[cfg(not(unix))]
pub(super) fn converse<T>(
    _: Job,
    _: std::time::Duration,
    _: impl FnOnce(&mut Channel<'_>) -> Result<T, Ended>,
) -> Result<Option<T>, Error> {
    Err(failure(io::ErrorKind::Unsupported.into()))
}

fn failure(cause: io::Error) -> Error {
    Error::Store(doorward_delegate::repository::Error::io("a worker process failed", cause))
}
