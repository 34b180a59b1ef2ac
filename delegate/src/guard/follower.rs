//! Keeping up with the other processes that write to a shared store, and knowing when that fails.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::{Duration, Instant};

use arc_swap::ArcSwap;
use doorward_finders::Caller;
use doorward_repository::{Error, Refresh, Repository, Snapshot};

use super::recipe::Recipe;
use super::{Guard, Published};
use crate::authority::{Compiled, SetupError};

/// The store is asked this often even without word of a commit, since word can be lost.
const POLL: Duration = Duration::from_millis(250);

const DEFAULT_MAX_STALENESS_MS: u64 = 5000;

pub(super) struct Follower {
    repository: Arc<Repository>,
    state: Arc<ArcSwap<Published>>,
    recipe: Recipe,
    /// Held while the repository advances and until the state has followed it.
    publishing: Mutex<()>,
    started: Instant,
    /// The published state has every commit that was made up to so many microseconds after `started`.
    confirmed: AtomicU64,
    problem: Mutex<Option<String>>,
}

impl Follower {
    /// Follows on a thread that ends with the guard. `state` was the latest at `started`.
    pub(super) fn start(
        repository: &Arc<Repository>,
        state: &Arc<ArcSwap<Published>>,
        recipe: Recipe,
        started: Instant,
    ) -> Result<Arc<Self>, Error> {
        let follower = Arc::new(Self {
            repository: Arc::clone(repository),
            state: Arc::clone(state),
            recipe,
            publishing: Mutex::new(()),
            started,
            confirmed: AtomicU64::new(0),
            problem: Mutex::new(None),
        });
        follower.confirm()?;
        let weak = Arc::downgrade(&follower);
        let thread = std::thread::Builder::new().name("follower".into()).stack_size(8 << 20);
        thread
            .spawn(move || follow(&weak))
            .map_err(|cause| Error::io("cannot start a thread", cause))?;
        Ok(follower)
    }

    /// Takes no lock if nothing is new, so that a long write here does not make readers stale.
    pub(super) fn confirm(&self) -> Result<(), Error> {
        let asked = Instant::now();
        let latest = self.repository.shared().map(|store| store.latest()).transpose()?;
        if latest != Some(self.state.load().snapshot.mark()) {
            return self.catch_up();
        }
        self.confirmed_at(asked);
        Ok(())
    }

    /// Publishes the store's latest state, with its policies.
    pub(super) fn catch_up(&self) -> Result<(), Error> {
        let (_publishing, asked) = (self.publishing(), Instant::now());
        let (state, before) = (self.state.load_full(), self.repository.snapshot().mark());
        let refresh = self.repository.refresh()?;
        let snapshot = self.repository.snapshot();
        if snapshot.mark() != state.snapshot.mark() {
            let next = uninterrupted(&self.repository, || match refresh {
                // After a failure, the state is further behind than these changes reach.
                Refresh::Changed(changes)
                    if before == state.snapshot.mark() && changes.config().is_none() =>
                {
                    let policies = state.authority.policies().after(
                        &changes,
                        &snapshot,
                        &mut Compiled::default(),
                        &Caller::anonymous(),
                    );
                    Ok(state.next(snapshot, policies))
                }
                _ => self.rebuild(snapshot, &state),
            })?;
            let unusable = |cause| Error::Unavailable(format!("cannot follow the store: {cause}"));
            self.state.store(Arc::new(next.map_err(unusable)?));
        }
        self.confirmed_at(asked);
        Ok(())
    }

    fn rebuild(&self, snapshot: Snapshot, old: &Published) -> Result<Published, SetupError> {
        let config = self.recipe.config(&snapshot)?;
        if config.projections.iter().flatten().ne(old.config.projections.iter().flatten())
            || config.hides_dot_files() != old.config.hides_dot_files()
        {
            return Err(SetupError::Config(
                "the projections have changed, which needs a restart".into(),
            ));
        }
        let authority = self.recipe.authority(&snapshot, &config)?;
        Ok(Published::new(snapshot, authority, Arc::new(config)))
    }

    fn bound(&self) -> Duration {
        let configured = self.state.load().config.max_staleness_ms;
        Duration::from_millis(configured.unwrap_or(DEFAULT_MAX_STALENESS_MS))
    }

    pub(super) fn publishing(&self) -> MutexGuard<'_, ()> {
        self.publishing.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn confirmed_at(&self, asked: Instant) {
        let micros = u64::try_from((asked - self.started).as_micros()).unwrap_or_default();
        self.confirmed.fetch_max(micros, Ordering::Release);
    }

    fn problem(&self) -> MutexGuard<'_, Option<String>> {
        self.problem.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The clock decides, so a thread that is stuck or gone cannot leave stale rules in force.
    fn confirmed(&self) -> Result<Instant, Error> {
        let at = self.started + Duration::from_micros(self.confirmed.load(Ordering::Acquire));
        if at.elapsed() <= self.bound() {
            return Ok(at);
        }
        let (bound, problem) = (self.bound().as_millis(), self.problem());
        let problem =
            problem.as_deref().unwrap_or("the store is slow, or there is much to catch up");
        Err(Error::Unavailable(format!(
            "the rules have not been confirmed as current for more than {bound} ms: {problem}"
        )))
    }
}

fn follow(follower: &Weak<Follower>) {
    while let Some(follower) = follower.upgrade()
        && let Some(store) = follower.repository.shared()
    {
        store.wait(POLL.min(follower.bound() / 4));
        let problem = follower.confirm().err().map(|error| error.to_string());
        *follower.problem() = problem;
    }
}

/// Runs `build`, which reads policies from the store. One that an outage made unreadable would count as
/// broken until it next changed, so the result is then thrown away.
pub(super) fn uninterrupted<T>(
    repository: &Repository,
    build: impl FnOnce() -> T,
) -> Result<T, Error> {
    let count = || repository.shared().map(|store| store.interrupted_reads());
    let (before, built) = (count(), build());
    match before == count() {
        true => Ok(built),
        false => Err(Error::Unavailable("the store failed while policies were being read".into())),
    }
}

impl Guard {
    /// The latest instant at which the [state](Self::state) is known to have had every commit. That is
    /// now, unless other processes write to the store too.
    ///
    /// # Errors
    /// If that is longer ago than [`max_staleness_ms`](crate::Config::max_staleness_ms). Sessions then
    /// permit nothing, and whoever decides on the state itself should not either.
    pub fn confirmed(&self) -> Result<Instant, Error> {
        self.follower.as_ref().map_or_else(|| Ok(Instant::now()), |follower| follower.confirmed())
    }

    /// As [`confirmed`](Self::confirmed), without a look at the clock where there is no need.
    pub fn check_current(&self) -> Result<(), Error> {
        self.follower.as_ref().map_or(Ok(()), |follower| follower.confirmed().map(drop))
    }
}
