//! Explanations for people: a one-line reason, then the policies and rules that mattered.
//!
//! An [`Account`] owns its text, so it outlives the policies. It displays as a tree, with `{:#}` in
//! a terminal's colours, and it serializes. Its size does not grow with the number of policies.

mod fold;
mod reason;
mod text;

use doorward_engine::explain::Explanation;
use doorward_engine::{Decision, DecisionResult, Obligation, Pdp, Response};
use serde::{Serialize, Serializer};

pub(crate) use self::reason::untraced as reason_without_trace;
use crate::text::{counted, literal, printable};

pub(crate) fn as_word<S: Serializer>(decision: &Decision, to: S) -> Result<S::Ok, S::Error> {
    to.serialize_str(decision.as_str())
}

/// How one decision came about.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Account {
    /// The decision.
    #[serde(serialize_with = "as_word")]
    pub decision: Decision,
    /// Why, on one line that does not repeat the decision.
    pub reason: String,
    /// Which resource it is about, if the request asked for several decisions.
    pub resource: Option<String>,
    /// The obligations, each as `id(argument = value, …)`.
    pub obligations: Vec<String>,
    /// The advice, in the same form.
    pub advice: Vec<String>,
    /// The root policy, unless no policy was evaluated or there were too many to record.
    pub tree: Option<Branch>,
    /// The attributes that the tree's tests read.
    pub attributes: Vec<Attribute>,
}

/// A rule, policy or policy set in an [`Account`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Branch {
    /// `rule`, `policy`, `policy set`, `reference` (a broken one) or `root policies`.
    pub kind: &'static str,
    /// Its id.
    pub id: String,
    /// The file that holds it.
    pub file: Option<String>,
    /// The line on which it starts.
    pub line: Option<usize>,
    /// What it gave.
    #[serde(serialize_with = "as_word")]
    pub decision: Decision,
    /// Whether it lies on the way from the root to what gave the decision.
    pub decisive: bool,
    /// A policy's combining algorithm.
    pub algorithm: Option<String>,
    /// Why it is Indeterminate, where that starts here.
    pub error: Option<String>,
    /// The matches that settled its target; none if that is empty.
    pub target: Vec<Test>,
    /// The expressions that settled a rule's condition.
    pub condition: Vec<Test>,
    /// The value of that condition, which under a `not` is not theirs.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub condition_value: Option<bool>,
    /// The children worth showing, in document order.
    pub children: Vec<Branch>,
    /// The other children, counted: such as `9999 policies do not match on resource-id`.
    pub folded: Vec<String>,
}

/// A match or a boolean expression.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Test {
    /// It in a short notation, such as `string-equal("read", action-id)`.
    pub summary: String,
    /// Its value; none for Indeterminate.
    pub value: Option<bool>,
    /// Its line in the branch's file.
    pub line: Option<usize>,
    /// What it read, as positions in [`Account::attributes`].
    pub attributes: Vec<usize>,
}

/// An attribute that the decision read.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Attribute {
    /// Such as `subject attribute urn:example:role (string)`.
    pub name: String,
    /// Its first values, quoted unless they are numbers or booleans.
    pub values: Vec<String>,
    /// How many further values it has.
    pub more: usize,
    /// Why it could not be had.
    pub error: Option<String>,
    /// `request`, `content`, `clock`, or a finder's name.
    pub source: String,
}

pub(crate) fn describe(obligation: &Obligation) -> String {
    let arguments = obligation.assignments().iter();
    let arguments: Vec<_> =
        arguments.map(|each| format!("{} = {}", each.id, literal(each.value.value()))).collect();
    printable(&match arguments.as_slice() {
        [] => obligation.id().to_owned(),
        _ => format!("{}({})", obligation.id(), arguments.join(", ")),
    })
}

impl Account {
    /// Folds an explanation that `pdp` gave.
    pub fn new(pdp: &Pdp, explanation: &Explanation) -> Self {
        let mut account = Self::untraced(&explanation.result, reason::of(pdp, explanation));
        (account.tree, account.attributes) = fold::tree(pdp, explanation);
        account
    }

    /// The accounts of all that [`Pdp::explain_each`] gave: one for each explanation, then one for
    /// each result that they do not account for, such as that of a malformed request.
    pub fn of_response(pdp: &Pdp, response: &Response, explanations: &[Explanation]) -> Vec<Self> {
        let results = response.results();
        let mut accounts: Vec<_> = explanations.iter().map(|each| Self::new(pdp, each)).collect();
        if let ([only], [result]) = (accounts.as_mut_slice(), results) {
            only.resource = result.resource_id().map(printable);
        }
        let mut explained = explanations.iter().map(|each| &each.result).peekable();
        let mut others = results.iter().filter(|result| {
            let is_it = |each: &&DecisionResult| {
                (each.decision(), each.status(), each.decided_by())
                    == (result.decision(), result.status(), result.decided_by())
            };
            explained.next_if(is_it).is_none()
        });
        let is_whole = results.len() == 1 && explanations.len() > 1;
        for result in others.by_ref().take(doorward_engine::limits::EXPLANATIONS) {
            let reason = match result.status() {
                None if is_whole => "the individual decisions combine to this".to_owned(),
                _ => reason::untraced(pdp, result),
            };
            accounts.push(Self::untraced(result, reason));
        }
        if let (more @ 1.., Some(last)) = (others.count(), accounts.last_mut()) {
            let more = counted(more, "further decision is", "further decisions are");
            last.reason.push_str(&format!("; {more} not explained"));
        }
        accounts
    }

    fn untraced(result: &DecisionResult, reason: String) -> Self {
        Self {
            decision: result.decision(),
            reason,
            resource: result.resource_id().map(printable),
            obligations: result.obligations().iter().map(describe).collect(),
            advice: result.advice().iter().map(describe).collect(),
            tree: None,
            attributes: Vec::new(),
        }
    }
}
