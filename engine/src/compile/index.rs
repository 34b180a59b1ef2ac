//! Plans how each policy visits its children.
//!
//! An index may leave a child out only if the child is certain to be NotApplicable. Every
//! algorithm that uses an index ignores such a child, and it has no obligations, so nothing changes.

use foldhash::HashMap;
use smallvec::SmallVec;

use super::Builder;
use super::algorithm::{Algorithm, Selection};
use super::program::{
    Access, Body, Combiner, Gate, Index, Node, NodeId, Probe, Step, Test, TestKind, all_ofs,
    any_ofs,
};
use crate::policy::Effect;

/// With fewer children than this, testing each is as fast as a look-up.
const INDEX_FROM: usize = 8;
/// The same for children that all have filters.
const INDEX_FILTERS_FROM: usize = 40;
/// The most steps of a child that are written into its parent's list.
const INLINED_STEPS: usize = 32;
/// How far into a child, and among how many of its children, keys are looked for.
const KEY_DEPTH: usize = 2;
const KEY_WIDTH: usize = 8;

/// A node is NotApplicable if no key is in its attribute and no guard is Indeterminate.
#[derive(Default)]
struct Keys {
    constants: SmallVec<[u32; 4]>,
    guards: SmallVec<[Access; 4]>,
    /// How often the whole policy tests for these constants; the rarer, the better they select.
    uses: u64,
}

fn push_once(children: &mut impl Extend<u32>, last: Option<u32>, child: u32) {
    children.extend((last != Some(child)).then_some(child));
}

