//! Fixes the order of joins, and puts a [gate] after each operator that gives rows from memory.
//!
//! A join follows links from what is known for as long as it can. That is the cheap order in a tree
//! without an index by object, and what cannot be reached so is what anyone's triples can match.

use std::collections::HashSet;
use std::mem::take;

use doorward_repository::vocabulary::{CONTAINS, HAS_PARENT};
use oxrdf::Variable;
use spargebra::algebra::{Expression, GraphPattern, PropertyPathExpression};
use spargebra::term::{NamedNodePattern, TermPattern};

use super::functions::gate;
use super::walk::{operands, parts};

/// The variables and blank nodes that are sure to have been reached.
type Known = HashSet<TermPattern>;

struct Planner {
    given: Option<Variable>,
    unanchored: Option<String>,
}

/// Returns the first triple pattern or path that no link leads to from an IRI or from `given`.
pub(super) fn plan(pattern: &mut GraphPattern, given: Option<Variable>) -> Option<String> {
    let mut planner = Planner { given, unanchored: None };
    planner.pattern(pattern, &mut Known::new());
    planner.unanchored
}

impl Planner {
    /// Adds to `known` what all its solutions bind.
    fn pattern(&mut self, pattern: &mut GraphPattern, known: &mut Known) {
        use GraphPattern as P;
        match pattern {
            P::Bgp { .. } | P::Path { .. } | P::Join { .. } => return self.join(pattern, known),
            P::Values { variables, bindings } => {
                for (column, variable) in variables.iter().enumerate() {
                    if bindings.iter().all(|row| matches!(row.get(column), Some(Some(_)))) {
                        known.insert(variable.clone().into());
                    }
                }
            }
            P::Union { left, right } => {
                let mut on_the_right = known.clone();
                self.pattern(right, &mut on_the_right);
                self.pattern(left, known);
                return known.retain(|term| on_the_right.contains(term));
            }
            P::LeftJoin { left, right, expression } => {
                self.pattern(left, known);
                gate(left);
                let mut if_matched = known.clone();
                self.pattern(right, &mut if_matched);
                expression.iter_mut().for_each(|test| _ = self.expression(test, &if_matched));
            }
            P::Minus { left, right } => {
                self.pattern(left, known);
                gate(left);
                self.pattern(right, &mut known.clone());
            }
            P::Extend { inner, variable, expression } => {
                self.pattern(inner, known);
                if self.expression(expression, known) {
                    known.insert(variable.clone().into());
                }
                return;
            }
            P::Project { inner, variables } => {
                let is_shared = |term: &&TermPattern| matches!(term, TermPattern::Variable(it) if variables.contains(it));
                let mut inside = known.iter().filter(is_shared).cloned().collect();
                self.pattern(inner, &mut inside);
                known.extend(inside.iter().filter(is_shared).cloned());
            }
            // Which rows are cut off depends on all of them, and not only on those that join.
            P::Slice { inner, .. } => {
                let mut inside = Known::new();
                self.pattern(inner, &mut inside);
                return known.extend(inside);
            }
            _ => {
                let (patterns, expressions) = parts(pattern);
                patterns.into_iter().for_each(|inner| self.pattern(inner, known));
                expressions.into_iter().for_each(|it| _ = self.expression(it, known));
                match pattern {
                    P::Group { aggregates, .. } => {
                        known.extend(aggregates.iter().map(|(name, _)| name.clone().into()));
                    }
                    P::OrderBy { .. } => {}
                    _ => return,
                }
            }
        }
        gate(pattern);
    }

    /// Returns whether all that it reads is known.
    fn expression(&mut self, expression: &mut Expression, known: &Known) -> bool {
        match expression {
            Expression::Variable(variable) => self.knows(&variable.clone().into(), known),
            Expression::Exists(pattern) => {
                self.pattern(pattern, &mut known.clone());
                true
            }
            _ => {
                let is_choice = matches!(expression, Expression::Coalesce(_));
                let each = operands(expression).into_iter().map(|it| self.expression(it, known));
                let each: Vec<bool> = each.collect();
                if is_choice { each.contains(&true) } else { !each.contains(&false) }
            }
        }
    }

