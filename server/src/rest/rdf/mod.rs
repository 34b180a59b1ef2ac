//! RDF in requests and responses.

mod html;
mod read;
mod size;
mod turtle;
mod write;

use axum::http::{HeaderMap, StatusCode};
use doorward_delegate::repository::ResourcePath;
use doorward_delegate::repository::oxrdf::Triple;
use oxrdfio::{JsonLdProfileSet, RdfFormat};

pub(super) use self::read::{read, work};
pub(super) use self::write::Writer;
use super::headers::accept;
use super::urls::Urls;
use crate::http::Problem;

/// Each media type in which RDF is written, the default first, and whether a body of that type is RDF.
const MEDIA_TYPES: [(&str, Option<Syntax>, bool); 9] = [
    ("text/turtle", Some(Syntax::Turtle), true),
    ("application/ld+json", Some(Syntax::JsonLd), true),
    ("application/n-triples", Some(Syntax::NTriples), true),
    ("application/rdf+xml", Some(Syntax::RdfXml), true),
    ("text/n3", Some(Syntax::Turtle), true),
    ("text/rdf+n3", Some(Syntax::Turtle), true),
    ("application/x-turtle", Some(Syntax::Turtle), true),
    ("text/plain", Some(Syntax::NTriples), false),
    ("text/html", None, false),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Syntax {
    Turtle,
    NTriples,
    JsonLd,
    RdfXml,
}

impl Syntax {
    /// The syntax of a body, if it is RDF.
    pub(super) fn of(media_type: &str) -> Option<Self> {
        MEDIA_TYPES.iter().find(|&&(name, _, is_read)| is_read && name == media_type)?.1
    }

    fn format(self) -> RdfFormat {
        match self {
            Self::Turtle => RdfFormat::Turtle,
            Self::NTriples => RdfFormat::NTriples,
            Self::JsonLd => RdfFormat::JsonLd { profile: JsonLdProfileSet::empty() },
            Self::RdfXml => RdfFormat::RdfXml,
        }
    }
}

pub(super) fn readable_types() -> String {
    let readable = MEDIA_TYPES.iter().filter(|(.., is_read)| *is_read);
    readable.map(|(name, ..)| *name).collect::<Vec<_>>().join(",")
}

pub(super) fn not_rdf() -> Problem {
    Problem::new(
        StatusCode::UNSUPPORTED_MEDIA_TYPE,
        format!("only RDF can go there: {}", readable_types()),
    )
}

/// One of the media types in which RDF is written.
#[derive(Clone, Copy, Debug)]
pub(super) struct Offer(usize);

impl Offer {
    pub(super) fn negotiate(headers: &HeaderMap) -> Result<Self, Problem> {
        accept::choose(headers, &MEDIA_TYPES.map(|(name, ..)| name)).map(Self)
    }

    /// Starts a document about `path`. Some syntax may be unable to express what users have `stated`,
    /// and that must be known before the response begins.
    pub(super) fn writer<I: Iterator<Item = Triple>>(
        self,
        path: &ResourcePath,
        urls: &Urls,
        stated: impl FnOnce() -> I,
    ) -> Result<Writer, Problem> {
        let syntax = MEDIA_TYPES[self.0].1;
        if syntax == Some(Syntax::RdfXml) && !write::fit_in_xml(stated(), urls) {
            let message = "RDF/XML cannot express one of its predicates or characters; ask for another syntax";
            return Err(Problem::new(StatusCode::NOT_ACCEPTABLE, message));
        }
        Writer::new(syntax, path).map_err(Problem::internal)
    }

    pub(super) fn content_type(self) -> String {
        let name = MEDIA_TYPES[self.0].0;
        [name, if name.starts_with("text/") { ";charset=utf-8" } else { "" }].concat()
    }
}
