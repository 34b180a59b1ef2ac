//! Expressions as they are written.

use std::sync::Arc;

use crate::value::Namespaces;
use crate::{AttributeKey, AttributeValue, Category, DataType, Span, Text, Value};

/// A member of the `Expression` substitution group.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Expression {
    /// An `AttributeValue`.
    Literal(Literal),
    /// An attribute designator of any category.
    Designator(Designator),
    /// An `AttributeSelector`.
    Selector(Box<Selector>),
    /// An `Apply`.
    Apply(Box<Apply>),
    /// A `Function`, as the first argument of a higher-order function.
    Function(FunctionName),
    /// A `VariableReference`, with its VariableId.
    Variable(Text, Span),
}

impl Expression {
    /// The whole element.
    pub fn span(&self) -> Span {
        match self {
            Self::Literal(Literal { span, .. })
            | Self::Designator(Designator { span, .. })
            | Self::Function(FunctionName { span, .. })
            | Self::Variable(_, span) => *span,
            Self::Selector(selector) => selector.span,
            Self::Apply(apply) => apply.span,
        }
    }
}

/// A constant.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Literal {
    pub(crate) written: AttributeValue,
    /// The whole element.
    pub span: Span,
}

impl Literal {
    /// The value; in an XACML 3.0 policy, [normalized](Value::normalized).
    pub fn value(&self) -> &Value {
        self.written.value()
    }
}

/// A bag of the request's values for a named attribute.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Designator {
    /// The attribute.
    pub key: Arc<AttributeKey>,
    /// Whether an empty bag is Indeterminate.
    pub must_be_present: bool,
    /// The whole element.
    pub span: Span,
}

/// A bag of values that an XPath selects.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Selector {
    /// The category whose `Content` is searched; before 3.0 none, for the whole request.
    pub category: Option<Category>,
    /// The attribute whose XPath selects the context node.
    pub context_selector_id: Option<Text>,
    /// The XPath.
    pub path: Text,
    /// The type that each selected node is read as.
    pub data_type: DataType,
    /// Whether an empty bag is Indeterminate.
    pub must_be_present: bool,
    /// The whole element.
    pub span: Span,
    pub(crate) namespaces: Namespaces,
}

/// A function applied to arguments.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Apply {
    /// The FunctionId.
    pub function: FunctionName,
    /// The arguments.
    pub arguments: Vec<Expression>,
    /// The whole element.
    pub span: Span,
}

/// A FunctionId or MatchId; [`Library::function`](crate::Library::function) says what it means.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FunctionName {
    /// The identifier.
    pub id: Text,
    /// The identifier's place.
    pub span: Span,
    /// The prefixes in scope, for the functions that read strings as XPaths.
    pub(crate) xpath_scope: Option<Namespaces>,
}

impl FunctionName {
    /// Whether the function with this identifier needs an [`xpath_scope`](Self::xpath_scope).
    pub(crate) fn reads_xpaths(id: &str) -> bool {
        id.starts_with("urn:oasis:names:tc:xacml:1.0:function:xpath-node-")
    }
}

/// A `VariableDefinition`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Variable {
    /// The VariableId.
    pub id: Text,
    /// What it stands for.
    pub expression: Expression,
    /// The whole element.
    pub span: Span,
}
