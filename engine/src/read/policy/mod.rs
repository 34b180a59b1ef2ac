//! `PolicySet`, `Policy` and `Rule`, in every version.

mod expression;
mod obligation;
mod target;

use roxmltree::Node;

use super::dialect::{self, XPaths};
use super::schema::{Field, Particle, Reader, any, name, one, optional, tag};
use crate::error::{quoted, suggest};
use crate::policy::{
    Child, CombiningAlgorithm, Effect, Policy, PolicyKind, Reference, Rule, Variable, Version,
    VersionMatch,
};
use crate::value::{collapse, trim};
use crate::{
    Document, PolicyError, PolicyErrorKind, Source, Text, XacmlVersion, datatype, limits, xml,
};

/// What could be read of a document. It is the whole document only if `errors` is empty.
pub(crate) struct Reading {
    pub(crate) document: Document,
    pub(crate) errors: Vec<PolicyError>,
}

pub(crate) fn policy(source: &Source) -> Result<Reading, PolicyError> {
    if source.text().len() > limits::POLICY_BYTES {
        return Err(PolicyError::too_large(source.clone()));
    }
    let syntax = |message, at| PolicyError::new(PolicyErrorKind::Syntax, message, at);
    let tree = xml::parse(source.text())
        .map_err(|error| syntax(error.message, source.at(error.line, error.column)))?;
    let root = tree.root_element();
    let at_root = || source.locate(tag(root));
    let kinds = ["Policy", "PolicySet"];
    if !kinds.contains(&name(root)) {
        let message =
            format!("the root element is {}, not `Policy` or `PolicySet`", quoted(name(root)));
        return Err(syntax(message, at_root()).with_help(suggest(name(root), kinds)));
    }
    let about_namespace = |message| {
        let [first, second, third] = XacmlVersion::ALL.map(XacmlVersion::policy_namespace);
        let help = format!("set xmlns to `{third}`, `{second}` or `{first}`");
        syntax(message, at_root()).with_help(Some(help))
    };
    let Some((version, namespace)) = dialect::of_policy(root) else {
        let namespace = quoted(dialect::namespace(root));
        return Err(about_namespace(format!(
            "{namespace} is not the namespace of an XACML policy"
        )));
    };
    let mut reader = Reader::new(source, version, namespace);
    if namespace != version.policy_namespace() {
        reader.xpaths = XPaths::None;
    }
    let root = reader.policy(root);
    let mut errors = reader.errors;
    if namespace.is_empty() && !errors.is_empty() {
        errors.push(about_namespace("without a namespace, a policy must be XACML 1.x".into()));
    }
    errors.sort_by_key(|error| error.location().span());
    Ok(Reading { document: Document { source: source.clone(), version, root }, errors })
}

const DESCRIPTION: Particle = optional(&["Description"]);
const TARGET: Particle = one(&["Target"]);
const ISSUER: Particle = optional(&["PolicyIssuer"]);
const OBLIGATIONS: Particle = optional(&["Obligations"]);
const OBLIGATION_EXPRESSIONS: Particle = optional(&["ObligationExpressions"]);
const ADVICE: Particle = optional(&["AdviceExpressions"]);
const SET_DEFAULTS: Particle = optional(&["PolicySetDefaults"]);
const DEFAULTS: Particle = optional(&["PolicyDefaults"]);
const PARAMETERS: Particle = optional(&["CombinerParameters"]);
const RULES: Particle =
    any(&["Rule", "VariableDefinition", "CombinerParameters", "RuleCombinerParameters"]);
const POLICIES: Particle = any(&[
    "Policy",
    "PolicySet",
    "PolicyIdReference",
    "PolicySetIdReference",
    "CombinerParameters",
    "PolicyCombinerParameters",
    "PolicySetCombinerParameters",
]);
const RULE: &[Particle] =
    &[DESCRIPTION, optional(&["Target"]), optional(&["Condition"]), OBLIGATION_EXPRESSIONS, ADVICE];

