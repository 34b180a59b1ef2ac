//! Every ACL of one state of a tree, compiled.

use std::sync::Arc;

use doorward_finders::{Exceeded, Meter};
use doorward_repository::{AclEntry, ChangeSet, Error, Resource, ResourcePath, Tree};

use super::cost::Cost;
use super::definitions::{Normal, values};
use super::item::{Aspect, CONTENT, Inner, POLICY};
use super::names::qualified;
use super::node_types::{NT_NAMES, must_be_stated};
use super::privileges::Bits;
use super::restrictions::futility;
use super::{Definitions, Item, Pattern, Target};
use crate::authority::Map;

pub(super) struct Entry {
    pub(super) principal: String,
    pub(super) allow: bool,
    pub(super) bits: Bits,
    pub(super) patterns: Vec<Pattern>,
    cost: Cost,
    /// Which of the patterns is that of `rep:ntNames`.
    by_type: Option<usize>,
    /// Whether it is a deny that names the node in which Oak keeps content, or an ACL.
    names_content: bool,
    names_policy: bool,
    /// Whether it is a deny that names a type which resources must state.
    awaits_type: bool,
    /// If it is a deny that never applies, why.
    futility: Option<&'static str>,
    /// Such as `entry 2 of /maps (allow staff jcr:read)`, ready for a verdict.
    pub(super) label: Arc<str>,
}

impl Entry {
    fn new(target: &Target, normal: Normal, patterns: Vec<Pattern>, label: String) -> Self {
        let Normal { principal, allow, bits, restrictions } = normal;
        let names = |inner: &Inner| {
            let mut all = restrictions.values().flat_map(values);
            !allow && all.any(|value| inner.is_named_in(&qualified(value)))
        };
        let futility = restrictions.iter().filter(|_| !allow).find_map(|(name, restriction)| {
            futility(name, values(restriction), target.holder().is_root())
        });
        Self {
            cost: Cost::of(&restrictions, allow),
            by_type: restrictions.keys().position(|name| name == NT_NAMES),
            awaits_type: !allow
                && restrictions
                    .get(NT_NAMES)
                    .is_some_and(|it| values(it).iter().any(|name| must_be_stated(name))),
            names_content: names(&CONTENT),
            names_policy: names(&POLICY),
            label: label.into(),
            futility,
            principal,
            allow,
            bits,
            patterns,
        }
    }

    pub(super) fn applies_to(&self, item: &Item<'_>, meter: &Meter<'_>) -> Result<bool, Exceeded> {
        meter.spend(self.cost.on(item))?;
        let matches = |item: &Item<'_>| self.patterns.iter().all(|pattern| pattern(item));
        let has_data = |node: &Item<'_>| matches(&node.property("jcr:data", "jcr:data"));
        let matches_inside = |inner: &'static Inner| {
            let path = [item.node_path().trim_end_matches('/'), inner.name].join("/");
            let node = Item::at(&path, None).seen_as(Aspect::Inner(inner));
            matches(&node) || (item.aspect == Aspect::Content && has_data(&node))
        };
        Ok(matches(item)
            || match item.aspect {
                Aspect::Content => {
                    has_data(item) || (self.names_content && matches_inside(&CONTENT))
                }
                Aspect::Policy => self.names_policy && matches_inside(&POLICY),
                _ => false,
            })
    }

    /// Whether it names a type that only one of the two nodes has.
    pub(super) fn tells_apart(
        &self,
        one: &Item<'_>,
        other: &Item<'_>,
        meter: &Meter<'_>,
    ) -> Result<bool, Exceeded> {
        let Some(matches) = self.by_type.and_then(|at| self.patterns.get(at)) else {
            return Ok(false);
        };
        meter.spend(self.cost.on(one).saturating_add(self.cost.on(other)))?;
        Ok(matches(one) != matches(other))
    }
}

