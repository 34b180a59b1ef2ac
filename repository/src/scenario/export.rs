//! Writing a whole repository as a scenario file, without holding its content in memory.

use std::io::{self, Read, Write};

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use chrono::{DateTime, Datelike, SecondsFormat, Utc};
use serde::Serialize;
use sha2::{Digest, Sha256};
use toml::Value;
use toml_writer::{ToTomlKey, ToTomlValue, TomlKeyBuilder, TomlStringBuilder};

use super::text::{EXPORT_END, EXPORT_START};
use super::turtle;
use crate::{Content, Entry, Error, Resource, ResourcePath, Snapshot};

/// The bytes of content in one `parts` table.
const PART_BYTES: u64 = 3 << 16;

/// Writes all that `snapshot` stores: configuration, properties, content, roles, policies, dates and
/// tombstones. Projected files are not stored, so they are left out.
pub fn export(snapshot: &Snapshot, out: impl Write) -> Result<(), Error> {
    let mut out = io::BufWriter::new(out);
    let failed = |cause| Error::io("cannot write the export", cause);
    write_head(snapshot, &mut out).map_err(failed)?;
    for (path, entry) in snapshot.entries(&ResourcePath::root()) {
        write_entry(&path, &entry, &mut out)
            .map_err(|cause| Error::io(format!("cannot export {path}"), cause))?;
    }
    write!(out, "\n{EXPORT_END}").and_then(|()| out.flush()).map_err(failed)
}

fn write_head(snapshot: &Snapshot, out: &mut impl Write) -> io::Result<()> {
    out.write_all(EXPORT_START.as_bytes())?;
    if let Some(config) = snapshot.config() {
        write_table("config", &config.parse().map_err(io::Error::other)?, out)?;
    }
    Ok(())
}

/// Each value stays on one line, so that no text in it can pass for the start of a resource.
fn write_table(name: &str, table: &toml::Table, out: &mut impl Write) -> io::Result<()> {
    let key = |text: &str| match TomlKeyBuilder::new(text).as_unquoted() {
        Some(bare) => bare.to_toml_key(),
        None => quoted(text),
    };
    writeln!(out, "\n[{name}]")?;
    for (text, value) in table.iter().filter(|(_, value)| !value.is_table()) {
        writeln!(out, "{} = {}", key(text), one_line(value))?;
    }
    let mut tables = table.iter().filter_map(|(text, value)| Some((text, value.as_table()?)));
    tables.try_for_each(|(text, inner)| write_table(&format!("{name}.{}", key(text)), inner, out))
}

fn write_entry(path: &ResourcePath, entry: &Entry, out: &mut impl Write) -> io::Result<()> {
    writeln!(out, "\n[resources.{}]", quoted(path.as_str()))?;
    match entry {
        Entry::Tombstone(deleted) => writeln!(out, "deleted = {}", time(deleted)),
        Entry::Resource(resource) => write_resource(path, resource, out),
    }
}

fn write_resource(
    path: &ResourcePath,
    resource: &Resource,
    out: &mut impl Write,
) -> io::Result<()> {
    writeln!(out, "created = {}", time(&resource.created.at))?;
    writeln!(out, "modified = {}", time(&resource.modified.at))?;
    if !resource.roles.is_empty() {
        writeln!(out, "roles = {}", inline(&resource.roles)?)?;
    }
    for (key, acl) in [("acl", &resource.acl), ("repository_acl", &resource.repository_acl)] {
        if let Some(acl) = acl.as_deref() {
            writeln!(out, "{key} = {}", inline(&acl)?)?;
        }
    }
    write_text("created_by", resource.created.by.as_deref(), out)?;
    write_text("modified_by", resource.modified.by.as_deref(), out)?;
    write_text("policy", resource.policy.as_ref().map(ResourcePath::as_str), out)?;
    if !resource.properties.is_empty() {
        out.write_all(b"turtle = \"")?;
        for line in turtle::lines(&resource.properties, path) {
            let line = quoted(&line);
            out.write_all(&line.as_bytes()[1..line.len() - 1])?;
        }
        out.write_all(b"\"\n")?;
    }
    let Some(binary) = resource.binary.as_deref() else { return Ok(()) };
    let digest = binary.content.digests().map(|digests| hex::encode(digests.sha256));
    write_text("mime", Some(binary.mime_type.as_str()), out)?;
    write_text("filename", binary.file_name.as_deref(), out)?;
    write_text("sha256", digest.as_deref(), out)?;
    write_content(path, &binary.content, out)
}

fn write_text(key: &str, text: Option<&str>, out: &mut impl Write) -> io::Result<()> {
    text.map_or(Ok(()), |text| writeln!(out, "{key} = {}", quoted(text)))
}

/// Short text stays readable; anything else is Base64.
fn write_content(path: &ResourcePath, content: &Content, out: &mut impl Write) -> io::Result<()> {
    let (mut reader, mut digest, mut part) = (content.open()?, Sha256::new(), Vec::new());
    for _ in 0..content.size().div_ceil(PART_BYTES).max(1) {
        part.clear();
        reader.by_ref().take(PART_BYTES).read_to_end(&mut part)?;
        digest.update(&part);
        match std::str::from_utf8(&part) {
            Ok(text) if content.size() <= PART_BYTES => {
                writeln!(out, "content = {}", quoted(text))?
            }
            _ => {
                writeln!(out, "[[resources.{}.parts]]", quoted(path.as_str()))?;
                writeln!(out, "base64 = \"{}\"", BASE64_STANDARD.encode(&part))?;
            }
        }
    }
    if content.digests().is_some_and(|stored| stored.sha256 != <[u8; 32]>::from(digest.finalize()))
    {
        return Err(io::Error::new(io::ErrorKind::InvalidData, "its stored content is damaged"));
    }
    Ok(())
}

/// TOML's own times have years of four digits.
fn time(at: &DateTime<Utc>) -> String {
    let text = at.to_rfc3339_opts(SecondsFormat::Millis, true);
    if (0..=9999).contains(&at.year()) { text } else { quoted(text.trim_end_matches('Z')) }
}

/// A basic string, which never spans lines.
fn quoted(text: &str) -> String {
    TomlStringBuilder::new(text).as_basic().to_toml_value()
}

fn inline(value: &impl Serialize) -> io::Result<String> {
    Value::try_from(value).map(|value| one_line(&value)).map_err(io::Error::other)
}

/// `toml`'s own printing breaks strings that hold line breaks over several lines.
fn one_line(value: &Value) -> String {
    match value {
        Value::String(text) => quoted(text),
        Value::Array(items) => {
            format!("[{}]", items.iter().map(one_line).collect::<Vec<_>>().join(", "))
        }
        Value::Table(table) => {
            let pair =
                |(key, value): (&String, _)| format!("{} = {}", quoted(key), one_line(value));
            format!("{{ {} }}", table.iter().map(pair).collect::<Vec<_>>().join(", "))
        }
        other => other.to_string(),
    }
}
