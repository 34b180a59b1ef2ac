//! A resource as RDF: the triples that users may edit, and those that the repository manages.

use std::borrow::{Borrow, Cow};
use std::sync::Arc;

use chrono::SecondsFormat;
use oxrdf::vocab::xsd;
use oxrdf::{Literal, NamedNode, NamedOrBlankNode, Term, Triple};

use super::packer::{Packer, Source};
use super::size::{MAX_TEXT_BYTES, MAX_WRITTEN_BYTES, TRIPLE_BYTES};
use crate::vocabulary::{self as v, is_managed};
use crate::{Properties, Resource, ResourcePath, Stamp};

const MANAGED: &[&str] = &[
    v::CREATED,
    v::CREATED_BY,
    v::LAST_MODIFIED,
    v::LAST_MODIFIED_BY,
    v::HAS_PARENT,
    v::HAS_SIZE,
    v::HAS_DIGEST,
];

/// Predicates that users may edit, but that live in fields of their own.
const EDITABLE: &[&str] = &[v::POLICY, v::HAS_MIME_TYPE, v::FILE_NAME];

/// Why triples cannot describe a resource.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum TripleError {
    /// A triple is about something else.
    #[error("<{0}> is neither this resource nor one of its hash URIs, so it cannot be a subject")]
    ForeignSubject(String),
    /// A triple is one that only the repository may state.
    #[error("the repository manages this triple, so it cannot be added or removed: {0}")]
    Managed(String),
    /// A single-valued property has several values.
    #[error("<{0}> can have only one value")]
    SeveralValues(&'static str),
    /// The `policy` property is not a link from the resource to another in the repository.
    #[error("the policy property must link the resource itself to a binary in the repository")]
    Policy,
    /// A binary's MIME type or file name is malformed.
    #[error("{value} is not a valid value for <{predicate}>")]
    #[non_exhaustive]
    Value {
        /// The property.
        predicate: &'static str,
        /// The object, as N-Triples.
        value: String,
    },
    /// An IRI is malformed.
    #[error("{0:?} is not an IRI")]
    Iri(String),
    /// The triples are past [`Properties::MAX_BYTES`].
    #[error("a resource may have at most {} bytes of triples", Properties::MAX_BYTES)]
    TooLarge,
    /// The triples are too many for the length of the resource's path.
    #[error(
        "with its IRI written out in each, the triples of a resource may take at most {} MiB, and {} MiB with {TRIPLE_BYTES} bytes more for each",
        MAX_TEXT_BYTES >> 20,
        MAX_WRITTEN_BYTES >> 20
    )]
    TooLargeWrittenOut,
    /// A literal's language tag is malformed, or is missing from an `rdf:langString`.
    #[error("an rdf:langString needs a language tag such as en-GB, and {0:?} is none")]
    Language(String),
}

impl Resource {
    /// The triples that users may edit: properties, the policy link, MIME type and file name.
    pub fn triples(&self, path: &ResourcePath) -> Vec<Triple> {
        self.properties.triples(path).chain(self.derived_triples(path, EDITABLE)).collect()
    }

    /// The triples that the repository states, apart from `ldp:contains`.
    pub fn managed_triples(&self, path: &ResourcePath) -> Vec<Triple> {
        let own = iri(path.to_iri());
        let typed = |class: &&str| Triple::new(own.clone(), iri(v::TYPE), iri(*class));
        self.built_in_types().iter().map(typed).chain(self.derived_triples(path, MANAGED)).collect()
    }

    /// Both [`triples`](Self::triples) and [`managed_triples`](Self::managed_triples).
    pub fn all_triples(&self, path: &ResourcePath) -> Vec<Triple> {
        let mut triples = self.triples(path);
        triples.extend(self.managed_triples(path));
        triples
    }

    /// Whether `class` is one of its types, built in or stated.
    pub fn has_type(&self, path: &ResourcePath, class: &str) -> bool {
        self.may_have_type(class) && self.values(path, v::TYPE).any(|own| own == class)
    }

