//! What `Document::new` refuses, and what it makes of what it accepts.

use std::sync::Arc;

use doorward_engine::XacmlVersion::{self, V2, V3};
use doorward_engine::policy::{
    AllOf, AnyOf, Apply, AssignmentExpression, Child, CombiningAlgorithm, Designator, Effect,
    Expression, FunctionName, Literal, Match, ObligationExpression, Policy, PolicyKind, Reference,
    Rule, Selector, Variable, Version,
};
use doorward_engine::{
    AttributeKey, Catalog, Category, Compiler, DataType, Decision, Document, PolicyErrorKind,
    PolicyErrors, Request, Source, Span, limits,
};

const FUNCTION: &str = "urn:oasis:names:tc:xacml:1.0:function:";

fn good() -> Span {
    (0..4).into()
}

fn bad() -> Span {
    (5..8).into()
}

fn build(version: XacmlVersion, policy: Policy) -> Result<Document, PolicyErrors> {
    Document::new(&Source::new("p.rules", "good\nbad é"), version, policy)
}

fn holding(kind: PolicyKind, children: Vec<Child>) -> Policy {
    let mut policy = Policy::new(kind, "p", CombiningAlgorithm::FirstApplicable, good());
    policy.children = children;
    policy
}

fn with_rule(edit: impl FnOnce(&mut Rule)) -> Policy {
    let mut rule = Rule::new("r", Effect::Permit, good());
    edit(&mut rule);
    holding(PolicyKind::Policy, vec![Child::Rule(rule)])
}

fn with_condition(condition: Expression) -> Policy {
    with_rule(|rule| rule.condition = Some(Box::new(condition)))
}

fn with_target(any_ofs: Vec<Vec<Vec<Expression>>>) -> Policy {
    let test = |attribute| {
        let function = FunctionName::new(&format!("{FUNCTION}string-equal"), good());
        Match::new(function, Literal::new("e\u{301}", good()), attribute, good())
    };
    let all_of = |all: Vec<_>| AllOf::new(all.into_iter().map(test).collect());
    let any_of = |any: Vec<_>| AnyOf::new(any.into_iter().map(all_of).collect(), bad());
    with_rule(|rule| rule.target.any_of = any_ofs.into_iter().map(any_of).collect())
}

fn with_assignment(assignment: AssignmentExpression) -> Policy {
    let mut policy = with_rule(|_| {});
    policy.obligations.push(ObligationExpression::new("o", Effect::Permit, good()));
    policy.obligations[0].assignments.push(assignment);
    policy
}

fn named(category: Category, id: &str) -> Expression {
    Expression::Designator(Designator::new(
        AttributeKey::new(category, id, DataType::String),
        bad(),
    ))
}

fn text(text: &str) -> Expression {
    Expression::Literal(Literal::new(text, bad()))
}

fn call(name: &str, arguments: Vec<Expression>) -> Expression {
    let function = FunctionName::new(&format!("{FUNCTION}{name}"), bad());
    Expression::Apply(Box::new(Apply::new(function, arguments, bad())))
}

fn prefixes(names: &[&str]) -> Arc<[(String, String)]> {
    names.iter().map(|name| (name.to_string(), "urn:n".to_string())).collect()
}

fn selector(category: Option<Category>, names: &[&str]) -> Expression {
    let selector =
        Selector::new(category, "//n:a/text()", prefixes(names), DataType::String, bad());
    Expression::Selector(Box::new(selector))
}

