//! Whether two sets of policies decide alike: a proof that they do, or requests that show they
//! do not.

mod text;

use std::collections::BTreeSet;

use doorward_engine::Decision::{Deny, Indeterminate, NotApplicable, Permit};
use doorward_engine::{Decision, DecisionResult, Finders, Obligation, Pdp, Request, XacmlVersion};
use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};

use crate::Progress;
use crate::explain::{as_word, describe, reason_without_trace};
use crate::symbolic::{self, Answer, Bit, Encoder, Model, spelling};
use crate::text::{literal, printable};

/// The work that one question to the solver may take at an effort of 1, in its own units.
const FUEL: u64 = 30_000_000;
/// So many questions may take all of that; the rest share what is left.
const QUESTIONS: u64 = 4;

/// The kinds of change, as old and new decision, the gravest first.
const CHANGES: [(Decision, Decision); 12] = [
    (Deny, Permit),
    (NotApplicable, Permit),
    (Indeterminate, Permit),
    (Permit, Deny),
    (Permit, NotApplicable),
    (Permit, Indeterminate),
    (Deny, NotApplicable),
    (Deny, Indeterminate),
    (NotApplicable, Deny),
    (Indeterminate, Deny),
    (NotApplicable, Indeterminate),
    (Indeterminate, NotApplicable),
];
/// Those of obligations and advice alone.
const QUIET_CHANGES: [(Decision, Decision); 2] = [(Permit, Permit), (Deny, Deny)];

/// The answer to "does this edit change anything?".
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    /// Proved: each request gets the same decision and the same sets of obligations and advice.
    Equivalent,
    /// There is an example.
    Different,
    /// There is neither a proof nor an example.
    Unknown,
}

/// A kind of change. If the two decisions are the same, the obligations or the advice differ.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Change {
    /// The old policies' decision.
    #[serde(serialize_with = "as_word")]
    pub old: Decision,
    /// The new policies' decision.
    #[serde(serialize_with = "as_word")]
    pub new: Decision,
}

/// A small request on which the engine has been seen to answer differently.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Example {
    /// The request, as XML on one line.
    pub request: String,
    /// The two decisions.
    #[serde(flatten)]
    pub change: Change,
    /// The request for people: one line for each attribute.
    pub attributes: Vec<String>,
    /// What gives the old decision.
    pub old_reason: String,
    /// What gives the new one.
    pub new_reason: String,
    /// The obligations and advice that only the old policies return.
    pub removed: Vec<String>,
    /// Those that only the new ones return.
    pub added: Vec<String>,
}

/// How two sets of policies differ. It displays as a report, and serializes.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Difference {
    /// One example for each kind of change of the decision, the newly permitted first.
    pub decisions: Vec<Example>,
    /// One for Permit and one for Deny, where that stays but the obligations or advice do not.
    pub obligations: Vec<Example>,
    /// The kinds of change that were neither shown nor ruled out.
    pub undecided: Vec<Change>,
    /// Whether that is because the work ran out, so that more effort might settle them.
    pub out_of_effort: bool,
    /// Whether the formulas were past their limit.
    too_large: bool,
}

impl Difference {
    /// The verdict.
    pub fn verdict(&self) -> Verdict {
        match (self.examples(), self.undecided.as_slice()) {
            ([_, ..], _) => Verdict::Different,
            ([], []) => Verdict::Equivalent,
            ([], _) => Verdict::Unknown,
        }
    }

    /// The gravest examples: those of changed decisions, or if there are none, of obligations.
    pub fn examples(&self) -> &[Example] {
        if self.decisions.is_empty() { &self.obligations } else { &self.decisions }
    }
}

impl Serialize for Difference {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("verdict", &self.verdict())?;
        map.serialize_entry("examples", self.examples())?;
        map.serialize_entry("obligations", &self.obligations)?;
        map.serialize_entry("undecided", &self.undecided)?;
        map.end()
    }
}

/// Compares what two PDPs decide on requests that carry all their attributes.
#[derive(Clone, Copy)]
pub struct Differ<'a> {
    effort: u32,
    progress: Progress<'a>,
}

impl Default for Differ<'_> {
    fn default() -> Self {
        Self { effort: 1, progress: &|_, _| {} }
    }
}

impl<'a> Differ<'a> {
    /// With an effort of 1.
    pub fn new() -> Self {
        Self::default()
    }

    /// Allows so many times the usual work before a question stays undecided.
    #[must_use]
    pub fn effort(self, effort: u32) -> Self {
        Self { effort, ..self }
    }

    /// Reports the kinds of change that have been looked at.
    #[must_use]
    pub fn progress(self, progress: Progress<'a>) -> Self {
        Self { progress, ..self }
    }

