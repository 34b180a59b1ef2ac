//! Never answering from a state that is too old: neither past the bound on staleness, nor older than
//! the revision that a client demands. It wraps every route, so that none can forget.

use std::convert::Infallible;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use axum::http::{HeaderMap, HeaderName, Request};
use axum::response::{IntoResponse, Response};
use doorward_delegate::Guard;

use crate::http::Problem;
use crate::server::Shared;

const REVISION: HeaderName = HeaderName::from_static("doorward-revision");

/// The routes that decide nothing, and that operators need most during an outage.
const EXEMPT: [&str; 3] = ["/health", "/metrics", "/openapi.json"];

/// The cause may name the database, so only the log gets it.
pub(super) const STALE: &str = "the server cannot confirm that its rules are current";

const RECHECK: Duration = Duration::from_millis(5);

#[derive(Default)]
pub(crate) struct Freshness {
    guard: OnceLock<Arc<Guard>>,
    was_stale: AtomicBool,
    was_full: AtomicBool,
}

impl Shared {
    /// Brings the health of the repository's disk up to date, and logs each change of it.
    pub(super) fn check_disk(&self) {
        const FULL: &str = "the repository's disk is full";
        let is_full = self.freshness.guard.get().is_some_and(|guard| guard.is_disk_full());
        self.health.set("disk", is_full.then(|| FULL.into()));
        match (self.freshness.was_full.swap(is_full, Ordering::Relaxed), is_full) {
            (false, true) => tracing::error!("{FULL}"),
            (true, false) => tracing::info!("the repository's disk has room again"),
            _ => {}
        }
    }
}

impl Freshness {
    pub(crate) fn watch(&self, guard: &Arc<Guard>) {
        self.guard.get_or_init(|| Arc::clone(guard));
    }

    /// Logs each change of the answer.
    pub(super) fn is_stale(&self) -> bool {
        let cause = self.guard.get().and_then(|guard| guard.check_current().err());
        let is_stale = cause.is_some();
        if self.was_stale.load(Ordering::Relaxed) != is_stale
            && self.was_stale.swap(is_stale, Ordering::Relaxed) != is_stale
        {
            match cause {
                Some(cause) => tracing::error!("answering 503, since {cause}"),
                None => tracing::info!("the rules are current again"),
            }
        }
        is_stale
    }

    pub(crate) async fn around<B, F: Future<Output = Result<Response, Infallible>>>(
        &self,
        request: Request<B>,
        answer: impl FnOnce(Request<B>) -> F,
    ) -> Result<Response, Infallible> {
        let path = request.uri().path();
        let guard = self.guard.get().filter(|_| !EXEMPT.contains(&path));
        let writes = !request.method().is_safe() && path.starts_with("/rest");
        if let Some(guard) = guard
            && let Err(problem) = self.admit(guard, request.headers()).await
        {
            return Ok(problem.into_response());
        }
        let mut response = answer(request).await?;
        match guard {
            Some(guard) if writes && response.status().is_success() => {
                response.headers_mut().insert(REVISION, guard.state().snapshot.revision().into());
            }
            // The body of a request can take any time to arrive.
            Some(_) if self.is_stale() => response = Problem::unavailable(STALE).into_response(),
            _ => {}
        }
        Ok(response)
    }

    /// Waits for the demanded revision, until the store has been asked and did not have it.
    async fn admit(&self, guard: &Guard, headers: &HeaderMap) -> Result<(), Problem> {
        let demanded = demanded(headers)?;
        let mut arrived = None;
        while !self.is_stale() {
            let Some(demanded) = demanded else { return Ok(()) };
            let arrived = *arrived.get_or_insert_with(Instant::now);
            let was_asked = guard.confirmed().is_ok_and(|confirmed| confirmed >= arrived);
            if guard.state().snapshot.revision() >= demanded {
                return Ok(());
            }
            if was_asked {
                let message = format!("the repository has not reached revision {demanded}");
                return Err(Problem::unavailable(message));
            }
            tokio::time::sleep(RECHECK).await;
        }
        Err(Problem::unavailable(STALE))
    }
}

/// The highest revision that the request names.
fn demanded(headers: &HeaderMap) -> Result<Option<u64>, Problem> {
    let mut highest = None;
    for value in headers.get_all(REVISION) {
        for text in String::from_utf8_lossy(value.as_bytes()).split(',') {
            let revision = text.trim().parse().map_err(|_| {
                Problem::bad_request("Doorward-Revision must be a number that a write returned")
            })?;
            highest = highest.max(Some(revision));
        }
    }
    Ok(highest)
}
