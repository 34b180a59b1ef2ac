//! How much each caller has added to the tree, which is held in memory.

use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use doorward_finders::{Caller, Exceeded};
use doorward_repository::{AclEntry, ChangeSet, Entry, Resource, ResourcePath, Restriction};

/// The bytes that a node of the tree, a binary's record and a short text take besides their content.
const NODE: usize = 400;
const BINARY: usize = 300;
const TEXT: usize = 32;

/// The bytes added less those removed, since the guard was built. Administrators are not counted.
#[derive(Default)]
pub(in crate::guard) struct Growth(Mutex<Tally>);

#[derive(Default)]
struct Tally {
    /// Anonymous callers share the empty name.
    by_caller: HashMap<Box<str>, u64>,
    /// Deletions count here whoever makes them, so that one account can fill what another empties.
    total: u64,
}

impl Growth {
    /// A write that adds nothing always passes, so that nobody is kept from making room.
    pub(super) fn check(&self, caller: &Caller, growth: i64) -> Result<(), Exceeded> {
        if growth <= 0 || caller.is_administrator() {
            return Ok(());
        }
        let tally = self.tally();
        let own = tally.by_caller.get(caller.name().unwrap_or_default()).copied();
        let added = own.unwrap_or_default().min(tally.total).saturating_add_signed(growth);
        caller.afford(|allowance| allowance.may_have_added(added))
    }

    pub(super) fn add(&self, caller: &Caller, growth: i64) {
        let (mut tally, name) = (self.tally(), caller.name().unwrap_or_default());
        if growth < 0 || !caller.is_administrator() {
            tally.total = tally.total.saturating_add_signed(growth);
            let own = tally.by_caller.entry(name.into()).or_default();
            *own = own.saturating_add_signed(growth);
        }
    }

    fn tally(&self) -> MutexGuard<'_, Tally> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// How many paths change, the bytes that saving them takes, and the bytes that the tree gains.
pub(super) fn of(changes: &ChangeSet) -> (usize, u64, i64) {
    changes.iter().fold((0, 0, 0), |(count, saved, gained), (path, change)| {
        let [before, after] = [&change.before, &change.after]
            .map(|entry| entry.as_ref().map_or(0, |entry| entry_weight(path, entry)));
        let saved = saved + after.max((NODE + path.as_str().len()) as u64);
        (count + 1, saved, gained + after.cast_signed() - before.cast_signed())
    })
}

fn entry_weight(path: &ResourcePath, entry: &Entry) -> u64 {
    let tombstone = (2 * TEXT + path.as_str().len()) as u64;
    entry.resource().map_or(tombstone, |resource| weight(path, resource))
}

/// About how many bytes the resource takes, in memory or in a store. The whole path counts, since a
/// store and a change set hold it.
pub(in crate::guard) fn weight(path: &ResourcePath, resource: &Resource) -> u64 {
    let text = |text: &str| TEXT + text.len();
    let entry = |entry: &AclEntry| {
        let values = entry.restrictions.iter().flat_map(|(name, restriction)| {
            let values = match restriction {
                Restriction::One(value) => std::slice::from_ref(value),
                Restriction::Many(values) => values,
            };
            values.iter().chain([name])
        });
        let texts = values.chain(&entry.privileges).chain([&entry.principal]);
        // Compiled, each entry names its resource.
        NODE + path.as_str().len() + texts.map(|each| text(each)).sum::<usize>()
    };
    let roles =
        resource.roles.as_slice().iter().map(|own| text(own.principal()) + text(own.role()));
    let entries = resource.acl.iter().chain(&resource.repository_acl).flat_map(|acl| &**acl);
    let binary = resource.binary.iter().map(|binary| {
        BINARY + text(binary.mime_type.as_str()) + binary.file_name.as_deref().map_or(0, text)
    });
    let link = resource.policy.iter().map(|policy| text(policy.as_str()) + text(path.as_str()));
    let parts: usize = roles.chain(entries.map(entry)).chain(binary).chain(link).sum();
    (NODE + path.as_str().len() + resource.properties.bytes() + parts) as u64
}
