//! The order in which prepared writes commit.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// How far each byte to be saved puts a write back. A small write passes a large one that came a little
/// earlier, and the large one still gets its turn under a stream of small ones.
const NANOS_PER_BYTE: u64 = 100;

/// Whether it is not urgent, when it is due, and a number that tells equals apart.
type Ticket = (bool, Instant, u64);

#[derive(Default)]
pub(in crate::guard) struct Queue {
    line: Mutex<Line>,
    freed: Condvar,
    /// Whether an urgent write is waiting.
    is_wanted: AtomicBool,
}

#[derive(Default)]
struct Line {
    is_taken: bool,
    waiting: BTreeSet<Ticket>,
    issued: u64,
}

/// The head of the queue. Dropping it lets the next write in.
pub(super) struct Place<'a>(&'a Queue);

impl Queue {
    pub(super) fn wait(&self, weight: u64, is_urgent: bool) -> Place<'_> {
        let delay = Duration::from_nanos(weight.min(u32::MAX.into()) * NANOS_PER_BYTE);
        let mut line = self.line();
        line.issued += 1;
        let ticket = (!is_urgent, Instant::now() + delay, line.issued);
        line.waiting.insert(ticket);
        self.is_wanted.fetch_or(is_urgent, Ordering::Relaxed);
        while line.is_taken || line.waiting.first() != Some(&ticket) {
            line = self.freed.wait(line).unwrap_or_else(PoisonError::into_inner);
        }
        line.waiting.remove(&ticket);
        line.is_taken = true;
        let is_wanted = line.waiting.first().is_some_and(|&(can_wait, ..)| !can_wait);
        self.is_wanted.store(is_wanted, Ordering::Relaxed);
        Place(self)
    }

    fn line(&self) -> MutexGuard<'_, Line> {
        self.line.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Place<'_> {
    /// Whether an urgent write waits for this place.
    pub(super) fn is_wanted(&self) -> bool {
        self.0.is_wanted.load(Ordering::Relaxed)
    }
}

impl Drop for Place<'_> {
    fn drop(&mut self) {
        self.0.line().is_taken = false;
        self.0.freed.notify_all();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn urgent_writes_go_first_then_small_ones() {
        let (queue, order) = (Queue::default(), Mutex::new(Vec::new()));
        let first = queue.wait(0, false);
        std::thread::scope(|scope| {
            let writes =
                [("large", u64::MAX, false), ("small", 0, false), ("urgent", 1 << 30, true)];
            for (ahead, (name, weight, is_urgent)) in writes.into_iter().enumerate() {
                assert!(!first.is_wanted());
                let (queue, order) = (&queue, &order);
                scope.spawn(move || {
                    let _place = queue.wait(weight, is_urgent);
                    order.lock().unwrap().push(name);
                });
                while queue.line().waiting.len() == ahead {
                    std::thread::yield_now();
                }
            }
            assert!(first.is_wanted());
            drop(first);
        });
        assert_eq!(order.into_inner().unwrap(), ["urgent", "small", "large"]);
    }
}
