//! From facts and values to a request.

use std::sync::Arc;

use doorward_engine::{AttributeKey, Request, Value};
use foldhash::HashSet;

use super::facts::{Facts, is_clock};
use super::values::Values;
use crate::symbolic::bag::Bag;
use crate::symbolic::term::Term;
use crate::symbolic::{Bit, IndexMap, Model};

/// The most values that an example repeats to give a bag its size.
const PADDING: usize = 4096;
/// The most runs of the engine that making one example smaller takes.
const TRIALS: usize = 400;

/// A request, value by value.
#[derive(Clone, Debug, Default)]
pub(crate) struct Example(pub(crate) Vec<(Arc<AttributeKey>, Value)>);

/// One member for each value that the bag is to hold, with the formula that makes it a member.
fn distinct(model: &Model, facts: &Facts, values: &Values, bag: Bag) -> Vec<(Value, Term, Bit)> {
    let mut seen = HashSet::default();
    let members = facts.members.get(&bag).into_iter().flatten();
    let members =
        members.filter_map(|&(term, because)| Some((values.of(model, term)?, term, because)));
    members.filter(|(value, ..)| seen.insert(format!("{value:#}"))).collect()
}

fn size(model: &Model, facts: &Facts, values: &Values, bag: Bag) -> Option<usize> {
    let Value::Integer(size) = values.of(model, *facts.sizes.get(&bag)?)? else { return None };
    usize::try_from(size).ok()
}

/// For each bag with more values than its size: that so many different members make it larger.
pub(super) fn crowding(model: &mut Model, facts: &Facts, values: &Values) -> Vec<Bit> {
    let mut lemmas = Vec::new();
    for (&bag, &term) in &facts.sizes {
        let members = distinct(model, facts, values, bag);
        let Some(crowd) = size(model, facts, values, bag).and_then(|size| members.get(..=size))
        else {
            continue;
        };
        if model.lacks_room(crowd.len().pow(2)) {
            break;
        }
        let mut premises = Vec::new();
        for (at, (_, one, because)) in crowd.iter().enumerate() {
            premises.push(*because);
            premises.extend(crowd[..at].iter().map(|(_, other, _)| !model.same(*one, *other)));
        }
        let (premise, larger) = (model.all(premises), model.at_least(term, crowd.len()));
        lemmas.push(model.implies(premise, larger));
    }
    lemmas
}

impl Example {
    /// `None` if some bag cannot have the size that it is to have.
    pub(super) fn build(model: &Model, facts: &Facts, values: &Values) -> Option<Self> {
        let mut bags: Vec<_> =
            facts.members.keys().filter_map(|bag| Some((model.key_of(*bag)?, *bag))).collect();
        // An issuer's values count for the attribute as a whole too, so they go in first.
        bags.sort_by_key(|(key, _)| key.issuer.is_none());
        let mut issued: IndexMap<_, Vec<String>> = IndexMap::default();
        let mut example = Vec::new();
        for (key, bag) in bags {
            let issued = issued.entry((&key.category, &key.id, &key.data_type)).or_default();
            let given = if key.issuer.is_none() { &issued[..] } else { &[] };
            let members = distinct(model, facts, values, bag).into_iter().map(|(value, ..)| value);
            let members: Vec<_> = members.collect();
            let is_new = |value: &&Value| !given.contains(&format!("{value:#}"));
            let mut own: Vec<_> = members.iter().filter(is_new).cloned().collect();
            if let Some(size) = size(model, facts, values, bag) {
                let padding =
                    size.checked_sub(given.len() + own.len()).filter(|more| *more <= PADDING)?;
                own.extend(members.iter().cycle().take(padding).cloned());
            }
            issued.extend(own.iter().map(|value| format!("{value:#}")));
            example.extend(own.into_iter().map(|value| (Arc::clone(key), value)));
        }
        example.sort_by(|(one, _), (other, _)| one.cmp(other));
        Some(Self(example))
    }

    pub(crate) fn request(&self) -> Request {
        let mut request = Request::new();
        for (key, value) in self.0.iter().cloned() {
            match &key.issuer {
                Some(issuer) => request.add_issued(key.category.clone(), &key.id, issuer, value),
                None => request.add(key.category.clone(), &key.id, value),
            }
        }
        request
    }

    /// Drops values for as long as `confirm` accepts what is left, in ever shorter runs. The time
    /// stays, or the example would depend on when it is run.
    pub(crate) fn shrink(&mut self, confirm: &mut dyn FnMut(&Self) -> bool) {
        let (mut run, mut trials) = (self.0.len(), 0..TRIALS);
        while run > 0 {
            let before = self.0.len();
            let mut at = 0;
            while at < self.0.len() && trials.next().is_some() {
                let mut rest = self.clone();
                let dropped: Vec<_> = rest.0.drain(at..self.0.len().min(at + run)).collect();
                let is_lost = |key: &Arc<AttributeKey>| {
                    is_clock(key) && !rest.0.iter().any(|(kept, _)| kept == key)
                };
                if !dropped.iter().any(|(key, _)| is_lost(key)) && confirm(&rest) {
                    *self = rest;
                } else {
                    at += run;
                }
            }
            if run > 1 || self.0.len() == before {
                run /= 2;
            }
        }
    }
}
