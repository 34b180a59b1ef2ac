//! The `[server.limits]` table.

use std::num::{NonZeroU32, NonZeroU64, NonZeroUsize};
use std::time::Duration;

use serde::{Deserialize, Deserializer};

/// Bounds on what a client can make the server hold or wait for.
#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Limits {
    /// The size of a body that is parsed, and so held in memory.
    pub body_bytes: usize,
    /// The size of a binary's content, which is streamed.
    pub binary_bytes: u64,
    /// Open connections. Past them, an idle one is closed, or else new ones wait.
    pub connections: NonZeroUsize,
    /// How long a client may take over a request's head, or leave a body or a response standing.
    #[serde(rename = "idle_seconds", deserialize_with = "seconds")]
    pub idle: Duration,
    /// How long a parsed body may take to arrive, and a request may wait for its caller's others.
    #[serde(rename = "request_seconds", deserialize_with = "seconds")]
    pub request: Duration,
    /// How long a SPARQL update may run.
    #[serde(rename = "update_seconds", deserialize_with = "seconds")]
    pub update: Duration,
    /// How long a request may work, besides a little for each resource that it visits.
    #[serde(rename = "work_seconds", deserialize_with = "seconds")]
    pub work: Duration,
    /// The resources that one copy may make.
    pub copy_resources: u64,
    /// The memory that the server may use, of which callers get parts. By default it is the least of
    /// the machine's, the control group's and the process's own limit.
    pub memory_bytes: Option<NonZeroU64>,
    /// How much one caller may add to the tree while the server runs; by default an eighth of the memory.
    pub growth_bytes: Option<u64>,
    /// How many requests of one caller work at once; by default two for each core, and at least four.
    pub caller_threads: Option<NonZeroUsize>,
    /// How long requests under way may go on after the signal to stop.
    #[serde(rename = "shutdown_seconds", deserialize_with = "seconds")]
    pub shutdown: Duration,
}

impl Limits {
    /// [`memory_bytes`](Self::memory_bytes), or else what the system lets this process have.
    pub fn memory(&self) -> u64 {
        self.memory_bytes.map_or_else(crate::load::memory, Into::into)
    }
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            body_bytes: 16 << 20,
            binary_bytes: 1 << 40,
            connections: NonZeroUsize::MIN.saturating_add(9_999),
            idle: Duration::from_secs(30),
            request: Duration::from_secs(60),
            update: Duration::from_secs(5),
            work: Duration::from_secs(5),
            copy_resources: 100_000,
            memory_bytes: None,
            growth_bytes: None,
            caller_threads: None,
            shutdown: Duration::from_secs(20),
        }
    }
}

fn seconds<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Duration, D::Error> {
    NonZeroU32::deserialize(deserializer).map(|seconds| Duration::from_secs(seconds.get().into()))
}