    /// The difference. It is the same on every machine and in every run.
    pub fn compare(&self, old: &Pdp, new: &Pdp) -> Difference {
        let mut model = Model::of(&[old, new]);
        let evaluations = [old, new].map(|pdp| Encoder::new(pdp).root(&mut model));
        let versions = old.documents().iter().chain(new.documents()).map(|each| each.version());
        let version = versions.max().unwrap_or(XacmlVersion::V3);
        let share = FUEL * u64::from(self.effort);
        let fuel = QUESTIONS * share;
        let mut comparison = Comparison {
            pdps: [old, new],
            version,
            model,
            evaluations,
            share,
            fuel,
            ran_out: false,
        };
        let mut difference = Difference::default();
        let (total, mut done) = (CHANGES.len() + QUIET_CHANGES.len(), 0);
        for changes in [&CHANGES[..], &QUIET_CHANGES] {
            let changes: Vec<_> = changes.iter().map(|&(old, new)| Change { old, new }).collect();
            (self.progress)(done, total);
            // One proof is quicker than a dozen.
            if let Answer::Impossible = comparison.search(&changes, false) {
                done += changes.len();
                continue;
            }
            for change in changes {
                let found = if change.old == change.new {
                    &mut difference.obligations
                } else {
                    &mut difference.decisions
                };
                match comparison.example(change) {
                    Ok(example) => found.extend(example),
                    Err(undecided) => difference.undecided.push(undecided),
                }
                done += 1;
                (self.progress)(done, total);
            }
        }
        difference.too_large = comparison.model.has_overflowed();
        difference.out_of_effort = comparison.ran_out && !difference.undecided.is_empty();
        difference
    }
}

struct Comparison<'a> {
    pdps: [&'a Pdp; 2],
    /// That of the examples.
    version: XacmlVersion,
    model: Model,
    evaluations: [symbolic::Evaluation; 2],
    /// The fuel of one question, and what is left in all.
    share: u64,
    fuel: u64,
    ran_out: bool,
}

/// Each obligation and advice as a key that is equal for equal ones, with its description.
fn directives(result: &DecisionResult) -> BTreeSet<(String, String)> {
    let entry = |kind: &str, obligation: &Obligation| {
        let assignments = obligation.assignments().iter().map(|each| {
            let value = each.value.value();
            (&each.id, &each.category, &each.issuer, value.data_type(), spelling(value))
        });
        let key = format!("{kind} {:?} {:?}", obligation.id(), assignments.collect::<Vec<_>>());
        (key, format!("{kind} {}", describe(obligation)))
    };
    let obligations = result.obligations().iter().map(|each| entry("obligation", each));
    obligations.chain(result.advice().iter().map(|each| entry("advice", each))).collect()
}

/// Runs the example as its reader will, from the XML, and describes it if it shows one of `changes`.
fn run(
    pdps: [&Pdp; 2],
    version: XacmlVersion,
    example: &symbolic::Example,
    changes: &[Change],
) -> Option<Example> {
    let xml = example.request().to_xml(version);
    let request = Request::parse_str(&xml).ok()?;
    let responses = pdps.map(|pdp| pdp.evaluate(&request, Finders::new()));
    let ([old], [new]) = (responses[0].results(), responses[1].results()) else { return None };
    let change = Change { old: old.decision(), new: new.decision() };
    let (before, after) = (directives(old), directives(new));
    if !changes.contains(&change) || (change.old == change.new && before == after) {
        return None;
    }
    let attributes = example.0.chunk_by(|(one, _), (other, _)| one == other).map(|bag| {
        let values: Vec<_> = bag.iter().map(|(_, value)| literal(value)).collect();
        printable(&format!("{} = {}", bag[0].0, values.join(", ")))
    });
    Some(Example {
        request: xml,
        change,
        attributes: attributes.collect(),
        old_reason: reason_without_trace(pdps[0], old),
        new_reason: reason_without_trace(pdps[1], new),
        removed: before.difference(&after).map(|(_, text)| text.clone()).collect(),
        added: after.difference(&before).map(|(_, text)| text.clone()).collect(),
    })
}

impl Comparison<'_> {
    fn goal(&mut self, changes: &[Change], filled: bool) -> Bit {
        let (model, [old, new]) = (&mut self.model, &self.evaluations);
        let case = |change: &Change| {
            let decisions = [model.decides(old, change.old), model.decides(new, change.new)];
            let more =
                (change.old == change.new).then(|| model.directives_differ(old, new, filled));
            model.all(decisions.into_iter().chain(more))
        };
        let cases: Vec<_> = changes.iter().map(case).collect();
        model.any(cases)
    }

    fn search(&mut self, changes: &[Change], filled: bool) -> Answer {
        let goal = self.goal(changes, filled);
        // Even when the work has run out, an easy question gets its answer.
        let allowed = self.fuel.clamp(self.share / 16, self.share);
        let (mut left, pdps, version) = (allowed, self.pdps, self.version);
        let answer = self
            .model
            .search(goal, &mut left, &mut |each| run(pdps, version, each, changes).is_some());
        self.fuel = self.fuel.saturating_sub(allowed - left);
        self.ran_out |= left == 0;
        answer
    }

    /// An example, or `None` if there is provably none.
    fn example(&mut self, change: Change) -> Result<Option<Example>, Change> {
        let (pdps, version, changes) = (self.pdps, self.version, [change]);
        let answer = match self.search(&changes, false) {
            Answer::Unknown if change.old == change.new => match self.search(&changes, true) {
                Answer::Impossible => Answer::Unknown,
                answer => answer,
            },
            answer => answer,
        };
        match answer {
            Answer::Found(mut example) => {
                example.shrink(&mut |each| run(pdps, version, each, &changes).is_some());
                run(pdps, version, &example, &changes).map(Some).ok_or(change)
            }
            Answer::Impossible => Ok(None),
            Answer::Unknown => Err(change),
        }
    }
}
