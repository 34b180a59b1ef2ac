//! The order of `ORDER BY`.
//!
//! The evaluator's sort cannot be stopped, copies both values for each comparison, and may panic on a
//! mix of numbers and text, for which its order is not transitive. So it is given only ranks to sort,
//! and values are compared here, one at a time as their rows arrive.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

use doorward_repository::rdf::term_weight;
use oxrdf::{Literal, NamedNodeRef, Term};
use oxsdatatypes::{DateTime, Decimal, Double, TimezoneOffset};
use spareval::ExpressionTerm;

use super::meter::Meter;

/// Not an IRI, so no literal in a query or in the data has this type.
const TICKET: NamedNodeRef<'_> = NamedNodeRef::new_unchecked("rank ticket");
const KEY_BYTES: usize = 192;

/// SPARQL's order, and where that has none, this one.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Key {
    Blank(String),
    Iri(String),
    /// As a double, and then exactly.
    Number(i64, Option<Decimal>),
    /// A time without a zone counts as UTC.
    Instant(Decimal),
    Text(String, String, Option<String>),
}

impl Key {
    fn of(term: &Term) -> Self {
        let literal = match term {
            Term::BlankNode(node) => return Self::Blank(node.as_str().into()),
            Term::NamedNode(node) => return Self::Iri(node.as_str().into()),
            Term::Literal(literal) => literal,
        };
        let exact = |value: Decimal| Self::number(value.into(), Some(value));
        let rounded = |value: Double| Self::number(value, value.try_into().ok());
        let by_value = match term.clone().into() {
            ExpressionTerm::IntegerLiteral(value) => Some(exact(value.into())),
            ExpressionTerm::DecimalLiteral(value) => Some(exact(value)),
            ExpressionTerm::FloatLiteral(value) => Some(rounded(value.into())),
            ExpressionTerm::DoubleLiteral(value) => Some(rounded(value)),
            ExpressionTerm::DateTimeLiteral(value) => Self::instant(value),
            _ => None,
        };
        by_value.unwrap_or_else(|| {
            let (datatype, language) = (literal.datatype().as_str(), literal.language());
            Self::Text(literal.value().into(), datatype.into(), language.map(Into::into))
        })
    }

    fn number(rounded: Double, exact: Option<Decimal>) -> Self {
        // Doubles of one sign are ordered as their bits are.
        let value = f64::from(rounded);
        let magnitude = value.abs().to_bits().cast_signed();
        Self::Number(if value < 0.0 { -magnitude } else { magnitude }, exact)
    }

    fn instant(value: DateTime) -> Option<Self> {
        let epoch: DateTime = "1970-01-01T00:00:00Z".parse().ok()?;
        let since = value.adjust(Some(TimezoneOffset::UTC))?.checked_sub(epoch)?;
        Some(Self::Instant(since.as_seconds()))
    }
}

/// A sort takes in all its rows before it compares any, so by then each ticket has its rank.
#[derive(Default)]
pub(super) struct Ranks(Mutex<Table>);

#[derive(Default)]
struct Table {
    tickets: BTreeMap<Key, usize>,
    /// By ticket. It is out of date while it is shorter than `tickets`.
    ranks: Vec<i64>,
}

impl Ranks {
    /// A term that stands for the rank that `value` will have.
    pub(super) fn ticket(&self, value: &Term, meter: &Meter) -> Term {
        let tickets = &mut self.0.lock().unwrap_or_else(PoisonError::into_inner).tickets;
        let next = tickets.len();
        let ticket = tickets.entry(Key::of(value)).or_insert_with(|| {
            meter.take(KEY_BYTES + term_weight(value.as_ref()));
            next
        });
        Literal::new_typed_literal(ticket.to_string(), TICKET).into()
    }

    /// None unless `term` is a ticket.
    pub(super) fn rank_of(&self, term: &Term) -> Option<i64> {
        let ticket: usize = match term {
            Term::Literal(literal) if literal.datatype() == TICKET => {
                literal.value().parse().ok()?
            }
            _ => return None,
        };
        let Table { tickets, ranks } = &mut *self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if ranks.len() < tickets.len() {
            ranks.resize(tickets.len(), 0);
            (0..).zip(tickets.values()).for_each(|(rank, &ticket)| ranks[ticket] = rank);
        }
        ranks.get(ticket).copied()
    }
}
