//! Which changes alter what WebAC grants, and so need Control.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use doorward_finders::{Caller, Exceeded, Meter};
use doorward_repository::draft::{Draft, Likeness};
use doorward_repository::vocabulary::TYPE;
use doorward_repository::{Change, ChangeSet, Resource, ResourcePath, Tree};

use super::authorization::{ACCESS_CONTROL, AUTHORIZATION, GROUP, own_triples};
use super::index::{AclKey, Index, Link};
use super::say::Say;
use super::{Algorithm, WebAc};
use crate::authority::{Authority, Fault, LinkedRules, Models, Reliance, Relied, State};
use crate::released::AclModel;

/// What a look-up in the tree or the index costs, or adding a path to a set.
const LOOK_UP: usize = 30;

impl LinkedRules for WebAc {
    fn bearer_of(&self, tree: &dyn Tree, path: &ResourcePath) -> Option<ResourcePath> {
        Some(self.index(tree).ok()?.link(path)?.bearer.clone())
    }

    fn source_of(&self, tree: &dyn Tree, path: &ResourcePath) -> Option<ResourcePath> {
        self.index(tree).ok()?.link(path)?.acl.clone().ok()
    }

    /// Only a group is. An ACL is there to close a subtree even to those who control what is above it.
    fn is_for_reuse(&self, path: &ResourcePath, resource: &Resource) -> bool {
        resource.has_type(path, GROUP)
    }

    /// A link is judged when it comes to have a say. Until then it relies on nothing.
    fn users_of(
        &self,
        state: &State,
        source: &ResourcePath,
        meter: &Meter<'_>,
    ) -> Result<BTreeSet<ResourcePath>, Fault> {
        let bearers = self.index(&state.snapshot)?.users_of(source, meter)?;
        Ok(Say::new(&state.authority, &state.snapshot, meter).among(bearers)?)
    }

    fn altered_by(
        &self,
        state: &State,
        draft: &Draft,
        caller: &Caller,
    ) -> Result<(BTreeSet<ResourcePath>, Relied), Fault> {
        let (index, meter) = (self.index(&state.snapshot)?, &caller.meter());
        let (mut controlled, mut altered) = (BTreeSet::new(), BTreeSet::new());
        for (path, change) in stating(draft.changes()) {
            let (old, new) = (change.old_resource(), change.new_resource());
            let is_ever = |class| old.into_iter().chain(new).any(|own| own.has_type(path, class));
            if index.naming_group.get(path).next().is_some() && is_ever(GROUP) {
                altered.insert(path.clone());
            }
            altered.extend(
                path.parent().filter(|acl| index.acl(acl).is_some() && is_ever(AUTHORIZATION)),
            );
            // What is deleted takes its link and its types along, and leaves nothing for them to govern.
            if new.is_none() {
                continue;
            }
            old.into_iter()
                .chain(new)
                .try_for_each(|own| caller.meter().build_triples(path, own))?;
            if links(path, old) != links(path, new) {
                controlled.insert(path.clone());
            }
            for class in types(path, old).symmetric_difference(&types(path, new)) {
                controlled.extend(self.reached_by_class(index, path, class, meter)?);
            }
        }
        let (say, mut relied) = (Say::new(&state.authority, &state.snapshot, meter), Relied::new());
        for source in altered {
            let users = index.users_of(&source, meter)?.into_iter();
            let users = say.among(users.filter(|at| draft.snapshot().stored(at).is_some()))?;
            relied.extend((!users.is_empty()).then_some((source, users)));
        }
        Ok((controlled, relied))
    }

    fn newly_relied_on(
        &self,
        State { snapshot: tree, authority: now }: &State,
        draft: &Draft,
        next: &Authority,
        meter: &Meter<'_>,
    ) -> Result<BTreeSet<ResourcePath>, Fault> {
        let old = self.index(tree)?;
        let new = next.policies().models.get::<Self>()?.index(draft.snapshot())?;
        // A move drops as many links as it makes.
        let (mut gained, mut edited) = (BTreeMap::<_, isize>::new(), BTreeSet::new());
        for (path, _) in stating(draft.changes()) {
            for (index, step) in [(old, -1), (new, 1)] {
                if let Some(acl) = index.own_link(path).and_then(|link| link.acl.as_ref().ok()) {
                    *gained.entry(acl).or_default() += step;
                }
            }
            edited.extend(path.parent().filter(|acl| new.acl(acl).is_some()));
        }
        let mut linked: BTreeSet<_> =
            gained.into_iter().filter_map(|(acl, links)| (links > 0).then_some(acl)).collect();
        // A link that was made while it meant nothing was not judged then.
        let may_awaken = !now.policies().has_the_policies_of(next.policies())
            || !tree.has_the_links_of(draft.snapshot());
        if may_awaken && now.reliance(AclModel::WebAc, None) != Reliance::Decides {
            let (had, has) = (Say::new(now, tree, meter), Say::new(next, draft.snapshot(), meter));
            for link in new.links() {
                let is_awakened = !had.at(&link.bearer)? && has.at(&link.bearer)?;
                linked.extend(link.acl.as_ref().ok().filter(|_| is_awakened));
            }
        }
        for acl in linked.iter().copied().chain(&edited).filter_map(|acl| new.acl(acl)) {
            meter.spend(acl.steps_to_register())?;
        }
        let groups = |index: &Index, acl: &ResourcePath| -> BTreeSet<_> {
            let rules = index.acl(acl).into_iter().flat_map(|acl| &acl.rules);
            rules.flat_map(|rule| &rule.groups).map(|(group, _)| group.clone()).collect()
        };
        let named = edited.iter().flat_map(|acl| &groups(new, acl) - &groups(old, acl));
        let linked =
            linked.into_iter().flat_map(|acl| groups(new, acl).into_iter().chain([acl.clone()]));
        Ok(linked.chain(named).collect())
    }

