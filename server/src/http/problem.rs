//! An answer that is not a success.

use std::fmt::Display;
use std::io::{self, ErrorKind};

use axum::http::header::{CONTENT_TYPE, RETRY_AFTER, WWW_AUTHENTICATE};
use axum::http::{HeaderName, HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use doorward_delegate::{Exceeded, repository};

/// A status, and its cause as one plain text.
#[derive(Debug)]
pub(crate) struct Problem {
    pub(crate) status: StatusCode,
    pub(crate) message: String,
    headers: Vec<(HeaderName, HeaderValue)>,
}

impl Problem {
    pub(crate) fn new(status: StatusCode, message: impl Display) -> Self {
        Self { status, message: message.to_string(), headers: Vec::new() }
    }

    pub(crate) fn bad_request(message: impl Display) -> Self {
        Self::new(StatusCode::BAD_REQUEST, message)
    }

    /// 401, with a challenge for HTTP Basic.
    pub(crate) fn unauthorized(message: impl Display) -> Self {
        Self::new(StatusCode::UNAUTHORIZED, message)
            .with(WWW_AUTHENTICATE, r#"Basic realm="fcrepo", charset="UTF-8""#)
    }

    /// 500. The cause may name files or resources, so only the server's log gets it.
    pub(crate) fn internal(cause: impl Display) -> Self {
        tracing::error!("{:?}", cause.to_string());
        Self::new(StatusCode::INTERNAL_SERVER_ERROR, "the server failed; its log has the cause")
    }

    /// 503, for what will pass.
    pub(crate) fn unavailable(message: impl Display) -> Self {
        Self::new(StatusCode::SERVICE_UNAVAILABLE, message).with(RETRY_AFTER, "1")
    }

    /// The request cost more than it may, and would again.
    pub(crate) fn exceeded(bound: Exceeded) -> Self {
        let (status, advice) = match bound {
            Exceeded::Growth(_) => {
                (StatusCode::INSUFFICIENT_STORAGE, "delete something, or raise `growth_bytes`")
            }
            Exceeded::Copies(_) => {
                (StatusCode::UNPROCESSABLE_ENTITY, "copy in parts, or raise `copy_resources`")
            }
            _ => (StatusCode::UNPROCESSABLE_ENTITY, "ask for less at once"),
        };
        Self::new(status, format!("{bound}; {advice}"))
    }

    /// A failure of the repository's store. Only the server's log gets the cause.
    pub(crate) fn store(error: &repository::Error) -> Self {
        match error {
            repository::Error::Unavailable(_) => Self::storage(ErrorKind::NotConnected, error),
            repository::Error::Io { cause, .. } => Self::storage(cause.kind(), error),
            _ => Self::internal(error),
        }
    }

    /// The same, while content is read or written.
    pub(crate) fn content(cause: io::Error) -> Self {
        Self::storage(cause.kind(), format!("cannot read or store content: {cause}"))
    }

    fn storage(kind: ErrorKind, cause: impl Display) -> Self {
        let logged = Self::internal(cause);
        match kind {
            ErrorKind::NotConnected => {
                Self::unavailable("the repository's database is unavailable")
            }
            ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::FileTooLarge => {
                Self::new(StatusCode::INSUFFICIENT_STORAGE, "the repository's disk is full")
            }
            _ => logged,
        }
    }

    /// Adds a header, if `value` can be one.
    pub(crate) fn with(mut self, name: HeaderName, value: impl TryInto<HeaderValue>) -> Self {
        self.headers.extend(value.try_into().ok().map(|value| (name, value)));
        self
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let plain = [(CONTENT_TYPE, HeaderValue::from_static("text/plain; charset=utf-8"))];
        let mut response = (self.status, plain, self.message + "\n").into_response();
        for (name, value) in self.headers {
            response.headers_mut().append(name, value);
        }
        response
    }
}
