//! Input at a limit works on a test thread's small stack, and input past it is refused.

use doorward_engine::{
    Category, Decision, Finders, Pdp, PolicyErrorKind, PolicyErrors, Request, limits,
};

use crate::support::*;

fn refusal(result: Result<Pdp, PolicyErrors>) -> String {
    let errors = result.unwrap_err();
    assert_eq!(errors.first().kind(), PolicyErrorKind::Limit, "{errors}");
    errors.first().message().to_owned()
}

/// `levels` policy sets that each refer `width` times to the next, over one policy.
fn chain(levels: usize, width: usize, rules: &str) -> Vec<String> {
    let reference = |to| format!("<PolicySetIdReference>{to}</PolicySetIdReference>").repeat(width);
    let inside = |at| {
        if at + 1 == levels { policy("p", "deny-overrides", rules) } else { reference(at + 1) }
    };
    (0..levels).map(|at| set(&at.to_string(), "deny-overrides", &inside(at))).collect()
}

/// Variables that each apply `function` to the one before, `width` times, and a rule on the last.
fn variables(
    count: usize,
    first: &str,
    function: &str,
    width: usize,
    test: impl Fn(&str) -> String,
) -> String {
    let next = |at: usize| define(at, &apply(function, &[&variable(at - 1).repeat(width)]));
    (1..=count)
        .rev()
        .map(next)
        .chain([define(0, first), when("Permit", &test(&variable(count)))])
        .collect()
}

fn flag() -> String {
    apply("boolean-one-and-only", &[&attribute("boolean", "flag")])
}

#[test]
fn the_deepest_policy_and_expression_compile_decide_and_explain() {
    let rules = variables(limits::EXPRESSION_DEPTH / 2 - 2, &flag(), "and", 1, str::to_owned);
    let nested = (0..240).fold(flag(), |inner, _| {
        apply("boolean-one-and-only", &[&apply("boolean-bag", &[&inner])])
    });
    assert!(compile(&when("Permit", &nested)).unwrap_err().to_string().contains("256"));
    let nested = (0..245)
        .fold(flag(), |inner, _| apply("boolean-equal", &[&inner, &value("boolean", true)]));
    for rules in [rules, when("Permit", &nested)] {
        let pdp = link(&chain(limits::POLICY_DEPTH - 1, 1, &rules)).unwrap();
        let explanation = pdp.explain(&resource("flag", true), Finders::new());
        assert_eq!(explanation.root.unwrap().decision, Decision::Permit);
    }
}

#[test]
fn deeper_ones_are_refused() {
    assert!(refusal(link(&chain(limits::POLICY_DEPTH, 1, ""))).contains("128 levels"));
    assert!(refusal(link(&chain(3000, 1, ""))).contains("128 levels"));
    assert!(
        refusal(compile(&variables(3000, &flag(), "not", 1, str::to_owned))).contains("256 levels")
    );
}

#[test]
fn diamonds_of_references_and_of_variables_are_refused() {
    assert_eq!(
        link(&chain(12, 2, &rule("Permit", ""))).unwrap().decide(&Request::new()).decision(),
        Decision::Permit
    );
    assert!(refusal(link(&chain(60, 2, &rule("Permit", "")))).contains("references repeat"));
    let diamond = |count| compile(&variables(count, &flag(), "and", 2, str::to_owned));
    assert_eq!(diamond(20).unwrap().decide(&resource("flag", true)).decision(), Decision::Permit);
    assert!(refusal(diamond(60)).contains("variables expand"));
}

#[test]
fn a_decision_past_its_steps_is_never_a_permit() {
    let bag = attribute("string", "s");
    let any_greater = apply("any-of-any", &[&function("string-less-than"), &bag, &bag]);
    let pdp = link(&[policy("p", "permit-unless-deny", &when("Deny", &any_greater))]).unwrap();
    let request = |count| {
        (0..count).fold(Request::new(), |request, _| {
            request.with(Category::Resource, "s", "x".repeat(4000))
        })
    };
    assert_eq!(pdp.decide(&request(10)).decision(), Decision::Permit);
    assert!(pdp.decide(&request(300)).status().unwrap().message().contains("steps"));
}

#[test]
fn a_search_is_charged_by_its_pattern_and_its_text() {
    let text = apply("string-one-and-only", &[&attribute("string", "s")]);
    let request = Request::new().with(Category::Resource, "s", "ab".repeat(500_000));
    let search = |pattern: &str| {
        truth(&apply("string-regexp-match", &[&value("string", pattern), &text]), &request)
    };
    let words: Vec<_> = (0..2000).map(|number| format!("{number}c")).collect();
    assert_eq!(search(&words.join("|")), Ok(false));
    assert_eq!(search("a[ab]{20}c"), Ok(false));
    assert!(search("a[ab]{5000}c").is_err());
}

#[test]
fn set_functions_on_large_bags_stay_within_the_steps() {
    let request =
        (0..50_000).fold(Request::new(), |request, at| request.with(Category::Resource, "n", at));
    let bag = attribute("integer", "n");
    assert_eq!(
        truth(
            &apply("integer-set-equals", &[&apply("integer-union", &[&bag, &bag]), &bag]),
            &request
        ),
        Ok(true)
    );
}
