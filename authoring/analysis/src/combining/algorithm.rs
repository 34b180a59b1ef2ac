//! What each kind of [`Combining`] gives.

use std::collections::BTreeMap;

use doorward_engine::policy::ExtendedDecision::{self, NotApplicable};
use doorward_engine::policy::{Combining, Effect, Rank};
use foldhash::HashSet;

use super::{EFFECTS, Evaluation, Formula, Logic, Member, Truth};

/// As [`Evaluation::effects`].
type Effects<F> = [Truth<F>; 2];
/// As [`Evaluation::directives`].
type Directives<F> = BTreeMap<(usize, usize), F>;

pub(crate) fn combine<L: Logic>(
    logic: &mut L,
    definition: Combining,
    members: &[&Member<L::Formula>],
) -> Evaluation<L::Formula> {
    let can_apply =
        |it: &&Evaluation<_>| it.effects.iter().any(|it| it.possible != L::Formula::FALSE);
    let children: &[_] =
        &members.iter().map(|member| &member.evaluation).filter(can_apply).collect::<Vec<_>>();
    let mut result =
        match definition {
            Combining::Ranked { ranks, otherwise, extended, .. } => {
                let effects = ranked(logic, ranks, otherwise, children);
                let ends = |effect| match ranks.first() {
                    Some(highest) if highest.gives == Some(effect) => highest.children,
                    _ => &[],
                };
                Evaluation {
                    effects: if extended { effects } else { naming_both(logic, effects) },
                    directives: directives_until(logic, children, EFFECTS.map(ends)),
                }
            }
            Combining::FirstApplicable => {
                let ends = [&[ExtendedDecision::Permit][..], &[ExtendedDecision::Deny]];
                let effects = first_applicable(logic, children);
                Evaluation { effects, directives: directives_until(logic, children, ends) }
            }
            Combining::OnlyOneApplicable => only_one_applicable(logic, members, children),
            Combining::Branch { second, third, .. } => branch(logic, [second, third], members),
            _ => Evaluation::new(EFFECTS.map(|_| Truth {
                certain: logic.not_understood(),
                possible: logic.not_understood(),
            })),
        };
    for ((side, _), returned) in &mut result.directives {
        *returned = logic.all([result.effects[*side].certain, *returned]);
    }
    result
}

/// Where some child's decision is one of `decisions`.
fn some<L: Logic>(
    logic: &mut L,
    children: &[&Evaluation<L::Formula>],
    decisions: &[ExtendedDecision],
) -> L::Formula {
    let each: Vec<_> = children.iter().map(|child| child.is_among(logic, decisions)).collect();
    logic.any(each)
}

fn decisions_in(ranks: &[Rank]) -> Vec<ExtendedDecision> {
    ranks.iter().flat_map(|rank| rank.children).copied().collect()
}

/// With the extended Indeterminate.
fn ranked<L: Logic>(
    logic: &mut L,
    ranks: &[Rank],
    otherwise: Option<Effect>,
    children: &[&Evaluation<L::Formula>],
) -> Effects<L::Formula> {
    let certain = EFFECTS.map(|effect| {
        // The last ranks need no test if they give what no rank gives too.
        let is_default = otherwise == Some(effect);
        let untested = ranks.iter().rev().take_while(|it| is_default && it.gives == Some(effect));
        let ranks = &ranks[..ranks.len() - untested.count()];
        let mut ways = Vec::new();
        for (at, rank) in ranks.iter().enumerate().filter(|(_, it)| it.gives == Some(effect)) {
            let higher = some(logic, children, &decisions_in(&ranks[..at]));
            let this = some(logic, children, rank.children);
            ways.push(logic.all([!higher, this]));
        }
        ways.extend(is_default.then(|| !some(logic, children, &decisions_in(ranks))));
        logic.any(ways)
    });
    if ranks.iter().all(|rank| rank.gives.is_some()) {
        return certain.map(Truth::exactly);
    }
    [0, 1].map(|side| {
        // A child that could be this effect makes it possible, unless the other one is certain.
        // That cannot be where the child outranks all that gives the other.
        let (effect, other) = (EFFECTS[side], EFFECTS[1 - side]);
        let split = ranks.iter().position(|rank| rank.gives == Some(other));
        let (above, below) = ranks.split_at(split.unwrap_or(ranks.len()));
        let [above, below] = [above, below].map(|ranks| {
            let mut decisions = decisions_in(ranks);
            decisions.retain(|decision| decision.could_be(effect));
            some(logic, children, &decisions)
        });
        let below = logic.all([!certain[1 - side], below]);
        // The algorithm may also give the effect where no child could be it.
        let is_made_up = otherwise == Some(effect)
            || (ranks.iter().filter(|rank| rank.gives == Some(effect)))
                .any(|rank| rank.children.iter().any(|child| !child.could_be(effect)));
        let made_up = is_made_up.then_some(certain[side]);
        let possible = logic.any([above, below].into_iter().chain(made_up));
        Truth { certain: certain[side], possible }
    })
}

/// With every Indeterminate made Indeterminate{DP}.
fn naming_both<L: Logic>(logic: &mut L, effects: Effects<L::Formula>) -> Effects<L::Formula> {
    let fails = effects.map(|effect| effect.indeterminate(logic));
    [0, 1].map(|side| Truth {
        certain: effects[side].certain,
        possible: logic.any([effects[side].possible, fails[1 - side]]),
    })
}

