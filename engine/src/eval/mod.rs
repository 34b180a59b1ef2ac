//! Runs a compiled policy on a request. Nothing here can fail: an error is a value.

mod attribute;
mod call;
mod candidates;
mod combine;
mod expression;
mod multiple;
mod policy;
mod summary;
mod target;
mod trace;
mod xpath;

use std::cell::{Cell, OnceCell};

pub(crate) use attribute::clock_reading;
use elsa::FrozenVec;
use foldhash::HashMap;
pub(crate) use multiple::{answer_each, evaluate};
pub(crate) use trace::{explain, explain_each};

use crate::compile::algorithm::Evaluation;
use crate::compile::program::{ExprId, Facts, NodeId, Program, Readiness, SHARED_TRUTHS, SlotId};
use crate::datatype::DateTime;
use crate::function::Operand;
use crate::pattern::Pattern;
use crate::policy::{Effect, ExtendedDecision};
use crate::{
    Decision, DecisionResult, ElementId, Finders, Obligation, Pdp, Request, Status, Text, Value,
    limits,
};

/// What all the decisions of one request share.
pub(crate) struct Session<'a> {
    pdp: &'a Pdp,
    finders: Finders<'a>,
    now: OnceCell<DateTime>,
    /// What is left of [`limits::REQUEST_STEPS`].
    pub(crate) steps: Cell<i64>,
    /// The invocations of `access-permitted` in the current decision.
    invocations: Cell<u32>,
}

/// Keeps the values that a decision makes, so that they can be borrowed like the request's.
type Arena = FrozenVec<Vec<Value>>;

/// Why something is Indeterminate: a position in the frame's list of statuses.
#[derive(Clone, Copy, Debug)]
struct Fault(u32);

impl Fault {
    /// The decision has used up its steps. This one has no place in the list.
    const EXHAUSTED: Self = Self(u32::MAX);
}

impl Evaluation {
    /// The Indeterminate of something that could only have given `effect`.
    fn indeterminate_for(effect: Effect, fault: Fault) -> Self {
        Self { decision: ExtendedDecision::only(effect), cause: fault.0 }
    }

    fn indeterminate(fault: Fault) -> Self {
        Self { decision: ExtendedDecision::IndeterminateDP, cause: fault.0 }
    }
}

type Evaluated<T> = Result<T, Fault>;

/// How many slots a frame remembers without an allocation.
const NEAR_SLOTS: usize = 16;

/// The state of one decision. Making one allocates nothing.
struct Frame<'a> {
    program: &'a Program,
    session: &'a Session<'a>,
    request: &'a Request,
    arena: &'a Arena,
    /// The facts that hold, and all those of the attributes that are not fetched yet.
    facts: Facts,
    ready: Readiness,
    /// What `ready` is sure to gain if the attributes are fetched. A filter that needs no more
    /// than both, and fails already, is settled without fetching them.
    assured: Readiness,
    near: [Option<&'a [Value]>; NEAR_SLOTS],
    /// The shared booleans: 0 if not known yet, 1 for false, 2 for true.
    truths: [u8; SHARED_TRUTHS],
    /// Negative once the decision has taken too many; it is then Indeterminate whatever else
    /// happened, since an algorithm may have turned the cut-off part into a Permit.
    steps: i64,
    /// Those of the policies evaluated so far that may still be returned.
    obligations: Vec<(Effect, bool, Obligation)>,
    /// Whether the applicable policies are wanted.
    listing: bool,
    /// How many invocations of `access-permitted` enclose this decision.
    nesting: u32,
    spill: Option<Box<Spill<'a>>>,
}

/// What only some decisions need.
#[derive(Default)]
struct Spill<'a> {
    statuses: Vec<Status>,
    slots: HashMap<SlotId, Evaluated<&'a [Value]>>,
    shared: HashMap<ExprId, Evaluated<Operand<'a>>>,
    patterns: HashMap<Text, Evaluated<Pattern>>,
    applicable: Vec<NodeId>,
}

fn exhausted() -> Status {
    Status::processing(format!(
        "the decision is past the limit of {} steps, or the request past that of {}",
        limits::DECISION_STEPS,
        limits::REQUEST_STEPS
    ))
}

