//! One caller's filter across all the policies in use.
//!
//! The administrator of any collection can link a policy, and every filter covers them all. So each
//! linked one is tried by itself, within its share of the steps. One that fails is left out, which
//! hides what it governs, and is named only to a caller who may read it.

use std::collections::{BTreeMap, BTreeSet};

use doorward_analysis::filter::{
    Column, Condition, Conditions, FilterError, Inexpressible, Language, Precision, Written, limits,
};
use doorward_engine::{Pdp, Value};
use doorward_finders::{Action, Part};
use doorward_repository::ResourcePath;

use super::layout::{DEFAULT_POLICY, Layout, POLICY};
use super::reader::Reader;
use super::shares::divide;
use crate::authority::{Inquiry, Policy};

/// The most steps for one linked policy, where it can be left out.
const POLICY_STEPS: u64 = 2_000_000;
/// What an ordinary linked policy takes, with some to spare. Each adds half of it to the steps that they
/// share, up to so many policies.
const ORDINARY_STEPS: u64 = 6000;
const ORDINARY_POLICIES: usize = 10_000;
/// The text of all linked policies, which leaves some of a filter's length to the default policy.
const LINKED_BYTES: usize = limits::BYTES / 4 * 3;
/// Asking whether the caller may read a policy is a decision, which can be costly too.
const MAX_ASKED: usize = 4;

const WITHHELD: &str = "a linked policy is left out, which hides resources that it governs";
const BROKEN: &str = "a linked policy cannot be used, and hides all";

enum Omission {
    Inexpressible,
    TooCostly,
}

impl From<FilterError> for Omission {
    fn from(_: FilterError) -> Self {
        Self::TooCostly
    }
}

struct Across<'a> {
    inquiry: Inquiry<'a>,
    reader: &'a Reader<'a>,
    language: Language,
    precision: Precision,
    /// The names of the policies that come to each condition for this caller.
    groups: BTreeMap<Condition, Vec<Value>>,
    /// The conditions that are known to be expressible.
    exact: BTreeSet<Condition>,
    /// Whether the caller may read each policy that was asked about.
    asked: BTreeMap<&'a ResourcePath, bool>,
    /// The steps with which each policy has run out.
    too_few: BTreeMap<&'a ResourcePath, u64>,
    /// The length of what the linked policies have added to the filter.
    bytes: usize,
}

pub(super) fn policies<'a>(
    inquiry: Inquiry<'a>,
    reader: &'a Reader<'a>,
    mut conditions: Conditions,
    language: Language,
    precision: Precision,
) -> Result<Written, FilterError> {
    let (policies, (groups, exact, asked, too_few)) =
        (inquiry.authority.policies(), Default::default());
    let mut across =
        Across { inquiry, reader, language, precision, groups, exact, asked, too_few, bytes: 0 };
    let (default, layout) = (policies.default_policy(), Layout::of(inquiry.authority));
    let by_default =
        default.pdp().map_or(Ok(Condition::FALSE), |it| reader.under(it, &mut conditions))?;
    across.groups.insert(by_default, vec![default.path().as_str().into(), DEFAULT_POLICY.into()]);

    let linked = policies.iter().map(|it| &**it).filter(|it| it.path() != default.path());
    let (usable, broken): (Vec<_>, Vec<_>) = linked.partition(|it| it.pdp().is_ok());
    let (indexed, unindexed): (Vec<_>, Vec<_>) =
        usable.into_iter().partition(|it| layout.covers(it));
    let mut omitted = across.try_each(indexed, &mut conditions);
    omitted.extend(
        unindexed.iter().map(|it| (*it, "reads more attributes than the index has room for")),
    );
    if let Some((policy, reason)) = omitted.first().filter(|_| precision == Precision::Exact) {
        let refusal = Inexpressible::new(format!("the policy {} {reason}", policy.path()));
        return Err(FilterError::Inexpressible(refusal.into()));
    }

    let root = across.join(&mut conditions);
    let lenient =
        if precision == Precision::Exact { precision } else { Precision::UnderApproximate };
    let mut written = conditions.write(root, language, lenient)?;
    if precision == Precision::ExactForDefault && !written.left_out.is_empty() {
        conditions.write(by_default, language, Precision::Exact)?;
    }
    across.account_for(&omitted, &broken, &mut written);
    Ok(written)
}

