//! `AttributeValue` elements and free-form content, in policies and in requests.

use std::borrow::Cow;
use std::sync::Arc;

use roxmltree::Node;

use super::schema::{Reader, name, tag};
use crate::error::quoted;
use crate::value::{Namespaces, trim};
use crate::{
    AttributeValue, Category, DataType, ExtensionValue, PolicyErrorKind, Source, Value,
    XPathExpression, XacmlVersion, XmlElement, XmlError, limits, xml,
};

/// The text directly inside `element`, joined across comments and child elements.
pub(super) fn text_of<'a>(element: Node<'a, 'a>) -> Cow<'a, str> {
    let mut parts = element.children().filter(Node::is_text).filter_map(|node| node.text());
    let first = Cow::Borrowed(parts.next().unwrap_or_default());
    parts.fold(first, |joined, part| joined + part)
}

fn xml_element(node: Node<'_, '_>) -> XmlElement {
    let plain = node.attributes().filter(|attribute| attribute.namespace().is_none());
    XmlElement {
        namespace: node.tag_name().namespace().unwrap_or_default().to_owned(),
        name: name(node).to_owned(),
        attributes: plain.map(|each| (each.name().to_owned(), each.value().to_owned())).collect(),
        text: text_of(node).into_owned(),
        children: node.children().filter(Node::is_element).map(xml_element).collect(),
    }
}

/// The value of an `AttributeValue` element that is a document by itself.
pub(crate) fn lone_value(element: &str) -> Result<AttributeValue, XmlError> {
    let source = Source::new("value", element);
    let tree = xml::parse(source.text()).map_err(XmlError::new)?;
    let (root, mut reader) = (tree.root_element(), Reader::new(&source, XacmlVersion::V3, ""));
    if name(root) != "AttributeValue" {
        reader.error(tag(root), format!("{} is not `AttributeValue`", quoted(name(root))));
    }
    let value = reader.data_type_of(root).and_then(|data_type| reader.value(root, &data_type));
    let fault = reader.errors.first();
    value.filter(|_| fault.is_none()).ok_or_else(|| {
        let at = fault.map(|fault| (fault.location().line(), fault.location().column()));
        let (line, column) = at.unwrap_or((1, 1));
        let message = fault.map_or("it holds no value", |fault| fault.message()).to_owned();
        XmlError { message, line: line as u32, column: column as u32 }
    })
}

impl Reader<'_> {
    /// Counts `bytes` of copied namespace declarations and markup; false once they are too many.
    pub(super) fn charge_markup(&mut self, node: Node<'_, '_>, bytes: usize) -> bool {
        self.markup_bytes = self.markup_bytes.saturating_add(bytes);
        let within = self.markup_bytes <= limits::MARKUP_BYTES;
        if !within {
            let message =
                format!("embedded XML is past the limit of {} MiB", limits::MARKUP_BYTES >> 20);
            self.report(PolicyErrorKind::Limit, tag(node), message, || None);
        }
        within
    }

    /// What is inside `element` as XML that stands alone, less the blanks between its children.
    pub(super) fn markup(&mut self, element: Node<'_, '_>) -> String {
        let mut out = String::new();
        for child in element.children() {
            if child.is_text() && child.text().is_none_or(|text| trim(text).is_empty()) {
                continue;
            }
            let before = out.len();
            if self.markup_bytes <= limits::MARKUP_BYTES {
                xml::write_node(&mut out, child);
            }
            if !self.charge_markup(element, out.len() - before) {
                break;
            }
        }
        out
    }

    /// The prefixes in scope at any of `elements`; where they differ, the first one's.
    pub(super) fn namespaces(&mut self, elements: &[Node<'_, '_>]) -> Namespaces {
        let mut found: Vec<(&str, &str)> = Vec::new();
        for namespace in elements.iter().flat_map(Node::namespaces) {
            found.extend(namespace.name().map(|prefix| (prefix, namespace.uri())));
        }
        found.sort_by_key(|(prefix, _)| *prefix);
        found.dedup_by_key(|(prefix, _)| *prefix);
        if let Some(last) = &self.last_namespaces
            && last
                .iter()
                .map(|(prefix, uri)| (prefix.as_str(), uri.as_str()))
                .eq(found.iter().copied())
        {
            return Arc::clone(last);
        }
        let bytes = found.iter().map(|(prefix, uri)| 48 + prefix.len() + uri.len()).sum();
        if !elements.first().is_some_and(|element| self.charge_markup(*element, bytes)) {
            found.clear();
        }
        let owned = found.into_iter().map(|(prefix, uri)| (prefix.to_owned(), uri.to_owned()));
        Arc::clone(self.last_namespaces.insert(owned.collect()))
    }

    /// The `DataType` attribute of an element that may have any others.
    pub(super) fn data_type_of(&mut self, element: Node<'_, '_>) -> Option<DataType> {
        Some(DataType::new(&self.uri(Self::open_field(element, "DataType"))?))
    }

    /// The content of `element`, kept as it is.
    pub(super) fn opaque_value(
        &mut self,
        element: Node<'_, '_>,
        data_type: DataType,
    ) -> Option<Value> {
        let structured = element.first_element_child().is_some();
        let markup = structured.then(|| self.markup(element).into());
        let inside = element.descendants().filter_map(|node| node.tag_name().namespace());
        self.charge_markup(element, inside.map(str::len).sum())
            .then(|| Value::Extension(ExtensionValue::new(data_type, xml_element(element), markup)))
    }

    /// The value that `element` holds.
    pub(super) fn value(
        &mut self,
        element: Node<'_, '_>,
        data_type: &DataType,
    ) -> Option<AttributeValue> {
        if let DataType::Extension(_) = data_type {
            return self.opaque_value(element, data_type.clone()).map(Into::into);
        }
        if let Some(child) = element.first_element_child() {
            let message =
                format!("a {data_type} value cannot hold the element {}", quoted(name(child)));
            self.error(tag(child), message);
            return None;
        }
        let text = text_of(element);
        if *data_type == DataType::XPathExpression {
            let category = Category::new(&self.uri(Self::open_field(element, "XPathCategory"))?);
            let prefixes = self.namespaces(&[element]);
            self.check_xpath(element.range().into(), Some(&text), &prefixes);
            let expression = XPathExpression::new(trim(&text), category, prefixes);
            return Some(Value::XPathExpression(expression).into());
        }
        match Value::parse(data_type, &text) {
            Ok(value) => Some(AttributeValue::written_as(value, &text)),
            Err(error) => {
                let span =
                    element.first_child().map_or_else(|| tag(element), |text| text.range().into());
                self.error(span, error.to_string());
                None
            }
        }
    }
}
