//! Every link of one state of a tree, and the ACLs and groups that they lead to, compiled.

use std::borrow::Borrow;
use std::collections::BTreeSet;
use std::sync::Arc;

use doorward_finders::{Caller, Meter};
use doorward_repository::oxrdf::Term;
use doorward_repository::{ChangeSet, Resource, ResourcePath, Tree};
use foldhash::HashMap;
use imbl::{OrdMap, OrdSet};

use super::WebAc;
use super::authorization::{ACCESS_CONTROL, Agents, Authorization, own_triples};
use crate::authority::{Fault, Map, lineage};

/// The path of a stored ACL; none stands for the fallback.
pub(super) type AclKey = Option<ResourcePath>;

/// A resource's `acl:accessControl`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Link {
    pub(super) bearer: ResourcePath,
    /// Where it leads, or why it leads nowhere.
    pub(super) acl: Result<ResourcePath, &'static str>,
    /// Whether there are several values, of which the first was taken.
    pub(super) is_ambiguous: bool,
}

impl Link {
    fn of(path: &ResourcePath, resource: Option<&Resource>) -> Option<Self> {
        let resource = resource.filter(|own| own.properties.may_mention("#accessControl"))?;
        let mut values = own_triples(path, resource).filter(|own| own.predicate == ACCESS_CONTROL);
        let acl = match values.next()?.object {
            Term::NamedNode(iri) => ResourcePath::from_iri(iri.as_str())
                .or(Err("leads to no resource of this repository")),
            _ => Err("is a literal, not a link"),
        };
        Some(Self { bearer: path.clone(), acl, is_ambiguous: values.next().is_some() })
    }
}

/// The rules of one ACL, found by what they are about.
#[derive(Default)]
pub(super) struct Acl {
    pub(super) label: Arc<str>,
    pub(super) rules: Vec<Authorization>,
    by_target: HashMap<Arc<str>, Vec<usize>>,
    /// A bit for the length of each target, modulo 128, which spares most ancestors a hash.
    target_lengths: u128,
    pub(super) with_classes: Vec<usize>,
}

impl Acl {
    /// What entering its groups and classes in the index costs, or going through them.
    pub(super) fn steps_to_register(&self) -> usize {
        self.rules.iter().map(|rule| 1 + 50 * (rule.groups.len() + rule.classes.len())).sum()
    }

    /// The numbers of the rules whose `accessTo` names `path`.
    pub(super) fn about(&self, path: &str) -> &[usize] {
        match self.target_lengths & length_bit(path) {
            0 => &[],
            _ => self.by_target.get(path).map_or(&[], Vec::as_slice),
        }
    }
}

fn length_bit(path: &str) -> u128 {
    1 << (path.len() % 128)
}

/// A set of pairs, looked up by the first.
#[derive(Clone)]
pub(super) struct Relation<K, V>(OrdMap<K, OrdSet<V>>);

impl<K, V> Default for Relation<K, V> {
    fn default() -> Self {
        Self(OrdMap::new())
    }
}

impl<K: Ord + Clone, V: Ord + Clone> Relation<K, V> {
    pub(super) fn get<'a, Q: Ord + ?Sized>(
        &'a self,
        key: &Q,
    ) -> impl Iterator<Item = &'a V> + use<'a, K, V, Q>
    where
        K: Borrow<Q>,
    {
        self.0.get(key).into_iter().flatten()
    }

    fn set(&mut self, key: &K, value: &V, holds: bool) {
        let values = self.0.entry(key.clone()).or_default();
        match holds {
            true => drop(values.insert(value.clone())),
            false => drop(values.remove(value)),
        }
        if values.is_empty() {
            self.0.remove(key);
        }
    }
}