    /// False only if it lacks the type `class` at every path.
    #[doc(hidden)]
    pub fn may_have_type(&self, class: &str) -> bool {
        // Searching for a short text needs no set-up, and an IRI's end is what sets it apart.
        let end = class.get(class.len().saturating_sub(24)..).unwrap_or(class);
        self.built_in_types().contains(&class)
            || class.starts_with(v::REPOSITORY)
            || self.properties.may_mention(end)
    }

    /// The text of every object, managed or not, that the resource itself has for `predicate`,
    /// apart from `ldp:contains`.
    pub fn values<'a>(
        &'a self,
        path: &ResourcePath,
        predicate: &str,
    ) -> impl Iterator<Item = Cow<'a, str>> {
        let types = if predicate == v::TYPE { self.built_in_types() } else { &[] };
        let derived = self.derived(path, predicate).map(|term| match term {
            Term::Literal(literal) => literal.value().to_owned(),
            Term::NamedNode(node) => node.into_string(),
            Term::BlankNode(node) => node.into_string(),
        });
        let types = types.iter().map(|&class| class.into());
        types.chain(derived.map(Cow::from)).chain(self.properties.values(path, predicate))
    }

    /// Replaces all that [`triples`](Self::triples) returns. A binary keeps its MIME type if none is
    /// given. On an error nothing changes.
    pub fn set_triples(
        &mut self,
        path: &ResourcePath,
        triples: &[Triple],
    ) -> Result<(), TripleError> {
        self.take_triples(path, triples, Source::Writer)
    }

    pub(crate) fn take_triples(
        &mut self,
        path: &ResourcePath,
        triples: impl IntoIterator<Item = impl Borrow<Triple>>,
        source: Source,
    ) -> Result<(), TripleError> {
        let mut plain = Packer::new(path, &self.properties, source);
        let (mut policy, mut mime_type, mut file_name) = (None, None, None);
        // An export has keys of their own for a binary's MIME type and file name.
        let describes_content = self.is_binary() && source == Source::Writer;
        for triple in triples {
            let triple = triple.borrow();
            let own = EDITABLE.contains(&triple.predicate.as_str())
                && matches!(&triple.subject, NamedOrBlankNode::NamedNode(subject)
                    if plain.own_fragment(subject.as_str()) == Some(""));
            match (triple.predicate.as_str(), &triple.object) {
                _ if is_managed(triple) => return Err(TripleError::Managed(triple.to_string())),
                (v::POLICY, Term::NamedNode(link)) if own => {
                    let link =
                        ResourcePath::from_iri(link.as_str()).or(Err(TripleError::Policy))?;
                    set_once(&mut policy, link, v::POLICY)?;
                }
                (v::POLICY, _) => return Err(TripleError::Policy),
                (v::HAS_MIME_TYPE, object) if own && describes_content => {
                    let value = literal(object, v::HAS_MIME_TYPE, |text| text.parse().ok())?;
                    set_once(&mut mime_type, value, v::HAS_MIME_TYPE)?;
                }
                (v::FILE_NAME, object) if own && describes_content => {
                    let value = literal(object, v::FILE_NAME, |text| Some(text.to_owned()))?;
                    set_once(&mut file_name, value, v::FILE_NAME)?;
                }
                _ => plain.add(triple)?,
            }
        }
        let properties = plain.finish();
        if source == Source::Writer {
            properties.check_size(path, &self.properties)?;
        }
        self.properties = properties;
        self.policy = policy;
        if let Some(binary) = self.binary.as_mut().map(Arc::make_mut) {
            binary.file_name = file_name;
            if let Some(mime_type) = mime_type {
                binary.mime_type = mime_type;
            }
        }
        Ok(())
    }

    fn built_in_types(&self) -> &'static [&'static str] {
        if self.is_binary() { v::BINARY_TYPES } else { v::CONTAINER_TYPES }
    }

    fn derived_triples(
        &self,
        path: &ResourcePath,
        predicates: &[&str],
    ) -> impl Iterator<Item = Triple> {
        predicates.iter().filter_map(move |&predicate| {
            let object = self.derived(path, predicate)?;
            Some(Triple::new(iri(path.to_iri()), iri(predicate), object))
        })
    }

    /// The one object that a field gives for `predicate`.
    fn derived(&self, path: &ResourcePath, predicate: &str) -> Option<Term> {
        let text = |text: &str| Term::from(Literal::new_simple_literal(text));
        let time = |stamp: &Stamp| {
            let lexical = stamp.at.to_rfc3339_opts(SecondsFormat::Millis, true);
            Term::from(Literal::new_typed_literal(lexical, xsd::DATE_TIME))
        };
        let binary = self.binary.as_deref();
        Some(match predicate {
            v::CREATED => time(&self.created),
            v::LAST_MODIFIED => time(&self.modified),
            v::CREATED_BY => text(self.created.by.as_deref()?),
            v::LAST_MODIFIED_BY => text(self.modified.by.as_deref()?),
            v::HAS_PARENT => iri(path.parent()?.to_iri()).into(),
            v::POLICY => iri(self.policy.as_ref()?.to_iri()).into(),
            v::HAS_MIME_TYPE => text(binary?.mime_type.as_str()),
            v::FILE_NAME => text(binary?.file_name.as_deref()?),
            v::HAS_SIZE => {
                Literal::new_typed_literal(binary?.content.size().to_string(), xsd::LONG).into()
            }
            v::HAS_DIGEST => {
                iri(format!("urn:sha1:{}", hex::encode(binary?.content.digests()?.sha1))).into()
            }
            _ => return None,
        })
    }
}

