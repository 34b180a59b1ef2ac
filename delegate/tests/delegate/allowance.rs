//! What a request may cost as a whole.

use std::sync::Arc;
use std::time::Duration;

use doorward_delegate::engine::{Budget, Category, Decision, Request, ids};
use doorward_delegate::{
    Action, Allowance, Body, Caller, DecisionPoint, Error, Exceeded, Guard, Search, Session,
};

use crate::{by, guard, outcome, path, policy_set, rule, shipped, stored, triples, xml};

pub(crate) const HOUR: Duration = Duration::from_secs(3600);

/// A policy that compares each `urn:a` with each `urn:b`, and permits even if that is Indeterminate.
fn costly_policy() -> String {
    let bag = |id| {
        format!(
            r#"<AttributeDesignator Category="urn:oasis:names:tc:xacml:3.0:attribute-category:resource"
            AttributeId="{id}" DataType="http://www.w3.org/2001/XMLSchema#string" MustBePresent="false"/>"#
        )
    };
    format!(
        r#"<Policy xmlns="urn:oasis:names:tc:xacml:3.0:core:schema:wd-17" PolicyId="p" Version="1"
        RuleCombiningAlgId="urn:oasis:names:tc:xacml:3.0:rule-combining-algorithm:permit-unless-deny"><Target/>
        <Rule RuleId="r" Effect="Deny"><Condition><Apply FunctionId="urn:oasis:names:tc:xacml:3.0:function:any-of-any">
        <Function FunctionId="urn:oasis:names:tc:xacml:1.0:function:string-greater-than"/>{}{}
        </Apply></Condition></Rule></Policy>"#,
        bag("urn:a"),
        bag("urn:b")
    )
}

/// Each of the ten children of `/c` takes about 20,000 steps to judge, and those of `/cheap` a few.
fn site() -> Guard {
    let values =
        |letter| (0..100).map(|n| format!("\"{letter}{n}\"")).collect::<Vec<_>>().join(",");
    let costly = format!("turtle = '<> <urn:a> {} ; <urn:b> {} .'", values('a'), values('b'));
    let children =
        (0..10).map(|n| format!("[resources.'/c/{n}']\n{costly}\n[resources.'/cheap/{n}']\n"));
    guard(&format!(
        "[resources.'/']\npolicy = '/p'\n{}{}",
        children.collect::<String>(),
        stored("/p", &costly_policy())
    ))
}

pub(crate) fn within<'g>(guard: &'g Guard, name: &str, allowance: Allowance) -> Session<'g> {
    guard.session(Box::leak(Box::new(Caller::user(name).within(Arc::new(allowance)))))
}

fn exceeded<T>(result: Result<T, Error>) -> Exceeded {
    match result {
        Err(Error::Exceeded(bound)) => bound,
        other => panic!("{}", outcome(other)),
    }
}

#[test]
fn past_its_steps_a_request_fails_as_a_whole() {
    let guard = site();
    let (c, few) = (path("/c"), || within(&guard, "ann", Allowance::new(HOUR).steps(50_000)));
    let all: Vec<_> = (0..10).map(|n| path(&format!("/c/{n}"))).collect();
    for bound in [
        exceeded(few().describe(&c).unwrap().children()),
        exceeded(few().visible(&all)),
        exceeded(few().search(&Search::under(c.clone()))),
        exceeded(few().copy(&c, &path("/copy"))),
        exceeded(few().move_to(&c, &path("/moved"))),
        exceeded(few().delete(&c)),
    ] {
        assert_eq!(bound, Exceeded::Steps(50_000));
    }
    let verdict = few().decide(Action::Remove, c.clone());
    assert!(!verdict.is_permit() && verdict.reason().contains("50000 steps"), "{verdict}");

    let enough = within(&guard, "ann", Allowance::new(HOUR));
    assert_eq!(enough.describe(&c).unwrap().children().unwrap(), all);
    assert_eq!(outcome(enough.delete(&c)), "ok");
}

#[test]
fn cheap_decisions_cost_no_steps_however_many_there_are() {
    let guard = site();
    let none = within(&guard, "ann", Allowance::new(HOUR).steps(0));
    assert_eq!(none.search(&Search::under(path("/cheap"))).unwrap().total, 11);
}

#[test]
fn past_its_time_a_request_fails_under_every_delegate() {
    for delegate in ["xacml", "roles", "container", "webac", "oak"] {
        let guard = guard(&format!("config.delegate = '{delegate}'\n[resources.'/c/d']"));
        let late = || {
            let allowance = Allowance::new(Duration::ZERO);
            while allowance.check().is_ok() {}
            within(&guard, "ann", allowance)
        };
        assert_eq!(
            exceeded(late().search(&Search::under(path("/")))),
            Exceeded::Time(Duration::ZERO)
        );
        assert_eq!(exceeded(late().delete(&path("/c"))), Exceeded::Time(Duration::ZERO));
    }
}

