//! What filters look like, and how they are refused.

use doorward_analysis::filter::Language::{self, Solr, Sparql};
use doorward_analysis::filter::{
    Column, Condition, Conditions, Filter, FilterError, Mapping, Obligations, Precision, limits,
};
use doorward_engine::DataType::{Integer, String as Text, Time};
use doorward_engine::{Pdp, Request};

use super::engines::Triplestore;
use super::functions::{A, apply, attribute, permitting, rule, value};

fn write(pdp: &Pdp, language: Language, mapping: &str) -> Result<String, FilterError> {
    let filter = Filter::for_request(pdp, &Request::new(), None, Obligations::Refuse)?;
    Ok(filter.write(language, &Mapping::parse(mapping.as_bytes())?, Precision::Exact)?.text)
}

fn is_in(text: &str, id: &str) -> String {
    apply("string-is-in", &[&value(&Text, text), &attribute(id, &Text)])
}

#[test]
fn neither_constant_filter_is_empty() {
    let (all, none) = (rule(""), permitting(&apply("or", &[])));
    assert_eq!(write(&all, Solr, "").unwrap(), "*:*");
    assert_eq!(write(&none, Solr, "").unwrap(), "(*:* -*:*)");
    assert_eq!(write(&none, Sparql, "").unwrap(), "FILTER(1 = 0)");
}

