//! From triples to the statements that [`Properties`] holds.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::collections::HashSet;

use oxrdf::vocab::{rdf, xsd};
use oxrdf::{BlankNode, Literal, NamedNodeRef, NamedOrBlankNode, Term, Triple};
use percent_encoding::{CONTROLS, utf8_percent_encode};

use super::properties::{IRI, LANGUAGE, OWN, STRING, Statement, TYPED, split_fragment};
use crate::{Properties, ResourcePath, TripleError, canonical_iri};

/// Where triples come from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Source {
    /// Someone states them now, so they must be valid RDF.
    Writer,
    /// They were stored, so they are taken as they are. `<>` and `<#x>` stand for the resource.
    Export,
}

/// Gathers the triples of one resource, one at a time.
pub(super) struct Packer<'a> {
    path: &'a ResourcePath,
    own: String,
    source: Source,
    /// What is stored already may stay though it is not valid RDF, or it would block every update.
    old: &'a Properties,
    old_statements: OnceCell<HashSet<Statement<'a>>>,
    statements: Vec<String>,
    bytes: usize,
}

impl<'a> Packer<'a> {
    pub(super) fn new(path: &'a ResourcePath, old: &'a Properties, source: Source) -> Self {
        let (own, old_statements) = (path.to_iri(), OnceCell::new());
        Self { path, own, source, old, old_statements, statements: Vec::new(), bytes: 0 }
    }

    /// The empty text if `iri` is the resource in any spelling, or `#x` for a hash URI of it.
    pub(super) fn own_fragment<'i>(&self, iri: &'i str) -> Option<&'i str> {
        let (resource, fragment) = split_fragment(iri);
        let is_own = resource == self.own
            || (resource.is_empty() && self.source == Source::Export)
            || ResourcePath::from_iri(resource).is_ok_and(|path| path == *self.path);
        is_own.then_some(fragment)
    }

    /// Blank nodes become hash URIs.
    pub(super) fn add(&mut self, triple: &Triple) -> Result<(), TripleError> {
        let fragment: Cow<'_, str> = match &triple.subject {
            NamedOrBlankNode::BlankNode(node) => skolemize(node).into(),
            NamedOrBlankNode::NamedNode(node) => (self.own_fragment(node.as_str()))
                .ok_or_else(|| TripleError::ForeignSubject(node.as_str().to_owned()))?
                .into(),
        };
        let (kind, tag, value): (_, Cow<'_, str>, Cow<'_, str>) = match &triple.object {
            Term::BlankNode(node) => (OWN, "".into(), skolemize(node).into()),
            Term::NamedNode(node) => match self.own_fragment(node.as_str()) {
                Some(fragment) => (OWN, "".into(), fragment.into()),
                None => (IRI, "".into(), canonical_iri(node.as_str())),
            },
            Term::Literal(literal) => match (literal.language(), literal.datatype()) {
                // Turtle's reader gives tags in lower case, and their case means nothing.
                (Some(tag), _) => {
                    (LANGUAGE, tag.to_ascii_lowercase().into(), literal.value().into())
                }
                (None, xsd::STRING) => (STRING, "".into(), literal.value().into()),
                (None, datatype) => (TYPED, datatype.as_str().into(), literal.value().into()),
            },
        };
        let predicate = triple.predicate.as_str();
        let statement =
            Statement { fragment: &fragment, predicate, kind, tag: &tag, value: &value };
        // Terms that no parser has checked could otherwise forge further statements.
        if let Some(field) = [&*fragment, predicate, &tag].into_iter().find(|it| it.contains(' ')) {
            return Err(TripleError::Iri(field.to_owned()));
        }
        if self.source == Source::Writer
            && let Err(error) = check(&statement)
            && !self
                .old_statements
                .get_or_init(|| self.old.statements().collect())
                .contains(&statement)
        {
            return Err(error);
        }
        let statement = statement.to_string();
        self.bytes += statement.len();
        if self.bytes > Properties::MAX_BYTES {
            return Err(TripleError::TooLarge);
        }
        self.statements.push(statement);
        Ok(())
    }

    pub(super) fn finish(self) -> Properties {
        Properties::from_statements(self.statements)
    }
}

/// Refuses what a client's RDF parser would, since one such triple spoils the whole description.
fn check(statement: &Statement<'_>) -> Result<(), TripleError> {
    let iri =
        |text: &str| NamedNodeRef::new(text).map(drop).map_err(|_| TripleError::Iri(text.into()));
    let hash =
        |text: &str| if is_fragment(text) { Ok(()) } else { Err(TripleError::Iri(text.into())) };
    let Statement { fragment, predicate, kind, tag, value } = *statement;
    hash(fragment).and(iri(predicate))?;
    match kind {
        OWN => hash(value),
        IRI => iri(value),
        LANGUAGE => Literal::new_language_tagged_literal("", tag)
            .map(drop)
            .map_err(|_| TripleError::Language(tag.into())),
        TYPED if tag == rdf::LANG_STRING.as_str() => Err(TripleError::Language(String::new())),
        TYPED => iri(tag),
        _ => Ok(()),
    }
}

fn is_fragment(text: &str) -> bool {
    text.is_empty() || oxiri::IriRef::parse(text).is_ok()
}

/// A label can hold characters that an IRI cannot. It holds no `%`, so escapes keep labels apart.
fn skolemize(node: &BlankNode) -> String {
    let fragment = format!("#genid-{}", node.as_str());
    match fragment.is_ascii() || is_fragment(&fragment) {
        true => fragment,
        false => utf8_percent_encode(&fragment, CONTROLS).to_string(),
    }
}
