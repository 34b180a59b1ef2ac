//! Judging a whole subtree without asking more than is needed.
//!
//! A [uniform](Verdict::uniform) permit covers every descendant that inherits the same roles and
//! policy, so below one the walk follows only the branches that lead to a resource with controls of
//! its own. Elsewhere it asks about each resource, on all cores, and stops at the first denial.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread::{self, Scope};

use doorward_finders::{Action, Part};
use doorward_repository::{Error, Location, Locations, Resource, ResourcePath};

use super::{Inquiry, Verdict};

/// How many resources are visited before other threads are called in. Up to here, the denial that is
/// found is the first in the order of the tree.
const ALONE: usize = 2048;
/// The most siblings handed to another thread at once.
const SHARE: usize = 4096;
/// How many resources a thread visits between looking for a denial or an idle core.
const STRIDE: usize = 256;

type Denial = Box<Verdict>;

pub(crate) fn judge<'a>(inquiry: &Inquiry<'a>, action: Action, top: &Location<'a>) -> Verdict {
    let walk = Walk {
        inquiry,
        action,
        top: top.path(),
        denial: OnceLock::new(),
        busy: AtomicUsize::new(1),
    };
    let judged = walk.check(top).and_then(|permit| {
        if !inquiry.caller.is_administrator() {
            walk.all_below(top, permit.uniform)?;
        }
        Ok(permit)
    });
    match (judged, walk.denial.into_inner()) {
        (Err(denial), _) | (_, Some(denial)) => *denial,
        (Ok(permit), None) => permit,
    }
}

struct Walk<'w, 'a> {
    inquiry: &'w Inquiry<'a>,
    action: Action,
    top: &'w ResourcePath,
    /// A denial that one of several threads found.
    denial: OnceLock<Denial>,
    busy: AtomicUsize,
}

/// Siblings still to be visited.
struct Level<'a> {
    siblings: Locations<'a>,
    /// Whether those without controls of their own are already known to be permitted.
    settled: bool,
}

impl<'a> Walk<'_, 'a> {
    fn all_below(&self, top: &Location<'a>, uniform: bool) -> Result<(), Denial> {
        let mut levels = vec![self.below(top, uniform)?];
        if self.advance(&mut levels, ALONE)? {
            let cores = thread::available_parallelism().map_or(1, usize::from);
            thread::scope(|scope| self.work(levels, cores, scope));
        }
        Ok(())
    }

    /// Walks depth first, and gives the shallowest siblings to a new thread whenever a core is idle.
    /// A shared pool will not do: its threads may be waiting for the write that this walk is part of.
    fn work<'s>(&'s self, mut levels: Vec<Level<'a>>, cores: usize, scope: &'s Scope<'s, '_>) {
        while self.denial.get().is_none() {
            if self.busy.load(Ordering::Relaxed) < cores
                && let Some(share) = take_share(&mut levels)
            {
                self.busy.fetch_add(1, Ordering::Relaxed);
                let helper = move || self.work(vec![share], cores, scope);
                if let Err(cause) = thread::Builder::new().spawn_scoped(scope, helper) {
                    self.denial
                        .get_or_init(|| self.failed(Error::io("cannot start a thread", cause)));
                }
            }
            match self.advance(&mut levels, STRIDE) {
                Ok(true) => {}
                Ok(false) => break,
                Err(denial) => drop(self.denial.set(denial)),
            }
        }
        self.busy.fetch_sub(1, Ordering::Relaxed);
    }

    /// Visits up to `count` resources. Returns false when none is left.
    fn advance(&self, levels: &mut Vec<Level<'a>>, count: usize) -> Result<bool, Denial> {
        let paid = self.inquiry.visit(count);
        paid.map_err(|exceeded| Box::new(Verdict::failed(self.action, self.top, exceeded)))?;
        for _ in 0..count {
            if !self.step(levels)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Visits one resource. Returns false when none is left.
    fn step(&self, levels: &mut Vec<Level<'a>>) -> Result<bool, Denial> {
        while let Some(level) = levels.last_mut() {
            let Some(location) = level.siblings.next() else {
                levels.pop();
                continue;
            };
            let location = location.map_err(|cause| self.failed(cause))?;
            let uniform = (level.settled && !is_controlled(&location)) || self.passes(&location)?;
            levels.push(self.below(&location, uniform)?);
            return Ok(true);
        }
        Ok(false)
    }

    /// The children to visit below a permitted `parent`.
    fn below(&self, parent: &Location<'a>, mut settled: bool) -> Result<Level<'a>, Denial> {
        let (tree, failed) = (self.inquiry.tree, |cause| self.failed(cause));
        let holds_only_there =
            |resource: &Resource| resource.roles.any_never() || resource.acl.is_some();
        if settled && parent.resource().is_some_and(holds_only_there) {
            // The children do not inherit what the parent was judged by, so one stands for them all.
            let plain = tree
                .children(parent)
                .map_err(failed)?
                .find(|child| !child.as_ref().is_ok_and(is_controlled));
            if let Some(child) = plain.transpose().map_err(failed)? {
                settled = self.passes(&child)?;
            }
        }
        let siblings =
            if settled { tree.children_toward_controls(parent) } else { tree.children(parent) };
        Ok(Level { siblings: siblings.map_err(failed)?, settled })
    }

    /// Judges a descendant, which an administrator never gets to. True if its permit is uniform.
    fn passes(&self, location: &Location<'_>) -> Result<bool, Denial> {
        if self.action != Action::Remove {
            return Ok(self.check(location)?.uniform);
        }
        let question = self.inquiry.question(self.action, Part::Properties, location);
        let verdict = (self.inquiry)
            .afforded(&question, |delegate, policies| delegate.decide_briefly(&question, policies));
        if verdict.is_permit() { Ok(verdict.uniform) } else { Err(Box::new(verdict)) }
    }

    /// Judges every part of one resource.
    fn check(&self, location: &Location<'_>) -> Result<Verdict, Denial> {
        let mut permit = self.inquiry.one(self.action, Part::Properties, location).into_result()?;
        if self.action != Action::Remove {
            // A permit for properties says nothing of a binary further down.
            permit.uniform = false;
            if Part::of(self.action, location.resource()) == Part::Content {
                permit = self.inquiry.one(self.action, Part::Content, location).into_result()?;
            }
        }
        Ok(permit)
    }

    fn failed(&self, cause: Error) -> Denial {
        Box::new(Verdict::failed(self.action, self.top, cause))
    }
}

/// Leaves the deepest level alone, so that the giver still has work.
fn take_share<'a>(levels: &mut [Level<'a>]) -> Option<Level<'a>> {
    levels.split_last_mut()?.1.iter_mut().find_map(|level| {
        let share: Vec<_> = level.siblings.by_ref().take(SHARE).collect();
        (!share.is_empty())
            .then(|| Level { siblings: Box::new(share.into_iter()), settled: level.settled })
    })
}

fn is_controlled(location: &Location<'_>) -> bool {
    location.resource().is_some_and(Resource::is_controlled)
}
