//! What WebAC and Oak access control share: their compiled state, and how a delegate relies on it.

mod feed;
mod questions;

use std::sync::{Arc, OnceLock};

use doorward_engine::{AttributeKey, Category};
use doorward_finders::{Caller, Exceeded};
use doorward_repository::{ChangeSet, Error, ResourcePath, Snapshot};

pub(crate) use self::feed::Feed;
pub use self::questions::UnknownRight;
use crate::oak::Oak;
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

/// How much an [`AclModel`] has to say in a delegate's decisions. The guard enforces a model's own
/// protections unless it has nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reliance {
    /// The model is not used.
    None,
    /// A policy reads its verdict.
    Feeds,
    /// Its verdict is the delegate's.
    Decides,
}

/// Both models, for one state of a tree.
#[derive(Clone, Debug, Default)]
pub(crate) struct Acls {
    pub(crate) webac: WebAc,
    pub(crate) oak: Oak,
}

impl Acls {
    pub(crate) fn after(&self, changes: &ChangeSet, next: &Snapshot, caller: &Caller) -> Self {
        Self { webac: self.webac.after(changes, next, caller), oak: self.oak.after(changes) }
    }
}

/// Why a model has no answer. It becomes the reason of a denial.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub(crate) struct Fault(String);

impl From<String> for Fault {
    fn from(cause: String) -> Self {
        Self(cause)
    }
}

impl From<&str> for Fault {
    fn from(cause: &str) -> Self {
        Self(cause.to_owned())
    }
}

impl From<Error> for Fault {
    fn from(cause: Error) -> Self {
        Self(cause.to_string())
    }
}

impl From<Exceeded> for Fault {
    fn from(cause: Exceeded) -> Self {
        Self(cause.to_string())
    }
}

impl From<Fault> for std::borrow::Cow<'static, str> {
    fn from(fault: Fault) -> Self {
        fault.0.into()
    }
}

/// A persistent map, so that each state shares all that a write left alone.
pub(crate) type Map<K, V> =
    imbl::GenericHashMap<K, V, foldhash::fast::RandomState, imbl::shared_ptr::DefaultSharedPtr>;

/// An index of a tree, built when first needed and kept up to date from then on. A repository that
/// does not use the model never pays for it.
pub(crate) struct Lazy<T>(Arc<OnceLock<Result<T, String>>>);

impl<T: Clone> Lazy<T> {
    pub(crate) fn get(&self, load: impl FnOnce() -> Result<T, Fault>) -> Result<&T, Fault> {
        let load = || load().map_err(|cause| format!("the ACLs cannot be loaded: {cause}"));
        self.0.get_or_init(load).as_ref().map_err(|cause| cause.as_str().into())
    }

    /// The index, if it has been built.
    pub(crate) fn loaded(&self) -> Option<&T> {
        self.0.get()?.as_ref().ok()
    }

    /// The index of the next state. If it cannot be derived, it will be loaded afresh.
    pub(crate) fn after(&self, update: impl FnOnce(&mut T) -> Result<(), Fault>) -> Self {
        let Some(Ok(mut index)) = self.0.get().cloned() else { return Self::default() };
        update(&mut index).map_or_else(|_| Self::default(), |()| Self(Arc::new(Ok(index).into())))
    }
}

impl<T> Default for Lazy<T> {
    fn default() -> Self {
        Self(Arc::default())
    }
}

impl<T> Clone for Lazy<T> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

/// `path` and the paths above it, nearest first.
pub(crate) fn lineage(path: &ResourcePath) -> impl Iterator<Item = &str> {
    let text = path.as_str();
    let below_root = if path.is_root() { "" } else { text };
    // Names are short, so a plain scan beats a substring search for each.
    let slashes = below_root.bytes().enumerate().rev().filter(|&(_, byte)| byte == b'/');
    std::iter::once(text).chain(slashes.map(|(end, _)| &text[..end.max(1)]))
}
