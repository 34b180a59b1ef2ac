//! A resource's properties and children, as a response.

use std::hash::BuildHasher;
use std::sync::{Arc, LazyLock};

use axum::body::Body;
use axum::http::header::{ALLOW, CACHE_CONTROL, CONTENT_TYPE, LINK, VARY};
use axum::http::{HeaderMap, HeaderName};
use axum::response::Response;
use doorward_delegate::Description;
use doorward_delegate::repository::ResourcePath;
use doorward_delegate::repository::oxrdf::{NamedNode, Triple};
use doorward_delegate::repository::vocabulary::CONTAINS;
use futures_util::{StreamExt, stream};

use super::exchange::{Exchange, Stop};
use super::headers::conditions::{Conditions, Validators};
use super::headers::prefer::Prefer;
use super::headers::{REVALIDATE, append, append_fixed, append_types};
use super::rdf::{self, Offer, Writer};
use super::update::SPARQL_UPDATE;
use super::urls::Urls;
use super::{CONTAINER_METHODS, DESCRIPTION_METHODS};
use crate::http::Problem;
use crate::load::{Hold, holding};

/// Room for all the headers of a response, so that their map never grows.
const HEADERS: usize = 16;

/// So much of a description is written at a time.
const PIECE_BYTES: usize = 256 << 10;

const ACCEPT_PATCH: HeaderName = HeaderName::from_static("accept-patch");
const ACCEPT_POST: HeaderName = HeaderName::from_static("accept-post");

static POSTED_TYPES: LazyLock<String> =
    LazyLock::new(|| format!("{},{SPARQL_UPDATE},*/*", rdf::readable_types()));

/// Room in the caller's lane for so many bytes.
pub(super) struct Room(pub(super) u64, pub(super) Hold);

pub(super) enum Rendered {
    Ready(Response),
    /// The caller's other responses take the room that this one needs, which is so many bytes.
    NeedsRoom(u64),
}

/// The description as its caller may see it, in the form that they ask for. `room` is what has been
/// waited for since an earlier try.
pub(super) fn respond(
    exchange: &Exchange,
    description: &Description,
    room: Option<Room>,
) -> Result<Rendered, Stop> {
    let (offer, prefer) = (Offer::negotiate(exchange.headers())?, Prefer::of(exchange.headers()));
    // Only the names are held, since each child's path would repeat its parent's.
    let mut children = String::new();
    if prefer.children {
        description.each_child(|child| children.extend([child.name(), "/"]))?;
    }
    let version = description.version();
    let mut validators = Validators::weak(&version);
    // A change of roles can alter a listing and leave its container as it was.
    if !children.is_empty() {
        validators = validators.marked(&children);
    }
    if description.is_partial() {
        let seen = description.managed_triples().into_iter().chain(description.stream_triples());
        let hasher = foldhash::quality::FixedState::default();
        validators = validators.marked(seen.fold(0, |mark, next| hasher.hash_one((mark, next))));
    }
    if let Some(unchanged) = Conditions(exchange.headers()).settle_read(|| validators.clone())? {
        return Ok(Rendered::Ready(unchanged));
    }

    // The largest triple can be most of what is stored, and several times that once it is escaped.
    let held = (children.capacity() + 4 * description.stored_bytes()) as u64;
    let needed = held + 2 * PIECE_BYTES as u64;
    let mut room = room.filter(|Room(bytes, _)| *bytes >= needed).map(|Room(_, hold)| hold);
    let mut has_room = || {
        room = room.take().or_else(|| exchange.lane().try_to_stream(needed));
        room.is_some()
    };
    if held > PIECE_BYTES as u64 && !has_room() {
        return Ok(Rendered::NeedsRoom(needed));
    }
    let managed = || description.managed_triples().into_iter().filter(|_| prefer.managed);
    let stated = || managed().chain(description.stream_triples());
    let writer = offer.writer(&exchange.path, &exchange.urls, stated)?;
    let managed: Vec<_> = managed().collect();
    let triples = (managed.into_iter().chain(containment(exchange.path.clone(), children)))
        .chain(description.stream_triples());
    let body = match (Document { writer, triples }).piece(&exchange.urls)? {
        (whole, None) => whole.into(),
        (_, Some(_)) if !has_room() => return Ok(Rendered::NeedsRoom(needed)),
        (first, Some(rest)) => holding(streamed(exchange, first, rest), room),
    };

    let mut headers = HeaderMap::with_capacity(HEADERS);
    append(&mut headers, CONTENT_TYPE, offer.content_type());
    validators.write(&mut headers);
    append_fixed(&mut headers, CACHE_CONTROL, REVALIDATE);
    append_fixed(&mut headers, VARY, "Accept, Prefer");
    if let Some(applied) = prefer.applied {
        append_fixed(&mut headers, HeaderName::from_static("preference-applied"), applied);
    }
    advertise(exchange, description.is_binary(), &mut headers);
    let mut response = Response::new(body);
    *response.headers_mut() = headers;
    Ok(Rendered::Ready(response))
}

