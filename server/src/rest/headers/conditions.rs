//! Entity tags and conditional requests (RFC 9110, section 13).

use std::hash::{BuildHasher, Hash};
use std::time::{Duration, SystemTime};

use axum::http::header::{CACHE_CONTROL, ETAG, IF_MATCH, IF_NONE_MATCH, IF_RANGE};
use axum::http::{HeaderMap, HeaderName, StatusCode};
use axum::response::{IntoResponse, Response};
use doorward_delegate::Version;
use headers::{Header, HeaderMapExt, IfModifiedSince, IfRange, IfUnmodifiedSince, LastModified};

use super::{REVALIDATE, append, split, texts};
use crate::http::Problem;

/// Stands between a version and the mark of the children that a caller sees.
const LISTING: char = '+';

/// The end of the year 9999, which is as far as an HTTP date goes.
const LAST_SECOND: i64 = 253_402_300_799;

/// What a response can be recognized by.
#[derive(Clone)]
pub(in crate::rest) struct Validators {
    tag: String,
    is_weak: bool,
    modified: SystemTime,
}

impl Validators {
    /// For a binary's content.
    pub(in crate::rest) fn strong(version: &Version) -> Self {
        let seconds = version.modified.timestamp().clamp(0, LAST_SECOND).unsigned_abs();
        let modified = SystemTime::UNIX_EPOCH + Duration::from_secs(seconds);
        Self { tag: version.tag.clone(), is_weak: false, modified }
    }

    /// For RDF.
    pub(in crate::rest) fn weak(version: &Version) -> Self {
        Self { is_weak: true, ..Self::strong(version) }
    }

    /// Sets the tag apart from that of a caller who sees something else of the same version.
    pub(in crate::rest) fn marked(self, seen: impl Hash) -> Self {
        let mark = foldhash::quality::FixedState::default().hash_one(seen);
        Self { tag: format!("{}{LISTING}{mark:x}", self.tag), ..self }
    }

    pub(in crate::rest) fn write(&self, headers: &mut HeaderMap) {
        append(headers, ETAG, format!("{}\"{}\"", if self.is_weak { "W/" } else { "" }, self.tag));
        headers.typed_insert(LastModified::from(self.modified));
    }

    /// Whether `tag` came from this version, whoever saw it.
    fn is_version(&self, tag: &str) -> bool {
        tag.split(LISTING).next() == self.tag.split(LISTING).next()
    }
}

/// The conditions among a request's headers.
#[derive(Clone, Copy)]
pub(in crate::rest) struct Conditions<'h>(pub(in crate::rest) &'h HeaderMap);

impl Conditions<'_> {
    /// 304 or 412, if the conditions call for one.
    pub(in crate::rest) fn settle_read(
        self,
        validators: impl FnOnce() -> Validators,
    ) -> Result<Option<Response>, Problem> {
        if !self.0.keys().any(|name| name.as_str().starts_with("if-")) {
            return Ok(None);
        }
        let current = validators();
        if !self.is_as_expected(Some(&current)) {
            return Err(Problem::new(
                StatusCode::PRECONDITION_FAILED,
                "the precondition does not hold",
            ));
        }
        let is_unchanged = self
            .lists(IF_NONE_MATCH, |tag| tag == "*" || tag == current.tag)
            .or_else(|| Some(!self.first::<IfModifiedSince>()?.is_modified(current.modified)));
        Ok((is_unchanged == Some(true)).then(|| {
            let mut response =
                (StatusCode::NOT_MODIFIED, [(CACHE_CONTROL, REVALIDATE)]).into_response();
            current.write(response.headers_mut());
            response
        }))
    }

    pub(in crate::rest) fn allow_write(self, version: Option<&Version>) -> bool {
        let current = version.map(Validators::strong);
        self.is_as_expected(current.as_ref())
            && self.names(IF_NONE_MATCH, current.as_ref()) != Some(true)
    }

    pub(in crate::rest) fn allow_range(self, version: &Version) -> bool {
        if !self.0.contains_key(IF_RANGE) {
            return true;
        }
        // Not `IfRange::is_modified`, which lets a later date pass where section 13.1.5 asks for the same one.
        let current = Validators::strong(version);
        self.first::<IfRange>().is_some_and(|asked| {
            let tag = format!("\"{}\"", current.tag).parse();
            asked == IfRange::date(current.modified)
                || tag.is_ok_and(|tag| asked == IfRange::etag(tag))
        })
    }

    fn is_as_expected(self, current: Option<&Validators>) -> bool {
        let is_unmodified =
            || Some(self.first::<IfUnmodifiedSince>()?.precondition_passes(current?.modified));
        self.names(IF_MATCH, current).or_else(is_unmodified).unwrap_or(true)
    }

    fn names(self, header: HeaderName, current: Option<&Validators>) -> Option<bool> {
        self.lists(header, |tag| {
            current.is_some_and(|current| tag == "*" || current.is_version(tag))
        })
    }

    /// None without the header. Fedora's clients send the tags of RDF with `W/` and without.
    /// `headers::IfMatch` refuses a weak or a bare tag, and does not show the tags that it holds.
    fn lists(self, header: HeaderName, is_current: impl Fn(&str) -> bool) -> Option<bool> {
        self.0.get(&header)?;
        let is_current = |tag: &str| is_current(tag.trim_start_matches("W/").trim_matches('"'));
        Some(texts(self.0, header).any(|list| split(&list, &[',']).any(is_current)))
    }

    /// A header's first value, so that repeating a condition does not lift it.
    fn first<H: Header>(self) -> Option<H> {
        H::decode(&mut self.0.get(H::name()).into_iter()).ok()
    }
}
