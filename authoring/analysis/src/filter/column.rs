//! The attributes that an index holds.

use std::fmt;

use doorward_engine::{AttributeKey, DataType, Text};

/// A bag of values that the index holds for each resource.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Column {
    /// Whether the column is the indexer's own, which no designator can name.
    pub(super) reserved: bool,
    pub(super) id: Text,
    pub(super) data_type: DataType,
    pub(super) issuer: Option<Text>,
    /// What its values are computed by, if that can change.
    definition: Option<Text>,
    /// Whether its texts are in Unicode Normalization Form C.
    pub(super) normalized: bool,
}

impl Column {
    /// The column that holds an attribute.
    pub fn of(key: &AttributeKey) -> Self {
        let (id, data_type, issuer) = (key.id.clone(), key.data_type.clone(), key.issuer.clone());
        Self { reserved: false, id, data_type, issuer, ..Self::reserved("") }
    }

    /// A column of strings that is no attribute, such as each resource's policy. `name` is of
    /// lower-case letters.
    pub fn reserved(name: &'static str) -> Self {
        let (id, data_type) = (name.into(), DataType::String);
        Self { reserved: true, id, data_type, issuer: None, definition: None, normalized: false }
    }

    /// The column for values that `definition`, such as a query, computes. Another definition gives
    /// another column.
    #[must_use]
    pub fn defined_by(self, definition: &str) -> Self {
        Self { definition: Some(definition.into()), ..self }
    }

    /// The same values, in Normalization Form C or as they are.
    pub(super) fn viewed(self, normalized: bool) -> Self {
        Self { normalized: normalized && self.has_two_views(), ..self }
    }

    pub(super) fn has_two_views(&self) -> bool {
        !self.reserved && matches!(self.data_type, DataType::String | DataType::AnyUri)
    }

    /// Twelve hexadecimal digits that tell it from other columns, and never change.
    pub fn digest(&self) -> String {
        let optional = [&self.issuer, &self.definition].map(|it| it.as_deref().unwrap_or_default());
        // FNV-1a, with a byte that UTF-8 never has between the parts.
        let parts = [self.id(), self.data_type.uri()].into_iter().chain(optional);
        let bytes = parts.flat_map(|part| part.bytes().chain([0xFF]));
        let digest = bytes.fold(0xCBF2_9CE4_8422_2325_u64, |sum, byte| {
            (sum ^ u64::from(byte)).wrapping_mul(0x100_0000_01B3)
        });
        format!("{:012x}", digest >> 16)
    }

    /// Whether it is no attribute.
    pub fn is_reserved(&self) -> bool {
        self.reserved
    }

    /// The AttributeId.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// The type of the values.
    pub fn data_type(&self) -> &DataType {
        &self.data_type
    }
}

impl fmt::Display for Column {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({}", self.id.escape_debug(), self.data_type)?;
        self.issuer.iter().try_for_each(|by| write!(f, ", issued by {}", by.escape_debug()))?;
        f.write_str(")")
    }
}
