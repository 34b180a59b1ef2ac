//! Each warning, beside the nearest thing that deserves none.

use doorward_analysis::check::{Checker, Lint, Report};
use doorward_engine::Source;

use super::xml::{V2, V3, apply, reference, required, rule, text, value};

fn sources(files: &[String]) -> Vec<Source> {
    files
        .iter()
        .zip('a'..)
        .map(|(text, name)| Source::new(format!("{name}.xml"), &**text))
        .collect()
}

fn lines(report: &Report) -> String {
    let line = |each: &doorward_analysis::check::Finding| {
        let (file, help) =
            (each.location.source().name(), each.help.as_deref().unwrap_or_default());
        format!("{file}:{} {}: {}\n    {help}\n", each.location.line(), each.name, each.message)
    };
    report.findings().iter().map(line).collect()
}

/// For each lint, files that earn it and nothing else, then mended ones.
fn cases() -> Vec<(Lint, [Vec<String>; 2])> {
    let first = |rules: &[String]| vec![V3.policy("first-applicable", rules)];
    let permit = |target: &str| rule("r", "Permit", target, "");
    let matching =
        |function, constant| first(&[permit(&V3.any_of(&[V3.test(function, constant, "ip")]))]);
    let age = |relation, years| {
        apply(relation, &[&required(&V3.only("integer", "age")), &value("integer", years)])
    };
    let between =
        |high| apply("and", &[&age("integer-greater-than", 17), &age("integer-less-than", high)]);
    let (ban, staff) =
        (rule("ban", "Deny", &V3.is("user", "eve"), ""), rule("all", "Permit", "", ""));
    let is_ann = apply("string-equal", &[&text("ann"), &V3.only("string", "user")]);
    let is_one = apply(
        "integer-equal",
        &[&apply("string-bag-size", &[&V3.bag("string", "user")]), &value("integer", 1)],
    );
    let beside = |target: String| {
        first(&[rule("q", "Deny", &V3.is("urn:example:department", "1"), ""), permit(&target)])
    };
    let (strict, lax) =
        (required(&V2.test("string-equal", "a", "s")), V2.test("string-equal", "b", "t"));
    let sun =
        |matches: String| vec![V2.policy("first-applicable", &[permit(&V2.any_of(&[matches]))])];
    let permissions = V3.set("PPS:reader", "", &first(&[permit("")]));
    let role =
        V3.set("RPS:reader", &V3.is("urn:example:role", "reader"), &[reference("PPS:reader")]);
    let rooted = |id| vec![V3.set("root", "", &[reference(id)]), role.clone(), permissions.clone()];
    let typed = |function| beside(V3.any_of(&[V3.test(function, 2, "urn:example:department")]));
    vec![
        (Lint::DeadRule, [18, 19].map(|high| vec![V3.permit_if(&between(high))])),
        (Lint::RedundantRule, [first(&[staff.clone(), ban.clone()]), first(&[ban.clone(), staff])]),
        (
            Lint::DuplicateId,
            ["ban", "r"].map(|id| first(&[ban.clone(), rule(id, "Permit", "", "")])),
        ),
        (Lint::DuplicateId, ["s", "t"].map(|id| vec![V3.set("s", "", &[]), V3.set(id, "", &[])])),
        (
            Lint::UnresolvedReference,
            ["u", "t"].map(|id| vec![V3.set("s", "", &[reference(id)]), V3.set("t", "", &[])]),
        ),
        (
            Lint::UnguardedOneAndOnly,
            [is_ann.clone(), apply("and", &[&is_one, &is_ann])]
                .map(|each| vec![V3.permit_if(&each)]),
        ),
        (
            Lint::UnanchoredPattern,
            [r"10\.0\.0\.1", r"^10\.0\.0\.1$"].map(|each| matching("string-regexp-match", each)),
        ),
        (
            Lint::StrayBlanks,
            ["\n  local\n", "local host"].map(|each| matching("string-equal", each)),
        ),
        (
            Lint::SimilarAttributeId,
            ["urn:example:departmnet", "urn:example:division"].map(|id| beside(V3.is(id, "2"))),
        ),
        (
            Lint::SimilarAttributeId,
            ["2.0", "1.0"].map(|at| {
                beside(V3.is(&format!("urn:oasis:names:tc:xacml:{at}:subject:subject-id"), "2"))
            }),
        ),
        (Lint::MixedDataTypes, ["integer-equal", "string-equal"].map(typed)),
        (Lint::SunDivergence, [sun(strict.clone() + &lax), sun(lax + &strict)]),
        (Lint::RbacProfile, ["PPS:reader", "RPS:reader"].map(rooted)),
        (
            Lint::RbacProfile,
            [V3.is("user", "ann"), String::new()]
                .map(|target| vec![role.clone(), V3.set("PPS:reader", &target, &[])]),
        ),
    ]
}

