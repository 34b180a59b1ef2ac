//! One request under `/rest`: who asks about which path, and how the guard's answers read in HTTP.

use std::error::Error as _;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use axum::body::{Body, Bytes};
use axum::http::header::{CONTENT_TYPE, LINK, LOCATION};
use axum::http::request::Parts;
use axum::http::{HeaderMap, StatusCode};
use axum::response::{IntoResponse, Response};
use doorward_delegate::repository::{Address, Endpoint, PathError, ResourcePath, Tree};
use doorward_delegate::{
    Action, Allowance, Conflict, Error, Exceeded, Session, State, Verdict, Version, Written,
};

use super::Rest;
use super::headers::conditions::{Conditions, Validators};
use super::urls::Urls;
use crate::authentication;
use crate::config::Limits;
use crate::http::{Problem, body};
use crate::load::{Lane, quick_allowance};
use crate::operations::Event;

pub(super) struct Exchange {
    pub(super) rest: Arc<Rest>,
    pub(super) head: Parts,
    pub(super) urls: Urls,
    /// Normalized. Nothing reads the request's own spelling after this.
    pub(super) path: ResourcePath,
    pub(super) endpoint: Option<Endpoint>,
    caller: authentication::Caller,
    /// Made when first needed, which a quick read never does.
    lane: OnceLock<Lane>,
    /// That of the write, once it runs.
    allowance: OnceLock<Arc<Allowance>>,
}

/// Why work with the guard stopped.
pub(super) enum Stop {
    Guard(Error),
    Http(Problem),
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Guard(error)
    }
}

impl From<Problem> for Stop {
    fn from(problem: Problem) -> Self {
        Self::Http(problem)
    }
}

/// What a path holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Container,
    Binary,
}

impl Exchange {
    pub(super) async fn begin(rest: Arc<Rest>, head: Parts) -> Result<Arc<Self>, Problem> {
        let caller = rest.shared.authenticate(&head).await?;
        let below = head.uri.path().strip_prefix("/rest").filter(|below| !below.is_empty());
        let Address { path, endpoint, .. } =
            Address::from_url_path(below.unwrap_or("/")).map_err(bad_path)?;
        let urls = Urls::new(rest.shared.base_url(&head)?.into_owned());
        let (lane, allowance) = Default::default();
        let exchange = Self { rest, head, urls, path, endpoint, caller, lane, allowance };
        exchange.admit()?;
        Ok(Arc::new(exchange))
    }

    fn admit(&self) -> Result<(), Problem> {
        let Self { caller, head, .. } = self;
        let is_foreign = || {
            let site = head.headers.get("sec-fetch-site");
            site.is_some_and(|site| site == "cross-site" || site == "same-site")
        };
        let reason = if let Some(reason) = caller.barred() {
            reason
        } else if !head.method.is_safe() && is_foreign() {
            // A browser adds a remembered login to a form that any other site submits.
            "a page from another origin cannot change the repository"
        } else {
            return Ok(());
        };
        let (path, reason_given) = (self.path.as_str(), Some(reason));
        let event =
            Event { action: "login", path, decision: "deny", reason: reason_given, ..self.event() };
        self.rest.shared.record(&event);
        Err(Problem::new(StatusCode::FORBIDDEN, reason))
    }

    pub(super) fn headers(&self) -> &HeaderMap {
        &self.head.headers
    }

    pub(super) fn limits(&self) -> &Limits {
        &self.rest.shared.config.limits
    }

    pub(super) fn lane(&self) -> Lane {
        self.lane.get_or_init(|| self.rest.shared.lanes.of(&self.caller)).clone()
    }

    /// Reads a body that is to be parsed.
    pub(super) async fn body(&self, body: Body) -> Result<Bytes, Problem> {
        body::read(body, self.limits(), || self.lane()).await
    }

    /// Notes that the write is about to hold so much memory, and waits for its turn if that is much.
    pub(super) fn reserve(&self, bytes: usize) -> Result<(), Exceeded> {
        self.allowance.get().map_or(Ok(()), |allowance| allowance.reserve(bytes as u64))
    }

    /// Does `work`, which has limits of its own, in the write's turn among those that need much memory.
    pub(super) fn as_large<T>(&self, work: impl FnOnce() -> T) -> T {
        let allowance = self.allowance.get().inspect(|allowance| allowance.wait_as_large());
        let (since, done) = (std::time::Instant::now(), work());
        allowance.inspect(|allowance| allowance.extend(since.elapsed()));
        done
    }

