//! The policy finder: policies are binaries in the tree, and `info:fedora/...` ids are their addresses.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use doorward_engine::policy::Reference;
use doorward_engine::{
    Compiler, Document, FinderError, Library, Pdp, PolicyError, PolicyErrors, PolicyFinder, Source,
    limits,
};
use doorward_repository::{ResourcePath, Tree};

use crate::{Allowance, Exceeded};

/// The bytes of memory that reading one byte of the densest XML takes.
const MEMORY_PER_BYTE: u64 = 40;

/// Why a stored policy cannot be used.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum PolicyFault {
    /// There is no stored binary to read.
    #[error("{path} {problem}")]
    #[non_exhaustive]
    Unavailable {
        /// Where the policy should be.
        path: ResourcePath,
        /// What is there instead.
        problem: String,
    },
    /// It does not parse or compile, or refers to a policy that does not.
    #[error("{}", .0.iter().map(ToString::to_string).collect::<Vec<_>>().join("\n"))]
    Broken(Vec<PolicyError>),
}

impl From<PolicyErrors> for PolicyFault {
    fn from(errors: PolicyErrors) -> Self {
        Self::Broken(errors.iter().cloned().collect())
    }
}

/// Reads and compiles the policies of one state of a tree. Each binary is parsed once.
pub struct StoredPolicies<'a> {
    tree: &'a dyn Tree,
    documents: RefCell<HashMap<ResourcePath, Result<Arc<Document>, PolicyFault>>>,
    asked_for: RefCell<BTreeSet<ResourcePath>>,
    allowance: Option<&'a Allowance>,
    /// The bytes that all that was read and compiled so far may take.
    held: Cell<u64>,
}

impl<'a> StoredPolicies<'a> {
    /// Reads nothing yet.
    pub fn new(tree: &'a dyn Tree) -> Self {
        let (documents, asked_for, held) = Default::default();
        Self { tree, documents, asked_for, allowance: None, held }
    }

    /// Draws on `allowance`. A policy that it cannot pay for is unavailable.
    #[must_use]
    pub fn within(self, allowance: Option<&'a Allowance>) -> Self {
        Self { allowance, ..self }
    }

    fn afford(&self, bytes: u64) -> Result<(), Exceeded> {
        self.held.set(self.held.get().saturating_add(bytes));
        self.allowance.map_or(Ok(()), |it| it.reserve(self.held.get()).and_then(|()| it.check()))
    }

    /// Compiles the policy at `root`. A reference that leads nowhere fails it as a whole, since some
    /// combining algorithms would permit in spite of the gap.
    ///
    /// Also returns every path that the outcome depends on, those that hold nothing included.
    pub fn compile(
        &self,
        root: &ResourcePath,
        library: &Library,
    ) -> (Result<Pdp, PolicyFault>, Vec<ResourcePath>) {
        self.asked_for.take();
        let pdp = self.document(root).and_then(|document| {
            let unaffordable = |cause: Exceeded| PolicyFault::Unavailable {
                path: root.clone(),
                problem: format!("cannot be compiled: {cause}"),
            };
            let mut compiler = Compiler::new().library(library.clone()).policy_finder(self);
            if let Some(allowance) = self.allowance {
                // A few bytes of a regular expression can compile to many megabytes.
                let patterns = allowance.most_memory() / 4;
                allowance.check().and_then(|()| allowance.hold(patterns)).map_err(unaffordable)?;
                compiler = compiler.pattern_memory(patterns.try_into().unwrap_or(usize::MAX));
            }
            let pdp = compiler.compile(document)?;
            self.afford(pdp.memory() as u64).map_err(unaffordable)?;
            match pdp.warnings() {
                [] => Ok(pdp),
                broken => Err(PolicyFault::Broken(broken.to_vec())),
            }
        });
        (pdp, self.asked_for.take().into_iter().collect())
    }

    /// The document in the binary at `path`.
    ///
    /// # Errors
    /// If no binary is stored there, or it is not an XACML policy.
    pub fn document(&self, path: &ResourcePath) -> Result<Arc<Document>, PolicyFault> {
        self.asked_for.borrow_mut().insert(path.clone());
        self.documents.borrow_mut().entry(path.clone()).or_insert_with(|| self.read(path)).clone()
    }

    fn read(&self, path: &ResourcePath) -> Result<Arc<Document>, PolicyFault> {
        let unavailable = |problem: &str| PolicyFault::Unavailable {
            path: path.clone(),
            problem: problem.into(),
        };
        let unreadable =
            |cause: &dyn std::error::Error| unavailable(&format!("cannot be read: {cause}"));
        let location = self.tree.locate(path).map_err(|cause| unreadable(&cause))?;
        if location.is_projected() {
            // A projected file can change without a commit, past every check on policies.
            return Err(unavailable("is in a projected folder, and a policy must be stored"));
        }
        let resource = location.resource().ok_or_else(|| unavailable("does not exist"))?;
        let binary =
            resource.binary.as_ref().ok_or_else(|| unavailable("is a container, not a policy"))?;
        let size = binary.content.size().min(limits::POLICY_BYTES as u64);
        self.afford(size * MEMORY_PER_BYTE).map_err(|cause| unreadable(&cause))?;
        let bytes =
            binary.content.read(limits::POLICY_BYTES as u64).map_err(|cause| unreadable(&cause))?;
        // Entities can make a document many times as large as it is stored.
        let expanded = doorward_xml::tree_memory(&bytes).saturating_sub(size * MEMORY_PER_BYTE);
        self.afford(expanded).map_err(|cause| unreadable(&cause))?;
        let source = Source::decode(path.as_str(), bytes).map_err(PolicyErrors::from)?;
        Ok(Arc::new(Document::parse(&source)?))
    }
}

impl PolicyFinder for StoredPolicies<'_> {
    fn find(&self, reference: &Reference) -> Result<Arc<Document>, FinderError> {
        let path = ResourcePath::from_iri(&reference.id)
            .map_err(|cause| FinderError::new(cause.to_string()))?;
        self.document(&path).map_err(|fault| FinderError::new(fault.to_string()))
    }
}
