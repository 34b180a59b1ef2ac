//! Every error in some policy files, and warnings about what is valid but probably not meant.

mod attributes;
mod identifiers;
mod lint;
mod literals;
mod presence;
mod rbac;
mod report;
mod rules;
mod sarif;
mod sun;

use std::sync::Arc;

use doorward_engine::{Catalog, Compiler, Document, Library, Pdp, Source, Span};

pub use self::lint::Lint;
pub use self::report::{Finding, Report};
use crate::Progress;
use crate::symbolic::{Encoder, Model};
use crate::text::printable;

/// So many cycles of references, or other faults of the whole, are found in one run.
const CYCLES: usize = 20;

/// Checks policy files together.
#[derive(Clone)]
pub struct Checker<'a> {
    library: Library,
    allowed: Vec<Lint>,
    vocabulary: &'a [&'a str],
    progress: Progress<'a>,
}

impl Default for Checker<'_> {
    fn default() -> Self {
        Self { library: Library::new(), allowed: Vec::new(), vocabulary: &[], progress: &|_, _| {} }
    }
}

/// Users' text in a message.
fn quoted(text: &str) -> String {
    format!("`{}`", printable(text))
}

/// Such as `p.xml:7`.
fn place(document: &Document, span: Span) -> String {
    let source = document.source();
    format!("{}:{}", printable(source.name()), source.locate(span).line())
}

impl<'a> Checker<'a> {
    /// A checker with the built-in library that gives every warning.
    pub fn new() -> Self {
        Self::default()
    }

    /// Takes functions and data types from `library`.
    #[must_use]
    pub fn library(self, library: Library) -> Self {
        Self { library, ..self }
    }

    /// Gives no warnings of these kinds.
    #[must_use]
    pub fn allow(mut self, lints: impl IntoIterator<Item = Lint>) -> Self {
        self.allowed.extend(lints);
        self
    }

    /// Attribute ids that are known to be right, beside the standard's.
    #[must_use]
    pub fn vocabulary(self, vocabulary: &'a [&'a str]) -> Self {
        Self { vocabulary, ..self }
    }

    /// Reports the rules that have been looked at.
    #[must_use]
    pub fn progress(self, progress: Progress<'a>) -> Self {
        Self { progress, ..self }
    }

    /// Checks `files`. References may lead to them or to `others`, which are not reported on.
    pub fn check(&self, files: &[Source], others: &[Source]) -> Report {
        let mut report = Report::new(files, &self.allowed);
        let compiler = Compiler::new().library(self.library.clone());
        let (mut catalog, mut documents, mut sound) = (Catalog::new(), Vec::new(), Vec::new());
        for (at, source) in files.iter().chain(others).enumerate() {
            let errors = compiler.check(source);
            let is_sound = errors.is_empty();
            errors.iter().filter(|_| at < files.len()).for_each(|error| report.add_error(error));
            match Document::parse(source).map(Arc::new) {
                Ok(document) => {
                    catalog.add(Arc::clone(&document));
                    sound.extend(is_sound.then(|| (Arc::clone(&document), at < files.len())));
                    documents.push(document);
                }
                Err(errors) => catalog.add_broken(&errors),
            }
        }
        identifiers::check(&documents, &catalog, &mut report);
        attributes::check(&documents, self.vocabulary, &mut report);
        rbac::check(&documents, &catalog, &mut report);
        let mut model = Model::default();
        for document in &documents {
            literals::check(document, &self.library, &mut model, &mut report);
            presence::check(document, &self.library, &mut report);
        }
        if let Some(pdp) = self.compile(sound, &catalog, &mut report) {
            self.reason(&pdp, &mut Model::of(&[&pdp]), &mut report);
        }
        report.sort();
        report
    }

    /// Compiles the checked files as roots, less any that is on a cycle of references.
    fn compile(
        &self,
        mut sound: Vec<(Arc<Document>, bool)>,
        all: &Catalog,
        report: &mut Report,
    ) -> Option<Pdp> {
        let mut catalog = all.clone();
        for _ in 0..CYCLES {
            let roots = sound
                .iter()
                .filter(|(_, is_checked)| *is_checked)
                .map(|(root, _)| Arc::clone(root));
            let compiler = Compiler::new().library(self.library.clone()).policy_finder(&catalog);
            let errors = match compiler.compile_all(roots) {
                Ok(pdp) => return Some(pdp),
                Err(errors) => errors,
            };
            report.add_error(errors.first());
            let faulty = errors.first().location().source().name();
            sound.retain(|(document, _)| document.source().name() != faulty);
            catalog = Catalog::new();
            sound.iter().for_each(|(document, _)| catalog.add(Arc::clone(document)));
        }
        None
    }

    /// The warnings that take a solver.
    fn reason(&self, pdp: &Pdp, model: &mut Model, report: &mut Report) {
        if ![Lint::DeadRule, Lint::RedundantRule, Lint::SunDivergence]
            .iter()
            .any(|lint| report.wants(*lint))
        {
            return;
        }
        let mut encoder = Encoder::new(pdp);
        let trees: Vec<_> = pdp.roots().iter().map(|root| encoder.document(model, root)).collect();
        let mut pruner = rules::Pruner::new(pdp.roots(), self.progress);
        for (document, tree) in pdp.roots().iter().zip(&trees) {
            sun::check(document, tree, model, report);
            pruner.check(document, tree, model, report);
        }
        pruner.finish(report);
    }
}
