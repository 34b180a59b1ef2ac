//! One resource's triples while an update runs, and the count of the work done on them.
//!
//! Each term is held once and a triple is three numbers, so a long term costs its length only when it
//! comes in or goes out.

use std::cell::{Cell, OnceCell, RefCell};
use std::collections::{BTreeSet, HashMap};
use std::rc::Rc;

use doorward_delegate::finders::bounded;
use doorward_delegate::repository::oxrdf::{NamedNode, NamedOrBlankNode, Term, Triple};
use doorward_delegate::repository::rdf::term_weight;
use doorward_delegate::repository::vocabulary::CONTAINS;

use crate::rest::urls::{Urls, described};
use crate::rest::worker::Refusal;

/// All the work of one run, counted as the bytes that it builds or reads.
pub(super) const WORK_BYTES: usize = 512 << 20;
/// Beside its text. This and the next are about twice what is held, so that work bounds memory well.
const TERM_BYTES: usize = 192;
pub(super) const TRIPLE_BYTES: usize = 160;

pub(super) type Id = u32;
pub(super) type Ids = [Id; 3];

/// Why a run cannot go on in this way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Halt {
    NotPlain,
    Spent,
}

impl From<Halt> for Refusal {
    fn from(_: Halt) -> Self {
        Self::Invalid(format!("the update builds more than the limit of {WORK_BYTES} bytes"))
    }
}

pub(super) struct Graph<'a> {
    urls: &'a Urls,
    work_left: Cell<usize>,
    terms: RefCell<Terms>,
    /// At index `n`, each triple rotated left by `n`. The known terms of any pattern then come first
    /// in one of them. The last two are built when they are first needed.
    rotations: [OnceCell<BTreeSet<Ids>>; 3],
    /// A deleted `ldp:contains`. The graph has none, but the repository does.
    unlinked_child: Option<Ids>,
}

#[derive(Default)]
struct Terms {
    by_id: Vec<Rc<Term>>,
    ids: HashMap<Rc<Term>, Id>,
    /// The binary for each `fcr:metadata` that has been a subject.
    described: HashMap<Id, Id>,
}

fn rotated<T>(mut triple: [T; 3], by: usize) -> [T; 3] {
    triple.rotate_left(by);
    triple
}

impl<'a> Graph<'a> {
    pub(super) fn new(urls: &'a Urls, work: usize) -> Self {
        let rotations = [BTreeSet::new().into(), OnceCell::new(), OnceCell::new()];
        let terms = RefCell::default();
        Self { urls, work_left: work.into(), terms, rotations, unlinked_child: None }
    }

    pub(super) fn spend(&self, bytes: usize) -> Result<(), Halt> {
        self.work_left.set(self.work_left.get().checked_sub(bytes).ok_or(Halt::Spent)?);
        Ok(())
    }

    /// The id of a term as an update spells it.
    pub(super) fn written(&self, term: impl Into<Term>) -> Result<Id, Halt> {
        let mut term = term.into();
        if let Term::NamedNode(node) = &mut term {
            self.spend(node.as_str().len())?;
            self.urls.normalize(node);
        }
        self.id(&term)
    }

    pub(super) fn id(&self, term: &Term) -> Result<Id, Halt> {
        let mut terms = self.terms.borrow_mut();
        if let Some(&id) = terms.ids.get(term) {
            return Ok(id);
        }
        self.spend(TERM_BYTES + 2 * term_weight(term.as_ref()))?;
        let (id, term) =
            (terms.by_id.len().try_into().or(Err(Halt::Spent))?, Rc::new(term.clone()));
        terms.by_id.push(Rc::clone(&term));
        terms.ids.insert(term, id);
        Ok(id)
    }

    pub(super) fn term(&self, id: Id) -> Rc<Term> {
        Rc::clone(&self.terms.borrow().by_id[id as usize])
    }

