//! What the models' indexes are made of.

use std::sync::{Arc, OnceLock};

use doorward_repository::ResourcePath;

use super::Fault;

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
