//! What `diff` proves, shows and leaves open.

use doorward_analysis::diff::Verdict::{self, Different, Equivalent, Unknown};
use doorward_analysis::diff::{Differ, Difference};

use super::xml::{V2, V3, apply, compile, function, reference, required, rule, text, value};

fn diff(old: &str, new: &str) -> Difference {
    Differ::new().compare(&compile(old), &compile(new))
}

#[track_caller]
fn conditions(old: &str, new: &str, expected: Verdict) {
    let difference = diff(&V3.permit_if(old), &V3.permit_if(new));
    assert_eq!(difference.verdict(), expected, "{difference}");
}

fn not(condition: &str) -> String {
    apply("not", &[condition])
}

#[test]
fn each_kind_of_change_has_a_small_example_and_the_newly_permitted_leads() {
    let policy = |role, age| {
        let is_young =
            apply("integer-less-than", &[&V3.only("integer", "age"), &value("integer", age)]);
        let rules = [
            rule("young", "Deny", &V3.is("shelf", "adult"), &is_young),
            rule("staff", "Permit", &V3.is("role", role), ""),
        ];
        V3.policy("first-applicable", &rules)
    };
    let difference = diff(&policy("clerk", 18), &policy("curator", 16));
    insta::assert_snapshot!(format!(
        "{difference}\n{}",
        serde_json::to_string_pretty(&difference).unwrap()
    ));
}

#[test]
fn orderings_are_exact() {
    let compare = |of: &str, relation: &str, constant: &str| {
        apply(&format!("{of}-{relation}"), &[&V3.only(of, "x"), &value(of, constant)])
    };
    conditions(
        &compare("integer", "less-than", "18"),
        &compare("integer", "less-than-or-equal", "17"),
        Equivalent,
    );
    conditions(
        &compare("double", "less-than", "18"),
        &compare("double", "less-than-or-equal", "17"),
        Different,
    );
    // Only NaN tells the doubles apart.
    for (of, constant, expected) in [
        ("double", "1", Different),
        ("string", "m", Equivalent),
        ("date", "2030-01-01", Equivalent),
        ("time", "09:00:00Z", Equivalent),
        ("dateTime", "2030-01-01T00:00:00Z", Equivalent),
    ] {
        let less = compare(of, "less-than", constant);
        conditions(&less, &not(&compare(of, "greater-than-or-equal", constant)), expected);
        conditions(&less, &compare(of, "less-than-or-equal", constant), Different);
    }
}

#[test]
fn bags_may_be_empty_or_hold_several_values() {
    let (roles, admin) = (V3.bag("string", "role"), text("admin"));
    let is_in = apply("string-is-in", &[&admin, &roles]);
    conditions(&is_in, &apply("any-of", &[&function("string-equal"), &admin, &roles]), Equivalent);
    conditions(
        &is_in,
        &apply("string-subset", &[&apply("string-bag", &[&admin]), &roles]),
        Equivalent,
    );
    conditions(&is_in, &apply("all-of", &[&function("string-equal"), &admin, &roles]), Different);
    conditions(&is_in, &apply("string-equal", &[&admin, &V3.only("string", "role")]), Different);
    conditions(&is_in, &required(&is_in), Different);
}

#[test]
fn the_order_of_arguments_counts_only_where_one_can_fail() {
    let has = |id| apply("string-is-in", &[&text("a"), &V3.bag("string", id)]);
    let and = |one: &str, other: &str| apply("and", &[one, other]);
    conditions(
        &and(&has("s"), &has("t")),
        &not(&apply("or", &[&not(&has("t")), &not(&has("s"))])),
        Equivalent,
    );
    conditions(
        &and(&required(&has("s")), &has("t")),
        &and(&has("t"), &required(&has("s"))),
        Different,
    );
}

#[test]
fn patterns_are_compared_by_what_they_match() {
    let path = V3.only("string", "path");
    let matches = |pattern| apply("string-regexp-match", &[&text(pattern), &path]);
    conditions(&matches("^(ab)+$"), &matches("^a(ba)*b$"), Equivalent);
    conditions(
        &matches("^/maps/"),
        &apply("string-starts-with", &[&text("/maps/"), &path]),
        Equivalent,
    );
    conditions(&matches(r"10\.0\.0\.1"), &matches(r"^10\.0\.0\.1$"), Different);
}

