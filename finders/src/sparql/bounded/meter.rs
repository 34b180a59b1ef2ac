//! The time and memory of one evaluation.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

/// Work is counted in bytes handled, and the smallest step is worth so many.
const STEP: usize = 128;
const WORK_BETWEEN_LOOKS_AT_THE_CLOCK: usize = 8 << 10;

/// Once it has stopped, it stays so and keeps the first cause.
#[derive(Debug)]
pub struct Meter {
    started: Instant,
    time: Duration,
    bytes: usize,
    work: AtomicUsize,
    held: AtomicUsize,
    failure: OnceLock<String>,
}

/// The meter has stopped.
#[derive(Debug, thiserror::Error)]
#[error("the query was stopped")]
pub(in crate::sparql) struct Stopped;

impl Meter {
    /// Allows so much time from now on, and so many bytes at once.
    pub fn new(time: Duration, bytes: usize) -> Arc<Self> {
        let (started, failure) = (Instant::now(), OnceLock::new());
        Arc::new(Self { started, time, bytes, work: 0.into(), held: 0.into(), failure })
    }

    pub(super) fn failure(&self) -> Option<&str> {
        self.failure.get().map(String::as_str)
    }

    pub(in crate::sparql) fn stop(&self, cause: impl ToString) -> Stopped {
        self.failure.get_or_init(|| cause.to_string());
        Stopped
    }

    /// Counts a step that handles about so many bytes.
    pub(in crate::sparql) fn step(&self, bytes: usize) -> Result<(), Stopped> {
        let work = self.work.load(Relaxed).saturating_add(bytes).saturating_add(STEP);
        let is_due = work >= WORK_BETWEEN_LOOKS_AT_THE_CLOCK;
        self.work.store(if is_due { 0 } else { work }, Relaxed);
        if is_due && self.started.elapsed() > self.time {
            self.stop(format_args!("the query ran past its limit of {:?}", self.time));
        }
        self.failure.get().map_or(Ok(()), |_| Err(Stopped))
    }

    /// Counts memory as held until it is [released](Self::release), if it ever is.
    pub(in crate::sparql) fn take(&self, bytes: usize) {
        if self.held.fetch_add(bytes, Relaxed) + bytes > self.bytes {
            self.stop(format_args!("it needs more than the limit of {} MiB", self.bytes >> 20));
        }
    }

    pub(super) fn release(&self, bytes: usize) {
        self.held.fetch_sub(bytes, Relaxed);
    }

    pub(in crate::sparql) fn hold(&self, bytes: usize) -> Hold<'_> {
        self.take(bytes);
        Hold { meter: self, bytes }
    }
}

/// Memory that counts until this is dropped.
pub(in crate::sparql) struct Hold<'a> {
    pub(super) meter: &'a Meter,
    bytes: usize,
}

impl Hold<'_> {
    pub(in crate::sparql) fn grow(&mut self, bytes: usize) {
        self.meter.take(bytes);
        self.bytes += bytes;
    }
}

impl Drop for Hold<'_> {
    fn drop(&mut self) {
        self.meter.release(self.bytes);
    }
}
