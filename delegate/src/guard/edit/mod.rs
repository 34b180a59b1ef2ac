//! The one path by which a change reaches the store.
//!
//! A write is *prepared* on one state, with no lock: authorized, turned into a change set, and its
//! policies compiled. It is then *committed* in its turn, if the state is still that one or differs
//! in nothing that the preparation read. Otherwise it is prepared again.
//!
//! A quick write could lose that race for ever to someone who keeps changing its target, so after a
//! loss it takes a *lease*: another thread holds the turn for it, and gives the turn up after a few
//! milliseconds whatever the write is doing. A slow write makes a *claim* instead, for which only the
//! ordinary writes to the same resources wait.

mod claims;
mod growth;
mod prepared;
mod queue;

use std::sync::mpsc::{self, RecvTimeoutError, SendError};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use doorward_finders::{Action, Allowance, Exceeded};
use doorward_repository::draft::Turn;
use doorward_repository::{self as repository, ResourcePath, Transaction};

pub(super) use self::claims::Claims;
pub(super) use self::growth::{Growth, weight};
use self::prepared::Prepared;
use self::queue::Place;
pub(super) use self::queue::Queue;
use super::follower::Follower;
use super::{Checker, Session, Version, Written};
use crate::authority::{Compiled, Error, Verdict};

/// How long a lease lasts, and how much longer on a shared store, which must be asked what is new.
const LEASE: Duration = Duration::from_millis(20);
const SHARED_LEASE: Duration = Duration::from_millis(100);
/// An administrator's is longer, but it ends too, since their write may come to wait for another.
const ADMINISTRATORS_LEASE: Duration = Duration::from_secs(1);
/// What each change adds to a lease. Saving one takes about as long.
const LEASE_PER_CHANGE: Duration = Duration::from_micros(10);
/// How often a write tries before it gives up, and in how many of those a large one gives way to an
/// urgent one.
const ATTEMPTS: usize = 100;
const PATIENT_ATTEMPTS: usize = 20;

/// What an operation did, for the checks that apply to every change.
#[derive(Clone)]
pub(super) enum Done {
    /// It wrote or deleted the resource at this path.
    At(ResourcePath),
    /// It copied or moved a subtree to this path. Rights over the copy are asked there.
    Subtree(ResourcePath),
}

type Operation<'o> = dyn FnMut(&Checker<'_>, &mut Transaction<'_>) -> Result<Done, Error> + 'o;

/// One write, over all its attempts.
struct Write<'w, 'o> {
    session: Session<'w>,
    operation: &'w mut Operation<'o>,
    /// Those of the latest preparation. Observers see no others.
    verdicts: &'w Mutex<Vec<Verdict>>,
    compiled: Compiled,
    attempts: usize,
}

/// How an attempt to commit ended.
enum Attempt {
    Committed(Written),
    /// The state has moved on. This may still be carried over to it.
    Overtaken(Box<Prepared>),
}

