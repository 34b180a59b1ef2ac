//! Paths. Every spelling of a resource's name is reduced to one here, before anything is decided.

use std::borrow::Cow;
use std::cell::RefCell;
use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, utf8_percent_encode};
use serde::{Deserialize, Serialize};
use unicode_normalization::{UnicodeNormalization, is_nfc};

use crate::vocabulary::REPOSITORY;

/// What may not stand for itself in the path of a URI.
const ESCAPED: &AsciiSet = &CONTROLS
    .add(b' ')
    .add(b'"')
    .add(b'#')
    .add(b'%')
    .add(b'<')
    .add(b'>')
    .add(b'?')
    .add(b'[')
    .add(b'\\')
    .add(b']')
    .add(b'^')
    .add(b'`')
    .add(b'{')
    .add(b'|')
    .add(b'}');

/// The normalized path of a resource, such as `/maps/atlas`. Cloning is cheap.
///
/// Parsing drops empty and `.` segments, resolves `..` and composes Unicode (NFC). Case matters.
/// In the order of paths, a resource comes before its descendants.
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct ResourcePath(Arc<str>);

/// Why a text is not a path.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum PathError {
    /// It does not start at the root.
    #[error("a path must start with /")]
    Relative,
    /// `..` leads out of the repository.
    #[error("the path leads above the root")]
    AboveRoot,
    /// A segment starts with `fcr:`, or is `rep:policy` or `rep:repoPolicy`.
    #[error("the name {0:?} is reserved: no resource's name starts with fcr: or is that of an ACL")]
    Reserved(String),
    /// A name is empty, a dot segment, or holds a forbidden character.
    #[error("a name cannot be empty, . or .., or hold a slash, backslash or control character")]
    Name,
    /// Percent escapes do not spell UTF-8, or an IRI has a query or fragment.
    #[error("the path is not percent-encoded UTF-8")]
    Encoding,
    /// The IRI is not in the repository.
    #[error("the IRI does not start with info:fedora/")]
    Outside,
    /// It is past [`ResourcePath::MAX_BYTES`] or [`ResourcePath::MAX_DEPTH`].
    #[error(
        "a path may have at most {} bytes and {} segments",
        ResourcePath::MAX_BYTES,
        ResourcePath::MAX_DEPTH
    )]
    TooLong,
}

impl ResourcePath {
    /// The most bytes in a path.
    pub const MAX_BYTES: usize = 8192;
    /// The most segments in a path. It bounds every recursion over the tree.
    pub const MAX_DEPTH: usize = 256;

    /// `/`.
    pub fn root() -> Self {
        Self("/".into())
    }

    /// Reads the percent-encoded path of a URL.
    pub fn from_url_path(text: &str) -> Result<Self, PathError> {
        Self::from_segments(&split(text, true)?)
    }

    /// Reads `info:fedora/a/b`.
    pub fn from_iri(iri: &str) -> Result<Self, PathError> {
        match iri.strip_prefix(REPOSITORY) {
            Some("") => Ok(Self::root()),
            Some(path) if path.contains(['#', '?']) => Err(PathError::Encoding),
            Some(path) if path.starts_with('/') => Self::from_url_path(path),
            _ => Err(PathError::Outside),
        }
    }

