//! One caller's threads and memory.
//!
//! A request takes what it needs in one order: room for its body, a thread, the turn of a large request.
//! It waits for room for a response only while it has none of those. So no two can wait for each other.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use axum::body::HttpBody;
use axum::http::StatusCode;
use axum::http::header::RETRY_AFTER;
use axum::response::{IntoResponse, Response};
use doorward_delegate::Allowance;
use tokio::runtime::Handle;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::timeout;

use super::{Capacity, SMALL_BYTES, holding};
use crate::http::{Problem, blocking};

/// A request that needs more memory than this takes turns with the others that do.
pub(crate) const LARGE_BYTES: u64 = 8 << 20;
/// A body up to this size takes a place among its caller's requests, but never waits for memory.
pub(crate) const UNCOUNTED_BYTES: u64 = 32 << 10;
/// How many of one caller's pieces of content are read or written at once.
const DISK_THREADS: usize = 8;
/// How many small workers one caller has at once.
const SMALL_WORKERS: usize = 2;
/// The part of all connections that one caller's unfinished requests may take, and the least number.
const CONNECTIONS_PER_REQUEST: usize = 4;
const FEW_REQUESTS: usize = 64;

/// What one caller may hold at once. Memory is counted in KiB.
pub(super) struct Share {
    requests: Arc<Semaphore>,
    threads: Arc<Semaphore>,
    disk: Arc<Semaphore>,
    workers: Arc<Semaphore>,
    incoming: Arc<Semaphore>,
    /// For responses that are streamed, and for those that lie whole in memory.
    streamed: Arc<Semaphore>,
    whole: Arc<Semaphore>,
    large: Arc<Semaphore>,
}

impl Share {
    /// The share of so many `callers`.
    pub(super) fn new(capacity: &Capacity, threads: usize, callers: usize) -> Self {
        let permits = |each: usize| {
            Arc::new(Semaphore::new(each.saturating_mul(callers).min(Semaphore::MAX_PERMITS)))
        };
        let transit = kibibytes(capacity.transit_bytes) as usize;
        Self {
            requests: permits((capacity.connections / CONNECTIONS_PER_REQUEST).max(FEW_REQUESTS)),
            threads: permits(threads),
            disk: permits(DISK_THREADS),
            workers: permits(SMALL_WORKERS),
            incoming: permits(transit),
            streamed: permits(transit),
            whole: permits(transit),
            large: permits(1),
        }
    }

    pub(super) fn add_threads(&self, more: usize) {
        self.threads.add_permits(more);
    }
}

/// One request's way into its caller's share.
#[derive(Clone)]
pub(crate) struct Lane(Arc<Inner>);

struct Inner {
    capacity: Capacity,
    own: Arc<Share>,
    /// The share of all anonymous callers, if this is one.
    wider: Option<Arc<Share>>,
    /// None for an administrator, who waits for nobody else.
    large: Option<Arc<Semaphore>>,
    /// None if the caller has too many unfinished requests.
    place: Option<Permits>,
}

type Permits = [Option<OwnedSemaphorePermit>; 2];
type Part = fn(&Share) -> &Arc<Semaphore>;

/// A part of a caller's share, until it is dropped.
pub(crate) struct Hold {
    _permits: Permits,
    _lane: Lane,
}

impl Lane {
    pub(super) fn new(
        capacity: Capacity,
        own: Arc<Share>,
        wider: Option<Arc<Share>>,
        large: Option<Arc<Semaphore>>,
    ) -> Self {
        let mut inner = Inner { capacity, own, wider, large, place: None };
        inner.place = inner.try_take(|share| &share.requests, 1);
        Self(Arc::new(inner))
    }

