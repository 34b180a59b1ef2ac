//! Makes a condition shorter without changing where it holds.

use std::collections::BTreeMap;

use foldhash::HashMap;

use super::{Condition, Conditions, Node};
use crate::filter::Column;

/// Each round can uncover more, but the later ones rarely do.
const ROUNDS: usize = 4;

/// What is known to hold around the part being simplified, and how many times over.
type Facts = HashMap<Condition, i32>;

impl Conditions {
    /// The same condition, without the tests that their surroundings already settle.
    pub fn simplify(&mut self, mut condition: Condition) -> Condition {
        for _ in 0..ROUNDS {
            let shorter = self.within(condition, &mut Facts::default());
            if shorter == std::mem::replace(&mut condition, shorter) {
                break;
            }
        }
        condition
    }

    /// That the column which `condition` needs a value of has one.
    fn presupposed(&mut self, condition: Condition) -> Option<Condition> {
        let (Node::Some(column, ..) | Node::AtLeast(column, _)) = self.node(condition) else {
            return None;
        };
        let column = column.clone();
        self.origin = self.origin_of(condition);
        Some(self.present(&column))
    }

    fn assume(&mut self, facts: &mut Facts, fact: Condition, times: i32) {
        let implied = if fact.is_negated() { None } else { self.presupposed(fact) };
        for each in [fact].into_iter().chain(implied) {
            *facts.entry(each).or_default() += times;
        }
    }

    fn within(&mut self, condition: Condition, facts: &mut Facts) -> Condition {
        let holds = |fact: Condition| facts.get(&fact).is_some_and(|times| *times > 0);
        if !self.charge(1) || holds(!condition) {
            return Condition::FALSE;
        } else if holds(condition) {
            return Condition::TRUE;
        } else if self.presupposed(condition).is_some_and(|present| holds(!present)) {
            return Condition::of(condition.is_negated());
        }
        let Node::All(parts) = self.node(condition) else { return condition };
        let mut parts = parts.clone();
        parts.iter().for_each(|part| self.assume(facts, *part, 1));
        // Each part is simplified where the others hold as they stand by then, so two parts that
        // imply each other cannot both go.
        for part in &mut parts {
            self.assume(facts, *part, -1);
            *part = self.within(*part, facts);
            self.assume(facts, *part, 1);
        }
        parts.iter().for_each(|part| self.assume(facts, *part, -1));
        let joined = self.all(parts);
        self.factor(joined).negated_if(condition.is_negated())
    }

    /// `(a or b) and (a or c)` as `a or (b and c)`, and by negation its dual.
    fn factor(&mut self, condition: Condition) -> Condition {
        let Node::All(parts) = self.node(condition) else { return condition };
        let mut groups = Vec::new();
        for part in parts {
            match self.node(*part) {
                Node::All(inner) => groups.push(inner.clone()),
                _ => return condition,
            }
        }
        let mut common = groups.first().cloned().unwrap_or_default();
        common.retain(|shared| groups.iter().all(|group| group.binary_search(shared).is_ok()));
        if common.is_empty() {
            return condition;
        }
        let rests: Vec<_> = groups
            .iter()
            .map(|group| {
                self.all(group.iter().copied().filter(|it| common.binary_search(it).is_err()))
            })
            .collect();
        common.push(self.any(rests));
        (!self.all(common)).negated_if(condition.is_negated())
    }

    /// Splits the parts of a conjunction into those of the form "no value of this column passes",
    /// gathered by column so that a writer can ask for all of them at once, and the rest.
    pub(in crate::filter) fn gather(&self, parts: &[Condition]) -> Vec<Vec<Condition>> {
        let mut groups: Vec<Vec<Condition>> = Vec::new();
        let mut by_column: BTreeMap<(&Column, u32), usize> = BTreeMap::new();
        for &part in parts {
            let at = match self.node(part) {
                Node::Some(column, level, _) if part.is_negated() => {
                    *by_column.entry((column, *level)).or_insert(groups.len())
                }
                _ => groups.len(),
            };
            match groups.get_mut(at) {
                Some(group) => group.push(part),
                None => groups.push(vec![part]),
            }
        }
        groups
    }
}
