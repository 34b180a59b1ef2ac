//! Subjects, actions, resources and contexts as XACML attributes.

use std::collections::HashSet;

use doorward_engine::{Category, Request, Text, Value, ids, limits};
use serde_json::Value as Json;

use super::Object;
use super::json::member;

pub(super) const TYPE: &str = "urn:authzen:type";

/// The values of one entity.
const VALUES: usize = 100_000;
/// The names of one entity's values, which repeat the keys above them, in bytes.
const NAME_BYTES: usize = 16 << 20;

/// One of the four members of an evaluation.
pub(super) struct Kind {
    pub(super) name: &'static str,
    pub(super) category: Category,
    /// The members that it must have, with their attributes.
    required: &'static [(&'static str, &'static str)],
}

pub(super) static KINDS: [Kind; 4] = [
    Kind {
        name: "subject",
        category: Category::AccessSubject,
        required: &[("type", TYPE), ("id", ids::SUBJECT_ID)],
    },
    Kind { name: "action", category: Category::Action, required: &[("name", ids::ACTION_ID)] },
    Kind {
        name: "resource",
        category: Category::Resource,
        required: &[("type", TYPE), ("id", ids::RESOURCE_ID)],
    },
    Kind { name: "context", category: Category::Environment, required: &[] },
];

impl Kind {
    /// The context is optional, and all its members are properties.
    pub(super) fn is_context(&self) -> bool {
        self.required.is_empty()
    }
}

pub(super) struct Entity {
    kind: &'static Kind,
    values: Vec<(Text, Value)>,
    name_bytes: usize,
}

impl Entity {
    pub(super) fn read(kind: &'static Kind, json: &Json) -> Result<Self, String> {
        Self::read_without(kind, json, None)
    }

    /// Reads it as if the member `sought` were empty.
    pub(super) fn read_without(
        kind: &'static Kind,
        json: &Json,
        sought: Option<&str>,
    ) -> Result<Self, String> {
        let name = kind.name;
        let members = json.as_object().ok_or_else(|| format!("{name} must be an object"))?;
        let mut entity = Self { kind, values: Vec::new(), name_bytes: 0 };
        for (key, id) in kind.required {
            let text = members.get(*key).and_then(Json::as_str);
            let text = if sought == Some(*key) { Some("") } else { text };
            let text = text.ok_or_else(|| format!("{name}.{key} must be present, and a string"))?;
            entity.values.push((Text::from_static(id), text.into()));
        }
        let properties = match member(members, "properties") {
            _ if kind.is_context() => members,
            None => return Ok(entity),
            Some(Json::Object(properties)) => properties,
            Some(_) => return Err(format!("{name}.properties must be an object")),
        };
        entity
            .flatten(&mut String::new(), properties)
            .map_err(|cause| format!("{name} {cause}"))?;
        entity.widen();
        Ok(entity)
    }

    /// `prefix` is empty, or ends with a dot. The JSON parser bounds the depth.
    fn flatten(&mut self, prefix: &mut String, members: &Object) -> Result<(), String> {
        let start = prefix.len();
        for (key, value) in members {
            if start + key.len() > limits::NAME_BYTES {
                return Err(format!("has a key past the limit of {} bytes", limits::NAME_BYTES));
            }
            prefix.push_str(key);
            // A second id would let whoever supplies the properties pass for someone else.
            if let Some((own, _)) = self.kind.required.iter().find(|(_, id)| id == prefix) {
                return Err(format!("has the property {prefix}, which only its {own} can set"));
            }
            self.add(prefix, value)?;
            prefix.truncate(start);
        }
        Ok(())
    }

    fn add(&mut self, id: &mut String, json: &Json) -> Result<(), String> {
        let value = match json {
            Json::Null => return Ok(()),
            Json::Bool(truth) => Value::from(*truth),
            Json::String(text) => text.as_str().into(),
            Json::Number(number) => match number.as_i128() {
                Some(integer) => integer.into(),
                None => number.as_f64().unwrap_or(f64::NAN).into(),
            },
            Json::Array(items) => return items.iter().try_for_each(|item| self.add(id, item)),
            Json::Object(members) => {
                id.push('.');
                self.flatten(id, members)?;
                id.pop();
                return Ok(());
            }
        };
        self.name_bytes += id.len();
        if self.values.len() >= VALUES || self.name_bytes > NAME_BYTES {
            let mebibytes = NAME_BYTES >> 20;
            return Err(format!("is past the limit of {VALUES} values or {mebibytes} MiB of keys"));
        }
        self.values.push((id.as_str().into(), value));
        Ok(())
    }

    /// JSON has one kind of number, so a bag with one fraction is a bag of doubles.
    fn widen(&mut self) {
        let doubles = self.values.iter().filter(|(_, value)| matches!(value, Value::Double(_)));
        let doubles: HashSet<Text> = doubles.map(|(id, _)| id.clone()).collect();
        for (id, value) in &mut self.values {
            if let Value::Integer(number) = *value
                && doubles.contains(id)
            {
                *value = Value::Double(number as f64);
            }
        }
    }

    /// What putting it into a request is charged, in the engine's steps.
    pub(super) fn steps(&self) -> u64 {
        (16 * self.values.len() + self.name_bytes / 8) as u64
    }

    pub(super) fn add_to(&self, request: &mut Request) {
        for (id, value) in &self.values {
            request.add(self.kind.category.clone(), id, value.clone());
        }
    }
}
