//! JSON in which no member comes twice: a caller and this server might believe different ones.

use std::fmt;

use serde::Deserialize;
use serde::de::{Deserializer, Error, MapAccess, SeqAccess, Visitor};
use serde_json::Value;

use super::Object;
use crate::http::Problem;

pub(super) fn read(bytes: &[u8]) -> Result<Object, Problem> {
    let text =
        crate::text::decode(bytes).map_err(|cause| Problem::bad_request(cause.to_string()))?;
    match crate::text::from_json(&text) {
        Ok(Strict(Value::Object(members))) => Ok(members),
        Ok(_) => Err(Problem::bad_request("the body must be a JSON object")),
        Err(cause) => Err(Problem::bad_request(format!("the body is not usable JSON: {cause}"))),
    }
}

/// A member, unless it is absent or `null`.
pub(super) fn member<'j>(object: &'j Object, name: &str) -> Option<&'j Value> {
    object.get(name).filter(|value| !value.is_null())
}

struct Strict(Value);

impl<'de> Deserialize<'de> for Strict {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Builder).map(Self)
    }
}

struct Builder;

macro_rules! scalars {
    ($($method:ident: $type:ty),*) => {$(
        fn $method<E>(self, value: $type) -> Result<Value, E> {
            Ok(value.into())
        }
    )*};
}

impl<'de> Visitor<'de> for Builder {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("JSON")
    }

    scalars!(visit_bool: bool, visit_i64: i64, visit_u64: u64, visit_f64: f64, visit_str: &str);

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut access: A) -> Result<Value, A::Error> {
        let mut items = Vec::new();
        while let Some(Strict(item)) = access.next_element()? {
            items.push(item);
        }
        Ok(items.into())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut access: A) -> Result<Value, A::Error> {
        let mut members = Object::new();
        while let Some((name, Strict(value))) = access.next_entry()? {
            if members.insert(name, value).is_some() {
                return Err(A::Error::custom("a member comes twice"));
            }
        }
        Ok(members.into())
    }
}
