//! IRIs, literals and expressions in SPARQL 1.1.

use std::fmt::Write;

use doorward_engine::{DataType, Value};

use crate::filter::formula::{Formula, Reason};
use crate::filter::moment;

/// Parsers recurse for each operand of a chain, so long ones are grouped.
const MAX_CHAIN: usize = 32;

/// An absolute IRI in angle brackets.
pub(in crate::filter) fn iri(text: &str) -> Result<String, Reason> {
    match oxiri::Iri::parse(text) {
        Ok(_) => Ok(format!("<{text}>")),
        Err(_) => Err(format!("{text:?} is not an absolute IRI")),
    }
}

/// The same for an IRI that may be relative.
pub(super) fn reference(text: &str) -> Result<String, Reason> {
    match oxiri::IriRef::parse(text) {
        Ok(_) => Ok(format!("<{text}>")),
        Err(_) => Err(format!("{text:?} is not an IRI; give a predicate in the mapping file")),
    }
}

pub(super) fn xsd(name: &str) -> String {
    format!("<http://www.w3.org/2001/XMLSchema#{name}>")
}

/// A string literal. Parsers may decode `\u0022` before they look for the closing quote, even after
/// an escaped backslash, so a `u` that follows a backslash is itself written as a code point.
pub(super) fn string(text: &str) -> String {
    let mut out = String::from('"');
    for c in text.chars() {
        match c {
            '"' | '\\' => out.extend(['\\', c]),
            '\n' => out.push_str("\\n"),
            '\r' => out.push_str("\\r"),
            '\t' => out.push_str("\\t"),
            _ if c.is_control() || (matches!(c, 'u' | 'U') && out.ends_with('\\')) => {
                let _ = write!(out, "\\U{:08X}", u32::from(c));
            }
            _ => out.push(c),
        }
    }
    out + "\""
}

/// A value as the index holds it, in N-Triples.
pub(in crate::filter) fn stored(value: &Value) -> String {
    let typed = |text: &str, of: &DataType| format!("{}^^<{}>", string(text), of.uri());
    match value {
        Value::Integer(_) | Value::Double(_) | Value::Boolean(_) => {
            typed(&value.to_string(), value.data_type())
        }
        Value::Date(_) | Value::DateTime(_) if let Some(instant) = moment::instant(value) => {
            typed(&moment::shortened(&instant), &DataType::DateTime)
        }
        _ => string(&format!("{value:#}")),
    }
}

/// A constant in a query.
pub(super) fn constant(value: &Value) -> Result<String, Reason> {
    Ok(match value {
        // Parsers read the sign apart from the digits, which alone are past 64 bits.
        Value::Integer(number) if *number == i64::MIN.into() => stored(value),
        Value::Integer(number) => {
            i64::try_from(*number).map_err(|_| "the integer is past 64 bits")?.to_string()
        }
        Value::Boolean(truth) => truth.to_string(),
        Value::Double(_) => stored(value),
        Value::Date(_) | Value::DateTime(_) | Value::Time(_) => {
            let instant = moment::instant(value).ok_or("the year is outside 1 to 9999")?;
            format!("\"{}\"^^{}", moment::shortened(&instant), xsd("dateTime"))
        }
        _ => string(&value.to_string()),
    })
}

/// Some engines drop a filter that is the constant `false`, so it is spelt as a comparison.
pub(super) fn expression(formula: &Formula) -> String {
    match formula {
        Formula::Constant(truth) => format!("1 = {}", u8::from(*truth)),
        Formula::Test(text) => text.clone(),
        Formula::Junction(all, parts) => {
            let operator = if *all { " && " } else { " || " };
            let mut parts: Vec<_> = parts.iter().map(operand).collect();
            while parts.len() > MAX_CHAIN {
                parts =
                    parts.chunks(MAX_CHAIN).map(|it| format!("({})", it.join(operator))).collect();
            }
            parts.join(operator)
        }
    }
}

fn operand(formula: &Formula) -> String {
    match formula {
        Formula::Junction(..) => format!("({})", expression(formula)),
        _ => expression(formula),
    }
}

/// As [`expression`], with a line for each test.
pub(super) fn indented(formula: &Formula, depth: usize) -> String {
    match formula {
        Formula::Junction(all, parts) if parts.len() <= MAX_CHAIN && depth < 8 => {
            let (margin, operator) = ("  ".repeat(depth), if *all { "&&" } else { "||" });
            let each = parts.iter().map(|part| match part {
                Formula::Junction(..) => format!("({})", indented(part, depth + 1)),
                _ => expression(part),
            });
            let lines = each.collect::<Vec<_>>().join(&format!("\n{margin}  {operator} "));
            format!("\n{margin}  {lines}\n{margin}")
        }
        _ => expression(formula),
    }
}
