//! The encodings that a text's first bytes can show. A code page cannot be told, so none is guessed.

use std::borrow::Cow;

use crate::TextError;

/// One of Unicode's encodings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Encoding {
    mark: &'static [u8],
    line_feed: &'static [u8],
}

const UTF_8: Encoding = Encoding { mark: &[0xEF, 0xBB, 0xBF], line_feed: b"\n" };

/// UTF-32 comes first, since it starts as UTF-16 may.
const ALL: [Encoding; 5] = [
    Encoding { mark: &[0xFF, 0xFE, 0, 0], line_feed: b"\n\0\0\0" },
    Encoding { mark: &[0, 0, 0xFE, 0xFF], line_feed: b"\0\0\0\n" },
    Encoding { mark: &[0xFF, 0xFE], line_feed: b"\n\0" },
    Encoding { mark: &[0xFE, 0xFF], line_feed: b"\0\n" },
    UTF_8,
];

/// Decodes a whole text, in the encoding that its byte-order mark shows, or else the zero bytes of
/// its first character. UTF-8 is borrowed.
///
/// # Errors
/// If the bytes are not valid in that encoding.
pub fn decode(bytes: &[u8]) -> Result<Cow<'_, str>, TextError> {
    let (encoding, rest) = Encoding::of(bytes);
    encoding.decode(rest)
}

impl Encoding {
    /// The encoding that `start` shows, and what follows any mark. Four bytes are enough.
    pub(crate) fn of(start: &[u8]) -> (Self, &[u8]) {
        let marked = ALL.iter().find_map(|each| Some((*each, start.strip_prefix(each.mark)?)));
        marked.unwrap_or_else(|| {
            let fits = |each: &Self| {
                let mut pairs = start.iter().zip(each.line_feed);
                start.len() >= each.line_feed.len()
                    && pairs.all(|(byte, place)| (*byte == 0) == (*place == 0))
            };
            (ALL.into_iter().find(fits).unwrap_or(UTF_8), start)
        })
    }

    /// What to put before some of the text, so that it can be decoded on its own. UTF-8 needs nothing.
    pub fn mark(self) -> &'static [u8] {
        if self.line_feed.len() == 1 { &[] } else { self.mark }
    }

    /// The bytes of a line feed. Any other ASCII character has its zeros in the same places.
    pub fn line_feed(self) -> &'static [u8] {
        self.line_feed
    }

    /// Decodes bytes that have no mark.
    ///
    /// # Errors
    /// If they are not valid.
    pub fn decode(self, bytes: &[u8]) -> Result<Cow<'_, str>, TextError> {
        let width = self.line_feed.len();
        if width == 1 {
            return str::from_utf8(bytes).map(Cow::Borrowed).map_err(|error| {
                let (before, rest) = bytes.split_at(error.valid_up_to());
                let message =
                    format!("the byte 0x{:02X} is not UTF-8; save the text as UTF-8", rest[0]);
                TextError::after(&String::from_utf8_lossy(before), message)
            });
        }
        let append = |number: u32, byte: &u8| number << 8 | u32::from(*byte);
        let units = bytes.chunks_exact(width).map(|unit| match self.line_feed[0] {
            0 => unit.iter().fold(0, append),
            _ => unit.iter().rfold(0, append),
        });
        let mut text = String::with_capacity(units.len());
        let push = |c: Option<char>| c.map(|c| text.push(c));
        let whole = match width {
            2 => {
                char::decode_utf16(units.map(|unit| unit as u16)).map(Result::ok).try_for_each(push)
            }
            _ => units.map(char::from_u32).try_for_each(push),
        };
        if whole.is_none() || !bytes.len().is_multiple_of(width) {
            let message = format!("the bytes here are not valid UTF-{}", 8 * width);
            return Err(TextError::after(&text, message));
        }
        Ok(Cow::Owned(text))
    }
}
