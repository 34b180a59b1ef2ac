//! The released items that name a model outside its folder. They only pass calls on.
//!
//! This file stands beside the layers. Any of them may use [`AclModel`] as a key, since the released
//! [`Delegate::reliance`](crate::Delegate::reliance) takes one.

use std::sync::LazyLock;

use doorward_engine::{AttributeKey, Category, Library};
use doorward_repository::{self as repository, AclEntry, ResourcePath, Tree};
use serde::Serialize;

use crate::authority::{Error, LinkedRules, Policies, Reliance, State};
use crate::guard::{Guard, Session, Written, default_models, models};
use crate::inspect::{Grant, Origins};
use crate::oak::{AccessControlPolicy, Edit, ImportBehavior, Management, Oak, Target, View};
use crate::webac::WebAc;

/// A way of writing access rules other than XACML.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum AclModel {
    /// [Web Access Control](crate::webac).
    WebAc,
    /// [Jackrabbit Oak's access control](crate::oak).
    Oak,
}

impl AclModel {
    pub(crate) const ALL: [Self; 2] = [Self::WebAc, Self::Oak];

    /// The model whose verdict `key` asks for.
    pub(crate) fn behind(key: &AttributeKey) -> Option<Self> {
        let plain = key.category == Category::Resource && key.issuer.is_none();
        Self::ALL.into_iter().find(|model| plain && key.id == model.attribute())
    }

    /// The resource attribute under which policies find the model's verdict. It depends on the caller.
    pub fn attribute(self) -> &'static str {
        match self {
            Self::WebAc => "fcrepo-xacml:webac:mode",
            Self::Oak => "fcrepo-xacml:oak:privilege",
        }
    }
}

impl Policies {
    /// Compiles the policy at `default` and all that `tree` links to. A broken one is kept as such.
    ///
    /// # Errors
    /// If the tree cannot be read.
    pub fn load(
        tree: &dyn Tree,
        default: &ResourcePath,
        library: Library,
    ) -> Result<Self, repository::Error> {
        Self::compile(tree, default, library, default_models())
    }

    /// Reads the tree's ACLs with the settings of `webac` and `oak`, in place of the default ones.
    #[must_use]
    pub fn with_acls(mut self, webac: &WebAc, oak: &Oak) -> Self {
        self.models = models(webac.unloaded(), oak.unloaded());
        self
    }

    /// The tree's WebAC authorizations.
    pub fn webac(&self) -> &WebAc {
        static UNREGISTERED: LazyLock<WebAc> = LazyLock::new(WebAc::default);
        self.models.get().unwrap_or_else(|_| &*UNREGISTERED)
    }

    /// The tree's Oak entries.
    pub fn oak(&self) -> &Oak {
        static UNREGISTERED: LazyLock<Oak> = LazyLock::new(Oak::default);
        self.models.get().unwrap_or_else(|_| &*UNREGISTERED)
    }
}

impl Guard {
    /// The WebAC ACL that governs `path`, its own or inherited, for a `Link: rel="acl"` header. None if
    /// WebAC has no say there. This is not authorized: tell only a caller who may read the resource.
    pub fn webac_acl(&self, path: &ResourcePath) -> Option<ResourcePath> {
        let State { snapshot, authority } = &*self.state();
        let counts = |at| authority.reliance(AclModel::WebAc, at) != Reliance::None;
        let location = counts(None).then(|| snapshot.locate(path).ok())??;
        counts(Some(&location)).then(|| authority.policies().webac().source_of(snapshot, path))?
    }

    /// What the editor of an Oak ACL should know: which denies never apply, or only to resources that
    /// state a type. This is not authorized: tell only a caller who may edit it.
    pub fn acl_warnings(&self, target: &Target) -> Vec<String> {
        let state = self.state();
        state.authority.policies().oak().warnings_for_editor(&state.snapshot, target)
    }
}

