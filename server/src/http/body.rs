//! Request bodies, within the limits on size and time.

use std::time::Duration;

use axum::body::{Body, Bytes, HttpBody};
use axum::http::header::CONTENT_TYPE;
use axum::http::{HeaderMap, StatusCode};
use http_body_util::BodyExt;
use tokio::time::timeout;

use super::Problem;
use crate::config::Limits;
use crate::load::{Lane, SMALL_BYTES, UNCOUNTED_BYTES, bytes_holding};

/// How long a small body may lag behind its head before it is counted.
const PROMPT: Duration = Duration::from_millis(100);

/// The `Content-Type` in lower case, without its parameters.
pub(crate) fn media_type(headers: &HeaderMap) -> Option<String> {
    let value = String::from_utf8_lossy(headers.get(CONTENT_TYPE)?.as_bytes());
    let essence = value.split(';').next()?.trim();
    (!essence.is_empty()).then(|| essence.to_ascii_lowercase())
}

/// A body that is read piece by piece.
pub(crate) struct Chunks {
    body: Body,
    limit: u64,
    received: u64,
    idle: Duration,
}

impl Chunks {
    pub(crate) fn new(body: Body, limit: u64, limits: &Limits) -> Self {
        Self { body, limit, received: 0, idle: limits.idle }
    }

    pub(crate) async fn next(&mut self) -> Result<Option<Bytes>, Problem> {
        loop {
            // Counting what is announced refuses a large body before any of it is sent.
            if self.received.saturating_add(self.body.size_hint().lower()) > self.limit {
                let message = format!("the body is larger than the limit of {} bytes", self.limit);
                return Err(Problem::new(StatusCode::PAYLOAD_TOO_LARGE, message));
            }
            let frame = timeout(self.idle, self.body.frame()).await.map_err(|_| late(self.idle))?;
            let Some(frame) = frame else { return Ok(None) };
            let frame =
                frame.map_err(|e| Problem::bad_request(format!("the body broke off: {e}")))?;
            if let Ok(chunk) = frame.into_data() {
                self.received += chunk.len() as u64;
                if self.received <= self.limit {
                    return Ok(Some(chunk));
                }
            }
        }
    }
}

/// Reads a whole body into memory, once there is room for it in the caller's `lane`.
pub(crate) async fn read(
    body: Body,
    limits: &Limits,
    lane: impl FnOnce() -> Lane,
) -> Result<Bytes, Problem> {
    let (most, announced) = (limits.body_bytes as u64, body.size_hint().exact());
    let mut chunks = Chunks::new(body, most, limits);
    let mut early = None;
    // A small body usually comes with its head. One that must be waited for keeps a connection busy,
    // and so counts among its caller's requests.
    if announced.is_some_and(|bytes| bytes <= SMALL_BYTES || bytes > most)
        && let Ok(first) = timeout(PROMPT, chunks.next()).await
    {
        match first? {
            Some(part) if !chunks.body.is_end_stream() => early = Some(part),
            whole => return Ok(whole.unwrap_or_default()),
        }
    }
    // A body of unknown length is taken to be small until it proves otherwise.
    let (lane, mut expected) = (lane(), announced.unwrap_or(UNCOUNTED_BYTES));
    let mut room = lane.receive(expected).await?;
    let whole = async {
        let mut whole = Vec::with_capacity(announced.unwrap_or_default() as usize);
        whole.extend_from_slice(&early.unwrap_or_default());
        while let Some(chunk) = chunks.next().await? {
            if (whole.len() + chunk.len()) as u64 > expected {
                (room, expected) = (lane.receive(most).await?, most);
            }
            whole.extend_from_slice(&chunk);
        }
        Ok(bytes_holding(whole.into(), room))
    };
    timeout(limits.request, whole).await.map_err(|_| late(limits.request))?
}

fn late(limit: Duration) -> Problem {
    let message = format!("the body did not arrive within the limit of {} s", limit.as_secs());
    Problem::new(StatusCode::REQUEST_TIMEOUT, message)
}
