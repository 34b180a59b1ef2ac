//! The layout of an index that is written for filtering, which [`Mapping::of_index`] reads.
//!
//! These names are stored in other people's indexes, so they never change.
//!
//! [`Mapping::of_index`]: super::Mapping::of_index

use doorward_engine::{DataType, Value};
use serde_json::{Map, Value as Json, json};

use super::{Column, moment, sparql};

/// The named graph that holds the index, apart from the triples that users can write.
pub const GRAPH: &str = "urn:doorward:index";

/// The longest term that Lucene indexes, in bytes.
const MAX_TERM_BYTES: usize = 32_766;

/// The Solr field of a column, such as `doorward_owner_string_1c9a2f70e3b4`.
pub fn field(column: &Column) -> String {
    stem(column) + if column.normalized { "_nfc" } else { "" }
}

fn stem(column: &Column) -> String {
    if column.reserved {
        return format!("doorward_{}", column.id);
    }
    let word = |id: &str| -> String {
        let last = id.rsplit([':', '/', '#']).next().unwrap_or_default();
        last.chars().take(40).map(|c| if c.is_ascii_alphanumeric() { c } else { '_' }).collect()
    };
    format!("doorward_{}_{}_{}", word(&column.id), word(column.data_type.name()), column.digest())
}

pub(super) fn count_field(column: &Column) -> String {
    stem(column) + "_count"
}

/// Text is held twice, so that policies of every version can read it.
fn views(column: &Column) -> impl Iterator<Item = Column> {
    let normalized = column.has_two_views().then(|| column.clone().viewed(true));
    [column.clone()].into_iter().chain(normalized)
}

pub(super) fn predicate(field: &str) -> String {
    format!("{GRAPH}:{}", field.trim_start_matches("doorward_"))
}

/// The definitions of a column's fields, for `add-field` in Solr's Schema API.
pub fn solr_fields(column: &Column) -> Vec<Json> {
    let define = |name: String, of: &str, many: bool| {
        json!({
            "name": name, "type": of, "multiValued": many,
            "indexed": true, "stored": false, "docValues": false,
        })
    };
    let of = match column.data_type {
        DataType::Integer => "plong",
        DataType::Double => "pdouble",
        _ => "string",
    };
    let count = (!column.reserved).then(|| define(count_field(column), "plong", false));
    views(column).map(|view| define(field(&view), of, true)).chain(count).collect()
}

/// `None` if no index could hold it exactly.
fn solr_value(value: &Value) -> Option<Json> {
    Some(match value {
        Value::Integer(number) => i64::try_from(*number).ok()?.into(),
        Value::Double(number) if number.is_finite() => (*number).into(),
        Value::Double(number) => super::solr::double(*number).into(),
        Value::Date(_) | Value::DateTime(_) => moment::instant(value)?.into(),
        _ => Some(format!("{value:#}")).filter(|text| text.len() <= MAX_TERM_BYTES)?.into(),
    })
}

/// What the index holds for one resource.
#[derive(Clone, Debug, Default)]
pub struct Record(Vec<(String, Held)>);

#[derive(Clone, Debug)]
enum Held {
    Values(Vec<Value>),
    Count(usize),
}

impl Record {
    /// A record without values.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets a column's values. It refuses them, and says so with `false`, if an index cannot hold
    /// one exactly: an integer past 64 bits, a year outside 1 to 9999, a text past 32,766 bytes.
    #[must_use = "a filter must not read a column that was refused"]
    pub fn set(&mut self, column: &Column, values: &[Value]) -> bool {
        let start = self.0.len();
        for view in views(column).filter(|_| !values.is_empty()) {
            let seen = |value: Value| if view.normalized { value.normalized() } else { value };
            let values: Vec<_> = values.iter().cloned().map(seen).collect();
            if !values.iter().all(|value| solr_value(value).is_some()) {
                self.0.truncate(start);
                return false;
            }
            self.0.push((field(&view), Held::Values(values)));
        }
        if !column.reserved && !values.is_empty() {
            self.0.push((count_field(column), Held::Count(values.len())));
        }
        true
    }

    /// The fields of a Solr document.
    pub fn to_solr(&self) -> Map<String, Json> {
        let json = |held: &Held| match held {
            Held::Values(values) => values.iter().filter_map(solr_value).collect(),
            Held::Count(count) => Json::from(*count),
        };
        self.0.iter().map(|(field, held)| (field.clone(), json(held))).collect()
    }

    /// The predicate and the object of each triple, as N-Triples writes them.
    pub fn to_rdf(&self) -> Vec<(String, String)> {
        let mut triples = Vec::new();
        for (field, held) in &self.0 {
            let values = match held {
                Held::Values(values) => &values[..],
                Held::Count(count) => &[Value::Integer(*count as i128)],
            };
            let name = format!("<{}>", predicate(field));
            triples.extend(values.iter().map(|value| (name.clone(), sparql::stored(value))));
        }
        triples
    }
}