    fn from_segments(segments: &[Cow<'_, str>]) -> Result<Self, PathError> {
        let mut path = String::new();
        for segment in segments {
            path.push('/');
            path.push_str(&checked_name(segment)?);
        }
        if path.is_empty() { Ok(Self::root()) } else { Self::within_limits(path) }
    }

    fn within_limits(path: String) -> Result<Self, PathError> {
        let depth = path.bytes().filter(|&byte| byte == b'/').count();
        if path.len() > Self::MAX_BYTES || depth > Self::MAX_DEPTH {
            return Err(PathError::TooLong);
        }
        Ok(Self(path.into()))
    }

    /// For a path that was normalized before it was stored and has passed its checksum.
    pub(crate) fn trusted(path: &str) -> Self {
        Self(path.into())
    }

    /// The path as text, not percent-encoded.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// The path as it stands in a URL.
    pub fn to_url_path(&self) -> String {
        utf8_percent_encode(&self.0, ESCAPED).to_string()
    }

    /// `info:fedora/a/b`, or `info:fedora/` for the root.
    pub fn to_iri(&self) -> String {
        format!("{REPOSITORY}{}", utf8_percent_encode(&self.0, ESCAPED))
    }

    /// The length of [`to_iri`](Self::to_iri).
    pub(crate) fn iri_len(&self) -> usize {
        REPOSITORY.len() + utf8_percent_encode(&self.0, ESCAPED).map(str::len).sum::<usize>()
    }

    /// Whether this is `/`.
    pub fn is_root(&self) -> bool {
        self.0.len() == 1
    }

    /// The last segment; empty for the root.
    pub fn name(&self) -> &str {
        self.0.rsplit_once('/').map_or("", |(_, name)| name)
    }

    /// The names from the root down.
    pub fn segments(&self) -> impl Iterator<Item = &str> {
        // Names are short, so a plain scan beats the set-up of a substring search.
        let mut rest = &self.0[1..];
        std::iter::from_fn(move || {
            let end = rest.bytes().position(|byte| byte == b'/').unwrap_or(rest.len());
            let name = &rest[..end];
            rest = rest.get(end + 1..).unwrap_or_default();
            (end > 0).then_some(name)
        })
    }

    /// The path one level up.
    pub fn parent(&self) -> Option<Self> {
        self.ancestors().next().map(Self::trusted)
    }

    /// The paths above this one, nearest first.
    pub fn ancestors(&self) -> impl Iterator<Item = &str> {
        let below_root = if self.is_root() { "" } else { self.as_str() };
        below_root.rmatch_indices('/').map(|(end, _)| &self.0[..end.max(1)])
    }

    /// The path made of the first `depth` segments.
    pub fn prefix(&self, depth: usize) -> Self {
        let end: usize = self.segments().take(depth).map(|name| name.len() + 1).sum();
        Self::trusted(&self.0[..end.max(1)])
    }

    /// The child called `name`, which must be a single segment.
    pub fn child(&self, name: &str) -> Result<Self, PathError> {
        Self::within_limits([self.stem(), "/", &checked_name(name)?].concat())
    }

    /// For the name of a child that is already in the tree.
    pub(crate) fn trusted_child(&self, name: &str) -> Self {
        thread_local!(static JOINED: RefCell<String> = RefCell::default());
        // A walk does this for every resource, so it allocates only the result.
        JOINED.with_borrow_mut(|joined| {
            joined.clear();
            joined.extend([self.stem(), "/", name]);
            Self(joined.as_str().into())
        })
    }

    /// Whether this is `other` or lies below it.
    pub fn is_within(&self, other: &Self) -> bool {
        self.below(other).is_some()
    }

    /// Where this path ends up when the subtree at `from` is put at `to`. Paths outside it stay.
    pub fn relocated(&self, from: &Self, to: &Self) -> Result<Self, PathError> {
        match self.below(from) {
            None => Ok(self.clone()),
            Some("") => Ok(to.clone()),
            Some(rest) => Self::within_limits([to.stem(), rest].concat()),
        }
    }

    fn below(&self, other: &Self) -> Option<&str> {
        let rest = self.stem().strip_prefix(other.stem())?;
        (rest.is_empty() || rest.starts_with('/')).then_some(rest)
    }

    /// The text to which `/name` can be appended.
    fn stem(&self) -> &str {
        if self.is_root() { "" } else { &self.0 }
    }
}

/// Splits before decoding, so that `%2F` is never a separator, and resolves dots after it, so that
/// `%2E%2E` is never a name.
fn split(text: &str, encoded: bool) -> Result<Vec<Cow<'_, str>>, PathError> {
    if text.len() > 4 * ResourcePath::MAX_BYTES {
        return Err(PathError::TooLong);
    }
    let mut segments = Vec::new();
    for raw in text.strip_prefix('/').ok_or(PathError::Relative)?.split('/') {
        let segment = match encoded {
            true => percent_decode_str(raw).decode_utf8().map_err(|_| PathError::Encoding)?,
            false => raw.into(),
        };
        match &*segment {
            "" | "." => {}
            ".." => drop(segments.pop().ok_or(PathError::AboveRoot)?),
            _ => segments.push(segment),
        }
    }
    Ok(segments)
}

