//! The body of a PUT or POST: what it makes, and taking it in.

use std::io::Write;

use axum::body::{Body, Bytes, HttpBody};
use axum::http::StatusCode;
use axum::http::header::{CONTENT_TYPE, LINK};
use doorward_delegate as guard;
use doorward_delegate::repository::{Binary, MimeType, Resource, ResourcePath, Upload};

use super::exchange::{Exchange, Kind};
use super::headers::digest::ExpectedDigests;
use super::headers::{disposition, texts};
use super::rdf::{self, Syntax};
use super::update::{SPARQL_UPDATE, Update};
use crate::http::Problem;
use crate::http::body::{Chunks, media_type};

/// So much content is gathered before it is handed to the disk.
const BATCH_BYTES: usize = 256 << 10;

/// A body that has arrived. RDF is still text, since its base depends on where it goes.
pub(super) enum Payload {
    Nothing,
    Rdf(Syntax, Bytes),
    Update(Update),
    Content(Binary),
}

impl Payload {
    /// `replaced` is what the body is to replace. The caller is known to be authorized.
    pub(super) async fn receive(
        exchange: &Exchange,
        body: Body,
        replaced: Option<Kind>,
    ) -> Result<Self, Problem> {
        let (headers, limits) = (exchange.headers(), exchange.limits());
        let media_type = media_type(headers);
        // Fedora would keep a link to the content. Storing the empty body would look like success.
        if media_type.as_deref() == Some("message/external-body") {
            let reason = "external content is not supported; upload the content itself";
            return Err(Problem::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, reason));
        }
        let is_file = replaced == Some(Kind::Binary)
            || disposition::is_attachment(headers)
            || texts(headers, LINK)
                .any(|link| link.contains("<http://www.w3.org/ns/ldp#NonRDFSource>"));
        if let Some(media_type) = media_type.as_deref().filter(|_| !is_file) {
            if let Some(syntax) = Syntax::of(media_type) {
                return Ok(Self::Rdf(syntax, exchange.body(body).await?));
            }
            if media_type == SPARQL_UPDATE && replaced.is_none() {
                return Ok(Self::Update(Update::new(exchange.body(body).await?, limits)));
            }
        }
        let lane = exchange.lane();
        let gathered = body.size_hint().exact().unwrap_or(u64::MAX).min(2 * BATCH_BYTES as u64);
        let _room = lane.receive(gathered).await?;
        let mut chunks = Chunks::new(body, limits.binary_bytes, limits);
        let mut first = None;
        if media_type.is_none() && !is_file {
            first = chunks.next().await?;
            match (&first, replaced) {
                (Some(_), _) => {}
                (None, None) => return Ok(Self::Nothing),
                (None, Some(_)) => {
                    return Err(Problem::new(
                        StatusCode::CONFLICT,
                        "a container already exists there",
                    ));
                }
            }
        }
        match replaced {
            Some(Kind::Container) => Err(rdf::not_rdf()),
            _ => upload(exchange, first, chunks).await.map(Self::Content),
        }
    }

    pub(super) fn kind(&self) -> Kind {
        if matches!(self, Self::Content(_)) { Kind::Binary } else { Kind::Container }
    }

    /// What it makes at `path`.
    pub(super) fn at(
        &self,
        exchange: &Exchange,
        path: &ResourcePath,
    ) -> Result<guard::Body, guard::Error> {
        let triples = match self {
            Self::Content(binary) => return Ok(guard::Body::Binary(binary.clone())),
            Self::Nothing => Vec::new(),
            Self::Update(update) if update.is_empty() => Vec::new(),
            Self::Rdf(syntax, text) => rdf::read(*syntax, text, exchange, path)?,
            Self::Update(update) => {
                let types = Resource::container().managed_triples(path);
                update.apply(exchange, path, types, &|| Ok(()))?
            }
        };
        Ok(guard::Body::Triples(triples))
    }
}

async fn upload(
    exchange: &Exchange,
    first: Option<Bytes>,
    mut chunks: Chunks,
) -> Result<Binary, Problem> {
    let headers = exchange.headers();
    let mime_type = match texts(headers, CONTENT_TYPE).find(|text| !text.is_empty()) {
        Some(text) => text.parse().map_err(Problem::bad_request)?,
        None => MimeType::default(),
    };
    let expected = ExpectedDigests::of(headers)?;
    let (guard, lane) = (exchange.rest.guard.clone(), exchange.lane());
    let upload = lane.on_disk(move || guard.upload().map_err(Problem::content)).await?;
    let mut sink = Sink { upload, expected, batch: first.map(Vec::from).unwrap_or_default() };
    while let Some(chunk) = chunks.next().await? {
        sink.batch.extend_from_slice(&chunk);
        if sink.batch.len() >= BATCH_BYTES {
            sink = lane.on_disk(move || sink.drain().map(|()| sink)).await?;
        }
    }
    let content = lane.on_disk(move || {
        sink.drain()?;
        let content = sink.upload.finish().map_err(Problem::content)?;
        sink.expected.check(&content).map(|()| content)
    });
    let mut binary = Binary::new(content.await?, mime_type);
    binary.file_name = disposition::file_name(headers);
    Ok(binary)
}

struct Sink {
    upload: Upload,
    expected: ExpectedDigests,
    batch: Vec<u8>,
}

impl Sink {
    fn drain(&mut self) -> Result<(), Problem> {
        self.expected.update(&self.batch);
        self.upload.write_all(&self.batch).map_err(Problem::content)?;
        self.batch.clear();
        Ok(())
    }
}
