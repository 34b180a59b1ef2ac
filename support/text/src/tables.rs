//! TOML, within a bound on its nesting.

use serde::de::DeserializeOwned;
use toml_parser::Source;
use toml_parser::lexer::TokenKind;

use crate::{TextError, strictly};

/// The parser bounds brackets and the dots of one key, but not their product, and it recurses on both.
const DEPTH: usize = 64;

/// Parses TOML.
///
/// # Errors
/// If it is malformed, is nested more than 64 deep, or is no `T`.
pub fn from_toml<T: DeserializeOwned>(text: &str) -> Result<T, TextError> {
    let at = |offset: usize, message: &str| {
        TextError::after(&text[..text.floor_char_boundary(offset)], message)
    };
    // These cannot be seen in an editor, and the parser would only say what it expected.
    for (unseen, message) in [
        ('\0', "here is a zero byte, as if UTF-16 were mixed in; save the text as UTF-8"),
        ('\u{1A}', "here is a Ctrl-Z, the end-of-file mark of DOS; remove it"),
    ] {
        if let Some(offset) = text.find(unseen) {
            return Err(at(offset, message));
        }
    }
    if let Some(offset) = too_deep(text) {
        return Err(at(offset, &format!("it is nested past the limit of {DEPTH} levels")));
    }
    toml::Deserializer::parse(text)
        .and_then(strictly)
        .map_err(|error| at(error.span().map_or(0, |span| span.start), error.message()))
}

/// The offset of the bracket or dot that passes the limit.
fn too_deep(text: &str) -> Option<usize> {
    // The depth inside each open bracket.
    let (mut open, mut depth) = (Vec::new(), 0);
    let found = Source::new(text).lex().find(|token| {
        match token.kind() {
            TokenKind::Dot => depth += 1,
            TokenKind::LeftSquareBracket | TokenKind::LeftCurlyBracket => {
                depth += 1;
                open.push(depth);
            }
            TokenKind::RightSquareBracket | TokenKind::RightCurlyBracket => {
                depth = open.pop().map_or(depth, |inside| inside - 1);
            }
            TokenKind::Comma => depth = open.last().copied().unwrap_or(depth),
            TokenKind::Newline if open.is_empty() => depth = 0,
            _ => {}
        }
        depth > DEPTH
    });
    found.map(|token| token.span().start())
}