impl Reader<'_> {
    fn policy(&mut self, element: Node<'_, '_>) -> Policy {
        let kind =
            if name(element) == "Policy" { PolicyKind::Policy } else { PolicyKind::PolicySet };
        let model: &[Particle] = match (kind, self.is_v3()) {
            (PolicyKind::Policy, false) => {
                &[DESCRIPTION, DEFAULTS, PARAMETERS, TARGET, RULES, OBLIGATIONS]
            }
            (PolicyKind::Policy, true) => {
                &[DESCRIPTION, ISSUER, DEFAULTS, TARGET, RULES, OBLIGATION_EXPRESSIONS, ADVICE]
            }
            (PolicyKind::PolicySet, false) => {
                &[DESCRIPTION, SET_DEFAULTS, TARGET, POLICIES, OBLIGATIONS]
            }
            (PolicyKind::PolicySet, true) => &[
                DESCRIPTION,
                ISSUER,
                SET_DEFAULTS,
                TARGET,
                POLICIES,
                OBLIGATION_EXPRESSIONS,
                ADVICE,
            ],
        };
        let mut policy = self.policy_header(element, kind);
        let outer_xpaths = self.xpaths;
        for child in self.children(element, model) {
            match name(child) {
                "Description" => policy.description = Some(self.description(child)),
                "Target" => policy.target = self.target(child),
                "Rule" => policy.children.push(Child::Rule(self.rule(child))),
                "Policy" | "PolicySet" => policy.children.push(Child::Policy(self.policy(child))),
                "PolicyIdReference" => {
                    policy.children.push(self.reference(child, PolicyKind::Policy))
                }
                "PolicySetIdReference" => {
                    policy.children.push(self.reference(child, PolicyKind::PolicySet))
                }
                "VariableDefinition" => policy.variables.extend(self.variable(child)),
                "Obligations" | "ObligationExpressions" => {
                    policy.obligations = self.obligations(child)
                }
                "AdviceExpressions" => policy.advice = self.obligations(child),
                "PolicyDefaults" | "PolicySetDefaults" => self.defaults(child),
                // Section 5.3 of XACML 3.0: ignoring it would trust a policy that is not trusted.
                "PolicyIssuer" => self.error(
                    tag(child),
                    "`PolicyIssuer` needs the administration profile, which is not supported"
                        .into(),
                ),
                _ => self.combiner_parameters(child),
            }
        }
        self.xpaths = outer_xpaths;
        policy.children.shrink_to_fit();
        policy
    }

    fn policy_header(&mut self, element: Node<'_, '_>, kind: PolicyKind) -> Policy {
        let (id, algorithm) = match kind {
            PolicyKind::Policy => ("PolicyId", "RuleCombiningAlgId"),
            PolicyKind::PolicySet => ("PolicySetId", "PolicyCombiningAlgId"),
        };
        let depth = if self.is_v3() { "MaxDelegationDepth" } else { "" };
        let [id, algorithm, version, depth] =
            self.fields(element, [id, algorithm, "Version", depth]);
        if let Some(Err(error)) = depth.value.map(|text| datatype::parse_integer(trim(text))) {
            self.error(depth.span(), error.to_string());
        }
        let id = self.require(id).map(collapse).unwrap_or_default();
        let version = self.version(version, Version::parse).unwrap_or_default();
        let algorithm =
            self.algorithm(algorithm, kind).unwrap_or(CombiningAlgorithm::DenyOverrides);
        Policy { id, version, ..Policy::new(kind, "", algorithm, element.range().into()) }
    }

    fn version<V>(&mut self, field: Field<'_>, parse: fn(&str) -> Option<V>) -> Option<V> {
        let text = self.optional_name(field)?;
        let version = parse(trim(&text));
        if version.is_none() {
            self.error(field.span(), format!("{} is not a version such as `1.2`", quoted(&text)));
        }
        version
    }

    fn algorithm(&mut self, field: Field<'_>, kind: PolicyKind) -> Option<CombiningAlgorithm> {
        let id = self.uri(field)?;
        let algorithm = CombiningAlgorithm::from_id(kind, &id);
        if algorithm.is_none() {
            let message = format!("{} is not a combining algorithm for a {kind}", quoted(&id));
            let known = CombiningAlgorithm::identifiers(kind).map(|(id, _)| id);
            self.report(PolicyErrorKind::Type, field.span(), message, || suggest(&id, known));
        }
        algorithm
    }

    fn description(&mut self, element: Node<'_, '_>) -> Text {
        self.fields(element, []);
        trim(&self.text(element)).into()
    }

    pub(super) fn defaults(&mut self, element: Node<'_, '_>) {
        self.fields(element, []);
        for child in self.children(element, &[optional(&["XPathVersion"])]) {
            match XPaths::of_version(&self.text(child)) {
                Ok(_) if self.xpaths == XPaths::None => {}
                Ok(xpaths) => self.xpaths = xpaths,
                Err(message) => {
                    self.report(PolicyErrorKind::Type, child.range().into(), message, || None)
                }
            }
        }
    }

    /// No standard algorithm takes parameters, so they are checked and not kept.
    fn combiner_parameters(&mut self, element: Node<'_, '_>) {
        let subject = match name(element) {
            "RuleCombinerParameters" => "RuleIdRef",
            "PolicyCombinerParameters" => "PolicyIdRef",
            "PolicySetCombinerParameters" => "PolicySetIdRef",
            _ => "",
        };
        let [field] = self.fields(element, [subject]);
        if !subject.is_empty() {
            self.require(field);
        }
        for parameter in self.children(element, &[any(&["CombinerParameter"])]) {
            let [field] = self.fields(parameter, ["ParameterName"]);
            self.require(field);
            for value in self.children(parameter, &[one(&["AttributeValue"])]) {
                self.literal(value);
            }
        }
    }

    fn reference(&mut self, element: Node<'_, '_>, kind: PolicyKind) -> Child {
        let fields = self.fields(element, ["Version", "EarliestVersion", "LatestVersion"]);
        let [version, earliest_version, latest_version] =
            fields.map(|field| self.version(field, VersionMatch::parse));
        let id = collapse(&self.text(element));
        let span = element.range().into();
        Child::Reference(Reference { kind, id, version, earliest_version, latest_version, span })
    }

    fn variable(&mut self, element: Node<'_, '_>) -> Option<Variable> {
        let [id] = self.fields(element, ["VariableId"]);
        let (id, expression) = (self.require(id), self.only_expression(element));
        Some(Variable { id: id?.into(), expression: expression?, span: element.range().into() })
    }

    fn effect(&mut self, field: Field<'_>) -> Effect {
        match self.require(field) {
            Some("Permit") => return Effect::Permit,
            Some("Deny") | None => {}
            Some(other) => {
                let message = format!("an effect is `Permit` or `Deny`, not {}", quoted(other));
                self.report(PolicyErrorKind::Syntax, field.span(), message, || {
                    suggest(other, ["Permit", "Deny"])
                });
            }
        }
        Effect::Deny
    }

    fn rule(&mut self, element: Node<'_, '_>) -> Rule {
        let [id, effect] = self.fields(element, ["RuleId", "Effect"]);
        let id = self.require(id).unwrap_or_default();
        let mut rule = Rule::new(id, self.effect(effect), element.range().into());
        for child in self.children(element, if self.is_v3() { RULE } else { &RULE[..3] }) {
            match name(child) {
                "Description" => rule.description = Some(self.description(child)),
                "Target" => rule.target = self.target(child),
                "Condition" => rule.condition = self.condition(child).map(Box::new),
                "ObligationExpressions" => rule.obligations = self.obligations(child),
                _ => rule.advice = self.obligations(child),
            }
        }
        rule
    }
}