pub(super) struct Acl {
    pub(super) target: Target,
    /// An error if the settings have changed so that the stored list no longer compiles.
    pub(super) entries: Result<Vec<Entry>, String>,
}

impl Acl {
    fn compile(target: Target, written: &[AclEntry], definitions: &Definitions) -> Arc<Self> {
        let entries = match definitions.compile_all(&target, written) {
            Err(violation) => Err(format!("the ACL of {target} cannot be used: {violation}")),
            Ok(compiled) => Ok((compiled.into_iter().zip(written).zip(1..))
                .map(|(((normal, patterns), written), number)| {
                    let label = format!("entry {number} of {target} ({written})");
                    Entry::new(&target, normal, patterns, label)
                })
                .collect()),
        };
        Arc::new(Self { target, entries })
    }
}

#[derive(Clone, Default)]
pub(super) struct Index {
    pub(super) nodes: Map<Arc<str>, Arc<Acl>>,
    pub(super) repository: Option<Arc<Acl>>,
}

impl Index {
    pub(super) fn load(tree: &dyn Tree, definitions: &Definitions) -> Result<Self, Error> {
        let (mut index, mut waiting) = (Self::default(), vec![tree.locate(&ResourcePath::root())?]);
        while let Some(location) = waiting.pop() {
            index.set(location.path(), location.resource(), definitions);
            for child in tree.children_toward_controls(&location)? {
                waiting.push(child?);
            }
        }
        Ok(index)
    }

    pub(super) fn update(&mut self, changes: &ChangeSet, definitions: &Definitions) {
        for (path, change) in changes.iter() {
            let lists = |resource: Option<&Resource>| {
                resource.map_or((None, None), |own| (own.acl.clone(), own.repository_acl.clone()))
            };
            if lists(change.old_resource()) != lists(change.new_resource()) {
                self.set(path, change.new_resource(), definitions);
            }
        }
    }

    fn set(&mut self, path: &ResourcePath, resource: Option<&Resource>, definitions: &Definitions) {
        let compile = |target: Target| {
            let written = target.acl_in(resource?)?;
            Some(Acl::compile(target, written, definitions))
        };
        match compile(Target::Node(path.clone())) {
            Some(acl) => drop(self.nodes.insert(path.clone().into(), acl)),
            None => drop(self.nodes.remove(path.as_str())),
        }
        if path.is_root() {
            self.repository = compile(Target::Repository);
        }
    }

    fn all(&self) -> impl Iterator<Item = &Arc<Acl>> {
        self.repository.iter().chain(self.nodes.values())
    }

    /// Whatever has an ACL, in no order.
    pub(super) fn targets(&self) -> impl Iterator<Item = &Target> {
        self.all().map(|acl| &acl.target)
    }

    /// What is wrong with the ACL of `target`, and `for_editor`, what may be. It quotes no entry that is
    /// in use, since an editor may lack the right to read them.
    pub(super) fn warnings(&self, target: &Target, for_editor: bool) -> Vec<String> {
        let acl = match target {
            Target::Repository => self.repository.as_ref(),
            Target::Node(path) => self.nodes.get(path.as_str()),
        };
        let warning = |(entry, number): (&Entry, usize)| match entry.futility {
            Some(cause) => Some(format!("the deny in entry {number} never applies: {cause}")),
            None => (for_editor && entry.awaits_type).then(|| {
                format!("the deny in entry {number} names a node type that only an rdf:type gives")
            }),
        };
        match acl.map(|acl| &acl.entries) {
            None => Vec::new(),
            Some(Ok(entries)) => entries.iter().zip(1..).filter_map(warning).collect(),
            Some(Err(cause)) => vec![format!("everything is denied, since {cause}")],
        }
    }

    /// The principal of every entry.
    pub(super) fn principals(&self) -> impl Iterator<Item = &str> {
        self.all().flat_map(|acl| acl.entries.iter().flatten()).map(|e| e.principal.as_str())
    }
}