#[test]
fn each_warning_is_given_can_be_allowed_and_goes_when_mended() {
    let mut all = String::new();
    for (lint, [faulty, mended]) in cases() {
        let report = Checker::new().check(&sources(&faulty), &[]);
        assert_eq!(
            (report.errors(), report.counts().collect()),
            (0, vec![(lint, 1)]),
            "{}",
            lines(&report)
        );
        all += &lines(&report);
        assert_eq!(lines(&Checker::new().allow([lint]).check(&sources(&faulty), &[])), "");
        assert_eq!(lines(&Checker::new().check(&sources(&mended), &[])), "");
    }
    assert!(Lint::ALL.iter().all(|lint| all.contains(lint.name())));
    insta::assert_snapshot!(all);
}

#[test]
fn every_error_is_found_in_one_run() {
    let ill_typed = apply("string-equal", &[&text("a"), &value("integer", 1)]);
    let rules = [
        rule("a", "permit", "", ""),
        rule("b", "Deny", "", &ill_typed),
        rule("c", "Deny", "", &ill_typed.replace("string-equal", "string-equals")),
    ];
    let cycle = |from, to| V3.set(from, "", &[reference(to)]);
    let files = [
        V3.policy("first-applicable", &rules),
        "<Policy".into(),
        cycle("x", "y"),
        cycle("y", "x"),
        cycle("z", "z"),
    ];
    let report = Checker::new().check(&sources(&files), &[]);
    assert_eq!(report.errors(), 6, "{}", lines(&report));
    insta::assert_snapshot!(lines(&report));
}

#[test]
fn files_that_are_only_referred_to_get_no_findings() {
    let files = sources(&[
        V3.set("s", "", &[reference("t")]),
        V3.set("t", &V3.is("user", " ann"), &[]),
        "<".into(),
    ]);
    assert_eq!(lines(&Checker::new().check(&files[..1], &files[1..])), "");
}

#[test]
fn warnings_past_a_thousand_of_a_kind_are_only_counted() {
    let policy = V3.policy("first-applicable", &vec![rule("r", "Deny", "", ""); 1002]);
    let report =
        Checker::new().allow([Lint::DeadRule, Lint::RedundantRule]).check(&sources(&[policy]), &[]);
    assert_eq!((report.warnings(), report.findings().len()), (1001, 1000));
}

#[test]
fn a_comment_allows_a_warning_on_the_next_element_alone() {
    let lines_with = |comment: &str| {
        let [a, b, c] = ["a", "b", "c"].map(|id| rule(id, "Deny", "", ""));
        let policy = V3.policy("first-applicable", &[a, format!("<!-- {comment} -->\n{b}"), c]);
        let report = Checker::new().check(&sources(&[policy]), &[]);
        report.findings().iter().map(|each| each.location.line()).collect::<Vec<_>>()
    };
    assert_eq!(lines_with("allow: dead-rule, redundant-rule (kept as a safeguard)"), [5]);
    assert_eq!(lines_with("allow: dead-rule"), [4, 5]);
}
