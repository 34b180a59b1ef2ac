//! Paying for the many small pieces of one job.

use std::cell::Cell;

use doorward_repository::{Resource, ResourcePath};

use crate::{Allowance, Exceeded};

/// The steps of each job that are not counted, so that a large but ordinary request is never refused.
const FREE_STEPS: u64 = 5000;
/// How many steps are paid for ahead, so that the allowance and the clock are seldom looked at.
const STRIDE: u64 = 256;
/// Up to so many bytes, a job's memory is of no concern.
const FREE_BYTES: u64 = 64 << 10;

/// Draws on a caller's [`Allowance`] for one job, such as a decision. Pay before the work is done. An
/// ordinary job is free, and paying for it costs a subtraction.
///
/// ```
/// use std::sync::Arc;
/// use std::time::Duration;
///
/// use doorward_finders::{Allowance, Caller, Exceeded};
///
/// let allowance = Allowance::new(Duration::from_secs(5)).steps(0);
/// let ann = Caller::user("ann").within(Arc::new(allowance));
/// let meter = ann.meter();
/// assert_eq!(meter.spend(100), Ok(()));
/// assert_eq!(meter.spend(1_000_000), Err(Exceeded::Steps(0)));
/// ```
#[derive(Debug)]
pub struct Meter<'a> {
    allowance: Option<&'a Allowance>,
    /// The steps that are free or paid for, and not yet used.
    credit: Cell<u64>,
    held: Cell<u64>,
}

impl<'a> Meter<'a> {
    #[inline]
    pub(crate) fn new(allowance: Option<&'a Allowance>) -> Self {
        Self { allowance, credit: Cell::new(FREE_STEPS), held: Cell::new(0) }
    }

    /// Pays for so many steps, of about 10 ns each.
    ///
    /// # Errors
    /// If the allowance cannot cover them, or its time is up.
    #[inline]
    pub fn spend(&self, steps: usize) -> Result<(), Exceeded> {
        match self.credit.get().checked_sub(steps as u64) {
            Some(left) => self.credit.set(left),
            None => self.refill(steps as u64)?,
        }
        Ok(())
    }

    #[cold]
    fn refill(&self, steps: u64) -> Result<(), Exceeded> {
        let owed = (steps - self.credit.take()).saturating_add(STRIDE);
        self.allowance.map_or(Ok(()), |allowance| allowance.spend(owed))?;
        self.credit.set(STRIDE);
        Ok(())
    }

    /// Pays for filling so many more bytes of memory, which the job holds until it ends.
    ///
    /// # Errors
    /// If the allowance cannot cover all that it then holds.
    #[inline]
    pub fn hold(&self, bytes: usize) -> Result<(), Exceeded> {
        self.held.set(self.held.get().saturating_add(bytes as u64));
        self.reserve(self.held.get())?;
        self.spend(bytes / 32)
    }

    /// Pays for building the triples of `resource` as they read at `path`, and for holding them a while.
    ///
    /// # Errors
    /// If the allowance cannot cover that.
    pub fn build_triples(&self, path: &ResourcePath, resource: &Resource) -> Result<(), Exceeded> {
        let bytes = resource.written_size(path);
        self.reserve(self.held.get().saturating_add(bytes))?;
        self.spend(usize::try_from(bytes / 8).unwrap_or(usize::MAX))
    }

    /// Pays for one look at `path` and at each path above it.
    ///
    /// # Errors
    /// If the allowance cannot cover that.
    #[inline]
    pub fn climb(&self, path: &ResourcePath) -> Result<(), Exceeded> {
        // Its length bounds both its depth and the length of each level.
        self.spend(path.as_str().len().pow(2) / 4096)
    }

    #[inline]
    fn reserve(&self, bytes: u64) -> Result<(), Exceeded> {
        self.allowance.filter(|_| bytes > FREE_BYTES).map_or(Ok(()), |it| it.reserve(bytes))
    }
}
