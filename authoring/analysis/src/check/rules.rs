//! Rules that never apply, and rules without which their file would decide just the same.
//!
//! Each rule is one question to the solver, so the question has to stay small however large the
//! file is. Of the siblings on the way up it takes those most likely to hide the rule, and lets the
//! others be anything at all. That may miss a redundant rule, but never accuses a needed one.

use std::sync::Arc;

use doorward_engine::Document;
use doorward_engine::policy::Rule;
use foldhash::HashMap;

use super::{Lint, Report, quoted};
use crate::symbolic::{Answer, Bit, Body, Member, Model, Shell, Tree, Truth};
use crate::{Progress, walk};

/// The work for one question, and the average allowed for a rule, in the solver's units.
const FUEL: u64 = 2_000_000;
const FUEL_A_RULE: u64 = 5_000;
/// The work that any run may take on top of that.
const SPARE_FUEL: u64 = 60_000_000;
/// The siblings, with all that is in them, that the questions of one run take in at one level.
const SIBLINGS: usize = 300_000;

pub(super) struct Pruner<'a> {
    progress: Progress<'a>,
    rules: usize,
    done: usize,
    /// Those on which the solver has given an answer.
    answered: usize,
    fuel: u64,
    /// The weight of the siblings that one question takes in at one level.
    breadth: usize,
}

/// A policy on the way to the rule in question.
struct Level<'t> {
    shell: &'t Shell,
    /// Where its target matches.
    target: Bit,
    children: &'t [Tree<'t>],
    /// The children's members, less the rules already reported, so that all those can go together.
    members: Vec<Member>,
    /// The children by a match without which they do not apply; under `TRUE`, those with no target.
    by_match: HashMap<Bit, Vec<usize>>,
    /// The child that the way goes through, and the siblings taken in with it, in order.
    at: usize,
    chosen: Vec<usize>,
}

fn matches<'t>(tree: &'t Tree<'_>) -> impl Iterator<Item = Bit> + 't {
    tree.matches.iter().flatten().flatten().map(|truth| truth.yes)
}

impl<'t> Level<'t> {
    fn new(tree: &Tree<'_>, shell: &'t Shell, children: &'t [Tree<'t>]) -> Self {
        let mut counts: HashMap<Bit, usize> = HashMap::default();
        children.iter().flat_map(matches).for_each(|bit| *counts.entry(bit).or_default() += 1);
        let rarest =
            |all_of: &Vec<Truth>| all_of.iter().map(|each| each.yes).min_by_key(|bit| counts[bit]);
        let mut by_match: HashMap<Bit, Vec<usize>> = HashMap::default();
        for (at, child) in children.iter().enumerate() {
            let sections = child
                .matches
                .iter()
                .map(|any_of| -> Vec<_> { any_of.iter().filter_map(rarest).collect() });
            let keys =
                sections.min_by_key(|keys| keys.iter().map(|bit| counts[bit]).sum::<usize>());
            keys.unwrap_or(vec![Bit::TRUE])
                .into_iter()
                .for_each(|key| by_match.entry(key).or_default().push(at));
        }
        let members = children.iter().map(|child| child.member.clone()).collect();
        Self {
            shell,
            target: tree.target().certain,
            children,
            members,
            by_match,
            at: 0,
            chosen: Vec::new(),
        }
    }

    fn go_to(&mut self, at: usize, breadth: usize) {
        let keys = matches(&self.children[at]).chain([Bit::TRUE]);
        let likely = keys.filter_map(|key| self.by_match.get(&key)).flatten().copied();
        let all = 0..if self.children.len() <= breadth { self.children.len() } else { 0 };
        let mut room = breadth;
        // A gap stands for any number of siblings, which will not do where their number counts.
        let is_whole = self.shell.counts_children() && self.children.len() <= 3;
        self.chosen = if is_whole { (0..self.children.len()).collect() } else { vec![at] };
        for sibling in likely.take(breadth).chain(all) {
            if let Some(left) = room.checked_sub(self.children[sibling].weight)
                && let Err(place) = self.chosen.binary_search(&sibling)
            {
                self.chosen.insert(place, sibling);
                room = left;
            }
        }
        self.at = at;
    }

    /// The policy for each of two forms of the child.
    fn around(&self, model: &mut Model, depth: usize, child: &[Member; 2]) -> [Member; 2] {
        let starts = [0].into_iter().chain(self.chosen.iter().map(|at| at + 1));
        let ends = self.chosen.iter().copied().chain([self.children.len()]);
        let gap = |(number, (start, end))| {
            (start < end).then(|| model.unknown_member(&format!("{depth}.{number}")))
        };
        let gaps: Vec<_> = starts.zip(ends).enumerate().map(gap).collect();
        child.each_ref().map(|child| {
            let chosen = self
                .chosen
                .iter()
                .map(|at| Some(if *at == self.at { child } else { &self.members[*at] }));
            let pairs = gaps.iter().zip(chosen.chain([None]));
            let children: Vec<_> =
                pairs.flat_map(|(gap, chosen)| gap.iter().chain(chosen)).collect();
            model.policy(self.shell, &children)
        })
    }
}

