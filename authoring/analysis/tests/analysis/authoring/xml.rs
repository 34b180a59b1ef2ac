//! Short ways to write policies, in XACML 2.0 or 3.0. Every attribute is the subject's.

use doorward_engine::policy::{CombiningAlgorithm, PolicyKind};
use doorward_engine::{Compiler, Document, Library, Pdp, Source, XacmlVersion};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Xml(pub XacmlVersion);

pub const V2: Xml = Xml(XacmlVersion::V2);
pub const V3: Xml = Xml(XacmlVersion::V3);

const TYPE: &str = "http://www.w3.org/2001/XMLSchema#";

fn function_id(name: &str) -> String {
    let ids =
        ["1.0", "2.0", "3.0"].map(|at| format!("urn:oasis:names:tc:xacml:{at}:function:{name}"));
    ids.into_iter().find(|id| Library::new().function(id).is_some()).expect(name)
}

pub fn value(of: &str, text: impl std::fmt::Display) -> String {
    format!(r#"<AttributeValue DataType="{TYPE}{of}">{text}</AttributeValue>"#)
}

pub fn text(text: &str) -> String {
    value("string", text)
}

pub fn apply(name: &str, arguments: &[&str]) -> String {
    format!(r#"<Apply FunctionId="{}">{}</Apply>"#, function_id(name), arguments.concat())
}

pub fn function(name: &str) -> String {
    format!(r#"<Function FunctionId="{}"/>"#, function_id(name))
}

/// The same, with every attribute in it required.
pub fn required(xml: &str) -> String {
    xml.replace(r#"MustBePresent="false""#, r#"MustBePresent="true""#)
}

pub fn rule(id: &str, effect: &str, target: &str, condition: &str) -> String {
    let wrap = |name, inside: &str| match inside {
        "" => String::new(),
        _ => format!("<{name}>{inside}</{name}>"),
    };
    let inside = wrap("Target", target) + &wrap("Condition", condition);
    format!("<Rule RuleId=\"{id}\" Effect=\"{effect}\">{inside}</Rule>\n")
}

pub fn reference(id: &str) -> String {
    format!("<PolicySetIdReference>{id}</PolicySetIdReference>\n")
}

pub fn compile(policy: &str) -> Pdp {
    let pdp = Document::parse(&Source::new("p.xml", policy))
        .and_then(|root| Compiler::new().compile(root));
    pdp.unwrap_or_else(|errors| panic!("{errors}\n{policy}"))
}

impl Xml {
    fn either<T>(self, v2: T, v3: T) -> T {
        if self == V3 { v3 } else { v2 }
    }

    pub fn bag(self, of: &str, id: &str) -> String {
        let category = "urn:oasis:names:tc:xacml:1.0:subject-category:access-subject";
        let name = self.either(
            "SubjectAttributeDesignator".into(),
            format!("AttributeDesignator Category=\"{category}\""),
        );
        format!(r#"<{name} AttributeId="{id}" DataType="{TYPE}{of}" MustBePresent="false"/>"#)
    }

    pub fn only(self, of: &str, id: &str) -> String {
        apply(&format!("{of}-one-and-only"), &[&self.bag(of, id)])
    }

    /// A match; `name` starts with the data type.
    pub fn test(self, name: &str, constant: impl std::fmt::Display, id: &str) -> String {
        let (element, of) = (self.either("SubjectMatch", "Match"), name.split('-').next().unwrap());
        let inside = value(of, constant) + &self.bag(of, id);
        format!(r#"<{element} MatchId="{}">{inside}</{element}>"#, function_id(name))
    }

    /// A target's section, from the matches of each alternative.
    pub fn any_of(self, alternatives: &[String]) -> String {
        let (outer, inner) = self.either(("Subjects", "Subject"), ("AnyOf", "AllOf"));
        let inside = alternatives.join(&format!("</{inner}><{inner}>"));
        format!("<{outer}><{inner}>{inside}</{inner}></{outer}>")
    }

    pub fn is(self, id: &str, constant: &str) -> String {
        self.any_of(&[self.test("string-equal", constant, id)])
    }

    pub fn obligation(self, id: &str, effect: &str) -> String {
        let name = self.either("Obligation", "ObligationExpression");
        format!(r#"<{name}s><{name} ObligationId="{id}" FulfillOn="{effect}"/></{name}s>"#)
    }

    pub fn algorithms(self, kind: PolicyKind) -> Vec<&'static str> {
        let ids = CombiningAlgorithm::identifiers(kind).map(|(id, _)| id);
        ids.filter(|id| self == V3 || !id.contains(":3.0:")).collect()
    }

    /// `algorithm` is an identifier or its end.
    pub fn element(
        self,
        kind: PolicyKind,
        id: &str,
        algorithm: &str,
        target: &str,
        children: &[String],
    ) -> String {
        let algorithm =
            self.algorithms(kind).into_iter().find(|id| id.ends_with(algorithm)).unwrap();
        let (namespace, children) = (self.0.policy_namespace(), children.concat());
        let combined = if kind == PolicyKind::Policy { "Rule" } else { "Policy" };
        format!(
            "<{kind} xmlns=\"{namespace}\" {kind}Id=\"{id}\" Version=\"1\" {combined}CombiningAlgId=\"{algorithm}\">\
             <Target>{target}</Target>\n{children}</{kind}>\n"
        )
    }

    pub fn policy(self, algorithm: &str, rules: &[String]) -> String {
        self.element(PolicyKind::Policy, "p", algorithm, "", rules)
    }

    pub fn set(self, id: &str, target: &str, children: &[String]) -> String {
        self.element(PolicyKind::PolicySet, id, "first-applicable", target, children)
    }

    pub fn permit_if(self, condition: &str) -> String {
        self.policy("first-applicable", &[rule("r", "Permit", "", condition)])
    }
}
