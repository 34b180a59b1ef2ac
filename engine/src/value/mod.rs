//! Single values of every data type.

mod data_type;
mod extension;
mod map;
mod set;
mod text;
mod unicode;
mod xpath_expression;

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

pub use data_type::DataType;
pub use extension::{ExtensionValue, XmlElement};
pub(crate) use map::ValueMap;
pub(crate) use set::ValueSet;
pub use text::Text;
pub(crate) use unicode::normalized;
pub(crate) use xpath_expression::Namespaces;
pub use xpath_expression::XPathExpression;

use crate::Category;
use crate::datatype::{
    self, Date, DateTime, DayTimeDuration, DnsName, IpAddress, Rfc822Name, Time, ValueError,
    X500Name, YearMonthDuration,
};
use crate::xml::is_space;

/// One attribute value. Cheap to clone.
///
/// `==` is the standard's `type-equal`: values of different types differ, and so does NaN from
/// itself.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each variant is the data type of the same name")]
pub enum Value {
    String(Text),
    Boolean(bool),
    Integer(i128),
    Double(f64),
    Time(Time),
    Date(Date),
    DateTime(DateTime),
    DayTimeDuration(DayTimeDuration),
    YearMonthDuration(YearMonthDuration),
    AnyUri(Text),
    HexBinary(Arc<[u8]>),
    Base64Binary(Arc<[u8]>),
    X500Name(X500Name),
    Rfc822Name(Rfc822Name),
    IpAddress(IpAddress),
    DnsName(DnsName),
    XPathExpression(XPathExpression),
    Extension(ExtensionValue),
}

/// `text` without the white space, as XML defines it, at either end.
pub(crate) fn trim(text: &str) -> &str {
    text.trim_matches(is_space)
}

/// XML Schema's `collapse`: trimmed, with each inner run of white space as one blank.
pub(crate) fn collapse(text: &str) -> Text {
    // No early exit, so that the common scan of a clean URI is vectorized.
    if text.bytes().fold(true, |clean, byte| clean & (byte > b' ')) {
        return text.into();
    }
    text.split(is_space).filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ").into()
}

impl Value {
    /// Reads the lexical form of a value. White space round it is dropped, except for a string.
    /// An `xpathExpression` read this way selects from the resource and has no prefixes.
    ///
    /// # Errors
    /// If `text` is not a value of the type.
    pub fn parse(data_type: &DataType, text: &str) -> Result<Self, ValueError> {
        let trimmed = || trim(text);
        Ok(match data_type {
            DataType::String => Self::String(text.into()),
            DataType::AnyUri => Self::AnyUri(collapse(text)),
            DataType::Boolean => Self::Boolean(datatype::parse_boolean(trimmed())?),
            DataType::Integer => Self::Integer(datatype::parse_integer(trimmed())?),
            DataType::Double => Self::Double(datatype::parse_double(trimmed())?),
            DataType::Time => Self::Time(trimmed().parse()?),
            DataType::Date => Self::Date(trimmed().parse()?),
            DataType::DateTime => Self::DateTime(trimmed().parse()?),
            DataType::DayTimeDuration => Self::DayTimeDuration(trimmed().parse()?),
            DataType::YearMonthDuration => Self::YearMonthDuration(trimmed().parse()?),
            DataType::HexBinary => Self::HexBinary(datatype::parse_hex(trimmed())?.into()),
            DataType::Base64Binary => Self::Base64Binary(datatype::parse_base64(trimmed())?.into()),
            DataType::X500Name => Self::X500Name(X500Name::trim(text).parse()?),
            DataType::Rfc822Name => Self::Rfc822Name(trimmed().parse()?),
            DataType::IpAddress => Self::IpAddress(trimmed().parse()?),
            DataType::DnsName => Self::DnsName(trimmed().parse()?),
            DataType::XPathExpression => Self::XPathExpression(XPathExpression::new(
                trimmed(),
                Category::Resource,
                Arc::new([]),
            )),
            DataType::Extension(_) => {
                let element = XmlElement { text: text.to_owned(), ..XmlElement::default() };
                Self::Extension(ExtensionValue::new(data_type.clone(), element, None))
            }
        })
    }

    /// The value's type.
    #[inline]
    pub fn data_type(&self) -> &DataType {
        match self {
            Self::String(_) => &DataType::String,
            Self::Boolean(_) => &DataType::Boolean,
            Self::Integer(_) => &DataType::Integer,
            Self::Double(_) => &DataType::Double,
            Self::Time(_) => &DataType::Time,
            Self::Date(_) => &DataType::Date,
            Self::DateTime(_) => &DataType::DateTime,
            Self::DayTimeDuration(_) => &DataType::DayTimeDuration,
            Self::YearMonthDuration(_) => &DataType::YearMonthDuration,
            Self::AnyUri(_) => &DataType::AnyUri,
            Self::HexBinary(_) => &DataType::HexBinary,
            Self::Base64Binary(_) => &DataType::Base64Binary,
            Self::X500Name(_) => &DataType::X500Name,
            Self::Rfc822Name(_) => &DataType::Rfc822Name,
            Self::IpAddress(_) => &DataType::IpAddress,
            Self::DnsName(_) => &DataType::DnsName,
            Self::XPathExpression(_) => &DataType::XPathExpression,
            Self::Extension(value) => value.data_type(),
        }
    }