#[test]
fn what_xml_could_not_say_is_refused_at_its_place() {
    use Category::{Action, Resource};
    use PolicyKind::PolicySet;
    let long = "1".repeat(limits::NAME_BYTES + 1);
    let edited = |mut policy: Policy, edit: &dyn Fn(&mut Policy)| {
        edit(&mut policy);
        policy
    };
    let own =
        |edit: &dyn Fn(&mut Policy)| edited(edited(with_rule(|_| {}), &|it| it.span = bad()), edit);
    let notice = || vec![ObligationExpression::new("o", Effect::Deny, bad())];
    let rule = Child::Rule(Rule::new("r", Effect::Permit, bad()));
    let reference = Child::Reference(Reference::new(PolicySet, "q", bad()));
    let variable = Variable::new("v", text("x"), bad());
    let mut issued = AssignmentExpression::new("a", text("x"));
    issued.issuer = Some("i".into());
    let many: Vec<_> = (0..257).map(|n| format!("p{n}")).collect();
    let many: Vec<_> = many.iter().map(String::as_str).collect();
    let cases = [
        (V3, with_target(vec![vec![]]), "needs an `AllOf`"),
        (V3, with_target(vec![vec![vec![]]]), "needs a `Match`"),
        (V3, with_target(vec![vec![vec![text("x")]]]), "designator or a selector"),
        (V3, holding(PolicySet, vec![rule]), "cannot hold a rule"),
        (V3, holding(PolicyKind::Policy, vec![reference]), "only rules"),
        (
            V3,
            edited(holding(PolicySet, vec![]), &|it| it.variables.push(variable.clone())),
            "variable",
        ),
        (V3, own(&|it| it.algorithm = CombiningAlgorithm::OnlyOneApplicable), "not a combining"),
        (V3, own(&|it| it.version = Version::parse(&long).unwrap()), "4096 bytes"),
        (V3, own(&|it| it.id = "a\0".into()), "U+0000"),
        (V3, with_condition(text("\u{FFFF}")), "U+FFFF"),
        (V3, with_condition(named(Action, &long)), "4096 bytes"),
        (V3, with_condition(call(&long, vec![])), "4096 bytes"),
        (V3, with_condition(selector(None, &["n"])), "needs a category"),
        (V3, with_condition(selector(Some(Action), &["n", "n"])), "declared twice"),
        (V3, with_condition(selector(Some(Action), &["a:b"])), "cannot be the prefix"),
        (V3, with_condition(selector(Some(Action), &["xml"])), "cannot be the prefix"),
        (V3, with_condition(selector(Some(Action), &many)), "256 namespaces"),
        (V2, with_condition(selector(Some(Action), &["n"])), "needs XACML 3.0"),
        (V2, with_rule(|rule| rule.obligations = notice()), "needs XACML 3.0"),
        (V2, own(&|it| it.advice = notice()), "needs XACML 3.0"),
        (V2, with_assignment(issued), "needs XACML 3.0"),
        (
            V2,
            with_assignment(AssignmentExpression::new("a", named(Action, "a"))),
            "needs XACML 3.0",
        ),
        (V2, with_target(vec![vec![vec![named(Action, "a"), named(Resource, "a")]]]), "one part"),
        (V2, with_target(vec![vec![vec![named(Action, "a")]]; 2]), "one part"),
    ];
    for (version, policy, cause) in cases {
        if version == V2 {
            build(V3, policy.clone()).unwrap();
        }
        let errors = build(version, policy).unwrap_err();
        assert_eq!(errors.iter().count(), 1, "{errors}");
        assert!(errors.first().message().contains(cause), "{cause}: {errors}");
        assert_eq!(errors.first().location().text(), "bad", "{errors}");
    }
}

#[test]
fn a_span_must_be_a_part_of_the_text() {
    for range in [0..12, 9..10] {
        let errors = build(V3, with_rule(|rule| rule.span = range.into())).unwrap_err();
        assert!(errors.to_string().starts_with("p.rules:1:1: the bytes"), "{errors}");
    }
}

#[test]
fn nesting_ends_where_it_does_in_xml() {
    let built =
        |depth| build(V3, with_condition((0..depth).fold(text("x"), |e, _| call("not", vec![e]))));
    let read = |depth| {
        let text = format!(
            "<Policy xmlns='{}' PolicyId='p' RuleCombiningAlgId='{}'><Target/>\
             <Rule RuleId='r' Effect='Permit'><Condition>{}<VariableReference VariableId='v'/>{}\
             </Condition></Rule></Policy>",
            V3.policy_namespace(),
            "urn:oasis:names:tc:xacml:1.0:rule-combining-algorithm:first-applicable",
            "<Apply FunctionId='f'>".repeat(depth),
            "</Apply>".repeat(depth),
        );
        Document::parse(&Source::new("p.xml", text))
    };
    let roomy = std::thread::Builder::new().stack_size(16 << 20);
    let accepted = roomy.spawn(move || [252, 253].map(|n| (built(n).is_ok(), read(n).is_ok())));
    assert_eq!(accepted.unwrap().join().unwrap(), [(true, true), (false, false)]);

    assert_eq!(built(200_000).unwrap_err().first().kind(), PolicyErrorKind::Limit);
    let wrap = |inner, _| holding(PolicyKind::PolicySet, vec![Child::Policy(inner)]);
    let deep = (0..100_000).fold(with_rule(|_| {}), wrap);
    assert_eq!(build(V3, deep).unwrap_err().first().kind(), PolicyErrorKind::Limit);
}

