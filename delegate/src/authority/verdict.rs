//! A delegate's answer.

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use doorward_engine::explain::Explanation;
use doorward_engine::{Decision, DecisionResult, Element, ElementKind, Pdp};
use doorward_finders::{Action, Part, Question};
use doorward_repository::ResourcePath;

use super::Policy;

/// Permit or deny, with the reason.
///
/// It is for operators and audit logs. A denial may be about a descendant that the caller cannot
/// see, and its reason may quote policies, so do not show it to the caller.
#[derive(Clone, Debug)]
#[must_use]
pub struct Verdict {
    permit: bool,
    pub(crate) uniform: bool,
    action: Action,
    part: Part,
    path: ResourcePath,
    /// The reason in words. Without one, the evaluation speaks for itself.
    note: Option<Cow<'static, str>>,
    /// What the reason ends with. It is shared, so that giving a reason allocates nothing.
    cited: Option<Arc<str>>,
    /// What was asked for, if that was a privilege rather than the action.
    privilege: Option<Box<str>>,
    trace: Box<[String]>,
    evaluation: Option<(Arc<Policy>, DecisionResult)>,
    pub(crate) explanation: Option<Box<Explanation>>,
}

impl Verdict {
    /// Permits what `question` asks.
    pub fn permit(question: &Question<'_>, reason: impl Into<Cow<'static, str>>) -> Self {
        Self::new(question, true, Some(reason.into()))
    }

    /// Denies what `question` asks.
    pub fn deny(question: &Question<'_>, reason: impl Into<Cow<'static, str>>) -> Self {
        Self::new(question, false, Some(reason.into()))
    }

    /// Promises the same answer for every resource that has the same effective roles and policy and
    /// no ACL of its own, so that deleting a subtree need not ask about each.
    pub fn uniform(mut self) -> Self {
        self.uniform = true;
        self
    }

    fn new(question: &Question<'_>, permit: bool, note: Option<Cow<'static, str>>) -> Self {
        let Question { action, part, location, .. } = *question;
        Self { permit, part, note, ..Self::denial(action, location.path()) }
    }

    fn denial(action: Action, path: &ResourcePath) -> Self {
        Self {
            permit: false,
            uniform: false,
            action,
            part: Part::Properties,
            path: path.clone(),
            note: None,
            cited: None,
            privilege: None,
            trace: Box::default(),
            evaluation: None,
            explanation: None,
        }
    }

    /// Ends the reason with `text`.
    pub(crate) fn citing(mut self, text: &Arc<str>) -> Self {
        self.cited = Some(Arc::clone(text));
        self
    }

    /// Adds `remark` to the reason.
    pub(crate) fn remarking(self, remark: impl fmt::Display) -> Self {
        Self { note: Some(format!("{}; {remark}", self.reason()).into()), cited: None, ..self }
    }

    pub(crate) fn traced(self, lines: impl Into<Box<[String]>>) -> Self {
        Self { trace: lines.into(), ..self }
    }

    pub(crate) fn about_privilege(self, name: &str) -> Self {
        Self { privilege: Some(name.into()), ..self }
    }

    pub(crate) fn evaluated(
        question: &Question<'_>,
        policy: &Arc<Policy>,
        result: DecisionResult,
    ) -> Self {
        let permit = result.decision() == Decision::Permit;
        Self { evaluation: Some((Arc::clone(policy), result)), ..Self::new(question, permit, None) }
    }

    /// The denial for a path that could not even be looked up.
    pub(crate) fn failed(action: Action, path: &ResourcePath, cause: impl fmt::Display) -> Self {
        Self { note: Some(cause.to_string().into()), ..Self::denial(action, path) }
    }

    /// Turns it into a denial, keeping the evaluation for the record.
    pub(crate) fn overruled(self, reason: impl Into<Cow<'static, str>>) -> Self {
        Self { permit: false, uniform: false, note: Some(reason.into()), cited: None, ..self }
    }

    pub(crate) fn into_result(self) -> Result<Self, Box<Self>> {
        if self.permit { Ok(self) } else { Err(Box::new(self)) }
    }

    /// Whether the action is allowed.
    pub fn is_permit(&self) -> bool {
        self.permit
    }

    /// `permit` or `deny`.
    pub fn as_str(&self) -> &'static str {
        if self.permit { "permit" } else { "deny" }
    }

    /// The action that was judged.
    pub fn action(&self) -> Action {
        self.action
    }

    /// The name of the action, or of the privilege if one was [asked](crate::Authority::ask) about.
    pub fn right(&self) -> &str {
        self.privilege.as_deref().unwrap_or(self.action.as_str())
    }

    /// The side of the resource that was judged.
    pub fn part(&self) -> Part {
        self.part
    }

    /// The resource that was judged. For a denied `remove`, it is the descendant that stood in the way.
    pub fn path(&self) -> &ResourcePath {
        &self.path
    }

    /// The stored policy that was evaluated, if one was.
    pub fn policy(&self) -> Option<&Policy> {
        self.evaluation.as_ref().map(|(policy, _)| &**policy)
    }

    /// What that policy gave.
    pub fn result(&self) -> Option<&DecisionResult> {
        self.evaluation.as_ref().map(|(_, result)| result)
    }

    /// The id of the policy, or policy set, that gave the Permit or Deny.
    pub fn policy_id(&self) -> Option<&str> {
        self.decided_by().map(|element| element.policy().unwrap_or(element).id())
    }

    /// The id of the rule that gave the Permit or Deny.
    pub fn rule_id(&self) -> Option<&str> {
        self.decided_by()
            .filter(|element| element.kind() == ElementKind::Rule)
            .map(|rule| rule.id())
    }

    /// The evaluation rule by rule, with the PDP that describes its elements. Only
    /// [`Session::explain`](crate::Session::explain) and [`Authority::explain`](crate::Authority::explain) record one.
    /// It is withheld if it would tell another story, as when a source has changed its answer since.
    pub fn explanation(&self) -> Option<(&Pdp, &Explanation)> {
        let (explanation, result) = (self.explanation.as_deref()?, self.result()?);
        let outcome = |it: &DecisionResult| (it.decision(), it.decided_by());
        let agrees = outcome(&explanation.result) == outcome(result);
        agrees.then_some((self.policy()?.pdp().ok()?, explanation))
    }

    /// In an explained verdict, what each WebAC authorization or Oak entry did, as lines of text.
    pub fn trace(&self) -> &[String] {
        &self.trace
    }

    /// Why, in words.
    pub fn reason(&self) -> Cow<'_, str> {
        let (None, Some((policy, result))) = (&self.note, &self.evaluation) else {
            let note = self.note.as_deref().unwrap_or_default();
            return self.cited.as_ref().map_or(note.into(), |end| [note, end].concat().into());
        };
        let root = policy.path();
        Cow::Owned(match (result.status(), self.decided_by()) {
            (Some(status), _) => format!("{root} is Indeterminate: {status}"),
            (None, Some(element)) => format!("{} by {element}, under {root}", result.decision()),
            (None, None) if self.permit => format!("Permit under {root}"),
            (None, None) => format!("no rule under {root} permits it ({})", result.decision()),
        })
    }

    fn decided_by(&self) -> Option<Element<'_>> {
        self.policy()?.pdp().ok()?.element(self.result()?.decided_by()?)
    }
}

/// Such as `remove on /A/Q/R: no rule under /policies/GlobalRolesPolicySet permits it (NotApplicable)`.
impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} on {}: {}", self.right(), self.path, self.reason())
    }
}
