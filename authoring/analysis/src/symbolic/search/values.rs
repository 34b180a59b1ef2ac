//! Values for the terms of some facts.

use std::collections::BTreeSet;
use std::ops::Bound;

use doorward_engine::{DataType, Value};
use foldhash::{HashMap, HashSet};

use super::candidates;
use super::facts::{Facts, terms_in};
use super::order::{self, Neighbour, Place, Side};
use crate::symbolic::expression::is_computable;
use crate::symbolic::language::{Sample, Wish};
use crate::symbolic::solver::Solver;
use crate::symbolic::term::{Atom, Term, TermKind, equal_is_same, is_marked, order};
use crate::symbolic::{Bit, IndexMap, Model};

/// So many of the values that a term's facts name are tried as its own.
const HINTS: usize = 24;

/// The values of free terms. Where the facts are about something opaque, they may not bear them out.
#[derive(Default)]
pub(super) struct Values {
    chosen: HashMap<Term, Value>,
    /// The terms that could as well have had any number of other values.
    invented: HashSet<Term>,
}

/// A term's bound on one side, and whether it is strict.
type Limit = Option<(Value, bool)>;

impl Values {
    /// The values, or lemmas against facts that no values can bear out.
    pub(super) fn choose(
        model: &mut Model,
        solver: &Solver,
        facts: &Facts,
    ) -> Result<Self, Vec<Bit>> {
        let places = order::places(model, solver, facts)?;
        let mut values = Self::default();
        for term in facts.terms.iter().copied() {
            let value = match model.type_of(term) {
                _ if !model.is_free(term) => continue,
                DataType::Integer => {
                    let digits = model.digits(term);
                    let digits = digits.iter().rev().map(|digit| i128::from(solver.value(*digit)));
                    Value::Integer(digits.fold(0, |high, digit| high << 1 | digit))
                }
                DataType::Boolean => Value::Boolean(solver.value(model.holds(term))),
                _ => continue,
            };
            values.chosen.insert(term, value);
        }
        let mut about: HashMap<Term, Vec<(Atom, Bit)>> = HashMap::default();
        for literal in &facts.literals {
            terms_in(model, literal.0)
                .iter()
                .for_each(|term| about.entry(*term).or_default().push(*literal));
        }
        let mut choice = Choice { model, solver, places: &places, about, values };
        // The terms with the least freedom go first.
        let mut open: Vec<_> = places.iter().collect();
        open.sort_by_cached_key(|(term, place)| {
            let wants = |(atom, bit): &(Atom, Bit)| {
                matches!(atom, Atom::Matches(..) | Atom::Holds(_)) && !bit.is_negated()
            };
            (
                place.pinned().is_none(),
                !choice.about.get(term).is_some_and(|all| all.iter().any(wants)),
            )
        });
        for (term, place) in open {
            if !choice.values.chosen.contains_key(term) && solver.fuel() > 0 {
                choice.choose(*term, place).map_err(|reasons| vec![!choice.model.all(reasons)])?;
            }
        }
        Ok(choice.values)
    }

    pub(super) fn is_invented(&self, term: Term) -> bool {
        self.invented.contains(&term)
    }

    /// `None` if it is not known, or if a function in it fails.
    pub(super) fn of(&self, model: &Model, term: Term) -> Option<Value> {
        self.result(model, term).flatten()
    }

    /// `Some(None)` if its own function fails.
    pub(super) fn result(&self, model: &Model, term: Term) -> Option<Option<Value>> {
        if let Some(value) = model.constants.get(&term).or(self.chosen.get(&term)) {
            return Some(Some(value.clone()));
        }
        // A term is made after its arguments, so this order computes each once.
        let mut terms = terms_in(model, Atom::Holds(term));
        terms.sort_unstable();
        let mut results: HashMap<Term, Option<Value>> = HashMap::default();
        for each in terms {
            let arguments =
                model.arguments(each).into_iter().map(|each| results.get(&each)?.clone());
            let result = match (model.kind(each), &arguments.collect::<Option<Vec<_>>>()?[..]) {
                (TermKind::Sum(_, adds, _), [Value::Integer(left), Value::Integer(right)]) => {
                    let sum =
                        if *adds { left.checked_add(*right) } else { left.checked_sub(*right) };
                    sum.map(Value::Integer)
                }
                (TermKind::Apply(id, _), arguments) if is_computable(&model.functions[*id]) => {
                    model.compute(*id, arguments)
                }
                (TermKind::Normalized(_), [text]) => Some(text.clone().normalized()),
                _ => Some(model.constants.get(&each).or(self.chosen.get(&each))?.clone()),
            };
            results.insert(each, result);
        }
        results.remove(&term)
    }

