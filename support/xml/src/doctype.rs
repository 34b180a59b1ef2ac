//! The document type declaration, read just far enough to know what the parser will do with it.

use std::collections::HashMap;
use std::ops::Range;

use super::{XmlError, is_space};

/// The parser looks entities up in a list.
const MAX_ENTITIES: usize = 1024;

/// General entities by name: where the replacement text is, or `None` for an external one.
pub(crate) type Entities<'a> = HashMap<&'a str, Option<Range<usize>>>;

/// Where the declaration starts, if the document has one.
pub(crate) fn find(text: &str) -> Option<usize> {
    let mut rest = text;
    loop {
        rest = rest.trim_start_matches(is_space);
        rest = match rest.as_bytes() {
            [b'<', b'?', ..] => after(&rest[2..], "?>")?,
            [b'<', b'!', b'-', b'-', ..] => after(&rest[4..], "-->")?,
            _ => return rest.starts_with("<!DOCTYPE").then(|| text.len() - rest.len()),
        };
    }
}

/// What follows the first `end`, which ends in `>`. Every request comes here, and `str::find` would
/// take longer to set up than to search an XML declaration.
fn after<'a>(text: &'a str, end: &str) -> Option<&'a str> {
    let at = memchr::memchr_iter(b'>', text.as_bytes()).find(|&at| text[..=at].ends_with(end))?;
    Some(&text[at + 1..])
}

/// Reads the declaration at `start` into `entities` and returns the offset after it.
pub(crate) fn read<'a>(
    text: &'a str,
    start: usize,
    entities: &mut Entities<'a>,
) -> Result<usize, XmlError> {
    let unclosed = || XmlError::at(text, start, "the document type declaration is not closed");
    let after = |at: usize, end: &str| {
        text[at..].find(end).map(|found| at + found + end.len()).ok_or_else(unclosed)
    };
    let mut at = after_unquoted(text, start, b"[>").ok_or_else(unclosed)?;
    if text[..at].ends_with('>') {
        return Ok(at);
    }
    let mut declared = 0;
    loop {
        let rest = text[at..].trim_start_matches(is_space);
        at = text.len() - rest.len();
        let refuse = |message: &str| Err(XmlError::at(text, at, message));
        at = if rest.starts_with(']') {
            return after(at, ">");
        } else if rest.starts_with("<!--") {
            after(at + 4, "-->")?
        } else if rest.starts_with("<?") {
            after(at + 2, "?>")?
        } else if rest.starts_with("<!ENTITY") {
            declared += 1;
            if declared > MAX_ENTITIES {
                return refuse(&format!("more than {MAX_ENTITIES} entities are declared"));
            }
            let end = after_unquoted(text, at, b">").ok_or_else(unclosed)?;
            declare(text, at + "<!ENTITY".len()..end, entities);
            end
        } else if rest.starts_with("<!") {
            let end = after(at, ">")?;
            if rest.starts_with("<!ATTLIST") && text[at..end].contains(['"', '\'']) {
                return refuse(
                    "attribute defaults in a DTD are not supported; write the attribute out",
                );
            }
            end
        } else if rest.starts_with('%') {
            return refuse("parameter entities are not supported, and are never fetched");
        } else {
            return Err(unclosed());
        };
    }
}

/// Records the entity declared in `range`. The first declaration of a name binds.
fn declare<'a>(text: &'a str, range: Range<usize>, entities: &mut Entities<'a>) {
    let declaration = text[range.clone()].trim_start_matches(is_space);
    let Some((name, definition)) = declaration.split_once(is_space) else { return };
    let definition = definition.trim_start_matches(is_space);
    let start = range.end - definition.len() + 1;
    let value = definition
        .chars()
        .next()
        .filter(|quote| matches!(quote, '"' | '\''))
        .and_then(|quote| definition[1..].find(quote));
    entities.entry(name).or_insert(value.map(|length| start..start + length));
}

/// The offset after the first of `ends` that is outside quotes.
pub(crate) fn after_unquoted(text: &str, start: usize, ends: &[u8]) -> Option<usize> {
    let mut quote = None;
    let found = text.as_bytes()[start..].iter().position(|&byte| {
        match quote {
            Some(open) if open == byte => quote = None,
            None if matches!(byte, b'"' | b'\'') => quote = Some(byte),
            _ => {}
        }
        quote.is_none() && ends.contains(&byte)
    })?;
    Some(start + found + 1)
}
