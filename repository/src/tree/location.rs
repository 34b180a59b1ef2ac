//! What a walk from the root learns about a path.

use std::borrow::Cow;

use chrono::{DateTime, Utc};

use super::node::Node;
use crate::{Assignment, Inherit, Resource, ResourcePath, Roles};

/// A path, the resource there if any, and the roles and policy in effect on it.
///
/// A path that holds nothing has the roles and policy that a new resource there would inherit.
#[derive(Clone, Debug)]
pub struct Location<'a> {
    path: ResourcePath,
    resource: Option<Cow<'a, Resource>>,
    roles: EffectiveRoles<'a>,
    policy: Option<Cow<'a, ResourcePath>>,
    /// The snapshot's node, which saves a second walk to its children.
    pub(super) node: Option<&'a Node>,
    /// The depth and time of a tombstone at or above the path.
    pub(super) tombstone: Option<(usize, DateTime<Utc>)>,
    pub(super) projected: bool,
}

impl<'a> Location<'a> {
    /// The start of a walk to `path`.
    pub(super) fn above_root(path: ResourcePath) -> Self {
        let roles = EffectiveRoles::default();
        Self {
            path,
            resource: None,
            roles,
            policy: None,
            node: None,
            tombstone: None,
            projected: false,
        }
    }

    /// Takes one step down, to a level that holds `resource`.
    pub(super) fn enter(&mut self, resource: Option<Cow<'a, Resource>>) {
        match &resource {
            Some(Cow::Borrowed(resource)) => self.pass(resource),
            Some(Cow::Owned(resource)) => self.inherit(
                Cow::Owned(resource.roles.clone()),
                resource.policy.clone().map(Cow::Owned),
            ),
            None => self.roles.own = false,
        }
        self.resource = resource;
    }

    /// Takes one step down through a level that is not the last.
    #[inline]
    pub(super) fn pass(&mut self, resource: &'a Resource) {
        if resource.roles.is_empty() && resource.policy.is_none() {
            self.roles.own = false;
            return;
        }
        self.inherit(Cow::Borrowed(&resource.roles), resource.policy.as_ref().map(Cow::Borrowed));
    }

    fn inherit(&mut self, roles: Cow<'a, Roles>, policy: Option<Cow<'a, ResourcePath>>) {
        self.roles.own = !roles.is_empty();
        if self.roles.own {
            let overridden = self.roles.nearest.replace(roles);
            self.roles.overridden.extend(overridden.filter(|roles| roles.any_always()));
        }
        if policy.is_some() {
            self.policy = policy;
        }
    }

    pub(super) fn child(&self, path: ResourcePath, resource: Option<Cow<'a, Resource>>) -> Self {
        let mut child = Self {
            roles: self.roles.clone(),
            policy: self.policy.clone(),
            ..Self::above_root(path)
        };
        child.enter(resource);
        child
    }

    /// The path.
    pub fn path(&self) -> &ResourcePath {
        &self.path
    }

    /// The resource at the path.
    pub fn resource(&self) -> Option<&Resource> {
        self.resource.as_deref()
    }

    /// The role assignments in effect.
    pub fn roles(&self) -> &EffectiveRoles<'a> {
        &self.roles
    }

    /// The nearest `policy` property at or above the path.
    pub fn policy(&self) -> Option<&ResourcePath> {
        self.policy.as_deref()
    }

    /// The path, at or above this one, that was deleted, and when.
    pub fn tombstone(&self) -> Option<(ResourcePath, DateTime<Utc>)> {
        self.tombstone.map(|(depth, deleted)| (self.path.prefix(depth), deleted))
    }

    /// Whether the path lies below the mount point of a projection.
    pub fn is_projected(&self) -> bool {
        self.projected
    }
}

/// The assignments in effect on a path: the nearest ones, and those above that are marked
/// [`Always`](Inherit::Always).
#[derive(Clone, Debug, Default)]
pub struct EffectiveRoles<'a> {
    nearest: Option<Cow<'a, Roles>>,
    /// Whether `nearest` is on the path itself, so that its `Never` assignments hold.
    own: bool,
    overridden: Vec<Cow<'a, Roles>>,
}

impl EffectiveRoles<'_> {
    /// The roles that `principal` holds. One may come more than once.
    pub fn of<'s>(&'s self, principal: &str) -> impl Iterator<Item = &'s str> {
        self.select(move |roles| roles.of(principal)).map(Assignment::role)
    }

    /// Everyone's assignments.
    pub fn to_roles(&self) -> Roles {
        Roles::unlimited(self.select(Roles::as_slice).cloned().collect())
    }

    /// Whether both give the same roles to the same principals, however they are inherited.
    pub fn grants_the_same(&self, other: &EffectiveRoles<'_>) -> bool {
        let covers = |a: &EffectiveRoles<'_>, b: &EffectiveRoles<'_>| {
            b.select(Roles::as_slice)
                .all(|held| a.select(|roles| roles.like(held)).next().is_some())
        };
        covers(self, other) && covers(other, self)
    }

    /// The resources' lists from which these are drawn, the nearest first. Not every assignment in them
    /// need be in effect.
    pub fn lists(&self) -> impl Iterator<Item = &Roles> {
        self.nearest.iter().chain(self.overridden.iter().rev()).map(|roles| &**roles)
    }

    fn select<'s>(
        &'s self,
        part: impl Fn(&'s Roles) -> &'s [Assignment] + Copy,
    ) -> impl Iterator<Item = &'s Assignment> {
        let nearest = self.nearest.as_deref().map_or(&[][..], part).iter();
        let above = self.overridden.iter().flat_map(move |roles| part(roles));
        nearest
            .filter(|assignment| self.own || assignment.inherit() != Inherit::Never)
            .chain(above.filter(|assignment| assignment.inherit() == Inherit::Always))
    }
}
