//! `jetty-users.properties`: `user: credential, role, role`.

use java_properties::PropertiesIter;

use super::{Account, Credential, trim};

pub(super) fn parse(text: &str) -> Result<Vec<Account>, String> {
    if text.contains('\0') {
        return Err("it is not a text file".to_owned());
    }
    // Joined files have a byte-order mark inside, which would turn a comment into a user. The parser
    // drops a last line that ends in a backslash.
    let text = text.replace("\n\u{feff}", "\n") + "\n\n";
    // As in Java, the last line for a name is the one that counts, even if it is empty.
    let mut users = std::collections::BTreeMap::new();
    // The parser's messages may quote a password, so only the line's number is passed on.
    PropertiesIter::new_with_encoding(text.as_bytes(), encoding_rs::UTF_8)
        .read_into(|name, value| drop(users.insert(trim(&name).to_owned(), value)))
        .map_err(|error| {
            format!("line {}: a malformed escape", error.line_number().unwrap_or(1))
        })?;
    let mut accounts = Vec::new();
    for (name, value) in &users {
        let (stored, roles) = split(trim(value));
        if !name.is_empty() && !stored.is_empty() {
            let credential = credential(stored).map_err(|why| format!("user {name:?}: {why}"))?;
            accounts.push(Account::new(name, list(roles), credential));
        }
    }
    Ok(accounts)
}

/// The credential ends at the first comma, not counting those among an Argon2 hash's parameters.
fn split(value: &str) -> (&str, &str) {
    let parameters_end = value.find(",p=").filter(|_| value.starts_with("$argon2"));
    let start = parameters_end.map_or(0, |comma| comma + 1);
    let end = value[start..].find(',').map_or(value.len(), |comma| start + comma);
    (trim(&value[..end]), &value[end..])
}

/// Jetty's list of roles. One in double quotes may hold commas, and a backslash there escapes the
/// next character. What follows the closing quote is dropped, up to the next comma.
fn list(text: &str) -> Vec<String> {
    // Java's `Character.isWhitespace`.
    let is_space = |c: char| match c {
        '\u{1c}'..='\u{1f}' => true,
        '\u{85}' | '\u{a0}' | '\u{2007}' | '\u{202f}' => false,
        _ => c.is_whitespace(),
    };
    let (mut roles, mut rest) = (Vec::new(), text);
    while !rest.is_empty() {
        rest = rest.trim_start_matches(is_space);
        let mut quoted = None;
        if let Some(mut inside) = rest.strip_prefix('"').map(str::chars) {
            let role = quoted.insert(String::new());
            while let Some(c) = inside.next().filter(|&c| c != '"') {
                role.extend(if c == '\\' { inside.next() } else { Some(c) });
            }
            rest = inside.as_str();
        }
        let (bare, after) = rest.split_once(',').unwrap_or((rest, ""));
        roles.push(quoted.unwrap_or_else(|| bare.trim_end_matches(is_space).to_owned()));
        rest = after;
    }
    roles.retain(|role| !role.is_empty());
    roles
}

fn credential(stored: &str) -> Result<Credential, String> {
    let malformed = |kind: &str| format!("the {kind}: password is malformed");
    match stored.split_once(':') {
        Some((kind @ "MD5", hash)) => {
            hex::FromHex::from_hex(hash).map(Credential::Latin1Md5).map_err(|_| malformed(kind))
        }
        Some((kind @ "CRYPT", hash)) => {
            let is_digit = |byte: u8| byte.is_ascii_alphanumeric() || b"./".contains(&byte);
            let is_crypt = hash.len() == 13 && hash.bytes().all(is_digit);
            is_crypt.then(|| Credential::Crypt(hash.to_owned())).ok_or_else(|| malformed(kind))
        }
        Some((kind @ "OBF", text)) => deobfuscate(text)
            .map(|password| Credential::plain(&password))
            .ok_or_else(|| malformed(kind)),
        _ => Credential::argon2(stored).unwrap_or_else(|| Ok(Credential::plain(stored.as_bytes()))),
    }
}

fn deobfuscate(mut text: &str) -> Option<Vec<u8>> {
    let mut password = Vec::new();
    while !text.is_empty() {
        let wide = text.strip_prefix('U');
        let (digits, rest) = wide.unwrap_or(text).split_at_checked(4)?;
        let number = u32::from_str_radix(digits, 36).ok()?;
        let (high, low) = (number / 256, number % 256);
        let byte = if wide.is_some() { high } else { (high + low).checked_sub(254)? / 2 };
        password.push(u8::try_from(byte).ok()?);
        text = rest;
    }
    (!password.is_empty()).then_some(password)
}
