//! Finds a request on which a formula holds, or proves that there is none.
//!
//! Each round takes a solution from the solver, reads off the [facts](facts) that it rests on, and
//! tries to give their terms [values](values). Whatever stands in the way becomes a lemma.

mod candidates;
mod example;
mod facts;
mod order;
mod values;

use foldhash::HashSet;

pub(crate) use self::example::Example;
use self::facts::Facts;
pub(crate) use self::facts::is_clock;
use self::values::Values;
use super::integer::RANGES;
use super::solver::{Solution, Solver};
use super::term::{Atom, Term, TermKind, equal_is_same};
use super::{Bit, Model};

/// How often one search may pass over a solution that it can neither realize nor refute.
const PASSES: usize = 60;
/// How many results of opaque functions one search may compute and note.
const SAMPLES: usize = 200;

pub(crate) enum Answer {
    Found(Example),
    Impossible,
    Unknown,
}

struct Search<'m> {
    model: &'m mut Model,
    solver: Solver,
    /// The position in [`RANGES`]; past its end, integers are not confined.
    range: usize,
    /// Once there has been one, running out of solutions proves nothing.
    passes: usize,
    samples: usize,
    /// The lemmas on the sizes of bags so far. Values must bear out the solution's way round each.
    crowds: Vec<Bit>,
}

impl Model {
    /// A request on which `goal` holds and that `confirm` accepts. The work is taken from `fuel`.
    pub(crate) fn search(
        &mut self,
        goal: Bit,
        fuel: &mut u64,
        confirm: &mut dyn FnMut(&Example) -> bool,
    ) -> Answer {
        if goal == Bit::FALSE && !self.overflowed {
            return Answer::Impossible;
        }
        let solver = Solver::new(*fuel);
        let mut search =
            Search { model: self, solver, range: 0, passes: 0, samples: 0, crowds: Vec::new() };
        let answer = search.run(goal, confirm);
        *fuel = search.solver.fuel();
        answer
    }
}

impl Search<'_> {
    fn run(&mut self, goal: Bit, confirm: &mut dyn FnMut(&Example) -> bool) -> Answer {
        let mut lemmas = vec![goal];
        while self.passes <= PASSES && self.solver.fuel() > 0 && !self.model.lacks_room(0) {
            lemmas.drain(..).for_each(|lemma| self.solver.assert(&self.model.circuit, lemma));
            let confined = match self.range < RANGES.len() {
                true => self.model.atom(Atom::Range(self.range)),
                false => Bit::TRUE,
            };
            match self.solver.solve(&self.model.circuit, confined) {
                Solution::Found => match self.realize(goal, confirm) {
                    Ok(example) => return Answer::Found(example),
                    Err(more) => lemmas = more,
                },
                Solution::NotSo if confined != Bit::TRUE => self.range += 1,
                Solution::NotSo | Solution::Impossible if self.passes == 0 => {
                    return Answer::Impossible;
                }
                _ => break,
            }
        }
        Answer::Unknown
    }

    /// The request that the solution stands for, or formulas that rule the solution out.
    fn realize(
        &mut self,
        goal: Bit,
        confirm: &mut dyn FnMut(&Example) -> bool,
    ) -> Result<Example, Vec<Bit>> {
        let goals = [&self.crowds[..], &[goal]].concat();
        let facts = Facts::gather(self.model, &self.solver, goals, self.range)?;
        let values = Values::choose(self.model, &self.solver, &facts)?;
        let example = Example::build(self.model, &facts, &values);
        if let Some(example) = example.filter(|example| confirm(example)) {
            return Ok(example);
        }
        let mut lemmas = example::crowding(self.model, &facts, &values);
        lemmas.retain(|lemma| !self.solver.has(*lemma));
        self.crowds.extend(&lemmas);
        if lemmas.is_empty() {
            lemmas = self.mend(&facts, &values);
        }
        Err(lemmas)
    }

    /// Deals with facts that the chosen values do not bear out, since they are about something
    /// opaque: by noting what the function really gives, or else by passing over the solution.
    fn mend(&mut self, facts: &Facts, values: &Values) -> Vec<Bit> {
        let is_wrong =
            |(atom, bit): &(Atom, Bit)| values.test(self.model, *atom) == Some(bit.is_negated());
        let wrong: Vec<_> = facts.literals.iter().copied().filter(is_wrong).collect();
        let mut lemmas = Vec::new();
        for (atom, _) in &wrong {
            for term in facts::terms_in(self.model, *atom) {
                lemmas.extend(self.sample(term, values).filter(|lemma| !self.solver.has(*lemma)));
            }
        }
        self.samples += lemmas.len();
        if !lemmas.is_empty() && self.samples <= SAMPLES {
            return lemmas;
        }
        self.passes += 1;
        let model = &*self.model;
        let blamed: Vec<_> = match wrong.first() {
            Some(&(atom, bit)) => {
                let terms: HashSet<_> = facts::terms_in(model, atom).into_iter().collect();
                let shares = |atom| {
                    facts::terms_in(model, atom)
                        .iter()
                        .any(|term| model.is_free(*term) && terms.contains(term))
                };
                let related = facts.literals.iter().filter(|(atom, _)| shares(*atom));
                related.map(|(_, bit)| *bit).chain([bit]).collect()
            }
            None => facts.literals.iter().map(|(_, bit)| *bit).collect(),
        };
        vec![!self.model.all(blamed)]
    }

    /// What an opaque function gives on the chosen values, if the solver can tell them from others.
    fn sample(&mut self, term: Term, values: &Values) -> Option<Bit> {
        let TermKind::Apply(_, arguments) = self.model.kind(term).clone() else { return None };
        let result = values.result(self.model, term)?;
        let mut premises = Vec::new();
        for argument in arguments {
            let value = values.of(self.model, argument)?;
            let is_constant = self.model.constants.contains_key(&argument);
            if !is_constant && (values.is_invented(argument) || !equal_is_same(value.data_type())) {
                return None;
            }
            let value = self.model.constant(value);
            premises.push(self.model.same(argument, value));
        }
        let fails = self.model.atom(Atom::Fails(term));
        let consequence = result.map_or(fails, |value| {
            let value = self.model.constant(value);
            let same = self.model.same(term, value);
            self.model.all([same, !fails])
        });
        let premise = self.model.all(premises);
        Some(self.model.implies(premise, consequence))
    }
}