fn iri(text: impl Into<String>) -> NamedNode {
    NamedNode::new_unchecked(text)
}

fn literal<T>(
    object: &Term,
    predicate: &'static str,
    read: impl FnOnce(&str) -> Option<T>,
) -> Result<T, TripleError> {
    let value = if let Term::Literal(literal) = object { read(literal.value()) } else { None };
    value.ok_or_else(|| TripleError::Value { predicate, value: object.to_string() })
}

fn set_once<T: PartialEq>(
    slot: &mut Option<T>,
    value: T,
    predicate: &'static str,
) -> Result<(), TripleError> {
    if slot.as_ref().is_some_and(|earlier| *earlier != value) {
        return Err(TripleError::SeveralValues(predicate));
    }
    *slot = Some(value);
    Ok(())
}

/// Moves the IRIs of a triple that lie under the base `from` to the base `to`. Neither base ends in
/// a slash. This is how URLs under a server's base stand for `info:fedora/...`, in both directions.
///
/// ```
/// use doorward_repository::oxrdf::{NamedNode, Triple};
/// use doorward_repository::rdf::rebase;
///
/// let node = |iri| NamedNode::new_unchecked(iri);
/// let triple = Triple::new(node("http://h/rest/a"), node("urn:p"), node("http://h/restless"));
/// let moved = rebase(triple, "http://h/rest", "info:fedora");
/// assert_eq!(moved.to_string(), "<info:fedora/a> <urn:p> <http://h/restless>");
/// ```
pub fn rebase(mut triple: Triple, from: &str, to: &str) -> Triple {
    let shift = |node: &mut NamedNode| match node.as_str().strip_prefix(from) {
        Some(rest) if rest.starts_with('/') => *node = iri([to, rest].concat()),
        Some(rest) if rest.is_empty() || rest.starts_with('#') => {
            *node = iri([to, "/", rest].concat())
        }
        _ => {}
    };
    if let NamedOrBlankNode::NamedNode(subject) = &mut triple.subject {
        shift(subject);
    }
    shift(&mut triple.predicate);
    if let Term::NamedNode(object) = &mut triple.object {
        shift(object);
    }
    triple
}
