//! Attributes computed by SPARQL over the same tree as the decision.

mod bind;
pub mod bounded;
mod tree;

use std::str::FromStr;
use std::time::Duration;

use doorward_repository::{ResourcePath, Tree};
use oxrdf::{NamedNode, Term, Variable};
use serde::{Deserialize, Serialize};
use spargebra::SparqlParser;
use spargebra::algebra::GraphPattern;

use self::bind::{RESOURCE, bind};
use self::bounded::{Meter, Pattern};
use self::tree::TreeGraph;

/// The parser and the evaluator recurse on a query's structure, and this bounds how deep.
const MAX_OPERATORS: usize = 256;
/// More than they use for one level, which is far more without optimization.
const STACK_PER_OPERATOR: usize = if cfg!(debug_assertions) { 320 << 10 } else { 48 << 10 };
const MAX_BYTES: usize = 64 << 10;
/// What one run may hold at once, its result included.
const MEMORY_BYTES: usize = 64 << 20;
/// What a value of the result takes beside its text, here and in its bag.
const VALUE_BYTES: usize = 64;

/// A `SELECT` query with one variable, parsed and checked. `?resource` stands for the resource.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Query {
    text: String,
    pattern: Pattern,
    selected: Variable,
    operators: usize,
    /// The predicates that it may read of resources other than `?resource`. None stands for any.
    of_others: Vec<Option<NamedNode>>,
}

/// Why a query is refused.
#[derive(Clone, Debug, thiserror::Error)]
#[error("bad SPARQL query: {0}")]
pub struct QueryError(String);

impl FromStr for Query {
    type Err = QueryError;

    fn from_str(text: &str) -> Result<Self, QueryError> {
        let operators = operators(text);
        if text.len() > MAX_BYTES || operators > MAX_OPERATORS {
            return Err(QueryError(format!(
                "it may have at most {MAX_BYTES} bytes and {MAX_OPERATORS} brackets, operators and patterns"
            )));
        }
        with_stack_for(operators, || Self::prepare(text, operators)).map_err(QueryError)
    }
}

/// Counts the punctuation that can deepen a query's syntax tree. Only plain IRIs are skipped, and
/// they hold no bracket, so what is inside strings can only make the count too high.
fn operators(text: &str) -> usize {
    let in_iri = |c: char| c.is_alphanumeric() || ":/#.-_%~".contains(c);
    let outside_iris = text.split('<').map(|part| match part.split_once('>') {
        Some((iri, rest)) if iri.contains("://") && iri.chars().all(in_iri) => rest,
        _ => part,
    });
    outside_iris.map(|part| part.chars().filter(|&c| "{([|&+-*/!^.;,".contains(c)).count()).sum()
}

/// Runs `work` on a larger stack if this thread's may not do.
fn with_stack_for<T>(operators: usize, work: impl FnOnce() -> T) -> T {
    let needed = (operators + 2) * STACK_PER_OPERATOR;
    stacker::maybe_grow(needed, needed, work)
}

fn projection(pattern: &GraphPattern) -> &[Variable] {
    use GraphPattern::{Distinct, Project, Reduced, Slice};
    match pattern {
        Project { variables, .. } => variables,
        Distinct { inner } | Reduced { inner } | Slice { inner, .. } => projection(inner),
        _ => &[],
    }
}

impl Query {
    fn prepare(text: &str, operators: usize) -> Result<Self, String> {
        let parsed = SparqlParser::new().parse_query(text).map_err(|error| error.to_string())?;
        let spargebra::Query::Select { pattern, dataset, base_iri } = parsed else {
            return Err("it must be a SELECT query".into());
        };
        if dataset.is_some() {
            return Err("FROM is not allowed: the repository is the only graph".into());
        }
        let [selected] = projection(&pattern) else {
            return Err("it must select exactly one variable".into());
        };
        let (selected, given) = (selected.clone(), Variable::new_unchecked(RESOURCE));
        let pattern = Pattern::new(pattern, base_iri, Some(given), |_| {})?;
        let (root, mut of_others) =
            (NamedNode::new_unchecked(ResourcePath::root().to_iri()), vec![]);
        bind(&mut pattern.rewritten.clone(), &root, &mut |it| of_others.push(it.cloned()))?;
        Ok(Self { text: text.to_owned(), pattern, selected, operators, of_others })
    }

    /// The first of its patterns that is not reached by following links forward from `?resource` or
    /// from an IRI, if there is one. Triples in any resource can match such a pattern, so whoever may
    /// write anywhere can change the result for a resource that is not theirs.
    pub fn unanchored_pattern(&self) -> Option<&str> {
        self.pattern.unanchored.as_deref()
    }

    /// Whether one resource's triples with `predicate` can bear on the result for another resource.
    #[doc(hidden)]
    pub fn reads_of_others(&self, predicate: &str) -> bool {
        self.of_others.iter().any(|read| read.as_ref().is_none_or(|it| it.as_str() == predicate))
    }

    /// The text of each value of the selected variable.
    pub(crate) fn run(
        &self,
        tree: &dyn Tree,
        resource: &ResourcePath,
        limit: Duration,
    ) -> Result<Vec<String>, String> {
        let (meter, mut texts) = (Meter::new(limit, MEMORY_BYTES), Vec::new());
        with_stack_for(self.operators, || {
            let (mut pattern, iri) = (self.pattern.clone(), resource.to_iri());
            bind(&mut pattern.rewritten, &NamedNode::new_unchecked(iri), &mut |_| {})?;
            pattern.solve(&TreeGraph { tree, meter: &meter }, &meter, |solution| {
                let text = match solution.get(&self.selected) {
                    Some(Term::NamedNode(node)) => node.as_str(),
                    Some(Term::Literal(literal)) => literal.value(),
                    Some(other) => {
                        meter.stop(format_args!("the query gave {other}, which has no value"));
                        return false;
                    }
                    None => return true,
                };
                meter.take(VALUE_BYTES + text.len());
                texts.push(text.to_owned());
                true
            })
        })?;
        Ok(texts)
    }
}

impl TryFrom<String> for Query {
    type Error = QueryError;

    fn try_from(text: String) -> Result<Self, QueryError> {
        text.parse()
    }
}

impl From<Query> for String {
    fn from(query: Query) -> Self {
        query.text
    }
}
