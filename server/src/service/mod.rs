//! What `/pdp`, AuthZEN and `/auth` share: who may ask, what decides, and on which thread.

mod conversion;
mod footprint;
mod round;

use std::net::Ipv4Addr;
use std::sync::Arc;

use arc_swap::ArcSwap;
use axum::body::Body;
use axum::http::Method;
use axum::http::StatusCode;
use axum::http::header::WWW_AUTHENTICATE;
use axum::http::request::Parts;
use axum::response::Response;
use doorward_delegate::Guard;
use doorward_engine::Budget;

pub(crate) use self::conversion::Conversion;
pub(crate) use self::round::{Reading, Round, View};
use crate::authentication::{ADMINISTRATOR, Caller};
use crate::http::{Peer, Problem, body};
use crate::load::{Lane, QUICK_STEPS};
use crate::operations::Event;
use crate::server::Shared;
use crate::standalone::PolicySet;
use crate::{Server, authzen, forward_auth, pdp};

/// The container role that may ask for decisions about anyone, and do nothing else.
const PDP_CLIENT: &str = "pdpClient";

/// A request up to this size is first tried on the thread that received it.
const SMALL_BYTES: usize = 16 << 10;

/// What decides.
pub(crate) enum Backend {
    Files(Arc<ArcSwap<PolicySet>>),
    Repository(Arc<Guard>),
}

pub(crate) struct Service {
    pub(crate) shared: Arc<Shared>,
    pub(crate) backend: Backend,
}

/// Who asks for decisions, as the audit log names them.
#[derive(Clone)]
pub(crate) struct Asker {
    /// None where nobody logs in.
    pub(crate) caller: Option<Caller>,
    pub(crate) method: Method,
    peer: Option<Peer>,
}

impl Asker {
    pub(crate) fn new(caller: Caller, method: Method) -> Self {
        Self { caller: Some(caller), method, peer: None }
    }

    pub(crate) fn event(&self) -> Event<'_> {
        let unknown = || Event { address: self.peer.map(|peer| peer.0), ..Event::default() };
        Event {
            method: self.method.as_str(),
            ..self.caller.as_ref().map_or_else(unknown, Event::by)
        }
    }
}

impl Server {
    /// Adds `/pdp`, AuthZEN and `/auth`.
    pub(crate) fn add_decision_routes(&mut self, backend: Backend) {
        let service = Arc::new(Service { shared: Arc::clone(&self.shared), backend });
        self.add_routes(pdp::routes(&service), include_str!("../pdp/openapi.json"));
        self.add_routes(authzen::routes(&service), include_str!("../authzen/openapi.json"));
        self.add_routes(axum::Router::new(), include_str!("../authzen/search.openapi.json"));
        self.add_routes(
            forward_auth::routes(&service),
            include_str!("../forward_auth/openapi.json"),
        );
    }
}

impl Service {
    /// Whether this is a stand-alone PDP that knows no users.
    pub(crate) fn is_open(&self) -> bool {
        matches!(self.backend, Backend::Files(_)) && !self.shared.config.has_logins()
    }

    /// Lets through those who may ask about anyone.
    pub(crate) async fn admit(&self, request: &Parts) -> Result<Asker, Problem> {
        let method = request.method.clone();
        if self.is_open() {
            return Ok(Asker { caller: None, method, peer: request.extensions.get().copied() });
        }
        let caller = self.shared.authenticate(request).await?;
        if caller.has_role(PDP_CLIENT) || caller.has_role(ADMINISTRATOR) {
            return Ok(Asker::new(caller, method));
        }
        let reason = format!("asking for decisions needs the role {PDP_CLIENT} or {ADMINISTRATOR}");
        self.shared.audit.write(&Event {
            method: method.as_str(),
            action: "ask",
            path: request.uri.path(),
            decision: "deny",
            reason: Some(&reason),
            ..Event::by(&caller)
        });
        Err(match caller.user() {
            Some(_) => Problem::new(StatusCode::FORBIDDEN, reason),
            None => {
                Problem::unauthorized(reason).with(WWW_AUTHENTICATE, r#"Bearer realm="fcrepo""#)
            }
        })
    }

    pub(crate) fn lane(&self, asker: &Asker) -> Lane {
        let (lanes, unknown) = (&self.shared.lanes, Ipv4Addr::UNSPECIFIED.into());
        let anonymous = || lanes.at(asker.peer.map_or(unknown, |peer| peer.0));
        asker.caller.as_ref().map_or_else(anonymous, |caller| lanes.of(caller))
    }

    /// Reads the body of a question, and answers it by `work` as [`decide`](Self::decide) does.
    pub(crate) async fn answer(
        self: &Arc<Self>,
        asker: Asker,
        content: Body,
        work: impl Fn(&mut Round<'_>, &[u8]) -> Result<Response, Problem> + Send + 'static,
    ) -> Result<Response, Problem> {
        let bytes = body::read(content, &self.shared.config.limits, || self.lane(&asker)).await?;
        // The body can take any time to arrive.
        asker.caller.iter().try_for_each(|caller| self.shared.reconfirm(caller))?;
        let response = self.decide(&asker, bytes.len(), move |round| work(round, &bytes)).await?;
        Ok(Lane::send(response, || self.lane(&asker)))
    }

    /// Runs `work`, which reads a request of `bytes` bytes, on one state of the policies, and
    /// records its decisions. Work that proves slow is started again on another thread, so it must
    /// have no other effect.
    pub(crate) async fn decide<T: Send + 'static>(
        self: &Arc<Self>,
        asker: &Asker,
        bytes: usize,
        work: impl Fn(&mut Round<'_>) -> Result<T, Problem> + Send + 'static,
    ) -> Result<T, Problem> {
        // A repository's finders and delegates can wait for disks and networks, which no budget sees.
        if bytes <= SMALL_BYTES
            && let Backend::Files(current) = &self.backend
        {
            let (set, budget) = (current.load(), Budget::new(QUICK_STEPS));
            let mut round = Round::new(&self.shared, View::Files(&set), &budget, None);
            let answer = work(&mut round);
            if !budget.is_spent() {
                return round.conclude(answer, asker);
            }
        }
        let (service, lane, asker) = (Arc::clone(self), self.lane(asker), asker.clone());
        let decided = lane.run(move |allowance| {
            let budget = Budget::default();
            let run = |view: View<'_>| {
                let mut round = Round::new(&service.shared, view, &budget, Some(&allowance));
                let answer = work(&mut round);
                round.conclude(answer, &asker)
            };
            match &service.backend {
                Backend::Files(current) => run(View::Files(&current.load_full())),
                Backend::Repository(guard) => run(View::Tree(&guard.state())),
            }
        });
        decided.await
    }
}
