//! Copying and moving subtrees.

use doorward_finders::{Action, Caller, Exceeded, Part};
use doorward_repository::{
    self as repository, Assignment, Descendants, Location, Resource, ResourcePath, Transaction,
    Tree,
};

use super::edit::{Done, weight};
use super::write_steps::vacant;
use super::{Checker, Session, Written, existing};
use crate::authority::{Conflict, Error};

/// How many new paths the delegate is asked about at once.
const BATCH: usize = 256;

impl Session<'_> {
    /// Copies a subtree, with its roles and policy links, to a free path under an existing container.
    ///
    /// Needs `read` on every resource copied and `add_node` on every new path. Carrying roles, a
    /// policy link or anything protected needs `modify_access_control` at the destination, and
    /// carrying roles or an ACL also needs `read_access_control` on the resource that has them.
    pub fn copy(&self, from: &ResourcePath, to: &ResourcePath) -> Result<Written, Error> {
        self.edit(|checker, transaction| {
            let source = checker.locate(from)?;
            checker.authorize_copy(&source, to)?;
            checker.precondition(source.resource())?;
            checker.replicate(transaction, source, to, false)?;
            Ok(Done::Subtree(to.clone()))
        })
    }

    /// Moves a subtree, and leaves a tombstone.
    ///
    /// Needs all that a [copy](Self::copy) and a [delete](Self::delete) need. If the effective roles or
    /// policy of any resource would change, it needs `modify_access_control` on the source and on that
    /// resource.
    pub fn move_to(&self, from: &ResourcePath, to: &ResourcePath) -> Result<Written, Error> {
        self.edit(|checker, transaction| {
            let source = checker.locate(from)?;
            checker.authorize_removal(&source)?;
            checker.authorize_copy(&source, to)?;
            checker.target(&source)?;
            checker.wait_to_remove(from);
            transaction.delete(from)?;
            checker.replicate(transaction, source.clone(), to, true)?;
            checker.authorize_regoverning(&source, to, transaction.snapshot())?;
            checker.authorize_acl_regoverning(&source, to, transaction)?;
            Ok(Done::Subtree(to.clone()))
        })
    }
}

impl<'a> Checker<'a> {
    fn authorize_copy(&self, source: &Location<'a>, to: &ResourcePath) -> Result<(), Error> {
        self.require_subtree(Action::Read, source)?;
        self.inquiry.footprint.inspect(|footprint| footprint.note_subtree(to));
        let destination = self.locate(to)?;
        let verdict = self.inquiry.one(Action::AddNode, Part::Properties, &destination);
        let covers_descendants = verdict.uniform;
        self.enforce(verdict)?;
        existing(source)?;
        vacant(&destination)?;
        match to.parent().and_then(|parent| self.state.snapshot.stored(&parent)) {
            _ if to.is_within(source.path()) => Err(Conflict::IntoItself.into()),
            None => Err(Conflict::NoParent.into()),
            Some(parent) if parent.is_binary() => Err(Conflict::NotAContainer.into()),
            Some(_) if covers_descendants => Ok(()),
            Some(_) => self.authorize_new_descendants(source, to),
        }
    }

    /// A copy must not make a path that its caller could not create.
    fn authorize_new_descendants(
        &self,
        source: &Location<'a>,
        to: &ResourcePath,
    ) -> Result<(), Error> {
        let (tree, authority) = (self.inquiry.tree, self.inquiry.authority);
        let mut new = Descendants::and_self(tree, source.clone()).skip(1).map(|old| {
            let path = old?.path().relocated(source.path(), to).map_err(repository::Error::from)?;
            self.locate(&path)
        });
        loop {
            let batch = new.by_ref().take(BATCH).collect::<Result<Vec<_>, Error>>()?;
            if batch.is_empty() {
                return Ok(());
            }
            self.inquiry.visit(batch.len())?;
            let questions: Vec<_> = (batch.iter())
                .map(|at| self.inquiry.question(Action::AddNode, Part::Properties, at))
                .collect();
            let verdicts = authority.delegate().decide_all(&questions, authority.policies());
            if verdicts.len() != questions.len() {
                let cause = "the delegate left a question unanswered";
                return Err(self.failure(Action::AddNode, to, cause));
            }
            if let Some(denial) = verdicts.into_iter().find(|verdict| !verdict.is_permit()) {
                return self.enforce(denial);
            }
        }
    }

