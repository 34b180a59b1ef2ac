//! What a result takes in memory until its response has been written.

use std::fmt::{self, Write};

use doorward_engine::{AttributeValue, DecisionResult, Value};

/// For an obligation or one of its assignments, which AuthZEN makes an object of.
const PER_OBJECT: u64 = 700;
/// For a returned attribute, value or policy, with its markup.
const PER_ITEM: u64 = 400;
/// A text is copied, and then written to a buffer that grows by doubling.
const COPIES: u64 = 3;
/// The longest that a character gets when it is escaped.
const ESCAPED: u64 = 6;

/// The bytes for all that `result` carries beside its decision.
pub(super) fn of(result: &DecisionResult) -> u64 {
    let mut bytes = Bytes(0);
    for obligation in result.obligations().iter().chain(result.advice()) {
        bytes.add(PER_OBJECT, [obligation.id()]);
        for it in obligation.assignments() {
            let category = it.category.as_ref().map_or("", |category| category.uri());
            bytes.add(PER_OBJECT, [&it.id, category, it.issuer.as_deref().unwrap_or("")]);
            bytes.value(&it.value);
        }
    }
    for it in result.attributes() {
        bytes.add(PER_ITEM, [&it.id, it.category.uri(), it.issuer.as_deref().unwrap_or("")]);
        for value in &it.values {
            bytes.add(PER_ITEM, []);
            bytes.value(value);
        }
    }
    for policy in result.policy_identifiers().into_iter().flatten() {
        bytes.add(PER_ITEM, [&policy.id, &policy.version.to_string()]);
    }
    let message = result.status().map_or("", |status| status.message());
    bytes.add(0, [message, result.resource_id().unwrap_or("")]);
    bytes.0
}

struct Bytes(u64);

impl Bytes {
    fn add<const N: usize>(&mut self, fixed: u64, texts: [&str; N]) {
        let written = |byte| match byte {
            ..b' ' | b'"' | b'\'' | b'&' | b'<' | b'>' | b'\\' => ESCAPED,
            _ => 1,
        };
        let text: u64 = texts.iter().flat_map(|text| text.bytes()).map(written).sum();
        self.0 += fixed + COPIES * text;
    }

    fn value(&mut self, value: &AttributeValue) {
        // Counting cannot fail.
        let _ = match value.value() {
            // These are written with namespaces or markup, which their plain text leaves out.
            Value::XPathExpression(_) | Value::Extension(_) => write!(self, "{value:?}"),
            _ => write!(self, "{value}"),
        };
    }
}

impl Write for Bytes {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.add(0, [text]);
        Ok(())
    }
}
