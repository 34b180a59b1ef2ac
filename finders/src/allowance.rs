//! What one request may cost, over all its decisions.

use std::fmt;
use std::panic::AssertUnwindSafe;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Once, OnceLock};
use std::time::{Duration, Instant};

use doorward_engine::Budget;
use doorward_engine::limits::{DECISION_STEPS, REQUEST_STEPS};

/// The time that each visited resource adds, so that a large but ordinary request is never too slow.
const TIME_PER_RESOURCE: Duration = Duration::from_micros(100);
/// The time that each reserved byte adds, for the same reason.
const NANOS_PER_BYTE: u64 = 25;
/// The steps of each decision that are not counted, for the same reason.
const FREE_STEPS: u64 = 2000;
/// Up to so many steps, a decision's memory is of no concern.
const CHEAP_STEPS: u64 = 250_000;
/// The most that a step can leave in memory: one value of a bag.
const BYTES_PER_STEP: u64 = 32;

/// The bounds on one request, and how much of them it has used. Give each request its own with
/// [`Caller::within`](crate::Caller::within).
///
/// Once it is exceeded it stays so. No decision then permits, and a guard's operations fail instead
/// of giving a part of their answer.
///
/// ```
/// use std::time::Duration;
///
/// use doorward_finders::{Allowance, Exceeded};
///
/// let allowance = Allowance::new(Duration::from_secs(5)).memory(1000);
/// assert_eq!(allowance.reserve(1000), Ok(()));
/// assert_eq!(allowance.reserve(1001), Err(Exceeded::Memory(1000)));
/// assert_eq!(allowance.check(), Err(Exceeded::Memory(1000)));
/// ```
pub struct Allowance {
    time: Duration,
    steps: u64,
    memory: u64,
    copies: u64,
    growth: u64,
    /// The first look at the clock. What comes before it, such as waiting for a thread, is not counted.
    started: OnceLock<Instant>,
    earned_nanos: AtomicU64,
    spent: AtomicU64,
    reserved: AtomicU64,
    large: Option<Large>,
    exceeded: OnceLock<Exceeded>,
}

struct Large {
    bytes: u64,
    /// It runs at most once, so nothing sees it again after a panic.
    wait: AssertUnwindSafe<Box<dyn Fn() + Send + Sync>>,
    waited: Once,
}

/// The bound of an [`Allowance`] that a request went past.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Exceeded {
    /// Its decisions took more than so many steps together.
    #[error("the request's decisions are past the limit of {0} steps")]
    Steps(u64),
    /// It took too long.
    #[error("the request is past the limit of {0:?} of work")]
    Time(Duration),
    /// It would take more than so many bytes of memory.
    #[error("the request is past the limit of {} MiB of memory", .0 >> 20)]
    Memory(u64),
    /// It would copy more than so many resources.
    #[error("the copy is past the limit of {0} resources")]
    Copies(u64),
    /// With it, the caller would have added more than so many bytes to the tree.
    #[error("what the caller has added to the repository is past the limit of {} MiB", .0 >> 20)]
    Growth(u64),
}

impl Allowance {
    /// So much `time`, and a little more for each resource that the request visits, with the
    /// engine's [steps for a request](REQUEST_STEPS). Nothing else is bounded yet.
    pub fn new(time: Duration) -> Self {
        Self {
            time,
            steps: REQUEST_STEPS,
            memory: u64::MAX,
            copies: u64::MAX,
            growth: u64::MAX,
            started: OnceLock::new(),
            earned_nanos: AtomicU64::new(0),
            spent: AtomicU64::new(0),
            reserved: AtomicU64::new(0),
            large: None,
            exceeded: OnceLock::new(),
        }
    }

    /// Bounds the steps of all decisions together. The first few of each decision are free.
    #[must_use]
    pub fn steps(self, steps: u64) -> Self {
        Self { steps, ..self }
    }

    /// Bounds the bytes that the request is estimated to need while it runs.
    #[must_use]
    pub fn memory(self, memory: u64) -> Self {
        Self { memory, ..self }
    }

    /// Bounds the resources that one copy makes.
    #[must_use]
    pub fn copies(self, copies: u64) -> Self {
        Self { copies, ..self }
    }

    /// Bounds the bytes by which all of the caller's writes, through one guard, enlarge its tree.
    #[must_use]
    pub fn growth(self, growth: u64) -> Self {
        Self { growth, ..self }
    }

    /// Calls `wait` before the request first needs more than `bytes` of memory, so that large
    /// requests can take turns. The wait does not count as work.
    #[must_use]
    pub fn when_larger_than(self, bytes: u64, wait: impl Fn() + Send + Sync + 'static) -> Self {
        Self {
            large: Some(Large {
                bytes,
                wait: AssertUnwindSafe(Box::new(wait)),
                waited: Once::new(),
            }),
            ..self
        }
    }

    /// Whether the request may go on. Ask before more work, and not after the last of it.
    ///
    /// # Errors
    /// If its time is up, or any bound was exceeded earlier.
    pub fn check(&self) -> Result<(), Exceeded> {
        self.status()?;
        let now = Instant::now();
        let earned = Duration::from_nanos(self.earned_nanos.load(Relaxed));
        let used = now.saturating_duration_since(*self.started.get_or_init(|| now));
        self.unless(used.saturating_sub(earned) > self.time, Exceeded::Time(self.time))
    }

    /// When its time is up, as things stand. None if that is too far off to say.
    pub(crate) fn deadline(&self) -> Option<Instant> {
        let earned = Duration::from_nanos(self.earned_nanos.load(Relaxed));
        self.started.get_or_init(Instant::now).checked_add(self.time)?.checked_add(earned)
    }

