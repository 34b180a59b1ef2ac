//! The only way to read or change a repository on someone's behalf.

mod access_roles;
mod builtin;
mod checker;
mod config;
mod edit;
mod follower;
mod models;
mod protection;
mod read;
mod recipe;
mod reliance;
mod room;
mod runner;
mod search;
mod setup;
mod transfer;
mod warnings;
mod write;
mod write_steps;

use std::sync::{Arc, Mutex, PoisonError};
use std::{fmt, io};

use arc_swap::ArcSwap;
use chrono::{DateTime, Utc};
use doorward_finders::{Action, Caller};
use doorward_repository::{
    self as repository, Address, Difference, Repository, Resource, ResourcePath, Snapshot, Tree,
    Upload,
};

pub use self::builtin::{Config, DelegateName, UnknownDelegate};
pub(crate) use self::builtin::{default_models, models};
use self::checker::Checker;
pub use self::config::Scenario;
use self::edit::{Claims, Growth, Queue};
use self::follower::Follower;
pub use self::read::{Description, Download, Representation};
use self::recipe::Published;
pub use self::search::{Found, Search};
pub use self::setup::{Builder, import};
pub use self::write::{Body, Written};
use crate::authority::{Error, Noting, State, Verdict, existing};

type Observer = Box<dyn Fn(&Caller, &Verdict) + Send + Sync>;
type Precondition<'a> = &'a (dyn Fn(Option<&Version>) -> bool + Sync);

/// A repository behind a delegate. Share one between threads, and open a [`Session`] for each request.
///
/// Readers never wait. A write is authorized and worked out without a lock, and writers take turns only
/// to commit. One that finds that what it read has changed starts again, so each is authorized against
/// the state that it commits on. Writes block on the disk, and decisions on whatever their finders read.
pub struct Guard {
    repository: Arc<Repository>,
    state: Arc<ArcSwap<Published>>,
    /// Only on a store that other processes write to.
    follower: Option<Arc<Follower>>,
    queue: Queue,
    claims: Claims,
    growth: Growth,
    observer: Option<Observer>,
}

impl Guard {
    /// Starts setting up a guard for `repository`.
    pub fn builder(repository: Repository) -> Builder {
        Builder::new(repository)
    }

    /// Acts on behalf of `caller`. This costs nothing.
    pub fn session<'a>(&'a self, caller: &'a Caller) -> Session<'a> {
        Session {
            guard: self,
            caller,
            precondition: None,
            still_valid: None,
            observer: None,
            held: None,
            is_hurried: false,
        }
    }

    /// The latest state, for operators and indexes. Nothing read from it is authorized.
    pub fn state(&self) -> Arc<State> {
        Arc::clone(&self.state.load().state)
    }

    fn published(&self) -> Arc<Published> {
        self.state.load_full()
    }

    /// What changed after revision `since`, up to the snapshot of one of this guard's states. Nothing in
    /// it is authorized.
    ///
    /// # Errors
    /// As [`Repository::changes_since`].
    pub fn changes_since(
        &self,
        since: u64,
        snapshot: &Snapshot,
    ) -> Result<Difference, repository::Error> {
        self.repository.changes_since(since, snapshot)
    }

    /// The settings in effect.
    pub fn config(&self) -> Arc<Config> {
        Arc::clone(&self.state.load().config)
    }

    /// Starts streaming content for a later write. This holds up nobody, and needs no right; ask
    /// [`Session::may_put`] first to spare the disk what would be refused.
    ///
    /// # Errors
    /// If the store cannot be written to.
    pub fn upload(&self) -> io::Result<Upload> {
        self.repository.upload()
    }
}

impl fmt::Debug for Guard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Guard").field("repository", &self.repository).finish_non_exhaustive()
    }
}

/// What preconditions and caches compare.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Version {
    /// An entity tag, without quotes.
    pub tag: String,
    /// The time of the last change.
    pub modified: DateTime<Utc>,
}

impl From<&Resource> for Version {
    fn from(resource: &Resource) -> Self {
        Self { tag: resource.version(), modified: resource.modified.at }
    }
}

