//! Writes requests for several resources at once.

use std::fmt::Write;

use doorward_engine::{
    AttributeFinder, AttributeKey, Category, FinderError, Request, Value, XacmlVersion, ids,
};
use doorward_xml::{escape_attribute, escape_text};

/// The XML that a request holds besides its resources. Resources that have it in common can be
/// asked about together, by repeating the resource category, which 2.0 and 3.0 both allow.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct Shared {
    subject: String,
    action_and_environment: String,
}

/// Writes the categories of one version of XACML.
#[derive(Debug)]
pub(super) struct Writer {
    pub(super) version: XacmlVersion,
    pub(super) keys: Vec<AttributeKey>,
}

impl Writer {
    /// The shared part of one question, and its resource.
    pub(super) fn parts(
        &self,
        finder: &dyn AttributeFinder,
    ) -> Result<(Shared, String), FinderError> {
        let write = |category, element| self.category(&category, element, finder);
        let shared = Shared {
            subject: write(Category::AccessSubject, "Subject")?,
            action_and_environment: write(Category::Action, "Action")?
                + &write(Category::Environment, "Environment")?,
        };
        Ok((shared, write(Category::Resource, "Resource")?))
    }

    pub(super) fn request<'r>(
        &self,
        shared: &'r Shared,
        resources: impl Iterator<Item = &'r str>,
    ) -> String {
        let flags = match self.is_v3() {
            true => r#" ReturnPolicyIdList="false" CombinedDecision="false""#,
            false => "",
        };
        let namespace = self.version.context_namespace();
        let mut out = format!(r#"<Request xmlns="{namespace}"{flags}>{}"#, shared.subject);
        out.extend(resources);
        out + &shared.action_and_environment + "</Request>"
    }

    fn is_v3(&self) -> bool {
        self.version >= XacmlVersion::V3
    }

    fn category(
        &self,
        category: &Category,
        old_element: &str,
        finder: &dyn AttributeFinder,
    ) -> Result<String, FinderError> {
        let (mut out, element) = match self.is_v3() {
            true => (format!(r#"<Attributes Category="{}">"#, category.uri()), "Attributes"),
            false => (format!("<{old_element}>"), old_element),
        };
        for key in self.keys.iter().filter(|key| key.category == *category) {
            let values = finder.find(key, &Request::new())?;
            if !values.is_empty() {
                self.attribute(&mut out, key, &values);
            }
        }
        out.extend(["</", element, ">"]);
        Ok(out)
    }

    fn attribute(&self, out: &mut String, key: &AttributeKey, values: &[Value]) {
        let typed = format!(r#" DataType="{}""#, key.data_type.uri_in(self.version));
        out.push_str(r#"<Attribute AttributeId=""#);
        escape_attribute(out, &key.id);
        // A 3.0 result names its resource only by returning this attribute.
        let _ = match self.is_v3() {
            true => write!(out, r#"" IncludeInResult="{}">"#, key.id == ids::RESOURCE_ID),
            false => write!(out, r#""{typed}>"#),
        };
        for value in values {
            out.extend(["<AttributeValue", if self.is_v3() { &typed } else { "" }, ">"]);
            escape_text(out, &format!("{value:#}"));
            out.push_str("</AttributeValue>");
        }
        out.push_str("</Attribute>");
    }
}
