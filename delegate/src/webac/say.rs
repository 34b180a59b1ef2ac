//! Which links count when WebAC only feeds some of the policies.

use std::cell::OnceCell;
use std::collections::{BTreeSet, HashSet};

use doorward_finders::{Exceeded, Meter};
use doorward_repository::{ResourcePath, Snapshot, Tree};

use crate::authority::{Authority, Reliance, lineage};
use crate::released::AclModel;

/// Tells where a WebAC link can have a say: on its bearer, or under a policy further down.
pub(super) struct Say<'a> {
    authority: &'a Authority,
    tree: &'a Snapshot,
    meter: &'a Meter<'a>,
    /// The paths at and above each link to a policy that reads the model's verdict.
    above_readers: OnceCell<Result<HashSet<&'a str>, Exceeded>>,
}

impl<'a> Say<'a> {
    pub(super) fn new(authority: &'a Authority, tree: &'a Snapshot, meter: &'a Meter<'a>) -> Self {
        Self { authority, tree, meter, above_readers: OnceCell::new() }
    }

    pub(super) fn at(&self, bearer: &ResourcePath) -> Result<bool, Exceeded> {
        self.meter.spend(30 + bearer.as_str().len() / 4)?;
        let at = self.tree.locate(bearer).ok();
        if self.authority.reliance(AclModel::WebAc, at.as_ref()) != Reliance::None {
            return Ok(true);
        }
        let above = self.above_readers.get_or_init(|| self.find_readers()).as_ref();
        Ok(above.map_err(|exceeded| *exceeded)?.contains(bearer.as_str()))
    }

    /// Those of `bearers` whose links can have one.
    pub(super) fn among(
        &self,
        bearers: impl IntoIterator<Item = ResourcePath>,
    ) -> Result<BTreeSet<ResourcePath>, Exceeded> {
        let heard = |bearer| self.at(&bearer).map(|has| has.then_some(bearer)).transpose();
        bearers.into_iter().filter_map(heard).collect()
    }

    fn find_readers(&self) -> Result<HashSet<&'a str>, Exceeded> {
        let mut above = HashSet::new();
        let readers = self.authority.policies().iter().filter(|it| it.reads(AclModel::WebAc));
        for linker in readers.flat_map(|policy| self.tree.linking_to(policy.path())) {
            self.meter.climb(linker)?;
            let new = lineage(linker).take_while(|level| above.insert(*level)).count();
            self.meter.hold(new * 2 * size_of::<&str>()).and(self.meter.spend(10))?;
        }
        Ok(above)
    }
}
