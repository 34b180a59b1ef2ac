//! `XACMLAuthzDecisionQuery`, in the original SAML 2.0 profile of XACML and in its version 2.

use chrono::{SecondsFormat, Utc};
use doorward_engine::datatype::DateTime;
use doorward_engine::{Request, Response, StatusCode};
use doorward_xml::{Node, escape_attribute, write_node};

use super::soap::escaped;
use crate::http::Problem;
use crate::service::{Reading, Round};

const PROTOCOL: &str = "urn:oasis:names:tc:SAML:2.0:protocol";
const ASSERTION: &str = "urn:oasis:names:tc:SAML:2.0:assertion";
const STATUS: &str = "urn:oasis:names:tc:SAML:2.0:status:";
const SCHEMA_INSTANCE: &str = "http://www.w3.org/2001/XMLSchema-instance";

/// What version 2 lets a query bring along. Deciding without it would be deciding something else.
const UNSUPPORTED: [&str; 4] =
    ["Policy", "PolicySet", "ReferencedPolicies", "AdditionalAttributes"];

pub(super) fn elements<'a, 'i>(parent: Node<'a, 'i>) -> impl Iterator<Item = Node<'a, 'i>> {
    parent.children().filter(Node::is_element)
}

pub(super) struct Query<'a, 'i> {
    element: Node<'a, 'i>,
    /// The profile's protocol namespace, as the caller spells it.
    family: &'a str,
}

/// A SAML status: its code, a second-level code, and a message.
struct Status(&'static str, Option<&'static str>, String);

fn requester(message: impl Into<String>) -> Status {
    Status("Requester", None, message.into())
}

fn is_family(namespace: &str) -> bool {
    let version_2 = ["2.0", "3.0"].into_iter().find_map(|version| {
        let rest = namespace.strip_prefix("urn:oasis:names:tc:xacml:")?.strip_prefix(version)?;
        rest.strip_prefix(":profile:saml2.0:v2:schema:protocol")
    });
    namespace == "urn:oasis:xacml:2.0:saml:protocol:schema:os"
        || version_2.is_some_and(|draft| draft.is_empty() || draft.starts_with(':'))
}

impl<'a, 'i> Query<'a, 'i> {
    /// The query that `element` is: by its name, or by its `xsi:type`, as older peers write it.
    pub(super) fn recognize(element: Node<'a, 'i>) -> Option<Self> {
        let family = if element.tag_name().name() == "XACMLAuthzDecisionQuery" {
            element.tag_name().namespace()?
        } else {
            let named = element.attribute((SCHEMA_INSTANCE, "type"))?.trim();
            let (prefix, name) = named.split_once(':').map_or((None, named), |(p, n)| (Some(p), n));
            (name.trim_end_matches("Type") == "XACMLAuthzDecisionQuery").then_some(())?;
            element.lookup_namespace_uri(prefix)?
        };
        is_family(family).then_some(Self { element, family })
    }

