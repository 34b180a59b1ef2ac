//! Decisions by the XACML policy in effect on each resource.

mod mentions;

use std::borrow::Cow;
use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;

use doorward_engine::{
    AttributeFinder, AttributeKey, Decision, FinderError, Finders, Obligation, Pdp, Request, Value,
};
use doorward_finders::{Attributes, Question, Sources};
use doorward_repository::Location;

use crate::authority::{Basis, Delegate, Feed, Policies, Reliance, Verdict};
use crate::released::AclModel;

type Handler = Arc<dyn Fn(&Obligation, &Question<'_>) -> Result<(), String> + Send + Sync>;

/// `xacml`: evaluates the nearest `policy` property at or above the resource, else the default policy.
/// Only a Permit whose obligations are all met permits.
#[derive(Default)]
pub struct XacmlDelegate {
    sources: Sources,
    handlers: HashMap<String, Handler>,
    /// Everything comes from the finder, so one empty request serves every decision.
    empty: Request,
}

impl XacmlDelegate {
    /// A delegate that finds attributes in `sources` and handles no obligation.
    pub fn new(sources: Sources) -> Self {
        Self { sources, ..Self::default() }
    }

    /// Meets the obligation `id` by calling `handler`; an error from it turns a Permit into a denial.
    ///
    /// It runs for every Permit or Deny that carries the obligation, on any thread, and also for each
    /// entry of a listing and each descendant of a delete. The operation may yet fail for another reason.
    #[must_use]
    pub fn on_obligation(
        mut self,
        id: &str,
        handler: impl Fn(&Obligation, &Question<'_>) -> Result<(), String> + Send + Sync + 'static,
    ) -> Self {
        self.handlers.insert(id.to_owned(), Arc::new(handler));
        self
    }

    pub(crate) fn with_sources(&self, sources: Sources) -> Self {
        Self { handlers: self.handlers.clone(), ..Self::new(sources) }
    }

    fn judge(&self, question: &Question<'_>, policies: &Policies, briefly: bool) -> Verdict {
        let Some(policy) = policies.in_effect(question.location) else {
            return Verdict::deny(question, "its policy was linked after the policies were loaded");
        };
        let pdp = match policy.pdp() {
            Ok(pdp) => pdp,
            Err(fault) => {
                return Verdict::deny(
                    question,
                    format!("the policy {} cannot be used: {fault}", policy.path()),
                );
            }
        };
        let attributes = Attributes::new(*question, &self.sources);
        let feed = Feed::new(policies, question, &attributes);
        // Other policies are spared a comparison for each attribute.
        let is_fed = policy.reads_any_model();
        let finder: &dyn AttributeFinder = if is_fed { &feed } else { &attributes };
        let decide = |request: &Request, finder: &dyn AttributeFinder| {
            let Some(allowance) = question.caller.allowance() else {
                return Ok(pdp.decide_with(request, finder));
            };
            allowance.decide(|budget| pdp.decide_within(request, finder, budget))
        };
        let result = match self.run(pdp, &attributes, finder, decide) {
            Ok(Ok(result)) => result,
            Ok(Err(exceeded)) => return Verdict::deny(question, exceeded.to_string()),
            Err(error) => return Verdict::deny(question, error.to_string()),
        };
        let is_plain = result.decision() == Decision::Permit && result.obligations().is_empty();
        let mut verdict = match briefly && is_plain {
            true => Verdict::permit(question, "its policy permits it"),
            false => Verdict::evaluated(question, policy, result),
        };
        match verdict.result().map_or(&[][..], |result| result.obligations()) {
            // Evaluation is deterministic, so what read nothing of this resource holds for others too.
            [] => verdict.uniform = !attributes.has_read_resource(),
            obligations => {
                if let Err(reason) = self.meet(obligations, question, verdict.is_permit()) {
                    return verdict.overruled(reason);
                }
            }
        }
        verdict
    }

    /// Runs `evaluate` on the request and finder that suit `pdp`.
    fn run<T>(
        &self,
        pdp: &Pdp,
        attributes: &Attributes<'_>,
        finder: &dyn AttributeFinder,
        evaluate: impl FnOnce(&Request, &dyn AttributeFinder) -> T,
    ) -> Result<T, FinderError> {
        if !pdp.reads_whole_request() {
            return Ok(evaluate(&self.empty, finder));
        }
        let request = attributes.to_request()?;
        Ok(evaluate(&request, &OnlyFor { request: &request, attributes: finder }))
    }

    /// No handler of a Permit runs unless all its obligations have one.
    fn meet(
        &self,
        obligations: &[Obligation],
        question: &Question<'_>,
        permit: bool,
    ) -> Result<(), String> {
        let unhandled =
            obligations.iter().find(|obligation| !self.handlers.contains_key(obligation.id()));
        if let Some(obligation) = unhandled.filter(|_| permit) {
            return Err(format!(
                "the Permit has the obligation {:?}, which nothing handles",
                obligation.id()
            ));
        }
        for obligation in obligations {
            match self.handlers.get(obligation.id()).map(|handler| handler(obligation, question)) {
                Some(Err(cause)) if permit => {
                    return Err(format!(
                        "the obligation {:?} was not met: {cause}",
                        obligation.id()
                    ));
                }
                _ => {}
            }
        }
        Ok(())
    }
}

impl Delegate for XacmlDelegate {
    fn name(&self) -> &str {
        "xacml"
    }

    fn filter_basis(&self) -> Option<Basis> {
        Some(Basis::Policies)
    }

    fn sources(&self) -> Option<&Sources> {
        Some(&self.sources)
    }

    fn decide(&self, question: &Question<'_>, policies: &Policies) -> Verdict {
        self.judge(question, policies, false)
    }

    fn decide_briefly(&self, question: &Question<'_>, policies: &Policies) -> Verdict {
        self.judge(question, policies, true)
    }

    fn explain(
        &self,
        question: &Question<'_>,
        mut verdict: Verdict,
        policies: &Policies,
    ) -> Verdict {
        let attributes = Attributes::new(*question, &self.sources);
        verdict.explanation =
            verdict.policy().and_then(|policy| policy.pdp().ok()).and_then(|pdp| {
                let explain = |request: &Request, finder: &dyn AttributeFinder| {
                    Box::new(pdp.explain(request, Finders::new().attributes(finder)))
                };
                self.run(pdp, &attributes, &Feed::new(policies, question, &attributes), explain)
                    .ok()
            });
        verdict
    }

    fn is_quick(&self, location: &Location<'_>, policies: &Policies) -> bool {
        let pdp = policies.in_effect(location).and_then(|policy| policy.pdp().ok());
        self.handlers.is_empty()
            && pdp.is_none_or(|pdp| !pdp.attributes().any(|key| self.sources.may_wait_for(key)))
    }

    fn reliance(
        &self,
        model: AclModel,
        at: Option<&Location<'_>>,
        policies: &Policies,
    ) -> Reliance {
        let reads_at = |at| policies.in_effect(at).is_some_and(|policy| policy.reads(model));
        let reads = policies.any_reads(model) && at.is_none_or(reads_at);
        if reads { Reliance::Feeds } else { Reliance::None }
    }

    fn knows_role(&self, role: &str, policies: &Policies) -> bool {
        policies.mentioned_roles.get_or_init(|| mentions::roles(policies)).contains(role)
    }
}

impl fmt::Debug for XacmlDelegate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("XacmlDelegate").field("sources", &self.sources).finish_non_exhaustive()
    }
}

/// `access-permitted` asks about another request, to which this question's attributes do not belong.
struct OnlyFor<'a> {
    request: &'a Request,
    attributes: &'a dyn AttributeFinder,
}

impl AttributeFinder for OnlyFor<'_> {
    fn find(&self, key: &AttributeKey, request: &Request) -> Result<Cow<'_, [Value]>, FinderError> {
        match std::ptr::eq(request, self.request) {
            true => self.attributes.find(key, request),
            false => {
                Err(FinderError::new(format!("the {key} is not known inside access-permitted")))
            }
        }
    }

    fn name(&self, key: &AttributeKey) -> &str {
        self.attributes.name(key)
    }
}
