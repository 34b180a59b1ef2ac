//! Writing triples as clients see them, a piece at a time.

use std::io::{self, Write};
use std::sync::{Arc, Mutex, PoisonError};

use doorward_delegate::repository::ResourcePath;
use doorward_delegate::repository::oxrdf::Triple;
use oxrdfio::{RdfSerializer, WriterQuadSerializer};

use super::turtle::PREFIXES;
use super::{Syntax, html, turtle};
use crate::rest::urls::Urls;

/// How many triples are checked as one document.
const CHECKED_TOGETHER: usize = 64;

/// A document in the making.
pub(in crate::rest) enum Writer {
    Turtle(turtle::Writer),
    Page(html::Page),
    /// With whether it is XML.
    Other(Box<WriterQuadSerializer<Buffer>>, Buffer, bool),
}

/// The serializer gives its output back only at the end, so it writes to a buffer that is shared.
#[derive(Clone, Default)]
pub(in crate::rest) struct Buffer(Arc<Mutex<Vec<u8>>>);

impl Buffer {
    fn with<T>(&self, use_it: impl FnOnce(&mut Vec<u8>) -> T) -> T {
        use_it(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }

    fn take(&self, is_xml: bool) -> Vec<u8> {
        let bytes = self.with(std::mem::take);
        // A parser would turn a bare carriage return into a line feed.
        match is_xml && bytes.contains(&b'\r') {
            true => bytes.split(|&byte| byte == b'\r').collect::<Vec<_>>().join(&b"&#13;"[..]),
            false => bytes,
        }
    }
}

impl Write for Buffer {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.with(|all| all.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Writer {
    /// A document about `path`. No syntax stands for a page.
    pub(super) fn new(syntax: Option<Syntax>, path: &ResourcePath) -> io::Result<Self> {
        let syntax = match syntax {
            None => return Ok(Self::Page(html::Page::new(path))),
            Some(Syntax::Turtle) => return Ok(Self::Turtle(turtle::Writer::new())),
            Some(other) => other,
        };
        let (mut serializer, buffer) =
            (RdfSerializer::from_format(syntax.format()), Buffer::default());
        // Without a context, JSON-LD is in expanded form, as Fedora's is.
        for (prefix, iri) in PREFIXES.into_iter().filter(|_| syntax != Syntax::JsonLd) {
            serializer = serializer.with_prefix(prefix, iri).map_err(io::Error::other)?;
        }
        let serializer = Box::new(serializer.for_writer(buffer.clone()));
        Ok(Self::Other(serializer, buffer, syntax == Syntax::RdfXml))
    }

    /// Adds one of the repository's triples, and tells how many bytes are ready to be taken.
    pub(in crate::rest) fn push(&mut self, triple: Triple, urls: &Urls) -> io::Result<usize> {
        Ok(match self {
            Self::Turtle(writer) => writer.push(triple, urls).len(),
            Self::Page(page) => page.push(urls.outward(triple), urls).len(),
            Self::Other(serializer, buffer, _) => {
                serializer.serialize_triple(&urls.outward(triple))?;
                buffer.with(|all| all.len())
            }
        })
    }

    /// What has been written since the last call.
    pub(in crate::rest) fn take(&mut self) -> Vec<u8> {
        match self {
            Self::Turtle(turtle::Writer { out, .. }) | Self::Page(html::Page { out, .. }) => {
                std::mem::take(out).into_bytes()
            }
            Self::Other(_, buffer, is_xml) => buffer.take(*is_xml),
        }
    }

    /// The rest of the document.
    pub(in crate::rest) fn finish(self) -> io::Result<Vec<u8>> {
        Ok(match self {
            Self::Turtle(writer) => writer.finish().into_bytes(),
            Self::Page(page) => page.finish().into_bytes(),
            Self::Other(serializer, _, is_xml) => serializer.finish()?.take(is_xml),
        })
    }
}

/// Whether RDF/XML can express `triples`. Its serializer writes control characters, and predicates
/// that end in no XML name, as they are.
pub(super) fn fit_in_xml(triples: impl Iterator<Item = Triple>, urls: &Urls) -> bool {
    let mut triples = triples.peekable();
    let mut some_fit = || {
        let mut writer = Writer::new(Some(Syntax::RdfXml), &ResourcePath::root()).ok()?;
        for triple in triples.by_ref().take(CHECKED_TOGETHER) {
            writer.push(triple, urls).ok()?;
        }
        doorward_xml::parse(&String::from_utf8(writer.finish().ok()?).ok()?).ok()?;
        Some(triples.peek().is_some())
    };
    loop {
        match some_fit() {
            Some(true) => {}
            end => return end.is_some(),
        }
    }
}