/// A guard and a caller. Each method works on the latest state, and is all or nothing.
///
/// Every operation fails with [`Error::Denied`] before it reveals whether a path exists.
#[derive(Clone, Copy)]
pub struct Session<'a> {
    guard: &'a Guard,
    caller: &'a Caller,
    precondition: Option<Precondition<'a>>,
    still_valid: Option<&'a (dyn Fn() -> bool + Sync)>,
    observer: Option<&'a (dyn Fn(&Verdict) + Sync)>,
    /// Where a write keeps its verdicts until it is known not to start again.
    held: Option<&'a Mutex<Vec<Verdict>>>,
    is_hurried: bool,
}

impl<'a> Session<'a> {
    /// Makes writes fail with [`Error::PreconditionFailed`] unless `holds` accepts the version of their
    /// target, which is none if it does not exist. It is asked inside the write, once that is
    /// authorized. The target of a copy or move is its source, and of a new child, its parent.
    #[must_use]
    pub fn only_if(self, holds: Precondition<'a>) -> Self {
        Self { precondition: Some(holds), ..self }
    }

    /// Denies a write unless `holds` is true just before it commits. This is for a login that can end
    /// while a request is under way. Other writers wait for it, so it must not block.
    #[must_use]
    pub fn only_while(self, holds: &'a (dyn Fn() -> bool + Sync)) -> Self {
        Self { still_valid: Some(holds), ..self }
    }

    /// Makes [`read`](Self::read) and [`describe`](Self::describe) fail with [`Error::Slow`], before
    /// anything is decided, unless the read and the listing take only a little work in memory. An
    /// asynchronous caller can then spare itself a change of threads.
    #[must_use]
    pub fn only_if_quick(self) -> Self {
        Self { is_hurried: true, ..self }
    }

    /// Shows `observer` this session's verdicts, as [`Builder::observer`] does those of all.
    #[must_use]
    pub fn observed_by(self, observer: &'a (dyn Fn(&Verdict) + Sync)) -> Self {
        Self { observer: Some(observer), ..self }
    }

    /// May the caller do `action` at `address`? See [`Authority::decide`](crate::Authority::decide).
    pub fn decide(&self, action: Action, address: impl Into<Address>) -> Verdict {
        let state = self.guard.state.load();
        self.observed(state.authority.decide(&state.snapshot, self.caller, action, address))
    }

    /// The same, rule by rule. See [`Authority::explain`](crate::Authority::explain).
    pub fn explain(&self, action: Action, address: impl Into<Address>) -> Verdict {
        let state = self.guard.published();
        self.if_current(state.authority.explain(&state.snapshot, self.caller, action, address))
    }

    /// Those of `paths` that exist and whose properties the caller may read.
    ///
    /// # Errors
    /// If a projected folder cannot be read, or the caller's allowance is exceeded.
    pub fn visible(&self, paths: &[ResourcePath]) -> Result<Vec<ResourcePath>, Error> {
        self.guard.check_current()?;
        let state = self.guard.published();
        let located = paths.iter().map(|path| state.snapshot.locate(path));
        self.checker(&state).inquiry.visible(located)
    }

    fn checker<'c>(&'c self, state: &'c Published) -> Checker<'c> {
        Checker {
            session: *self,
            state,
            inquiry: state.authority.inquiry(&state.snapshot, self.caller),
        }
    }

    /// A checker for a write, whose reads of `tree` are noted.
    fn noting<'c>(&'c self, state: &'c Published, tree: &'c Noting<'c>) -> Checker<'c> {
        let inquiry = state.authority.inquiry(tree, self.caller).noting(tree.footprint);
        Checker { session: *self, state, inquiry }
    }

    fn if_current(&self, verdict: Verdict) -> Verdict {
        match self.guard.check_current() {
            Err(stale) if verdict.is_permit() => verdict.overruled(stale.to_string()),
            _ => verdict,
        }
    }

    fn observed(&self, verdict: Verdict) -> Verdict {
        let verdict = self.if_current(verdict);
        match self.held {
            Some(held) => held.lock().unwrap_or_else(PoisonError::into_inner).push(verdict.clone()),
            None => self.show(&verdict),
        }
        verdict
    }

    fn show(&self, verdict: &Verdict) {
        if let Some(observer) = &self.guard.observer {
            observer(self.caller, verdict);
        }
        if let Some(observer) = self.observer {
            observer(verdict);
        }
    }
}

impl fmt::Debug for Session<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Session").field("caller", self.caller).finish_non_exhaustive()
    }
}
