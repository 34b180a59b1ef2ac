//! Single values that depend on the request, and the statements about them.

use std::cmp::Ordering;

use doorward_engine::{DataType, Value};

use super::bag::{Bag, Test};
use super::language::Language;
use super::{Bit, Model};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Term(u32);

/// A position in [`Model::functions`].
pub(super) type FunctionId = usize;

/// Every term has a value in every request. Where its expression fails, the value is arbitrary.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum TermKind {
    /// Known by its type and its [`spelling`].
    Constant(DataType, String),
    Truth(Bit),
    /// Some member; the only one if there is only one.
    Member(Bag),
    /// Some member that passes the test.
    Witness(Bag, Test),
    /// The greatest member, or if false the least.
    Extreme(Bag, bool),
    Size(Bag),
    /// The sum of two integers, or if false their difference.
    Sum(Term, bool, Term),
    /// A function that is not understood.
    Apply(FunctionId, Vec<Term>),
    /// A text in Normalization Form C.
    Normalized(Term),
    /// A bag as the argument of such a function.
    Whole(Bag),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Atom {
    /// Some member of a bag that is not made from others passes the test.
    Exists(Bag, Test),
    /// For doubles these two put NaN anywhere in the order.
    Equal(Term, Term),
    Less(Term, Term),
    /// A double is NaN, or a time has a zone.
    Marked(Term),
    Matches(Term, Language),
    /// A boolean is true.
    Holds(Term),
    /// The function of a `Sum` or an `Apply` has no result.
    Fails(Term),
    /// A binary digit of an integer.
    Digit(Term, u8),
    /// Anything at all; false in the requests that the search can build.
    Unknown(usize),
    /// The search is confined to the integers of one of its ranges.
    Range(usize),
}

/// Whether no function tells equal values of the type apart, as some do two spellings of a time.
pub(super) fn equal_is_same(data_type: &DataType) -> bool {
    use DataType::{AnyUri, Base64Binary, Boolean, HexBinary, Integer, String};
    matches!(data_type, String | AnyUri | Integer | Boolean | HexBinary | Base64Binary)
}

/// Text that two values of one type share only if nothing tells them apart.
pub(crate) fn spelling(value: &Value) -> String {
    if equal_is_same(value.data_type()) { value.to_string() } else { format!("{value:?}") }
}

/// The type's own order, or some order if it has none. NaN has no place in it.
pub(super) fn order(one: &Value, other: &Value) -> Option<Ordering> {
    match (one, other) {
        (Value::Integer(one), Value::Integer(other)) => one.partial_cmp(other),
        (Value::Double(one), Value::Double(other)) => one.partial_cmp(other),
        (Value::String(one), Value::String(other)) => one.partial_cmp(other),
        (Value::Time(one), Value::Time(other)) => one.partial_cmp(other),
        (Value::Date(one), Value::Date(other)) => one.partial_cmp(other),
        (Value::DateTime(one), Value::DateTime(other)) => one.partial_cmp(other),
        _ if one == other => Some(Ordering::Equal),
        _ => spelling(one).partial_cmp(&spelling(other)),
    }
}

pub(super) fn is_marked(value: &Value) -> bool {
    match value {
        Value::Double(number) => number.is_nan(),
        Value::Time(time) => time.has_zone(),
        _ => false,
    }
}

impl Model {
    pub(super) fn term(&mut self, kind: TermKind, data_type: DataType) -> Term {
        Term(self.terms.insert_full(kind, data_type).0 as u32)
    }

    pub(super) fn kind(&self, term: Term) -> &TermKind {
        self.terms.get_index(term.0 as usize).map_or(&TermKind::Truth(Bit::FALSE), |(kind, _)| kind)
    }

    pub(super) fn type_of(&self, term: Term) -> &DataType {
        &self.terms[term.0 as usize]
    }

    /// The terms whose values give this one's; none if it is free or constant.
    pub(super) fn arguments(&self, term: Term) -> Vec<Term> {
        match self.kind(term) {
            TermKind::Sum(left, _, right) => vec![*left, *right],
            TermKind::Apply(_, arguments) => arguments.clone(),
            TermKind::Normalized(written) => vec![*written],
            _ => Vec::new(),
        }
    }

