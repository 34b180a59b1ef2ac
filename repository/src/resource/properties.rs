//! The triples that users have stated about a resource, packed into one string.
//!
//! One allocation a resource keeps a large tree small, and the stores save the string as it is, so
//! loading only counts it. That makes the layout part of the stored format. Each statement is
//!
//! ```text
//! fragment SP predicate SP kind tag SP length SP value
//! ```
//!
//! where only `value` can hold a space. The resource's own IRI is left out of subjects and objects,
//! so a copy or a move needs no rewriting.

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use oxrdf::{Literal, NamedNode, Term, Triple};

use crate::ResourcePath;

/// The value is empty or a `#fragment` of the resource's own IRI.
pub(super) const OWN: &str = "#";
pub(super) const IRI: &str = "<";
pub(super) const STRING: &str = "\"";
/// The tag is a language.
pub(super) const LANGUAGE: &str = "@";
/// The tag is a data type.
pub(super) const TYPED: &str = "^";

/// A set of triples whose subjects are one resource or its hash URIs. Cloning is cheap.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Properties {
    packed: Option<Arc<str>>,
    /// How many statements there are, and how many of their objects are [`OWN`].
    count: u32,
    own_objects: u32,
}

impl Properties {
    /// The most bytes of triples on one resource, without its own IRI.
    pub const MAX_BYTES: usize = 16 << 20;

    pub(super) fn from_statements(mut statements: Vec<String>) -> Self {
        statements.sort_unstable();
        statements.dedup();
        Self::from_packed(&statements.concat())
    }

    pub(crate) fn from_packed(packed: &str) -> Self {
        let (mut rest, mut count, mut own_objects) = (packed, 0, 0);
        while let Some(statement) = Statement::take(&mut rest) {
            count += 1;
            own_objects += u32::from(statement.kind == OWN);
        }
        Self { packed: (!packed.is_empty()).then(|| packed.into()), count, own_objects }
    }

    pub(super) fn count(&self) -> u64 {
        self.count.into()
    }

    /// How often the resource's own IRI stands in the triples.
    pub(crate) fn own_mentions(&self) -> u64 {
        self.count() + u64::from(self.own_objects)
    }

    /// Makes links to `path` the resource's own, as they would be had they been stated there. Else a
    /// copy or a move to a path that it links to could leave it with one triple twice.
    pub(super) fn fold_links_to(&mut self, path: &ResourcePath) {
        if self.is_empty() {
            return;
        }
        let own = path.to_iri();
        let is_link = |it: &Statement<'_>| it.kind == IRI && split_fragment(it.value).0 == own;
        if self.may_mention(&own) && self.statements().any(|statement| is_link(&statement)) {
            let folded = self.statements().map(|it| match is_link(&it) {
                true => {
                    Statement { kind: OWN, value: split_fragment(it.value).1, ..it }.to_string()
                }
                false => it.to_string(),
            });
            *self = Self::from_statements(folded.collect());
        }
    }

    pub(crate) fn packed(&self) -> &str {
        self.packed.as_deref().unwrap_or_default()
    }

    /// Whether there are no triples.
    pub fn is_empty(&self) -> bool {
        self.packed.is_none()
    }

    /// The bytes that they take, which [`MAX_BYTES`](Self::MAX_BYTES) bounds.
    pub fn bytes(&self) -> usize {
        self.packed().len()
    }

    /// The triples, as they read when the resource is at `path`.
    pub fn triples(&self, path: &ResourcePath) -> impl Iterator<Item = Triple> {
        let own = path.to_iri();
        self.statements().map(move |statement| statement.to_triple(&own))
    }

    /// The same, from an iterator that keeps them alive, and makes each as it is asked for.
    pub fn into_triples(self, path: &ResourcePath) -> impl Iterator<Item = Triple> + Send + use<> {
        self.named(path.to_iri())
    }

