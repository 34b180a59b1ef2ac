//! The compiled form of a tree of policies: flat tables that refer to each other by position.
//!
//! Every position in them was issued by the compiler for these very tables, so indexing with one
//! cannot fail.

use foldhash::HashMap;
use smallvec::SmallVec;

use super::algorithm::Algorithm;
use crate::function::{Function, Operation, Relation};
use crate::pattern::Pattern;
use crate::policy::{Effect, TargetTables};
use crate::request::Name;
use crate::value::{Namespaces, ValueMap, ValueSet};
use crate::xpath::XPath;
use crate::{
    AttributeKey, Category, DataType, Library, Obligation, Status, Text, Value, XacmlVersion,
};

pub(crate) type NodeId = u32;
pub(crate) type ExprId = u32;
pub(crate) type SlotId = u32;

/// A set of facts, one bit each. A fact is "this constant is in that attribute's bag"; a decision
/// learns all of an attribute's facts at once, with one look-up for each of its values.
pub(crate) type Facts = u128;

/// The fact that holds in every decision.
const ALWAYS: Facts = 1 << 127;

/// What is known about the first [`READY_SLOTS`] attributes, three bits for each: that it was
/// fetched without error, that it is [`present`], and that it is [`single`].
pub(crate) type Readiness = u64;

pub(crate) const READY_SLOTS: usize = 21;

/// That the attributes in `fetched` have a value.
pub(crate) const fn present(fetched: Readiness) -> Readiness {
    fetched << READY_SLOTS
}

/// That they have exactly one, and that it is within 32 bits if it is an integer.
pub(crate) const fn single(fetched: Readiness) -> Readiness {
    fetched << (2 * READY_SLOTS)
}

#[derive(Default)]
pub(crate) struct Program {
    pub(crate) nodes: Vec<Node>,
    pub(crate) expressions: Vec<Expr>,
    pub(crate) slots: Vec<Slot>,
    /// The slots by their bit in [`Readiness`].
    pub(crate) ready_slots: Vec<SlotId>,
    /// Those of them that are sure to be fetched without error if there is no finder.
    pub(crate) plain_slots: Readiness,
    pub(crate) root: Step,
    pub(crate) reads_whole_request: bool,
    pub(crate) library: Library,
}

impl Program {
    /// The expression itself, whether or not decisions remember its value.
    pub(crate) fn unshared(&self, id: ExprId) -> &Expr {
        match &self.expressions[id as usize] {
            Expr::Shared(inner) | Expr::SharedTruth(_, inner) => &self.expressions[*inner as usize],
            plain => plain,
        }
    }
}

/// A bag that the request supplies, shared by all the designators or selectors that ask for it.
pub(crate) struct Slot {
    pub(crate) source: SlotSource,
    /// The bit of [`Readiness`] that says that it was fetched, or 0. Only such a slot has facts.
    pub(crate) ready: Readiness,
    pub(crate) facts: ValueMap<Facts>,
    pub(crate) all_facts: Facts,
    /// Whether its text is put in Normalization Form C, as XACML 3.0 policies need it.
    pub(crate) normalizes: bool,
    /// The slot that has the same bag as it is written, if a policy of an earlier version reads it
    /// too. This one is then filled from that one, so that a finder is still asked once.
    pub(crate) as_written: Option<SlotId>,
}

pub(crate) enum SlotSource {
    Attribute {
        key: AttributeKey,
        name: Name,
        hash: u64,
        /// No issuer to filter by, no extension type to check, and not the clock: without a
        /// finder, the request's bag is the whole answer.
        plain: bool,
    },
    Selector(Box<Selector>),
}

pub(crate) struct Selector {
    pub(crate) text: Text,
    pub(crate) path: XPath,
    pub(crate) document: XPathDocument,
    /// The attribute that selects the context node.
    pub(crate) context: Option<SlotId>,
    pub(crate) data_type: DataType,
}

/// What an XPath is evaluated against.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum XPathDocument {
    /// The whole request in this version's schema, from its `Request` element.
    Request(XacmlVersion),
    /// A category's `Content`, from its document node.
    Content(Category),
}

