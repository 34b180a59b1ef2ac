//! Reading a body of RDF. No parser here is given a way to fetch anything.
//!
//! Turtle is read as a stream. The parsers of JSON-LD and RDF/XML hold whole documents and go over
//! parts of them many times, so all but small ones are read in a worker.

use std::borrow::Cow;
use std::io;
use std::time::Duration;

use doorward_delegate::Error;
use doorward_delegate::repository::ResourcePath;
use doorward_delegate::repository::oxrdf::Triple;
use doorward_delegate::repository::rdf::{check_turtle, gather, weight};
use doorward_delegate::repository::vocabulary::is_managed;
use oxrdfio::{RdfParser, RdfSyntaxError};

use super::{Syntax, size};
use crate::rest::exchange::Exchange;
use crate::rest::headers::prefer::Prefer;
use crate::rest::worker::{self, Channel, Job, Refusal};
use crate::text;

/// A document is small if it is no longer than this, and its parser holds no more than the next.
const SMALL_BYTES: usize = 32 << 10;
const SLIGHT_BYTES: usize = 16 << 20;

type Failure = Box<dyn std::error::Error>;

/// The triples of a body for the resource at `path`, as the repository has them.
pub(in crate::rest) fn read(
    syntax: Syntax,
    body: &[u8],
    exchange: &Exchange,
    path: &ResourcePath,
) -> Result<Vec<Triple>, Error> {
    let (base, lenient) = (exchange.urls.of(path), Prefer::of(exchange.headers()).lenient);
    let triples = if body.trim_ascii().is_empty() {
        Vec::new()
    } else {
        read_within_limits(syntax, body, &base, exchange)?
    };
    let kept = triples.into_iter().filter(|triple| !(lenient && is_managed(triple)));
    Ok(kept.map(|triple| exchange.urls.inward(triple)).collect())
}

fn read_within_limits(
    syntax: Syntax,
    body: &[u8],
    base: &str,
    exchange: &Exchange,
) -> Result<Vec<Triple>, Error> {
    let check = || Document::check(syntax, body, base).map_err(|cause| bad(syntax, cause));
    if body.len() <= SMALL_BYTES || matches!(syntax, Syntax::Turtle | Syntax::NTriples) {
        let document = check()?;
        if document.needs.memory <= SLIGHT_BYTES {
            return document.gather(exchange);
        }
    }
    let triples = exchange.as_large(|| match worker::are_allowed() {
        true => in_worker(syntax, body, base, exchange.limits().update),
        false => check()?.gather(exchange),
    })?;
    exchange.reserve(triples.iter().map(weight).sum())?;
    Ok(triples)
}

/// The server's side of [`work`]. A long body gets more than `time`.
fn in_worker(
    syntax: Syntax,
    body: &[u8],
    base: &str,
    time: Duration,
) -> Result<Vec<Triple>, Error> {
    let time = time.saturating_add(Duration::from_secs((body.len() >> 20) as u64));
    let triples = worker::converse(Job::Rdf, time, |worker| {
        [syntax.format().media_type(), base].into_iter().try_for_each(|text| worker.send(text))?;
        worker.send(body)?;
        worker.triples()
    });
    triples?.ok_or_else(|| {
        Error::Invalid(format!("reading the document ran past the limit of {} s", time.as_secs()))
    })
}

/// A worker takes a media type, a base and a document, and gives its triples.
pub(in crate::rest) fn work(server: &mut Channel<'_>) -> io::Result<()> {
    let syntax = Syntax::of(&server.text()?).ok_or(io::ErrorKind::InvalidData)?;
    let (base, body) = (server.text()?, server.body()?);
    match Document::check(syntax, &body, &base) {
        Ok(document) => {
            server.send_triples(document.triples().map(|it| it.map_err(|cause| bad(syntax, cause))))
        }
        Err(cause) => server.send_refusal(&bad(syntax, cause)),
    }
}

fn bad(syntax: Syntax, cause: impl std::fmt::Display) -> Refusal {
    Refusal::Invalid(format!("bad {}: {cause}", syntax.format().name()))
}

/// A text that has passed the checks on size.
struct Document<'a> {
    syntax: Syntax,
    text: Cow<'a, str>,
    parser: RdfParser,
    needs: size::Needs,
}

impl<'a> Document<'a> {
    fn check(syntax: Syntax, body: &'a [u8], base: &str) -> Result<Self, Failure> {
        let (text, needs) = match syntax {
            Syntax::RdfXml => plain_xml(body, base)?,
            Syntax::JsonLd => {
                let text = text::decode(body)?;
                let needs = size::check_json(&serde_json::from_str(&text)?, base)?;
                (text, needs)
            }
            Syntax::Turtle | Syntax::NTriples => {
                let text = text::decode(body)?;
                let memory = check_turtle(&text, base)?;
                (text, size::Needs { memory, stack: 0 })
            }
        };
        // Fedora's clients write `<>` in N-Triples too, which only Turtle allows.
        let format = if syntax == Syntax::NTriples { Syntax::Turtle } else { syntax }.format();
        let parser = RdfParser::from_format(format).with_base_iri(base)?;
        Ok(Self { syntax, text, parser: parser.without_named_graphs().rename_blank_nodes(), needs })
    }

    fn triples(&self) -> impl Iterator<Item = Result<Triple, RdfSyntaxError>> {
        self.parser.clone().for_slice(self.text.as_bytes()).map(|quad| quad.map(Triple::from))
    }

    fn gather(&self, exchange: &Exchange) -> Result<Vec<Triple>, Error> {
        let (mut bytes, mut reserved) = (0, Ok(()));
        let afforded = self.triples().take_while(|triple| {
            bytes += triple.as_ref().map_or(0, weight);
            reserved = exchange.reserve(bytes);
            reserved.is_ok()
        });
        let triples = stacker::maybe_grow(self.needs.stack, self.needs.stack, || gather(afforded));
        reserved?;
        Ok(triples.map_err(|cause| bad(self.syntax, cause))?)
    }
}

/// The RDF/XML parser knows only UTF-8 and expands entities without bound, so ours goes first.
fn plain_xml(body: &[u8], base: &str) -> Result<(Cow<'static, str>, size::Needs), Failure> {
    let (text, mut plain) = (doorward_xml::decode(body)?, String::new());
    let document = doorward_xml::parse(&text)?;
    let needs = size::check_xml(document.root_element(), base)?;
    doorward_xml::write_node(&mut plain, document.root_element());
    Ok((plain.into(), needs))
}
