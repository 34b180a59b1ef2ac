//! Requests: which format a text is in, and which reader takes it.

mod json;
mod json_shapes;
mod plain;
mod xml;

pub(crate) use self::xml::attributes;
use crate::xml::is_space;
use crate::{Format, Request, RequestError, XacmlVersion, limits};

pub(crate) fn request(bytes: &[u8]) -> Result<Request, RequestError> {
    let refuse = |message| {
        let head = String::from_utf8_lossy(&bytes[..bytes.len().min(4096)]).replace('\0', "");
        RequestError::new(apparent_format(&head), message)
    };
    if bytes.len() > limits::REQUEST_BYTES {
        return Err(refuse(too_large()));
    }
    request_text(&crate::xml::decode(bytes).map_err(|error| refuse(error.to_string()))?)
}

pub(crate) fn request_text(text: &str) -> Result<Request, RequestError> {
    let text = &*crate::xml::tidy(text);
    let read = if text.len() > limits::REQUEST_BYTES {
        Err(too_large())
    } else if let Some(request) = plain::read(text) {
        return Ok(request);
    } else if is_json(text) {
        json::read(text)
    } else {
        xml::read(text)
    };
    read.map_err(|message| RequestError::new(apparent_format(text), message))
}

fn too_large() -> String {
    format!("the request is past the limit of {} MiB", limits::REQUEST_BYTES >> 20)
}

fn is_json(text: &str) -> bool {
    text.trim_start_matches(|c| is_space(c) || matches!(c, '\u{feff}' | '\u{fffd}'))
        .starts_with(['{', '['])
}

/// The format in which to tell a client that its request is unreadable: that of the first XACML
/// namespace in it, or else 2.0.
fn apparent_format(text: &str) -> Format {
    if is_json(text) {
        return Format::Json;
    }
    let named = XacmlVersion::ALL
        .into_iter()
        .filter_map(|version| Some((text.find(version.context_namespace())?, version)));
    Format::Xml(named.min().map_or(XacmlVersion::V2, |(_, version)| version))
}
