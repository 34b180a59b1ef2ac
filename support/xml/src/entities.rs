//! Writing out the entities that the parser would misread.
//!
//! XML replaces the character references in an entity's value where it is declared, and reads the
//! result as markup where it is used (4.5, appendix D). The parser does both in one step. So in a
//! document that has such an entity, every reference is replaced before the parser sees it.

use std::collections::HashMap;

use super::doctype::{self, after_unquoted};
use super::limits::{self, MAX_ENTITY_DEPTH};
use super::{XmlError, is_name_part, is_space};

const PREDEFINED: [&str; 5] = ["amp", "lt", "gt", "quot", "apos"];

/// The document without its type declaration and references to entities, or `None` if the parser
/// reads it rightly as it is. The declaration is blanked, so that lines keep their numbers.
pub(crate) fn write_out(text: &str) -> Result<Option<String>, XmlError> {
    let Some(start) = doctype::find(text) else { return Ok(None) };
    let mut declared = doctype::Entities::new();
    let end = doctype::read(text, start, &mut declared)?;
    let mut values = declared.values().flatten().map(|value| &text[value.clone()]);
    if !values.any(|value| value.contains("&#") || value.contains("&lt;")) {
        return Ok(None);
    }
    let mut entities = HashMap::new();
    for (name, value) in declared {
        let malformed = || format!("the entity {name:?} has a malformed character reference");
        let replaced = value.map(|at| {
            replacement(&text[at.clone()]).ok_or_else(|| XmlError::at(text, at.start, malformed()))
        });
        entities.insert(name, replaced.transpose()?);
    }
    let mut out = String::from(&text[..start]);
    out.extend(text[start..end].chars().map(|c| if is_space(c) { c } else { ' ' }));
    let left = limits::expansion_allowed(text);
    let mut writer = Writer { entities: &entities, out, left, depth: 0, unread: 0 };
    match writer.content(&text[end..]) {
        Ok(()) => Ok(Some(writer.out)),
        Err(message) => Err(XmlError::at(text, text.len() - writer.unread, message)),
    }
}

/// An entity's value with its line ends normalized and its character references replaced.
fn replacement(value: &str) -> Option<String> {
    let value = value.replace("\r\n", "\n");
    let mut pieces = value.split("&#");
    let mut text = pieces.next()?.to_owned();
    for piece in pieces {
        let (number, rest) = piece.split_once(';')?;
        let (digits, radix) = number.strip_prefix('x').map_or((number, 10), |digits| (digits, 16));
        let code = u32::from_str_radix(digits, radix).ok().filter(|_| !digits.starts_with('+'));
        text.push(char::from_u32(code?)?);
        text.push_str(rest);
    }
    Some(text)
}

#[derive(Clone, Copy, PartialEq)]
enum Place {
    Content,
    Attribute,
}

struct Writer<'a> {
    /// An external entity has no text.
    entities: &'a HashMap<&'a str, Option<String>>,
    out: String,
    /// How many more bytes entities may expand to.
    left: usize,
    /// How many entities are being written out, one within another.
    depth: usize,
    /// The bytes of the document from the tag or text that is being written, to place an error.
    unread: usize,
}

