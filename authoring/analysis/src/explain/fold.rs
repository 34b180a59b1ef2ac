//! Chooses what to show of a trace: the way to the decision, and the nearest misses beside it.

use std::collections::{BTreeMap, HashMap};

use doorward_engine::explain::{AttributeTrace, Check, Explanation, TestTrace, Trace};
use doorward_engine::{Decision, ElementKind, Location, Pdp};

use super::reason::decisive_child;
use super::{Attribute, Branch, Test};
use crate::text::{counted, literal, printable, tail};

/// The branches shown off the decisive way: in all, and under one policy.
const SIDE_BRANCHES: usize = 40;
const SIBLINGS: usize = 6;
/// Of more children than [`SIBLINGS`] that miss on the same attribute, none is worth showing.
const COMMON_MISS: usize = SIBLINGS;
/// The tests shown of one target or condition.
const TESTS: usize = 8;
/// The values shown of one attribute.
const VALUES: usize = 20;
/// The attributes by which one policy's folded children are counted.
const FOLDS: usize = 3;

pub(super) fn tree(pdp: &Pdp, explanation: &Explanation) -> (Option<Branch>, Vec<Attribute>) {
    let mut folder = Folder { pdp, explanation, room: SIDE_BRANCHES, shown: Vec::new() };
    let tree = explanation.root.as_ref().map(|root| folder.branch(root, true));
    let attributes = folder.shown.iter().filter_map(|at| explanation.attributes.get(*at));
    (tree, attributes.map(attribute).collect())
}

fn attribute(trace: &AttributeTrace) -> Attribute {
    let values = trace.values.as_deref().unwrap_or_default();
    Attribute {
        name: printable(&trace.name),
        values: values.iter().take(VALUES).map(literal).collect(),
        more: values.len().saturating_sub(VALUES),
        error: trace.values.as_ref().err().map(|status| printable(status.message())),
        source: printable(&trace.source),
    }
}

/// The attribute on which the trace's target fails to match.
fn missed_on(trace: &Trace) -> Option<usize> {
    let test = trace.target.settled_by.first().filter(|_| trace.target.value == Ok(false))?;
    test.attributes.first().copied()
}

struct Folder<'a> {
    pdp: &'a Pdp,
    explanation: &'a Explanation,
    /// What is left of [`SIDE_BRANCHES`].
    room: usize,
    /// The attributes named so far, as positions in the explanation's.
    shown: Vec<usize>,
}

