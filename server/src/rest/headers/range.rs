//! `Range` (RFC 9110, section 14).

use std::ops::Range;

use axum::http::header::{CONTENT_RANGE, RANGE};
use axum::http::{HeaderMap, StatusCode};
use http_range_header::{RangeInvalid, RangeUnsatisfiableError, parse_range_header};

use crate::http::Problem;

/// The bytes asked for. None is all of them: a server may pass over a header that it does not
/// understand, or that asks for several ranges.
pub(in crate::rest) fn requested(
    headers: &HeaderMap,
    size: u64,
) -> Result<Option<Range<u64>>, Problem> {
    let Some(header) = headers.get(RANGE).and_then(|header| header.to_str().ok()) else {
        return Ok(None);
    };
    let satisfiable = match parse_range_header(header) {
        Ok(asked) if asked.len() == 1 => asked.validate(size).unwrap_or_default().pop(),
        Err(RangeUnsatisfiableError::Invalid(RangeInvalid::Reversed)) if !header.contains(',') => {
            None
        }
        _ => return Ok(None),
    };
    satisfiable.map(|range| Some(*range.start()..range.end() + 1)).ok_or_else(|| {
        let message = format!("the range lies outside the content's {size} bytes");
        Problem::new(StatusCode::RANGE_NOT_SATISFIABLE, message)
            .with(CONTENT_RANGE, format!("bytes */{size}"))
    })
}