#[test]
fn the_mapping_names_fields_and_spares_the_count() {
    let only = apply("string-one-and-only", &[&attribute(A, &Text)]);
    let pdp = permitting(&apply("string-equal", &[&only, &value(&Text, "open")]));
    let mapped = |more: &str| {
        format!("\u{FEFF}[[attribute]]\r\nid = '{A}'\r\nfield = 'state'\r\n{more}\r\n")
    };
    assert_eq!(write(&pdp, Solr, &mapped("single_valued = true")).unwrap(), r#"state:"open""#);
    assert_eq!(
        write(&pdp, Solr, &mapped("count_field = 'states'")).unwrap(),
        r#"(((*:* -state:*) OR states:[* TO 1]) AND state:"open")"#
    );
    assert!(
        write(&pdp, Sparql, &mapped("predicate = 'urn:state'"))
            .unwrap()
            .contains("?resource <urn:state>")
    );
    for (more, cause) in [
        ("predicate = 'a> <b'", "not an absolute IRI"),
        ("count_field = '_query_'", "cannot name a Solr field"),
        ("data_type = 'strng'", "not a data type"),
        ("feild = 'x'", "unknown field `feild`"),
        (&mapped("")[3..], "mapped twice"),
    ] {
        let error = write(&pdp, Solr, &mapped(more)).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn a_refusal_names_the_rule_and_the_function() {
    let only = apply("integer-one-and-only", &[&attribute(A, &Integer)]);
    let remainder = apply("integer-mod", &[&only, &value(&Integer, "2")]);
    let even = apply("integer-equal", &[&remainder, &value(&Integer, "0")]);
    let pdp = permitting(&apply("or", &[&is_in("open", "urn:state"), &even]));
    for language in [Solr, Sparql] {
        let error = write(&pdp, language, "").unwrap_err().to_string();
        assert!(error.contains("rule r of policy p: cannot express integer-mod"), "{error}");
    }
    let filter = Filter::for_request(&pdp, &Request::new(), None, Obligations::Refuse).unwrap();
    let written = filter.write(Solr, &Mapping::new(), Precision::UnderApproximate).unwrap();
    assert_eq!(written.text, r#"urn\:state:"open""#);

    let unreached = permitting(&apply("and", &[&apply("or", &[]), &even]));
    assert_eq!(write(&unreached, Solr, "").unwrap(), "(*:* -*:*)");
}

#[test]
fn the_order_of_a_set_of_times_is_refused_since_it_depends_on_which_spelling_is_kept() {
    let zoned = value(&Time, "12:00:00Z");
    let set = apply("time-union", &[&attribute(A, &Time), &apply("time-bag", &[&zoned])]);
    let test = |name| permitting(&apply(name, &[&apply("time-one-and-only", &[&set]), &zoned]));
    let error = write(&test("time-less-than-or-equal"), Sparql, "").unwrap_err().to_string();
    assert!(error.contains("one of two equal values"), "{error}");
    assert!(write(&test("time-equal"), Sparql, "").is_ok());
}

#[test]
fn an_attribute_id_is_never_syntax() {
    assert!(write(&permitting(&is_in("x", "_query_")), Solr, "").is_err());
    assert!(write(&permitting(&is_in("x", "urn:a>b")), Sparql, "").is_err());
    let text = write(&permitting(&is_in("x", "{!func}${a}")), Solr, "").unwrap();
    assert_eq!(text, r#"\u007B\!func\}\u0024\u007Ba\}:"x""#);
}

#[test]
fn the_notes_say_what_the_index_must_provide() {
    let notes = |text, id| {
        let pdp = permitting(&is_in(text, id));
        let filter = Filter::for_request(&pdp, &Request::new(), None, Obligations::Refuse).unwrap();
        filter.write(Sparql, &Mapping::new(), Precision::Exact).unwrap().notes.concat()
    };
    assert_eq!(notes("open", A), "");
    assert!(notes("é", A).contains("NFC") && notes("K", A).contains("NFC"));
    assert!(notes("open", "phase").starts_with("<phase> is relative"));
}

#[test]
fn only_obligations_of_a_permit_are_refused() {
    let obliged = |on| {
        rule(&format!(
            r#"<ObligationExpressions><ObligationExpression ObligationId="log" FulfillOn="{on}"/></ObligationExpressions>"#
        ))
    };
    assert!(matches!(write(&obliged("Permit"), Solr, ""), Err(FilterError::Obligation { .. })));
    assert_eq!(write(&obliged("Deny"), Solr, "").unwrap(), "*:*");
}

#[test]
fn a_literal_that_the_store_cannot_compare_hides_its_resource() {
    let large = apply(
        "any-of",
        &[
            r#"<Function FunctionId="urn:oasis:names:tc:xacml:1.0:function:integer-less-than"/>"#,
            &value(&Integer, "5"),
            &attribute(A, &Integer),
        ],
    );
    let filter = write(&permitting(&apply("not", &[&large])), Sparql, "").unwrap();
    let quads = [
        ("1", "integer"),
        ("9", "int"),
        ("many", "integer"),
        ("99999999999999999999999", "integer"),
    ]
    .map(|(text, of)| {
        format!(
            "<urn:{text}> <{A}> \"{text}\"^^<http://www.w3.org/2001/XMLSchema#{of}> <urn:g> .\n"
        )
    });
    let shown = Triplestore::load(&quads.concat()).select("?resource ?p ?o", &filter);
    assert_eq!(Vec::from_iter(shown), ["urn:1"]);
}

#[test]
fn what_is_past_a_limit_is_refused() {
    let mut conditions = Conditions::new();
    let (column, mut nested) = (Column::reserved("any"), Condition::FALSE);
    for level in 0..limits::DEPTH {
        let test = conditions.has(&column, [level.to_string().into()]);
        nested = conditions.all([test, !nested]);
    }
    assert!(matches!(conditions.finish(nested), Err(FilterError::TooLarge(_, "levels"))));

    let mut conditions = Conditions::new();
    let long = conditions.has(&column, ["x".repeat(limits::BYTES).into()]);
    let written = conditions.finish(long).unwrap().write(Solr, &Mapping::new(), Precision::Exact);
    assert!(matches!(written, Err(FilterError::TooLarge(_, "MiB"))));

    let only = apply("string-one-and-only", &[&attribute(A, &Text)]);
    let wide = apply("string-regexp-match", &[&value(&Text, &r"\p{L}".repeat(20)), &only]);
    assert!(write(&permitting(&wide), Sparql, "").unwrap_err().to_string().contains("64 KiB"));
    assert!(Mapping::parse(&vec![b' '; Mapping::MAX_BYTES + 1]).is_err());
}

#[test]
fn a_condition_that_explodes_is_refused() {
    let bag = apply(
        "string-bag",
        &[&(0..40).map(|it| value(&Text, &it.to_string())).collect::<String>()],
    );
    let size =
        apply("string-bag-size", &[&apply("string-intersection", &[&bag, &attribute(A, &Text)])]);
    let sum = apply("integer-add", &[&size.repeat(8)]);
    let pdp = permitting(&apply("integer-equal", &[&sum, &value(&Integer, "100")]));
    assert!(matches!(write(&pdp, Solr, ""), Err(FilterError::TooLarge(..))));
}
