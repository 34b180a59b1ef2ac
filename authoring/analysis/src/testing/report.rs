//! The outcome of a run, as text, JSON and JUnit.

use std::fmt::{self, Display, Formatter};

use serde::Serialize;

use crate::text::{counted, printable};
use doorward_text::junit;

/// The outcome of every case. It displays as the failures and a summary, with `{:#}` in colour.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// How many cases passed.
    pub passed: usize,
    /// How many failed.
    pub failed: usize,
    /// The files, in the order in which they ran.
    pub files: Vec<FileReport>,
}

/// The outcome of one file's cases.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct FileReport {
    /// The file's name.
    pub file: String,
    /// The policies that it uses and that are missing or broken.
    pub warnings: Vec<String>,
    /// Its cases, in order.
    pub cases: Vec<CaseReport>,
}

/// The outcome of one case.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct CaseReport {
    /// Its name, or else what it asks.
    pub name: String,
    /// The line on which it starts; 0 if it comes from no file.
    pub line: usize,
    /// Whether there are no failures.
    pub passed: bool,
    /// The decision that it expects.
    pub expected: &'static str,
    /// The decision that it got.
    pub actual: &'static str,
    /// Each way in which the answer is not the expected one.
    pub failures: Vec<String>,
    /// How the answer came about, if the case failed.
    pub explanation: Option<String>,
}

impl CaseReport {
    /// The outcome of a case that a runner of your own has decided. It passes if the two are equal.
    pub fn new(name: String, expected: &'static str, actual: &'static str) -> Self {
        let passed = expected == actual;
        let failures = (!passed).then(|| format!("expected {expected}, got {actual}"));
        let failures = failures.into_iter().collect();
        Self { name, line: 0, passed, expected, actual, failures, explanation: None }
    }

    fn details(&self) -> impl Iterator<Item = &str> {
        let explanation = self.explanation.iter().flat_map(|text| text.lines());
        self.failures.iter().map(String::as_str).chain(explanation)
    }
}

impl FileReport {
    fn failed(&self) -> impl Iterator<Item = &CaseReport> {
        self.cases.iter().filter(|case| !case.passed)
    }
}

impl Report {
    /// Adds the outcome of a file, and counts its cases.
    pub fn add(&mut self, file: String, warnings: Vec<String>, cases: Vec<CaseReport>) {
        let file = FileReport { file, warnings, cases };
        let failed = file.failed().count();
        self.failed += failed;
        self.passed += file.cases.len() - failed;
        self.files.push(file);
    }

    /// The report as JUnit XML, with a `testsuite` for each file.
    pub fn to_junit(&self) -> String {
        fn test_case(case: &CaseReport) -> (&str, junit::Outcome<'_>) {
            match case.passed {
                true => (&case.name, junit::Outcome::Passed),
                false => (&case.name, junit::Outcome::Failed(case.details().collect())),
            }
        }
        let suites = self.files.iter().map(|file| junit::Suite {
            name: &file.file,
            cases: file.cases.iter().map(test_case).collect(),
        });
        junit::write("doorward test", &suites.collect::<Vec<_>>())
    }
}

impl Display for Report {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (ok, fail) = match f.alternate() {
            true => ("\x1b[1;32mok\x1b[0m  ", "\x1b[1;31mFAIL\x1b[0m"),
            false => ("ok  ", "FAIL"),
        };
        for file in &self.files {
            let name = printable(&file.file);
            for case in file.failed() {
                writeln!(f, "{fail} {name}:{}: {}", case.line, printable(&case.name))?;
                case.details()
                    .try_for_each(|line| writeln!(f, "{}", format!("     {line}").trim_end()))?;
                writeln!(f)?;
            }
            let cases = counted(file.cases.len(), "case", "cases");
            match file.failed().count() {
                0 => writeln!(f, "{ok} {name}: {cases}")?,
                failed => writeln!(f, "{fail} {name}: {failed} of {cases}")?,
            }
        }
        writeln!(f, "{} passed, {} failed", self.passed, self.failed)
    }
}
