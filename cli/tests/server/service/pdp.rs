//! `/pdp` by the REST profile.

use std::io::Write;

use doorward_engine::ids::SCOPE;

use super::*;

const JSON_REQUEST: &str = r#"{"Request":{"Action":{"Attribute":
    {"AttributeId":"urn:oasis:names:tc:xacml:1.0:action:action-id","Value":"read"}}}}"#;

#[test]
fn every_decision_is_200_in_the_request_s_version() {
    let server = serve(&library(), &[]);
    for (version, number) in
        [(XacmlVersion::V1, "1.0"), (XacmlVersion::V2, "2.0"), (XacmlVersion::V3, "3.0")]
    {
        for (asked, expected) in [
            (request("bob", "read", "m"), "Permit"),
            (request("bob", "read", "m").with(Category::Resource, "sealed", true), "Deny"),
            (request("bob", "erase", "m"), "NotApplicable"),
            (request("ann", "erase", "m"), "Permit"),
            (
                request("ann", "read", "m").with(Category::Resource, SCOPE, "Children"),
                "Permit Permit Permit",
            ),
            (
                request("ann", "read", "m").with(Category::Resource, SCOPE, "Cousins"),
                "Indeterminate",
            ),
        ] {
            let reply = server.request("POST", "/pdp").body(XML, asked.to_xml(version)).expect(200);
            assert_eq!(decisions(&reply.text), expected);
            assert!(reply.text.contains(version.context_namespace()));
            assert_eq!(reply.header("Content-Type"), format!("{XML}; version={number}"));
            assert_eq!(reply.header("Cache-Control"), "no-store");
        }
    }
}

#[test]
fn media_types_are_negotiated() {
    let server = serve(&library(), &[]);
    let send = |media_type, body: &str| server.request("POST", "/pdp").body(media_type, body);
    for media_type in [
        "application/xacml+json; version=3.0",
        "Application/JSON",
        "application/x-www-form-urlencoded",
    ] {
        let reply = send(media_type, JSON_REQUEST).expect(200);
        assert_eq!(reply.json()["Response"][0]["Decision"], "Permit");
        assert_eq!(reply.header("Content-Type"), "application/xacml+json");
    }
    let accepting = |accept| post(&server, &request("bob", "read", "m")).header("Accept", accept);
    assert_eq!(accepting(JSON).expect(200).json()["Response"][0]["Decision"], "Permit");
    assert_eq!(
        accepting("application/xacml+xml;q=0, application/*").expect(200).header("Content-Type"),
        "application/xml"
    );
    assert_eq!(decisions(&accepting("text/html, *; q=.2, */*; q=.2").expect(200).text), "Permit");
    accepting("image/png").expect(406);
    send("text/plain", JSON_REQUEST).expect(415);
    send("text/xml; charset=runes", JSON_REQUEST).expect(415);
    send(XML, JSON_REQUEST).expect(400);
}

#[test]
fn the_charset_of_the_header_or_the_mark_is_read() {
    let folder = library();
    folder.write("attributes.toml", "[subjects.'zoë']\nrole = ['curator']");
    let server = serve(&folder, &[]);
    let text = request("zoë", "erase", "m").to_xml(XacmlVersion::V2);
    let latin: Vec<u8> = text.chars().map(|c| c as u8).collect();
    let wide: Vec<u8> =
        format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [latin, wide] {
        let reply =
            server.request("POST", "/pdp").body("text/xml; charset=ISO-8859-1", bytes).expect(200);
        assert_eq!(decisions(&reply.text), "Permit");
    }
}

#[test]
fn a_malformed_request_is_400_with_a_syntax_error() {
    let server = serve(&library(), &[]);
    for (media_type, body) in
        [(XML, ""), (XML, "<Request>"), (XML, "<html/>"), (JSON, ""), (JSON, "{\"Request\":3}")]
    {
        let reply = server.request("POST", "/pdp").body(media_type, body).expect(400);
        assert!(
            reply.text.contains("Indeterminate") && reply.text.contains("syntax-error"),
            "{}",
            reply.text
        );
        assert_eq!(reply.text.starts_with('{'), media_type == JSON);
    }
}

#[test]
fn the_entry_point_links_to_the_pdp() {
    let server = serve(&library(), &[]);
    let (relation, url) =
        ("http://docs.oasis-open.org/ns/xacml/relation/pdp", format!("{}/pdp", server.url));
    assert!(
        server
            .get("/pdp")
            .expect(200)
            .text
            .contains(&format!(r#""{relation}"><atom:link href="{url}""#))
    );
    let home = server.get("/pdp").header("Accept", "application/json-home").expect(200).json();
    assert_eq!(home["resources"][relation]["href"], url);
}

/// A small request is tried with few steps first, and a large one is not. Both ways must give the
/// same answer and one record.
#[test]
fn a_costly_decision_is_whole_and_recorded_once() {
    let bag = r#"<AttributeDesignator Category="urn:oasis:names:tc:xacml:3.0:attribute-category:resource"
        AttributeId="n" DataType="http://www.w3.org/2001/XMLSchema#integer" MustBePresent="false"/>"#;
    let every_pair = format!(
        r#"<Condition><Apply FunctionId="urn:oasis:names:tc:xacml:1.0:function:all-of-all">
        <Function FunctionId="urn:oasis:names:tc:xacml:1.0:function:integer-less-than-or-equal"/>{bag}{bag}
        </Apply></Condition>"#
    );
    let folder = library();
    folder.write("policy.xml", policy(&[rule("pairs", "Permit", &[action("read")], &every_pair)]));
    let server = serve(&folder, &["--audit", "audit.log"]);
    let mut call = evaluation("ann", "read", "m");
    call["resource"]["properties"] = json!({ "n": vec![1; 500] });
    assert_eq!(evaluate(&server, &call).expect(200).json()["decision"], true);
    call["padding"] = " ".repeat(2 << 20).into();
    assert_eq!(evaluate(&server, &call).expect(200).json()["decision"], true);
    post(&server, &request("bob", "erase", "m")).expect(200);

    let lines = audit(&server, 3);
    let recorded: Vec<_> = lines.iter().map(|line| line["decision"].as_str().unwrap()).collect();
    assert_eq!(recorded, ["permit", "permit", "not-applicable"]);
    for (key, value) in [
        ("subject", "ann"),
        ("action", "read"),
        ("path", "m"),
        ("policy", "library"),
        ("rule", "pairs"),
        ("address", "127.0.0.1"),
    ] {
        assert_eq!(lines[0][key], value);
    }
    let metrics = server.get("/metrics").expect(200).text;
    assert!(metrics.contains("doorward_decisions_total{decision=\"permit\"} 2\n"), "{metrics}");
    assert!(metrics.contains("doorward_http_requests_total{route=\"/pdp\",status=\"200\"} 1\n"));
}

#[test]
fn a_body_that_is_still_arriving_holds_up_nobody() {
    let server = serve(&library(), &[]);
    let stalled: Vec<_> = (0..16).map(|_| server.connect()).collect();
    for mut stream in &stalled {
        stream
            .write_all(b"POST /pdp HTTP/1.1\r\nHost: a\r\nContent-Length: 900\r\n\r\n<Req")
            .unwrap();
    }
    assert_eq!(decisions(&post(&server, &request("bob", "read", "m")).expect(200).text), "Permit");
    let huge =
        "POST /pdp HTTP/1.1\r\nHost: a\r\nConnection: close\r\nContent-Length: 99000000\r\n\r\n";
    assert!(server.raw(huge).starts_with("HTTP/1.1 413"));
}
