//! A change that is worked out on a snapshot without the turn to write, and committed later.
//! This serves the guard, and is not promised to anyone else.

use crate::store::Mark;
pub use crate::transaction::Turn;
pub use crate::tree::likeness::Likeness;
use crate::{Change, ChangeSet, Entry, Error, Repository, ResourcePath, Snapshot};

/// A finished change that holds no lock. Nobody else sees it before a [`Turn`] commits it.
#[derive(Debug)]
pub struct Draft {
    pub(crate) base: Snapshot,
    pub(crate) next: Snapshot,
    pub(crate) changes: ChangeSet,
}

impl Draft {
    /// No change yet, as the commit that follows `base`.
    pub(crate) fn on(base: Snapshot, repository: &Repository) -> Self {
        let mark = Mark { revision: base.revision() + 1, id: rand::random() };
        let log_start = mark.revision.saturating_sub(repository.log_length).max(1);
        let changes = ChangeSet { mark, log_start, ..ChangeSet::default() };
        Self { next: base.clone(), base, changes }
    }

    /// The tree with the changes.
    pub fn snapshot(&self) -> &Snapshot {
        &self.next
    }

    /// The changes.
    pub fn changes(&self) -> &ChangeSet {
        &self.changes
    }

    /// The same changes on a later snapshot of `repository`. None if another commit has changed what
    /// they replace or remove. Two that only add or remove children of one container both stand.
    pub fn rebased(&self, onto: &Snapshot, repository: &Repository) -> Option<Self> {
        let mut rebased = Self::on(onto.clone(), repository);
        let revision = rebased.changes.revision();
        for (path, change) in self.changes.iter() {
            let (before, mut after) = (onto.entry(path), change.after.clone());
            let is_kept = change.new_resource().is_some();
            let is_as_expected = match (&change.before, &before) {
                (Some(Entry::Resource(old)), Some(Entry::Resource(now))) if is_kept => {
                    old.is_alike(now)
                }
                // The top of what is removed stands for all that is below it.
                (Some(_), Some(_)) if after.is_none() && self.is_below_a_removal(path) => true,
                (Some(_), Some(_)) => self.base.has_the_subtree_of(onto, path),
                (old, now) => old.is_none() && now.is_none(),
            };
            if !is_as_expected {
                return None;
            }
            if let Some(Entry::Resource(new)) = &mut after {
                new.revision = revision;
                if let (Some(old), Some(Entry::Resource(now))) = (change.old_resource(), &before)
                    && old.modified.at != now.modified.at
                {
                    new.modified.at = new.modified.at.max(now.modified.at);
                }
            }
            rebased.next.set(path, after.clone()).ok()?;
            rebased.changes.changes.insert(path.clone(), Box::new(Change { before, after }));
        }
        self.changes.config.is_none().then_some(rebased)
    }

    fn is_below_a_removal(&self, path: &ResourcePath) -> bool {
        path.parent().is_some_and(|parent| self.next.stored(&parent).is_none())
    }

    pub(crate) fn set(&mut self, path: &ResourcePath, after: Option<Entry>) -> Result<(), Error> {
        let before = self.next.entry(path);
        self.next.set(path, after.clone())?;
        let first = || Box::new(Change { before, after: None });
        self.changes.changes.entry(path.clone()).or_insert_with(first).after = after;
        Ok(())
    }
}
