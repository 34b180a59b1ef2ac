//! The `turtle` key: as people write it, and as an export holds it.
//!
//! An export must give back exactly what was stored. Resolving an absolute IRI against a base can
//! rewrite it, and a stored term need not be valid, so an export is read without a base or checks.

use std::borrow::Cow;

use oxiri::Iri;
use oxrdf::{Literal, LiteralRef, NamedNode, NamedOrBlankNode, Term, Triple};
use oxttl::TurtleParser;

use crate::rdf::rebase;
use crate::rdf::{RdfError, check_turtle, read_turtle};
use crate::vocabulary::REPOSITORY;
use crate::{Properties, ResourcePath};

/// An export names a resource in full, which reads better, while its IRI is no longer than this and
/// all its repeats come to no more than that. Otherwise it writes `<>`.
const SHORT_IRI_BYTES: usize = 256;
const REPEATED_BYTES: u64 = 1 << 20;

/// `info:fedora/a` has no authority, so `</b>` would not resolve against it to `info:fedora/b`. IRIs
/// are resolved under this origin and moved back. It is random, so that no text can state it.
fn origin() -> String {
    format!("doorward://{:032x}", rand::random::<u128>())
}

/// The triples that someone wrote about the resource at `path`.
pub(super) fn read_written(text: &str, path: &ResourcePath) -> Result<Vec<Triple>, RdfError> {
    if text.is_empty() {
        return Ok(Vec::new());
    }
    let origin = origin();
    let triples = read_turtle(text, &format!("{origin}{}", path.to_url_path()))?;
    Ok(triples.into_iter().map(|triple| move_back(triple, &origin)).collect())
}

/// Streams the triples of an export. `<>` and `<#x>` stay as they are, so nothing is multiplied.
pub(super) fn read_exported<'a>(
    text: &'a str,
    path: &ResourcePath,
) -> Result<impl Iterator<Item = Result<Triple, RdfError>> + use<'a>, RdfError> {
    check_turtle(text, "")?;
    let origin = origin();
    let base = Iri::parse_unchecked(format!("{origin}{}", path.to_url_path()));
    Ok(TurtleParser::new().lenient().for_slice(text).map(move |triple| {
        let mut triple = triple.map_err(RdfError::new)?;
        // Only someone who edited the export can have put any other relative IRI there.
        let resolve = |node: &mut NamedNode| {
            if !has_scheme(node.as_str()) {
                let resolved = base.resolve(node.as_str()).map_err(RdfError::new)?;
                *node = NamedNode::new_unchecked(resolved.into_inner());
            }
            Ok(())
        };
        let is_own = |node: &NamedNode| matches!(node.as_str().bytes().next(), None | Some(b'#'));
        if let NamedOrBlankNode::NamedNode(subject) = &mut triple.subject
            && !is_own(subject)
        {
            resolve(subject)?;
        }
        resolve(&mut triple.predicate)?;
        match &mut triple.object {
            Term::NamedNode(object) if !is_own(object) => resolve(object)?,
            Term::Literal(literal) if !has_scheme(literal.datatype().as_str()) => {
                let mut datatype = literal.datatype().into_owned();
                resolve(&mut datatype)?;
                *literal = Literal::new_typed_literal(literal.value(), datatype);
            }
            _ => {}
        }
        Ok(move_back(triple, &origin))
    }))
}

fn has_scheme(iri: &str) -> bool {
    iri.find([':', '/', '?', '#']).is_some_and(|at| at > 0 && iri[at..].starts_with(':'))
}

fn move_back(triple: Triple, origin: &str) -> Triple {
    let mut triple = rebase(triple, origin, REPOSITORY);
    if let Term::Literal(literal) = &mut triple.object
        && let Some(path) = literal.datatype().as_str().strip_prefix(origin)
    {
        let datatype = NamedNode::new_unchecked([REPOSITORY, path].concat());
        *literal = Literal::new_typed_literal(literal.value(), datatype);
    }
    triple
}

/// One line for each triple, made as it is asked for.
pub(super) fn lines(properties: &Properties, path: &ResourcePath) -> impl Iterator<Item = String> {
    let length = path.iri_len();
    let in_full =
        length <= SHORT_IRI_BYTES && length as u64 * properties.own_mentions() <= REPEATED_BYTES;
    let triples = properties.clone().named(if in_full { path.to_iri() } else { String::new() });
    triples.map(|Triple { subject, predicate, object }| {
        let [subject, predicate, object] = [subject.into(), predicate.into(), object].map(term);
        format!("{subject} {predicate} {object} .\n")
    })
}

fn term(term: Term) -> String {
    match term {
        Term::NamedNode(node) => format!("<{}>", escaped(node.as_str())),
        Term::Literal(literal)
            if let Cow::Owned(datatype) = escaped(literal.datatype().as_str()) =>
        {
            format!("{}^^<{datatype}>", LiteralRef::new_simple_literal(literal.value()))
        }
        other => other.to_string(),
    }
}

/// No valid IRI has these, but a stored one that did would end early and state further triples.
fn escaped(iri: &str) -> Cow<'_, str> {
    match iri.contains(['\\', '>']) {
        true => iri.replace('\\', "\\u005C").replace('>', "\\u003E").into(),
        false => iri.into(),
    }
}
