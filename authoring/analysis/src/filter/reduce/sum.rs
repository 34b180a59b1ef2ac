//! Integer arithmetic on the resource's values, as far as it is linear.

use doorward_engine::function::{Function, Operation};
use doorward_engine::{DataType, Value};

use super::Reducer;
use super::expression::Form;
use super::function::Scalar;
use crate::filter::Condition;
use crate::filter::condition::{Constant, Relation, Term};

/// An index holds integers of 64 bits, so within these bounds no step overflows the engine's 128.
const MAX_FACTORS: u128 = 1 << 32;
const MAX_CONSTANT: u128 = 1 << 96;
const MAX_TERMS: usize = 32;

/// A constant plus multiples of different terms. No factor is 0.
#[derive(Clone, Default)]
pub(super) struct Sum {
    constant: i128,
    terms: Vec<(i128, Term)>,
}

impl Sum {
    fn of(scalar: &Scalar) -> Option<Self> {
        match scalar {
            Scalar::Known(Value::Integer(constant)) => {
                Some(Self { constant: *constant, terms: Vec::new() })
            }
            Scalar::Term(term) if *term.data_type() == DataType::Integer => {
                Some(Self { constant: 0, terms: vec![(1, term.clone())] })
            }
            Scalar::Sum(sum, _) => Some(sum.clone()),
            _ => None,
        }
    }

    fn plus(mut self, times: i128, other: &Self) -> Option<Self> {
        self.constant = self.constant.checked_add(other.constant.checked_mul(times)?)?;
        for (factor, term) in &other.terms {
            let factor = factor.checked_mul(times)?;
            match self.terms.iter_mut().find(|(_, known)| known == term) {
                Some((known, _)) => *known = known.checked_add(factor)?,
                None => self.terms.push((factor, term.clone())),
            }
        }
        self.terms.retain(|(factor, _)| *factor != 0);
        Some(self)
    }

    fn is_small(&self) -> bool {
        self.constant.unsigned_abs() <= MAX_CONSTANT
            && self.terms.len() <= MAX_TERMS
            && self.terms.iter().all(|(factor, _)| factor.unsigned_abs() <= MAX_FACTORS / 32)
    }

    /// The result of an integer function, if it is linear and cannot overflow.
    pub(crate) fn result(function: &Function, arguments: &[Scalar]) -> Option<Self> {
        let (first, rest) = arguments.split_first()?;
        rest.iter()
            .try_fold(Self::of(first)?, |total, next| {
                let next = Self::of(next)?;
                let total = match function.operation() {
                    Operation::Add => total.plus(1, &next),
                    Operation::Subtract => total.plus(-1, &next),
                    Operation::Multiply if next.terms.is_empty() => {
                        Self::default().plus(next.constant, &total)
                    }
                    Operation::Multiply if total.terms.is_empty() => {
                        Self::default().plus(total.constant, &next)
                    }
                    _ => None,
                };
                total.filter(Self::is_small)
            })
            .filter(|_| !rest.is_empty())
    }
}

impl Reducer<'_> {
    /// Compares two integers of which one is a sum. With one term left it solves for that term, so
    /// that Solr can express the test too.
    pub(super) fn relate_sums(
        &mut self,
        relation: Relation,
        left: &Scalar,
        right: &Scalar,
    ) -> Option<Condition> {
        let Sum { constant, terms } = Sum::of(left)?.plus(-1, &Sum::of(right)?)?;
        let bound = constant.checked_neg()?;
        let known = |number| Scalar::Known(Value::Integer(number));
        let (factor, term) = match &terms[..] {
            [] => return Some(self.relate(relation, &known(0), &known(bound))),
            [(factor, Term::Size(column))] => {
                (*factor, Scalar::Size(Form::Stored(column.clone()).into()))
            }
            [(factor, term)] => (*factor, Scalar::Term(term.clone())),
            _ => {
                let bound = Term::Constant(Constant(Value::Integer(bound)));
                return Some(self.conditions.test(relation, Term::Sum(terms), bound));
            }
        };
        if relation == Relation::Equal {
            return Some(match bound.checked_rem(factor)? {
                0 => self.relate(relation, &term, &known(bound / factor)),
                _ => Condition::FALSE,
            });
        }
        let most = bound.checked_sub((relation == Relation::Less).into())?.div_euclid(factor.abs());
        Some(match factor > 0 {
            true => self.relate(Relation::LessOrEqual, &term, &known(most)),
            false => self.relate(Relation::LessOrEqual, &known(most.checked_neg()?), &term),
        })
    }
}
