//! The words, IRIs and literals of a plain update.

use doorward_delegate::repository::oxrdf::vocab::xsd;
use doorward_delegate::repository::oxrdf::{Literal, NamedNode, NamedNodeRef};
use oxiri::Iri;

use super::{Parser, expect};
use crate::rest::update::edit::STEP_BYTES;
use crate::rest::update::graph::Halt::{self, NotPlain};

pub(super) const SPACE: [char; 4] = [' ', '\t', '\r', '\n'];

impl<'a> Parser<'a> {
    /// The next character after any space and comments.
    pub(super) fn peek(&mut self) -> Option<char> {
        loop {
            self.rest = self.rest.trim_start_matches(SPACE);
            if !self.rest.starts_with('#') {
                return self.rest.chars().next();
            }
            self.rest = self.rest.trim_start_matches(|c| c != '\r' && c != '\n');
        }
    }

    pub(super) fn take(&mut self, mark: &str) -> bool {
        self.peek();
        self.rest.strip_prefix(mark).map(|rest| self.rest = rest).is_some()
    }

    /// All up to the next space or mark that is never part of a name, without the dots at its end.
    /// Taking so much means that a word is either understood whole or not plain.
    pub(super) fn word(&mut self) -> &'a str {
        self.peek();
        let end = self.rest.find(|c| SPACE.contains(&c) || "#<\"'{}[];,".contains(c));
        let word = self.rest[..end.unwrap_or(self.rest.len())].trim_end_matches('.');
        self.rest = &self.rest[word.len()..];
        word
    }

    pub(super) fn take_word(&mut self, is_wanted: impl FnOnce(&str) -> bool) -> bool {
        let before = self.rest;
        let is_taken = is_wanted(self.word());
        if !is_taken {
            self.rest = before;
        }
        is_taken
    }

    pub(super) fn keyword(&mut self, keyword: &str) -> bool {
        self.take_word(|word| word.eq_ignore_ascii_case(keyword))
    }

    pub(super) fn iri_reference(&mut self) -> Result<Iri<String>, Halt> {
        expect(self.take("<"))?;
        let reference;
        (reference, self.rest) = self.rest.split_once('>').ok_or(NotPlain)?;
        self.graph.spend(STEP_BYTES + 2 * (self.base.len() + reference.len()))?;
        // This also refuses a backslash.
        self.base.resolve(reference).or(Err(NotPlain))
    }

    pub(super) fn iri(&mut self) -> Result<NamedNode, Halt> {
        if self.peek() == Some('<') {
            return Ok(NamedNode::new_unchecked(self.iri_reference()?.into_inner()));
        }
        let (prefix, local) = self.word().split_once(':').ok_or(NotPlain)?;
        let start = self.prefixes.get(prefix).ok_or(NotPlain)?;
        expect(local.is_empty() || is_name(local))?;
        self.graph.spend(start.len())?;
        NamedNode::new([start, local].concat()).or(Err(NotPlain))
    }

    /// None if something else comes next.
    pub(super) fn literal(&mut self) -> Result<Option<Literal>, Halt> {
        let Some(quote @ ('"' | '\'')) = self.peek() else {
            let mut literal = None;
            self.take_word(|word| {
                literal = bare_type(word).map(|it| Literal::new_typed_literal(word, it));
                literal.is_some()
            });
            return Ok(literal);
        };
        let value = self.string(quote)?;
        Ok(Some(if self.rest.starts_with('@') {
            Literal::new_language_tagged_literal(value, &self.word()[1..]).or(Err(NotPlain))?
        } else if self.take("^^") {
            Literal::new_typed_literal(value, self.iri()?)
        } else {
            value.into()
        }))
    }

    fn string(&mut self, quote: char) -> Result<String, Halt> {
        let is_long = self.rest.chars().take(3).eq([quote; 3]);
        let (quotes, mut rest) = self.rest.split_at(if is_long { 3 } else { 1 });
        let mut value = String::new();
        loop {
            let plain;
            (plain, rest) = rest.split_at(rest.find([quote, '\\']).ok_or(NotPlain)?);
            expect(is_long || !plain.contains(['\r', '\n']))?;
            value.push_str(plain);
            if let Some(after) = rest.strip_prefix(quotes) {
                self.rest = after;
                return Ok(value);
            }
            let (character, length) = match rest.starts_with(quote) {
                true => (quote, 1),
                false => unescape(rest).ok_or(NotPlain)?,
            };
            value.push(character);
            rest = &rest[length..];
        }
    }
}

/// The character that an escape at the start of `text` stands for, and the escape's length.
fn unescape(text: &str) -> Option<(char, usize)> {
    let length = match text[1..].chars().next()? {
        'u' => 6,
        'U' => 10,
        letter => {
            return Some(("\t\u{8}\n\r\u{c}\"'\\".chars().nth("tbnrf\"'\\".find(letter)?)?, 2));
        }
    };
    let digits =
        text.get(2..length).filter(|it| it.bytes().all(|byte| byte.is_ascii_hexdigit()))?;
    Some((char::from_u32(u32::from_str_radix(digits, 16).ok()?)?, length))
}

/// The type of a number or a boolean. A leading `+` is left out, since it may belong to a path.
fn bare_type(word: &str) -> Option<NamedNodeRef<'static>> {
    let are_digits =
        |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    let unsigned = word.strip_prefix('-').unwrap_or(word);
    let (mantissa, exponent) =
        unsigned.split_once(['e', 'E']).map_or((unsigned, None), |(it, power)| (it, Some(power)));
    let is_number = mantissa.splitn(2, '.').all(are_digits)
        && exponent.is_none_or(|power| are_digits(power.strip_prefix(['+', '-']).unwrap_or(power)));
    match word {
        "true" | "false" => Some(xsd::BOOLEAN),
        _ if !is_number => None,
        _ if exponent.is_some() => Some(xsd::DOUBLE),
        _ if mantissa.contains('.') => Some(xsd::DECIMAL),
        _ => Some(xsd::INTEGER),
    }
}

/// Of ASCII letters, digits, `_` and `-`, with at most one dot: the general parser takes no second.
pub(super) fn is_name(name: &str) -> bool {
    let is_part = |part: &str| {
        !part.is_empty() && part.bytes().all(|it| it.is_ascii_alphanumeric() || b"_-".contains(&it))
    };
    !name.starts_with('-') && name.splitn(2, '.').all(is_part)
}

pub(super) fn is_prefix(name: &str) -> bool {
    name.is_empty() || name.starts_with(|c: char| c.is_ascii_alphabetic()) && is_name(name)
}
