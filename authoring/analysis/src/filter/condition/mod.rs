//! Conditions on a resource, as a graph in which equal parts are one node.

mod attempt;
mod count;
mod node;
mod simplify;

use std::collections::BTreeSet;
use std::ops::Not;
use std::sync::Arc;

use doorward_engine::{DataType, Value};
use foldhash::{HashMap, HashSet};
pub(super) use node::{Constant, Level, Node, Relation, Term};

use super::error::Origin;
use super::{Column, Filter, FilterError, limits};

/// A condition within one [`Conditions`]. `!` negates it.
// The lowest bit is the negation, and the rest is the node's position.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Condition(u32);

impl Condition {
    /// Holds for every resource.
    pub const TRUE: Self = Self(0);
    /// Holds for none.
    pub const FALSE: Self = Self(1);

    pub(super) fn of(truth: bool) -> Self {
        Self::TRUE.negated_if(!truth)
    }

    pub(super) fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }

    pub(super) fn negated_if(self, negate: bool) -> Self {
        Self(self.0 ^ u32::from(negate))
    }
}

impl Not for Condition {
    type Output = Self;

    fn not(self) -> Self {
        self.negated_if(true)
    }
}

#[derive(Debug)]
struct Entry {
    node: Node,
    /// One bit for each level whose member it mentions and does not bind.
    levels: u64,
    height: u32,
    origin: Option<Arc<Origin>>,
}

/// Builds conditions, for an index in which resources differ in more than their attributes: in
/// their policy, say. For one policy and one request, use [`Filter::for_request`].
///
/// Say through [`Attributes`](super::Attributes) which [`Column`]s hold what, ask for the condition
/// under which each policy [permits](Self::permitted), join those, and [finish](Self::finish). The
/// module [`index`](super::index) writes the records that such a filter reads.
///
/// ```
/// use doorward_analysis::filter::{
///     Attributes, Column, Condition, Conditions, Language, Mapping, Obligations, Precision, Values,
/// };
/// use doorward_engine::{AttributeKey, Category, Compiler, Document, Source};
///
/// /// The index holds what describes a resource, and the caller is anonymous.
/// struct Anonymous;
///
/// impl Attributes for Anonymous {
///     fn values(&self, key: &AttributeKey, _: &mut Conditions) -> Values {
///         match key.category {
///             Category::Resource => {
///                 Values::Stored { column: Column::of(key), failed: Condition::FALSE }
///             }
///             _ => Values::Known(Vec::new()),
///         }
///     }
/// }
///
/// let (mut conditions, mut ways) = (Conditions::new(), Vec::new());
/// for (name, effect) in [("open", "Permit"), ("closed", "Deny")] {
///     let policy = Source::new(name, format!(r#"
///     <Policy xmlns="urn:oasis:names:tc:xacml:2.0:policy:schema:os" PolicyId="{name}"
///         RuleCombiningAlgId="urn:oasis:names:tc:xacml:1.0:rule-combining-algorithm:first-applicable">
///       <Target/><Rule RuleId="all" Effect="{effect}"/>
///     </Policy>"#));
///     let pdp = Compiler::new().compile(Document::parse(&policy)?)?;
///     let is_governed = conditions.has(&Column::reserved("policy"), [name.into()]);
///     let permits = conditions.permitted(&pdp, &Anonymous, Obligations::Refuse)?;
///     ways.push(conditions.all([is_governed, permits]));
/// }
/// let readable = conditions.any(ways);
/// let filter = conditions.finish(readable)?;
/// let written = filter.write(Language::Solr, &Mapping::of_index(), Precision::Exact)?;
/// assert_eq!(written.text, r#"doorward_policy:"open""#);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Conditions {
    entries: Vec<Entry>,
    known: HashMap<Node, Condition>,
    /// What new nodes are blamed on.
    pub(super) origin: Option<Arc<Origin>>,
    /// How many quantifiers enclose new nodes.
    pub(super) level: Level,
    steps: u64,
    /// The steps of the [attempt](Self::attempt) that is under way.
    allowance: Option<u64>,
    /// Once it is set, the conditions made are meaningless and no filter comes of them.
    overflow: Option<FilterError>,
}

impl Default for Conditions {
    fn default() -> Self {
        let truth = Entry { node: Node::All(Vec::new()), levels: 0, height: 0, origin: None };
        let known = HashMap::default();
        Self {
            entries: vec![truth],
            known,
            origin: None,
            level: 0,
            steps: 0,
            allowance: None,
            overflow: None,
        }
    }
}

