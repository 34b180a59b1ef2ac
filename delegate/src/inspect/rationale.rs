//! A verdict with all that led to it.

use std::fmt::{self, Display, Formatter};

use doorward_analysis::explain::Account;
use doorward_finders::{Action, Caller};
use doorward_repository::{Error, ResourcePath, Tree};
use doorward_text::printable;
use serde::Serialize;

use super::{Grant, Origins};
use crate::authority::{State, Verdict};

/// Why a verdict is what it is. It displays as lines of text, with `{:#}` in colour.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Rationale {
    /// `permit` or `deny`.
    pub decision: &'static str,
    /// Who asked; none is anonymous.
    pub user: Option<String>,
    /// The action or privilege that was judged.
    pub action: String,
    /// The resource that was judged, which for a denied `remove` may be a descendant.
    pub path: ResourcePath,
    /// Whether there is such a resource.
    pub exists: bool,
    /// Why, in words.
    pub reason: String,
    /// The delegate's name.
    pub delegate: String,
    /// False if the delegate is known to ignore role assignments.
    pub heeds_roles: bool,
    /// The caller's roles there, sorted.
    pub roles: Vec<String>,
    /// The assignments that give those roles.
    pub grants: Vec<Grant>,
    /// The nearest resource with assignments of its own.
    pub roles_from: Option<ResourcePath>,
    /// The policy in effect, if the delegate decides by stored policies.
    pub root_policy: Option<ResourcePath>,
    /// The nearest resource with a `policy` property; none if the default policy applies.
    pub policy_from: Option<ResourcePath>,
    /// The id of the policy that decided.
    pub policy: Option<String>,
    /// The id of the rule that decided.
    pub rule: Option<String>,
    /// The evaluation rule by rule, if the verdict has one.
    pub explanation: Option<Account>,
    /// What each WebAC authorization or Oak entry did, as indented lines.
    pub trace: Vec<String>,
}

impl Rationale {
    /// Accounts for a verdict that `caller` got in `state`.
    ///
    /// # Errors
    /// If the tree cannot be read.
    pub fn new(state: &State, caller: &Caller, verdict: &Verdict) -> Result<Self, Error> {
        let Origins { delegate, heeds_roles, mut grants, roles_from, policy, policy_from, .. } =
            Origins::of(state, verdict.path())?;
        grants.retain(|it| heeds_roles && caller.principals().any(|held| held == it.principal));
        let mut roles: Vec<_> = grants.iter().map(|grant| grant.role.clone()).collect();
        roles.sort_unstable();
        roles.dedup();
        Ok(Self {
            decision: verdict.as_str(),
            user: caller.name().map(str::to_owned),
            action: verdict.right().to_owned(),
            path: verdict.path().clone(),
            exists: state.snapshot.locate(verdict.path())?.resource().is_some(),
            reason: verdict.reason().into_owned(),
            delegate,
            heeds_roles,
            roles,
            grants,
            roles_from,
            root_policy: policy,
            policy_from,
            policy: verdict.policy_id().map(str::to_owned),
            rule: verdict.rule_id().map(str::to_owned),
            explanation: verdict.explanation().map(|(pdp, trace)| Account::new(pdp, trace)),
            trace: verdict.trace().iter().map(|line| printable(line)).collect(),
        })
    }

    /// Only the reason and the caller's roles.
    pub fn summary(&self) -> impl Display + '_ {
        fmt::from_fn(|f| {
            let (action, path) = (self.action.as_str(), shown(&self.path));
            let reason: Vec<_> = self.reason.lines().map(printable).collect();
            writeln!(f, "{action} on {path}: {}", reason.join("\n"))?;
            let who = printable(self.user.as_deref().unwrap_or("an anonymous caller"));
            match printable(&self.roles.join(", ")) {
                _ if !self.heeds_roles => {}
                _ if self.roles.is_empty() => writeln!(f, "{who} has no role on {path}")?,
                names => writeln!(f, "{who} is {names} on {path}")?,
            }
            if !self.exists && action != Action::AddNode.as_str() {
                writeln!(f, "{path} does not exist, so it was judged by what it would inherit")?;
            }
            Ok(())
        })
    }

    fn write_sources(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for Grant { principal, role, from, .. } in &self.grants {
            let (role, principal) = (printable(role), printable(principal));
            writeln!(f, "role {role}: assigned to {principal} on {}", shown(from))?;
        }
        if self.heeds_roles && self.grants.is_empty() {
            match self.roles_from.as_ref().map(shown) {
                Some(from) => writeln!(f, "roles: the nearest assignments are on {from}")?,
                None => writeln!(f, "roles: none are assigned on it or above it")?,
            }
        }
        match (self.root_policy.as_ref().map(shown), self.policy_from.as_ref().map(shown)) {
            (Some(policy), Some(from)) => writeln!(f, "policy {policy}: linked from {from}"),
            (Some(policy), None) => {
                writeln!(f, "policy {policy}: the default, since no ancestor links one")
            }
            (None, _) => writeln!(f, "delegate: {}", printable(&self.delegate)),
        }
    }
}

fn shown(path: &ResourcePath) -> String {
    printable(path.as_str())
}

impl Display for Rationale {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.summary().fmt(f)?;
        self.write_sources(f)?;
        self.explanation.iter().try_for_each(|account| {
            writeln!(f)?;
            account.fmt(f)
        })?;
        match self.trace.as_slice() {
            [] => Ok(()),
            lines => writeln!(f, "\n{}", lines.join("\n")),
        }
    }
}
