//! Hydra's and Stanford's `rightsMetadata`: who may discover, read and edit, and the embargo and lease.
//!
//! The attributes say only what the document says. That edit implies read, and what the groups
//! `public` and `registered` mean, is for the policy.

mod dates;
mod elements;
mod meaning;

use std::error::Error;

use doorward_engine::{AttributeKey, DataType, FinderError};
use doorward_repository::vocabulary::RIGHTS_METADATA;
use doorward_repository::{Resource, ResourcePath};

pub(crate) use self::meaning::Rights;
use crate::attributes::{Found, convert, failure};
use crate::{Attributes, Meter, Question, ids};

const MAX_BYTES: u64 = 4 << 20;
/// The document is held as bytes, as text, and as names.
const MEMORY_PER_BYTE: usize = 4;

/// Why a document cannot be used.
type Fault = Box<dyn Error>;

pub(crate) fn find(attributes: &Attributes<'_>, key: &AttributeKey) -> Option<Found<'static>> {
    let name = key.id.strip_prefix(ids::RIGHTS_PREFIX)?;
    let values: fn(&Rights) -> &[String] = match name {
        "discover-person" => |rights| &rights.discover.persons,
        "discover-group" => |rights| &rights.discover.groups,
        "read-person" => |rights| &rights.read.persons,
        "read-group" => |rights| &rights.read.groups,
        "edit-person" => |rights| &rights.edit.persons,
        "edit-group" => |rights| &rights.edit.groups,
        "embargo-release-date" => |rights| rights.embargo.as_slice(),
        "lease-expiration-date" => |rights| rights.lease.as_slice(),
        // An empty bag for a misspelt embargo would lift it.
        _ => return Some(Err(failure(key, "rightsMetadata has no such attribute"))),
    };
    let rights = attributes.rights.get_or_init(|| load(&attributes.question, &attributes.meter));
    Some(rights.as_ref().map_err(Clone::clone).and_then(|rights| {
        let day = match (name, &key.data_type) {
            ("embargo-release-date", DataType::Date) => dates::release,
            ("lease-expiration-date", DataType::Date) => dates::expiration,
            _ => return convert(key, values(rights)),
        };
        let days = values(rights).iter().map(|text| day(text).map_err(|cause| failure(key, cause)));
        days.map(|day| Ok(day?.into())).collect()
    }))
}

fn load(question: &Question<'_>, meter: &Meter<'_>) -> Result<Rights, FinderError> {
    let path = question.location.path();
    let read = || -> Result<Rights, Fault> {
        meter.climb(path)?;
        let Some(object) = object(question)? else { return Ok(Rights::default()) };
        let stored = question.tree.resource(&object.child(RIGHTS_METADATA)?)?;
        let Some(binary) = stored.and_then(|resource| resource.binary) else {
            return Ok(Rights::default());
        };
        // One that is too large fails without being read. Each `<file>` is joined to the path.
        let size = Some(binary.content.size()).filter(|&size| size <= MAX_BYTES);
        let size = usize::try_from(size.unwrap_or_default())?;
        meter.hold(size * MEMORY_PER_BYTE)?;
        meter.spend(size / 4 * (1 + path.as_str().len() / 128))?;
        let bytes = binary.content.read(MAX_BYTES)?;
        Rights::read(&doorward_engine::decode(&bytes)?, &object, path)
    };
    read().map_err(|cause| {
        FinderError::new(format!("cannot read the rightsMetadata for {path}: {cause}"))
    })
}

/// The container whose rights apply: the resource itself, a binary's parent, or for a path that holds
/// nothing yet, the nearest container above it.
fn object(question: &Question<'_>) -> Result<Option<ResourcePath>, doorward_repository::Error> {
    let is_container =
        |resource: Option<&Resource>| resource.is_some_and(|resource| !resource.is_binary());
    let path = question.location.path();
    if is_container(question.location.resource()) {
        return Ok(Some(path.clone()));
    }
    for ancestor in std::iter::successors(path.parent(), ResourcePath::parent) {
        if is_container(question.tree.resource(&ancestor)?.as_ref()) {
            return Ok(Some(ancestor));
        }
    }
    Ok(None)
}
