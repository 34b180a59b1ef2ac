//! Visiting all the parts of a pattern.

use spargebra::algebra::{AggregateExpression, Expression, GraphPattern, OrderExpression};

type Visited = Result<(), &'static str>;

/// Visits each part after its own parts, so what a visit adds is not visited.
pub(in crate::sparql) fn walk(
    pattern: &mut GraphPattern,
    on_pattern: &mut dyn FnMut(&mut GraphPattern) -> Visited,
    on_expression: &mut dyn FnMut(&mut Expression),
) -> Visited {
    let (patterns, expressions) = parts(pattern);
    for inner in patterns {
        walk(inner, on_pattern, on_expression)?;
    }
    for expression in expressions {
        walk_expression(expression, on_pattern, on_expression)?;
    }
    on_pattern(pattern)
}

fn walk_expression(
    expression: &mut Expression,
    on_pattern: &mut dyn FnMut(&mut GraphPattern) -> Visited,
    on_expression: &mut dyn FnMut(&mut Expression),
) -> Visited {
    if let Expression::Exists(pattern) = expression {
        walk(pattern, on_pattern, on_expression)?;
    }
    for operand in operands(expression) {
        walk_expression(operand, on_pattern, on_expression)?;
    }
    on_expression(expression);
    Ok(())
}

/// The patterns and expressions directly inside `pattern`.
pub(super) fn parts(pattern: &mut GraphPattern) -> (Vec<&mut GraphPattern>, Vec<&mut Expression>) {
    use GraphPattern as P;
    match pattern {
        P::Values { .. } | P::Bgp { .. } | P::Path { .. } => (vec![], vec![]),
        P::Join { left, right }
        | P::Lateral { left, right }
        | P::Union { left, right }
        | P::Minus { left, right } => (vec![left, right], vec![]),
        P::LeftJoin { left, right, expression } => {
            (vec![left, right], expression.iter_mut().collect())
        }
        P::Filter { inner, expr: expression } | P::Extend { inner, expression, .. } => {
            (vec![inner], vec![expression])
        }
        P::OrderBy { inner, expression: keys } => {
            let keys =
                keys.iter_mut().map(|(OrderExpression::Asc(key) | OrderExpression::Desc(key))| key);
            (vec![inner], keys.collect())
        }
        P::Group { inner, aggregates, .. } => {
            let arguments = aggregates.iter_mut().filter_map(|(_, aggregate)| match aggregate {
                AggregateExpression::FunctionCall { expr, .. } => Some(expr),
                AggregateExpression::CountSolutions { .. } => None,
            });
            (vec![inner], arguments.collect())
        }
        P::Project { inner, .. }
        | P::Slice { inner, .. }
        | P::Distinct { inner }
        | P::Reduced { inner }
        | P::Graph { inner, .. }
        | P::Service { inner, .. } => (vec![inner], vec![]),
    }
}

/// The expressions directly inside `expression`.
pub(super) fn operands(expression: &mut Expression) -> Vec<&mut Expression> {
    use Expression::*;
    match expression {
        NamedNode(_) | Literal(_) | Variable(_) | Bound(_) | Exists(_) => vec![],
        Not(one) | UnaryPlus(one) | UnaryMinus(one) => vec![one],
        Or(x, y) | And(x, y) | Equal(x, y) | SameTerm(x, y) => vec![x, y],
        Less(x, y) | LessOrEqual(x, y) | Greater(x, y) | GreaterOrEqual(x, y) => vec![x, y],
        Add(x, y) | Subtract(x, y) | Multiply(x, y) | Divide(x, y) => vec![x, y],
        If(condition, then, otherwise) => vec![condition, then, otherwise],
        In(item, list) => list.iter_mut().chain([&mut **item]).collect(),
        Coalesce(list) | FunctionCall(_, list) => list.iter_mut().collect(),
    }
}
