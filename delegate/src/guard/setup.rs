//! Setting up a guard, and filling a repository from a scenario.

use std::fmt;
use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use arc_swap::ArcSwap;
use doorward_engine::{Library, Obligation};
use doorward_finders::{AttributeSource, Caller, Question};
use doorward_repository::{
    self as repository, Binary, Content, Repository, Resource, Snapshot, Transaction,
};

use super::builtin::{Additions, default_models};
use super::follower::{Follower, uninterrupted};
use super::recipe::{Recipe, load_policies, stored_config};
use super::{Config, Guard, Observer, Published, Scenario};
use crate::authority::{Delegate, SetupError, Verdict};

/// Sets up a [`Guard`]. With nothing set, it decides by the shipped policies.
#[must_use]
pub struct Builder {
    repository: Repository,
    scenario: Option<Scenario>,
    pub(super) recipe: Recipe,
    observer: Option<Observer>,
}

impl Builder {
    pub(super) fn new(repository: Repository) -> Self {
        Self { repository, scenario: None, recipe: Recipe::default(), observer: None }
    }

    /// Fills the repository from `scenario` if it is new, and stores the scenario's configuration with
    /// it. A repository that has been written to is left as it is.
    ///
    /// A policy that the scenario leaves missing or broken denies; it does not stop the guard.
    pub fn scenario(self, scenario: Scenario) -> Self {
        Self { scenario: Some(scenario), ..self }
    }

    /// The same, from a file.
    ///
    /// # Errors
    /// If the file cannot be read or is wrong.
    pub fn scenario_file(self, file: impl AsRef<Path>) -> Result<Self, SetupError> {
        let scenario = Scenario::load(file.as_ref(), &self.repository)?;
        Ok(self.scenario(scenario))
    }

    /// Lays `config` over the scenario's and the stored configuration, key by key. It is not stored.
    pub fn config(mut self, config: Config) -> Self {
        self.recipe.config = config.or(self.recipe.config);
        self
    }

    /// Decides by `delegate` instead of the one that the configuration names.
    pub fn delegate(mut self, delegate: impl Delegate + 'static) -> Self {
        self.recipe.delegate = Some(Arc::new(delegate));
        self
    }

    /// Gives the `xacml` delegate a further source of attributes.
    pub fn attribute_source(mut self, source: impl AttributeSource + 'static) -> Self {
        self.recipe.additions.sources = self.recipe.additions.sources.custom(source);
        self
    }

    /// Gives the `xacml` delegate a handler; see
    /// [`on_obligation`](crate::XacmlDelegate::on_obligation).
    pub fn on_obligation(
        mut self,
        id: &str,
        handler: impl Fn(&Obligation, &Question<'_>) -> Result<(), String> + Send + Sync + 'static,
    ) -> Self {
        self.recipe.additions.xacml = self.recipe.additions.xacml.on_obligation(id, handler);
        self
    }

    /// Compiles policies with custom functions and data types. A function's result must depend on its
    /// arguments alone.
    pub fn library(mut self, library: Library) -> Self {
        self.recipe.library = library;
        self
    }

    /// Shows `observer` each verdict that an operation rests on, for an audit log. A subtree gives one
    /// verdict, and the filtering of a listing none.
    pub fn observer(self, observer: impl Fn(&Caller, &Verdict) + Send + Sync + 'static) -> Self {
        Self { observer: Some(Box::new(observer)), ..self }
    }

    /// Gives a new repository the shipped policies, mounts the projections and compiles the policies.
    /// On a store that other processes write to, the guard follows them from then on.
    ///
    /// # Errors
    /// If the configuration or the scenario is wrong, or the store fails.
    pub fn build(self) -> Result<Guard, SetupError> {
        let Self { repository, scenario, mut recipe, observer } = self;
        recipe.config =
            recipe.config.or(scenario.as_ref().and_then(own_config).unwrap_or_default());
        let started = Instant::now();
        let mut transaction = repository.transaction(None);
        let config = recipe.config(transaction.snapshot())?;
        if transaction.snapshot().revision() == 0 {
            fill(&mut transaction, scenario.as_ref(), &config, &recipe.additions)?;
        }
        project(&mut transaction, &config)?;
        let authority =
            uninterrupted(&repository, || recipe.authority(transaction.snapshot(), &config))??;
        let snapshot = match repository.is_read_only() {
            true => transaction.discard(),
            false => transaction.commit()?,
        };

        let state =
            Arc::new(ArcSwap::from_pointee(Published::new(snapshot, authority, Arc::new(config))));
        let repository = Arc::new(repository);
        let follow = |_| Follower::start(&repository, &state, recipe, started);
        let follower = repository.shared().map(follow).transpose()?;
        let (queue, claims, growth) = Default::default();
        Ok(Guard { repository, state, follower, queue, claims, growth, observer })
    }
}

impl fmt::Debug for Builder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Builder").field("config", &self.recipe.config).finish_non_exhaustive()
    }
}

