//! `diff` and the warnings on rules against evaluation, on seeded random policies.
//!
//! `DOORWARD_ROUNDS=100` runs a hundred times as many seeds.

use std::collections::BTreeSet;

use doorward_analysis::check::{Checker, Lint};
use doorward_analysis::diff::{Differ, Difference, Verdict};
use doorward_conformance::generate::{Generator, Shape};
use doorward_engine::policy::PolicyKind::{self, Policy, PolicySet};
use doorward_engine::{
    Category, Compiler, Decision, Document, Pdp, Request, Source, Value, XacmlVersion,
};
use fastrand::Rng;

use super::xml::{V2, V3, Xml, apply, compile, function, required, rule, text, value};

const EFFECTS: [&str; 2] = ["Permit", "Deny"];
const RELATIONS: [&str; 5] =
    ["equal", "less-than", "less-than-or-equal", "greater-than", "greater-than-or-equal"];

fn seeds(count: u64) -> std::ops::Range<u64> {
    0..count * std::env::var("DOORWARD_ROUNDS").map_or(1, |rounds| rounds.parse().unwrap())
}

/// Policies over the strings `s` and `t` and the integer `n`. Each choice follows from the seed and
/// its place in the tree, so that `edit` alters just one part.
struct Author {
    xml: Xml,
    rng: Rng,
    choices: usize,
    edit: Option<usize>,
}

impl Author {
    /// A policy, and the same with one choice made otherwise.
    fn pair(xml: Xml, seed: u64) -> [String; 2] {
        let write = |edit| {
            let mut author = Self { xml, rng: Rng::with_seed(seed), choices: 0, edit };
            (author.policy(if seed.is_multiple_of(3) { Policy } else { PolicySet }), author.choices)
        };
        let (old, choices) = write(None);
        [old, write(Some(Rng::with_seed(!seed).usize(..choices))).0]
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        let shift = usize::from(self.edit == Some(self.choices));
        self.choices += 1;
        choices[(self.rng.u32(..) as usize + shift) % choices.len()]
    }

    fn part(&mut self, write: impl FnOnce(&mut Self) -> String) -> String {
        let inner = self.rng.fork();
        let outer = std::mem::replace(&mut self.rng, inner);
        let part = write(self);
        self.rng = outer;
        part
    }

    fn parts(&mut self, counts: &[usize], write: impl Fn(&mut Self) -> String) -> Vec<String> {
        let all: Vec<_> = (0..*counts.iter().max().unwrap()).map(|_| self.part(&write)).collect();
        all[..self.pick(counts)].to_vec()
    }

    fn policy(&mut self, kind: PolicyKind) -> String {
        let (algorithm, target) = (self.pick(&self.xml.algorithms(kind)), self.part(Self::target));
        let mut children = self.parts(&[2, 3], |author| match kind {
            Policy => author.rule(),
            PolicySet => author.policy(Policy),
        });
        let duty = self.xml.obligation(self.pick(&["log", "mail"]), self.pick(&EFFECTS));
        children.extend(self.pick(&[false, false, true]).then_some(duty));
        self.xml.element(kind, "p", algorithm, &target, &children)
    }

    fn rule(&mut self) -> String {
        let condition = self.parts(&[0, 1], |author| author.condition(1)).concat();
        rule("r", self.pick(&EFFECTS), &self.part(Self::target), &condition)
    }

    fn strictly(&mut self, xml: String) -> String {
        if self.pick(&[false, false, false, true]) { required(&xml) } else { xml }
    }

    fn target(&mut self) -> String {
        let section = |author: &mut Self| {
            let alternatives =
                author.parts(&[1, 1, 2], |author| author.parts(&[1, 1, 2], Self::test).concat());
            author.xml.any_of(&alternatives)
        };
        self.parts(if self.xml == V3 { &[0, 0, 1, 2] } else { &[0, 1] }, section).concat()
    }

    fn test(&mut self) -> String {
        let test = match self.pick(&["s", "t", "n"]) {
            "n" => self.xml.test(
                &format!("integer-{}", self.pick(&RELATIONS)),
                self.pick(&[1, 2]),
                "n",
            ),
            id => self.xml.test("string-equal", self.pick(&["a", "b"]), id),
        };
        self.strictly(test)
    }

