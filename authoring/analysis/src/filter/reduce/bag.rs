//! Bags: whether some member passes a test, and how many members there are.

use doorward_engine::Value;
use doorward_engine::function::{Function, Operation};

use super::Reducer;
use super::combine::Truth;
use super::expression::Form;
use super::function::{Scalar, Then};
use crate::filter::condition::{Node, Term};
use crate::filter::{Condition, limits};

const UNCOUNTABLE: &str =
    "the members of a bag that is computed from the resource's cannot be counted";

/// A set is counted by one quantifier for each member, and a store's work grows as fast.
const MAX_NESTED_MEMBERS: usize = 4;

/// A long text is compared or hashed at each use, and a variable lets a short policy use one often.
fn text_steps(value: &Value) -> usize {
    value.as_str().map_or(0, str::len) / 64
}

impl Form {
    /// Adds values that it holds for every resource.
    fn certain_members(&self, members: &mut Vec<Value>) {
        match self {
            Self::Known(values) => members.extend_from_slice(values),
            Self::Joined(parts) => parts.iter().for_each(|part| part.certain_members(members)),
            Self::Distinct(bag) => bag.certain_members(members),
            _ => {}
        }
    }

    /// Whether the values that it may hold can be listed without the resource.
    pub(super) fn is_finite(&self) -> bool {
        match self {
            Self::Known(_) | Self::Boolean(_) | Self::Depending(_) => true,
            Self::Joined(parts) => parts.iter().all(Self::is_finite),
            Self::Distinct(bag) => bag.is_finite(),
            Self::Among(sides) => sides[0].is_finite(),
            _ => false,
        }
    }
}

