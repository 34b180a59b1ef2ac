//! What the guard lends a model, so that the model can enforce and edit its own rules.

use std::fmt::Display;

use doorward_finders::{Action, Part};
use doorward_repository::{Location, Resource, ResourcePath, Snapshot};

use super::{Error, Inquiry, Verdict};

/// The checks of one operation, all against one state.
pub(crate) trait Checks {
    fn inquiry(&self) -> &Inquiry<'_>;

    /// The state's tree. A write is not checked against what is read here, so [locate](Self::locate)
    /// whatever one rests on.
    fn snapshot(&self) -> &Snapshot;

    fn locate(&self, path: &ResourcePath) -> Result<Location<'_>, Error>;

    /// Shows `verdict` to the observers, and fails unless it permits.
    fn enforce(&self, verdict: Verdict) -> Result<(), Error>;

    /// Demands `action` on one part of the resource.
    fn require(&self, action: Action, part: Part, location: &Location<'_>) -> Result<(), Error>;

    /// A denial that did not come from the delegate, shown to the observers like any other.
    fn failure(&self, action: Action, path: &ResourcePath, cause: &dyn Display) -> Error;

    /// Fails unless the session's precondition holds for `target`.
    fn precondition(&self, target: Option<&Resource>) -> Result<(), Error>;
}

pub(crate) fn existing<'l>(location: &'l Location<'_>) -> Result<&'l Resource, Error> {
    not_gone(location)?;
    location.resource().ok_or(Error::NotFound)
}

fn not_gone(location: &Location<'_>) -> Result<(), Error> {
    location
        .tombstone()
        .map_or(Ok(()), |(tombstone, deleted)| Err(Error::Gone { tombstone, deleted }))
}

pub(crate) fn writable(location: &Location<'_>) -> Result<(), Error> {
    if location.is_projected() { Err(Error::Projected) } else { not_gone(location) }
}
