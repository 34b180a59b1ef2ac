//! XML as text. The crate `doorward-xml` does the work, and none of its types is part of this API.

use std::borrow::Cow;

pub(crate) use doorward_xml::{
    MAX_DEPTH, MAX_PREFIXES, NAME_REST, NAME_START, attributes_of, element_name, escape_attribute,
    escape_text, is_name_part, is_name_start, is_space, parse, same_namespaces, tidy, write_node,
};

/// Why bytes are not a usable XML document, and where.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("line {line}, column {column}: {message}")]
#[non_exhaustive]
pub struct XmlError {
    /// The cause, without the position.
    pub message: String,
    /// The line, counted from 1.
    pub line: u32,
    /// The column in characters, counted from 1.
    pub column: u32,
}

impl XmlError {
    pub(crate) fn new(error: doorward_xml::XmlError) -> Self {
        Self { message: error.message, line: error.line, column: error.column }
    }
}

/// Decodes an XML document in the encoding that its byte-order mark shows or that it declares.
///
/// A byte-order mark, and the zero bytes of UTF-16 and UTF-32, outrank the declaration, which
/// editors leave as it was when they save a file in another encoding. Plain UTF-8 is borrowed.
///
/// # Errors
///
/// If the encoding is unknown or in doubt, or if the bytes are not valid in it.
pub fn decode(bytes: &[u8]) -> Result<Cow<'_, str>, XmlError> {
    doorward_xml::decode(bytes).map_err(XmlError::new)
}
