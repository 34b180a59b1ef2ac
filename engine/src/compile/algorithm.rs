//! A combining algorithm as look-up tables, and the properties that allow the compiler's shortcuts.
//! All of it is worked out from the algorithm's [definition](CombiningAlgorithm::definition).

use std::sync::LazyLock;

use super::program::NodeId;
use crate::policy::ExtendedDecision::{
    self, IndeterminateD, IndeterminateDP, IndeterminateP, NotApplicable,
};
use crate::policy::{Combining, CombiningAlgorithm, Effect, PolicyKind};

/// What a rule or a policy gives, and why.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Evaluation {
    pub(crate) decision: ExtendedDecision,
    /// For a Permit or Deny, the node that gave it; for an Indeterminate, the fault's number.
    pub(crate) cause: u32,
}

impl Evaluation {
    pub(crate) const NOT_APPLICABLE: Self = Self { decision: NotApplicable, cause: 0 };

    #[inline]
    pub(crate) fn decided(effect: Effect, by: NodeId) -> Self {
        Self { decision: effect.into(), cause: by }
    }
}

/// A set of decisions, one bit each.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Decisions(u8);

impl Decisions {
    fn of(decisions: &[ExtendedDecision]) -> Self {
        decisions.iter().fold(Self::default(), |set, each| set.with(*each))
    }

    #[inline]
    fn with(self, decision: ExtendedDecision) -> Self {
        Self(self.0 | 1 << decision as u8)
    }

    #[inline]
    pub(crate) fn has(self, decision: ExtendedDecision) -> bool {
        self.0 >> decision as u8 & 1 == 1
    }

    fn could_be(self, effect: Effect) -> bool {
        ExtendedDecision::ALL.into_iter().any(|each| self.has(each) && each.could_be(effect))
    }
}

/// Which children an algorithm evaluates.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Selection {
    /// Each in turn, until one settles the result.
    InOrder,
    /// The one whose target matches.
    ByTarget,
    /// The first, and the one that it chooses.
    ByFirst { algorithm: CombiningAlgorithm, second: Decisions, third: Decisions },
}

/// The rank of a child that ends the evaluation.
const SETTLES: u8 = 0;
/// The rank of a child that does not count.
const IGNORED: u8 = u8::MAX;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Algorithm {
    pub(crate) selection: Selection,
    /// For each decision of a child but NotApplicable: its rank, of which the least wins, and the
    /// result if it does.
    rows: [(u8, ExtendedDecision); 5],
    otherwise: Option<Effect>,
    extended: bool,
}

impl Algorithm {
    pub(crate) fn new(algorithm: CombiningAlgorithm, kind: PolicyKind) -> Self {
        let result = |effect: Option<Effect>| effect.map_or(IndeterminateDP, Into::into);
        let first = Self {
            selection: Selection::InOrder,
            rows: std::array::from_fn(|at| (SETTLES, result(ExtendedDecision::ALL[at].effect()))),
            otherwise: None,
            extended: false,
        };
        match algorithm.definition(kind) {
            Combining::FirstApplicable => first,
            Combining::OnlyOneApplicable => Self { selection: Selection::ByTarget, ..first },
            Combining::Branch { second, third } => {
                let (second, third) = (Decisions::of(second), Decisions::of(third));
                Self { selection: Selection::ByFirst { algorithm, second, third }, ..first }
            }
            Combining::Ranked { ranks, otherwise, extended } => {
                let settles = ranks.first().is_some_and(|highest| highest.gives.is_some());
                let rows = std::array::from_fn(|at| {
                    (ranks.iter().zip(SETTLES + u8::from(!settles)..))
                        .find(|(rank, _)| rank.children.contains(&ExtendedDecision::ALL[at]))
                        .map_or((IGNORED, NotApplicable), |(rank, at)| (at, result(rank.gives)))
                });
                Self { selection: Selection::InOrder, rows, otherwise, extended }
            }
        }
    }

    /// Whether it picks a child to evaluate, where the others go through them in order.
    #[inline(always)]
    pub(crate) fn selects(&self) -> bool {
        !matches!(self.selection, Selection::InOrder)
    }

    /// Whether children that are all NotApplicable are sure to make their parent so.
    pub(super) fn needs_an_applicable_child(&self) -> bool {
        !self.selects() && self.otherwise.is_none()
    }

