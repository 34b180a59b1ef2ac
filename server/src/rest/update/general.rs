//! Any update, through the general parser and evaluator. Whatever reaches beyond one resource is refused.

use std::collections::HashMap;
use std::time::Duration;

use doorward_delegate::finders::bounded::{Meter, Pattern};
use doorward_delegate::repository::oxrdf::{BlankNode, Term, Variable};
use spargebra::term::{GraphName, GraphNamePattern, TermPattern};
use spargebra::{GraphUpdateOperation, SparqlParser};

use super::edit::{Edit, Slot, Templates};
use super::graph::{Graph, Halt};
use crate::rest::urls::described;
use crate::rest::worker::Refusal;

const ONE_GRAPH: &str = "an update sees and changes only its target's own triples, so LOAD, \
    SERVICE, GRAPH, WITH, USING and operations on graphs are refused";

/// What the evaluator may hold at once.
const ROWS_BYTES: usize = 128 << 20;

pub(super) struct Script {
    operations: Vec<Operation>,
    /// Whether what it does depends on the triples that are there.
    pub(super) reads_triples: bool,
}

#[derive(Default)]
struct Operation {
    templates: Templates,
    /// The numbers that the templates use.
    variables: HashMap<Variable, usize>,
    blanks: HashMap<BlankNode, usize>,
    /// None for data.
    pattern: Option<Pattern>,
}

impl Script {
    pub(super) fn parse(text: &str, base: &str, graph: &Graph<'_>) -> Result<Self, Refusal> {
        let parser = SparqlParser::new().with_base_iri(base).map_err(|cause| cause.to_string())?;
        let parsed = parser.parse_update(text).map_err(|it| format!("bad SPARQL Update: {it}"))?;
        let mut script = Self { operations: Vec::new(), reads_triples: false };
        for written in parsed.operations {
            let mut operation = Operation::default();
            match written {
                GraphUpdateOperation::InsertData { data } => {
                    for it in data {
                        let terms = [it.subject.into(), it.predicate.into(), it.object.into()];
                        let is_own = it.graph_name == GraphName::DefaultGraph;
                        let template = operation.template(terms, is_own, graph)?;
                        operation.templates.insert.push(template);
                    }
                }
                GraphUpdateOperation::DeleteData { data } => {
                    for it in data {
                        let object = Term::from(it.object).into();
                        let terms = [it.subject.into(), it.predicate.into(), object];
                        let is_own = it.graph_name == GraphName::DefaultGraph;
                        let template = operation.template(terms, is_own, graph)?;
                        operation.templates.delete.push(template);
                    }
                }
                GraphUpdateOperation::DeleteInsert { delete, insert, using: None, pattern } => {
                    for it in delete {
                        let terms = [it.subject.into(), it.predicate.into(), it.object.into()];
                        let is_own = it.graph_name == GraphNamePattern::DefaultGraph;
                        let template = operation.template(terms, is_own, graph)?;
                        operation.templates.delete.push(template);
                    }
                    for it in insert {
                        let terms = [it.subject, it.predicate.into(), it.object];
                        let is_own = it.graph_name == GraphNamePattern::DefaultGraph;
                        let template = operation.template(terms, is_own, graph)?;
                        operation.templates.insert.push(template);
                    }
                    let pattern =
                        Pattern::new(*pattern, parsed.base_iri.clone(), None, |subject| {
                            script.reads_triples = true;
                            if let TermPattern::NamedNode(subject) = subject {
                                *subject = described(subject.as_ref()).into();
                            }
                        });
                    operation.pattern = Some(pattern.map_err(|_| ONE_GRAPH.to_owned())?);
                }
                _ => return Err(ONE_GRAPH.to_owned().into()),
            }
            script.operations.push(operation);
        }
        Ok(script)
    }

    pub(super) fn run(self, graph: &mut Graph<'_>, time: Duration) -> Result<(), Refusal> {
        let meter = Meter::new(time, ROWS_BYTES);
        for Operation { templates, variables, pattern, .. } in self.operations {
            let (mut edit, mut values) = (Edit::default(), vec![None; variables.len()]);
            let mut added = Ok(());
            match pattern {
                None => added = edit.add(&templates, &values, graph),
                Some(pattern) => pattern.solve(graph, &meter, |solution| {
                    values.fill(None);
                    let mut used = solution
                        .iter()
                        .filter_map(|(name, term)| Some((variables.get(name)?, term)));
                    added = used
                        .try_for_each(|(&number, term)| {
                            graph.id(term).map(|id| values[number] = Some(id))
                        })
                        .and_then(|()| edit.add(&templates, &values, graph));
                    added.is_ok()
                })?,
            }
            added?;
            edit.apply(graph);
        }
        Ok(graph.pay_for_result()?)
    }
}

impl Operation {
    fn template(
        &mut self,
        terms: [TermPattern; 3],
        is_in_own_graph: bool,
        graph: &Graph<'_>,
    ) -> Result<[Slot; 3], Refusal> {
        if !is_in_own_graph {
            return Err(ONE_GRAPH.to_owned().into());
        }
        let [subject, predicate, object] = terms.map(|term| self.slot(term, graph));
        Ok([subject?, predicate?, object?])
    }

    fn slot(&mut self, term: TermPattern, graph: &Graph<'_>) -> Result<Slot, Halt> {
        Ok(match term {
            TermPattern::NamedNode(node) => Slot::Term(graph.written(node)?),
            TermPattern::Literal(literal) => Slot::Term(graph.written(literal)?),
            TermPattern::Variable(variable) => {
                let next = self.variables.len();
                Slot::Variable(*self.variables.entry(variable).or_insert(next))
            }
            TermPattern::BlankNode(node) => {
                let number = *self.blanks.entry(node).or_insert(self.templates.blanks);
                self.templates.blanks = self.blanks.len();
                Slot::Blank(number)
            }
        })
    }
}
