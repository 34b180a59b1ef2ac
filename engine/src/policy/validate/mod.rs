//! Holds a policy that was built to what the XML reader accepts, and leaves it as that reader would.
//!
//! Each `depth` is that of the element which the part would be in XML, with the root at 1. So a
//! built policy can be written as XML, and takes no more stack than one that was read.

mod expression;
mod text;

use std::sync::Arc;

use foldhash::HashSet;

use super::{
    AnyOf, Child, CombiningAlgorithm, Expression, ObligationExpression, Policy, PolicyKind,
    Reference, Rule, Target,
};
use crate::value::{Namespaces, collapse, trim};
use crate::{
    AttributeKey, PolicyError, PolicyErrorKind, PolicyErrors, Source, Span, Text, XacmlVersion,
    limits, xml,
};

/// The sections of a target before XACML 3.0, in their order.
const SECTIONS: [&str; 4] = ["Subject", "Resource", "Action", "Environment"];

pub(super) fn root(
    source: &Source,
    version: XacmlVersion,
    mut root: Policy,
) -> Result<Policy, PolicyErrors> {
    let mut validator = Validator {
        source,
        version,
        errors: Vec::new(),
        keys: HashSet::default(),
        namespaces: None,
    };
    if source.text().len() > limits::POLICY_BYTES {
        validator.errors.push(PolicyError::too_large(source.clone()));
    }
    validator.policy(&mut root, 1);
    validator.errors.sort_by_key(|error| error.location().span());
    match PolicyErrors::check(validator.errors) {
        Ok(()) => Ok(root),
        Err(errors) => {
            let identifier = root.identifier();
            dismantle(root);
            Err(errors.of_policy(Some(identifier)))
        }
    }
}

/// Drops a policy without recursion, since one that is refused may be of any depth.
fn dismantle(root: Policy) {
    let (mut children, mut expressions) = (vec![Child::Policy(root)], Vec::new());
    while let Some(child) = children.pop() {
        let (target, directives) = match child {
            Child::Policy(policy) => {
                children.extend(policy.children);
                expressions.extend(policy.variables.into_iter().map(|each| each.expression));
                (policy.target, [policy.obligations, policy.advice])
            }
            Child::Rule(rule) => {
                expressions.extend(rule.condition.map(|condition| *condition));
                (rule.target, [rule.obligations, rule.advice])
            }
            Child::Reference(_) => continue,
        };
        let all_ofs = target.any_of.into_iter().flat_map(|any_of| any_of.all_of);
        expressions.extend(all_ofs.flat_map(|all_of| all_of.matches).map(|each| each.attribute));
        let assignments = directives.into_iter().flatten().flat_map(|each| each.assignments);
        expressions.extend(assignments.map(|each| each.expression));
    }
    while let Some(expression) = expressions.pop() {
        if let Expression::Apply(apply) = expression {
            expressions.extend(apply.arguments);
        }
    }
}

struct Validator<'s> {
    source: &'s Source,
    version: XacmlVersion,
    errors: Vec<PolicyError>,
    /// Those that passed. Equal keys are stored once, as the reader stores them.
    keys: HashSet<Arc<AttributeKey>>,
    /// The last ones that were checked, which many XPaths share.
    namespaces: Option<Namespaces>,
}

