//! Constructors for the parts of a policy. They check nothing, since the fields can still be
//! changed; [`Document::new`] checks the whole.

use std::sync::Arc;

use super::{
    AllOf, AnyOf, Apply, AssignmentExpression, CombiningAlgorithm, Designator, Document, Effect,
    Expression, FunctionName, Literal, Match, ObligationExpression, Policy, PolicyKind, Reference,
    Rule, Selector, Target, Variable, Version, validate,
};
use crate::datatype::ValueError;
use crate::{
    AttributeKey, AttributeValue, Category, DataType, PolicyErrors, Source, Span, Text, Value,
    XacmlVersion, XmlError, read,
};

impl Document {
    /// A policy that was written in another syntax, with the semantics of `version`.
    ///
    /// Each [`Span`] in `root` is a range of [`source.text()`](Source::text), and is where errors,
    /// warnings, explanations and coverage point. The document is the one that its XML would give:
    /// white space in identifiers is collapsed, and the text of a 3.0 policy is
    /// [normalized](Value::normalized). Types are checked when it is [compiled](crate::Compiler).
    ///
    /// ```
    /// use doorward_engine::policy::{
    ///     AllOf, AnyOf, Child, CombiningAlgorithm, Designator, Effect, Expression, FunctionName,
    ///     Literal, Match, Policy, PolicyKind, Rule,
    /// };
    /// use doorward_engine::{
    ///     AttributeKey, Category, Compiler, DataType, Decision, Document, Request, Source, Span,
    ///     XacmlVersion, ids,
    /// };
    ///
    /// let source = Source::new("open.rules", "open:\n  allow read");
    /// let (whole, line, word) = (Span::from(0..18), Span::from(8..18), Span::from(14..18));
    ///
    /// let action = AttributeKey::new(Category::Action, ids::ACTION_ID, DataType::String);
    /// let is_read = Match::new(
    ///     FunctionName::new("urn:oasis:names:tc:xacml:1.0:function:string-equal", word),
    ///     Literal::new("read", word),
    ///     Expression::Designator(Designator::new(action, word)),
    ///     word,
    /// );
    /// let mut rule = Rule::new("read", Effect::Permit, line);
    /// rule.target.any_of.push(AnyOf::new(vec![AllOf::new(vec![is_read])], word));
    /// let algorithm = CombiningAlgorithm::DenyUnlessPermit;
    /// let mut policy = Policy::new(PolicyKind::Policy, "open", algorithm, whole);
    /// policy.children.push(Child::Rule(rule));
    ///
    /// let document = Document::new(&source, XacmlVersion::V3, policy.clone())?;
    /// let pdp = Compiler::new().compile(document)?;
    /// let result = pdp.decide(&Request::new().with(Category::Action, ids::ACTION_ID, "read"));
    /// assert_eq!(result.decision(), Decision::Permit);
    /// let rule = result.decided_by().and_then(|id| pdp.element(id)?.location());
    /// assert_eq!(rule.unwrap().to_string(), "open.rules:2:3");
    ///
    /// policy.target.any_of.push(AnyOf::new(Vec::new(), word));
    /// let refused = Document::new(&source, XacmlVersion::V3, policy).unwrap_err();
    /// assert_eq!(refused.to_string(), "open.rules:2:9: an `AnyOf` needs an `AllOf`");
    /// # Ok::<(), doorward_engine::PolicyErrors>(())
    /// ```
    ///
    /// # Errors
    /// Every place that the XML of `version` could not express, or for which [`parse`](Self::parse)
    /// would refuse it, and every span that is not a range of the text.
    pub fn new(source: &Source, version: XacmlVersion, root: Policy) -> Result<Self, PolicyErrors> {
        Ok(Self { root: validate::root(source, version, root)?, source: source.clone(), version })
    }
}

impl Policy {
    /// One of version 1.0 that has no target and nothing in it.
    pub fn new(kind: PolicyKind, id: &str, algorithm: CombiningAlgorithm, span: Span) -> Self {
        Self {
            kind,
            id: id.into(),
            version: Version::default(),
            description: None,
            algorithm,
            target: Target::default(),
            variables: Vec::new(),
            children: Vec::new(),
            obligations: Vec::new(),
            advice: Vec::new(),
            span,
        }
    }
}

