//! Tests on one value of a field, as the terms, ranges and patterns that pass them.

use doorward_engine::{DataType, Value};

use super::{Solr, TWO_VALUES, ranges, syntax};
use crate::filter::condition::{Condition, Constant, Node, Relation, Term};
use crate::filter::formula::{Formula, Reason};
use crate::filter::pattern::Dialect::Lucene;
use crate::filter::{Column, limits};

/// Past so many, terms are written as patterns, which count as one clause each.
const FEW_TERMS: usize = 100;
/// The length of such a pattern, well within the 10,000 states that Lucene allows.
const TERMS_PATTERN_BYTES: usize = 2000;
/// The longest text whose every part is listed.
const MAX_CHARACTERS: usize = 256;

/// Some of a field's values.
pub(super) enum Selection {
    /// One string.
    Term(String),
    /// What follows the field's name and the colon.
    Other(String),
}

/// The test that cannot be written, and why not.
pub(super) type Refusal = (Condition, Reason);

/// A test between the member and a constant, and whether the member comes first.
pub(super) fn against_constant(node: &Node) -> Option<(Relation, &Value, bool)> {
    match node {
        Node::Test(relation, Term::Member(..), Term::Constant(Constant(value))) => {
            Some((*relation, value, true))
        }
        Node::Test(relation, Term::Constant(Constant(value)), Term::Member(..)) => {
            Some((*relation, value, false))
        }
        _ => None,
    }
}

/// The texts that `whole` starts with, ends with or contains.
fn parts(relation: Relation, whole: &str) -> Result<Vec<&str>, Reason> {
    let cuts: Vec<_> = whole.char_indices().map(|(at, _)| at).chain([whole.len()]).collect();
    let most = if relation == Relation::Contains { MAX_CHARACTERS / 8 } else { MAX_CHARACTERS };
    if cuts.len() > most + 1 {
        return Err(format!("Solr would need every part of a text of more than {most} characters"));
    }
    let starts = if relation == Relation::StartsWith { &cuts[..1] } else { &cuts };
    let ends = if relation == Relation::EndsWith { &cuts[cuts.len() - 1..] } else { &cuts };
    let mut parts: Vec<_> = starts
        .iter()
        .flat_map(|start| ends.iter().filter_map(|end| whole.get(*start..*end)))
        .collect();
    parts.sort_unstable();
    parts.dedup();
    Ok(parts)
}

fn alternatives<T: AsRef<str>>(texts: &[T]) -> String {
    let each = texts.iter().map(|text| match text.as_ref() {
        "" => "()".into(),
        text => Lucene.literal(text),
    });
    each.collect::<Vec<_>>().join("|")
}

