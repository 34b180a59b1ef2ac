//! Explains a decision by walking the policies a second time, child by child with no index, over
//! the attribute values that the decision itself saw.

use foldhash::HashMap;

use super::combine::combine_plainly;
use super::multiple::evaluate_each;
use super::summary::{summarize, summarize_match};
use super::{Arena, Evaluated, Evaluation, Fault, Frame, Session, clock_reading};
use crate::compile::program::{
    Body, Combiner, Expr, ExprId, Node, NodeId, SlotId, SlotSource, all_ofs, any_ofs,
};
use crate::explain::{AttributeTrace, Check, Explanation, TestTrace, Trace};
use crate::policy::{Child, Expression, Policy, Rule, Target, Variable};
use crate::{Category, Decision, ElementId, Request, Response, Span, ids, limits};

/// What recording one node or test is charged; it bounds the size of an explanation.
const RECORD_STEPS: u64 = 8;

pub(crate) fn explain_each(
    session: &Session<'_>,
    request: &Request,
) -> (Response, Vec<Explanation>) {
    let mut explanations = Vec::new();
    let response = evaluate_each(session, request, &mut |individual| {
        if explanations.len() == limits::EXPLANATIONS {
            return session.decide(individual);
        }
        let mut explanation = explain(session, individual);
        let result = explanation.result.clone();
        if let Some(id) = individual.values(&Category::Resource, ids::RESOURCE_ID).next() {
            explanation.result.detail_mut().resource_id = Some(format!("{id:#}").into());
        }
        explanations.push(explanation);
        result
    });
    (response, explanations)
}

pub(crate) fn explain(session: &Session<'_>, request: &Request) -> Explanation {
    let (pdp, arena) = (session.pdp, Arena::new());
    let mut frame = Frame::new(session, request, &arena);
    let allowed = frame.steps;
    session.invocations.set(0);
    let evaluation = frame.step(&pdp.program.root);
    // Only the decision is charged to the request, so that explaining changes no later one.
    session.steps.set(session.steps.get() - (allowed - frame.steps.max(0)));
    let result = frame.result(evaluation);
    let finished = frame.steps >= 0;
    frame.steps = limits::DECISION_STEPS as i64;
    session.invocations.set(0);
    let mut tracer =
        Tracer { frame, attributes: Vec::new(), places: HashMap::default(), variables: &[] };
    let written = match (pdp.algorithm, pdp.roots.first()) {
        (None, Some(root)) => Original::Policy(root.root()),
        _ => Original::Root,
    };
    let root = finished.then(|| tracer.node(pdp.program.root.node, written).1);
    let root = root.filter(|root| tracer.frame.steps >= 0 && root.decision == result.decision());
    Explanation { result, root, attributes: tracer.attributes }
}

/// What a node was compiled from.
#[derive(Clone, Copy)]
enum Original<'a> {
    Root,
    Policy(&'a Policy),
    Rule(&'a Rule),
    Broken,
}

struct Tracer<'a> {
    frame: Frame<'a>,
    attributes: Vec<AttributeTrace>,
    places: HashMap<SlotId, usize>,
    /// Those of the policy whose rules are being traced.
    variables: &'a [Variable],
}

impl<'a> AsMut<Frame<'a>> for Tracer<'a> {
    fn as_mut(&mut self) -> &mut Frame<'a> {
        &mut self.frame
    }
}

