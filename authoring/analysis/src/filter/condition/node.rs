//! The parts of a condition.

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};

use doorward_engine::{DataType, Text, Value};

use super::Condition;
use crate::filter::Column;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    /// All of them hold. With none it is true; "or" is the negation of one of these.
    All(Vec<Condition>),
    /// The condition holds for some value of the column, which it knows as the member of this level.
    Some(Column, Level, Condition),
    /// The column has at least so many values, and that is 2 or more.
    AtLeast(Column, u64),
    /// The first term stands in the relation to the second.
    Test(Relation, Term, Term),
    /// The term's text has a match for the pattern, which is in the `regex` crate's dialect.
    Matches(Term, Text),
    /// The term is a time with a zone.
    Zoned(Term),
    /// Something that no language expresses. Each has a number of its own, so that two are never
    /// taken for the same, and may depend on the member of any enclosing quantifier.
    Unknown(usize, &'static str),
}

/// How many quantifiers enclosed a quantifier when it was made. The innermost of a level binds.
pub(crate) type Level = u32;

/// Each is false for NaN, so none is the negation of another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Relation {
    Equal,
    Less,
    LessOrEqual,
    StartsWith,
    EndsWith,
    Contains,
}

impl Relation {
    /// Whether it holds for terms in this order; `None` if order does not settle it.
    pub(crate) fn holds(self, ordering: Option<Ordering>) -> Option<bool> {
        let test = match self {
            Self::Equal => Ordering::is_eq,
            Self::Less => Ordering::is_lt,
            Self::LessOrEqual => Ordering::is_le,
            _ => return None,
        };
        Some(ordering.is_some_and(test))
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Term {
    Constant(Constant),
    Member(Column, Level),
    /// How many values the column has.
    Size(Column),
    /// Two or more members or sizes, each times a factor.
    Sum(Vec<(i128, Term)>),
}

impl Term {
    pub(crate) fn data_type(&self) -> &DataType {
        match self {
            Self::Constant(constant) => constant.0.data_type(),
            Self::Member(column, _) => column.data_type(),
            Self::Size(_) | Self::Sum(_) => &DataType::Integer,
        }
    }

    pub(super) fn levels(&self) -> u64 {
        match self {
            Self::Member(_, level) => 1 << level,
            Self::Sum(terms) => terms.iter().fold(0, |levels, (_, term)| levels | term.levels()),
            _ => 0,
        }
    }

    pub(crate) fn columns(&self) -> Vec<&Column> {
        match self {
            Self::Constant(_) => Vec::new(),
            Self::Member(column, _) | Self::Size(column) => vec![column],
            Self::Sum(terms) => terms.iter().flat_map(|(_, term)| term.columns()).collect(),
        }
    }
}

/// A value that equals itself: a test against NaN is folded before it gets here.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Constant(pub Value);

impl Eq for Constant {}

impl Hash for Constant {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.hash(state);
    }
}
