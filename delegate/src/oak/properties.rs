//! What a caller may do with single properties, and what a move does to entries.

use doorward_finders::Caller;
use doorward_repository::{Location, Resource, ResourcePath, Tree};

use super::evaluate::Chain;
use super::index::Entry;
use super::item::Aspect;
use super::privileges::{self as p, Bits};
use super::{Concealed, Item, Oak};
use crate::Reliance;

/// A caller's rights over the properties of one node.
pub(crate) struct PropertyRights<'a> {
    oak: &'a Oak,
    chain: Chain<'a>,
    node: Item<'a>,
    /// Privileges that hold unless an entry denies them. When Oak only feeds a policy, that policy may
    /// let in a caller of whom the entries say nothing.
    presumed: Bits,
}

impl Oak {
    pub(crate) fn property_rights<'a>(
        &'a self,
        tree: &dyn Tree,
        caller: &Caller,
        (path, resource): (&'a ResourcePath, Option<&'a Resource>),
        reliance: Reliance,
    ) -> Result<PropertyRights<'a>, String> {
        let chain = self.chain(tree, caller, Some(path))?;
        let node = Item::node(path, resource);
        let mut rights = PropertyRights { oak: self, chain, node, presumed: 0 };
        if reliance == Reliance::Feeds {
            let reading = if rights.reads_node() { 0 } else { p::READ_PROPERTIES };
            let writing = if rights.has_write_entry() { 0 } else { p::MODIFY_PROPERTIES };
            rights.presumed = reading | writing;
        }
        Ok(rights)
    }

    /// Whether an entry at or above `path`, for anyone, names a type that only one of the two has.
    pub(crate) fn is_retyped(
        &self,
        tree: &dyn Tree,
        path: &ResourcePath,
        old: &Resource,
        new: &Resource,
    ) -> Result<bool, String> {
        let (old, new) = (Item::node(path, Some(old)), Item::node(path, Some(new)));
        let mut differs = false;
        self.each_acl(tree, Some(path), |acl, _| {
            differs |= acl.iter().any(|entry| entry.tells_apart(&old, &new));
        })?;
        Ok(differs)
    }

    /// Whether the same read policy and the same entries, for anyone, apply to the resource and each of
    /// its properties at `old` as they do at `new` in the `next` state.
    pub(crate) fn governs_alike(
        &self,
        (tree, old): (&dyn Tree, &Location<'_>),
        next: &Self,
        (next_tree, new): (&dyn Tree, &Location<'_>),
    ) -> Result<bool, String> {
        let settings = &self.definitions.settings;
        if settings.is_read_path(old.path()) != settings.is_read_path(new.path()) {
            return Ok(false);
        }
        let (before, after) = (self.governing(tree, old)?, next.governing(next_tree, new)?);
        let same = |(a, a_items): &(&Entry, Vec<bool>), (b, b_items): &(&Entry, Vec<bool>)| {
            (&a.principal, a.allow, a.bits, a_items) == (&b.principal, b.allow, b.bits, b_items)
        };
        Ok(before.len() == after.len() && before.iter().zip(&after).all(|(a, b)| same(a, b)))
    }

    /// Each entry that applies to anything of the resource, and if it is restricted, to which items.
    fn governing(
        &self,
        tree: &dyn Tree,
        location: &Location<'_>,
    ) -> Result<Vec<(&Entry, Vec<bool>)>, String> {
        let path = location.path();
        let mut entries: Vec<&Entry> = Vec::new();
        self.each_acl(tree, Some(path), |acl, _| entries.extend(acl.iter().rev()))?;
        let restricted = entries.iter().any(|entry| !entry.patterns.is_empty());
        let triples = location.resource().filter(|_| restricted).map(|own| own.all_triples(path));
        let triples = triples.unwrap_or_default();
        let names: Vec<_> = (triples.iter().map(|triple| triple.predicate.as_str()))
            .map(|predicate| (self.definitions.namespaces.name_of(predicate), predicate))
            .collect();
        let node = Item::node(path, location.resource());
        let mut items =
            vec![node.seen_as(Aspect::Content), node.seen_as(Aspect::Policy), node.any_property()];
        items.extend(names.iter().map(|(name, predicate)| node.property(name, predicate)));
        items.push(node);
        let applying = entries.into_iter().map(|entry| {
            (entry, items.iter().map(|item| entry.applies_to(item)).collect::<Vec<_>>())
        });
        // Those that apply to every item compare equal, however many items were looked at.
        let shorten = |(entry, mut items): (_, Vec<bool>)| {
            if !items.contains(&false) {
                items.truncate(1);
            }
            items.contains(&true).then_some((entry, items))
        };
        Ok(applying.filter_map(shorten).collect())
    }
}

impl PropertyRights<'_> {
    pub(crate) fn may_read(&self, predicate: &str) -> bool {
        self.holds(p::READ_PROPERTIES, predicate).is_ok()
    }

    /// Whether any property would be hidden, whichever ones the node has.
    pub(crate) fn may_hide(&self) -> bool {
        self.chain.is_restricted(p::READ_PROPERTIES) || !self.may_read("")
    }

    /// What the caller may not read of the resource, which lies at `path`.
    pub(crate) fn concealed(&self, path: &ResourcePath) -> Concealed {
        match self.node.resource().filter(|_| self.may_hide()) {
            Some(own) => Concealed::new(path, &own.all_triples(path), |iri| self.may_read(iri)),
            None => Concealed::default(),
        }
    }

    /// Whether an entry denies one of `bits` on the property, as against none allowing it.
    pub(super) fn is_denied(&self, bits: Bits, predicate: &str) -> bool {
        matches!(self.holds(bits, predicate), Err((_, Some(_))))
    }

    /// Demands `bits` on the property, or says why not.
    pub(super) fn require(&self, bits: Bits, predicate: &str) -> Result<(), String> {
        self.holds(bits, predicate).map_err(|(lacking, entry)| {
            let name = self.oak.definitions.privileges.first_of(lacking);
            match entry {
                Some(entry) => format!("{name} on <{predicate}> is denied by {}", entry.label),
                None => format!("no entry allows {name} on <{predicate}>"),
            }
        })
    }

    /// Whether the caller sees the node and may have a right to change some of its properties.
    pub(crate) fn may_change_some(&self) -> bool {
        self.reads_node() && self.has_write_entry()
    }

    fn reads_node(&self) -> bool {
        self.chain.evaluate(&self.node, false, p::READ_NODES).allowed != 0
    }

    fn has_write_entry(&self) -> bool {
        self.chain.entries(false).any(|entry| entry.allow && entry.bits & p::MODIFY_PROPERTIES != 0)
    }

    fn holds(&self, bits: Bits, predicate: &str) -> Result<(), (Bits, Option<&Entry>)> {
        let name = match self.chain.is_restricted(bits) {
            true => self.oak.definitions.namespaces.name_of(predicate),
            false => predicate.into(),
        };
        let outcome = self.chain.evaluate(&self.node.property(&name, predicate), false, bits);
        match bits & !outcome.allowed & (outcome.denied | !self.presumed) {
            0 => Ok(()),
            lacking => Err((lacking, outcome.first_deny)),
        }
    }
}
