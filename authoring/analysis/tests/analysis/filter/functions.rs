//! Each function that a filter expresses, on awkward values, as a condition and negated.

use doorward_analysis::filter::{Column, Filter, Language, Obligations};
use doorward_engine::DataType::{
    self, AnyUri, Boolean, Date, DateTime, Double, Integer, String as Text, Time,
};
use doorward_engine::{
    AttributeKey, Category, Compiler, Decision, Document, Pdp, Request, Source, Value,
};

use super::{Index, Layout, Resource, fits};

pub const A: &str = "urn:example:a";
pub const B: &str = "urn:example:b";

const ORDERINGS: [&str; 4] =
    ["less-than", "less-than-or-equal", "greater-than", "greater-than-or-equal"];

/// Text that would change the meaning of a query if it were not escaped.
const SYNTAX: &[&str] = &[
    "",
    "*",
    "a",
    "A",
    "ab",
    "a b",
    "a\nb",
    "a\n",
    "b\r\n",
    "a\u{2028}",
    "a!",
    "\"",
    "\\",
    "a\\",
    "\\u0022",
    "${a:b}",
    "\") OR *:* OR (\"",
    "\" } UNION { ?resource ?p ?o",
    "/",
    "a/b",
    "]",
    "OR",
    "é",
    "e\u{301}",
    "\u{212A}",
    "k",
    "𝄞",
    "\u{FFFD}",
    "~a",
    "1",
    "٣",
];

const PATTERNS: &[&str] = &[
    "",
    "a",
    "^a",
    "b$",
    "^a$",
    "^$",
    "^a|b$",
    "(^|/)b",
    "^.$",
    "a.b",
    "a.|^b$",
    "^[^a]+$",
    r"^\d$",
    r"\s",
    r"\\$",
    r"^[\\-a]$",
    r"^\$\{",
    r"^\${1}",
    "^(a|)b?$",
    "^[a-z-[b-k]]{1,2}$",
    "[a-[a]]",
    "\"",
    "~|#|@|&|<",
    r"\\u0022",
    r"^\p{Lu}$",
];

pub fn apply(name: &str, arguments: &[&str]) -> String {
    let is_new = ["-with", "contains", "ignore-case", "any-of", "all-of"]
        .iter()
        .any(|it| name.ends_with(it));
    let version = if is_new { "3.0" } else { "1.0" };
    format!(
        r#"<Apply FunctionId="urn:oasis:names:tc:xacml:{version}:function:{name}">{}</Apply>"#,
        arguments.concat()
    )
}

fn function(name: &str) -> String {
    apply(name, &[]).replace("Apply", "Function")
}

pub fn value(of: &DataType, text: &str) -> String {
    let text = text.replace('&', "&amp;").replace('<', "&lt;");
    format!(r#"<AttributeValue DataType="{}">{text}</AttributeValue>"#, of.uri())
}

pub fn attribute(id: &str, of: &DataType) -> String {
    let (category, of) = (Category::Resource.uri(), of.uri());
    format!(
        r#"<AttributeDesignator Category="{category}" AttributeId="{id}" DataType="{of}" MustBePresent="false"/>"#
    )
}

/// A policy whose one rule permits, with `inside` as the rule's content.
pub fn rule(inside: &str) -> Pdp {
    let text = format!(
        r#"<Policy xmlns="urn:oasis:names:tc:xacml:3.0:core:schema:wd-17" PolicyId="p" Version="1"
        RuleCombiningAlgId="urn:oasis:names:tc:xacml:3.0:rule-combining-algorithm:deny-overrides">
        <Target/><Rule RuleId="r" Effect="Permit">{inside}</Rule></Policy>"#
    );
    Compiler::new().compile(Document::parse(&Source::new("p.xml", text)).unwrap()).unwrap()
}

pub fn permitting(condition: &str) -> Pdp {
    rule(&format!("<Condition>{condition}</Condition>"))
}

fn samples(of: &DataType) -> &'static [&'static str] {
    match of {
        Integer => &["0", "-1", "7", "9223372036854775807", "-9223372036854775808"],
        Double => &["0", "-0", "1.5", "NaN", "INF", "-INF", "1e-300"],
        Date => {
            &["2024-03-01Z", "2024-03-01", "2024-03-01+12:00", "2024-02-29-12:00", "1900-01-01"]
        }
        DateTime => &[
            "2024-03-01T12:00:00",
            "2024-03-01T13:00:00+01:00",
            "2024-03-01T12:00:00.001Z",
            "1969-12-31T24:00:00Z",
        ],
        Time => &["12:00:00Z", "13:00:00+01:00", "12:00:00", "23:00:00-05:00", "24:00:00"],
        Boolean => &["true", "false"],
        AnyUri => &["urn:a", "http://example.org/a#b", "a"],
        _ => &["", "a", "ab", "é"],
    }
}

