//! What a caller may do with single properties, and what a move does to entries.

use doorward_finders::{Allowance, Caller, Exceeded, Meter};
use doorward_repository::{Location, Resource, ResourcePath, Tree};

use super::evaluate::Chain;
use super::hash_uris::conceal;
use super::index::Entry;
use super::item::Aspect;
use super::privileges::{self as p, Bits};
use super::{Item, Oak};
use crate::authority::{Concealed, Fault, Reliance};

/// A caller's rights over the properties of one node.
pub(super) struct PropertyRights<'a> {
    oak: &'a Oak,
    caller: &'a Caller,
    chain: Chain<'a>,
    node: Item<'a>,
    /// Privileges that hold unless an entry denies them. When Oak only feeds a policy, that policy may
    /// let in a caller of whom the entries say nothing.
    presumed: Bits,
}

impl Oak {
    pub(super) fn property_rights<'a>(
        &'a self,
        tree: &dyn Tree,
        caller: &'a Caller,
        (path, resource): (&'a ResourcePath, Option<&'a Resource>),
        reliance: Reliance,
    ) -> Result<PropertyRights<'a>, Fault> {
        let chain = self.chain(tree, caller, Some(path))?;
        let node = Item::node(path, resource);
        let mut rights = PropertyRights { oak: self, caller, chain, node, presumed: 0 };
        if reliance == Reliance::Feeds {
            let reading = if rights.reads_node()? { 0 } else { p::READ_PROPERTIES };
            let writing = if rights.has_write_entry() { 0 } else { p::MODIFY_PROPERTIES };
            rights.presumed = reading | writing;
        }
        Ok(rights)
    }

    /// Whether an entry at or above `path`, for anyone, names a type that only one of the two has.
    pub(super) fn is_retyped(
        &self,
        tree: &dyn Tree,
        path: &ResourcePath,
        old: &Resource,
        new: &Resource,
        meter: &Meter<'_>,
    ) -> Result<bool, Fault> {
        let (old, new) = (Item::node(path, Some(old)), Item::node(path, Some(new)));
        let mut differs = false;
        self.each_acl(tree, Some(path), meter, |acl, _| {
            acl.iter()
                .try_for_each(|entry| entry.tells_apart(&old, &new, meter).map(|it| differs |= it))
        })?;
        Ok(differs)
    }

    /// Whether the same read policy and the same entries, for anyone, apply to the resource and each of
    /// its properties at `old` as they do at `new` in the `next` state.
    pub(super) fn has_the_entries_of(
        &self,
        (tree, old): (&dyn Tree, &Location<'_>),
        next: &Self,
        (next_tree, new): (&dyn Tree, &Location<'_>),
        meter: &Meter<'_>,
    ) -> Result<bool, Fault> {
        let settings = &self.definitions.settings;
        if settings.is_read_path(old.path()) != settings.is_read_path(new.path()) {
            return Ok(false);
        }
        let (before, after) =
            (self.governing(tree, old, meter)?, next.governing(next_tree, new, meter)?);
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
        meter: &Meter<'_>,
    ) -> Result<Vec<(&Entry, Vec<bool>)>, Fault> {
        let path = location.path();
        let mut entries: Vec<&Entry> = Vec::new();
        self.each_acl(tree, Some(path), meter, |acl, _| {
            meter
                .hold(acl.len() * size_of::<(&Entry, Vec<bool>)>())
                .map(|()| entries.extend(acl.iter().rev()))
        })?;
        let restricted = entries.iter().any(|entry| !entry.patterns.is_empty());
        let mut triples = Vec::new();
        if let Some(own) = location.resource().filter(|_| restricted) {
            meter.build_triples(path, own)?;
            triples = own.all_triples(path);
            triples.dedup_by(|later, first| later.predicate == first.predicate);
        }
        let names: Vec<_> = (triples.iter().map(|triple| triple.predicate.as_str()))
            .map(|predicate| (self.definitions.namespaces.name_of(predicate), predicate))
            .collect();
        let node = Item::node(path, location.resource());
        let mut items =
            vec![node.seen_as(Aspect::Content), node.seen_as(Aspect::Policy), node.any_property()];
        items.extend(names.iter().map(|(name, predicate)| node.property(name, predicate)));
        items.push(node);
        let mut applying = Vec::new();
        for entry in entries {
            let count = if entry.patterns.is_empty() { 1 } else { items.len() };
            meter.hold(count)?;
            let applies = items[..count].iter().map(|item| entry.applies_to(item, meter));
            let mut applies = applies.collect::<Result<Vec<_>, _>>()?;
            // Those that apply to every item compare equal, however many items were looked at.
            if !applies.contains(&false) {
                applies.truncate(1);
            }
            applying.extend(applies.contains(&true).then_some((entry, applies)));
        }
        Ok(applying)
    }
}

impl PropertyRights<'_> {
    pub(super) fn may_read(&self, predicate: &str) -> bool {
        self.holds(p::READ_PROPERTIES, predicate).is_ok()
    }

    /// Whether any property would be hidden, whichever ones the node has.
    pub(super) fn may_hide(&self) -> bool {
        self.chain.is_restricted(p::READ_PROPERTIES) || !self.may_read("")
    }

    /// What the caller may not read of the resource, which lies at `path`.
    pub(super) fn concealed(&self, path: &ResourcePath) -> Result<Concealed, Exceeded> {
        let Some(own) = self.node.resource().filter(|_| self.may_hide()) else {
            return Ok(Concealed::default());
        };
        self.chain.meter.build_triples(path, own)?;
        let concealed = conceal(path, &own.all_triples(path), |iri| self.may_read(iri));
        // What could not be paid for counts as hidden, which must not pass for the whole answer.
        self.caller.afford(Allowance::status).map(|()| concealed)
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
    pub(super) fn may_change_some(&self) -> bool {
        self.reads_node() == Ok(true) && self.has_write_entry()
    }

    fn reads_node(&self) -> Result<bool, Exceeded> {
        Ok(self.chain.evaluate(&self.node, false, p::READ_NODES)?.allowed != 0)
    }

    fn has_write_entry(&self) -> bool {
        self.chain.entries(false).any(|entry| entry.allow && entry.bits & p::MODIFY_PROPERTIES != 0)
    }

    fn holds(&self, bits: Bits, predicate: &str) -> Result<(), (Bits, Option<&Entry>)> {
        let unpaid = |_| (bits, None);
        self.chain.meter.spend(20).map_err(unpaid)?;
        let name = match self.chain.is_restricted(bits) {
            true => self.oak.definitions.namespaces.name_of(predicate),
            false => predicate.into(),
        };
        let settled = self
            .chain
            .evaluate(&self.node.property(&name, predicate), false, bits)
            .map_err(unpaid)?;
        match bits & !settled.allowed & (settled.denied | !self.presumed) {
            0 => Ok(()),
            lacking => Err((lacking, settled.first_deny)),
        }
    }
}
