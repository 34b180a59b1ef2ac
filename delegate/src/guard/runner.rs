//! Giving the test runner a guard for each scenario.

use std::path::Path;

use doorward_repository::Repository;

use super::{Config, Guard, Scenario};
use crate::authority::SetupError;
use crate::testing::{Runner, Stage, Staged};

impl Runner {
    /// A runner that has run nothing, and counts no coverage.
    pub fn new() -> Self {
        Self::on(Config::default())
    }

    /// Lays `config` over each scenario's own.
    #[must_use]
    pub fn with_config(mut self, config: Config) -> Self {
        self.stage = Box::new(config);
        self
    }
}

impl Default for Runner {
    fn default() -> Self {
        Self::new()
    }
}

impl Stage for Config {
    fn set_up(&self, scenario: &[u8], file: &Path) -> Result<Staged, SetupError> {
        let repository = Repository::in_memory();
        let mut scenario = Scenario::read(scenario, file, &repository)?;
        let (cases, folder) = (std::mem::take(&mut scenario.cases), scenario.folder().to_owned());
        let guard = Guard::builder(repository).scenario(scenario).config(self.clone()).build()?;
        Ok(Staged { state: guard.state(), cases, folder, warnings: guard.config().warnings() })
    }
}
