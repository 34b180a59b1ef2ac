//! Formulas, and the three-valued truths that are made of them.

use std::hash::Hash;
use std::ops::Not;

/// A statement about a request or a resource.
pub(crate) trait Formula: Copy + Eq + Hash + Not<Output = Self> {
    const TRUE: Self;
    const FALSE: Self;
}

/// Builds formulas.
pub(crate) trait Logic {
    type Formula: Formula;

    fn all(&mut self, parts: impl IntoIterator<Item = Self::Formula>) -> Self::Formula;

    fn any(&mut self, parts: impl IntoIterator<Item = Self::Formula>) -> Self::Formula {
        !self.all(parts.into_iter().map(Not::not))
    }

    fn two_or_more(&mut self, parts: &[Self::Formula]) -> Self::Formula;

    /// Where to cut two or more cases, each given by its condition, so that neither part is empty.
    /// It decides only how the formula for "the first case that holds" is nested.
    fn cut<T>(cases: &[(Self::Formula, T)]) -> usize;

    /// Stands for the result of an algorithm of a kind that is not known here.
    fn not_understood(&mut self) -> Self::Formula;
}

/// True, false or Indeterminate: where it is true, and where it is not false.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Truth<F> {
    pub(crate) certain: F,
    pub(crate) possible: F,
}

impl<F: Formula> Truth<F> {
    pub(crate) const FALSE: Self = Self::exactly(F::FALSE);
    pub(crate) const INDETERMINATE: Self = Self { certain: F::FALSE, possible: F::TRUE };

    pub(crate) const fn exactly(formula: F) -> Self {
        Self { certain: formula, possible: formula }
    }

    /// A false part outweighs an Indeterminate one.
    pub(crate) fn all(logic: &mut impl Logic<Formula = F>, parts: &[Self]) -> Self {
        Self {
            certain: logic.all(parts.iter().map(|part| part.certain)),
            possible: logic.all(parts.iter().map(|part| part.possible)),
        }
    }

    /// A true part outweighs an Indeterminate one.
    pub(crate) fn any(logic: &mut impl Logic<Formula = F>, parts: &[Self]) -> Self {
        Self {
            certain: logic.any(parts.iter().map(|part| part.certain)),
            possible: logic.any(parts.iter().map(|part| part.possible)),
        }
    }

    pub(crate) fn indeterminate(self, logic: &mut impl Logic<Formula = F>) -> F {
        logic.all([self.possible, !self.certain])
    }
}

impl<F: Formula> Not for Truth<F> {
    type Output = Self;

    fn not(self) -> Self {
        Self { certain: !self.possible, possible: !self.certain }
    }
}
