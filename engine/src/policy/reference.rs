//! References to policies, and the versions that they accept.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};

use super::PolicyKind;
use crate::{Span, Text};

/// What names one policy or policy set.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct PolicyIdentifier {
    /// Policy or policy set.
    pub kind: PolicyKind,
    /// The id.
    pub id: Text,
    /// The version.
    pub version: Version,
}

/// A `PolicyIdReference` or `PolicySetIdReference`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Reference {
    /// What it must lead to.
    pub kind: PolicyKind,
    /// The id.
    pub id: Text,
    /// The versions that it accepts.
    pub version: Option<VersionMatch>,
    /// The earliest version that it accepts.
    pub earliest_version: Option<VersionMatch>,
    /// The latest version that it accepts.
    pub latest_version: Option<VersionMatch>,
    /// The whole element.
    pub span: Span,
}

impl Reference {
    /// Whether `policy` is of the kind and of a version that this reference asks for.
    pub fn accepts(&self, policy: &PolicyIdentifier) -> bool {
        let version = &policy.version;
        self.kind == policy.kind
            && self.version.as_ref().is_none_or(|pattern| pattern.matches(version))
            && self.earliest_version.as_ref().is_none_or(|pattern| pattern.starts_by(version))
            && self.latest_version.as_ref().is_none_or(|pattern| pattern.reaches(version))
    }

    /// Equal for references that resolve alike.
    pub(crate) fn key(&self) -> crate::pdp::ReferenceKey {
        let versions = [&self.version, &self.earliest_version, &self.latest_version];
        (self.kind, self.id.clone(), versions.map(Clone::clone))
    }
}

/// A policy's version: numbers joined by dots, compared number by number.
#[derive(Clone, Debug)]
pub struct Version(Text);

/// Orders as the decimal number does, at any length.
fn number(digits: &str) -> (usize, &str) {
    let digits = digits.trim_start_matches('0');
    (digits.len(), digits)
}

fn is_number(part: &str) -> bool {
    !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit())
}

impl Version {
    /// Reads one such as `1.2`.
    pub fn parse(text: &str) -> Option<Self> {
        text.split('.').all(is_number).then(|| Self(text.into()))
    }

    fn numbers(&self) -> impl Iterator<Item = (usize, &str)> {
        self.0.split('.').map(number)
    }
}

/// `1.0`, the version of a policy that states none.
impl Default for Version {
    fn default() -> Self {
        Self(Text::from_static("1.0"))
    }
}

impl Ord for Version {
    fn cmp(&self, other: &Self) -> Ordering {
        self.numbers().cmp(other.numbers())
    }
}

impl PartialOrd for Version {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Version {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Version {}

impl Hash for Version {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.numbers().for_each(|number| number.hash(state));
    }
}

impl fmt::Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// A pattern of versions: `*` is any one number, and a last `+` is one number or more.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct VersionMatch(Text);

impl VersionMatch {
    /// Reads one such as `1.*.3` or `2.+`.
    pub fn parse(text: &str) -> Option<Self> {
        let mut parts = text.rsplit('.');
        let fits = |part| is_number(part) || part == "*";
        let last_fits = parts.next().is_some_and(|last| fits(last) || last == "+");
        (last_fits && parts.all(fits)).then(|| Self(text.into()))
    }

    fn matches(&self, version: &Version) -> bool {
        let mut numbers = version.numbers();
        for part in self.0.split('.') {
            match (part, numbers.next()) {
                ("+", Some(_)) => return true,
                ("*", Some(_)) => {}
                (digits, Some(found)) if number(digits) == found => {}
                _ => return false,
            }
        }
        numbers.next().is_none()
    }

    /// Whether some version that matches is no later than `version`.
    fn starts_by(&self, version: &Version) -> bool {
        let least = self.0.split('.').map(|part| number(if is_number(part) { part } else { "0" }));
        least.le(version.numbers())
    }

    /// Whether some version that matches is no earlier than `version`.
    fn reaches(&self, version: &Version) -> bool {
        let greatest = self
            .0
            .split('.')
            .map(|part| if is_number(part) { number(part) } else { (usize::MAX, "") });
        greatest.ge(version.numbers())
    }
}

impl fmt::Display for VersionMatch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn patterns_match_and_bound_versions() {
        // pattern, version, matches, as EarliestVersion, as LatestVersion
        for (pattern, version, expected) in [
            ("1.2.3", "1.2.3", [true, true, true]),
            ("1.*.3", "1.2.3", [true, true, true]),
            ("1.+", "1.2.3", [true, true, true]),
            ("1.*", "1.2.3", [false, true, true]),
            ("1.+", "1", [false, false, true]),
            ("1.9", "1.10", [false, true, false]),
            ("1.02", "1.2", [true, true, true]),
            ("2.*", "1.7", [false, false, true]),
            ("2.*", "3.0", [false, true, false]),
        ] {
            let (p, v) = (VersionMatch::parse(pattern).unwrap(), Version::parse(version).unwrap());
            assert_eq!([p.matches(&v), p.starts_by(&v), p.reaches(&v)], expected, "{p} {v}");
        }
    }

    #[test]
    fn malformed_versions_are_refused() {
        for text in ["", "1.", ".1", "1.a", "+.1", "1 .0"] {
            assert!(
                Version::parse(text).is_none() && VersionMatch::parse(text).is_none(),
                "{text}"
            );
        }
    }
}
