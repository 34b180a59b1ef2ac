//! Oak's precedence: users before groups, nearest first, last entry first.

use doorward_finders::{Caller, Exceeded, Meter};
use doorward_repository::{ResourcePath, Tree};
use smallvec::SmallVec;

use super::definitions::principal_name;
use super::index::{Acl, Entry};
use super::privileges::{Bits, READ};
use super::{Item, Oak};
use crate::authority::{Fault, lineage};

/// The entries that govern one node, in the order in which they count.
pub(super) struct Chain<'a> {
    /// Each with whether it is in the node's own ACL.
    entries: SmallVec<[(&'a Entry, bool); 16]>,
    /// What holds whatever the entries say, and why.
    pub(super) given: (Bits, &'static str),
    pub(super) meter: Meter<'a>,
}

/// What the entries say of some privileges on one item.
#[derive(Clone, Copy, Default)]
pub(super) struct Settled<'a> {
    pub(super) allowed: Bits,
    /// Those that an entry denies, as against those that none mentions.
    pub(super) denied: Bits,
    pub(super) first_allow: Option<&'a Entry>,
    pub(super) first_deny: Option<&'a Entry>,
}

impl Oak {
    /// The caller's entries at `path`; with no path, those in the repository's ACL.
    pub(super) fn chain<'a>(
        &'a self,
        tree: &dyn Tree,
        caller: &'a Caller,
        path: Option<&ResourcePath>,
    ) -> Result<Chain<'a>, Fault> {
        let settings = &self.definitions.settings;
        let mut chain = Chain { entries: SmallVec::new(), given: (0, ""), meter: caller.meter() };
        let holds = |name: &String| caller.principals().any(|own| own == principal_name(name));
        if caller.is_administrator() || settings.administrative_principals.iter().any(holds) {
            chain.given = (Bits::MAX, "the caller is an administrative principal");
            return Ok(chain);
        }
        if path.is_some_and(|path| settings.is_read_path(path)) {
            chain.given = (READ, "the read policy lets everybody read it");
        }
        let mut of_groups = SmallVec::<[_; 16]>::new();
        self.each_acl(tree, path, &chain.meter, |entries, is_own| {
            let before = chain.entries.len() + of_groups.len();
            for entry in entries.iter().rev() {
                if caller.name() == Some(entry.principal.as_str()) {
                    chain.entries.push((entry, is_own));
                } else if caller.is_in(&entry.principal) {
                    of_groups.push((entry, is_own));
                }
            }
            let added = chain.entries.len() + of_groups.len() - before;
            chain.meter.hold(2 * added * size_of::<(&Entry, bool)>())
        })?;
        chain.entries.extend_from_slice(&of_groups);
        Ok(chain)
    }

    /// Visits the ACLs at and above `path`, nearest first, and tells which is the path's own.
    pub(super) fn each_acl<'a>(
        &'a self,
        tree: &dyn Tree,
        path: Option<&ResourcePath>,
        meter: &Meter<'_>,
        mut visit: impl FnMut(&'a [Entry], bool) -> Result<(), Exceeded>,
    ) -> Result<(), Fault> {
        let index = self.index(tree)?;
        let mut open = |acl: &'a Acl, is_own| {
            let entries = acl.entries.as_ref().map_err(String::clone)?;
            meter.spend(2 * entries.len())?;
            Ok(visit(entries, is_own)?)
        };
        let Some(path) = path else {
            return index.repository.iter().try_for_each(|acl| open(acl, true));
        };
        meter.climb(path)?;
        lineage(path).enumerate().try_for_each(|(above, level)| {
            index.nodes.get(level).map_or(Ok(()), |acl| open(acl, above == 0))
        })
    }
}

impl<'a> Chain<'a> {
    /// The entries for the node, or if `inherited`, those that govern its parent too.
    pub(super) fn entries(&self, inherited: bool) -> impl Iterator<Item = &'a Entry> {
        self.entries.iter().filter(move |(_, is_own)| !(inherited && *is_own)).map(|own| own.0)
    }

    /// Whether the answer about `wanted` can differ between two items that have this chain.
    pub(super) fn is_restricted(&self, wanted: Bits) -> bool {
        self.entries(false).any(|entry| entry.bits & wanted != 0 && !entry.patterns.is_empty())
    }

    /// For each privilege in `wanted`, the first entry that applies and mentions it decides.
    pub(super) fn evaluate(
        &self,
        item: &Item<'_>,
        inherited: bool,
        wanted: Bits,
    ) -> Result<Settled<'a>, Exceeded> {
        self.meter.spend(self.entries.len())?;
        let mut settled = Settled { allowed: self.given.0 & wanted, ..Settled::default() };
        for entry in self.entries(inherited) {
            let settles = entry.bits & wanted & !(settled.allowed | settled.denied);
            if settles != 0 && entry.applies_to(item, &self.meter)? {
                let (bits, first) = match entry.allow {
                    true => (&mut settled.allowed, &mut settled.first_allow),
                    false => (&mut settled.denied, &mut settled.first_deny),
                };
                *bits |= settles;
                first.get_or_insert(entry);
            }
        }
        Ok(settled)
    }
}
