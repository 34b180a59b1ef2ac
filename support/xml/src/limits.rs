//! A quick pass over the markup that refuses what would make the parser, or a reader that recurses
//! over its tree, slow or large.
//!
//! It judges only cost. Where the markup is broken it stops and leaves the report to the parser,
//! which cannot get past the same place.

use std::ops::Range;

use memchr::{memchr, memchr3};

use super::doctype::{self, Entities};
use super::{XmlError, is_name_part};

/// How deep elements nest.
pub const MAX_DEPTH: usize = 256;
/// The parser compares each attribute of an element with every other.
const MAX_ATTRIBUTES: usize = 256;
/// How many prefixes are in scope. The parser copies them for each element that declares one.
pub const MAX_PREFIXES: usize = 256;
/// How many such copies there may be, beyond one for each byte of the document.
const PREFIX_COPY_ALLOWANCE: usize = 1 << 16;
/// The parser's own limit.
pub(crate) const MAX_ENTITY_DEPTH: usize = 10;
/// Entities may expand to this many bytes, plus [`EXPANSION_FACTOR`] times the document's size.
const EXPANSION_ALLOWANCE: usize = 1 << 20;
const EXPANSION_FACTOR: usize = 10;

pub(crate) fn check(text: &str) -> Result<(), XmlError> {
    let mut scan = Scan { text, expansion_left: expansion_allowed(text), ..Scan::default() };
    scan.content(0..text.len())
}

pub(crate) fn expansion_allowed(text: &str) -> usize {
    expansion_of(text.len())
}

pub(crate) fn expansion_of(length: usize) -> usize {
    length.saturating_mul(EXPANSION_FACTOR).saturating_add(EXPANSION_ALLOWANCE)
}

pub(crate) fn expands_too_far() -> String {
    format!("entities expand to more than 1 MiB plus {EXPANSION_FACTOR} times the document's size")
}

pub(crate) fn external(entity: &str) -> String {
    format!("the entity {entity:?} is external, and is never fetched")
}

pub(crate) fn nested_too_deep(entity: &str) -> String {
    format!("the entity {entity:?} refers to itself or is nested more than {MAX_ENTITY_DEPTH} deep")
}

#[derive(Default)]
struct Scan<'a> {
    text: &'a str,
    entities: Entities<'a>,
    expansion_left: usize,
    entity_depth: usize,
    /// The distinct namespace declarations in scope, by attribute name.
    prefixes: Vec<&'a [u8]>,
    prefix_copies: usize,
    /// For each open element, how many prefixes were in scope outside it.
    open: Vec<usize>,
}

impl Scan<'_> {
    fn refuse<T>(&self, at: usize, message: String) -> Result<T, XmlError> {
        Err(XmlError::at(self.text, at, message))
    }

    fn content(&mut self, Range { start: mut at, end }: Range<usize>) -> Result<(), XmlError> {
        let bytes = &self.text.as_bytes()[..end];
        let after = |from: usize, close: &[u8]| {
            memchr::memmem::find(&bytes[from..], close).map_or(end, |n| from + n + close.len())
        };
        while at < end {
            let markup = memchr(b'<', &bytes[at..]).map_or(end, |n| at + n);
            self.references(at..markup)?;
            at = match &bytes[markup..] {
                [] => end,
                [_, b'/', ..] => {
                    self.prefixes.truncate(self.open.pop().unwrap_or(0));
                    markup + 2
                }
                [_, b'?', ..] => after(markup + 2, b"?>"),
                [_, b'!', b'-', b'-', ..] => after(markup + 4, b"-->"),
                [_, b'!', b'[', ..] => after(markup + 3, b"]]>"),
                [_, b'!', rest @ ..] if rest.starts_with(b"DOCTYPE") && self.entity_depth == 0 => {
                    doctype::read(self.text, markup, &mut self.entities)?
                }
                _ => self.start_tag(markup..end)?,
            };
        }
        Ok(())
    }

    /// Returns the offset after the tag.
    fn start_tag(&mut self, Range { start, end }: Range<usize>) -> Result<usize, XmlError> {
        if self.open.len() == MAX_DEPTH {
            return self.refuse(start, format!("elements are nested more than {MAX_DEPTH} deep"));
        }
        let bytes = &self.text.as_bytes()[..end];
        let outer_prefixes = self.prefixes.len();
        let (mut at, mut declares) = (start, false);
        for _ in 0..=MAX_ATTRIBUTES {
            let Some(found) = memchr3(b'"', b'\'', b'>', &bytes[at..]).map(|n| at + n) else {
                return Ok(end);
            };
            if bytes[found] == b'>' {
                self.prefix_copies += if declares { self.prefixes.len() } else { 0 };
                if self.prefix_copies > self.text.len() + PREFIX_COPY_ALLOWANCE {
                    let message = "too many elements declare a namespace while many are in scope";
                    return self.refuse(start, message.into());
                }
                if bytes[found - 1] == b'/' {
                    self.prefixes.truncate(outer_prefixes);
                } else {
                    self.open.push(outer_prefixes);
                }
                return Ok(found + 1);
            }
            let name = attribute_name(&bytes[at..found]);
            declares |= name.starts_with(b"xmlns");
            if name.starts_with(b"xmlns") && !self.prefixes.contains(&name) {
                if self.prefixes.len() == MAX_PREFIXES {
                    let message = format!("more than {MAX_PREFIXES} namespaces are in scope");
                    return self.refuse(start, message);
                }
                self.prefixes.push(name);
            }
            let Some(length) = memchr(bytes[found], &bytes[found + 1..]) else { return Ok(end) };
            at = found + length + 2;
            self.references(found + 1..at - 1)?;
        }
        self.refuse(start, format!("an element has more than {MAX_ATTRIBUTES} attributes"))
    }

    /// Follows the references to declared entities in text or in an attribute's value.
    fn references(&mut self, range: Range<usize>) -> Result<(), XmlError> {
        if self.entities.is_empty() {
            return Ok(());
        }
        let text = &self.text[range.clone()];
        for found in memchr::memchr_iter(b'&', text.as_bytes()) {
            let at = range.start + found;
            let name = text[found + 1..].split(|c| c != ':' && !is_name_part(c)).next();
            let Some((name, value)) = name.and_then(|name| self.entities.get_key_value(name))
            else {
                continue;
            };
            let Some(value) = value.clone() else { return self.refuse(at, external(name)) };
            if self.entity_depth == MAX_ENTITY_DEPTH {
                return self.refuse(at, nested_too_deep(name));
            }
            // The second term stands for the parser's search of its list.
            let cost = value.len() + 1 + self.entities.len() / 16;
            let Some(left) = self.expansion_left.checked_sub(cost) else {
                return self.refuse(at, expands_too_far());
            };
            self.expansion_left = left;
            self.entity_depth += 1;
            self.content(value)?;
            self.entity_depth -= 1;
        }
        Ok(())
    }
}

