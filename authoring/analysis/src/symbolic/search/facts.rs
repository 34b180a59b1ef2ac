//! The few atoms that a solution rests on, and the lemmas that give them their meaning.

use doorward_engine::{AttributeKey, Category, DataType, ids};
use foldhash::{HashMap, HashSet};

use crate::symbolic::bag::{Bag, BagKind, Test, TestKind};
use crate::symbolic::circuit::Node;
use crate::symbolic::solver::Solver;
use crate::symbolic::term::{Atom, Term, TermKind, equal_is_same};
use crate::symbolic::{Bit, IndexMap, IndexSet, Model};

/// Up to this size a union or an intersection is counted exactly.
const COUNTED: usize = 8;

/// What a request must be like for the goal to hold as it does in the solution.
#[derive(Default)]
pub(super) struct Facts {
    /// Each atom with the formula, itself or its negation, that is to hold.
    pub(super) literals: Vec<(Atom, Bit)>,
    /// The terms in them and their arguments, less the constants.
    pub(super) terms: IndexSet<Term>,
    /// All that each bag holds, each term with the formula that makes it a member. A bag also lists
    /// the members of the same attribute from particular issuers.
    pub(super) members: IndexMap<Bag, IndexSet<(Term, Bit)>>,
    /// The bags whose size matters.
    pub(super) sizes: IndexMap<Bag, Term>,
}

/// Whether the engine supplies the attribute where the request lacks it.
pub(crate) fn is_clock(key: &AttributeKey) -> bool {
    let named = matches!(
        (&*key.id, &key.data_type),
        (ids::CURRENT_TIME, DataType::Time)
            | (ids::CURRENT_DATE, DataType::Date)
            | (ids::CURRENT_DATE_TIME, DataType::DateTime)
    );
    named && key.category == Category::Environment && key.issuer.is_none()
}

/// The terms in the atom and their arguments, at any depth.
pub(super) fn terms_in(model: &Model, atom: Atom) -> IndexSet<Term> {
    let mut terms = match atom {
        Atom::Equal(one, other) | Atom::Less(one, other) => IndexSet::from_iter([one, other]),
        Atom::Marked(term) | Atom::Matches(term, _) | Atom::Holds(term) | Atom::Fails(term) => {
            IndexSet::from_iter([term])
        }
        _ => IndexSet::default(),
    };
    let mut at = 0;
    while let Some(term) = terms.get_index(at) {
        terms.extend(model.arguments(*term));
        at += 1;
    }
    terms
}

struct Gathering<'a> {
    model: &'a mut Model,
    solver: &'a Solver,
    range: usize,
    facts: Facts,
    /// Formulas that hold in the solution and whose reasons are still to be found, and all so far.
    waiting: Vec<Bit>,
    seen: HashSet<Bit>,
    /// The lemmas that the solver does not have yet.
    missing: Vec<Bit>,
    /// For each bag, the tests that no member passes, each with the formula that says so.
    denials: HashMap<Bag, Vec<(Test, Bit)>>,
    /// How many of a bag's denials each member has been held against.
    held: HashMap<(Bag, Term, Bit), usize>,
}

impl Facts {
    /// The facts, or the lemmas that the solver needs before its solution means anything.
    pub(super) fn gather(
        model: &mut Model,
        solver: &Solver,
        goals: Vec<Bit>,
        range: usize,
    ) -> Result<Self, Vec<Bit>> {
        let mut gathering = Gathering {
            model,
            solver,
            range,
            facts: Self::default(),
            waiting: goals,
            seen: HashSet::default(),
            missing: Vec::new(),
            denials: HashMap::default(),
            held: HashMap::default(),
        };
        while !gathering.waiting.is_empty() && solver.fuel() > 0 {
            while let Some(bit) = gathering.waiting.pop() {
                gathering.justify(bit);
            }
            gathering.relate_members();
        }
        let Gathering { facts, missing, .. } = gathering;
        if missing.is_empty() && solver.fuel() > 0 { Ok(facts) } else { Err(missing) }
    }
}

