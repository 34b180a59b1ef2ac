//! Conditions as the formulas on which policies are combined.

use crate::combining::{self, Formula, Logic};
use crate::filter::{Condition, Conditions};

pub(super) type Truth = combining::Truth<Condition>;
pub(super) type Evaluation = combining::Evaluation<Condition>;
pub(super) type Member = combining::Member<Condition>;

/// Few parts make a chain, which is the shortest to write. Many are halved, so that the depth
/// grows with the logarithm of their number.
pub(super) fn split<T>(parts: &[T]) -> (&[T], &[T]) {
    parts.split_at(if parts.len() <= 16 { 1 } else { parts.len() / 2 })
}

impl Formula for Condition {
    const TRUE: Self = Self::TRUE;
    const FALSE: Self = Self::FALSE;
}

impl Logic for Conditions {
    type Formula = Condition;

    fn all(&mut self, parts: impl IntoIterator<Item = Condition>) -> Condition {
        Self::all(self, parts)
    }

    fn two_or_more(&mut self, parts: &[Condition]) -> Condition {
        self.at_least(2, parts)
    }

    fn cut<T>(cases: &[(Condition, T)]) -> usize {
        split(cases).0.len()
    }

    fn not_understood(&mut self) -> Condition {
        self.unknown("its combining algorithm is not known here")
    }
}
