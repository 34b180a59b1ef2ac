//! The standard's data types that Rust has no type for (appendix A.2).
//!
//! Each is parsed from its lexical form, without surrounding white space. `==` is the standard's
//! `-equal` function and `Display` is its `string-from-` function.
//!
//! ```
//! use doorward_engine::datatype::{DateTime, X500Name};
//!
//! let noon: DateTime = "2024-05-01T12:00:00+02:00".parse()?;
//! assert_eq!(noon.to_string(), "2024-05-01T10:00:00Z");
//! assert_eq!(format!("{noon:#}"), "2024-05-01T12:00:00+02:00");
//!
//! let name: X500Name = "cn=Ann, o=Library".parse()?;
//! assert!(name.ends_with(&"O=library".parse()?));
//! # Ok::<(), doorward_engine::datatype::ValueError>(())
//! ```

/// Implements `Eq` and `Hash`, and on request `Ord`, by the type's `key` method.
macro_rules! compare_by_key {
    ($type:ty) => {
        impl PartialEq for $type {
            fn eq(&self, other: &Self) -> bool {
                self.key() == other.key()
            }
        }

        impl Eq for $type {}

        impl std::hash::Hash for $type {
            fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
                self.key().hash(state);
            }
        }
    };
    ($type:ty, ordered) => {
        compare_by_key!($type);

        impl PartialOrd for $type {
            fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
                Some(self.cmp(other))
            }
        }

        impl Ord for $type {
            fn cmp(&self, other: &Self) -> std::cmp::Ordering {
                self.key().cmp(&other.key())
            }
        }
    };
}

/// Implements the traits of a name: a wrapper of `Arc<Name<_>>`.
macro_rules! name_type {
    ($type:ty) => {
        compare_by_key!($type);

        impl $type {
            /// The name as it was written.
            pub fn as_str(&self) -> &str {
                &self.0.text
            }

            fn key(&self) -> &(impl Eq + std::hash::Hash + use<>) {
                &self.0.key
            }
        }

        impl std::fmt::Display for $type {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str(self.as_str())
            }
        }

        impl std::fmt::Debug for $type {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_tuple(stringify!($type)).field(&self.as_str()).finish()
            }
        }
    };
}

mod calendar;
mod date;
mod date_time;
mod day_time_duration;
mod dns_name;
mod duration;
mod ip_address;
mod port_range;
mod primitive;
mod rfc822_name;
mod time;
mod x500_name;
mod year_month_duration;

pub use date::Date;
pub use date_time::DateTime;
pub use day_time_duration::DayTimeDuration;
pub use dns_name::DnsName;
pub use ip_address::IpAddress;
pub(crate) use primitive::{
    format_base64, format_double, format_hex, parse_base64, parse_boolean, parse_double, parse_hex,
    parse_integer,
};
pub use rfc822_name::Rfc822Name;
pub use time::Time;
pub use x500_name::X500Name;
pub use year_month_duration::YearMonthDuration;

/// Why text is not a value of a data type.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct ValueError {
    message: String,
}

impl ValueError {
    /// An error with this message, which should name the cause.
    pub fn new(message: impl Into<String>) -> Self {
        Self { message: message.into() }
    }
}

/// What a parser found wrong. [`parse_as`] adds the text and the type.
type Reason = &'static str;

fn parse_as<T>(
    data_type: &str,
    text: &str,
    parse: impl FnOnce(&str) -> Result<T, Reason>,
) -> Result<T, ValueError> {
    const QUOTED: usize = 80;
    parse(text).map_err(|reason| {
        let shown = &text[..text.floor_char_boundary(QUOTED)];
        let more = if shown.len() < text.len() { "…" } else { "" };
        ValueError::new(format!("{shown:?}{more} is not a valid {data_type}: {reason}"))
    })
}

/// A name as it was written, and the normal form in which it is compared.
struct Name<Key> {
    text: Box<str>,
    key: Key,
}

impl<Key> Name<Key> {
    fn shared(text: &str, key: Key) -> std::sync::Arc<Self> {
        std::sync::Arc::new(Self { text: text.into(), key })
    }
}

/// Text in Normalization Form C, except that nothing else becomes ASCII: the Kelvin sign must not
/// pass for a K, nor the Greek question mark and varia for punctuation.
fn composed(text: &str) -> std::borrow::Cow<'_, str> {
    use unicode_normalization::UnicodeNormalization;
    const KEPT: [char; 3] = ['\u{212A}', '\u{37E}', '\u{1FEF}'];
    if text.is_ascii() {
        return text.into();
    }
    let pieces = text.split_inclusive(KEPT).flat_map(|piece| {
        let (rest, kept) = piece.split_at(piece.strip_suffix(KEPT).unwrap_or(piece).len());
        rest.nfc().chain(kept.chars())
    });
    pieces.collect::<String>().into()
}

fn all_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

#[cfg(test)]
mod testing {
    use std::fmt::{Debug, Display};
    use std::hash::{BuildHasher, Hash, RandomState};
    use std::str::FromStr;

    use super::ValueError;

    pub(crate) fn value<T: FromStr<Err = ValueError>>(text: &str) -> T {
        text.parse().unwrap()
    }

    /// Checks pairs of a text and what it displays as, and that no part of the text panics.
    pub(crate) fn displays<T: FromStr<Err = ValueError> + Display>(cases: &[(&str, &str)]) {
        assert!(size_of::<T>() <= 24 && align_of::<T>() <= 8);
        for (text, expected) in cases {
            assert_eq!(value::<T>(text).to_string(), *expected);
            for (at, _) in text.char_indices() {
                let (head, tail) = text.split_at(at);
                for damaged in [head, tail, &format!("{head}é{tail}")] {
                    drop(damaged.parse::<T>());
                }
            }
        }
    }

    pub(crate) fn refuses<T: FromStr<Err = ValueError> + Debug>(texts: &[&str]) {
        for text in texts {
            assert!(text.parse::<T>().is_err(), "{text:?}");
        }
    }

    pub(crate) fn compares<T: FromStr<Err = ValueError> + Eq + Hash>(cases: &[(&str, &str, bool)]) {
        let state = RandomState::new();
        for &(left, right, equal) in cases {
            let (a, b) = (value::<T>(left), value::<T>(right));
            assert_eq!(a == b, equal, "{left} and {right}");
            assert_eq!(state.hash_one(a) == state.hash_one(b), equal, "{left} and {right}");
        }
    }
}