    /// The atom's real value, if these values settle it.
    pub(super) fn test(&self, model: &Model, atom: Atom) -> Option<bool> {
        let of = |term| self.of(model, term);
        Some(match atom {
            Atom::Equal(one, other) => order(&of(one)?, &of(other)?)?.is_eq(),
            Atom::Less(one, other) => order(&of(one)?, &of(other)?)?.is_lt(),
            Atom::Marked(term) => is_marked(&of(term)?),
            Atom::Matches(term, language) => model.languages.accepts(language, of(term)?.as_str()?),
            Atom::Holds(term) => of(term)? == Value::Boolean(true),
            Atom::Fails(term) => self.result(model, term)?.is_none(),
            Atom::Exists(bag, _) if model.key_of(bag).is_none() => false,
            Atom::Unknown(_) => false,
            Atom::Exists(..) | Atom::Digit(..) | Atom::Range(_) => return None,
        })
    }
}

struct Choice<'a> {
    model: &'a mut Model,
    solver: &'a Solver,
    places: &'a IndexMap<Term, Place>,
    /// The literals that each term occurs in.
    about: HashMap<Term, Vec<(Atom, Bit)>>,
    values: Values,
}

fn bound(limit: &Limit) -> Bound<&[u8]> {
    match limit.as_ref().and_then(|(value, strictly)| Some((value.as_str()?.as_bytes(), strictly)))
    {
        Some((text, true)) => Bound::Excluded(text),
        Some((text, false)) => Bound::Included(text),
        None => Bound::Unbounded,
    }
}

