//! The `[oak]` table of the configuration.

use std::collections::BTreeMap;
use std::str::FromStr;

use doorward_repository::ResourcePath;
use serde::de::IntoDeserializer;
use serde::{Deserialize, Serialize};

/// How Oak's access control is set up.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Settings {
    /// Whether a delete needs its privileges on every descendant. Oak itself does not ask.
    pub check_descendants: bool,
    /// Subtrees that everybody may read, despite denies.
    pub read_paths: Vec<ResourcePath>,
    /// Users and groups that hold every privilege everywhere.
    pub administrative_principals: Vec<String>,
    /// What an import does with an unknown principal.
    pub import_behavior: ImportBehavior,
    /// Further principals that an import is to know.
    pub principals: Vec<String>,
    /// Further prefixes for naming properties, each with its namespace.
    pub namespaces: BTreeMap<String, String>,
    /// Custom privileges, by name.
    pub privileges: BTreeMap<String, CustomPrivilege>,
}

impl Settings {
    /// Whether everybody may read `path`.
    pub(super) fn is_read_path(&self, path: &ResourcePath) -> bool {
        self.read_paths.iter().any(|top| path.is_within(top))
    }
}

impl Default for Settings {
    fn default() -> Self {
        let read_paths = ["rep:namespaces", "jcr:nodeTypes", "rep:privileges"]
            .iter()
            .filter_map(|name| format!("/jcr:system/{name}").parse().ok());
        Self {
            check_descendants: true,
            read_paths: read_paths.collect(),
            administrative_principals: Vec::new(),
            import_behavior: ImportBehavior::default(),
            principals: Vec::new(),
            namespaces: BTreeMap::new(),
            privileges: BTreeMap::new(),
        }
    }
}

/// A privilege of the site's own.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct CustomPrivilege {
    /// The privileges that it stands for, if it is an aggregate.
    pub aggregates: Vec<String>,
    /// Whether entries may name it only through an aggregate.
    #[serde(rename = "abstract")]
    pub is_abstract: bool,
}

/// What an import does with an entry for a principal that it does not know.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum ImportBehavior {
    /// Fails, and changes nothing.
    #[default]
    Abort,
    /// Drops the entry.
    Ignore,
    /// Keeps the entry.
    BestEffort,
}

impl FromStr for ImportBehavior {
    type Err = serde::de::value::Error;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        Self::deserialize(name.into_deserializer())
    }
}
