//! Notices changed files, and swaps in a whole new set or none.
//!
//! It polls, since that also sees what notifications miss: network mounts, and the swapped links
//! by which container platforms update files.

use std::collections::HashSet;
use std::path::PathBuf;
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};
use std::{io, thread};

use arc_swap::ArcSwap;
use doorward_engine::PolicyError;

use super::{PolicySet, Standalone};
use crate::operations::Health;
use crate::stamp::Stamp;

const POLL_EVERY: Duration = Duration::from_millis(200);
/// Looking at very many files takes at most this share of a core.
const REST_FACTOR: u32 = 20;

/// What tells one state of the files from another.
pub(super) type Survey = Result<Vec<(PathBuf, Option<Stamp>)>, String>;

pub(super) fn survey(files: &Standalone) -> Survey {
    let stamped = |path: PathBuf| {
        let stamp = Stamp::of(&path);
        (path, stamp)
    };
    Ok(files.paths().map_err(|cause| cause.to_string())?.into_iter().map(stamped).collect())
}

pub(super) struct Reloader {
    files: Standalone,
    health: Arc<Health>,
    /// The state that was last loaded, or found broken.
    tried: Survey,
    /// The state at the last look.
    seen: Survey,
    /// Sets that requests may still use. Freeing one is slow, so it is not left to a request.
    retired: Vec<Arc<PolicySet>>,
}

impl Reloader {
    pub(super) fn new(files: Standalone, seen: Survey, health: &Arc<Health>) -> Self {
        Self { files, health: Arc::clone(health), tried: seen.clone(), seen, retired: Vec::new() }
    }

    /// Watches for as long as `current` has an owner.
    pub(super) fn start(mut self, current: Weak<ArcSwap<PolicySet>>) -> io::Result<()> {
        let watch = move || {
            while let Some(rest) = current.upgrade().map(|current| self.poll(&current)) {
                thread::sleep(rest);
            }
        };
        // The stack of a main thread, on which the same files loaded at first.
        thread::Builder::new().name("policies".into()).stack_size(8 << 20).spawn(watch).map(drop)
    }

    /// Looks once, and says how long to rest.
    fn poll(&mut self, current: &ArcSwap<PolicySet>) -> Duration {
        self.retired.retain(|set| Arc::strong_count(set) > 1);
        let started = Instant::now();
        let before = std::mem::replace(&mut self.seen, survey(&self.files));
        let rest = POLL_EVERY.max(started.elapsed() * REST_FACTOR);
        // Files that are still being written are left until they have stood still for one rest.
        if self.seen != self.tried && self.seen == before {
            let loaded = self.files.load().map_err(|cause| cause.to_string());
            if survey(&self.files) == self.seen {
                self.tried.clone_from(&self.seen);
                self.adopt(loaded.and_then(|set| no_worse(set, &current.load())), current);
            }
        }
        rest
    }

    fn adopt(&mut self, loaded: Result<PolicySet, String>, current: &ArcSwap<PolicySet>) {
        match loaded {
            Ok(set) => {
                self.retired.push(current.swap(Arc::new(set)));
                self.health.set("policies", None);
                tracing::info!("reloaded the policies and attributes");
            }
            Err(cause) => {
                let kept = "the reload failed, so the last good policies and attributes stay";
                tracing::error!("{kept}: {cause}");
                // Further lines quote the attribute file.
                let first = cause.lines().next().unwrap_or_default();
                self.health.set("policies", Some(format!("{kept}: {first}")));
            }
        }
    }
}

/// A referenced policy that is broken or missing is only a warning at the start. One that a change
/// breaks makes the new set broken.
fn no_worse(new: PolicySet, old: &PolicySet) -> Result<PolicySet, String> {
    fn gist(warning: &PolicyError) -> (&str, &str) {
        (warning.location().source().name(), warning.message())
    }
    let known: HashSet<_> = old.warnings.iter().map(gist).collect();
    let fresh = new.warnings.iter().filter(|warning| !known.contains(&gist(warning)));
    let fresh: Vec<_> = fresh.map(ToString::to_string).collect();
    if fresh.is_empty() { Ok(new) } else { Err(fresh.join("\n")) }
}
