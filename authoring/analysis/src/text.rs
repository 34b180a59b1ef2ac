//! Users' text inside our own.

pub(crate) use doorward_text::printable;

/// The last part of an identifier.
pub(crate) fn tail(id: &str) -> &str {
    id.rsplit([':', '#', '/']).find(|part| !part.is_empty()).unwrap_or(id)
}

/// A value as a policy's author would write it: quoted unless it is a number or a boolean.
pub(crate) fn literal(value: &doorward_engine::Value) -> String {
    use doorward_engine::Value::{Boolean, Double, Integer};
    match value {
        Boolean(_) | Integer(_) | Double(_) => value.to_string(),
        _ => format!("\"{}\"", printable(&format!("{value:#}").replace('"', "\\\""))),
    }
}

/// Such as `1 rule` and `2 rules`.
pub(crate) fn counted(count: usize, one: &str, many: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { many })
}