impl Solr<'_> {
    pub(super) fn terms(&mut self, field: &str, mut terms: Vec<String>) -> Vec<Formula> {
        terms.sort_unstable();
        terms.dedup();
        let is_many = terms.len() > FEW_TERMS;
        let (short, quoted): (Vec<_>, Vec<_>) = terms.into_iter().partition(|term| {
            is_many && term.len() < TERMS_PATTERN_BYTES && !term.contains(char::is_control)
        });
        let mut clauses = Vec::new();
        for chunk in quoted.chunks(FEW_TERMS) {
            let list =
                chunk.iter().map(|term| syntax::quoted(term)).collect::<Vec<_>>().join(" OR ");
            self.clauses += chunk.len() - 1;
            clauses.push(if chunk.len() > 1 { format!("({list})") } else { list });
        }
        let mut bytes = 0;
        for chunk in short.split_inclusive(|term| {
            bytes = if bytes > TERMS_PATTERN_BYTES { 0 } else { bytes } + term.len() + 1;
            bytes > TERMS_PATTERN_BYTES
        }) {
            clauses.push(format!("/{}/", alternatives(chunk)));
        }
        clauses.into_iter().map(|clause| self.clause(format!("{field}:{clause}"))).collect()
    }

    /// The values for which `body` holds.
    pub(super) fn selections(
        &mut self,
        column: &Column,
        field: &str,
        body: Condition,
    ) -> Result<Vec<Selection>, Refusal> {
        if body == Condition::TRUE {
            return Ok(vec![Selection::Other("*".into())]);
        }
        let mut tests = Vec::new();
        self.collect(body, &mut tests)?;
        let mut constants = Vec::new();
        for test in &tests {
            match against_constant(self.conditions.node(*test)) {
                Some((relation, value, _)) if relation.holds(None).is_some() => {
                    constants.push(value)
                }
                _ => break,
            }
        }
        let blamed = tests.first().copied().unwrap_or(body);
        if constants.len() == tests.len() {
            if !self.ledger.charge(tests.len() * tests.len() / 8) {
                return Ok(Vec::new());
            }
            let passing = ranges::passing(self.conditions, body, constants);
            return ranges::write(&column.data_type, self.mapping.indexed, &passing)
                .map_err(|it| (blamed, it));
        }
        if column.data_type == DataType::Time {
            return Err((blamed, ranges::no_field_type(&column.data_type)));
        }
        let pattern = self.pattern(field, body)?;
        if pattern.len() > limits::PATTERN_BYTES {
            return Err((
                blamed,
                format!("it needs a pattern past the limit of {} KiB", limits::PATTERN_BYTES >> 10),
            ));
        }
        Ok(vec![Selection::Other(format!("/{pattern}/"))])
    }

    /// Lists the tests in `body`, all of which must be on the member alone.
    fn collect(&mut self, body: Condition, tests: &mut Vec<Condition>) -> Result<(), Refusal> {
        match self.conditions.node(body) {
            _ if !self.ledger.charge(1) => return Err((body, "it is too large".into())),
            Node::All(parts) => {
                return parts.iter().try_for_each(|part| self.collect(*part, tests));
            }
            Node::Unknown(_, reason) => return Err((body, (*reason).into())),
            Node::Matches(..) | Node::Zoned(_) => {}
            node if against_constant(node).is_some() => {}
            _ => return Err((body, TWO_VALUES.into())),
        }
        tests.push(body);
        Ok(())
    }

    fn pattern(&mut self, field: &str, body: Condition) -> Result<String, Refusal> {
        let node = self.conditions.node(body);
        let refuse = |reason| (body, reason);
        let pattern = match (node, against_constant(node)) {
            (Node::All(parts), _) => {
                let mut each = Vec::new();
                for part in parts {
                    each.push(format!(
                        "({})",
                        self.pattern(field, part.negated_if(body.is_negated()))?
                    ));
                }
                return Ok(each.join(if body.is_negated() { "|" } else { "&" }));
            }
            (Node::Matches(_, pattern), _) => Lucene.write(pattern).map_err(refuse)?,
            (_, Some((relation, value, member_first))) if let Some(text) = value.as_str() => {
                match (relation, member_first) {
                    (Relation::Less | Relation::LessOrEqual, _) => {
                        return Err(refuse(
                            "Solr cannot test one value by both a range and a pattern".into(),
                        ));
                    }
                    (Relation::Equal, _) if ranges::is_text(value.data_type()) => {
                        alternatives(&[text])
                    }
                    (Relation::Equal, _) => {
                        return Err(refuse(ranges::no_field_type(value.data_type())));
                    }
                    (_, false) => alternatives(&parts(relation, text).map_err(refuse)?),
                    (Relation::StartsWith, _) => format!("{}.*", Lucene.literal(text)),
                    (Relation::EndsWith, _) => format!(".*{}", Lucene.literal(text)),
                    (Relation::Contains, _) => format!(".*{}.*", Lucene.literal(text)),
                }
            }
            _ => return Err(refuse(TWO_VALUES.into())),
        };
        if !self.ledger.charge(pattern.len()) {
            return Err(refuse("it is too large".into()));
        }
        if !body.is_negated() {
            return Ok(pattern);
        }
        if !self.complemented.iter().any(|known| known == field) {
            self.complemented.push(field.into());
        }
        Ok(format!("~({pattern})"))
    }
}
