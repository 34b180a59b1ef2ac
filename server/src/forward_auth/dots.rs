//! Dot segments. A proxy passes the path on as it was sent, and whoever gets it may resolve them,
//! route by what stands before them, or decode the path again first. No one decision covers all that.

use percent_encoding::percent_decode;
use unicode_normalization::UnicodeNormalization;

/// How often a path may be percent-encoded. Each round costs a pass over it.
const MAX_ROUNDS: usize = 4;

/// Whether any server might find the segment `.` or `..` in `path`.
pub(super) fn may_have_dot_segment(path: &str) -> bool {
    let mut bytes = path.as_bytes().to_vec();
    for _ in 0..=MAX_ROUNDS {
        // Such characters as the full-width dot and slash become plain ones on some systems.
        let text: String = String::from_utf8_lossy(&bytes).nfkc().collect();
        if has_overlong_form(&bytes) || text.split(['/', '\\']).any(is_dot_segment) {
            return true;
        }
        let decoded: Vec<_> = percent_decode(&decode_utf16_escapes(&bytes)).collect();
        if decoded == bytes {
            return false;
        }
        bytes = decoded;
    }
    true
}

/// Servers cut a name at a parameter, a query, a fragment or a NUL, and some drop blanks from it.
fn is_dot_segment(name: &str) -> bool {
    let stem = name.split([';', '?', '#', '\0']).next().unwrap_or_default();
    let kept: String = stem.chars().filter(|c| !c.is_whitespace() && !c.is_control()).collect();
    matches!(kept.as_str(), "." | "..")
}

/// Whether an ASCII character is spelt in several bytes, which lenient decoders of UTF-8 accept.
fn has_overlong_form(bytes: &[u8]) -> bool {
    bytes.windows(2).any(|pair| {
        matches!(pair, [0xC0 | 0xC1, _] | [0xE0, 0x80 | 0x81] | [0xF0 | 0xF8 | 0xFC, 0x80])
    })
}

/// Decodes each `%uXXXX`, as IIS and Jetty can.
fn decode_utf16_escapes(mut rest: &[u8]) -> Vec<u8> {
    let mut decoded = Vec::with_capacity(rest.len());
    while let [first, after @ ..] = rest {
        let digits = after.get(1..5).filter(|_| matches!(rest, [b'%', b'u' | b'U', ..]));
        let code = digits.and_then(|hex| u32::from_str_radix(str::from_utf8(hex).ok()?, 16).ok());
        match code.and_then(char::from_u32) {
            Some(character) => {
                decoded.extend(character.encode_utf8(&mut [0; 4]).as_bytes());
                rest = &after[5..];
            }
            None => {
                decoded.push(*first);
                rest = after;
            }
        }
    }
    decoded
}
