//! Goes through a policy's children as its algorithm says.

use super::candidates::Candidates;
use super::{Evaluation, Fault, Frame};
use crate::Status;
use crate::compile::algorithm::{Combination, Decisions, Selection};
use crate::compile::program::{Body, Combiner, Facts, Gate, NodeId, Readiness, Step};
use crate::error::quoted;
use crate::policy::CombiningAlgorithm;

/// The first step from `at` on that what is known does not rule out.
#[inline(always)]
fn next_possible<'p>(
    steps: &'p [Step],
    at: &mut usize,
    ready: Readiness,
    facts: Facts,
) -> Option<&'p Step> {
    loop {
        let step = steps.get(*at)?;
        match &step.gate {
            Gate::Filter(filter) if filter.needs & !ready == 0 && !filter.passes(facts) => {
                *at += 1 + usize::from(step.inlined)
            }
            _ => return Some(step),
        }
    }
}

/// [`Selection::ByFirst`], over `count` children.
fn branch(
    algorithm: CombiningAlgorithm,
    [second, third]: [Decisions; 2],
    count: usize,
    mut child: impl FnMut(usize) -> Evaluation,
) -> Result<Evaluation, Status> {
    if !(2..=3).contains(&count) {
        let message = format!("{algorithm} needs two or three policies, not {count}");
        return Err(Status::processing(message));
    }
    let first = child(0);
    Ok(match first.decision {
        decision if second.has(decision) => child(1),
        decision if !third.has(decision) => Evaluation::indeterminate(Fault(first.cause)),
        _ if count == 3 => child(2),
        _ => Evaluation::NOT_APPLICABLE,
    })
}

/// Combines with no index and no shortcut, so that `child` is shown every child that the standard
/// looks at. `walker` is whatever holds the frame.
pub(super) fn combine_plainly<'a, W: AsMut<Frame<'a>>>(
    walker: &mut W,
    id: NodeId,
    combiner: &Combiner,
    mut child: impl FnMut(&mut W, usize) -> Evaluation,
) -> Evaluation {
    let count = combiner.steps.len();
    let conflict = match combiner.algorithm.selection {
        Selection::InOrder => None,
        Selection::ByTarget => walker.as_mut().only_applicable(combiner).err(),
        Selection::ByFirst { algorithm, second, third } => {
            return branch(algorithm, [second, third], count, |at| child(walker, at))
                .unwrap_or_else(|status| Evaluation::indeterminate(walker.as_mut().fail(status)));
        }
    };
    let mut combination = Combination::new(&combiner.algorithm, id);
    for at in 0..count {
        let given = child(walker, at);
        let settled = match conflict {
            Some((last, fault)) => (at == last).then(|| Evaluation::indeterminate(fault)),
            None => combination.add(given),
        };
        if let Some(settled) = settled.or((walker.as_mut().steps < 0).then_some(given)) {
            return settled;
        }
    }
    combination.finish()
}

impl Frame<'_> {
    #[inline(always)]
    pub(super) fn combine(&mut self, id: NodeId, combiner: &Combiner) -> Evaluation {
        if combiner.index.is_some() || combiner.algorithm.selects() {
            return self.combine_candidates(id, combiner);
        }
        self.combine_in_order(id, combiner)
    }

    #[inline(never)]
    fn combine_in_order(&mut self, id: NodeId, combiner: &Combiner) -> Evaluation {
        // A flat list has no place at which to note the policies that were written into it.
        let steps = combiner.flat.as_ref().filter(|_| !self.listing).unwrap_or(&combiner.steps);
        if let Err(fault) = self.charge(steps.len() as u64) {
            return Evaluation::indeterminate(fault);
        }
        let mut combination = Combination::new(&combiner.algorithm, id);
        let mut at = 0;
        while let Some(step) = next_possible(steps, &mut at, self.ready | self.assured, self.facts)
        {
            let applies = self.applies(step);
            at += 1;
            match applies {
                Ok(true) if step.inlined > 0 => continue,
                Ok(false) => at += usize::from(step.inlined),
                _ => {
                    at += usize::from(step.inlined);
                    if let Some(settled) = combination.add(self.finish_step(step, applies)) {
                        return settled;
                    }
                }
            }
        }
        combination.finish()
    }

    #[inline(never)]
    fn combine_candidates(&mut self, id: NodeId, combiner: &Combiner) -> Evaluation {
        match combiner.algorithm.selection {
            Selection::InOrder => {}
            Selection::ByTarget => return self.combine_by_target(id, combiner),
            Selection::ByFirst { algorithm, second, third } => {
                return self.combine_by_first(algorithm, [second, third], &combiner.steps);
            }
        }
        let mut combination = Combination::new(&combiner.algorithm, id);
        if let Some(children) = combiner.index.as_ref().and_then(|index| self.sole_list(index)) {
            let settled = children
                .iter()
                .find_map(|child| combination.add(self.step(&combiner.steps[*child as usize])));
            return settled.unwrap_or_else(|| combination.finish());
        }
        let mut candidates = Candidates::of(combiner);
        while let Some(child) = candidates.next(self) {
            if let Some(settled) = combination.add(self.step(&combiner.steps[child])) {
                return settled;
            }
        }
        combination.finish()
    }

    #[inline(never)]
    fn combine_by_target(&mut self, id: NodeId, combiner: &Combiner) -> Evaluation {
        let settled = match self.only_applicable(combiner) {
            Ok(child) => child.and_then(|child| {
                let given = self.enter(combiner.steps[child].node);
                Combination::new(&combiner.algorithm, id).add(given)
            }),
            Err((_, fault)) => Some(Evaluation::indeterminate(fault)),
        };
        settled.unwrap_or(Evaluation::NOT_APPLICABLE)
    }

    #[inline(never)]
    fn combine_by_first(
        &mut self,
        algorithm: CombiningAlgorithm,
        choices: [Decisions; 2],
        steps: &[Step],
    ) -> Evaluation {
        if let Err(fault) = self.charge(steps.len() as u64) {
            return Evaluation::indeterminate(fault);
        }
        branch(algorithm, choices, steps.len(), |at| self.step(&steps[at]))
            .unwrap_or_else(|status| Evaluation::indeterminate(self.fail(status)))
    }

    /// The one child whose target matches, or the child that shows that there is no such one.
    fn only_applicable(&mut self, combiner: &Combiner) -> Result<Option<usize>, (usize, Fault)> {
        let mut selected: Option<usize> = None;
        let mut candidates = Candidates::of(combiner);
        while let Some(child) = candidates.next(self) {
            let step = &combiner.steps[child];
            if let Body::Broken(status) = &self.node(step.node).body {
                return Err((child, self.fail(status.clone())));
            }
            if self.applies(step).map_err(|fault| (child, fault))?
                && let Some(earlier) = selected.replace(child)
            {
                let origins = &self.session.pdp.origins;
                let [one, other] = [earlier, child]
                    .map(|at| quoted(&origins[combiner.steps[at].node as usize].id));
                let message =
                    format!("only one policy may be applicable, but {one} and {other} are");
                return Err((child, self.fail(Status::processing(message))));
            }
        }
        Ok(selected)
    }
}
