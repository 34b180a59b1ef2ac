//! The combining algorithms: their identifiers, and the one definition of each.

use std::fmt;

use super::ExtendedDecision::{
    Deny, IndeterminateD, IndeterminateDP, IndeterminateP, NotApplicable, Permit,
};
use super::{Combining, Effect, PolicyKind, Rank};

/// How the decisions of a policy's rules, or of a policy set's policies, become one.
///
/// Children always combine in document order, so each `ordered-` algorithm is its plain twin.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum CombiningAlgorithm {
    /// XACML 3.0's, with the extended Indeterminate.
    DenyOverrides,
    /// XACML 3.0's, with the extended Indeterminate.
    PermitOverrides,
    /// Permit if any child permits, else Deny.
    DenyUnlessPermit,
    /// Deny if any child denies, else Permit.
    PermitUnlessDeny,
    /// The first decision that is not NotApplicable.
    FirstApplicable,
    /// The decision of the one policy whose target matches.
    OnlyOneApplicable,
    /// The deny-overrides of 1.x and 2.0, which differs between rules and policies.
    LegacyDenyOverrides,
    /// The permit-overrides of 1.x and 2.0, which differs between rules and policies.
    LegacyPermitOverrides,
    /// Of two or three policies: the second if the first permits, else the third. It is from the
    /// Additional Combining Algorithms Profile, and ALFA compiles a policy's condition to it.
    OnPermitApplySecond,
}

/// The algorithm, its identifier for rules and its identifier for policies.
type Row = (CombiningAlgorithm, &'static str, &'static str);

macro_rules! rows {
    ($($algorithm:ident $version:literal $name:literal,)*) => {
        &[$((
            CombiningAlgorithm::$algorithm,
            concat!("urn:oasis:names:tc:xacml:", $version, ":rule-combining-algorithm:", $name),
            concat!("urn:oasis:names:tc:xacml:", $version, ":policy-combining-algorithm:", $name),
        ),)*]
    };
}

const TABLE: &[Row] = rows! {
    FirstApplicable "1.0" "first-applicable",
    OnlyOneApplicable "1.0" "only-one-applicable",
    DenyOverrides "3.0" "deny-overrides",
    DenyOverrides "3.0" "ordered-deny-overrides",
    PermitOverrides "3.0" "permit-overrides",
    PermitOverrides "3.0" "ordered-permit-overrides",
    DenyUnlessPermit "3.0" "deny-unless-permit",
    PermitUnlessDeny "3.0" "permit-unless-deny",
    LegacyDenyOverrides "1.0" "deny-overrides",
    LegacyDenyOverrides "1.1" "ordered-deny-overrides",
    LegacyPermitOverrides "1.0" "permit-overrides",
    LegacyPermitOverrides "1.1" "ordered-permit-overrides",
    OnPermitApplySecond "3.0" "on-permit-apply-second",
};

const PERMITS: Rank = Rank { children: &[Permit], gives: Some(Effect::Permit) };
const DENIES: Rank = Rank { children: &[Deny], gives: Some(Effect::Deny) };

const DENY_OVERRIDES: &[Rank] = &[
    DENIES,
    Rank { children: &[IndeterminateD, IndeterminateDP], gives: None },
    PERMITS,
    Rank { children: &[IndeterminateP], gives: None },
];

const PERMIT_OVERRIDES: &[Rank] = &[
    PERMITS,
    Rank { children: &[IndeterminateP, IndeterminateDP], gives: None },
    DENIES,
    Rank { children: &[IndeterminateD], gives: None },
];

const LEGACY_DENY_OVERRIDES_OF_POLICIES: &[Rank] = &[
    Rank { children: &[Deny, IndeterminateP, IndeterminateD, IndeterminateDP], ..DENIES },
    PERMITS,
];

const LEGACY_PERMIT_OVERRIDES_OF_POLICIES: &[Rank] = &[
    PERMITS,
    DENIES,
    Rank { children: &[IndeterminateP, IndeterminateD, IndeterminateDP], gives: None },
];

