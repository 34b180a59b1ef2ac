//! `fcr:accessroles`.

use std::sync::Arc;

use axum::body::Body;
use axum::http::StatusCode;
use axum::http::header::{CACHE_CONTROL, CONTENT_TYPE, LOCATION, WARNING};
use axum::response::{IntoResponse, Response};
use doorward_delegate::repository::{Endpoint, Roles};
use doorward_delegate::{Action, Error};

use super::exchange::Exchange;
use super::headers::{REVALIDATE, append, quoted};
use crate::http::Problem;
use crate::http::body::media_type;
use crate::text;

const JSON: &str = "application/json";

/// Clients refuse responses with very many or very long headers.
const WARNINGS: usize = 10;
const WARNED_CHARACTERS: usize = 80;

pub(super) async fn get(exchange: &Arc<Exchange>) -> Result<Response, Problem> {
    let mut parameters = exchange.head.uri.query().unwrap_or_default().split('&');
    let effective = parameters.any(|parameter| parameter.split('=').next() == Some("effective"));
    let roles = exchange.read(move |exchange, session| {
        let path = &exchange.path;
        Ok(if effective { session.effective_roles(path) } else { session.roles(path) }?)
    });
    let roles = roles.await?;
    if roles.is_empty() && !effective {
        return Ok(StatusCode::NO_CONTENT.into_response());
    }
    let json = serde_json::to_string(&roles).map_err(Problem::internal)?;
    Ok(([(CONTENT_TYPE, JSON), (CACHE_CONTROL, REVALIDATE)], json).into_response())
}

pub(super) async fn post(exchange: &Arc<Exchange>, body: Body) -> Result<Response, Problem> {
    exchange
        .check(|exchange, session| Ok(exchange.demand(session, Action::ModifyAccessControl)?))
        .await?;
    if media_type(exchange.headers()).as_deref() != Some(JSON) {
        return Err(Problem::new(
            StatusCode::UNSUPPORTED_MEDIA_TYPE,
            format!("roles must be {JSON}"),
        ));
    }
    let bytes = exchange.body(body).await?;
    let write = exchange.write(move |exchange, session| {
        exchange.reserve(text::memory_to_parse(&bytes, 1)).map_err(Error::from)?;
        let json = text::decode(&bytes).map_err(|cause| Problem::bad_request(cause.to_string()))?;
        let roles: Roles = text::from_json(&json)
            .map_err(|cause| Problem::bad_request(format!("bad roles: {cause}")))?;
        session.set_roles(&exchange.path, roles.clone())?;
        let location = exchange.urls.endpoint(&exchange.path, Endpoint::AccessRoles);
        let mut response = (StatusCode::CREATED, [(LOCATION, location)]).into_response();
        for role in exchange.rest.guard.unknown_roles(&roles).into_iter().take(WARNINGS) {
            let role: String = role.chars().take(WARNED_CHARACTERS).collect();
            let warning = quoted(&format!("no policy in effect mentions the role '{role}'"));
            append(response.headers_mut(), WARNING, format!("299 doorward {warning}"));
        }
        Ok(response)
    });
    write.await
}

pub(super) async fn delete(exchange: &Arc<Exchange>) -> Result<Response, Problem> {
    exchange
        .write(
            |exchange, session| Ok(exchange.written(&session.clear_roles(&exchange.path)?, None)),
        )
        .await
}
