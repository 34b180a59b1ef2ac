//! Functions of single values, of which some are the resource's.

use std::rc::Rc;
use std::sync::Arc;

use doorward_engine::function::{Function, Operand, Operation, Type, translate_pattern};
use doorward_engine::{DataType, Text, Value};

use super::Reducer;
use super::combine::Truth;
use super::expression::{Form, reads_request};
use super::sum::Sum;
use crate::filter::condition::{Constant, Node, Relation, Term};
use crate::filter::error::Origin;
use crate::filter::{Condition, pattern};

const STRING_REGEXP_MATCH: &str = "urn:oasis:names:tc:xacml:1.0:function:string-regexp-match";
const LOWER_CASE: &str = "urn:oasis:names:tc:xacml:1.0:function:string-normalize-to-lower-case";
const EQUAL_IGNORE_CASE: &str = "urn:oasis:names:tc:xacml:3.0:function:string-equal-ignore-case";

const NO_TRANSLATION: &str = "a filter cannot apply this function to an attribute of the resource";

/// What compiling a pattern is charged.
const PATTERN_STEPS: usize = 2000;

/// What to do with a value once it is at hand.
pub(super) type Then<'f, R, T> = &'f mut dyn FnMut(&mut R, T) -> Condition;

/// One value.
#[derive(Clone)]
pub(super) enum Scalar {
    Known(Value),
    Term(Term),
    /// The term's text in lower case.
    Lowered(Term, Option<Arc<Origin>>),
    Size(Rc<Form>),
    Sum(Sum, Option<Arc<Origin>>),
    Opaque(&'static str, Option<Arc<Origin>>),
}

impl Scalar {
    fn term(&self) -> Option<Term> {
        match self {
            Self::Known(value) => Some(Term::Constant(Constant(value.clone()))),
            Self::Term(term) => Some(term.clone()),
            _ => None,
        }
    }

    pub(crate) fn is_double(&self) -> bool {
        self.term().is_some_and(|term| *term.data_type() == DataType::Double)
    }

    /// Why nothing can be said about it, if the reason lies in how it was computed.
    fn obstacle(&self) -> Option<(&'static str, Option<Arc<Origin>>)> {
        match self {
            Self::Opaque(reason, origin) => Some((reason, origin.clone())),
            Self::Lowered(_, origin) | Self::Sum(_, origin) => {
                Some((NO_TRANSLATION, origin.clone()))
            }
            _ => None,
        }
    }
}

pub(super) fn is_predicate(function: &Function) -> bool {
    function.signature().is_some_and(|it| it.result == Type::Value(DataType::Boolean))
}

fn operands(arguments: &[Scalar]) -> Option<Vec<Operand<'_>>> {
    let known = arguments.iter().map(|argument| match argument {
        Scalar::Known(value) => Some(Operand::from(value)),
        _ => None,
    });
    known.collect()
}