    /// What a term stands for as a subject.
    pub(super) fn as_subject(&self, id: Id) -> Result<Id, Halt> {
        let term = self.term(id);
        let Term::NamedNode(node) = &*term else { return Ok(id) };
        let binary = described(node.as_ref());
        if binary.as_str().len() == node.as_str().len() {
            return Ok(id);
        }
        if let Some(&known) = self.terms.borrow().described.get(&id) {
            return Ok(known);
        }
        let binary = self.written(binary)?;
        self.terms.borrow_mut().described.insert(id, binary);
        Ok(binary)
    }

    /// Adds a triple as the repository has it.
    pub(super) fn load(&mut self, triple: Triple) -> Result<(), Halt> {
        self.spend(TRIPLE_BYTES)?;
        let Triple { subject, predicate, object } = self.urls.outward(triple);
        self.insert([self.id(&subject.into())?, self.id(&predicate.into())?, self.id(&object)?]);
        Ok(())
    }

    pub(super) fn insert(&mut self, triple: Ids) {
        for (by, rotation) in self.rotations.iter_mut().enumerate() {
            rotation.get_mut().map(|triples| triples.insert(rotated(triple, by)));
        }
    }

    pub(super) fn remove(&mut self, triple: Ids) {
        for (by, rotation) in self.rotations.iter_mut().enumerate() {
            rotation.get_mut().map(|triples| triples.remove(&rotated(triple, by)));
        }
        if matches!(&*self.term(triple[1]), Term::NamedNode(predicate) if *predicate == CONTAINS) {
            self.unlinked_child = Some(triple);
        }
    }

    fn all(&self) -> impl Iterator<Item = Ids> {
        self.rotations[0].get().into_iter().flatten().copied()
    }

    /// The triples that have the given terms. Finding each takes logarithmic time.
    pub(super) fn find(&self, wanted: [Option<Id>; 3]) -> impl Iterator<Item = Ids> + use<'_> {
        let by = (0..3).find(|&by| rotated(wanted, by).is_sorted_by_key(Option::is_none));
        let by = by.unwrap_or_default();
        let rotation =
            self.rotations[by].get_or_init(|| self.all().map(|it| rotated(it, by)).collect());
        let [first, last] =
            [Id::MIN, Id::MAX].map(|any| rotated(wanted, by).map(|it| it.unwrap_or(any)));
        rotation.range(first..=last).map(move |&triple| rotated(triple, 3 - by))
    }

    fn triple(&self, ids: Ids) -> Option<Triple> {
        let [subject, predicate, object] = ids.map(|id| Term::clone(&self.term(id)));
        let subject = NamedOrBlankNode::try_from(subject).ok()?;
        Some(Triple::new(subject, NamedNode::try_from(predicate).ok()?, object))
    }

    /// Counts the work of writing each triple out.
    pub(super) fn pay_for_result(&self) -> Result<(), Halt> {
        let text = |id| term_weight(Term::as_ref(&self.term(id)));
        self.all().try_for_each(|ids| self.spend(2 * ids.into_iter().map(text).sum::<usize>()))
    }

    /// The triples as the repository has them.
    pub(super) fn result(&self) -> Result<impl Iterator<Item = Triple>, Refusal> {
        match self.unlinked_child.and_then(|ids| self.triple(ids)) {
            Some(triple) => Err(Refusal::Managed(triple.to_string())),
            None => {
                Ok(self.all().filter_map(|ids| self.triple(ids)).map(|it| self.urls.inward(it)))
            }
        }
    }
}

impl bounded::Graph for Graph<'_> {
    fn matching(&self, wanted: [Option<&Term>; 3]) -> Box<dyn Iterator<Item = Triple> + '_> {
        let ids = wanted.map(|term| term.map(|term| self.terms.borrow().ids.get(term).copied()));
        if ids.contains(&Some(None)) {
            return Box::new(std::iter::empty());
        }
        Box::new(self.find(ids.map(Option::flatten)).filter_map(|ids| self.triple(ids)))
    }

    fn normalize(&self, node: &mut NamedNode) {
        self.urls.normalize(node);
    }
}
