//! Changing the properties of what exists: PATCH, and PUT of `fcr:metadata`.

use std::sync::Arc;

use axum::body::Body;
use axum::http::{HeaderName, StatusCode};
use axum::response::Response;
use doorward_delegate::repository::oxrdf::Triple;
use doorward_delegate::{Action, Session};

use super::exchange::{Exchange, Kind, Stop, no_description};
use super::rdf::{self, Syntax};
use super::update::{SPARQL_UPDATE, Update};
use crate::http::Problem;
use crate::http::body::media_type;

pub(super) async fn patch(exchange: &Arc<Exchange>, body: Body) -> Result<Response, Problem> {
    exchange.check(|exchange, session| properties(exchange, session).map(drop)).await?;
    if media_type(exchange.headers()).as_deref() != Some(SPARQL_UPDATE) {
        return Err(Problem::new(
            StatusCode::UNSUPPORTED_MEDIA_TYPE,
            format!("a PATCH must be {SPARQL_UPDATE}"),
        )
        .with(HeaderName::from_static("accept-patch"), SPARQL_UPDATE));
    }
    let text = exchange.body(body).await?;
    // The update runs ahead of the write, so that other writers do not wait for it.
    let turn = Arc::clone(&exchange.rest.updates).acquire_owned().await;
    let ahead = exchange.check(move |exchange, session| {
        let _turn = turn;
        let update = Update::new(&text, exchange, &exchange.path)?;
        if update.reads_triples() {
            // Its outcome, or an error that quotes a triple, would show what it matched.
            exchange.demand(session, Action::Read)?;
        }
        let before = properties(exchange, session)?;
        Ok((update.apply(before.clone())?, before, update))
    });
    let (after, before, update) = ahead.await?;
    let write = exchange.write(move |exchange, session| {
        let written = session.update_properties(&exchange.path, |now| {
            if now == before { Ok(after) } else { update.apply(now) }
        })?;
        Ok(exchange.written(&written, Some(Kind::Container)))
    });
    write.await
}

pub(super) async fn put_description(
    exchange: &Arc<Exchange>,
    body: Body,
) -> Result<Response, Problem> {
    exchange.check(|exchange, session| properties(exchange, session).map(drop)).await?;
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

/// The target's triples, if the caller may change them and has addressed them rightly.
fn properties(exchange: &Exchange, session: Session<'_>) -> Result<Vec<Triple>, Stop> {
    let triples = session.properties_to_update(&exchange.path)?;
    match (exchange.kind()?, exchange.endpoint) {
        (Some(Kind::Binary), None) => {
            Err(Problem::bad_request("a binary's properties are at its fcr:metadata").into())
        }
        (Some(Kind::Container), Some(_)) => Err(no_description().into()),
        _ => Ok(triples),
    }
}
