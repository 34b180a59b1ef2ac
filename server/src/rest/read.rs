//! GET, HEAD and OPTIONS.

use std::sync::{Arc, Mutex};

use axum::http::HeaderMap;
use axum::http::header::LINK;
use axum::response::{IntoResponse, Response};
use doorward_delegate::repository::ResourcePath;
use doorward_delegate::{Representation, Session};

use super::description::{Rendered, Room};
use super::exchange::{Exchange, no_description};
use super::headers::append;
use super::{content, description};
use crate::http::Problem;

pub(super) async fn get(exchange: &Arc<Exchange>) -> Result<Response, Problem> {
    let mut room = None;
    loop {
        let (found, link) = find(exchange, room.take()).await?;
        let mut response = match found {
            Found::Content(download) => content::respond(exchange, download).await?,
            Found::Description(Rendered::Ready(response)) => response,
            // It is read afresh after the wait, which so holds no memory. The spare half covers growth.
            Found::Description(Rendered::NeedsRoom(bytes)) => {
                let bytes = bytes + bytes / 2;
                room = Some(Room(bytes, exchange.lane().stream(bytes).await?));
                continue;
            }
        };
        link.into_iter().for_each(|link| append(response.headers_mut(), LINK, link));
        return Ok(response);
    }
}

/// What is at the path, and the link to its ACL.
async fn find(
    exchange: &Arc<Exchange>,
    room: Option<Room>,
) -> Result<(Found, Option<String>), Problem> {
    let (has_waited, room) = (room.is_some(), Mutex::new(room));
    let work = move |exchange: &Exchange, session: Session<'_>| {
        let room = room.lock().ok().and_then(|mut room| room.take());
        let found = match exchange.endpoint {
            None => session.read(&exchange.path)?,
            Some(_) => Representation::Container(session.describe(&exchange.path)?),
        };
        Ok(match found {
            Representation::Binary(download) => {
                let link = acl_link(exchange, download.acl.as_ref());
                (Found::Content(download), link)
            }
            Representation::Container(found)
                if exchange.endpoint.is_some() && !found.is_binary() =>
            {
                return Err(no_description().into());
            }
            Representation::Container(found) => (
                Found::Description(description::respond(exchange, &found, room)?),
                acl_link(exchange, found.acl()),
            ),
            _ => return Err(no_description().into()),
        })
    };
    if has_waited { exchange.read_slowly(work).await } else { exchange.read(work).await }
}

fn acl_link(exchange: &Exchange, acl: Option<&ResourcePath>) -> Option<String> {
    Some(format!(r#"<{}>; rel="acl""#, exchange.urls.of(acl?)))
}

enum Found {
    Content(doorward_delegate::Download),
    Description(Rendered),
}

pub(super) async fn options(exchange: &Arc<Exchange>) -> Result<Response, Problem> {
    let found = exchange.read(|exchange, session| {
        let found = session.describe(&exchange.path)?;
        Ok((found.is_binary(), acl_link(exchange, found.acl())))
    });
    let ((is_binary, link), mut headers) = (found.await?, HeaderMap::new());
    link.into_iter().for_each(|link| append(&mut headers, LINK, link));
    match (is_binary, exchange.endpoint) {
        (true, None) => content::advertise(exchange, &mut headers),
        (false, Some(_)) => return Err(no_description()),
        (is_binary, _) => description::advertise(exchange, is_binary, &mut headers),
    }
    Ok(headers.into_response())
}
