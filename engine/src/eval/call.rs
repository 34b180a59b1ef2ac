//! Applies functions to single values, and to the members of bags (A.3.12).

use smallvec::SmallVec;

use super::target::settle;
use super::{Arena, Evaluated, Frame};
use crate::compile::program::Callee;
use crate::function::{Function, Operand, Operation};
use crate::pattern::Pattern;
use crate::policy::ExtendedDecision;
use crate::{Category, Status, Value, limits, read};

/// Walks the cross product of bags, in which a single value counts as a bag of one.
struct Tuples<'v> {
    operands: &'v [Operand<'v>],
    /// The next tuple; `None` after the last.
    positions: Option<SmallVec<[usize; 4]>>,
}

impl<'v> Tuples<'v> {
    fn of(operands: &'v [Operand<'v>]) -> Self {
        let any = operands.iter().all(|operand| !operand.values().is_empty());
        Self { operands, positions: any.then(|| SmallVec::from_elem(0, operands.len())) }
    }
}

impl<'v> Iterator for Tuples<'v> {
    type Item = SmallVec<[&'v Value; 4]>;

    fn next(&mut self) -> Option<Self::Item> {
        let positions = self.positions.as_mut()?;
        let tuple = self
            .operands
            .iter()
            .zip(&*positions)
            .map(|(operand, at)| &operand.values()[*at])
            .collect();
        let advanced = self.operands.iter().zip(positions).rev().any(|(operand, at)| {
            *at = (*at + 1) % operand.values().len();
            *at != 0
        });
        if !advanced {
            self.positions = None;
        }
        Some(tuple)
    }
}

impl Frame<'_> {
    #[inline]
    pub(super) fn call(&mut self, callee: &Callee, values: &[&Value]) -> Evaluated<Value> {
        self.charge(values.iter().map(|value| value.steps()).sum())?;
        let text = |at: usize| values.get(at).and_then(|value| value.as_str()).unwrap_or_default();
        match callee {
            Callee::Function(function) => {
                function.call_on_values(values).map_err(|status| self.fail(status))
            }
            Callee::Pattern(pattern) => self.search(pattern, text(1)).map(Value::from),
            Callee::Patterns(function, known) => match known.get(text(0)) {
                Some(pattern) => self.search(pattern, text(1)).map(Value::from),
                None => self.match_unprepared(function, text(0), text(1)).map(Value::from),
            },
            Callee::XPath(call) => self.xpath_function(call, values),
            Callee::AccessPermitted => self.access_permitted(text(0), text(1)).map(Value::from),
        }
    }

    #[inline(never)]
    pub(super) fn holds(&mut self, callee: &Callee, values: &[&Value]) -> Evaluated<bool> {
        self.call(callee, values).map(|result| matches!(result, Value::Boolean(true)))
    }

    #[inline]
    pub(super) fn search(&mut self, pattern: &Pattern, text: &str) -> Evaluated<bool> {
        self.charge(pattern.steps(text)).map(|()| pattern.is_match(text))
    }

    /// The requester may have chosen the pattern, so compiling it is charged too.
    #[inline(never)]
    fn match_unprepared(
        &mut self,
        function: &Function,
        pattern: &str,
        text: &str,
    ) -> Evaluated<bool> {
        if !self.spill().patterns.contains_key(pattern) {
            let (compiled, bytes) = Pattern::measured(pattern);
            self.charge(2000 + bytes as u64 / 4)?;
            let compiled = compiled
                .map_err(|error| self.fail(function.blame(&Status::processing(error.to_string()))));
            self.spill().patterns.insert(pattern.into(), compiled);
        }
        let known = self.spill().patterns.get(pattern).map(|known| {
            known.as_ref().map(|compiled| compiled.steps(text)).map_err(|fault| *fault)
        });
        self.charge(known.unwrap_or(Ok(0))?)?;
        Ok(
            matches!(self.spill().patterns.get(pattern), Some(Ok(compiled)) if compiled.is_match(text)),
        )
    }

    /// Bags have no order, so a member that settles the result outweighs an error in another.
    #[inline(never)]
    pub(super) fn higher_order(
        &mut self,
        operation: Operation,
        callee: &Callee,
        operands: &[Operand<'_>],
    ) -> Evaluated<Operand<'static>> {
        let bag = |at: usize| operands.get(at).map_or(&[][..], Operand::values);
        let truth = match operation {
            Operation::Map => {
                let mapped: Evaluated<Vec<_>> =
                    Tuples::of(operands).map(|tuple| self.call(callee, &tuple)).collect();
                return mapped.map(Operand::from);
            }
            Operation::AllOfAny => settle(bag(0), false, |one| {
                settle(bag(1), true, |other| self.holds(callee, &[one, other]))
            }),
            // As the prose of both versions has it; the Haskell in 2.0 says something else.
            Operation::AnyOfAll => settle(bag(1), false, |other| {
                settle(bag(0), true, |one| self.holds(callee, &[one, other]))
            }),
            _ => {
                let decisive = matches!(operation, Operation::AnyOf | Operation::AnyOfAny);
                settle(Tuples::of(operands), decisive, |tuple| self.holds(callee, &tuple))
            }
        };
        truth.map(|truth| Value::Boolean(truth).into())
    }

    /// XACML 3.0, A.3.16.
    #[inline(never)]
    fn access_permitted(&mut self, category: &str, attributes: &str) -> Evaluated<bool> {
        let invocations = &self.session.invocations;
        let too_deep = self.nesting >= limits::ACCESS_PERMITTED_DEPTH;
        invocations.set(if too_deep { u32::MAX } else { invocations.get().saturating_add(1) });
        let mut decision = ExtendedDecision::NotApplicable;
        if invocations.get() <= limits::ACCESS_PERMITTED_CALLS {
            self.charge(self.request.steps() + attributes.len() as u64)?;
            let category = Category::new(category);
            let group = read::attributes(&category, attributes).map_err(|message| {
                self.fail(Status::syntax(format!("access-permitted: {message}")))
            })?;
            let mut request = self.request.without(|each, _| *each == category);
            request.rare_mut().contents.retain(|(each, _)| *each != category);
            request.add_group(&group);
            let arena = Arena::new();
            let mut frame = Frame {
                steps: self.steps,
                nesting: self.nesting + 1,
                ..Frame::new(self.session, &request, &arena)
            };
            decision = frame.step(&self.program.root).decision;
            self.steps = frame.steps;
            self.charge(0)?;
        }
        if invocations.get() > limits::ACCESS_PERMITTED_CALLS {
            return Err(self.fail(Status::processing(format!(
                "access-permitted is past the limit of {} invocations or {} levels",
                limits::ACCESS_PERMITTED_CALLS,
                limits::ACCESS_PERMITTED_DEPTH
            ))));
        }
        Ok(decision == ExtendedDecision::Permit)
    }
}
