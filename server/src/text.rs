//! Text as people and clients really write it.

use std::borrow::Cow;
use std::io;
use std::path::Path;

pub(crate) use doorward_text::decode;
use serde::de::DeserializeOwned;

const FILE_MEBIBYTES: usize = 64;

/// Reads a whole file, unless it is too large to be a file of settings.
pub(crate) fn read(path: &Path) -> io::Result<Vec<u8>> {
    doorward_text::read(path, FILE_MEBIBYTES)
}

/// Parses JSON, in which no array stands for an object and no object for a word.
pub(crate) fn from_json<T: DeserializeOwned>(json: &str) -> serde_json::Result<T> {
    let mut source = serde_json::Deserializer::from_str(json);
    let value = doorward_text::strictly(&mut source)?;
    source.end().map(|()| value)
}

/// Old clients send, and Java writes, ISO 8859-1.
pub(crate) fn utf8_or_latin1(bytes: &[u8]) -> Cow<'_, str> {
    str::from_utf8(bytes).map_or_else(|_| encoding_rs::mem::decode_latin1(bytes), Cow::Borrowed)
}
