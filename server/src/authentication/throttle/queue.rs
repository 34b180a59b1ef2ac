//! Turns at hashing, given by rank and not by arrival.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use tokio::sync::oneshot;

/// The lowest goes first.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Rank {
    pub(super) is_stranger: bool,
    pub(super) address_is_failing: bool,
    pub(super) network_is_failing: bool,
    pub(super) failures_of_name: u32,
}

/// Among equals the newest goes first, so that nobody waits behind a burst that came before them.
type Place = (Rank, Reverse<u64>);

pub(super) struct Queue(Mutex<State>);

struct State {
    free: usize,
    waiting: BTreeMap<Place, oneshot::Sender<Turn>>,
    arrivals: u64,
}

/// Dropping it starts the next one.
pub(super) struct Turn(Option<Arc<Queue>>);

/// Leaves the queue when its request is given up.
struct Waiter<'q>(&'q Queue, Place);

impl Queue {
    pub(super) fn new(turns: usize) -> Arc<Self> {
        Arc::new(Self(Mutex::new(State { free: turns, waiting: BTreeMap::new(), arrivals: 0 })))
    }

    pub(super) async fn turn(self: &Arc<Self>, rank: Rank) -> Option<Turn> {
        let (sender, receiver) = oneshot::channel();
        let _waiter = {
            let mut state = self.state();
            if let Some(free) = state.free.checked_sub(1) {
                state.free = free;
                return Some(Turn(Some(Arc::clone(self))));
            }
            state.arrivals += 1;
            let place = (rank, Reverse(state.arrivals));
            state.waiting.insert(place, sender);
            Waiter(self, place)
        };
        receiver.await.ok()
    }

    pub(super) fn has_waiters(&self) -> bool {
        !self.state().waiting.is_empty()
    }

    /// Who gets a turn that has ended. If nobody waits, it is free.
    fn next(&self) -> Option<oneshot::Sender<Turn>> {
        let mut state = self.state();
        let next = state.waiting.pop_first();
        state.free += usize::from(next.is_none());
        next.map(|(_, sender)| sender)
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        let Some(queue) = self.0.take() else { return };
        while let Some(sender) = queue.next() {
            match sender.send(Self(Some(Arc::clone(&queue)))) {
                Ok(()) => break,
                Err(mut unwanted) => unwanted.0 = None,
            }
        }
    }
}

impl Drop for Waiter<'_> {
    fn drop(&mut self) {
        self.0.state().waiting.remove(&self.1);
    }
}