    fn strings(&mut self) -> String {
        let [s, t] = ["s", "t"].map(|id| self.xml.bag("string", id));
        let bag = match self.pick(&[0, 1, 2, 0, 1, 3, 4]) {
            0 => s,
            1 => t,
            2 => apply("string-bag", &[&text("a"), &text("b")]),
            3 => apply("string-union", &[&s, &t]),
            _ => apply("string-intersection", &[&s, &t]),
        };
        self.strictly(bag)
    }

    fn condition(&mut self, depth: usize) -> String {
        let relation = format!("integer-{}", self.pick(&RELATIONS));
        let (number, word) = (value("integer", self.pick(&[1, 2])), text(self.pick(&["a", "b"])));
        let (one, other) = (self.strings(), self.strings());
        let inner = self.parts(&[2 * depth], |author| author.condition(0)).concat();
        match self.pick(&[0, 1, 2, 3, 4, 5, 6, 7, 7, 8][..7 + 3 * depth]) {
            0 => apply("string-is-in", &[&word, &one]),
            1 => apply("not", &[&apply("string-is-in", &[&word, &one])]),
            2 => apply("string-equal", &[&word, &self.xml.only("string", "s")]),
            3 => apply(&relation, &[&self.xml.only("integer", "n"), &number]),
            4 => apply(&relation, &[&apply("string-bag-size", &[&one]), &number]),
            5 => {
                let name = self.pick(&[
                    "string-subset",
                    "string-set-equals",
                    "string-at-least-one-member-of",
                ]);
                apply(name, &[&one, &other])
            }
            6 => apply(
                self.pick(&["any-of", "all-of"]),
                &[&function(&relation), &number, &self.xml.bag("integer", "n")],
            ),
            7 => apply(self.pick(&["and", "or"]), &[&inner]),
            _ => apply("n-of", &[&number, &inner]),
        }
    }
}

/// Every request in which each attribute has one of a few bags: absent, single, multiple, repeated.
fn domain() -> Vec<Request> {
    let strings: [&[&str]; 8] =
        [&[], &["a"], &["b"], &["c"], &["a", "b"], &["a", "c"], &["b", "b"], &["a", "b", "c"]];
    let integers: [&[i32]; 7] = [&[], &[0], &[1], &[2], &[3], &[1, 2], &[0, 3]];
    let mut requests = Vec::new();
    for (s, t) in strings.iter().flat_map(|s| strings.iter().map(move |t| (s, t))) {
        for n in integers {
            let mut request = Request::new();
            let texts = s
                .iter()
                .map(|each| ("s", Value::from(*each)))
                .chain(t.iter().map(|each| ("t", (*each).into())));
            for (id, value) in texts.chain(n.iter().map(|each| ("n", (*each).into()))) {
                request.add(Category::AccessSubject, id, value);
            }
            requests.push(request);
        }
    }
    requests
}

type Change = (Decision, Decision);

/// How the two answer differently, if they do.
fn change(pdps: &[Pdp; 2], request: &Request) -> Option<Change> {
    let [old, new] = pdps.each_ref().map(|pdp| {
        let result = pdp.decide(request);
        let duties = result.obligations().iter().chain(result.advice()).map(|each| {
            let values = each.assignments().iter().map(|each| (&each.id, each.value.value()));
            format!("{} {:?}", each.id(), values.collect::<Vec<_>>())
        });
        (result.decision(), duties.collect::<BTreeSet<_>>())
    });
    (old != new).then_some((old.0, new.0))
}

/// Checks that each example is true, and that no change on `requests` was ruled out.
fn judge(pdps: &[Pdp; 2], requests: &[Request], context: &str) -> Difference {
    let difference = Differ::new().compare(&pdps[0], &pdps[1]);
    let mut possible: Vec<Change> =
        difference.undecided.iter().map(|each| (each.old, each.new)).collect();
    for example in difference.decisions.iter().chain(&difference.obligations) {
        let claimed = (example.change.old, example.change.new);
        assert_eq!(
            change(pdps, &Request::parse_str(&example.request).unwrap()),
            Some(claimed),
            "{context}"
        );
        possible.push(claimed);
    }
    for request in requests {
        let missed = change(pdps, request).filter(|seen| !possible.contains(seen));
        assert_eq!(missed, None, "{}\n{context}", request.to_xml(XacmlVersion::V3));
    }
    difference
}

fn assert_both_are_common(verdicts: &[Verdict]) {
    for wanted in [Verdict::Equivalent, Verdict::Different] {
        assert!(
            verdicts.iter().filter(|each| **each == wanted).count() > verdicts.len() / 10,
            "{verdicts:?}"
        );
    }
}