impl Session<'_> {
    /// Runs `operation`, checks its side effects on access control, commits, and publishes. The
    /// operation runs again if another write changes what it read.
    pub(super) fn edit(
        &self,
        mut operation: impl FnMut(&Checker<'_>, &mut Transaction<'_>) -> Result<Done, Error>,
    ) -> Result<Written, Error> {
        self.with_write(&mut operation, |write| write.run())
    }

    /// The same for an operation that can run only once, and so shuts other writers out while it does.
    pub(super) fn edit_once(
        &self,
        operation: impl FnOnce(&Checker<'_>, &mut Transaction<'_>) -> Result<Done, Error>,
    ) -> Result<Written, Error> {
        let mut operation = Some(operation);
        let mut once = |checker: &Checker<'_>, transaction: &mut Transaction<'_>| {
            operation.take().ok_or(Error::Contended)?(checker, transaction)
        };
        self.with_write(&mut once, |write| {
            let session = write.session;
            let turn = session.turn(0, false)?;
            session.guard.follower.as_deref().map(Follower::catch_up).transpose()?;
            let prepared = write.prepare()?;
            session.commit(turn, &prepared, false)?.ok_or(Error::Contended)
        })
    }

    fn with_write(
        &self,
        operation: &mut Operation<'_>,
        run: impl FnOnce(&mut Write<'_, '_>) -> Result<Written, Error>,
    ) -> Result<Written, Error> {
        let verdicts = Mutex::default();
        let session = Session { held: Some(&verdicts), ..*self };
        let compiled = Compiled::default();
        let written =
            run(&mut Write { session, operation, verdicts: &verdicts, compiled, attempts: 0 });
        for verdict in verdicts.into_inner().unwrap_or_else(PoisonError::into_inner) {
            self.show(&verdict);
        }
        written
    }

    /// Waits until no other write, here or in another process, can commit.
    fn turn(&self, weight: u64, is_urgent: bool) -> Result<(Turn<'_>, Place<'_>), Error> {
        let since = Instant::now();
        let place = self.guard.queue.wait(weight, is_urgent);
        let turn = Turn::take(&self.guard.repository)?;
        self.caller.allowance().inspect(|allowance| allowance.extend(since.elapsed()));
        Ok((turn, place))
    }

    /// Saves and publishes. None if the state has moved on, or the write gave way to an urgent one.
    fn commit(
        &self,
        (turn, place): (Turn<'_>, Place<'_>),
        prepared: &Prepared,
        may_give_way: bool,
    ) -> Result<Option<Written>, Error> {
        let guard = self.guard;
        let (Done::At(path) | Done::Subtree(path)) = &prepared.done;
        let _publishing = guard.follower.as_deref().map(Follower::publishing);
        if !Arc::ptr_eq(&guard.state.load(), &prepared.base) {
            return Ok(None);
        }
        if self.still_valid.is_some_and(|holds| !holds()) {
            let ended = "the caller's login has ended since the request began";
            return Err(
                Box::new(self.observed(Verdict::failed(Action::SetProperty, path, ended))).into()
            );
        }
        guard.growth.check(self.caller, prepared.growth)?;
        let gives_way = may_give_way && !self.caller.is_administrator() && !prepared.is_small();
        let is_wanted = || gives_way && place.is_wanted();
        let Some(snapshot) = turn.commit_unless(&prepared.draft, &is_wanted)? else {
            return Ok(None);
        };
        guard.growth.add(self.caller, prepared.growth);
        let version = snapshot.stored(path).map(Version::from);
        let created = version.is_some() && prepared.base.snapshot.stored(path).is_none();
        let revision = snapshot.revision();
        guard.state.store(Arc::new(prepared.base.next(snapshot, prepared.policies.clone())));
        Ok(Some(Written { path: path.clone(), created, version, revision }))
    }
}

impl Write<'_, '_> {
    fn run(&mut self) -> Result<Written, Error> {
        let (guard, caller) = (self.session.guard, self.session.caller);
        // A right that another process has just granted must count.
        guard.follower.as_deref().map(Follower::confirm).transpose()?;
        let since = Instant::now();
        let (mut prepared, took) = (Box::new(self.prepare()?), since.elapsed());
        let mut claim = None;
        while self.attempts < ATTEMPTS {
            if !caller.is_administrator() {
                let since = Instant::now();
                guard.claims.respect(&prepared, claim.as_ref());
                caller.allowance().inspect(|allowance| allowance.extend(since.elapsed()));
            }
            let is_current = Arc::ptr_eq(&guard.state.load(), &prepared.base);
            if guard.follower.is_none() && (self.attempts == 0 || is_current) {
                match self.directly(prepared)? {
                    Attempt::Committed(written) => return Ok(written),
                    Attempt::Overtaken(late) => prepared = late,
                }
            }
            if claim.is_none() && took > LEASE / 2 {
                claim = Some(guard.claims.claim(&prepared, took, caller.is_administrator()));
                // Losing once is not the write's own doing.
                caller.allowance().inspect(|allowance| allowance.extend(took));
            }
            match self.under_lease(prepared)? {
                Attempt::Committed(written) => return Ok(written),
                Attempt::Overtaken(late) => prepared = late,
            }
            self.attempts += 1;
            caller.afford(Allowance::check).or(Err(Error::Contended))?;
        }
        Err(Error::Contended)
    }

