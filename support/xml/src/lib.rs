//! XML as text: decoding bytes, parsing within limits, and writing. All XML that Doorward takes in
//! goes through it, be it a policy, a SOAP message or RDF, so all of it has the same limits.
//!
//! This crate serves Doorward's other crates only. Any release may change it.
//!
//! ```
//! let text = doorward_xml::decode(b"<?xml version='1.0' encoding='ISO-8859-1'?><a>\xE9</a>")?;
//! assert_eq!(doorward_xml::parse(&text)?.root_element().text(), Some("é"));
//! # Ok::<(), doorward_xml::XmlError>(())
//! ```

#![warn(unnameable_types, unreachable_pub)]

mod doctype;
mod encoding;
mod entities;
mod limits;
mod memory;
mod write;

pub use encoding::{decode, tidy};
pub use limits::{MAX_DEPTH, MAX_PREFIXES};
pub use memory::{DENSEST, narrowed, tree_memory};
pub use roxmltree::Node;
pub use write::{
    attributes_of, element_name, escape_attribute, escape_text, same_namespaces, write_node,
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
    /// An error at byte `offset` of the UTF-8 `text`.
    fn at(text: impl AsRef<[u8]>, offset: usize, message: impl Into<String>) -> Self {
        let text = text.as_ref();
        let before = text.get(..offset).unwrap_or(text);
        let line_start = memchr::memrchr(b'\n', before).map_or(0, |at| at + 1);
        let characters = before[line_start..].iter().filter(|&&byte| byte & 0xC0 != 0x80).count();
        let from_one = |count: usize| u32::try_from(count + 1).unwrap_or(u32::MAX);
        Self {
            message: message.into(),
            line: from_one(memchr::memchr_iter(b'\n', before).count()),
            column: from_one(characters),
        }
    }
}

/// Parses a document that has been through [`decode`] or [`tidy`]. Nothing is ever fetched.
pub fn parse(text: &str) -> Result<roxmltree::Document<'_>, XmlError> {
    // `tidy` leaves such entities only if it cannot write them out, and this says why.
    if entities::write_out(text)?.is_some() {
        return Err(XmlError::at(text, 0, "the document's entities were not written out"));
    }
    limits::check(text)?;
    let options = roxmltree::ParsingOptions { allow_dtd: true, ..Default::default() };
    roxmltree::Document::parse_with_options(text, options).map_err(|error| describe(text, &error))
}

fn describe(text: &str, error: &roxmltree::Error) -> XmlError {
    use roxmltree::Error::{NoRootNode, UnclosedRootNode, UnexpectedEndOfStream};
    match error {
        UnclosedRootNode | UnexpectedEndOfStream => XmlError::at(
            text,
            text.trim_end().len(),
            "the document ends before its root element is closed",
        ),
        NoRootNode => XmlError::at(text, 0, "the document has no root element"),
        _ => {
            let position = error.pos();
            let message = error.to_string().replacen(&format!(" at {position}"), "", 1);
            XmlError { message, line: position.row, column: position.col }
        }
    }
}

/// Whether `c` may start an XML name. The colon is left out, as XML Namespaces has it.
#[inline]
pub fn is_name_start(c: char) -> bool {
    NAME_START.iter().any(|&(first, last)| (first..=last).contains(&c))
}

/// Whether `c` may continue an XML name. The colon is left out, as XML Namespaces has it.
#[inline]
pub fn is_name_part(c: char) -> bool {
    is_name_start(c) || NAME_REST.iter().any(|&(first, last)| (first..=last).contains(&c))
}

/// Production 4 of XML 1.0 (fifth edition), without the colon.
pub const NAME_START: &[(char, char)] = &[
    ('a', 'z'),
    ('A', 'Z'),
    ('_', '_'),
    ('\u{C0}', '\u{D6}'),
    ('\u{D8}', '\u{F6}'),
    ('\u{F8}', '\u{2FF}'),
    ('\u{370}', '\u{37D}'),
    ('\u{37F}', '\u{1FFF}'),
    ('\u{200C}', '\u{200D}'),
    ('\u{2070}', '\u{218F}'),
    ('\u{2C00}', '\u{2FEF}'),
    ('\u{3001}', '\u{D7FF}'),
    ('\u{F900}', '\u{FDCF}'),
    ('\u{FDF0}', '\u{FFFD}'),
    ('\u{10000}', '\u{EFFFF}'),
];

/// What production 4a adds to [`NAME_START`].
pub const NAME_REST: &[(char, char)] = &[
    ('-', '.'),
    ('0', '9'),
    ('\u{B7}', '\u{B7}'),
    ('\u{300}', '\u{36F}'),
    ('\u{203F}', '\u{2040}'),
];

/// Whether `c` is white space to XML (production 3).
#[inline]
pub fn is_space(c: char) -> bool {
    matches!(c, ' ' | '\t' | '\r' | '\n')
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_error_has_its_position_once() {
        let error = parse("<a>\n é<b></c></a>").unwrap_err();
        assert_eq!(error.to_string(), "line 2, column 6: expected 'b' tag, not 'c'");
    }

    #[test]
    fn a_truncated_document_is_reported_at_its_end() {
        let error = parse("<a>\n<b>\n").unwrap_err();
        assert_eq!((error.line, error.column), (2, 4));
    }

    #[test]
    fn no_prefix_of_a_document_panics() {
        let text = "<?xml version='1.0'?><!DOCTYPE a PUBLIC 'p' 's' [<!ENTITY e '<b c=\"é\"/>'>\
            <!--c--><?p?><!ATTLIST a b CDATA #IMPLIED>]><a xmlns:p='u' b='&amp;'>&e;<![CDATA[<]]></a>";
        assert!(parse(text).is_ok());
        for (end, _) in text.char_indices() {
            assert!(parse(&text[..end]).is_err(), "{end}");
        }
    }
}
