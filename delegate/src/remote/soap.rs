//! The enforcement point's side of the SAML 2.0 profile of XACML, over SOAP 1.1.

use chrono::{SecondsFormat, Utc};
use doorward_engine::XacmlVersion;
use doorward_xml::{Node, escape_attribute};

use super::response::{children, only, quoted, text};

const SOAP: &str = "http://schemas.xmlsoap.org/soap/envelope/";
const SAML_PROTOCOL: &str = "urn:oasis:names:tc:SAML:2.0:protocol";
const SUCCESS: &str = "urn:oasis:names:tc:SAML:2.0:status:Success";

pub(super) fn usual_namespace(version: XacmlVersion) -> &'static str {
    match version {
        XacmlVersion::V3 => "urn:oasis:names:tc:xacml:3.0:profile:saml2.0:v2:schema:protocol:wd-14",
        _ => "urn:oasis:names:tc:xacml:2.0:profile:saml2.0:v2:schema:protocol",
    }
}

/// The envelope that asks `request`, as the query `id` in `namespace`.
pub(super) fn query(namespace: &str, id: &str, request: &str) -> String {
    let mut escaped = String::new();
    escape_attribute(&mut escaped, namespace);
    let now = Utc::now().to_rfc3339_opts(SecondsFormat::Secs, true);
    format!(
        "<soap:Envelope xmlns:soap=\"{SOAP}\"><soap:Body>\
         <xacml-samlp:XACMLAuthzDecisionQuery xmlns:xacml-samlp=\"{escaped}\" ID=\"{id}\" \
         Version=\"2.0\" IssueInstant=\"{now}\">\
         <saml:Issuer xmlns:saml=\"urn:oasis:names:tc:SAML:2.0:assertion\">doorward</saml:Issuer>\
         {request}</xacml-samlp:XACMLAuthzDecisionQuery></soap:Body></soap:Envelope>"
    )
}

/// The XACML `Response` in the answer to the query `id`.
pub(super) fn response<'a, 'i>(envelope: Node<'a, 'i>, id: &str) -> Result<Node<'a, 'i>, String> {
    if !envelope.has_tag_name((SOAP, "Envelope")) {
        return Err("it is not a SOAP 1.1 envelope".into());
    }
    let body = only(envelope, "Body")?;
    if let Some(fault) = children(body, "Fault").next() {
        return Err(format!("it is the SOAP fault {}", quoted(&text(fault))));
    }
    let response = only(body, "Response")?;
    if response.tag_name().namespace() != Some(SAML_PROTOCOL) {
        return Err("it is not a SAML 2.0 Response".into());
    }
    if response.attribute("InResponseTo").is_some_and(|other| other != id) {
        return Err("it answers another query".into());
    }
    let status = only(response, "Status")?;
    let code = only(status, "StatusCode")?.attribute("Value").unwrap_or_default();
    if code != SUCCESS {
        return Err(format!("its SAML status is {}: {}", quoted(code), quoted(&text(status))));
    }
    let assertion = only(response, "Assertion")?;
    // The statement has a type of its own, and some peers give it an element of its own too.
    let statement = only(assertion, "XACMLAuthzDecisionStatement");
    only(statement.or_else(|_| only(assertion, "Statement"))?, "Response")
}
