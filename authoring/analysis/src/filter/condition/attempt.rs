//! Work on one part of a filter that may fail, or prove too costly, without harm to the rest.

use regex_automata::nfa::thompson;

use super::{Condition, Conditions};
use crate::filter::{Filter, FilterError, Language, Mapping, Precision, Written, limits};

/// What a part leaves of [`limits::DEPTH`] for joining it with the others.
const JOINING_LEVELS: u32 = 4;
/// Attempts add no node to so many, however many steps they have.
const MAX_NODES: usize = 200_000;
/// The bytes of a compiled pattern that one step pays for.
const PATTERN_BYTES_A_STEP: usize = 16;

impl Conditions {
    /// Runs `make` on an account of its own with so many `steps`, and gives how many it took. If it
    /// fails or runs out, nothing is left of it. Attempts do not nest.
    pub fn attempt<T, E: From<FilterError>>(
        &mut self,
        steps: u64,
        make: impl FnOnce(&mut Self) -> Result<T, E>,
    ) -> (Result<T, E>, u64) {
        let (known, outer) = (self.entries.len(), (self.steps, self.overflow.take()));
        (self.steps, self.allowance) = (0, Some(steps));
        let made = make(self);
        let made = self.overflow.take().map_or(made, |overflow| Err(overflow.into()));
        if made.is_err() {
            for entry in self.entries.drain(known..) {
                self.known.remove(&entry.node);
            }
        }
        let taken = self.steps.min(steps);
        ((self.steps, self.overflow), self.allowance) = (outer, None);
        (made, taken)
    }

    /// Writes `root` as it is, for [the index](Mapping::of_index). An attempt pays for that, and a step
    /// for each byte.
    ///
    /// # Errors
    /// As [`Filter::write`], and if building the conditions went past the [`limits`].
    pub fn write(
        &mut self,
        root: Condition,
        language: Language,
        precision: Precision,
    ) -> Result<Written, FilterError> {
        if self.allowance.is_some() && self.entry(root).height + JOINING_LEVELS > limits::DEPTH {
            self.too_deep();
        }
        if let Some(overflow) = &self.overflow {
            return Err(overflow.clone());
        }
        let filter = Filter { conditions: std::mem::take(self), root };
        let written = filter.write(language, &Mapping::of_index(), precision);
        *self = filter.conditions;
        if self.allowance.is_some() {
            self.charge(written.as_ref().map_or(usize::MAX, |it| it.steps + it.text.len()));
        }
        written
    }

    /// What a new node costs. Attempts pay more, since anyone's policy may make them hold that memory.
    pub(super) fn node_steps(&self) -> usize {
        match self.allowance {
            None => 16,
            Some(_) if self.entries.len() < MAX_NODES => 64,
            Some(_) => usize::MAX,
        }
    }

    /// None outside an attempt.
    pub(in crate::filter) fn steps_left(&self) -> Option<u64> {
        self.allowance.map(|allowance| allowance.saturating_sub(self.steps))
    }

    /// Makes an attempt pay for compiling `pattern` and matching so many `bytes`, and says whether to
    /// go on. A short pattern can compile to megabytes, so the trial stops where the steps would.
    pub(in crate::filter) fn charge_pattern(&mut self, pattern: &str, bytes: usize) -> bool {
        let Some(left) = self.steps_left() else { return true };
        let Some(translated) = doorward_engine::function::translate_pattern(pattern) else {
            return true;
        };
        let most = usize::try_from(left).unwrap_or(usize::MAX).saturating_mul(PATTERN_BYTES_A_STEP);
        let config = thompson::Config::new().nfa_size_limit(Some(most));
        let size = match thompson::Compiler::new().configure(config).build(&translated) {
            Ok(compiled) => compiled.memory_usage(),
            Err(error) if error.size_limit().is_some() => usize::MAX,
            Err(_) => 0,
        };
        let steps = (size / PATTERN_BYTES_A_STEP).saturating_add(translated.len());
        self.charge(steps.saturating_mul(1 + bytes / 256))
    }
}