impl Gathering<'_> {
    fn justify(&mut self, bit: Bit) {
        if !self.seen.insert(bit) {
            return;
        }
        self.solver.spend(2);
        match self.model.circuit.node(bit) {
            Node::False => {}
            Node::Input(atom) => self.literal(*atom, bit),
            Node::And(inputs) if bit.is_negated() => {
                let reasons =
                    inputs.iter().map(|input| !*input).filter(|each| self.solver.value(*each));
                let cost =
                    |each: &Bit| (!self.seen.contains(each), !self.model.circuit.at_rest(*each));
                self.waiting.extend(reasons.min_by_key(cost));
            }
            Node::And(inputs) => self.waiting.extend(inputs),
        }
    }

    /// A lemma on which the facts rest too.
    fn need(&mut self, premises: &[Bit], consequence: Bit) {
        self.solver.spend(8);
        let lemma = self.model.any(premises.iter().map(|each| !*each).chain([consequence]));
        if self.solver.has(lemma) { self.waiting.push(lemma) } else { self.missing.push(lemma) }
    }

    fn need_equivalent(&mut self, one: Bit, other: Bit) {
        self.need(&[one], other);
        self.need(&[other], one);
    }

    /// A lemma about digits, which are read straight from the solution.
    fn define(&mut self, lemma: Bit) {
        self.missing.extend(Some(lemma).filter(|lemma| !self.solver.has(*lemma)));
    }

    fn literal(&mut self, atom: Atom, bit: Bit) {
        self.facts.literals.push((atom, bit));
        if let Some(digits) = self.model.in_digits(atom) {
            self.solver.spend(200);
            let differ = self.model.differ(bit.plain(), digits);
            self.define(!differ);
        }
        terms_in(self.model, atom).into_iter().for_each(|term| self.mention(term));
        let Atom::Exists(bag, test) = atom else { return };
        self.touch(bag);
        if bit.is_negated() {
            return self.denials.entry(bag).or_default().push((test, bit));
        }
        let data_type = self.model.bag_type(bag);
        let witness = match *self.model.test_kind(test) {
            TestKind::Always => self.model.member(bag),
            TestKind::Equal(term)
                if equal_is_same(&data_type) && data_type != DataType::Boolean =>
            {
                term
            }
            _ => self.model.term(TermKind::Witness(bag, test), data_type),
        };
        let passes = self.model.passes(test, witness);
        self.need(&[bit], passes);
        self.join(bag, witness, bit);
    }

    fn touch(&mut self, bag: Bag) {
        if !self.facts.members.contains_key(&bag) {
            self.facts.members.insert(bag, IndexSet::default());
            if self.model.key_of(bag).is_some_and(|key| is_clock(key)) {
                let present = self.model.has_members(bag);
                self.need(&[], present);
            }
        }
    }

    /// The attribute from any issuer, if the bag is that of one.
    fn whole(&mut self, bag: Bag) -> Option<Bag> {
        let key = self.model.key_of(bag).filter(|key| key.issuer.is_some())?;
        let key = AttributeKey::new(key.category.clone(), &key.id, key.data_type.clone());
        Some(self.model.bag(BagKind::Attribute(key.into()), self.model.bag_type(bag)))
    }

    fn join(&mut self, bag: Bag, term: Term, because: Bit) {
        for bag in [bag].into_iter().chain(self.whole(bag)) {
            self.facts.members.entry(bag).or_default().insert((term, because));
        }
        terms_in(self.model, Atom::Holds(term)).into_iter().for_each(|term| self.mention(term));
    }

    fn mention(&mut self, term: Term) {
        if self.model.constants.contains_key(&term) || !self.facts.terms.insert(term) {
            return;
        }
        if self.model.is_free(term) && *self.model.type_of(term) == DataType::Integer {
            let confined = self.model.confined(term, self.range);
            self.define(confined);
        }
        match *self.model.kind(term) {
            TermKind::Size(bag) => self.size(bag, term),
            TermKind::Extreme(bag, upwards) => {
                self.touch(bag);
                let beyond = self.model.test(TestKind::Beyond(term, upwards));
                self.denials.entry(bag).or_default().push((beyond, Bit::TRUE));
                let present = self.model.has_members(bag);
                if self.solver.value(present) {
                    self.waiting.push(present);
                    self.join(bag, term, present);
                }
            }
            // A set of doubles may hold NaN, which is not equal to itself.
            TermKind::Member(bag)
                if self.is_set(bag) && *self.model.type_of(term) != DataType::Double =>
            {
                let (present, contains) =
                    (self.model.has_members(bag), self.model.contains(bag, term));
                self.need(&[present], contains);
            }
            _ => {}
        }
    }

    fn is_set(&self, bag: Bag) -> bool {
        matches!(
            self.model.bag_kind(bag),
            BagKind::Union(_) | BagKind::Intersection(..) | BagKind::Without(..)
        )
    }

    fn size(&mut self, bag: Bag, size: Term) {
        let (present, positive) = (self.model.has_members(bag), self.model.at_least(size, 1));
        self.need_equivalent(present, positive);
        if !self.is_set(bag) {
            self.facts.sizes.insert(bag, size);
        } else if self.model.bag_type(bag) != DataType::Double {
            self.count(bag, size);
        }
    }

    /// A set is counted by taking its members away one by one, as far as the solution has any.
    fn count(&mut self, mut set: Bag, size: Term) {
        for count in 2..=COUNTED {
            let present = self.model.has_members(set);
            if !self.missing.is_empty() || !self.solver.value(present) {
                return;
            }
            let rest = BagKind::Without(set, self.model.member(set));
            set = self.model.bag(rest, self.model.bag_type(set));
            let (more, enough) = (self.model.has_members(set), self.model.at_least(size, count));
            self.need_equivalent(more, enough);
        }
    }

    /// Holds each member against what no member may be, and against its bag's size.
    fn relate_members(&mut self) {
        let members = self.facts.members.iter();
        let members =
            members.flat_map(|(bag, members)| members.iter().map(|member| (*bag, *member)));
        for (bag, (term, because)) in members.collect::<Vec<_>>() {
            let denials = self.denials.get(&bag).map_or(&[][..], Vec::as_slice);
            let done = self.held.insert((bag, term, because), denials.len()).unwrap_or_default();
            for (test, denial) in Vec::from(&denials[done..]) {
                if self.solver.fuel() == 0 {
                    return;
                }
                let passes = self.model.passes(test, term);
                self.need(&[denial, because], !passes);
            }
            if let Some(&size) = self.facts.sizes.get(&bag) {
                let (several, only) = (self.model.at_least(size, 2), self.model.member(bag));
                let same = self.model.same(term, only);
                self.need(&[because, !several], same);
            }
        }
        self.add_issuers();
        self.waiting.retain(|bit| !self.seen.contains(bit));
    }

    /// An attribute has at least the values of its issuers.
    fn add_issuers(&mut self) {
        let mut totals: IndexMap<Term, Term> = IndexMap::default();
        for bag in self.facts.members.keys().copied().collect::<Vec<_>>() {
            if let Some(&whole) = self.whole(bag).and_then(|whole| self.facts.sizes.get(&whole)) {
                let size = self.model.size(bag);
                let total =
                    totals.get(&whole).map_or(size, |total| self.model.sum(*total, true, size));
                totals.insert(whole, total);
            }
        }
        for (whole, total) in totals {
            let enough = self.model.at_most(total, whole);
            self.need(&[], enough);
        }
    }
}
