//! A binary's content, as a response.

use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::sync::Arc;

use axum::body::{Body, Bytes};
use axum::http::header::{
    ACCEPT_RANGES, ALLOW, CACHE_CONTROL, CONTENT_DISPOSITION, CONTENT_LENGTH, CONTENT_RANGE,
    CONTENT_TYPE, LINK,
};
use axum::http::{HeaderMap, Method, StatusCode};
use axum::response::{IntoResponse, Response};
use doorward_delegate::Download;
use doorward_delegate::repository::{Binary, Endpoint};
use futures_util::stream;

use super::BINARY_METHODS;

use super::exchange::Exchange;
use super::headers::conditions::{Conditions, Validators};
use super::headers::{REVALIDATE, accept, append, append_types, disposition, range};
use crate::http::Problem;
use crate::load::{Lane, holding};

const CHUNK_BYTES: u64 = 256 << 10;

pub(super) async fn respond(exchange: &Exchange, download: Download) -> Result<Response, Problem> {
    let Download { binary, version, .. } = &download;
    let (size, conditions) = (binary.content.size(), Conditions(exchange.headers()));
    accept::choose(exchange.headers(), &[binary.mime_type.essence()])?;
    if let Some(unchanged) = conditions.settle_read(|| Validators::strong(version))? {
        return Ok(unchanged);
    }
    let is_get = exchange.head.method == Method::GET;
    let range = match is_get && conditions.allow_range(version) {
        true => range::requested(exchange.headers(), size)?,
        false => None,
    };
    let mut headers = describe(exchange, &download);
    let status = if range.is_some() { StatusCode::PARTIAL_CONTENT } else { StatusCode::OK };
    if let Some(Range { start, end }) = range {
        append(&mut headers, CONTENT_RANGE, format!("bytes {start}-{}/{size}", end - 1));
    }
    let range = range.unwrap_or(0..size);
    append(&mut headers, CONTENT_LENGTH, range.end - range.start);
    let body = if is_get {
        stream(exchange.lane(), Arc::clone(binary), range).await?
    } else {
        Body::empty()
    };
    Ok((status, headers, body).into_response())
}

/// A thread is taken only while a chunk is read, so a slow client holds none.
async fn stream(lane: Lane, binary: Arc<Binary>, range: Range<u64>) -> Result<Body, Problem> {
    let length = range.end - range.start;
    let open = move || {
        let mut reader = binary.content.open()?;
        reader.seek(SeekFrom::Start(range.start))?;
        io::Result::Ok(reader.take(length))
    };
    if length <= CHUNK_BYTES {
        let read = move || next_chunk(&mut open()?);
        return lane.on_disk(move || read().map(Body::from).map_err(Problem::content)).await;
    }
    // One chunk is on its way while the next is read.
    let room = lane.stream(2 * CHUNK_BYTES).await?;
    let reader = lane.on_disk(move || open().map_err(Problem::content)).await?;
    let chunks = stream::try_unfold((reader, lane), |(mut reader, lane)| async move {
        if reader.limit() == 0 {
            return Ok(None);
        }
        let read = move || Ok((next_chunk(&mut reader).map_err(Problem::content)?, reader));
        let (chunk, reader) = lane.on_disk(read).await.map_err(|problem| problem.message)?;
        Ok::<_, String>(Some((chunk, (reader, lane))))
    });
    Ok(holding(Body::from_stream(chunks), room))
}

fn next_chunk(reader: &mut io::Take<impl Read>) -> io::Result<Bytes> {
    let mut chunk = vec![0; reader.limit().min(CHUNK_BYTES) as usize];
    reader.read_exact(&mut chunk).map(|()| chunk.into())
}

fn describe(exchange: &Exchange, Download { binary, version, .. }: &Download) -> HeaderMap {
    let mut headers = HeaderMap::new();
    append(&mut headers, CONTENT_TYPE, binary.mime_type.as_str());
    let name = binary.file_name.as_deref().unwrap_or_default();
    append(&mut headers, CONTENT_DISPOSITION, disposition::attachment(name, binary.content.size()));
    Validators::strong(version).write(&mut headers);
    append(&mut headers, CACHE_CONTROL, REVALIDATE);
    advertise(exchange, &mut headers);
    headers
}

/// Says what kind of resource it is, and what it takes.
pub(super) fn advertise(exchange: &Exchange, headers: &mut HeaderMap) {
    append(headers, ALLOW, BINARY_METHODS);
    append(headers, ACCEPT_RANGES, "bytes");
    append_types!(headers, "Resource", "NonRDFSource");
    let description = exchange.urls.endpoint(&exchange.path, Endpoint::Metadata);
    append(headers, LINK, format!(r#"<{description}>; rel="describedby""#));
}
