//! Changing the properties of what exists: PATCH, and PUT of `fcr:metadata`.

use std::sync::Arc;

use axum::body::Body;
use axum::http::{HeaderName, StatusCode};
use axum::response::Response;
use doorward_delegate::{Action, Session};

use super::exchange::{Exchange, Kind, Stop, no_description};
use super::rdf::{self, Syntax};
use super::update::{SPARQL_UPDATE, Update};
use crate::http::Problem;
use crate::http::body::media_type;

pub(super) async fn patch(exchange: &Arc<Exchange>, body: Body) -> Result<Response, Problem> {
    exchange.check(may_change).await?;
    if media_type(exchange.headers()).as_deref() != Some(SPARQL_UPDATE) {
        return Err(Problem::new(
            StatusCode::UNSUPPORTED_MEDIA_TYPE,
            format!("a PATCH must be {SPARQL_UPDATE}"),
        )
        .with(HeaderName::from_static("accept-patch"), SPARQL_UPDATE));
    }
    let update = Update::new(exchange.body(body).await?, exchange.limits());
    let write = exchange.write(move |exchange, session| {
        let may_read = || exchange.demand(session, Action::Read);
        let written = session.revise_properties(&exchange.path, |triples| {
            update.apply(exchange, &exchange.path, triples, &may_read)
        })?;
        Ok(exchange.written(&written, Some(Kind::Container)))
    });
    write.await
}

pub(super) async fn put_description(
    exchange: &Arc<Exchange>,
    body: Body,
) -> Result<Response, Problem> {
    exchange.check(may_change).await?;
    let syntax =
        media_type(exchange.headers()).as_deref().and_then(Syntax::of).ok_or_else(rdf::not_rdf)?;
    let text = exchange.body(body).await?;
    let write = exchange.write(move |exchange, session| {
        let triples = rdf::read(syntax, &text, exchange, &exchange.path)?;
        let written = session.replace_properties(&exchange.path, triples)?;
        Ok(exchange.written(&written, Some(Kind::Container)))
    });
    write.await
}

/// Whether the caller may change the target's triples, and has addressed them rightly.
fn may_change(exchange: &Exchange, session: Session<'_>) -> Result<(), Stop> {
    session.may_change_properties(&exchange.path)?;
    match (exchange.kind()?, exchange.endpoint) {
        (Some(Kind::Binary), None) => {
            Err(Problem::bad_request("a binary's properties are at its fcr:metadata").into())
        }
        (Some(Kind::Container), Some(_)) => Err(no_description().into()),
        _ => Ok(()),
    }
}
