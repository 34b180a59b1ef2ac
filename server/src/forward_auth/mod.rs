//! `/auth`: a reverse proxy asks whether to pass a request on. The answer is 200, 401 or 403.

mod dots;
mod original;
mod questions;

use std::sync::Arc;

use axum::Router;
use axum::extract::State;
use axum::http::header::{AUTHORIZATION, CACHE_CONTROL};
use axum::http::request::Parts;
use axum::http::{HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use axum::routing::any;

use self::original::Original;
use crate::authentication::Caller;
use crate::config::Proxy;
use crate::http::Problem;
use crate::operations::Event;
use crate::service::{Asker, Backend, Service};

const ROUTE: &str = "/auth";

pub(crate) fn routes(service: &Arc<Service>) -> Router {
    let paths = [ROUTE, "/auth/", "/auth/{*path}"];
    let router =
        paths.into_iter().fold(Router::new(), |router, path| router.route(path, any(check)));
    router.with_state(Arc::clone(service))
}

async fn check(State(service): State<Arc<Service>>, head: Parts) -> Response {
    let is_nginx = (service.shared.config.forward_auth.proxy)
        .map_or_else(|| head.headers.contains_key("x-original-uri"), |proxy| proxy == Proxy::Nginx);
    let mut response = match permitted(&service, head).await {
        // The header is always there, so that a proxy that copies it replaces a forged one.
        Ok(caller) => match HeaderValue::from_str(caller.user().unwrap_or_default()) {
            Ok(user) => [("x-doorward-user", user)].into_response(),
            Err(_) => forbidden("the user's name cannot stand in a header").into_response(),
        },
        // To nginx any other refusal is its own failure.
        Err(problem) if problem.status == StatusCode::BAD_REQUEST => {
            forbidden(problem.message).into_response()
        }
        Err(mut problem) if problem.status == StatusCode::TOO_MANY_REQUESTS && is_nginx => {
            problem.status = StatusCode::FORBIDDEN;
            problem.into_response()
        }
        Err(problem) => problem.into_response(),
    };
    response.headers_mut().insert(CACHE_CONTROL, HeaderValue::from_static("no-store"));
    response
}

fn forbidden(message: impl std::fmt::Display) -> Problem {
    Problem::new(StatusCode::FORBIDDEN, message)
}

async fn permitted(service: &Arc<Service>, mut head: Parts) -> Result<Caller, Problem> {
    let shared = &service.shared;
    if service.is_open() {
        // It is meant for the protected application.
        head.headers.remove(AUTHORIZATION);
    }
    let caller = shared.authenticate(&head).await?;
    let refuse = |method: &str, path: &str, reason: &str| {
        let event =
            Event { method, path, decision: "deny", reason: Some(reason), ..Event::by(&caller) };
        shared.record(&event);
        forbidden(reason)
    };
    let original = Original::of(&head, shared.config.forward_auth.proxy)
        .map_err(|reason| refuse(head.method.as_str(), head.uri.path(), &reason))?;
    if original.may_have_dot_segment() {
        let reason = "the path or the Slug holds what some servers read as the segment . or ..";
        return Err(refuse(original.method.as_str(), &original.path, reason));
    }
    // Without a trusted proxy's word, the only address in sight is the proxy's own.
    let is_told =
        shared.authenticator.is_proxied(&head) && head.headers.contains_key("x-forwarded-for");
    let client = is_told.then(|| caller.address());
    let asker = Asker::new(caller.clone(), original.method.clone());

    let is_permit = match (&service.backend, original.intent(&shared.config.forward_auth)) {
        (Backend::Files(_), Ok(intent)) => {
            let request = questions::request(&intent, &caller, client);
            let bytes = original.path.len() * original.path.matches('/').count();
            service
                .decide(&asker, bytes, move |round| Ok(questions::by_files(round, &request)))
                .await?
        }
        (Backend::Repository(guard), Ok(intent)) => {
            let in_place = questions::by_tree_in_place(&guard.state(), &intent, &caller, client);
            if let Some(answer) = in_place {
                questions::record(shared, &intent, &caller, answer)
            } else {
                let (guard, shared) = (Arc::clone(guard), Arc::clone(shared));
                let caller = caller.clone();
                let decide = move |allowance| {
                    let state = guard.state();
                    let answer = questions::by_tree(&state, &intent, &caller, client, allowance);
                    Ok(questions::record(&shared, &intent, &caller, answer))
                };
                service.lane(&asker).run(decide).await?
            }
        }
        // Nothing in a repository is closed to its administrator, so neither is what has no mapping.
        (Backend::Repository(_), Err(_))
            if caller.has_role(crate::authentication::ADMINISTRATOR) =>
        {
            let reason = Some("the container role fedoraAdmin bypasses the delegate");
            let (path, changes) = (&*original.path, !original.method.is_safe());
            shared.record(&Event { path, decision: "permit", reason, changes, ..asker.event() });
            true
        }
        (_, Err(reason)) => return Err(refuse(original.method.as_str(), &original.path, &reason)),
    };
    match is_permit {
        true => Ok(caller),
        false if caller.user().is_none() && shared.config.authentication.challenge => {
            Err(Problem::unauthorized("log in to go on"))
        }
        false => Err(forbidden("access denied")),
    }
}
