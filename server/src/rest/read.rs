//! GET, HEAD and OPTIONS.

use std::sync::Arc;

use axum::http::HeaderMap;
use axum::http::header::LINK;
use axum::response::{IntoResponse, Response};
use doorward_delegate::Representation;
use doorward_delegate::repository::ResourcePath;

use super::exchange::{Exchange, no_description};
use super::headers::append;
use super::{content, description};
use crate::http::Problem;

pub(super) async fn get(exchange: &Arc<Exchange>) -> Result<Response, Problem> {
    let found = exchange.read(|exchange, session| {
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
                Found::Description(description::respond(exchange, &found)?),
                acl_link(exchange, found.acl()),
            ),
            _ => return Err(no_description().into()),
        })
    });
    let (found, link) = found.await?;
    let mut response = match found {
        Found::Content(download) => content::respond(exchange, download).await?,
        Found::Description(response) => response,
    };
    link.into_iter().for_each(|link| append(response.headers_mut(), LINK, link));
    Ok(response)
}

fn acl_link(exchange: &Exchange, acl: Option<&ResourcePath>) -> Option<String> {
    Some(format!(r#"<{}>; rel="acl""#, exchange.urls.of(acl?)))
}

enum Found {
    Content(doorward_delegate::Download),
    Description(Response),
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
