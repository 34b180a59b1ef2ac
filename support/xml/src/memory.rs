//! What parsing a document can take in memory, judged before it is decoded.

use std::borrow::Cow;

use super::limits::expansion_of;

/// For an element and the text after it, and for an attribute, in lists that grow by doubling.
const PER_TAG: u64 = 160;
const PER_ATTRIBUTE: u64 = 96;
/// For each byte of the densest markup, `<a/>x`.
pub const DENSEST: u64 = PER_TAG / 5;
/// For each byte of plain text that entities expand to.
const PER_EXPANDED_BYTE: u64 = 3;

/// The most bytes that the tree of a document takes, beside its own text.
pub fn tree_memory(bytes: &[u8]) -> u64 {
    // Half of a wide character can pass for a quote, so no wide declaration is taken as plain.
    let (is_wide, bytes) = (bytes.contains(&0), narrowed(bytes));
    let is_plain = |declaration| !is_wide && is_plain(declaration);
    let count = |mark| memchr::memchr_iter(mark, &bytes).count() as u64;
    let declarations = memchr::memmem::find_iter(&bytes, b"<!ENTITY").map(|at| {
        let rest = &bytes[at + 1..];
        &rest[..memchr::memchr(b'<', rest).unwrap_or(rest.len())]
    });
    let per_byte = declarations.map(|it| if is_plain(it) { PER_EXPANDED_BYTE } else { DENSEST });
    // The escapes of ISO-2022-JP can stand between any two letters, and so hide a declaration.
    let per_byte = if count(0x1B) > 0 { DENSEST } else { per_byte.max().unwrap_or(0) };
    let expanded = expansion_of(bytes.len()) as u64;
    count(b'<') * PER_TAG + count(b'=') * PER_ATTRIBUTE + expanded * per_byte
}

/// Without zero bytes, ASCII reads the same in UTF-16 and UTF-32 as in UTF-8.
pub fn narrowed(bytes: &[u8]) -> Cow<'_, [u8]> {
    match memchr::memchr(0, bytes) {
        Some(_) => bytes.iter().copied().filter(|&byte| byte != 0).collect(),
        None => bytes.into(),
    }
}

/// Whether a declaration, up to the next `<`, holds its whole value and no character reference.
fn is_plain(declaration: &[u8]) -> bool {
    let mut quotes = declaration.iter().filter(|byte| matches!(byte, b'"' | b'\''));
    quotes.next().is_some_and(|first| quotes.any(|next| next == first))
        && memchr::memmem::find(declaration, b"&#").is_none()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn markup_counts_also_where_an_entity_multiplies_it() {
        let with = |value: &str| format!("<!DOCTYPE a [<!ENTITY e '{value}'>]><a>&e;</a>");
        assert_eq!(tree_memory(b"<a b='c'>text</a>"), 2 * PER_TAG + PER_ATTRIBUTE);
        assert!(tree_memory(with("urn:a").as_bytes()) < 4 << 20);
        for text in [with("<b/>"), with("\"\"<b/>"), with("&#60;b/>")] {
            let wide: Vec<_> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
            assert!(tree_memory(text.as_bytes()).min(tree_memory(&wide)) > DENSEST << 20, "{text}");
        }
    }
}
