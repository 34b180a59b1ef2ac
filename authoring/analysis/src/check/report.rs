//! What a check finds.

use std::collections::{BTreeMap, HashMap};

use doorward_engine::{Document, Location, PolicyError, PolicyErrorKind, Source, Span};
use serde::{Serialize, Serializer};
use serde_json::json;

use super::Lint;

/// So many warnings of one kind are listed; further ones are only counted.
const LISTED: usize = 1000;

/// An error or a warning.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Finding {
    /// The kind of warning; none for an error.
    pub lint: Option<Lint>,
    /// The lint's name, or `syntax-error`, `type-error`, `reference-error` or `limit`.
    pub name: &'static str,
    /// What is wrong.
    pub message: String,
    /// How to mend it.
    pub help: Option<String>,
    /// Where it is.
    pub location: Location,
}

impl Finding {
    /// `error` or `warning`.
    pub fn severity(&self) -> &'static str {
        if self.lint.is_some() { "warning" } else { "error" }
    }
}

/// The findings of one check. It serializes, and writes [SARIF](Self::sarif).
#[derive(Clone, Debug)]
pub struct Report {
    /// The position of each file that is reported on.
    files: HashMap<String, usize>,
    allowed: Vec<Lint>,
    findings: Vec<Finding>,
    counts: BTreeMap<Lint, usize>,
    pub(super) unchecked_rules: usize,
}

/// Whether a comment such as `<!-- allow: dead-rule, stray-blanks -->` stands just before `span`.
fn is_allowed_at(document: &Document, span: Span, lint: Lint) -> bool {
    let before = document.source().text().get(..span.range().start).unwrap_or_default();
    let comment = before.trim_end().strip_suffix("-->").and_then(|rest| rest.rsplit_once("<!--"));
    let names = comment.and_then(|(_, comment)| comment.trim_start().strip_prefix("allow:"));
    names.is_some_and(|names| {
        names.split([',', ' ', '\t', '\r', '\n']).any(|name| name == lint.name())
    })
}

impl Report {
    pub(super) fn new(files: &[Source], allowed: &[Lint]) -> Self {
        Self {
            files: files.iter().map(|file| file.name().to_owned()).zip(0..).collect(),
            allowed: allowed.to_vec(),
            findings: Vec::new(),
            counts: BTreeMap::new(),
            unchecked_rules: 0,
        }
    }

    /// Adds an error, such as that of a file which could not be decoded.
    pub fn add_error(&mut self, error: &PolicyError) {
        let (location, next) = (error.location().clone(), self.files.len());
        self.files.entry(location.source().name().to_owned()).or_insert(next);
        let name = match error.kind() {
            PolicyErrorKind::Type => "type-error",
            PolicyErrorKind::Reference => "reference-error",
            PolicyErrorKind::Limit => "limit",
            _ => "syntax-error",
        };
        let (message, help) = (error.message().to_owned(), error.help().map(str::to_owned));
        self.findings.push(Finding { lint: None, name, message, help, location });
    }

    pub(super) fn wants(&self, lint: Lint) -> bool {
        !self.allowed.contains(&lint)
    }

    pub(super) fn covers(&self, document: &Document) -> bool {
        self.files.contains_key(document.source().name())
    }

    /// `words` gives the message and the help.
    pub(super) fn warn(
        &mut self,
        lint: Lint,
        document: &Document,
        span: Span,
        words: impl FnOnce() -> (String, String),
    ) {
        if !self.wants(lint) || !self.covers(document) || is_allowed_at(document, span, lint) {
            return;
        }
        let count = self.counts.entry(lint).or_default();
        *count += 1;
        if *count <= LISTED {
            let ((message, help), location) = (words(), document.source().locate(span));
            self.findings.push(Finding {
                lint: Some(lint),
                name: lint.name(),
                message,
                help: Some(help),
                location,
            });
        }
    }

    pub(super) fn sort(&mut self) {
        self.findings.sort_by_cached_key(|Finding { location, lint, .. }| {
            (self.files.get(location.source().name()).copied(), location.span(), *lint)
        });
    }

    /// The findings, by file and place. Of one kind of warning there are at most 1,000.
    pub fn findings(&self) -> &[Finding] {
        &self.findings
    }

    /// How many files were checked.
    pub fn files(&self) -> usize {
        self.files.len()
    }

    /// How many errors there are.
    pub fn errors(&self) -> usize {
        self.findings.iter().filter(|finding| finding.lint.is_none()).count()
    }

    /// How many warnings there are, listed or not.
    pub fn warnings(&self) -> usize {
        self.counts.values().sum()
    }

    /// How many warnings there are of each kind that has any.
    pub fn counts(&self) -> impl Iterator<Item = (Lint, usize)> {
        self.counts.iter().map(|(lint, count)| (*lint, *count))
    }

    /// For how many rules the work ran out before it was known whether they are dead.
    pub fn unchecked_rules(&self) -> usize {
        self.unchecked_rules
    }
}

impl Serialize for Finding {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self { name, message, help, location, .. } = self;
        let finding = json!({
            "severity": self.severity(),
            "name": name,
            "message": message,
            "help": help,
            "file": location.source().name(),
            "line": location.line(),
            "column": location.column(),
            "end_line": location.end_line(),
        });
        finding.serialize(serializer)
    }
}

impl Serialize for Report {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let report = json!({
            "files": self.files(),
            "errors": self.errors(),
            "warnings": self.warnings(),
            "unchecked_rules": self.unchecked_rules,
            "findings": self.findings,
        });
        report.serialize(serializer)
    }
}
