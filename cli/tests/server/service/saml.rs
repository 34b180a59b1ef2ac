//! `/pdp` by the SAML profile over SOAP.

use super::*;
use crate::harness::Reply;

const SOAP_1_1: &str = "http://schemas.xmlsoap.org/soap/envelope/";
const SOAP_1_2: &str = "http://www.w3.org/2003/05/soap-envelope";
const ORIGINAL: &str = "urn:oasis:xacml:2.0:saml:protocol:schema:os";
const REQUIRED: &str = r#"ID="_q&amp;" Version="2.0" IssueInstant="2030-01-01T00:00:00Z""#;

fn erase() -> String {
    request("ann", "erase", "m").to_xml(XacmlVersion::V2)
}

fn query(family: &str, fields: &str, inside: &str) -> String {
    format!(
        r#"<q:XACMLAuthzDecisionQuery xmlns:q="{family}" {fields}>{inside}</q:XACMLAuthzDecisionQuery>"#
    )
}

fn send(server: &Server, soap: &str, header: &str, body: &str, status: u16) -> Reply {
    let text = format!(
        r#"<e:Envelope xmlns:e="{soap}"><e:Header>{header}</e:Header><e:Body>{body}</e:Body></e:Envelope>"#
    );
    let media_type = if soap == SOAP_1_2 { "application/soap+xml" } else { "text/xml" };
    let reply = server.request("POST", "/pdp").body(media_type, text).expect(status);
    assert!(reply.header("Content-Type").starts_with(media_type));
    doorward_xml::parse(&reply.text).unwrap();
    reply
}

#[test]
fn a_query_is_answered_in_its_own_family() {
    let server = serve(&library(), &[]);
    for (family, version) in [
        (ORIGINAL, XacmlVersion::V2),
        ("urn:oasis:names:tc:xacml:2.0:profile:saml2.0:v2:schema:protocol", XacmlVersion::V2),
        ("urn:oasis:names:tc:xacml:3.0:profile:saml2.0:v2:schema:protocol:wd-14", XacmlVersion::V3),
    ] {
        for soap in [SOAP_1_1, SOAP_1_2] {
            let asked = query(family, REQUIRED, &request("ann", "erase", "m").to_xml(version));
            let reply = send(&server, soap, "", &asked, 200);
            let document = doorward_xml::parse(&reply.text).unwrap();
            let find = |name| document.descendants().find(|node| node.has_tag_name(name)).unwrap();
            assert!(document.root_element().has_tag_name((soap, "Envelope")));
            assert_eq!(find("Response").attribute("InResponseTo"), Some("_q&"));
            assert_eq!(
                find("StatusCode").attribute("Value"),
                Some("urn:oasis:names:tc:SAML:2.0:status:Success")
            );
            let statement = find("Statement");
            assert_eq!(
                statement.lookup_namespace_uri(Some("xacml-saml")),
                Some(&*family.replace("protocol", "assertion"))
            );
            assert!(
                statement
                    .last_child()
                    .unwrap()
                    .has_tag_name((version.context_namespace(), "Response"))
            );
            assert_eq!(decisions(&reply.text), "Permit");
        }
    }
}

#[test]
fn older_spellings_and_a_bare_query_work() {
    let server = serve(&library(), &[]);
    let prefixed =
        erase().replace('<', "<c:").replace("<c:/", "</c:").replace("xmlns=", "xmlns:unused=");
    let typed = format!(
        r#"<p:RequestAbstract xmlns:p="urn:oasis:names:tc:SAML:2.0:protocol" xmlns:q="{ORIGINAL}" xmlns:c="{}"
        xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:type="q:XACMLAuthzDecisionQueryType" {REQUIRED}>
        <s:Issuer xmlns:s="urn:oasis:names:tc:SAML:2.0:assertion">pep</s:Issuer>{prefixed}</p:RequestAbstract>"#,
        XacmlVersion::V2.context_namespace()
    );
    assert_eq!(decisions(&send(&server, SOAP_1_1, "", &typed, 200).text), "Permit");
    let bare = server.request("POST", "/pdp").body("application/xml", typed).expect(200).text;
    assert!(bare.starts_with("<samlp:Response") && decisions(&bare) == "Permit");
}

#[test]
fn the_two_flags_are_obeyed() {
    let server = serve(&library(), &[]);
    let ask = |flag| {
        send(&server, SOAP_1_1, "", &query(ORIGINAL, &format!("{REQUIRED} {flag}"), &erase()), 200)
            .text
    };
    assert_eq!(decisions(&ask("InputContextOnly='true'")), "NotApplicable");
    assert!(ask("ReturnContext='1'").contains("</Response><Request "));
    assert!(ask("ReturnContext='yes'").contains("status:Requester"));
}

#[test]
fn a_bad_query_has_a_saml_status() {
    let server = serve(&library(), &[]);
    let empty = format!(r#"<Request xmlns="{}"/>"#, XacmlVersion::V2.context_namespace());
    for (fields, inside, status, decision) in [
        ("Version='2.0'", erase(), "Requester", ""),
        (
            "ID='a' Version='1.1' IssueInstant='2030-01-01T00:00:00Z'",
            erase(),
            "VersionMismatch",
            "",
        ),
        (REQUIRED, String::new(), "Requester", ""),
        (REQUIRED, erase() + &policy(&[]), "RequestUnsupported", ""),
        (REQUIRED, empty, "Requester", "Indeterminate"),
    ] {
        let text = send(&server, SOAP_1_1, "", &query(ORIGINAL, fields, &inside), 200).text;
        assert!(text.contains(&format!("SAML:2.0:status:{status}")), "{text}");
        assert_eq!(decisions(&text), decision);
    }
}

#[test]
fn a_bad_envelope_is_a_fault() {
    let server = serve(&library(), &[]);
    let good = query(ORIGINAL, REQUIRED, &erase());
    for (soap, header, body, status, code) in [
        (SOAP_1_1, "", "<other/>", 500, "soap:Client"),
        (SOAP_1_1, "", "<open>", 500, "soap:Client"),
        (SOAP_1_2, "", &good.repeat(2), 400, "soap:Sender"),
        (
            SOAP_1_1,
            "<s:Security xmlns:s='urn:s' e:mustUnderstand='1'/>",
            &good,
            500,
            "soap:MustUnderstand",
        ),
        ("urn:other", "", &good, 500, "soap:VersionMismatch"),
    ] {
        let text = send(&server, soap, header, body, status).text;
        assert!(text.contains(code) && !text.contains("Permit"), "{text}");
    }
}

#[test]
fn ws_addressing_relates_the_answer() {
    let header = "<Action xmlns='http://www.w3.org/2005/08/addressing' e:mustUnderstand='true'>urn:a:DecisionRequest</Action>\
        <MessageID xmlns='http://www.w3.org/2005/08/addressing'>urn:&lt;7</MessageID>";
    let text =
        send(&serve(&library(), &[]), SOAP_1_2, header, &query(ORIGINAL, REQUIRED, &erase()), 200)
            .text;
    assert!(
        text.contains("<wsa:Action>urn:a:DecisionResponse</wsa:Action><wsa:RelatesTo>urn:&lt;7<"),
        "{text}"
    );
}