impl Reducer<'_> {
    /// The result of a function of known arguments; `None` if it is Indeterminate.
    pub(super) fn call(
        &mut self,
        function: &Function,
        operands: &[Operand<'_>],
    ) -> Option<Vec<Value>> {
        let values = operands.iter().flat_map(Operand::values);
        let mut steps = values.map(|value| 1 + value.as_str().map_or(0, str::len) / 16).sum();
        if function.operation() == Operation::RegexpMatch {
            let mut texts = operands.iter().flat_map(Operand::values).filter_map(Value::as_str);
            let (pattern, text) =
                (texts.next().unwrap_or_default(), texts.next().unwrap_or_default());
            steps += PATTERN_STEPS;
            (self.conditions.charge(0) && self.conditions.charge_pattern(pattern, text.len()))
                .then_some(())?;
        }
        let result = self.conditions.charge(steps).then(|| function.call(operands).ok())??;
        Some(result.values().iter().map(|value| self.seen(value.clone())).collect())
    }

    pub(super) fn unknown_at(
        &mut self,
        reason: &'static str,
        origin: Option<Arc<Origin>>,
    ) -> Condition {
        let outer = std::mem::replace(&mut self.conditions.origin, origin);
        let unknown = self.conditions.unknown(reason);
        self.conditions.origin = outer;
        unknown
    }

    /// Blames the innermost function that could not be followed.
    fn unknown(&mut self, arguments: &[&Scalar]) -> Condition {
        match arguments.iter().find_map(|argument| argument.obstacle()) {
            Some((reason, origin)) => self.unknown_at(reason, origin),
            None => self.conditions.unknown(NO_TRANSLATION),
        }
    }

    /// Replaces the first size among `arguments` with each value that it can have.
    fn with_size(
        &mut self,
        arguments: &[Scalar],
        then: &mut dyn FnMut(&mut Self, &[Scalar]) -> Condition,
    ) -> Option<Condition> {
        let (at, bag) = arguments.iter().enumerate().find_map(|(at, argument)| match argument {
            Scalar::Size(bag) => Some((at, bag)),
            _ => None,
        })?;
        if self.nesting >= crate::filter::limits::DEPTH {
            return Some(self.conditions.too_deep());
        }
        self.nesting += 1;
        let mut arguments = arguments.to_vec();
        let condition = self.each_size(bag, &mut |this, size| {
            arguments[at] = size;
            then(this, &arguments)
        });
        self.nesting -= 1;
        Some(condition)
    }

    /// The function has a result, and that passes `test`.
    pub(super) fn result(
        &mut self,
        function: &Function,
        arguments: &[Scalar],
        test: Then<'_, Self, Scalar>,
    ) -> Condition {
        if is_predicate(function) {
            let truth = self.predicate(function, arguments);
            let ways = [(truth.certain, true), (!truth.possible, false)].map(|(there, value)| {
                let passes = test(self, Scalar::Known(value.into()));
                self.conditions.all([there, passes])
            });
            return self.conditions.any(ways);
        }
        if let Some(operands) = operands(arguments).filter(|_| !reads_request(function)) {
            let result = self.call(function, &operands).and_then(|mut it| it.pop());
            return result.map_or(Condition::FALSE, |value| test(self, Scalar::Known(value)));
        }
        let sized = self.with_size(arguments, &mut |this, it| this.result(function, it, test));
        let origin = self.conditions.origin.clone();
        match (sized, arguments) {
            (Some(condition), _) => condition,
            (_, [Scalar::Term(term)]) if function.id() == LOWER_CASE => {
                test(self, Scalar::Lowered(term.clone(), origin))
            }
            _ if let Some(sum) = Sum::result(function, arguments) => {
                test(self, Scalar::Sum(sum, origin))
            }
            _ => {
                let obstacle = arguments.iter().find_map(Scalar::obstacle);
                let (reason, origin) = obstacle.unwrap_or((NO_TRANSLATION, origin));
                let defined = match function.is_total() {
                    true => Condition::TRUE,
                    false => self.unknown_at(reason, origin.clone()),
                };
                let passes = test(self, Scalar::Opaque(reason, origin));
                self.conditions.all([defined, passes])
            }
        }
    }

    /// A function that gives a boolean.
    pub(super) fn predicate(&mut self, function: &Function, arguments: &[Scalar]) -> Truth {
        use Operation::*;
        if let Some(operands) = operands(arguments).filter(|_| !reads_request(function)) {
            return self.call(function, &operands).map_or(Truth::INDETERMINATE, |result| {
                Truth::exactly(Condition::of(result == [Value::Boolean(true)]))
            });
        }
        let (relation, left, right) = match (function.operation(), arguments) {
            (Equal, [left, right]) => (Relation::Equal, left, right),
            (LessThan, [left, right]) | (GreaterThan, [right, left]) => {
                (Relation::Less, left, right)
            }
            (LessThanOrEqual, [left, right]) | (GreaterThanOrEqual, [right, left]) => {
                (Relation::LessOrEqual, left, right)
            }
            (StartsWith, [part, whole]) => (Relation::StartsWith, whole, part),
            (EndsWith, [part, whole]) => (Relation::EndsWith, whole, part),
            (Contains, [part, whole]) => (Relation::Contains, whole, part),
            (RegexpMatch, [Scalar::Known(pattern), text]) => return self.matches(pattern, text),
            (
                _,
                [Scalar::Known(known), Scalar::Term(term)]
                | [Scalar::Term(term), Scalar::Known(known)],
            ) if function.id() == EQUAL_IGNORE_CASE => {
                let lower = known.as_str().unwrap_or_default().to_lowercase();
                return Truth::exactly(self.lowers_to(term, &lower));
            }
            _ => {
                let arguments: Vec<_> = arguments.iter().collect();
                let certain = self.unknown(&arguments);
                let possible = if function.is_total() { certain } else { self.unknown(&arguments) };
                return Truth { certain, possible };
            }
        };
        let holds = Truth::exactly(self.relate(relation, left, right));
        if function.is_total() {
            return holds;
        }
        // The only partial ones order times, and fail if just one of the two has a zone.
        let (left, right) = (self.zoned(left), self.zoned(right));
        let alike = self.conditions.choose(left, right, !right);
        Truth {
            certain: self.conditions.all([alike, holds.certain]),
            possible: self.conditions.any([!alike, holds.certain]),
        }
    }

    fn zoned(&mut self, time: &Scalar) -> Condition {
        match time {
            Scalar::Known(Value::Time(time)) => Condition::of(time.has_zone()),
            Scalar::Term(term) => self.conditions.add(Node::Zoned(term.clone())),
            _ => self.unknown(&[time]),
        }
    }

    fn matches(&mut self, pattern: &Value, text: &Scalar) -> Truth {
        let source = Text::from(pattern.as_str().unwrap_or_default());
        if !self.patterns.contains_key(&source) {
            let function = self.pdp.library().function(STRING_REGEXP_MATCH);
            let compiled =
                function.and_then(|it| self.call(it, &[pattern.into(), Value::from("").into()]));
            let translated = compiled.and_then(|_| translate_pattern(&source)).map(Text::from);
            self.patterns.insert(source.clone(), translated);
        }
        match (self.patterns.get(&source).cloned().flatten(), text) {
            (None, _) => Truth::INDETERMINATE,
            (Some(pattern), Scalar::Term(term)) => {
                Truth::exactly(self.conditions.add(Node::Matches(term.clone(), pattern)))
            }
            _ => Truth::exactly(self.unknown(&[text])),
        }
    }

    fn lowers_to(&mut self, term: &Term, lower: &str) -> Condition {
        match pattern::lowering_to(lower) {
            Some(pattern) => self.conditions.add(Node::Matches(term.clone(), pattern.into())),
            None => self.conditions.unknown("the case of one of its letters depends on the next"),
        }
    }

    pub(super) fn equal(&mut self, left: &Scalar, right: &Scalar) -> Condition {
        self.relate(Relation::Equal, left, right)
    }

    /// Two known values come here only to be tested for equality, or as sizes.
    pub(super) fn relate(
        &mut self,
        relation: Relation,
        left: &Scalar,
        right: &Scalar,
    ) -> Condition {
        use Relation::{Equal, Less};
        use Scalar::{Known, Lowered, Size};
        match (relation, left, right) {
            (Equal, Known(left), Known(right)) => Condition::of(left == right),
            (_, Known(Value::Integer(left)), Known(Value::Integer(right))) => {
                Condition::of(relation.holds(Some(left.cmp(right))) == Some(true))
            }
            (Equal, Size(bag), Known(Value::Integer(size)))
            | (Equal, Known(Value::Integer(size)), Size(bag)) => {
                let bounds =
                    [self.at_least(bag, *size), !self.at_least(bag, size.saturating_add(1))];
                self.conditions.all(bounds)
            }
            (_, Size(bag), Known(Value::Integer(size))) => {
                !self.at_least(bag, size.saturating_add((relation != Less).into()))
            }
            (_, Known(Value::Integer(size)), Size(bag)) => {
                self.at_least(bag, size.saturating_add((relation == Less).into()))
            }
            (Equal, Lowered(term, _), Known(lower)) | (Equal, Known(lower), Lowered(term, _)) => {
                self.lowers_to(term, lower.as_str().unwrap_or_default())
            }
            (_, Scalar::Sum(..), _) | (_, _, Scalar::Sum(..))
                if let Some(condition) = self.relate_sums(relation, left, right) =>
            {
                condition
            }
            _ if let (Some(left), Some(right)) = (left.term(), right.term()) => {
                self.conditions.test(relation, left, right)
            }
            _ => self
                .with_size(&[left.clone(), right.clone()], &mut |this, both| {
                    this.relate(relation, &both[0], &both[1])
                })
                .unwrap_or_else(|| self.unknown(&[left, right])),
        }
    }
}
