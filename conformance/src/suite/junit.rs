//! A report as JUnit XML, which CI servers display.

use doorward_text::junit;

use super::{CaseReport, Outcome, Report};

impl Report {
    /// The report as JUnit XML: a `testsuite` for each group, with errata as skipped.
    pub fn to_junit(&self) -> String {
        let suites = self.groups.keys().map(|name| junit::Suite {
            name,
            cases: self.cases.iter().filter(|case| case.group == *name).map(test_case).collect(),
        });
        junit::write(&self.suite, &suites.collect::<Vec<_>>())
    }
}

fn test_case(case: &CaseReport) -> (&str, junit::Outcome<'_>) {
    let mut lines = case.details.iter().chain(&case.reproduce).map(String::as_str);
    let outcome = match case.outcome {
        Outcome::Passed => junit::Outcome::Passed,
        Outcome::Erratum => junit::Outcome::Skipped(lines.next().unwrap_or_default()),
        _ => junit::Outcome::Failed(lines.collect()),
    };
    (&case.name, outcome)
}