#[test]
fn diff_finds_just_the_changes_that_exhaustive_evaluation_does() {
    let requests = domain();
    for xml in [V2, V3] {
        let verdict = |seed| {
            let [old, new] = Author::pair(xml, seed);
            let context = format!("seed {seed}\n{old}\n{new}");
            let difference = judge(&[compile(&old), compile(&new)], &requests, &context);
            assert_eq!(difference.undecided, [], "{context}");
            difference.verdict()
        };
        // Many edits fall in a part that is then left out.
        let edited =
            seeds(200).filter(|seed| matches!(Author::pair(xml, *seed), [old, new] if old != new));
        assert_both_are_common(&edited.map(verdict).collect::<Vec<_>>());
    }
}

#[test]
fn all_the_rules_that_check_blames_can_go() {
    let (requests, mut blamed) = (domain(), 0);
    for seed in seeds(40) {
        let [policy, _] = Author::pair([V2, V3][seed as usize % 2], seed);
        let report = Checker::new().check(&[Source::new("p.xml", &*policy)], &[]);
        let mut pruned = policy.clone();
        for finding in report.findings().iter().rev() {
            if let Some(Lint::DeadRule | Lint::RedundantRule) = finding.lint
                && !finding.message.ends_with("Indeterminate")
            {
                let start = finding.location.span().range().start;
                pruned.replace_range(start..start + policy[start..].find('\n').unwrap(), "");
                blamed += usize::from(finding.lint == Some(Lint::RedundantRule));
            }
        }
        let pdps = [compile(&policy), compile(&pruned)];
        assert_eq!(
            requests.iter().find_map(|request| change(&pdps, request)),
            None,
            "seed {seed}\n{policy}"
        );
    }
    assert!(blamed > 20, "{blamed}");
}

/// One small edit that keeps a policy valid.
fn edited(policy: &str, rng: &mut Rng) -> String {
    let swaps = [
        ("\"Permit\"", "\"Deny\""),
        ("Present=\"true", "Present=\"false"),
        ("deny-overrides", "permit-overrides"),
        ("function:and", "function:or"),
        ("less-than", "greater-than"),
        ("than-or-equal\"", "than\""),
        ("-subset", "-set-equals"),
        ("any-of-all", "all-of-any"),
        ("-intersection", "-union"),
        ("-add\"", "-subtract\""),
        ("-add\"", "-multiply\""),
        (">v<", ">v1<"),
        (">1<", ">2<"),
        (">é<", ">e\u{301}<"),
    ];
    let both_ways = swaps.into_iter().flat_map(|(one, other)| [(one, other), (other, one)]);
    let places = both_ways.map(|(from, to)| (policy.match_indices(from).collect::<Vec<_>>(), to));
    let places: Vec<_> = places.filter(|(found, _)| !found.is_empty()).collect();
    let (found, to) = rng.choice(&places).unwrap();
    let (at, from) = rng.choice(found).unwrap();
    [&policy[..*at], to, &policy[at + from.len()..]].concat()
}

#[test]
fn diff_rules_out_no_real_change_whatever_the_functions() {
    let verdict = |seed: u64| {
        let versions = [&[V2.0][..], &[V3.0], &[XacmlVersion::V1, V2.0, V3.0]][seed as usize % 3];
        let mut generator = Generator::new(seed, Shape::Small, versions);
        let policies = generator.policies();
        let (_, catalog) = policies.parse().unwrap();
        let old = policies.root.text();
        let new = old.contains("Effect=").then(|| edited(old, &mut Rng::with_seed(seed)))?;
        let compile = |text: &str| {
            Compiler::new()
                .policy_finder(&catalog)
                .compile(Document::parse(&Source::new("p.xml", text)).ok()?)
                .ok()
        };
        let requests: Vec<_> = (0..100).map(|_| generator.request()).collect();
        Some(
            judge(
                &[compile(old)?, compile(&new)?],
                &requests,
                &format!("seed {seed}\n{old}\n{new}"),
            )
            .verdict(),
        )
    };
    let verdicts: Vec<_> = seeds(90).filter_map(verdict).collect();
    assert_both_are_common(&verdicts);
    let unknown = verdicts.iter().filter(|each| **each == Verdict::Unknown).count();
    println!("{unknown} of {} are unknown", verdicts.len());
    assert!(unknown < verdicts.len() / 5);
}
