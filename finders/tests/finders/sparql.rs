mod bounds;
mod rewriting;

use std::time::Duration;

use doorward_engine::{AttributeKey, Category, DataType};
use doorward_finders::{Caller, Query, Sources};
use doorward_repository::Snapshot;

use crate::{Bag, find, tree};

const TREE: &str = r#"
[resources."/projects/p1"]
turtle = '<> <urn:x:funder> "sea", "hill" ; <urn:x:lead> <#ann> . <#ann> <urn:x:name> "Ann" .'
[resources."/projects/p2"]
turtle = '<> <urn:x:funder> "sky" .'
[resources."/work"]
turtle = '<> <urn:x:project> </projects/p1> ; <urn:x:skip> "sea" .'
[resources."/work/a> . ?x ?y ?z } #/leaf"]
turtle = '<> <urn:x:size> 3 .'
"#;
const ODD: &str = "/work/a> . ?x ?y ?z } #/leaf";

const PREFIXES: &str = "PREFIX : <urn:x:> PREFIX ldp: <http://www.w3.org/ns/ldp#>";

fn parse(query: &str) -> Query {
    format!("{PREFIXES} {query}").parse().unwrap()
}

fn run(query: &str, path: &str, limit: Duration) -> Bag {
    run_over(&tree(TREE), query, path, limit)
}

fn run_over(tree: &Snapshot, query: &str, path: &str, limit: Duration) -> Bag {
    let sources = Sources::new().query("urn:x:funder", parse(query)).query_time_limit(limit);
    let key = AttributeKey::new(Category::Resource, "urn:x:funder", DataType::String);
    find(tree, &sources, &Caller::anonymous(), path, &key)
}

#[test]
fn queries_see_the_tree_with_the_resource_bound() {
    for (path, query, expected) in [
        ("/work", "SELECT ?f { ?resource :project ?p . ?p :funder ?f }", "hill,sea"),
        ("/projects/p2", "SELECT ?f { ?resource :project ?p . ?p :funder ?f }", ""),
        ("/absent", "SELECT ?f { ?resource :project/:funder ?f }", ""),
        ("/work", "SELECT ?n { $resource :project/:lead/:name ?n }", "Ann"),
        (ODD, "SELECT ?f { ?resource ^ldp:contains*/:project/:funder ?f }", "hill,sea"),
        ("/work", "SELECT ?f { ?w ldp:contains* ?resource ; :project/:funder ?f }", "hill,sea"),
        ("/", "SELECT ?s { ?resource ldp:contains+/:size ?s }", "3"),
        ("/projects/p1", "SELECT ?w { ?w :project ?resource }", "info:fedora/work"),
        ("/projects", "SELECT (COUNT(?c) AS ?n) { ?resource ldp:contains ?c }", "2"),
        ("/projects/p2", "SELECT ?f { { SELECT ?f { ?resource :funder ?f } } }", "sky"),
        ("/projects/p2", "SELECT ?f { ?p :funder ?f FILTER(?p != ?resource) }", "hill,sea"),
        (
            "/work",
            "SELECT ?f { ?p :funder ?f FILTER NOT EXISTS { ?resource :skip ?f } }",
            "hill,sky",
        ),
        ("/work", "SELECT ?p { ?resource :project ?p MINUS { ?resource :skip ?any } }", ""),
        ("/work", "SELECT ?resource { ?resource a ldp:Container }", "info:fedora/work"),
        ("/work", "SELECT ?f { ?resource :project ?p OPTIONAL { ?p :none ?f } }", ""),
        ("/", "SELECT ?f { <info:fedora/projects/%70%32/> :funder ?f }", "sky"),
    ] {
        assert_eq!(run(query, path, Duration::from_secs(60)).unwrap(), expected, "{query}");
    }
}