impl Writer<'_> {
    /// What is broken in the document itself is passed on for the parser to report. What is broken
    /// in an entity is refused, since its neighbours might mend it.
    fn content(&mut self, mut rest: &str) -> Result<(), String> {
        let (is_entity, mut open) = (self.depth > 0, 0_isize);
        let unbalanced =
            || Err("an entity holds only a part of an element or of other markup".into());
        while !rest.is_empty() {
            if !is_entity {
                self.unread = rest.len();
            }
            let until = |from: usize, end: &str| Some(from + rest[from..].find(end)? + end.len());
            let length = match rest.as_bytes() {
                [b'<', b'!', b'-', b'-', ..] => until(4, "-->"),
                [b'<', b'!', ..] => until(2, "]]>"),
                [b'<', b'?', ..] => until(2, "?>"),
                [b'<', ..] => after_unquoted(rest, 0, b">"),
                _ => Some(rest.find('<').unwrap_or(rest.len())),
            };
            let Some(length) = length.or((!is_entity).then_some(rest.len())) else {
                return unbalanced();
            };
            let piece;
            (piece, rest) = rest.split_at(length);
            match piece.as_bytes() {
                [b'<', b'!', b'[', ..] if is_entity => {
                    const RETURN: &str = "]]>&#13;<![CDATA[";
                    self.spend(piece.matches('\r').count().saturating_mul(RETURN.len()))?;
                    self.out.push_str(&piece.replace('\r', RETURN));
                }
                [b'<', b'!' | b'?', ..] => self.out.push_str(piece),
                [b'<', b'/', ..] if is_entity && open == 0 => return unbalanced(),
                [b'<', b'/', ..] => {
                    open -= 1;
                    self.out.push_str(piece);
                }
                [b'<', ..] => {
                    open += isize::from(!piece.ends_with("/>"));
                    self.start_tag(piece)?;
                }
                _ if is_entity && piece.contains("]]>") => return unbalanced(),
                _ if is_entity || open > 0 => self.text(piece, Place::Content)?,
                _ => self.out.push_str(piece),
            }
        }
        if is_entity && open > 0 { unbalanced() } else { Ok(()) }
    }

    fn start_tag(&mut self, mut rest: &str) -> Result<(), String> {
        while let Some(at) = rest.find(['"', '\''])
            && let quote = &rest[at..=at]
            && let Some((value, after)) = rest[at + 1..].split_once(quote)
        {
            self.out.push_str(&rest[..=at]);
            self.text(value, Place::Attribute)?;
            self.out.push_str(quote);
            rest = after;
        }
        self.out.push_str(rest);
        Ok(())
    }

    fn text(&mut self, text: &str, place: Place) -> Result<(), String> {
        let mut pieces = text.split('&');
        self.characters(pieces.next().unwrap_or_default(), place)?;
        for piece in pieces {
            let is_part = |c| matches!(c, ':' | '#') || is_name_part(c);
            let reference = piece.split_once(';').filter(|(name, _)| name.chars().all(is_part));
            let (name, rest) = reference.ok_or("an & does not begin a reference")?;
            match self.entities.get(name).filter(|_| !PREDEFINED.contains(&name)) {
                Some(value) => self.entity(name, value.as_deref(), place)?,
                None => self.out.extend(["&", name, ";"]),
            }
            self.characters(rest, place)?;
        }
        Ok(())
    }

    fn entity(&mut self, name: &str, value: Option<&str>, place: Place) -> Result<(), String> {
        let value = value.ok_or_else(|| limits::external(name))?;
        if self.depth == MAX_ENTITY_DEPTH {
            return Err(limits::nested_too_deep(name));
        }
        self.spend(value.len() + 1)?;
        self.depth += 1;
        match place {
            Place::Content => self.content(value)?,
            Place::Attribute => self.text(value, place)?,
        }
        self.depth -= 1;
        Ok(())
    }

    /// An entity's characters must not end a value or a section, nor be taken for a line end.
    fn characters(&mut self, text: &str, place: Place) -> Result<(), String> {
        if self.depth == 0 {
            self.out.push_str(text);
            return Ok(());
        }
        for c in text.chars() {
            match c {
                '<' => return Err("an entity puts a < into the value of an attribute".into()),
                '\t' | '\n' | '\r' if place == Place::Attribute => self.out.push(' '),
                '\n' | '\r' | '"' | '\'' | ']' | '>' => {
                    self.spend(4)?;
                    self.out.push_str(&format!("&#{};", u32::from(c)));
                }
                _ => self.out.push(c),
            }
        }
        Ok(())
    }

    fn spend(&mut self, bytes: usize) -> Result<(), String> {
        self.left = self.left.checked_sub(bytes).ok_or_else(limits::expands_too_far)?;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use crate::{parse, tidy};

    /// The text in the root, and its attribute `b`.
    fn read(entities: &str, root: &str) -> Result<(String, String), String> {
        let text = format!("<?xml version='1.0'?><!--c--> <!DOCTYPE a [{entities}]>{root}");
        let text = tidy(&text);
        assert_eq!(tidy(&text), text);
        let document = parse(&text).map_err(|error| error.to_string())?;
        let texts = document.descendants().filter(|node| node.is_text());
        let b = document.descendants().find_map(|node| node.attribute("b")).unwrap_or_default();
        Ok((texts.filter_map(|node| node.text()).collect(), b.to_owned()))
    }

    #[test]
    fn character_references_are_replaced_where_an_entity_is_declared() {
        for (value, content, attribute) in [
            ("R&#38;#38;D", "R&D", "R&D"),
            ("&#38;#38;#38;&amp;amp;", "&#38;&amp;", "&#38;&amp;"),
            ("&#38;f;&f;", "FF", "FF"),
            ("&lt;&#38;#60;", "<<", "<<"),
            ("&#13;&#10;&#9;\r\n\r", "\r\n\t\n\n", "     "),
            ("&#38;#13;&#38;#10;", "\r\n", "\r\n"),
            ("&#39;&#x22;]]&#233;", "'\"]]é", "'\"]]é"),
        ] {
            let entities = format!("<!ENTITY e '{value}'><!ENTITY f 'F'><!ENTITY lt '&#38;#60;'>");
            let read = read(&entities, "<a b='&e;'>&e;<!--&e;--><![CDATA[&e;]]></a>");
            assert_eq!(read, Ok((format!("{content}&e;"), attribute.into())), "{value}");
        }
        let markup = "<!ENTITY e '&#60;c b=\"&#38;#62;\">x&#60;/c><![CDATA[&#65;&#13;]]>'>";
        assert_eq!(read(markup, "<a>&e;</a>"), Ok(("xA\r".into(), ">".into())));
    }

    #[test]
    fn what_is_not_well_formed_once_written_out_is_refused() {
        let levels: String = (0..9)
            .map(|n| format!("<!ENTITY e{n} '{}'>", format!("&#38;e{};", n + 1).repeat(9)))
            .collect();
        for (entities, root, cause) in [
            ("<!ENTITY e '&#38;'>", "<a>\n&e;amp;</a>", "does not begin a reference"),
            ("<!ENTITY e '&#60;c>'>", "<a>&e;</c></a>", "only a part"),
            ("<!ENTITY e '&#60;/c><c>'>", "<a><c>&e;</c></a>", "only a part"),
            ("<!ENTITY e '&#60;!--'>", "<a>&e;--></a>", "only a part"),
            ("<!ENTITY e ']]&#62;'>", "<a>&e;</a>", "only a part"),
            ("<!ENTITY e '&#60;c/>'>", "<a b='&e;'/>", "value of an attribute"),
            ("<!ENTITY e '&#60;a/>'>", "&e;", "line 1"),
            ("<!ENTITY e '&#+65;'>", "<a/>", "malformed character reference"),
            ("<!ENTITY e '&#38;e;'>", "<a>&e;</a>", "itself"),
            ("<!ENTITY e '&#38;x;'><!ENTITY x SYSTEM 'x'>", "<a>&e;</a>", "external"),
            ("<!ENTITY e\n'&#10;'>", "<a>&e;\n&x;</a>", "line 3, column 1: unknown entity"),
            (&(levels + "<!ENTITY e9 ''>"), "<a>&e0;</a>", "expand"),
        ] {
            let error = read(entities, root).unwrap_err();
            assert!(error.contains(cause), "{entities}: {error}");
        }
    }

    #[test]
    fn every_line_end_is_a_line_feed() {
        let ends = "\r&amp;\r\r\n&f;\r&#13;\r&#13;\n<![CDATA[\r]]>\r";
        let expected = "\n&\n\nF\n\r\n\r\n\n\n";
        let root = format!("<a b='\r&amp;\r\r\n'>{ends}</a>");
        assert_eq!(read("<!ENTITY f 'F'>", &root), Ok((expected.into(), " &  ".into())));
    }
}
