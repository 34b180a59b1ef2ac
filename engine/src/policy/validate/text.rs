//! Identifiers, namespace prefixes and other text.

use std::sync::Arc;

use super::Validator;
use crate::error::quoted;
use crate::value::{Namespaces, collapse};
use crate::xml::{MAX_PREFIXES, is_name_part, is_name_start, is_space};
use crate::{Category, DataType, PolicyErrorKind, Span, Text, limits};

impl Validator<'_> {
    /// Production 2 of XML 1.0.
    pub(super) fn characters(&mut self, text: &str, span: Span) {
        let is_unfit = |c: &char| *c < ' ' && !is_space(*c) || matches!(c, '\u{FFFE}' | '\u{FFFF}');
        if let Some(unfit) = text.chars().find(is_unfit) {
            self.error(span, format!("a policy cannot hold the character U+{:04X}", unfit as u32));
        }
    }

    pub(super) fn name(&mut self, name: &str, span: Span) {
        if name.len() > limits::NAME_BYTES {
            let message =
                format!("{} is past the limit of {} bytes", quoted(name), limits::NAME_BYTES);
            return self.report(PolicyErrorKind::Limit, span, message);
        }
        self.characters(name, span);
    }

    pub(super) fn uri(&mut self, uri: &mut Text, span: Span) {
        self.name(uri, span);
        if uri.contains(is_space) {
            *uri = collapse(uri);
        }
    }

    pub(super) fn category(&mut self, category: &mut Category, span: Span) {
        if let Category::Other(uri) = category {
            self.uri(uri, span);
            *category = Category::new(uri);
        }
    }

    pub(super) fn data_type(&mut self, data_type: &mut DataType, span: Span) {
        if let DataType::Extension(uri) = data_type {
            self.uri(uri, span);
            *data_type = DataType::new(uri);
        }
    }

    pub(super) fn prefixes(&mut self, namespaces: &Namespaces, span: Span) {
        let last = self.namespaces.replace(Arc::clone(namespaces));
        if last.is_some_and(|last| Arc::ptr_eq(&last, namespaces)) {
            return;
        }
        if namespaces.len() > MAX_PREFIXES {
            let message = format!("more than {MAX_PREFIXES} namespaces are in scope");
            return self.report(PolicyErrorKind::Limit, span, message);
        }
        for (at, (prefix, uri)) in namespaces.iter().enumerate() {
            self.characters(uri, span);
            let is_name = prefix.starts_with(is_name_start) && prefix.chars().all(is_name_part);
            let is_reserved =
                prefix == "xmlns" || (prefix == "xml") != (uri == roxmltree::NS_XML_URI);
            if !is_name || is_reserved {
                let (prefix, uri) = (quoted(prefix), quoted(uri));
                self.error(span, format!("{prefix} cannot be the prefix of {uri}"));
            } else if namespaces[..at].iter().any(|(earlier, _)| earlier == prefix) {
                self.error(span, format!("the prefix {} is declared twice", quoted(prefix)));
            }
        }
    }
}