    /// The text of a value whose type keeps it as written: strings, URIs and the four name types.
    #[inline]
    pub fn as_str(&self) -> Option<&str> {
        match self {
            Self::String(text) | Self::AnyUri(text) => Some(text),
            Self::X500Name(name) => Some(name.as_str()),
            Self::Rfc822Name(name) => Some(name.as_str()),
            Self::IpAddress(address) => Some(address.as_str()),
            Self::DnsName(name) => Some(name.as_str()),
            _ => None,
        }
    }

    #[inline(always)]
    pub(crate) fn as_text(&self) -> Option<&Text> {
        if let Self::String(text) | Self::AnyUri(text) = self { Some(text) } else { None }
    }

    /// `==` for two values of one type, without a call for strings and URIs.
    #[inline(always)]
    pub(crate) fn is_same(&self, other: &Self) -> bool {
        match (self.as_text(), other.as_text()) {
            (Some(text), Some(other)) => text == other,
            _ => self == other,
        }
    }

    /// The steps that handling this value once is charged; see [`crate::limits::DECISION_STEPS`].
    #[inline]
    pub(crate) fn steps(&self) -> u64 {
        self.as_text().map_or_else(|| self.other_steps(), |text| 1 + text.len() as u64 / 16)
    }

    fn other_steps(&self) -> u64 {
        let bytes = match self {
            Self::HexBinary(bytes) | Self::Base64Binary(bytes) => bytes.len(),
            Self::XPathExpression(expression) => expression.path().len(),
            Self::Extension(value) => value.key().len() + value.markup().map_or(0, str::len),
            other => other.as_str().map_or(0, str::len),
        };
        1 + bytes as u64 / 16
    }
}

impl Hash for Value {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        match self {
            Self::String(text) | Self::AnyUri(text) => state.write(text.as_bytes()),
            Self::Boolean(value) => value.hash(state),
            Self::Integer(value) => value.hash(state),
            // Adding zero turns -0 into 0, which it equals.
            Self::Double(value) => (value + 0.0).to_bits().hash(state),
            Self::Time(value) => value.hash(state),
            Self::Date(value) => value.hash(state),
            Self::DateTime(value) => value.hash(state),
            Self::DayTimeDuration(value) => value.hash(state),
            Self::YearMonthDuration(value) => value.hash(state),
            Self::HexBinary(bytes) | Self::Base64Binary(bytes) => bytes.hash(state),
            Self::X500Name(value) => value.hash(state),
            Self::Rfc822Name(value) => value.hash(state),
            Self::IpAddress(value) => value.hash(state),
            Self::DnsName(value) => value.hash(state),
            Self::XPathExpression(value) => value.path().hash(state),
            Self::Extension(value) => value.key().hash(state),
        }
    }
}

/// The lexical form that XACML 3.0's `string-from-type` functions give. With `{:#}`,
/// dates and times keep the zone that they were written in.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::String(text) | Self::AnyUri(text) => text.fmt(f),
            Self::Boolean(value) => value.fmt(f),
            Self::Integer(value) => value.fmt(f),
            Self::Double(value) => f.write_str(&datatype::format_double(*value)),
            Self::Time(value) => value.fmt(f),
            Self::Date(value) => value.fmt(f),
            Self::DateTime(value) => value.fmt(f),
            Self::DayTimeDuration(value) => value.fmt(f),
            Self::YearMonthDuration(value) => value.fmt(f),
            Self::HexBinary(bytes) => f.write_str(&datatype::format_hex(bytes)),
            Self::Base64Binary(bytes) => f.write_str(&datatype::format_base64(bytes)),
            Self::X500Name(value) => value.fmt(f),
            Self::Rfc822Name(value) => value.fmt(f),
            Self::IpAddress(value) => value.fmt(f),
            Self::DnsName(value) => value.fmt(f),
            Self::XPathExpression(value) => f.write_str(value.path()),
            Self::Extension(value) => f.write_str(value.markup().unwrap_or(&value.element().text)),
        }
    }
}

macro_rules! value_from {
    ($($from:ty => $variant:ident,)*) => {$(
        impl From<$from> for Value {
            #[inline]
            fn from(value: $from) -> Self {
                Self::$variant(value.into())
            }
        }
    )*};
}

value_from! {
    &str => String,
    String => String,
    Text => String,
    bool => Boolean,
    i32 => Integer,
    i64 => Integer,
    i128 => Integer,
    f64 => Double,
    Time => Time,
    Date => Date,
    DateTime => DateTime,
    std::net::IpAddr => IpAddress,
}