    /// What is at the path. This is not authorized: it only chooses which question to ask the guard,
    /// or how to read a body once the guard has said yes. It may touch the disk.
    pub(super) fn kind(&self) -> Result<Option<Kind>, Error> {
        let state = self.rest.guard.state();
        let location = state.snapshot.locate(&self.path)?;
        Ok(location
            .resource()
            .map(|found| if found.is_binary() { Kind::Binary } else { Kind::Container }))
    }

    /// Reads through the guard: in place if that proves quick, since changing threads would cost more
    /// than the work, and else in the caller's lane.
    pub(super) async fn read<T: Send + 'static>(
        self: &Arc<Self>,
        work: impl Fn(&Self, Session<'_>) -> Result<T, Stop> + Send + 'static,
    ) -> Result<T, Problem> {
        let has_recorded = AtomicBool::new(false);
        let note = |_: &Verdict| {
            has_recorded.store(true, Ordering::Relaxed);
            true
        };
        match self.run(quick_allowance(), note, |it, session| work(it, session.only_if_quick())) {
            Err(Stop::Guard(Error::Slow | Error::Exceeded(_))) => {}
            done => return done.map_err(|stop| self.refusal(stop)),
        }
        self.in_lane(!has_recorded.into_inner(), work).await
    }

    /// Reads through the guard in the caller's lane.
    pub(super) async fn read_slowly<T: Send + 'static>(
        self: &Arc<Self>,
        work: impl FnOnce(&Self, Session<'_>) -> Result<T, Stop> + Send + 'static,
    ) -> Result<T, Problem> {
        self.in_lane(true, work).await
    }

    /// Asks whether a write would be refused, before its body is taken. The write asks again, so only
    /// denials are recorded.
    pub(super) async fn check<T: Send + 'static>(
        self: &Arc<Self>,
        work: impl FnOnce(&Self, Session<'_>) -> Result<T, Stop> + Send + 'static,
    ) -> Result<T, Problem> {
        self.in_lane(false, work).await
    }

    /// Writes through the guard, under the request's preconditions and while its login lasts.
    pub(super) async fn write<T: Send + 'static>(
        self: &Arc<Self>,
        work: impl FnOnce(&Self, Session<'_>) -> Result<T, Stop> + Send + 'static,
    ) -> Result<T, Problem> {
        let exchange = Arc::clone(self);
        let write = move |allowance: Arc<Allowance>| {
            let (Rest { shared, guard, .. }, headers) = (&*exchange.rest, exchange.headers());
            let reconfirm = || shared.reconfirm(&exchange.caller);
            let is_logged_in = || reconfirm().is_ok();
            let holds = |version: Option<&Version>| Conditions(headers).allow_write(version);
            // A write without conditions does not depend on its container's version.
            let has_conditions = headers.keys().any(|name| name.as_str().starts_with("if-"));
            let before = guard.state();
            reconfirm()?;
            exchange.allowance.get_or_init(|| Arc::clone(&allowance));
            let done = exchange.run(
                allowance,
                |_| true,
                |it, session| {
                    let session = session.only_while(&is_logged_in);
                    work(it, if has_conditions { session.only_if(&holds) } else { session })
                },
            );
            let done = done.map_err(|stop| reconfirm().err().unwrap_or(exchange.refusal(stop)))?;
            warn_of_changes(&before, &guard.state());
            Ok(done)
        };
        self.lane().run(write).await
    }

    async fn in_lane<T: Send + 'static>(
        self: &Arc<Self>,
        records_permits: bool,
        work: impl FnOnce(&Self, Session<'_>) -> Result<T, Stop> + Send + 'static,
    ) -> Result<T, Problem> {
        let exchange = Arc::clone(self);
        let is_recorded = move |verdict: &Verdict| records_permits || !verdict.is_permit();
        let run = move |allowance| {
            exchange.run(allowance, is_recorded, work).map_err(|stop| exchange.refusal(stop))
        };
        self.lane().run(run).await
    }

    fn run<T>(
        &self,
        allowance: Arc<Allowance>,
        is_recorded: impl Fn(&Verdict) -> bool + Sync,
        work: impl FnOnce(&Self, Session<'_>) -> Result<T, Stop>,
    ) -> Result<T, Stop> {
        let record = |verdict: &Verdict| {
            if is_recorded(verdict) {
                self.rest.shared.record_verdict(verdict, self.event());
            }
        };
        let principals = self.caller.principals().within(allowance);
        work(self, self.rest.guard.session(&principals).observed_by(&record))
    }

    fn refusal(&self, stop: Stop) -> Problem {
        match stop {
            Stop::Guard(error) => self.problem(&error),
            Stop::Http(problem) => problem,
        }
    }

    /// Stops unless the guard permits `action` on the path's properties.
    pub(super) fn demand(&self, session: Session<'_>, action: Action) -> Result<(), Error> {
        let address = Address::new(self.path.clone(), Endpoint::Metadata);
        let verdict = session.decide(action, address);
        self.allowance.get().map_or(Ok(()), |allowance| allowance.status())?;
        if verdict.is_permit() { Ok(()) } else { Err(Error::Denied(Box::new(verdict))) }
    }

    fn event(&self) -> Event<'_> {
        let destination = self.headers().get("destination").and_then(|url| url.to_str().ok());
        Event {
            method: self.head.method.as_str(),
            target: Some(self.path.as_str()),
            // Only the path: the authority of a URL can hold a password.
            destination: destination.and_then(|url| self.urls.below(url)),
            changes: !self.head.method.is_safe(),
            ..Event::by(&self.caller)
        }
    }

