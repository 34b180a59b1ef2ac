//! The terms in which the combining algorithms and the target tables are defined.
//!
//! They are data, so that the evaluator and whatever reasons about policies follow one definition.

use super::Effect;
use crate::{Decision, XacmlVersion};

/// A decision with the extended Indeterminate, which names the effects that were possible
/// (XACML 3.0, 7.10).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ExtendedDecision {
    /// Permit.
    Permit,
    /// Deny.
    Deny,
    /// Indeterminate{P}: it could have been Permit, but not Deny.
    IndeterminateP,
    /// Indeterminate{D}: it could have been Deny, but not Permit.
    IndeterminateD,
    /// Indeterminate{DP}: it could have been either.
    IndeterminateDP,
    /// NotApplicable.
    NotApplicable,
}

impl ExtendedDecision {
    /// All six.
    pub const ALL: [Self; 6] = [
        Self::Permit,
        Self::Deny,
        Self::IndeterminateP,
        Self::IndeterminateD,
        Self::IndeterminateDP,
        Self::NotApplicable,
    ];

    /// Whether it is `effect`, or an Indeterminate that could have been.
    pub fn could_be(self, effect: Effect) -> bool {
        self == effect.into() || self == Self::only(effect) || self == Self::IndeterminateDP
    }

    /// The Indeterminate of something that could only have given `effect`.
    #[inline]
    pub(crate) fn only(effect: Effect) -> Self {
        if effect == Effect::Permit { Self::IndeterminateP } else { Self::IndeterminateD }
    }

    #[inline]
    pub(crate) fn effect(self) -> Option<Effect> {
        match self {
            Self::Permit => Some(Effect::Permit),
            Self::Deny => Some(Effect::Deny),
            _ => None,
        }
    }
}

impl From<Effect> for ExtendedDecision {
    #[inline]
    fn from(effect: Effect) -> Self {
        if effect == Effect::Permit { Self::Permit } else { Self::Deny }
    }
}

impl From<ExtendedDecision> for Decision {
    fn from(decision: ExtendedDecision) -> Self {
        match decision {
            ExtendedDecision::NotApplicable => Self::NotApplicable,
            _ => decision.effect().map_or(Self::Indeterminate, Self::from),
        }
    }
}

/// What a [`CombiningAlgorithm`](super::CombiningAlgorithm) does.
///
/// A Permit or Deny carries the obligations and advice of each child that was evaluated and gave
/// the same decision.
///
/// ```
/// use doorward_engine::policy::{
///     Combining, CombiningAlgorithm, Effect, ExtendedDecision, PolicyKind,
/// };
///
/// // In XACML 2.0's deny-overrides, a policy that fails denies.
/// let definition = CombiningAlgorithm::LegacyDenyOverrides.definition(PolicyKind::PolicySet);
/// let Combining::Ranked { ranks: [highest, ..], .. } = definition else { panic!() };
/// assert!(highest.children.contains(&ExtendedDecision::IndeterminateDP));
/// assert_eq!(highest.gives, Some(Effect::Deny));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Combining {
    /// The highest rank that any child is in gives the result, and the first child in that rank is
    /// its cause. If the highest rank of all gives an effect, no child after one in it is evaluated.
    #[non_exhaustive]
    Ranked {
        /// The highest first. A child that is in none of them is ignored.
        ranks: &'static [Rank],
        /// The result if every child is ignored; NotApplicable if there is none.
        otherwise: Option<Effect>,
        /// Whether an Indeterminate result names only the effects that the children in the ranks
        /// [could be](ExtendedDecision::could_be). If not, it names both.
        extended: bool,
    },
    /// The first child that is not NotApplicable gives the result, and no later one is evaluated.
    /// An Indeterminate result names both effects.
    FirstApplicable,
    /// The one child whose target matches gives the result. It is Indeterminate if several match,
    /// or if a target is Indeterminate. An Indeterminate result names both effects.
    OnlyOneApplicable,
    /// Of two or three children, the first chooses which of the others gives the result. A third
    /// that is absent is NotApplicable. With any other number of children, or if the first chooses
    /// neither, the result is Indeterminate{DP}.
    #[non_exhaustive]
    Branch {
        /// The decisions by which the first child chooses the second.
        second: &'static [ExtendedDecision],
        /// Those by which it chooses the third. Only an Indeterminate can be in neither list.
        third: &'static [ExtendedDecision],
    },
}

/// One row of a [`Combining::Ranked`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Rank {
    /// The decisions that put a child in this rank. None is NotApplicable, or in another rank too.
    pub children: &'static [ExtendedDecision],
    /// The result; `None` for Indeterminate, which only Indeterminate children give.
    pub gives: Option<Effect>,
}

/// Where the versions of the standard differ about an Indeterminate in a target.
///
/// In all versions, an `AllOf` with a false match does not match, and an `AnyOf` with a matching
/// `AllOf` does, whatever else in them is Indeterminate. A rule whose target is Indeterminate is so
/// too, and names its own effect.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TargetTables {
    /// Whether a target with an `AnyOf` that does not match, and another that is Indeterminate, is
    /// Indeterminate (XACML 2.0, 7.6). If not, it does not match (3.0, 7.7).
    pub indeterminate_outweighs_no_match: bool,
    /// Whether a policy whose target is Indeterminate still combines its children (XACML 3.0,
    /// 7.14). It is then NotApplicable if they are, and otherwise an Indeterminate that names what
    /// they could be. If not, it is Indeterminate{DP} (2.0, 7.10).
    pub combines_under_indeterminate: bool,
}

impl XacmlVersion {
    /// The tables that apply to the targets in a document of this version.
    pub const fn target_tables(self) -> TargetTables {
        let is_before_v3 = matches!(self, Self::V1 | Self::V2);
        TargetTables {
            indeterminate_outweighs_no_match: is_before_v3,
            combines_under_indeterminate: !is_before_v3,
        }
    }
}
