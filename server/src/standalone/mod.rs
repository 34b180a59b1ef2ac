//! A PDP without a repository, on policy and attribute files that may change while it runs.

mod reload;

use std::path::PathBuf;
use std::sync::Arc;

use arc_swap::ArcSwap;
use doorward_engine::{Compiler, Pdp, PolicyError, PolicyErrors};
use doorward_files::{AttributeFile, LoadError, PolicyFiles};

use self::reload::Reloader;
use crate::service::Backend;
use crate::{Server, StartError};

/// The files that a stand-alone PDP decides by.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Standalone {
    /// The policies.
    pub policies: PolicyFiles,
    /// The attribute file.
    pub attributes: Option<PathBuf>,
    /// Listen beyond loopback even if nobody has to log in.
    pub allow_unauthenticated: bool,
}

/// Policies and attributes that were read together, and are replaced together.
pub(crate) struct PolicySet {
    pub(crate) pdp: Pdp,
    pub(crate) attributes: AttributeFile,
    warnings: Vec<PolicyError>,
}

impl PolicySet {
    /// One without policies, which remembers what was wrong with this one.
    fn emptied(&self) -> Result<Self, PolicyErrors> {
        let (pdp, warnings) = (Compiler::new().compile_all([])?, self.warnings.clone());
        Ok(Self { pdp, attributes: AttributeFile::default(), warnings })
    }
}

impl Standalone {
    /// These policies, without an attribute file.
    pub fn new(policies: PolicyFiles) -> Self {
        Self { policies, attributes: None, allow_unauthenticated: false }
    }

    fn paths(&self) -> Result<Vec<PathBuf>, LoadError> {
        let (roots, references) = self.policies.paths()?;
        Ok(roots.into_iter().chain(references).chain(self.attributes.clone()).collect())
    }

    fn load(&self) -> Result<PolicySet, LoadError> {
        // Read a second time, a pipe would be empty, and so would be the attributes.
        let is_stream = |path: &PathBuf| {
            path.as_os_str() == "-" || path.metadata().is_ok_and(|found| !found.is_file())
        };
        if let Some(path) = self.paths()?.into_iter().find(is_stream) {
            let cause = std::io::Error::other("a server needs a file that it can read again");
            return Err(LoadError::read(&path, cause));
        }
        let loaded = self.policies.load()?;
        let attributes = self.attributes.as_ref().map(AttributeFile::load).transpose()?;
        let attributes = attributes.unwrap_or_default();
        Ok(PolicySet { pdp: loaded.pdp, attributes, warnings: loaded.warnings })
    }
}

impl Server {
    /// Serves `/pdp`, AuthZEN and `/auth` from `files`, and reloads those whenever they change.
    ///
    /// # Errors
    /// If the files do not load, the settings have a repository's keys, or anyone on the network
    /// could ask and `files` does not allow that.
    pub fn with_policy_files(mut self, files: Standalone) -> Result<Self, StartError> {
        let config = &self.shared.config;
        let repository =
            toml::Table::try_from(&config.repository).map_err(std::io::Error::other)?;
        let stray = repository.keys().map(String::as_str).next();
        if let Some(key) = stray.or(config.data.as_ref().map(|_| "data")) {
            return Err(StartError::Config(format!("a stand-alone PDP has no setting {key:?}")));
        }
        let address = config.address();
        let is_local = address.ip().to_canonical().is_loopback();
        if !is_local && !config.has_logins() && !files.allow_unauthenticated {
            return Err(StartError::Config(format!(
                "{address} is not a loopback address, and without a users file anyone there could \
                 ask for decisions; give --users, or --allow-unauthenticated"
            )));
        }
        let seen = reload::survey(&files);
        let set = files.load()?;
        set.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
        let current = Arc::new(ArcSwap::from_pointee(set));
        Reloader::new(files, seen, &self.shared.health).start(Arc::downgrade(&current))?;
        self.add_decision_routes(Backend::Files(current));
        Ok(self)
    }
}
