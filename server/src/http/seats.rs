//! The places for connections. When all are taken, the one that has been idle for longest makes way,
//! so that connections that only stand open shut nobody out.

use std::io;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError, Weak};
use std::time::{Duration, Instant};

use foldhash::HashMap;
use tokio::sync::{Notify, OwnedSemaphorePermit, Semaphore};
use tokio::time::timeout;

use crate::load::Capacity;

/// The most that a request's line and headers may take.
pub(super) const HEAD_BYTES: usize = 256 << 10;
/// A connection that sends more than this outside a request needs one of a few places for large heads.
const SMALL_HEAD_BYTES: usize = 16 << 10;
/// A client has this long to send its request before it counts as idle.
const GRACE: Duration = Duration::from_millis(500);

pub(super) struct Seats {
    free: Arc<Semaphore>,
    large_heads: Arc<Semaphore>,
    taken: Mutex<HashMap<u64, Weak<Seat>>>,
    issued: AtomicU64,
    opened: Instant,
}

/// One connection's place.
pub(super) struct Seat {
    seats: Arc<Seats>,
    number: u64,
    /// The requests and responses that are under way.
    busy: AtomicUsize,
    /// In milliseconds since the listener opened.
    idle_since: AtomicU64,
    /// What it has sent since then.
    idle_bytes: AtomicUsize,
    /// Kept to the end, since the connection's buffer does not shrink.
    large_head: OnceLock<OwnedSemaphorePermit>,
    unseated: Notify,
    _place: Option<OwnedSemaphorePermit>,
}

/// Keeps a connection from counting as idle.
pub(super) struct Busy(Arc<Seat>);

impl Seats {
    pub(super) fn new(capacity: &Capacity) -> Arc<Self> {
        let permits =
            |count: usize| Arc::new(Semaphore::new(count.clamp(1, Semaphore::MAX_PERMITS)));
        // A buffer doubles as it grows.
        let large_heads = capacity.transit_bytes / (2 * HEAD_BYTES as u64);
        Arc::new(Self {
            free: permits(capacity.connections),
            large_heads: permits(large_heads.try_into().unwrap_or(usize::MAX)),
            taken: Mutex::default(),
            issued: AtomicU64::new(0),
            opened: Instant::now(),
        })
    }

    /// Waits for a place, or makes one.
    pub(super) async fn take(self: &Arc<Self>) -> Arc<Seat> {
        let place = loop {
            if self.free.available_permits() == 0 {
                self.unseat_the_idlest();
            }
            if let Ok(place) = timeout(GRACE / 10, Arc::clone(&self.free).acquire_owned()).await {
                break place.ok();
            }
        };
        let seat = Arc::new(Seat {
            seats: Arc::clone(self),
            number: self.issued.fetch_add(1, Relaxed),
            busy: AtomicUsize::new(0),
            idle_since: AtomicU64::new(self.now()),
            idle_bytes: AtomicUsize::new(0),
            large_head: OnceLock::new(),
            unseated: Notify::new(),
            _place: place,
        });
        self.taken().insert(seat.number, Arc::downgrade(&seat));
        seat
    }

    pub(super) fn unseat_the_idlest(&self) {
        // Dropping the last handle on a seat takes this lock, so none is dropped while it is held.
        let all: Vec<_> = self.taken().values().filter_map(Weak::upgrade).collect();
        let latest = self.now().checked_sub(GRACE.as_millis() as u64);
        let idle = all.iter().filter(|seat| seat.busy.load(Relaxed) == 0);
        let idlest = idle.min_by_key(|seat| seat.idle_since.load(Relaxed));
        if let Some(seat) = idlest.filter(|seat| Some(seat.idle_since.load(Relaxed)) <= latest) {
            seat.unseated.notify_one();
        }
    }

    fn now(&self) -> u64 {
        self.opened.elapsed().as_millis() as u64
    }

    fn taken(&self) -> MutexGuard<'_, HashMap<u64, Weak<Seat>>> {
        self.taken.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Seat {
    pub(super) fn occupy(self: &Arc<Self>) -> Busy {
        self.busy.fetch_add(1, Relaxed);
        Busy(Arc::clone(self))
    }

    /// Completes when the connection is to make way. One that has become busy meanwhile stays.
    pub(super) async fn unseated(&self) {
        loop {
            self.unseated.notified().await;
            if self.busy.load(Relaxed) == 0 {
                return;
            }
        }
    }

    /// Notes that so many bytes have arrived. An error is to end the connection.
    pub(super) fn received(&self, bytes: usize) -> io::Result<()> {
        if self.busy.load(Relaxed) == 0
            && self.large_head.get().is_none()
            && self.idle_bytes.fetch_add(bytes, Relaxed) + bytes > SMALL_HEAD_BYTES
        {
            let place = Arc::clone(&self.seats.large_heads).try_acquire_owned();
            let place = place.map_err(|_| io::Error::other("too many large heads are arriving"))?;
            self.large_head.get_or_init(|| place);
        }
        Ok(())
    }

    /// How much to read at once. The connection's buffer grows to whatever fills it, and stays so.
    pub(super) fn appetite(&self) -> usize {
        if self.busy.load(Relaxed) == 0 {
            SMALL_HEAD_BYTES / 2 - 1
        } else {
            2 * SMALL_HEAD_BYTES - 1
        }
    }
}

impl Drop for Busy {
    fn drop(&mut self) {
        let Self(seat) = self;
        seat.idle_since.store(seat.seats.now(), Relaxed);
        seat.idle_bytes.store(0, Relaxed);
        seat.busy.fetch_sub(1, Relaxed);
    }
}

impl Drop for Seat {
    fn drop(&mut self) {
        self.seats.taken().remove(&self.number);
    }
}
