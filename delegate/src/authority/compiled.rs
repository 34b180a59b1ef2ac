//! One stored policy, compiled.

use std::collections::BTreeMap;
use std::sync::Arc;

use doorward_engine::{Library, Pdp};
use doorward_finders::{Dependence, PolicyFault, Sources, StoredPolicies};
use doorward_repository::vocabulary::LAST_MODIFIED;
use doorward_repository::{Binary, ResourcePath, Snapshot};

use crate::released::AclModel;

/// A stored policy with all that it refers to, compiled, or the reason why it cannot be.
#[derive(Debug)]
pub struct Policy {
    pub(super) path: ResourcePath,
    pub(super) pdp: Result<Pdp, PolicyFault>,
    pub(super) sources: Vec<ResourcePath>,
    /// For each model, whether the policy reads its verdict.
    pub(super) reads: [bool; AclModel::ALL.len()],
    reads_dates: bool,
    /// About how many bytes it holds.
    pub(super) memory: i64,
}

/// The policies that one write has compiled, each with the content of its sources, so that a further
/// attempt need not compile them again.
#[derive(Default)]
pub(crate) struct Compiled(BTreeMap<ResourcePath, (Arc<Policy>, Contents)>);

type Contents = Vec<Option<Arc<Binary>>>;

impl Compiled {
    pub(super) fn get(
        &mut self,
        path: &ResourcePath,
        tree: &Snapshot,
        compile: impl FnOnce() -> Arc<Policy>,
    ) -> Arc<Policy> {
        let contents = |policy: &Policy| -> Vec<_> {
            policy.sources.iter().map(|source| tree.stored(source)?.binary.clone()).collect()
        };
        let addresses = |all: &[Option<Arc<Binary>>]| -> Vec<_> {
            all.iter().map(|content| content.as_ref().map(Arc::as_ptr)).collect()
        };
        match self.0.get(path) {
            Some((policy, read)) if addresses(read) == addresses(&contents(policy)) => {
                Arc::clone(policy)
            }
            _ => {
                let policy = compile();
                self.0.insert(path.clone(), (Arc::clone(&policy), contents(&policy)));
                policy
            }
        }
    }
}

impl Policy {
    pub(super) fn compile(
        path: &ResourcePath,
        stored: &StoredPolicies<'_>,
        library: &Library,
    ) -> Arc<Self> {
        let (pdp, sources) = stored.compile(path, library);
        let reads = AclModel::ALL.map(|model| {
            pdp.iter().flat_map(Pdp::attributes).any(|key| AclModel::behind(key) == Some(model))
        });
        let reads_dates = pdp.iter().flat_map(Pdp::attributes).any(|key| key.id == LAST_MODIFIED);
        let memory = pdp.as_ref().map_or(0, Pdp::memory) as i64;
        Arc::new(Self { path: path.clone(), pdp, sources, reads, reads_dates, memory })
    }

    /// Whether it may read the time of a resource's last change, itself or through one of `sources`.
    pub(crate) fn may_read_dates(&self, sources: Option<&Sources>) -> bool {
        let mut keys = self.pdp.iter().flat_map(Pdp::attributes);
        self.reads_dates
            || sources.is_some_and(|sources| {
                keys.any(|key| match sources.dependence(key) {
                    Dependence::Computed => true,
                    Dependence::Unknown => AclModel::behind(key).is_none(),
                    _ => false,
                })
            })
    }

    pub(crate) fn reads_any_model(&self) -> bool {
        self.reads.contains(&true)
    }

    pub(crate) fn reads(&self, model: AclModel) -> bool {
        self.reads[model as usize]
    }

    /// The binary that holds its root.
    pub fn path(&self) -> &ResourcePath {
        &self.path
    }

    /// The compiled policy.
    ///
    /// # Errors
    /// If it is missing or broken. Everything under it is then denied.
    pub fn pdp(&self) -> Result<&Pdp, &PolicyFault> {
        self.pdp.as_ref()
    }

    /// Its own path and every path that its references name.
    pub fn sources(&self) -> &[ResourcePath] {
        &self.sources
    }
}
