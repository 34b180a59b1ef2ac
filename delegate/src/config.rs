//! The settings that a scenario's `[config]` table and the server's configuration file share.

use std::collections::BTreeMap;
use std::fmt;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::Duration;

use doorward_finders::{Query, Sources, ids};
use doorward_repository::oxrdf::NamedNode;
use doorward_repository::scenario::{FileError, read_toml};
use doorward_repository::{ResourcePath, Roles};
use serde::de::IntoDeserializer;
use serde::{Deserialize, Serialize};

use crate::{RemoteConfig, SetupError, oak, webac};

/// One of the built-in delegates.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum DelegateName {
    /// [`XacmlDelegate`](crate::XacmlDelegate).
    #[default]
    Xacml,
    /// [`RolesDelegate`](crate::RolesDelegate).
    Roles,
    /// [`WebAcDelegate`](webac::WebAcDelegate).
    WebAc,
    /// [`OakDelegate`](oak::OakDelegate).
    Oak,
    /// [`RemoteDelegate`](crate::RemoteDelegate).
    Remote,
    /// [`ContainerDelegate`](crate::ContainerDelegate).
    Container,
    /// [`NoneDelegate`](crate::NoneDelegate).
    None,
}

/// A text that is no [`DelegateName`].
#[derive(Clone, Debug, thiserror::Error)]
#[error("the delegates are xacml, roles, webac, oak, remote, container and none")]
#[non_exhaustive]
pub struct UnknownDelegate;

impl FromStr for DelegateName {
    type Err = UnknownDelegate;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        Self::deserialize(name.into_deserializer())
            .map_err(|_: serde::de::value::Error| UnknownDelegate)
    }
}

impl fmt::Display for DelegateName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

/// How a guard is set up. Every key is optional, so that one configuration can be
/// [laid over](Self::or) another. Unknown keys are errors.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Config {
    /// The delegate; `xacml` by default.
    pub delegate: Option<DelegateName>,
    /// The policy for resources with no `policy` property at or above them.
    pub default_policy: Option<ResourcePath>,
    /// If set, any other role is refused.
    pub role_names: Option<Vec<String>>,
    /// Predicates and types that only `modify_access_control` may change.
    pub protected: Option<Vec<String>>,
    /// Subtrees with policies, WebAC ACLs or groups on which anyone may rely. Whoever has
    /// `modify_access_control` on one of those may change it, wherever it is used.
    pub shared: Option<Vec<ResourcePath>>,
    /// How long one SPARQL query may run, in milliseconds.
    pub sparql_time_limit_ms: Option<u64>,
    /// For how many milliseconds a guard on a shared store may decide without having confirmed that it
    /// is current; 5,000 by default, and at least 100.
    pub max_staleness_ms: Option<u64>,
    /// For each AttributeId, the query that gives its values.
    pub sparql: Option<BTreeMap<String, Query>>,
    /// For each repository path, the folder that appears there.
    pub projections: Option<BTreeMap<ResourcePath, PathBuf>>,
    /// Whether projections leave out files and folders whose names start with a dot; false by default.
    pub hide_dot_files: Option<bool>,
    /// The outside PDP of the `remote` delegate.
    pub remote: Option<RemoteConfig>,
    /// How WebAC's authorizations are read.
    pub webac: Option<webac::Settings>,
    /// How Oak's entries are read.
    pub oak: Option<oak::Settings>,
    /// The server's own settings, which it checks itself. They are never stored with a tree.
    #[serde(skip_serializing)]
    pub server: Option<toml::Table>,
}

impl Config {
    /// Reads a configuration file. Relative folders start at it.
    ///
    /// # Errors
    /// If the file cannot be read, or has an unknown key or a bad value.
    pub fn load(file: &Path) -> Result<Self, FileError> {
        Ok(read_toml::<Self>(file)?.relative_to(file.parent().unwrap_or(Path::new(""))))
    }

    /// Makes the files and folders that it names absolute, starting relative ones at `folder`.
    #[must_use]
    pub(crate) fn relative_to(mut self, folder: &Path) -> Self {
        self.remote.iter_mut().for_each(|remote| remote.start_at(folder));
        let fallback = self.webac.iter_mut().flat_map(|webac| &mut webac.fallback);
        for named in self.projections.iter_mut().flat_map(BTreeMap::values_mut).chain(fallback) {
            let joined = folder.join(&named);
            *named = std::path::absolute(&joined).unwrap_or(joined);
        }
        self
    }

    /// Takes each key that is not set here from `other`.
    #[must_use]
    pub fn or(self, other: Self) -> Self {
        Self {
            delegate: self.delegate.or(other.delegate),
            default_policy: self.default_policy.or(other.default_policy),
            role_names: self.role_names.or(other.role_names),
            protected: self.protected.or(other.protected),
            shared: self.shared.or(other.shared),
            sparql_time_limit_ms: self.sparql_time_limit_ms.or(other.sparql_time_limit_ms),
            max_staleness_ms: self.max_staleness_ms.or(other.max_staleness_ms),
            sparql: self.sparql.or(other.sparql),
            projections: self.projections.or(other.projections),
            hide_dot_files: self.hide_dot_files.or(other.hide_dot_files),
            remote: self.remote.or(other.remote),
            webac: self.webac.or(other.webac),
            oak: self.oak.or(other.oak),
            server: self.server.or(other.server),
        }
    }

    pub(crate) fn hides_dot_files(&self) -> bool {
        self.hide_dot_files == Some(true)
    }

    /// What in these settings may give more access than was meant.
    pub fn warnings(&self) -> Vec<String> {
        let of_query = |(id, query): (&String, &Query)| {
            let pattern = query.unanchored_pattern()?;
            Some(format!(
                "the SPARQL attribute {id:?} does not reach `{pattern}` by following links forward from \
                 ?resource, so whoever may state such triples in any collection can change it for \
                 resources in others"
            ))
        };
        self.sparql.iter().flatten().filter_map(of_query).collect()
    }

    /// Refuses settings that would silently do nothing.
    pub(crate) fn check(&self) -> Result<(), SetupError> {
        if let Some(id) =
            self.sparql.iter().flat_map(BTreeMap::keys).find(|id| ids::is_reserved(id))
        {
            return Err(SetupError::Config(format!(
                "the attribute {id:?} is built in, so no query can supply it"
            )));
        }
        if self.max_staleness_ms.is_some_and(|bound| bound < 100) {
            return Err(SetupError::Config("max_staleness_ms must be at least 100".into()));
        }
        match self.protected.iter().flatten().find(|iri| NamedNode::new(*iri).is_err()) {
            Some(iri) => Err(SetupError::Config(format!("{iri:?} in `protected` is not an IRI"))),
            None => Ok(()),
        }
    }

    pub(crate) fn add_queries(&self, mut sources: Sources) -> Sources {
        if let Some(limit) = self.sparql_time_limit_ms {
            sources = sources.query_time_limit(Duration::from_millis(limit));
        }
        self.sparql
            .iter()
            .flatten()
            .fold(sources, |sources, (id, query)| sources.query(id, query.clone()))
    }

    pub(crate) fn check_roles(&self, roles: &Roles) -> Result<(), String> {
        let Some(names) = &self.role_names else { return Ok(()) };
        match roles.as_slice().iter().find(|held| !names.iter().any(|name| name == held.role())) {
            Some(held) => Err(format!(
                "the role {:?} is not one of role_names: {}",
                held.role(),
                names.join(", ")
            )),
            None => Ok(()),
        }
    }
}
