//! Giving a slow write its chance against quick ones that keep changing its target.
//!
//! A claim holds back only those writes that would change the claimant's own targets or their ancestors,
//! and only for a time. It never holds back an administrator. A change to who may do what waits only for
//! an administrator's claim, so nobody can delay their own revocation by one.

use std::collections::BTreeMap;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use doorward_repository::ResourcePath;
use doorward_repository::draft::Likeness;

use super::prepared::Prepared;

/// The longest that a claim lasts, and the most targets that it names.
const LONGEST: Duration = Duration::from_secs(5);
const TARGETS: usize = 64;

#[derive(Default)]
pub(in crate::guard) struct Claims {
    list: Mutex<List>,
    released: Condvar,
}

#[derive(Default)]
struct List {
    by_age: BTreeMap<u64, Entry>,
    issued: u64,
}

struct Entry {
    /// Each with whether all that is below it is removed.
    targets: Vec<(ResourcePath, bool)>,
    until: Instant,
    is_administrators: bool,
}

/// Dropping it ends the claim.
pub(super) struct Claim<'a> {
    claims: &'a Claims,
    number: u64,
}

impl Claims {
    /// Claims what `prepared` changes, for about two more preparations that each take so long.
    pub(super) fn claim(
        &self,
        prepared: &Prepared,
        took: Duration,
        is_administrators: bool,
    ) -> Claim<'_> {
        let (before, after) = (&prepared.base.snapshot, prepared.draft.snapshot());
        // What lies below a new or a removed resource comes and goes with it.
        let is_top = |path: &ResourcePath| {
            path.parent().is_none_or(|up| before.stored(&up).and(after.stored(&up)).is_some())
        };
        let tops = prepared.draft.changes().iter().filter(|(path, _)| is_top(path)).take(TARGETS);
        let targets = tops.map(|(path, change)| (path.clone(), change.new_resource().is_none()));
        let until = Instant::now() + (4 * took).min(LONGEST);
        let entry = Entry { targets: targets.collect(), until, is_administrators };
        let mut list = self.list();
        list.issued += 1;
        let number = list.issued;
        list.by_age.insert(number, entry);
        Claim { claims: self, number }
    }

    /// Waits for the claims that `prepared` would disturb. Those younger than its `own`, or than this
    /// call, do not count, so no two writes wait for each other and no stream of claims is endless.
    pub(super) fn respect(&self, prepared: &Prepared, own: Option<&Claim<'_>>) {
        let (before, after) = (&prepared.base.snapshot, prepared.draft.snapshot());
        let is_disturbed = |(path, is_removed): &(ResourcePath, bool)| {
            !before.has_the_lineage_of(after, path)
                || (*is_removed && !before.has_the_subtree_of(after, path))
        };
        let mut list = self.list();
        let younger = own.map_or(list.issued + 1, |own| own.number);
        loop {
            let binding = list.by_age.range(..younger).map(|(_, claim)| claim).filter(|claim| {
                (claim.is_administrators || !prepared.changes_access)
                    && claim.targets.iter().any(is_disturbed)
            });
            let left =
                binding.map(|claim| claim.until.saturating_duration_since(Instant::now())).max();
            let Some(left) = left.filter(|left| !left.is_zero()) else { return };
            list = self.released.wait_timeout(list, left).unwrap_or_else(PoisonError::into_inner).0;
        }
    }

    fn list(&self) -> MutexGuard<'_, List> {
        self.list.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Claim<'_> {
    fn drop(&mut self) {
        self.claims.list().by_age.remove(&self.number);
        self.claims.released.notify_all();
    }
}