impl<'a> Across<'a> {
    /// Gives those that are left out, each with the reason.
    fn try_each(
        &mut self,
        linked: Vec<&'a Policy>,
        conditions: &mut Conditions,
    ) -> Vec<(&'a Policy, &'static str)> {
        let mut omitted = Vec::new();
        let most = if self.precision == Precision::Exact { limits::STEPS } else { POLICY_STEPS };
        let total = limits::STEPS + linked.len().min(ORDINARY_POLICIES) as u64 * ORDINARY_STEPS / 2;
        let too_costly = divide(total, ORDINARY_STEPS, linked, |policy, offered| {
            let (steps, path) = (offered.min(most), policy.path());
            let is_worth_trying = self.too_few.get(path).is_none_or(|few| steps > 2 * few);
            let Some(pdp) = policy.pdp().ok().filter(|_| is_worth_trying) else {
                return (0, false);
            };
            let (outcome, taken) = conditions.attempt(steps, |it| self.try_one(policy, pdp, it));
            match outcome {
                Ok((permitted, is_exact)) => {
                    self.exact.extend(is_exact.then_some(permitted));
                    self.groups.entry(permitted).or_default().push(path.as_str().into());
                }
                Err(Omission::Inexpressible) => omitted.push((policy, "cannot be expressed")),
                Err(Omission::TooCostly) => {
                    self.too_few.insert(path, steps);
                    return (taken, false);
                }
            }
            (taken, true)
        });
        omitted.extend(
            too_costly.into_iter().map(|it| (it, "is past its share of a filter's limits")),
        );
        omitted
    }

    /// Where it permits, and whether that can be written exactly. The filter names the policy, so the
    /// rest of one that cannot is kept only for a caller who may read it.
    fn try_one(
        &mut self,
        policy: &'a Policy,
        pdp: &Pdp,
        conditions: &mut Conditions,
    ) -> Result<(Condition, bool), Omission> {
        let permitted = self.reader.under(pdp, conditions)?;
        // Escapes can double a path.
        let mut bytes = 2 * policy.path().as_str().len();
        let is_exact = self.exact.contains(&permitted) || {
            let written =
                conditions.write(permitted, self.language, Precision::UnderApproximate)?;
            bytes += written.text.len();
            written.left_out.is_empty()
        };
        if !conditions.charge(policy.path().as_str().len()) || self.bytes + bytes > LINKED_BYTES {
            return Err(Omission::TooCostly);
        }
        // An exact filter is refused as a whole, with the test that is the cause.
        if !(is_exact || self.precision == Precision::Exact || self.may_read(policy)) {
            return Err(Omission::Inexpressible);
        }
        self.bytes += bytes;
        Ok((permitted, is_exact))
    }

    fn join(&mut self, conditions: &mut Conditions) -> Condition {
        let ways = std::mem::take(&mut self.groups).into_iter().map(|(permitted, names)| {
            let applies = conditions.has(&Column::reserved(POLICY), names);
            conditions.all([applies, permitted])
        });
        let ways: Vec<_> = ways.collect();
        let root = conditions.any(ways);
        // It only makes the text shorter, so running out of steps must not fail the filter.
        let shorten = |it: &mut Conditions| Ok::<_, FilterError>(it.simplify(root));
        conditions.attempt(POLICY_STEPS, shorten).0.unwrap_or(root)
    }

    fn may_read(&mut self, policy: &'a Policy) -> bool {
        let path = policy.path();
        if self.asked.len() < MAX_ASKED && !self.asked.contains_key(path) {
            let is_permitted = self.inquiry.tree.locate(path).is_ok_and(|at| {
                let part = Part::of(Action::Read, at.resource());
                at.policy().is_none_or(|governing| !self.too_few.contains_key(governing))
                    && self.inquiry.one(Action::Read, part, &at).is_permit()
            });
            self.asked.insert(path, is_permitted);
        }
        self.asked.get(path) == Some(&true)
    }

    /// Says what is missing from the filter, in words that the caller may see.
    fn account_for(
        &mut self,
        omitted: &[(&'a Policy, &str)],
        broken: &[&'a Policy],
        written: &mut Written,
    ) {
        let (default, count) =
            (self.inquiry.authority.policies().default_policy(), written.left_out.len());
        let readable = self.asked.iter().filter(|(_, may)| **may).map(|(path, _)| *path);
        let shown: BTreeSet<_> =
            readable.chain(default.sources()).map(ResourcePath::as_str).collect();
        written
            .left_out
            .retain(|it| it.location().is_none_or(|at| shown.contains(at.source().name())));
        let mut withholds = written.left_out.len() < count;
        for (policy, reason) in omitted {
            let text = || {
                format!("the policy {} {reason}, which hides all that it governs", policy.path())
            };
            match self.may_read(policy) {
                true => written.left_out.push(Inexpressible::new(text())),
                false => withholds = true,
            }
        }
        written.left_out.extend(withholds.then(|| Inexpressible::new(WITHHELD)));

        let note =
            |policy: &Policy| format!("the policy {} cannot be used, and hides all", policy.path());
        let notes =
            broken.iter().map(|it| if self.may_read(it) { note(it) } else { BROKEN.into() });
        written.notes.extend(default.pdp().is_err().then(|| note(default)));
        written.notes.extend(notes.collect::<BTreeSet<_>>());
    }
}
