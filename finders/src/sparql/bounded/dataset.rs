//! A graph as the evaluator reads it. Its terms count as memory for as long as any row holds them.

use std::cell::RefCell;
use std::collections::HashMap;
use std::hash::{BuildHasher, Hash, Hasher, RandomState};
use std::rc::{Rc, Weak};

use doorward_repository::rdf::term_weight;
use oxrdf::Term;
use spareval::{ExpressionTerm, InternalQuad, QueryableDataset};

use super::Graph;
use super::meter::{Hold, Meter, Stopped};
use super::order::Ranks;

/// What a term takes beside its text.
const TERM_BYTES: usize = 160;
/// What a row takes for each term in it, with its share of the tables that hold rows.
const SLOT_BYTES: usize = 48;
/// Equal terms of this length share one copy, so that no comparison in a join reads a long text.
const LONG_BYTES: usize = 1 << 10;

struct Held<'a> {
    term: Term,
    hash: u64,
    hold: Hold<'a>,
}

/// A term in a row.
pub(super) struct Slot<'a>(Rc<Held<'a>>);

impl<'a> Slot<'a> {
    fn new(held: Rc<Held<'a>>) -> Self {
        held.hold.meter.take(SLOT_BYTES);
        Self(held)
    }
}

impl Clone for Slot<'_> {
    fn clone(&self) -> Self {
        Self::new(Rc::clone(&self.0))
    }
}

impl Drop for Slot<'_> {
    fn drop(&mut self) {
        self.0.hold.meter.release(SLOT_BYTES);
    }
}

impl PartialEq for Slot<'_> {
    fn eq(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.0, &other.0) || self.0.hash == other.0.hash && self.0.term == other.0.term
    }
}

impl Eq for Slot<'_> {}

impl Hash for Slot<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.0.hash);
    }
}

#[derive(Clone)]
pub(super) struct Dataset<'a> {
    graph: &'a dyn Graph,
    meter: &'a Meter,
    ranks: &'a Ranks,
    /// Keyed, since the evaluator's own tables are not.
    hasher: RandomState,
    long: Rc<RefCell<HashMap<u64, Weak<Held<'a>>>>>,
}

impl<'a> Dataset<'a> {
    pub(super) fn new(graph: &'a dyn Graph, meter: &'a Meter, ranks: &'a Ranks) -> Self {
        Self { graph, meter, ranks, hasher: RandomState::new(), long: Rc::default() }
    }

    fn slot(&self, term: Term) -> Result<Slot<'a>, Stopped> {
        let bytes = term_weight(term.as_ref());
        self.meter.step(bytes)?;
        let hash = self.hasher.hash_one(&term);
        let hold = |term| Rc::new(Held { term, hash, hold: self.meter.hold(TERM_BYTES + bytes) });
        if bytes < LONG_BYTES {
            return Ok(Slot::new(hold(term)));
        }
        let mut long = self.long.borrow_mut();
        let known = long.entry(hash).or_insert_with(|| {
            self.meter.take(TERM_BYTES);
            Weak::new()
        });
        let held = known.upgrade().filter(|held| held.term == term).unwrap_or_else(|| hold(term));
        *known = Rc::downgrade(&held);
        Ok(Slot::new(held))
    }
}

impl<'a> QueryableDataset<'a> for Dataset<'a> {
    type InternalTerm = Slot<'a>;
    type Error = Stopped;

    fn internal_quads_for_pattern(
        &self,
        subject: Option<&Slot<'a>>,
        predicate: Option<&Slot<'a>>,
        object: Option<&Slot<'a>>,
        graph_name: Option<Option<&Slot<'a>>>,
    ) -> impl Iterator<Item = Result<InternalQuad<Slot<'a>>, Stopped>> + use<'a> {
        let known = [subject, predicate, object].map(|slot| slot.cloned());
        let wanted = known.each_ref().map(|slot| slot.as_ref().map(|slot| &slot.0.term));
        let bytes = wanted.iter().flatten().map(|term| term_weight(term.as_ref())).sum();
        let is_open = matches!(graph_name, Some(None)) && self.meter.step(bytes).is_ok();
        let (triples, dataset) = (is_open.then(|| self.graph.matching(wanted)), self.clone());
        triples.into_iter().flatten().map_while(move |triple| {
            dataset.meter.step(bytes).ok()?;
            let slot = |at: usize, term| known[at].clone().or_else(|| dataset.slot(term).ok());
            Some(Ok(InternalQuad {
                subject: slot(0, triple.subject.into())?,
                predicate: slot(1, triple.predicate.into())?,
                object: slot(2, triple.object)?,
                graph_name: None,
            }))
        })
    }

    fn internalize_term(&self, mut term: Term) -> Result<Slot<'a>, Stopped> {
        if let Term::NamedNode(node) = &mut term {
            self.graph.normalize(node);
        }
        self.slot(term)
    }

    fn externalize_term(&self, slot: Slot<'a>) -> Result<Term, Stopped> {
        self.meter.step(term_weight(slot.0.term.as_ref()))?;
        Ok(slot.0.term.clone())
    }

    fn externalize_expression_term(&self, slot: Slot<'a>) -> Result<ExpressionTerm, Stopped> {
        // A rank never fails: a sort may panic if its comparisons change under it.
        match self.ranks.rank_of(&slot.0.term) {
            Some(rank) => Ok(ExpressionTerm::IntegerLiteral(rank.into())),
            None => self.externalize_term(slot).map(Into::into),
        }
    }
}
