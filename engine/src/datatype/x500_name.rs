use std::str::FromStr;
use std::sync::Arc;

use super::primitive::hex_pair;
use super::{Name, Reason, ValueError, all_digits, composed, parse_as};
use crate::xml::is_space;

/// An `x500Name`: a distinguished name as RFC 2253 writes it, with the older spellings that its
/// section 4 asks for.
///
/// Comparison ignores case, runs of spaces, the way a value is escaped or its accents are composed,
/// whether a type is given by name or by number, and the order within a multi-valued RDN.
#[derive(Clone)]
pub struct X500Name(Arc<Name<Vec<Rdn>>>);

name_type!(X500Name);

/// Pairs of a type and a value, sorted.
type Rdn = Vec<(String, AttributeValue)>;

#[derive(PartialEq, Eq, PartialOrd, Ord, Hash)]
enum AttributeValue {
    Text(String),
    /// The BER encoding of something other than text.
    Encoded(Vec<u8>),
}

const TYPES: &[(&[&str], &str)] = &[
    (&["cn", "commonname"], "2.5.4.3"),
    (&["sn", "surname"], "2.5.4.4"),
    (&["serialnumber"], "2.5.4.5"),
    (&["c", "countryname"], "2.5.4.6"),
    (&["l", "localityname"], "2.5.4.7"),
    (&["st", "s", "stateorprovincename"], "2.5.4.8"),
    (&["street", "streetaddress"], "2.5.4.9"),
    (&["o", "organizationname"], "2.5.4.10"),
    (&["ou", "organizationalunitname"], "2.5.4.11"),
    (&["title", "t"], "2.5.4.12"),
    (&["givenname", "gn"], "2.5.4.42"),
    (&["initials"], "2.5.4.43"),
    (&["generationqualifier"], "2.5.4.44"),
    (&["dnqualifier"], "2.5.4.46"),
    (&["uid", "userid"], "0.9.2342.19200300.100.1.1"),
    (&["dc", "domaincomponent"], "0.9.2342.19200300.100.1.25"),
    (&["emailaddress", "email", "e"], "1.2.840.113549.1.9.1"),
];

impl X500Name {
    /// The standard's `x500Name-match`: whether the last RDNs of this name are those of `suffix`.
    pub fn ends_with(&self, suffix: &Self) -> bool {
        self.0.key.ends_with(&suffix.0.key)
    }

    /// `text` without the white space round it, but with a last space that is escaped.
    pub(crate) fn trim(text: &str) -> &str {
        let text = text.trim_start_matches(is_space);
        let trimmed = text.trim_end_matches(is_space);
        let backslashes = trimmed.len() - trimmed.trim_end_matches('\\').len();
        let is_escaped = backslashes % 2 == 1 && text[trimmed.len()..].starts_with(' ');
        &text[..trimmed.len() + usize::from(is_escaped)]
    }
}

impl FromStr for X500Name {
    type Err = ValueError;

    fn from_str(text: &str) -> Result<Self, ValueError> {
        parse_as("x500Name", text, parse).map(|rdns| Self(Name::shared(text, rdns)))
    }
}

fn parse(mut text: &str) -> Result<Vec<Rdn>, Reason> {
    let (mut rdns, mut rdn) = (Vec::new(), Rdn::new());
    if text.is_empty() {
        return Ok(rdns);
    }
    loop {
        let (name, rest) = text.split_once('=').ok_or("expected type=value, as in CN=Ann")?;
        let (value, rest) = split_value(rest.trim_ascii_start())?;
        rdn.push((attribute_type(name.trim_ascii())?, value));
        let mut rest = rest.trim_ascii_start().chars();
        match rest.next() {
            Some('+') => {}
            separator @ (None | Some(',' | ';')) => {
                rdn.sort();
                rdns.push(std::mem::take(&mut rdn));
                if separator.is_none() {
                    return Ok(rdns);
                }
            }
            Some(_) => return Err("expected a comma after a quoted value"),
        }
        text = rest.as_str();
    }
}

fn attribute_type(name: &str) -> Result<String, Reason> {
    let name = name.to_ascii_lowercase();
    let number = name.strip_prefix("oid.").unwrap_or(&name);
    if number.split('.').all(all_digits) {
        let arcs = number.split('.').map(|arc| match arc.trim_start_matches('0') {
            "" => "0",
            arc => arc,
        });
        return Ok(arcs.collect::<Vec<_>>().join("."));
    }
    if !name.starts_with(|c: char| c.is_ascii_alphabetic())
        || !name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-')
    {
        return Err("an attribute type is a name such as CN, or a dotted number");
    }
    let known = TYPES.iter().find(|(names, _)| names.contains(&name.as_str()));
    Ok(known.map_or(name, |&(_, number)| number.to_owned()))
}

