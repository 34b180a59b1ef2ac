//! Ordered allow and deny entries. The repository keeps them; a delegate gives them meaning.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};

/// One entry of a resource's access control list.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "Spelling", into = "Spelling")]
#[non_exhaustive]
pub struct AclEntry {
    /// The user or group.
    pub principal: String,
    /// Whether the privileges are allowed rather than denied.
    pub allow: bool,
    /// The privileges' names.
    pub privileges: Vec<String>,
    /// What narrows the entry, by the restriction's name.
    pub restrictions: BTreeMap<String, Restriction>,
}

impl AclEntry {
    /// An entry that allows `privileges`, without restrictions.
    pub fn allow(principal: &str, privileges: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let privileges = privileges.into_iter().map(Into::into).collect();
        Self { principal: principal.into(), allow: true, privileges, restrictions: BTreeMap::new() }
    }

    /// An entry that denies `privileges`, without restrictions.
    pub fn deny(principal: &str, privileges: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { allow: false, ..Self::allow(principal, privileges) }
    }
}

/// Such as `allow staff jcr:read, rep:glob "/public"`.
impl fmt::Display for AclEntry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kind = if self.allow { "allow" } else { "deny" };
        write!(f, "{kind} {} {}", self.principal, self.privileges.join(" "))?;
        self.restrictions.iter().try_for_each(|(name, restriction)| match restriction {
            Restriction::One(value) => write!(f, ", {name} {value:?}"),
            Restriction::Many(values) => write!(f, ", {name} {values:?}"),
        })
    }
}

/// The value of a restriction.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(untagged, expecting = "a restriction is a string or a list of strings")]
pub enum Restriction {
    /// A single value.
    One(String),
    /// A list of values.
    Many(Vec<String>),
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Spelling {
    #[serde(default)]
    principal: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    allow: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    deny: Option<Vec<String>>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    restrictions: BTreeMap<String, Restriction>,
}

impl TryFrom<Spelling> for AclEntry {
    type Error = &'static str;

    fn try_from(written: Spelling) -> Result<Self, Self::Error> {
        let Spelling { principal, allow, deny, restrictions } = written;
        let (allow, privileges) = match (allow, deny) {
            (Some(privileges), None) => (true, privileges),
            (None, Some(privileges)) => (false, privileges),
            _ => return Err("an acl entry has either `allow` or `deny`"),
        };
        Ok(Self { principal, allow, privileges, restrictions })
    }
}

impl From<AclEntry> for Spelling {
    fn from(entry: AclEntry) -> Self {
        let privileges = Some(entry.privileges);
        let (allow, deny) = if entry.allow { (privileges, None) } else { (None, privileges) };
        Self { principal: entry.principal, allow, deny, restrictions: entry.restrictions }
    }
}
