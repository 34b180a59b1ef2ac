//! Finding resources. Only what the caller may read is matched or counted.

use std::collections::{BTreeMap, BTreeSet};

use doorward_analysis::filter::{Language, Precision, Written};
use doorward_finders::{Allowance, Part};
use doorward_repository::oxrdf::{NamedOrBlankNode, Term, Triple};
use doorward_repository::{Descendants, Location, Resource, ResourcePath, vocabulary};

use super::{Description, Guard, Session};
use crate::authority::Error;
use crate::index::{self, IndexError, Mark, Update};

/// The most text in the different values of one search's facets.
const FACET_BYTES: usize = 16 << 20;

/// What to look for. A resource must pass every test.
#[derive(Clone, Debug)]
#[must_use]
pub struct Search {
    under: ResourcePath,
    properties: Vec<(String, Option<String>)>,
    /// As [`folded`] gives them.
    words: BTreeSet<String>,
    facets: BTreeSet<String>,
    offset: usize,
    limit: usize,
}

/// One page of what a [`Search`] found.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Found {
    /// The page, parents first and siblings in the order of their names.
    pub hits: Vec<Description>,
    /// How many there are on all pages.
    pub total: usize,
    /// For each facet's predicate, how many of those have each value.
    pub facets: BTreeMap<String, BTreeMap<String, usize>>,
}

impl Search {
    /// The most different values that the facets of one search can have.
    pub const MAX_FACET_VALUES: usize = 100_000;

    /// Everything at or below `path`, 100 to a page.
    pub fn under(path: ResourcePath) -> Self {
        let (properties, words, facets) = Default::default();
        Self { under: path, properties, words, facets, offset: 0, limit: 100 }
    }

    /// Only resources with this `rdf:type`.
    pub fn of_type(self, class: &str) -> Self {
        self.having(vocabulary::TYPE, Some(class))
    }

    /// Only resources that have the property, and if `value` is given, with that text or IRI.
    pub fn having(mut self, predicate: &str, value: Option<&str>) -> Self {
        self.properties.push((predicate.into(), value.map(String::from)));
        self
    }

    /// Only resources that have each word of `text` within their name or a literal that users
    /// wrote, whatever its case.
    pub fn containing(mut self, text: &str) -> Self {
        self.words.extend(text.split_whitespace().map(folded));
        self
    }

    /// Also counts the values of this property.
    pub fn counting(mut self, predicate: &str) -> Self {
        self.facets.insert(predicate.into());
        self
    }

    /// Skips `offset` hits, and gives at most `limit`.
    pub fn page(self, offset: usize, limit: usize) -> Self {
        Self { offset, limit, ..self }
    }

    fn reads_triples(&self) -> bool {
        !(self.properties.is_empty() && self.words.is_empty())
    }

    /// How often it goes through a resource's triples.
    fn passes(&self) -> usize {
        self.properties.len() + self.words.len() + self.facets.len()
    }

    fn builds_triples(&self) -> bool {
        self.reads_triples() || !self.facets.is_empty()
    }

    /// Whether it matches for someone who may read all of it. This builds no triples, and so is the
    /// quick way to rule a resource out: fewer triples never make it match.
    fn may_match(&self, path: &ResourcePath, resource: &Resource) -> bool {
        let has = |(predicate, value): &(String, Option<String>)| {
            let mut values = resource.values(path, predicate);
            values.any(|found| value.as_ref().is_none_or(|wanted| *wanted == found))
        };
        let binary = resource.binary.as_deref();
        let described = binary.into_iter().flat_map(|binary| {
            [binary.mime_type.as_str()].into_iter().chain(binary.file_name.as_deref())
        });
        self.properties.iter().all(has)
            && self.has_words(resource.properties.literals().chain(described).chain([path.name()]))
    }

    fn matches(&self, path: &ResourcePath, written: &[Triple], managed: &[Triple]) -> bool {
        let iri = path.to_iri();
        let has = |(predicate, value): &(String, Option<String>)| {
            let mut values = objects(&iri, predicate, written.iter().chain(managed));
            values.any(|found| value.as_ref().is_none_or(|wanted| wanted == found))
        };
        let literals = written.iter().filter_map(|triple| match &triple.object {
            Term::Literal(literal) => Some(literal.value()),
            _ => None,
        });
        self.properties.iter().all(has) && self.has_words(literals.chain([path.name()]))
    }

