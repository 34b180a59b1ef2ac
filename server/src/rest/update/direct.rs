//! Runs plain operations by nested look-ups, each of which is counted.

use super::edit::{Edit, STEP_BYTES, Slot, Templates};
use super::graph::{Graph, Halt, Id};

/// An operation whose `WHERE` has only triple patterns, or none.
#[derive(Default)]
pub(super) struct Operation {
    pub(super) templates: Templates,
    pub(super) patterns: Vec<[Slot; 3]>,
    pub(super) variables: usize,
}

pub(super) fn run(
    operations: &[Operation],
    graph: &mut Graph<'_>,
    is_late: &dyn Fn() -> bool,
) -> Result<(), Halt> {
    for Operation { templates, patterns, variables } in operations {
        let mut patterns = patterns.clone();
        for [subject, ..] in &mut patterns {
            if let Slot::Term(id) = subject {
                *id = graph.as_subject(*id)?;
            }
        }
        let (solution, edit) = (vec![None; *variables], Edit::default());
        let mut search = Search { graph, templates, is_late, solution, edit };
        search.extend(&mut patterns)?;
        search.edit.apply(graph);
    }
    Ok(())
}

struct Search<'a> {
    graph: &'a Graph<'a>,
    templates: &'a Templates,
    is_late: &'a dyn Fn() -> bool,
    solution: Vec<Option<Id>>,
    edit: Edit,
}

impl Search<'_> {
    fn value(&self, slot: Slot) -> Option<Id> {
        match slot {
            Slot::Term(id) => Some(id),
            Slot::Variable(number) => self.solution[number],
            Slot::Blank(_) => None,
        }
    }

    /// Adds to the edit for each way in which the solution so far extends over `patterns`.
    fn extend(&mut self, patterns: &mut [[Slot; 3]]) -> Result<(), Halt> {
        self.graph.spend(STEP_BYTES * patterns.len())?;
        let open =
            |at: &usize| patterns[*at].iter().filter(|&&it| self.value(it).is_none()).count();
        let Some(narrowest) = (0..patterns.len()).min_by_key(open) else {
            return self.edit.add(self.templates, &self.solution, self.graph);
        };
        patterns.swap(0, narrowest);
        let (pattern, graph) = (patterns[0], self.graph);
        let wanted = pattern.map(|slot| self.value(slot));
        for triple in graph.find(wanted) {
            graph.spend(STEP_BYTES)?;
            if (self.is_late)() {
                return Err(Halt::Spent);
            }
            self.assign(pattern, triple.map(Some));
            // A variable may stand in two places of one pattern.
            if pattern.map(|slot| self.value(slot)) == triple.map(Some) {
                self.extend(&mut patterns[1..])?;
            }
        }
        self.assign(pattern, wanted);
        Ok(())
    }

    fn assign(&mut self, pattern: [Slot; 3], values: [Option<Id>; 3]) {
        for (slot, value) in pattern.into_iter().zip(values) {
            if let Slot::Variable(number) = slot {
                self.solution[number] = value;
            }
        }
    }
}
