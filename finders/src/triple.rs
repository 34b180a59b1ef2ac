//! Any predicate as an attribute: the objects of the resource's triples, literals and IRIs alike.

use std::borrow::Cow;

use doorward_engine::AttributeKey;
use doorward_repository::vocabulary::CONTAINS;

use crate::Question;
use crate::attributes::{Found, convert, failure};

/// Reading up to so many bytes of triples is part of any decision. Beyond, each step pays for so many.
const FREE_BYTES: usize = 4 << 10;
const BYTES_PER_STEP: usize = 16;
/// A value is held as text, as its data type, and in Normalization Form C.
const MEMORY_PER_BYTE: u64 = 4;
/// How many values are found between two payments.
const STRIDE: usize = 256;

pub(crate) fn find<'a>(question: &Question<'a>, key: &AttributeKey) -> Found<'static> {
    let Question { tree, location, caller, .. } = *question;
    let afford = |read: usize, found: usize| {
        let paid = caller.afford(|allowance| {
            allowance.reserve(found as u64 * MEMORY_PER_BYTE)?;
            allowance.spend((read.saturating_sub(FREE_BYTES) / BYTES_PER_STEP) as u64)
        });
        paid.map_err(|cause| failure(key, cause))
    };
    let mut texts = Vec::new();
    let mut bytes = 0;
    // Each child's IRI holds the whole path, so the values can be far larger than what is stored.
    let mut keep = |text: Cow<'a, str>| {
        bytes += text.len() + size_of::<Cow<'_, str>>();
        texts.push(text);
        if texts.len() % STRIDE == 0 { afford(STRIDE * BYTES_PER_STEP * 16, bytes) } else { Ok(()) }
    };
    if key.id == CONTAINS {
        for child in tree.children(location).map_err(|cause| failure(key, cause))? {
            keep(child.map_err(|cause| failure(key, cause))?.path().to_iri().into())?;
        }
    } else if let Some(resource) = location.resource() {
        if resource.properties.bytes() > FREE_BYTES {
            afford(resource.properties.bytes(), 0)?;
        }
        resource.values(location.path(), &key.id).try_for_each(keep)?;
    }
    convert(key, texts)
}
