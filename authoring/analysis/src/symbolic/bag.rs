//! Bags, known by what some member satisfies and by their size.

use std::sync::Arc;

use doorward_engine::function::Operation;
use doorward_engine::{AttributeKey, DataType};

use super::expression::{Operand, Truth};
use super::term::{Atom, FunctionId, Term, TermKind, equal_is_same};
use super::{Bit, Model};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Bag(u32);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum BagKind {
    Attribute(Arc<AttributeKey>),
    /// One that is not understood, such as a selector's, known by a description.
    Opaque(String),
    List(Vec<Term>),
    Union(Vec<Bag>),
    Intersection(Bag, Bag),
    /// A set, of anything but doubles, less one value.
    Without(Bag, Term),
    /// The call's results on the members of the bag at its hole.
    Map(Call, Bag),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Callee {
    /// The equality of the operands' type.
    Equal,
    /// A text in Normalization Form C.
    Normalize,
    Function(FunctionId),
}

/// A function of the one operand at `hole`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Call {
    pub(super) callee: Callee,
    /// The others.
    pub(super) operands: Vec<Operand>,
    pub(super) hole: usize,
}

impl Call {
    /// The call that takes a member in place of the bag at `hole`.
    pub(super) fn around(callee: Callee, operands: &[Operand], hole: usize) -> Self {
        let mut operands = operands.to_vec();
        operands.remove(hole);
        Self { callee, operands, hole: if callee == Callee::Equal { 0 } else { hole } }
    }

    fn with(&self, member: Term) -> Vec<Operand> {
        let mut operands = self.operands.clone();
        operands.insert(self.hole, Operand::Value(member));
        operands
    }
}

/// Whether some member must satisfy a predicate, or all.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Quantifier {
    Any,
    All,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Test(u32);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum TestKind {
    Always,
    Equal(Term),
    /// Greater than the term, or if false less.
    Beyond(Term, bool),
    /// The call, over the members of any bags among its operands, has this value, or fails.
    Gives(Call, Quantifier, Option<bool>),
    /// It is in the bag and passes the test.
    Within(Bag, Test),
    /// It is not equal to the term, and passes the test.
    Besides(Term, Test),
    /// The call's result passes the test.
    After(Call, Test),
}

impl Model {
    pub(super) fn bag(&mut self, kind: BagKind, data_type: DataType) -> Bag {
        Bag(self.bags.insert_full(kind, data_type).0 as u32)
    }

    pub(super) fn bag_kind(&self, bag: Bag) -> &BagKind {
        const EMPTY: &BagKind = &BagKind::List(Vec::new());
        self.bags.get_index(bag.0 as usize).map_or(EMPTY, |(kind, _)| kind)
    }

    pub(super) fn bag_type(&self, bag: Bag) -> DataType {
        self.bags[bag.0 as usize].clone()
    }

    pub(super) fn key_of(&self, bag: Bag) -> Option<&Arc<AttributeKey>> {
        if let BagKind::Attribute(key) = self.bag_kind(bag) { Some(key) } else { None }
    }

    pub(super) fn test(&mut self, kind: TestKind) -> Test {
        Test(self.tests.insert_full(kind).0 as u32)
    }

    pub(super) fn test_kind(&self, test: Test) -> &TestKind {
        &self.tests[test.0 as usize]
    }

    pub(super) fn has_members(&mut self, bag: Bag) -> Bit {
        let always = self.test(TestKind::Always);
        self.exists(bag, always)
    }

    pub(super) fn contains(&mut self, bag: Bag, term: Term) -> Bit {
        let equal = self.test(TestKind::Equal(term));
        self.exists(bag, equal)
    }

    /// Whether some member passes the test.
    pub(super) fn exists(&mut self, bag: Bag, test: Test) -> Bit {
        if let Some(known) = self.existence.get(&(bag, test)) {
            return *known;
        }
        let bit = if self.lacks_room(0) { Bit::FALSE } else { self.unfold(bag, test) };
        self.existence.insert((bag, test), bit);
        bit
    }

