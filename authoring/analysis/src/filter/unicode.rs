//! XACML 3.0 compares text in Unicode Normalization Form C, and search engines compare code points.

use std::collections::BTreeSet;

use super::Filter;
use super::condition::{Constant, Node, Relation, Term};

/// Whether no other text has the same normal form. Three characters of ASCII are also the normal
/// forms of others: the Kelvin sign, the Greek question mark and the Greek varia.
fn has_one_spelling(text: &str) -> bool {
    text.is_ascii() && !text.contains(['K', ';', '`'])
}

/// A note for each attribute on which the filter is right only if the index has it in that form.
pub(super) fn notes(filter: &Filter) -> impl Iterator<Item = String> {
    let terms = filter.conditions.nodes(filter.root).into_iter().flat_map(|node| match node {
        Node::Test(Relation::Equal, _, Term::Constant(Constant(value)))
            if value.as_str().is_none_or(has_one_spelling) =>
        {
            Vec::new()
        }
        Node::Test(_, left, right) => vec![left, right],
        Node::Matches(term, _) => vec![term],
        _ => Vec::new(),
    });
    let columns = terms.flat_map(Term::columns).filter(|column| column.normalized);
    let columns: BTreeSet<_> = columns.collect();
    columns.into_iter().map(|column| {
        format!("the index must hold {column} in Unicode NFC, in which XACML 3.0 compares text")
    })
}
