//! The kinds of warning.

use std::fmt;

macro_rules! lints {
    ($($variant:ident $name:literal $summary:literal,)*) => {
        /// A kind of warning.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        pub enum Lint {
            $(#[doc = $summary] $variant,)*
        }

        impl Lint {
            /// Every one.
            pub const ALL: &'static [Self] = &[$(Self::$variant,)*];

            /// The name by which it is allowed, such as `duplicate-id`.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }

            /// What it finds, in a sentence.
            pub fn summary(self) -> &'static str {
                match self {
                    $(Self::$variant => $summary,)*
                }
            }
        }
    };
}

lints! {
    DeadRule "dead-rule" "A rule can never apply.",
    RedundantRule "redundant-rule" "A rule never changes a decision.",
    DuplicateId "duplicate-id" "Two policies, or two rules of one policy, have the same id.",
    UnresolvedReference "unresolved-reference" "A reference leads to no policy, or to several.",
    UnguardedOneAndOnly "unguarded-one-and-only" "An attribute that may be absent goes to one-and-only.",
    UnanchoredPattern "unanchored-pattern" "A regular expression also matches inside a longer text.",
    StrayBlanks "stray-blanks" "A string begins or ends with white space.",
    SimilarAttributeId "similar-attribute-id" "An attribute id is nearly one that is used elsewhere.",
    MixedDataTypes "mixed-data-types" "An attribute has another data type elsewhere.",
    SunDivergence "sun-divergence" "Engines derived from Sun's answer differently on a target.",
    RbacProfile "rbac-profile" "A role or permission policy set breaks the RBAC profile.",
}

impl Lint {
    /// The one with this name.
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|lint| lint.name() == name)
    }
}

impl fmt::Display for Lint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