impl Conditions {
    /// No conditions yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// All of `parts` hold.
    pub fn all(&mut self, parts: impl IntoIterator<Item = Condition>) -> Condition {
        let given: Vec<_> = parts.into_iter().collect();
        let mut flat = Vec::with_capacity(given.len());
        for &part in &given {
            match self.node(part) {
                Node::All(inner) if !part.is_negated() => flat.extend(inner),
                _ if part == Condition::FALSE => return part,
                _ => flat.push(part),
            }
        }
        if !self.charge(1 + flat.len()) {
            return Condition::FALSE;
        }
        flat.sort_unstable();
        flat.dedup();
        let has = |part: &Condition| flat.binary_search(part).is_ok();
        let refuted = |part: &Condition| match self.node(*part) {
            Node::All(inner) => inner.iter().all(has),
            _ => has(&!*part),
        };
        match flat[..] {
            [] => Condition::TRUE,
            [only] => only,
            _ if flat.iter().any(refuted) => Condition::FALSE,
            _ => self.add(Node::All(flat)),
        }
    }

    /// At least one of `parts` holds.
    pub fn any(&mut self, parts: impl IntoIterator<Item = Condition>) -> Condition {
        !self.all(parts.into_iter().map(Not::not))
    }

    /// The column has one of `values`.
    pub fn has(&mut self, column: &Column, values: impl IntoIterator<Item = Value>) -> Condition {
        let member = Term::Member(column.clone(), 0);
        let equal =
            |value| self.test(Relation::Equal, member.clone(), Term::Constant(Constant(value)));
        let tests: Vec<_> = values.into_iter().map(equal).collect();
        let body = self.any(tests);
        self.some(column, 0, body)
    }

    /// The columns that `condition` reads.
    pub fn columns(&self, condition: Condition) -> BTreeSet<Column> {
        let columns = self.nodes(condition).into_iter().flat_map(|node| match node {
            Node::Some(column, ..) | Node::AtLeast(column, _) => vec![column],
            Node::Test(_, left, right) => [left.columns(), right.columns()].concat(),
            _ => Vec::new(),
        });
        columns.map(|column| column.clone().viewed(false)).collect()
    }

    /// The nodes that `condition` is made of.
    pub(super) fn nodes(&self, condition: Condition) -> Vec<&Node> {
        let (mut nodes, mut seen, mut waiting) = (Vec::new(), HashSet::default(), vec![condition]);
        while let Some(next) = waiting.pop() {
            if seen.insert(next) {
                nodes.push(self.node(next));
                match self.node(next) {
                    Node::All(parts) => waiting.extend(parts),
                    Node::Some(.., body) => waiting.push(*body),
                    _ => {}
                }
            }
        }
        nodes
    }

    /// Every value that some condition so far tests a column for.
    pub(super) fn constants(&self) -> impl Iterator<Item = &Value> {
        self.entries.iter().filter_map(|entry| match &entry.node {
            Node::Test(Relation::Equal, _, Term::Constant(Constant(value))) => Some(value),
            _ => None,
        })
    }

    /// The filter that selects the resources for which `root` holds.
    ///
    /// # Errors
    /// If building the conditions went past the [`limits`].
    pub fn finish(mut self, root: Condition) -> Result<Filter, FilterError> {
        let root = self.simplify(root);
        match self.overflow.take() {
            Some(error) => Err(error),
            None => Ok(Filter { conditions: self, root }),
        }
    }

    fn entry(&self, condition: Condition) -> &Entry {
        &self.entries[condition.0 as usize / 2]
    }

    /// The node, whether or not `condition` negates it.
    pub(super) fn node(&self, condition: Condition) -> &Node {
        &self.entry(condition).node
    }

    pub(super) fn origin_of(&self, condition: Condition) -> Option<Arc<Origin>> {
        self.entry(condition).origin.clone()
    }

    /// Counts work, and says whether to go on.
    pub fn charge(&mut self, steps: usize) -> bool {
        self.steps = self.steps.saturating_add(steps as u64);
        let limit = self.allowance.unwrap_or(limits::STEPS);
        if self.steps > limit {
            self.overflow.get_or_insert(FilterError::TooLarge(limit, "steps"));
        }
        self.overflow.is_none()
    }

