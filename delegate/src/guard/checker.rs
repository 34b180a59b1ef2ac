//! Demanding rights, for the guard's operations and for the models.

use std::fmt::Display;
use std::time::Instant;

use doorward_finders::{Action, Allowance, Part};
use doorward_repository::{Location, Resource, ResourcePath, Snapshot, Transaction, Tree};

use super::edit::Done;
use super::{Published, Session, Version, Written};
use crate::authority::{Checks, Error, Inquiry, Verdict, existing, writable};

/// The checks of one operation, all against one state.
#[derive(Clone, Copy)]
pub(super) struct Checker<'a> {
    pub(super) session: Session<'a>,
    pub(super) state: &'a Published,
    pub(super) inquiry: Inquiry<'a>,
}

impl<'a> Checker<'a> {
    pub(super) fn locate(&self, path: &ResourcePath) -> Result<Location<'a>, Error> {
        if let Some(footprint) = self.inquiry.footprint {
            footprint.note(path, || self.session.precondition.is_some());
        }
        Ok(self.state.snapshot.locate(path)?)
    }

    /// Demands `action` on one part of the resource.
    pub(super) fn require(
        &self,
        action: Action,
        part: Part,
        location: &Location<'_>,
    ) -> Result<(), Error> {
        self.enforce(self.inquiry.one(action, part, location))
    }

    /// Demands `action` on the properties at `path`.
    pub(super) fn require_at(
        &self,
        action: Action,
        path: &ResourcePath,
    ) -> Result<Location<'a>, Error> {
        let location = self.locate(path)?;
        self.require(action, Part::Properties, &location)?;
        Ok(location)
    }

    pub(super) fn require_subtree(&self, action: Action, top: &Location<'a>) -> Result<(), Error> {
        self.enforce(self.inquiry.subtree(action, top))
    }

    pub(super) fn enforce(&self, verdict: Verdict) -> Result<(), Error> {
        self.session.guard.check_current()?;
        self.inquiry.caller.afford(Allowance::status)?;
        Ok(self.session.observed(verdict).into_result().map(drop)?)
    }

    /// A denial that did not come from the delegate, shown to the observer like any other.
    pub(super) fn failure(
        &self,
        action: Action,
        path: &ResourcePath,
        cause: impl Display,
    ) -> Error {
        match self.inquiry.caller.afford(Allowance::status) {
            Ok(()) => Box::new(self.session.observed(Verdict::failed(action, path, cause))).into(),
            Err(exceeded) => exceeded.into(),
        }
    }

    /// Runs `work`, which has a bound of its own, without using up the request's time.
    pub(super) fn untimed<T>(&self, work: impl FnOnce() -> T) -> T {
        let (since, done) = (Instant::now(), work());
        self.inquiry.caller.allowance().inspect(|allowance| allowance.extend(since.elapsed()));
        done
    }

    pub(super) fn precondition(&self, target: Option<&Resource>) -> Result<(), Error> {
        match self.session.precondition {
            Some(holds) if !holds(target.map(Version::from).as_ref()) => {
                Err(Error::PreconditionFailed)
            }
            _ => Ok(()),
        }
    }

    /// The stored resource that a write is about to change, if the precondition allows.
    pub(super) fn target<'l>(&self, location: &'l Location<'_>) -> Result<&'l Resource, Error> {
        let resource = existing(location)?;
        writable(location)?;
        self.precondition(Some(resource))?;
        Ok(resource)
    }
}

impl Checks for Checker<'_> {
    fn inquiry(&self) -> &Inquiry<'_> {
        &self.inquiry
    }

    fn snapshot(&self) -> &Snapshot {
        &self.state.snapshot
    }

    fn locate(&self, path: &ResourcePath) -> Result<Location<'_>, Error> {
        Checker::locate(self, path)
    }

    fn enforce(&self, verdict: Verdict) -> Result<(), Error> {
        Checker::enforce(self, verdict)
    }

    fn require(&self, action: Action, part: Part, location: &Location<'_>) -> Result<(), Error> {
        Checker::require(self, action, part, location)
    }

    fn failure(&self, action: Action, path: &ResourcePath, cause: &dyn Display) -> Error {
        Checker::failure(self, action, path, cause)
    }

    fn precondition(&self, target: Option<&Resource>) -> Result<(), Error> {
        Checker::precondition(self, target)
    }
}

impl Session<'_> {
    /// Runs a model's own read on the latest state.
    pub(crate) fn checking<T>(&self, read: impl FnOnce(&dyn Checks) -> T) -> T {
        read(&self.checker(&self.guard.published()))
    }

    /// Runs a model's own write like any other. It gives the path that the result is about.
    pub(crate) fn editing(
        &self,
        mut write: impl FnMut(&dyn Checks, &mut Transaction<'_>) -> Result<ResourcePath, Error>,
    ) -> Result<Written, Error> {
        self.edit(|checker, transaction| write(checker, transaction).map(Done::At))
    }
}
