//! A property's value may be a hash URI, as every blank node is. What is stated about that URI is then
//! part of the value, and so is hidden and protected with the property.

use std::collections::{HashMap, HashSet};

use doorward_repository::ResourcePath;
use doorward_repository::oxrdf::{NamedNode, Term, Triple};

use crate::authority::{Concealed, subject};

fn object(triple: &Triple) -> &str {
    if let Term::NamedNode(node) = &triple.object { node.as_str() } else { "" }
}

/// Those of a resource's triples that lead to one of its hash URIs.
pub(super) struct Links<'t>(Vec<&'t Triple>);

impl<'t> Links<'t> {
    /// `triples` must be spelt as they are stored.
    pub(super) fn new(path: &ResourcePath, triples: impl IntoIterator<Item = &'t Triple>) -> Self {
        let stem = path.to_iri() + "#";
        Self(triples.into_iter().filter(|triple| object(triple).starts_with(&stem)).collect())
    }

    /// The hash URIs that the links which `starts` picks lead to, in any number of steps.
    pub(super) fn below(&self, starts: impl Fn(&Triple) -> bool) -> HashSet<&'t str> {
        let first = self.0.iter().filter(|link| starts(link)).map(|link| object(link));
        self.follow(first.collect(), subject, object)
    }

    /// The links that lead to any of `nodes`, in any number of steps.
    pub(super) fn above(&self, nodes: Vec<&'t str>) -> impl Iterator<Item = &'t Triple> {
        let reached = self.follow(nodes, object, subject);
        self.0.iter().copied().filter(move |link| reached.contains(object(link)))
    }

    fn follow(
        &self,
        mut waiting: Vec<&'t str>,
        from: fn(&Triple) -> &str,
        to: fn(&Triple) -> &str,
    ) -> HashSet<&'t str> {
        let mut next: HashMap<_, Vec<_>> = HashMap::new();
        self.0.iter().for_each(|link| next.entry(from(link)).or_default().push(to(link)));
        let mut reached = HashSet::new();
        while let Some(node) = waiting.pop() {
            reached.insert(node);
            waiting.extend(next.remove(node).unwrap_or_default());
        }
        reached
    }
}

/// What the caller may not read of `triples`, which are all of the resource's, spelt as they are stored.
pub(super) fn conceal(
    path: &ResourcePath,
    triples: &[Triple],
    may_read: impl Fn(&str) -> bool,
) -> Concealed {
    let all: HashSet<_> = triples.iter().map(|triple| &triple.predicate).collect();
    let predicates: HashSet<_> =
        all.into_iter().filter(|predicate| !may_read(predicate.as_str())).cloned().collect();
    let nodes = Links::new(path, triples).below(|link| predicates.contains(&link.predicate));
    Concealed { nodes: nodes.into_iter().map(str::to_owned).collect(), predicates }
}

/// Those of the stored `triples` that are concealed, less the values of the `replaced` predicates.
/// A hash URI goes with the last value that leads to it, since alone it would show.
pub(super) fn kept(
    concealed: &Concealed,
    path: &ResourcePath,
    triples: &[Triple],
    replaced: &HashSet<&NamedNode>,
) -> Vec<Triple> {
    let is_replaced =
        |own: &Triple| replaced.contains(&own.predicate) && !concealed.has_subject(own);
    let links = Links::new(path, triples);
    let loose = links.below(is_replaced);
    let held = links.below(|link| {
        concealed.covers(link) && !is_replaced(link) && !loose.contains(subject(link))
    });
    let goes = |node: &str| loose.contains(node) && !held.contains(node);
    let stays = |own: &&Triple| concealed.covers(own) && !is_replaced(own) && !goes(subject(own));
    triples.iter().filter(stays).cloned().collect()
}
