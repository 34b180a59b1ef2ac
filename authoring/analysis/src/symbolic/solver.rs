//! The SAT solver, fed with only the part of the circuit that it is asked about.

use std::cell::Cell;

use batsat::{Callbacks, ClauseKind, Lit, SolverInterface, SolverOpts, lbool};
use foldhash::{HashMap, HashSet};

use super::circuit::{Bit, Circuit, Node};

/// Counts work instead of time, so that an answer does not depend on the machine.
struct Meter {
    fuel: Cell<u64>,
    conflict: u64,
}

impl Meter {
    fn spend(&self, fuel: u64) {
        self.fuel.set(self.fuel.get().saturating_sub(fuel));
    }
}

impl Callbacks for Meter {
    fn on_new_clause(&mut self, _: &[Lit], kind: ClauseKind) {
        self.spend(if matches!(kind, ClauseKind::Learnt) { self.conflict } else { 0 });
    }

    fn stop(&self) -> bool {
        self.spend(1);
        self.fuel.get() == 0
    }
}

pub(super) enum Solution {
    Found,
    /// None under the assumption, though there may be one without it.
    NotSo,
    Impossible,
    OutOfFuel,
}

pub(super) struct Solver {
    sat: batsat::Solver<Meter>,
    literals: HashMap<Bit, Lit>,
    asserted: HashSet<Bit>,
}

impl Solver {
    pub(super) fn new(fuel: u64) -> Self {
        let meter = Meter { fuel: Cell::new(fuel), conflict: 0 };
        let sat = batsat::Solver::new(SolverOpts::default(), meter);
        Self { sat, literals: HashMap::default(), asserted: HashSet::default() }
    }

    pub(super) fn fuel(&self) -> u64 {
        self.sat.cb().fuel.get()
    }

    pub(super) fn spend(&self, fuel: usize) {
        self.sat.cb().spend(fuel as u64);
    }

    fn known(&self, bit: Bit) -> Option<Lit> {
        self.literals.get(&bit.plain()).map(|literal| *literal ^ bit.is_negated())
    }

    fn literal(&mut self, circuit: &Circuit, bit: Bit) -> Lit {
        let mut waiting = Vec::new();
        let root = self.declare(circuit, bit, &mut waiting);
        while let Some((node, gate)) = waiting.pop() {
            match circuit.node(node) {
                Node::False => drop(self.sat.add_clause_reuse(&mut vec![!gate])),
                Node::Input(_) => {}
                Node::And(inputs) => {
                    self.spend(4 * inputs.len());
                    let mut converse = vec![gate];
                    for input in inputs {
                        let input = self.declare(circuit, *input, &mut waiting);
                        self.sat.add_clause_reuse(&mut vec![!gate, input]);
                        converse.push(!input);
                    }
                    self.sat.add_clause_reuse(&mut converse);
                }
            }
        }
        root
    }

    /// The solver tries false first, so a variable stands for "not as at rest". Solutions then stay
    /// near the empty request.
    fn declare(&mut self, circuit: &Circuit, bit: Bit, waiting: &mut Vec<(Bit, Lit)>) -> Lit {
        self.known(bit).unwrap_or_else(|| {
            let literal = Lit::new(self.sat.new_var_default(), !circuit.at_rest(bit.plain()));
            self.literals.insert(bit.plain(), literal);
            waiting.push((bit.plain(), literal));
            literal ^ bit.is_negated()
        })
    }

    pub(super) fn has(&self, bit: Bit) -> bool {
        bit == Bit::TRUE || self.asserted.contains(&bit)
    }

    pub(super) fn assert(&mut self, circuit: &Circuit, bit: Bit) {
        if self.asserted.insert(bit) {
            let literal = self.literal(circuit, bit);
            self.sat.add_clause_reuse(&mut vec![literal]);
        }
    }

    pub(super) fn solve(&mut self, circuit: &Circuit, assumption: Bit) -> Solution {
        let assumption = self.literal(circuit, assumption);
        self.sat.cb_mut().conflict = 400 + self.literals.len() as u64 / 30;
        self.spend(self.literals.len());
        match self.sat.solve_limited(&[assumption]) {
            answer if answer == lbool::TRUE => Solution::Found,
            answer if answer == lbool::UNDEF => Solution::OutOfFuel,
            _ if self.sat.is_ok() => Solution::NotSo,
            _ => Solution::Impossible,
        }
    }

    /// Its value in the last solution. An atom that the solver has not heard of is false.
    pub(super) fn value(&self, bit: Bit) -> bool {
        self.known(bit).map_or(bit.is_negated(), |known| self.sat.value_lit(known) == lbool::TRUE)
    }
}
