//! Runs files of test cases: scenarios, and cases for plain policies.
//!
//! ```
//! use doorward_delegate::testing::Runner;
//!
//! let scenario = r#"
//! resources."/maps".roles = { ann = ["reader"] }
//! cases = [{ user = "ann", action = "read", path = "/maps", expect = "permit" }]
//! "#;
//! let mut runner = Runner::new().with_coverage();
//! runner.run(scenario.as_bytes(), "maps.toml".as_ref())?;
//! assert_eq!((runner.report().passed, runner.report().failed), (1, 0));
//! assert!(runner.coverage().is_some_and(|coverage| coverage.totals().percent() < 100.0));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod scenario;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use doorward_analysis::coverage::Coverage;
use doorward_analysis::testing::{FileError, Report};
use doorward_files::{LoadError, read_limited};
use serde::Deserialize;
use serde::de::IgnoredAny;

pub(crate) use self::scenario::{Stage, Staged};
use crate::authority::SetupError;

/// The size of a file of cases, in bytes.
const LIMIT: usize = 128 << 20;

/// Why a file of cases cannot be run.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum TestError {
    /// It, or a policy or attribute file that it names, cannot be loaded.
    #[error(transparent)]
    Load(#[from] LoadError),
    /// Its tree or settings are wrong.
    #[error(transparent)]
    Setup(#[from] SetupError),
    /// Something else in it is wrong.
    #[error("{}:{line}: {message}", file.display())]
    #[non_exhaustive]
    Invalid {
        /// The file.
        file: PathBuf,
        /// The line, from 1.
        line: usize,
        /// What is wrong.
        message: String,
    },
}

impl TestError {
    fn at(file: &Path, line: usize, message: impl ToString) -> Self {
        Self::Invalid { file: file.to_owned(), line, message: message.to_string() }
    }
}

/// What a first look at a file tells: its kind, and where its binaries come from.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Outline {
    policy: Option<IgnoredAny>,
    resources: BTreeMap<String, Origin>,
}

#[derive(Deserialize)]
struct Origin {
    file: Option<PathBuf>,
}

/// Runs any number of files, and gathers one report and one coverage.
#[derive(Debug)]
pub struct Runner {
    pub(crate) stage: Box<dyn Stage>,
    report: Report,
    counts: Option<Counts>,
}

/// The shipped policies are counted apart, so that referring to them lowers nobody's coverage.
#[derive(Debug, Default)]
struct Counts {
    own: Coverage,
    shipped: Coverage,
}

impl Runner {
    pub(crate) fn on(stage: impl Stage + 'static) -> Self {
        Self { stage: Box::new(stage), report: Report::default(), counts: None }
    }

    /// Counts coverage.
    #[must_use]
    pub fn with_coverage(self) -> Self {
        Self { counts: Some(Counts::default()), ..self }
    }

    /// Runs the cases in `file`, or for `-`, on standard input.
    ///
    /// # Errors
    /// If it cannot be read or is wrong. A case that fails is not an error.
    pub fn run_file(&mut self, file: &Path) -> Result<(), TestError> {
        let name = if file == Path::new("-") { Path::new("standard input") } else { file };
        self.run(&read_limited(file, LIMIT)?, name)
    }

    /// The same for a file's content. Reports name `file`, and relative paths start at it. It is for
    /// plain policies if it has the top-level key `policy`, and otherwise a scenario.
    ///
    /// # Errors
    /// If it is wrong.
    pub fn run(&mut self, bytes: &[u8], file: &Path) -> Result<(), TestError> {
        if bytes.len() > LIMIT {
            let message = format!("it is past the limit of {} MiB", LIMIT >> 20);
            return Err(TestError::at(file, 1, message));
        }
        // Whatever keeps it from having an outline, the scenario reader reports.
        let text = doorward_text::decode(bytes).unwrap_or_default();
        let outline: Outline = doorward_text::from_toml(&text).unwrap_or_default();
        match outline.policy {
            Some(_) => {
                let coverage = self.counts.as_mut().map(|counts| &mut counts.own);
                self.report.run_file(&text, file, coverage).map_err(|error| match error {
                    FileError::Load(cause) => cause.into(),
                    FileError::Invalid { line, message } => TestError::at(file, line, message),
                })
            }
            None => self.run_scenario(bytes, file, &outline),
        }
    }

    /// The outcome so far.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// The coverage of the files' own policies, or if those have no rule, of the shipped ones.
    pub fn coverage(&self) -> Option<&Coverage> {
        let Counts { own, shipped } = self.counts.as_ref()?;
        Some(if own.totals().rules > 0 { own } else { shipped })
    }
}
