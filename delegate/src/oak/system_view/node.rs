//! One `sv:node`, with its names in their usual prefixes.

use std::collections::BTreeMap;

use doorward_xml::Node as Element;

use super::{MIXIN_TYPES, PRIMARY_TYPE, SV};
use crate::oak::names::{in_namespace, qualified};
use crate::oak::{Code, Violation};

pub(super) struct Node<'a, 'x> {
    element: Element<'a, 'x>,
    pub(super) name: String,
    pub(super) properties: BTreeMap<String, Vec<String>>,
    children: Vec<Element<'a, 'x>>,
}

impl<'a, 'x> Node<'a, 'x> {
    pub(super) fn new(element: Element<'a, 'x>) -> Result<Self, Violation> {
        let name = name_of(element, "node")?;
        let mut node = Self { element, name, properties: BTreeMap::new(), children: Vec::new() };
        for child in element.children().filter(Element::is_element) {
            if child.has_tag_name((SV, "node")) {
                node.children.push(child);
            } else if node.properties.insert(name_of(child, "property")?, values(child)?).is_some()
            {
                return Err(at(child, Code::Generic, "this property is given twice"));
            }
        }
        Ok(node)
    }

    pub(super) fn children(&self) -> impl Iterator<Item = Result<Self, Violation>> {
        self.children.iter().map(|&child| Self::new(child))
    }

    pub(super) fn values(&self, property: &str) -> &[String] {
        self.properties.get(property).map_or(&[], Vec::as_slice)
    }

    /// The values of `property`, read as names whatever type it declares.
    pub(super) fn names(&self, property: &str) -> Vec<String> {
        self.values(property).iter().map(|name| usual(self.element, name.trim())).collect()
    }

    pub(super) fn primary_type(&self) -> Result<Option<String>, Violation> {
        match self.names(PRIMARY_TYPE) {
            names if names.len() > 1 => Err(self.fault(Code::Generic, "it has several types")),
            mut names => Ok(names.pop()),
        }
    }

    pub(super) fn has_mixin(&self, mixin: &str) -> bool {
        self.names(MIXIN_TYPES).iter().any(|name| name == mixin)
    }

    pub(super) fn fault(&self, code: Code, cause: &str) -> Violation {
        self.place(code.because(cause))
    }

    pub(super) fn place(&self, violation: Violation) -> Violation {
        violation.within(format!("line {}, node {:?}", line(self.element), self.name))
    }
}

fn name_of(element: Element<'_, '_>, expected: &str) -> Result<String, Violation> {
    let name = element.attribute((SV, "name")).filter(|_| element.has_tag_name((SV, expected)));
    name.map(|name| usual(element, name)).ok_or_else(|| {
        let found = element.tag_name().name();
        let cause =
            format!("expected sv:{expected} with an sv:name (sv is {SV}), not this {found}");
        at(element, Code::Generic, &cause)
    })
}

fn values(property: Element<'_, '_>) -> Result<Vec<String>, Violation> {
    let is_name = property.attribute((SV, "type")) == Some("Name");
    let value = |value: Element<'_, '_>| {
        if !value.has_tag_name((SV, "value")) || value.children().any(|part| part.is_element()) {
            return Err(at(value, Code::Generic, "expected an sv:value that holds only text"));
        }
        let texts = value.children().filter(Element::is_text).filter_map(|part| part.text());
        let text: String = texts.collect();
        // JCR writes text that XML cannot hold in Base64. No entry may have such text, and left
        // encoded it would name something else.
        let encoded = value.attributes().any(|own| own.value().ends_with("base64Binary"));
        Ok(match (encoded, is_name) {
            (true, _) => "\0".to_owned(),
            (_, true) => usual(value, text.trim()),
            _ => text,
        })
    };
    property.children().filter(Element::is_element).map(value).collect()
}

/// A document may bind other prefixes to JCR's and Oak's namespaces.
fn usual(element: Element<'_, '_>, name: &str) -> String {
    let rebound = name.split_once(':').and_then(|(prefix, local)| {
        in_namespace(element.lookup_namespace_uri(Some(prefix))?, local)
    });
    rebound.unwrap_or_else(|| qualified(name).into_owned())
}

fn line(element: Element<'_, '_>) -> u32 {
    element.document().text_pos_at(element.range().start).row
}

fn at(element: Element<'_, '_>, code: Code, cause: &str) -> Violation {
    code.because(format!("line {}: {cause}", line(element)))
}
