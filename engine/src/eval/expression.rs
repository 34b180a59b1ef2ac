//! Expressions. [`Frame::operand`] evaluates any; `truth`, `integer` and `value` are shorter ways
//! to the same results for expressions of those types.

use std::borrow::Cow;

use smallvec::SmallVec;

use super::{Evaluated, Fault, Frame};
use crate::Value;
use crate::compile::program::{Access, Callee, Expr, ExprId, Membership, SHARED_TRUTHS};
use crate::function::bag::not_one;
use crate::function::scalar::quorum;
use crate::function::{Function, Operand, Operation, Relation, ill_typed};
use crate::pattern::Pattern;

impl<'a> Frame<'a> {
    #[inline(always)]
    pub(super) fn expression(&self, id: ExprId) -> &'a Expr {
        &self.program.expressions[id as usize]
    }

    #[cold]
    pub(super) fn ill_typed(&mut self) -> Fault {
        self.fail(ill_typed())
    }

    /// What is known already is settled here, in the caller.
    #[inline(always)]
    pub(super) fn truth(&mut self, id: ExprId) -> Evaluated<bool> {
        match self.expression(id) {
            Expr::SharedTruth(bit, _) if self.truths[usize::from(*bit) % SHARED_TRUTHS] != 0 => {
                Ok(self.truths[usize::from(*bit) % SHARED_TRUTHS] == 2)
            }
            Expr::Member(member) => match member.facts {
                Some((facts, needs)) if needs & !self.ready == 0 => Ok(self.facts & facts != 0),
                _ => self.is_member(member),
            },
            expression => self.compute_truth(id, expression),
        }
    }

    /// Only a dispatch, so that it needs no frame of its own.
    #[inline(never)]
    fn compute_truth(&mut self, id: ExprId, expression: &'a Expr) -> Evaluated<bool> {
        match expression {
            Expr::Junction { settled_by, arguments } => self.junction(*settled_by, arguments),
            Expr::Not(argument) => self.not(*argument),
            Expr::NOf(function, arguments) => self.n_of(function, arguments),
            Expr::Member(member) => self.is_member(member),
            Expr::CompareIntegers(relation, pair) => self.compare(*relation, *pair),
            Expr::SharedTruth(bit, inner) => self.shared_truth(*bit, *inner),
            Expr::Call(callee, arguments)
                if let (Callee::Pattern(pattern), [_, text]) = (&**callee, &**arguments) =>
            {
                self.matches(pattern, *text)
            }
            _ => self.boolean_value(id),
        }
    }

    /// A.3.5: left to right. An Indeterminate before the settling argument stands (A.3).
    #[inline(never)]
    fn junction(&mut self, settled_by: bool, arguments: &[ExprId]) -> Evaluated<bool> {
        self.charge(arguments.len() as u64)?;
        for argument in arguments {
            if self.truth(*argument)? == settled_by {
                return Ok(settled_by);
            }
        }
        Ok(!settled_by)
    }

    #[inline(never)]
    fn not(&mut self, argument: ExprId) -> Evaluated<bool> {
        Ok(!self.truth(argument)?)
    }

    #[inline(never)]
    fn compare(&mut self, relation: Relation, [left, right]: [ExprId; 2]) -> Evaluated<bool> {
        Ok(relation.holds(self.integer(left)?.cmp(&self.integer(right)?)))
    }

    #[inline(never)]
    fn matches(&mut self, pattern: &Pattern, text: ExprId) -> Evaluated<bool> {
        let value = self.value(text)?;
        self.charge(value.steps())?;
        let text = value.as_str().ok_or_else(|| self.ill_typed())?;
        self.search(pattern, text)
    }

    #[inline(never)]
    fn boolean_value(&mut self, id: ExprId) -> Evaluated<bool> {
        match *self.value(id)? {
            Value::Boolean(truth) => Ok(truth),
            _ => Err(self.ill_typed()),
        }
    }

    #[inline(never)]
    fn shared_truth(&mut self, bit: u8, inner: ExprId) -> Evaluated<bool> {
        if let Some(Err(fault)) = self.spill.as_ref().and_then(|spill| spill.shared.get(&inner)) {
            return Err(*fault);
        }
        let truth = self
            .compute_truth(inner, self.expression(inner))
            .inspect_err(|fault| self.remember(inner, Err(*fault)))?;
        self.truths[usize::from(bit) % SHARED_TRUTHS] = 1 + u8::from(truth);
        Ok(truth)
    }

    #[inline(never)]
    fn remember(&mut self, id: ExprId, result: Evaluated<Operand<'a>>) {
        self.spill().shared.insert(id, result);
    }

    #[inline(never)]
    fn is_member(&mut self, member: &Membership) -> Evaluated<bool> {
        let bag = self.attribute(member.access)?;
        if let Some(only) = member.only.as_ref().filter(|_| bag.len() != 1) {
            return Err(self.not_one(member.access, only, bag.len()));
        }
        match member.facts {
            Some((facts, _)) => Ok(self.facts & facts != 0),
            None => self
                .charge(Operand::from(bag).steps())
                .map(|()| bag.iter().any(|value| member.values.contains(value))),
        }
    }

    #[inline(never)]
    fn n_of(&mut self, function: &Function, arguments: &[ExprId]) -> Evaluated<bool> {
        self.charge(arguments.len() as u64)?;
        let Some((count, mut rest)) = arguments.split_first() else { return Err(self.ill_typed()) };
        let count = self.integer(*count)?;
        let mut needed =
            quorum(count, rest.len()).map_err(|status| self.fail(function.blame(&status)))?;
        while let [next, later @ ..] = rest
            && (1..=rest.len()).contains(&needed)
        {
            needed -= usize::from(self.truth(*next)?);
            rest = later;
        }
        Ok(needed == 0)
    }

    #[inline(always)]
    fn integer(&mut self, id: ExprId) -> Evaluated<i128> {
        match self.expression(id) {
            Expr::Value(Value::Integer(value)) => Ok(*value),
            Expr::Only(access, _)
                if let Some(Some([Value::Integer(value)])) =
                    self.near.get(access.slot as usize) =>
            {
                Ok(*value)
            }
            Expr::Arithmetic(operation, function, arguments) => {
                self.arithmetic(*operation, function, *arguments)
            }
            _ => self.integer_value(id),
        }
    }

    #[inline(never)]
    fn integer_value(&mut self, id: ExprId) -> Evaluated<i128> {
        match *self.value(id)? {
            Value::Integer(value) => Ok(value),
            _ => Err(self.ill_typed()),
        }
    }

    fn arithmetic(
        &mut self,
        operation: Operation,
        function: &Function,
        [left, right]: [ExprId; 2],
    ) -> Evaluated<i128> {
        let (left, right) = (self.integer(left)?, self.integer(right)?);
        let exact = match operation {
            Operation::Add => left.checked_add(right),
            Operation::Subtract => left.checked_sub(right),
            _ => left.checked_mul(right),
        };
        exact.ok_or_else(|| self.fail(function.blame(&crate::function::scalar::overflow())))
    }

    #[inline]
    fn only(&mut self, access: Access, function: &Function) -> Evaluated<&'a Value> {
        match self.attribute(access)? {
            [value] => Ok(value),
            bag => Err(self.not_one(access, function, bag.len())),
        }
    }

    #[cold]
    fn not_one(&mut self, access: Access, function: &Function, count: usize) -> Fault {
        let status = function.blame(&not_one(count));
        let source = &self.program.slots[access.slot as usize].source;
        self.fail(crate::Status::new(status.code(), format!("{status}, for the {source}")))
    }

    #[inline]
    fn value(&mut self, id: ExprId) -> Evaluated<Cow<'a, Value>> {
        match self.expression(id) {
            Expr::Value(value) => Ok(Cow::Borrowed(value)),
            Expr::Only(access, function) => self.only(*access, function).map(Cow::Borrowed),
            Expr::Call(callee, arguments) => self.apply(callee, arguments).map(Cow::Owned),
            _ => match self.operand(id)? {
                Operand::Value(value) => Ok(value),
                Operand::Bag(_) => Err(self.ill_typed()),
            },
        }
    }

    #[inline(never)]
    fn apply(&mut self, callee: &Callee, arguments: &[ExprId]) -> Evaluated<Value> {
        if let [left, right] = *arguments {
            let (left, right) = (self.value(left)?, self.value(right)?);
            return self.call(callee, &[&left, &right]);
        }
        let operands = self.operands(arguments)?;
        self.call(callee, &operands.iter().flat_map(Operand::values).collect::<SmallVec<[_; 4]>>())
    }

    fn operands(&mut self, arguments: &[ExprId]) -> Evaluated<SmallVec<[Operand<'a>; 3]>> {
        let mut operands = SmallVec::new();
        for argument in arguments {
            operands.push(self.operand(*argument)?);
        }
        Ok(operands)
    }

    pub(super) fn operand(&mut self, id: ExprId) -> Evaluated<Operand<'a>> {
        match self.expression(id) {
            Expr::Value(_) | Expr::Only(..) | Expr::Call(..) => self.value(id).map(Operand::Value),
            Expr::Bag(bag) => Ok((&**bag).into()),
            Expr::Attribute(access) => self.attribute(*access).map(Operand::from),
            Expr::Fail(status) => Err(self.fail(status.clone())),
            Expr::Arithmetic(..) => self.integer(id).map(|value| Value::Integer(value).into()),
            Expr::CallWithBags(function, arguments) => self.apply_to_bags(function, arguments),
            Expr::HigherOrder(operation, callee, arguments) => {
                self.apply_higher_order(*operation, callee, arguments)
            }
            Expr::Normalized(inner) => self.normalized(*inner),
            Expr::Shared(inner) => self.shared(*inner),
            Expr::Junction { .. }
            | Expr::Not(_)
            | Expr::NOf(..)
            | Expr::Member(_)
            | Expr::CompareIntegers(..)
            | Expr::SharedTruth(..) => self.truth(id).map(|truth| Value::Boolean(truth).into()),
        }
    }

    #[inline(never)]
    fn apply_to_bags(
        &mut self,
        function: &Function,
        arguments: &[ExprId],
    ) -> Evaluated<Operand<'a>> {
        let operands = self.operands(arguments)?;
        if function.operation() != Operation::BagSize {
            self.charge(1 + 2 * operands.iter().map(Operand::steps).sum::<u64>())?;
        }
        function.call_checked(&operands).map_err(|status| self.fail(status))
    }

    #[inline(never)]
    fn apply_higher_order(
        &mut self,
        operation: Operation,
        callee: &Callee,
        arguments: &[ExprId],
    ) -> Evaluated<Operand<'a>> {
        let operands = self.operands(arguments)?;
        self.higher_order(operation, callee, &operands)
    }

    #[inline(never)]
    fn normalized(&mut self, inner: ExprId) -> Evaluated<Operand<'a>> {
        let operand = self.operand(inner)?;
        self.charge(operand.steps())?;
        Ok(match operand {
            Operand::Value(value) if !value.is_normalized() => {
                value.into_owned().normalized().into()
            }
            Operand::Bag(bag) => Operand::Bag(crate::value::normalized(bag)),
            unchanged => unchanged,
        })
    }

    #[inline(never)]
    fn shared(&mut self, inner: ExprId) -> Evaluated<Operand<'a>> {
        if let Some(known) = self.spill.as_ref().and_then(|spill| spill.shared.get(&inner)) {
            return known.clone();
        }
        let result = self.operand(inner).map(|operand| match operand {
            Operand::Bag(bag) => self.keep(bag).into(),
            value => value,
        });
        self.remember(inner, result.clone());
        result
    }
}
