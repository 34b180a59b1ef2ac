//! Rules, policies, targets and obligations.

use std::sync::Arc;

use doorward_engine::policy::{
    Child, Combining, Effect, Expression, ObligationExpression, Policy, PolicyKind, Rule, Target,
};
use doorward_engine::{Document, XacmlVersion};

use super::combine::{Evaluation, Member, Truth};
use super::{Obligations, Reducer, Scope, describe};
use crate::combining::{self, combine, side};
use crate::filter::Condition;

/// The one directive that a filter follows. It stands for every obligation of a Permit.
const OBLIGED: (usize, usize) = (side(Effect::Permit), 0);

impl<'a> Reducer<'a> {
    /// Where the PDP permits, and with no obligation that counts against that.
    pub(super) fn permitted(&mut self) -> Condition {
        let members: Vec<_> = self.pdp.roots().iter().map(|root| self.document(root)).collect();
        let root = match self.pdp.root_algorithm() {
            Some(algorithm) => self.combine(algorithm.definition(PolicyKind::PolicySet), &members),
            None => members.into_iter().next().unwrap_or_else(Member::absent).evaluation,
        };
        self.conditions.origin = None;
        let obliged = root.directives.get(&OBLIGED).copied().unwrap_or(Condition::FALSE);
        self.conditions.all([root.effects[side(Effect::Permit)].certain, !obliged])
    }

    fn combine(&mut self, definition: Combining, members: &[Member]) -> Evaluation {
        combine(self.conditions, definition, &members.iter().collect::<Vec<_>>())
    }

    fn document(&mut self, document: &'a Arc<Document>) -> Member {
        if let Some(known) = self.documents.get(&Arc::as_ptr(document)) {
            return known.clone();
        }
        let outer = std::mem::replace(&mut self.normalizes, document.version() == XacmlVersion::V3);
        let member = self.policy(document, document.root());
        self.normalizes = outer;
        self.documents.insert(Arc::as_ptr(document), member.clone());
        member
    }

    fn policy(&mut self, document: &'a Document, policy: &'a Policy) -> Member {
        let element: Arc<str> = describe(policy, None).into();
        let mut scope = Scope {
            document,
            element: element.clone(),
            definitions: policy.variables.iter().map(|it| (it.id.as_str(), it)).collect(),
            variables: Default::default(),
        };
        let target = self.target(&mut scope, &policy.target);
        if target.possible == Condition::FALSE {
            return Member::absent();
        }
        let mut members = Vec::with_capacity(policy.children.len());
        for child in &policy.children {
            // Describing a rule copies the policy's id.
            if !self.conditions.charge(1 + policy.id.len() / 64) {
                break;
            }
            members.push(match child {
                Child::Rule(rule) => {
                    scope.element = describe(policy, Some(&rule.id)).into();
                    self.rule(&mut scope, rule)
                }
                Child::Policy(policy) => self.policy(document, policy),
                Child::Reference(reference) => match self.pdp.resolve(reference) {
                    Some(found) => self.document(found),
                    None => Member {
                        target: Truth::INDETERMINATE,
                        evaluation: Evaluation::INDETERMINATE,
                    },
                },
            });
        }
        scope.element = element;
        let inside = self.combine(policy.algorithm.definition(policy.kind), &members);
        let inside = self.conclude(&mut scope, inside, &policy.obligations, &policy.advice);
        let tables = document.version().target_tables();
        Member { target, evaluation: inside.under(self.conditions, tables, target) }
    }

    fn rule(&mut self, scope: &mut Scope<'a>, rule: &'a Rule) -> Member {
        let target = self.target(scope, &rule.target);
        if target.possible == Condition::FALSE {
            return Member::absent();
        }
        let condition = rule.condition.as_ref().map_or(!Truth::FALSE, |condition| {
            let condition = self.expression(scope, condition);
            self.truth(&condition)
        });
        let own = Evaluation::of_rule(self.conditions, rule.effect, target, condition);
        Member { target, evaluation: self.conclude(scope, own, &rule.obligations, &rule.advice) }
    }

    fn target(&mut self, scope: &mut Scope<'a>, target: &'a Target) -> Truth {
        let mut sections = Vec::new();
        for any_of in &target.any_of {
            let mut alternatives = Vec::new();
            for all_of in &any_of.all_of {
                if !self.conditions.charge(1) {
                    break;
                }
                let matches: Vec<_> =
                    all_of.matches.iter().map(|it| self.matching(scope, it)).collect();
                alternatives.push(Truth::all(self.conditions, &matches));
            }
            sections.push(Truth::any(self.conditions, &alternatives));
        }
        combining::target(self.conditions, scope.document.version().target_tables(), &sections)
    }

    /// An obligation or advice whose arguments are Indeterminate makes its decision so.
    fn conclude(
        &mut self,
        scope: &mut Scope<'a>,
        mut evaluation: Evaluation,
        obligations: &'a [ObligationExpression],
        advice: &'a [ObligationExpression],
    ) -> Evaluation {
        for directive in obligations.iter().chain(advice) {
            let effect = &mut evaluation.effects[side(directive.effect)];
            for assignment in &directive.assignments {
                if !matches!(assignment.expression, Expression::Literal(_)) {
                    let defined = self.expression(scope, &assignment.expression).defined;
                    effect.certain = self.conditions.all([effect.certain, defined]);
                }
            }
        }
        if self.obligations == Obligations::Deny
            && obligations.iter().any(|obligation| obligation.effect == Effect::Permit)
        {
            evaluation.directives.insert(OBLIGED, Condition::TRUE);
        }
        if let Some(obliged) = evaluation.directives.get_mut(&OBLIGED) {
            let permits = evaluation.effects[side(Effect::Permit)].certain;
            *obliged = self.conditions.all([permits, *obliged]);
        }
        evaluation
    }
}
