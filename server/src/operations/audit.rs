//! The audit log: one line of JSON a decision.
//!
//! Requests append to a buffer, and a thread writes it out, so none of them waits for the disk.

use std::cell::RefCell;
use std::fs::{File, OpenOptions};
use std::io::{self, Write};
use std::net::IpAddr;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use chrono::{DateTime, SecondsFormat, Utc};
use serde::Serialize;

use super::Health;
use crate::StartError;
use crate::authentication::Caller;
use crate::config::{Audit, Recorded};

const WRITE_EVERY: Duration = Duration::from_millis(20);

/// Lines that the disk has not taken yet. Past this, new ones are dropped and counted.
const PENDING_BYTES: usize = 64 << 20;

/// How much of one text goes into a line, in bytes. A path of the repository fits whole.
const TEXT_BYTES: usize = 1024;
const PATH_BYTES: usize = 8192;
/// The same for all of a caller's groups together.
const GROUPS_BYTES: usize = 8192;

/// Who asked for what, and the answer.
#[derive(Clone, Copy, Default, Serialize)]
pub(crate) struct Event<'a> {
    /// None is anonymous.
    pub(crate) user: Option<&'a str>,
    /// The administrator who asked on the user's behalf.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) via: Option<&'a str>,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    pub(crate) groups: &'a [String],
    pub(crate) address: Option<IpAddr>,
    pub(crate) method: &'a str,
    /// The resource that the request names, if the decision was about another one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) target: Option<&'a str>,
    /// Whom a decision is about, if not the caller.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) subject: Option<&'a str>,
    pub(crate) action: &'a str,
    pub(crate) path: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) destination: Option<&'a str>,
    /// `permit`, `deny`, `not-applicable` or `indeterminate`.
    pub(crate) decision: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) policy: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) rule: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) reason: Option<&'a str>,
    /// Whether the request was to change something.
    #[serde(skip)]
    pub(crate) changes: bool,
}

impl<'a> Event<'a> {
    /// An event with only its "who" filled in.
    pub(crate) fn by(caller: &'a Caller) -> Self {
        let (user, groups) = (caller.user(), caller.groups());
        Self { user, via: caller.via(), groups, address: Some(caller.address()), ..Self::default() }
    }

    /// Users choose these texts, in requests and in policies, and must not fill the disk with them.
    fn clipped(&self) -> Self {
        let text = |text: &'a str| &text[..text.floor_char_boundary(TEXT_BYTES)];
        let path = |path: &'a str| &path[..path.floor_char_boundary(PATH_BYTES)];
        let mut bytes = 0;
        let groups = self.groups.iter().take_while(|group| {
            bytes += group.len() + 1;
            bytes <= GROUPS_BYTES
        });
        Self {
            user: self.user.map(text),
            via: self.via.map(text),
            groups: &self.groups[..groups.count()],
            address: self.address,
            method: text(self.method),
            target: self.target.map(path),
            subject: self.subject.map(text),
            action: text(self.action),
            path: path(self.path),
            destination: self.destination.map(path),
            decision: self.decision,
            policy: self.policy.map(text),
            rule: self.rule.map(text),
            reason: self.reason.map(text),
            changes: self.changes,
        }
    }
}

#[derive(Serialize)]
struct Line<'a> {
    time: &'a str,
    #[serde(flatten)]
    event: &'a Event<'a>,
}

pub(crate) struct AuditLog {
    sink: Option<Arc<Sink>>,
    record: Recorded,
}

struct Sink {
    file: PathBuf,
    pending: Mutex<Pending>,
    /// What is being written. Its lock keeps the batches in order.
    batch: Mutex<Vec<u8>>,
    health: Arc<Health>,
}

#[derive(Default)]
struct Pending {
    lines: Vec<u8>,
    dropped: u64,
}