    pub(super) fn too_deep(&mut self) -> Condition {
        self.overflow.get_or_insert(FilterError::TooLarge(limits::DEPTH.into(), "levels"));
        Condition::FALSE
    }

    pub(super) fn add(&mut self, node: Node) -> Condition {
        if let Some(known) = self.known.get(&node) {
            return *known;
        }
        let (levels, below) = match &node {
            Node::All(parts) => parts
                .iter()
                .map(|part| self.entry(*part))
                .fold((0, 0), |sum, part| (sum.0 | part.levels, part.height.max(sum.1))),
            Node::Some(_, level, body) => {
                (self.entry(*body).levels & !(1 << level), self.entry(*body).height)
            }
            Node::Test(_, left, right) => (left.levels() | right.levels(), 0),
            Node::Matches(term, _) | Node::Zoned(term) => (term.levels(), 0),
            Node::Unknown(..) => ((1 << self.level) - 1, 0),
            Node::AtLeast(..) => (0, 0),
        };
        let steps = self.node_steps();
        if below >= limits::DEPTH {
            return self.too_deep();
        } else if !self.charge(steps) {
            return Condition::FALSE;
        }
        let condition = Condition(self.entries.len() as u32 * 2);
        self.known.insert(node.clone(), condition);
        self.entries.push(Entry { node, levels, height: below + 1, origin: self.origin.clone() });
        condition
    }

    pub(super) fn unknown(&mut self, reason: &'static str) -> Condition {
        self.add(Node::Unknown(self.entries.len(), reason))
    }

    pub(super) fn test(&mut self, relation: Relation, left: Term, right: Term) -> Condition {
        let is_nan = |term: &Term| matches!(term, Term::Constant(Constant(Value::Double(value))) if value.is_nan());
        match (relation, &left) {
            _ if is_nan(&left) || is_nan(&right) => Condition::FALSE,
            _ if left == right && *left.data_type() != DataType::Double => {
                Condition::of(relation != Relation::Less)
            }
            (Relation::Equal, Term::Constant(_)) => self.add(Node::Test(relation, right, left)),
            _ => self.add(Node::Test(relation, left, right)),
        }
    }

    /// The column has a value.
    pub(super) fn present(&mut self, column: &Column) -> Condition {
        self.add(Node::Some(column.clone(), 0, Condition::TRUE))
    }

    /// `body` holds for some member. The parts that are not about the member move outside, where
    /// Solr can express them.
    pub(super) fn some(&mut self, column: &Column, level: Level, body: Condition) -> Condition {
        let is_bound = |part: &Condition| self.entry(*part).levels >> level & 1 == 1;
        if !is_bound(&body) {
            let present = self.present(column);
            return self.all([body, present]);
        }
        match self.node(body) {
            Node::All(parts) if body.is_negated() => {
                let alternatives = parts.clone();
                let each: Vec<_> =
                    alternatives.into_iter().map(|part| self.some(column, level, !part)).collect();
                self.any(each)
            }
            Node::All(parts) if !parts.iter().all(is_bound) => {
                let (bound, mut free): (Vec<_>, Vec<_>) =
                    parts.iter().partition(|part| is_bound(part));
                let inside = self.all(bound);
                free.push(self.some(column, level, inside));
                self.all(free)
            }
            // The member of an enclosing quantifier is one that passes.
            Node::Test(relation, Term::Member(left, _), Term::Member(right, _))
                if left == right
                    && *left.data_type() != DataType::Double
                    && (*relation == Relation::Less) == body.is_negated() =>
            {
                Condition::TRUE
            }
            _ => self.add(Node::Some(column.clone(), level, body)),
        }
    }

    /// `then` where `test` holds, and `otherwise` elsewhere.
    pub(super) fn choose(
        &mut self,
        test: Condition,
        then: Condition,
        otherwise: Condition,
    ) -> Condition {
        let [then, otherwise] = [then, otherwise].map(|branch| match self.node(branch) {
            Node::All(parts) if branch.is_negated() => parts.iter().map(|part| !*part).collect(),
            _ => BTreeSet::from([branch]),
        });
        // The alternatives that both branches have do not depend on the test.
        let mut ways: Vec<_> = then.intersection(&otherwise).copied().collect();
        for (gate, own) in [(test, &then - &otherwise), (!test, &otherwise - &then)] {
            let own = self.any(own);
            ways.push(self.all([gate, own]));
        }
        self.any(ways)
    }
}
