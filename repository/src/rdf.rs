//! Reading RDF within bounds on memory. A short prefix can stand for a long IRI any number of times,
//! and the parsers have no limits of their own.

pub use crate::resource::triples::rebase;
use oxrdf::{TermRef, Triple};
use oxttl::TurtleParser;

/// All the triples of one document.
const TRIPLES_BYTES: usize = 128 << 20;
/// What a parser may hold before it gives out a triple.
const HELD_BYTES: usize = 256 << 20;
/// Of `[` and `(` in Turtle.
const DEPTH: usize = 10_000;

/// Why a document cannot be read.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct RdfError(String);

impl RdfError {
    pub(crate) fn new(cause: impl ToString) -> Self {
        Self(cause.to_string())
    }
}

/// The triples of a Turtle document.
///
/// # Errors
/// If it is malformed or past a limit.
pub fn read_turtle(text: &str, base: &str) -> Result<Vec<Triple>, RdfError> {
    check_turtle(text, base)?;
    gather(TurtleParser::new().with_base_iri(base).map_err(RdfError::new)?.for_slice(text))
}

/// Collects what a parser gives.
///
/// # Errors
/// The parser's first, or if the triples are past the limit.
pub fn gather<T: Into<Triple>, E: ToString>(
    parsed: impl Iterator<Item = Result<T, E>>,
) -> Result<Vec<Triple>, RdfError> {
    let (mut triples, mut bytes) = (Vec::new(), 0);
    for triple in parsed {
        let triple = triple.map_err(RdfError::new)?.into();
        bytes += weight(&triple);
        if bytes > TRIPLES_BYTES {
            let limit = TRIPLES_BYTES >> 20;
            return Err(RdfError(format!("its triples are past the limit of {limit} MiB")));
        }
        // An IRI that was resolved has room for its whole base, however short it is. A copy has not.
        triples.push(Triple::clone(&triple));
    }
    Ok(triples)
}

/// The bytes that a parser holds for so many `names`, each of which may expand to `longest`.
///
/// # Errors
/// If they are past the limit.
pub fn check_expansion(names: usize, longest: usize) -> Result<usize, RdfError> {
    if names.saturating_mul(longest) > HELD_BYTES {
        return Err(RdfError(format!(
            "its {names} names times its longest IRI, of up to {longest} bytes, are past the limit of {} MiB",
            HELD_BYTES >> 20
        )));
    }
    Ok(names * longest)
}

/// The bytes that a Turtle parser may handle for `text` beside its triples. It holds an IRI for each
/// directive and each open bracket, and copies the base for each relative IRI.
///
/// # Errors
/// If what it holds, or its nesting, is past the limit.
pub fn check_turtle(text: &str, base: &str) -> Result<usize, RdfError> {
    let (mut depth, mut deepest, mut directives) = (0_usize, 0, 0);
    let (mut base, mut longest) = (base.len(), base.len());
    let (mut rest, mut before, mut copied) = (text, "", 0_usize);
    while let Some(first) = rest.chars().next() {
        let token;
        (token, rest) = rest.split_at(token_length(rest, first));
        match first {
            '#' | ' ' | '\t' | '\r' | '\n' => continue,
            '[' | '(' => depth += 1,
            ']' | ')' => depth = depth.saturating_sub(1),
            '<' => {
                let length = token.len() + if is_absolute(&token[1..]) { 0 } else { base };
                copied = copied.saturating_add(length - token.len());
                let is_base = is_keyword(before, "base");
                // A predicate can look like either, which only counts more than is needed.
                if is_base || before.ends_with(':') {
                    (directives, longest) = (directives + 1, longest.max(length));
                    base = if is_base { base.max(length) } else { base };
                }
            }
            _ => {}
        }
        (deepest, before) = (deepest.max(depth), token);
    }
    if deepest > DEPTH {
        return Err(RdfError(format!("it is nested past the limit of {DEPTH} levels")));
    }
    Ok(check_expansion(directives + deepest, longest)?.max(copied))
}

/// Whether an IRI surely takes nothing from a base or a prefix.
pub fn is_absolute(iri: &str) -> bool {
    iri.trim_start_matches(|c: char| c.is_ascii_alphabetic()).starts_with("://")
        && !iri.starts_with(':')
}

/// The parser needs no space between the end of a statement and a keyword.
fn is_keyword(word: &str, keyword: &str) -> bool {
    word.rsplit(['.', '@']).next().is_some_and(|end| end.eq_ignore_ascii_case(keyword))
}

/// What is not closed takes the rest, since the parser stops there too.
fn token_length(text: &str, first: char) -> usize {
    let bytes = text.as_bytes();
    let until = |mut at: usize, is_end: &dyn Fn(&[u8]) -> bool| {
        while at < bytes.len() && !is_end(&bytes[at..]) {
            at += if bytes[at] == b'\\' { 2 } else { 1 };
        }
        at
    };
    let length = match first {
        '#' => text.find(['\r', '\n']).unwrap_or(text.len()),
        '<' => text.find('>').map_or(text.len(), |at| at + 1),
        '"' | '\'' => {
            let quotes = if bytes.starts_with(&[bytes[0]; 3]) { 3 } else { 1 };
            until(quotes, &|rest| rest.starts_with(&bytes[..quotes])) + quotes
        }
        _ => until(0, &|rest| b" \t\r\n#<\"'[]();,".contains(&rest[0])).max(1),
    };
    length.min(text.len())
}

/// Roughly the memory that a triple takes.
pub fn weight(triple: &Triple) -> usize {
    let terms: [TermRef<'_>; 3] =
        [(&triple.subject).into(), (&triple.predicate).into(), (&triple.object).into()];
    size_of::<Triple>() + terms.into_iter().map(term_weight).sum::<usize>()
}

/// The bytes of a term's text.
pub fn term_weight(term: TermRef<'_>) -> usize {
    match term {
        TermRef::NamedNode(node) => node.as_str().len(),
        TermRef::BlankNode(node) => node.as_str().len(),
        TermRef::Literal(literal) => {
            literal.value().len() + literal.language().unwrap_or(literal.datatype().as_str()).len()
        }
    }
}