    fn problem(&self, error: &Error) -> Problem {
        let challenge = self.rest.shared.config.authentication.challenge;
        let status = match error {
            Error::Denied(_) if challenge && self.caller.user().is_none() => {
                return Problem::unauthorized("access denied; log in");
            }
            Error::Denied(_) | Error::Projected => StatusCode::FORBIDDEN,
            Error::NotFound => StatusCode::NOT_FOUND,
            Error::Gone { tombstone, .. } => {
                let url = self.urls.endpoint(tombstone, Endpoint::Tombstone);
                return Problem::new(StatusCode::GONE, error)
                    .with(LINK, format!(r#"<{url}>; rel="hasTombstone""#));
            }
            Error::Conflict(Conflict::ManagedTriple(_)) => {
                let rules = self.urls.beside("/openapi.json");
                let link = format!(r#"<{rules}>; rel="http://www.w3.org/ns/ldp#constrainedBy""#);
                return Problem::new(StatusCode::CONFLICT, error).with(LINK, link);
            }
            Error::Conflict(_) => StatusCode::CONFLICT,
            Error::PreconditionFailed => StatusCode::PRECONDITION_FAILED,
            Error::Invalid(_) => StatusCode::BAD_REQUEST,
            Error::Contended => return Problem::unavailable(error),
            Error::Exceeded(bound) => {
                let (path, reason) = (self.path.as_str(), bound.to_string());
                let event = Event { path, reason: Some(&reason), ..self.event() };
                self.rest.shared.record(&Event { action: "limit", decision: "deny", ..event });
                return Problem::exceeded(*bound);
            }
            Error::Store(cause) => return Problem::store(cause),
            _ => return Problem::internal(error.source().unwrap_or(error)),
        };
        Problem::new(status, error)
    }

    /// 201 with the new URL, or 204.
    pub(super) fn written(&self, written: &Written, kind: Option<Kind>) -> Response {
        let url = self.urls.of(&written.path);
        let mut response = match written.created {
            true => (
                StatusCode::CREATED,
                [(LOCATION, &*url), (CONTENT_TYPE, "text/plain")],
                url.clone(),
            )
                .into_response(),
            false => StatusCode::NO_CONTENT.into_response(),
        };
        if let Some((version, kind)) = written.version.as_ref().zip(kind) {
            let validators = match kind {
                Kind::Binary => Validators::strong(version),
                Kind::Container => Validators::weak(version),
            };
            validators.write(response.headers_mut());
        }
        if kind == Some(Kind::Binary) {
            let description = self.urls.endpoint(&written.path, Endpoint::Metadata);
            let link = format!(r#"<{description}>; rel="describedby"; anchor="{url}""#);
            super::headers::append(response.headers_mut(), LINK, link);
        }
        response
    }
}

/// Tells the operator what a write has done to the policies in use, beyond what its sender meant.
fn warn_of_changes(before: &State, now: &State) {
    for attribute in now.attributes_new_since(before) {
        tracing::warn!("a policy now reads {attribute}: re-index any outside search index");
    }
    for policy in now.authority.policies().broken_since(before.authority.policies()) {
        let path = policy.path().as_str();
        tracing::warn!("the policy {path:?} no longer compiles, and denies all that it governs");
    }
}

pub(super) fn bad_path(error: PathError) -> Problem {
    match error {
        PathError::TooLong => Problem::new(StatusCode::URI_TOO_LONG, error),
        PathError::Reserved(_) => Problem::bad_request(format!(
            "{error}. A path may end in fcr:metadata, fcr:accessroles, fcr:tombstone or rep:policy; there are no versions, transactions or fixity checks"
        )),
        _ => Problem::bad_request(error),
    }
}

/// Only a binary has a separate description.
pub(super) fn no_description() -> Problem {
    Problem::new(StatusCode::NOT_FOUND, "only a binary has fcr:metadata")
}
