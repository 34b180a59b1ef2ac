//! Which authorizations are about a resource, and which of them decide.

use std::borrow::Cow;
use std::cell::Cell;

use doorward_finders::{Caller, Exceeded, Meter};
use doorward_repository::vocabulary::TYPE;
use doorward_repository::{Location, Resource, ResourcePath, Tree};
use foldhash::HashSet;
use smallvec::SmallVec;

use super::authorization::{Authorization, Modes};
use super::index::{Acl, Link};
use super::{Algorithm, WebAc};
use crate::authority::{Fault, lineage};

/// Up to so many classes, searching a resource for each beats collecting its types.
const FEW_CLASSES: usize = 8;

type Rules<'a> = SmallVec<[&'a Authorization; 8]>;

/// What of the resource an authorization matches.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Reach {
    Resource,
    Ancestor,
}

/// How an authorization names the caller.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Subject {
    User,
    Group,
}

/// Tiers compare in the order in which they are tried.
pub(super) type Tier = (Reach, Subject);

impl Authorization {
    pub(super) fn names(&self, caller: &Caller) -> Option<Subject> {
        if self.agents.has_user(caller) {
            return Some(Subject::User);
        }
        let mut stored = self.groups.iter().map(|(_, members)| members);
        (self.agents.has_group_of(caller)
            || stored.any(|members| members.has_user(caller) || members.has_group_of(caller)))
        .then_some(Subject::Group)
    }
}

/// The ACL in effect on one path.
#[derive(Clone, Copy)]
pub(super) struct Governed<'a> {
    tree: &'a dyn Tree,
    location: &'a Location<'a>,
    meter: &'a Meter<'a>,
    pub(super) algorithm: Algorithm,
    pub(super) link: Option<&'a Link>,
    pub(super) acl: &'a Acl,
}

/// What the deciding authorizations give a caller.
#[derive(Default)]
pub(super) struct Grant<'a> {
    pub(super) modes: Modes,
    /// The deciding tier; under the union, the first that took part.
    pub(super) tier: Option<Tier>,
    pub(super) rules: SmallVec<[&'a Authorization; 4]>,
}

impl WebAc {
    /// An error is the reason why nothing is granted.
    pub(super) fn governed<'a>(
        &'a self,
        tree: &'a dyn Tree,
        location: &'a Location<'a>,
        meter: &'a Meter<'a>,
    ) -> Result<Governed<'a>, Fault> {
        let index = self.index(tree)?;
        meter.climb(location.path())?;
        let link = index.link(location.path());
        let acl = match link {
            None => &index.fallback,
            Some(Link { bearer, acl, .. }) => {
                let compiled = |path| index.acl(path).ok_or("leads to an ACL that is not loaded");
                let found = acl.as_ref().map_err(|cause| *cause).and_then(compiled);
                found.map_err(|cause| format!("the acl:accessControl of {bearer} {cause}"))?
            }
        };
        Ok(Governed { tree, location, meter, algorithm: self.settings.algorithm, link, acl })
    }
}