impl Choice<'_> {
    /// The nearest value on one side among `neighbours`.
    fn limit<'n>(&self, neighbours: impl Iterator<Item = &'n Neighbour>, upwards: bool) -> Limit {
        let known = neighbours
            .filter_map(|each| Some((self.values.of(self.model, each.term)?, each.strictly)));
        known.reduce(|nearest, next| match order(&next.0, &nearest.0) {
            Some(ordering) if ordering.is_eq() => (nearest.0, nearest.1 || next.1),
            Some(ordering) if ordering.is_lt() == upwards => next,
            _ => nearest,
        })
    }

    /// Gives the term, and those that must be the same, the first value that fits. `Err` holds
    /// facts that no value can bear out.
    fn choose(&mut self, term: Term, place: &Place) -> Result<(), Vec<Bit>> {
        let data_type = self.model.type_of(term).clone();
        let is_same = |each: &Term| {
            *each == term || equal_is_same(&data_type) && self.places.contains_key(each)
        };
        let class: Vec<_> = place.equals.keys().copied().filter(is_same).collect();
        let literals: Vec<_> =
            class.iter().filter_map(|each| self.about.get(each)).flatten().copied().collect();
        let free: Vec<_> = class.iter().copied().filter(|each| self.model.is_free(*each)).collect();
        let nearest =
            |side: &Side, upwards| self.limit(side.terms.iter().chain(&side.constant), upwards);
        let limits = [nearest(&place.below, false), nearest(&place.above, true)];
        if place.pinned().is_none() {
            self.values.invented.extend(&class);
        }
        let named = literals.iter().flat_map(|(atom, _)| terms_in(self.model, *atom));
        let named = named.filter_map(|each| self.values.of(self.model, each)).take(HINTS);
        let hints: Vec<_> =
            limits.iter().flatten().map(|(value, _)| value.clone()).chain(named).collect();
        let candidates = match place.pinned() {
            Some((constant, _)) if equal_is_same(&data_type) => {
                vec![self.model.constants[&constant].clone()]
            }
            _ => candidates::near(&data_type, &hints, self.values.chosen.len()),
        };
        let is_within = |value: &Value| {
            limits.iter().zip([true, false]).all(|(limit, is_below)| {
                let ordering = limit
                    .as_ref()
                    .and_then(|(limit, strictly)| Some((order(limit, value)?, strictly)));
                ordering.is_none_or(|(ordering, strictly)| {
                    if ordering.is_eq() { !strictly } else { ordering.is_lt() == is_below }
                })
            })
        };
        let candidates: Vec<_> = candidates.into_iter().filter(is_within).collect();
        if !free.is_empty() && candidates.iter().any(|value| self.fits(&free, value, &literals)) {
            return Ok(());
        }
        free.iter().for_each(|each| drop(self.values.chosen.remove(each)));
        let sample = self.text(place, &class, &literals, Some(&limits));
        let sample = sample.ok().flatten().and_then(|text| Value::parse(&data_type, &text).ok());
        if sample.is_none() && equal_is_same(&data_type) {
            self.text(place, &class, &literals, None)?;
        }
        if let Some(value) = sample.as_ref().or(candidates.first()) {
            self.values.chosen.extend(free.iter().map(|each| (*each, value.clone())));
        }
        Ok(())
    }

    /// Gives the terms the value, and says whether no literal speaks against it.
    fn fits(&mut self, terms: &[Term], value: &Value, literals: &[(Atom, Bit)]) -> bool {
        self.values.chosen.extend(terms.iter().map(|term| (*term, value.clone())));
        literals.iter().all(|(atom, bit)| {
            self.solver.spend(4);
            self.values.test(self.model, *atom) != Some(bit.is_negated())
        })
    }

    /// A string for the class that fits the patterns, and either `limits` and the values chosen so
    /// far, or without them only the constants. Just then does `Err` hold a real contradiction.
    fn text(
        &mut self,
        place: &Place,
        class: &[Term],
        literals: &[(Atom, Bit)],
        limits: Option<&[Limit; 2]>,
    ) -> Result<Option<String>, Vec<Bit>> {
        let (mut patterns, mut others) = (Vec::new(), Vec::new());
        for &(atom, bit) in literals {
            match atom {
                Atom::Matches(term, language) if class.contains(&term) => {
                    patterns.push((language, term, bit))
                }
                // Most texts are their own normal form, which makes a guess but no proof.
                Atom::Matches(term, language)
                    if limits.is_some() && class.contains(&self.model.as_written(term)) =>
                {
                    patterns.push((language, self.model.as_written(term), bit));
                }
                Atom::Equal(one, other) if bit.is_negated() => {
                    for (ours, theirs) in [(one, other), (other, one)] {
                        let is_given =
                            limits.is_some() || self.model.constants.contains_key(&theirs);
                        let value = self
                            .values
                            .of(self.model, theirs)
                            .filter(|_| is_given && class.contains(&ours));
                        others.extend(value.map(|value| (value, ours, bit)));
                    }
                }
                _ => {}
            }
        }
        let is_string =
            class.first().is_some_and(|term| *self.model.type_of(*term) == DataType::String);
        let constants = [
            self.limit(place.below.constant.iter(), false),
            self.limit(place.above.constant.iter(), true),
        ];
        let [low, high] = limits.unwrap_or(&constants);
        if patterns.is_empty() && !is_string {
            return Ok(None);
        }
        // A contradiction among few facts rules out more, so those come first.
        for stage in if limits.is_some() { 2..3 } else { 0..4 } {
            let patterns = patterns.iter().filter(|(.., bit)| stage > 1 || !bit.is_negated());
            let others = others.iter().filter(|_| stage == 3 || limits.is_some());
            let wish = Wish {
                languages: patterns
                    .clone()
                    .map(|(language, _, bit)| (*language, !bit.is_negated()))
                    .collect(),
                range: if stage > 0 {
                    (bound(low), bound(high))
                } else {
                    (Bound::Unbounded, Bound::Unbounded)
                },
                excluded: others
                    .clone()
                    .filter_map(|(value, ..)| Some(value.as_str()?.as_bytes()))
                    .collect::<BTreeSet<_>>(),
            };
            let (sample, steps) = self.model.languages.sample(&wish);
            // Automata that were too large once are likely to be so again.
            self.solver.spend(if let Sample::Unknown = sample { 8 * steps } else { steps });
            match sample {
                Sample::Found(text) if limits.is_some() => return Ok(Some(text)),
                Sample::Impossible => {
                    let used = patterns
                        .map(|(_, term, bit)| (term, bit))
                        .chain(others.map(|(_, term, bit)| (term, bit)));
                    let used = used.flat_map(|(term, bit)| place.equals[term].iter().chain([bit]));
                    let bounds =
                        [&place.below, &place.above].into_iter().flat_map(|side| &side.constant);
                    let bounds = bounds.filter(|_| stage > 0).flat_map(|each| &each.reasons);
                    return Err(used.chain(bounds).copied().collect());
                }
                _ if self.solver.fuel() == 0 => break,
                _ => {}
            }
        }
        Ok(None)
    }
}
