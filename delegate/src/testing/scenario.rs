//! The cases of a scenario file.

use std::collections::HashMap;
use std::fmt::Debug;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use doorward_analysis::testing::CaseReport;
use doorward_engine::Pdp;
use doorward_finders::Caller;
use doorward_repository::ResourcePath;
use doorward_repository::scenario::{Case, Expect};

use super::{Counts, Outline, Runner, TestError};
use crate::authority::{Policies, SetupError, State};
use crate::inspect::Rationale;

/// Builds the tree of a scenario. That takes a guard, so the guard's folder supplies it.
pub(crate) trait Stage: Debug + Send + Sync + UnwindSafe + RefUnwindSafe {
    fn set_up(&self, scenario: &[u8], file: &Path) -> Result<Staged, SetupError>;
}

/// A scenario that is ready for its cases.
pub(crate) struct Staged {
    pub(crate) state: Arc<State>,
    pub(crate) cases: Vec<Case>,
    /// Where its relative paths start.
    pub(crate) folder: PathBuf,
    /// What is doubtful in its settings.
    pub(crate) warnings: Vec<String>,
}

impl Runner {
    pub(super) fn run_scenario(
        &mut self,
        bytes: &[u8],
        file: &Path,
        outline: &Outline,
    ) -> Result<(), TestError> {
        let Staged { state, cases, folder, warnings: of_settings } =
            self.stage.set_up(bytes, file)?;
        let policies = state.authority.policies();
        let uses_policies = state.authority.delegate().sources().is_some();
        if let Some(counts) = self.counts.as_mut().filter(|_| uses_policies) {
            counts.include(policies, outline, &folder);
        }
        let reports = cases.iter().map(|case| self.run_case(case, &state, file));
        let reports = reports.collect::<Result<_, _>>()?;
        let warnings = policies.iter().filter(|_| uses_policies).filter_map(|policy| {
            Some(format!("the policy {} cannot be used: {}", policy.path(), policy.pdp().err()?))
        });
        let warnings = of_settings.into_iter().chain(warnings);
        self.report.add(file.display().to_string(), warnings.collect(), reports);
        Ok(())
    }

    fn run_case(
        &mut self,
        case: &Case,
        state: &State,
        file: &Path,
    ) -> Result<CaseReport, TestError> {
        let State { snapshot, authority, .. } = state;
        let (action, caller) = (&case.action, Caller::from(case));
        let verdict = authority.ask(snapshot, &caller, action, case.path.clone(), true);
        let verdict = verdict.map_err(|cause| TestError::at(file, case.line, cause))?;
        if let (Some(counts), Some((pdp, explanation))) = (&mut self.counts, verdict.explanation())
        {
            counts.own.record(pdp, explanation);
            counts.shipped.record(pdp, explanation);
        }
        let name = case.name.clone().unwrap_or_else(|| {
            format!("{} {action} {}", caller.name().unwrap_or("anonymous"), case.path)
        });
        let expected = if case.expect == Expect::Permit { "permit" } else { "deny" };
        let mut report = CaseReport::new(name, expected, verdict.as_str());
        report.line = case.line;
        if !report.passed {
            let rationale = Rationale::new(state, &caller, &verdict).map_err(SetupError::from)?;
            report.explanation = Some(rationale.to_string());
        }
        Ok(report)
    }
}

impl Counts {
    /// Counts the policies in use, each under the name of the file that it came from, if any.
    fn include(&mut self, policies: &Policies, outline: &Outline, folder: &Path) {
        let files: HashMap<_, _> = (outline.resources.iter())
            .filter_map(|(path, origin)| {
                let file = folder.join(origin.file.as_ref()?).display().to_string();
                Some((String::from(path.parse::<ResourcePath>().ok()?), file))
            })
            .collect();
        let compiled = policies.iter().filter_map(|policy| policy.pdp().ok());
        for document in compiled.flat_map(Pdp::documents) {
            let source = document.source();
            let is_shipped = doorward_policies::SHIPPED.iter().any(|it| it.xml == source.text());
            let coverage = if is_shipped { &mut self.shipped } else { &mut self.own };
            coverage
                .include(files.get(source.name()).map_or(source.name(), String::as_str), document);
        }
    }
}
