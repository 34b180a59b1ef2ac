//! Partial evaluation: the evaluator's work, on conditions in place of truth values.

mod bag;
mod combine;
mod compared;
mod expression;
mod function;
mod logic;
mod policy;
mod sum;

use std::sync::Arc;

use doorward_engine::policy::{Child, Effect, ObligationExpression, Policy, Variable};
use doorward_engine::{AttributeKey, Document, Pdp, Span, Text, Value};
use foldhash::HashMap;

use self::combine::Member;
use self::expression::Partial;
use super::condition::Level;
use super::error::Origin;
use super::{Column, Condition, Conditions, FilterError};

/// What is known about an attribute before the resource is.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Values {
    /// It is the same for every resource.
    Known(Vec<Value>),
    /// It cannot be had, so whatever needs it is Indeterminate.
    Failed,
    /// The index holds it.
    Stored {
        /// Under which name.
        column: Column,
        /// Where it could not be had.
        failed: Condition,
    },
    /// It can have only certain values.
    Depending {
        /// Each of them, with where the attribute has it.
        values: Vec<(Condition, Value)>,
        /// Where it could not be had.
        failed: Condition,
    },
    /// No filter can know it, for this reason.
    Unknown(&'static str),
}

/// Tells partial evaluation about the attributes that the policies read.
pub trait Attributes {
    /// The answer for a key must not change.
    fn values(&self, key: &AttributeKey, conditions: &mut Conditions) -> Values;
}

/// What to do about a Permit that brings obligations.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Obligations {
    /// Make no filter for policies that can give one, whoever asks.
    Refuse,
    /// Take it as a Permit.
    Ignore,
    /// Take it as a denial, as an enforcement point does that cannot fulfil them.
    Deny,
}

struct Reducer<'a> {
    pdp: &'a Pdp,
    attributes: &'a dyn Attributes,
    conditions: &'a mut Conditions,
    obligations: Obligations,
    /// Whether the document at hand sees text in Normalization Form C.
    normalizes: bool,
    /// By key, and by whether it was normalized.
    fetched: HashMap<(&'a AttributeKey, bool), Partial>,
    /// The columns of the open quantifiers, each with whether it is known to have one value.
    bound: Vec<(Column, Level, bool)>,
    /// By address, since many references can lead to one document.
    documents: HashMap<*const Document, Member>,
    /// Whether each pattern compiles, and if so its translation.
    patterns: HashMap<Text, Option<Text>>,
    /// How many continuations are open.
    nesting: u32,
}

impl Reducer<'_> {
    /// A value as the document at hand sees it.
    fn seen(&self, value: Value) -> Value {
        if self.normalizes { value.normalized() } else { value }
    }
}

/// Where in the policies the reducer is.
struct Scope<'a> {
    document: &'a Document,
    element: Arc<str>,
    definitions: HashMap<&'a str, &'a Variable>,
    variables: HashMap<&'a str, Partial>,
}

impl Scope<'_> {
    fn origin(&self, function: &str, span: Span) -> Option<Arc<Origin>> {
        let (element, location) = (self.element.clone(), self.document.source().locate(span));
        Some(Arc::new(Origin { element, function: function.escape_debug().to_string(), location }))
    }
}

fn describe(policy: &Policy, rule: Option<&str>) -> String {
    let rule = rule.map(|id| format!("rule {} of ", id.escape_debug())).unwrap_or_default();
    format!("{rule}policy {}", policy.id.escape_debug())
}

/// The first obligation in `policy` that goes with a Permit, and the element that has it.
fn permit_obligation(policy: &Policy) -> Option<(String, &ObligationExpression)> {
    fn first(obligations: &[ObligationExpression]) -> Option<&ObligationExpression> {
        obligations.iter().find(|obligation| obligation.effect == Effect::Permit)
    }
    let own = first(&policy.obligations).map(|found| (describe(policy, None), found));
    own.or_else(|| {
        policy.children.iter().find_map(|child| match child {
            Child::Rule(rule) if rule.effect == Effect::Permit => {
                first(&rule.obligations).map(|found| (describe(policy, Some(&rule.id)), found))
            }
            Child::Policy(policy) => permit_obligation(policy),
            _ => None,
        })
    })
}

impl Conditions {
    /// The condition under which `pdp` decides Permit.
    ///
    /// # Errors
    /// If `obligations` refuses the policies.
    pub fn permitted(
        &mut self,
        pdp: &Pdp,
        attributes: &dyn Attributes,
        obligations: Obligations,
    ) -> Result<Condition, FilterError> {
        for document in pdp.documents().iter().filter(|_| obligations == Obligations::Refuse) {
            if let Some((element, found)) = permit_obligation(document.root()) {
                let (id, location) = (found.id.to_string(), document.source().locate(found.span));
                return Err(FilterError::Obligation { element, id, location });
            }
        }
        let mut reducer = Reducer {
            pdp,
            attributes,
            conditions: self,
            obligations,
            normalizes: false,
            fetched: HashMap::default(),
            bound: Vec::new(),
            documents: HashMap::default(),
            patterns: HashMap::default(),
            nesting: 0,
        };
        Ok(reducer.permitted())
    }
}
