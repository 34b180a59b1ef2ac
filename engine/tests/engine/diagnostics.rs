//! What the author of a bad policy or request is told.

use doorward_engine::{Compiler, Decision, Format, Request, Source, StatusCode, XacmlVersion};

use crate::support::*;

#[test]
fn each_fault_is_named_with_its_text_and_a_mend() {
    let yes = value("boolean", true);
    let names = attribute("string", "name");
    let misspelt = format!("{XACML}:1.0:function:string-eqaul");
    // The rules, the offending text, and part of the message.
    let cases = [
        (
            rule("Permit", &format!("<Conditon>{yes}</Conditon>")),
            "Conditon",
            "did you mean `Condition`?",
        ),
        (
            rule("Permit", &format!("<Condition>{yes}</Condition><Target/>")),
            "Target",
            "out of place",
        ),
        (
            rule("Permit", &format!("<Condition xmlns=''>{yes}</Condition>")),
            "Condition",
            "in the namespace ``",
        ),
        (rule("Permit", "<Condition/>"), "Condition", "needs one of `Apply`"),
        (when("Permit", &yes.repeat(2)), "AttributeValue", "out of place or repeated"),
        (rule("Permit", "if admin"), "if admin", "cannot hold the text"),
        (rule("permit", ""), "permit", "did you mean `Permit`?"),
        (
            when("Permit", &names.replace(" Must", " Isuer='i' Must")),
            "Isuer",
            "did you mean `Issuer`?",
        ),
        (when("Permit", &apply(&misspelt, &[])), &misspelt, ":1.0:function:string-equal`?"),
        (
            when("Permit", &names.replace("#string", "#String")),
            "<AttributeDesignator",
            "XMLSchema#string`?",
        ),
        (
            when("Permit", &apply("string-equal", &[&value("string", "a"), &names])),
            "<AttributeDesignator",
            "wrap it in `string-one-and-only`",
        ),
        (when("Permit", &apply("not", &[&yes, &yes])), XACML, "takes 1 argument, not 2"),
        (when("Permit", &value("integer", "1.5")), "1.5", "not a valid integer"),
        (when("Permit", &value("integer", 1)), "<AttributeValue", "must be one boolean"),
        (
            when("Permit", &apply("any-of", &[&function("string-equal"), &names, &names])),
            XACML,
            "exactly one bag",
        ),
        (
            when(
                "Permit",
                &apply("string-regexp-match", &[&value("string", "a("), &value("string", "a")]),
            ),
            "<AttributeValue",
            "not valid at character",
        ),
        (
            define("colour", &yes) + &when("Permit", &variable("color")),
            "<VariableReference",
            "did you mean `colour`?",
        ),
        (define("a", &yes).repeat(2), "<VariableDefinition", "defined twice"),
    ];
    for (rules, text, message) in cases {
        let errors = compile(&rules).unwrap_err();
        assert_eq!(errors.iter().count(), 1, "{errors}");
        assert!(errors.to_string().contains(message), "{errors}");
        assert!(errors.first().location().text().starts_with(text), "{errors}");
    }
}

#[test]
fn one_run_finds_schema_and_type_faults_at_their_lines() {
    let rules = format!(
        "\n{}\n é{}\n{}",
        when("Permit", &value("string", "x")),
        "<!---->",
        rule("Allow", "")
    );
    let errors =
        Compiler::new().check(&Source::new("a.xml", policy("p", "deny-overrides", &rules)));
    let found: Vec<_> =
        errors.iter().map(|error| (error.location().to_string(), error.status().code())).collect();
    let expected = [
        ("a.xml:2:45", StatusCode::ProcessingError),
        ("a.xml:2:149", StatusCode::SyntaxError),
        ("a.xml:4:26", StatusCode::SyntaxError),
    ];
    assert_eq!(found, expected.map(|(place, code)| (place.to_owned(), code)));
}

#[test]
fn a_malformed_request_is_answered_in_its_own_format() {
    let v2 = XacmlVersion::V2.context_namespace();
    for (text, format, cause) in [
        (format!("<Request xmlns='{NAMESPACE}'>"), Format::Xml(XacmlVersion::V3), "ends before"),
        (
            format!("<Request xmlns='{v2}'><Subject/><Resource/></Request>"),
            Format::Xml(XacmlVersion::V2),
            "needs the element `Action`",
        ),
        (
            r#"{"Request": {"Action": {"Atribute": []}}}"#.into(),
            Format::Json,
            "unknown field `Atribute`",
        ),
        (r#"[{"Action": {}}]"#.into(), Format::Json, "expected an object"),
        (
            r#"{"Request": [false, false, null, {"CategoryId": "c"}]}"#.into(),
            Format::Json,
            "expected an object",
        ),
        (r#"{"Request": {"Action": [[]]}}"#.into(), Format::Json, "expected an object"),
        (
            r#"{"Request": {"Action": {"Attribute": [["a", 1, null, null]]}}}"#.into(),
            Format::Json,
            "expected an object",
        ),
        (
            r#"{"Request": {"Action": {"Id": "a"}, "MultiRequests": [{"ReferenceId": ["a"]}]}}"#
                .into(),
            Format::Json,
            "expected an object",
        ),
        (r#"{"Request": {"Action": {}, "Action": {}}}"#.into(), Format::Json, "duplicate field"),
        (String::new(), Format::Xml(XacmlVersion::V2), "no root element"),
    ] {
        let response =
            doorward_engine::Response::from(Request::parse(text.as_bytes()).unwrap_err());
        let result = &response.results()[0];
        assert_eq!(
            (response.format(), result.decision(), result.status_code()),
            (format, Decision::Indeterminate, StatusCode::SyntaxError)
        );
        assert!(result.status().unwrap().message().contains(cause), "{response}");
    }
}
