//! Why a policy or a request was refused.

use std::fmt;

use crate::policy::PolicyIdentifier;
use crate::{Format, Location, Source, Status, StatusCode, limits};

/// What kind of fault a [`PolicyError`] reports.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum PolicyErrorKind {
    /// The file is not well-formed, or breaks the schema.
    Syntax,
    /// An expression is ill-typed, or holds an unknown function, a bad pattern or a bad XPath.
    Type,
    /// A reference does not resolve, or references form a cycle.
    Reference,
    /// The policy is past one of the [`limits`].
    Limit,
}

/// One fault in a policy, with its place.
#[derive(Clone, Debug)]
pub struct PolicyError {
    kind: PolicyErrorKind,
    message: String,
    help: Option<String>,
    location: Location,
}

impl PolicyError {
    /// A fault that the reader of another syntax found.
    pub fn new(kind: PolicyErrorKind, message: impl Into<String>, at: Location) -> Self {
        Self { kind, message: message.into(), help: None, location: at }
    }

    pub(crate) fn too_large(source: Source) -> Self {
        let message = format!("the policy is past the limit of {} MiB", limits::POLICY_BYTES >> 20);
        Self::new(PolicyErrorKind::Limit, message, source.locate((0..0).into()))
    }

    /// The same fault, with a way to mend it.
    #[must_use]
    pub fn with_help(mut self, help: Option<String>) -> Self {
        self.help = help;
        self
    }

    /// The kind of fault.
    pub fn kind(&self) -> PolicyErrorKind {
        self.kind
    }

    /// What is wrong, without the place.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// How to mend it, such as the nearest known identifier.
    pub fn help(&self) -> Option<&str> {
        self.help.as_deref()
    }

    /// The offending text.
    pub fn location(&self) -> &Location {
        &self.location
    }

    /// The status of a decision that reaches the faulty policy (XACML 2.0, 7.15.2).
    pub fn status(&self) -> Status {
        let code = match self.kind {
            PolicyErrorKind::Syntax => StatusCode::SyntaxError,
            _ => StatusCode::ProcessingError,
        };
        Status::new(code, self.to_string())
    }
}

impl fmt::Display for PolicyError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.location, self.message)?;
        self.help.iter().try_for_each(|help| write!(f, "; {help}"))
    }
}

impl std::error::Error for PolicyError {}

/// Every fault found in one attempt to read or compile; never empty.
#[derive(Clone, Debug)]
pub struct PolicyErrors(Box<Errors>);

#[derive(Clone, Debug)]
struct Errors {
    first: PolicyError,
    rest: Vec<PolicyError>,
    policy: Option<PolicyIdentifier>,
}

impl PolicyErrors {
    /// Gathers the faults that a reader found.
    ///
    /// # Errors
    /// Unless there are none.
    pub fn check(errors: Vec<PolicyError>) -> Result<(), Self> {
        let mut errors = errors.into_iter();
        let Some(first) = errors.next() else { return Ok(()) };
        Err(Self(Box::new(Errors { first, rest: errors.collect(), policy: None })))
    }

    pub(crate) fn of_policy(mut self, policy: Option<PolicyIdentifier>) -> Self {
        self.0.policy = policy;
        self
    }

    /// The identifier that the broken document gives itself, if that much could be read.
    pub(crate) fn policy(&self) -> Option<&PolicyIdentifier> {
        self.0.policy.as_ref()
    }

    /// The first fault.
    pub fn first(&self) -> &PolicyError {
        &self.0.first
    }

    /// All the faults.
    pub fn iter(&self) -> impl Iterator<Item = &PolicyError> {
        std::iter::once(&self.0.first).chain(&self.0.rest)
    }

    /// The status of a decision that reaches the faulty policy.
    pub fn status(&self) -> Status {
        self.first().status()
    }
}

impl From<PolicyError> for PolicyErrors {
    fn from(first: PolicyError) -> Self {
        Self(Box::new(Errors { first, rest: Vec::new(), policy: None }))
    }
}

impl fmt::Display for PolicyErrors {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.first())?;
        self.0.rest.iter().try_for_each(|error| write!(f, "\n{error}"))
    }
}

impl std::error::Error for PolicyErrors {}

/// Why a request could not be read. [`Response::from`](crate::Response) makes the Indeterminate
/// answer that the standard asks for.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct RequestError {
    message: String,
    format: Format,
}

impl RequestError {
    pub(crate) fn new(format: Format, message: impl Into<String>) -> Self {
        Self { message: message.into(), format }
    }

    /// The format that the request appears to be in, and so the one to answer in.
    pub fn format(&self) -> Format {
        self.format
    }
}

/// Users' text inside a message: quoted, on one line, and cut short if it is long.
pub(crate) fn quoted(text: &str) -> String {
    const SHOWN: usize = 160;
    let mut out = String::from('`');
    for c in text.chars().take(SHOWN) {
        if c.is_control() { out.extend(c.escape_default()) } else { out.push(c) }
    }
    if text.chars().nth(SHOWN).is_some() {
        out.push('…');
    }
    out.push('`');
    out
}

/// "did you mean" the known identifier nearest to a misspelt one, if any is near.
pub(crate) fn suggest<'a>(found: &str, known: impl IntoIterator<Item = &'a str>) -> Option<String> {
    // Identifiers share long prefixes, so nearness is judged on their last part first.
    fn tail(id: &str) -> String {
        id.rsplit([':', '#']).next().unwrap_or(id).to_lowercase()
    }
    const LONGEST: usize = 200;
    if found.len() > LONGEST {
        return None;
    }
    let found_tail = tail(found);
    let allowed = (found_tail.len() / 3).max(2);
    let near = known.into_iter().take(10_000).filter(|id| id.len() <= LONGEST).filter_map(|id| {
        let distance = strsim::osa_distance(&found_tail, &tail(id));
        (distance <= allowed).then(|| (distance, strsim::osa_distance(found, id), id))
    });
    near.min().map(|(_, _, id)| format!("did you mean {}?", quoted(id)))
}