impl<'a> Governed<'a> {
    pub(super) fn grant(&self, caller: &Caller) -> Result<Grant<'a>, Fault> {
        self.grant_until(caller, Modes::default())
    }

    /// The same, but once `wanted` is granted, it may leave out authorizations that only add to it.
    pub(super) fn grant_until(&self, caller: &Caller, wanted: Modes) -> Result<Grant<'a>, Fault> {
        let granted_in = Cell::new(None::<Tier>);
        let mut grant = Grant::default();
        let has_tiers = self.algorithm == Algorithm::Tiers;
        self.each_match(
            2 * (1 + caller.groups().count()),
            |rule| rule.names(caller),
            |rule, reach, subject| {
                let tier = (reach, subject);
                match grant.tier {
                    Some(best) if has_tiers && best < tier => return false,
                    Some(best) if has_tiers && tier < best => grant = Grant::default(),
                    _ => {}
                }
                grant.tier = Some(grant.tier.map_or(tier, |best| best.min(tier)));
                grant.modes.unite(rule.modes);
                grant.rules.push(rule);
                granted_in.set(grant.tier.filter(|_| grant.modes.includes(wanted)));
                has_tiers && reach == Reach::Resource
            },
            |subject| {
                granted_in.get().is_none_or(|best| has_tiers && (Reach::Ancestor, subject) < best)
            },
        )?;
        Ok(grant)
    }

    /// Every authorization that is about the resource, whoever asks, each once and in a fixed order.
    pub(super) fn matches(&self) -> Result<Vec<(&'a Authorization, Reach)>, Fault> {
        let mut found = Vec::new();
        self.each_match(
            1,
            |_| Some(()),
            |rule, reach, ()| {
                found.push((rule, reach));
                false
            },
            |()| true,
        )?;
        self.meter.hold(found.iter().map(|(rule, _)| 200 + rule.label.len()).sum())?;
        found.sort_by_key(|&(rule, reach)| (&rule.label, reach));
        found.dedup_by(|later, first| std::ptr::eq(later.0, first.0));
        Ok(found)
    }

    /// Visits each rule that `select` accepts, for each way in which it matches. If `visit` returns
    /// true for a match on the resource, the ancestors are left out. Their types cost a walk of the
    /// tree, so they come last, and only if some rule about a class still `matters`.
    ///
    /// `select` takes `steps` for a rule, and as many for each stored group that the rule names.
    fn each_match<T>(
        &self,
        steps: usize,
        select: impl Fn(&Authorization) -> Option<T>,
        mut visit: impl FnMut(&'a Authorization, Reach, T) -> bool,
        matters: impl Fn(T) -> bool,
    ) -> Result<(), Fault> {
        let (acl, nearest) = (self.acl, self.nearest_existing()?);
        let location = nearest.as_ref().unwrap_or(self.location);
        let path = location.path();
        let pay = |rule: &Authorization| self.meter.spend(steps * (1 + rule.groups.len()));
        let mut offer = |rule, reach| {
            pay(rule).map(|()| select(rule).is_some_and(|selected| visit(rule, reach, selected)))
        };
        let rules = |numbers: &'a [usize]| numbers.iter().map(move |&number| &acl.rules[number]);
        let on = |target| rules(acl.about(target));
        let mut by_class = Rules::new();
        for rule in rules(&acl.with_classes) {
            pay(rule)?;
            by_class.extend(select(rule).map(|_| rule));
        }

        let own_types = location.resource().map(|own| self.typed(&by_class, own, path, None));
        let mut is_settled = false;
        for rule in on(path.as_str()).chain(own_types.transpose()?.unwrap_or_default()) {
            is_settled |= offer(rule, Reach::Resource)?;
        }
        if is_settled {
            return Ok(());
        }

        // Under the union only the bearer of the link counts, or under the fallback, any `accessTo`.
        let bearer = self.link.map(|link| link.bearer.as_str());
        let all_count = self.algorithm == Algorithm::Tiers;
        let counts = |level: &&str| all_count || bearer.is_none_or(|bearer| bearer == *level);
        for rule in lineage(path).skip(1).filter(counts).flat_map(on) {
            offer(rule, Reach::Ancestor)?;
        }
        if !by_class.iter().any(|rule| select(rule).is_some_and(&matters)) {
            return Ok(());
        }
        let depth = self.link.map(|link| link.bearer.segments().count());
        let mut offered = Ok(());
        self.tree.each_ancestor(path, &mut |level, resource| {
            if offered.is_ok() && (all_count || depth == Some(level)) {
                offered = self.typed(&by_class, resource, path, Some(level)).and_then(|rules| {
                    rules.into_iter().try_for_each(|rule| offer(rule, Reach::Ancestor).map(drop))
                });
            }
        })?;
        Ok(offered?)
    }

    /// Those of `rules` that name a type of `resource`, which lies at `path`, or so deep on the way to it.
    fn typed(
        &self,
        rules: &Rules<'a>,
        resource: &Resource,
        path: &ResourcePath,
        depth: Option<usize>,
    ) -> Result<Rules<'a>, Exceeded> {
        let classes = || rules.iter().flat_map(|rule| &rule.classes);
        let count: usize = rules.iter().map(|rule| rule.classes.len()).sum();
        let bytes = resource.properties.bytes();
        self.meter.spend(4 * count + count.min(FEW_CLASSES) * (bytes / 32))?;
        let are_few = count <= FEW_CLASSES;
        if are_few && !classes().any(|class| resource.may_have_type(class)) {
            return Ok(Rules::new());
        }
        let above = depth.map(|depth| path.prefix(depth));
        let at = above.as_ref().unwrap_or(path);
        let (mut found, mut types) = (SmallVec::<[&str; FEW_CLASSES]>::new(), HashSet::default());
        for class in resource.values(at, TYPE) {
            // One that is the resource's own hash URI holds the whole path.
            self.meter.spend(FEW_CLASSES + class.len() / 32)?;
            if are_few {
                found.extend(classes().filter(|named| **named == class).map(String::as_str));
            } else {
                self.meter.hold(if matches!(class, Cow::Owned(_)) { class.len() } else { 32 })?;
                types.insert(class);
            }
        }
        let has = |class: &String| found.contains(&&**class) || types.contains(&**class);
        Ok(rules.iter().copied().filter(|rule| rule.classes.iter().any(has)).collect())
    }

    /// Fedora 4.7 judges a path that holds nothing as its nearest ancestor that does.
    fn nearest_existing(&self) -> Result<Option<Location<'a>>, Fault> {
        if self.algorithm == Algorithm::Tiers || self.location.resource().is_some() {
            return Ok(None);
        }
        let (path, mut depth) = (self.location.path(), 0);
        let walked = self.tree.each_ancestor(path, &mut |level, _| depth = level);
        let nearest = walked.and_then(|()| self.tree.locate(&path.prefix(depth)));
        Ok(Some(nearest?))
    }
}