/// Joins the cases two parts at a time, nested as the logic prefers. `join` is given the earlier
/// part, with the conditions of its cases, and the later part.
fn fold<L: Logic, T: Clone>(
    logic: &mut L,
    cases: &[(L::Formula, T)],
    join: &impl Fn(&mut L, &[(L::Formula, T)], T, T) -> T,
) -> Option<T> {
    if cases.len() < 2 {
        return cases.first().map(|(_, only)| only.clone());
    }
    let (before, after) = cases.split_at(L::cut(cases));
    let (early, late) = (fold(logic, before, join)?, fold(logic, after, join)?);
    Some(join(logic, before, early, late))
}

fn first_applicable<L: Logic>(
    logic: &mut L,
    children: &[&Evaluation<L::Formula>],
) -> Effects<L::Formula> {
    let (mut cases, mut seen) = (Vec::new(), HashSet::default());
    for child in children {
        let applies = !child.is_among(logic, &[NotApplicable]);
        // A child that applies exactly where an earlier one does is never reached.
        if seen.insert(applies) {
            cases.push((applies, naming_both(logic, child.effects)));
        }
    }
    let first = fold(logic, &cases, &|logic, _, early, late| {
        // Where the other effect is not possible, `early` is this one or NotApplicable.
        [0, 1].map(|side| {
            let later = Truth::all(logic, &[!early[1 - side], late[side]]);
            Truth::any(logic, &[early[side], later])
        })
    });
    first.unwrap_or([Truth::FALSE; 2])
}

/// Each directive, where any of `parts` returns it.
fn merged<L: Logic>(
    logic: &mut L,
    parts: impl IntoIterator<Item = ((usize, usize), L::Formula)>,
) -> Directives<L::Formula> {
    let mut ways: BTreeMap<_, Vec<_>> = BTreeMap::new();
    parts.into_iter().for_each(|(key, returned)| ways.entry(key).or_default().push(returned));
    ways.into_iter().map(|(key, ways)| (key, logic.any(ways))).collect()
}

/// The directives of the children that are evaluated. Where the result is a side's effect, those
/// are the children up to the first whose decision is in that side of `ends`.
fn directives_until<L: Logic>(
    logic: &mut L,
    children: &[&Evaluation<L::Formula>],
    ends: [&[ExtendedDecision]; 2],
) -> Directives<L::Formula> {
    let mut all = Directives::new();
    for (side, ends) in ends.into_iter().enumerate() {
        let of_side = |child: &Evaluation<L::Formula>| -> Directives<_> {
            child.directives.range((side, 0)..(side + 1, 0)).map(|(k, v)| (*k, *v)).collect()
        };
        let each: Vec<_> = children.iter().map(|child| of_side(child)).collect();
        if ends.is_empty() || each.iter().all(BTreeMap::is_empty) {
            all.extend(merged(logic, each.into_iter().flatten()));
            continue;
        }
        let (mut cases, mut seen) = (Vec::new(), HashSet::from_iter([L::Formula::FALSE]));
        for (child, directives) in children.iter().zip(each) {
            let is_last = child.is_among(logic, ends);
            if seen.insert(is_last) || !directives.is_empty() {
                cases.push((is_last, directives));
            }
        }
        let first = fold(logic, &cases, &|logic, before, early, mut late| {
            if !late.is_empty() {
                let ended = logic.any(before.iter().map(|(is_last, _)| *is_last));
                late.values_mut().for_each(|returned| *returned = logic.all([!ended, *returned]));
            }
            merged(logic, early.into_iter().chain(late))
        });
        all.extend(first.unwrap_or_default());
    }
    all
}

fn only_one_applicable<L: Logic>(
    logic: &mut L,
    members: &[&Member<L::Formula>],
    children: &[&Evaluation<L::Formula>],
) -> Evaluation<L::Formula> {
    let matching: Vec<_> = members.iter().map(|member| member.target.certain).collect();
    let mut faults: Vec<_> = members.iter().map(|it| it.target.indeterminate(logic)).collect();
    faults.push(logic.two_or_more(&matching));
    let faulty = logic.any(faults);
    let each: Vec<_> = children.iter().map(|child| naming_both(logic, child.effects)).collect();
    let effects = [0, 1].map(|side| {
        let some = Truth::any(logic, &each.iter().map(|it| it[side]).collect::<Vec<_>>());
        Truth { certain: logic.all([!faulty, some.certain]), ..some }
    });
    let directives = directives_until(logic, children, [&[]; 2]);
    Evaluation { effects, directives }.or_indeterminate(logic, faulty)
}

/// `choices` are the decisions by which the first child chooses the second, and the third.
fn branch<L: Logic>(
    logic: &mut L,
    choices: [&[ExtendedDecision]; 2],
    members: &[&Member<L::Formula>],
) -> Evaluation<L::Formula> {
    let [first, rest @ ..] = members else { return Evaluation::INDETERMINATE };
    if !(1..=2).contains(&rest.len()) {
        return Evaluation::INDETERMINATE;
    }
    let (first, mut ways) = (&first.evaluation, [Vec::new(), Vec::new()]);
    let mut directives: Vec<_> = first.directives.clone().into_iter().collect();
    for (Member { evaluation: child, .. }, choice) in rest.iter().copied().zip(choices) {
        let taken = first.is_among(logic, choice);
        for (ways, effect) in ways.iter_mut().zip(child.effects) {
            ways.push(Truth::all(logic, &[Truth::exactly(taken), effect]));
        }
        directives.extend(child.directives.iter().map(|(key, it)| (*key, logic.all([taken, *it]))));
    }
    let fails = !first.is_among(logic, &choices.concat());
    let effects = ways.map(|ways| Truth::any(logic, &ways));
    Evaluation { effects, directives: merged(logic, directives) }.or_indeterminate(logic, fails)
}