    fn unfold(&mut self, bag: Bag, test: Test) -> Bit {
        let data_type = self.bag_type(bag);
        // Of equal members a set function keeps one, and which one only matters to some tests.
        let any_will_do = equal_is_same(&data_type) || self.respects_equality(test, &data_type);
        let cases: Vec<_> = match self.bag_kind(bag).clone() {
            BagKind::List(terms) => terms.iter().map(|term| self.passes(test, *term)).collect(),
            BagKind::Union(bags) if any_will_do => {
                bags.iter().map(|bag| self.exists(*bag, test)).collect()
            }
            BagKind::Intersection(one, other) if any_will_do => {
                if let TestKind::Equal(_) = self.test_kind(test) {
                    let both = [self.exists(one, test), self.exists(other, test)];
                    return self.all(both);
                }
                let (one, other) = if self.is_list(other) { (other, one) } else { (one, other) };
                let test = self.test(TestKind::Within(other, test));
                vec![self.exists(one, test)]
            }
            BagKind::Without(set, term) if any_will_do => {
                if let TestKind::Equal(sought) = *self.test_kind(test) {
                    let both = [self.exists(set, test), !self.equal(sought, term)];
                    return self.all(both);
                }
                let test = self.test(TestKind::Besides(term, test));
                vec![self.exists(set, test)]
            }
            BagKind::Union(_) | BagKind::Intersection(..) | BagKind::Without(..) => {
                let opaque = self.bag(BagKind::Opaque(format!("{bag:?}")), data_type);
                vec![self.exists(opaque, test)]
            }
            BagKind::Map(call, bag) => {
                let is_blind = match *self.test_kind(test) {
                    TestKind::Always => true,
                    TestKind::Equal(term) => {
                        call.callee == Callee::Normalize && self.has_one_spelling(term)
                    }
                    _ => false,
                };
                let test = if is_blind { test } else { self.test(TestKind::After(call, test)) };
                vec![self.exists(bag, test)]
            }
            BagKind::Attribute(_) | BagKind::Opaque(_) => match self.direction(test, &data_type) {
                Some(upwards) => {
                    let extreme = self.term(TermKind::Extreme(bag, upwards), data_type);
                    let both = [self.has_members(bag), self.passes(test, extreme)];
                    vec![self.all(both)]
                }
                None => vec![self.atom(Atom::Exists(bag, test))],
            },
        };
        self.any(cases)
    }

    fn is_list(&self, bag: Bag) -> bool {
        matches!(self.bag_kind(bag), BagKind::List(_))
    }

    /// For an ordering: whether it holds when its first argument is the greater.
    fn ordering(&self, callee: Callee) -> Option<bool> {
        let Callee::Function(function) = callee else { return None };
        match self.functions[function].operation() {
            Operation::GreaterThan | Operation::GreaterThanOrEqual => Some(true),
            Operation::LessThan | Operation::LessThanOrEqual => Some(false),
            _ => None,
        }
    }

    /// Whether all values greater than one that passes pass too, or if false all lesser. The
    /// greatest or least member then answers for the bag.
    fn direction(&self, test: Test, data_type: &DataType) -> Option<bool> {
        match (self.test_kind(test), data_type) {
            (_, DataType::Double | DataType::Time) => None,
            (TestKind::Gives(call, _, Some(wanted)), _) => {
                Some(self.ordering(call.callee)? ^ (call.hole == 1) ^ !wanted)
            }
            _ => None,
        }
    }

    fn respects_equality(&self, test: Test, data_type: &DataType) -> bool {
        match self.test_kind(test) {
            TestKind::Always | TestKind::Equal(_) | TestKind::Beyond(..) => true,
            TestKind::Gives(call, ..) => {
                call.callee == Callee::Equal
                    || (self.ordering(call.callee).is_some() && *data_type != DataType::Time)
            }
            TestKind::Within(_, test) | TestKind::Besides(_, test) => {
                self.respects_equality(*test, data_type)
            }
            TestKind::After(..) => false,
        }
    }

