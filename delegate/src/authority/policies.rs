//! The policies in use in one state of a tree, compiled.

use std::collections::{BTreeSet, HashSet};
use std::fmt;
use std::sync::{Arc, OnceLock};

use doorward_engine::Library;
use doorward_finders::{Caller, StoredPolicies};
use doorward_repository::{
    Change, ChangeSet, Error, Location, Resource, ResourcePath, Snapshot, Tree,
};
use imbl::{OrdMap, OrdSet};

use super::role_names::RoleNames;
use super::{Compiled, Models, Policy};
use crate::released::AclModel;

/// The default policy and every policy that a resource links to, and the tree's ACLs. Immutable,
/// and cheap to clone.
#[derive(Clone)]
pub struct Policies {
    default: Arc<Policy>,
    pub(crate) role_names: RoleNames,
    by_path: OrdMap<ResourcePath, Arc<Policy>>,
    /// For each source, the policies that are built from it.
    dependents: OrdMap<ResourcePath, OrdSet<ResourcePath>>,
    library: Library,
    /// For each model, how many of the policies read its verdict.
    readers: [usize; AclModel::ALL.len()],
    memory: i64,
    /// The texts that the policies may compare a role with, gathered when first needed.
    pub(crate) mentioned_roles: Arc<OnceLock<HashSet<Box<str>>>>,
    pub(crate) models: Models,
}

impl Policies {
    /// Compiles the policy at `default` and all that `tree` links to. A broken one is kept as such.
    pub(crate) fn compile(
        tree: &dyn Tree,
        default: &ResourcePath,
        library: Library,
        models: Models,
    ) -> Result<Self, Error> {
        let stored = StoredPolicies::new(tree);
        let default = Policy::compile(default, &stored, &library);
        let mut policies = Self {
            default: Arc::clone(&default),
            role_names: RoleNames::load(tree)?,
            by_path: OrdMap::new(),
            dependents: OrdMap::new(),
            library,
            readers: Default::default(),
            memory: 0,
            mentioned_roles: Arc::default(),
            models,
        };
        policies.insert(default);
        for path in tree.linked_policies()? {
            if !policies.by_path.contains_key(&path) {
                policies.insert(Policy::compile(&path, &stored, &policies.library));
            }
        }
        Ok(policies)
    }

    pub(crate) fn any_reads(&self, model: AclModel) -> bool {
        self.readers[model as usize] > 0
    }

    /// The policy for resources with no `policy` property at or above them.
    pub fn default_policy(&self) -> &Arc<Policy> {
        &self.default
    }

    /// The policy in use whose root is at `path`.
    pub fn get(&self, path: &ResourcePath) -> Option<&Arc<Policy>> {
        self.by_path.get(path)
    }

    /// The policy in effect at `location`; none if the tree has changed since these were loaded.
    pub fn in_effect(&self, location: &Location<'_>) -> Option<&Arc<Policy>> {
        location.policy().map_or(Some(&self.default), |path| self.get(path))
    }

    /// Every policy in use, in the order of their paths.
    pub fn iter(&self) -> impl Iterator<Item = &Arc<Policy>> {
        self.by_path.values()
    }