    /// Runs `work` where it holds up no other caller, with what it may cost.
    pub(crate) async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce(Arc<Allowance>) -> Result<T, Problem> + Send + 'static,
    ) -> Result<T, Problem> {
        let (thread, lane) = (self.take(|share| &share.threads, 1).await?, self.clone());
        blocking(move || {
            // The allowance can outlive the work inside its result, and must not keep the turn.
            let turn = Arc::new(OnceLock::new());
            let done = work(lane.allowance(Arc::downgrade(&turn)));
            drop((turn, thread));
            done
        })
        .await
    }

    fn allowance(self, turn: std::sync::Weak<OnceLock<Permits>>) -> Arc<Allowance> {
        let Inner { capacity, own, large, .. } = &*self.0;
        let allowance = match large {
            None => Allowance::new(Duration::MAX),
            Some(_) => Allowance::new(capacity.work).memory(capacity.request_bytes),
        };
        let (own, all, runtime) = (Arc::clone(&own.large), large.clone(), Handle::current());
        let wait = move || {
            let take =
                |turns: &Arc<Semaphore>| runtime.block_on(Arc::clone(turns).acquire_owned()).ok();
            turn.upgrade().inspect(|turn| {
                turn.get_or_init(|| [take(&own), all.as_ref().and_then(take)]);
            });
        };
        let allowance = allowance.copies(capacity.copy_resources).growth(capacity.growth_bytes);
        Arc::new(allowance.when_larger_than(LARGE_BYTES, wait))
    }

    /// Reads or writes one piece of content.
    pub(crate) async fn on_disk<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> Result<T, Problem> + Send + 'static,
    ) -> Result<T, Problem> {
        let thread = self.take(|share| &share.disk, 1).await?;
        blocking(move || work().inspect(|_| drop(thread))).await
    }

    /// A place for a small worker, if the caller has one free.
    pub(crate) fn small_worker(&self) -> Option<Hold> {
        Some(Hold { _permits: self.0.try_take(|share| &share.workers, 1)?, _lane: self.clone() })
    }

    /// Waits for room to hold so many bytes of a request's body.
    pub(crate) async fn receive(&self, bytes: u64) -> Result<Hold, Problem> {
        let amount = if bytes <= UNCOUNTED_BYTES { 0 } else { self.0.transit(bytes) };
        self.take(|share| &share.incoming, amount).await
    }

    /// Waits for room to hold so many bytes of a response while it is streamed.
    pub(crate) async fn stream(&self, bytes: u64) -> Result<Hold, Problem> {
        self.take(|share| &share.streamed, self.0.transit(bytes)).await
    }

    /// The same, if there is room now.
    pub(crate) fn try_to_stream(&self, bytes: u64) -> Option<Hold> {
        self.try_take(|share| &share.streamed, bytes)
    }

    fn try_take(&self, part: Part, bytes: u64) -> Option<Hold> {
        self.0.place.as_ref()?;
        Some(Hold { _permits: self.0.try_take(part, self.0.transit(bytes))?, _lane: self.clone() })
    }

    /// Counts a response that lies whole in memory. One that is streamed has taken its own room.
    pub(crate) fn send(response: Response, lane: impl FnOnce() -> Self) -> Response {
        match response.body().size_hint().exact().filter(|&bytes| bytes > SMALL_BYTES) {
            None => response,
            Some(bytes) => match lane().try_take(|share| &share.whole, bytes) {
                Some(room) => response.map(|body| holding(body, room)),
                None => too_many("this caller has too many large responses on their way")
                    .into_response(),
            },
        }
    }

    async fn take(&self, part: Part, amount: u32) -> Result<Hold, Problem> {
        self.0.place.as_ref().ok_or_else(crowded)?;
        let Inner { own, wider, capacity, .. } = &*self.0;
        let take =
            async |share: &Share| Arc::clone(part(share)).acquire_many_owned(amount).await.ok();
        let both = async {
            let own = take(own).await;
            [own, if let Some(wider) = wider { take(wider).await } else { None }]
        };
        let late =
            |_| too_many("this caller's earlier requests have kept this one waiting too long");
        let permits = timeout(capacity.patience, both).await.map_err(late)?;
        Ok(Hold { _permits: permits, _lane: self.clone() })
    }
}

impl Inner {
    fn try_take(&self, part: Part, amount: u32) -> Option<Permits> {
        let take = |share: &Share| Arc::clone(part(share)).try_acquire_many_owned(amount).ok();
        let wider = match &self.wider {
            Some(wider) => Some(take(wider)?),
            None => None,
        };
        Some([Some(take(&self.own)?), wider])
    }

    /// What is larger than the whole share takes the whole share.
    fn transit(&self, bytes: u64) -> u32 {
        kibibytes(bytes.min(self.capacity.transit_bytes))
    }
}

fn kibibytes(bytes: u64) -> u32 {
    u32::try_from(bytes.div_ceil(1 << 10)).unwrap_or(u32::MAX).min(u32::MAX >> 4)
}

fn crowded() -> Problem {
    too_many("this caller has too many requests under way")
}

fn too_many(message: &str) -> Problem {
    Problem::new(StatusCode::TOO_MANY_REQUESTS, message).with(RETRY_AFTER, "1")
}