    fn has_words<'t>(&self, texts: impl Iterator<Item = &'t str>) -> bool {
        if self.words.is_empty() {
            return true;
        }
        // No word holds a space, so none is found across two texts.
        let all = folded(&texts.flat_map(|text| [text, " "]).collect::<String>());
        self.words.iter().all(|word| all.contains(word))
    }

    /// Adds a resource that the caller may read, if what they may read of it matches.
    fn admit(
        &self,
        description: Description,
        found: &mut Found,
        facet_bytes: &mut usize,
    ) -> Result<(), Error> {
        if self.builds_triples() {
            let by_predicate = !(self.properties.is_empty() && self.facets.is_empty());
            let managed = if by_predicate { description.managed_triples() } else { Vec::new() };
            let written = description.triples();
            if !self.matches(description.path(), &written, &managed) {
                return Ok(());
            }
            let iri = description.path().to_iri();
            for (predicate, counts) in &mut found.facets {
                let values = objects(&iri, predicate, written.iter().chain(&managed));
                for value in values.collect::<BTreeSet<_>>() {
                    let count = counts.entry(value.into()).or_default();
                    *facet_bytes += if *count == 0 { value.len() } else { 0 };
                    *count += 1;
                }
                if *facet_bytes > FACET_BYTES {
                    let limit = FACET_BYTES >> 20;
                    return Err(Error::Invalid(format!(
                        "the facets are past the limit of {limit} MiB"
                    )));
                }
            }
            if found.facets.values().map(BTreeMap::len).sum::<usize>() > Self::MAX_FACET_VALUES {
                let limit = Self::MAX_FACET_VALUES;
                return Err(Error::Invalid(format!(
                    "the facets are past the limit of {limit} values"
                )));
            }
        }
        if found.total >= self.offset && found.hits.len() < self.limit {
            found.hits.push(description);
        }
        found.total += 1;
        Ok(())
    }
}

/// In lower case and Normalization Form C, and with one sigma, since a word can end inside another.
fn folded(text: &str) -> String {
    if text.is_ascii() {
        return text.to_ascii_lowercase();
    }
    doorward_engine::Value::from(text.to_lowercase().replace('ς', "σ")).normalized().to_string()
}

/// The texts of the objects that `subject` has for `predicate`.
fn objects<'t>(
    subject: &'t str,
    predicate: &'t str,
    triples: impl Iterator<Item = &'t Triple>,
) -> impl Iterator<Item = &'t str> {
    let own = triples.filter(move |triple| {
        triple.predicate == predicate
            && matches!(&triple.subject, NamedOrBlankNode::NamedNode(node) if node == subject)
    });
    own.filter_map(|triple| match &triple.object {
        Term::Literal(literal) => Some(literal.value()),
        Term::NamedNode(node) => Some(node.as_str()),
        _ => None,
    })
}

impl Session<'_> {
    /// The resources that match and whose properties the caller may read, under any delegate. It
    /// walks the subtree, and finds nothing where there is none.
    ///
    /// # Errors
    /// If the guard is not current, a projected folder cannot be read, the facets have too many values, or
    /// the caller's allowance is exceeded.
    pub fn search(&self, search: &Search) -> Result<Found, Error> {
        self.guard.check_current()?;
        let state = self.guard.published();
        let checker = self.checker(&state);
        // Only a shortcut: a hit is judged again by the triples that the caller may see.
        let may_match = |location: &Location<'_>| {
            let Some(resource) = location.resource() else { return false };
            let bytes = if search.reads_triples() { resource.properties.bytes() } else { 0 };
            // An exceeded allowance ends the search at the next batch, or else after the last.
            self.caller.afford(|it| it.visit(1).and_then(|()| it.reserve(4 * bytes as u64))).is_ok()
                && self.caller.meter().spend(bytes / 32 * search.passes()).is_ok()
                && search.may_match(location.path(), resource)
        };
        let candidates = Descendants::and_self(&state.snapshot, checker.locate(&search.under)?)
            .take_while(|_| self.caller.afford(Allowance::status).is_ok())
            .filter(|location| location.as_ref().map_or(true, may_match));
        let facets = search.facets.iter().map(|predicate| (predicate.clone(), BTreeMap::new()));
        let (mut found, mut facet_bytes) =
            (Found { facets: facets.collect(), ..Found::default() }, 0);
        checker.inquiry.each_visible(candidates, |location| {
            if let Some(resource) = location.resource().filter(|_| search.builds_triples()) {
                self.caller.afford(Allowance::check)?;
                let meter = self.caller.meter();
                meter.build_triples(location.path(), resource)?;
                meter.spend(resource.properties.bytes() / 32 * search.passes())?;
            }
            search.admit(checker.description(&state, location)?, &mut found, &mut facet_bytes)
        })?;
        self.caller.afford(Allowance::status)?;
        Ok(found)
    }

    /// The caller's filter for an index that [`Guard::index`](super::Guard::index) keeps. It selects
    /// the resources whose properties they may read; with [`Part::Content`], a binary only if they
    /// may read its content.
    ///
    /// # Errors
    /// If the guard is not current, the delegate gives no filters, or a policy cannot be written as
    /// precisely as asked.
    pub fn filter(
        &self,
        part: Part,
        language: Language,
        precision: Precision,
    ) -> Result<Written, IndexError> {
        self.guard.check_current()?;
        let state = self.guard.published();
        index::filter(self.checker(&state).inquiry, part, language, precision)
    }
}

impl Guard {
    /// All that an outside index needs, or what has changed for one that holds `since`.
    ///
    /// # Errors
    /// If the delegate gives no filters, the store fails, or `since` is a bare revision that lies in
    /// the future.
    pub fn index(&self, since: Option<&Mark>) -> Result<Update, IndexError> {
        Update::new(self.state(), since, |revision, tree| self.changes_since(revision, tree))
    }
}