/// Writes `scenario` into `repository`, new or not, on an operator's authority, and returns the result.
/// The keys of its configuration replace the stored ones.
///
/// # Errors
/// If the scenario is wrong, or would leave a policy in use missing or broken. An export is restored as
/// it was, whatever the state of its policies and projected folders.
pub fn import(repository: &Repository, scenario: &Scenario) -> Result<Snapshot, SetupError> {
    let mut transaction = repository.transaction(None);
    let before = transaction.snapshot().clone();
    let stored = stored_config(&before)?;
    let config = own_config(scenario).unwrap_or_default().or(stored.clone());
    config.check()?;
    fill(&mut transaction, Some(scenario), &config, &Additions::default())?;
    if !scenario.is_export() {
        project(&mut transaction, &config)?;
        let earlier = load_policies(&before, &stored, Library::default(), default_models())?;
        let was_broken =
            |path| before.revision() > 0 && earlier.get(path).is_some_and(|was| was.pdp().is_err());
        for policy in
            load_policies(transaction.snapshot(), &config, Library::default(), default_models())?
                .iter()
        {
            if let Err(fault) = policy.pdp()
                && !was_broken(policy.path())
            {
                return Err(SetupError::Policy {
                    path: policy.path().clone(),
                    fault: fault.clone(),
                });
            }
        }
    }
    Ok(transaction.commit()?)
}

fn fill(
    transaction: &mut Transaction<'_>,
    scenario: Option<&Scenario>,
    config: &Config,
    additions: &Additions,
) -> Result<(), SetupError> {
    let check = additions.resource_check(config)?;
    // An export already has whichever of the shipped policies its repository kept.
    if transaction.snapshot().revision() == 0 && !scenario.is_some_and(Scenario::is_export) {
        add_shipped_policies(transaction)?;
    }
    let Some(scenario) = scenario else { return Ok(()) };
    for (path, resource) in scenario.resources().filter(|_| !scenario.is_export()) {
        config.check_roles(&resource.roles).map_err(|cause| scenario.error_at(path, cause))?;
        check(path, resource).map_err(|cause| scenario.error_at(path, cause))?;
    }
    scenario.write_to(transaction)?;
    if let Some(own) = own_config(scenario) {
        let merged = toml::to_string(&own.or(stored_config(transaction.snapshot())?));
        transaction.set_config(merged.map_err(|cause| SetupError::Config(cause.to_string()))?);
    }
    Ok(())
}

fn project(transaction: &mut Transaction<'_>, config: &Config) -> Result<(), repository::Error> {
    transaction
        .project_hiding(config.projections.clone().unwrap_or_default(), config.hides_dot_files())
}

fn add_shipped_policies(transaction: &mut Transaction<'_>) -> Result<(), repository::Error> {
    for policy in doorward_policies::SHIPPED {
        let binary =
            Binary::new(Content::from_bytes(policy.xml.as_bytes()), "application/xml".parse()?);
        transaction.put(&policy.path.parse()?, Resource::binary(binary))?;
    }
    Ok(())
}

fn own_config(scenario: &Scenario) -> Option<Config> {
    scenario.config.clone().map(|config| config.relative_to(scenario.folder()))
}
