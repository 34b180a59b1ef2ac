//! JCR names for RDF predicates.

use std::borrow::Cow;
use std::collections::BTreeMap;

use doorward_repository::vocabulary::{FEDORA, LDP};

use super::{Item, Scope};

pub(crate) const JCR: &str = "http://www.jcp.org/jcr/1.0";
pub(crate) const NT: &str = "http://www.jcp.org/jcr/nt/1.0";
pub(crate) const REP: &str = "internal";

const BUILT_IN: &[(&str, &str)] = &[
    ("acl", "http://www.w3.org/ns/auth/acl#"),
    ("dc", "http://purl.org/dc/elements/1.1/"),
    ("dcterms", "http://purl.org/dc/terms/"),
    ("ebucore", "http://www.ebu.ch/metadata/ontologies/ebucore/ebucore#"),
    ("fedora", FEDORA),
    ("foaf", "http://xmlns.com/foaf/0.1/"),
    ("ldp", LDP),
    ("owl", "http://www.w3.org/2002/07/owl#"),
    ("premis", "http://www.loc.gov/premis/rdf/v1#"),
    ("rdf", "http://www.w3.org/1999/02/22-rdf-syntax-ns#"),
    ("rdfs", "http://www.w3.org/2000/01/rdf-schema#"),
    ("skos", "http://www.w3.org/2004/02/skos/core#"),
];

/// Prefixes with their namespaces, the site's own first.
#[derive(Debug)]
pub(crate) struct Namespaces(Vec<(String, String)>);

impl Default for Namespaces {
    fn default() -> Self {
        Self::new(&BTreeMap::new())
    }
}

impl Namespaces {
    pub(crate) fn new(own: &BTreeMap<String, String>) -> Self {
        let built_in = BUILT_IN.iter().filter(|(prefix, _)| !own.contains_key(*prefix));
        let built_in = built_in.map(|&(prefix, iri)| (prefix.to_owned(), iri.to_owned()));
        Self(own.clone().into_iter().chain(built_in).collect())
    }

    /// `prefix:local` by the longest namespace that fits, or else the bare local name.
    pub(crate) fn name_of<'a>(&self, predicate: &'a str) -> Cow<'a, str> {
        let fits = self.0.iter().filter_map(|(prefix, namespace)| {
            let local = predicate.strip_prefix(namespace.as_str())?;
            (!local.is_empty() && !local.contains('/')).then_some((prefix, local))
        });
        match fits.min_by_key(|(_, local)| local.len()) {
            Some((prefix, local)) => format!("{prefix}:{local}").into(),
            None => local_name(predicate).into(),
        }
    }

    pub(crate) fn namespace(&self, prefix: &str) -> Option<&str> {
        self.0.iter().find(|(known, _)| known == prefix).map(|(_, namespace)| namespace.as_str())
    }

    /// The IRI that `prefix:local` or `{namespace}local` stands for.
    pub(crate) fn expand(&self, name: &str) -> Option<String> {
        let prefixed = || {
            let (prefix, local) = name.split_once(':')?;
            Some((self.namespace(prefix)?, local))
        };
        expanded(name).or_else(prefixed).map(|(namespace, local)| [namespace, local].concat())
    }
}

/// The names that a restriction lists, ready to be compared with items and IRIs.
pub(super) struct Names {
    /// Each as it is written, and as the IRI that it stands for.
    exact: Vec<String>,
    /// Nobody can tell what `secret` means, or `ex:secret` while `ex` is unknown, so a deny takes
    /// these local names in every namespace.
    unresolved: Vec<String>,
}

impl Names {
    pub(super) fn new(values: &[String], scope: Scope<'_>) -> Self {
        let mut exact = values.to_vec();
        exact.extend(values.iter().filter_map(|name| scope.namespaces.expand(name)));
        let usual: Vec<_> = values.iter().map(|name| qualified(name)).collect();
        let unresolved = usual.iter().filter(|_| !scope.allow).filter_map(|name| {
            let (prefix, local) = name.split_once(':').unwrap_or(("", name));
            scope.namespaces.namespace(prefix).is_none().then(|| local.to_owned())
        });
        let mut unresolved: Vec<_> = unresolved.collect();
        unresolved.sort_unstable();
        exact.extend(usual.into_iter().map(Cow::into_owned));
        exact.sort_unstable();
        exact.dedup();
        Self { exact, unresolved }
    }

    pub(super) fn has_name(&self, name: &str) -> bool {
        holds(&self.exact, name)
    }

    pub(super) fn has_iri(&self, iri: &str) -> bool {
        self.has_name(iri) || holds(&self.unresolved, local_name(iri))
    }
}

fn holds(sorted: &[String], name: &str) -> bool {
    sorted.binary_search_by(|listed| listed.as_str().cmp(name)).is_ok()
}

/// A prefix that a restriction names. A property's own name shows only one prefix of its namespace,
/// and none if the settings lack that namespace.
pub(super) struct Prefix {
    pub(super) name: String,
    namespace: Option<String>,
    /// In a deny, an unknown prefix may stand for any unknown namespace.
    takes_unknown: bool,
}

impl Prefix {
    pub(super) fn new(name: &str, scope: Scope<'_>) -> Self {
        let namespace = scope.namespaces.namespace(name).map(str::to_owned);
        // These are known to stand for the repository's own items, and no application's.
        let is_oaks = matches!(name, "" | "jcr" | "rep" | "nt" | "mix" | "oak");
        let takes_unknown = !scope.allow && !is_oaks && namespace.is_none();
        Self { name: name.to_owned(), namespace, takes_unknown }
    }

    /// If `item` is a property that can be written with this prefix, what would follow it.
    pub(super) fn local_name<'i>(&self, item: &'i Item<'_>) -> Option<&'i str> {
        let iri = item.predicate().filter(|iri| !iri.is_empty())?;
        let (prefix, local) = item.name().split_once(':').unwrap_or(("", item.name()));
        let fits = match &self.namespace {
            Some(namespace) => iri.strip_suffix(local) == Some(namespace),
            None => self.takes_unknown && prefix.is_empty(),
        };
        fits.then_some(local)
    }
}

/// Never empty, and free of slashes and colons.
pub(crate) fn local_name(predicate: &str) -> &str {
    predicate.rsplit(['#', '/', ':']).find(|part| !part.is_empty()).unwrap_or("_")
}

fn expanded(name: &str) -> Option<(&str, &str)> {
    name.strip_prefix('{')?.split_once('}')
}

/// Writes an expanded name of JCR's or Oak's own with its usual prefix.
pub(crate) fn qualified(name: &str) -> Cow<'_, str> {
    let own = expanded(name).and_then(|(namespace, local)| in_namespace(namespace, local));
    own.map_or(name.into(), Cow::Owned)
}

pub(crate) fn in_namespace(namespace: &str, local: &str) -> Option<String> {
    match namespace {
        JCR => Some(format!("jcr:{local}")),
        NT => Some(format!("nt:{local}")),
        REP => Some(format!("rep:{local}")),
        _ => None,
    }
}
