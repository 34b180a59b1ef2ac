//! An entry as the bytes that a store keeps: postcard, then a CRC-32 of the path, the content's key and those bytes,
//! since a flipped bit in a role assignment must not pass for a decision.

// The types here are the stored format. Never change or reorder them; add variants at the end.

use std::io;
use std::sync::Arc;

use chrono::DateTime;
use serde::{Deserialize, Serialize};

use super::Blob;
use crate::{
    AclEntry, Assignment, Binary, Content, Digests, Entry, Error, Inherit, Properties, Resource,
    ResourcePath, Restriction, Roles, Stamp,
};

#[derive(Serialize, Deserialize)]
enum Record<'a> {
    Tombstone(i64),
    Resource(#[serde(borrow)] Box<ResourceRecord<'a>>),
    /// The root, with the repository's ACL.
    Root(#[serde(borrow)] Box<ResourceRecord<'a>>, Vec<AclRecord>),
}

/// Milliseconds since 1970, and the user.
type StampRecord<'a> = (i64, Option<&'a str>);

#[derive(Serialize, Deserialize)]
struct ResourceRecord<'a> {
    revision: u64,
    #[serde(borrow)]
    created: StampRecord<'a>,
    modified: StampRecord<'a>,
    properties: &'a str,
    policy: Option<&'a str>,
    roles: Vec<(&'a str, &'a str, Inherit)>,
    acl: Option<Vec<AclRecord>>,
    binary: Option<BinaryRecord<'a>>,
}

#[derive(Serialize, Deserialize)]
struct AclRecord {
    principal: String,
    allow: bool,
    privileges: Vec<String>,
    restrictions: Vec<(String, RestrictionRecord)>,
}

#[derive(Serialize, Deserialize)]
struct RestrictionRecord(#[serde(with = "Tagged")] Restriction);

#[derive(Serialize, Deserialize)]
#[serde(remote = "Restriction")]
enum Tagged {
    One(String),
    Many(Vec<String>),
}

#[derive(Serialize, Deserialize)]
struct BinaryRecord<'a> {
    size: u64,
    digests: Option<([u8; 20], [u8; 32])>,
    mime_type: &'a str,
    file_name: Option<&'a str>,
}

/// The record of `entry`. `key` is the store's own name for the content of a binary.
pub fn encode(path: &ResourcePath, key: Option<&str>, entry: &Entry) -> Result<Vec<u8>, Error> {
    let record = match entry {
        Entry::Tombstone(deleted) => Record::Tombstone(deleted.timestamp_millis()),
        Entry::Resource(resource) => {
            let own = Box::new(ResourceRecord::of(resource));
            match resource.repository_acl.as_deref() {
                Some(acl) => Record::Root(own, acl_records(acl)),
                None => Record::Resource(own),
            }
        }
    };
    let mut bytes = postcard::to_stdvec(&record)
        .map_err(|cause| Error::io(format!("cannot encode {path}"), io::Error::other(cause)))?;
    bytes.extend(checksum(path.as_str(), key, &bytes));
    Ok(bytes)
}

/// None if the record is damaged. `blob` gives the content of the given key and size.
pub fn decode(
    path: &str,
    key: Option<&str>,
    bytes: &[u8],
    blob: impl FnOnce(&str, u64) -> Arc<dyn Blob>,
) -> Option<(ResourcePath, Entry)> {
    let (bytes, sum) = bytes.split_last_chunk()?;
    if checksum(path, key, bytes) != *sum {
        return None;
    }
    let entry = match postcard::from_bytes(bytes).ok()? {
        Record::Tombstone(deleted) => {
            DateTime::from_timestamp_millis(deleted).map(Entry::Tombstone)
        }
        Record::Resource(record) => {
            record.into_resource(|size| Some(blob(key?, size))).map(Entry::Resource)
        }
        Record::Root(record, acl) => {
            let repository_acl = Some(acl_entries(acl));
            Some(Entry::Resource(Resource { repository_acl, ..record.into_resource(|_| None)? }))
        }
    };
    Some((ResourcePath::trusted(path), entry?))
}

fn checksum(path: &str, key: Option<&str>, bytes: &[u8]) -> [u8; 4] {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(path.as_bytes());
    hasher.update(key.unwrap_or_default().as_bytes());
    hasher.update(bytes);
    hasher.finalize().to_le_bytes()
}

fn acl_records(acl: &[AclEntry]) -> Vec<AclRecord> {
    let record = |AclEntry { principal, allow, privileges, restrictions }| {
        let restrictions =
            restrictions.into_iter().map(|(name, value)| (name, RestrictionRecord(value)));
        AclRecord { principal, allow, privileges, restrictions: restrictions.collect() }
    };
    acl.iter().cloned().map(record).collect()
}

fn acl_entries(records: Vec<AclRecord>) -> Arc<[AclEntry]> {
    let entry = |AclRecord { principal, allow, privileges, restrictions }| {
        let restrictions = restrictions.into_iter().map(|(name, value)| (name, value.0)).collect();
        AclEntry { principal, allow, privileges, restrictions }
    };
    records.into_iter().map(entry).collect()
}

impl<'a> ResourceRecord<'a> {
    fn of(resource: &'a Resource) -> Self {
        let stamp = |stamp: &'a Stamp| (stamp.at.timestamp_millis(), stamp.by.as_deref());
        let assignments = resource.roles.as_slice().iter();
        Self {
            revision: resource.revision,
            created: stamp(&resource.created),
            modified: stamp(&resource.modified),
            properties: resource.properties.packed(),
            policy: resource.policy.as_ref().map(ResourcePath::as_str),
            roles: assignments.map(|a| (a.principal(), a.role(), a.inherit())).collect(),
            acl: resource.acl.as_deref().map(acl_records),
            binary: resource.binary.as_deref().map(|binary| BinaryRecord {
                size: binary.content.size,
                digests: binary.content.digests.map(|digests| (digests.sha1, digests.sha256)),
                mime_type: binary.mime_type.as_str(),
                file_name: binary.file_name.as_deref(),
            }),
        }
    }

    fn into_resource(self, blob: impl FnOnce(u64) -> Option<Arc<dyn Blob>>) -> Option<Resource> {
        let stamp = |(at, by): StampRecord<'_>| {
            Some(Stamp { at: DateTime::from_timestamp_millis(at)?, by: by.map(Arc::from) })
        };
        let assign = |(principal, role, inherit)| Assignment::new(principal, role, inherit).ok();
        let binary = match self.binary {
            None => None,
            Some(BinaryRecord { size, digests, mime_type, file_name }) => {
                let digests = digests.map(|(sha1, sha256)| Digests { sha1, sha256 });
                Some(Arc::new(Binary {
                    content: Content { blob: blob(size)?, size, digests },
                    mime_type: mime_type.parse().ok()?,
                    file_name: file_name.map(str::to_owned),
                }))
            }
        };
        Some(Resource {
            roles: Roles::unlimited(self.roles.into_iter().map(assign).collect::<Option<_>>()?),
            policy: self.policy.map(ResourcePath::trusted),
            acl: self.acl.map(acl_entries),
            repository_acl: None,
            binary,
            properties: Properties::from_packed(self.properties),
            created: stamp(self.created)?,
            modified: stamp(self.modified)?,
            revision: self.revision,
            is_from_export: false,
        })
    }
}
