//! From TOML keys to the attributes of a request.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use doorward_engine::{Category, DataType, Pdp, Request, Value, ids};
use serde::{Deserialize, Deserializer, de};

use super::CaseError;
use crate::text::{printable, tail};

/// The key that stands for `subject-id`, `resource-id` or `action-id`.
const ID: &str = "id";

/// The attributes of one category: a table, or only the value of its id.
#[derive(Clone, Debug, Default)]
pub(super) struct Entity(BTreeMap<String, Bag>);

/// One value or a list of them.
#[derive(Clone, Debug)]
pub(super) struct Bag(Vec<WrittenValue>);

#[derive(Clone, Debug)]
struct WrittenValue {
    text: String,
    /// The type that TOML gives it.
    natural: DataType,
    stated: Option<DataType>,
    issuer: Option<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Marks {
    r#type: Option<String>,
    issuer: Option<String>,
}

impl WrittenValue {
    fn new(value: toml::Value) -> Result<Self, String> {
        let (text, natural) = match value {
            toml::Value::String(text) => (text, DataType::String),
            toml::Value::Integer(number) => (number.to_string(), DataType::Integer),
            toml::Value::Float(number) => (Value::Double(number).to_string(), DataType::Double),
            toml::Value::Boolean(truth) => (truth.to_string(), DataType::Boolean),
            toml::Value::Datetime(moment) => match (moment.date, moment.time) {
                (Some(_), Some(_)) => (moment.to_string(), DataType::DateTime),
                (Some(_), None) => (moment.to_string(), DataType::Date),
                (None, _) => (moment.to_string(), DataType::Time),
            },
            toml::Value::Array(_) => return Err("a list of values cannot hold lists".into()),
            toml::Value::Table(mut table) => {
                let value = table.remove("value").ok_or(
                    "expected a value, or `value` with `type` or `issuer`; put a key with dots in quotes",
                )?;
                let marks: Marks = table.try_into().map_err(|error| error.message().to_owned())?;
                let stated = marks.r#type.as_deref().map(DataType::named);
                return Ok(Self { stated, issuer: marks.issuer, ..Self::new(value)? });
            }
        };
        Ok(Self { text, natural, stated: None, issuer: None })
    }

    /// It in each of the `asked` types that it fits, which must be at least one.
    fn values(&self, asked: &BTreeSet<&DataType>) -> Result<Vec<Value>, String> {
        let types: Vec<_> = match &self.stated {
            // An unknown type takes any text, so a misspelt one would go unnoticed.
            Some(stated) if !stated.uri().contains(':') && !asked.contains(stated) => {
                return Err(format!("{:?} is not a data type", stated.uri()));
            }
            Some(stated) => vec![stated],
            None if asked.is_empty() => vec![&self.natural],
            None => asked.iter().copied().collect(),
        };
        let parsed: Vec<_> = types.iter().map(|each| Value::parse(each, &self.text)).collect();
        match parsed.first() {
            Some(Err(error)) if parsed.iter().all(Result::is_err) => Err(error.to_string()),
            _ => Ok(parsed.into_iter().flatten().collect()),
        }
    }
}

impl Bag {
    fn new(value: toml::Value) -> Result<Self, String> {
        let values = match value {
            toml::Value::Array(values) => values,
            lone => vec![lone],
        };
        values.into_iter().map(WrittenValue::new).collect::<Result<_, _>>().map(Self)
    }

    /// Whether it and `actual` are the same set.
    pub(super) fn equals(&self, actual: &[&Value]) -> bool {
        let same = |written: &WrittenValue, value: &Value| {
            let data_type = written.stated.as_ref().unwrap_or(value.data_type());
            Value::parse(data_type, &written.text).is_ok_and(|parsed| parsed == *value)
        };
        self.0.iter().all(|written| actual.iter().any(|value| same(written, value)))
            && actual.iter().all(|value| self.0.iter().any(|written| same(written, value)))
    }
}

impl fmt::Display for Bag {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.iter().map(|each| each.text.as_str()).collect::<Vec<_>>().join(","))
    }
}

impl<'de> Deserialize<'de> for Bag {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::new(toml::Value::deserialize(deserializer)?).map_err(de::Error::custom)
    }
}

impl<'de> Deserialize<'de> for Entity {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let table = match toml::Value::deserialize(deserializer)? {
            toml::Value::Table(table) => table,
            id => [(ID.to_owned(), id)].into_iter().collect(),
        };
        let attributes = table.into_iter().map(|(name, value)| match Bag::new(value) {
            Ok(bag) => Ok((name, bag)),
            Err(cause) => Err(de::Error::custom(format!("{name:?}: {cause}"))),
        });
        attributes.collect::<Result<_, _>>().map(Self)
    }
}

impl Entity {
    /// Its id, then its other attributes as `name=values`.
    pub(super) fn words(&self) -> impl Iterator<Item = String> {
        let others = self.0.iter().filter(|(name, _)| *name != ID);
        let others = others.map(|(name, bag)| format!("{}={bag}", tail(name)));
        self.0.get(ID).map(Bag::to_string).into_iter().chain(others)
    }

    pub(super) fn add_to(
        &self,
        request: &mut Request,
        category: &Category,
        pdp: &Pdp,
    ) -> Result<(), CaseError> {
        let keys = || pdp.attributes().filter(|key| key.category == *category);
        let known: BTreeSet<_> = keys().map(|key| key.id.as_str()).collect();
        if known.is_empty() && !category.uri().contains(':') {
            return Err(CaseError(format!("{:?} is not the URI of a category", category.uri())));
        }
        for (name, bag) in &self.0 {
            let fault = |cause: String| {
                CaseError(format!("{category} attribute {name:?}: {}", printable(&cause)))
            };
            let id = identify(name, category, &known).map_err(fault)?;
            let asked = keys().filter(|key| key.id == id).map(|key| &key.data_type).collect();
            for written in &bag.0 {
                for value in written.values(&asked).map_err(fault)? {
                    match &written.issuer {
                        Some(issuer) => request.add_issued(category.clone(), id, issuer, value),
                        None => request.add(category.clone(), id, value),
                    }
                }
            }
        }
        Ok(())
    }
}

/// The AttributeId that `name` stands for. A short name that the policies do not know is refused:
/// were it misspelt, a case that expects a denial would pass for the wrong reason.
fn identify<'a>(
    name: &'a str,
    category: &Category,
    known: &BTreeSet<&'a str>,
) -> Result<&'a str, String> {
    match (name, category) {
        _ if known.contains(name) || name.contains([':', '/']) => return Ok(name),
        (ID, Category::Action) => return Ok(ids::ACTION_ID),
        (ID, Category::Resource) => return Ok(ids::RESOURCE_ID),
        (ID, Category::AccessSubject) => return Ok(ids::SUBJECT_ID),
        _ => {}
    }
    let fitting: Vec<_> = known.iter().copied().filter(|id| tail(id) == name).collect();
    match fitting.as_slice() {
        [only] => Ok(only),
        [] if known.is_empty() => Err("the policies read no attribute of this category".into()),
        [] => {
            let known: Vec<_> = known.iter().copied().collect();
            Err(format!("the policies do not read it; they read {}", known.join(", ")))
        }
        several => Err(format!("it could be {}; write the id in full", several.join(" or "))),
    }
}
