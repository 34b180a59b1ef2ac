//! What the index holds for each resource. None of it depends on what the policies say, only on
//! which attributes they read.

use std::collections::{BTreeMap, BTreeSet};

use doorward_analysis::filter::Column;
use doorward_analysis::filter::index::{self, Record};
use doorward_engine::{AttributeFinder, AttributeKey, Pdp, Request, Value};
use doorward_finders::{Attributes, Dependence, Question, Sources, ids};
use doorward_repository::ResourcePath;

use super::Basis;
use super::shares::divide;
use crate::authority::{Authority, Policy};

/// The attributes that linked policies may add to the default policy's. Every record has them all, and
/// so has a mark, which must fit on a command line.
pub(super) const MAX_LINKED_COLUMNS: u64 = 1024;
/// About the most bytes of values in one record.
const MAX_RECORD_BYTES: usize = 64 << 20;

/// The path of the linked policy in effect, or [`DEFAULT_POLICY`].
pub(super) const POLICY: &str = "policy";
pub(super) const DEFAULT_POLICY: &str = "default";
/// Each effective assignment, as [`assignment`] writes it.
pub(super) const ROLES: &str = "roles";
/// `container` or [`BINARY`].
pub(super) const KIND: &str = "kind";
pub(super) const BINARY: &str = "binary";
/// The [`token`] of each attribute that was indexed, so that a filter can hide older records.
pub(super) const INDEXED: &str = "indexed";
/// The tokens of those among them that are Indeterminate.
pub(super) const FAILED: &str = "failed";

/// `role:principal`. The role is escaped, so that no two assignments give the same text.
pub(super) fn assignment(role: &str, principal: &str) -> Value {
    format!("{}:{principal}", role.replace('%', "%25").replace(':', "%3A")).into()
}

pub(super) fn token(column: &Column) -> Value {
    index::field(column).trim_start_matches("doorward_").into()
}

/// An attribute that the index holds.
pub(super) struct Stored {
    pub(super) column: Column,
    pub(super) can_fail: bool,
    /// Whether a change to any resource can change it.
    is_queried: bool,
}

impl Stored {
    pub(super) fn of(key: &AttributeKey, sources: &Sources) -> Option<Self> {
        let column = Column::of(key);
        match sources.dependence(key) {
            Dependence::Resource { can_fail } => Some(Self { column, can_fail, is_queried: false }),
            Dependence::Query(query) => {
                let column = column.defined_by(&String::from(query.clone()));
                Some(Self { column, can_fail: true, is_queried: true })
            }
            // Records that took the attribute from triples must not pass for these.
            Dependence::Computed => Some(Self {
                column: column.defined_by("a source"),
                can_fail: true,
                is_queried: false,
            }),
            _ => None,
        }
    }
}

/// The attributes that the policies in use read, the default policy's first.
#[derive(Default)]
pub(super) struct Layout {
    stored: Vec<(AttributeKey, Stored)>,
    keys: BTreeSet<AttributeKey>,
    by_digest: BTreeMap<String, Column>,
    /// The linked policies for whose attributes there is no room.
    pub(super) left_out: BTreeSet<ResourcePath>,
}

impl Layout {
    pub(super) fn of(authority: &Authority) -> Self {
        let is_read = matches!(Basis::of(authority.delegate()), Ok(Basis::Policies));
        let (mut layout, policies) = (Self::default(), authority.policies());
        if let Some(sources) = authority.delegate().sources().filter(|_| is_read) {
            let default = policies.default_policy();
            layout.add(default, sources, u64::MAX);
            let linked = policies.iter().map(|it| &**it).filter(|it| it.path() != default.path());
            let left_out = divide(MAX_LINKED_COLUMNS, 0, linked.collect(), |policy, room| {
                layout.add(policy, sources, room).map_or((0, false), |added| (added, true))
            });
            layout.left_out = left_out.into_iter().map(|policy| policy.path().clone()).collect();
        }
        layout
    }