impl Validator<'_> {
    fn is_v3(&self) -> bool {
        self.version >= XacmlVersion::V3
    }

    /// What shows an error cuts its span out of the text, so one that cannot be cut is replaced.
    #[cold]
    fn report(&mut self, kind: PolicyErrorKind, span: Span, message: impl Into<String>) {
        if self.errors.len() < limits::ERRORS {
            let span = if self.is_in_source(span) { span } else { Span::default() };
            self.errors.push(PolicyError::new(kind, message, self.source.locate(span)));
        }
    }

    fn error(&mut self, span: Span, message: impl Into<String>) {
        self.report(PolicyErrorKind::Syntax, span, message);
    }

    fn needs_v3(&mut self, span: Span, what: &str) {
        if !self.is_v3() {
            self.error(span, format!("{what} needs XACML 3.0"));
        }
    }

    fn is_in_source(&self, span: Span) -> bool {
        self.source.text().get(span.range()).is_some()
    }

    fn span(&mut self, span: Span) {
        if !self.is_in_source(span) {
            self.error(span, format!("the bytes {:?} are not a part of the text", span.range()));
        }
    }

    /// Whether an element may be at `depth`.
    fn element(&mut self, span: Span, depth: usize) -> bool {
        self.span(span);
        let fits = depth <= xml::MAX_DEPTH;
        if !fits {
            let message = format!("as XML, this is nested more than {} deep", xml::MAX_DEPTH);
            self.report(PolicyErrorKind::Limit, span, message);
        }
        fits
    }

    fn description(&mut self, description: &mut Option<Text>, span: Span) {
        if let Some(text) = description {
            self.characters(text, span);
            *text = trim(text).into();
        }
    }

    fn policy(&mut self, policy: &mut Policy, depth: usize) {
        let (kind, span) = (policy.kind, policy.span);
        // In XML it holds a `Target`, if only an empty one.
        if !self.element(span, depth + 1) {
            return;
        }
        self.characters(&policy.id, span);
        policy.id = collapse(&policy.id);
        self.name(&policy.version.to_string(), span);
        self.description(&mut policy.description, span);
        if !CombiningAlgorithm::identifiers(kind).any(|(_, known)| known == policy.algorithm) {
            let message =
                format!("`{}` is not a combining algorithm for a {kind}", policy.algorithm);
            self.report(PolicyErrorKind::Type, span, message);
        }
        self.target(&mut policy.target, depth + 1);
        for variable in &mut policy.variables {
            if kind == PolicyKind::PolicySet {
                self.error(variable.span, "a `PolicySet` cannot define a variable");
            }
            self.span(variable.span);
            self.characters(&variable.id, variable.span);
            self.expression(&mut variable.expression, depth + 2);
        }
        for child in &mut policy.children {
            match (kind, matches!(child, Child::Rule(_))) {
                (PolicyKind::Policy, false) => {
                    self.error(child.span(), "a `Policy` holds only rules")
                }
                (PolicyKind::PolicySet, true) => {
                    self.error(child.span(), "a `PolicySet` cannot hold a rule")
                }
                _ => {}
            }
            match child {
                Child::Rule(rule) => self.rule(rule, depth + 1),
                Child::Policy(policy) => self.policy(policy, depth + 1),
                Child::Reference(reference) => self.reference(reference),
            }
        }
        policy.advice.iter().for_each(|advice| self.needs_v3(advice.span, "advice"));
        for directive in policy.obligations.iter_mut().chain(&mut policy.advice) {
            self.directive(directive, depth + 2);
        }
    }

    fn rule(&mut self, rule: &mut Rule, depth: usize) {
        self.element(rule.span, depth + usize::from(rule.description.is_some()));
        self.characters(&rule.id, rule.span);
        self.description(&mut rule.description, rule.span);
        self.target(&mut rule.target, depth + 1);
        if let Some(condition) = &mut rule.condition {
            self.expression(condition, depth + 2);
        }
        for directive in rule.obligations.iter_mut().chain(&mut rule.advice) {
            self.needs_v3(directive.span, "an obligation or advice on a rule");
            self.directive(directive, depth + 2);
        }
    }

    fn reference(&mut self, reference: &mut Reference) {
        let Reference { id, version, earliest_version, latest_version, span, .. } = reference;
        self.span(*span);
        self.characters(id, *span);
        *id = collapse(id);
        for pattern in [version, earliest_version, latest_version].into_iter().flatten() {
            self.name(&pattern.to_string(), *span);
        }
    }

    /// The compiler takes an empty `AnyOf` or `AllOf` as absent, which would widen a Permit.
    fn target(&mut self, target: &mut Target, depth: usize) {
        let mut sections = &SECTIONS[..];
        for any_of in &mut target.any_of {
            self.span(any_of.span);
            if any_of.all_of.is_empty() {
                self.error(any_of.span, "an `AnyOf` needs an `AllOf`");
            }
            for all_of in &mut any_of.all_of {
                if all_of.matches.is_empty() {
                    self.error(any_of.span, "an `AllOf` needs a `Match`");
                }
                all_of.matches.iter_mut().for_each(|test| self.test(test, depth + 3));
            }
            if !self.is_v3() {
                self.section(any_of, &mut sections);
            }
        }
    }

    /// Takes the first of the sections `left` that can hold `any_of`, with those before it.
    fn section(&mut self, any_of: &AnyOf, left: &mut &[&str]) {
        let holds = |section: &&str| {
            let mut tests = any_of.all_of.iter().flat_map(|all_of| &all_of.matches);
            tests.all(|test| match &test.attribute {
                Expression::Designator(named) => named.key.category.element() == *section,
                _ => true,
            })
        };
        match left.iter().position(holds) {
            Some(at) => *left = &left[at + 1..],
            None => self.error(
                any_of.span,
                "before XACML 3.0, a target has at most one part each for the subjects, the \
                 resource, the action and the environment, in this order",
            ),
        }
    }

    fn directive(&mut self, directive: &mut ObligationExpression, depth: usize) {
        self.element(directive.span, depth);
        self.uri(&mut directive.id, directive.span);
        for assignment in &mut directive.assignments {
            let span = assignment.expression.span();
            self.uri(&mut assignment.id, span);
            assignment.category.iter_mut().for_each(|category| self.category(category, span));
            assignment.issuer.iter().for_each(|issuer| self.name(issuer, span));
            if assignment.category.is_some() || assignment.issuer.is_some() {
                self.needs_v3(span, "an assignment with a category or an issuer");
            }
            if !matches!(assignment.expression, Expression::Literal(_)) {
                self.needs_v3(span, "an assignment of anything but a constant");
            }
            // Before 3.0, the assignment's own element holds the value.
            self.expression(&mut assignment.expression, depth + 1 + usize::from(self.is_v3()));
        }
    }
}
