//! Regular expressions as XPath's `fn:matches` reads them without flags: XML Schema's dialect plus
//! `^`, `$` and reluctant quantifiers, matched anywhere in the text.
//!
//! The `regex` crate's engine does the matching, in time linear in the text. Its dialect gives many of the
//! same characters another meaning, so a pattern is parsed here and written out afresh.

mod classes;
mod translate;

use regex_automata::meta::Regex;
use regex_syntax::hir::{Hir, HirKind};

/// In bytes. Every repetition of a class such as `\w` takes some tens of kilobytes.
const MAX_COMPILED_SIZE: usize = 32 << 20;

/// How often one place of a pattern can be tried on one byte for a step.
const PLACES_PER_STEP: u64 = 16;

/// A compiled regular expression.
#[derive(Clone, Debug)]
pub(crate) struct Pattern {
    regex: Regex,
    /// How many places in the pattern a search may have to follow at once.
    width: u64,
}

impl Pattern {
    /// Compiles `text`.
    pub(crate) fn new(text: &str) -> Result<Self, PatternError> {
        let translated = translate::translate(text)?;
        let config = Regex::config().nfa_size_limit(Some(MAX_COMPILED_SIZE));
        let parsed = regex_syntax::parse(&translated)
            .map_err(|cause| PatternError::Unsupported(cause.to_string()))?;
        let regex = Regex::builder().configure(config).build_from_hir(&parsed);
        regex.map(|regex| Self { regex, width: width(&parsed) }).map_err(|error| {
            PatternError::Unsupported(match error.size_limit() {
                Some(_) => format!(
                    "it compiles to more than {} MiB; lower its repetition counts",
                    MAX_COMPILED_SIZE >> 20
                ),
                None => error.to_string(),
            })
        })
    }

    /// Compiles `text`, and gives the memory that this took, which also bounds the work of
    /// compiling it. A refusal may have come only at the limit.
    pub(crate) fn measured(text: &str) -> (Result<Self, PatternError>, usize) {
        let pattern = Self::new(text);
        let bytes = match &pattern {
            Ok(pattern) => pattern.regex.memory_usage(),
            Err(PatternError::Invalid { .. }) => 0,
            Err(PatternError::Unsupported(_)) => MAX_COMPILED_SIZE,
        };
        (pattern, bytes + text.len())
    }

    /// Whether the pattern matches any part of `text`.
    pub(crate) fn is_match(&self, text: &str) -> bool {
        self.regex.is_match(text)
    }

    /// The steps that [`is_match`](Self::is_match) takes at worst. A search is linear in the text, but
    /// by a factor that grows with the pattern.
    pub(crate) fn steps(&self, text: &str) -> u64 {
        self.width.saturating_mul(text.len() as u64) / PLACES_PER_STEP
    }
}

/// The translation has bounded the depth.
fn width(pattern: &Hir) -> u64 {
    let is_literal = |part: &Hir| matches!(part.kind(), HirKind::Literal(_));
    match pattern.kind() {
        HirKind::Literal(bytes) => bytes.0.len() as u64,
        HirKind::Repetition(repeated) => {
            width(&repeated.sub).saturating_mul(repeated.max.unwrap_or(repeated.min).max(1).into())
        }
        HirKind::Capture(group) => width(&group.sub),
        // A list of words becomes a tree, in which each start is at one place.
        HirKind::Alternation(words) if words.iter().all(is_literal) => {
            words.iter().map(width).max().unwrap_or(1)
        }
        HirKind::Concat(parts) | HirKind::Alternation(parts) => {
            parts.iter().map(width).fold(0, u64::saturating_add)
        }
        HirKind::Empty | HirKind::Class(_) | HirKind::Look(_) => 1,
    }
}

/// The pattern of a `regexp-match` function in the dialect of the `regex` crate, for tools that
/// reason about patterns. `None` if the engine cannot read it.
pub fn translate_pattern(text: &str) -> Option<String> {
    translate::translate(text).ok()
}

/// Why a regular expression cannot be used.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum PatternError {
    #[error("the regular expression is not valid at character {position}: {reason}")]
    Invalid { position: usize, reason: String },
    #[error("the regular expression is not supported: {0}")]
    Unsupported(String),
}

