//! The one file that names the built-in delegates and models: their names, their settings, and how
//! each is made.

use std::collections::BTreeMap;
use std::fmt;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::Arc;

use doorward_finders::{Query, Sources};
use doorward_repository::{Resource, ResourcePath};
use serde::de::IntoDeserializer;
use serde::{Deserialize, Serialize};

use super::Builder;
use crate::authority::{AccessModel, Delegate, Models, SetupError};
use crate::blanket::{ContainerDelegate, NoneDelegate};
use crate::oak::{self, Oak, OakDelegate, RestrictionProvider};
use crate::remote::{RemoteConfig, RemoteDelegate};
use crate::roles::RolesDelegate;
use crate::webac::{self, WebAc, WebAcDelegate};
use crate::xacml::XacmlDelegate;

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
}

/// What an embedder adds to the built-in delegates and models.
#[derive(Default)]
pub(super) struct Additions {
    pub(super) sources: Sources,
    pub(super) xacml: XacmlDelegate,
    restrictions: Vec<Arc<dyn RestrictionProvider>>,
}

impl Builder {
    /// Lets Oak's entries carry a further kind of restriction.
    pub fn restriction(mut self, provider: impl RestrictionProvider + 'static) -> Self {
        self.recipe.additions.restrictions.push(Arc::new(provider));
        self
    }
}

impl Additions {
    /// The delegate that `config` names.
    pub(super) fn delegate(&self, config: &Config) -> Result<Arc<dyn Delegate>, SetupError> {
        let sources = || config.add_queries(self.sources.clone());
        Ok(match config.delegate.unwrap_or_default() {
            DelegateName::Xacml => Arc::new(self.xacml.with_sources(sources())),
            DelegateName::Roles => Arc::new(RolesDelegate),
            DelegateName::WebAc => Arc::new(WebAcDelegate),
            DelegateName::Oak => Arc::new(OakDelegate),
            DelegateName::Remote => {
                let missing = "the delegate `remote` needs a [remote] table with the PDP's url";
                let remote = config.remote.as_ref().ok_or(SetupError::Config(missing.into()))?;
                Arc::new(RemoteDelegate::new(remote, sources())?)
            }
            DelegateName::Container => Arc::new(ContainerDelegate),
            DelegateName::None => Arc::new(NoneDelegate),
        })
    }

    /// Every model, with the settings of `config`.
    pub(super) fn models(&self, config: &Config) -> Result<Models, SetupError> {
        Ok(models(WebAc::new(&config.webac.clone().unwrap_or_default())?, self.oak(config)?))
    }

    /// Gives the test that a scenario's resources must pass, for rules that they store on themselves.
    pub(super) fn resource_check(
        &self,
        config: &Config,
    ) -> Result<impl Fn(&ResourcePath, &Resource) -> Result<(), String> + use<>, SetupError> {
        let oak = self.oak(config)?;
        Ok(move |path: &ResourcePath, resource: &Resource| {
            oak.check(path, resource).map_err(|violation| violation.to_string())
        })
    }

    fn oak(&self, config: &Config) -> Result<Oak, SetupError> {
        Oak::new(&config.oak.clone().unwrap_or_default(), self.restrictions.clone())
    }
}

pub(crate) fn models(webac: WebAc, oak: Oak) -> Models {
    Models::new([Box::new(webac) as Box<dyn AccessModel>, Box::new(oak)])
}

/// Every model, with its default settings.
pub(crate) fn default_models() -> Models {
    models(WebAc::default(), Oak::default())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::released::AclModel;

    #[test]
    fn each_model_is_registered_and_at_most_one_judges_properties() {
        let models = default_models();
        assert_eq!(Vec::from_iter(models.iter().map(AccessModel::kind)), AclModel::ALL);
        assert!(models.iter().filter_map(AccessModel::property_rules).count() <= 1);
        for model in models.iter() {
            let delegate = Some(model.delegate_name().parse().unwrap());
            let delegate = Additions::default().delegate(&Config { delegate, ..Config::default() });
            assert_eq!(delegate.unwrap().name(), model.delegate_name());
        }
    }
}
