//! What every other folder builds on: the traits of delegates and models, verdicts, the policies in
//! use, and the cascade.

mod actions;
mod batches;
mod cascade;
mod checks;
mod compiled;
mod concealed;
mod delegate;
mod error;
mod feed;
mod footprint;
mod inquiry;
mod lazy;
mod model;
mod policies;
mod protections;
mod questions;
mod role_names;
mod verdict;

use std::fmt;
use std::sync::Arc;

use doorward_finders::{Action, Caller, Part};
use doorward_repository::{self as repository, Address, ResourcePath, Snapshot, Tree};

pub(crate) use self::actions::{is_read, on_access_control};
pub(crate) use self::checks::{Checks, existing, writable};
pub(crate) use self::compiled::Compiled;
pub use self::compiled::Policy;
pub(crate) use self::concealed::{Concealed, subject};
pub use self::delegate::{Basis, Delegate};
pub(crate) use self::error::Fault;
pub use self::error::{Conflict, Error, SetupError};
pub(crate) use self::feed::Feed;
pub(crate) use self::footprint::{Footprint, Noting};
pub(crate) use self::inquiry::Inquiry;
pub(crate) use self::lazy::{Lazy, Map, lineage};
pub use self::model::Reliance;
pub(crate) use self::model::{AccessModel, Models, Place, SeeName};
pub use self::policies::Policies;
pub(crate) use self::policies::changes_content;
pub(crate) use self::protections::{Hidden, LinkedRules, PropertyRules, Relied};
pub use self::questions::UnknownRight;
pub use self::verdict::Verdict;

/// One revision of the repository with its compiled policies.
#[derive(Debug)]
#[non_exhaustive]
pub struct State {
    /// The whole tree, unfiltered.
    pub snapshot: Snapshot,
    /// What decides on it.
    pub authority: Authority,
}

/// Answers questions about a tree, and changes nothing. A [`Guard`](crate::Guard) keeps one up to date
/// for its repository; over a tree of your own, make a new one whenever a policy, an ACL, a
/// group or a link changes.
#[derive(Clone)]
pub struct Authority {
    pub(crate) delegate: Arc<dyn Delegate>,
    policies: Policies,
}

impl Authority {
    /// `policies` must come from the tree that will be asked about.
    pub fn new(delegate: Arc<dyn Delegate>, policies: Policies) -> Self {
        Self { delegate, policies }
    }

    /// The delegate.
    pub fn delegate(&self) -> &dyn Delegate {
        &*self.delegate
    }

    /// The policies in use.
    pub fn policies(&self) -> &Policies {
        &self.policies
    }

    /// May `caller` do `action` at `address`? `remove` must hold on every descendant too.
    pub fn decide(
        &self,
        tree: &dyn Tree,
        caller: &Caller,
        action: Action,
        address: impl Into<Address>,
    ) -> Verdict {
        self.inquiry(tree, caller).decide(action, &address.into(), false)
    }

    /// May `caller` do `action` on the content at `path`, were there a binary? This is for content
    /// that is kept outside the tree.
    pub fn decide_on_content(
        &self,
        tree: &dyn Tree,
        caller: &Caller,
        action: Action,
        path: &ResourcePath,
    ) -> Verdict {
        match tree.locate(path) {
            Ok(location) => self.inquiry(tree, caller).one(action, Part::Content, &location),
            Err(cause) => Verdict::failed(action, path, cause),
        }
    }

    /// As [`decide`](Self::decide), and the verdict carries an [explanation](Verdict::explanation) if
    /// the delegate gives one.
    pub fn explain(
        &self,
        tree: &dyn Tree,
        caller: &Caller,
        action: Action,
        address: impl Into<Address>,
    ) -> Verdict {
        self.inquiry(tree, caller).decide(action, &address.into(), true)
    }

    /// Those of `paths` that exist and whose properties `caller` may read, in the order given.
    ///
    /// # Errors
    /// If the tree cannot be read, or the caller's allowance is exceeded.
    pub fn visible(
        &self,
        tree: &dyn Tree,
        caller: &Caller,
        paths: &[ResourcePath],
    ) -> Result<Vec<ResourcePath>, repository::Error> {
        let visible = self.inquiry(tree, caller).visible(paths.iter().map(|it| tree.locate(it)));
        visible.map_err(Error::into_stored)
    }

    pub(crate) fn inquiry<'a>(&'a self, tree: &'a dyn Tree, caller: &'a Caller) -> Inquiry<'a> {
        Inquiry::new(self, tree, caller)
    }
}

impl fmt::Debug for Authority {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Authority")
            .field("delegate", &self.delegate.name())
            .field("policies", &self.policies)
            .finish()
    }
}
