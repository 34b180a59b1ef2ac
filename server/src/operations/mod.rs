//! What operators see: `/health`, `/metrics`, `/openapi.json` and the audit log.

mod audit;
mod freshness;
mod health;
mod metrics;

use std::sync::Arc;

use axum::Router;
use axum::body::Bytes;
use axum::extract::State;
use axum::http::header::CONTENT_TYPE;
use axum::http::request::Parts;
use axum::http::{StatusCode, Uri};
use axum::response::IntoResponse;
use axum::routing::get;
use doorward_delegate::Verdict;
use serde_json::Value;

pub(crate) use self::audit::{AuditLog, Event};
pub(crate) use self::freshness::Freshness;
pub(crate) use self::health::Health;
pub(crate) use self::metrics::Metrics;
use crate::StartError;
use crate::authentication::ADMINISTRATOR;
use crate::http::Problem;
use crate::server::Shared;

const JSON: &str = "application/json";

impl Shared {
    /// Counts a decision and writes it to the audit log.
    pub(crate) fn record(&self, event: &Event<'_>) {
        self.metrics.count_decision(event.decision);
        self.audit.write(event);
    }

    /// The same for a delegate's verdict. `request` says who asked, and for what.
    pub(crate) fn record_verdict(&self, verdict: &Verdict, request: Event<'_>) {
        let (path, rule) = (verdict.path().as_str(), verdict.rule_id());
        // A permitting rule is its own reason.
        let reason = (rule.is_none() || !verdict.is_permit()).then(|| verdict.reason());
        self.record(&Event {
            target: request.target.filter(|&target| target != path),
            action: verdict.action().as_str(),
            path,
            decision: verdict.as_str(),
            policy: verdict.policy_id(),
            rule,
            reason: reason.as_deref(),
            ..request
        });
    }
}

/// `descriptions` are the OpenAPI fragments of all other routes.
pub(crate) fn routes(shared: &Arc<Shared>, descriptions: &[&str]) -> Result<Router, StartError> {
    let mut document = serde_json::json!({ "info": { "version": env!("CARGO_PKG_VERSION") } });
    for fragment in [include_str!("openapi.json")].iter().chain(descriptions) {
        merge(&mut document, serde_json::from_str(fragment).map_err(std::io::Error::other)?);
    }
    describe_rate_limit(&mut document);
    let paths = document["paths"].as_object().into_iter().flat_map(|paths| paths.keys());
    shared.metrics.name_routes(paths.map(String::as_str));
    let document = Bytes::from(format!("{document:#}\n"));
    Ok(Router::new()
        .route("/health", get(health))
        .route("/metrics", get(metrics))
        .route("/openapi.json", get(([(CONTENT_TYPE, JSON)], document)))
        .fallback(no_route)
        .with_state(Arc::clone(shared)))
}

/// Whatever asks for a login can also refuse it after too many failures.
fn describe_rate_limit(document: &mut Value) {
    let items = document["paths"].as_object_mut().into_iter().flat_map(|paths| paths.values_mut());
    let operations = items.filter_map(Value::as_object_mut).flat_map(|item| item.values_mut());
    for responses in operations.filter_map(|operation| operation.get_mut("responses")) {
        if responses.get("401").is_some() && responses.get("429").is_none() {
            responses["429"] =
                serde_json::json!({ "$ref": "#/components/responses/tooManyLogins" });
        }
    }
}

fn merge(whole: &mut Value, part: Value) {
    match (whole, part) {
        (Value::Object(whole), Value::Object(part)) => {
            for (key, value) in part {
                merge(whole.entry(key).or_insert(Value::Null), value);
            }
        }
        (whole, part) => *whole = part,
    }
}

async fn health(State(shared): State<Arc<Shared>>, head: Parts) -> impl IntoResponse {
    shared.check_disk();
    // A probe with wrong credentials gets the answer that anyone does.
    let is_administrator = !shared.health.is_ok()
        && shared.authenticate(&head).await.is_ok_and(|caller| caller.has_role(ADMINISTRATOR));
    let (mut status, mut report) = (StatusCode::OK, shared.health.report(is_administrator));
    if shared.freshness.is_stale() {
        status = StatusCode::SERVICE_UNAVAILABLE;
        report["status"] = "unavailable".into();
        report["problems"]["store"] = freshness::STALE.into();
    }
    (status, [(CONTENT_TYPE, JSON)], format!("{report}\n"))
}

async fn metrics(State(shared): State<Arc<Shared>>) -> impl IntoResponse {
    shared.check_disk();
    let text = shared.metrics.render(shared.health.is_ok() && !shared.freshness.is_stale());
    let media_type = [(CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")];
    text.map(|text| (media_type, text)).map_err(Problem::internal)
}

async fn no_route(uri: Uri) -> Problem {
    let message = format!("there is no route {}; /openapi.json lists them all", uri.path());
    Problem::new(StatusCode::NOT_FOUND, message)
}