/// One designator or selector.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Access {
    pub(crate) slot: SlotId,
    pub(crate) must_be_present: bool,
}

/// A rule, policy or policy set. A referenced policy is one node with several parents.
pub(crate) struct Node {
    /// The target's matches in document order.
    pub(crate) target: Box<[Test]>,
    pub(crate) tables: TargetTables,
    pub(crate) body: Body,
    pub(crate) directives: Box<[Directive]>,
}

pub(crate) enum Body {
    Rule {
        effect: Effect,
        condition: Option<ExprId>,
    },
    Combiner(Combiner),
    /// A reference that leads to no usable policy.
    Broken(Status),
}

pub(crate) struct Combiner {
    pub(crate) algorithm: Algorithm,
    pub(crate) steps: Box<[Step]>,
    /// `steps` with the steps of some children written in after them, if there are such children.
    pub(crate) flat: Option<Box<[Step]>>,
    pub(crate) index: Option<Box<Index>>,
}

/// A child as its parent sees it, with enough beside it that most children are settled without a
/// look at their node.
#[derive(Clone, Default)]
pub(crate) struct Step {
    pub(crate) gate: Gate,
    /// In a flat list, how many of the following steps are this child's own.
    pub(crate) inlined: u8,
    pub(crate) node: NodeId,
    /// What the child gives whenever its target matches, and the rule that gives it, if that is
    /// fixed and brings no obligations.
    pub(crate) fixed: Option<(Effect, NodeId)>,
}

/// How to tell whether a child can apply.
#[derive(Clone, Default)]
#[repr(u8)]
pub(crate) enum Gate {
    Filter(Filter),
    /// The target is this one equality test.
    Equal(Access, Value),
    /// Only by its node's target.
    #[default]
    Target,
}

/// A test on facts. Once `needs` is met, it passes only if the target matches, and fails only if
/// the child is NotApplicable.
#[derive(Clone, Copy)]
pub(crate) struct Filter {
    pub(crate) all: Facts,
    /// One fact of each must hold.
    any: [Facts; 2],
    pub(crate) needs: Readiness,
}

impl Filter {
    pub(crate) const OPEN: Self = Self { all: 0, any: [ALWAYS; 2], needs: 0 };

    /// `None`, and no change, if the filter has no room for it.
    pub(crate) fn require_one_of(&mut self, facts: Facts) -> Option<()> {
        match facts.count_ones() {
            1 => self.all |= facts,
            _ => *self.any.iter_mut().find(|any| **any == ALWAYS)? = facts,
        }
        Some(())
    }

    #[inline(always)]
    pub(crate) fn passes(&self, facts: Facts) -> bool {
        facts & self.all == self.all && (facts & self.any[0] != 0) & (facts & self.any[1] != 0)
    }
}

/// Finds the children of a wide policy that can be anything but NotApplicable.
pub(crate) struct Index {
    /// The children that are always evaluated.
    pub(crate) always: Box<[u32]>,
    /// Ordered by `first`.
    pub(crate) probes: Box<[Probe]>,
}

/// What one attribute says about which children to evaluate. All lists are ascending.
#[derive(Default)]
pub(crate) struct Probe {
    pub(crate) slot: SlotId,
    /// The first child that depends on the attribute, which is not fetched before that child's turn.
    pub(crate) first: u32,
    pub(crate) by_value: ValueMap<SmallVec<[u32; 4]>>,
    /// The children that may be Indeterminate if the attribute is.
    pub(crate) on_error: Vec<u32>,
    /// The children that may be Indeterminate if the attribute is absent.
    pub(crate) on_absence: Vec<u32>,
}

/// One `Match`.
pub(crate) struct Test {
    pub(crate) access: Access,
    pub(crate) closes: Closes,
    pub(crate) kind: TestKind,
}

/// The largest part of the target of which a match is the last.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Closes {
    Nothing,
    AllOf,
    AnyOf,
}

pub(crate) enum TestKind {
    /// Equality with a constant. `fact` is its position in [`Facts`], if it has one.
    Equal {
        value: Value,
        constant: u32,
        fact: Option<u8>,
    },
    Call(Box<(Callee, Value)>),
}

