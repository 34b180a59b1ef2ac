//! Text as people save it: UTF-8, UTF-16 or UTF-32, with or without a byte-order mark. XML can also
//! declare its encoding, so the engine decodes that itself.
//!
//! This crate serves Doorward's other crates only. Any release may change it.
//!
//! ```
//! use std::collections::HashMap;
//!
//! let text = doorward_text::decode(b"\xFF\xFEa\0=\x001\0\r\0\n\0")?;
//! let table: HashMap<String, u8> = doorward_text::from_toml(&text)?;
//! assert_eq!(table["a"], 1);
//! # Ok::<(), doorward_text::TextError>(())
//! ```

#![warn(unnameable_types, unreachable_pub)]

mod encoding;
pub mod junit;
mod lines;
mod printable;
mod strict;
mod tables;

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

pub use encoding::{Encoding, decode};
pub use lines::{End, Lines};
pub use printable::printable;
pub use strict::strictly;
pub use tables::from_toml;

/// A fault at some place in a text.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("line {line}, column {column}: {message}")]
#[non_exhaustive]
pub struct TextError {
    /// The line, from 1.
    pub line: usize,
    /// The character in that line, from 1.
    pub column: usize,
    /// What is wrong.
    pub message: String,
}

impl TextError {
    fn after(before: &str, message: impl Into<String>) -> Self {
        let line = before.rsplit('\n').next().unwrap_or_default();
        Self {
            line: before.matches('\n').count() + 1,
            column: line.chars().count() + 1,
            message: message.into(),
        }
    }
}

/// Reads a whole file of at most so many MiB.
///
/// # Errors
/// If it cannot be read, is larger, or has no end.
pub fn read(path: &Path, mebibytes: usize) -> io::Result<Vec<u8>> {
    let (mut bytes, limit) = (Vec::new(), mebibytes << 20);
    if File::open(path)?.take(limit as u64 + 1).read_to_end(&mut bytes)? > limit {
        return Err(io::Error::other(format!("it is past the limit of {mebibytes} MiB")));
    }
    Ok(bytes)
}
