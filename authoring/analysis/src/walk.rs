//! Walks the policy model.

use doorward_engine::AttributeKey;
use doorward_engine::policy::{
    Child, Expression, Match, ObligationExpression, Policy, Reference, Rule, Target,
};

/// `root` and the policies written inside it, in document order. References are not followed.
pub(crate) fn policies(root: &Policy) -> impl Iterator<Item = &Policy> {
    let mut waiting = vec![root];
    std::iter::from_fn(move || {
        let policy = waiting.pop()?;
        waiting.extend(policy.children.iter().rev().filter_map(|child| match child {
            Child::Policy(policy) => Some(policy),
            _ => None,
        }));
        Some(policy)
    })
}

/// The policy's own rules.
pub(crate) fn rules(policy: &Policy) -> impl Iterator<Item = &Rule> {
    policy.children.iter().filter_map(|child| match child {
        Child::Rule(rule) => Some(rule),
        _ => None,
    })
}

/// The policy's own references.
pub(crate) fn references(policy: &Policy) -> impl Iterator<Item = &Reference> {
    policy.children.iter().filter_map(|child| match child {
        Child::Reference(reference) => Some(reference),
        _ => None,
    })
}

pub(crate) fn matches(target: &Target) -> impl Iterator<Item = &Match> {
    target.any_of.iter().flat_map(|any_of| &any_of.all_of).flat_map(|all_of| &all_of.matches)
}

/// The matches of the policy's own target and of its rules'.
pub(crate) fn own_matches(policy: &Policy) -> impl Iterator<Item = &Match> {
    matches(&policy.target).chain(rules(policy).flat_map(|rule| matches(&rule.target)))
}

/// The attribute, if the expression is a designator.
pub(crate) fn key(expression: &Expression) -> Option<&AttributeKey> {
    if let Expression::Designator(designator) = expression { Some(&designator.key) } else { None }
}

/// The expressions of some obligations and advice.
pub(crate) fn assigned(
    directives: [&[ObligationExpression]; 2],
) -> impl Iterator<Item = &Expression> {
    directives.into_iter().flatten().flat_map(|each| &each.assignments).map(|each| &each.expression)
}

/// The rule's condition and the expressions of its obligations and advice.
pub(crate) fn of_rule(rule: &Rule) -> impl Iterator<Item = &Expression> {
    rule.condition.as_deref().into_iter().chain(assigned([&rule.obligations, &rule.advice]))
}

/// `root` and all the expressions in it, in document order. Variables are not followed.
pub(crate) fn within(root: &Expression) -> impl Iterator<Item = &Expression> {
    let mut waiting = vec![root];
    std::iter::from_fn(move || {
        let expression = waiting.pop()?;
        if let Expression::Apply(apply) = expression {
            waiting.extend(apply.arguments.iter().rev());
        }
        Some(expression)
    })
}

/// Every expression of the policy itself and of its rules, outside the targets.
pub(crate) fn expressions(policy: &Policy) -> impl Iterator<Item = &Expression> {
    let variables = policy.variables.iter().map(|variable| &variable.expression);
    let own = assigned([&policy.obligations, &policy.advice]);
    variables.chain(rules(policy).flat_map(of_rule)).chain(own).flat_map(within)
}
