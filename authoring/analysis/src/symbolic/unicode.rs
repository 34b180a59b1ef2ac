//! XACML 3.0 sees text in Normalization Form C, and earlier versions see it as it is written.
//!
//! Among 3.0 policies alone, an attribute's bag is simply the normalized one. Beside earlier ones
//! it is the written one, and 3.0 reads it through a function of which little is known.

use doorward_engine::{DataType, Pdp, Value, XacmlVersion};
use unicode_normalization::UnicodeNormalization;

use super::Model;
use super::bag::{Bag, BagKind, Call, Callee};
use super::term::{Term, TermKind};

/// The ASCII characters that another one normalizes to, each with that one.
const TWINS: [(char, &str); 3] = [('K', "\u{212A}"), (';', "\u{37E}"), ('`', "\u{1FEF}")];

pub(super) fn is_normalized_in(version: XacmlVersion, data_type: &DataType) -> bool {
    version >= XacmlVersion::V3 && matches!(data_type, DataType::String | DataType::AnyUri)
}

/// Another text with the same normal form, or the text itself if none is known.
pub(super) fn respelt(text: &str) -> String {
    TWINS
        .iter()
        .fold(text.nfd().collect(), |text: String, (plain, twin)| text.replace(*plain, twin))
}

impl Model {
    /// A model for the policies of these PDPs and no others.
    pub(crate) fn of(pdps: &[&Pdp]) -> Self {
        let mut documents = pdps.iter().flat_map(|pdp| pdp.documents());
        let is_all_v3 = documents.all(|document| document.version() >= XacmlVersion::V3);
        Self { is_all_v3, ..Self::default() }
    }

    /// An attribute's bag as a policy of `version` sees it.
    pub(super) fn seen_by(&mut self, version: XacmlVersion, bag: Bag) -> Bag {
        let data_type = self.bag_type(bag);
        if self.is_all_v3 || self.key_of(bag).is_none() || !is_normalized_in(version, &data_type) {
            return bag;
        }
        let call = Call { callee: Callee::Normalize, operands: Vec::new(), hole: 0 };
        self.bag(BagKind::Map(call, bag), data_type)
    }

    pub(super) fn normalized(&mut self, term: Term) -> Term {
        match self.constants.get(&term) {
            Some(value) => self.constant(value.clone().normalized()),
            None => self.term(TermKind::Normalized(term), self.type_of(term).clone()),
        }
    }

    /// The term before it is normalized, if it is.
    pub(super) fn as_written(&self, term: Term) -> Term {
        if let TermKind::Normalized(written) = self.kind(term) { *written } else { term }
    }

    /// Whether it is a constant that only it itself normalizes to.
    pub(super) fn has_one_spelling(&self, term: Term) -> bool {
        let text = self.constants.get(&term).and_then(Value::as_str);
        text.is_some_and(|text| text.is_ascii() && !text.contains(TWINS.map(|(plain, _)| plain)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_other_character_normalizes_to_ascii() {
        let others = ('\u{80}'..'\u{30000}').filter(|c| c.nfd().all(|part| part.is_ascii()));
        let mut twins = TWINS.map(|(_, twin)| twin);
        twins.sort_unstable();
        assert_eq!(others.collect::<String>(), twins.concat());
    }
}
