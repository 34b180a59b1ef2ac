//! The query syntax that Solr's standard parser and Lucene's classic one share.

use std::fmt::Write;

use crate::filter::formula::{Formula, Reason};

/// Solr's and Lucene's default for `maxBooleanClauses`.
pub(super) const MAX_CLAUSES: usize = 1024;

fn unicode_escape(c: char, out: &mut String) {
    for unit in c.encode_utf16(&mut [0; 2]) {
        let _ = write!(out, "\\u{unit:04X}");
    }
}

/// A field's name, escaped.
pub(in crate::filter) fn field(name: &str) -> Result<String, Reason> {
    // Solr runs the value of `_query_` and `_val_` as a query, and `*` is every document.
    if matches!(name, "" | "*" | "AND" | "OR" | "NOT")
        || (name.starts_with('_') && name.ends_with('_'))
    {
        return Err(format!("{name:?} cannot name a Solr field"));
    }
    let mut out = String::new();
    for c in name.chars() {
        match c {
            '$' | '{' => unicode_escape(c, &mut out),
            _ if c.is_control() || c.is_whitespace() => unicode_escape(c, &mut out),
            _ if c.is_ascii_punctuation() && !"_.#".contains(c) => out.extend(['\\', c]),
            _ => out.push(c),
        }
    }
    Ok(out)
}

/// A term or a bound in quotes. `$` would start a macro even there, a backslash cannot end a
/// bound, and older parsers take a quoted `*` for an open one.
pub(super) fn quoted(text: &str) -> String {
    let mut out = String::from('"');
    for c in text.chars() {
        match c {
            '"' => out.push_str("\\\""),
            '\\' | '$' | '*' | '\u{2028}' | '\u{2029}' => unicode_escape(c, &mut out),
            _ if c.is_control() => unicode_escape(c, &mut out),
            _ => out.push(c),
        }
    }
    out + "\""
}

/// As Java reads it.
pub(in crate::filter) fn double(number: f64) -> String {
    match number {
        f64::INFINITY => "Infinity".into(),
        f64::NEG_INFINITY => "-Infinity".into(),
        _ => format!("{number:?}"),
    }
}

/// A negation selects nothing by itself, so it is always taken from every document.
pub(super) fn negation(query: &str) -> String {
    format!("(*:* -{query})")
}

/// The operators have no precedence, so every group has its parentheses.
pub(super) fn query(formula: &Formula) -> String {
    match formula {
        Formula::Constant(true) => "*:*".into(),
        Formula::Constant(false) => negation("*:*"),
        Formula::Test(text) => text.clone(),
        Formula::Junction(all, parts) => {
            let group =
                |parts: &[String]| format!("({})", parts.join(if *all { " AND " } else { " OR " }));
            let mut parts: Vec<_> = parts.iter().map(query).collect();
            while parts.len() > MAX_CLAUSES {
                parts = parts.chunks(MAX_CLAUSES).map(group).collect();
            }
            group(&parts)
        }
    }
}