    /// The paths of the policies in use that are, or refer to, the binary at `source`.
    pub fn built_from<'a>(
        &'a self,
        source: &ResourcePath,
    ) -> impl Iterator<Item = &'a ResourcePath> + use<'a> {
        self.dependents.get(source).into_iter().flatten()
    }

    /// Whether `path` is the default policy or some resource links to it.
    pub(crate) fn is_in_use(&self, path: &ResourcePath, snapshot: &Snapshot) -> bool {
        *path == self.default.path || snapshot.linking_to(path).next().is_some()
    }

    pub(crate) fn library(&self) -> &Library {
        &self.library
    }

    /// About how many bytes the compiled policies hold.
    pub(crate) fn memory(&self) -> i64 {
        self.memory
    }

    /// The policies of `next`, which `changes` led to. Only those that the changes touch are compiled,
    /// at the expense of `caller`.
    pub(crate) fn after(
        &self,
        changes: &ChangeSet,
        next: &Snapshot,
        compiled: &mut Compiled,
        caller: &Caller,
    ) -> Self {
        let (mut stale, mut relinked) = (BTreeSet::new(), BTreeSet::new());
        for (path, change) in changes.iter() {
            if changes_content(change) {
                stale.extend(self.built_from(path));
            }
            let resources = [change.old_resource(), change.new_resource()];
            relinked.extend(
                resources.into_iter().flatten().filter_map(|resource| resource.policy.as_ref()),
            );
        }
        let (mut policies, stored) =
            (self.clone(), StoredPolicies::new(next).within(caller.allowance()));
        policies.models = self.models.after(changes, next, caller);
        for &path in stale.union(&relinked) {
            if !self.is_in_use(path, next) {
                policies.remove(path);
            } else if stale.contains(path) || !self.by_path.contains_key(path) {
                let compile = || Policy::compile(path, &stored, &self.library);
                policies.insert(compiled.get(path, next, compile));
            }
        }
        policies.role_names.follow(changes);
        policies
    }

    /// The same for changes that are known to touch no policy in use and no linked rules.
    pub(crate) fn after_plain(&self, changes: &ChangeSet, next: &Snapshot) -> Self {
        let mut policies = self.clone();
        policies.models = self.models.after(changes, next, &Caller::anonymous());
        policies.role_names.follow(changes);
        policies
    }

    /// Loads the ACLs that `next` is the first to read, so that they are kept up to date from here on
    /// and no commit has to walk the tree for them. Tells whether there are any.
    pub(crate) fn load_the_acls_read_by(&self, next: &Self, tree: &Snapshot) -> bool {
        let is_new = |kind| next.any_reads(kind) && !self.any_reads(kind);
        let new = self.models.iter().filter(|model| is_new(model.kind()));
        new.map(|model| model.load(tree)).count() > 0
    }

    /// Whether the policies in use and the models' linked rules are the very same. Other rules are
    /// left out here and below, since each lies on the resource that it governs.
    pub(crate) fn has_the_rules_of(&self, other: &Self) -> bool {
        self.has_the_policies_of(other)
            && self.models.linked_rules().all(|it| it.is_same(&other.models))
    }

    /// Whether the policy and the linked rules in effect at `path` of `tree` are the same in `later`.
    pub(crate) fn is_alike_at(&self, later: &Self, tree: &Snapshot, path: &ResourcePath) -> bool {
        let same_policy = |at: Location<'_>| {
            self.in_effect(&at).map(Arc::as_ptr) == later.in_effect(&at).map(Arc::as_ptr)
        };
        (self.has_the_policies_of(later) || tree.locate(path).is_ok_and(same_policy))
            && self.models.linked_rules().all(|it| it.is_alike_at(&later.models, path))
    }

    /// The same for all that are linked at or below `top`.
    pub(crate) fn is_alike_below(&self, later: &Self, tree: &Snapshot, top: &ResourcePath) -> bool {
        let is_alike = |policy: &Arc<Policy>| {
            later.get(&policy.path).is_some_and(|other| Arc::ptr_eq(policy, other))
                || !tree.linking_to(&policy.path).any(|linker| linker.is_within(top))
        };
        (self.has_the_policies_of(later) || self.iter().all(is_alike))
            && self.models.linked_rules().all(|it| it.is_alike_below(&later.models, top))
    }

    /// The policies in use that worked in `earlier` and are broken here.
    pub fn broken_since<'a>(&'a self, earlier: &'a Self) -> impl Iterator<Item = &'a Arc<Policy>> {
        let worked = |policy: &Policy| earlier.get(&policy.path).is_some_and(|it| it.pdp.is_ok());
        let all = (!self.has_the_policies_of(earlier)).then(|| self.iter());
        all.into_iter().flatten().filter(move |policy| policy.pdp.is_err() && worked(policy))
    }

    /// A quick test that can only err towards `false`.
    pub(crate) fn has_the_policies_of(&self, other: &Self) -> bool {
        self.by_path.ptr_eq(&other.by_path)
    }

    fn insert(&mut self, policy: Arc<Policy>) {
        self.remove(&policy.path);
        self.mentioned_roles = Arc::default();
        self.memory += policy.memory;
        self.readers.iter_mut().zip(policy.reads).for_each(|(n, reads)| *n += usize::from(reads));
        for source in &policy.sources {
            self.dependents.entry(source.clone()).or_default().insert(policy.path.clone());
        }
        if policy.path == self.default.path {
            self.default = Arc::clone(&policy);
        }
        self.by_path.insert(policy.path.clone(), policy);
    }

    fn remove(&mut self, path: &ResourcePath) {
        let Some(policy) = self.by_path.remove(path) else { return };
        self.mentioned_roles = Arc::default();
        self.memory -= policy.memory;
        self.readers.iter_mut().zip(policy.reads).for_each(|(n, reads)| *n -= usize::from(reads));
        for source in &policy.sources {
            let dependents = self.dependents.entry(source.clone()).or_default();
            dependents.remove(path);
            if dependents.is_empty() {
                self.dependents.remove(source);
            }
        }
    }
}

impl fmt::Debug for Policies {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.by_path.keys()).finish()
    }
}

/// Whether a binary is created, removed or given new content, even the same bytes again.
pub(crate) fn changes_content(change: &Change) -> bool {
    let blob = |resource: Option<&Resource>| {
        Some(Arc::as_ptr(resource?.binary.as_ref()?.content.blob()).cast::<()>())
    };
    blob(change.old_resource()) != blob(change.new_resource())
}
