//! What one operation deletes and then inserts.

use std::collections::HashSet;

use doorward_delegate::repository::oxrdf::BlankNode;

use super::graph::{Graph, Halt, Id, Ids, TRIPLE_BYTES};

/// The work of filling in a template, or of trying a triple against a pattern.
pub(super) const STEP_BYTES: usize = 64;

/// A place in a triple. Variables and blank nodes are numbered within their operation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Slot {
    Term(Id),
    Variable(usize),
    Blank(usize),
}

#[derive(Default)]
pub(super) struct Templates {
    pub(super) delete: Vec<[Slot; 3]>,
    pub(super) insert: Vec<[Slot; 3]>,
    pub(super) blanks: usize,
}

#[derive(Default)]
pub(super) struct Edit {
    deleted: HashSet<Ids>,
    inserted: HashSet<Ids>,
}

impl Edit {
    /// Fills in the templates from one solution, which has a value or none for each variable.
    pub(super) fn add(
        &mut self,
        templates: &Templates,
        solution: &[Option<Id>],
        graph: &Graph<'_>,
    ) -> Result<(), Halt> {
        let blanks = (0..templates.blanks).map(|_| graph.id(&BlankNode::default().into()));
        let blanks = blanks.collect::<Result<Vec<_>, _>>()?;
        let fill = |slot| match slot {
            Slot::Term(id) => Some(id),
            Slot::Variable(number) => solution[number],
            Slot::Blank(number) => Some(blanks[number]),
        };
        let lists =
            [(&templates.delete, &mut self.deleted), (&templates.insert, &mut self.inserted)];
        for (templates, triples) in lists {
            for template in templates {
                graph.spend(STEP_BYTES)?;
                // The standard leaves out what is unbound, or is no legal triple.
                if let [Some(subject), Some(predicate), Some(object)] = template.map(fill)
                    && !graph.term(subject).is_literal()
                    && graph.term(predicate).is_named_node()
                    && triples.insert([graph.as_subject(subject)?, predicate, object])
                {
                    graph.spend(TRIPLE_BYTES)?;
                }
            }
        }
        Ok(())
    }

    pub(super) fn apply(self, graph: &mut Graph<'_>) {
        self.deleted.into_iter().for_each(|triple| graph.remove(triple));
        self.inserted.into_iter().for_each(|triple| graph.insert(triple));
    }
}
