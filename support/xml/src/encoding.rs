//! From the bytes of a file to its text (XML 1.0, section 4.3.3 and appendix F).

use std::borrow::Cow;

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::{XmlError, entities, is_space};

/// Decodes an XML document in the encoding that its byte-order mark shows or that it declares.
///
/// A byte-order mark, and the zero bytes of UTF-16 and UTF-32, outrank the declaration, which
/// editors leave as it was when they save a file in another encoding. Plain UTF-8 is borrowed.
///
/// # Errors
///
/// If the encoding is unknown or in doubt, or if the bytes are not valid in it.
pub fn decode(bytes: &[u8]) -> Result<Cow<'_, str>, XmlError> {
    let text = match bytes {
        [0xEF, 0xBB, 0xBF, rest @ ..] => utf8(rest)?,
        [0xFF, 0xFE, 0, 0, rest @ ..] => utf32(rest, u32::from_le_bytes)?,
        [0, 0, 0xFE, 0xFF, rest @ ..] => utf32(rest, u32::from_be_bytes)?,
        [0xFF, 0xFE, rest @ ..] => transcode(rest, UTF_16LE)?,
        [0xFE, 0xFF, rest @ ..] => transcode(rest, UTF_16BE)?,
        [1..=0xFF, 0, 0, 0, ..] => utf32(bytes, u32::from_le_bytes)?,
        [0, 0, 0, 1..=0xFF, ..] => utf32(bytes, u32::from_be_bytes)?,
        [1..=0xFF, 0, ..] => transcode(bytes, UTF_16LE)?,
        [0, 1..=0xFF, ..] => transcode(bytes, UTF_16BE)?,
        _ => match declared_encoding(bytes) {
            Some(label) if !label.eq_ignore_ascii_case(b"utf-8") => as_declared(bytes, label)?,
            _ => utf8(bytes)?,
        },
    };
    Ok(match text {
        Cow::Borrowed(text) => tidy(text),
        Cow::Owned(text) => Cow::Owned(tidy(&text).into_owned()),
    })
}

/// Readies text that is already decoded for the parser, by respelling what that would misread.
/// Doing so again changes nothing.
pub fn tidy(text: &str) -> Cow<'_, str> {
    let mut text = with_declaration_first(text.trim_start_matches('\u{FEFF}'));
    if let Some(fed) = with_line_feeds(&text) {
        text = fed.into();
    }
    entities::write_out(&text).ok().flatten().map_or(text, Cow::Owned)
}

/// A carriage return by itself is a line feed (2.11), but the parser keeps one beside a reference.
fn with_line_feeds(text: &str) -> Option<String> {
    let bytes = text.as_bytes();
    let is_lone = |at: &usize| bytes.get(at + 1) != Some(&b'\n');
    let mut lone = memchr::memchr_iter(b'\r', bytes).filter(is_lone).peekable();
    lone.peek()?;
    let mut fed = bytes.to_vec();
    lone.for_each(|at| fed[at] = b'\n');
    String::from_utf8(fed).ok()
}

/// The parser wants the XML declaration at the very start and a space after its name. Any other is
/// blanked, so that positions stay true.
fn with_declaration_first(text: &str) -> Cow<'_, str> {
    if text.starts_with("<?xml ") {
        return Cow::Borrowed(text);
    }
    let Some(end) = declaration(text.as_bytes()).map(<[u8]>::len) else {
        return Cow::Borrowed(text);
    };
    let blanks = text[..end].chars().map(|c| if is_space(c) { c } else { ' ' });
    Cow::Owned(blanks.collect::<String>() + &text[end..])
}

/// The bytes up to the end of the XML declaration, if there is one.
fn declaration(bytes: &[u8]) -> Option<&[u8]> {
    let rest = bytes.trim_ascii_start().strip_prefix(b"<?xml")?;
    let end = memchr::memchr(b'>', rest)?;
    (rest[0].is_ascii_whitespace() && rest[..end].ends_with(b"?"))
        .then(|| &bytes[..=bytes.len() - rest.len() + end])
}

fn declared_encoding(bytes: &[u8]) -> Option<&[u8]> {
    const KEY: &[u8] = b"encoding";
    let declaration = declaration(bytes)?;
    let at =
        memchr::memchr_iter(b'g', declaration).find(|&at| declaration[..=at].ends_with(KEY))?;
    let value = declaration[at + 1..].trim_ascii_start().strip_prefix(b"=")?.trim_ascii_start();
    let (&quote, value) = value.split_first()?;
    Some(&value[..memchr::memchr(quote, value)?])
}

/// Decodes bytes in which ASCII stands for itself.
fn as_declared<'a>(bytes: &'a [u8], label: &[u8]) -> Result<Cow<'a, str>, XmlError> {
    let name = String::from_utf8_lossy(label);
    let key = name.to_ascii_lowercase().replace(['-', '_'], "");
    // A wide encoding cannot be the truth here, and UTF-8 is the one way to read beyond ASCII.
    let unicode = ["utf8", "utf16", "utf32", "ucs", "iso10646", "unicode", "usascii", "ascii"];
    if unicode.iter().any(|family| key.starts_with(family)) {
        return utf8(bytes);
    }
    let encoding = Encoding::for_label_no_replacement(label)
        .or_else(|| (key == "latin1").then_some(WINDOWS_1252))
        .ok_or_else(|| XmlError::at("", 0, format!("the declared encoding {name:?} is unknown")))?;
    if encoding == UTF_8 {
        return utf8(bytes);
    }
    // Text in a one-byte encoding is all but never valid UTF-8 by chance. Either reading could
    // turn a name in a Deny rule into one that nobody has, so neither is chosen.
    let ascii = Encoding::ascii_valid_up_to(bytes);
    if encoding.is_single_byte() && ascii < bytes.len() && str::from_utf8(bytes).is_ok() {
        let message = format!(
            "the document declares the encoding {name:?} but looks like UTF-8; \
             declare UTF-8, or write this character as a character reference"
        );
        return Err(XmlError::at(bytes, ascii, message));
    }
    // To `encoding_rs`, as to browsers, ISO-8859-1 is another name of windows-1252.
    if encoding == WINDOWS_1252 && !key.contains("1252") {
        return Ok(encoding_rs::mem::decode_latin1(bytes));
    }
    transcode(bytes, encoding)
}

