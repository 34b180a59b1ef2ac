//! How many of several conditions hold.

use super::{Condition, Conditions};

impl Conditions {
    /// At least `count` of `parts` hold.
    pub(in crate::filter) fn at_least(&mut self, count: usize, parts: &[Condition]) -> Condition {
        let count = count.saturating_sub(parts.iter().filter(|it| **it == Condition::TRUE).count());
        let open: Vec<_> = parts.iter().copied().filter(|it| it.0 > 1).collect();
        if count > open.len() || !self.charge(parts.len()) {
            return Condition::FALSE;
        }
        self.tally(count, &open).get(count).copied().unwrap_or(Condition::FALSE)
    }

    /// At position `n`, for each `n` up to `most` that can be reached: at least `n` of `parts` hold.
    fn tally(&mut self, most: usize, parts: &[Condition]) -> Vec<Condition> {
        if parts.len() < 2 || !self.charge(1) {
            return [Condition::TRUE].iter().chain(parts).copied().collect();
        }
        let (left, right) = parts.split_at(parts.len() / 2);
        let (left, right) = (self.tally(most, left), self.tally(most, right));
        let mut tally = Vec::new();
        for count in 0..=most.min(parts.len()) {
            let splits = left.iter().take(count + 1).enumerate();
            let ways: Vec<_> = splits
                .filter_map(|(here, left)| Some(self.all([*left, *right.get(count - here)?])))
                .collect();
            tally.push(self.any(ways));
            if !self.charge(count) {
                break;
            }
        }
        tally
    }
}