/// The matches of each `AnyOf`.
pub(crate) fn any_ofs(target: &[Test]) -> impl Iterator<Item = &[Test]> {
    target.split_inclusive(|test| test.closes == Closes::AnyOf)
}

/// The matches of each `AllOf`.
pub(crate) fn all_ofs(any_of: &[Test]) -> impl Iterator<Item = &[Test]> {
    any_of.split_inclusive(|test| test.closes >= Closes::AllOf)
}

/// An obligation or a piece of advice.
pub(crate) struct Directive {
    pub(crate) effect: Effect,
    pub(crate) is_advice: bool,
    pub(crate) body: DirectiveBody,
}

pub(crate) enum DirectiveBody {
    /// All its arguments are literals. The number is what returning it is charged.
    Fixed(Obligation, u64),
    Computed(Text, Vec<(crate::policy::AssignmentExpression, Option<ExprId>)>),
}

/// A function from single values to a single value, with whatever could be prepared for it.
pub(crate) enum Callee {
    Function(Function),
    /// A regular expression match whose pattern is this constant.
    Pattern(Pattern),
    /// One whose pattern is among these, or is compiled in the decision.
    Patterns(Function, HashMap<Text, Pattern>),
    XPath(Box<XPathCall>),
    AccessPermitted,
}

impl Callee {
    /// Whether a call can never be Indeterminate.
    pub(crate) fn is_total(&self) -> bool {
        match self {
            Self::Function(function) => function.is_total(),
            Self::Pattern(_) => true,
            _ => false,
        }
    }
}

pub(crate) struct XPathCall {
    pub(crate) function: Function,
    /// For the functions whose arguments are strings: how to read those.
    pub(crate) scope: Option<(Namespaces, XPathDocument)>,
    /// The constant ones among those strings.
    pub(crate) prepared: HashMap<Text, XPath>,
}

/// Whether a bag has one of some constants.
pub(crate) struct Membership {
    pub(crate) access: Access,
    /// The `one-and-only` that the bag must pass.
    pub(crate) only: Option<Function>,
    pub(crate) constants: Vec<u32>,
    pub(crate) values: ValueSet<Value>,
    /// The constants' facts, if they have any, and what is needed for those to settle it.
    pub(crate) facts: Option<(Facts, Readiness)>,
}

/// How many booleans a decision remembers without an allocation.
pub(crate) const SHARED_TRUTHS: usize = 128;

/// With a tag of its own, which is quicker to read than one hidden in a `Value`.
#[repr(u8)]
pub(crate) enum Expr {
    Value(Value),
    Bag(Box<[Value]>),
    /// A constant expression that is Indeterminate.
    Fail(Status),
    Attribute(Access),
    /// `one-and-only` of an attribute.
    Only(Access, Function),
    Member(Box<Membership>),
    /// `or` if true settles it, `and` if false does.
    Junction {
        settled_by: bool,
        arguments: Box<[ExprId]>,
    },
    Not(ExprId),
    NOf(Function, Box<[ExprId]>),
    CompareIntegers(Relation, [ExprId; 2]),
    /// Adding, subtracting or multiplying two integers.
    Arithmetic(Operation, Function, [ExprId; 2]),
    Call(Box<Callee>, Box<[ExprId]>),
    /// A function that takes or gives a bag.
    CallWithBags(Function, Box<[ExprId]>),
    HigherOrder(Operation, Box<Callee>, Box<[ExprId]>),
    /// The text that a function makes in an XACML 3.0 policy, in Normalization Form C.
    Normalized(ExprId),
    /// A boolean that is used more than once, and its place in the decision's memory of them.
    SharedTruth(u8, ExprId),
    /// Any other costly expression that is used more than once.
    Shared(ExprId),
}

impl std::fmt::Display for SlotSource {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Attribute { key, .. } => key.fmt(f),
            Self::Selector(selector) => write!(
                f,
                "selector {} ({})",
                crate::error::quoted(&selector.text),
                selector.data_type
            ),
        }
    }
}