/// A thread's buffer for one line, and the last millisecond that it formatted.
#[derive(Default)]
struct Scratch {
    line: Vec<u8>,
    millisecond: i64,
    time: String,
}

thread_local!(static SCRATCH: RefCell<Scratch> = RefCell::default());

impl AuditLog {
    pub(crate) fn open(config: &Audit, health: &Arc<Health>) -> Result<Self, StartError> {
        let record = config.record;
        let Some(file) = config.file.clone().filter(|_| record != Recorded::Nothing) else {
            return Ok(Self { sink: None, record });
        };
        append_to(&file).map_err(|cause| StartError::file(&file, cause))?;
        let health = Arc::clone(health);
        let sink =
            Arc::new(Sink { file, pending: Mutex::default(), batch: Mutex::default(), health });
        let watched = Arc::downgrade(&sink);
        thread::Builder::new().name("audit".into()).spawn(move || {
            while watched.upgrade().map(|sink| sink.flush()).is_some() {
                thread::sleep(WRITE_EVERY);
            }
        })?;
        Ok(Self { sink: Some(sink), record })
    }

    /// Whether there is a log, and so a reason to gather what an event needs.
    pub(crate) fn is_on(&self) -> bool {
        self.sink.is_some()
    }

    pub(crate) fn write(&self, event: &Event<'_>) {
        let Some(sink) = &self.sink else { return };
        if self.record != Recorded::All && event.decision == "permit" && !event.changes {
            return;
        }
        SCRATCH.with_borrow_mut(|Scratch { line, millisecond, time }| {
            let now: DateTime<Utc> = Utc::now();
            if now.timestamp_millis() != *millisecond {
                *millisecond = now.timestamp_millis();
                *time = now.to_rfc3339_opts(SecondsFormat::Millis, true);
            }
            line.clear();
            let written =
                serde_json::to_writer(&mut *line, &Line { time, event: &event.clipped() });
            line.push(b'\n');
            let mut pending = lock(&sink.pending);
            if written.is_ok() && pending.lines.len() < PENDING_BYTES {
                pending.lines.extend_from_slice(line);
            } else {
                pending.dropped += 1;
            }
        });
    }

    /// Waits until every line so far is in the file.
    pub(crate) fn flush(&self) {
        self.sink.iter().for_each(|sink| sink.flush());
    }
}

impl Sink {
    fn flush(&self) {
        let mut batch = lock(&self.batch);
        // What is left of a batch that failed is tried again, before anything newer.
        let is_retry = !batch.is_empty();
        if self.write(&mut batch, is_retry) {
            let dropped = {
                let mut pending = lock(&self.pending);
                std::mem::swap(&mut pending.lines, &mut batch);
                std::mem::take(&mut pending.dropped)
            };
            if dropped > 0 {
                tracing::error!("the audit log fell behind, and {dropped} lines were dropped");
            }
            self.write(&mut batch, false);
        }
    }

    /// Removes from `batch` what it could write, and says whether that was all.
    fn write(&self, batch: &mut Vec<u8>, is_retry: bool) -> bool {
        if batch.is_empty() {
            return true;
        }
        // Opening the file for each batch lets it be rotated without a signal.
        let written = append_to(&self.file).and_then(|mut file| {
            while !batch.is_empty() {
                match file.write(batch)? {
                    0 => return Err(io::ErrorKind::WriteZero.into()),
                    count => batch.drain(..count),
                };
            }
            Ok(())
        });
        if let Some(cause) = written.as_ref().err().filter(|_| !is_retry) {
            tracing::error!("cannot write the audit log: {cause}");
        }
        let problem = written.err().map(|cause| match cause.kind() {
            io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => {
                "cannot write the audit log: its disk is full"
            }
            _ => "cannot write the audit log; see the server's log",
        });
        self.health.set("audit", problem.map(String::from));
        batch.is_empty()
    }
}

fn append_to(file: &Path) -> io::Result<File> {
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options.append(true).create(true).open(file)
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