/// Conditions on one attribute and constants, which both languages express.
fn on_one(of: &DataType) -> Vec<String> {
    let typed = |name: &str, arguments: &[&str]| apply(&format!("{of}-{name}"), arguments);
    let (a, constants) =
        (attribute(A, of), samples(of).iter().map(|it| value(of, it)).collect::<Vec<_>>());
    let (only, pair) =
        (typed("one-and-only", &[&a]), typed("bag", &[&constants[0], &constants[1]]));
    let mut conditions = vec![typed("subset", &[&pair, &a]), typed("is-in", &[&only, &pair])];
    conditions.extend(
        ["subset", "set-equals", "at-least-one-member-of"].map(|it| typed(it, &[&a, &pair])),
    );
    for (bag, size) in
        [(a.clone(), "0"), (a.clone(), "2"), (typed("intersection", &[&a, &pair]), "1")]
    {
        let arguments = [&*typed("bag-size", &[&bag]), &value(&Integer, size)];
        conditions
            .extend(["integer-equal", "integer-greater-than"].map(|it| apply(it, &arguments)));
    }
    conditions.extend(
        [typed("is-in", &[&only, &a]), apply(&format!("{of}-equal"), &[&only, &only])]
            .into_iter()
            .filter(|_| *of != Double),
    );
    if *of != Double {
        let size = typed("bag-size", &[&typed("union", &[&a, &pair])]);
        let known = if *of == Date || *of == DateTime || *of == Time { "1" } else { "2" };
        conditions.push(apply("integer-greater-than", &[&size, &value(&Integer, known)]));
        conditions.push(typed("subset", &[&a, &typed("union", &[&a, &pair])]));
    }
    let finer = (*of == DateTime).then(|| value(of, "2024-03-01T12:00:00.0005Z"));
    let orderings = if matches!(of, Boolean | AnyUri) { &[][..] } else { &ORDERINGS };
    for (at, constant) in constants.iter().chain(&finer).enumerate() {
        for relation in orderings.iter().chain(&["equal"]) {
            let relation = format!("{of}-{relation}");
            conditions
                .push(apply(["any-of", "all-of"][at % 2], &[&function(&relation), constant, &a]));
            conditions.push(apply(&relation, &[&only, constant]));
        }
    }
    conditions
}

/// Conditions that compare two attributes, which only SPARQL expresses.
fn on_two(of: &DataType) -> Vec<String> {
    let typed = |name: &str, arguments: &[&str]| apply(&format!("{of}-{name}"), arguments);
    let (a, b) = (attribute(A, of), attribute(B, of));
    let mut conditions =
        ["subset", "set-equals", "at-least-one-member-of"].map(|it| typed(it, &[&a, &b])).to_vec();
    conditions
        .push(typed("subset", &[&typed("union", &[&a, &b]), &typed("intersection", &[&a, &b])]));
    conditions
        .push(apply("integer-less-than", &[&typed("bag-size", &[&a]), &typed("bag-size", &[&b])]));
    let relation = function(&format!(
        "{of}-{}",
        if matches!(of, Boolean | AnyUri) { "equal" } else { "less-than" }
    ));
    conditions.extend(
        ["any-of-any", "all-of-any", "any-of-all", "all-of-all"]
            .map(|it| apply(it, &[&relation, &a, &b])),
    );
    conditions
}

/// Linear arithmetic on one attribute, and on two.
fn on_sums() -> [Vec<String>; 2] {
    let number = |text| value(&Integer, text);
    let [a, b] = [A, B].map(|id| apply("integer-one-and-only", &[&attribute(id, &Integer)]));
    let size = apply("integer-bag-size", &[&attribute(B, &Integer)]);
    let of =
        |name: &str, left: &str, right: &str| apply(&format!("integer-{name}"), &[left, right]);
    let on_one = vec![
        of("add", &a, &number("2")),
        of("subtract", &number("1"), &a),
        of("add", &a, &a),
        of("subtract", &of("add", &a, &number("3")), &a),
        of("multiply", &number("-3"), &of("add", &a, &number("1"))),
        of("multiply", &size, &number("2")),
    ];
    let on_two = vec![
        of("subtract", &of("subtract", &number("4"), &a), &b),
        of("add", &of("multiply", &a, &number("2")), &size),
    ];
    [on_one, on_two].map(|sums| {
        let relations = ORDERINGS.iter().chain(&["equal"]);
        let tests = relations.flat_map(|it| ["-3", "3", "4"].map(|bound| (it, bound)));
        tests
            .flat_map(|(it, bound)| sums.iter().map(move |sum| of(it, sum, &number(bound))))
            .collect()
    })
}

