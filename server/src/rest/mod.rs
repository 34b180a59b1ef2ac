//! Fedora 4's REST API under `/rest`. Every read and every change goes through the guard.

mod access_roles;
mod acl;

mod content;
mod create;
mod description;
mod exchange;
mod headers;
mod patch;
mod payload;
mod rdf;
mod read;
mod transfer;
mod update;
mod urls;
mod worker;

use std::sync::Arc;

use axum::Router;
use axum::body::Body;
use axum::extract::{Request, State};
use axum::http::header::{ALLOW, CONTENT_SECURITY_POLICY};
use axum::http::{HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use axum::routing::any;
use doorward_delegate::Guard;
use doorward_delegate::repository::Endpoint;

use self::exchange::Exchange;
pub use self::worker::use_worker_processes;
use crate::Server;
use crate::http::Problem;
use crate::load::Lane;
use crate::server::Shared;
use crate::service::Backend;

const CONTAINER_METHODS: &str = "MOVE,COPY,DELETE,POST,HEAD,GET,PUT,PATCH,OPTIONS";
const BINARY_METHODS: &str = "DELETE,HEAD,GET,PUT,OPTIONS";
const DESCRIPTION_METHODS: &str = "DELETE,HEAD,GET,PUT,PATCH,OPTIONS";
const ACCESS_ROLES_METHODS: &str = "DELETE,POST,HEAD,GET,OPTIONS";
const TOMBSTONE_METHODS: &str = "DELETE";

/// `sandbox` gives whatever a browser makes of stored content an origin of its own, and no script.
const NO_SCRIPT: &str = "sandbox allow-downloads; default-src 'none'";

struct Rest {
    shared: Arc<Shared>,
    guard: Arc<Guard>,
}

impl Server {
    /// Serves the repository behind `guard` under `/rest`, and decides by it on the other routes.
    #[must_use]
    pub fn with_repository(mut self, guard: Arc<Guard>) -> Self {
        self.shared.freshness.watch(&guard);
        self.add_decision_routes(Backend::Repository(Arc::clone(&guard)));
        self.add_console(&guard);
        self.add_search_routes(&guard);
        if guard.state().authority.delegate().batch_size().is_some() {
            self.shared.lanes.expect_waiting();
        }
        let rest = Arc::new(Rest { shared: Arc::clone(&self.shared), guard });
        let routes = ["/rest", "/rest/", "/rest/{*path}"].into_iter();
        let router = routes.fold(Router::new(), |router, route| router.route(route, any(answer)));
        self.add_routes(router.with_state(rest), include_str!("openapi.json"));
        self
    }
}

async fn answer(State(rest): State<Arc<Rest>>, request: Request) -> Response {
    let (head, body) = request.into_parts();
    let mut response = match Exchange::begin(rest, head).await {
        Ok(exchange) => {
            Lane::send(dispatch(&exchange, body).await.into_response(), || exchange.lane())
        }
        Err(problem) => problem.into_response(),
    };
    response.headers_mut().insert(CONTENT_SECURITY_POLICY, HeaderValue::from_static(NO_SCRIPT));
    response
}

async fn dispatch(exchange: &Arc<Exchange>, body: Body) -> Result<Response, Problem> {
    use Endpoint::{AccessRoles, Metadata, Policy, RepoPolicy, Tombstone};
    // The futures of writes are large, and boxed so that reads do not carry them.
    match (exchange.endpoint, exchange.head.method.as_str()) {
        (None | Some(Metadata), "GET" | "HEAD") => read::get(exchange).await,
        (None | Some(Metadata), "OPTIONS") => read::options(exchange).await,
        (None | Some(Metadata), "PATCH") => Box::pin(patch::patch(exchange, body)).await,
        (None | Some(Metadata), "DELETE") => Box::pin(transfer::delete(exchange)).await,
        (None, "PUT") => Box::pin(create::put(exchange, body)).await,
        (None, "POST") => Box::pin(create::post(exchange, body)).await,
        (None, "COPY" | "MOVE") => Box::pin(transfer::copy_or_move(exchange)).await,
        (None, _) => Err(only(CONTAINER_METHODS)),
        (Some(Metadata), "PUT") => Box::pin(patch::put_description(exchange, body)).await,
        (Some(Metadata), _) => Err(only(DESCRIPTION_METHODS)),
        (Some(AccessRoles), "GET" | "HEAD") => access_roles::get(exchange).await,
        (Some(AccessRoles), "POST") => Box::pin(access_roles::post(exchange, body)).await,
        (Some(AccessRoles), "DELETE") => Box::pin(access_roles::delete(exchange)).await,
        (Some(AccessRoles), "OPTIONS") => Ok([(ALLOW, ACCESS_ROLES_METHODS)].into_response()),
        (Some(AccessRoles), _) => Err(only(ACCESS_ROLES_METHODS)),
        (Some(Policy | RepoPolicy), _) => Box::pin(acl::answer(exchange, body)).await,
        (Some(Tombstone), "DELETE") => Box::pin(transfer::delete_tombstone(exchange)).await,
        (Some(_), _) => Err(only(TOMBSTONE_METHODS)),
    }
}

fn only(methods: &'static str) -> Problem {
    Problem::new(StatusCode::METHOD_NOT_ALLOWED, format!("the methods here are {methods}"))
        .with(ALLOW, methods)
}