/// The last name in what precedes an attribute's opening quote.
fn attribute_name(before: &[u8]) -> &[u8] {
    let before = before.trim_ascii_end();
    let before = before.strip_suffix(b"=").unwrap_or(before).trim_ascii_end();
    before.iter().rposition(|&byte| byte <= b' ').map_or(before, |space| &before[space + 1..])
}

#[cfg(test)]
mod tests {
    use crate::parse;

    fn refused(text: &str, cause: &str) {
        let error = parse(text).map(drop).unwrap_err();
        assert!(error.message.contains(cause), "{error}");
    }

    fn nested(depth: usize, inner: &str) -> String {
        format!("{}{inner}{}", "<a b='/>'>".repeat(depth), "</a>".repeat(depth))
    }

    fn numbered(count: usize, item: impl Fn(usize) -> String) -> String {
        (0..count).map(item).collect()
    }

    #[test]
    fn depth_is_limited() {
        assert!(parse(&nested(256, "<!--<a>--><![CDATA[<a>]]><?p <a>?>")).is_ok());
        assert!(parse(&nested(1, &"<b/><b></b>".repeat(1000))).is_ok());
        refused(&nested(256, "<a/>"), "256 deep");
        refused(&nested(200, &format!("<!--></a></a>-->{}", nested(57, ""))), "256 deep");
        let entity = format!("<!DOCTYPE a [<!ENTITY e \"{}\">]>", nested(200, ""));
        refused(&(entity + &nested(200, "&e;")), "256 deep");
    }

    #[test]
    fn attributes_and_namespaces_are_limited() {
        let attributes = |count| format!("<a{}/>", numbered(count, |n| format!(" a{n}=''")));
        assert!(parse(&attributes(256)).is_ok());
        refused(&attributes(257), "256 attributes");
        let declaring = |prefix| numbered(200, |n| format!(" xmlns:{prefix}{n} = 'u'"));
        let (p, q) = (declaring('p'), declaring('q'));
        assert!(parse(&format!("<r><a{p}><a{p}/></a><a{q}/><a{p}/></r>")).is_ok());
        refused(&format!("<a{p}><a{q}/></a>"), "256 namespaces");
        refused(&format!("<a{p}>{}</a>", "<b xmlns=''/>".repeat(1000)), "too many elements");
    }

    #[test]
    fn internal_entities_expand() {
        let text = "<!DOCTYPE a SYSTEM 'a[.dtd' [<!-- ' --><!ENTITY x 'urn:>'><!ENTITY y \"&x;y\">\
                    <!ENTITY unused SYSTEM 'u.xml'>]><a b='&y;'>&y;&amp;</a>";
        let document = parse(text).unwrap();
        assert_eq!(document.root_element().attribute("b"), Some("urn:>y"));
        assert_eq!(document.root_element().text(), Some("urn:>y&"));
    }

    #[test]
    fn what_a_dtd_would_silently_change_is_refused() {
        refused("<!DOCTYPE a [<!ENTITY e SYSTEM 'e.xml'>]><a>&e;</a>", "external");
        refused("<!DOCTYPE a [<!ENTITY % e SYSTEM 'e.dtd'> %e;]><a/>", "parameter entities");
        refused("<!DOCTYPE a [<!ATTLIST a b CDATA 'true'>]><a/>", "defaults");
        refused("<!DOCTYPE a SYSTEM 'a.dtd'><a>&e;</a>", "unknown entity");
    }

    #[test]
    fn expansion_is_limited() {
        let levels =
            numbered(9, |n| format!("<!ENTITY e{} '{}'>", n + 1, format!("&e{n};").repeat(9)));
        refused(&format!("<!DOCTYPE a [<!ENTITY e0 ''>{levels}]><a>&e9;</a>"), "expand");
        let large = format!("<!DOCTYPE a [<!ENTITY e '{}'>]>", "x".repeat(50_000));
        refused(&format!("{large}<a>{}</a>", "&e;".repeat(50_000)), "expand");
        refused(&format!("{large}<a b='{}'/>", "&e;".repeat(50_000)), "expand");
        refused("<!DOCTYPE a [<!ENTITY e '&e;'>]><a>&e;</a>", "itself");
        refused(&format!("<!DOCTYPE a [{}]><a/>", "<!ENTITY e ''>".repeat(1025)), "1024");
    }
}