#[test]
fn bad_queries_are_refused_at_once() {
    let nested = format!("SELECT ?x {{ FILTER({}1{}) }}", "(".repeat(5000), ")".repeat(5000));
    for (query, cause) in [
        ("SELECT ?x WHERE {", "bad SPARQL"),
        ("ASK { ?resource ?p ?o }", "SELECT"),
        ("SELECT ?p ?o { ?resource ?p ?o }", "exactly one"),
        ("SELECT ?o { SERVICE <urn:x:remote> { ?s ?p ?o } }", "SERVICE"),
        ("SELECT ?o { ?s ?p ?o } ORDER BY (EXISTS { SERVICE SILENT ?s { } })", "SERVICE"),
        ("SELECT ?o FROM <urn:x:graph> { ?s ?p ?o }", "FROM"),
        ("SELECT ?o { BIND(<urn:x:a> AS ?resource) ?resource ?p ?o }", "already bound"),
        (&nested, "at most"),
    ] {
        let error = query.parse::<Query>().unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn the_deepest_queries_allowed_fit_on_the_stack() {
    let nest = |open: &str, inner: &str, close: &str| {
        format!("{}{inner}{}", open.repeat(248), close.repeat(248))
    };
    for pattern in [
        format!("BIND({} AS ?x)", nest("(", "1", ")")),
        format!("BIND({} AS ?x)", nest("STR(", "1", ")")),
        format!("BIND({} AS ?x)", nest("", "1", " * 1")),
        nest("{", "BIND(1 AS ?x)", "}"),
        format!("BIND(1 AS ?x) {}", nest("", "", "OPTIONAL { ?resource :none ?y } ")),
    ] {
        assert_eq!(
            run(&format!("SELECT ?x {{ {pattern} }}"), "/work", Duration::from_secs(60)).unwrap(),
            "1"
        );
    }
}

#[test]
fn a_query_past_its_time_limit_is_an_error() {
    let product: String = (0..9).map(|n| format!("?s{n} ?p{n} ?o{n} . ")).collect();
    let values: String =
        (0..12).map(|n| format!("VALUES ?v{n} {{ 0 1 2 3 4 5 6 7 8 9 }} ")).collect();
    for query in [
        format!("SELECT (COUNT(*) AS ?n) {{ {product} }}"),
        format!("SELECT (COUNT(*) AS ?n) {{ {values} }}"),
        format!(
            "SELECT ?n {{ BIND(1 AS ?n) FILTER NOT EXISTS {{ {product} FILTER(CONCAT(STR(?o0), STR(?o8)) = '') }} }}"
        ),
    ] {
        let error = run(&query, "/work", Duration::from_millis(30)).unwrap_err();
        assert!(error.contains("past its limit of 30ms"), "{error}");
    }
}

#[test]
fn a_pattern_that_any_resource_can_match_is_named() {
    for (pattern, named) in [
        ("?c :member ?resource . ?c :owner ?v", "?c <urn:x:member> ?resource"),
        ("?resource ^:member/:owner ?v", "<urn:x:member> ?resource"),
        ("?resource (:partOf|^:member)+ ?v", "^(<urn:x:member>)"),
        ("?v :member+ ?resource", "(<urn:x:member>)+"),
        ("?resource !^:a ?v", "<urn:x:a>"),
        ("?v ?any ?resource", "?v ?any ?resource"),
        ("?c :owner ?v", "?c <urn:x:owner> ?v"),
        ("?c a :Grant ; :owner ?v", "<urn:x:Grant>"),
        ("?resource :code ?k . ?c :covers ?k ; :owner ?v", "?c <urn:x:covers> ?k"),
        ("?resource :code ?k . ?c :covers ?v FILTER(?v = ?k)", "?c <urn:x:covers> ?v"),
        ("?resource :a ?v FILTER NOT EXISTS { ?c :blocks ?resource }", "<urn:x:blocks>"),
        ("?resource :a ?v MINUS { ?c :blocks ?v }", "<urn:x:blocks>"),
        ("?resource :a ?p OPTIONAL { ?v :b ?p }", "<urn:x:b>"),
        ("OPTIONAL { ?resource :a ?p } ?p :b ?v", "<urn:x:b>"),
        ("{ ?resource :a ?p } UNION { ?resource :c ?q } ?p :b ?v", "<urn:x:b>"),
        ("?resource :a ?p { SELECT ?v { ?p :b ?v } }", "<urn:x:b>"),
        ("?resource :a ?p { SELECT ?p ?v { ?p :b ?v } LIMIT 1 }", "<urn:x:b>"),
        ("VALUES ?p { :a UNDEF } ?p :b ?v", "<urn:x:b>"),
    ] {
        let query = parse(&format!("SELECT ?v {{ {pattern} }}"));
        let found = query.unanchored_pattern();
        assert!(found.is_some_and(|found| found.contains(named)), "{pattern}: {found:?}");
    }
}

#[test]
fn following_links_forward_or_along_the_tree_is_not() {
    for pattern in [
        "?resource :project ?p . ?p :funder ?v",
        "?p :funder ?v . ?resource :project ?p",
        "?resource :project [ :funder ?v ]",
        "?resource (:partOf|:in)*/:funder ?v",
        "?v ^:funder ?resource",
        "?resource ?p ?v",
        "?w ldp:contains* ?resource ; :project/:funder ?v",
        "?resource ^ldp:contains+/:owner ?v",
        "?v <http://fedora.info/definitions/v4/repository#hasParent> ?resource",
        "<info:fedora/settings> :owner ?v",
        "VALUES ?p { <info:fedora/a> } ?p :owner ?v",
        "?resource :a ?p OPTIONAL { ?p :b ?q . ?q :c ?v }",
        "{ ?p :b ?v } UNION { ?p :c ?v } { ?resource :a ?p } UNION { ?resource :d ?p }",
        "?resource :a ?v FILTER NOT EXISTS { ?v :closed true } MINUS { ?v :b ?c }",
        "?resource :a ?p { SELECT ?p (COUNT(?c) AS ?v) { ?p :b ?c } GROUP BY ?p }",
        "{ SELECT ?p { ?resource :a ?p } ORDER BY ?p LIMIT 1 } ?p :b ?v",
        "BIND(IRI(CONCAT(STR(?resource), '/rights')) AS ?r) ?r :owner ?v",
    ] {
        let query = parse(&format!("SELECT ?v {{ {pattern} }}"));
        assert_eq!(query.unanchored_pattern(), None, "{pattern}");
    }
}
