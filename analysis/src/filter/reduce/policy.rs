//! Rules, policies, targets and obligations.

use std::sync::Arc;

use doorward_engine::policy::{
    Child, Effect, Expression, ObligationExpression, Policy, PolicyKind, Rule, Target,
};
use doorward_engine::{Document, XacmlVersion};

use super::combine::{Member, Truth, Verdict, combine};
use super::{Obligations, Reducer, Scope, describe};
use crate::filter::Condition;

const BROKEN_REFERENCE: Member = Member {
    target: Truth::INDETERMINATE,
    verdict: Verdict::new(Effect::Permit, Truth::INDETERMINATE, Truth::INDETERMINATE),
};

impl<'a> Reducer<'a> {
    pub(super) fn roots(&mut self) -> Verdict {
        let members: Vec<_> = self.pdp.roots().iter().map(|root| self.document(root)).collect();
        match self.pdp.root_algorithm() {
            Some(algorithm) => combine(self.conditions, algorithm, PolicyKind::PolicySet, &members),
            None => members.first().map_or(Verdict::NOT_APPLICABLE, |only| only.verdict),
        }
    }

    fn document(&mut self, document: &'a Arc<Document>) -> Member {
        if let Some(known) = self.documents.get(&Arc::as_ptr(document)) {
            return *known;
        }
        let outer = std::mem::replace(&mut self.normalizes, document.version() == XacmlVersion::V3);
        let member = self.policy(document, document.root());
        self.normalizes = outer;
        self.documents.insert(Arc::as_ptr(document), member);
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
            return Member { target, verdict: Verdict::NOT_APPLICABLE };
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
                Child::Reference(reference) => self
                    .pdp
                    .resolve(reference)
                    .map_or(BROKEN_REFERENCE, |found| self.document(found)),
            });
        }
        scope.element = element;
        let inside = combine(self.conditions, policy.algorithm, policy.kind, &members);
        let inside = self.conclude(&mut scope, inside, &policy.obligations, &policy.advice);
        Member { target, verdict: self.under(target, inside, document.version()) }
    }

    /// The verdict of a policy whose children give `inside`.
    fn under(&mut self, target: Truth, inside: Verdict, version: XacmlVersion) -> Verdict {
        // Before 3.0 the children are not asked what an Indeterminate policy could have given.
        let (gate, doubted) = match version {
            XacmlVersion::V3 => (target, Condition::FALSE),
            _ => (Truth::exactly(target.certain), target.indeterminate(self.conditions)),
        };
        let verdict = Verdict {
            permit: Truth::all(self.conditions, &[gate, inside.permit]),
            deny: Truth::all(self.conditions, &[gate, inside.deny]),
            obliged: self.conditions.all([gate.certain, inside.obliged]),
        };
        verdict.or_indeterminate(self.conditions, doubted)
    }

    fn rule(&mut self, scope: &mut Scope<'a>, rule: &'a Rule) -> Member {
        let target = self.target(scope, &rule.target);
        if target.possible == Condition::FALSE {
            return Member { target, verdict: Verdict::NOT_APPLICABLE };
        }
        let mut applies = target;
        if let Some(condition) = &rule.condition {
            let condition = self.expression(scope, condition);
            let condition = self.truth(&condition);
            let doubted = target.indeterminate(self.conditions);
            applies = Truth::all(self.conditions, &[target, condition]);
            applies.possible = self.conditions.any([applies.possible, doubted]);
        }
        let verdict = Verdict::new(rule.effect, applies, Truth::FALSE);
        Member { target, verdict: self.conclude(scope, verdict, &rule.obligations, &rule.advice) }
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
        let mut truth = Truth::all(self.conditions, &sections);
        if scope.document.version() < XacmlVersion::V3 {
            // Here an Indeterminate section outweighs one that does not match.
            let doubts: Vec<_> =
                sections.iter().map(|it| it.indeterminate(self.conditions)).collect();
            truth.possible = self.conditions.any(doubts.into_iter().chain([truth.certain]));
        }
        truth
    }

    /// An obligation or advice whose arguments are Indeterminate makes its decision so.
    fn conclude(
        &mut self,
        scope: &mut Scope<'a>,
        mut verdict: Verdict,
        obligations: &'a [ObligationExpression],
        advice: &'a [ObligationExpression],
    ) -> Verdict {
        for directive in obligations.iter().chain(advice) {
            let side = match directive.effect {
                Effect::Permit => &mut verdict.permit,
                Effect::Deny => &mut verdict.deny,
            };
            for assignment in &directive.assignments {
                if !matches!(assignment.expression, Expression::Literal(_)) {
                    let defined = self.expression(scope, &assignment.expression).defined;
                    side.certain = self.conditions.all([side.certain, defined]);
                }
            }
        }
        let obliges = self.obligations == Obligations::Deny
            && obligations.iter().any(|obligation| obligation.effect == Effect::Permit);
        let obliged = if obliges { Condition::TRUE } else { verdict.obliged };
        verdict.obliged = self.conditions.all([verdict.permit.certain, obliged]);
        verdict
    }
}
