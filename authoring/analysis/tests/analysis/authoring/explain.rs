//! Explanations for people.

use doorward_analysis::explain::Account;
use doorward_conformance::generate::{Generator, Shape};
use doorward_engine::policy::PolicyKind::Policy;
use doorward_engine::{Category, Compiler, Finders, Pdp, Request};

use super::xml::{V2, V3, apply, compile, rule, value};

fn explain(pdp: &Pdp, attributes: &[(&str, &str)]) -> Account {
    let mut request = Request::new();
    attributes.iter().for_each(|(id, text)| request.add(Category::AccessSubject, id, *text));
    Account::new(pdp, &pdp.explain(&request, Finders::new()))
}

#[test]
fn ten_thousand_policies_fold_away() {
    let each = |at| {
        let rules = [rule("owner", "Permit", &V2.is("user", &format!("u{at}")), "")];
        V2.element(
            Policy,
            &format!("p{at}"),
            "first-applicable",
            &V2.is("object", &format!("o{at}")),
            &rules,
        )
    };
    let pdp = compile(&V2.set("all", "", &(0..10_000).map(each).collect::<Vec<_>>()));
    let asked = [("o7000", "u7000"), ("o7000", "eve"), ("none", "eve")];
    let accounts = asked
        .map(|(object, user)| explain(&pdp, &[("object", object), ("user", user)]).to_string());
    insta::assert_snapshot!(accounts.join("\n"));
}

#[test]
fn an_error_is_traced_to_its_place_and_values_stay_text() {
    let is_young = apply("integer-less-than", &[&V3.only("integer", "age"), &value("integer", 18)]);
    let rules = [
        rule("young", "Deny", "", &is_young),
        rule("staff", "Permit", &V3.is("role", "clerk"), ""),
    ];
    let pdp = compile(&V3.policy("3.0:rule-combining-algorithm:deny-overrides", &rules));
    insta::assert_snapshot!(explain(&pdp, &[("role", "clerk"), ("role", "\x1b[2J\nPermit")]));
}

#[test]
fn an_account_agrees_with_the_decision_and_stays_short() {
    for seed in 0..24 {
        let shape = [Shape::Small, Shape::Sparse, Shape::Deep][seed as usize % 3];
        let mut generator = Generator::new(seed, shape, &[V2.0, V3.0]);
        let (root, catalog) = generator.policies().parse().unwrap();
        let pdp = Compiler::new().policy_finder(&catalog).compile(root).unwrap();
        for request in (0..8).map(|_| generator.request()) {
            let account = Account::new(&pdp, &pdp.explain(&request, Finders::new()));
            let decision = pdp.decide(&request).decision();
            assert_eq!(
                (account.decision, account.tree.as_ref().unwrap().decision),
                (decision, decision)
            );
            assert!(account.to_string().lines().count() < 300, "seed {seed}\n{account}");
        }
    }
}