impl Reducer<'_> {
    /// Some member of `form` passes `test`.
    pub(super) fn some(&mut self, form: &Form, test: Then<'_, Self, Scalar>) -> Condition {
        if self.nesting >= limits::DEPTH || self.conditions.level >= u64::BITS - 1 {
            return self.conditions.too_deep();
        } else if !self.conditions.charge(1) {
            return Condition::FALSE;
        }
        self.nesting += 1;
        let condition = self.some_member(form, test);
        self.nesting -= 1;
        condition
    }

    fn some_member(&mut self, form: &Form, test: Then<'_, Self, Scalar>) -> Condition {
        match form {
            Form::Stored(column) | Form::Only(column) => {
                let member = |level| Scalar::Term(Term::Member(column.clone(), level));
                let (level, is_only) = (self.conditions.level, matches!(form, Form::Only(_)));
                // Where a column has one value, every mention of it means that value.
                let same = self.bound.iter().find(|it| it.0 == *column && (is_only || it.2));
                if let Some(&(_, outer, _)) = same {
                    return test(self, member(outer));
                }
                self.bound.push((column.clone(), level, is_only));
                self.conditions.level += 1;
                let body = test(self, member(level));
                self.conditions.level -= 1;
                self.bound.pop();
                self.conditions.some(column, level, body)
            }
            Form::Boolean(condition) => {
                let [then, otherwise] =
                    [true, false].map(|it| test(self, Scalar::Known(it.into())));
                self.conditions.choose(*condition, then, otherwise)
            }
            Form::Known(_) | Form::Depending(_) => {
                let mut passing = Vec::new();
                for (there, value) in self.members(form).unwrap_or_default() {
                    if !self.conditions.charge(text_steps(&value)) {
                        break;
                    }
                    let passes = test(self, Scalar::Known(value));
                    passing.push(self.conditions.all([there, passes]));
                }
                self.conditions.any(passing)
            }
            Form::Joined(parts) => {
                let each: Vec<_> = parts.iter().map(|part| self.some(part, test)).collect();
                self.conditions.any(each)
            }
            Form::Distinct(bag) => self.some(bag, test),
            Form::Among(sides) => self.some(&sides[0], &mut |this, member| {
                let both = [this.contains(&sides[1], &member), test(this, member)];
                this.conditions.all(both)
            }),
            Form::Size(bag) => test(self, Scalar::Size(bag.clone())),
            Form::Call(function, arguments, origin) => {
                self.some_tuple(arguments, &mut |this, tuple| {
                    let outer = std::mem::replace(&mut this.conditions.origin, origin.clone());
                    let passes = this.result(function, tuple, &mut |this, result| {
                        this.conditions.origin.clone_from(&outer);
                        test(this, result)
                    });
                    this.conditions.origin = outer;
                    passes
                })
            }
            Form::Opaque(reason, origin) => self.unknown_at(reason, origin.clone()),
        }
    }

    /// Some way to take one member of each of `forms` passes `test`.
    pub(super) fn some_tuple(
        &mut self,
        forms: &[Form],
        test: &mut dyn FnMut(&mut Self, &[Scalar]) -> Condition,
    ) -> Condition {
        self.extend_tuple(forms, &mut Vec::new(), test)
    }

    fn extend_tuple(
        &mut self,
        mut forms: &[Form],
        tuple: &mut Vec<Scalar>,
        test: &mut dyn FnMut(&mut Self, &[Scalar]) -> Condition,
    ) -> Condition {
        let length = tuple.len();
        while let [Form::Known(values), rest @ ..] = forms
            && let [only] = &**values
        {
            self.conditions.charge(text_steps(only));
            tuple.push(Scalar::Known(only.clone()));
            forms = rest;
        }
        let condition = match forms.split_first() {
            _ if !self.conditions.charge(0) => Condition::FALSE,
            None => test(self, tuple),
            Some((first, rest)) => self.some(first, &mut |this, member| {
                tuple.push(member);
                let condition = this.extend_tuple(rest, tuple, test);
                tuple.pop();
                condition
            }),
        };
        tuple.truncate(length);
        condition
    }

    pub(super) fn contains(&mut self, bag: &Form, value: &Scalar) -> Condition {
        self.some(bag, &mut |this, member| this.equal(&member, value))
    }

    pub(super) fn subset(&mut self, small: &Form, large: &Form) -> Condition {
        !self.some(small, &mut |this, member| !this.contains(large, &member))
    }

    /// A higher-order test. A member that settles it outweighs an error in another.
    pub(super) fn quantify(
        &mut self,
        operation: Operation,
        function: &Function,
        forms: &[Form],
    ) -> Truth {
        let mut bound = |side: fn(Truth) -> Condition| {
            let test = |this: &mut Self, tuple: &[Scalar]| side(this.predicate(function, tuple));
            match (operation, forms) {
                (Operation::AllOfAny, [left, right]) => !self.some(left, &mut |this, one| {
                    !this.some(right, &mut |this, other| test(this, &[one.clone(), other]))
                }),
                (Operation::AnyOfAll, [left, right]) => !self.some(right, &mut |this, other| {
                    !this.some(left, &mut |this, one| test(this, &[one, other.clone()]))
                }),
                (Operation::AnyOf | Operation::AnyOfAny, _) => {
                    self.some_tuple(forms, &mut |this, tuple| test(this, tuple))
                }
                _ => !self.some_tuple(forms, &mut |this, tuple| !test(this, tuple)),
            }
        };
        let certain = bound(|truth| truth.certain);
        Truth {
            certain,
            possible: if function.is_total() { certain } else { bound(|truth| truth.possible) },
        }
    }

    /// The values that a [finite](Form::is_finite) bag may hold, each with where it does.
    pub(super) fn members(&mut self, form: &Form) -> Option<Vec<(Condition, Value)>> {
        let members = match form {
            Form::Known(values) => values.iter().map(|it| (Condition::TRUE, it.clone())).collect(),
            Form::Depending(values) => values.to_vec(),
            Form::Boolean(holds) => vec![(*holds, true.into()), (!*holds, false.into())],
            Form::Joined(parts) => {
                parts.iter().map(|part| self.members(part)).collect::<Option<Vec<_>>>()?.concat()
            }
            Form::Distinct(bag) => {
                let mut distinct: Vec<(Condition, Value)> = Vec::new();
                for (there, value) in self.members(bag)? {
                    self.conditions.charge(distinct.len() / 16).then_some(())?;
                    match distinct.iter_mut().find(|(_, known)| *known == value) {
                        Some((known, _)) => *known = self.conditions.any([*known, there]),
                        None => distinct.push((there, value)),
                    }
                }
                distinct
            }
            Form::Among(sides) => {
                let mut members = self.members(&sides[0])?;
                for (there, value) in &mut members {
                    let shared = self.contains(&sides[1], &Scalar::Known(value.clone()));
                    *there = self.conditions.all([*there, shared]);
                }
                members
            }
            _ => return None,
        };
        self.conditions.charge(1 + members.len()).then_some(members)
    }

    /// The bag has at least `count` members.
    pub(super) fn at_least(&mut self, bag: &Form, count: i128) -> Condition {
        if count <= 0 {
            return Condition::TRUE;
        }
        // No bag in an index comes near this size.
        let Ok(count) = u32::try_from(count) else { return Condition::FALSE };
        if let Some(members) = self.members(bag) {
            let there: Vec<_> = members.into_iter().map(|(there, _)| there).collect();
            return self.conditions.at_least(count as usize, &there);
        }
        match bag {
            Form::Opaque(reason, origin) => self.unknown_at(reason, origin.clone()),
            // Only `bag` joins without `Distinct`, and its parts are single values.
            Form::Joined(parts) => Condition::of(parts.len() >= count as usize),
            _ if count == 1 => self.some(bag, &mut |_, _| Condition::TRUE),
            Form::Stored(column) => {
                self.conditions.add(Node::AtLeast(column.clone(), count.into()))
            }
            Form::Call(_, arguments, _) if let [only] = &arguments[..] => {
                self.at_least(only, count.into())
            }
            Form::Distinct(inner) => {
                let mut known = Vec::new();
                inner.certain_members(&mut known);
                let known = self.members(&Form::Distinct(Form::Known(known.into()).into()));
                let known = known.into_iter().flatten().map(|(_, value)| Scalar::Known(value));
                self.extend_set(inner, &mut known.collect(), count as usize)
            }
            _ => self.conditions.unknown(UNCOUNTABLE),
        }
    }

    /// `bag` has enough other members to make `set` as large as `size`.
    fn extend_set(&mut self, bag: &Form, set: &mut Vec<Scalar>, size: usize) -> Condition {
        if set.len() >= size {
            return Condition::TRUE;
        } else if size - set.len() > MAX_NESTED_MEMBERS {
            return self.conditions.unknown(UNCOUNTABLE);
        }
        self.some(bag, &mut |this, member| {
            let differences: Vec<_> = set.iter().map(|it| this.distinct(&member, it)).collect();
            let is_new = this.conditions.all(differences);
            if is_new == Condition::FALSE {
                return is_new;
            }
            set.push(member);
            let rest = this.extend_set(bag, set, size);
            set.pop();
            this.conditions.all([is_new, rest])
        })
    }

    /// The two are different members of a set.
    fn distinct(&mut self, one: &Scalar, other: &Scalar) -> Condition {
        if one.is_double() {
            // NaN differs from itself, so one member would count as two.
            return self.conditions.unknown(UNCOUNTABLE);
        }
        !self.equal(one, other)
    }

    /// The size of `bag` passes `test`, where nothing better is known than to try each size.
    pub(super) fn each_size(&mut self, bag: &Form, test: Then<'_, Self, Scalar>) -> Condition {
        if let Form::Stored(column) = bag {
            return test(self, Scalar::Term(Term::Size(column.clone())));
        }
        let Some(members) = self.members(bag) else {
            let origin = self.conditions.origin.clone();
            return test(self, Scalar::Opaque(UNCOUNTABLE, origin));
        };
        let there: Vec<_> = members.into_iter().map(|(there, _)| there).collect();
        let mut passing = Vec::new();
        for size in 0..=there.len() {
            let bounds = [
                self.conditions.at_least(size, &there),
                !self.conditions.at_least(size + 1, &there),
            ];
            let exactly = self.conditions.all(bounds);
            if exactly != Condition::FALSE {
                let passes = test(self, Scalar::Known(Value::Integer(size as i128)));
                passing.push(self.conditions.all([exactly, passes]));
            }
        }
        self.conditions.any(passing)
    }
}