#[derive(Clone, Default)]
pub(super) struct Index {
    links: Map<Arc<str>, Link>,
    /// Exactly the ACLs that some link leads to, whether they exist or not.
    acls: Map<ResourcePath, Arc<Acl>>,
    pub(super) fallback: Arc<Acl>,
    /// For each ACL, the resources that link to it.
    pub(super) bearers: Relation<ResourcePath, ResourcePath>,
    pub(super) naming_group: Relation<ResourcePath, AclKey>,
    pub(super) naming_class: Relation<String, AclKey>,
    /// The members of each group that is named, held once however many ACLs name it.
    groups: Map<ResourcePath, Arc<Agents>>,
}

impl Index {
    pub(super) fn load(tree: &dyn Tree, webac: &WebAc) -> Result<Self, Fault> {
        let (mut index, mut stale) = (Self::default(), BTreeSet::from([None]));
        let root = tree.locate(&ResourcePath::root());
        let mut levels: Vec<doorward_repository::Locations<'_>> =
            vec![Box::new(std::iter::once(root))];
        while let Some(level) = levels.last_mut() {
            let Some(location) = level.next().transpose()? else {
                levels.pop();
                continue;
            };
            if let Some(link) = Link::of(location.path(), location.resource()) {
                index.relink(location.path(), Some(link), &mut stale);
            }
            levels.push(tree.stored_children(&location)?);
        }
        // The index serves every caller, so none of them can cut its loading short.
        index.recompile(stale, tree, webac, &Caller::anonymous().meter())?;
        Ok(index)
    }

    /// Compiles again only the ACLs that `changes` touch.
    pub(super) fn update(
        &mut self,
        changes: &ChangeSet,
        next: &dyn Tree,
        webac: &WebAc,
        meter: &Meter<'_>,
    ) -> Result<(), Fault> {
        let mut stale = BTreeSet::new();
        for (path, change) in changes.iter() {
            let (old, new) = (change.old_resource(), change.new_resource());
            if old.map(|own| &own.properties) == new.map(|own| &own.properties) {
                continue;
            }
            stale.extend(path.parent().filter(|acl| self.acls.contains_key(acl)).map(Some));
            if self.groups.contains_key(path) {
                self.groups.remove(path);
                stale.extend(self.naming_group.get(path).cloned());
            }
            let link = Link::of(path, new);
            if self.links.get(path.as_str()) != link.as_ref() {
                self.relink(path, link, &mut stale);
            }
        }
        self.recompile(stale, next, webac, meter)
    }

    /// The nearest link at or above `path`.
    pub(super) fn link(&self, path: &ResourcePath) -> Option<&Link> {
        lineage(path).find_map(|level| self.links.get(level))
    }

    pub(super) fn own_link(&self, path: &ResourcePath) -> Option<&Link> {
        self.links.get(path.as_str())
    }

    pub(super) fn links(&self) -> impl Iterator<Item = &Link> {
        self.links.values()
    }

    /// A quick test that can only err towards `false`.
    pub(super) fn is_same(&self, other: &Self) -> bool {
        self.links.ptr_eq(&other.links)
            && self.acls.ptr_eq(&other.acls)
            && Arc::ptr_eq(&self.fallback, &other.fallback)
    }

    pub(super) fn acl(&self, path: &ResourcePath) -> Option<&Acl> {
        self.acls.get(path).map(|acl| &**acl)
    }

    fn relink(&mut self, path: &ResourcePath, link: Option<Link>, stale: &mut BTreeSet<AclKey>) {
        if let Some(Link { acl: Ok(acl), .. }) = self.links.remove(path.as_str()) {
            self.bearers.set(&acl, path, false);
            if self.bearers.get(&acl).next().is_none() {
                stale.insert(Some(acl));
            }
        }
        let Some(link) = link else { return };
        if let Ok(acl) = &link.acl {
            self.bearers.set(acl, path, true);
            if !self.acls.contains_key(acl) {
                stale.insert(Some(acl.clone()));
            }
        }
        self.links.insert(path.clone().into(), link);
    }

