//! Bounds on the text of an update, checked before it is parsed.
//!
//! The general parser recurses on brackets, and the planner on every operator and pattern. In a program
//! without workers only these bounds keep them on the stack. They apply everywhere, so that the same
//! text is taken with or without. Data and templates are flat lists, and may be far longer.

const DEPTH: usize = 12;
/// In all `WHERE` clauses together.
const PATTERN_TOKENS: usize = 2_000;
const TOKENS: usize = 1_000_000;
/// A prefix, a base or a subject is copied for each token that uses it.
const EXPANDED_BYTES: usize = 1 << 30;

#[derive(Default)]
struct Size {
    open: Vec<u8>,
    deepest: usize,
    tokens: usize,
    pattern_tokens: usize,
    in_pattern: bool,
    longest_name: usize,
    base_bytes: usize,
}

pub(super) fn check(text: &str) -> Result<(), String> {
    if text.trim().is_empty() {
        return Err("the update is empty".to_owned());
    }
    let size = measure(text.as_bytes());
    let expanded = size.tokens.saturating_mul(size.longest_name + size.base_bytes);
    let limits = [
        (size.deepest, DEPTH, "levels of brackets"),
        (size.pattern_tokens, PATTERN_TOKENS, "tokens in WHERE clauses"),
        (size.tokens, TOKENS, "tokens"),
        (expanded, EXPANDED_BYTES, "bytes for its tokens times its longest IRI"),
    ];
    match limits.into_iter().find(|(found, most, _)| found > most) {
        Some((_, most, what)) => Err(format!("the update is past the limit of {most} {what}")),
        None => Ok(()),
    }
}

fn measure(mut rest: &[u8]) -> Size {
    let mut size = Size::default();
    let mut previous: &[u8] = b"";
    while let Some(&first) = rest.first() {
        let length = match first {
            b'#' => rest.iter().position(|byte| b"\r\n".contains(byte)).unwrap_or(rest.len()),
            b'"' | b'\'' => string_length(rest),
            b'<' => iri_length(rest).unwrap_or(1),
            b'\\' => rest.len().min(2),
            _ => rest.iter().take_while(|&&byte| is_name(byte)).count().max(1),
        };
        let token = &rest[..length];
        if first == b'<'
            && size.in_pattern
            && size.open.last() == Some(&b'(')
            && may_be_less_than(previous, token)
        {
            // Only the parser can tell which it is, so all that follows counts as code.
            size.deepest += rest.iter().filter(|byte| b"{([".contains(byte)).count();
            size.pattern_tokens +=
                rest.iter().filter(|&&byte| !is_name(byte) && byte > b' ').count();
            size.tokens += rest.len();
            size.longest_name += rest.len();
            break;
        }
        if first != b'#' && !first.is_ascii_whitespace() {
            size.count(previous, token);
            previous = token;
        }
        rest = &rest[length..];
    }
    size
}

impl Size {
    fn count(&mut self, previous: &[u8], token: &[u8]) {
        // The parser needs no space between keywords.
        let follows = |keyword: &[u8]| {
            previous
                .len()
                .checked_sub(keyword.len())
                .is_some_and(|start| previous[start..].eq_ignore_ascii_case(keyword))
        };
        match token {
            [bracket @ (b'{' | b'(' | b'[')] => {
                if self.open.is_empty() {
                    self.in_pattern =
                        !(follows(b"data") || follows(b"insert") || follows(b"delete"));
                }
                self.open.push(*bracket);
                self.deepest = self.deepest.max(self.open.len());
            }
            [b'}' | b')' | b']'] => drop(self.open.pop()),
            [b'"' | b'\'', ..] => {}
            [b'<', ..] if follows(b"base") => self.base_bytes += token.len(),
            _ => self.longest_name = self.longest_name.max(token.len()),
        }
        self.tokens += 1;
        self.pattern_tokens += usize::from(self.in_pattern && !self.open.is_empty());
    }
}

fn is_name(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || b"_:%".contains(&byte) || !byte.is_ascii()
}

fn string_length(text: &[u8]) -> usize {
    let quotes = if text.get(1..3) == Some(&[text[0]; 2]) { 3 } else { 1 };
    let mut at = quotes;
    while let Some(rest) = text.get(at..).filter(|rest| !rest.is_empty()) {
        if rest.starts_with(&text[..quotes]) {
            return at + quotes;
        }
        at += if rest[0] == b'\\' { 2 } else { 1 };
    }
    // It is not a string after all, and what follows must not go uncounted.
    1
}

fn iri_length(text: &[u8]) -> Option<usize> {
    let end = 1 + text[1..].iter().position(|byte| *byte <= b' ' || b"<>\"{}|^`".contains(byte))?;
    (text[end] == b'>').then_some(end + 1)
}

/// Whether what looks like an IRI could also be `<` and more of an expression that matters here.
fn may_be_less_than(previous: &[u8], iri: &[u8]) -> bool {
    let scheme = iri[1..].iter().take_while(|byte| byte.is_ascii_alphabetic()).count();
    let is_url = iri[1 + scheme..].starts_with(b"://");
    let follows_operator = matches!(previous, [byte] if b"(,=!&|^<>+*/".contains(byte));
    let is_plain = iri.len() <= 100 && !iri.iter().any(|byte| b"#'()[]".contains(byte));
    !is_url && !follows_operator && !is_plain
}
