//! Any predicate as an attribute: the objects of the resource's triples, literals and IRIs alike.

use std::borrow::Cow;

use doorward_engine::AttributeKey;
use doorward_repository::vocabulary::CONTAINS;

use crate::attributes::{Found, convert, failure};
use crate::{Attributes, Question};

/// How many bytes of triples one step searches.
const BYTES_PER_STEP: usize = 16;
/// A value is held as text, as its data type, and in Normalization Form C.
const MEMORY_PER_BYTE: usize = 4;
const STEPS_PER_VALUE: usize = 12;

pub(crate) fn find<'a>(attributes: &Attributes<'a>, key: &AttributeKey) -> Found<'static> {
    let (Question { tree, location, .. }, meter) = (attributes.question, &attributes.meter);
    let mut texts = Vec::new();
    // Each child's IRI holds the whole path, so the values can be far larger than what is stored.
    let mut keep = |text: Cow<'a, str>| {
        let bytes = (text.len() + size_of::<Cow<'_, str>>()) * MEMORY_PER_BYTE;
        texts.push(text);
        meter.hold(bytes).and_then(|()| meter.spend(STEPS_PER_VALUE)).map_err(|it| failure(key, it))
    };
    if key.id == CONTAINS {
        for child in tree.children(location).map_err(|cause| failure(key, cause))? {
            keep(child.map_err(|cause| failure(key, cause))?.path().to_iri().into())?;
        }
    } else if let Some(resource) = location.resource() {
        let searched = meter.spend(resource.properties.bytes() / BYTES_PER_STEP);
        searched.map_err(|cause| failure(key, cause))?;
        resource.values(location.path(), &key.id).try_for_each(keep)?;
    }
    convert(key, texts)
}
