//! A case for plain policies.

use std::collections::BTreeMap;

use doorward_engine::{Category, Decision, Finders, Obligation, Pdp, Request, Value};
use serde::{Deserialize, Deserializer, de};

use super::request::{Bag, Entity};
use super::{CaseError, CaseReport};
use crate::coverage::Coverage;
use crate::explain::{Account, describe};
use crate::text::printable;

const DECISIONS: [(Decision, &str); 4] = [
    (Decision::Permit, "permit"),
    (Decision::Deny, "deny"),
    (Decision::NotApplicable, "not-applicable"),
    (Decision::Indeterminate, "indeterminate"),
];

/// A request and the answer that it should get, read from TOML:
///
/// ```toml
/// subject = { id = "ann", "urn:example:role" = ["curator"] }
/// action = "read"
/// resource = "/maps"
/// expect = "permit"
/// obligations = ["urn:example:log"]
/// ```
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Case {
    name: Option<String>,
    #[serde(default)]
    subject: Entity,
    #[serde(default)]
    action: Entity,
    #[serde(default)]
    resource: Entity,
    #[serde(default)]
    environment: Entity,
    #[serde(default)]
    categories: BTreeMap<String, Entity>,
    #[serde(deserialize_with = "decision")]
    expect: Decision,
    obligations: Option<Vec<Expected>>,
    advice: Option<Vec<Expected>>,
}

/// Also reads the standard's own spelling, such as `NotApplicable`.
fn decision<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Decision, D::Error> {
    let text = String::deserialize(deserializer)?;
    let plain = text.replace(['-', '_', ' '], "");
    let found = DECISIONS.iter().find(|(each, _)| each.as_str().eq_ignore_ascii_case(&plain));
    found.map(|(decision, _)| *decision).ok_or_else(|| {
        let words = DECISIONS.map(|(_, word)| word).join(", ");
        de::Error::custom(format!("{text:?} is not a decision; the decisions are {words}"))
    })
}

fn word(decision: Decision) -> &'static str {
    DECISIONS.iter().find(|(each, _)| *each == decision).map_or("", |(_, word)| word)
}

/// An obligation or advice.
#[derive(Clone, Debug, Deserialize)]
#[serde(untagged, deny_unknown_fields, expecting = "expected an id, or `id` and `arguments`")]
enum Expected {
    Id(String),
    With {
        id: String,
        #[serde(default)]
        arguments: BTreeMap<String, Bag>,
    },
}

impl Expected {
    fn is(&self, actual: &Obligation) -> bool {
        match self {
            Self::Id(id) => id == actual.id(),
            Self::With { id, arguments } => {
                let values = |name: &str| -> Vec<&Value> {
                    let named = actual.assignments().iter().filter(|each| each.id == name);
                    named.map(|each| each.value.value()).collect()
                };
                id == actual.id() && arguments.iter().all(|(name, bag)| bag.equals(&values(name)))
            }
        }
    }

    fn describe(&self) -> String {
        printable(&match self {
            Self::Id(id) => id.clone(),
            Self::With { id, arguments } => {
                let each = arguments.iter().map(|(name, bag)| format!("{name} = {bag}"));
                format!("{id}({})", each.collect::<Vec<_>>().join(", "))
            }
        })
    }
}

/// What is lacking and what is extra. Order and repeats do not count.
fn differences(kind: &str, expected: Option<&[Expected]>, actual: &[Obligation]) -> Vec<String> {
    let Some(expected) = expected else { return Vec::new() };
    let lacking = expected.iter().filter(|each| !actual.iter().any(|given| each.is(given)));
    let extra = actual.iter().filter(|given| !expected.iter().any(|each| each.is(given)));
    let lacking = lacking.map(|each| format!("missing {kind} {}", each.describe()));
    lacking.chain(extra.map(|each| format!("unexpected {kind} {}", describe(each)))).collect()
}

impl Case {
    /// The request, with each value in the data types in which `pdp` reads it.
    ///
    /// # Errors
    /// If a short name fits no attribute or several, or a value is not of its type.
    pub fn request(&self, pdp: &Pdp) -> Result<Request, CaseError> {
        let mut request = Request::new();
        self.entities()
            .try_for_each(|(category, entity)| entity.add_to(&mut request, &category, pdp))?;
        Ok(request)
    }

    /// Decides the request, compares, and counts the decision in `coverage`.
    ///
    /// # Errors
    /// As [`request`](Self::request).
    pub fn run(
        &self,
        pdp: &Pdp,
        finders: Finders<'_>,
        coverage: Option<&mut Coverage>,
    ) -> Result<CaseReport, CaseError> {
        let explanation = pdp.explain(&self.request(pdp)?, finders);
        if let Some(coverage) = coverage {
            coverage.record(pdp, &explanation);
        }
        let result = &explanation.result;
        let mut report = CaseReport::new(self.name(), word(self.expect), word(result.decision()));
        let failures = &mut report.failures;
        failures.extend(differences(
            "obligation",
            self.obligations.as_deref(),
            result.obligations(),
        ));
        failures.extend(differences("advice", self.advice.as_deref(), result.advice()));
        report.passed = report.failures.is_empty();
        report.explanation = (!report.passed).then(|| Account::new(pdp, &explanation).to_string());
        Ok(report)
    }

    fn entities(&self) -> impl Iterator<Item = (Category, &Entity)> {
        let standard = [
            (Category::AccessSubject, &self.subject),
            (Category::Action, &self.action),
            (Category::Resource, &self.resource),
            (Category::Environment, &self.environment),
        ];
        let others = self.categories.iter().map(|(uri, entity)| (Category::new(uri), entity));
        standard.into_iter().chain(others)
    }

    fn name(&self) -> String {
        self.name.clone().unwrap_or_else(|| {
            let parts: Vec<_> = self.entities().flat_map(|(_, entity)| entity.words()).collect();
            if parts.is_empty() { "the empty request".to_owned() } else { parts.join(" ") }
        })
    }
}
