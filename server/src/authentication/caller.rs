//! The sender of a request.

use std::net::IpAddr;
use std::sync::Arc;

use axum::extract::FromRequestParts;
use axum::http::request::Parts;

use crate::http::Problem;
use crate::server::Shared;

/// The container role that bypasses the delegate.
pub(crate) const ADMINISTRATOR: &str = "fedoraAdmin";

/// The container role of those who are subject to the delegate.
pub(crate) const USER: &str = "fedoraUser";

/// A user and their container roles.
#[derive(Debug)]
pub(crate) struct Login {
    pub(super) name: Box<str>,
    pub(super) roles: Vec<String>,
    /// If it rests on an entry of the users file, a hash of that entry's password and roles.
    pub(super) version: Option<u64>,
}

impl Login {
    pub(super) fn new(name: &str, roles: impl IntoIterator<Item = impl Into<String>>) -> Arc<Self> {
        let roles = roles.into_iter().map(Into::into).collect();
        Arc::new(Self { name: name.into(), roles, version: None })
    }

    pub(super) fn has_role(&self, role: &str) -> bool {
        self.roles.iter().any(|held| held == role)
    }
}

/// Who sent a request. It is an extractor for any state `Arc<S>` where `S: AsRef<Shared>`.
#[derive(Clone, Debug)]
pub(crate) struct Caller {
    pub(super) login: Option<Arc<Login>>,
    /// The administrator who sent the request on the login's behalf.
    pub(super) via: Option<Arc<Login>>,
    pub(super) groups: Vec<String>,
    pub(super) address: IpAddr,
}

impl Caller {
    /// None is anonymous.
    pub(crate) fn user(&self) -> Option<&str> {
        self.login.as_deref().map(|login| &*login.name)
    }

    /// The administrator who sent the request on the user's behalf.
    pub(crate) fn via(&self) -> Option<&str> {
        self.via.as_deref().map(|login| &*login.name)
    }

    /// Whether the login has a container role. No principal can stand in for one.
    pub(crate) fn has_role(&self, role: &str) -> bool {
        self.login.as_ref().is_some_and(|login| login.has_role(role))
    }

    /// The login's container roles.
    pub(crate) fn roles(&self) -> &[String] {
        self.login.as_ref().map_or(&[], |login| &login.roles)
    }

    /// The principals that the providers found.
    pub(crate) fn groups(&self) -> &[String] {
        &self.groups
    }

    /// Why the login may not use the repository at all, if it may not.
    pub(crate) fn barred(&self) -> Option<&'static str> {
        (self.user().is_some() && !self.has_role(USER) && !self.has_role(ADMINISTRATOR))
            .then_some("the login has neither of the container roles fedoraUser and fedoraAdmin")
    }

    /// The caller as a guard knows them.
    pub(crate) fn principals(&self) -> doorward_delegate::Caller {
        let user = doorward_delegate::Caller::user(self.user().unwrap_or_default());
        let caller = user.with_groups(&self.groups).with_address(self.address);
        if self.has_role(ADMINISTRATOR) { caller.as_administrator() } else { caller }
    }

    /// The client's address, as far back as trusted proxies vouch for it.
    pub(crate) fn address(&self) -> IpAddr {
        self.address
    }
}

impl<S: AsRef<Shared> + Send + Sync> FromRequestParts<Arc<S>> for Caller {
    type Rejection = Problem;

    async fn from_request_parts(request: &mut Parts, state: &Arc<S>) -> Result<Self, Problem> {
        S::as_ref(state).authenticate(request).await
    }
}
