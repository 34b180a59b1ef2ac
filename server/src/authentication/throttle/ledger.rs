//! Counts of failed logins, which fade at a steady rate and take bounded memory.

use std::net::IpAddr;
use std::time::{Duration, Instant};

use foldhash::HashMap;

use crate::config::RateLimit;

/// The counts that are kept, apart from those with a check under way.
pub(super) const ENTRIES: usize = 50_000;

/// What failures are counted against. A name is a keyed hash, so its length costs nothing.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Scope {
    /// One name, or one token, at one address.
    Pair(IpAddr, u64),
    /// One name at all addresses.
    Name(u64),
    /// All names at one address.
    Address(IpAddr),
    /// The same, but only the names that exist.
    RealNames(IpAddr),
    /// All tokens at one address.
    Tokens(IpAddr),
    /// The neighbours of an address.
    Network(IpAddr),
    /// The lines in the audit log about one address's requests that tried no password.
    Logged(IpAddr),
}

struct Entry {
    /// When the last failure will have faded.
    clear_at: Instant,
    /// The checks under way.
    pending: u32,
}

pub(super) struct Ledger {
    settings: RateLimit,
    entries: HashMap<Scope, Entry>,
    /// The number of entries at which room is made.
    room: usize,
}

impl Ledger {
    pub(super) fn new(settings: RateLimit) -> Self {
        Self { settings, entries: HashMap::default(), room: ENTRIES }
    }

    fn limit(&self, scope: Scope) -> u32 {
        let RateLimit { per_name_at_address, per_name, per_address, .. } = self.settings;
        match scope {
            Scope::Pair(..) | Scope::Logged(_) => per_name_at_address.get(),
            Scope::Name(_) => per_name.get(),
            Scope::Address(_) | Scope::Tokens(_) | Scope::Network(_) => per_address.get(),
            Scope::RealNames(_) => per_address.get().saturating_mul(2),
        }
    }

    /// How long one failure takes to fade.
    fn interval(&self, scope: Scope) -> Duration {
        (self.settings.window() / self.limit(scope)).max(Duration::from_nanos(1))
    }

    /// The failures that have not faded, and the checks under way.
    pub(super) fn count(&self, scope: Scope, now: Instant) -> Count {
        let (failed, pending) = self.entries.get(&scope).map_or((0, 0), |entry| {
            let left = entry.clear_at.saturating_duration_since(now).as_nanos();
            let failed = left.div_ceil(self.interval(scope).as_nanos());
            (u32::try_from(failed).unwrap_or(u32::MAX), entry.pending)
        });
        Count { failed, pending, limit: self.settings.enabled.then(|| self.limit(scope)) }
    }

    /// Counts a failure.
    pub(super) fn charge(&mut self, scope: Scope, now: Instant) {
        let (interval, window) = (self.interval(scope), self.settings.window());
        // Guessing goes on past the other limits, and must not run up a debt that outlasts it. These
        // are passed only by checks that ran side by side, which are paid for in full.
        let is_hard =
            self.settings.enabled && matches!(scope, Scope::Pair(..) | Scope::RealNames(_));
        let entry = self.entry(scope, now);
        let clear_at = entry.clear_at.max(now) + interval;
        entry.clear_at = if is_hard { clear_at } else { clear_at.min(now + window) };
    }

    pub(super) fn begin(&mut self, scope: Scope, now: Instant) {
        self.entry(scope, now).pending += 1;
    }

    pub(super) fn end(&mut self, scope: Scope, now: Instant) {
        if let Some(entry) = self.entries.get_mut(&scope) {
            entry.pending = entry.pending.saturating_sub(1);
            if entry.pending == 0 && entry.clear_at <= now {
                self.entries.remove(&scope);
            }
        }
    }

    fn entry(&mut self, scope: Scope, now: Instant) -> &mut Entry {
        if self.entries.len() >= self.room {
            self.make_room(now);
        }
        self.entries.entry(scope).or_insert(Entry { clear_at: now, pending: 0 })
    }

    /// Forgets the half that would fade first. A flood of single failures thus pushes out only its
    /// like, and never a count that has reached its limit.
    fn make_room(&mut self, now: Instant) {
        let idle = self.entries.values().filter(|entry| entry.pending == 0);
        let mut times: Vec<_> = idle.map(|entry| entry.clear_at).collect();
        let surplus = times.len().checked_sub(ENTRIES / 2 + 1);
        let bar = surplus.map_or(now, |surplus| now.max(*times.select_nth_unstable(surplus).1));
        self.entries.retain(|_, entry| entry.pending > 0 || entry.clear_at > bar);
        self.room = self.entries.len() + ENTRIES / 2;
    }

    pub(super) fn len(&self) -> usize {
        self.entries.len()
    }
}

#[derive(Clone, Copy)]
pub(super) struct Count {
    pub(super) failed: u32,
    pending: u32,
    limit: Option<u32>,
}

impl Count {
    /// What it will be if every check under way fails.
    pub(super) fn at_worst(self) -> Self {
        Self { failed: self.failed.saturating_add(self.pending), pending: 0, ..self }
    }

    pub(super) fn is_full(self) -> bool {
        self.limit.is_some_and(|limit| self.failed >= limit)
    }
}