impl Builder<'_> {
    /// Children come before their parents in the table, so one pass sees every child planned.
    pub(super) fn plan(&mut self, root: NodeId) {
        for id in 0..self.program.nodes.len() {
            let Body::Combiner(combiner) = &self.program.nodes[id].body else { continue };
            let steps: Box<[Step]> =
                combiner.steps.iter().map(|step| self.step(step.node)).collect();
            let filtered = steps.iter().all(|step| matches!(step.gate, Gate::Filter(_)));
            let is_wide = steps.len() >= if filtered { INDEX_FILTERS_FROM } else { INDEX_FROM };
            let index = is_wide.then(|| self.index(combiner.algorithm, &steps)).flatten();
            let flat = index.is_none().then(|| self.flatten(combiner.algorithm, &steps)).flatten();
            if let Body::Combiner(combiner) = &mut self.program.nodes[id].body {
                (combiner.steps, combiner.flat, combiner.index) = (steps, flat, index);
            }
        }
        self.program.root = self.step(root);
    }

    fn step(&self, id: NodeId) -> Step {
        let node = &self.program.nodes[id as usize];
        let condition = if let Body::Rule { condition, .. } = node.body { condition } else { None };
        Step {
            gate: self.gate(&node.target, condition),
            inlined: 0,
            node: id,
            fixed: self.fixed(id, node),
        }
    }

    /// Under an associative algorithm, the children of a child with the same algorithm and no
    /// obligations of its own can be combined as the parent's, which saves a call for each level.
    fn flatten(&self, algorithm: Algorithm, steps: &[Step]) -> Option<Box<[Step]>> {
        let inner = |step: &Step| match &self.program.nodes[step.node as usize] {
            Node { body: Body::Combiner(child), directives, .. }
                if child.algorithm == algorithm
                    && child.index.is_none()
                    && directives.is_empty()
                    && step.fixed.is_none() =>
            {
                Some(&**child.flat.as_ref().unwrap_or(&child.steps))
                    .filter(|inner| (1..=INLINED_STEPS).contains(&inner.len()))
            }
            _ => None,
        };
        if steps.iter().all(|step| inner(step).is_none()) || !algorithm.is_associative() {
            return None;
        }
        let mut flat = Vec::new();
        for step in steps {
            let inner = inner(step).unwrap_or_default();
            if inner.is_empty() || !self.program.nodes[step.node as usize].target.is_empty() {
                flat.push(Step { inlined: inner.len() as u8, ..step.clone() });
            }
            flat.extend_from_slice(inner);
        }
        Some(flat.into())
    }

    fn fixed(&self, id: NodeId, node: &Node) -> Option<(Effect, NodeId)> {
        match &node.body {
            _ if !node.directives.is_empty() => None,
            Body::Rule { effect, condition: None } => Some((*effect, id)),
            Body::Combiner(Combiner { algorithm, steps, .. }) => {
                let first = steps.first()?;
                first.fixed.filter(|(effect, _)| {
                    algorithm.repeats_first(*effect, steps.len())
                        && self.program.nodes[first.node as usize].target.is_empty()
                })
            }
            _ => None,
        }
    }

    fn index(&self, algorithm: Algorithm, steps: &[Step]) -> Option<Box<Index>> {
        // Selecting by target counts a child whose own target matches, whatever is inside it.
        let depth = if algorithm.selection == Selection::ByTarget { 0 } else { KEY_DEPTH };
        let mut always = Vec::new();
        let mut probes: Vec<Probe> = Vec::new();
        let mut places = HashMap::default();
        for (child, step) in (0..).zip(steps) {
            let Some(keys) = self.keys(step.node, depth) else {
                always.push(child);
                continue;
            };
            for guard in keys.guards {
                let place = *places.entry(guard.slot).or_insert(probes.len());
                if place == probes.len() {
                    probes.push(Probe { slot: guard.slot, first: child, ..Probe::default() });
                }
                let Probe { on_error, on_absence, .. } = &mut probes[place];
                for list in [Some(on_error), guard.must_be_present.then_some(on_absence)]
                    .into_iter()
                    .flatten()
                {
                    push_once(list, list.last().copied(), child);
                }
            }
            for constant in keys.constants.iter().map(|at| &self.constants[*at as usize]) {
                let list = probes[*places.get(&constant.slot)?].by_value.entry(&constant.value);
                push_once(list, list.last().copied(), child);
            }
        }
        (always.len() * 4 <= steps.len() * 3)
            .then(|| Box::new(Index { always: always.into(), probes: probes.into() }))
    }

    fn keys(&self, id: NodeId, depth: usize) -> Option<Keys> {
        let node = &self.program.nodes[id as usize];
        let own = any_ofs(&node.target)
            .filter_map(|any_of| self.keys_of(any_of))
            .min_by_key(|keys| keys.uses);
        let is_selective = own.as_ref().is_some_and(|keys| keys.uses <= KEY_WIDTH as u64);
        let inner =
            (depth > 0 && !is_selective).then(|| self.keys_inside(node, depth - 1)).flatten();
        let mut keys = own.into_iter().chain(inner).min_by_key(|keys| keys.uses)?;
        // Before 3.0, an Indeterminate anywhere in the target outweighs a mismatch (7.6, table 1).
        for test in node.target.iter().filter(|_| node.tables.indeterminate_outweighs_no_match) {
            if matches!(&test.kind, TestKind::Call(call) if !call.0.is_total()) {
                return None;
            }
            keys.guards.push(test.access);
        }
        Some(keys)
    }

    /// The rarest equality test of each alternative: if they are all false, so is the `AnyOf`.
    fn keys_of(&self, any_of: &[Test]) -> Option<Keys> {
        let mut keys = Keys::default();
        for all_of in all_ofs(any_of) {
            let equalities = all_of.iter().filter_map(|test| match test.kind {
                TestKind::Equal { constant, .. } => {
                    Some((self.constants[constant as usize].uses, constant, test.access))
                }
                TestKind::Call(_) => None,
            });
            let (uses, constant, access) = equalities.min_by_key(|(uses, ..)| *uses)?;
            keys.constants.push(constant);
            keys.guards.push(access);
            keys.uses += u64::from(uses);
        }
        Some(keys)
    }

    /// The keys of all of a policy's children, for one that names its resource only in its rules.
    fn keys_inside(&self, node: &Node, depth: usize) -> Option<Keys> {
        let Body::Combiner(combiner) = &node.body else { return None };
        if !combiner.algorithm.needs_an_applicable_child() || combiner.steps.len() > KEY_WIDTH {
            return None;
        }
        combiner.steps.iter().try_fold(Keys::default(), |mut all, step| {
            let keys = self.keys(step.node, depth)?;
            all.constants.extend(keys.constants);
            all.guards.extend(keys.guards);
            all.uses += keys.uses;
            Some(all)
        })
    }
}
