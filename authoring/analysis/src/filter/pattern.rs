//! Regular expressions in Lucene's dialect and in SPARQL's.
//!
//! Engines disagree about `.`, `\w`, `\d` and the like, so every class is written out.

use std::fmt::Write;
use std::sync::LazyLock;

use foldhash::HashMap;
use regex_syntax::hir::{Class, ClassUnicode, Hir, HirKind, Look};

use super::formula::Reason;
use super::limits;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Dialect {
    /// Matches whole terms, and has no anchors.
    Lucene,
    /// What XPath, Java, Python and Rust read alike, but for `$`: see [`End`].
    Sparql,
}

/// Java's `$` also matches before one of these at the end of a text, and Python's before the first.
pub(super) const LINE_ENDS: &str = "\n\r\u{85}\u{2028}\u{2029}";

/// Put after a text, so that it ends in none of [`LINE_ENDS`].
pub(super) const END_MARK: &str = "!";

/// How a pattern for SPARQL deals with the end of the text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum End {
    /// It has no `$`.
    Unused,
    /// It is for the text with [`END_MARK`] after it.
    Marked,
    /// It has a `$` that more may follow, so it is right only for a text without a last line end.
    Inner,
}

/// `pattern` in SPARQL's dialect.
pub(super) fn for_sparql(pattern: &str) -> Result<(String, End), Reason> {
    Ok((Dialect::Sparql.write(pattern)?, end(&parse(pattern)?)))
}

fn parse(pattern: &str) -> Result<Hir, Reason> {
    regex_syntax::parse(pattern).map_err(|_| "the pattern is nested too deep".into())
}

fn has_end(hir: &Hir) -> bool {
    hir.properties().look_set().contains(Look::End)
}

fn end(hir: &Hir) -> End {
    let is_last = |part: &Hir| end(part) != End::Inner;
    match hir.kind() {
        _ if !has_end(hir) => End::Unused,
        HirKind::Look(_) => End::Marked,
        HirKind::Capture(group) => end(&group.sub),
        HirKind::Alternation(branches) if branches.iter().all(is_last) => End::Marked,
        HirKind::Concat(parts)
            if let [before @ .., last] = &parts[..]
                && !before.iter().any(has_end) =>
        {
            end(last)
        }
        _ => End::Inner,
    }
}

/// For each lower-case letter, the other characters that lower to it.
static UPPER_CASES: LazyLock<HashMap<char, String>> = LazyLock::new(|| {
    let mut table = HashMap::<_, String>::default();
    // No script with cases lies above the first two planes.
    for c in '\0'..'\u{20000}' {
        let mut lowered = c.to_lowercase();
        if let (Some(lower), None) = (lowered.next().filter(|lower| *lower != c), lowered.next()) {
            table.entry(lower).or_default().push(c);
        }
    }
    table
});

/// A pattern for the texts whose lower case is `lower`.
pub(super) fn lowering_to(lower: &str) -> Option<String> {
    // A letter such as `ǰ` has no capital of its own, and is composed only once it is lowered.
    let is_composed = |c: char| c != 'ß' && c.to_uppercase().len() > 1;
    if lower.contains(['σ', 'ς', '\u{307}']) || lower.contains(is_composed) {
        return None;
    } else if lower.to_lowercase() != lower {
        return Some("[a&&b]".into());
    }
    let classes = lower.chars().map(|c| {
        let upper = UPPER_CASES.get(&c).map_or("", String::as_str);
        format!(r"[\x{{{:X}}}{upper}]", u32::from(c))
    });
    Some(format!("^{}$", classes.collect::<String>()))
}

