//! The part of a resource's triples that a caller may not read.

use std::collections::HashSet;

use doorward_repository::oxrdf::{NamedNode, NamedOrBlankNode, Triple};

/// What a caller may not read of one resource.
#[derive(Clone, Debug, Default)]
pub(crate) struct Concealed {
    pub(crate) predicates: HashSet<NamedNode>,
    /// The hash URIs below those predicates. Another link to one does not show it, since any writer
    /// could add such a link.
    pub(crate) nodes: HashSet<String>,
}

impl Concealed {
    pub(crate) fn is_empty(&self) -> bool {
        self.predicates.is_empty()
    }

    pub(crate) fn has_predicate(&self, iri: &str) -> bool {
        self.predicates.iter().any(|predicate| predicate == iri)
    }

    pub(crate) fn covers(&self, triple: &Triple) -> bool {
        !self.is_empty()
            && (self.predicates.contains(&triple.predicate) || self.has_subject(triple))
    }

    pub(crate) fn has_subject(&self, triple: &Triple) -> bool {
        self.nodes.contains(subject(triple))
    }
}

/// The IRI of the subject. Stored triples have no blank nodes.
pub(crate) fn subject(triple: &Triple) -> &str {
    match &triple.subject {
        NamedOrBlankNode::NamedNode(node) => node.as_str(),
        NamedOrBlankNode::BlankNode(node) => node.as_str(),
    }
}