    /// The caller may be able to read at the destination what they cannot read here.
    fn authorize_carrying_controls(
        &self,
        from: &Location<'_>,
        resource: &Resource,
    ) -> Result<(), Error> {
        if resource.roles.is_empty() && resource.acl.is_none() {
            return Ok(());
        }
        let verdict = self.inquiry.one(Action::ReadAccessControl, Part::Properties, from);
        if verdict.is_permit() { Ok(()) } else { self.enforce(verdict) }
    }

    fn replicate(
        &self,
        transaction: &mut Transaction<'_>,
        source: Location<'a>,
        to: &ResourcePath,
        keep_dates: bool,
    ) -> Result<(), Error> {
        let from = source.path().clone();
        let mut bytes = 0;
        for (count, location) in (1..).zip(Descendants::and_self(self.inquiry.tree, source)) {
            let location = location?;
            let resource = existing(&location)?;
            if location.is_projected() {
                // A projected folder is live, so this file may have appeared since the subtree was judged.
                self.inquiry
                    .one(Action::Read, Part::of(Action::Read, Some(resource)), &location)
                    .into_result()
                    .map(drop)?;
            }
            let path = location.path().relocated(&from, to).map_err(repository::Error::from)?;
            bytes += weight(&path, resource);
            self.inquiry.caller.afford(|allowance| {
                // A move makes nothing, and its old resources go as the new ones come.
                allowance.may_copy(if keep_dates { 0 } else { count })?;
                allowance.reserve(bytes)?;
                allowance.visit(1)
            })?;
            self.reserve_triples(&path, resource)?;
            self.authorize_carrying_controls(&location, resource)?;
            self.authorize_carrying(&location, resource, &path)?;
            if path == *to {
                // This dates the destination's parent, which restoring alone would not.
                transaction.put(&path, resource.clone())?;
            }
            match keep_dates {
                true => transaction.restore(&path, resource.clone())?,
                false if path == *to => {}
                false => transaction.put(&path, resource.clone())?,
            }
        }
        Ok(())
    }

    /// A move must not be a way to hand a resource to other roles or another policy.
    fn authorize_regoverning(
        &self,
        source: &Location<'a>,
        to: &ResourcePath,
        next: &dyn Tree,
    ) -> Result<(), Error> {
        let default = self.state.authority.policies().default_policy().path();
        let before = Descendants::and_self(self.inquiry.tree, source.clone());
        let mut any_changes = false;
        let mut roles = RoleComparison::default();
        // Both walks meet the same names in the same order.
        for (old, new) in before.zip(Descendants::and_self(next, next.locate(to)?)) {
            let (old, new) = (old?, new?);
            let same_policy = old.policy().unwrap_or(default) == new.policy().unwrap_or(default);
            if !same_policy || !roles.are_the_same(&old, &new, self.inquiry.caller)? {
                any_changes = true;
                let verdict = self.inquiry.one(Action::ModifyAccessControl, Part::Properties, &old);
                if !verdict.is_permit() {
                    return self.enforce(verdict);
                }
            }
        }
        if any_changes {
            self.require(Action::ModifyAccessControl, Part::Properties, source)
        } else {
            Ok(())
        }
    }
}

/// Compares the roles in effect at pairs of places. Most places inherit the lists of the one before,
/// so the last answer is kept.
#[derive(Default)]
struct RoleComparison(Option<([Lists; 2], bool)>);

/// The addresses of a place's lists, and whether the nearest is its own.
type Lists = (Vec<*const [Assignment]>, bool);

impl RoleComparison {
    fn are_the_same(
        &mut self,
        old: &Location<'_>,
        new: &Location<'_>,
        caller: &Caller,
    ) -> Result<bool, Exceeded> {
        let lists = [old, new].map(|at| {
            let addresses = at.roles().lists().map(|list| std::ptr::from_ref(list.as_slice()));
            (Vec::from_iter(addresses), at.resource().is_some_and(|own| !own.roles.is_empty()))
        });
        if let Some((_, answer)) = self.0.as_ref().filter(|(last, _)| *last == lists) {
            return Ok(*answer);
        }
        let answer = lists[0] == lists[1] || {
            let all = || old.roles().lists().chain(new.roles().lists());
            let bytes = |it: &Assignment| it.principal().len() + it.role().len();
            let (meter, searches) = (caller.meter(), all().count());
            for assignment in all().flat_map(|list| list.as_slice()) {
                meter.spend(searches * (8 + bytes(assignment) / 32))?;
            }
            old.roles().grants_the_same(new.roles())
        };
        self.0 = Some((lists, answer));
        Ok(answer)
    }
}
