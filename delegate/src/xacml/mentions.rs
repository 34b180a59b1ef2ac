//! Which roles the policies in use can tell apart.

use std::collections::HashSet;

use doorward_engine::policy::{Child, Expression, Policy};
use doorward_engine::{Pdp, Value};
use doorward_finders::ids;

use crate::authority::Policies;

/// The names that any of `policies` may compare a role with.
pub(super) fn roles(policies: &Policies) -> HashSet<Box<str>> {
    let mut roles = HashSet::new();
    let compiled = policies.iter().filter_map(|policy| policy.pdp().ok());
    for document in compiled.flat_map(Pdp::documents) {
        each_mention(document.root(), &mut |value| {
            let name = value.as_str().map(|it| it.strip_prefix(ids::ROLE_PREFIX).unwrap_or(it));
            roles.extend(name.map(Box::from));
        });
    }
    roles
}

/// Visits each value that `policy` may compare a role with.
fn each_mention(policy: &Policy, visit: &mut dyn FnMut(&Value)) {
    let (mut targets, mut expressions) = (vec![&policy.target], Vec::new());
    expressions.extend(policy.variables.iter().map(|variable| &variable.expression));
    for child in &policy.children {
        match child {
            Child::Rule(rule) => {
                targets.push(&rule.target);
                expressions.extend(rule.condition.as_deref());
            }
            Child::Policy(policy) => each_mention(policy, visit),
            Child::Reference(_) => {}
        }
    }
    let alternatives = targets.into_iter().flat_map(|it| &it.any_of).flat_map(|any| &any.all_of);
    let tests = alternatives.flat_map(|all| &all.matches);
    tests.filter(|test| reads_roles(&test.attribute)).for_each(|test| visit(test.value.value()));
    for expression in expressions {
        if parts(expression).any(|it| reads_roles(it) || matches!(it, Expression::Variable(..))) {
            for part in parts(expression) {
                if let Expression::Literal(literal) = part {
                    visit(literal.value());
                }
            }
        }
    }
}

fn reads_roles(expression: &Expression) -> bool {
    matches!(expression, Expression::Designator(designator)
        if matches!(designator.key.id.as_str(), ids::SUBJECT_ROLE | doorward_engine::ids::ROLE))
}

/// `expression` and all that is inside it.
fn parts(expression: &Expression) -> impl Iterator<Item = &Expression> {
    let mut waiting = vec![expression];
    std::iter::from_fn(move || {
        let next = waiting.pop()?;
        if let Expression::Apply(apply) = next {
            waiting.extend(&apply.arguments);
        }
        Some(next)
    })
}
