//! Judging a write property by property.

use std::collections::{BTreeMap, HashSet};

use doorward_repository::ResourcePath;
use doorward_repository::oxrdf::{NamedNode, Triple};

use super::PropertyRights;
use super::hash_uris::Links;
use super::privileges::{ADD_PROPERTIES, ALTER_PROPERTIES, REMOVE_PROPERTIES};
use crate::authority::{Concealed, subject};

impl PropertyRights<'_> {
    /// Demands the privilege for each property that differs, and tells whether any does. Each hash URI
    /// has properties of its own, so moving a value to one removes it from the resource.
    pub(super) fn may_change(
        &self,
        path: &ResourcePath,
        before: &[Triple],
        after: &[Triple],
    ) -> Result<bool, String> {
        let mut values: BTreeMap<_, [HashSet<_>; 2]> = BTreeMap::new();
        for (state, triples) in [before, after].into_iter().enumerate() {
            for triple in triples {
                let property = (triple.predicate.as_str(), subject(triple));
                values.entry(property).or_default()[state].insert(&triple.object);
            }
        }
        values.retain(|_, [before, after]| before != after);
        let mut needs = BTreeMap::new();
        for ((predicate, _), [before, after]) in &values {
            *needs.entry(*predicate).or_default() |= match (before.is_empty(), after.is_empty()) {
                (true, _) => ADD_PROPERTIES,
                (_, true) => REMOVE_PROPERTIES,
                _ => ALTER_PROPERTIES,
            };
        }
        needs.into_iter().try_for_each(|(predicate, bits)| self.require(bits, predicate))?;
        // A link that comes or goes has just been judged.
        let stays: HashSet<_> = after.iter().collect();
        let links = Links::new(path, before.iter().filter(|triple| stays.contains(triple)));
        self.may_alter_values(&links, values.keys().map(|&(_, node)| node).collect())?;
        Ok(!values.is_empty())
    }

    /// Demands the privileges for those of the `given` triples that the caller could not read, and gives
    /// their predicates. The answer must not tell which values are stored, so it is the same for all.
    pub(super) fn may_write_blindly<'t>(
        &self,
        path: &ResourcePath,
        (stored, concealed): (&[Triple], &Concealed),
        given: &'t [Triple],
    ) -> Result<Blind<'t>, String> {
        let mut hidden: HashSet<_> = given.iter().map(|triple| &triple.predicate).collect();
        hidden.retain(|predicate| !self.may_read(predicate.as_str()));
        let inner: Vec<_> = given.iter().filter(|triple| concealed.has_subject(triple)).collect();
        let written: HashSet<_> =
            inner.iter().map(|triple| &triple.predicate).chain(hidden.iter().copied()).collect();
        for predicate in &written {
            self.require(ADD_PROPERTIES | ALTER_PROPERTIES, predicate.as_str())?;
        }
        let unseen = given.iter().filter(|own| hidden.contains(&own.predicate)).chain(inner);
        self.may_alter_values(&Links::new(path, stored), unseen.map(subject).collect())?;
        Ok(Blind { writes_any: !written.is_empty(), hidden })
    }

    /// A change to one of `nodes` alters each property that leads to it. Only a deny stands in the way:
    /// an entry that allows a property need not also name those above it.
    fn may_alter_values<'t>(&self, links: &Links<'t>, nodes: Vec<&'t str>) -> Result<(), String> {
        let above: HashSet<_> = links.above(nodes).map(|link| link.predicate.as_str()).collect();
        (above.into_iter().filter(|predicate| self.is_denied(ALTER_PROPERTIES, predicate)))
            .try_for_each(|predicate| self.require(ALTER_PROPERTIES, predicate))
    }
}

/// What a write states without being able to read it.
pub(super) struct Blind<'t> {
    pub(super) writes_any: bool,
    /// The hidden predicates to which it gives values.
    pub(super) hidden: HashSet<&'t NamedNode>,
}
