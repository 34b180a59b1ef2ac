//! Policies as they are written: one model for every version, shaped like XACML 3.0.
//!
//! Each part remembers its [`Span`] in the document's source. [`Document::parse`] reads a
//! document from XML, and [`Document::new`] makes one from parts that another syntax gave.

mod algorithm;
mod build;
mod combining;
mod expression;
mod reference;
mod validate;

use std::fmt;

pub use algorithm::CombiningAlgorithm;
pub use combining::{Combining, ExtendedDecision, Rank, TargetTables};
pub use expression::{Apply, Designator, Expression, FunctionName, Literal, Selector, Variable};
pub use reference::{PolicyIdentifier, Reference, Version, VersionMatch};

use crate::{
    Assignment, AttributeValue, Category, PolicyErrors, Source, Span, Text, XacmlVersion, read,
};

/// One policy file, valid by its schema but not yet type-checked.
#[derive(Clone, Debug)]
pub struct Document {
    pub(crate) source: Source,
    pub(crate) version: XacmlVersion,
    pub(crate) root: Policy,
}

impl Document {
    /// Reads a `Policy` or `PolicySet` of any XACML version.
    ///
    /// # Errors
    /// Every place where the text is not well-formed or breaks the schema.
    pub fn parse(source: &Source) -> Result<Self, PolicyErrors> {
        let reading = read::policy(source)?;
        let identifier = reading.document.root.identifier();
        PolicyErrors::check(reading.errors).map_err(|errors| errors.of_policy(Some(identifier)))?;
        Ok(reading.document)
    }

    /// The text that was read.
    pub fn source(&self) -> &Source {
        &self.source
    }

    /// The version whose semantics apply to everything in this document.
    pub fn version(&self) -> XacmlVersion {
        self.version
    }

    /// The outermost policy or policy set.
    pub fn root(&self) -> &Policy {
        &self.root
    }
}

/// Whether something is a `Policy` or a `PolicySet`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum PolicyKind {
    /// It combines rules.
    Policy,
    /// It combines policies, policy sets and references to them.
    PolicySet,
}

impl fmt::Display for PolicyKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Policy => "Policy",
            Self::PolicySet => "PolicySet",
        })
    }
}

/// A `Policy` or a `PolicySet`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Policy {
    /// Which of the two it is.
    pub kind: PolicyKind,
    /// The PolicyId or PolicySetId.
    pub id: Text,
    /// The policy's own version.
    pub version: Version,
    /// The `Description`, trimmed.
    pub description: Option<Text>,
    /// How the children's decisions combine.
    pub algorithm: CombiningAlgorithm,
    /// The requests that it applies to.
    pub target: Target,
    /// The variables of a `Policy`.
    pub variables: Vec<Variable>,
    /// The children, in document order.
    pub children: Vec<Child>,
    /// The obligations.
    pub obligations: Vec<ObligationExpression>,
    /// The advice.
    pub advice: Vec<ObligationExpression>,
    /// The whole element.
    pub span: Span,
}

impl Policy {
    /// What a reference knows this policy by.
    pub fn identifier(&self) -> PolicyIdentifier {
        PolicyIdentifier { kind: self.kind, id: self.id.clone(), version: self.version.clone() }
    }
}

/// Something that a combining algorithm combines.
#[derive(Clone, Debug)]
pub enum Child {
    /// A rule, in a `Policy`.
    Rule(Rule),
    /// A policy or policy set, in a `PolicySet`.
    Policy(Policy),
    /// A reference to one, in a `PolicySet`.
    Reference(Reference),
}

impl Child {
    /// The whole element.
    pub fn span(&self) -> Span {
        match self {
            Self::Rule(rule) => rule.span,
            Self::Policy(policy) => policy.span,
            Self::Reference(reference) => reference.span,
        }
    }
}

/// What a rule decides when it applies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Effect {
    /// Permit.
    Permit,
    /// Deny.
    Deny,
}

/// A `Rule`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Rule {
    /// The RuleId.
    pub id: Text,
    /// The `Description`, trimmed.
    pub description: Option<Text>,
    /// What it decides.
    pub effect: Effect,
    /// The requests that it applies to; empty if it has no `Target`.
    pub target: Target,
    /// The expression of its `Condition`.
    pub condition: Option<Box<Expression>>,
    /// The obligations.
    pub obligations: Vec<ObligationExpression>,
    /// The advice.
    pub advice: Vec<ObligationExpression>,
    /// The whole element.
    pub span: Span,
}

/// A `Target`: a conjunction, which matches every request if it is empty.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Target {
    /// The parts that must all match.
    pub any_of: Vec<AnyOf>,
}

/// An `AnyOf`; before 3.0, a `Subjects`, `Resources`, `Actions` or `Environments`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct AnyOf {
    /// The alternatives.
    pub all_of: Vec<AllOf>,
    /// The whole element.
    pub span: Span,
}

/// An `AllOf`; before 3.0, a `Subject`, `Resource`, `Action` or `Environment`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct AllOf {
    /// The matches that must all hold.
    pub matches: Vec<Match>,
}

/// A `Match`: true if the function holds between the value and some member of the bag.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Match {
    /// The MatchId.
    pub function: FunctionName,
    /// The function's first argument.
    pub value: Literal,
    /// The designator or selector that gives the bag.
    pub attribute: Expression,
    /// The whole element.
    pub span: Span,
}

/// An `ObligationExpression` or `AdviceExpression`; before 3.0, an `Obligation`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ObligationExpression {
    /// The ObligationId or AdviceId.
    pub id: Text,
    /// The decision that it goes with.
    pub effect: Effect,
    /// Its arguments.
    pub assignments: Vec<AssignmentExpression>,
    /// The whole element.
    pub span: Span,
}

/// An `AttributeAssignmentExpression`; before 3.0, an `AttributeAssignment`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct AssignmentExpression {
    /// The AttributeId.
    pub id: Text,
    /// The category, if it names one.
    pub category: Option<Category>,
    /// The issuer, if it names one.
    pub issuer: Option<Text>,
    /// The value, or a bag with one assignment for each member.
    pub expression: Expression,
}

impl AssignmentExpression {
    pub(crate) fn assign(&self, value: AttributeValue) -> Assignment {
        Assignment {
            id: self.id.clone(),
            category: self.category.clone(),
            issuer: self.issuer.clone(),
            value,
        }
    }

    /// The assignment, if the expression is a literal.
    pub(crate) fn literal(&self) -> Option<Assignment> {
        let Expression::Literal(literal) = &self.expression else { return None };
        Some(self.assign(literal.written.clone()))
    }
}
