//! What Fedora tells policies about a resource: its path, place and MIME type.

use std::sync::Arc;

use doorward_engine::{AttributeKey, Text, ids as xacml};

use crate::attributes::{Found, convert, failure, lend_one};
use crate::{Action, Attributes, Question, ids};

/// The scope is left out: a request that has one asks for several decisions.
pub(crate) const IN_REQUESTS: &[&str] = &[
    xacml::RESOURCE_ID,
    xacml::RESOURCE_PARENT,
    xacml::RESOURCE_ANCESTOR,
    xacml::RESOURCE_ANCESTOR_OR_SELF,
    ids::RESOURCE_URI,
    ids::RESOURCE_WORKSPACE,
    ids::RESOURCE_PART,
    ids::MIME_TYPE,
];

pub(crate) fn find<'a>(attributes: &'a Attributes<'_>, key: &AttributeKey) -> Option<Found<'a>> {
    let Question { action, part, .. } = attributes.question;
    Some(match key.id.as_str() {
        ids::RESOURCE_PART => lend_one(key, &attributes.part, || Text::from_static(part.as_str())),
        ids::RESOURCE_WORKSPACE => convert(key, ["default"]),
        xacml::SCOPE | xacml::SCOPE_1_0 => {
            convert(key, [if action == Action::Remove { "Descendants" } else { "Immediate" }])
        }
        _ => {
            attributes.note_resource_read();
            return find_varying(attributes, key);
        }
    })
}

fn find_varying<'a>(attributes: &'a Attributes<'_>, key: &AttributeKey) -> Option<Found<'a>> {
    let location = attributes.question.location;
    let path = location.path();
    let lineage = |skipped| {
        let levels = || [path.as_str()].into_iter().chain(path.ancestors()).skip(skipped);
        let bytes = levels().map(str::len).sum();
        attributes.meter.hold(bytes).map_err(|cause| failure(key, cause))?;
        convert(key, levels())
    };
    Some(match key.id.as_str() {
        xacml::RESOURCE_ID => {
            lend_one(key, &attributes.resource_id, || Arc::<str>::from(path.clone()).into())
        }
        xacml::RESOURCE_PARENT => convert(key, path.ancestors().next()),
        xacml::RESOURCE_ANCESTOR => lineage(1),
        xacml::RESOURCE_ANCESTOR_OR_SELF => lineage(0),
        ids::RESOURCE_URI => convert(key, [path.to_iri()]),
        ids::MIME_TYPE => {
            let binary = location.resource().and_then(|resource| resource.binary.as_deref());
            convert(key, binary.map(|binary| binary.mime_type.essence()))
        }
        _ => return None,
    })
}
