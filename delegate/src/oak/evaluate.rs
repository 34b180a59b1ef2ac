//! Oak's precedence: users before groups, nearest first, last entry first.

use doorward_finders::Caller;
use doorward_repository::{ResourcePath, Tree};
use smallvec::SmallVec;

use super::definitions::principal_name;
use super::index::{Acl, Entry};
use super::privileges::{Bits, READ};
use super::{Item, Oak};
use crate::acls::lineage;

/// The entries that govern one node, in the order in which they count.
pub(super) struct Chain<'a> {
    /// Each with whether it is in the node's own ACL.
    entries: SmallVec<[(&'a Entry, bool); 16]>,
    /// What holds whatever the entries say, and why.
    pub(super) given: (Bits, &'static str),
}

/// What the entries say of some privileges on one item.
#[derive(Clone, Copy, Default)]
pub(super) struct Outcome<'a> {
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
        caller: &Caller,
        path: Option<&ResourcePath>,
    ) -> Result<Chain<'a>, String> {
        let settings = &self.definitions.settings;
        let mut chain = Chain { entries: SmallVec::new(), given: (0, "") };
        let holds = |name: &String| caller.principals().any(|own| own == principal_name(name));
        if caller.is_administrator() || settings.administrative_principals.iter().any(holds) {
            chain.given = (Bits::MAX, "the caller is an administrative principal");
            return Ok(chain);
        }
        if path.is_some_and(|path| settings.is_read_path(path)) {
            chain.given = (READ, "the read policy lets everybody read it");
        }
        let mut users = 0;
        self.each_acl(tree, path, |entries, is_own| {
            for entry in entries.iter().rev() {
                if caller.name() == Some(entry.principal.as_str()) {
                    chain.entries.insert(users, (entry, is_own));
                    users += 1;
                } else if caller.groups().any(|group| group == entry.principal) {
                    chain.entries.push((entry, is_own));
                }
            }
        })?;
        Ok(chain)
    }

    /// Visits the ACLs at and above `path`, nearest first, and tells which is the path's own.
    pub(super) fn each_acl<'a>(
        &'a self,
        tree: &dyn Tree,
        path: Option<&ResourcePath>,
        mut visit: impl FnMut(&'a [Entry], bool),
    ) -> Result<(), String> {
        let index = self.index(tree)?;
        let mut open = |acl: &'a Acl, is_own| {
            acl.entries.as_ref().map(|entries| visit(entries, is_own)).map_err(String::clone)
        };
        let Some(path) = path else {
            return index.repository.iter().try_for_each(|acl| open(acl, true));
        };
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
    pub(super) fn evaluate(&self, item: &Item<'_>, inherited: bool, wanted: Bits) -> Outcome<'a> {
        let mut outcome = Outcome { allowed: self.given.0 & wanted, ..Outcome::default() };
        for entry in self.entries(inherited) {
            let settles = entry.bits & wanted & !(outcome.allowed | outcome.denied);
            if settles != 0 && entry.applies_to(item) {
                let (bits, first) = match entry.allow {
                    true => (&mut outcome.allowed, &mut outcome.first_allow),
                    false => (&mut outcome.denied, &mut outcome.first_deny),
                };
                *bits |= settles;
                first.get_or_insert(entry);
            }
        }
        outcome
    }
}
