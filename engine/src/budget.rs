//! Evaluation for services: within a number of steps, and with a policy chosen for each resource.

use std::cell::Cell;

use crate::eval::{self, Session};
use crate::pdp::refusal;
use crate::{
    AttributeFinder, Category, DecisionResult, Finders, Pdp, Request, ResourceFinder, Response,
    limits,
};

/// Steps that evaluations draw on. What it cannot pay for is Indeterminate.
///
/// A batch shares one, so that its cost is bounded as a whole. A server can try a request on a
/// small one, and move it to another thread if that [is spent](Self::is_spent).
#[derive(Debug)]
pub struct Budget(Cell<i64>);

impl Budget {
    /// So many steps, but no more than [`limits::REQUEST_STEPS`].
    pub fn new(steps: u64) -> Self {
        Self(Cell::new(steps.min(limits::REQUEST_STEPS) as i64))
    }

    /// Pays for work that is done outside the engine.
    pub fn spend(&self, steps: u64) {
        self.0.set(self.0.get().saturating_sub_unsigned(steps).max(0));
    }

    /// The steps that are left.
    pub fn left(&self) -> u64 {
        self.0.get().max(0).unsigned_abs()
    }

    /// Whether nothing is left, so that an evaluation may have been cut short.
    pub fn is_spent(&self) -> bool {
        self.0.get() <= 0
    }
}

/// The [`limits::REQUEST_STEPS`] that any request gets.
impl Default for Budget {
    fn default() -> Self {
        Self::new(limits::REQUEST_STEPS)
    }
}

impl Pdp {
    /// As [`decide_with`](Self::decide_with), drawing on `budget`.
    pub fn decide_within(
        &self,
        request: &Request,
        finder: &dyn AttributeFinder,
        budget: &Budget,
    ) -> DecisionResult {
        refusal(request).unwrap_or_else(|| {
            let session = Session::new(self, Finders::new().attributes(finder));
            session.steps.set(budget.0.get());
            let result = session.decide(request);
            budget.0.set(session.steps.get());
            result
        })
    }

    /// As [`evaluate`](Self::evaluate), drawing on `budget` and showing `observe` each individual
    /// request with its result. What `observe` spends is not left for the further decisions.
    pub fn evaluate_within(
        &self,
        request: &Request,
        finders: Finders<'_>,
        budget: &Budget,
        mut observe: impl FnMut(&Request, &DecisionResult),
    ) -> Response {
        let session = Session::new(self, finders);
        session.steps.set(budget.0.get());
        let mut decide = |individual: &Request| {
            let result = session.decide(individual);
            budget.0.set(session.steps.get());
            observe(individual, &result);
            session.steps.set(budget.0.get());
            result
        };
        let response = match request.rare {
            None => Response::new(request.format, decide(request)),
            Some(_) => eval::answer_each(request, finders.resources, &session.steps, &mut decide),
        };
        budget.0.set(session.steps.get());
        response
    }
}

impl Request {
    /// Answers the request as [`Pdp::evaluate`] does, but leaves each individual decision to
    /// `decide`. An individual request names one resource, and keeps the scope that led to it.
    #[doc(hidden)]
    pub fn answer_each(
        &self,
        resources: &dyn ResourceFinder,
        budget: &Budget,
        mut decide: impl FnMut(&Self) -> DecisionResult,
    ) -> Response {
        eval::answer_each(self, Some(resources), &budget.0, &mut decide)
    }

    /// A copy from which policies cannot read the attributes for which `hidden` holds, so that a
    /// finder is asked for them. Those marked `IncludeInResult` are still returned.
    ///
    /// A service calls it before it decides on a request from a client that must not vouch for them.
    ///
    /// ```
    /// use doorward_engine::{Category, Request};
    ///
    /// let sent = Request::new()
    ///     .with(Category::AccessSubject, "role", "admin")
    ///     .with(Category::Action, "action", "read");
    /// let trusted = sent.hiding(|category, _| *category == Category::AccessSubject);
    /// assert_eq!(trusted.values(&Category::AccessSubject, "role").count(), 0);
    /// assert_eq!(trusted.values(&Category::Action, "action").count(), 1);
    /// ```
    #[must_use]
    pub fn hiding(&self, hidden: impl Fn(&Category, &str) -> bool) -> Self {
        let mut copy = self.without(hidden);
        copy.rare.clone_from(&self.rare);
        copy
    }
}

impl DecisionResult {
    /// The same result, returning the attributes that `request` marks `IncludeInResult`.
    #[must_use]
    #[doc(hidden)]
    pub fn answering(mut self, request: &Request) -> Self {
        if let Some(rare) = request.rare.as_ref().filter(|rare| !rare.included.is_empty()) {
            self.detail_mut().attributes.clone_from(&rare.included);
        }
        self
    }
}
