//! Policies, rules, references, targets and obligations to nodes.

use std::sync::Arc;

use super::algorithm::Algorithm;
use super::program::{
    Body, Closes, Combiner, Directive, DirectiveBody, Node, NodeId, Step, Test, TestKind,
};
use super::typing::Argument;
use super::{Builder, Unit};
use crate::error::quoted;
use crate::function::{Operation, Type};
use crate::pdp::Origin;
use crate::policy::{
    Child, CombiningAlgorithm, Expression, Match, ObligationExpression, Policy, PolicyKind,
    Reference, Rule, Target,
};
use crate::{
    Document, ElementKind, Location, Obligation, PolicyError, PolicyErrorKind, PolicyErrors, Span,
    Status, Text, XacmlVersion, limits,
};

/// A node's measures with every reference written out.
#[derive(Clone, Copy)]
pub(super) struct Extent {
    height: usize,
    size: u64,
    /// Whether a parent has counted it, so that any further one expands the whole.
    counted: bool,
    /// The part of `size` that is repetition.
    repeated: u64,
}

fn combiner(algorithm: Algorithm, children: &[NodeId]) -> Body {
    let steps = children.iter().map(|&node| Step { node, ..Step::default() }).collect();
    Body::Combiner(Combiner { algorithm, steps, flat: None, index: None })
}

fn too_deep() -> String {
    format!("policies are nested past the limit of {} levels", limits::POLICY_DEPTH)
}

impl Unit<'_> {
    fn origin(&self, kind: ElementKind, id: &Text, span: Span) -> Origin {
        Origin {
            kind,
            id: id.clone(),
            place: Some((self.position, span)),
            parent: None,
            version: Default::default(),
        }
    }

    fn node(&self, target: Box<[Test]>, body: Body, directives: Box<[Directive]>) -> Node {
        Node { target, tables: self.document.version().target_tables(), body, directives }
    }
}