impl CombiningAlgorithm {
    /// What the algorithm does in a policy or in a policy set (XACML 3.0, appendix C).
    pub fn definition(self, kind: PolicyKind) -> Combining {
        let extended = |ranks| Combining::Ranked { ranks, otherwise: None, extended: true };
        let legacy = |ranks| Combining::Ranked { ranks, otherwise: None, extended: false };
        let or =
            |effect, ranks| Combining::Ranked { ranks, otherwise: Some(effect), extended: false };
        match (self, kind) {
            (Self::DenyOverrides, _) => extended(DENY_OVERRIDES),
            (Self::PermitOverrides, _) => extended(PERMIT_OVERRIDES),
            (Self::DenyUnlessPermit, _) => or(Effect::Deny, &[PERMITS, DENIES]),
            (Self::PermitUnlessDeny, _) => or(Effect::Permit, &[DENIES, PERMITS]),
            (Self::FirstApplicable, _) => Combining::FirstApplicable,
            (Self::OnlyOneApplicable, _) => Combining::OnlyOneApplicable,
            (Self::LegacyDenyOverrides, PolicyKind::Policy) => legacy(DENY_OVERRIDES),
            (Self::LegacyDenyOverrides, _) => legacy(LEGACY_DENY_OVERRIDES_OF_POLICIES),
            (Self::LegacyPermitOverrides, PolicyKind::Policy) => legacy(PERMIT_OVERRIDES),
            (Self::LegacyPermitOverrides, _) => legacy(LEGACY_PERMIT_OVERRIDES_OF_POLICIES),
            // Additional Combining Algorithms Profile, 2.1.
            (Self::OnPermitApplySecond, _) => Combining::Branch {
                second: &[Permit],
                third: &[Deny, IndeterminateD, NotApplicable],
            },
        }
    }

    /// Every identifier that a policy or a policy set may use, with its algorithm. XACML 3.0's
    /// algorithms come before the legacy ones of the same name.
    pub fn identifiers(kind: PolicyKind) -> impl Iterator<Item = (&'static str, Self)> {
        TABLE.iter().filter_map(move |&(algorithm, for_rules, for_policies)| {
            match (kind, algorithm.definition(kind)) {
                (PolicyKind::PolicySet, _) => Some((for_policies, algorithm)),
                (_, Combining::OnlyOneApplicable | Combining::Branch { .. }) => None,
                _ => Some((for_rules, algorithm)),
            }
        })
    }

    /// The algorithm that a policy or a policy set names by `id`.
    pub fn from_id(kind: PolicyKind, id: &str) -> Option<Self> {
        Self::identifiers(kind).find(|(known, _)| *known == id).map(|(_, algorithm)| algorithm)
    }
}

/// The last part of the identifier, such as `deny-overrides`.
impl fmt::Display for CombiningAlgorithm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let id = TABLE.iter().find(|row| row.0 == *self).map_or("", |row| row.1);
        f.write_str(id.rsplit(':').next().unwrap_or(id))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Decision::Indeterminate;
    use crate::policy::ExtendedDecision;

    /// All that is derived from a definition relies on what [`Combining`] and [`Rank`] promise.
    #[test]
    fn every_definition_is_well_formed() {
        let fails = |decision: &ExtendedDecision| Indeterminate == (*decision).into();
        for kind in [PolicyKind::Policy, PolicyKind::PolicySet] {
            for (id, algorithm) in CombiningAlgorithm::identifiers(kind) {
                let lists = match algorithm.definition(kind) {
                    Combining::Ranked { ranks, .. } => {
                        for Rank { children, gives } in ranks {
                            assert!(!children.contains(&NotApplicable), "{id}");
                            assert!(gives.is_some() || children.iter().all(fails), "{id}");
                        }
                        ranks.iter().map(|rank| rank.children).collect()
                    }
                    Combining::Branch { second, third } => {
                        let chooses = |each| second.contains(each) || third.contains(each);
                        assert!([Permit, Deny, NotApplicable].iter().all(chooses), "{id}");
                        vec![second, third]
                    }
                    Combining::FirstApplicable | Combining::OnlyOneApplicable => Vec::new(),
                };
                for decision in ExtendedDecision::ALL {
                    let places = lists.iter().filter(|list| list.contains(&decision));
                    assert!(places.count() <= 1, "{id}");
                }
            }
        }
    }
}
