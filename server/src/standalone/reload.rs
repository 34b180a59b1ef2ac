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
use crate::stamp::{ABSENCE, Stamp};

const POLL_EVERY: Duration = Duration::from_millis(200);
/// Looking at very many files takes at most this share of a core.
const REST_FACTOR: u32 = 20;

const KEPT: &str = "the reload failed, so the last good policies and attributes stay";
const WITHDRAWN: &str = "a file was removed and the others do not load, so no policy applies";
const DANGLING: &str = "a policy that others refer to was removed";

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
    /// The state that the set in use was read from.
    good: Survey,
    /// The state that was last loaded, or found broken.
    tried: Survey,
    /// The state at the last look.
    seen: Survey,
    /// Since when a file of the set in use has been missing or empty.
    lost_since: Option<Instant>,
    /// Whether the set in use is the empty one that stands in for files that do not load.
    is_withdrawn: bool,
    /// Sets that requests may still use. Freeing one is slow, so it is not left to a request.
    retired: Vec<Arc<PolicySet>>,
}

impl Reloader {
    pub(super) fn new(mut files: Standalone, seen: Survey, health: &Arc<Health>) -> Self {
        // At the start an empty folder is likely the wrong one. Later its last policy was deleted.
        files.policies = files.policies.allow_empty();
        Self {
            files,
            health: Arc::clone(health),
            good: seen.clone(),
            tried: seen.clone(),
            seen,
            lost_since: None,
            is_withdrawn: false,
            retired: Vec::new(),
        }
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
        let is_lost = !self.is_withdrawn && self.seen != self.good && self.has_lost_a_file();
        self.lost_since = is_lost.then(|| self.lost_since.unwrap_or(started));
        // The last good set outlasts a mistake, but not the removal of one of its files.
        let must_go = self.lost_since.is_some_and(|since| since.elapsed() > ABSENCE);
        // Files that are still being written are left until they have stood still for one rest.
        if (self.seen != self.tried || must_go) && self.seen == before {
            let loaded = self.files.load().map_err(|cause| cause.to_string());
            if survey(&self.files) == self.seen {
                self.tried.clone_from(&self.seen);
                let adopted = loaded.and_then(|set| self.adopt(set, must_go, current));
                match adopted {
                    Ok(()) => return rest,
                    Err(cause) if must_go || self.is_withdrawn => self.report(WITHDRAWN, &cause),
                    Err(cause) => self.report(KEPT, &cause),
                }
            }
        }
        if must_go {
            self.withdraw(current);
        }
        rest
    }

    fn has_lost_a_file(&self) -> bool {
        let has_content = |stamp: &Option<Stamp>| stamp.is_some_and(|stamp| !stamp.is_empty());
        let mut read = self.good.iter().flatten();
        read.any(|(path, then)| has_content(then) && !has_content(&Stamp::of(path)))
    }

    /// A referenced policy that is broken or missing is only a warning at the start. One that a
    /// change breaks makes the new set broken, and so does one that is missing until it `is_gone`.
    fn adopt(
        &mut self,
        set: PolicySet,
        is_gone: bool,
        current: &ArcSwap<PolicySet>,
    ) -> Result<(), String> {
        let fresh = fresh_warnings(&set, &current.load());
        let causes = fresh.iter().map(ToString::to_string).collect::<Vec<_>>().join("\n");
        if fresh.is_empty() {
            self.health.set("policies", None);
            tracing::info!("reloaded the policies and attributes");
        } else if is_gone && self.are_in_unchanged_files(&fresh) {
            self.report(DANGLING, &causes);
        } else {
            return Err(causes);
        }
        self.retired.push(current.swap(Arc::new(set)));
        self.good.clone_from(&self.seen);
        self.is_withdrawn = false;
        Ok(())
    }

    /// Such a warning can only be about a reference to a file that is gone.
    fn are_in_unchanged_files(&self, warnings: &[PolicyError]) -> bool {
        let is_unchanged = |(path, then): &&(PathBuf, Option<Stamp>)| {
            then.zip(Stamp::of(path)).is_some_and(|(then, now)| then.is_same_write(&now))
        };
        let unchanged = self.good.iter().flatten().filter(is_unchanged);
        let names: HashSet<_> = unchanged.map(|(path, _)| path.display().to_string()).collect();
        warnings.iter().all(|warning| names.contains(warning.location().source().name()))
    }

    /// The files that remain of the old set would not do: the one that is gone may have denied.
    fn withdraw(&mut self, current: &ArcSwap<PolicySet>) {
        if let Ok(set) = current.load().emptied() {
            self.retired.push(current.swap(Arc::new(set)));
            self.is_withdrawn = true;
        }
        if self.seen != self.tried {
            self.report(WITHDRAWN, "they are still changing");
            // Whatever they come to is loaded, even if it is what they were before.
            self.tried = Err(WITHDRAWN.to_owned());
        }
    }

    fn report(&self, problem: &str, cause: &str) {
        tracing::error!("{problem}: {cause}");
        // Further lines quote the attribute file.
        self.health.set_with_cause("policies", problem, cause.lines().next().unwrap_or_default());
    }
}

fn fresh_warnings(new: &PolicySet, old: &PolicySet) -> Vec<PolicyError> {
    fn gist(warning: &PolicyError) -> (&str, &str) {
        (warning.location().source().name(), warning.message())
    }
    let known: HashSet<_> = old.warnings.iter().map(gist).collect();
    new.warnings.iter().filter(|warning| !known.contains(&gist(warning))).cloned().collect()
}
