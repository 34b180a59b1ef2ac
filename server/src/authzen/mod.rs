//! The OpenID AuthZEN Authorization API 1.0.

mod candidates;
mod decision;
mod entity;
mod evaluation;
mod json;
mod search;
mod types;

use std::sync::Arc;

use axum::Router;
use axum::extract::{Request, State};
use axum::http::header::CONTENT_TYPE;
use axum::http::request::Parts;
use axum::http::{HeaderName, StatusCode, Uri};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodRouter, get, post};
use serde_json::{Map, Value};

use crate::http::{Problem, body};
use crate::pdp::reply;
use crate::service::{Round, Service};

const JSON: &str = "application/json";
const METADATA: &str = "/.well-known/authzen-configuration";
static REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");

type Object = Map<String, Value>;

/// Answers the body of a call with JSON text.
type Call = fn(&mut Round<'_>, &Object) -> Result<String, Problem>;

/// Each call's path and its key in the metadata.
const CALLS: [(&str, &str, Call); 5] = [
    ("/access/v1/evaluation", "access_evaluation_endpoint", evaluation::one),
    ("/access/v1/evaluations", "access_evaluations_endpoint", evaluation::many),
    ("/access/v1/search/subject", "search_subject_endpoint", search::subjects),
    ("/access/v1/search/resource", "search_resource_endpoint", search::resources),
    ("/access/v1/search/action", "search_action_endpoint", search::actions),
];

pub(crate) fn routes(service: &Arc<Service>) -> Router {
    let router = Router::new().route(METADATA, get(metadata));
    let router = router.route(&format!("{METADATA}/{{*path}}"), get(metadata));
    let router =
        CALLS.iter().fold(router, |router, &(path, _, call)| router.route(path, route(call)));
    router.route_layer(middleware::from_fn(echo_request_id)).with_state(Arc::clone(service))
}

fn route(call: Call) -> MethodRouter<Arc<Service>> {
    post(async move |State(service): State<Arc<Service>>, request: Request| {
        let (head, content) = request.into_parts();
        let asker = service.admit(&head).await?;
        if body::media_type(&head.headers).as_deref() != Some(JSON) {
            return Err(Problem::bad_request("the Content-Type must be application/json"));
        }
        let answer = move |round: &mut Round<'_>, bytes: &[u8]| {
            round.hold(crate::text::memory_to_parse(bytes, 1) as u64)?;
            Ok(reply(StatusCode::OK, JSON, call(round, &json::read(bytes)?)?))
        };
        service.answer(asker, content, answer).await
    })
}

async fn metadata(State(service): State<Arc<Service>>, head: Parts) -> Result<Response, Problem> {
    let base = service.shared.base_url(&head)?;
    // A client puts the well-known name between the host and the path of the PDP's URL.
    let asked = head.uri.path().strip_prefix(METADATA).unwrap_or_default();
    if !asked.is_empty() && !base.parse::<Uri>().is_ok_and(|base| base.path() == asked) {
        return Err(Problem::new(StatusCode::NOT_FOUND, "that is not the path of server.base_url"));
    }
    let endpoints = CALLS.iter().map(|&(path, key, _)| (key, path));
    let members = [("policy_decision_point", "")].into_iter().chain(endpoints);
    let members = members.map(|(key, path)| (key.to_owned(), format!("{base}{path}").into()));
    Ok(([(CONTENT_TYPE, JSON)], Value::Object(members.collect()).to_string()).into_response())
}

async fn echo_request_id(request: Request, next: Next) -> Response {
    let id = request.headers().get(&REQUEST_ID).cloned();
    let mut response = next.run(request).await;
    response.headers_mut().extend(id.map(|id| (REQUEST_ID.clone(), id)));
    response
}
