//! Dividing an allowance among linked policies, so that one collection's cannot crowd out another's.

use std::cmp::Reverse;

use crate::authority::Policy;

/// Later rounds divide what the earlier ones left among the policies that needed more.
const FAIR_ROUNDS: usize = 3;

/// Offers each policy a part of `total`, the largest parts first, and at least `least` while that lasts.
/// `offer` gives how much it took, and whether that settles the policy. A last round offers each of the
/// others all that is left; those still unsettled are returned.
pub(super) fn divide<'p>(
    mut total: u64,
    least: u64,
    mut waiting: Vec<&'p Policy>,
    mut offer: impl FnMut(&'p Policy, u64) -> (u64, bool),
) -> Vec<&'p Policy> {
    for round in 0..=FAIR_ROUNDS {
        waiting.sort_by(|a, b| a.path().segments().cmp(b.path().segments()));
        let paths: Vec<Vec<_>> =
            waiting.iter().map(|policy| policy.path().segments().collect()).collect();
        let mut shares = Vec::with_capacity(paths.len());
        split(total, &paths, 0, &mut shares);
        let mut turns: Vec<_> = shares.into_iter().zip(std::mem::take(&mut waiting)).collect();
        turns.sort_by_key(|(share, _)| Reverse(*share));
        for (share, policy) in turns {
            let part = if round < FAIR_ROUNDS { share.max(least).min(total) } else { total };
            let (taken, is_settled) = offer(policy, part);
            total = total.saturating_sub(taken);
            waiting.extend((!is_settled).then_some(policy));
        }
    }
    waiting
}

/// Each container passes equal parts to those of its children that lead to a policy, so whoever adds
/// policies to one only divides its part further. `paths` are sorted, and agree up to `depth`.
fn split(part: u64, paths: &[Vec<&str>], depth: usize, shares: &mut Vec<u64>) {
    if let [_] = paths {
        return shares.push(part);
    }
    let children = || paths.chunk_by(|a, b| a.get(depth) == b.get(depth));
    let count = children().count() as u64;
    children().for_each(|child| split(part / count, child, depth + 1, shares));
}
