//! Answers XACML requests by a tree: each resource under its own policy, roles and properties.

mod asked;

use std::sync::Arc;
use std::time::SystemTime;

use doorward_engine::{
    AttributeFinder, AttributeKey, Budget, Category, Decision, DecisionResult, Element, Finders,
    Pdp, Request, Response, Status, StatusCode, ids as xacml,
};
use doorward_finders::{Action, Allowance, Attributes, Hierarchy, Part, Question, Sources, ids};
use doorward_repository::{Endpoint, Tree};

use self::asked::{Asked, Supply, one};
use crate::authority::{Authority, Feed, is_read};

/// A result, with the rule or policy that gave it.
type Decided<'a> = (DecisionResult, Option<Element<'a>>);

/// A tree as a policy decision point. Whoever sends it a request vouches for the attributes in it.
///
/// `resource-id` is a path or an `info:fedora/...` IRI; `subject-id` and
/// `fcrepo-xacml:subject-group` are the principals. Under the `xacml` delegate the tree supplies
/// whatever the request leaves out, and obligations are returned instead of met. Under any other,
/// the answer is that delegate's Permit or Deny.
#[derive(Clone, Copy)]
pub struct DecisionPoint<'a> {
    authority: &'a Authority,
    tree: &'a dyn Tree,
    budget: &'a Budget,
    first: Option<&'a dyn AttributeFinder>,
    request_only: bool,
    allowance: Option<&'a Arc<Allowance>>,
    now: SystemTime,
}

impl<'a> DecisionPoint<'a> {
    /// Decides by `authority`, whose policies come from `tree`, drawing on `budget`.
    pub fn new(authority: &'a Authority, tree: &'a dyn Tree, budget: &'a Budget) -> Self {
        let now = SystemTime::now();
        Self { authority, tree, budget, first: None, request_only: false, allowance: None, now }
    }

    /// Also bounds what the budget does not see, such as queries and other delegates. Once `allowance`
    /// is exceeded, the budget is spent and every further decision is Indeterminate.
    #[must_use]
    pub fn within(self, allowance: &'a Arc<Allowance>) -> Self {
        Self { allowance: Some(allowance), ..self }
    }

    /// Asks `finder` for an attribute before the tree is asked.
    #[must_use]
    pub fn asking_first(self, finder: &'a dyn AttributeFinder) -> Self {
        Self { first: Some(finder), ..self }
    }

    /// Lets the tree choose each resource's policy, but supply no attribute.
    #[must_use]
    pub fn request_only(self) -> Self {
        Self { request_only: true, ..self }
    }

    /// One result for each decision that `request` asks for. Each is shown to `observe`, with its
    /// individual request and the rule or policy that gave it.
    pub fn evaluate(
        &self,
        request: &Request,
        mut observe: impl FnMut(&Request, &DecisionResult, Option<Element<'a>>),
    ) -> Response {
        request.answer_each(&Hierarchy::new(self.tree), self.budget, |individual| {
            let (result, by) = settled(self.individual(individual), individual);
            observe(individual, &result, by);
            result
        })
    }

    fn individual(&self, request: &Request) -> Result<Decided<'a>, Status> {
        self.afforded(request, |asked| self.answer(asked, request))
    }

