//! The engine's definitions of the combining algorithms and the target tables, applied to formulas
//! in place of decisions. `check`, `diff` and the filters share it, each with its own [`Logic`].

mod algorithm;
mod logic;

use std::collections::BTreeMap;

use doorward_engine::policy::ExtendedDecision::{
    self, IndeterminateD, IndeterminateDP, IndeterminateP, NotApplicable,
};
use doorward_engine::policy::{Effect, TargetTables};

pub(crate) use self::algorithm::combine;
pub(crate) use self::logic::{Formula, Logic, Truth};

/// An effect's position here is its side.
const EFFECTS: [Effect; 2] = [Effect::Permit, Effect::Deny];

pub(crate) const fn side(effect: Effect) -> usize {
    matches!(effect, Effect::Deny) as usize
}

/// What a rule or a policy gives.
#[derive(Clone, Debug)]
pub(crate) struct Evaluation<F> {
    /// By side. An effect is certain where it is the decision, and possible there and where the
    /// extended Indeterminate names it. Where neither is possible, the decision is NotApplicable.
    pub(crate) effects: [Truth<F>; 2],
    /// Where each obligation or advice is returned, by its side and a number of the caller's
    /// choosing. That is only where its side is certain.
    pub(crate) directives: BTreeMap<(usize, usize), F>,
}

/// A child as its parent sees it.
#[derive(Clone, Debug)]
pub(crate) struct Member<F> {
    pub(crate) target: Truth<F>,
    /// With the target taken into account.
    pub(crate) evaluation: Evaluation<F>,
}

impl<F: Formula> Member<F> {
    /// One whose target never matches, which is as good as one that is not there.
    pub(crate) fn absent() -> Self {
        Self { target: Truth::FALSE, evaluation: Evaluation::NOT_APPLICABLE }
    }
}

/// The value of a target whose `AnyOf`s have these values.
pub(crate) fn target<L: Logic>(
    logic: &mut L,
    tables: TargetTables,
    any_ofs: &[Truth<L::Formula>],
) -> Truth<L::Formula> {
    let mut truth = Truth::all(logic, any_ofs);
    if tables.indeterminate_outweighs_no_match {
        let failures: Vec<_> = any_ofs.iter().map(|each| each.indeterminate(logic)).collect();
        truth.possible = logic.any(failures.into_iter().chain([truth.certain]));
    }
    truth
}

impl<F: Formula> Evaluation<F> {
    pub(crate) const NOT_APPLICABLE: Self = Self::new([Truth::FALSE; 2]);
    pub(crate) const INDETERMINATE: Self = Self::new([Truth::INDETERMINATE; 2]);

    pub(crate) const fn new(effects: [Truth<F>; 2]) -> Self {
        Self { effects, directives: BTreeMap::new() }
    }

    /// That of a rule, before its obligations.
    pub(crate) fn of_rule(
        logic: &mut impl Logic<Formula = F>,
        effect: Effect,
        target: Truth<F>,
        condition: Truth<F>,
    ) -> Self {
        let mut applies = Truth::all(logic, &[target, condition]);
        if condition.possible != F::TRUE {
            let fails = target.indeterminate(logic);
            applies.possible = logic.any([applies.possible, fails]);
        }
        Self::new(EFFECTS.map(|each| if each == effect { applies } else { Truth::FALSE }))
    }

    /// That of a policy with this target, if its children combine to `self`.
    pub(crate) fn under(
        mut self,
        logic: &mut impl Logic<Formula = F>,
        tables: TargetTables,
        target: Truth<F>,
    ) -> Self {
        let (gate, fails) = match tables.combines_under_indeterminate {
            true => (target, F::FALSE),
            false => (Truth::exactly(target.certain), target.indeterminate(logic)),
        };
        self.effects = self.effects.map(|effect| Truth::all(logic, &[gate, effect]));
        self.directives.values_mut().for_each(|it| *it = logic.all([target.certain, *it]));
        self.or_indeterminate(logic, fails)
    }

    /// Where the decision is one of `decisions`.
    pub(crate) fn is_among(
        &self,
        logic: &mut impl Logic<Formula = F>,
        decisions: &[ExtendedDecision],
    ) -> F {
        let has = |decision| decisions.contains(&decision);
        if has(NotApplicable) {
            let others: Vec<_> = ExtendedDecision::ALL.into_iter().filter(|it| !has(*it)).collect();
            return !self.is_among(logic, &others);
        }
        // Decisions are taken together where they can be, which makes the formula shorter.
        let mut ways = Vec::new();
        for (at, alone) in [IndeterminateP, IndeterminateD].into_iter().enumerate() {
            let (this, other) = (self.effects[at], self.effects[1 - at]);
            match (has(EFFECTS[at].into()), has(alone), has(IndeterminateDP)) {
                (true, true, true) => ways.push(this.possible),
                (is_decided, is_alone, is_both) => {
                    ways.extend(is_decided.then_some(this.certain));
                    if is_alone {
                        let not_other = if is_both { F::TRUE } else { !other.possible };
                        ways.push(logic.all([this.possible, !this.certain, not_other]));
                    }
                }
            }
        }
        if has(IndeterminateDP) && !has(IndeterminateP) && !has(IndeterminateD) {
            ways.push(logic.all(self.effects.map(|effect| effect.possible)));
        }
        logic.any(ways)
    }

    /// Indeterminate{DP} also where `formula` holds, which no certain effect overlaps.
    fn or_indeterminate(mut self, logic: &mut impl Logic<Formula = F>, formula: F) -> Self {
        for effect in &mut self.effects {
            effect.possible = logic.any([effect.possible, formula]);
        }
        self
    }
}
