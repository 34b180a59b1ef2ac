//! Working a write out on one state, and carrying it over to a later one.

use std::sync::{Arc, PoisonError};

use doorward_finders::Allowance;
use doorward_repository::Resource;
use doorward_repository::draft::{Draft, Likeness};

use super::{Done, Write, growth};
use crate::authority::{Authority, Error, Footprint, Policies};
use crate::guard::Published;
use crate::guard::follower::uninterrupted;

/// The most changes and paths read, and the most bytes saved, of a write that counts as small.
const FEW_PATHS: usize = 64;
const SMALL_BYTES: u64 = 256 << 10;

/// A write that is authorized on `base`, with all that must be published with it.
pub(super) struct Prepared {
    pub(super) base: Arc<Published>,
    pub(super) draft: Draft,
    pub(super) done: Done,
    pub(super) policies: Policies,
    footprint: Arc<Footprint>,
    /// How many paths change, and about how many bytes that makes the store write.
    pub(super) changes: usize,
    pub(super) weight: u64,
    /// About how many bytes the tree and its policies gain.
    pub(super) growth: i64,
    /// Whether it changes who may do what to something that remains.
    pub(super) changes_access: bool,
    /// Whether an administrator does that or deletes, for which large commits give way.
    pub(super) is_urgent: bool,
}

impl Prepared {
    pub(super) fn is_small(&self) -> bool {
        self.changes.max(self.footprint.len()) <= FEW_PATHS && self.weight <= SMALL_BYTES
    }

    /// Whether neither it nor any commit up to `state` touches a policy in use or a model's linked rules.
    pub(super) fn leaves_the_rules_of(&self, state: &Published) -> bool {
        let before = self.base.authority.policies();
        before.has_the_rules_of(&self.policies)
            && before.has_the_rules_of(state.authority.policies())
            && self.base.snapshot.has_the_links_of(self.draft.snapshot())
            && self.base.snapshot.has_the_links_of(&state.snapshot)
    }
}

impl Write<'_, '_> {
    /// Runs the operation on the latest state.
    pub(super) fn prepare(&mut self) -> Result<Prepared, Error> {
        // Work that was cut short can look like any refusal.
        let caller = self.session.caller;
        self.run_operation()
            .or_else(|error| caller.afford(Allowance::status).map_err(Error::from).and(Err(error)))
    }

    fn run_operation(&mut self) -> Result<Prepared, Error> {
        self.verdicts.lock().unwrap_or_else(PoisonError::into_inner).clear();
        let (session, footprint) = (self.session, Arc::new(Footprint::default()));
        let state = session.guard.published();
        let tree = footprint.of(&state.snapshot);
        let mut transaction =
            Draft::begin(&session.guard.repository, state.snapshot.clone(), session.caller.name());
        let done = (self.operation)(&session.noting(&state, &tree), &mut transaction)?;
        self.complete(&state, Draft::finish(transaction), done, footprint)
    }

    /// `prepared` on `state`, if that differs in nothing that it read.
    pub(super) fn carry_over(
        &mut self,
        prepared: &Prepared,
        state: &Arc<Published>,
    ) -> Result<Option<Prepared>, Error> {
        let repository = &self.session.guard.repository;
        // New settings bring a new delegate.
        let holds = Arc::ptr_eq(&prepared.base.config, &state.config)
            && prepared.footprint.is_alike(&prepared.base, state);
        let draft = holds.then(|| prepared.draft.rebased(&state.snapshot, repository)).flatten();
        let Some(draft) = draft else { return Ok(None) };
        let (done, footprint) = (prepared.done.clone(), Arc::clone(&prepared.footprint));
        if !prepared.leaves_the_rules_of(state) {
            // What the changes mean for access control depends on who relies on what they touch.
            return self.complete(state, draft, done, footprint).map(Some);
        }
        let policies = state.authority.policies().after_plain(draft.changes(), draft.snapshot());
        Ok(Some(Prepared {
            base: Arc::clone(state),
            draft,
            done,
            policies,
            footprint,
            ..*prepared
        }))
    }

    /// Judges the side effects of `draft`, and compiles the policies that it changes.
    fn complete(
        &mut self,
        state: &Arc<Published>,
        draft: Draft,
        done: Done,
        footprint: Arc<Footprint>,
    ) -> Result<Prepared, Error> {
        let (session, current) = (self.session, state.authority.policies());
        let (changes, weight, gained) = growth::of(draft.changes());
        session.caller.afford(|allowance| allowance.visit(changes))?;
        let tree = footprint.of(&state.snapshot);
        let checker = session.noting(state, &tree);
        checker.authorize_side_effects(&draft, &done)?;
        let mut compile = || {
            uninterrupted(&session.guard.repository, || {
                current.after(draft.changes(), draft.snapshot(), &mut self.compiled, session.caller)
            })
        };
        let mut policies = compile()?;
        if current.load_the_acls_read_by(&policies, &state.snapshot) {
            policies = compile()?;
        }
        // Work that was cut short must not count, whatever was made of the failure.
        session.caller.afford(Allowance::status)?;
        checker.check_policies(&draft, &policies)?;
        let next = Authority::new(Arc::clone(&state.authority.delegate), policies.clone());
        checker.authorize_reliance(&draft, &next)?;
        session.caller.afford(Allowance::status)?;

        let growth = gained + policies.memory() - current.memory();
        let replaced = || {
            draft
                .changes()
                .iter()
                .filter_map(|(_, it)| Some((it.old_resource()?, it.new_resource())))
        };
        let changes_access = !current.has_the_rules_of(&policies)
            || replaced().any(|(old, new)| new.is_some_and(|new| controls(old) != controls(new)));
        let is_urgent = session.caller.is_administrator()
            && (changes_access || replaced().any(|(_, new)| new.is_none()));
        let base = Arc::clone(state);
        Ok(Prepared {
            base,
            draft,
            done,
            policies,
            footprint,
            changes,
            weight,
            growth,
            changes_access,
            is_urgent,
        })
    }
}

fn controls(resource: &Resource) -> impl PartialEq {
    (&resource.roles, &resource.policy, &resource.acl, &resource.repository_acl)
}