    /// Whether the search chooses its value.
    pub(super) fn is_free(&self, term: Term) -> bool {
        use TermKind::{Extreme, Member, Size, Witness};
        matches!(self.kind(term), Member(_) | Witness(..) | Extreme(..) | Size(_))
    }

    pub(super) fn constant(&mut self, value: impl Into<Value>) -> Term {
        let value = value.into();
        let data_type = value.data_type().clone();
        let term = self.term(TermKind::Constant(data_type.clone(), spelling(&value)), data_type);
        self.constants.entry(term).or_insert(value);
        term
    }

    pub(super) fn boolean(&mut self, bit: Bit) -> Term {
        match bit {
            Bit::FALSE | Bit::TRUE => self.constant(bit == Bit::TRUE),
            _ => self.term(TermKind::Truth(bit), DataType::Boolean),
        }
    }

    pub(super) fn holds(&mut self, term: Term) -> Bit {
        match (self.kind(term), self.constants.get(&term)) {
            (_, Some(value)) => Bit::from(*value == Value::Boolean(true)),
            (TermKind::Truth(bit), _) => *bit,
            _ => self.atom(Atom::Holds(term)),
        }
    }

    pub(super) fn unknown(&mut self, name: String) -> Bit {
        let (id, _) = self.unknowns.insert_full(name);
        self.atom(Atom::Unknown(id))
    }

    pub(super) fn marked(&mut self, term: Term) -> Bit {
        match (self.constants.get(&term), self.type_of(term)) {
            (Some(value), _) => is_marked(value).into(),
            (None, DataType::Double | DataType::Time) => self.atom(Atom::Marked(term)),
            _ => Bit::FALSE,
        }
    }

    fn neither_is_nan(&mut self, one: Term, other: Term) -> Bit {
        if *self.type_of(one) != DataType::Double {
            return Bit::TRUE;
        }
        let marks = [self.marked(one), self.marked(other)];
        !self.any(marks)
    }

    /// [`Atom::Equal`], or if `wanted` is not `Equal`, [`Atom::Less`].
    fn placed(&mut self, one: Term, wanted: Ordering, other: Term) -> Bit {
        let values = [one, other].map(|term| self.constants.get(&term));
        let is_nan = |value: &Option<&Value>| value.is_some_and(|value| value.ne(value));
        match values {
            _ if one == other || values.iter().any(is_nan) => wanted.is_eq().into(),
            [Some(one), Some(other)] => (order(one, other) == Some(wanted)).into(),
            _ if *self.type_of(one) == DataType::Boolean => {
                let (one, other) = (self.holds(one), self.holds(other));
                !self.differ(one, other)
            }
            _ if wanted.is_eq() => {
                let is_plain = self.has_one_spelling(one) || self.has_one_spelling(other);
                let [one, other] =
                    [one, other].map(|term| if is_plain { self.as_written(term) } else { term });
                self.atom(Atom::Equal(one.min(other), one.max(other)))
            }
            _ => self.atom(Atom::Less(one, other)),
        }
    }

    /// The standard's `type-equal`.
    pub(super) fn equal(&mut self, one: Term, other: Term) -> Bit {
        let both = [self.neither_is_nan(one, other), self.placed(one, Ordering::Equal, other)];
        self.all(both)
    }

    /// What follows from the two being one and the same value.
    pub(super) fn same(&mut self, one: Term, other: Term) -> Bit {
        let (mark, other_mark) = (self.marked(one), self.marked(other));
        let both = [!self.differ(mark, other_mark), self.placed(one, Ordering::Equal, other)];
        self.all(both)
    }

    pub(super) fn less(&mut self, one: Term, other: Term) -> Bit {
        let both = [self.neither_is_nan(one, other), self.placed(one, Ordering::Less, other)];
        self.all(both)
    }

    pub(super) fn at_most(&mut self, one: Term, other: Term) -> Bit {
        let both = [self.neither_is_nan(one, other), !self.placed(other, Ordering::Less, one)];
        self.all(both)
    }

    pub(super) fn at_least(&mut self, term: Term, count: usize) -> Bit {
        let count = self.constant(count as i128);
        self.at_most(count, term)
    }
}