    /// Commits on this thread, if what must be done in the turn is sure to be quick.
    fn directly(&mut self, mut prepared: Box<Prepared>) -> Result<Attempt, Error> {
        let session = self.session;
        let turn = session.turn(prepared.weight, prepared.is_urgent)?;
        let state = session.guard.published();
        let mut earlier = None;
        if !Arc::ptr_eq(&state, &prepared.base) {
            let is_quick = prepared.is_small() && prepared.leaves_the_rules_of(&state);
            match is_quick.then(|| self.carry_over(&prepared, &state)).transpose()?.flatten() {
                // It is dropped after the turn, since it may be the last to hold a large tree.
                Some(carried) => earlier = Some(std::mem::replace(&mut *prepared, carried)),
                None => return Ok(Attempt::Overtaken(prepared)),
            }
        }
        let written = session.commit(turn, &prepared, self.attempts < PATIENT_ATTEMPTS)?;
        drop(earlier);
        Ok(written.map_or(Attempt::Overtaken(prepared), Attempt::Committed))
    }

    /// Brings `prepared` up to date while another thread holds the turn, for a limited time.
    fn under_lease(&mut self, prepared: Box<Prepared>) -> Result<Attempt, Error> {
        let session = self.session;
        let (weight, is_urgent) = (prepared.weight, prepared.is_urgent);
        let changes = u32::try_from(prepared.changes).unwrap_or(u32::MAX);
        let is_administrator = session.caller.is_administrator();
        let lease = match session.guard.follower {
            _ if is_administrator => ADMINISTRATORS_LEASE,
            Some(_) => SHARED_LEASE,
            None => LEASE,
        };
        let lease = lease + LEASE_PER_CHANGE * changes;
        let may_give_way = self.attempts < PATIENT_ATTEMPTS;
        let (begin, begun) = mpsc::channel();
        // Without a buffer, what is sent either reaches the holder or comes back.
        let (hand_over, handed) = mpsc::sync_channel::<Box<Prepared>>(0);
        let hold = move || {
            let turn = session.turn(weight, is_urgent)?;
            let (since, _) = (Instant::now(), begin.send(()));
            loop {
                match handed.recv_timeout(LEASE / 4) {
                    Ok(ready) => {
                        let written = session.commit(turn, &ready, may_give_way)?;
                        return Ok(Some(
                            written.map_or(Attempt::Overtaken(ready), Attempt::Committed),
                        ));
                    }
                    Err(RecvTimeoutError::Timeout)
                        if since.elapsed() < lease && (is_administrator || !turn.1.is_wanted()) => {
                    }
                    Err(_) => return Ok::<_, Error>(None),
                }
            }
        };
        let failed = |cause| repository::Error::io("cannot hold the turn to write", cause);
        thread::scope(|scope| {
            let holder = thread::Builder::new().spawn_scoped(scope, hold).map_err(failed)?;
            let late = match begun.recv() {
                Ok(()) => hand_over.send(self.update(prepared)?).err().map(|SendError(late)| late),
                Err(_) => None,
            };
            drop(hand_over);
            let held =
                holder.join().map_err(|_| failed(std::io::Error::other("it panicked")))??;
            held.or(late.map(Attempt::Overtaken)).ok_or(Error::Contended)
        })
    }

    /// The same write on the latest state.
    fn update(&mut self, prepared: Box<Prepared>) -> Result<Box<Prepared>, Error> {
        let guard = self.session.guard;
        guard.follower.as_deref().map(Follower::catch_up).transpose()?;
        let state = guard.published();
        if Arc::ptr_eq(&state, &prepared.base) {
            return Ok(prepared);
        }
        let carried = self.carry_over(&prepared, &state)?;
        drop(prepared);
        match carried.map_or_else(|| self.prepare(), Ok) {
            // It was within its allowance the first time.
            Err(Error::Exceeded(Exceeded::Time(_) | Exceeded::Steps(_))) => Err(Error::Contended),
            prepared => prepared.map(Box::new),
        }
    }
}
