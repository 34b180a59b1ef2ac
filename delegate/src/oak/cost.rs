//! What matching an entry's restrictions against an item costs, in steps.

use std::collections::BTreeMap;

use doorward_repository::Restriction;

use super::Item;
use super::definitions::values;
use super::item::Aspect;
use super::node_types::NT_NAMES;
use super::restrictions::other_prefixes;

/// How many bytes of a path, a value or a resource's triples one step compares.
const BYTES_PER_STEP: usize = 16;

#[derive(Default)]
pub(super) struct Cost {
    /// The steps of one try, whatever the item.
    fixed: usize,
    /// How often one try goes through the item's path or name.
    passes: usize,
    /// Under how many other prefixes a property is tried.
    respellings: usize,
    reads_types: bool,
}

impl Cost {
    pub(super) fn of(restrictions: &BTreeMap<String, Restriction>, allow: bool) -> Self {
        let mut cost = Self::default();
        for (name, restriction) in restrictions {
            let values = values(restriction);
            cost.passes += 1;
            match name.as_str() {
                // These are sorted lists.
                "rep:itemNames" | "rep:current" => continue,
                NT_NAMES => cost.reads_types = !allow,
                _ => {
                    cost.passes += values.len();
                    cost.respellings += other_prefixes(values, allow).len();
                }
            }
            cost.fixed +=
                values.iter().map(|value| 1 + value.len() / BYTES_PER_STEP).sum::<usize>();
        }
        cost
    }

    #[inline]
    pub(super) fn on(&self, item: &Item<'_>) -> usize {
        if self.passes == 0 {
            return 0;
        }
        let length = item.node_path().len() + item.predicate().map_or(0, str::len);
        let types = item.resource().filter(|_| self.reads_types);
        let once = self.fixed
            + self.passes * (2 + length / BYTES_PER_STEP)
            + types.map_or(0, |resource| resource.properties.bytes() / BYTES_PER_STEP);
        let tries = match item.aspect {
            // It is also tried as `jcr:data`, and as the node in which Oak keeps it.
            Aspect::Content | Aspect::Policy => 4 + 2 * self.respellings,
            _ if item.predicate().is_some_and(|iri| !iri.is_empty()) => 1 + self.respellings,
            _ => 1,
        };
        once.saturating_mul(tries)
    }
}