impl Dialect {
    /// `pattern`, which is in the `regex` crate's dialect and matches anywhere in a text.
    pub(crate) fn write(self, pattern: &str) -> Result<String, Reason> {
        let hir = parse(pattern)?;
        let mut out = String::new();
        match self {
            Self::Lucene => self.whole(&hir, true, true, &mut out)?,
            Self::Sparql if end(&hir) == End::Marked => self.marked(&hir, &mut out)?,
            Self::Sparql => self.part(&hir, &mut out)?,
        }
        if out.len() > limits::PATTERN_BYTES {
            let limit = limits::PATTERN_BYTES >> 10;
            return Err(format!(
                "with its classes written out, the pattern is past the limit of {limit} KiB"
            ));
        }
        Ok(out)
    }

    /// A pattern for exactly this text.
    pub(crate) fn literal(self, text: &str) -> String {
        let mut out = String::new();
        text.chars().for_each(|c| self.single(c, &mut out));
        out
    }

    /// Also matches whatever comes before and after `hir`, on the sides that are the text's ends.
    fn whole(self, hir: &Hir, first: bool, last: bool, out: &mut String) -> Result<(), Reason> {
        let rest = |open| if open { ".*" } else { "" };
        match hir.kind() {
            HirKind::Look(Look::Start) if first => out.push_str(if last { ".*" } else { "" }),
            HirKind::Look(Look::End) if last => out.push_str(rest(first)),
            _ if hir.properties().look_set().is_empty() => {
                out.push_str(rest(first));
                self.part(hir, out)?;
                out.push_str(rest(last));
            }
            HirKind::Concat(parts) => {
                let start = out.len();
                for (at, part) in parts.iter().enumerate() {
                    self.whole(part, first && at == 0, last && at + 1 == parts.len(), out)?;
                }
                if out.len() == start {
                    out.push_str("()");
                }
            }
            HirKind::Alternation(branches) => {
                for (at, branch) in branches.iter().enumerate() {
                    out.push(if at == 0 { '(' } else { '|' });
                    let start = out.len();
                    self.whole(branch, first, last, out)?;
                    if out.len() == start {
                        out.push_str("()");
                    }
                }
                out.push(')');
            }
            _ => return Err("Lucene's patterns have no ^ or $ except at their ends".into()),
        }
        Ok(())
    }

    /// Each way through `hir` takes one character more, so that nothing else can take the mark.
    fn marked(self, hir: &Hir, out: &mut String) -> Result<(), Reason> {
        match hir.kind() {
            _ if !has_end(hir) => {
                self.part(hir, out)?;
                out.push_str(r"[\s\S]");
            }
            HirKind::Capture(group) => self.marked(&group.sub, out)?,
            HirKind::Concat(parts) if let [before @ .., last] = &parts[..] => {
                before.iter().try_for_each(|part| self.part(part, out))?;
                self.marked(last, out)?;
            }
            HirKind::Alternation(branches) => {
                for (at, branch) in branches.iter().enumerate() {
                    out.push(if at == 0 { '(' } else { '|' });
                    self.marked(branch, out)?;
                }
                out.push(')');
            }
            _ => out.extend([END_MARK, "$"]),
        }
        Ok(())
    }

    fn part(self, hir: &Hir, out: &mut String) -> Result<(), Reason> {
        match hir.kind() {
            HirKind::Empty => out.push_str("()"),
            HirKind::Literal(literal) => {
                out.push_str(&self.literal(&String::from_utf8_lossy(&literal.0)))
            }
            HirKind::Class(Class::Unicode(class)) if !class.ranges().is_empty() => {
                self.class(class, out)
            }
            // The translation has no classes of bytes, except for the one that matches nothing.
            HirKind::Class(_) => out.push_str(if self == Self::Lucene { "#" } else { r"[^\s\S]" }),
            HirKind::Look(look) => out.push(if *look == Look::Start { '^' } else { '$' }),
            HirKind::Capture(group) => self.part(&group.sub, out)?,
            HirKind::Concat(parts) => parts.iter().try_for_each(|part| self.part(part, out))?,
            HirKind::Alternation(branches) => {
                for (at, branch) in branches.iter().enumerate() {
                    out.push(if at == 0 { '(' } else { '|' });
                    self.part(branch, out)?;
                }
                out.push(')');
            }
            HirKind::Repetition(repetition) => {
                let is_class = matches!(repetition.sub.kind(), HirKind::Class(_));
                out.push_str(if is_class { "" } else { "(" });
                self.part(&repetition.sub, out)?;
                out.push_str(if is_class { "" } else { ")" });
                out.push_str(&match (repetition.min, repetition.max) {
                    (0, None) => "*".into(),
                    (1, None) => "+".into(),
                    (0, Some(1)) => "?".into(),
                    (least, None) => format!("{{{least},}}"),
                    (least, Some(most)) => format!("{{{least},{most}}}"),
                });
            }
        }
        Ok(())
    }