    fn join(&mut self, pattern: &mut GraphPattern, known: &mut Known) {
        let (mut steps, mut groups) = (Vec::new(), Vec::new());
        flatten(take(pattern), &mut steps, &mut groups);
        // Taken from the end, those that can start by themselves first.
        groups.sort_by_cached_key(|group| !self.starts_by_itself(group));
        groups.reverse();
        let mut joined = None;
        loop {
            if let Some(at) = steps.iter().position(|step| self.is_anchored(step, known)) {
                // This needs no gate: it reads the dataset for each row.
                let step = steps.remove(at);
                known.extend(terms(&step));
                joined = Some(match joined {
                    Some(left) => {
                        GraphPattern::Lateral { left: Box::new(left), right: step.into() }
                    }
                    None => step,
                });
            } else if let Some(mut group) = groups.pop() {
                self.pattern(&mut group, known);
                // Without a gate, the planner is free to match the group once for each row.
                if has_path(&mut group) {
                    gate(&mut group);
                }
                joined = Some(join(joined, group));
            } else if let Some(at) = self.most_constrained(&steps, known) {
                let mut step = steps.remove(at);
                self.unanchored.get_or_insert_with(|| step.to_string());
                known.extend(terms(&step));
                // The gate also keeps the planner from scanning once for each row.
                gate(&mut step);
                joined = Some(join(joined, step));
            } else {
                *pattern = joined.unwrap_or_default();
                return;
            }
        }
    }

    fn starts_by_itself(&self, group: &GraphPattern) -> bool {
        let mut starts = matches!(group, GraphPattern::Values { .. });
        group.on_in_scope_variable(|variable| starts |= Some(variable) == self.given.as_ref());
        starts
    }

    fn most_constrained(&self, steps: &[GraphPattern], known: &Known) -> Option<usize> {
        let open = |step| terms(step).iter().filter(|term| !self.knows(term, known)).count();
        (0..steps.len()).min_by_key(|&at| open(&steps[at]))
    }

    fn is_anchored(&self, step: &GraphPattern, known: &Known) -> bool {
        let knows = |term| self.knows(term, known);
        match step {
            GraphPattern::Bgp { patterns } => patterns.iter().all(|triple| {
                knows(&triple.subject)
                    || knows(&triple.object)
                        && matches!(&triple.predicate, NamedNodePattern::NamedNode(it) if is_structure(it.as_str()))
            }),
            GraphPattern::Path { subject, path, object } => {
                knows(subject) && leads_forward(path, false)
                    || knows(object) && leads_forward(path, true)
            }
            _ => false,
        }
    }

    fn knows(&self, term: &TermPattern, known: &Known) -> bool {
        match term {
            TermPattern::Variable(variable) if Some(variable) == self.given.as_ref() => true,
            TermPattern::Variable(_) | TermPattern::BlankNode(_) => known.contains(term),
            _ => true,
        }
    }
}

/// Sorts the operands of a join into single triple patterns or paths, and all else.
fn flatten(pattern: GraphPattern, steps: &mut Vec<GraphPattern>, groups: &mut Vec<GraphPattern>) {
    match pattern {
        GraphPattern::Join { left, right } => {
            flatten(*left, steps, groups);
            flatten(*right, steps, groups);
        }
        GraphPattern::Bgp { patterns } => {
            steps.extend(patterns.into_iter().map(|it| GraphPattern::Bgp { patterns: vec![it] }));
        }
        GraphPattern::Path { .. } => steps.push(pattern),
        _ => groups.push(pattern),
    }
}

fn join(left: Option<GraphPattern>, right: GraphPattern) -> GraphPattern {
    let Some(mut left) = left else { return right };
    gate(&mut left);
    let mut joined = GraphPattern::Join { left: Box::new(left), right: Box::new(right) };
    gate(&mut joined);
    joined
}

/// A path may find all its rows before it gives the first.
fn has_path(pattern: &mut GraphPattern) -> bool {
    matches!(pattern, GraphPattern::Path { .. }) || parts(pattern).0.into_iter().any(has_path)
}

fn terms(step: &GraphPattern) -> Vec<TermPattern> {
    match step {
        GraphPattern::Bgp { patterns } => (patterns.iter().cloned())
            .flat_map(|triple| [triple.subject, triple.predicate.into(), triple.object])
            .collect(),
        GraphPattern::Path { subject, object, .. } => vec![subject.clone(), object.clone()],
        _ => Vec::new(),
    }
}

/// Whether each step goes from a subject to its object, or along the tree.
fn leads_forward(path: &PropertyPathExpression, is_reversed: bool) -> bool {
    use PropertyPathExpression as P;
    match path {
        P::NamedNode(predicate) => !is_reversed || is_structure(predicate.as_str()),
        P::NegatedPropertySet(_) => !is_reversed,
        P::Reverse(inner) => leads_forward(inner, !is_reversed),
        P::ZeroOrMore(inner) | P::OneOrMore(inner) | P::ZeroOrOne(inner) => {
            leads_forward(inner, is_reversed)
        }
        P::Sequence(first, second) | P::Alternative(first, second) => {
            leads_forward(first, is_reversed) && leads_forward(second, is_reversed)
        }
    }
}

/// Only the repository states these, so they are as safe to follow backwards.
fn is_structure(predicate: &str) -> bool {
    [CONTAINS, HAS_PARENT].contains(&predicate)
}