    fn is_same(&self, other: &Models) -> bool {
        let Ok(other) = other.get::<Self>() else { return false };
        match (self.index.loaded(), other.index.loaded()) {
            (Some(own), Some(other)) => own.is_same(other),
            (own, other) => own.is_none() && other.is_none(),
        }
    }

    fn is_alike_at(&self, later: &Models, path: &ResourcePath) -> bool {
        self.compare(later, |old, new| match old.link(path) {
            link if link != new.link(path) => false,
            Some(link) => old.has_the_acl_of(new, link),
            None => Arc::ptr_eq(&old.fallback, &new.fallback),
        })
    }

    fn is_alike_below(&self, later: &Models, top: &ResourcePath) -> bool {
        self.compare(later, |old, new| {
            let mut below = old.links().filter(|link| link.bearer.is_within(top));
            below.all(|link| old.has_the_acl_of(new, link))
        })
    }
}

impl WebAc {
    fn compare(&self, later: &Models, is_alike: impl Fn(&Index, &Index) -> bool) -> bool {
        let Ok(later) = later.get::<Self>() else { return false };
        match (self.index.loaded(), later.index.loaded()) {
            (Some(old), Some(new)) => old.is_same(new) || is_alike(old, new),
            // No decision has asked for an index that was never built.
            (old, _) => old.is_none(),
        }
    }

    /// Where it matters whether the resource at `path` has the type `class`.
    fn reached_by_class(
        &self,
        index: &Index,
        path: &ResourcePath,
        class: &str,
        meter: &Meter<'_>,
    ) -> Result<Vec<ResourcePath>, Exceeded> {
        meter.climb(path)?;
        let in_effect = index.link(path).map(|link| link.acl.as_ref().ok());
        let mut reached = Vec::new();
        for key in index.naming_class.get(class) {
            meter.spend(LOOK_UP)?;
            if in_effect == key.as_ref().map(Some) {
                reached.push(path.clone());
            }
            // Every ancestor counts, even one above the resource that bears the link.
            if let Some(acl) = key.as_ref().filter(|_| self.settings.algorithm == Algorithm::Tiers)
            {
                for bearer in index.bearers.get(acl) {
                    let is_below = bearer.is_within(path);
                    meter.spend(if is_below { LOOK_UP } else { 2 })?;
                    reached.extend(is_below.then(|| bearer.clone()));
                }
            }
        }
        Ok(reached)
    }
}

impl Index {
    fn has_the_acl_of(&self, other: &Self, link: &Link) -> bool {
        let compiled = |index: &Self| index.acl(link.acl.as_ref().ok()?).map(std::ptr::from_ref);
        compiled(self) == compiled(other)
    }

    fn users_of(
        &self,
        source: &ResourcePath,
        meter: &Meter<'_>,
    ) -> Result<Vec<ResourcePath>, Exceeded> {
        let acls = self.naming_group.get(source).cloned().chain([Some(source.clone())]);
        let users = acls.flat_map(|acl| self.bearers_of(&acl));
        let pay = |user| {
            meter.hold(2 * size_of::<ResourcePath>()).and(meter.spend(LOOK_UP)).map(|()| user)
        };
        users.map(pay).collect()
    }

    /// The tops of the subtrees that an ACL governs.
    fn bearers_of(&self, key: &AclKey) -> Vec<ResourcePath> {
        let root = ResourcePath::root();
        match key {
            Some(acl) => self.bearers.get(acl).cloned().collect(),
            None if self.link(&root).is_none() => vec![root],
            None => Vec::new(),
        }
    }
}

/// The changes to what users have stated.
fn stating(changes: &ChangeSet) -> impl Iterator<Item = (&ResourcePath, &Change)> {
    changes.iter().filter(|(_, change)| {
        let stated = [change.old_resource(), change.new_resource()];
        stated[0].map(|own| &own.properties) != stated[1].map(|own| &own.properties)
    })
}

fn links(path: &ResourcePath, resource: Option<&Resource>) -> Vec<String> {
    let triples = resource.into_iter().flat_map(|resource| own_triples(path, resource));
    triples
        .filter(|own| own.predicate == ACCESS_CONTROL)
        .map(|own| own.object.to_string())
        .collect()
}

/// The types that users have stated. Those that the repository gives every resource are nobody's choice.
fn types(path: &ResourcePath, resource: Option<&Resource>) -> BTreeSet<String> {
    let stated = resource.into_iter().flat_map(|resource| resource.properties.values(path, TYPE));
    stated.map(String::from).collect()
}