#[test]
fn a_batch_past_its_allowance_permits_nothing_more() {
    let state = site().state();
    let request = Request::new().with(Category::Resource, ids::RESOURCE_ID, "/cheap/1").with(
        Category::Action,
        ids::ACTION_ID,
        "read",
    );
    let (budget, allowance) = (Budget::default(), Arc::new(Allowance::new(HOUR).steps(0)));
    let point = DecisionPoint::new(&state.authority, &state.snapshot, &budget).within(&allowance);
    let decide = || point.evaluate(&request, |_, _, _| {}).results()[0].decision();
    assert_eq!(decide(), Decision::Permit);
    Caller::anonymous().within(Arc::clone(&allowance)).meter().spend(usize::MAX).unwrap_err();
    assert_eq!(decide(), Decision::Indeterminate);
    assert!(budget.is_spent());
}

#[test]
fn a_copy_is_bounded_and_a_move_is_not_counted() {
    let guard = site();
    let few = |most| within(&guard, "ann", Allowance::new(HOUR).copies(most));
    assert_eq!(exceeded(few(10).copy(&path("/cheap"), &path("/copy"))), Exceeded::Copies(10));
    assert_eq!(outcome(few(11).copy(&path("/cheap"), &path("/copy"))), "ok");
    assert_eq!(outcome(few(0).move_to(&path("/copy"), &path("/moved"))), "ok");
    let small = within(&guard, "ann", Allowance::new(HOUR).memory(50_000));
    let long = path(&format!("/{}", "x".repeat(8000)));
    assert_eq!(exceeded(small.move_to(&path("/moved"), &long)), Exceeded::Memory(50_000));
}

#[test]
fn one_caller_cannot_fill_the_tree_and_can_always_make_room() {
    let guard = guard("config.delegate = 'container'");
    let session = |name| within(&guard, name, Allowance::new(HOUR).growth(25_000));
    let create = |name, at: &str| {
        let large = triples(at, &format!("<> <urn:p> '{}' .", "x".repeat(10_000)));
        session(name).create(&path(at), Body::Triples(large))
    };
    create("ann", "/1").and_then(|_| create("ann", "/2")).unwrap();
    assert_eq!(exceeded(create("ann", "/3")), Exceeded::Growth(25_000));
    assert_eq!(exceeded(session("ann").copy(&path("/1"), &path("/3"))), Exceeded::Growth(25_000));
    assert_eq!(outcome(create("bob", "/3")), "ok");
    session("ann").delete(&path("/1")).unwrap();
    assert_eq!(outcome(create("ann", "/4")), "ok");
    for at in ["/2", "/3"] {
        by(&guard, "root").delete(&path(at)).unwrap();
    }
    assert_eq!(outcome(create("ann", "/5")), "ok");
}

#[test]
fn compiling_a_policy_is_paid_for() {
    let pattern = |n| {
        let string = r#"DataType="http://www.w3.org/2001/XMLSchema#string""#;
        let test = format!(
            r#"<Apply FunctionId="urn:oasis:names:tc:xacml:1.0:function:string-regexp-match">
            <AttributeValue {string}>{n}\w{{30}}</AttributeValue><AttributeValue {string}>x</AttributeValue></Apply>"#
        );
        rule("Permit", &test, "")
    };
    let guard = guard(&format!(
        "[resources.'/']\nroles = {{ ann = ['admin'] }}\n[resources.'/a']\npolicy = '/p'{}",
        stored("/p", &policy_set(&shipped()))
    ));
    let rewrite =
        |allowance, text: &str| within(&guard, "ann", allowance).put(&path("/p"), xml(text));
    let small = || Allowance::new(HOUR).memory(2 << 20);
    assert_eq!(exceeded(rewrite(small(), &"<a/>".repeat(20_000))), Exceeded::Memory(2 << 20));
    let patterns = policy_set(&((0..4).map(pattern).collect::<String>() + &shipped()));
    assert!(rewrite(small(), &patterns).is_err());
    assert_eq!(
        exceeded(rewrite(Allowance::new(HOUR).growth(1 << 20), &patterns)),
        Exceeded::Growth(1 << 20)
    );
    assert_eq!(outcome(rewrite(Allowance::new(HOUR), &patterns)), "ok");
}

/// Checks that `operation` fails as a whole on the allowance of a quick read, and works on an ample one.
#[track_caller]
pub(crate) fn is_paid_for<T>(
    guard: &Guard,
    name: &str,
    operation: impl Fn(Session<'_>) -> Result<T, Error>,
) {
    exceeded(operation(within(guard, name, tiny())));
    assert_eq!(outcome(operation(within(guard, name, Allowance::new(HOUR)))), "ok");
}

/// The same for the decision to read `at`, and the read itself.
#[track_caller]
pub(crate) fn reading_is_paid_for(guard: &Guard, name: &str, at: &str) {
    let verdict = within(guard, name, tiny()).decide(Action::Read, path(at));
    assert!(!verdict.is_permit() && verdict.reason().contains("past the limit"), "{verdict}");
    is_paid_for(guard, name, |session| session.describe(&path(at)));
    is_paid_for(guard, name, |session| session.visible(&[path(at)]));
}

pub(crate) fn tiny() -> Allowance {
    Allowance::new(HOUR).steps(50_000).memory(1 << 20)
}

/// What `item` makes of each number below `count`, joined by `between`.
pub(crate) fn many(count: usize, between: &str, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect::<Vec<_>>().join(between)
}
