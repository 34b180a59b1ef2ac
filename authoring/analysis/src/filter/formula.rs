//! What the writers share: a condition as text under "and" and "or" alone.
//!
//! Negation is pushed down to the tests. A test that cannot be written is then simply false, in
//! either sign, and the filter can only hide more.

use foldhash::HashSet;

use super::condition::{Condition, Conditions, Node};
use super::{FilterError, Inexpressible, Written, limits};

/// Why a test cannot be written.
pub(super) type Reason = String;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Formula {
    Constant(bool),
    Test(String),
    /// Two or more, of which all (`true`) or any (`false`) must hold.
    Junction(bool, Vec<Formula>),
}

impl Formula {
    pub(crate) fn junction(all: bool, parts: impl IntoIterator<Item = Self>) -> Self {
        let mut flat = Vec::new();
        for part in parts {
            match part {
                Self::Constant(truth) if truth == all => {}
                Self::Constant(_) => return part,
                Self::Junction(same, inner) if same == all => flat.extend(inner),
                _ => flat.push(part),
            }
        }
        if flat.len() > 1 {
            Self::Junction(all, flat)
        } else {
            flat.pop().unwrap_or(Self::Constant(all))
        }
    }
}

/// What a writer has used up and left out so far.
#[derive(Default)]
pub(super) struct Ledger {
    steps: u64,
    bytes: usize,
    /// What an attempt has left for both.
    allowance: Option<u64>,
    left_out: Vec<Inexpressible>,
    said: HashSet<String>,
    notes: Vec<String>,
}

impl Ledger {
    /// Counts work, and says whether to go on.
    pub(crate) fn charge(&mut self, steps: usize) -> bool {
        self.steps = self.steps.saturating_add(steps as u64);
        self.steps <= limits::STEPS && self.bytes <= limits::BYTES && self.overdrawn().is_none()
    }

    fn overdrawn(&self) -> Option<u64> {
        self.allowance.filter(|allowance| self.steps.saturating_add(self.bytes as u64) > *allowance)
    }

    pub(crate) fn test(&mut self, text: String) -> Formula {
        self.bytes += text.len();
        Formula::Test(text)
    }

    pub(crate) fn note(&mut self, note: String) {
        if self.said.insert(note.clone()) {
            self.notes.push(note);
        }
    }

    /// Stands in for a test that cannot be written.
    pub(crate) fn leave_out(
        &mut self,
        conditions: &Conditions,
        test: Condition,
        reason: Reason,
    ) -> Formula {
        let refusal = Inexpressible { origin: conditions.origin_of(test), reason };
        if self.left_out.len() < 100 {
            let text = refusal.to_string();
            self.charge(text.len() / 64);
            self.left_out.extend(self.said.insert(text).then_some(refusal));
        }
        Formula::Constant(false)
    }

    pub(crate) fn finish(self, text: String) -> Result<Written, FilterError> {
        if let Some(allowance) = self.overdrawn() {
            Err(FilterError::TooLarge(allowance, "steps"))
        } else if self.steps > limits::STEPS {
            Err(FilterError::TooLarge(limits::STEPS, "steps"))
        } else if self.bytes.max(text.len()) > limits::BYTES {
            Err(FilterError::TooLarge(limits::BYTES as u64 >> 20, "MiB"))
        } else {
            Ok(Written {
                text,
                left_out: self.left_out,
                notes: self.notes,
                steps: self.steps as usize,
            })
        }
    }
}

pub(super) trait Writer<'a> {
    fn conditions(&self) -> &'a Conditions;

    fn ledger(&mut self) -> &mut Ledger;

    /// That some value passes one of these `Some` nodes of one column and level, or that none does.
    fn quantifier(&mut self, group: &[Condition], negated: bool) -> Result<Formula, Reason>;

    /// A test that is neither a junction nor a quantifier, without regard to its sign.
    fn test(&mut self, node: &'a Node, negated: bool) -> Result<Formula, Reason>;

    fn formula(&mut self, condition: Condition) -> Formula {
        let (conditions, negated) = (self.conditions(), condition.is_negated());
        self.ledger().allowance = conditions.steps_left();
        if !self.ledger().charge(1) {
            return Formula::Constant(false);
        }
        let written = match conditions.node(condition) {
            Node::All(parts) => {
                let mut formulas = Vec::new();
                for group in conditions.gather(parts) {
                    formulas.push(match group[..] {
                        [part] => self.formula(part.negated_if(negated)),
                        _ => self.quantifier(&group, !negated).unwrap_or_else(|reason| {
                            self.ledger().leave_out(conditions, group[0], reason)
                        }),
                    });
                }
                Ok(Formula::junction(!negated, formulas))
            }
            Node::Some(..) => self.quantifier(&[condition], negated),
            Node::Unknown(_, reason) => Err((*reason).into()),
            node => self.test(node, negated),
        };
        written.unwrap_or_else(|reason| self.ledger().leave_out(conditions, condition, reason))
    }
}