    /// Whether the result is sure to be `effect` if the first of `count` children gives that.
    pub(super) fn repeats_first(&self, effect: Effect, count: usize) -> bool {
        let (rank, gives) = self.rows[ExtendedDecision::from(effect) as usize];
        gives == effect.into()
            && match self.selection {
                Selection::InOrder => count == 1 || rank == SETTLES,
                Selection::ByTarget => count == 1,
                Selection::ByFirst { .. } => false,
            }
    }

    /// Whether putting some children into a policy of their own, with this same algorithm, changes
    /// neither the result nor its cause.
    pub(super) fn is_associative(&self) -> bool {
        static ASSOCIATIVE: LazyLock<Vec<Algorithm>> = LazyLock::new(|| {
            let mut all = Vec::new();
            for kind in [PolicyKind::Policy, PolicyKind::PolicySet] {
                for (_, each) in CombiningAlgorithm::identifiers(kind) {
                    let each = Algorithm::new(each, kind);
                    all.extend((!all.contains(&each)).then_some(each));
                }
            }
            all.retain(|each| !each.selects() && each.survives_grouping());
            all
        });
        ASSOCIATIVE.contains(self)
    }

    /// Tries all the decisions of two children that are grouped, and of one on each side of them.
    fn survives_grouping(&self) -> bool {
        let combine = |policy, children: &[Evaluation]| {
            let mut combination = Combination::new(self, policy);
            let settled = children.iter().find_map(|child| combination.add(*child));
            settled.unwrap_or_else(|| combination.finish())
        };
        let (outer, inner) = (4, 5);
        (0..6_usize.pow(4)).all(|case| {
            let [a, b, c, d] = [0, 1, 2, 3].map(|cause| Evaluation {
                decision: ExtendedDecision::ALL[case / 6_usize.pow(cause) % 6],
                cause,
            });
            combine(outer, &[a, combine(inner, &[b, c]), d]) == combine(outer, &[a, b, c, d])
        })
    }
}

/// An algorithm under way. Where it [selects](Algorithm::selects) a child, the caller does that.
pub(crate) struct Combination<'p> {
    algorithm: &'p Algorithm,
    /// The policy whose children these are.
    policy: NodeId,
    /// The best rank so far, and the first child in it.
    rank: u8,
    best: Evaluation,
    /// The decisions of the children that count.
    seen: Decisions,
}

impl<'p> Combination<'p> {
    #[inline]
    pub(crate) fn new(algorithm: &'p Algorithm, policy: NodeId) -> Self {
        let (best, seen) = (Evaluation::NOT_APPLICABLE, Decisions::default());
        Self { algorithm, policy, rank: IGNORED, best, seen }
    }

    /// Takes what the next child gives, and returns the policy's result if that settles it.
    #[inline]
    pub(crate) fn add(&mut self, child: Evaluation) -> Option<Evaluation> {
        let &(rank, decision) = self.algorithm.rows.get(child.decision as usize)?;
        // An effect that the child did not give is the policy's own doing.
        let is_own = decision != child.decision && decision.effect().is_some();
        let result = Evaluation { decision, cause: if is_own { self.policy } else { child.cause } };
        if rank == SETTLES {
            return Some(result);
        }
        if rank != IGNORED {
            self.seen = self.seen.with(child.decision);
        }
        if rank < self.rank {
            (self.rank, self.best) = (rank, result);
        }
        None
    }

    /// The policy's result when no child has settled it.
    #[inline]
    pub(crate) fn finish(&self) -> Evaluation {
        match (self.best.decision, self.algorithm.otherwise) {
            (NotApplicable, Some(effect)) => Evaluation::decided(effect, self.policy),
            (IndeterminateDP, _) if self.algorithm.extended => {
                Evaluation { decision: extended_indeterminate(self.seen), ..self.best }
            }
            _ => self.best,
        }
    }
}

#[cold]
fn extended_indeterminate(seen: Decisions) -> ExtendedDecision {
    match (seen.could_be(Effect::Permit), seen.could_be(Effect::Deny)) {
        (true, false) => IndeterminateP,
        (false, true) => IndeterminateD,
        _ => IndeterminateDP,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn associativity_is_found_out() {
        use CombiningAlgorithm::*;
        let is = |algorithm| Algorithm::new(algorithm, PolicyKind::PolicySet).is_associative();
        assert_eq!([DenyOverrides, PermitOverrides, FirstApplicable].map(is), [true; 3]);
        assert!(is(LegacyPermitOverrides));
        // These can decide by themselves, so grouping would change who decided.
        assert_eq!([DenyUnlessPermit, PermitUnlessDeny, LegacyDenyOverrides].map(is), [false; 3]);
        assert!(!is(OnlyOneApplicable));
    }
}