/// What one document's walk works with.
struct Walk<'w, 't> {
    document: &'w Document,
    model: &'w mut Model,
    report: &'w mut Report,
    path: Vec<Level<'t>>,
}

impl<'a> Pruner<'a> {
    pub(super) fn new(documents: &[Arc<Document>], progress: Progress<'a>) -> Self {
        let policies = documents.iter().flat_map(|document| walk::policies(document.root()));
        let rules = policies.flat_map(walk::rules).count();
        let (fuel, breadth) =
            (SPARE_FUEL + FUEL_A_RULE * rules as u64, (SIBLINGS / rules.max(1)).clamp(10, 400));
        Self { progress, rules, done: 0, answered: 0, fuel, breadth }
    }

    pub(super) fn check(
        &mut self,
        document: &Document,
        tree: &Tree<'_>,
        model: &mut Model,
        report: &mut Report,
    ) {
        if report.wants(Lint::DeadRule) || report.wants(Lint::RedundantRule) {
            self.visit(tree, &mut Walk { document, model, report, path: Vec::new() });
        }
    }

    pub(super) fn finish(self, report: &mut Report) {
        if report.wants(Lint::DeadRule) || report.wants(Lint::RedundantRule) {
            report.unchecked_rules = self.rules - self.answered;
        }
    }

    /// The tree without the redundant rules in it, if there are any. The last child goes
    /// first, so that of two alike the second is blamed.
    fn visit<'t>(&mut self, tree: &'t Tree<'t>, walk: &mut Walk<'_, 't>) -> Option<Member> {
        let (shell, children) = match &tree.body {
            Body::Rule(rule, applies) => {
                return self.rule(rule, *applies, tree, walk).then(Member::absent);
            }
            Body::Policy(_, shell, children) => (shell, children),
            Body::Reference => return None,
        };
        walk.path.push(Level::new(tree, shell, children));
        let mut is_pruned = false;
        for (at, child) in children.iter().enumerate().rev() {
            walk.path.last_mut()?.go_to(at, self.breadth);
            if let Some(pruned) = self.visit(child, walk) {
                (walk.path.last_mut()?.members[at], is_pruned) = (pruned, true);
            }
        }
        let level = walk.path.pop()?;
        is_pruned.then(|| walk.model.policy(shell, &level.members.iter().collect::<Vec<_>>()))
    }

    /// Whether the formula that `goal` builds holds for no request.
    fn never(&mut self, model: &mut Model, goal: impl FnOnce(&mut Model) -> Bit) -> Option<bool> {
        let allowed = self.fuel.min(FUEL);
        let mut left = allowed;
        let answer = model.aside(|model| {
            let goal = goal(model);
            model.search(goal, &mut left, &mut |_| true)
        });
        self.fuel -= allowed - left;
        match answer {
            Answer::Impossible => Some(true),
            Answer::Found(_) => Some(false),
            Answer::Unknown => None,
        }
    }

    /// Whether the rule can go.
    fn rule(
        &mut self,
        rule: &Rule,
        applies: Bit,
        tree: &Tree<'_>,
        walk: &mut Walk<'_, '_>,
    ) -> bool {
        (self.progress)(self.done, self.rules);
        self.done += 1;
        let Walk { document, model, report, path } = walk;
        let targets = path.iter().map(|level| level.target);
        let is_dead = self.never(model, |model| model.all(targets.chain([applies])));
        let is_redundant = self.never(model, |model| {
            let both = [tree.member.clone(), Member::absent()];
            let levels = path.iter().enumerate().rev();
            let [with, without] =
                levels.fold(both, |both, (depth, level)| level.around(model, depth, &both));
            let changes = [
                model.decisions_differ(&with.evaluation, &without.evaluation),
                model.directives_differ(&with.evaluation, &without.evaluation, false),
            ];
            model.any(changes)
        });
        self.answered += usize::from(is_dead.is_some() && is_redundant.is_some());
        let id = || quoted(&rule.id);
        if is_dead == Some(true) {
            report.warn(Lint::DeadRule, document, rule.span, || {
                let help = "no request satisfies its condition, its target and the targets around it together";
                let but = if is_redundant == Some(false) && tree.member.can_fail() { ", though it can be Indeterminate" } else { "" };
(format!("the rule {} can never apply{but}", id()), help.into())
            });
        } else if is_redundant == Some(true) {
            report.warn(Lint::RedundantRule, document, rule.span, || {
                let help = "wherever it applies, other rules or a combining algorithm override it or decide the same";
                (format!("the rule {} never changes a decision", id()), help.into())
            });
        }
        is_redundant == Some(true)
    }
}
