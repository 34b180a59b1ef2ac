//! From documents to a [`Pdp`]: references are resolved, types checked, constants prepared and
//! targets indexed.

pub(crate) mod algorithm;
mod apply;
mod attribute;
mod expression;
mod facts;
mod index;
mod policy;
pub(crate) mod program;
mod typing;

use std::sync::Arc;

use foldhash::HashMap;

use self::attribute::{Constant, SlotKey};
use self::expression::{ExprKey, ExprUse};
use self::policy::Extent;
use self::program::{ExprId, NodeId, Program, SlotId};
use crate::pattern::Pattern;
use crate::pdp::{Origin, ReferenceKey};
use crate::policy::CombiningAlgorithm;
use crate::{
    Document, Library, Pdp, PolicyError, PolicyErrorKind, PolicyErrors, PolicyFinder, Source, Span,
    Status, Text, limits, read,
};

/// Compiles documents into a [`Pdp`].
#[derive(Clone, Default)]
pub struct Compiler<'a> {
    library: Library,
    finder: Option<&'a dyn PolicyFinder>,
    algorithm: Option<CombiningAlgorithm>,
    pattern_memory: Option<usize>,
}

impl<'a> Compiler<'a> {
    /// A compiler with the built-in library, for which no reference resolves.
    pub fn new() -> Self {
        Self::default()
    }

    /// Takes functions and data types from `library`.
    #[must_use]
    pub fn library(mut self, library: Library) -> Self {
        self.library = library;
        self
    }

    /// Resolves references with `finder`.
    #[must_use]
    pub fn policy_finder(mut self, finder: &'a dyn PolicyFinder) -> Self {
        self.finder = Some(finder);
        self
    }

    /// Combines the root policies by `algorithm`. Without it, several combine as
    /// only-one-applicable.
    #[must_use]
    pub fn combine(mut self, algorithm: CombiningAlgorithm) -> Self {
        self.algorithm = Some(algorithm);
        self
    }

    /// Refuses policies whose regular expressions take more than `bytes` in all, if that is less than
    /// [`limits::PATTERN_BYTES`].
    #[must_use]
    pub fn pattern_memory(mut self, bytes: usize) -> Self {
        self.pattern_memory = Some(bytes.min(limits::PATTERN_BYTES));
        self
    }

    /// Compiles one root policy and all that it refers to.
    ///
    /// # Errors
    /// As [`Compiler::compile_all`].
    pub fn compile(&self, root: impl Into<Arc<Document>>) -> Result<Pdp, PolicyErrors> {
        self.compile_all([root.into()])
    }

    /// Compiles root policies and all that they refer to. A reference that is missing, ambiguous
    /// or leads to a broken policy is one of the [warnings](Pdp::warnings), and Indeterminate in
    /// any decision that reaches it.
    ///
    /// # Errors
    /// If a root policy is ill-typed, references form a cycle, or the whole is past the
    /// [`limits`].
    pub fn compile_all(
        &self,
        roots: impl IntoIterator<Item = Arc<Document>>,
    ) -> Result<Pdp, PolicyErrors> {
        let roots: Vec<_> = roots.into_iter().collect();
        let mut builder = Builder::new(self);
        let mut errors = Vec::new();
        let mut nodes = Vec::new();
        for root in &roots {
            match builder.document(root) {
                Ok(node) => nodes.push(node),
                Err(faults) => errors.extend(faults.iter().cloned()),
            }
        }
        errors.extend(builder.fatal.take());
        PolicyErrors::check(errors)?;
        let algorithm =
            self.algorithm.or((nodes.len() != 1).then_some(CombiningAlgorithm::OnlyOneApplicable));
        let root = match algorithm {
            Some(algorithm) => builder.root(algorithm, &nodes),
            None => nodes[0],
        };
        PolicyErrors::check(builder.fatal.take().into_iter().collect())?;
        builder.assign_facts();
        builder.share_expressions();
        builder.plan(root);
        let Builder { program, origins, documents, resolved, warnings, pattern_bytes, .. } =
            builder;
        Ok(Pdp { program, origins, documents, roots, algorithm, resolved, warnings, pattern_bytes })
    }

    /// Every schema fault and type fault of one file, in the order of the text. References are
    /// not followed.
    pub fn check(&self, source: &Source) -> Vec<PolicyError> {
        let reading = match read::policy(source) {
            Ok(reading) => reading,
            Err(error) => return vec![error],
        };
        let mut builder = Builder::new(&Self { finder: None, ..self.clone() });
        builder.is_partial = !reading.errors.is_empty();
        let mut errors = reading.errors;
        if let Err(faults) = builder.document(&Arc::new(reading.document)) {
            errors.extend(faults.iter().cloned());
        }
        errors.extend(builder.fatal);
        errors.sort_by_key(|error| error.location().span());
        errors
    }
}

/// The state of one compilation.
#[derive(Default)]
struct Builder<'a> {
    finder: Option<&'a dyn PolicyFinder>,
    program: Program,
    /// Beside each node.
    origins: Vec<Origin>,
    extents: Vec<Extent>,
    documents: Vec<Arc<Document>>,
    /// By address, which `documents` keeps valid. `None` while it is being compiled.
    compiled: HashMap<*const Document, Option<Result<NodeId, PolicyErrors>>>,
    /// `None` while its target is being compiled.
    references: HashMap<ReferenceKey, Option<Result<NodeId, Status>>>,
    resolved: HashMap<ReferenceKey, Arc<Document>>,
    /// With whether the slot normalizes.
    slots: HashMap<(SlotKey, bool), SlotId>,
    /// The constants that attributes are tested for equality with.
    constants: Vec<Constant>,
    constant_index: hashbrown::HashTable<u32>,
    shared: HashMap<ExprKey, ExprId>,
    /// Beside each expression.
    uses: Vec<ExprUse>,
    safety: Vec<Option<facts::Safety>>,
    patterns: HashMap<Text, Pattern>,
    pattern_bytes: usize,
    most_pattern_bytes: usize,
    /// The steps spent on constant expressions.
    folded_steps: u64,
    /// How many policies enclose the one being compiled.
    depth: usize,
    warnings: Vec<PolicyError>,
    /// A fault of the whole and not of one document. It stops the compilation.
    fatal: Option<PolicyError>,
    /// Whether the reader left faulty parts out, so that a variable may only seem undefined.
    is_partial: bool,
}

impl<'a> Builder<'a> {
    fn new(compiler: &Compiler<'a>) -> Self {
        let program = Program { library: compiler.library.clone(), ..Program::default() };
        let most_pattern_bytes = compiler.pattern_memory.unwrap_or(limits::PATTERN_BYTES);
        Self { finder: compiler.finder, program, most_pattern_bytes, ..Self::default() }
    }
}

/// The document being compiled. A step that returns `None` has reported why here.
struct Unit<'d> {
    document: &'d Document,
    position: u32,
    errors: Vec<PolicyError>,
    variables: HashMap<&'d str, expression::Binding<'d>>,
    /// How many expressions enclose the one being compiled, through variables.
    depth: usize,
}

impl Unit<'_> {
    #[cold]
    fn report<T>(
        &mut self,
        kind: PolicyErrorKind,
        span: Span,
        message: String,
        help: impl FnOnce() -> Option<String>,
    ) -> Option<T> {
        if self.errors.len() < limits::ERRORS {
            let at = self.document.source().locate(span);
            self.errors.push(PolicyError::new(kind, message, at).with_help(help()));
        }
        None
    }

    fn type_error<T>(&mut self, span: Span, message: String) -> Option<T> {
        self.report(PolicyErrorKind::Type, span, message, || None)
    }
}
