//! The cases of a scenario file.

use std::collections::HashMap;
use std::path::Path;

use doorward_analysis::testing::CaseReport;
use doorward_engine::Pdp;
use doorward_repository::scenario::{Case, Expect};
use doorward_repository::{Repository, ResourcePath};

use super::{Counts, Outline, Runner, TestError};
use crate::inspect::Rationale;
use crate::{Caller, Guard, Policies, Scenario, SetupError, State};

impl Runner {
    pub(super) fn run_scenario(
        &mut self,
        bytes: &[u8],
        file: &Path,
        outline: &Outline,
    ) -> Result<(), TestError> {
        let repository = Repository::in_memory();
        let mut scenario = Scenario::read(bytes, file, &repository).map_err(SetupError::from)?;
        let (cases, folder) = (std::mem::take(&mut scenario.cases), scenario.folder().to_owned());
        let builder = Guard::builder(repository).scenario(scenario).config(self.config.clone());
        let guard = builder.build()?;
        let state = guard.state();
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
        let warnings = guard.config().warnings().into_iter().chain(warnings);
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
