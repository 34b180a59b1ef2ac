//! Files of cases for plain policies.

use std::path::{Path, PathBuf};

use doorward_files::{AttributeFile, LoadError, PolicyFiles, combining_algorithm};
use serde::Deserialize;
use toml::Spanned;

use super::{Case, Report};
use crate::coverage::Coverage;

/// Why a file of cases cannot be run.
#[derive(Debug, thiserror::Error)]
pub enum FileError {
    /// A policy or attribute file that it names cannot be loaded.
    #[error(transparent)]
    Load(#[from] LoadError),
    /// Something in the file itself is wrong.
    #[error("line {line}: {message}")]
    Invalid {
        /// The line, from 1.
        line: usize,
        /// What is wrong.
        message: String,
    },
}

fn invalid(line: usize, message: impl ToString) -> FileError {
    FileError::Invalid { line, message: message.to_string() }
}

/// The keys beside `cases` are the options of `doorward eval`.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct PlainFile {
    policy: Paths,
    refs: Option<Paths>,
    combine: Option<Spanned<String>>,
    attributes: Option<PathBuf>,
    #[serde(default)]
    cases: Vec<Spanned<Case>>,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a path or a list of paths")]
enum Paths {
    One(PathBuf),
    Many(Vec<PathBuf>),
}

impl Paths {
    fn within(&self, folder: &Path) -> Vec<PathBuf> {
        match self {
            Self::One(path) => vec![folder.join(path)],
            Self::Many(paths) => paths.iter().map(|path| folder.join(path)).collect(),
        }
    }
}

impl Report {
    /// Runs the cases in `text`, a file for plain policies, and adds them under the name `file`.
    /// Relative paths start at `file`.
    ///
    /// # Errors
    /// If the file is wrong. A case that fails is not an error.
    pub fn run_file(
        &mut self,
        text: &str,
        file: &Path,
        mut coverage: Option<&mut Coverage>,
    ) -> Result<(), FileError> {
        let ends: Vec<_> = text.match_indices('\n').map(|(at, _)| at).collect();
        let line = |offset: usize| ends.partition_point(|&end| end < offset) + 1;
        let plain: PlainFile =
            doorward_text::from_toml(text).map_err(|error| invalid(error.line, error.message))?;

        let folder = file.parent().unwrap_or(Path::new(""));
        let mut files = PolicyFiles::new(plain.policy.within(folder))
            .references(plain.refs.iter().flat_map(|paths| paths.within(folder)));
        if let Some(name) = &plain.combine {
            let unknown = |cause| invalid(line(name.span().start), cause);
            files = files.combine(combining_algorithm(name.get_ref()).map_err(unknown)?);
        }
        let loaded = files.load()?;
        let attributes = plain.attributes.map(|path| AttributeFile::load(folder.join(path)));
        let attributes = attributes.transpose()?.unwrap_or_default();

        if let Some(coverage) = &mut coverage {
            coverage.include_all(&loaded.pdp);
        }
        let mut reports = Vec::new();
        for case in &plain.cases {
            let line = line(case.span().start);
            let coverage = coverage.as_deref_mut();
            let report = case.get_ref().run(&loaded.pdp, attributes.finders(), coverage);
            let mut report = report.map_err(|cause| invalid(line, cause))?;
            report.line = line;
            reports.push(report);
        }
        let warnings = loaded.warnings.iter().map(ToString::to_string).collect();
        self.add(file.display().to_string(), warnings, reports);
        Ok(())
    }
}
