//! Rules, policies and policy sets, and their obligations.

use super::{Evaluated, Evaluation, Fault, Frame};
use crate::Obligation;
use crate::compile::program::{Body, Combiner, Directive, DirectiveBody, Node, NodeId, Step};
use crate::policy::ExtendedDecision;

impl<'a> Frame<'a> {
    pub(super) fn node(&self, id: NodeId) -> &'a Node {
        &self.program.nodes[id as usize]
    }

    #[inline(always)]
    pub(super) fn step(&mut self, step: &Step) -> Evaluation {
        let applies = self.applies(step);
        self.finish_step(step, applies)
    }

    #[inline(always)]
    pub(super) fn finish_step(&mut self, step: &Step, applies: Evaluated<bool>) -> Evaluation {
        match (applies, step.fixed) {
            (Ok(false), _) => Evaluation::NOT_APPLICABLE,
            (Ok(true), Some((effect, rule))) if !self.listing => Evaluation::decided(effect, rule),
            (Ok(true), _) => self.enter(step.node),
            (Err(fault), _) => {
                self.under_indeterminate_target(step.node, fault, |frame, combiner| {
                    frame.combine(step.node, combiner)
                })
            }
        }
    }

    /// What a node gives whose target matches.
    #[inline(always)]
    pub(super) fn enter(&mut self, id: NodeId) -> Evaluation {
        let node = self.node(id);
        let mark = self.obligations.len();
        let evaluation = match &node.body {
            Body::Combiner(combiner) => self.combine(id, combiner),
            Body::Rule { effect, condition } => {
                match condition.map_or(Ok(true), |condition| self.truth(condition)) {
                    Ok(true) => Evaluation::decided(*effect, id),
                    Ok(false) => return Evaluation::NOT_APPLICABLE,
                    Err(fault) => Evaluation::indeterminate_for(*effect, fault),
                }
            }
            Body::Broken(status) => Evaluation::indeterminate(self.fail(status.clone())),
        };
        if node.directives.is_empty() && self.obligations.len() == mark && !self.listing {
            return evaluation;
        }
        self.conclude(id, evaluation, mark)
    }

    /// What a node gives whose target is Indeterminate.
    #[cold]
    pub(super) fn under_indeterminate_target(
        &mut self,
        id: NodeId,
        fault: Fault,
        combine: impl FnOnce(&mut Self, &'a Combiner) -> Evaluation,
    ) -> Evaluation {
        let node = self.node(id);
        match &node.body {
            Body::Rule { effect, .. } => Evaluation::indeterminate_for(*effect, fault),
            // XACML 3.0, 7.14: the children say what the policy could have given.
            Body::Combiner(combiner) if node.tables.combines_under_indeterminate => {
                let (mark, listing) = (self.obligations.len(), std::mem::take(&mut self.listing));
                let Evaluation { decision, .. } = combine(self, combiner);
                self.obligations.truncate(mark);
                self.listing = listing;
                Evaluation {
                    decision: decision.effect().map_or(decision, ExtendedDecision::only),
                    cause: fault.0,
                }
            }
            _ => Evaluation::indeterminate(fault),
        }
    }

    /// Keeps, of the obligations from `mark` on, those that go with the node's decision, and adds
    /// the node's own (XACML 3.0, 7.18).
    #[inline(never)]
    pub(super) fn conclude(
        &mut self,
        id: NodeId,
        evaluation: Evaluation,
        mark: usize,
    ) -> Evaluation {
        let effect = evaluation.decision.effect();
        let mut kept = mark;
        for at in mark..self.obligations.len() {
            if Some(self.obligations[at].0) == effect {
                self.obligations.swap(kept, at);
                kept += 1;
            }
        }
        self.obligations.truncate(kept);
        let Some(effect) = effect else { return evaluation };
        for directive in self.node(id).directives.iter().filter(|each| each.effect == effect) {
            match self.obligation(directive) {
                Ok(obligation) => self.obligations.push((effect, directive.is_advice, obligation)),
                Err(fault) => {
                    self.obligations.truncate(mark);
                    return Evaluation::indeterminate_for(effect, fault);
                }
            }
        }
        if self.listing {
            self.spill().applicable.push(id);
        }
        evaluation
    }

    fn obligation(&mut self, directive: &Directive) -> Evaluated<Obligation> {
        let (id, written) = match &directive.body {
            DirectiveBody::Fixed(obligation, steps) => {
                return self.charge(*steps).map(|()| obligation.clone());
            }
            DirectiveBody::Computed(id, written) => (id, written),
        };
        self.charge(16 + id.len() as u64 / 4)?;
        let mut assignments = Vec::new();
        for (assignment, expression) in written {
            let computed = expression.map(|expression| self.operand(expression)).transpose()?;
            let values = computed.iter().flat_map(|operand| operand.values());
            for each in values
                .map(|value| assignment.assign(value.clone().into()))
                .chain(assignment.literal())
            {
                self.charge(each.steps())?;
                assignments.push(each);
            }
        }
        Ok(Obligation::new(id.clone(), assignments))
    }
}