    /// The SAML `Response`.
    pub(super) fn answer(&self, round: &mut Round<'_>) -> Result<String, Problem> {
        let issuer = round.shared().config.base_url.as_deref().unwrap_or("urn:doorward:pdp");
        let issuer = format!("<saml:Issuer>{}</saml:Issuer>", escaped(issuer));
        let now = Utc::now().to_rfc3339_opts(SecondsFormat::Millis, true);
        let stamp = || {
            let mut id = [0; 20];
            getrandom::fill(&mut id).map_err(Problem::internal)?;
            Ok(format!(r#"ID="_{}" Version="2.0" IssueInstant="{now}""#, hex::encode(id)))
        };
        let (status, statement) = self.decide(round).unwrap_or_else(|refusal| (refusal, None));

        let mut out =
            format!(r#"<samlp:Response xmlns:samlp="{PROTOCOL}" xmlns:saml="{ASSERTION}" "#);
        out += &stamp()?;
        if let Some(id) = self.field("ID") {
            out += r#" InResponseTo=""#;
            escape_attribute(&mut out, id);
            out += "\"";
        }
        out.extend([">", &issuer, &status.to_xml()]);
        if let Some(statement) = statement {
            out += &format!("<saml:Assertion {}>{issuer}", stamp()?);
            out += &format!(r#"<saml:Statement xmlns:xsi="{SCHEMA_INSTANCE}" xmlns:xacml-saml=""#);
            escape_attribute(&mut out, &self.family.replacen(":protocol", ":assertion", 1));
            out += r#"" xsi:type="xacml-saml:XACMLAuthzDecisionStatementType">"#;
            out.extend([&statement, "</saml:Statement></saml:Assertion>"]);
        }
        Ok(out + "</samlp:Response>")
    }

    /// The status, and what the statement holds.
    fn decide(&self, round: &mut Round<'_>) -> Result<(Status, Option<String>), Status> {
        self.check()?;
        let reading =
            if self.flag("InputContextOnly")? { Reading::RequestOnly } else { Reading::Xacml };
        let returns_context = self.flag("ReturnContext")?;
        let mut context = String::new();
        write_node(&mut context, self.request()?);
        let request = Request::parse_str(&context);
        let response = match &request {
            Ok(request) => round.evaluate(request, reading),
            Err(error) => error.clone().into(),
        };
        let mut statement = response.to_string();
        if returns_context && request.is_ok() {
            statement += &context;
        }
        Ok((Status::of(&response), Some(statement)))
    }

    /// Some peers put the query's attributes in its namespace.
    fn field(&self, name: &str) -> Option<&'a str> {
        let found = self.element.attributes().find(|attribute| attribute.name() == name);
        found.map(|attribute| attribute.value().trim()).filter(|value| !value.is_empty())
    }

    fn flag(&self, name: &str) -> Result<bool, Status> {
        match self.field(name) {
            None | Some("false" | "0") => Ok(false),
            Some("true" | "1") => Ok(true),
            Some(_) => Err(requester(format!("{name} must be true or false"))),
        }
    }

    fn check(&self) -> Result<(), Status> {
        let required =
            |name| self.field(name).ok_or_else(|| requester(format!("the query has no {name}")));
        required("ID")?;
        if required("Version")? != "2.0" {
            return Err(Status("VersionMismatch", None, "the Version must be 2.0".into()));
        }
        let instant = required("IssueInstant")?.parse::<DateTime>();
        instant.map(drop).map_err(|cause| requester(format!("IssueInstant: {cause}")))
    }

    fn request(&self) -> Result<Node<'a, 'i>, Status> {
        let name = |element: &Node<'a, 'i>| element.tag_name().name();
        let children = || elements(self.element);
        let extensions = children().filter(|child| name(child) == "Extensions").flat_map(elements);
        if let Some(extra) = children().chain(extensions).find(|e| UNSUPPORTED.contains(&name(e))) {
            let message = format!("a query cannot bring its own {}", name(&extra));
            return Err(Status("Requester", Some("RequestUnsupported"), message));
        }
        let is_framing = |child: &_| matches!(name(child), "Issuer" | "Signature" | "Extensions");
        let mut rest = children().filter(|child| !is_framing(child));
        match (rest.next(), rest.next()) {
            (Some(request), None) if name(&request) == "Request" => Ok(request),
            _ => Err(requester("the query must hold exactly one XACML Request")),
        }
    }
}

impl Status {
    /// Success, unless every result is an error.
    fn of(response: &Response) -> Self {
        let failed = response.results().iter().all(|result| result.status().is_some());
        match response.results().first().and_then(|first| first.status()).filter(|_| failed) {
            None => Self("Success", None, String::new()),
            Some(status) if status.code() == StatusCode::ProcessingError => {
                Self("Responder", None, status.to_string())
            }
            Some(status) => requester(status.message()),
        }
    }

    fn to_xml(&self) -> String {
        let Self(code, detail, message) = self;
        let mut out = format!(r#"<samlp:Status><samlp:StatusCode Value="{STATUS}{code}""#);
        out += &detail.map_or("/>".to_owned(), |detail| {
            format!(r#"><samlp:StatusCode Value="{STATUS}{detail}"/></samlp:StatusCode>"#)
        });
        if !message.is_empty() {
            out += &format!("<samlp:StatusMessage>{}</samlp:StatusMessage>", escaped(message));
        }
        out + "</samlp:Status>"
    }
}