impl<'a> Session<'a> {
    #[inline]
    pub(crate) fn new(pdp: &'a Pdp, finders: Finders<'a>) -> Self {
        let steps = Cell::new(limits::REQUEST_STEPS as i64);
        Self { pdp, finders, now: OnceCell::new(), steps, invocations: Cell::new(0) }
    }

    /// One decision on `request` as it stands, whatever scope it has.
    #[inline]
    pub(crate) fn decide(&self, request: &Request) -> DecisionResult {
        let arena = Arena::new();
        let mut frame = Frame::new(self, request, &arena);
        let allowed = frame.steps;
        self.invocations.set(0);
        let evaluation = frame.step(&self.pdp.program.root);
        self.steps.set(self.steps.get() - (allowed - frame.steps.max(0)));
        frame.result(evaluation)
    }
}

impl<'a> Frame<'a> {
    #[inline]
    fn new(session: &'a Session<'a>, request: &'a Request, arena: &'a Arena) -> Self {
        Self {
            program: &session.pdp.program,
            session,
            request,
            arena,
            facts: Facts::MAX,
            assured: if session.finders.attributes.is_none() {
                session.pdp.program.plain_slots
            } else {
                0
            },
            ready: 0,
            near: [None; NEAR_SLOTS],
            truths: [0; SHARED_TRUTHS],
            steps: session.steps.get().min(limits::DECISION_STEPS as i64),
            obligations: Vec::new(),
            listing: request.rare.as_ref().is_some_and(|rare| rare.return_policy_ids),
            nesting: 0,
            spill: None,
        }
    }

    fn spill(&mut self) -> &mut Spill<'a> {
        self.spill.get_or_insert_default()
    }

    /// `steps` counts things that are in memory, so it is far from overflowing.
    #[inline]
    fn charge(&mut self, steps: u64) -> Evaluated<()> {
        self.steps = self.steps.saturating_sub_unsigned(steps);
        if self.steps < 0 { Err(Fault::EXHAUSTED) } else { Ok(()) }
    }

    #[cold]
    fn fail(&mut self, status: Status) -> Fault {
        if self.charge(16 + status.message().len() as u64 / 16).is_err() {
            return Fault::EXHAUSTED;
        }
        let statuses = &mut self.spill().statuses;
        statuses.push(status);
        Fault(statuses.len() as u32 - 1)
    }

    fn status(&self, fault: Fault) -> Status {
        let known = self.spill.as_ref().and_then(|spill| spill.statuses.get(fault.0 as usize));
        known.cloned().unwrap_or_else(exhausted)
    }

    #[inline]
    fn result(&mut self, evaluation: Evaluation) -> DecisionResult {
        let decided = |decision| DecisionResult {
            decision,
            decided_by: Some(ElementId(evaluation.cause)),
            detail: None,
        };
        let mut result = match evaluation.decision {
            _ if self.steps < 0 => DecisionResult::indeterminate(exhausted()),
            ExtendedDecision::Permit => decided(Decision::Permit),
            ExtendedDecision::Deny => decided(Decision::Deny),
            ExtendedDecision::NotApplicable => DecisionResult::bare(Decision::NotApplicable),
            _ => DecisionResult::indeterminate(self.status(Fault(evaluation.cause))),
        };
        if !self.obligations.is_empty() || self.request.rare.is_some() {
            self.add_detail(&mut result);
        }
        result
    }

    fn add_detail(&mut self, result: &mut DecisionResult) {
        for (effect, is_advice, obligation) in self.obligations.drain(..) {
            if result.decision == effect.into() {
                let detail = result.detail_mut();
                if is_advice { &mut detail.advice } else { &mut detail.obligations }
                    .push(obligation);
            }
        }
        if let Some(rare) = self.request.rare.as_ref().filter(|rare| !rare.included.is_empty()) {
            result.detail_mut().attributes.clone_from(&rare.included);
        }
        if self.listing {
            let mut nodes = std::mem::take(&mut self.spill().applicable);
            nodes.sort_unstable();
            nodes.dedup();
            let origins = &self.session.pdp.origins;
            result.detail_mut().policies = Some(
                nodes.iter().filter_map(|node| origins[*node as usize].identifier()).collect(),
            );
        }
    }
}
