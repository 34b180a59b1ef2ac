//! `tomcat-users.xml`.

use std::collections::BTreeSet;

use base64::Engine;
use doorward_xml::Node;

use super::credential::MOST_ITERATIONS;
use super::{Account, Credential, trim};
use crate::authentication::BASE64;
use crate::config::{DigestAlgorithm, TomcatHandler};

/// What the sample users of Tomcat's own file have for a password.
const PLACEHOLDER: &str = "<must-be-changed>";

/// Shorter derived keys would match many passwords.
const LEAST_HASH_BYTES: usize = 8;

pub(super) fn parse(bytes: &[u8], handler: Option<TomcatHandler>) -> Result<Vec<Account>, String> {
    let text = doorward_xml::decode(bytes).map_err(|error| error.to_string())?;
    // The parser's messages may quote a password, so only the position is passed on.
    let document = doorward_xml::parse(&text).map_err(|error| {
        format!(
            "line {}, column {}: the XML is not well-formed, or is past a limit",
            error.line, error.column
        )
    })?;
    let root = document.root_element();
    if root.tag_name().name() != "tomcat-users" {
        return Err(format!("the root is <{}>, not <tomcat-users>", root.tag_name().name()));
    }
    let elements = |tag| root.children().filter(move |node| is_written_as(*node, tag));
    // A group that comes twice has the roles of both.
    let mut groups = foldhash::HashMap::<_, Vec<_>>::default();
    for group in elements("group") {
        groups.entry(name(group, "groupname")).or_default().extend(list(group, "roles"));
    }
    // The last element for a name is the one that counts, even if it has no password.
    let mut accounts = std::collections::BTreeMap::new();
    let mut unresolved = Vec::new();
    for user in elements("user") {
        let line = || document.text_pos_at(user.range().start).row;
        let name = name(user, "username")
            .ok_or_else(|| format!("line {}: the user has no username", line()))?;
        accounts.remove(name);
        let Some(stored) =
            user.attribute("password").filter(|text| !matches!(*text, "" | PLACEHOLDER))
        else {
            continue;
        };
        let joined: BTreeSet<_> = list(user, "groups").collect();
        let granted =
            joined.iter().filter_map(|&group| groups.get(&Some(group))).flatten().copied();
        let roles: Vec<_> = list(user, "roles").chain(granted).map(String::from).collect();
        // A role is not merely left out, since a policy may deny by it.
        let lists = [user.attribute("groups").unwrap_or_default(), &roles.join(",")];
        if [name, stored].into_iter().chain(lists).any(has_property) {
            unresolved.push(name);
            continue;
        }
        let credential = credential(stored, handler)
            .map_err(|why| format!("line {}: user {name:?}: {why}", line()))?;
        accounts.insert(name, Account::new(name, roles, credential));
    }
    if !unresolved.is_empty() {
        tracing::warn!(
            "these users cannot log in, since their name, password, groups or roles have a ${{…}} that only Tomcat can replace: {unresolved:?}"
        );
    }
    let looks_hashed = |user: Node| user.attribute("password").is_some_and(looks_hashed);
    if handler.is_none() && elements("user").any(looks_hashed) {
        tracing::warn!(
            "some passwords look hashed, but count as plain text until server.authentication.tomcat names the algorithm"
        );
    }
    Ok(accounts.into_values().collect())
}

/// Tomcat goes by an element's name as it is written, so it passes over one with a prefix.
fn is_written_as(element: Node<'_, '_>, tag: &str) -> bool {
    let source = element.document().input_text().get(element.range().start + 1..);
    let written = source.and_then(|it| it.split(['/', '>', ' ', '\t', '\r', '\n']).next());
    element.is_element() && written == Some(tag)
}

/// Tomcat replaces `${…}` in any attribute by a system property or an environment variable.
fn has_property(text: &str) -> bool {
    text.split_once("${").is_some_and(|(_, rest)| rest.contains('}'))
}

fn name<'a>(element: Node<'a, '_>, attribute: &str) -> Option<&'a str> {
    element.attribute(attribute).or(element.attribute("name")).filter(|name| !name.is_empty())
}

fn list<'a>(element: Node<'a, '_>, attribute: &str) -> impl Iterator<Item = &'a str> {
    let items = element.attribute(attribute).unwrap_or_default().split(',');
    items.map(trim).filter(|item| !item.is_empty())
}

fn looks_hashed(stored: &str) -> bool {
    labelled(stored).is_some()
        || stored.len() >= 32 && stored.bytes().all(|byte| byte.is_ascii_hexdigit() || byte == b'$')
}

fn credential(stored: &str, handler: Option<TomcatHandler>) -> Result<Credential, String> {
    if let Some(argon2) = Credential::argon2(stored) {
        return argon2;
    }
    let parsed = match handler {
        None => return Ok(Credential::plain(stored.as_bytes())),
        Some(TomcatHandler::Digest(algorithm)) => {
            labelled(stored).or_else(|| digest(stored, algorithm))
        }
        Some(TomcatHandler::Pbkdf2(algorithm)) => salted(stored).map(|(salt, iterations, hash)| {
            Credential::Pbkdf2 { algorithm, salt, iterations, hash }
        }),
    };
    parsed.ok_or_else(|| {
        format!("the password is not a hash of the kind that server.authentication.tomcat names, with at most {MOST_ITERATIONS} iterations")
    })
}

/// `{MD5}`, `{SHA}` or `{SSHA}`, then Base64.
fn labelled(stored: &str) -> Option<Credential> {
    let (label, encoded) = stored.strip_prefix('{')?.split_once('}')?;
    let mut hash = BASE64.decode(encoded).ok()?;
    let (algorithm, after) = match (label, hash.len()) {
        ("MD5", 16) => (DigestAlgorithm::Md5, Vec::new()),
        ("SHA", 20) | ("SSHA", 20..) => (DigestAlgorithm::Sha1, hash.split_off(20)),
        _ => return None,
    };
    Some(Credential::Digest { algorithm, before: Vec::new(), after, iterations: 1, hash })
}

fn digest(stored: &str, algorithm: DigestAlgorithm) -> Option<Credential> {
    let (before, iterations, hash) =
        salted(stored).or_else(|| Some((Vec::new(), 1, hex::decode(stored).ok()?)))?;
    (hash.len() == algorithm.digest(b"").len()).then_some(Credential::Digest {
        algorithm,
        before,
        after: Vec::new(),
        iterations,
        hash,
    })
}

/// `salt$iterations$hash`.
fn salted(stored: &str) -> Option<(Vec<u8>, u32, Vec<u8>)> {
    let (salt, rest) = stored.split_once('$')?;
    let (iterations, hash) = rest.split_once('$')?;
    let iterations =
        iterations.parse().ok().filter(|count| (1..=MOST_ITERATIONS).contains(count))?;
    let hash = hex::decode(hash).ok().filter(|hash| hash.len() >= LEAST_HASH_BYTES)?;
    Some((hex::decode(salt).ok()?, iterations, hash))
}