    fn class(self, class: &ClassUnicode, out: &mut String) {
        let mut class = class.clone();
        let negated = class.ranges().first().is_some_and(|range| range.start() == '\0');
        if negated {
            class.negate();
        }
        if class.ranges().is_empty() {
            return out.push_str(if self == Self::Lucene { "." } else { r"[\s\S]" });
        }
        out.push_str(if negated { "[^" } else { "[" });
        for range in class.ranges() {
            let mut start = range.start();
            // Lucene does not let a backslash begin a range.
            if start == '\\' && range.end() > start {
                self.member(start, out);
                start = ']';
            }
            // Before version 16, Java finds a range with the surrogates in half of a pair of them.
            if self == Self::Sparql && !negated && start < '\u{D7FF}' && range.end() > '\u{D7FF}' {
                self.member(start, out);
                out.push_str("-\u{D7FF}");
                start = '\u{E000}';
            }
            self.member(start, out);
            if range.end() > start {
                out.push('-');
                self.member(range.end(), out);
            }
        }
        out.push(']');
    }

    fn single(self, c: char, out: &mut String) {
        // Before a closing slash, Solr would read `\\/` as a backslash and an escaped slash.
        if self == Self::Lucene && c == '\\' { out.push_str(r"[\\]") } else { self.member(c, out) }
    }

    fn member(self, c: char, out: &mut String) {
        let special = match self {
            Self::Lucene => c.is_ascii_punctuation() && !"_:,;=!%'".contains(c),
            Self::Sparql => r"\|.?*+(){}-[]^$".contains(c),
        };
        let _ = write!(out, "{}{c}", if special { "\\" } else { "" });
    }
}

#[cfg(test)]
mod tests {
    use regex_automata::meta::Regex;

    use super::*;

    #[test]
    fn javas_dollar_selects_what_xpaths_does() {
        let texts = ["", "a", "ab", "a!", "!", "b/"].map(|text| {
            ["", "\n", "\r", "\r\n", "\u{85}", "\u{2028}", "\n\n"].map(|end| format!("{text}{end}"))
        });
        for pattern in
            ["^a$", "$", "^$", "!$", "a.$", r"a\s*$", "a.|^b$", "^a(/|b?$)", "(a$|(!|^$))"]
        {
            let (written, end) = for_sparql(pattern).unwrap();
            assert_eq!(end, End::Marked, "{pattern}");
            let javas = written.replace('$', &format!("(\r\n|[{LINE_ENDS}])?$"));
            let [wanted, written, javas] =
                [pattern, &written, &javas].map(|it| Regex::new(it).unwrap());
            for text in texts.as_flattened() {
                let found = [&written, &javas].map(|it| it.is_match(&format!("{text}{END_MARK}")));
                assert_eq!(found, [wanted.is_match(text); 2], "{pattern} on {text:?}");
            }
        }
        let ends = [r"^a\$", "a$b?", "(a$|b)+"].map(|it| for_sparql(it).unwrap().1);
        assert_eq!(ends, [End::Unused, End::Inner, End::Inner]);
    }

    #[test]
    fn no_range_for_sparql_spans_the_surrogates() {
        assert_eq!(for_sparql("[é-\u{FFFD}]").unwrap().0, "[é-\u{D7FF}\u{E000}-\u{FFFD}]");
    }
}
