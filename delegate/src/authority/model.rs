//! The trait behind every way of writing access rules other than XACML.

use std::any::Any;
use std::fmt::Debug;
use std::sync::Arc;

use doorward_engine::DataType;
use doorward_finders::{Caller, Exceeded, Meter, Question};
use doorward_repository::{ChangeSet, Location, Snapshot, Tree};

use super::{Fault, LinkedRules, PropertyRules, Verdict};
use crate::released::AclModel;

/// How much an [`AclModel`] has to say in a delegate's decisions. The guard enforces a model's own
/// protections unless it has nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reliance {
    /// The model is not used.
    None,
    /// A policy reads its verdict.
    Feeds,
    /// Its verdict is the delegate's.
    Decides,
}

/// A location, with the tree that it was found in.
pub(crate) type Place<'a> = (&'a dyn Tree, &'a Location<'a>);

/// Is shown a principal's name, and whether that is a user's rather than a group's.
pub(crate) type SeeName<'a> = &'a mut dyn FnMut(&str, bool) -> Result<(), Exceeded>;

/// A model's settings, with its rules compiled for one state of a tree.
///
/// A model has a say through a delegate of its own, or through an attribute that policies read. Wherever
/// it has one, the guard enforces its protections.
pub(crate) trait AccessModel: Any + Debug + Send + Sync {
    /// What delegates and policies know it by.
    fn kind(&self) -> AclModel;

    /// What explanations call it.
    fn name(&self) -> &'static str;

    /// The name of the delegate that decides by it alone.
    fn delegate_name(&self) -> &'static str;

    /// Builds its index of `tree`, unless it has. A failure is kept, and is the reason of each denial.
    fn load(&self, tree: &dyn Tree);

    /// Itself for `next`, which `changes` led to, at the expense of `caller`. It must share no index
    /// that is yet to be loaded with this state.
    fn after(&self, changes: &ChangeSet, next: &Snapshot, caller: &Caller) -> Box<dyn AccessModel>;

    /// The values of its [attribute](AclModel::attribute), as texts of `data_type`.
    fn values(&self, question: &Question<'_>, data_type: &DataType) -> Result<Vec<&str>, Fault>;

    /// Whether the same rules, for anyone, govern a resource at `old` as do at `new` among the `next`
    /// models. If not, moving it changes access control.
    fn governs_alike(
        &self,
        old: Place<'_>,
        next: &Models,
        new: Place<'_>,
        meter: &Meter<'_>,
    ) -> Result<bool, Fault>;

    /// Its protections, if its rules lie elsewhere than on the resources that they govern.
    fn linked_rules(&self) -> Option<&dyn LinkedRules> {
        None
    }

    /// Its protections, if it judges single properties. At most one model does.
    fn property_rules(&self) -> Option<&dyn PropertyRules> {
        None
    }

    /// The rights that it knows beside the actions.
    fn privileges(&self) -> Vec<&str> {
        Vec::new()
    }

    /// Whether the caller holds `privilege` at the place, or if `of_repository`, over the repository.
    /// None if it is not one of its privileges.
    fn holds(
        &self,
        _question: &Question<'_>,
        _privilege: &str,
        _of_repository: bool,
        _explain: bool,
    ) -> Option<Verdict> {
        None
    }

    /// Judges reading or changing the repository's own ACL, if it gives that ACL a meaning.
    fn judge_repository(&self, _question: &Question<'_>, _explain: bool) -> Option<Verdict> {
        None
    }

    /// Whether, where it decides, `remove` must hold on every descendant.
    fn checks_descendants(&self) -> bool {
        true
    }

    /// Shows the principals that its rules at `place` name, apart from those stored on resources as
    /// roles or entries.
    fn each_principal(&self, _: Place<'_>, _: &Meter<'_>, _: SeeName<'_>) -> Result<(), Exceeded> {
        Ok(())
    }

    /// What in its rules may give more access than was meant.
    fn warnings(&self, _tree: &dyn Tree) -> Vec<String> {
        Vec::new()
    }
}

/// Every model, for one state of a tree.
#[derive(Clone, Debug)]
pub(crate) struct Models(Arc<[Box<dyn AccessModel>]>);

impl Models {
    pub(crate) fn new(models: impl IntoIterator<Item = Box<dyn AccessModel>>) -> Self {
        Self(models.into_iter().collect())
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &dyn AccessModel> {
        self.0.iter().map(|model| &**model)
    }

    pub(crate) fn get<M: AccessModel>(&self) -> Result<&M, Fault> {
        let found = self.iter().find_map(|model| (model as &dyn Any).downcast_ref());
        found.ok_or_else(|| "the access model is not registered".into())
    }

    pub(crate) fn after(&self, changes: &ChangeSet, next: &Snapshot, caller: &Caller) -> Self {
        Self::new(self.iter().map(|model| model.after(changes, next, caller)))
    }

    /// Those of the rules that are linked to, whether they have a say or not.
    pub(crate) fn linked_rules(&self) -> impl Iterator<Item = &dyn LinkedRules> {
        self.iter().filter_map(AccessModel::linked_rules)
    }
}
