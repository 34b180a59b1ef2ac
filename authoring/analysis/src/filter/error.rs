//! Why there is no filter.

use std::fmt;
use std::sync::Arc;

use doorward_engine::Location;

/// Why a filter cannot be made or written.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum FilterError {
    /// The language cannot express a test exactly.
    #[error("{0}")]
    Inexpressible(Box<Inexpressible>),
    /// A Permit can bring an obligation, which a search engine would not fulfil.
    #[error(
        "{location}: {element} attaches the obligation {id:?} to a Permit, and a filter cannot fulfil it"
    )]
    #[non_exhaustive]
    Obligation {
        /// The rule or policy.
        element: String,
        /// The ObligationId.
        id: String,
        /// Where it is written.
        location: Location,
    },
    /// The request asks for several decisions.
    #[error(
        "the request repeats a category, but a filter is for one subject, action and environment"
    )]
    MultipleRequests,
    /// The mapping is malformed.
    #[error("{0}")]
    Mapping(String),
    /// The filter is past one of the [limits](super::limits).
    #[error("the filter is past the limit of {0} {1}")]
    TooLarge(u64, &'static str),
}

/// The place in a policy that a test comes from.
#[derive(Clone, Debug)]
pub(super) struct Origin {
    /// Such as `rule r1 of policy p1`.
    pub element: Arc<str>,
    pub function: String,
    pub location: Location,
}

/// A test that a language cannot express. It displays the rule, the function and the reason.
#[derive(Clone, Debug)]
pub struct Inexpressible {
    pub(super) origin: Option<Arc<Origin>>,
    pub(super) reason: String,
}

impl Inexpressible {
    /// Something that is left out for `reason`, and is no single test.
    pub fn new(reason: impl Into<String>) -> Self {
        Self { origin: None, reason: reason.into() }
    }

    /// Where the test is written.
    pub fn location(&self) -> Option<&Location> {
        self.origin.as_deref().map(|origin| &origin.location)
    }
}

impl fmt::Display for Inexpressible {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(Origin { element, function, location }) = self.origin.as_deref() {
            write!(f, "{location}: {element}: cannot express {function} exactly: ")?;
        }
        f.write_str(&self.reason)
    }
}
