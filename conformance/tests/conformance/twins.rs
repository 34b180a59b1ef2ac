//! Policies that are built part by part decide as their XML twins do.

use doorward_conformance::generate::{Generator, Shape};
use doorward_engine::XacmlVersion::{V1, V2, V3};
use doorward_engine::explain::Trace;
use doorward_engine::policy::{
    AllOf, AnyOf, Apply, AssignmentExpression, Child, Designator, Expression, FunctionName,
    Literal, Match, ObligationExpression, Policy, Reference, Rule, Target, Variable,
};
use doorward_engine::{
    AttributeKey, Catalog, Compiler, Decision, DecisionResult, Document, Finders, Source,
};

fn literal(read: &Literal) -> Literal {
    Literal::new(read.value().clone(), read.span)
}

fn function(read: &FunctionName) -> FunctionName {
    FunctionName::new(&read.id, read.span)
}

fn expression(read: &Expression) -> Expression {
    match read {
        Expression::Literal(read) => Expression::Literal(literal(read)),
        Expression::Function(read) => Expression::Function(function(read)),
        Expression::Variable(id, span) => Expression::Variable(id.clone(), *span),
        Expression::Designator(read) => {
            let mut built = Designator::new(AttributeKey::clone(&read.key), read.span);
            built.must_be_present = read.must_be_present;
            Expression::Designator(built)
        }
        Expression::Apply(read) => {
            let arguments = read.arguments.iter().map(expression).collect();
            Expression::Apply(Box::new(Apply::new(function(&read.function), arguments, read.span)))
        }
        other => panic!("the generator writes no {other:?}"),
    }
}

fn target(read: &Target) -> Vec<AnyOf> {
    let test = |it: &Match| {
        Match::new(function(&it.function), literal(&it.value), expression(&it.attribute), it.span)
    };
    let all_of = |it: &AllOf| AllOf::new(it.matches.iter().map(test).collect());
    let any_of = |it: &AnyOf| AnyOf::new(it.all_of.iter().map(all_of).collect(), it.span);
    read.any_of.iter().map(any_of).collect()
}

fn directives(read: &[ObligationExpression]) -> Vec<ObligationExpression> {
    let assignment = |read: &AssignmentExpression| {
        let mut built = AssignmentExpression::new(&read.id, expression(&read.expression));
        (built.category, built.issuer) = (read.category.clone(), read.issuer.clone());
        built
    };
    let directive = |read: &ObligationExpression| {
        let mut built = ObligationExpression::new(&read.id, read.effect, read.span);
        built.assignments = read.assignments.iter().map(assignment).collect();
        built
    };
    read.iter().map(directive).collect()
}

fn child(read: &Child) -> Child {
    match read {
        Child::Policy(read) => Child::Policy(policy(read)),
        Child::Reference(read) => Child::Reference(Reference::new(read.kind, &read.id, read.span)),
        Child::Rule(read) => {
            let mut built = Rule::new(&read.id, read.effect, read.span);
            built.target.any_of = target(&read.target);
            built.condition = read.condition.as_deref().map(expression).map(Box::new);
            built.obligations = directives(&read.obligations);
            built.advice = directives(&read.advice);
            Child::Rule(built)
        }
    }
}

fn policy(read: &Policy) -> Policy {
    let variable = |it: &Variable| Variable::new(&it.id, expression(&it.expression), it.span);
    let mut built = Policy::new(read.kind, &read.id, read.algorithm, read.span);
    built.target.any_of = target(&read.target);
    built.variables = read.variables.iter().map(variable).collect();
    built.children = read.children.iter().map(child).collect();
    built.obligations = directives(&read.obligations);
    built.advice = directives(&read.advice);
    built
}

fn twin(source: &Source) -> Document {
    let read = Document::parse(source).unwrap();
    Document::new(source, read.version(), policy(read.root())).unwrap()
}

/// All of a result but the spelling of its values. It is text, since NaN does not equal itself.
fn content(result: &DecisionResult) -> String {
    let directives = [result.obligations(), result.advice()].map(|list| {
        let each = list.iter().map(|directive| {
            let assignments = directive.assignments().iter();
            let values = assignments.map(|it| (&it.id, &it.category, &it.issuer, it.value.value()));
            (directive.id(), values.collect::<Vec<_>>())
        });
        each.collect::<Vec<_>>()
    });
    format!("{:?}", (result.decision(), result.decided_by(), result.status(), directives))
}

/// The decisions in a trace, and the places of the tests that settled them.
fn outline(trace: &Trace) -> String {
    let checks = [&trace.target].into_iter().chain(&trace.condition);
    let places: Vec<_> = checks.flat_map(|check| &check.settled_by).map(|test| test.span).collect();
    let children: String = trace.children.iter().map(outline).collect();
    format!("({:?} {} {places:?} {children})", trace.element, trace.decision)
}

#[test]
fn built_policies_give_the_results_of_their_xml() {
    let mut seen = Vec::new();
    for seed in 0..120 {
        let shape = [Shape::Small, Shape::Sparse, Shape::Branching][seed as usize % 3];
        let mut generator = Generator::new(seed, shape, &[V1, V2, V3, V3]);
        let policies = generator.policies();
        let (root, catalog) = policies.parse().unwrap();
        let read = Compiler::new().policy_finder(&catalog).compile(root).unwrap();
        let mut catalog = Catalog::new();
        policies.referenced.iter().for_each(|source| catalog.add(twin(source)));
        let built = Compiler::new().policy_finder(&catalog).compile(twin(&policies.root)).unwrap();
        for _ in 0..12 {
            let request = generator.request();
            let [ours, theirs] = [&built, &read].map(|pdp| pdp.explain(&request, Finders::new()));
            assert_eq!(content(&ours.result), content(&theirs.result), "seed {seed}");
            let [ours, theirs] = [ours.root, theirs.root].map(|trace| outline(&trace.unwrap()));
            assert_eq!(ours, theirs, "seed {seed}");
            seen.push(built.decide(&request).decision());
        }
    }
    for decision in [Decision::Permit, Decision::Deny, Decision::Indeterminate] {
        assert!(seen.iter().filter(|each| **each == decision).count() > 50, "{decision}");
    }
}
