//! Where the roles and the policy in effect on a path come from.

use doorward_repository::{Error, Inherit, ResourcePath, Tree};
use serde::Serialize;

use crate::authority::{Authority, State};

/// The roles and the policy in effect on a path, as [`Provenance`](super::Provenance) describes them.
#[derive(Default)]
pub(crate) struct Origins {
    pub(crate) delegate: String,
    pub(crate) heeds_roles: bool,
    pub(crate) grants: Vec<Grant>,
    pub(crate) roles_from: Option<ResourcePath>,
    pub(crate) policy: Option<ResourcePath>,
    pub(crate) policy_from: Option<ResourcePath>,
    pub(crate) policy_fault: Option<String>,
}

/// A role assignment in effect.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Grant {
    /// The user or group.
    pub principal: String,
    /// The role.
    pub role: String,
    /// How far down it holds.
    pub inherit: Inherit,
    /// The resource on which it is made.
    pub from: ResourcePath,
}

pub(super) fn heeds_roles(authority: &Authority) -> bool {
    let (name, mut models) = (authority.delegate().name(), authority.policies().models.iter());
    !matches!(name, "container" | "none") && models.all(|model| model.delegate_name() != name)
}

impl Origins {
    /// Walks up from `path`, which need not exist.
    pub(crate) fn of(state: &State, path: &ResourcePath) -> Result<Self, Error> {
        let State { snapshot, authority, .. } = state;
        let location = snapshot.locate(path)?;
        let policy = authority.policies().in_effect(&location);
        let policy = policy.filter(|_| authority.delegate().sources().is_some());
        let mut found = Self {
            delegate: authority.delegate().name().to_owned(),
            heeds_roles: heeds_roles(authority),
            policy: policy.map(|policy| policy.path().clone()),
            policy_fault: policy.and_then(|policy| policy.pdp().err()).map(ToString::to_string),
            ..Self::default()
        };
        for level in std::iter::successors(Some(path.clone()), ResourcePath::parent) {
            let Some(resource) = snapshot.stored(&level) else { continue };
            let holding = resource.roles.as_slice().iter().filter(|each| match each.inherit() {
                Inherit::Always => true,
                Inherit::Default => found.roles_from.is_none(),
                _ => level == *path,
            });
            found.grants.extend(holding.map(|each| Grant {
                principal: each.principal().to_owned(),
                role: each.role().to_owned(),
                inherit: each.inherit(),
                from: level.clone(),
            }));
            if !resource.roles.is_empty() {
                found.roles_from.get_or_insert_with(|| level.clone());
            }
            if resource.policy.is_some() {
                found.policy_from.get_or_insert(level);
            }
        }
        Ok(found)
    }
}
