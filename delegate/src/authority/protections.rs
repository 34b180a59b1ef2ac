//! What a model asks of the guard beyond its delegate's verdicts.

use std::collections::{BTreeMap, BTreeSet};

use doorward_finders::{Caller, Meter};
use doorward_repository::draft::Draft;
use doorward_repository::oxrdf::Triple;
use doorward_repository::{Location, Resource, ResourcePath, Tree};

use super::{Authority, Checks, Concealed, Error, Fault, Inquiry, Models, State};

/// For each source of rules that a write changes, the tops of the subtrees that rely on it.
pub(crate) type Relied = BTreeMap<ResourcePath, BTreeSet<ResourcePath>>;

/// Rules that are resources of their own, *sources*, to which the resources that they govern link. Each
/// `state` is the one that the model belongs to.
pub(crate) trait LinkedRules {
    /// The nearest resource at or above `path` that bears a link.
    fn bearer_of(&self, tree: &dyn Tree, path: &ResourcePath) -> Option<ResourcePath>;

    /// The source that this link leads to, if it leads to one.
    fn source_of(&self, tree: &dyn Tree, path: &ResourcePath) -> Option<ResourcePath>;

    /// Whether the resource is a kind of source that is meant to serve several collections.
    fn is_for_reuse(&self, path: &ResourcePath, resource: &Resource) -> bool;

    /// The tops of the subtrees that rely on `source`.
    fn users_of(
        &self,
        state: &State,
        source: &ResourcePath,
        meter: &Meter<'_>,
    ) -> Result<BTreeSet<ResourcePath>, Fault>;

    /// The resources that `draft` puts under other rules, and who relies on the sources that it alters.
    fn altered_by(
        &self,
        state: &State,
        draft: &Draft,
        caller: &Caller,
    ) -> Result<(BTreeSet<ResourcePath>, Relied), Fault>;

    /// The sources on which some resource relies under `next`, after `draft`, and did not before.
    fn newly_relied_on(
        &self,
        state: &State,
        draft: &Draft,
        next: &Authority,
        meter: &Meter<'_>,
    ) -> Result<BTreeSet<ResourcePath>, Fault>;

    /// Whether no link or source differs among the `other` models. Like the next two, it can only err
    /// towards `false`.
    fn is_same(&self, other: &Models) -> bool;

    /// Whether a decision at `path` finds the same rules among the `later` models.
    fn is_alike_at(&self, later: &Models, path: &ResourcePath) -> bool;

    /// The same for all the sources that are linked at or below `top`.
    fn is_alike_below(&self, later: &Models, top: &ResourcePath) -> bool;
}

/// What becomes of the values of a hidden property to which a write gives a value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Hidden {
    /// An update adds to them.
    Kept,
    /// A replacement takes their place.
    Replaced,
}

/// Rules on single properties. They are never asked about an administrator.
pub(crate) trait PropertyRules {
    /// What the caller may not read of the resource. None if no property could be hidden, whichever
    /// ones it had.
    fn concealed(
        &self,
        inquiry: &Inquiry<'_>,
        location: &Location<'_>,
    ) -> Result<Option<Concealed>, Fault>;

    /// Drops those of `triples` that the caller may not read, whether the resource has them or not.
    fn retain_visible(
        &self,
        inquiry: &Inquiry<'_>,
        location: &Location<'_>,
        triples: &mut Vec<Triple>,
    ) -> Result<(), Fault>;

    /// Whether a caller who lacks `set_property` may still have a right to change some properties.
    fn may_change_some(&self, inquiry: &Inquiry<'_>, location: &Location<'_>) -> bool;

    /// Demands the rights to give the resource at `location` the `stated` triples, which `new` holds.
    /// Adds to `new` the properties that the caller could not know of.
    fn authorize_triples(
        &self,
        checks: &dyn Checks,
        location: &Location<'_>,
        new: &mut Resource,
        stated: &[Triple],
        hidden: Hidden,
    ) -> Result<(), Error>;

    /// Demands the right to each property that differs between `old` and `new`, and tells whether any
    /// was judged.
    fn authorize_change(
        &self,
        checks: &dyn Checks,
        path: &ResourcePath,
        old: Option<&Resource>,
        new: &Resource,
    ) -> Result<bool, Error>;

    /// Demands the rights to copy or move the properties of `resource`.
    fn authorize_carrying(
        &self,
        checks: &dyn Checks,
        from: &Location<'_>,
        resource: &Resource,
        to: &ResourcePath,
    ) -> Result<(), Error>;
}
