//! Attributes that are nearly others. A designator with a slip in it finds nothing, and says so to
//! nobody.

use std::cmp::Reverse;
use std::sync::Arc;

use doorward_engine::{Category, DataType, Document, Span, ids};
use foldhash::HashMap;
use indexmap::IndexMap;

use super::{Lint, Report, place, quoted};

use crate::walk;

const STANDARD: &[&str] = &[
    ids::SUBJECT_ID,
    ids::ROLE,
    ids::RESOURCE_ID,
    ids::RESOURCE_PARENT,
    ids::RESOURCE_ANCESTOR,
    ids::RESOURCE_ANCESTOR_OR_SELF,
    ids::SCOPE_1_0,
    ids::SCOPE,
    ids::ACTION_ID,
    ids::CURRENT_TIME,
    ids::CURRENT_DATE,
    ids::CURRENT_DATE_TIME,
];

/// Longer ids are not compared.
const LONGEST: usize = 200;
/// One letter's difference between shorter words is more likely meant, as in `zone-a` and `zone-b`.
const WORD: usize = 4;
/// So many ids are kept for each spelling that they are looked up by.
const RIVALS: usize = 8;

/// How often something is used, and where: first in a file that is reported on, if in any.
#[derive(Clone, Copy)]
struct Uses<'a> {
    count: usize,
    document: &'a Document,
    span: Span,
}

type Census<'a, K> = IndexMap<K, Uses<'a>>;
/// An id that may be the one meant, with its uses unless it is a known one.
type Rival<'a> = (&'a str, Option<(&'a Category, &'a Uses<'a>)>);

pub(super) fn check(documents: &[Arc<Document>], vocabulary: &[&str], report: &mut Report) {
    let (mut ids, mut types): (Census<'_, _>, Census<'_, _>) = Default::default();
    let mut documents: Vec<_> = documents.iter().collect();
    documents.sort_by_key(|document| !report.covers(document));
    for document in documents {
        for policy in walk::policies(document.root()) {
            let in_targets = walk::own_matches(policy).map(|each| &each.attribute);
            for expression in in_targets.chain(walk::expressions(policy)) {
                let Some(key) = walk::key(expression) else { continue };
                let first = Uses { count: 0, document, span: expression.span() };
                ids.entry((&key.category, &*key.id)).or_insert(first).count += 1;
                types.entry((&key.category, &*key.id, &key.data_type)).or_insert(first).count += 1;
            }
        }
    }
    // The commonest spelling is taken to be the right one.
    ids.sort_by_key(|_, uses| Reverse(uses.count));
    types.sort_by_key(|_, uses| Reverse(uses.count));
    similar_ids(&ids, &[STANDARD, vocabulary].concat(), report);
    mixed_types(&types, report);
}

fn mixed_types(types: &Census<'_, (&Category, &str, &DataType)>, report: &mut Report) {
    let mut usual = HashMap::default();
    for (&(category, id, data_type), uses) in types {
        let (usual, others) = *usual.entry((category, id)).or_insert((data_type, uses));
        if usual != data_type {
            report.warn(Lint::MixedDataTypes, uses.document, uses.span, || {
                let (id, at) = (quoted(id), place(others.document, others.span));
                let [here, there] = [data_type, usual].map(|each| quoted(each.name()));
                let help = "a designator sees only the values of its own data type";
                (format!("{id} is read as {here} here, but as {there} at {at}"), help.into())
            });
        }
    }
}

/// Without case, separators and digits.
fn skeleton(id: &str) -> String {
    id.chars().filter(|c| c.is_alphabetic()).flat_map(char::to_lowercase).collect()
}

/// The skeleton, whole and less each letter. Ids that are one slip apart have one in common.
fn spellings(id: &str) -> Vec<String> {
    let whole = skeleton(id);
    let less =
        whole.char_indices().map(|(at, c)| [&whole[..at], &whole[at + c.len_utf8()..]].concat());
    less.chain([whole.clone()]).collect()
}

fn is_slip(id: &str, other: &str, other_is_known: bool) -> bool {
    let digits = |id: &str| id.replace(|c: char| !c.is_ascii_digit(), "");
    if skeleton(id) == skeleton(other) {
        // Numbered attributes are common, but a known id's number is its standard's version.
        return other_is_known || digits(id) == digits(other);
    }
    let words = |id| str::split(id, |c: char| !c.is_alphabetic());
    let differing = words(id).zip(words(other)).find(|(one, other)| one != other);
    strsim::osa_distance(id, other) == 1
        && differing.is_some_and(|(one, other)| one.len().max(other.len()) >= WORD)
}

fn similar_ids(ids: &Census<'_, (&Category, &str)>, known: &[&str], report: &mut Report) {
    let mut index: HashMap<String, Vec<Rival<'_>>> = HashMap::default();
    for id in known {
        spellings(id).into_iter().for_each(|each| index.entry(each).or_default().push((id, None)));
    }
    for (&(category, id), uses) in
        ids.iter().filter(|((_, id), _)| id.len() <= LONGEST && !known.contains(id))
    {
        let spellings = spellings(id);
        let mut rivals = spellings.iter().rev().filter_map(|each| index.get(each)).flatten();
        let meant = rivals.find(|(other, used)| {
            used.is_none_or(|(theirs, _)| theirs == category) && is_slip(id, other, used.is_none())
        });
        if let Some((meant, used)) = meant {
            report.warn(Lint::SimilarAttributeId, uses.document, uses.span, || {
                let whence = used.map_or("a known id".to_owned(), |(_, others)| {
                    format!("which is used at {}", place(others.document, others.span))
                });
                let message = format!(
                    "the attribute id {} is nearly {}, {whence}",
                    quoted(id),
                    quoted(meant)
                );
                (
                    message,
                    "a misspelt attribute is simply absent, so a rule on it never applies".into(),
                )
            });
            continue;
        }
        for spelling in spellings {
            let rivals = index.entry(spelling).or_default();
            rivals.extend((rivals.len() < RIVALS).then_some((id, Some((category, uses)))));
        }
    }
}
