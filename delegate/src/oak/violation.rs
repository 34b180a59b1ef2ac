//! What Oak's validator refuses.

use std::fmt;

use crate::authority::Error;

/// A code of Oak's validator. It prints as `AccessControl0001`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Code {
    /// Invalid restrictions, and whatever has no other code.
    Generic = 1,
    /// A restrictions node lies under something other than an entry.
    EntryExpected,
    /// A policy is called neither `rep:policy` nor, at the root, `rep:repoPolicy`.
    PolicyName,
    /// A policy's entries have no stable order.
    Unordered,
    /// A policy lies inside access control content.
    NestedPolicy,
    /// A policy's parent lacks the mixin.
    IsolatedPolicy,
    /// An entry's parent is not a policy.
    IsolatedEntry,
    /// The principal's name is missing or empty.
    NoPrincipal,
    /// An entry has no privileges.
    NoPrivileges,
    /// A privilege is unknown.
    UnknownPrivilege,
    /// A privilege is abstract.
    AbstractPrivilege,
    /// The repository's policy, or its mixin, is off the root.
    OffRoot,
    /// Two entries are the same.
    Duplicate,
}

impl Code {
    pub(super) fn because(self, cause: impl fmt::Display) -> Violation {
        Violation { code: self, cause: cause.to_string() }
    }
}

impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "AccessControl{:04}", *self as u8)
    }
}

/// Why an ACL is invalid.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{code}: {cause}")]
pub struct Violation {
    code: Code,
    cause: String,
}

impl Violation {
    /// The validator's code.
    pub fn code(&self) -> Code {
        self.code
    }

    /// Says where it was found.
    pub(super) fn within(self, place: impl fmt::Display) -> Self {
        self.code.because(format_args!("{place}: {}", self.cause))
    }
}

impl From<Violation> for Error {
    fn from(violation: Violation) -> Self {
        Self::Invalid(violation.to_string())
    }
}
