//! Reading and changing role assignments.

use std::collections::BTreeSet;

use doorward_finders::{Action, Exceeded, Meter};
use doorward_repository::{Assignment, ResourcePath, Roles};

use super::edit::Done;
use super::{Guard, Session, Written, existing};
use crate::authority::Error;

impl Session<'_> {
    /// The resource's own assignments; empty if it inherits. Needs `read_access_control`.
    pub fn roles(&self, path: &ResourcePath) -> Result<Roles, Error> {
        let state = self.guard.published();
        let location = self.checker(&state).require_at(Action::ReadAccessControl, path)?;
        let roles = &existing(&location)?.roles;
        pay_for_copy(roles, &self.caller.meter())?;
        Ok(roles.clone())
    }

    /// The assignments in effect on it, its own or inherited. Needs `read_access_control`.
    pub fn effective_roles(&self, path: &ResourcePath) -> Result<Roles, Error> {
        let state = self.guard.published();
        let location = self.checker(&state).require_at(Action::ReadAccessControl, path)?;
        existing(&location)?;
        let meter = self.caller.meter();
        location.roles().lists().try_for_each(|list| pay_for_copy(list, &meter))?;
        Ok(location.roles().to_roles())
    }

    /// Replaces all of its assignments. Needs `modify_access_control`. Empty `roles` are refused, since
    /// they would read as "nobody" but mean "inherit".
    pub fn set_roles(&self, path: &ResourcePath, roles: Roles) -> Result<Written, Error> {
        let check = match roles.is_empty() {
            true => Err("there must be at least one assignment; clear them to inherit".to_owned()),
            false => self.guard.config().check_roles(&roles),
        };
        self.assign(path, check.map(|()| roles))
    }

    /// Drops its assignments, so that it inherits again. Needs `modify_access_control`.
    pub fn clear_roles(&self, path: &ResourcePath) -> Result<Written, Error> {
        self.assign(path, Ok(Roles::default()))
    }

    /// Only an authorized caller learns what is wrong with the roles.
    fn assign(&self, path: &ResourcePath, roles: Result<Roles, String>) -> Result<Written, Error> {
        self.edit(|checker, transaction| {
            let location = checker.require_at(Action::ModifyAccessControl, path)?;
            let mut resource = checker.target(&location)?.clone();
            resource.roles = roles.clone().map_err(Error::Invalid)?;
            transaction.put(path, resource)?;
            Ok(Done::At(path.clone()))
        })
    }
}

/// Pays for sorting `roles`, and for holding them once more and as JSON.
fn pay_for_copy(roles: &Roles, meter: &Meter<'_>) -> Result<(), Exceeded> {
    meter.spend(10 * roles.as_slice().len())?;
    let bytes =
        |it: &Assignment| 2 * size_of::<Assignment>() + it.principal().len() + it.role().len();
    meter.hold(roles.as_slice().iter().map(bytes).sum())
}

impl Guard {
    /// The roles among `roles` that no policy in use mentions, and that are probably misspelt. There
    /// are none if `role_names` is set, since that settles which are valid.
    pub fn unknown_roles<'r>(&self, roles: &'r Roles) -> Vec<&'r str> {
        let state = self.published();
        let (authority, config) = (&state.authority, &state.config);
        let names: BTreeSet<_> = roles.as_slice().iter().map(Assignment::role).collect();
        let unknown = |role: &&str| !authority.delegate().knows_role(role, authority.policies());
        names.into_iter().filter(|_| config.role_names.is_none()).filter(unknown).collect()
    }
}
