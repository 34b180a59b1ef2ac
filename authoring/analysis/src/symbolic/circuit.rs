//! Boolean formulas as a graph of conjunctions with negated edges.

use std::ops::Not;

use super::term::Atom;
use super::{IndexMap, Model};

/// A formula: a node, possibly negated.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Bit(u32);

impl Bit {
    pub(crate) const FALSE: Self = Self(0);
    pub(crate) const TRUE: Self = Self(1);

    pub(super) fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }

    /// The node without its negation.
    pub(super) fn plain(self) -> Self {
        Self(self.0 & !1)
    }

    /// The formula that says that this one has `value`.
    pub(super) fn is(self, value: bool) -> Self {
        if value { self } else { !self }
    }

    /// A fixed pseudo-random number.
    pub(super) fn scattered(self) -> u64 {
        let mixed = u64::from(self.0).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        (mixed ^ mixed >> 29).wrapping_mul(0xBF58_476D_1CE4_E5B9)
    }
}

impl From<bool> for Bit {
    fn from(value: bool) -> Self {
        Self::TRUE.is(value)
    }
}

impl Not for Bit {
    type Output = Self;

    fn not(self) -> Self {
        Self(self.0 ^ 1)
    }
}

#[derive(PartialEq, Eq, Hash)]
pub(super) enum Node {
    False,
    Input(Atom),
    /// Of two or more, sorted.
    And(Box<[Bit]>),
}

/// Each node with its value at rest, when every atom is false: much as for an empty request.
pub(super) struct Circuit(IndexMap<Node, bool>);

impl Default for Circuit {
    fn default() -> Self {
        Self(IndexMap::from_iter([(Node::False, false)]))
    }
}

impl Circuit {
    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    pub(super) fn truncate(&mut self, len: usize) {
        self.0.truncate(len);
    }

    pub(super) fn node(&self, bit: Bit) -> &Node {
        self.0.get_index(bit.0 as usize >> 1).map_or(&Node::False, |(node, _)| node)
    }

    pub(super) fn at_rest(&self, bit: Bit) -> bool {
        self.0[bit.0 as usize >> 1] != bit.is_negated()
    }

    fn add(&mut self, node: Node, at_rest: bool) -> Bit {
        Bit((self.0.insert_full(node, at_rest).0 as u32) << 1)
    }
}

impl Model {
    pub(super) fn atom(&mut self, atom: Atom) -> Bit {
        self.circuit.add(Node::Input(atom), false)
    }

    pub(crate) fn all(&mut self, bits: impl IntoIterator<Item = Bit>) -> Bit {
        let mut bits: Vec<_> = bits.into_iter().filter(|bit| *bit != Bit::TRUE).collect();
        bits.sort_unstable();
        bits.dedup();
        match bits[..] {
            [] => Bit::TRUE,
            [only] => only,
            [Bit::FALSE, ..] => Bit::FALSE,
            _ if bits.windows(2).any(|pair| pair[0] == !pair[1]) => Bit::FALSE,
            _ => {
                let at_rest = bits.iter().all(|bit| self.circuit.at_rest(*bit));
                self.circuit.add(Node::And(bits.into()), at_rest)
            }
        }
    }

    pub(crate) fn any(&mut self, bits: impl IntoIterator<Item = Bit>) -> Bit {
        !self.all(bits.into_iter().map(Not::not))
    }

    pub(super) fn implies(&mut self, premise: Bit, consequence: Bit) -> Bit {
        self.any([!premise, consequence])
    }

    pub(super) fn choose(&mut self, condition: Bit, then: Bit, otherwise: Bit) -> Bit {
        let cases = [self.all([condition, then]), self.all([!condition, otherwise])];
        self.any(cases)
    }

    pub(crate) fn differ(&mut self, one: Bit, other: Bit) -> Bit {
        self.choose(one.min(other), !one.max(other), one.max(other))
    }
}
