//! Puts the resource's IRI, as a term, wherever a parsed query has `?resource`.
//!
//! The evaluator's own substitution reaches only selected variables and comes after planning. This
//! one reaches subqueries too, and lets the planner start from the resource instead of scanning.

use oxrdf::{Literal, NamedNode, Variable};
use spargebra::algebra::{Expression, GraphPattern, PropertyPathExpression};
use spargebra::term::{NamedNodePattern, TermPattern};

use super::bounded::walk::walk;

pub(super) const RESOURCE: &str = "resource";

type Refusal = &'static str;

/// `of_others` is told each predicate that may be read of another resource. None stands for any.
pub(super) fn bind(
    pattern: &mut GraphPattern,
    iri: &NamedNode,
    of_others: &mut dyn FnMut(Option<&NamedNode>),
) -> Result<(), Refusal> {
    walk(pattern, &mut |part| bind_part(part, iri, of_others), &mut |part| match part {
        Expression::Variable(variable) if is_resource(variable) => *part = iri.clone().into(),
        Expression::Bound(variable) if is_resource(variable) => *part = Literal::from(true).into(),
        _ => {}
    })
}

fn bind_part(
    pattern: &mut GraphPattern,
    iri: &NamedNode,
    of_others: &mut dyn FnMut(Option<&NamedNode>),
) -> Result<(), Refusal> {
    use GraphPattern as P;
    const ASSIGNED: Refusal = "?resource is already bound, so the query cannot assign it";
    let mut replaced = false;
    let mut bind_term = |term: &mut TermPattern| {
        if matches!(term, TermPattern::Variable(variable) if is_resource(variable)) {
            (*term, replaced) = (iri.clone().into(), true);
        }
    };
    match pattern {
        P::Extend { variable, .. } if is_resource(variable) => return Err(ASSIGNED),
        P::Values { variables, .. } if variables.iter().any(is_resource) => return Err(ASSIGNED),
        P::Bgp { patterns } => {
            for triple in patterns {
                if matches!(&triple.predicate, NamedNodePattern::Variable(variable) if is_resource(variable))
                {
                    return Err("?resource cannot be a predicate");
                }
                match (&triple.subject, &triple.predicate) {
                    (TermPattern::Variable(subject), _) if is_resource(subject) => {}
                    (_, NamedNodePattern::NamedNode(name)) => of_others(Some(name)),
                    (_, NamedNodePattern::Variable(_)) => of_others(None),
                }
                bind_term(&mut triple.subject);
                bind_term(&mut triple.object);
            }
        }
        P::Path { subject, path, object } => {
            each_step(path, of_others);
            bind_term(subject);
            bind_term(object);
        }
        _ => {}
    }
    if replaced {
        // The variable stays in the solutions, since MINUS depends on which ones two sides share.
        let (inner, variable) =
            (Box::new(std::mem::take(pattern)), Variable::new_unchecked(RESOURCE));
        *pattern = P::Extend { inner, variable, expression: iri.clone().into() };
    }
    Ok(())
}

fn each_step(path: &PropertyPathExpression, visit: &mut dyn FnMut(Option<&NamedNode>)) {
    use PropertyPathExpression as P;
    match path {
        P::NamedNode(predicate) => visit(Some(predicate)),
        P::NegatedPropertySet(_) => visit(None),
        P::Reverse(inner) | P::ZeroOrMore(inner) | P::OneOrMore(inner) | P::ZeroOrOne(inner) => {
            each_step(inner, visit);
        }
        P::Sequence(first, second) | P::Alternative(first, second) => {
            each_step(first, visit);
            each_step(second, visit);
        }
    }
}

fn is_resource(variable: &Variable) -> bool {
    variable.as_str() == RESOURCE
}