#[cfg(test)]
mod tests {
    use super::*;

    impl PatternError {
        /// Whether the pattern may be valid, but cannot be translated or is past a limit.
        pub(crate) fn is_unsupported(&self) -> bool {
            matches!(self, Self::Unsupported(_))
        }
    }

    #[test]
    fn the_dialect_is_xpaths() {
        let cases: &[(&str, &[&str], &[&str])] = &[
            ("b|c", &["abx"], &["a"]),
            ("", &["", "a"], &[]),
            ("^(a|)$", &["", "a"], &["b", "a\n", "\na"]),
            ("^.$", &["é", "𝄞"], &["\n", "\r"]),
            ("^a{2}b{1,}c{0,1}?d*?(?:ef)+$", &["aabefef"], &["abef", "aabccef"]),
            ("^[a-z-[aeiou]]+$", &["xyz"], &["xaz"]),
            ("^[^a-z-[0-9]]$", &["A"], &["a", "1"]),
            ("^[a-z-[b-y-[m]]]$", &["a", "m"], &["b"]),
            ("^[a-[a]]$", &[], &["a", ""]),
            ("^[a&&b~~^]$", &["&", "a", "~", "^"], &["c"]),
            (r"^[-a][a-][\w-.][+--]$", &["---,", "aa.-"], &["ab.-"]),
            (r"^[\--\]]$", &["A"], &["a"]),
            (r"^\i\c*$", &["_a-1:é", ":a"], &["1a", "a b"]),
            (r"^\I\C$", &["1 "], &["a ", "11"]),
            (r"^\w$", &["a", "é", "$", "+"], &["_", "-", " "]),
            (r"^[^\W]\d\D$", &["a٣x"], &["_1x", "a11"]),
            (r"^\s\S$", &["\t\u{A0}"], &["\u{A0}a", "\u{C}a"]),
            (r"^\p{Lu}\P{L}$", &["É1"], &["é1", "Éa"]),
            (r"^\p{IsBasicLatin}\P{IsBasicLatin}$", &["aé"], &["aa", "éé"]),
            (r"^\p{IsLatin-1Supplement}\p{IsGreek}\p{IsPrivateUse}$", &["éα\u{F0000}"], &["éαa"]),
            (r"\p{IsHighSurrogates}", &[], &["𝄞"]),
            (r"^\{a\.b#\} \/\:\@\<\$\n$", &["{a.b#} /:@<$\n"], &["{axb#} /:@<$\n"]),
        ];
        for (text, matching, others) in cases {
            let pattern = Pattern::new(text).unwrap();
            for subject in matching.iter().chain(*others) {
                let expected = matching.contains(subject);
                assert_eq!(pattern.is_match(subject), expected, "{text} on {subject:?}");
            }
            for (end, _) in text.char_indices() {
                assert!(!Pattern::new(&text[..end]).is_err_and(|error| error.is_unsupported()));
            }
        }
    }

    #[test]
    fn other_dialects_are_invalid() {
        let texts = r"( ) [ [] [^] [b-a] [a-\d] [[:alpha:]] [a-z&&[^b]] [a-[b]c] * a** a*+ a{ a{,2}
            a{2,1} (?i)a (?=a) \b \A \x41 \0 \1 \ \pL \p{Greek} \p{IsKlingon} \p{L";
        for text in texts.split_whitespace() {
            assert!(!Pattern::new(text).unwrap_err().is_unsupported(), "{text}");
        }
        assert!(Pattern::new("éé\\b").unwrap_err().to_string().contains("character 4"));
    }

    #[test]
    fn limits_and_back_references_are_unsupported() {
        let nested = |depth| format!("{}a{}", "(b|c".repeat(depth), ")*".repeat(depth));
        assert!(Pattern::new(&nested(32)).is_ok());
        for text in [
            r"(a)\1".into(),
            "a{99999999999}".into(),
            "((a{1000}){1000}){1000}".into(),
            nested(33),
            "[a-".repeat(1000),
            r"\w".repeat(1001),
            "a".repeat(300_000),
        ] {
            assert!(Pattern::new(&text).unwrap_err().is_unsupported(), "{text:.40}");
        }
    }
}