/// The `ldp:contains` of `parent` for each of `names`, which each end in a slash.
fn containment(parent: ResourcePath, names: String) -> impl Iterator<Item = Triple> {
    let (node, mut start) = (|path: &ResourcePath| NamedNode::new_unchecked(path.to_iri()), 0);
    std::iter::from_fn(move || {
        let (name, _) = names.get(start..)?.split_once('/')?;
        start += name.len() + 1;
        Some(parent.child(name).ok().map(|child| {
            Triple::new(node(&parent), NamedNode::new_unchecked(CONTAINS), node(&child))
        }))
    })
    .flatten()
}

/// What is left to write of a description.
struct Document<I> {
    writer: Writer,
    triples: I,
}

impl<I: Iterator<Item = Triple>> Document<I> {
    /// The next piece, and the rest if there is any.
    fn piece(mut self, urls: &Urls) -> Result<(Vec<u8>, Option<Self>), Problem> {
        for triple in self.triples.by_ref() {
            if self.writer.push(triple, urls).map_err(Problem::internal)? >= PIECE_BYTES {
                return Ok((self.writer.take(), Some(self)));
            }
        }
        Ok((self.writer.finish().map_err(Problem::internal)?, None))
    }
}

/// A long description is written as the client takes it, each piece in the caller's lane, so it needs
/// neither a thread nor memory in proportion to its length.
fn streamed(
    exchange: &Exchange,
    first: Vec<u8>,
    rest: Document<impl Iterator<Item = Triple> + Send + 'static>,
) -> Body {
    let (lane, urls) = (exchange.lane(), Arc::new(exchange.urls.clone()));
    let later = stream::try_unfold(Some(rest), move |rest| {
        let (lane, urls) = (lane.clone(), Arc::clone(&urls));
        async move {
            let Some(rest) = rest else { return Ok(None) };
            lane.run(move |_| rest.piece(&urls)).await.map(Some).map_err(|problem| problem.message)
        }
    });
    Body::from_stream(stream::iter([Ok(first)]).chain(later))
}

/// Says what kind of resource it is, and what it takes.
pub(super) fn advertise(exchange: &Exchange, is_binary: bool, headers: &mut HeaderMap) {
    append_fixed(headers, ACCEPT_PATCH, SPARQL_UPDATE);
    if is_binary {
        append_fixed(headers, ALLOW, DESCRIPTION_METHODS);
        append_types!(headers, "Resource", "RDFSource");
        let binary = exchange.urls.of(&exchange.path);
        append(headers, LINK, format!(r#"<{binary}>; rel="describes""#));
    } else {
        append_fixed(headers, ALLOW, CONTAINER_METHODS);
        append_types!(headers, "Resource", "Container", "BasicContainer");
        append_fixed(headers, ACCEPT_POST, &POSTED_TYPES);
    }
}