impl Builder<'_> {
    /// The node of a document's root, compiled once however often it is asked for.
    pub(super) fn document(&mut self, document: &Arc<Document>) -> Result<NodeId, PolicyErrors> {
        if let Some(Some(known)) = self.compiled.get(&Arc::as_ptr(document)) {
            return known.clone();
        }
        self.compiled.insert(Arc::as_ptr(document), None);
        let position = self.documents.len() as u32;
        self.documents.push(Arc::clone(document));
        let mut unit = Unit {
            document,
            position,
            errors: Vec::new(),
            variables: Default::default(),
            depth: 0,
        };
        let node = self.policy(&mut unit, document.root());
        unit.errors.sort_by_key(|error| error.location().span());
        let result = PolicyErrors::check(unit.errors).map(|()| node);
        self.compiled.insert(Arc::as_ptr(document), Some(result.clone()));
        result
    }

    /// The policy set that the standard imagines round a PDP's policies (7.13).
    pub(super) fn root(&mut self, combining: CombiningAlgorithm, children: &[NodeId]) -> NodeId {
        let body = combiner(Algorithm::new(combining, PolicyKind::PolicySet), children);
        let tables = XacmlVersion::V3.target_tables();
        let node = Node { target: Box::default(), tables, body, directives: Box::default() };
        self.add_node(
            node,
            Origin {
                kind: ElementKind::Root,
                id: Text::default(),
                place: None,
                parent: None,
                version: Default::default(),
            },
        )
    }

    fn stop(&mut self, kind: PolicyErrorKind, message: String, at: Location) {
        self.fatal.get_or_insert_with(|| PolicyError::new(kind, message, at));
    }

    fn add_node(&mut self, node: Node, origin: Origin) -> NodeId {
        let id = self.program.nodes.len() as NodeId;
        let mut extent =
            Extent { height: 0, size: 1 + node.target.len() as u64, counted: false, repeated: 0 };
        let mut place = origin.place;
        if let Body::Combiner(combiner) = &node.body {
            for step in &combiner.steps {
                let child = &mut self.extents[step.node as usize];
                let repeated = if child.counted { child.size } else { child.repeated };
                child.counted = true;
                extent.height =
                    extent.height.max(child.height + usize::from(origin.place.is_some()));
                extent.size = extent.size.saturating_add(child.size);
                extent.repeated = extent.repeated.saturating_add(repeated);
                let child = &mut self.origins[step.node as usize];
                child.parent = (child.kind == ElementKind::Rule).then_some(id);
                place = place.or(child.place);
            }
        }
        let message = if extent.height > limits::POLICY_DEPTH {
            Some(too_deep())
        } else {
            (extent.repeated > limits::EXPANSION).then(|| {
                format!(
                    "references repeat policies past the limit of {} elements",
                    limits::EXPANSION
                )
            })
        };
        if let Some((message, (document, span))) = message.zip(place) {
            self.stop(
                PolicyErrorKind::Limit,
                message,
                self.documents[document as usize].source().locate(span),
            );
        }
        self.program.nodes.push(node);
        self.origins.push(origin);
        self.extents.push(extent);
        id
    }

    fn policy<'d>(&mut self, unit: &mut Unit<'d>, policy: &'d Policy) -> NodeId {
        self.depth += 1;
        if self.depth > limits::POLICY_DEPTH {
            self.stop(
                PolicyErrorKind::Limit,
                too_deep(),
                unit.document.source().locate(policy.span),
            );
        }
        self.define_variables(unit, &policy.variables);
        let target = self.target(unit, &policy.target);
        let directives = self.directives(unit, &policy.obligations, &policy.advice);
        let mut children = Vec::with_capacity(policy.children.len());
        for child in &policy.children {
            if self.fatal.is_some() {
                break;
            }
            children.push(match child {
                Child::Rule(rule) => self.rule(unit, rule),
                Child::Policy(policy) => self.policy(unit, policy),
                Child::Reference(reference) => self.reference(unit, reference),
            });
        }
        self.depth -= 1;
        let body = combiner(Algorithm::new(policy.algorithm, policy.kind), &children);
        let kind = if policy.kind == PolicyKind::Policy {
            ElementKind::Policy
        } else {
            ElementKind::PolicySet
        };
        let mut origin = unit.origin(kind, &policy.id, policy.span);
        origin.version = policy.version.clone();
        self.add_node(unit.node(target, body, directives), origin)
    }

    fn rule<'d>(&mut self, unit: &mut Unit<'d>, rule: &'d Rule) -> NodeId {
        let target = self.target(unit, &rule.target);
        let condition =
            rule.condition.as_ref().and_then(|condition| self.condition(unit, condition));
        let directives = self.directives(unit, &rule.obligations, &rule.advice);
        let node = unit.node(target, Body::Rule { effect: rule.effect, condition }, directives);
        self.add_node(node, unit.origin(ElementKind::Rule, &rule.id, rule.span))
    }

    fn reference(&mut self, unit: &Unit<'_>, reference: &Reference) -> NodeId {
        let at = unit.document.source().locate(reference.span);
        let key = reference.key();
        let resolved = match self.references.get(&key) {
            Some(Some(known)) => known.clone(),
            Some(None) => Err(self.cycle(reference, &at)),
            None => {
                self.references.insert(key.clone(), None);
                let resolved = self.resolve(reference, &at);
                self.references.insert(key, Some(resolved.clone()));
                resolved
            }
        };
        resolved.unwrap_or_else(|cause| {
            let message = format!(
                "the reference to the {} {} fails: {cause}",
                reference.kind,
                quoted(&reference.id)
            );
            let warning = PolicyError::new(PolicyErrorKind::Reference, message, at);
            let body = Body::Broken(Status::new(cause.code(), warning.to_string()));
            self.warnings.push(warning);
            let origin = unit.origin(ElementKind::BrokenReference, &reference.id, reference.span);
            self.add_node(unit.node(Box::default(), body, Box::default()), origin)
        })
    }

    fn resolve(&mut self, reference: &Reference, at: &Location) -> Result<NodeId, Status> {
        let finder =
            self.finder.ok_or_else(|| Status::processing("there are no policies to refer to"))?;
        let document = finder.find(reference).map_err(|error| error.status().clone())?;
        let found = document.root().identifier();
        if !reference.accepts(&found) {
            return Err(Status::processing(format!(
                "it leads to a {} of version {}",
                found.kind, found.version
            )));
        }
        if let Some(None) = self.compiled.get(&Arc::as_ptr(&document)) {
            return Err(self.cycle(reference, at));
        }
        let node = self.document(&document).map_err(|errors| errors.status())?;
        self.resolved.insert(reference.key(), document);
        Ok(node)
    }

    fn cycle(&mut self, reference: &Reference, at: &Location) -> Status {
        let message =
            format!("the references form a cycle: {} leads back to itself", quoted(&reference.id));
        self.stop(PolicyErrorKind::Reference, message.clone(), at.clone());
        Status::processing(message)
    }

    fn target<'d>(&mut self, unit: &mut Unit<'d>, target: &'d Target) -> Box<[Test]> {
        let all_ofs = target.any_of.iter().flat_map(|any_of| &any_of.all_of);
        let mut tests: Vec<Test> =
            Vec::with_capacity(all_ofs.map(|all_of| all_of.matches.len()).sum());
        let close = |tests: &mut Vec<Test>, closes| {
            tests.last_mut().into_iter().for_each(|last| last.closes = closes)
        };
        for any_of in &target.any_of {
            for all_of in &any_of.all_of {
                tests.extend(all_of.matches.iter().filter_map(|each| self.test(unit, each)));
                close(&mut tests, Closes::AllOf);
            }
            close(&mut tests, Closes::AnyOf);
        }
        tests.into()
    }

    fn test(&mut self, unit: &mut Unit<'_>, test: &Match) -> Option<Test> {
        let function = self.function(unit, &test.function);
        let (value, bag) = (self.constant(unit, &test.value), self.access(unit, &test.attribute));
        let (function, value, (access, data_type)) = (function?, value?, bag?);
        let arguments = [
            Argument { of: Type::Value(value.data_type().clone()), span: test.value.span },
            Argument { of: Type::Value(data_type), span: test.attribute.span() },
        ];
        self.check_predicate(unit, &function, test.function.span, &arguments)?;
        let equality = (function.operation() == Operation::Equal)
            .then(|| self.tested_for(access.slot, &value));
        let kind = match equality.flatten() {
            Some(constant) => TestKind::Equal { value, constant, fact: None },
            None => {
                let constants = [(std::slice::from_ref(&value), test.value.span)];
                let callee = self.callee(unit, &function, &test.function, &constants)?;
                TestKind::Call(Box::new((callee, value)))
            }
        };
        Some(Test { access, closes: Closes::Nothing, kind })
    }

    fn directives<'d>(
        &mut self,
        unit: &mut Unit<'d>,
        obligations: &'d [ObligationExpression],
        advice: &'d [ObligationExpression],
    ) -> Box<[Directive]> {
        let all = obligations
            .iter()
            .map(|each| (each, false))
            .chain(advice.iter().map(|each| (each, true)));
        all.map(|(written, is_advice)| Directive {
            effect: written.effect,
            is_advice,
            body: self.directive(unit, written),
        })
        .collect()
    }

    fn directive<'d>(
        &mut self,
        unit: &mut Unit<'d>,
        written: &'d ObligationExpression,
    ) -> DirectiveBody {
        // A literal goes to the enforcement point as it was written, even if its type is unknown here.
        let fixed: Option<Vec<_>> = written.assignments.iter().map(|each| each.literal()).collect();
        if let Some(assignments) = fixed {
            let obligation = Obligation::new(written.id.clone(), assignments);
            let steps = obligation.steps();
            return DirectiveBody::Fixed(obligation, steps);
        }
        let assignments = written.assignments.iter().map(|each| {
            let computed = !matches!(each.expression, Expression::Literal(_));
            (
                each.clone(),
                computed
                    .then(|| self.used_expression(unit, &each.expression))
                    .flatten()
                    .map(|typed| typed.id),
            )
        });
        DirectiveBody::Computed(written.id.clone(), assignments.collect())
    }
}
