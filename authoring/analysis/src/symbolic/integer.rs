//! Integers as 128 binary digits, exactly as the engine has them.

use std::rc::Rc;

use doorward_engine::function::Operation;
use doorward_engine::{DataType, Value};

use super::expression::{Operand, Symbol};
use super::term::{Atom, Term, TermKind};
use super::{Bit, Model};

const WIDTH: usize = i128::BITS as usize;
/// No bag has more members than so many digits count.
const SIZE_WIDTH: usize = 40;

/// Longer sums, and products with greater constants, take too many gates and stay opaque.
const SUMMANDS: usize = 4;
const FACTOR: i128 = 100_000;

/// In two's complement, the least significant first.
pub(super) type Digits = Rc<[Bit; WIDTH]>;

/// The ranges that examples are sought in, the most readable first: the digits of an integer,
/// whether it may be negative, and the digits of a bag's size.
pub(super) const RANGES: [(usize, bool, usize); 5] =
    [(4, false, 2), (8, false, 4), (16, true, 8), (63, true, 12), (WIDTH - 1, true, 12)];

impl Model {
    pub(super) fn digits(&mut self, term: Term) -> Digits {
        if let Some(known) = self.digits.get(&term) {
            return Rc::clone(known);
        }
        let digits = match (self.kind(term).clone(), self.constants.get(&term)) {
            (_, Some(Value::Integer(value))) => {
                std::array::from_fn(|at| (value >> at & 1 == 1).into())
            }
            (TermKind::Sum(left, adds, right), _) => self.add(left, adds, right).0,
            (kind, _) => std::array::from_fn(|at| match kind {
                TermKind::Size(_) if at >= SIZE_WIDTH => Bit::FALSE,
                _ => self.atom(Atom::Digit(term, at as u8)),
            }),
        };
        Rc::clone(self.digits.entry(term).or_insert(Rc::new(digits)))
    }

    /// The digits of the sum or difference, and whether it overflows.
    fn add(&mut self, left: Term, adds: bool, right: Term) -> ([Bit; WIDTH], Bit) {
        if self.lacks_room(0) {
            return ([Bit::FALSE; WIDTH], Bit::FALSE);
        }
        let (left, right) = (self.digits(left), self.digits(right));
        let (mut carry, mut earlier) = (Bit::from(!adds), Bit::FALSE);
        let digits = std::array::from_fn(|at| {
            let odd = self.differ(left[at], right[at].is(adds));
            (earlier, carry) = (carry, self.choose(odd, carry, left[at]));
            self.differ(odd, earlier)
        });
        (digits, self.differ(carry, earlier))
    }

    pub(super) fn sum(&mut self, left: Term, adds: bool, right: Term) -> Term {
        let (left, right) = if adds { (left.min(right), left.max(right)) } else { (left, right) };
        self.term(TermKind::Sum(left, adds, right), DataType::Integer)
    }

    /// A sum, a difference or a multiple, if it is one that is understood.
    pub(super) fn arithmetic(&mut self, operation: Operation, terms: &[Term]) -> Option<Symbol> {
        let factor = |term| match self.constants.get(term) {
            Some(Value::Integer(factor @ 1..=FACTOR)) => Some(*factor),
            _ => None,
        };
        // Each step adds or subtracts a term, or if there is none, doubles the total.
        let (mut total, steps): (_, Vec<_>) = match (operation, terms) {
            (Operation::Add | Operation::Subtract, [first, rest @ ..])
                if terms.len() <= SUMMANDS =>
            {
                (*first, rest.iter().copied().map(Some).collect())
            }
            (Operation::Multiply, [one, other]) => {
                let (term, factor) =
                    factor(other).map(|by| (*one, by)).or(factor(one).map(|by| (*other, by)))?;
                // No step passes the product, so one overflows just if that does.
                let step = |digit| {
                    [None].into_iter().chain((factor >> digit & 1 == 1).then_some(Some(term)))
                };
                (term, (0..factor.ilog2()).rev().flat_map(step).collect())
            }
            _ => return None,
        };
        let mut failures = Vec::new();
        for step in steps {
            total = self.sum(total, operation != Operation::Subtract, step.unwrap_or(total));
            failures.push(self.atom(Atom::Fails(total)));
        }
        Some(Symbol { operand: Operand::Value(total), fails: self.any(failures) })
    }

    /// What the atom says in digits, if it is about integers.
    pub(super) fn in_digits(&mut self, atom: Atom) -> Option<Bit> {
        let (one, other) = match atom {
            Atom::Fails(term) if let TermKind::Sum(left, adds, right) = *self.kind(term) => {
                return Some(self.add(left, adds, right).1);
            }
            Atom::Equal(one, other) | Atom::Less(one, other) => (one, other),
            _ => return None,
        };
        if *self.type_of(one) != DataType::Integer {
            return None;
        }
        let (one, other) = (self.digits(one), self.digits(other));
        // From the top, so that comparisons with small constants share nearly all their gates.
        let (mut equal, mut less) = (Bit::TRUE, Bit::FALSE);
        for at in (0..WIDTH).rev() {
            let differ = self.differ(one[at], other[at]);
            if matches!(atom, Atom::Less(..)) {
                let here = self.all([equal, differ, other[at].is(at != WIDTH - 1)]);
                less = self.any([less, here]);
            }
            equal = self.all([equal, !differ]);
        }
        Some(if matches!(atom, Atom::Less(..)) { less } else { equal })
    }

    /// That the term lies in one of the [`RANGES`] whenever the search is confined to it.
    pub(super) fn confined(&mut self, term: Term, range: usize) -> Bit {
        let Some(&(width, signed, size_width)) = RANGES.get(range) else { return Bit::TRUE };
        let width = if matches!(self.kind(term), TermKind::Size(_)) { size_width } else { width };
        let digits = self.digits(term);
        let high = digits[width..].iter().copied();
        let (ones, zeros) = (self.all(high.clone()), !self.any(high));
        let (range, within) =
            (self.atom(Atom::Range(range)), [zeros, if signed { ones } else { zeros }]);
        let within = self.any(within);
        self.implies(range, within)
    }
}
