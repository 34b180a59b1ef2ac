//! Which resources an index must be sent.

use std::collections::BTreeSet;
use std::fmt;
use std::sync::Arc;

use doorward_analysis::filter::index::Record;
use doorward_finders::{Action, Caller, Part};
use doorward_repository::vocabulary::RIGHTS_METADATA;
use doorward_repository::{
    Descendants, Difference, Error, Location, Outcome, Resource, ResourcePath, Snapshot, Tree,
};

use super::layout::{Layout, MAX_LINKED_COLUMNS};
use super::{Basis, IndexError, Mark};
use crate::authority::State;

const OTHER_HISTORY: &str = "the mark is from another history: the repository was restored, \
    failed over or imported anew, or the mark is another repository's";

/// What brings an index up to one revision. Nothing in it is authorized.
pub struct Update {
    state: Arc<State>,
    pub(super) layout: Layout,
    mark: Mark,
    whole_because: Option<String>,
    /// The resources to write with all their descendants, and those to write alone.
    subtrees: BTreeSet<ResourcePath>,
    singles: BTreeSet<ResourcePath>,
    pub(super) deleted: Vec<ResourcePath>,
    is_whole: bool,
}

impl Update {
    /// `changes_since` tells what changed after a revision, up to the snapshot of `state`.
    pub(crate) fn new(
        state: Arc<State>,
        since: Option<&Mark>,
        changes_since: impl FnOnce(u64, &Snapshot) -> Result<Difference, Error>,
    ) -> Result<Self, IndexError> {
        Basis::of(state.authority.delegate())?;
        let layout = Layout::of(&state.authority);
        let mark = Mark {
            revision: state.snapshot.revision(),
            commit_id: Some(state.snapshot.commit_id()),
            digests: layout.columns().map(|column| column.digest()).collect(),
            has_projections: state.snapshot.mount_points().next().is_some(),
        };
        let mut update = Self {
            state,
            layout,
            mark,
            whole_because: None,
            subtrees: BTreeSet::new(),
            singles: BTreeSet::new(),
            deleted: Vec::new(),
            is_whole: true,
        };
        let Some(since) = since else { return Ok(update) };
        match changes_since(since.revision, &update.state.snapshot) {
            Ok(difference) => {
                update.whole_because = update.obstacle(since, &difference);
                if update.whole_because.is_none() {
                    update.narrow(difference)?;
                }
            }
            Err(cause @ Error::LogTrimmed { .. }) => update.whole_because = Some(cause.to_string()),
            Err(Error::FutureRevision { .. }) if since.commit_id.is_some() => {
                update.whole_because = Some(OTHER_HISTORY.into());
            }
            Err(cause) => return Err(cause.into()),
        }
        Ok(update)
    }
}

impl State {
    /// The resources' attributes that policies read now and did not in `earlier`. Until an outside
    /// index is written anew, the filters hide whatever depends on them.
    pub fn attributes_new_since(&self, earlier: &State) -> Vec<String> {
        if self.authority.policies().has_the_policies_of(earlier.authority.policies()) {
            return Vec::new();
        }
        let [now, before] = [self, earlier].map(|state| Layout::of(&state.authority));
        let known: BTreeSet<_> = before.columns().collect();
        now.columns().filter(|it| !known.contains(it)).map(ToString::to_string).collect()
    }
}

impl Update {
    /// What to give as `since` next time, once this has been applied.
    pub fn mark(&self) -> &Mark {
        &self.mark
    }

    /// Whether it has every resource, and so replaces all that the index held.
    pub fn is_whole(&self) -> bool {
        self.is_whole
    }

    /// Why it is whole, if only changes were asked for.
    pub fn whole_because(&self) -> Option<&str> {
        self.whole_because.as_deref()
    }

