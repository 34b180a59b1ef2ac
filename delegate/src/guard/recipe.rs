//! All that makes a state out of a snapshot. A guard that follows other processes keeps it, since they
//! can change the stored configuration.

use std::ops::Deref;
use std::sync::Arc;

use doorward_engine::Library;
use doorward_repository::{self as repository, Snapshot};

use super::Config;
use super::builtin::Additions;
use crate::authority::{Authority, Delegate, Models, Policies, SetupError, State};

#[derive(Default)]
pub(super) struct Recipe {
    /// What is laid over the stored configuration.
    pub(super) config: Config,
    pub(super) additions: Additions,
    pub(super) library: Library,
    pub(super) delegate: Option<Arc<dyn Delegate>>,
}

impl Recipe {
    /// The settings in effect on `snapshot`, checked.
    pub(super) fn config(&self, snapshot: &Snapshot) -> Result<Config, SetupError> {
        let config = self.config.clone().or(stored_config(snapshot)?);
        config.check().map(|()| config)
    }

    /// Sets up the delegate and compiles every policy.
    pub(super) fn authority(
        &self,
        snapshot: &Snapshot,
        config: &Config,
    ) -> Result<Authority, SetupError> {
        let models = self.additions.models(config)?;
        let delegate = self.delegate.clone().map_or_else(|| self.additions.delegate(config), Ok)?;
        Ok(Authority::new(delegate, load_policies(snapshot, config, self.library.clone(), models)?))
    }
}

/// A state with the settings that it was made under.
#[derive(Debug)]
pub(super) struct Published {
    pub(super) state: Arc<State>,
    pub(super) config: Arc<Config>,
}

impl Published {
    pub(super) fn new(snapshot: Snapshot, authority: Authority, config: Arc<Config>) -> Self {
        authority.prepare(&snapshot);
        Self { state: Arc::new(State { snapshot, authority }), config }
    }

    /// A later state under the same settings.
    pub(super) fn next(&self, snapshot: Snapshot, policies: Policies) -> Self {
        let authority = Authority::new(Arc::clone(&self.authority.delegate), policies);
        Self::new(snapshot, authority, Arc::clone(&self.config))
    }
}

impl Deref for Published {
    type Target = State;

    fn deref(&self) -> &State {
        &self.state
    }
}

pub(super) fn stored_config(snapshot: &Snapshot) -> Result<Config, SetupError> {
    toml::from_str(snapshot.config().unwrap_or_default()).map_err(|error| {
        SetupError::Config(format!("the stored settings are unreadable: {}", error.message()))
    })
}

pub(super) fn load_policies(
    snapshot: &Snapshot,
    config: &Config,
    library: Library,
    models: Models,
) -> Result<Policies, repository::Error> {
    let default =
        config.default_policy.clone().map_or_else(|| doorward_policies::ROOT.parse(), Ok)?;
    Policies::compile(snapshot, &default, library, models)
}
