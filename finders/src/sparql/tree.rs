//! A tree as one RDF graph, read in place.
//!
//! A pattern with a known subject reads one resource, and so does `ldp:contains` or
//! `fedora:hasParent` from either end. Any other pattern scans the tree.

use std::rc::Rc;

use doorward_repository::rdf::weight;
use doorward_repository::vocabulary::{CONTAINS, HAS_PARENT};
use doorward_repository::{Descendants, Error, Location, ResourcePath, Tree, canonical_iri};
use oxrdf::{NamedNode, Term, TermRef, Triple};

use super::bounded::{Graph, Meter};

type Stream<'a, T> = Box<dyn Iterator<Item = T> + 'a>;

/// A subject, a predicate and an object. None stands for any.
type Wanted = [Option<Term>; 3];

pub(super) struct TreeGraph<'a> {
    pub(super) tree: &'a dyn Tree,
    /// A failure of the tree stops it, since the evaluator would drop an error under `NOT EXISTS`.
    pub(super) meter: &'a Meter,
}

impl<'a> TreeGraph<'a> {
    fn check<T>(&self, result: Result<T, Error>) -> Option<T> {
        result.map_err(|error| self.meter.stop(error)).ok()
    }

    fn locate(&self, path: &ResourcePath) -> Option<Location<'a>> {
        self.check(self.tree.locate(path)).filter(|location| location.resource().is_some())
    }

    fn each(
        &'a self,
        locations: impl Iterator<Item = Result<Location<'a>, Error>> + 'a,
    ) -> Stream<'a, Location<'a>> {
        Box::new(locations.map_while(|location| {
            self.check(location).filter(|it| self.meter.step(it.path().as_str().len()).is_ok())
        }))
    }

    fn children(&'a self, parent: &Location<'a>) -> Stream<'a, Location<'a>> {
        self.each(self.check(self.tree.children(parent)).into_iter().flatten())
    }

    /// Those of a resource's triples that match, apart from `ldp:contains`.
    fn own_triples(&self, location: &Location<'_>, wanted: &Wanted) -> Stream<'a, Triple> {
        let (path, mut found, mut hold) = (location.path(), Vec::new(), self.meter.hold(0));
        if let Some(mut resource) = location.resource().cloned() {
            // Written out, its properties can be far larger than they are stored.
            let properties = std::mem::take(&mut resource.properties);
            let all = properties.triples(path).chain(resource.all_triples(path));
            let in_time = all.take_while(|triple| self.meter.step(weight(triple)).is_ok());
            let matching = in_time.filter(|triple| matches(triple, wanted));
            found.extend(matching.inspect(|triple| hold.grow(weight(triple))));
        }
        let mut found = found.into_iter();
        Box::new(std::iter::from_fn(move || {
            // The triples count until the stream is dropped.
            let _held = &hold;
            found.next()
        }))
    }
}

impl Graph for TreeGraph<'_> {
    fn matching(&self, wanted: [Option<&Term>; 3]) -> Stream<'_, Triple> {
        let [subject, predicate, object] = wanted;
        let wanted: Wanted = wanted.map(|term| term.cloned());
        let is =
            |iri: &str| matches!(predicate, Some(Term::NamedNode(node)) if node.as_str() == iri);
        let located = |term| resource_path(term).and_then(|path| self.locate(&path));
        let (only_contains, with_contains) = (is(CONTAINS), is(CONTAINS) || predicate.is_none());
        let subjects: Stream<'_, Location<'_>> = match (subject, object) {
            (_, Some(child)) if only_contains => {
                let link = located(child)
                    .and_then(|child| Some(contains(&child.path().parent()?, child.path())));
                return Box::new(link.filter(|link| matches(link, &wanted)).into_iter());
            }
            (Some(subject), _) => Box::new(located(subject).into_iter()),
            (None, Some(parent)) if is(HAS_PARENT) => {
                Box::new(located(parent).into_iter().flat_map(|parent| self.children(&parent)))
            }
            (None, _) => {
                let root = self.locate(&ResourcePath::root()).into_iter();
                self.each(root.flat_map(|root| Descendants::and_self(self.tree, root)))
            }
        };
        let wanted = Rc::new(wanted);
        Box::new(subjects.flat_map(move |location| {
            let own = (!only_contains).then(|| self.own_triples(&location, &wanted));
            let children = with_contains.then(|| self.children(&location)).into_iter().flatten();
            let links = children.map(move |child| contains(location.path(), child.path()));
            let wanted = Rc::clone(&wanted);
            own.into_iter().flatten().chain(links.filter(move |link| matches(link, &wanted)))
        }))
    }

    fn normalize(&self, node: &mut NamedNode) {
        *node = NamedNode::new_unchecked(canonical_iri(node.as_str()));
    }
}

fn matches(triple: &Triple, wanted: &Wanted) -> bool {
    let terms: [TermRef<'_>; 3] =
        [(&triple.subject).into(), (&triple.predicate).into(), (&triple.object).into()];
    wanted.iter().zip(terms).all(|(want, term)| want.as_ref().is_none_or(|it| it.as_ref() == term))
}

/// The resource that a term names, or whose hash URI it is.
fn resource_path(term: &Term) -> Option<ResourcePath> {
    let Term::NamedNode(node) = term else { return None };
    ResourcePath::from_iri(node.as_str().split('#').next()?).ok()
}

fn contains(parent: &ResourcePath, child: &ResourcePath) -> Triple {
    let node = NamedNode::new_unchecked;
    Triple::new(node(parent.to_iri()), node(CONTAINS.to_owned()), node(child.to_iri()))
}
