//! Sharing one server among its callers. Each has a [`Lane`] with its own threads and memory, so that
//! whatever one caller sends makes only that caller wait.

mod held;
mod lane;
mod machine;

use std::net::{IpAddr, Ipv6Addr};
use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::time::Duration;

use doorward_delegate::Allowance;
use foldhash::HashMap;
use tokio::sync::Semaphore;

pub(crate) use self::held::{SMALL_BYTES, bytes_holding, holding};
use self::lane::Share;
pub(crate) use self::lane::{Hold, LARGE_BYTES, Lane, UNCOUNTED_BYTES};
pub(crate) use self::machine::{memory, open_more_files};
use crate::authentication::{ADMINISTRATOR, Caller};
use crate::config::Limits;

/// What a request may do on a network thread. It takes about as long as a few round trips on loopback.
pub(crate) const QUICK_STEPS: u64 = 50_000;
const QUICK_BYTES: u64 = 1 << 20;
/// Only a net below the steps, for a machine that is short of processors.
const QUICK_TIME: Duration = Duration::from_millis(20);

/// The memory that an open connection can hold without a lane's leave.
const CONNECTION_BYTES: u64 = 192 << 10;
/// The threads of one caller under a delegate that mostly waits for another machine.
const WAITING_THREADS: usize = 32;

/// How the server's memory and threads are divided.
#[derive(Clone, Copy)]
pub(crate) struct Capacity {
    /// Open connections.
    pub(crate) connections: usize,
    /// What one caller's bodies, and again their responses, may hold on their way.
    pub(crate) transit_bytes: u64,
    /// What one request may need while it runs.
    pub(crate) request_bytes: u64,
    growth_bytes: u64,
    copy_resources: u64,
    threads: usize,
    work: Duration,
    /// How long a request waits for its caller's earlier ones.
    patience: Duration,
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Key {
    User(Box<str>),
    Address(IpAddr),
}

pub(crate) struct Lanes {
    pub(crate) capacity: Capacity,
    shares: Mutex<Shares>,
    /// All anonymous callers together, since addresses are cheap.
    anonymous: Arc<Share>,
    /// The turns of the requests that need much memory.
    large: Arc<Semaphore>,
    mostly_waits: AtomicBool,
}

#[derive(Default)]
struct Shares {
    by_caller: HashMap<Key, Weak<Share>>,
    /// The number of entries at which those of callers who have left are swept out.
    sweep_at: usize,
}

impl Lanes {
    pub(crate) fn new(limits: &Limits) -> Self {
        let memory = limits.memory();
        let cores = std::thread::available_parallelism().map_or(1, NonZeroUsize::get);
        // An upload or a download has a file open beside its socket.
        let room = (memory / CONNECTION_BYTES).min(machine::open_files() / 4 * 3);
        let capacity = Capacity {
            connections: limits.connections.get().min(room.try_into().unwrap_or(usize::MAX)).max(1),
            transit_bytes: memory / 16,
            request_bytes: memory / 4,
            growth_bytes: limits.growth_bytes.unwrap_or(memory / 8),
            copy_resources: limits.copy_resources,
            threads: limits.caller_threads.map_or((2 * cores).max(4), NonZeroUsize::get),
            work: limits.work,
            patience: limits.request,
        };
        // Two of the largest leave half of the memory, and one must do on a small machine.
        let large = if memory < 2 << 30 { 1 } else { 2 };
        Self {
            capacity,
            shares: Mutex::default(),
            anonymous: Arc::new(Share::new(&capacity, capacity.threads, 2)),
            large: Arc::new(Semaphore::new(large)),
            mostly_waits: AtomicBool::new(false),
        }
    }

    /// Gives callers more threads, since their decisions are made on another machine.
    pub(crate) fn expect_waiting(&self) {
        if !self.mostly_waits.swap(true, Ordering::Relaxed) {
            self.anonymous.add_threads(2 * WAITING_THREADS.saturating_sub(self.capacity.threads));
        }
    }

    /// The lane of `caller`. Without a login, it is that of their network.
    pub(crate) fn of(&self, caller: &Caller) -> Lane {
        match caller.user() {
            Some(user) => self.lane(Key::User(user.into()), caller.has_role(ADMINISTRATOR)),
            None => self.at(caller.address()),
        }
    }

    /// The lane of an anonymous caller. One holder of IPv6 addresses has 64 bits of them.
    pub(crate) fn at(&self, address: IpAddr) -> Lane {
        let network = match address {
            IpAddr::V6(own) => Ipv6Addr::from_bits(own.to_bits() >> 64 << 64).into(),
            own => own,
        };
        self.lane(Key::Address(network), false)
    }

    fn lane(&self, key: Key, is_trusted: bool) -> Lane {
        let wider = matches!(key, Key::Address(_)).then(|| Arc::clone(&self.anonymous));
        let mut shares = self.shares.lock().unwrap_or_else(PoisonError::into_inner);
        let own = shares.by_caller.get(&key).and_then(Weak::upgrade).unwrap_or_else(|| {
            if shares.by_caller.len() >= shares.sweep_at {
                shares.by_caller.retain(|_, share| share.strong_count() > 0);
                shares.sweep_at = 2 * shares.by_caller.len() + 64;
            }
            let least = if self.mostly_waits.load(Ordering::Relaxed) { WAITING_THREADS } else { 1 };
            let share = Arc::new(Share::new(&self.capacity, self.capacity.threads.max(least), 1));
            shares.by_caller.insert(key, Arc::downgrade(&share));
            share
        });
        Lane::new(self.capacity, own, wider, (!is_trusted).then(|| Arc::clone(&self.large)))
    }
}

/// What a request may cost on a network thread. Past it, the request starts again in its lane.
pub(crate) fn quick_allowance() -> Arc<Allowance> {
    Arc::new(Allowance::new(QUICK_TIME).steps(QUICK_STEPS).memory(QUICK_BYTES))
}
