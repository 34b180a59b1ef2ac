//! What a commit changes, as stores and followers see it.

use std::collections::BTreeMap;

use crate::store::{Logged, Mark};
use crate::{Entry, Resource, ResourcePath};

/// What one path held before a transaction and holds after it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Change {
    /// None if the path was free.
    pub before: Option<Entry>,
    /// None if the path is now free.
    pub after: Option<Entry>,
}

impl Change {
    /// The resource that was there.
    pub fn old_resource(&self) -> Option<&Resource> {
        self.before.as_ref()?.resource()
    }

    /// The resource that is there now.
    pub fn new_resource(&self) -> Option<&Resource> {
        self.after.as_ref()?.resource()
    }

    pub(crate) fn changes_controls(&self) -> bool {
        let controls = [self.old_resource(), self.new_resource()].map(|resource| {
            let controlled = resource.filter(|resource| resource.is_controlled());
            controlled.map(|resource| (&resource.roles, &resource.policy, &resource.acl))
        });
        controls[0] != controls[1]
    }
}

/// Everything that one commit changes, or a run of them. Each descendant of a deleted resource is
/// listed.
#[derive(Clone, Debug, Default)]
pub struct ChangeSet {
    pub(crate) mark: Mark,
    /// Boxed, since a map that is filled in order leaves half of each page empty.
    pub(crate) changes: BTreeMap<ResourcePath, Box<Change>>,
    pub(crate) config: Option<String>,
    pub(crate) log_start: u64,
}

impl ChangeSet {
    /// The revision that it leads to. That of a commit is one more than the one that it builds on.
    pub fn revision(&self) -> u64 {
        self.mark.revision
    }

    /// The state that it leads to.
    pub fn mark(&self) -> Mark {
        self.mark
    }

    /// The changes, parents first.
    pub fn iter(&self) -> impl Iterator<Item = (&ResourcePath, &Change)> {
        self.changes.iter().map(|(path, change)| (path, &**change))
    }

    /// The new stored configuration, if the commit replaces it.
    pub fn config(&self) -> Option<&str> {
        self.config.as_deref()
    }

    /// Whether nothing changes.
    pub fn is_empty(&self) -> bool {
        self.changes.is_empty() && self.config.is_none()
    }

    /// What the commit adds to the change log. The first adds nothing: it may be a whole repository,
    /// and what changed since revision 0 is known without it.
    pub fn logged(&self) -> impl Iterator<Item = Logged> {
        let changes = (self.revision() > self.log_start).then(|| self.iter());
        changes.into_iter().flatten().map(|(path, change)| Logged {
            path: path.clone(),
            existed: change.old_resource().is_some(),
            controls_changed: change.changes_controls(),
        })
    }

    /// The store now drops this revision and all earlier ones from its change log.
    pub fn log_start(&self) -> u64 {
        self.log_start
    }
}
