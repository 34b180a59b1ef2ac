//! Finds the solutions of a graph pattern within limits on time and memory, whatever the data.
//!
//! The evaluator cannot be interrupted, and passes over errors in places. So a pattern is rewritten
//! until each of the evaluator's loops either reads the dataset or calls a function of ours, and both
//! give nothing more once the [`Meter`] has stopped. What is left to drain is only what memory holds.
//!
//! The parser and the planner are not bounded here. Their work depends on the query's text alone.

mod dataset;
mod functions;
mod meter;
mod order;
mod plan;
mod regex;
pub(super) mod walk;

use std::sync::Arc;

use oxiri::Iri;
use oxrdf::{NamedNode, Term, Triple, Variable};
use spareval::{QueryResults, QuerySolution};
use spargebra::algebra::GraphPattern;
use spargebra::term::TermPattern;

use self::dataset::Dataset;
pub use self::meter::Meter;
use self::order::Ranks;

/// The triples that a pattern is matched against.
pub trait Graph {
    /// The triples that have the given subject, predicate and object.
    fn matching(&self, wanted: [Option<&Term>; 3]) -> Box<dyn Iterator<Item = Triple> + '_>;

    /// Gives an IRI the spelling that the triples use.
    fn normalize(&self, node: &mut NamedNode);
}

/// A graph pattern, rewritten so that it can be stopped.
#[derive(Clone, Debug)]
pub struct Pattern {
    pub(super) rewritten: GraphPattern,
    base: Option<Iri<String>>,
    /// The first part that matches triples to which no link leads from what is given.
    pub(super) unanchored: Option<String>,
}

impl Pattern {
    /// Matching starts from IRIs and from the `given` variable. `on_subject` may change the subject
    /// of each triple pattern and path.
    ///
    /// # Errors
    /// If it reaches beyond one graph.
    pub fn new(
        mut pattern: GraphPattern,
        base: Option<Iri<String>>,
        given: Option<Variable>,
        mut on_subject: impl FnMut(&mut TermPattern),
    ) -> Result<Self, &'static str> {
        let mut screen = |part: &mut GraphPattern| {
            match part {
                GraphPattern::Service { .. } => return Err("SERVICE is not allowed"),
                GraphPattern::Graph { .. } => {
                    return Err("GRAPH is not allowed: the repository is the only graph");
                }
                GraphPattern::Lateral { .. } => return Err("it uses an extension of SPARQL 1.1"),
                GraphPattern::Path { subject, .. } => on_subject(subject),
                GraphPattern::Bgp { patterns } => {
                    patterns.iter_mut().for_each(|triple| on_subject(&mut triple.subject));
                }
                GraphPattern::Group { aggregates, .. } => {
                    aggregates.iter_mut().for_each(|(_, it)| functions::meter_aggregate(it));
                }
                GraphPattern::OrderBy { expression, .. } => {
                    expression.iter_mut().for_each(functions::rank_key);
                }
                _ => {}
            }
            Ok(())
        };
        walk::walk(&mut pattern, &mut screen, &mut functions::meter_call)?;
        let unanchored = plan::plan(&mut pattern, given);
        Ok(Self { rewritten: pattern, base, unanchored })
    }

    /// Hands each solution to `visit` for as long as that returns true. After an error, those that it
    /// was handed mean nothing.
    ///
    /// # Errors
    /// If the meter stops, or the pattern calls an unknown function.
    pub fn solve(
        self,
        graph: &dyn Graph,
        meter: &Arc<Meter>,
        mut visit: impl FnMut(&QuerySolution) -> bool,
    ) -> Result<(), String> {
        let (pattern, base_iri) = (self.rewritten, self.base);
        let query = spargebra::Query::Select { dataset: None, pattern, base_iri };
        let ranks = Arc::new(Ranks::default());
        let evaluator = functions::evaluator(meter, &ranks);
        let error = match evaluator.prepare(&query).execute(Dataset::new(graph, meter, &ranks)) {
            Ok(QueryResults::Solutions(mut solutions)) => solutions
                .find(|solution| !solution.as_ref().is_ok_and(&mut visit))
                .and_then(Result::err),
            other => other.err(),
        };
        // The meter's cause comes first, since other errors may follow from it.
        if let Some(error) = error {
            meter.stop(error);
        }
        meter.failure().map_or(Ok(()), |failure| Err(failure.to_owned()))
    }
}