fn utf8(bytes: &[u8]) -> Result<Cow<'_, str>, XmlError> {
    simdutf8::compat::from_utf8(bytes).map(Cow::Borrowed).map_err(|error| {
        let at = error.valid_up_to();
        let message = format!(
            "the byte 0x{:02X} is not valid UTF-8; save the document as UTF-8 or declare its encoding",
            bytes[at]
        );
        XmlError::at(bytes, at, message)
    })
}

fn transcode(bytes: &[u8], encoding: &'static Encoding) -> Result<Cow<'static, str>, XmlError> {
    let mut decoder = encoding.new_decoder_without_bom_handling();
    let capacity = decoder.max_utf8_buffer_length_without_replacement(bytes.len());
    let mut text = String::with_capacity(capacity.unwrap_or(0));
    match decoder.decode_to_string_without_replacement(bytes, &mut text, true).0 {
        DecoderResult::InputEmpty => Ok(Cow::Owned(text)),
        _ => Err(invalid_after(&text, encoding.name())),
    }
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Result<Cow<'static, str>, XmlError> {
    let mut text = String::with_capacity(bytes.len() / 4);
    for chunk in bytes.chunks(4) {
        let c = chunk.try_into().ok().map(unit).and_then(char::from_u32);
        text.push(c.ok_or_else(|| invalid_after(&text, "UTF-32"))?);
    }
    Ok(Cow::Owned(text))
}

fn invalid_after(text: &str, encoding: &str) -> XmlError {
    XmlError::at(text, text.len(), format!("the bytes here are not valid {encoding}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn declaring(label: &str, body: &[u8]) -> Vec<u8> {
        [format!("<?xml version='1.0' encoding = '{label}'?>\n").as_bytes(), body].concat()
    }

    #[test]
    fn plain_utf8_is_borrowed() {
        for bytes in [declaring("UTF-8", "<é/>".as_bytes()), "\u{FEFF}<é/>".into()] {
            assert!(matches!(decode(&bytes), Ok(Cow::Borrowed(text)) if text.starts_with('<')));
        }
    }

    #[test]
    fn wide_encodings_outrank_the_declaration() {
        let plain = "<?xml version='1.0' encoding='UTF-8'?><a>é𝄞</a>";
        for text in [plain.to_owned(), format!("\u{FEFF}{plain}")] {
            let forms: [Vec<u8>; 4] = [
                text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
                text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
                text.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
                text.chars().flat_map(|c| u32::from(c).to_be_bytes()).collect(),
            ];
            for bytes in forms {
                assert_eq!(decode(&bytes).unwrap(), plain);
                assert!(decode(&bytes[..bytes.len() - 1]).is_err());
            }
        }
    }

    #[test]
    fn the_declared_encoding_is_used() {
        for (label, body, expected) in [
            ("ISO-8859-1", &b"\xE9\x80"[..], "é\u{80}"),
            ("windows-1252", b"\xE9\x80", "é€"),
            ("Shift_JIS", b"\x93\xFA", "日"),
            ("utf-16", "é".as_bytes(), "é"),
            ("US-ASCII", "é".as_bytes(), "é"),
        ] {
            assert!(decode(&declaring(label, body)).unwrap().ends_with(expected), "{label}");
        }
        let marked = [b"\xEF\xBB\xBF", &declaring("ISO-8859-1", "é".as_bytes())[..]].concat();
        assert!(decode(&marked).unwrap().ends_with("\né"));
    }

    #[test]
    fn doubtful_bytes_are_errors_with_a_position() {
        for (label, body, cause) in [
            ("UTF-8", &b"ab\xE9"[..], "0xE9"),
            ("US-ASCII", b"ab\xE9", "0xE9"),
            ("Shift_JIS", b"ab\x93", "Shift_JIS"),
            ("ISO-8859-1", "abé".as_bytes(), "looks like UTF-8"),
        ] {
            let error = decode(&declaring(label, body)).unwrap_err();
            assert!(error.message.contains(cause), "{error}");
            assert_eq!((error.line, error.column), (2, 3));
        }
        assert!(decode(&declaring("klingon", b"")).unwrap_err().message.contains("klingon"));
    }

    #[test]
    fn an_untidy_declaration_keeps_positions() {
        for text in ["\r\n\n<?xml version='1.0'?>\n <a/>", "<?xml\nversion='1.0'\n?>\n <a/>"] {
            let text = decode(text.as_bytes()).unwrap();
            let document = crate::parse(&text).unwrap();
            let position = document.text_pos_at(document.root_element().range().start);
            assert_eq!((position.row, position.col), (4, 2));
        }
    }
}