impl Session<'_> {
    /// The policies of `target` in one of Oak's views. Needs `read_access_control`, and leaves out
    /// inherited ACLs on which the caller lacks it.
    pub fn acl_policies(
        &self,
        target: &Target,
        view: View,
    ) -> Result<Vec<AccessControlPolicy>, Error> {
        self.checking(|checks| Management::new(checks)?.acl_policies(target, view))
    }

    /// The entries for `principal` at and below `top`, and at the root, in the repository's ACL too.
    /// Needs `read_access_control` on `top`, and leaves out the ACLs on which the caller lacks it, and
    /// those at or below a descendant that the caller cannot read.
    pub fn acl_policies_of(
        &self,
        principal: &str,
        top: &ResourcePath,
    ) -> Result<Vec<AccessControlPolicy>, Error> {
        self.checking(|checks| Management::new(checks)?.acl_policies_of(principal, top))
    }

    /// The ACL of `target` in system-view XML, if it has one. Needs `read_access_control`.
    pub fn export_acl(&self, target: &Target) -> Result<Option<String>, Error> {
        self.checking(|checks| Management::new(checks)?.export_acl(target))
    }

    /// The node `top` in system-view XML, with every ACL at or below it and nothing else. Needs
    /// `read_access_control` on `top`, and leaves out the same ACLs as
    /// [`acl_policies_of`](Self::acl_policies_of).
    pub fn export_acls(&self, top: &ResourcePath) -> Result<String, Error> {
        self.checking(|checks| Management::new(checks)?.export_acls(top))
    }

    /// Makes all of `edits`, in order, or none. Needs `modify_access_control` on each target, as it
    /// was before any of them. [`Written::created`] tells whether the first target gained an ACL.
    pub fn edit_acls(
        &self,
        edits: impl IntoIterator<Item = (Target, Edit)>,
    ) -> Result<Written, Error> {
        let edits: Vec<_> = edits.into_iter().collect();
        let none = || Error::Invalid("there must be at least one edit".to_owned());
        self.edit_acls_by(&edits.first().ok_or_else(none)?.0.clone(), |_| Ok(edits.clone()))
    }

    /// Edits through the view by principal, which can add and remove that principal's entries but
    /// cannot order them.
    pub fn edit_acls_of(
        &self,
        principal: &str,
        edits: impl IntoIterator<Item = (Target, Edit)>,
    ) -> Result<Written, Error> {
        let edits: Vec<_> = edits.into_iter().collect();
        Management::check_by_principal(principal, &edits)?;
        self.edit_acls(edits)
    }

    /// Whether any change to the ACL of `target` would be refused now. Ask before reading a body.
    pub fn may_edit_acl(&self, target: &Target) -> Result<(), Error> {
        self.checking(|checks| Management::new(checks)?.may_edit(target))
    }

    /// Replaces ACLs by those in system-view `xml`: a policy node for `target`, or the node `target`
    /// with policies anywhere in its subtree. Needs `modify_access_control` on `target` and on each.
    ///
    /// A principal is known if `is_known` says so, or the settings or a stored ACL name it. `behavior`
    /// says what becomes of the others; by default the settings do.
    pub fn import_acls(
        &self,
        target: &Target,
        xml: &[u8],
        behavior: Option<ImportBehavior>,
        is_known: impl Fn(&str) -> bool,
    ) -> Result<Written, Error> {
        self.edit_acls_by(target, |acls| acls.edits_to_import(target, xml, behavior, &is_known))
    }

    /// A precondition and the result are about `first`.
    fn edit_acls_by(
        &self,
        first: &Target,
        edits: impl Fn(&Management<'_>) -> Result<Vec<(Target, Edit)>, Error>,
    ) -> Result<Written, Error> {
        let mut created = false;
        let written = self.editing(|checks, transaction| {
            let acls = Management::new(checks)?;
            created = acls.apply(transaction, first, edits(&acls)?)?;
            Ok(first.holder())
        })?;
        Ok(Written { created, ..written })
    }
}

/// What is in effect on a path, each with the resource that sets it.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Provenance {
    /// The delegate's name.
    pub delegate: String,
    /// False if the delegate is known to ignore role assignments.
    pub heeds_roles: bool,
    /// The assignments in effect, the nearest first.
    pub grants: Vec<Grant>,
    /// The nearest resource with assignments of its own.
    pub roles_from: Option<ResourcePath>,
    /// The policy in effect, if the delegate decides by stored policies.
    pub policy: Option<ResourcePath>,
    /// The nearest resource with a `policy` property; none if the default policy applies.
    pub policy_from: Option<ResourcePath>,
    /// Why that policy cannot be used.
    pub policy_fault: Option<String>,
    /// If Oak's entries have a say: those at and above the path, the nearest first.
    pub acls: Vec<(ResourcePath, Vec<AclEntry>)>,
    /// The WebAC ACL in effect, if WebAC has a say and the link leads to one.
    pub webac_acl: Option<ResourcePath>,
    /// The resource that bears that link.
    pub webac_from: Option<ResourcePath>,
}

impl Provenance {
    /// Walks up from `path`, which need not exist.
    ///
    /// # Errors
    /// If the tree cannot be read.
    pub fn of(state: &State, path: &ResourcePath) -> Result<Self, repository::Error> {
        let Origins {
            delegate,
            heeds_roles,
            grants,
            roles_from,
            policy,
            policy_from,
            policy_fault,
        } = Origins::of(state, path)?;
        let (State { snapshot, authority }, location) = (state, state.snapshot.locate(path)?);
        let has_a_say = |model| authority.reliance(model, Some(&location)) != Reliance::None;
        let webac = has_a_say(AclModel::WebAc).then(|| authority.policies().webac());
        let start = has_a_say(AclModel::Oak).then(|| path.clone());
        let acls = std::iter::successors(start, ResourcePath::parent).filter_map(|level| {
            let entries = snapshot.stored(&level)?.acl.as_ref()?.to_vec();
            Some((level, entries))
        });
        Ok(Self {
            delegate,
            heeds_roles,
            grants,
            roles_from,
            policy,
            policy_from,
            policy_fault,
            acls: acls.collect(),
            webac_acl: webac.and_then(|webac| webac.source_of(snapshot, path)),
            webac_from: webac.and_then(|webac| webac.bearer_of(snapshot, path)),
        })
    }
}