    /// Notes that some work was given up at the deadline.
    pub(crate) fn time_out(&self) {
        self.exceeded.get_or_init(|| Exceeded::Time(self.time));
    }

    /// Whether all work so far was done in full. This does not look at the clock.
    ///
    /// # Errors
    /// If some was refused.
    pub fn status(&self) -> Result<(), Exceeded> {
        self.exceeded.get().map_or(Ok(()), |exceeded| Err(*exceeded))
    }

    /// Pays for work that is about to be done, and [checks](Self::check) the time.
    pub(crate) fn spend(&self, steps: u64) -> Result<(), Exceeded> {
        self.unless(add(&self.spent, steps) > self.steps, Exceeded::Steps(self.steps))?;
        self.check()
    }

    /// Pays for one decision, which `decide` makes on the budget that it is given. A costly decision
    /// can fill memory with what it computes, so one that proves costly is made again once that is
    /// [reserved](Self::reserve).
    ///
    /// # Errors
    /// If the decision, or anything that it asked for, was cut short for want of allowance.
    pub fn decide<T>(&self, decide: impl Fn(&Budget) -> T) -> Result<T, Exceeded> {
        let attempt = |most: u64| {
            let left = self.steps.saturating_sub(self.spent.load(Relaxed));
            let steps = most.min(left.saturating_add(FREE_STEPS + 1));
            let budget = Budget::new(steps);
            let decided = decide(&budget);
            if let Some(owed @ 1..) = (steps - budget.left()).checked_sub(FREE_STEPS) {
                self.unless(add(&self.spent, owed) > self.steps, Exceeded::Steps(self.steps))?;
            }
            self.status().map(|()| (decided, budget.is_spent()))
        };
        if let (decided, false) = attempt(CHEAP_STEPS)? {
            return Ok(decided);
        }
        let steps = DECISION_STEPS.min(self.memory / BYTES_PER_STEP);
        self.hold(steps * BYTES_PER_STEP)?;
        let (decided, is_spent) = attempt(steps)?;
        // Past its own limit a decision is Indeterminate, for any caller on any machine.
        self.unless(is_spent && steps < DECISION_STEPS, Exceeded::Memory(self.memory))?;
        Ok(decided)
    }

    /// Notes that so many resources are about to be visited, and [checks](Self::check) the time.
    ///
    /// # Errors
    /// As `check`.
    pub fn visit(&self, resources: usize) -> Result<(), Exceeded> {
        self.extend(TIME_PER_RESOURCE.saturating_mul(resources.try_into().unwrap_or(u32::MAX)));
        self.check()
    }

    /// Gives the request more time, for a wait that is not its own doing.
    pub fn extend(&self, time: Duration) {
        add(&self.earned_nanos, time.as_nanos().try_into().unwrap_or(u64::MAX));
    }

    /// Notes that one stage of the request is about to hold `bytes` of memory. Stages follow each
    /// other, so only the largest counts.
    ///
    /// # Errors
    /// If that is more than it may.
    pub fn reserve(&self, bytes: u64) -> Result<(), Exceeded> {
        self.hold(bytes)?;
        let more = bytes.saturating_sub(self.reserved.fetch_max(bytes, Relaxed));
        add(&self.earned_nanos, more.saturating_mul(NANOS_PER_BYTE));
        Ok(())
    }

    /// As [`reserve`](Self::reserve), for memory that may not be used and so earns no time.
    pub(crate) fn hold(&self, bytes: u64) -> Result<(), Exceeded> {
        self.unless(bytes > self.memory, Exceeded::Memory(self.memory))?;
        if self.large.as_ref().is_some_and(|large| bytes > large.bytes) {
            self.wait_as_large();
        }
        Ok(())
    }

    /// Takes the request's turn among the [large](Self::when_larger_than) ones, unless it has.
    pub fn wait_as_large(&self) {
        if let Some(large) = &self.large {
            large.waited.call_once(|| {
                let (since, is_timed) = (Instant::now(), self.started.get().is_some());
                (large.wait.0)();
                self.extend(if is_timed { since.elapsed() } else { Duration::ZERO });
            });
        }
    }

    /// The most that [`reserve`](Self::reserve) grants.
    pub(crate) fn most_memory(&self) -> u64 {
        self.memory
    }

    /// Whether one copy may make so many resources.
    ///
    /// # Errors
    /// If not.
    pub fn may_copy(&self, resources: u64) -> Result<(), Exceeded> {
        self.unless(resources > self.copies, Exceeded::Copies(self.copies))
    }

    /// Whether the caller may have enlarged the tree by `bytes` in all.
    ///
    /// # Errors
    /// If not.
    pub fn may_have_added(&self, bytes: u64) -> Result<(), Exceeded> {
        self.unless(bytes > self.growth, Exceeded::Growth(self.growth))
    }

    fn unless(&self, is_past: bool, bound: Exceeded) -> Result<(), Exceeded> {
        if is_past { Err(*self.exceeded.get_or_init(|| bound)) } else { Ok(()) }
    }
}

/// Adds without wrapping, and gives the sum.
fn add(counter: &AtomicU64, amount: u64) -> u64 {
    let sum = |old: u64| Some(old.saturating_add(amount));
    let (Ok(old) | Err(old)) = counter.fetch_update(Relaxed, Relaxed, sum);
    old.saturating_add(amount)
}

impl fmt::Debug for Allowance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Allowance").field("status", &self.status()).finish_non_exhaustive()
    }
}