    /// Why the changed paths do not tell which records have changed.
    fn obstacle(&self, since: &Mark, difference: &Difference) -> Option<String> {
        let new = self.layout.columns().filter(|it| !since.digests.contains(&it.digest()));
        let new: Vec<_> = new.map(ToString::to_string).collect();
        if since.commit_id.is_none() {
            Some("the mark does not tell which history its revision belongs to".into())
        } else if since.commit_id != difference.since_commit_id {
            Some(OTHER_HISTORY.into())
        } else if !new.is_empty() {
            Some(format!("the policies read attributes that the index lacks: {}", new.join(", ")))
        } else if since.has_projections || self.mark.has_projections {
            Some("projected files change without a record".into())
        } else {
            let queried = self.layout.queried().filter(|_| !difference.paths.is_empty());
            queried.map(|column| format!("any change can alter what the query for {column} finds"))
        }
    }

    fn narrow(&mut self, difference: Difference) -> Result<(), Error> {
        self.is_whole = false;
        let (tree, reads_rights) = (&self.state.snapshot, self.layout.reads_rights());
        for (path, outcome) in difference.paths {
            // Rights hold for their container and the binaries in it.
            if let Some(object) = path.parent().filter(|_| reads_rights)
                && path.name() == RIGHTS_METADATA
                && tree.stored(&object).is_some()
            {
                for child in tree.children(&tree.locate(&object)?)? {
                    let child = child?;
                    let is_binary = child.resource().is_some_and(Resource::is_binary);
                    self.singles.extend(is_binary.then(|| child.path().clone()));
                }
                self.singles.insert(object);
            }
            match outcome {
                Outcome::Deleted => self.deleted.push(path),
                Outcome::Changed { controls: true } => drop(self.subtrees.insert(path)),
                _ => drop(self.singles.insert(path)),
            }
        }
        Ok(())
    }

    /// Visits each resource to be written, once.
    pub(super) fn each_location(
        &self,
        mut visit: impl FnMut(Location<'_>) -> Result<(), IndexError>,
    ) -> Result<(), IndexError> {
        let is_covered = |path: Option<ResourcePath>| {
            std::iter::successors(path, ResourcePath::parent).any(|it| self.subtrees.contains(&it))
        };
        let (tree, root) = (&self.state.snapshot, self.is_whole.then(ResourcePath::root));
        for top in root.iter().chain(&self.subtrees).filter(|top| !is_covered(top.parent())) {
            Descendants::and_self(tree, tree.locate(top)?).try_for_each(|it| visit(it?))?;
        }
        let mut singles = self.singles.iter().filter(|path| !is_covered(Some((*path).clone())));
        singles.try_for_each(|path| visit(tree.locate(path)?))
    }

    /// Makes each record in turn, and gives the warnings about them.
    pub(super) fn each_record(
        &self,
        mut visit: impl FnMut(&ResourcePath, &Record) -> Result<(), IndexError>,
    ) -> Result<Vec<String>, IndexError> {
        const MAX_WARNINGS: usize = 100;
        let (State { snapshot, authority, .. }, nobody) = (&*self.state, Caller::anonymous());
        let (inquiry, mut warnings) = (authority.inquiry(snapshot, &nobody), Vec::new());
        warnings.extend(self.layout.left_out.iter().take(MAX_WARNINGS / 2).map(|policy| {
            format!(
                "{policy}: the index has room for {MAX_LINKED_COLUMNS} attributes of linked policies, \
                 and none for this one's, so filters hide what it governs"
            )
        }));
        self.each_location(|location| {
            let path = location.path();
            let mut warn = |cause| match warnings.len() {
                ..MAX_WARNINGS => warnings.push(format!("{path}: {cause}")),
                MAX_WARNINGS => warnings.push("further warnings are left out".into()),
                _ => {}
            };
            let question = inquiry.question(Action::Read, Part::Properties, &location);
            visit(path, &self.layout.record(question, authority.delegate().sources(), &mut warn))
        })?;
        Ok(warnings)
    }
}

impl fmt::Debug for Update {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Update").field("mark", &self.mark).finish_non_exhaustive()
    }
}
