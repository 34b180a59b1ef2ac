//! Our functions, and the rewriting that makes a pattern call them.
//!
//! Their names are not IRIs, so no query can call them itself.

use std::sync::Arc;

use doorward_repository::rdf::term_weight;
use oxrdf::{Literal, NamedNode, Term, Variable};
use spareval::QueryEvaluator;
use spargebra::algebra::{
    AggregateExpression, AggregateFunction, Expression, Function, GraphPattern, OrderExpression,
};

use super::meter::Meter;
use super::order::Ranks;
use super::regex::Regexes;

/// The longest text that a function takes or builds.
pub(super) const TEXT_BYTES: usize = 32 << 20;
/// Of a regular expression, or its flags, that the query does not spell out. Compiling cannot be stopped.
const FOUND_PATTERN_BYTES: usize = 1 << 10;
/// What a row or an aggregate's value takes, apart from its terms.
const KEPT_BYTES: usize = 64;

/// `(bytes)` counts those as held for good. It has a value only once the meter has stopped.
const STOPPED: &str = "is stopped";
/// `(value, bytes)` is the value, and stops the meter if that is longer.
const WITHIN: &str = "is within";
/// `(value, bytes)` is the value, and counts it and those bytes as held for good.
const KEPT: &str = "is kept";
const RANK: &str = "rank of";
const REGEX: &str = "regex of";
const REPLACE: &str = "replace in";

type Body = Box<dyn Fn(&[Term], &Meter) -> Option<Term> + Send + Sync>;

/// An evaluator that knows these functions, and no service.
pub(super) fn evaluator(meter: &Arc<Meter>, ranks: &Arc<Ranks>) -> QueryEvaluator {
    let (ranks, searching) = (Arc::clone(ranks), Arc::new(Regexes::default()));
    let replacing = Arc::clone(&searching);
    let functions: [(&str, Body); 6] = [
        (STOPPED, Box::new(stopped)),
        (WITHIN, Box::new(within)),
        (KEPT, Box::new(kept)),
        (RANK, Box::new(move |arguments, meter| Some(ranks.ticket(arguments.first()?, meter)))),
        (REGEX, Box::new(move |arguments, meter| searching.regex(arguments, meter))),
        (REPLACE, Box::new(move |arguments, meter| replacing.replace(arguments, meter))),
    ];
    functions.into_iter().fold(QueryEvaluator::new(), |evaluator, (name, body)| {
        let meter = Arc::clone(meter);
        let function = move |arguments: &[Term]| body(arguments, &meter);
        evaluator.with_custom_function(NamedNode::new_unchecked(name), function)
    })
}

fn stopped(arguments: &[Term], meter: &Meter) -> Option<Term> {
    meter.take(last_as_bytes(arguments)?);
    meter.step(0).is_err().then(|| Literal::from(true).into())
}

fn within(arguments: &[Term], meter: &Meter) -> Option<Term> {
    let (value, most) = (arguments.first()?, last_as_bytes(arguments)?);
    if matches!(value, Term::Literal(text) if text.value().len() > most) {
        meter.stop(format_args!("an argument of a function is past the limit of {most} bytes"));
    }
    meter.step(term_weight(value.as_ref())).ok()?;
    Some(value.clone())
}

fn kept(arguments: &[Term], meter: &Meter) -> Option<Term> {
    let value = arguments.first()?;
    meter.take(term_weight(value.as_ref()) + last_as_bytes(arguments)?);
    Some(value.clone())
}

fn last_as_bytes(arguments: &[Term]) -> Option<usize> {
    let Term::Literal(number) = arguments.last()? else { return None };
    number.value().parse().ok()
}

fn named(name: &str) -> Function {
    Function::Custom(NamedNode::new_unchecked(name))
}

fn number(bytes: usize) -> Expression {
    Literal::from(bytes.to_string()).into()
}

/// Makes `value` the first argument of a call, before any number of `bytes`.
fn wrap(value: &mut Expression, name: &str, bytes: Option<usize>) {
    let first = std::mem::replace(value, Expression::Coalesce(Vec::new()));
    let arguments = [first].into_iter().chain(bytes.map(number)).collect();
    *value = Expression::FunctionCall(named(name), arguments);
}

/// Lets no row of `pattern` through once the meter has stopped.
///
/// The variable is bound only then, so it never shows in a solution. Because the filter reads it, the
/// planner leaves the filter here. The filter also hides the number of rows to come, for which the
/// evaluator would set memory aside.
pub(super) fn gate(pattern: &mut GraphPattern) {
    let variable = Variable::new_unchecked(STOPPED);
    let is_open = Expression::Not(Box::new(Expression::Bound(variable.clone())));
    if matches!(pattern, GraphPattern::Filter { expr, .. } if *expr == is_open) {
        return;
    }
    // A row that a subquery gives may hold no term, and so would count for nothing.
    let bytes = if matches!(pattern, GraphPattern::Project { .. }) { KEPT_BYTES } else { 0 };
    let expression = Expression::FunctionCall(named(STOPPED), vec![number(bytes)]);
    let inner = Box::new(std::mem::take(pattern));
    let inner = Box::new(GraphPattern::Extend { inner, variable, expression });
    *pattern = GraphPattern::Filter { expr: is_open, inner };
}

/// Puts the meter between a function and those that it calls. All the evaluator's functions but those
/// of regular expressions take time in proportion to their arguments.
pub(super) fn meter_call(expression: &mut Expression) {
    let Expression::FunctionCall(function, arguments) = expression else { return };
    let share = TEXT_BYTES / arguments.len().max(1);
    for (position, argument) in arguments.iter_mut().enumerate() {
        let most = match (&*function, position, &*argument) {
            (_, _, Expression::Literal(_) | Expression::NamedNode(_)) => continue,
            (Function::Regex, 1 | 2, _) | (Function::Replace, 1 | 3, _) => FOUND_PATTERN_BYTES,
            (Function::Concat, ..) => share,
            (_, _, Expression::Variable(_)) => continue,
            _ => TEXT_BYTES,
        };
        wrap(argument, WITHIN, Some(most));
    }
    match function {
        Function::Regex => *function = named(REGEX),
        Function::Replace => *function = named(REPLACE),
        _ => {}
    }
}

/// Counts the values of which an aggregate may keep copies.
pub(super) fn meter_aggregate(aggregate: &mut AggregateExpression) {
    use AggregateFunction::{Avg, Count, GroupConcat, Sum};
    match aggregate {
        AggregateExpression::CountSolutions { .. }
        | AggregateExpression::FunctionCall { name: Count | Sum | Avg, distinct: false, .. } => {}
        AggregateExpression::FunctionCall { name, expr, .. } => {
            let separator = match name {
                GroupConcat { separator: Some(separator) } => separator.len(),
                _ => 0,
            };
            wrap(expr, KEPT, Some(KEPT_BYTES + separator));
        }
    }
}

pub(super) fn rank_key(
    (OrderExpression::Asc(key) | OrderExpression::Desc(key)): &mut OrderExpression,
) {
    wrap(key, RANK, None);
}
