//! PUT and POST.

use std::sync::Arc;

use axum::body::Body;
use axum::response::Response;
use doorward_delegate::repository::ResourcePath;
use doorward_delegate::{Conflict, Error, Session, Written};
use percent_encoding::percent_decode;

use super::exchange::{Exchange, Kind};
use super::payload::Payload;
use crate::http::Problem;

pub(super) async fn put(exchange: &Arc<Exchange>, body: Body) -> Result<Response, Problem> {
    let replaced = exchange.check(|exchange, session| {
        session.may_put(&exchange.path)?;
        Ok(exchange.kind()?)
    });
    let payload = Payload::receive(exchange, body, replaced.await?).await?;
    let write = exchange.write(move |exchange, session| {
        let (path, body) = (&exchange.path, payload.at(exchange, &exchange.path)?);
        let written = match payload {
            // These must not wipe a container that someone else has made in the meantime.
            Payload::Nothing | Payload::Update(_) => session.create(path, body),
            _ => session.put(path, body),
        };
        Ok(exchange.written(&written?, Some(payload.kind())))
    });
    write.await
}

/// Where a POST is to create its resource.
enum Place {
    /// At the request's own path, which is free, or where a slug of several segments leads.
    Exactly(ResourcePath),
    Child(ResourcePath),
}

pub(super) async fn post(exchange: &Arc<Exchange>, body: Body) -> Result<Response, Problem> {
    let place = exchange.check(|exchange, session| Ok(place(exchange, session)?)).await?;
    let payload = Payload::receive(exchange, body, None).await?;
    let write = exchange.write(move |exchange, session| {
        let written = create(exchange, session, &place, &payload)?;
        Ok(exchange.written(&written, Some(payload.kind())))
    });
    write.await
}

fn place(exchange: &Exchange, session: Session<'_>) -> Result<Place, Error> {
    let (parent, kind) = (&exchange.path, exchange.kind()?);
    if kind.is_none() {
        return session.may_put(parent).map(|()| Place::Exactly(parent.clone()));
    }
    let slug = exchange.headers().get("slug");
    let slug = slug.and_then(|slug| percent_decode(slug.as_bytes()).decode_utf8().ok());
    let slug = slug.as_deref().map(|slug| slug.trim_matches('/'));
    let child = session.may_create_child(parent, slug)?;
    let segments = slug.filter(|slug| slug.contains('/') && kind == Some(Kind::Container));
    let deeper = segments.and_then(|slug| {
        slug.split('/').try_fold(parent.clone(), |path, name| path.child(name)).ok()
    });
    Ok(deeper.map_or(Place::Child(child), Place::Exactly))
}

/// A place that turns out to be taken gives way to a minted name.
fn create(
    exchange: &Exchange,
    session: Session<'_>,
    place: &Place,
    payload: &Payload,
) -> Result<Written, Error> {
    let (Place::Exactly(planned) | Place::Child(planned)) = place;
    let child = |slug| session.add_child(&exchange.path, slug, |path| payload.at(exchange, path));
    match place {
        Place::Child(_) => child(Some(planned.name())),
        Place::Exactly(_) => match session.create(planned, payload.at(exchange, planned)?) {
            Err(
                Error::Conflict(Conflict::Exists | Conflict::NotAContainer) | Error::Gone { .. },
            ) if exchange.kind()?.is_some() => child(None),
            written => written,
        },
    }
}