    pub(super) fn passes(&mut self, test: Test, member: Term) -> Bit {
        match self.test_kind(test).clone() {
            TestKind::Always => Bit::TRUE,
            TestKind::Equal(term) => self.equal(member, term),
            TestKind::Beyond(term, true) => self.less(term, member),
            TestKind::Beyond(term, false) => self.less(member, term),
            TestKind::Gives(call, inner, wanted) => {
                let operands = call.with(member);
                if wanted.is_none() && !operands.iter().any(Operand::is_bag) {
                    return self.call(call.callee, &operands).fails;
                }
                let truth = self.quantify(call.callee, &operands, inner);
                wanted.map_or(truth.fails, |wanted| self.gives(truth, wanted))
            }
            TestKind::Within(bag, test) => {
                let both = [self.contains(bag, member), self.passes(test, member)];
                self.all(both)
            }
            TestKind::Besides(term, test) => {
                let both = [!self.equal(member, term), self.passes(test, member)];
                self.all(both)
            }
            TestKind::After(call, test) => {
                let result = self.mapped(&call, member);
                self.passes(test, result)
            }
        }
    }

    fn mapped(&mut self, call: &Call, member: Term) -> Term {
        let result = self.call(call.callee, &call.with(member));
        self.as_term(result.operand)
    }

    /// A predicate over all the tuples of the operands' members.
    pub(super) fn quantify(
        &mut self,
        callee: Callee,
        operands: &[Operand],
        by: Quantifier,
    ) -> Truth {
        // A list goes first: "the bag has this constant" is the atom that most policies share.
        let bags = (0..).zip(operands).filter_map(|(at, operand)| Some((at, operand.bag()?)));
        match bags.min_by_key(|(_, bag)| (!self.is_list(*bag), *bag)) {
            Some((hole, bag)) => self.over(bag, by, Call::around(callee, operands, hole), by),
            None => {
                let result = self.call(callee, operands);
                self.truth_of(result)
            }
        }
    }

    /// The call over the members of `bag`. One that settles the result outweighs another's error.
    pub(super) fn over(
        &mut self,
        bag: Bag,
        by: Quantifier,
        call: Call,
        inner: Quantifier,
    ) -> Truth {
        let fails = self.fails_on_some(bag, &call, inner);
        let settling = by == Quantifier::Any;
        let test = match (call.callee, call.operands.as_slice()) {
            (Callee::Equal, [Operand::Value(term)]) if settling => TestKind::Equal(*term),
            _ => TestKind::Gives(call, inner, Some(settling)),
        };
        let test = self.test(test);
        let settled = self.exists(bag, test);
        let yes = if settling { settled } else { self.all([!settled, !fails]) };
        Truth { yes, fails: self.all([!settled, fails]) }
    }

    pub(super) fn fails_on_some(&mut self, bag: Bag, call: &Call, inner: Quantifier) -> Bit {
        if !self.can_fail(call) {
            return Bit::FALSE;
        }
        let test = self.test(TestKind::Gives(call.clone(), inner, None));
        self.exists(bag, test)
    }

    pub(super) fn size(&mut self, bag: Bag) -> Term {
        match *self.bag_kind(bag) {
            BagKind::List(ref terms) => self.constant(terms.len() as i128),
            BagKind::Map(_, bag) => self.size(bag),
            _ => self.term(TermKind::Size(bag), DataType::Integer),
        }
    }

    /// Some member, if there is any.
    pub(super) fn member(&mut self, bag: Bag) -> Term {
        match self.bag_kind(bag).clone() {
            BagKind::List(terms) if !terms.is_empty() => terms[0],
            BagKind::Map(call, bag) => {
                let member = self.member(bag);
                self.mapped(&call, member)
            }
            _ => self.term(TermKind::Member(bag), self.bag_type(bag)),
        }
    }
}
