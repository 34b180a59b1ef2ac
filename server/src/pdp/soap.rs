//! SOAP 1.1 and 1.2 envelopes round a SAML query.

use std::borrow::Cow;

use axum::http::StatusCode;
use axum::response::Response;
use doorward_xml::XmlError;
use doorward_xml::{Node, escape_text};

use super::media::Syntax;
use super::reply;
use super::saml::{Query, elements};
use crate::http::Problem;
use crate::service::Round;

const ADDRESSING: &str = "http://www.w3.org/2005/08/addressing";

#[derive(Clone, Copy, PartialEq, Eq)]
enum Version {
    V1_1,
    V1_2,
}

enum Fault {
    Sender(String),
    MustUnderstand(String),
    VersionMismatch,
}

/// The answer to a body that is no XACML request, if it is SOAP or a bare SAML query.
pub(super) fn answer(
    round: &mut Round<'_>,
    syntax: Option<Syntax>,
    text: Result<Cow<'_, str>, XmlError>,
) -> Option<Result<Response, Problem>> {
    let named = (syntax == Some(Syntax::Soap)).then_some(Version::V1_2);
    let malformed = |version: Option<Version>, cause: XmlError| {
        version.map(|version| Ok(version.fault(Fault::Sender(cause.to_string()))))
    };
    let text = match text {
        Ok(text) => text,
        Err(cause) => return malformed(named, cause),
    };
    let text = doorward_xml::tidy(&text);
    let document = match doorward_xml::parse(&text) {
        Ok(document) => document,
        Err(cause) => {
            let apparent = Version::ALL.into_iter().find(|each| text.contains(each.namespace()));
            return malformed(apparent.or(named), cause);
        }
    };
    let root = document.root_element();
    if let Some(query) = Query::recognize(root) {
        return Some(
            query.answer(round).map(|text| reply(StatusCode::OK, "application/xml", text)),
        );
    }
    let version = Version::ALL.into_iter().find(|v| root.has_tag_name((v.namespace(), "Envelope")));
    let Some(version) = version else {
        let is_meant = named.is_some() || root.tag_name().name() == "Envelope";
        return is_meant.then(|| Ok(named.unwrap_or(Version::V1_1).fault(Fault::VersionMismatch)));
    };
    Some(match version.open(root) {
        Ok((header, query)) => {
            query.answer(round).map(|body| version.reply(StatusCode::OK, &header, &body))
        }
        Err(fault) => Ok(version.fault(fault)),
    })
}

impl Version {
    const ALL: [Self; 2] = [Self::V1_1, Self::V1_2];

    fn namespace(self) -> &'static str {
        match self {
            Self::V1_1 => "http://schemas.xmlsoap.org/soap/envelope/",
            Self::V1_2 => "http://www.w3.org/2003/05/soap-envelope",
        }
    }

    /// The header of the answer, and the query.
    fn open<'a, 'i>(self, envelope: Node<'a, 'i>) -> Result<(String, Query<'a, 'i>), Fault> {
        let inside = |name: &'static str| {
            let parts =
                elements(envelope).filter(move |p| p.has_tag_name((self.namespace(), name)));
            parts.flat_map(elements)
        };
        let is_addressing = |block: &Node<'_, '_>| block.tag_name().namespace() == Some(ADDRESSING);
        if let Some(block) =
            inside("Header").find(|block| !is_addressing(block) && self.binds(*block))
        {
            return Err(Fault::MustUnderstand(block.tag_name().name().to_owned()));
        }
        let mut body = inside("Body");
        let query = body.next().filter(|_| body.next().is_none()).and_then(Query::recognize);
        let query = query.ok_or_else(|| {
            Fault::Sender("the Body must hold exactly one XACMLAuthzDecisionQuery".to_owned())
        })?;
        Ok((addressing(inside("Header").filter(is_addressing)), query))
    }

    /// Whether a header block is for this server, which must then understand it or refuse.
    fn binds(self, block: Node<'_, '_>) -> bool {
        let field = |name| block.attribute((self.namespace(), name)).map(str::trim);
        let role = field(if self == Self::V1_1 { "actor" } else { "role" });
        matches!(field("mustUnderstand"), Some("1" | "true"))
            && role.is_none_or(|role| {
                role.is_empty() || role.ends_with("/next") || role.ends_with("/ultimateReceiver")
            })
    }

    fn fault(self, fault: Fault) -> Response {
        let is_senders = self == Self::V1_2 && matches!(fault, Fault::Sender(_));
        let (code, cause) = match fault {
            Fault::Sender(cause) => (if is_senders { "Sender" } else { "Client" }, cause),
            Fault::MustUnderstand(name) => {
                ("MustUnderstand", format!("the header {name} is not supported"))
            }
            Fault::VersionMismatch => {
                ("VersionMismatch", "this is not a SOAP 1.1 or 1.2 envelope".into())
            }
        };
        let cause = escaped(&cause);
        let parts = match self {
            Self::V1_1 => {
                format!("<faultcode>soap:{code}</faultcode><faultstring>{cause}</faultstring>")
            }
            Self::V1_2 => format!(
                "<soap:Code><soap:Value>soap:{code}</soap:Value></soap:Code>\
                 <soap:Reason><soap:Text xml:lang=\"en\">{cause}</soap:Text></soap:Reason>"
            ),
        };
        let status =
            if is_senders { StatusCode::BAD_REQUEST } else { StatusCode::INTERNAL_SERVER_ERROR };
        self.reply(status, "", &format!("<soap:Fault>{parts}</soap:Fault>"))
    }

    fn reply(self, status: StatusCode, header: &str, body: &str) -> Response {
        let media_type = match self {
            Self::V1_1 => "text/xml; charset=utf-8",
            Self::V1_2 => "application/soap+xml; charset=utf-8",
        };
        let text = format!(
            r#"<soap:Envelope xmlns:soap="{}">{header}<soap:Body>{body}</soap:Body></soap:Envelope>"#,
            self.namespace()
        );
        reply(status, media_type, text)
    }
}

/// The WS-Addressing header by which health-care clients match an answer to its query.
fn addressing<'a, 'i: 'a>(blocks: impl Iterator<Item = Node<'a, 'i>>) -> String {
    let mut own = String::new();
    for block in blocks {
        let text = block.text().unwrap_or_default().trim();
        match block.tag_name().name() {
            "Action" => {
                let action = escaped(text.strip_suffix("Request").unwrap_or(text));
                own += &format!("<wsa:Action>{action}Response</wsa:Action>");
            }
            "MessageID" => own += &format!("<wsa:RelatesTo>{}</wsa:RelatesTo>", escaped(text)),
            _ => {}
        }
    }
    if own.is_empty() {
        own
    } else {
        format!(r#"<soap:Header xmlns:wsa="{ADDRESSING}">{own}</soap:Header>"#)
    }
}

pub(super) fn escaped(text: &str) -> String {
    let mut out = String::new();
    escape_text(&mut out, text);
    out
}
