//! The circuit as the formulas on which policies are combined, and questions about the results.

use doorward_engine::Decision;
use doorward_engine::policy::ExtendedDecision;

use super::{Bit, Model, Truth};
use crate::combining::{self, Formula, Logic};

/// A directive's number is its position in [`Model::directives`].
pub(crate) type Evaluation = combining::Evaluation<Bit>;
pub(crate) type Member = combining::Member<Bit>;

impl Member {
    /// False only if it is never Indeterminate.
    pub(crate) fn can_fail(&self) -> bool {
        self.evaluation.effects.iter().any(|effect| effect.possible != effect.certain)
    }
}

impl Formula for Bit {
    const TRUE: Self = Self::TRUE;
    const FALSE: Self = Self::FALSE;
}

impl Logic for Model {
    type Formula = Bit;

    fn all(&mut self, parts: impl IntoIterator<Item = Bit>) -> Bit {
        Self::all(self, parts)
    }

    fn two_or_more(&mut self, parts: &[Bit]) -> Bit {
        let (mut earlier, mut pairs) = (Bit::FALSE, Vec::new());
        for part in parts {
            pairs.push(self.all([earlier, *part]));
            earlier = self.any([earlier, *part]);
        }
        self.any(pairs)
    }

    /// By the cases' content and not by their number, so that two long lists which differ in one
    /// place share all but a logarithmic number of gates. Equal cases are cut in the middle.
    fn cut<T>(cases: &[(Bit, T)]) -> usize {
        let rank = |at: &usize| (cases[*at].0.scattered(), (cases.len() - at).min(*at));
        (1..cases.len()).max_by_key(rank).unwrap_or(1)
    }

    fn not_understood(&mut self) -> Bit {
        self.overflowed = true;
        Bit::FALSE
    }
}

impl Model {
    /// The same truth, in the form that combining takes.
    pub(super) fn bounds(&mut self, truth: Truth) -> combining::Truth<Bit> {
        combining::Truth { certain: truth.yes, possible: self.any([truth.yes, truth.fails]) }
    }

    pub(crate) fn decides(&mut self, evaluation: &Evaluation, decision: Decision) -> Bit {
        let mut extended = ExtendedDecision::ALL.to_vec();
        extended.retain(|each| decision == (*each).into());
        evaluation.is_among(self, &extended)
    }

    /// Where a parent could tell the two apart by more than their obligations.
    pub(crate) fn decisions_differ(&mut self, one: &Evaluation, other: &Evaluation) -> Bit {
        let bits =
            |it: &Evaluation| it.effects.into_iter().flat_map(|it| [it.certain, it.possible]);
        let cases: Vec<_> = bits(one).zip(bits(other)).map(|(a, b)| self.differ(a, b)).collect();
        self.any(cases)
    }

    /// Where one returns an obligation or advice that the other does not. With `filled`, only where
    /// the bags that it passes on have members, which is where a difference shows best.
    pub(crate) fn directives_differ(
        &mut self,
        one: &Evaluation,
        other: &Evaluation,
        filled: bool,
    ) -> Bit {
        let keys = one.directives.keys().chain(other.directives.keys());
        let cases = keys.map(|key| {
            let [a, b] =
                [one, other].map(|each| each.directives.get(key).copied().unwrap_or_default());
            let differ = self.differ(a, b);
            self.all([differ, if filled { self.directives[key.1] } else { Bit::TRUE }])
        });
        let cases: Vec<_> = cases.collect();
        self.any(cases)
    }

    /// A child that can give anything at all, the same for the same name. In the requests that the
    /// search can build, it is a broken reference.
    pub(crate) fn unknown_member(&mut self, name: &str) -> Member {
        let [sound, matches, permits, denies, no_permit, no_deny] =
            std::array::from_fn(|at| self.unknown(format!("{at} {name}")));
        let yes = self.all([sound, matches]);
        let target = self.bounds(Truth { yes, fails: !sound });
        let decided = [self.all([yes, permits]), self.all([yes, !permits, denies])];
        let effects = [(decided[0], no_permit), (decided[1], no_deny)].map(|(yes, no)| {
            let fails = self.all([target.possible, !decided[0], !decided[1], !no]);
            self.bounds(Truth { yes, fails })
        });
        Member { target, evaluation: Evaluation::new(effects) }
    }
}