#[test]
fn what_is_opaque_is_never_guessed() {
    let n = V3.only("integer", "n");
    let is = |left: &str, right: &str| apply("integer-equal", &[left, right]);
    let square = apply("integer-multiply", &[&n, &n]);
    let (odd, other) = (is(&square, &value("integer", 7)), is(&square, &value("integer", 11)));
    conditions(&odd, &not(&not(&odd)), Equivalent);
    conditions(&odd, &other, Unknown);

    let unresolved = |id| V3.set("s", "", &[reference(id)]);
    assert_eq!(diff(&unresolved("a"), &unresolved("a")).verdict(), Equivalent);
    insta::assert_snapshot!(diff(&unresolved("a"), &unresolved("b")));
}

#[test]
fn a_change_of_obligations_alone_is_a_change() {
    let policy = |duty| {
        V2.policy("first-applicable", &[rule("r", "Permit", "", ""), V2.obligation(duty, "Permit")])
    };
    insta::assert_snapshot!(diff(&policy("log"), &policy("mail")));
}

#[test]
fn only_3_0_takes_two_spellings_of_a_letter_as_one() {
    let named = |xml: super::xml::Xml, name| {
        xml.policy("first-applicable", &[rule("r", "Permit", &xml.is("name", name), "")])
    };
    let (composed, decomposed) = ("é", "e\u{301}");
    for (old, new, expected) in [
        (named(V3, composed), named(V3, decomposed), Equivalent),
        (named(V2, composed), named(V2, decomposed), Different),
        (named(V2, "read"), named(V3, "read"), Equivalent),
        (named(V2, composed), named(V3, composed), Different),
        // The Kelvin sign is a K in NFC.
        (named(V2, "Kim"), named(V3, "Kim"), Different),
    ] {
        assert_eq!(diff(&old, &new).verdict(), expected, "{old}{new}");
    }
    let matching = |xml: super::xml::Xml, pattern| {
        xml.permit_if(&apply("string-regexp-match", &[&text(pattern), &xml.only("string", "name")]))
    };
    assert_ne!(diff(&matching(V2, "^.$"), &matching(V3, "^.$")).verdict(), Equivalent);
    assert_eq!(
        diff(&matching(V2, "^a[0-9]{3}$"), &matching(V3, "^a[0-8]{3}$")).verdict(),
        Different
    );
}

#[test]
fn one_flipped_rule_is_found_among_thousands() {
    let policy = |flipped| {
        let each = |at| {
            rule(
                "r",
                if at == flipped { "Permit" } else { "Deny" },
                &V2.is("id", &format!("o{at}")),
                "",
            )
        };
        V2.policy("first-applicable", &(0..2000).map(each).collect::<Vec<_>>())
    };
    let difference = diff(&policy(-1), &policy(1234));
    assert_eq!((difference.decisions.len(), difference.undecided.len()), (1, 0));
    assert_eq!(difference.decisions[0].attributes, ["subject attribute id (string) = \"o1234\""]);
}

#[test]
fn formulas_past_their_limit_prove_nothing() {
    let quorum = |count| {
        let votes = value("boolean", true).repeat(count);
        V3.permit_if(&apply("n-of", &[&V3.only("integer", "n"), &votes]))
    };
    assert_eq!(diff(&quorum(20), &quorum(20)).verdict(), Equivalent);
    let difference = diff(&quorum(1415), &quorum(1416));
    assert_eq!(difference.verdict(), Unknown);
    assert!(difference.to_string().contains("past the limit"), "{difference}");
}

#[test]
fn sets_are_counted_and_multiples_are_exact() {
    let compare = |relation: &str, left: &str, right| {
        apply(&format!("integer-{relation}"), &[left, &value("integer", right)])
    };
    let [s, t] = ["s", "t"].map(|id| V3.bag("string", id));
    let size = |name, bags: [&str; 2]| apply("string-bag-size", &[&apply(name, &bags)]);
    let common = size("string-intersection", [&s, &t]);
    conditions(&compare("less-than", &common, 3), &compare("less-than", &common, 4), Different);
    conditions(
        &compare("equal", &common, 2),
        &compare("equal", &size("string-intersection", [&t, &s]), 2),
        Equivalent,
    );
    let n = V3.only("integer", "n");
    let times = |factor| apply("integer-multiply", &[&n, &value("integer", factor)]);
    conditions(
        &compare("less-than", &times(60), 3600),
        &compare("less-than", &times(60), 3601),
        Different,
    );
    conditions(
        &compare("less-than", &times(3), 100),
        &compare("less-than", &times(3), 101),
        Equivalent,
    );
    // Only an overflow tells these apart.
    conditions(&compare("less-than", &times(3), 99), &compare("less-than", &n, 33), Different);
}