    /// Adds all the attributes of `policy` and gives how many were new, or adds none. One that is made
    /// up to share a field with another has no room either.
    fn add(&mut self, policy: &Policy, sources: &Sources, room: u64) -> Option<u64> {
        let (mut new, mut digests) = (BTreeMap::new(), BTreeMap::new());
        for key in policy.pdp().into_iter().flat_map(Pdp::attributes) {
            if !self.keys.contains(key)
                && let Some(stored) = Stored::of(key, sources)
            {
                let digest = stored.column.digest();
                let same = self.by_digest.get(&digest).or(digests.get(&digest));
                same.is_none_or(|column| *column == stored.column).then_some(())?;
                digests.insert(digest, stored.column.clone());
                new.insert(key.clone(), stored);
                (new.len() as u64 <= room).then_some(())?;
            }
        }
        let added = new.len() as u64;
        self.keys.extend(new.keys().cloned());
        self.by_digest.extend(digests);
        self.stored.extend(new);
        Some(added)
    }

    /// Whether the index holds all that `policy` reads.
    pub(super) fn covers(&self, policy: &Policy) -> bool {
        !self.left_out.contains(policy.path())
    }

    pub(super) fn columns(&self) -> impl Iterator<Item = &Column> {
        self.stored.iter().map(|(_, stored)| &stored.column)
    }

    pub(super) fn queried(&self) -> Option<&Column> {
        self.stored.iter().find(|(_, it)| it.is_queried).map(|(_, stored)| &stored.column)
    }

    pub(super) fn reads_rights(&self) -> bool {
        self.keys.iter().any(|key| key.id.starts_with(ids::RIGHTS_PREFIX))
    }

    pub(super) fn solr_fields(&self) -> Vec<serde_json::Value> {
        let own = [POLICY, ROLES, KIND, INDEXED, FAILED].map(Column::reserved);
        own.iter().chain(self.columns()).flat_map(index::solr_fields).collect()
    }

    /// The record of the resource that `question` is about. `warn` is told what no index can hold;
    /// the filters that need it then hide the resource.
    pub(super) fn record(
        &self,
        question: Question<'_>,
        sources: Option<&Sources>,
        warn: &mut dyn FnMut(String),
    ) -> Record {
        let (location, mut record) = (question.location, Record::new());
        let (mut indexed, mut failed) = (Vec::new(), Vec::new());
        if let Some(sources) = sources {
            let (attributes, request) = (Attributes::new(question, sources), Request::new());
            let mut room = MAX_RECORD_BYTES;
            let mut fits = |values: &[Value]| {
                let bytes =
                    values.iter().map(|it| size_of::<Value>() + it.as_str().map_or(0, str::len));
                room.checked_sub(bytes.sum()).map(|left| room = left).is_some()
            };
            for (key, Stored { column, can_fail, .. }) in &self.stored {
                match attributes.find(key, &request) {
                    Ok(values) if fits(&values) && record.set(column, &values) => {
                        indexed.push(token(column))
                    }
                    Ok(_) => warn(format!("an index cannot hold its value of {column}")),
                    Err(cause) => {
                        warn(cause.to_string());
                        if *can_fail {
                            indexed.push(token(column));
                            failed.push(token(column));
                        }
                    }
                }
            }
        }
        let roles = location.roles().to_roles();
        let roles = roles.as_slice().iter().map(|it| assignment(it.role(), it.principal()));
        let mut roles: Vec<_> = roles.collect();
        roles.dedup();
        let is_binary = location.resource().is_some_and(|resource| resource.is_binary());
        let policy = location.policy().map_or(DEFAULT_POLICY, |path| path.as_str());
        // The policy comes last: without it, no filter of policies shows the resource.
        let own = [
            (KIND, vec![if is_binary { BINARY } else { "container" }.into()]),
            (INDEXED, indexed),
            (FAILED, failed),
            (ROLES, roles),
            (POLICY, vec![policy.into()]),
        ];
        if !own.iter().all(|(name, values)| record.set(&Column::reserved(name), values)) {
            warn("an index cannot hold one of its role assignments".into());
        }
        record
    }
}
