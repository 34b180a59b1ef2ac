//! The caller's name, groups and effective roles.

use doorward_engine::{AttributeKey, Value, ids as xacml};
use smallvec::SmallVec;

use crate::attributes::{Found, convert, failure, lend, lend_one};
use crate::{Allowance, Attributes, Exceeded, ids};

pub(crate) fn find<'a>(attributes: &'a Attributes<'_>, key: &AttributeKey) -> Option<Found<'a>> {
    let caller = attributes.question.caller;
    let roles = || roles(attributes).map_err(|cause| failure(key, cause));
    Some(match key.id.as_str() {
        ids::SUBJECT_ROLE => roles().and_then(|roles| lend(key, roles)),
        ids::SUBJECT_GROUP => lend(key, &caller.groups),
        xacml::SUBJECT_ID => lend_one(key, &attributes.subject_id, || caller.subject_id()),
        xacml::ROLE => roles().and_then(|roles| {
            let names = roles.iter().filter_map(Value::as_str);
            convert(key, names.map(|name| [ids::ROLE_PREFIX, name].concat()))
        }),
        _ => return None,
    })
}

/// Each role once, so that the size of the bag means something.
fn roles<'a>(attributes: &'a Attributes<'_>) -> Result<&'a [Value], Exceeded> {
    if let Some(roles) = attributes.roles.get() {
        return Ok(roles);
    }
    let mut names = SmallVec::<[&str; 8]>::new();
    for name in attributes.question.roles() {
        // It is sorted, and held as a name and as a URI.
        attributes.meter.hold(2 * (size_of::<Value>() + name.len()))?;
        attributes.meter.spend(20)?;
        names.push(name);
    }
    attributes.question.caller.afford(Allowance::status)?;
    names.sort_unstable();
    names.dedup();
    Ok(attributes.roles.get_or_init(|| names.into_iter().map(Value::from).collect()))
}
