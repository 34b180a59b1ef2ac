//! The questions that only the ACL models can answer.

use doorward_finders::{Action, Caller, Part};
use doorward_repository::oxrdf::Triple;
use doorward_repository::{Address, Endpoint, Location, Resource, Tree};

use super::{AclModel, Fault, Reliance};
use crate::authority::Inquiry;
use crate::oak::{PropertyRights, Target};
use crate::{Authority, Verdict};

const OFF_ROOT: &str = "only the root has a rep:repoPolicy";

/// The text names neither an action nor a privilege that the delegate goes by.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct UnknownRight(String);

impl Authority {
    /// How much `model` has to say at `location`, or with none, anywhere.
    pub fn reliance(&self, model: AclModel, location: Option<&Location<'_>>) -> Reliance {
        self.delegate().reliance(model, location, self.policies())
    }

    /// [Decides](Self::decide) or [explains](Self::explain) by name. If Oak's access control is in use,
    /// `right` may also be a privilege, and the answer is then that of the ACLs alone.
    ///
    /// # Errors
    /// If `right` is neither.
    pub fn ask(
        &self,
        tree: &dyn Tree,
        caller: &Caller,
        right: &str,
        address: impl Into<Address>,
        explain: bool,
    ) -> Result<Verdict, UnknownRight> {
        let (address, oak) = (address.into(), self.policies().oak());
        let unknown = match right.parse() {
            Ok(action) if explain => return Ok(self.explain(tree, caller, action, address)),
            Ok(action) => return Ok(self.decide(tree, caller, action, address)),
            Err::<Action, _>(unknown) => unknown,
        };
        if self.reliance(AclModel::Oak, None) == Reliance::None {
            return Err(UnknownRight(format!("{unknown}; privileges need the oak delegate")));
        }
        let of_repository = address.endpoint == Some(Endpoint::RepoPolicy);
        let verdict = match tree.locate(&address.path) {
            _ if of_repository && !address.path.is_root() => {
                Some(Verdict::failed(Action::Read, &address.path, OFF_ROOT))
            }
            Ok(location) => {
                let inquiry = self.inquiry(tree, caller);
                let question = inquiry.question(Action::Read, Part::Properties, &location);
                oak.holds(&question, right, of_repository, explain)
            }
            Err(cause) => Some(Verdict::failed(Action::Read, &address.path, cause)),
        };
        verdict.map(|verdict| verdict.about_privilege(right)).ok_or_else(|| {
            let names: Vec<_> = oak.privileges().collect();
            UnknownRight(format!("{unknown}; the privileges are {}", names.join(", ")))
        })
    }

    /// Those of a resource's `triples` that `caller` may see, given that they may read the resource.
    /// Only Oak's entries hide any.
    pub fn visible_triples(
        &self,
        tree: &dyn Tree,
        caller: &Caller,
        location: &Location<'_>,
        mut triples: Vec<Triple>,
    ) -> Vec<Triple> {
        match self.property_rights(tree, caller, location, location.resource()) {
            Ok(None) => {}
            Ok(Some(rights)) if let Ok(concealed) = rights.concealed(location.path()) => {
                triples.retain(|own| {
                    !concealed.covers(own) && rights.may_read(own.predicate.as_str())
                });
            }
            _ => triples.clear(),
        }
        triples
    }

    /// None if nothing is decided property by property at `location`.
    pub(crate) fn property_rights<'a>(
        &'a self,
        tree: &dyn Tree,
        caller: &'a Caller,
        location: &'a Location<'_>,
        resource: Option<&'a Resource>,
    ) -> Result<Option<PropertyRights<'a>>, Fault> {
        let reliance = self.reliance(AclModel::Oak, Some(location));
        if reliance == Reliance::None || caller.is_administrator() {
            return Ok(None);
        }
        let node = (location.path(), resource);
        self.policies().oak().property_rights(tree, caller, node, reliance).map(Some)
    }

    /// Whether `remove` is to hold on every descendant.
    pub(crate) fn checks_descendants(&self) -> bool {
        self.policies().oak().definitions.settings.check_descendants
            || self.reliance(AclModel::Oak, None) != Reliance::Decides
    }

    /// Builds the indexes that decisions will need, so that no request waits for them.
    pub(crate) fn prepare(&self, tree: &dyn Tree) {
        // A failure is kept, and becomes the reason of each denial.
        if self.reliance(AclModel::WebAc, None) != Reliance::None {
            drop(self.policies().webac().index(tree));
        }
        if self.reliance(AclModel::Oak, None) != Reliance::None {
            drop(self.policies().oak().index(tree));
        }
    }
}

impl Inquiry<'_> {
    /// Judges reading or changing the repository's ACL. Under Oak it governs itself; other delegates
    /// are asked about the root.
    pub(crate) fn on_repository_acl(
        &self,
        action: Action,
        root: &Location<'_>,
        explain: bool,
    ) -> Verdict {
        let question = self.question(action, Part::Properties, root);
        match self.authority.reliance(AclModel::Oak, None) {
            _ if !root.path().is_root() => Verdict::deny(&question, OFF_ROOT),
            Reliance::Decides => {
                self.authority.policies().oak().judge_repository(&question, explain)
            }
            _ if explain => self.explained(self.one(action, Part::Properties, root)),
            _ => self.one(action, Part::Properties, root),
        }
    }

    /// Judges reading or changing the ACL of `target`, which `holder` stores.
    pub(crate) fn on_acl(&self, action: Action, target: &Target, holder: &Location<'_>) -> Verdict {
        match target {
            Target::Repository => self.on_repository_acl(action, holder, false),
            Target::Node(_) => self.one(action, Part::Properties, holder),
        }
    }
}
