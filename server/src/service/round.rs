//! The decisions of one HTTP request: one state of the policies, one budget and one record.

use std::borrow::Cow;
use std::sync::Arc;

use doorward_delegate::{Allowance, DecisionPoint, Exceeded, State};
use doorward_engine::{
    Budget, Category, Decision, DecisionResult, Element, ElementKind, Finders, Request, Response,
    Status, StatusCode, Value, ids,
};
use smallvec::SmallVec;

use super::conversion::Conversion;
use super::{Asker, footprint};
use crate::http::Problem;
use crate::load::LARGE_BYTES;
use crate::operations::Event;
use crate::server::Shared;
use crate::standalone::PolicySet;

#[derive(Clone, Copy)]
pub(crate) enum View<'a> {
    Files(&'a PolicySet),
    Tree(&'a State),
}

/// Where a request's attributes come from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reading {
    /// The request, then the finders.
    Xacml,
    /// Only the request.
    RequestOnly,
    /// As `Xacml`, but the request has only JSON's types, which convert to those that policies ask for.
    Untyped,
}

pub(crate) struct Round<'a> {
    shared: &'a Shared,
    view: View<'a>,
    pub(crate) budget: &'a Budget,
    /// None on a network thread, where the budget alone bounds the work.
    pub(crate) allowance: Option<&'a Arc<Allowance>>,
    entries: SmallVec<[Entry<'a>; 1]>,
    /// The bytes of memory for the parsed request and the results so far.
    held: u64,
    exceeded: Option<Exceeded>,
}

/// One decision, for the metrics and the audit log.
struct Entry<'a> {
    decision: Decision,
    by: Option<Element<'a>>,
    /// The subject, action and resource; none unless there is an audit log.
    about: [Option<Value>; 3],
    status: Option<Status>,
    overruled: Option<&'static str>,
}

impl<'a> Round<'a> {
    pub(super) fn new(
        shared: &'a Shared,
        view: View<'a>,
        budget: &'a Budget,
        allowance: Option<&'a Arc<Allowance>>,
    ) -> Self {
        Self { shared, view, budget, allowance, entries: SmallVec::new(), held: 0, exceeded: None }
    }

    pub(crate) fn shared(&self) -> &'a Shared {
        self.shared
    }

    pub(crate) fn view(&self) -> View<'a> {
        self.view
    }

    /// The same round for decisions that only filter a listing, which are not recorded.
    pub(crate) fn unrecorded(&self) -> Self {
        Self::new(self.shared, self.view, self.budget, self.allowance)
    }

    /// Notes that so many more bytes are about to be held. If that is too many, the budget is spent,
    /// and the request fails as a whole or, from a network thread, starts again in its lane.
    pub(crate) fn hold(&mut self, bytes: u64) -> Result<(), Problem> {
        self.held = self.held.saturating_add(bytes);
        // This binds administrators too, since others write the policies that swell an answer.
        let most = self.allowance.map_or(LARGE_BYTES, |_| self.shared.lanes.capacity.request_bytes);
        let reserved = match self.allowance {
            _ if self.held > most => Err(Exceeded::Memory(most)),
            Some(allowance) if bytes > 0 => allowance.reserve(self.held),
            _ => Ok(()),
        };
        reserved.map_err(|bound| {
            self.budget.spend(u64::MAX);
            Problem::exceeded(*self.exceeded.insert(bound))
        })
    }

    /// Records the decisions behind `answer`, unless it is not to be given.
    pub(super) fn conclude<T>(
        &self,
        answer: Result<T, Problem>,
        asker: &Asker,
    ) -> Result<T, Problem> {
        let Some(bound) = self.exceeded else { return answer.inspect(|_| self.record(asker)) };
        let reason = bound.to_string();
        let event = Event { action: "limit", decision: "deny", ..asker.event() };
        self.shared.record(&Event { reason: Some(&reason), ..event });
        Err(Problem::exceeded(bound))
    }

    pub(crate) fn evaluate(&mut self, request: &Request, reading: Reading) -> Response {
        let (budget, before) = (self.budget, self.entries.len());
        let response = match self.view {
            View::Files(PolicySet { pdp, attributes, .. }) => {
                let conversion = Conversion(Some(attributes));
                let finders = match reading {
                    Reading::Xacml => attributes.finders(),
                    Reading::RequestOnly => Finders::new(),
                    Reading::Untyped => attributes.finders().attributes(&conversion),
                };
                pdp.evaluate_within(request, finders, budget, |individual, result| {
                    self.note(
                        individual,
                        result,
                        result.decided_by().and_then(|id| pdp.element(id)),
                    );
                })
            }
            View::Tree(state) => {
                let point = DecisionPoint::new(&state.authority, &state.snapshot, budget);
                let point = self.allowance.map_or(point, |allowance| point.within(allowance));
                let point = match reading {
                    Reading::Xacml => point,
                    Reading::RequestOnly => point.request_only(),
                    Reading::Untyped => point.asking_first(&Conversion(None)),
                };
                point.evaluate(request, |individual, result, by| self.note(individual, result, by))
            }
        };
        if let Some(bound) = self.exceeded {
            let status = Status::new(StatusCode::ProcessingError, bound.to_string());
            return Response::new(request.format(), DecisionResult::indeterminate(status));
        }
        // A request that fails as a whole gives none of the decisions that were made for it.
        if let [result] = response.results()
            && result.status().is_some()
            && self
                .entries
                .get(before..)
                .is_none_or(|own| !matches!(own, [one] if one.status.is_some()))
        {
            self.entries.truncate(before);
            self.note(request, result, None);
        }
        response
    }

    /// Records that the latest decision, a Permit, was given as a denial.
    pub(crate) fn overrule(&mut self, reason: &'static str) {
        if let Some(entry) = self.entries.last_mut() {
            (entry.decision, entry.overruled) = (Decision::Deny, Some(reason));
        }
    }

    fn note(&mut self, request: &Request, result: &DecisionResult, by: Option<Element<'a>>) {
        if self.hold(footprint::of(result)).is_err() {
            return;
        }
        let first = |category, id| request.values(&category, id).next().cloned();
        let about = match self.shared.audit.is_on() {
            true => [
                first(Category::AccessSubject, ids::SUBJECT_ID),
                first(Category::Action, ids::ACTION_ID),
                first(Category::Resource, ids::RESOURCE_ID),
            ],
            false => [None, None, None],
        };
        let (decision, status) = (result.decision(), result.status().cloned());
        self.entries.push(Entry { decision, by, about, status, overruled: None });
    }

    fn record(&self, asker: &Asker) {
        let who = asker.event();
        for entry in &self.entries {
            let [subject, action, path] =
                entry.about.each_ref().map(|value| value.as_ref().map(text));
            let action = action.as_deref().unwrap_or_default();
            self.shared.record(&Event {
                subject: subject.as_deref(),
                action,
                path: path.as_deref().unwrap_or_default(),
                decision: match entry.decision {
                    Decision::Permit => "permit",
                    Decision::Deny => "deny",
                    Decision::NotApplicable => "not-applicable",
                    Decision::Indeterminate => "indeterminate",
                },
                policy: entry.by.map(|by| by.policy().unwrap_or(by).id()),
                rule: entry.by.filter(|by| by.kind() == ElementKind::Rule).map(|rule| rule.id()),
                reason: entry.overruled.or(entry.status.as_ref().map(Status::message)),
                changes: !matches!(action, "read" | "read_access_control"),
                ..who
            });
        }
    }
}

fn text(value: &Value) -> Cow<'_, str> {
    value.as_str().map_or_else(|| value.to_string().into(), Cow::Borrowed)
}
