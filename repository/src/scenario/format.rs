//! The keys of a scenario file.

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::path::PathBuf;

use chrono::{DateTime, FixedOffset, NaiveDate, NaiveDateTime, NaiveTime};
use serde::{Deserialize, Deserializer, de};
use toml::Spanned;

use crate::{AclEntry, Address, MimeType, Roles};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Document<C> {
    pub(super) config: Option<C>,
    #[serde(default)]
    pub(super) resources: BTreeMap<Spanned<String>, Table>,
    #[serde(default)]
    pub(super) cases: Vec<Spanned<Case>>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Table {
    #[serde(deserialize_with = "Roles::deserialize_stored")]
    pub(super) roles: Roles,
    pub(super) policy: Option<Spanned<String>>,
    pub(super) types: Vec<Spanned<String>>,
    pub(super) turtle: Option<Spanned<String>>,
    pub(super) acl: Option<Vec<AclEntry>>,
    pub(super) repository_acl: Option<Vec<AclEntry>>,
    pub(super) file: Option<Spanned<PathBuf>>,
    pub(super) content: Option<String>,
    pub(super) parts: Vec<Part>,
    pub(super) mime: Option<MimeType>,
    pub(super) filename: Option<String>,
    pub(super) sha256: Option<String>,
    #[serde(deserialize_with = "instant")]
    pub(super) created: Option<DateTime<FixedOffset>>,
    pub(super) created_by: Option<String>,
    #[serde(deserialize_with = "instant")]
    pub(super) modified: Option<DateTime<FixedOffset>>,
    pub(super) modified_by: Option<String>,
    #[serde(deserialize_with = "instant")]
    pub(super) deleted: Option<DateTime<FixedOffset>>,
}

/// A stretch of a binary's content.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Part {
    pub(super) base64: Spanned<String>,
}

/// A question and the answer that it should get.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Case {
    /// What to call it in reports.
    pub name: Option<String>,
    /// The user; none is anonymous.
    pub user: Option<String>,
    /// The caller's other principals.
    #[serde(default)]
    pub groups: Vec<String>,
    /// The caller's address.
    pub ip: Option<IpAddr>,
    /// The time of asking; none is the present.
    #[serde(default, deserialize_with = "instant")]
    pub now: Option<DateTime<FixedOffset>>,
    /// The action's name.
    pub action: String,
    /// What it is asked of.
    pub path: Address,
    /// The right answer.
    pub expect: Expect,
    /// The line of the file on which the case starts.
    #[serde(skip)]
    pub line: usize,
}

/// The answer that a case expects.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Expect {
    /// The action is allowed.
    Permit,
    /// It is not, for whatever reason.
    Deny,
}

/// Reads `2031-05-01T12:00:00+02:00`. Without a zone it is UTC, and a bare date is its midnight.
pub fn parse_instant(text: &str) -> Result<DateTime<FixedOffset>, String> {
    let midnight = || text.parse::<NaiveDate>().map(|date| date.and_time(NaiveTime::MIN));
    let without_zone = || text.parse::<NaiveDateTime>().or_else(|_| midnight());
    DateTime::parse_from_rfc3339(text)
        .or_else(|_| without_zone().map(|time| time.and_utc().fixed_offset()))
        .map_err(|_| format!("{text:?} is not a time such as 2031-05-01T12:00:00Z"))
}

/// A TOML date or time, quoted or not.
fn instant<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Option<DateTime<FixedOffset>>, D::Error> {
    let text = match toml::Value::deserialize(deserializer)? {
        toml::Value::String(text) => text,
        toml::Value::Datetime(time) => time.to_string(),
        other => other.to_string(),
    };
    parse_instant(&text).map(Some).map_err(de::Error::custom)
}