    /// The triples, with `own` as the resource's IRI.
    pub(crate) fn named(self, own: String) -> impl Iterator<Item = Triple> + Send {
        let mut offset = 0;
        std::iter::from_fn(move || {
            let mut rest = self.packed().get(offset..)?;
            let statement = Statement::take(&mut rest)?;
            offset = self.bytes() - rest.len();
            Some(statement.to_triple(&own))
        })
    }

    /// False only if no triple has `text` within its predicate or its object, the resource's own IRI
    /// aside. It is much quicker than reading them.
    #[doc(hidden)]
    pub fn may_mention(&self, text: &str) -> bool {
        self.packed().contains(text)
    }

    /// The text of each object that the resource itself has for `predicate`.
    pub fn values<'a>(
        &'a self,
        path: &ResourcePath,
        predicate: &str,
    ) -> impl Iterator<Item = Cow<'a, str>> {
        self.statements()
            .take_while(|statement| statement.fragment.is_empty())
            .filter(move |statement| statement.predicate == predicate)
            .map(|statement| match statement.kind {
                OWN => (path.to_iri() + statement.value).into(),
                _ => statement.value.into(),
            })
    }

    /// The text of every literal, on hash URIs too.
    pub fn literals(&self) -> impl Iterator<Item = &str> {
        let literal = |statement: &Statement<'_>| !matches!(statement.kind, OWN | IRI);
        self.statements().filter(literal).map(|statement| statement.value)
    }

    /// The resource's own statements come first, since a space sorts before `#`.
    pub(super) fn statements(&self) -> impl Iterator<Item = Statement<'_>> {
        let mut rest = self.packed();
        std::iter::from_fn(move || Statement::take(&mut rest))
    }
}

/// It displays as it is stored.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Statement<'a> {
    pub(super) fragment: &'a str,
    pub(super) predicate: &'a str,
    pub(super) kind: &'a str,
    pub(super) tag: &'a str,
    pub(super) value: &'a str,
}

impl<'a> Statement<'a> {
    /// Takes the first statement off `rest`.
    #[inline]
    fn take(rest: &mut &'a str) -> Option<Self> {
        let mut field = || {
            let (field, after) = rest.split_at(memchr::memchr(b' ', rest.as_bytes())?);
            *rest = &after[1..];
            Some(field)
        };
        let (fragment, predicate) = (field()?, field()?);
        let (kind, tag) = field()?.split_at_checked(1)?;
        let length = field()?.parse().ok()?;
        let (value, after) = rest.split_at_checked(length)?;
        *rest = after;
        Some(Self { fragment, predicate, kind, tag, value })
    }

    fn to_triple(self, own: &str) -> Triple {
        let node = |iri: &str| NamedNode::new_unchecked(iri);
        let hash = |fragment| NamedNode::new_unchecked([own, fragment].concat());
        let object: Term = match self.kind {
            OWN => hash(self.value).into(),
            IRI => node(self.value).into(),
            LANGUAGE => Literal::new_language_tagged_literal_unchecked(self.value, self.tag).into(),
            TYPED => Literal::new_typed_literal(self.value, node(self.tag)).into(),
            _ => Literal::new_simple_literal(self.value).into(),
        };
        Triple::new(hash(self.fragment), node(self.predicate), object)
    }
}

impl fmt::Display for Statement<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { fragment, predicate, kind, tag, value } = self;
        write!(f, "{fragment} {predicate} {kind}{tag} {} {value}", value.len())
    }
}

/// The one spelling of an IRI that names a resource or one of its hash URIs. Other IRIs stay as
/// they are. Stored triples use this spelling, so that links compare and join as text.
pub fn canonical_iri(iri: &str) -> Cow<'_, str> {
    let (resource, fragment) = split_fragment(iri);
    ResourcePath::from_iri(resource).map_or(iri.into(), |path| (path.to_iri() + fragment).into())
}

pub(super) fn split_fragment(iri: &str) -> (&str, &str) {
    iri.split_at(iri.find('#').unwrap_or(iri.len()))
}
