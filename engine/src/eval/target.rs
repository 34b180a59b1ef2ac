//! Targets (XACML 2.0, 7.5 and 7.6; XACML 3.0, 7.6 and 7.7).

use super::{Evaluated, Frame};
use crate::Value;
use crate::compile::program::{Access, Gate, Node, Step, Test, TestKind, all_ofs, any_ofs};

/// Whether some item gives `decisive`, which outweighs the errors of the others.
#[inline(always)]
pub(super) fn settle<T>(
    items: impl IntoIterator<Item = T>,
    decisive: bool,
    mut test: impl FnMut(T) -> Evaluated<bool>,
) -> Evaluated<bool> {
    let mut otherwise = Ok(!decisive);
    for item in items {
        match test(item) {
            Ok(found) if found == decisive => return Ok(decisive),
            Ok(_) => {}
            Err(fault) if fault.0 == super::Fault::EXHAUSTED.0 => return Err(fault),
            Err(fault) => otherwise = otherwise.and(Err(fault)),
        }
    }
    otherwise
}

impl Frame<'_> {
    /// Whether the child's target matches; false also for some rules whose condition is false.
    #[inline(always)]
    pub(super) fn applies(&mut self, step: &Step) -> Evaluated<bool> {
        match &step.gate {
            Gate::Filter(filter) if filter.needs & !self.ready == 0 || self.settles(filter) => {
                Ok(filter.passes(self.facts))
            }
            Gate::Equal(access, value) => self.has(*access, value),
            _ => self.target(self.node(step.node)),
        }
    }

    #[inline(never)]
    fn has(&mut self, access: Access, value: &Value) -> Evaluated<bool> {
        let bag = self.attribute(access)?;
        self.charge(bag.len() as u64 * value.steps())?;
        Ok(bag.iter().any(|member| value.is_same(member)))
    }

    /// The target by the standard's tables, fetching only what they need.
    #[inline(never)]
    pub(super) fn target(&mut self, node: &Node) -> Evaluated<bool> {
        self.charge(node.target.len() as u64)?;
        if !node.tables.indeterminate_outweighs_no_match {
            return settle(any_ofs(&node.target), false, |any_of| self.any_of(any_of));
        }
        // A mismatch does not settle it here, so every `AnyOf` has to be looked at.
        any_ofs(&node.target).try_fold(true, |all, any_of| Ok(all & self.any_of(any_of)?))
    }

    #[inline]
    pub(super) fn any_of(&mut self, any_of: &[Test]) -> Evaluated<bool> {
        settle(all_ofs(any_of), true, |all_of| settle(all_of, false, |test| self.test(test)))
    }

    #[inline]
    pub(super) fn test(&mut self, test: &Test) -> Evaluated<bool> {
        match &test.kind {
            TestKind::Equal { fact: Some(fact), .. } => {
                self.attribute(test.access).map(|_| self.facts >> fact & 1 == 1)
            }
            TestKind::Equal { value, .. } => self.has(test.access, value),
            TestKind::Call(call) => {
                let bag = self.attribute(test.access)?;
                settle(bag, true, |member| self.holds(&call.0, &[&call.1, member]))
            }
        }
    }
}
