//! Where an index keeps each attribute.

use doorward_engine::DataType;
use doorward_text::{decode, from_toml};
use foldhash::HashMap;
use serde::Deserialize;

use super::formula::Reason;
use super::{Column, FilterError, index};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(default)]
    attribute: Vec<Entry>,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct Entry {
    id: String,
    data_type: Option<String>,
    issuer: Option<String>,
    field: Option<String>,
    count_field: Option<String>,
    predicate: Option<String>,
    #[serde(default)]
    single_valued: bool,
}

/// The Solr field and the RDF predicate of each attribute.
#[derive(Clone, Debug, Default)]
pub struct Mapping {
    entries: HashMap<(String, Option<DataType>, Option<String>), Entry>,
    /// Whether the index was written by [`index`].
    pub(super) indexed: bool,
}

/// Where one column is. Nothing in it has been checked or escaped.
pub(super) struct Place {
    pub field: String,
    /// The field with the number of values; `None` if there is never more than one.
    pub count_field: Option<String>,
    /// Whether the count field's name is only a convention.
    pub count_is_assumed: bool,
    pub predicate: String,
}

impl Mapping {
    /// The size of a mapping file, in bytes.
    pub const MAX_BYTES: usize = 16 << 20;

    /// Each attribute's field and predicate is its AttributeId.
    pub fn new() -> Self {
        Self::default()
    }

    /// The layout that [`index`] writes.
    pub fn of_index() -> Self {
        Self { indexed: true, ..Self::default() }
    }

    /// Reads a mapping file: TOML, with an `[[attribute]]` table for each attribute that is not
    /// under its AttributeId.
    ///
    /// # Errors
    /// If it is malformed, maps an attribute twice, or names a field or predicate that cannot be one.
    pub fn parse(bytes: &[u8]) -> Result<Self, FilterError> {
        let fault = |cause: &dyn std::fmt::Display| FilterError::Mapping(cause.to_string());
        if bytes.len() > Self::MAX_BYTES {
            return Err(fault(&format!("it is past the limit of {} MiB", Self::MAX_BYTES >> 20)));
        }
        let text = decode(bytes).map_err(|error| fault(&error))?;
        let file: File = from_toml(&text).map_err(|error| fault(&error))?;
        let mut mapping = Self::new();
        for entry in file.attribute {
            let of_entry = |reason: Reason| fault(&format!("attribute {:?}: {reason}", entry.id));
            for field in entry.field.iter().chain(&entry.count_field) {
                super::solr::field(field).map_err(of_entry)?;
            }
            entry.predicate.as_deref().map(super::sparql::iri).transpose().map_err(of_entry)?;
            let data_type = entry.data_type.as_deref().map(DataType::named);
            if let Some(unknown) = data_type.as_ref().filter(|of| !of.uri().contains(':')) {
                return Err(of_entry(format!("{:?} is not a data type", unknown.uri())));
            } else if entry.single_valued && entry.count_field.is_some() {
                return Err(of_entry("a single_valued attribute has no count_field".into()));
            }
            let key = (entry.id.clone(), data_type, entry.issuer.clone());
            if mapping.entries.insert(key, entry.clone()).is_some() {
                return Err(of_entry("it is mapped twice".into()));
            }
        }
        Ok(mapping)
    }

    pub(super) fn place(&self, column: &Column) -> Result<Place, Reason> {
        if self.indexed {
            let field = index::field(column);
            let (count_field, predicate) =
                (Some(index::count_field(column)), index::predicate(&field));
            return Ok(Place { field, count_field, count_is_assumed: false, predicate });
        }
        let (id, issuer) = (column.id.to_string(), column.issuer.as_deref().map(String::from));
        let entry = [Some(column.data_type.clone()), None]
            .into_iter()
            .find_map(|data_type| self.entries.get(&(id.clone(), data_type, issuer.clone())));
        if entry.is_none() && issuer.is_some() {
            return Err(format!(
                "an index knows no issuers, so {column} needs an entry in the mapping file"
            ));
        }
        let entry = entry.cloned().unwrap_or_default();
        let field = entry.field.unwrap_or_else(|| id.clone());
        let count_is_assumed = entry.count_field.is_none();
        let count_field = entry.count_field.unwrap_or_else(|| format!("{field}_count"));
        let count_field = (!entry.single_valued).then_some(count_field);
        Ok(Place { field, count_field, count_is_assumed, predicate: entry.predicate.unwrap_or(id) })
    }
}