fn checked_name(name: &str) -> Result<Cow<'_, str>, PathError> {
    let name: Cow<'_, str> =
        if name.is_ascii() || is_nfc(name) { name.into() } else { name.nfc().collect() };
    let forbidden = |c: char| c.is_control() || c == '/' || c == '\\';
    if matches!(&*name, "" | "." | "..") || name.contains(forbidden) {
        return Err(PathError::Name);
    }
    if name.get(..4).is_some_and(|start| start.eq_ignore_ascii_case("fcr:"))
        || matches!(&*name, "rep:policy" | "rep:repoPolicy")
    {
        return Err(PathError::Reserved(name.into_owned()));
    }
    Ok(name)
}

impl FromStr for ResourcePath {
    type Err = PathError;

    fn from_str(text: &str) -> Result<Self, PathError> {
        Self::from_segments(&split(text, false)?)
    }
}

impl TryFrom<String> for ResourcePath {
    type Error = PathError;

    fn try_from(text: String) -> Result<Self, PathError> {
        text.parse()
    }
}

impl From<ResourcePath> for String {
    fn from(path: ResourcePath) -> Self {
        path.as_str().to_owned()
    }
}

impl From<ResourcePath> for Arc<str> {
    fn from(path: ResourcePath) -> Self {
        path.0
    }
}

impl fmt::Display for ResourcePath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

impl fmt::Debug for ResourcePath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(&self.0, f)
    }
}

/// A reserved last segment, which addresses one side of a resource.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Endpoint {
    /// `fcr:metadata`: a binary's properties.
    Metadata,
    /// `fcr:accessroles`, also spelt `fcr:accessRoles`.
    AccessRoles,
    /// `fcr:tombstone`.
    Tombstone,
    /// `rep:policy`: the resource's ordered allow and deny entries.
    Policy,
    /// `rep:repoPolicy`: at the root, the repository's entries.
    RepoPolicy,
}

impl Endpoint {
    /// The usual spelling.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Metadata => "fcr:metadata",
            Self::AccessRoles => "fcr:accessroles",
            Self::Tombstone => "fcr:tombstone",
            Self::Policy => "rep:policy",
            Self::RepoPolicy => "rep:repoPolicy",
        }
    }

    /// Whether it holds access control, which has actions of its own for reading and changing it.
    pub fn is_access_control(self) -> bool {
        matches!(self, Self::AccessRoles | Self::Policy | Self::RepoPolicy)
    }

    fn named(segment: &str) -> Option<Self> {
        let segment = if segment == "fcr:accessRoles" { "fcr:accessroles" } else { segment };
        let all =
            [Self::Metadata, Self::AccessRoles, Self::Tombstone, Self::Policy, Self::RepoPolicy];
        all.into_iter().find(|endpoint| endpoint.as_str() == segment)
    }
}

/// A path as people and clients give it: a resource, and perhaps an [`Endpoint`] of it.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
#[non_exhaustive]
pub struct Address {
    /// The resource.
    pub path: ResourcePath,
    /// The reserved segment after it.
    pub endpoint: Option<Endpoint>,
}

impl Address {
    /// An endpoint of the resource at `path`.
    pub fn new(path: ResourcePath, endpoint: Endpoint) -> Self {
        Self { path, endpoint: Some(endpoint) }
    }

    /// Reads the percent-encoded path of a URL.
    pub fn from_url_path(text: &str) -> Result<Self, PathError> {
        Self::from_segments(split(text, true)?)
    }

    fn from_segments(mut segments: Vec<Cow<'_, str>>) -> Result<Self, PathError> {
        let endpoint = segments.last().and_then(|last| Endpoint::named(last));
        if endpoint.is_some() {
            segments.pop();
        }
        Ok(Self { path: ResourcePath::from_segments(&segments)?, endpoint })
    }
}

impl From<&ResourcePath> for Address {
    fn from(path: &ResourcePath) -> Self {
        path.clone().into()
    }
}

impl From<ResourcePath> for Address {
    fn from(path: ResourcePath) -> Self {
        Self { path, endpoint: None }
    }
}

impl FromStr for Address {
    type Err = PathError;

    fn from_str(text: &str) -> Result<Self, PathError> {
        Self::from_segments(split(text, false)?)
    }
}

impl TryFrom<String> for Address {
    type Error = PathError;

    fn try_from(text: String) -> Result<Self, PathError> {
        text.parse()
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.endpoint {
            Some(endpoint) => write!(f, "{}/{}", self.path.stem(), endpoint.as_str()),
            None => f.pad(self.path.as_str()),
        }
    }
}
