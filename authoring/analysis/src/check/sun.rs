//! Targets on which Sun's engine and its descendants depart from the standard's tables. They stop
//! at the first match, and at the first section, that is false or Indeterminate, and return that.

use doorward_engine::Document;
use doorward_engine::policy::{Expression, Match};

use super::{Lint, Report, quoted};
use crate::symbolic::{Answer, Bit, Body, Model, Tree};
use crate::walk;

/// The work for one target, in the solver's units.
const FUEL: u64 = 50_000;

/// What the match reads, if that must be present.
fn required(test: &Match) -> Option<&str> {
    match &test.attribute {
        Expression::Designator(designator) if designator.must_be_present => {
            Some(&designator.key.id)
        }
        Expression::Selector(selector) if selector.must_be_present => Some(&selector.path),
        _ => None,
    }
}

pub(super) fn check(document: &Document, tree: &Tree<'_>, model: &mut Model, report: &mut Report) {
    let target = match &tree.body {
        Body::Rule(rule, _) => &rule.target,
        Body::Policy(policy, _, children) => {
            children.iter().for_each(|child| check(document, child, model, report));
            &policy.target
        }
        Body::Reference => return,
    };
    let tests = walk::matches(target).zip(tree.matches.iter().flatten().flatten());
    let required: Vec<_> =
        tests.filter_map(|(test, truth)| Some((test.span, required(test)?, truth.fails))).collect();
    if required.is_empty() || !report.wants(Lint::SunDivergence) {
        return;
    }
    let section = |alternatives: &Vec<Vec<_>>| {
        let alternatives: Vec<_> =
            alternatives.iter().map(|each| model.in_order(false, each)).collect();
        model.in_any_order(true, &alternatives)
    };
    let sections: Vec<_> = tree.matches.iter().map(section).collect();
    let (theirs, ours) =
        (model.in_order(false, &sections).fails, tree.target().indeterminate(model));
    let answers = ["finds no match", "gives Indeterminate"];
    let ways = [([ours, !theirs], [answers[1], answers[0]]), ([!ours, theirs], answers)];
    let mut fuel = FUEL;
    for (span, name, absent) in required {
        for (difference, [standard, sun]) in ways {
            let goal: Bit = model.all(difference.into_iter().chain([absent]));
            if let Answer::Found(_) = model.search(goal, &mut fuel, &mut |_| true) {
                return report.warn(Lint::SunDivergence, document, span, || {
                    let message = format!(
                        "when {} is absent and another match is false, the standard {standard} \
                         on this target, but an engine derived from Sun's {sun}",
                        quoted(name)
                    );
                    (
                        message,
                        "drop MustBePresent here, and require the attribute in a condition".into(),
                    )
                });
            }
        }
    }
}