impl Folder<'_> {
    fn branch(&mut self, trace: &Trace, decisive: bool) -> Branch {
        let element = self.pdp.element(trace.element);
        let at = element.and_then(|element| element.location());
        let inherited = trace.target.value.is_ok()
            && trace.children.iter().any(|child| child.status == trace.status);
        let error = trace.status.as_ref().filter(|_| !inherited);
        let mut branch = Branch {
            kind: match element.map(|element| element.kind()) {
                Some(ElementKind::Rule) => "rule",
                Some(ElementKind::Policy) => "policy",
                Some(ElementKind::PolicySet) => "policy set",
                Some(ElementKind::BrokenReference) => "reference",
                _ => "root policies",
            },
            id: printable(element.map_or("", |element| element.id())),
            file: at.as_ref().map(|at| printable(at.source().name())),
            line: at.as_ref().map(Location::line),
            decision: trace.decision,
            decisive: decisive && trace.decision != Decision::NotApplicable,
            algorithm: trace.algorithm.map(|algorithm| algorithm.to_string()),
            error: error.map(|status| printable(status.message())),
            target: self.tests(Some(&trace.target), at.as_ref()),
            condition: self.tests(trace.condition.as_ref(), at.as_ref()),
            condition_value: trace
                .condition
                .as_ref()
                .and_then(|it| it.value.as_ref().ok().copied()),
            children: Vec::new(),
            folded: Vec::new(),
        };
        if trace.target.value != Ok(false) {
            self.children(trace, &mut branch);
        }
        branch
    }

    fn tests(&mut self, check: Option<&Check>, at: Option<&Location>) -> Vec<Test> {
        let test = |test: &TestTrace| Test {
            summary: printable(&test.summary),
            value: test.value.as_ref().ok().copied(),
            line: at.map(|at| at.source().locate(test.span).line()),
            attributes: test.attributes.iter().take(TESTS).map(|at| self.show(*at)).collect(),
        };
        check.iter().flat_map(|check| &check.settled_by).take(TESTS).map(test).collect()
    }

    fn show(&mut self, attribute: usize) -> usize {
        self.shown.iter().position(|known| *known == attribute).unwrap_or_else(|| {
            self.shown.push(attribute);
            self.shown.len() - 1
        })
    }

    fn children(&mut self, trace: &Trace, branch: &mut Branch) {
        let way = decisive_child(trace, &self.explanation.result).filter(|_| branch.decisive);
        let is_way = |child: &Trace| way.is_some_and(|way| std::ptr::eq(way, child));
        let mut misses: HashMap<usize, usize> = HashMap::new();
        trace
            .children
            .iter()
            .filter_map(missed_on)
            .for_each(|on| *misses.entry(on).or_default() += 1);
        // A child that misses on another attribute than most of its siblings do came nearer.
        let distance = |child: &Trace| match missed_on(child) {
            _ if is_way(child) => 0,
            _ if child.decision != Decision::NotApplicable => 1,
            None => 2,
            Some(on) => 2 + misses.get(&on).copied().unwrap_or_default(),
        };
        let mut ranked: Vec<_> = trace.children.iter().map(distance).zip(0..).collect();
        ranked.sort_unstable();
        // Where every child misses alike, one stands as an example.
        let near = ranked.partition_point(|(distance, _)| *distance <= 2 + COMMON_MISS).max(1);
        let free = usize::from(way.is_some());
        let count = near.min(ranked.len()).min(free + SIBLINGS.min(self.room));
        self.room -= count - free;
        let (shown, hidden) = ranked.split_at(count);
        let mut children: Vec<_> = shown
            .iter()
            .map(|&(distance, at): &(_, usize)| {
                (at, self.branch(&trace.children[at], distance == 0))
            })
            .collect();
        children.sort_by_key(|(at, _)| *at);
        branch.children = children.into_iter().map(|(_, child)| child).collect();
        let nouns =
            if branch.kind == "policy" { ["rule", "rules"] } else { ["policy", "policies"] };
        branch.folded = self.count(hidden.iter().map(|(_, at)| &trace.children[*at]), nouns);
        if trace.unevaluated > 0 {
            let later = counted(trace.unevaluated, nouns[0], nouns[1]);
            branch.folded.push(format!("{later} not reached"));
        }
    }

    fn count<'t>(
        &mut self,
        hidden: impl Iterator<Item = &'t Trace>,
        [one, many]: [&str; 2],
    ) -> Vec<String> {
        let mut groups: BTreeMap<(Decision, Option<usize>), usize> = BTreeMap::new();
        let mut named = Vec::new();
        for child in hidden {
            let on = missed_on(child).filter(|on| named.contains(on) || named.len() < FOLDS);
            named.extend(on.filter(|on| !named.contains(on)));
            *groups.entry((child.decision, on)).or_default() += 1;
        }
        let line = |((decision, on), count): ((Decision, Option<usize>), usize)| {
            let these = counted(count, &format!("more {one}"), &format!("more {many}"));
            let Some((on, attribute)) =
                on.and_then(|on| Some((on, self.explanation.attributes.get(on)?)))
            else {
                return format!("{these}: {decision}");
            };
            self.show(on);
            let name = attribute.key.as_ref().map_or(attribute.name.as_str(), |key| tail(&key.id));
            format!("{these}: no match on {}", printable(name))
        };
        groups.into_iter().map(line).collect()
    }
}