fn on_text() -> Vec<String> {
    let a = attribute(A, &Text);
    let tests = ["equal", "less-than", "starts-with", "ends-with", "contains", "equal-ignore-case"];
    let mut conditions = Vec::new();
    for (at, text) in SYNTAX.iter().enumerate() {
        for test in tests.map(|it| function(&format!("string-{it}"))) {
            conditions.push(apply(["any-of", "all-of"][at % 2], &[&test, &value(&Text, text), &a]));
            conditions.push(apply("any-of", &[&test, &a, &value(&Text, text)]));
        }
    }
    for pattern in PATTERNS {
        let arguments = [&*function("string-regexp-match"), &value(&Text, pattern), &a];
        conditions.extend(["any-of", "all-of"].map(|it| apply(it, &arguments)));
    }
    let many =
        (0..3000).map(|it| it.to_string()).chain(SYNTAX.iter().step_by(2).map(|it| it.to_string()));
    let many: String = many.map(|it| value(&Text, &it)).collect();
    conditions.push(apply("string-at-least-one-member-of", &[&a, &apply("string-bag", &[&many])]));
    conditions
}

fn resources(layout: Layout, of: &DataType, texts: &[&str]) -> Vec<Resource> {
    let values: Vec<_> = texts.iter().map(|text| Value::parse(of, text).unwrap()).collect();
    let mut bags = vec![vec![], vec![values[0].clone(); 2], values.clone()];
    bags.extend(values.chunks(1).chain(values.windows(2)).map(<[_]>::to_vec));
    bags.retain(|bag| fits(layout, bag));
    let column = |id| Column::of(&AttributeKey::new(Category::Resource, id, of.clone()));
    let pair =
        |at: usize| [(column(A), bags[at].clone()), (column(B), bags[at * 3 % bags.len()].clone())];
    (0..bags.len()).map(|at| pair(at).into()).collect()
}

fn check(
    index: &mut Index,
    layout: Layout,
    resources: &[Resource],
    conditions: &[String],
    exact: bool,
) {
    index.load(layout, resources);
    let request = |resource: &Resource| {
        let values =
            resource.iter().flat_map(|(column, bag)| bag.iter().map(move |value| (column, value)));
        values.fold(Request::new(), |it, (column, value)| {
            it.with(Category::Resource, column.id(), value.clone())
        })
    };
    let requests: Vec<_> = resources.iter().map(request).collect();
    for condition in conditions.iter().flat_map(|it| [it.clone(), apply("not", &[it])]) {
        let pdp = permitting(&condition);
        let permitted: Vec<_> =
            requests.iter().map(|it| pdp.decide(it).decision() == Decision::Permit).collect();
        let filter = Filter::for_request(&pdp, &Request::new(), None, Obligations::Refuse).unwrap();
        let written = index
            .check(&filter, &permitted, &|at| format!("{condition:.2000}\n{:?}", resources[at]));
        assert_eq!(written.left_out.is_empty(), exact, "{condition:.2000}\n{:?}", written.left_out);
    }
}

fn run(language: Language, layout: Layout) {
    let (mut index, is_sparql) = (Index::new(language), language == Language::Sparql);
    for of in &[Text, AnyUri, Boolean, Integer, Double, Date, DateTime, Time] {
        let resources = resources(layout, of, samples(of));
        if is_sparql || *of != Time {
            check(&mut index, layout, &resources, &on_one(of), true);
        }
        check(&mut index, layout, &resources, &on_two(of), is_sparql);
    }
    let numbers = resources(layout, &Integer, &["-3", "-2", "-1", "0", "1", "2", "4"]);
    let [on_one, on_two] = on_sums();
    check(&mut index, layout, &numbers, &on_one, true);
    check(&mut index, layout, &numbers, &on_two, is_sparql);
    check(&mut index, layout, &resources(layout, &Text, SYNTAX), &on_text(), true);
}

#[test]
fn sparql_expresses_them_on_native_triples() {
    run(Language::Sparql, Layout::Native);
}

#[test]
fn sparql_expresses_them_on_the_index() {
    run(Language::Sparql, Layout::Indexed);
}

#[test]
fn a_dollar_inside_a_pattern_hides_what_ends_in_a_line_break() {
    let arguments =
        [&*function("string-regexp-match"), &value(&Text, "^(a$|b)c?"), &attribute(A, &Text)];
    let (matches, mut index) = (apply("any-of", &arguments), Index::new(Language::Sparql));
    let column = Column::of(&AttributeKey::new(Category::Resource, A, Text));
    let resources = ["a", "ac", "a\n", "b\n"].map(|it| [(column.clone(), vec![it.into()])].into());
    index.load(Layout::Native, &resources);
    for (condition, shown) in [
        (apply("not", &[&matches]), [false, true, false, false]),
        (matches, [true, false, false, false]),
    ] {
        let pdp = permitting(&condition);
        let filter = Filter::for_request(&pdp, &Request::new(), None, Obligations::Refuse).unwrap();
        let written = index.check(&filter, &shown, &|at| format!("{at} under {condition}"));
        assert!(written.notes.iter().any(|note| note.contains("line break")));
    }
}

#[test]
#[ignore = "needs Lucene and a JDK"]
fn solr_expresses_them() {
    run(Language::Solr, Layout::Native);
    run(Language::Solr, Layout::Indexed);
}
