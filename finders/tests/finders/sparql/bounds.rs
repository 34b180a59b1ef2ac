//! Queries over data that is made to be costly. Without its limit, each would run for hours.

use std::time::Duration;

use doorward_repository::Snapshot;

use super::run_over;
use crate::tree;

const AMPLE: Duration = Duration::from_secs(600);

fn holding(turtle: &str) -> Snapshot {
    tree(&format!("resources.'/a'.turtle = '''@prefix : <urn:x:> . {turtle}'''"))
}

fn numbers(count: usize) -> String {
    (0..count).map(|number| number.to_string()).collect::<Vec<_>>().join(",")
}

/// Letters without a short period.
fn letters(count: u32) -> String {
    let letter =
        |at: u32| if at.wrapping_mul(at).wrapping_mul(0x9E37_79B9) >> 31 == 0 { 'a' } else { 'b' };
    (0..count).map(letter).collect()
}

#[test]
fn each_kind_of_loop_stops_at_the_time_limit() {
    let ring: String =
        (0..2000).map(|n| format!("<#{n}> :next <#{}> . ", (n + 1) % 2000)).collect();
    let text = letters(1_000_000);
    let tree = holding(&format!("<> :n {} ; :text \"{text}\" ; :at <#0> . {ring}", numbers(2000)));
    let all =
        |name: &str| format!("{{ SELECT ?{name} {{ ?resource :n ?{name} }} ORDER BY ?{name} }}");
    let grouped =
        |name: &str| format!("{{ SELECT ?{name} {{ ?resource :n ?{name} }} GROUP BY ?{name} }}");
    for pattern in [
        "?resource :n ?a, ?b, ?c, ?d".to_owned(),
        ["a", "b", "c", "d"].map(all).concat(),
        format!("SELECT DISTINCT * {{ {} }}", ["a", "b", "c", "d"].map(grouped).concat()),
        ["a", "b", "c", "d"].map(|name| format!("OPTIONAL {}", all(name))).concat(),
        format!("{} {} MINUS {}", all("a"), all("b"), all("c")),
        "?resource :at/:next*/:next*/:next*/:next* ?a".to_owned(),
        "?a :next+ ?b . ?c :next+ ?d".to_owned(),
        "?resource :n ?a, ?b ; :text ?t FILTER(SHA512(CONCAT(?t, STR(?a + ?b))) = '')".to_owned(),
        "?resource :text ?t FILTER REGEX(?t, 'a[ab]{9000}c')".to_owned(),
        "?resource :text ?t BIND(REPLACE(?t, '.*c|.', '') AS ?r)".to_owned(),
    ] {
        let query = format!("SELECT (COUNT(*) AS ?count) {{ {pattern} }}");
        let error = run_over(&tree, &query, "/a", Duration::from_millis(300)).unwrap_err();
        assert!(error.contains("limit of"), "{pattern}: {error}");
    }
}

#[test]
fn what_a_query_holds_or_builds_is_bounded() {
    let text = "x".repeat(200_000);
    let tree = holding(&format!("<> :n {} ; :text \"{text}\" .", numbers(400)));
    let rows = "?resource :n ?n ; :text ?t";
    let texts = format!("{rows} BIND(CONCAT(STR(?n), ?t) AS ?v)");
    let doubled: String =
        (0..20).map(|n| format!("BIND(CONCAT(?t{n}, ?t{n}) AS ?t{}) ", n + 1)).collect();
    for (query, limit) in [
        (format!("SELECT ?t {{ {rows} }}"), "64 MiB"),
        (format!("SELECT ?n {{ {texts} }} ORDER BY ?v"), "64 MiB"),
        (format!("SELECT (COUNT(DISTINCT *) AS ?c) {{ {texts} }}"), "64 MiB"),
        (format!("SELECT (COUNT(DISTINCT ?v) AS ?c) {{ {texts} }}"), "64 MiB"),
        (format!("SELECT (STRLEN(GROUP_CONCAT(?t)) AS ?c) {{ {rows} }}"), "64 MiB"),
        ("SELECT ?a { ?resource :n ?a, ?b, ?c, ?d } ORDER BY ?a".to_owned(), "64 MiB"),
        (format!("SELECT ?t20 {{ ?resource :text ?t0 {doubled} }}"), "limit of"),
        ("SELECT (REPLACE(?t, 'x', ?t) AS ?v) { ?resource :text ?t }".to_owned(), "33554432 bytes"),
        ("SELECT (REGEX('', ?t) AS ?v) { ?resource :text ?t }".to_owned(), "1024 bytes"),
        (
            "SELECT (REPLACE(?t, '(\\\\w)+', '$1') AS ?v) { ?resource :text ?t }".to_owned(),
            "8388608 steps",
        ),
    ] {
        let error = run_over(&tree, &query, "/a", AMPLE).unwrap_err();
        assert!(error.contains(limit), "{query}: {error}");
    }
    // What is let go does not count.
    assert_eq!(
        run_over(&tree, &format!("SELECT (COUNT(?v) AS ?c) {{ {texts} }}"), "/a", AMPLE).unwrap(),
        "400"
    );
}

#[test]
fn any_mix_of_values_can_be_sorted() {
    // As text "10" < "1x" < "9", but as numbers 9 < 10.
    let mixed: Vec<_> = (0..300).map(|n| format!("{0}, \"{0}x\"", n * 7919 % 1000)).collect();
    let tree = holding(&format!("<> :n {} .", mixed.join(", ")));
    let first = |order| format!("SELECT ?n {{ ?resource :n ?n }} ORDER BY {order}(?n) LIMIT 1");
    assert_eq!(run_over(&tree, &first("ASC"), "/a", AMPLE).unwrap(), "0");
    assert_eq!(run_over(&tree, &first("DESC"), "/a", AMPLE).unwrap(), "9x");
}
