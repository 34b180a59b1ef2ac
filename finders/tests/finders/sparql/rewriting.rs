//! A query is rewritten so that it can be stopped. It must still give what the evaluator alone gives.

use std::time::Duration;

use doorward_repository::rdf::read_turtle;
use oxrdf::{Dataset, GraphName, Term};
use spareval::{QueryEvaluator, QueryResults};
use spargebra::SparqlParser;

use super::{PREFIXES, run_over};
use crate::tree;

/// Checks each query over one resource, and returns how many gave a value.
fn compare(turtle: &str, queries: impl IntoIterator<Item = String>) -> usize {
    let turtle = format!("{PREFIXES} PREFIX xsd: <http://www.w3.org/2001/XMLSchema#> {turtle}");
    let tree = tree(&format!("resources.'/a'.turtle = '''{turtle}'''"));
    let triples = read_turtle(
        &turtle.replace("<#", "<info:fedora/a#").replace("<>", "<info:fedora/a>"),
        "urn:b",
    );
    let quads = triples.unwrap().into_iter().map(|triple| triple.in_graph(GraphName::DefaultGraph));
    let (dataset, evaluator) =
        (Dataset::from_iter(quads), QueryEvaluator::new().without_optimizations());
    let answered = queries.into_iter().filter(|query| {
        let parsed = SparqlParser::new().parse_query(&format!("{PREFIXES} {query}")).unwrap();
        let mut values = Vec::new();
        if let QueryResults::Solutions(rows) = evaluator.prepare(&parsed).execute(&dataset).unwrap()
        {
            values.extend(rows.filter_map(|row| match row.unwrap().get(0)? {
                Term::Literal(literal) => Some(literal.value().to_owned()),
                other => Some(other.to_string().trim_matches(['<', '>']).to_owned()),
            }));
        }
        values.sort();
        let found = run_over(&tree, query, "/a", Duration::from_secs(600));
        assert!(
            found == Ok(values.join(",")),
            "{query}: {:.300}",
            format!("{found:?}, not {values:?}")
        );
        !values.is_empty()
    });
    answered.count()
}

#[test]
fn joins_of_every_kind_give_the_same() {
    let turtle =
        "<> :p <#1>, <#2> ; :q 1 . <#1> :p <#2> ; :q 1, 2 . <#2> :p <#3> ; :q 3 . <#3> :p <#1> .";
    let parts = [
        "<info:fedora/a> :p ?x .",
        "?x :p ?y .",
        "?y :q ?v ; :p [] .",
        "?x :p+/:q ?v .",
        "<info:fedora/a#1> (:p|^:p)+ ?y .",
        "OPTIONAL { ?x :p ?z . ?z :q ?v FILTER(?v > 1) }",
        "MINUS { ?x :q 2 }",
        "{ ?x :q ?v } UNION { ?x :p+ ?y }",
        "VALUES (?x ?v) { (<info:fedora/a#1> UNDEF) (UNDEF 3) }",
        "FILTER NOT EXISTS { ?x :p ?w . ?w :q 3 }",
        "{ SELECT ?x (MAX(?n) AS ?v) { ?x :q ?n } GROUP BY ?x }",
        "{ SELECT DISTINCT ?v { ?any :q ?v } ORDER BY DESC(?v) LIMIT 2 }",
    ];
    let pairs = parts.iter().flat_map(|a| parts.map(|b| format!("{a} {b}")));
    let triples = pairs.flat_map(|pair| parts.map(|c| format!("{pair} {c}"))).step_by(5);
    let row = "CONCAT(COALESCE(STR(?x), '-'), COALESCE(STR(?y), '-'), COALESCE(STR(?v), '-'))";
    assert!(
        compare(turtle, triples.map(|body| format!("SELECT ({row} AS ?row) {{ {body} }}"))) > 200
    );
}

#[test]
fn values_of_one_kind_are_sorted_the_same() {
    let turtle = r#"<> :n 10, 9, -2.5, -3, 1e3, 9007199254740993, 9007199254740992, "8.5"^^xsd:float ;
        :s "b", "a", "ab", "B", "é", <urn:x:z>, <urn:x:y> ; :b true, false ;
        :t "2020-01-01T12:00:00Z"^^xsd:dateTime, "2020-01-01T13:00:00+02:00"^^xsd:dateTime, "1960-01-01T00:00:00Z"^^xsd:dateTime ."#;
    let queries = ["n", "s", "b", "t"].into_iter().flat_map(|name| {
        (0..8)
            .map(move |at| format!("SELECT ?v {{ ?s :{name} ?v }} ORDER BY ?v OFFSET {at} LIMIT 1"))
    });
    assert_eq!(compare(turtle, queries), 20);
}

#[test]
fn regular_expressions_give_the_same_on_short_and_long_text() {
    let short = "Ab é.ab\\nb aab";
    let turtle = format!("<> :t \"{short}\", \"{short}\"@en, \"\", 1, \"{}\" .", short.repeat(170));
    let patterns = ["a(b)", "^b|$", "", "x*", "(?<n>a+)|é", ".b", "A b", "(", "b$"];
    let queries = patterns.into_iter().flat_map(|pattern| {
        // The second never matches, but makes each byte so costly that the long text is stepped through.
        [pattern.to_owned(), format!("{pattern}|Z{{4000}}")].into_iter().flat_map(|pattern| {
            ["", "im", "sx", "q", "k"].into_iter().flat_map(move |flags| {
                let replace = |with| format!("REPLACE(?t, '{pattern}', '{with}', '{flags}')");
                [
                    format!("REGEX(?t, '{pattern}', '{flags}')"),
                    replace("-"),
                    replace("[$1${n}$$$0]"),
                ]
            })
        })
    });
    let select = |call| {
        format!("SELECT (CONCAT(STR(?r), LANG(?r)) AS ?v) {{ ?s :t ?t BIND({call} AS ?r) }}")
    };
    assert!(compare(&turtle, queries.map(select)) > 180);
}