impl Rule {
    /// One that applies to every request.
    pub fn new(id: &str, effect: Effect, span: Span) -> Self {
        Self {
            id: id.into(),
            description: None,
            effect,
            target: Target::default(),
            condition: None,
            obligations: Vec::new(),
            advice: Vec::new(),
            span,
        }
    }
}

impl Reference {
    /// One that accepts any version.
    pub fn new(kind: PolicyKind, id: &str, span: Span) -> Self {
        let id = id.into();
        Self { kind, id, version: None, earliest_version: None, latest_version: None, span }
    }
}

impl AnyOf {
    /// It needs at least one alternative.
    pub fn new(all_of: Vec<AllOf>, span: Span) -> Self {
        Self { all_of, span }
    }
}

impl AllOf {
    /// It needs at least one match.
    pub fn new(matches: Vec<Match>) -> Self {
        Self { matches }
    }
}

impl Match {
    /// `attribute` must be a designator or a selector.
    pub fn new(function: FunctionName, value: Literal, attribute: Expression, span: Span) -> Self {
        Self { function, value, attribute, span }
    }
}

impl ObligationExpression {
    /// An obligation, or advice, that has no arguments.
    pub fn new(id: &str, effect: Effect, span: Span) -> Self {
        Self { id: id.into(), effect, assignments: Vec::new(), span }
    }
}

impl AssignmentExpression {
    /// One that names no category and no issuer.
    pub fn new(id: &str, expression: Expression) -> Self {
        Self { id: id.into(), category: None, issuer: None, expression }
    }
}

impl Variable {
    /// The definition of `id`.
    pub fn new(id: &str, expression: Expression, span: Span) -> Self {
        Self { id: id.into(), expression, span }
    }
}

impl Literal {
    /// A constant with this value.
    pub fn new(value: impl Into<Value>, span: Span) -> Self {
        Self { written: value.into().into(), span }
    }

    /// Reads `text` as [`Value::parse`] does. An obligation returns it as it was written.
    ///
    /// # Errors
    /// If it is not a value of that type.
    pub fn parse(data_type: &DataType, text: &str, span: Span) -> Result<Self, ValueError> {
        Ok(Self { written: AttributeValue::written_as(Value::parse(data_type, text)?, text), span })
    }

    /// Reads one `AttributeValue` element, for the types whose values are XML, such as HL7's.
    ///
    /// # Errors
    /// If it is no such element, or does not hold a value of its `DataType`. The position is one
    /// in `element`.
    pub fn from_xml(element: &str, span: Span) -> Result<Self, XmlError> {
        Ok(Self { written: read::lone_value(element)?, span })
    }
}

impl Designator {
    /// One whose bag may be empty.
    pub fn new(key: impl Into<Arc<AttributeKey>>, span: Span) -> Self {
        Self { key: key.into(), must_be_present: false, span }
    }
}

impl Selector {
    /// One whose bag may be empty. It has a `category` in XACML 3.0, and none before. `namespaces`
    /// are the prefixes that `path` may use, with their URIs.
    pub fn new(
        category: Option<Category>,
        path: &str,
        namespaces: Arc<[(String, String)]>,
        data_type: DataType,
        span: Span,
    ) -> Self {
        let (path, context_selector_id) = (Text::from(path), None);
        Self {
            category,
            context_selector_id,
            path,
            data_type,
            must_be_present: false,
            span,
            namespaces,
        }
    }
}

impl Apply {
    /// A call of `function`.
    pub fn new(function: FunctionName, arguments: Vec<Expression>, span: Span) -> Self {
        Self { function, arguments, span }
    }
}

impl FunctionName {
    /// The function with this identifier.
    pub fn new(id: &str, span: Span) -> Self {
        Self { id: id.into(), span, xpath_scope: None }
    }

    /// With these prefixes and their URIs, for the `xpath-node-` functions of XACML 1.0, which
    /// read strings as XPaths.
    #[must_use]
    pub fn with_namespaces(self, namespaces: Arc<[(String, String)]>) -> Self {
        Self { xpath_scope: Some(namespaces), ..self }
    }
}
