//! Attributes and a hierarchy of resources from a TOML file.

use std::borrow::Cow;
use std::collections::HashMap;
use std::fmt;
use std::ops::ControlFlow;
use std::path::Path;

use doorward_engine::{
    AttributeFinder, AttributeKey, Category, FinderError, Finders, Request, ResourceFinder, Value,
    ids,
};
use doorward_text::{decode, from_toml};
use serde::de::Error as _;
use serde::{Deserialize, Deserializer};

use crate::{LoadError, read_limited};

/// The size of an attribute file, in bytes.
const LIMIT: usize = 64 << 20;

/// What is known about subjects and resources beyond what requests say.
///
/// ```toml
/// [subjects."ann"]                  # by subject-id
/// "urn:example:role" = ["curator"]
///
/// [resources."/maps"]               # by resource-id
/// "urn:example:rank" = [3]
///
/// [children]                        # for requests with a scope
/// "/maps" = ["/maps/1", "/maps/2"]
/// ```
///
/// A value is read as the data type that the policy asks for; one that does not convert makes the
/// attribute Indeterminate. The values have no issuer.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct AttributeFile {
    subjects: Entities,
    resources: Entities,
    children: Option<ByName<Vec<String>>>,
}

type Entities = ByName<HashMap<String, Bag>>;

/// A table whose names are in NFC. To a 3.0 policy both spellings of é are one name, so asking in
/// the other one must not shed an attribute that denies.
#[derive(Clone, Debug, Default)]
struct ByName<T>(HashMap<String, T>);

fn normalized(name: &str) -> Cow<'_, str> {
    if name.is_ascii() { name.into() } else { Value::from(name).normalized().to_string().into() }
}

impl<T> ByName<T> {
    fn get(&self, name: &str) -> Option<&T> {
        self.0.get(normalized(name).as_ref())
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for ByName<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut table = HashMap::new();
        for (name, entry) in HashMap::<String, T>::deserialize(deserializer)? {
            if table.insert(normalized(&name).into_owned(), entry).is_some() {
                return Err(D::Error::custom(format!(
                    "{name:?} is listed in two Unicode spellings"
                )));
            }
        }
        Ok(Self(table))
    }
}

/// Lexical forms.
#[derive(Clone, Debug)]
struct Bag(Vec<String>);

impl<'de> Deserialize<'de> for Bag {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let values = match toml::Value::deserialize(deserializer)? {
            toml::Value::Array(values) => values,
            lone => vec![lone],
        };
        let lexical = |value| match value {
            toml::Value::String(text) => Ok(text),
            toml::Value::Datetime(moment) => Ok(moment.to_string()),
            toml::Value::Float(number) if !number.is_finite() => {
                Ok(Value::Double(number).to_string())
            }
            toml::Value::Array(_) | toml::Value::Table(_) => Err(D::Error::custom(
                "an attribute is a list of strings, numbers, booleans or dates; put a key with dots in quotes",
            )),
            other => Ok(other.to_string()),
        };
        values.into_iter().map(lexical).collect::<Result<_, _>>().map(Self)
    }
}

impl AttributeFile {
    /// Reads the file, or standard input for `-`.
    ///
    /// # Errors
    /// If it cannot be read, is not TOML, or has keys other than those above.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, LoadError> {
        let path = path.as_ref();
        let refuse = |cause: &dyn fmt::Display| LoadError::Attributes {
            path: path.to_owned(),
            message: cause.to_string(),
        };
        let bytes = read_limited(path, LIMIT)?;
        if bytes.len() > LIMIT {
            return Err(refuse(&format_args!("it is past the limit of {} MiB", LIMIT >> 20)));
        }
        decode(&bytes).and_then(|text| from_toml(&text)).map_err(|error| refuse(&error))
    }

    /// The ids of the subjects or of the resources that it names. One may come more than once.
    pub fn names(&self, category: &Category) -> impl Iterator<Item = &str> + use<'_> {
        let children = self.children.iter().flat_map(|table| &table.0).filter({
            let is_resource = *category == Category::Resource;
            move |_| is_resource
        });
        let related = children.flat_map(|(parent, children)| children.iter().chain([parent]));
        self.listed(category)
            .into_iter()
            .flat_map(|table| table.0.keys())
            .chain(related)
            .map(String::as_str)
    }

    /// The texts that it gives one subject or resource for the attribute `id`.
    pub fn texts(&self, category: &Category, name: &str, id: &str) -> &[String] {
        let bag = self.listed(category).and_then(|entities| entities.get(name)?.get(id));
        bag.map_or(&[], |bag| &bag.0)
    }

    fn listed(&self, category: &Category) -> Option<&Entities> {
        match category {
            Category::AccessSubject => Some(&self.subjects),
            Category::Resource => Some(&self.resources),
            _ => None,
        }
    }

    /// The file as the attribute finder, and as the resource finder if it has `[children]`.
    pub fn finders(&self) -> Finders<'_> {
        let mut finders = Finders::new();
        if !self.subjects.0.is_empty() || !self.resources.0.is_empty() {
            finders = finders.attributes(self);
        }
        if self.children.is_some() { finders.resources(self) } else { finders }
    }
}

impl AttributeFinder for AttributeFile {
    fn find(&self, key: &AttributeKey, request: &Request) -> Result<Cow<'_, [Value]>, FinderError> {
        let (entities, named_by) = match key.category {
            Category::Resource => (&self.resources, ids::RESOURCE_ID),
            _ => (&self.subjects, ids::SUBJECT_ID),
        };
        let names = request.values(&key.category, named_by).filter(|_| key.issuer.is_none());
        let mut names: Vec<_> = names.map(|name| name.clone().normalized().to_string()).collect();
        names.sort_unstable();
        names.dedup();
        let texts = names
            .iter()
            .filter_map(|name| entities.get(name)?.get(key.id.as_str()))
            .flat_map(|bag| &bag.0);
        texts
            .map(|text| {
                Value::parse(&key.data_type, text)
                    .map_err(|error| FinderError::new(error.to_string()))
            })
            .collect()
    }

    fn name(&self, _key: &AttributeKey) -> &str {
        "attribute file"
    }
}

impl ResourceFinder for AttributeFile {
    fn children(
        &self,
        resource: &Value,
        visit: &mut dyn FnMut(Value) -> ControlFlow<()>,
    ) -> Result<(), FinderError> {
        for child in self
            .children
            .iter()
            .filter_map(|children| children.get(&resource.to_string()))
            .flatten()
        {
            let child = Value::parse(resource.data_type(), child)
                .map_err(|error| FinderError::new(error.to_string()))?;
            if visit(child).is_break() {
                break;
            }
        }
        Ok(())
    }
}