/// Splits one value off the start of `text`.
fn split_value(text: &str) -> Result<(AttributeValue, &str), Reason> {
    const SEPARATORS: [char; 3] = [',', ';', '+'];
    if let Some(text) = text.strip_prefix('#') {
        let (digits, rest) = text.split_at(text.find(SEPARATORS).unwrap_or(text.len()));
        let bytes: Option<Vec<u8>> =
            digits.trim_ascii_end().as_bytes().chunks(2).map(hex_pair).collect();
        let bytes = bytes.filter(|bytes| !bytes.is_empty());
        return Ok((from_ber(bytes.ok_or("expected pairs of hexadecimal digits after #")?), rest));
    }
    let quoted = text.starts_with('"');
    let mut rest = &text.as_bytes()[usize::from(quoted)..];
    let mut value = Vec::new();
    loop {
        let (byte, length) = match *rest {
            [] if quoted => return Err("a quotation mark is not closed"),
            [b'"', ..] if quoted => break rest = &rest[1..],
            [] | [b',' | b';' | b'+', ..] if !quoted => break,
            [b'"', ..] => return Err("a quotation mark inside a value needs a backslash"),
            [b'\\', escaped, ..] if b",=+<>#;\\\" ".contains(&escaped) => (escaped, 2),
            [byte, ..] if byte != b'\\' => (byte, 1),
            _ => (rest.get(1..3).and_then(hex_pair).ok_or("a backslash escapes nothing")?, 3),
        };
        value.push(byte);
        rest = &rest[length..];
    }
    let value = str::from_utf8(&value).map_err(|_| "the escaped bytes are not UTF-8")?;
    Ok((normalize(value), &text[text.len() - rest.len()..]))
}

/// Reads a UTF8String, PrintableString or IA5String as the text that it holds.
fn from_ber(bytes: Vec<u8>) -> AttributeValue {
    if let [0x0C | 0x13 | 0x16, 0x81, length, content @ ..]
    | [0x0C | 0x13 | 0x16, length @ 0..=0x7F, content @ ..] = &bytes[..]
        && usize::from(*length) == content.len()
        && let Ok(text) = str::from_utf8(content)
    {
        return normalize(text);
    }
    AttributeValue::Encoded(bytes)
}

fn normalize(text: &str) -> AttributeValue {
    let mut normal = String::with_capacity(text.len());
    for word in composed(text).split_ascii_whitespace() {
        if !normal.is_empty() {
            normal.push(' ');
        }
        // The Kelvin sign and its like must not pass for the ASCII letters that they fold into.
        let fold =
            |c: char| c.to_lowercase().next().filter(|lower| lower.is_ascii() == c.is_ascii());
        normal.extend(word.chars().map(|c| if c == 'ς' { 'σ' } else { fold(c).unwrap_or(c) }));
    }
    // Some letters have a composed form only in lower case.
    AttributeValue::Text(if normal.is_ascii() { normal } else { composed(&normal).into() })
}

#[cfg(test)]
mod tests {
    use super::super::testing::*;
    use super::*;

    #[test]
    fn lexical_forms() {
        let texts = ["cn=Ann,  O=Lib", "CN=\"a, b\"+UID=\\C3\\A9\\,;2.5.4.6=#13025553", "", "CN="];
        displays::<X500Name>(&texts.map(|text| (text, text)));
        refuses::<X500Name>(&["Ann", "CN=a,", "CN=a,,O=b", "=a", "CN=\"a", "CN=\"a\"b", "CN=a\\"]);
        refuses::<X500Name>(&["CN=\\C3", "CN=#1", "CN=#", "CN=a+", "C N=a", "CN=a\\q"]);
    }

    #[test]
    fn comparison() {
        compares::<X500Name>(&[
            ("cn=Ann  Lee , o = LIB", "CN=ann lee;O=Lib", true),
            ("CN=a+OU=b,C=us", "OU=b+CN=a,C=us", true),
            ("OID.2.5.4.3=\"a,É\"", "cn=a\\,\\C3\\A9", true),
            ("2.5.4.6=#13025553", "C=us", true),
            ("CN=a,O=b", "O=b,CN=a", false),
            ("CN=a\\,O=b", "CN=a,O=b", false),
            ("CN=a+O=b", "CN=a,O=b", false),
            ("CN=\\#04", "CN=#04", false),
            ("CN=\u{212A}im", "CN=kim", false),
            ("CN=Rene\u{301}", "CN=REN\u{C9}", true),
            ("CN=Rene\\CC\\81", "CN=#0C0552656EC3A9", true),
            ("CN=J\u{30C}", "CN=\u{1F0}", true),
            ("CN=ΝΙΚΟΣ", "CN=νικος", true),
            ("CN=Rene\u{301}", "CN=Rene", false),
        ]);
    }

    #[test]
    fn an_escaped_last_space_is_part_of_the_name() {
        let read =
            |text| crate::Value::parse(&crate::DataType::X500Name, text).map(|it| it.to_string());
        assert_eq!(read("\n CN=a\\  \n").unwrap(), "CN=a\\ ");
        assert_eq!(read("CN=a\\\\ ").unwrap(), "CN=a\\\\");
        assert!(read("CN=a\\\n").is_err());
    }

    #[test]
    fn a_suffix_is_whole_rdns() {
        let ends = |name, suffix| value::<X500Name>(name).ends_with(&value(suffix));
        assert!(ends("cn=a,o=Lib, c=US", "O=Lib,C=US"));
        assert!(!ends("CN=a,DC=us", "C=us"));
        assert!(!ends("CN=a\\,C=us", "C=us"));
        assert!(!ends("CN=a+C=us", "C=us"));
        assert!(!ends("CN=a,C=us", "CN=a"));
    }
}
