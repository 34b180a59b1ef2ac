//! The one line that leads an explanation.

use doorward_engine::explain::{Explanation, Trace};
use doorward_engine::policy::{Combining, PolicyKind};
use doorward_engine::{Decision, DecisionResult, ElementId, Pdp};

use crate::text::printable;

/// Such as `rule r of policy p (p.xml:7)`.
fn named(pdp: &Pdp, id: ElementId) -> String {
    let Some(element) = pdp.element(id) else { return "a policy".to_owned() };
    printable(&match element.location() {
        Some(at) => format!("{element} ({}:{})", at.source().name(), at.line()),
        None => element.to_string(),
    })
}

/// What the algorithm of a policy or policy set does.
fn definition(trace: &Trace) -> Option<Combining> {
    let has_rules = trace.children.iter().any(|child| child.effect.is_some());
    let kind = if has_rules { PolicyKind::Policy } else { PolicyKind::PolicySet };
    Some(trace.algorithm?.definition(kind))
}

/// Whether a child that is Indeterminate makes the algorithm give the decision that it gave.
fn decides_by_failure(trace: &Trace) -> bool {
    let Some(Combining::Ranked { ranks, .. }) = definition(trace) else { return false };
    let giving = ranks.iter().filter(|rank| rank.gives.map(Decision::from) == Some(trace.decision));
    giving.flat_map(|rank| rank.children).any(|child| Decision::Indeterminate == (*child).into())
}

/// The child that `trace` has its decision from, or that made it deny by failing.
pub(super) fn decisive_child<'t>(trace: &'t Trace, result: &DecisionResult) -> Option<&'t Trace> {
    let mut children = trace.children.iter();
    match trace.decision {
        Decision::NotApplicable => None,
        Decision::Indeterminate if trace.target.value.is_err() => None,
        Decision::Indeterminate => children.find(|child| child.status == trace.status),
        _ if Some(trace.element) == result.decided_by() => {
            children.find(|child| child.decision == Decision::Indeterminate)
        }
        _ if matches!(definition(trace), Some(Combining::Branch { .. })) => children.last(),
        decision => children.find(|child| child.decision == decision),
    }
}

/// The reason that a result gives by itself.
pub(crate) fn untraced(pdp: &Pdp, result: &DecisionResult) -> String {
    let verb = if result.decision() == Decision::Permit { "permits" } else { "denies" };
    match (result.status(), result.decided_by()) {
        (Some(status), _) => printable(status.message()),
        (None, Some(element)) => format!("{} {verb}", named(pdp, element)),
        (None, None) if result.decision() == Decision::NotApplicable => "no rule applies".into(),
        (None, None) => "the individual decisions combine to this".into(),
    }
}

pub(super) fn of(pdp: &Pdp, explanation: &Explanation) -> String {
    let result = &explanation.result;
    let plain = untraced(pdp, result);
    let path: Vec<_> =
        std::iter::successors(explanation.root.as_ref(), |trace| decisive_child(trace, result))
            .collect();
    let Some(last) = path.last() else { return plain };
    let decider = path.iter().find(|trace| Some(trace.element) == result.decided_by());
    let failure = last.status.as_ref().map(|status| {
        format!("{} fails: {}", named(pdp, last.element), printable(status.message()))
    });
    match (decider.and_then(|trace| trace.algorithm), failure) {
        (Some(_), Some(failure)) if decider.is_some_and(|trace| decides_by_failure(trace)) => {
            format!("{plain} because {failure}")
        }
        (Some(algorithm), failure) => {
            let other = if result.decision() == Decision::Permit { "denies" } else { "permits" };
            let failure = failure.map(|failure| format!("; {failure}")).unwrap_or_default();
            format!("{plain} by {algorithm}, since nothing in it {other}{failure}")
        }
        (None, Some(failure)) => failure,
        (None, None) if last.target.value == Ok(false) => {
            format!("the target of {} does not match", named(pdp, last.element))
        }
        (None, None) => plain,
    }
}
