//! URLs under the server's base stand for `info:fedora/...`, in both directions.

use doorward_delegate::repository::oxrdf::{NamedNode, NamedNodeRef, NamedOrBlankNode, Triple};
use doorward_delegate::repository::rdf::rebase;
use doorward_delegate::repository::vocabulary::REPOSITORY;
use doorward_delegate::repository::{Endpoint, ResourcePath, canonical_iri};

const REST: &str = "/rest";

#[derive(Clone, Debug)]
pub(super) struct Urls {
    /// Such as `http://localhost:8080/rest`.
    base: String,
}

impl Urls {
    pub(super) fn new(server: String) -> Self {
        Self { base: server + REST }
    }

    pub(super) fn of(&self, path: &ResourcePath) -> String {
        [&*self.base, &path.to_url_path()].concat()
    }

    pub(super) fn endpoint(&self, path: &ResourcePath, endpoint: Endpoint) -> String {
        [self.of(path).trim_end_matches('/'), "/", endpoint.as_str()].concat()
    }

    /// The URL of one of the server's other routes.
    pub(super) fn beside(&self, route: &str) -> String {
        [self.base.strip_suffix(REST).unwrap_or_default(), route].concat()
    }

    /// The rest of a URL, or of a bare path, that lies under the base.
    pub(super) fn below<'u>(&self, url: &'u str) -> Option<&'u str> {
        let path_start = self.base.match_indices('/').nth(2)?.0;
        let (origin, base_path) = self.base.split_at(path_start);
        let path = match url.split_at_checked(origin.len()) {
            Some((start, path)) if start.eq_ignore_ascii_case(origin) => path,
            _ => url,
        };
        match path.strip_prefix(base_path)? {
            "" => Some("/"),
            rest => rest.starts_with('/').then_some(rest),
        }
    }

    /// A triple as the repository has it.
    pub(super) fn inward(&self, triple: Triple) -> Triple {
        let mut triple = rebase(triple, &self.base, REPOSITORY);
        if let NamedOrBlankNode::NamedNode(subject) = &mut triple.subject {
            *subject = described(subject.as_ref()).into();
        }
        triple
    }

    /// A triple as clients see it.
    pub(super) fn outward(&self, triple: Triple) -> Triple {
        rebase(triple, REPOSITORY, &self.base)
    }

    /// The pieces of the URL that [`outward`](Self::outward) makes of an IRI, if it changes it.
    pub(super) fn outward_parts<'a>(&'a self, iri: &'a str) -> Option<[&'a str; 3]> {
        let rest = iri.strip_prefix(REPOSITORY)?;
        match rest.bytes().next() {
            Some(b'/') => Some([&self.base, "", rest]),
            Some(b'#') | None => Some([&self.base, "/", rest]),
            Some(_) => None,
        }
    }

    /// The one URL for any spelling of an IRI in the repository.
    pub(super) fn normalize(&self, node: &mut NamedNode) {
        let below = |base: &str| {
            let rest = node.as_str().strip_prefix(base)?;
            (rest.is_empty() || rest.starts_with(['/', '#'])).then_some(rest)
        };
        if let Some(rest) = below(&self.base).or_else(|| below(REPOSITORY)) {
            let iri = [REPOSITORY, rest].concat();
            *node =
                NamedNode::new_unchecked(canonical_iri(&iri).replacen(REPOSITORY, &self.base, 1));
        }
    }

    pub(super) fn is_in_repository(&self, iri: &str) -> bool {
        iri.strip_prefix(&self.base).is_some_and(|rest| rest.starts_with('/'))
    }
}

/// As a subject, a binary's description stands for the binary.
pub(super) fn described(subject: NamedNodeRef<'_>) -> NamedNodeRef<'_> {
    subject.as_str().strip_suffix("/fcr:metadata").map_or(subject, NamedNodeRef::new_unchecked)
}