    /// What `decide` makes of `request`, unless the allowance ends before it or cuts its work short.
    fn afforded(
        &self,
        request: &Request,
        decide: impl FnOnce(Asked) -> Result<Decided<'a>, Status>,
    ) -> Result<Decided<'a>, Status> {
        let mut asked = Asked::read(request)?;
        let Some(allowance) = self.allowance else { return decide(asked) };
        asked.caller = asked.caller.within(Arc::clone(allowance));
        let paid = self.authority.inquiry(self.tree, &asked.caller).visit(1);
        let decided = paid.map(|()| decide(asked)).and_then(|it| allowance.status().map(|()| it));
        decided.unwrap_or_else(|exceeded| {
            self.budget.spend(u64::MAX);
            Err(failure(exceeded))
        })
    }

    fn answer(&self, asked: Asked, request: &Request) -> Result<Decided<'a>, Status> {
        match self.authority.delegate().sources() {
            None if self.request_only => {
                Err(failure("the delegate cannot decide by a request alone"))
            }
            None => Ok((self.by_delegate(&asked, request)?.answering(request), None)),
            Some(sources) if asked.action == Some(Action::Remove) && asked.scope.is_none() => {
                self.removal(&asked, request, sources)
            }
            Some(sources) => self.by_policy(&asked, request, sources),
        }
    }

    /// `remove` without a scope has one result, which permits only if every descendant does.
    fn removal(
        &self,
        asked: &Asked,
        request: &Request,
        sources: &Sources,
    ) -> Result<Decided<'a>, Status> {
        let whole = request
            .hiding(|category, id| *category == Category::Resource && id == xacml::RESOURCE_ID)
            .with(Category::Resource, xacml::RESOURCE_ID, asked.address.path.as_str())
            .with(Category::Resource, xacml::SCOPE, "EntireHierarchy");
        let (mut top, mut refusal) = (None, None);
        let response = whole.answer_each(&Hierarchy::new(self.tree), self.budget, |each| {
            if refusal.is_some() {
                return DecisionResult::bare(Decision::Deny);
            }
            let decided = self.afforded(each, |asked| {
                self.by_policy(&Asked { scope: None, ..asked }, each, sources)
            });
            let (result, by) = settled(decided, each);
            top.get_or_insert(by);
            if result.decision() != Decision::Permit {
                refusal = Some((result.clone().answering(request), by));
            }
            result
        });
        Ok(match refusal {
            Some(refusal) => refusal,
            None => (only(&response)?, top.flatten()),
        })
    }

    fn by_policy(
        &self,
        asked: &Asked,
        request: &Request,
        sources: &Sources,
    ) -> Result<Decided<'a>, Status> {
        let location = self.tree.locate(&asked.address.path).map_err(failure)?;
        let policy = self.authority.policies().in_effect(&location);
        let policy = policy.ok_or_else(|| failure("the policy in effect is not loaded"))?;
        let pdp: &'a Pdp = policy.pdp().map_err(|fault| {
            failure(format_args!("the policy {} cannot be used: {fault}", policy.path()))
        })?;
        // An action of the caller's own touches the part that reading does.
        let action = asked.action.unwrap_or(Action::Read);
        let mut question = Question::as_of(self.now, self.tree, &asked.caller, action, &location);
        if asked.address.endpoint.is_some() {
            question.part = Part::Properties;
        }
        let attributes = Attributes::new(question, sources);
        let mut plain = asked.plain(request);
        let only_of = self.request_only.then_some(request);
        if pdp.reads_whole_request() {
            fill(&mut plain, &attributes.to_request().map_err(failure)?, only_of);
        }
        let feed = Feed::new(self.authority.policies(), &question, &attributes);
        let finder =
            Supply { asked, request: &plain, only_of, first: self.first, attributes: &feed };
        let mut by = None;
        let finders = Finders::new().attributes(&finder);
        let response = pdp.evaluate_within(&plain, finders, self.budget, |_, result| {
            by = result.decided_by().and_then(|id| pdp.element(id));
        });
        let result = only(&response)?;
        if result.decision() == Decision::Permit && location.is_projected() && !is_read(action) {
            return Ok((DecisionResult::bare(Decision::Deny).answering(request), None));
        }
        Ok((result, by))
    }

    fn by_delegate(&self, asked: &Asked, request: &Request) -> Result<DecisionResult, Status> {
        let action = asked.action.map_or_else(|| asked.action_name.parse(), Ok).map_err(failure)?;
        let mut address = asked.address.clone();
        if one(request, Category::Resource, ids::RESOURCE_PART)?.as_deref() == Some("properties") {
            address.endpoint.get_or_insert(Endpoint::Metadata);
        }
        let verdict = if action == Action::Remove && asked.scope.is_some() {
            // The scope gives each descendant a result of its own.
            let location = self.tree.locate(&address.path).map_err(failure)?;
            if location.is_projected() {
                return Ok(DecisionResult::bare(Decision::Deny));
            }
            let inquiry = self.authority.inquiry(self.tree, &asked.caller);
            inquiry.one(action, Part::Properties, &location)
        } else {
            self.authority.decide(self.tree, &asked.caller, action, address)
        };
        let decision = if verdict.is_permit() { Decision::Permit } else { Decision::Deny };
        Ok(DecisionResult::bare(decision))
    }
}

fn failure(cause: impl std::fmt::Display) -> Status {
    Status::new(StatusCode::ProcessingError, cause.to_string())
}

fn settled<'a>(decided: Result<Decided<'a>, Status>, request: &Request) -> Decided<'a> {
    decided
        .unwrap_or_else(|status| (DecisionResult::indeterminate(status).answering(request), None))
}

fn only(response: &Response) -> Result<DecisionResult, Status> {
    match response.results() {
        [result] => Ok(result.clone()),
        _ => Err(failure("one resource has several results")),
    }
}

/// Selectors read the request itself, so it gets those of the tree's attributes that it lacks.
fn fill(request: &mut Request, known: &Request, only_of: Option<&Request>) {
    let lacks = |key: &_| !has(request, key) && only_of.is_none_or(|asked| has(asked, key));
    let lacking: Vec<_> = known.attributes().filter(|(key, _)| lacks(key)).collect();
    for (key, value) in lacking {
        request.add(key.category, &key.id, value.clone());
    }
}

fn has(request: &Request, key: &AttributeKey) -> bool {
    request.values(&key.category, &key.id).next().is_some()
}