    fn recompile(
        &mut self,
        stale: BTreeSet<AclKey>,
        tree: &dyn Tree,
        webac: &WebAc,
        meter: &Meter<'_>,
    ) -> Result<(), Fault> {
        let mut compiler = Compiler { tree, webac, meter, groups: self.groups.clone() };
        let mut released = Vec::new();
        for key in stale {
            let old = match &key {
                Some(path) => self.acls.remove(path).unwrap_or_default(),
                None => Arc::clone(&self.fallback),
            };
            meter.spend(old.steps_to_register())?;
            self.register(&key, &old, false);
            released.push(old);
            if key.as_ref().is_some_and(|path| self.bearers.get(path).next().is_none()) {
                continue;
            }
            let acl = Arc::new(compiler.acl(&key)?);
            meter.spend(acl.steps_to_register())?;
            self.register(&key, &acl, true);
            match key {
                Some(path) => drop(self.acls.insert(path, acl)),
                None => self.fallback = acl,
            }
        }
        self.groups = compiler.groups;
        for (group, _) in released.iter().flat_map(|acl| &acl.rules).flat_map(|rule| &rule.groups) {
            if self.naming_group.get(group).next().is_none() {
                self.groups.remove(group);
            }
        }
        Ok(())
    }

    fn register(&mut self, key: &AclKey, acl: &Acl, holds: bool) {
        for rule in &acl.rules {
            rule.groups.iter().for_each(|(group, _)| self.naming_group.set(group, key, holds));
            rule.classes.iter().for_each(|class| self.naming_class.set(class, key, holds));
        }
    }
}

struct Compiler<'a> {
    tree: &'a dyn Tree,
    webac: &'a WebAc,
    meter: &'a Meter<'a>,
    groups: Map<ResourcePath, Arc<Agents>>,
}

impl Compiler<'_> {
    fn acl(&mut self, key: &AclKey) -> Result<Acl, Fault> {
        let (label, rules) = match key {
            Some(path) => (format!("the ACL {path}"), self.stored_rules(path)?),
            None => ("the fallback".to_owned(), self.webac.fallback.to_vec()),
        };
        let mut acl = Acl { label: label.into(), rules, ..Acl::default() };
        for (number, rule) in acl.rules.iter_mut().enumerate() {
            for (group, members) in &mut rule.groups {
                *members = self.members(group)?;
            }
            for target in &rule.targets {
                acl.target_lengths |= length_bit(target.as_str());
                acl.by_target.entry(target.clone().into()).or_default().push(number);
            }
            acl.with_classes.extend((!rule.classes.is_empty()).then_some(number));
        }
        Ok(acl)
    }

    fn stored_rules(&self, acl: &ResourcePath) -> Result<Vec<Authorization>, Fault> {
        let mut rules = Vec::new();
        for child in self.tree.stored_children(&self.tree.locate(acl)?)? {
            let child = child?;
            self.pay_for(child.path(), child.resource())?;
            let read = |rule| Authorization::stored(child.path(), rule, &self.webac.settings);
            rules.extend(child.resource().and_then(read));
        }
        Ok(rules)
    }

    fn pay_for(&self, path: &ResourcePath, read: Option<&Resource>) -> Result<(), Fault> {
        let Some(read) = read else { return Ok(()) };
        self.meter.hold(path.as_str().len() + read.properties.bytes())?;
        Ok(self.meter.build_triples(path, read)?)
    }

    fn members(&mut self, path: &ResourcePath) -> Result<Arc<Agents>, Fault> {
        if !self.groups.contains_key(path) {
            let group = self.tree.resource(path)?;
            self.pay_for(path, group.as_ref())?;
            let members = group.map(|group| Agents::members(path, &group, &self.webac.settings));
            self.groups.insert(path.clone(), Arc::new(members.unwrap_or_default()));
        }
        Ok(self.groups.get(path).cloned().unwrap_or_default())
    }
}
