//! Waiting for a future on the caller's thread.
//!
//! A runtime's own `block_on` panics on a thread of another runtime, and a store is called from both
//! kinds. The futures here only exchange messages with tasks that run elsewhere.

use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Poll, Wake, Waker};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

struct Unpark(Thread);

impl Wake for Unpark {
    fn wake(self: Arc<Self>) {
        self.0.unpark();
    }
}

/// None if `future` takes longer than `patience`.
pub(super) fn block_on<F: Future>(patience: Duration, future: F) -> Option<F::Output> {
    // Inside a Tokio task that has used up its share, a constrained future would never be woken.
    let mut future = pin!(tokio::task::coop::unconstrained(future));
    let (started, waker) = (Instant::now(), Waker::from(Arc::new(Unpark(thread::current()))));
    loop {
        if let Poll::Ready(output) = future.as_mut().poll(&mut Context::from_waker(&waker)) {
            return Some(output);
        }
        thread::park_timeout(patience.checked_sub(started.elapsed())?);
    }
}
