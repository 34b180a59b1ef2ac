//! What has changed since an earlier revision, for those who keep a copy such as a search index.

use std::collections::BTreeMap;

use crate::{Error, Repository, ResourcePath, Snapshot};

/// The net effect of the commits between two revisions.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Difference {
    /// Each stored resource that was touched, parents first. Every descendant of a deleted resource
    /// is listed, and so is a container that gained or lost a child. Projected files never are.
    pub paths: BTreeMap<ResourcePath, Outcome>,
    /// Whether the stored configuration was replaced.
    pub config_changed: bool,
    /// The [`Snapshot::commit_id`] of the earlier revision, if it is known. The changes lead on from a
    /// copy only if that was made with the same id.
    pub since_commit_id: Option<u64>,
}

/// What became of one path between two revisions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// It holds a resource, and held none.
    Created,
    /// It held a resource and holds one, which may have been deleted and made anew in between.
    Changed {
        /// Whether its own roles, policy link or ACL changed, which reaches its descendants too.
        controls: bool,
    },
    /// It holds no resource, but did at the earlier revision or at some time since.
    Deleted,
}

#[derive(Default)]
struct Trail {
    existed_at_first: bool,
    existed_ever: bool,
    controls: bool,
}

impl Repository {
    /// What changed after revision `since`, up to `snapshot`, which must come from this repository.
    /// Since revision 0, every resource was created.
    ///
    /// # Errors
    /// [`Error::LogTrimmed`] if the change log no longer reaches `since`, and [`Error::FutureRevision`]
    /// if `snapshot` is older than it.
    pub fn changes_since(&self, since: u64, snapshot: &Snapshot) -> Result<Difference, Error> {
        let latest = snapshot.revision();
        if since > latest {
            return Err(Error::FutureRevision { asked: since, latest });
        }
        if since == latest {
            let since_commit_id = Some(snapshot.commit_id());
            return Ok(Difference { since_commit_id, ..Difference::default() });
        }
        if since == 0 {
            let entries = snapshot.entries(&ResourcePath::root());
            let resources = entries.filter(|(_, entry)| entry.resource().is_some());
            return Ok(Difference {
                paths: resources.map(|(path, _)| (path, Outcome::Created)).collect(),
                config_changed: snapshot.config().is_some(),
                since_commit_id: Some(Snapshot::default().commit_id()),
            });
        }
        let mut trails = BTreeMap::new();
        let config_changed = self.store.read_log(since, latest, &mut |logged| {
            let first = Trail { existed_at_first: logged.existed, ..Trail::default() };
            let trail = trails.entry(logged.path).or_insert(first);
            trail.existed_ever |= logged.existed;
            trail.controls |= logged.controls_changed;
        })?;
        let earlier = self.store.commit_id(since)?;
        // The store may have been restored, or have failed over, since the snapshot was loaded.
        let is_its_log = self.store.commit_id(latest)? == Some(snapshot.commit_id());
        let since_commit_id = earlier.filter(|_| is_its_log);
        let paths = trails.into_iter().filter_map(|(path, trail)| {
            let outcome = match snapshot.stored(&path) {
                Some(_) if trail.existed_at_first => Outcome::Changed { controls: trail.controls },
                Some(_) => Outcome::Created,
                None if trail.existed_ever => Outcome::Deleted,
                None => return None,
            };
            Some((path, outcome))
        });
        Ok(Difference { paths: paths.collect(), config_changed, since_commit_id })
    }
}