#[test]
fn identifiers_and_text_are_read_as_in_xml() {
    let padded = Category::new(&format!(" {}\n", Category::Action.uri()));
    let policy = with_target(vec![vec![vec![named(padded, " a ")]]]);
    let request = Request::new().with(Category::Action, "a", "\u{E9}");
    for (version, expected) in [(V3, Decision::Permit), (V2, Decision::NotApplicable)] {
        let pdp = Compiler::new().compile(build(version, policy.clone()).unwrap()).unwrap();
        assert_eq!(pdp.decide(&request).decision(), expected);
    }
}

#[test]
fn an_obligation_returns_values_as_they_were_written() {
    let xml = "<AttributeValue DataType='urn:t'><a xmlns='urn:n' b='1'/></AttributeValue>";
    for (literal, expected) in [
        (Literal::parse(&DataType::Double, "27.50", good()).unwrap(), ">27.50<"),
        (Literal::from_xml(xml, good()).unwrap(), r#"<a xmlns="urn:n" b="1"/>"#),
    ] {
        let policy = with_assignment(AssignmentExpression::new("a", Expression::Literal(literal)));
        let pdp = Compiler::new().compile(build(V3, policy).unwrap()).unwrap();
        let response = pdp.evaluate(&Request::new(), doorward_engine::Finders::new()).to_string();
        assert!(response.contains(expected), "{response}");
    }
    for xml in ["<AttributeValue/>", "<Other DataType='urn:t'/>", "<AttributeValue"] {
        assert!(Literal::from_xml(xml, good()).is_err(), "{xml}");
    }
}

#[test]
fn xpaths_use_the_prefixes_that_they_are_given() {
    let request = Request::parse_str(&format!(
        "<Request xmlns='{}' CombinedDecision='false' ReturnPolicyIdList='false'>\
         <Attributes Category='{}'><Content><a xmlns='urn:n'>\u{E9}</a></Content></Attributes></Request>",
        V3.context_namespace(),
        Category::Resource.uri()
    ));
    let function = FunctionName::new(&format!("{FUNCTION}xpath-node-equal"), good());
    let paths = vec![text("//n:a"), text("//n:a")];
    let same = Apply::new(function.with_namespaces(prefixes(&["n"])), paths, good());
    for (version, policy) in [
        (V3, with_target(vec![vec![vec![selector(Some(Category::Resource), &["n"])]]])),
        (V2, with_condition(Expression::Apply(Box::new(same)))),
    ] {
        let pdp = Compiler::new().compile(build(version, policy).unwrap()).unwrap();
        assert_eq!(pdp.decide(request.as_ref().unwrap()).decision(), Decision::Permit);
    }
}

#[test]
fn a_type_error_points_into_the_source() {
    let document = build(V3, with_condition(call("not", vec![text("x")]))).unwrap();
    let errors = Compiler::new().compile(document).map(drop).unwrap_err();
    assert_eq!(errors.first().kind(), PolicyErrorKind::Type);
    assert_eq!(errors.first().location().to_string(), "p.rules:2:1");
}

#[test]
fn a_reference_to_a_refused_policy_fails_with_its_error() {
    let mut catalog = Catalog::new();
    catalog.add_broken(&build(V3, with_target(vec![vec![]])).unwrap_err());
    let reference = Child::Reference(Reference::new(PolicyKind::Policy, "p", good()));
    let root = build(V3, holding(PolicyKind::PolicySet, vec![reference])).unwrap();
    let pdp = Compiler::new().policy_finder(&catalog).compile(root).unwrap();
    let result = pdp.decide(&Request::new());
    assert!(result.status().unwrap().message().contains("needs an `AllOf`"), "{result:?}");
}
