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

/// The most bytes of memory that reading a body of JSON or XML takes, by a count of its marks. Those
/// inside strings count too, since a string can hold a document. The reader keeps so many `copies`
/// of its structure.
pub(crate) fn memory_to_parse(body: &[u8], copies: u64) -> usize {
    /// For the text itself: as it came, decoded, unescaped and kept.
    const PER_BYTE: u64 = 8;
    let json = body.iter().map(|byte| match byte {
        b'{' => 400,
        b'[' => 320,
        b',' => 160,
        b':' => 48,
        _ => 0,
    });
    let json = if is_json(body) { json.sum() } else { 0 };
    let bytes = body.len() as u64 * PER_BYTE + copies * (json + doorward_xml::tree_memory(body));
    bytes.try_into().unwrap_or(usize::MAX)
}

/// Whether an object or array opens before any tag does.
pub(crate) fn is_json(body: &[u8]) -> bool {
    body.iter().find(|byte| matches!(byte, b'{' | b'[' | b'<')).is_some_and(|&first| first != b'<')
}

/// Old clients send, and Java writes, ISO 8859-1.
pub(crate) fn utf8_or_latin1(bytes: &[u8]) -> Cow<'_, str> {
    str::from_utf8(bytes).map_or_else(|_| encoding_rs::mem::decode_latin1(bytes), Cow::Borrowed)
}
