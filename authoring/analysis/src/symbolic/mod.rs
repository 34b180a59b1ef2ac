//! Policies as formulas over all requests, and a search for a request that satisfies a formula.
//!
//! A policy becomes a boolean [circuit](circuit) whose inputs are [atoms](term::Atom), statements
//! about the request such as "some role equals `admin`". A SAT solver proposes values for them, and
//! the [search] either builds a request with those values or adds a lemma that rules them out.
//!
//! The invariant behind every proof: each real request gives the atoms values under which the
//! circuit computes what the engine does and every lemma holds. What is not understood is an atom
//! about which there are no lemmas, so it can cost a proof but never falsify one.

mod bag;
mod circuit;
mod combine;
mod expression;
mod integer;
mod language;
mod policy;
mod search;
mod solver;
mod term;
mod unicode;

use doorward_engine::function::Function;
use doorward_engine::{DataType, Value};
use foldhash::{HashMap, HashSet};

pub(crate) use self::circuit::Bit;
pub(crate) use self::combine::{Evaluation, Member};
pub(crate) use self::expression::Truth;
pub(crate) use self::policy::{Body, Encoder, Shell, Tree};
pub(crate) use self::search::{Answer, Example, is_clock};
pub(crate) use self::term::spelling;

type IndexSet<T> = indexmap::IndexSet<T, foldhash::fast::RandomState>;
type IndexMap<K, V> = indexmap::IndexMap<K, V, foldhash::fast::RandomState>;

/// The gates and tests that one model may hold, which bounds its memory.
const SIZE: usize = 8_000_000;

/// Formulas about one request. Equal things are built once, so what two policies share cancels.
#[derive(Default)]
pub(crate) struct Model {
    circuit: circuit::Circuit,
    terms: IndexMap<term::TermKind, DataType>,
    constants: HashMap<term::Term, Value>,
    /// By identifier, with whatever else the result depends on.
    functions: IndexMap<String, Function>,
    /// Those whose results are put in Normalization Form C.
    normalizing: HashSet<term::FunctionId>,
    is_all_v3: bool,
    bags: IndexMap<bag::BagKind, DataType>,
    tests: IndexSet<bag::TestKind>,
    existence: HashMap<(bag::Bag, bag::Test), Bit>,
    digits: HashMap<term::Term, integer::Digits>,
    languages: language::Languages,
    directives: IndexMap<policy::DirectiveKey, Bit>,
    unknowns: IndexSet<String>,
    /// Whether some formula was cut short at [`SIZE`], so that none can be trusted.
    overflowed: bool,
}

impl Model {
    pub(crate) fn has_overflowed(&self) -> bool {
        self.overflowed
    }

    /// Whether there is no room for `more`. The caller may then return anything.
    fn lacks_room(&mut self, more: usize) -> bool {
        self.overflowed |= self.circuit.len() + self.existence.len() + more > SIZE;
        self.overflowed
    }

    /// Does work whose formulas nobody keeps. Their gates are freed, unless a table refers to them.
    pub(crate) fn aside<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let tables = |model: &Self| {
            [model.terms.len(), model.existence.len(), model.digits.len(), model.directives.len()]
        };
        let (gates, before) = (self.circuit.len(), tables(self));
        let result = work(self);
        if tables(self) == before {
            self.circuit.truncate(gates);
        }
        result
    }
}
