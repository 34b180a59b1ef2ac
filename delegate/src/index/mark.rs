//! How far an index has got.

use std::collections::BTreeSet;
use std::fmt;
use std::str::FromStr;

use super::IndexError;

/// Stands in a mark for files that were projected.
const PROJECTED: &str = "projected";

/// The revision that an index holds, the id of its commit, and a digest of each attribute in it:
/// `42-5be0c1d27a9f3e68`, or `42-5be0c1d27a9f3e68-1c9a2f70e3b4` once a policy reads an attribute of
/// resources.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Mark {
    pub(super) revision: u64,
    /// None in a mark of the first release.
    pub(super) commit_id: Option<u64>,
    pub(super) digests: BTreeSet<String>,
    pub(super) has_projections: bool,
}

fn is_hex(text: &str, digits: usize) -> bool {
    text.len() == digits && text.bytes().all(|byte| byte.is_ascii_hexdigit())
}

impl FromStr for Mark {
    type Err = IndexError;

    fn from_str(text: &str) -> Result<Self, IndexError> {
        let mut parts = text.trim().split('-').peekable();
        let revision = parts.next().and_then(|number| number.parse().ok());
        let commit_id = parts.next_if(|part| is_hex(part, 16));
        let commit_id = commit_id.and_then(|digits| u64::from_str_radix(digits, 16).ok());
        let mut digests: BTreeSet<_> = parts.map(String::from).collect();
        let has_projections = digests.remove(PROJECTED);
        let revision = revision.filter(|_| digests.iter().all(|digest| is_hex(digest, 12)));
        let mark = revision.map(|revision| Self { revision, commit_id, digests, has_projections });
        mark.ok_or_else(|| IndexError::Mark(text.into()))
    }
}

impl fmt::Display for Mark {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.revision)?;
        self.commit_id.iter().try_for_each(|id| write!(f, "-{id:016x}"))?;
        let parts = self.digests.iter().map(String::as_str);
        parts.chain(self.has_projections.then_some(PROJECTED)).try_for_each(|it| write!(f, "-{it}"))
    }
}
