//! The questions that only the ACL models can answer.

use doorward_finders::{Action, Caller, Part};
use doorward_repository::oxrdf::Triple;
use doorward_repository::{Address, Endpoint, Location, Tree};

use super::{AccessModel, Authority, Inquiry, LinkedRules, PropertyRules, Reliance, Verdict};
use crate::released::AclModel;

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
        let address = address.into();
        let unknown = match right.parse() {
            Ok(action) if explain => return Ok(self.explain(tree, caller, action, address)),
            Ok(action) => return Ok(self.decide(tree, caller, action, address)),
            Err::<Action, _>(unknown) => unknown,
        };
        let privileges: Vec<_> =
            self.models_in_use(None).flat_map(AccessModel::privileges).collect();
        if privileges.is_empty() {
            let models = self.policies.models.iter().filter(|it| !it.privileges().is_empty());
            let names = Vec::from_iter(models.map(AccessModel::delegate_name)).join(" or ");
            return Err(UnknownRight(format!("{unknown}; privileges need the {names} delegate")));
        }
        let of_repository = address.endpoint == Some(Endpoint::RepoPolicy);
        let verdict = match tree.locate(&address.path) {
            _ if of_repository && !address.path.is_root() => {
                Some(Verdict::failed(Action::Read, &address.path, OFF_ROOT))
            }
            Ok(location) => {
                let inquiry = self.inquiry(tree, caller);
                let question = inquiry.question(Action::Read, Part::Properties, &location);
                (self.models_in_use(None))
                    .find_map(|model| model.holds(&question, right, of_repository, explain))
            }
            Err(cause) => Some(Verdict::failed(Action::Read, &address.path, cause)),
        };
        verdict.map(|verdict| verdict.about_privilege(right)).ok_or_else(|| {
            UnknownRight(format!("{unknown}; the privileges are {}", privileges.join(", ")))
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
        let inquiry = self.inquiry(tree, caller);
        let retain = |it: &dyn PropertyRules| it.retain_visible(&inquiry, location, &mut triples);
        inquiry.property_rules().map_or(Ok(()), retain).map(|()| triples).unwrap_or_default()
    }

    /// The models that have a say at `location`, or with none, anywhere.
    pub(crate) fn models_in_use<'s>(
        &'s self,
        location: Option<&'s Location<'s>>,
    ) -> impl Iterator<Item = &'s dyn AccessModel> {
        let models = self.policies.models.iter();
        models.filter(move |model| self.reliance(model.kind(), location) != Reliance::None)
    }

    /// Their linked rules.
    pub(crate) fn linked_rules<'s>(
        &'s self,
        location: Option<&'s Location<'s>>,
    ) -> impl Iterator<Item = &'s dyn LinkedRules> {
        self.models_in_use(location).filter_map(AccessModel::linked_rules)
    }

    /// The model whose verdict is the delegate's.
    fn deciding_model(&self) -> Option<&dyn AccessModel> {
        let mut models = self.policies.models.iter();
        models.find(|model| self.reliance(model.kind(), None) == Reliance::Decides)
    }

    /// Whether `remove` is to hold on every descendant.
    pub(crate) fn checks_descendants(&self) -> bool {
        self.deciding_model().is_none_or(AccessModel::checks_descendants)
    }

    /// Builds the indexes that decisions will need, so that no request waits for them.
    pub(crate) fn prepare(&self, tree: &dyn Tree) {
        self.models_in_use(None).for_each(|model| model.load(tree));
    }
}

impl<'a> Inquiry<'a> {
    /// The rules on single properties, if any bind the caller anywhere.
    pub(crate) fn property_rules(&self) -> Option<&'a dyn PropertyRules> {
        let rules = self.authority.models_in_use(None).find_map(AccessModel::property_rules);
        rules.filter(|_| !self.caller.is_administrator())
    }

    /// Judges reading or changing the repository's ACL. Under a model that gives it a meaning it governs
    /// itself; other delegates are asked about the root.
    pub(crate) fn on_repository_acl(
        &self,
        action: Action,
        root: &Location<'_>,
        explain: bool,
    ) -> Verdict {
        let question = self.question(action, Part::Properties, root);
        if !root.path().is_root() {
            return Verdict::deny(&question, OFF_ROOT);
        }
        let own = self.authority.deciding_model();
        own.and_then(|model| model.judge_repository(&question, explain)).unwrap_or_else(|| {
            let verdict = self.one(action, Part::Properties, root);
            if explain { self.explained(verdict) } else { verdict }
        })
    }
}