impl<'a> Tracer<'a> {
    fn child(&self, parent: Original<'a>, at: usize) -> Original<'a> {
        let pdp = self.frame.session.pdp;
        let document = match parent {
            Original::Policy(policy) => match policy.children.get(at) {
                Some(Child::Rule(rule)) => return Original::Rule(rule),
                Some(Child::Policy(policy)) => return Original::Policy(policy),
                Some(Child::Reference(reference)) => pdp.resolve(reference),
                None => None,
            },
            _ => pdp.roots.get(at),
        };
        document.map_or(Original::Broken, |document| Original::Policy(document.root()))
    }

    /// A node's trace as far as its target.
    fn start(&mut self, id: NodeId, written: Original<'a>) -> (Evaluated<bool>, Trace) {
        let node = self.frame.node(id);
        let applies = self.frame.charge(RECORD_STEPS).and_then(|()| self.frame.target(node));
        let (target, effect, algorithm) = match written {
            Original::Policy(policy) => (Some(&policy.target), None, Some(policy.algorithm)),
            Original::Rule(rule) => (Some(&rule.target), Some(rule.effect), None),
            Original::Root => (None, None, self.frame.session.pdp.algorithm),
            Original::Broken => (None, None, None),
        };
        let settled_by =
            target.map(|target| self.settling_matches(node, target, applies)).unwrap_or_default();
        let trace = Trace {
            element: ElementId(id),
            decision: Decision::NotApplicable,
            status: None,
            effect,
            algorithm,
            target: self.check(applies, settled_by),
            condition: None,
            children: Vec::new(),
            unevaluated: if let Body::Combiner(combiner) = &node.body {
                combiner.steps.len()
            } else {
                0
            },
        };
        (applies, trace)
    }

    fn node(&mut self, id: NodeId, written: Original<'a>) -> (Evaluation, Trace) {
        let (applies, mut trace) = self.start(id, written);
        let (node, mark) = (self.frame.node(id), self.frame.obligations.len());
        let evaluation = match (applies, &node.body) {
            (Ok(false), _) => Evaluation::NOT_APPLICABLE,
            (Ok(true), Body::Combiner(combiner)) => self.combine(id, combiner, written, &mut trace),
            (Ok(true), Body::Broken(status)) => {
                Evaluation::indeterminate(self.frame.fail(status.clone()))
            }
            (Ok(true), Body::Rule { effect, condition }) => {
                match self.condition(*condition, written, &mut trace) {
                    Ok(true) => Evaluation::decided(*effect, id),
                    Ok(false) => Evaluation::NOT_APPLICABLE,
                    Err(fault) => Evaluation::indeterminate_for(*effect, fault),
                }
            }
            (Err(fault), Body::Combiner(combiner)) if node.tables.combines_under_indeterminate => {
                let inside = self.combine(id, combiner, written, &mut trace);
                self.frame.under_indeterminate_target(id, fault, |_, _| inside)
            }
            (Err(fault), _) => {
                self.frame.under_indeterminate_target(id, fault, |_, _| Evaluation::NOT_APPLICABLE)
            }
        };
        let evaluation = self.frame.conclude(id, evaluation, mark);
        self.record(&mut trace, evaluation);
        (evaluation, trace)
    }

    fn record(&self, trace: &mut Trace, evaluation: Evaluation) {
        trace.decision = evaluation.decision.into();
        trace.status = (trace.decision == Decision::Indeterminate)
            .then(|| self.frame.status(Fault(evaluation.cause)));
        trace.unevaluated -= trace.children.len();
    }

    fn combine(
        &mut self,
        id: NodeId,
        combiner: &Combiner,
        written: Original<'a>,
        trace: &mut Trace,
    ) -> Evaluation {
        if let Original::Policy(policy) = written {
            self.variables = &policy.variables;
        }
        combine_plainly(self, id, combiner, |tracer, at| {
            let (given, child) = tracer.node(combiner.steps[at].node, tracer.child(written, at));
            trace.children.push(child);
            given
        })
    }

    fn check(&self, value: Evaluated<bool>, settled_by: Vec<TestTrace>) -> Check {
        Check { value: value.map_err(|fault| self.frame.status(fault)), settled_by }
    }

    fn test(
        &mut self,
        span: Span,
        summary: String,
        value: Evaluated<bool>,
        slots: &[SlotId],
    ) -> Option<TestTrace> {
        self.frame.charge(RECORD_STEPS).ok()?;
        let attributes = slots.iter().map(|slot| self.attribute(*slot)).collect();
        Some(TestTrace {
            span,
            summary,
            value: value.map_err(|fault| self.frame.status(fault)),
            attributes,
        })
    }

    /// For a match, the alternative that matched in each `AnyOf`. Otherwise, in the first `AnyOf`
    /// with the target's value, the first match of each alternative that has that value too.
    fn settling_matches(
        &mut self,
        node: &Node,
        target: &Target,
        value: Evaluated<bool>,
    ) -> Vec<TestTrace> {
        let mut found = Vec::new();
        for (tests, any_of) in any_ofs(&node.target).zip(&target.any_of) {
            if self.frame.any_of(tests).ok() != value.ok() {
                continue;
            }
            for (tests, all_of) in all_ofs(tests).zip(&any_of.all_of) {
                if self.frame.any_of(tests).ok() != value.ok() {
                    continue;
                }
                for (test, written) in tests.iter().zip(&all_of.matches) {
                    let own = self.frame.test(test);
                    if own.ok() == value.ok() {
                        found.extend(self.test(
                            written.span,
                            summarize_match(written),
                            own,
                            &[test.access.slot],
                        ));
                        if !matches!(value, Ok(true)) {
                            break;
                        }
                    }
                }
                if matches!(value, Ok(true)) {
                    break;
                }
            }
            if !matches!(value, Ok(true)) {
                break;
            }
        }
        found
    }

    fn condition(
        &mut self,
        condition: Option<ExprId>,
        written: Original<'a>,
        trace: &mut Trace,
    ) -> Evaluated<bool> {
        let Some(id) = condition else { return Ok(true) };
        let value = self.frame.truth(id);
        let mut found = Vec::new();
        if let Original::Rule(Rule { condition: Some(written), .. }) = written {
            self.settling_expressions(id, written, &mut found);
        }
        trace.condition = Some(self.check(value, found));
        value
    }

    /// Goes down through variables, `and`, `or` and `not` to the expressions that gave the value.
    fn settling_expressions(
        &mut self,
        id: ExprId,
        written: &'a Expression,
        found: &mut Vec<TestTrace>,
    ) {
        if self.frame.charge(1 + self.variables.len() as u64 / 16).is_err() {
            return;
        }
        match (self.frame.program.unshared(id), written) {
            (_, Expression::Variable(name, _))
                if let Some(variable) = self.variables.iter().find(|each| each.id == *name) =>
            {
                self.settling_expressions(id, &variable.expression, found);
            }
            (Expr::Not(inner), Expression::Apply(apply))
                if let [argument] = apply.arguments.as_slice() =>
            {
                self.settling_expressions(*inner, argument, found);
            }
            (Expr::Junction { settled_by, arguments }, Expression::Apply(apply)) => {
                let last = arguments
                    .iter()
                    .position(|argument| self.frame.truth(*argument).ok() != Some(!settled_by));
                for (at, (argument, written)) in arguments.iter().zip(&apply.arguments).enumerate()
                {
                    if last.is_none_or(|last| last == at) {
                        self.settling_expressions(*argument, written, found);
                    }
                }
            }
            _ => {
                let (value, slots) = (self.frame.truth(id), self.fetched_slots(id));
                found.extend(self.test(written.span(), summarize(written), value, &slots));
            }
        }
    }

    /// The attributes in an expression, less those that only asking a finder again would give.
    fn fetched_slots(&mut self, id: ExprId) -> Vec<SlotId> {
        let (mut slots, mut waiting, mut seen) =
            (Vec::new(), vec![id], foldhash::HashSet::default());
        while let Some(id) = waiting.pop().filter(|_| self.frame.charge(1).is_ok()) {
            match self.frame.program.unshared(id) {
                _ if !seen.insert(id) => {}
                Expr::Attribute(access) | Expr::Only(access, _) => slots.push(access.slot),
                Expr::Member(member) => slots.push(member.access.slot),
                Expr::Not(inner) | Expr::Normalized(inner) => waiting.push(*inner),
                Expr::CompareIntegers(_, pair) | Expr::Arithmetic(_, _, pair) => {
                    waiting.extend(pair.iter().rev())
                }
                Expr::Junction { arguments, .. }
                | Expr::NOf(_, arguments)
                | Expr::Call(_, arguments)
                | Expr::CallWithBags(_, arguments)
                | Expr::HigherOrder(_, _, arguments) => waiting.extend(arguments.iter().rev()),
                Expr::Value(_)
                | Expr::Bag(_)
                | Expr::Fail(_)
                | Expr::Shared(_)
                | Expr::SharedTruth(..) => {}
            }
        }
        seen.clear();
        slots.retain(|slot| seen.insert(*slot) && self.frame.is_known(*slot));
        slots
    }

    fn attribute(&mut self, slot: SlotId) -> usize {
        if let Some(known) = self.places.get(&slot) {
            return *known;
        }
        let values =
            self.frame.slot(slot).map(<[_]>::to_vec).map_err(|fault| self.frame.status(fault));
        let from = &self.frame.program.slots[slot as usize].source;
        let (key, source) = match from {
            SlotSource::Selector(_) => (None, "content"),
            SlotSource::Attribute { key, name, .. } => {
                let now = clock_reading(key)
                    .zip(self.frame.session.now.get())
                    .map(|(reading, now)| vec![reading(*now)]);
                let source = match self.frame.session.finders.attributes {
                    _ if !self.frame.in_request(key, name).is_empty() => "request",
                    _ if now.is_some_and(|now| values == Ok(now)) => "clock",
                    Some(finder) => finder.name(key),
                    None => "request",
                };
                (Some(key.clone()), source)
            }
        };
        self.attributes.push(AttributeTrace {
            key,
            name: from.to_string(),
            values,
            source: source.to_owned(),
        });
        self.places.insert(slot, self.attributes.len() - 1);
        self.attributes.len() - 1
    }
}
