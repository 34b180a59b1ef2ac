//! `/pdp`: XACML requests in XML and JSON by the REST profile, and in SAML over SOAP.

mod media;
mod saml;
mod soap;

use std::sync::Arc;

use axum::Router;
use axum::body::Body;
use axum::extract::{self, State};
use axum::http::header::{CACHE_CONTROL, CONTENT_TYPE, VARY};
use axum::http::request::Parts;
use axum::http::{HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use axum::routing::post;
use doorward_engine::{Format, Request};

use self::media::{Accepted, Sent, Syntax};
use crate::http::Problem;
use crate::service::{Reading, Round, Service};
use crate::text;

/// Implementations use the first name for the link to a PDP; the profile's 1.1 has the second.
const RELATIONS: [&str; 2] = [
    "http://docs.oasis-open.org/ns/xacml/relation/pdp",
    "http://docs.oasis-open.org/xacml/ns/relation/pdp",
];

/// The most bytes of a request whose marks are not counted.
const SHORT_BYTES: usize = 8 << 10;
/// What a byte counts for at most, which is when it opens a tag.
const MOST_PER_BYTE: u64 = 328;

pub(crate) fn routes(service: &Arc<Service>) -> Router {
    Router::new().route("/pdp", post(decide).get(entry_point)).with_state(Arc::clone(service))
}

async fn decide(
    State(service): State<Arc<Service>>,
    request: extract::Request,
) -> Result<Response, Problem> {
    let (head, content) = request.into_parts();
    let asker = service.admit(&head).await?;
    let (sent, accepted) = (Sent::of(&head.headers)?, Accepted::of(&head.headers));
    service.answer(asker, content, move |round, bytes| answer(round, sent, &accepted, bytes)).await
}

fn answer(
    round: &mut Round<'_>,
    sent: Sent,
    accepted: &Accepted,
    bytes: &[u8],
) -> Result<Response, Problem> {
    round.hold(memory_to_read(bytes))?;
    let transcoded = sent.transcode(bytes)?;
    let read = transcoded.as_deref().map_or_else(|| Request::parse(bytes), Request::parse_str);
    let format = read.as_ref().map_or_else(|error| error.format(), Request::format);
    if read.is_err() && format != Format::Json && sent.syntax != Some(Syntax::Json) {
        let text = transcoded.map_or_else(|| doorward_xml::decode(bytes), Ok);
        if let Some(answer) = soap::answer(round, sent.syntax, text) {
            return answer;
        }
    }
    let own = match (sent.syntax, format) {
        (Some(Syntax::Json), _) => Format::Json,
        (Some(_), Format::Json) => Format::default(),
        _ => format,
    };
    let (written, media_type) = accepted.choose(own)?;
    let (status, response) = match &read {
        Ok(_) if own != format => {
            return Err(Problem::bad_request(
                "the body is not in the syntax that Content-Type names",
            ));
        }
        Ok(request) => (StatusCode::OK, round.evaluate(request, Reading::Xacml)),
        Err(error) => (StatusCode::BAD_REQUEST, error.clone().into()),
    };
    let mut text = String::with_capacity(256);
    response.write(written, &mut text);
    Ok(reply(status, media_type, text))
}

/// A request is parsed, and then copied for its decisions or out of its envelope.
fn memory_to_read(body: &[u8]) -> u64 {
    // Counting would take a tenth of an ordinary request's instructions. Short XML needs little
    // whatever its marks, unless it declares entities, which takes a `!` or an ISO-2022-JP escape.
    let is_short_xml = body.len() <= SHORT_BYTES && !text::is_json(body);
    if is_short_xml && memchr::memchr2(b'!', 0x1B, body).is_none() {
        return body.len() as u64 * MOST_PER_BYTE;
    }
    counted_memory(body)
}

fn counted_memory(body: &[u8]) -> u64 {
    // In JSON, XML can hide from a count of marks in Base64 `Content`, or behind escapes of ASCII.
    let hides_xml = text::is_json(body) && {
        let narrow = doorward_xml::narrowed(body);
        let hides = |it: &[u8]| {
            it == b"\"Content\"" || matches!(it, [b'\\', b'u', b'0', b'0', b'2'..=b'7', ..])
        };
        narrow.windows(9).any(hides)
    };
    let hidden = if hides_xml { body.len() as u64 * doorward_xml::DENSEST } else { 0 };
    text::memory_to_parse(body, 2) as u64 + hidden
}

/// A decision holds for the moment at which it was made, so no cache may keep it.
pub(crate) fn reply(status: StatusCode, media_type: &'static str, text: String) -> Response {
    let mut response = Response::new(Body::from(text));
    *response.status_mut() = status;
    response.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static(media_type));
    response.headers_mut().insert(CACHE_CONTROL, HeaderValue::from_static("no-store"));
    response
}

/// The REST profile's home document, which links to the PDP.
async fn entry_point(
    State(service): State<Arc<Service>>,
    head: Parts,
) -> Result<Response, Problem> {
    let url = format!("{}/pdp", service.shared.base_url(&head)?);
    let offers = ["application/xml", "application/json-home", "application/json"];
    let media_type = Accepted::of(&head.headers).best(offers, |offer| offer);
    let text = match media_type.filter(|chosen| chosen.contains("json")) {
        Some(_) => {
            let links = RELATIONS.map(|name| (name.to_owned(), serde_json::json!({ "href": url })));
            serde_json::json!({ "resources": serde_json::Map::from_iter(links) }).to_string()
        }
        None => {
            let mut href = String::new();
            doorward_xml::escape_attribute(&mut href, &url);
            let links = RELATIONS.map(|name| {
                format!(r#"<resource rel="{name}"><atom:link href="{href}"/></resource>"#)
            });
            format!(
                "<resources xmlns=\"http://ietf.org/ns/home-documents\" \
                 xmlns:atom=\"http://www.w3.org/2005/Atom\">{}</resources>",
                links.concat()
            )
        }
    };
    Ok(([(CONTENT_TYPE, media_type.unwrap_or(offers[0])), (VARY, "Accept")], text).into_response())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_request_that_is_not_counted_is_not_underestimated() {
        let entity = "<!DOCTYPE a [<!ENTITY e '<b/>'>]><a>&e;</a>";
        let wide = entity.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let runs = (0..=u8::MAX).map(|byte| [vec![b'<'], vec![byte; SHORT_BYTES - 1]].concat());
        for body in runs.chain([entity.into(), wide, vec![b'{'; 100]]) {
            assert!(memory_to_read(&body) >= counted_memory(&body), "{:?}", &body[..2]);
        }
    }
}
