//! Which rules and conditions a set of decisions has exercised.
//!
//! A rule is covered once it has *decided*: it gave its effect, and so did every policy above it. A
//! condition is covered once it has been seen true and seen false. [`Coverage`] displays as a text
//! report, serializes, and writes [LCOV](Coverage::lcov) and [HTML](Coverage::html).

mod html;
mod lcov;
mod text;

use std::collections::HashMap;
use std::sync::Arc;

use doorward_engine::explain::{Explanation, Trace};
use doorward_engine::{Decision, Document, ElementKind, Pdp, Source, Span};
use serde::Serialize;

use crate::walk;

/// The counts for some policy files, over the explanations of any number of [`Pdp`]s. A file is
/// known by its text, so it may be compiled any number of times and under any names.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Coverage {
    files: Vec<FileCoverage>,
    #[serde(skip)]
    by_text: HashMap<TextOf, usize>,
}

#[derive(Clone, Debug)]
struct TextOf(Source);

impl PartialEq for TextOf {
    fn eq(&self, other: &Self) -> bool {
        self.0.text() == other.0.text()
    }
}

impl Eq for TextOf {}

impl std::hash::Hash for TextOf {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.0.text().hash(state);
    }
}

/// The counts for one file.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct FileCoverage {
    /// What reports call it.
    pub name: String,
    /// Its rules, in document order.
    pub rules: Vec<RuleCoverage>,
    #[serde(skip)]
    source: Source,
}

/// The counts for one rule.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct RuleCoverage {
    /// The RuleId.
    pub id: String,
    /// The line on which it starts.
    pub line: usize,
    /// How often it decided.
    pub decided: u64,
    /// Its condition, if it has one.
    pub condition: Option<ConditionCoverage>,
    #[serde(skip)]
    span: Span,
}

/// The counts for one condition.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ConditionCoverage {
    /// The line on which its expression starts.
    pub line: usize,
    /// How often it was true.
    pub seen_true: u64,
    /// How often it was false.
    pub seen_false: u64,
    #[serde(skip)]
    span: Span,
}

impl ConditionCoverage {
    /// What is lacking, such as `never false`.
    fn gap(&self) -> Option<&'static str> {
        match (self.seen_true, self.seen_false) {
            (0, 0) => Some("never true or false"),
            (0, _) => Some("never true"),
            (_, 0) => Some("never false"),
            _ => None,
        }
    }
}

/// How much of something is covered.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Totals {
    /// The number of rules.
    pub rules: usize,
    /// Those that decided.
    pub rules_decided: usize,
    /// Two for each condition: true and false.
    pub outcomes: usize,
    /// Those that were seen.
    pub outcomes_seen: usize,
}

impl Totals {
    fn of<'a>(rules: impl IntoIterator<Item = &'a RuleCoverage>) -> Self {
        let mut totals = Self::default();
        for rule in rules {
            totals.rules += 1;
            totals.rules_decided += usize::from(rule.decided > 0);
            for count in rule.condition.iter().flat_map(|each| [each.seen_true, each.seen_false]) {
                totals.outcomes += 1;
                totals.outcomes_seen += usize::from(count > 0);
            }
        }
        totals
    }

    /// The covered share of rules and outcomes together, from 0 to 100; 100 if there are none.
    pub fn percent(&self) -> f64 {
        match self.rules + self.outcomes {
            0 => 100.0,
            all => 100.0 * (self.rules_decided + self.outcomes_seen) as f64 / all as f64,
        }
    }
}

impl FileCoverage {
    /// The totals of this file.
    pub fn totals(&self) -> Totals {
        Totals::of(&self.rules)
    }
}

impl Coverage {
    /// Coverage of no files.
    pub fn new() -> Self {
        Self::default()
    }

    /// Counts `document` from now on, and calls it `name`, unless its text is counted already.
    pub fn include(&mut self, name: &str, document: &Document) {
        let source = document.source();
        let next = self.files.len();
        if *self.by_text.entry(TextOf(source.clone())).or_insert(next) != next {
            return;
        }
        let rules =
            walk::policies(document.root()).flat_map(walk::rules).map(|rule| RuleCoverage {
                id: rule.id.to_string(),
                line: source.locate(rule.span).line(),
                decided: 0,
                condition: rule.condition.as_ref().map(|condition| ConditionCoverage {
                    line: source.locate(condition.span()).line(),
                    seen_true: 0,
                    seen_false: 0,
                    span: condition.span(),
                }),
                span: rule.span,
            });
        let (name, rules) = (name.to_owned(), rules.collect());
        self.files.push(FileCoverage { name, rules, source: source.clone() });
    }

    /// [Includes](Self::include) every document of `pdp` under its own name.
    pub fn include_all(&mut self, pdp: &Pdp) {
        pdp.documents().iter().for_each(|each| self.include(each.source().name(), each));
    }

    /// Counts an explanation that `pdp` gave. Documents that are not included are passed over.
    pub fn record(&mut self, pdp: &Pdp, explanation: &Explanation) {
        let decision = explanation.result.decision();
        let decided = matches!(decision, Decision::Permit | Decision::Deny);
        let mut files = HashMap::new();
        let mut waiting: Vec<(&Trace, bool)> =
            explanation.root.iter().map(|root| (root, decided)).collect();
        while let Some((trace, decided)) = waiting.pop() {
            let decided = decided && trace.decision == decision;
            waiting.extend(trace.children.iter().map(|child| (child, decided)));
            let seen = trace.condition.as_ref().and_then(|check| check.value.clone().ok());
            if let Some(element) = pdp.element(trace.element)
                && element.kind() == ElementKind::Rule
                && (decided || seen.is_some())
                && let Some((document, at)) = element.document().zip(element.location())
                && let Some(file) = *files
                    .entry(Arc::as_ptr(document))
                    .or_insert_with(|| self.by_text.get(&TextOf(at.source().clone())).copied())
                && let rules = &mut self.files[file].rules
                && let Ok(place) = rules.binary_search_by_key(&at.span(), |rule| rule.span)
            {
                rules[place].decided += u64::from(decided);
                if let Some(condition) = &mut rules[place].condition {
                    condition.seen_true += u64::from(seen == Some(true));
                    condition.seen_false += u64::from(seen == Some(false));
                }
            }
        }
    }

    /// The files, in the order in which they were included.
    pub fn files(&self) -> &[FileCoverage] {
        &self.files
    }

    /// The totals of all files.
    pub fn totals(&self) -> Totals {
        Totals::of(self.files.iter().flat_map(|file| &file.rules))
    }

    /// A file without rules has nothing to cover.
    fn reported(&self) -> impl Iterator<Item = &FileCoverage> {
        self.files.iter().filter(|file| !file.rules.is_empty())
    }
}
