//! The names of the roles that are assigned anywhere, so that no filter has to walk the tree.

use std::sync::Arc;

use doorward_repository::{ChangeSet, Error, Resource, ResourcePath, Tree};
use imbl::OrdMap;

/// How many assignments have each name.
#[derive(Clone, Default)]
pub(crate) struct RoleNames(OrdMap<Arc<str>, isize>);

impl RoleNames {
    pub(crate) fn load(tree: &dyn Tree) -> Result<Self, Error> {
        let (mut names, mut waiting) = (Self::default(), vec![tree.locate(&ResourcePath::root())?]);
        while let Some(location) = waiting.pop() {
            names.count(location.resource(), 1);
            for child in tree.children_toward_controls(&location)? {
                waiting.push(child?);
            }
        }
        Ok(names)
    }

    pub(crate) fn follow(&mut self, changes: &ChangeSet) {
        for (_, change) in changes.iter() {
            let (old, new) = (change.old_resource(), change.new_resource());
            if old.map(|it| &it.roles) != new.map(|it| &it.roles) {
                self.count(new, 1);
                self.count(old, -1);
            }
        }
    }

    fn count(&mut self, resource: Option<&Resource>, step: isize) {
        for assignment in resource.iter().flat_map(|resource| resource.roles.as_slice()) {
            match self.0.get_mut(assignment.role()) {
                Some(count) if *count + step != 0 => *count += step,
                Some(_) => drop(self.0.remove(assignment.role())),
                None => drop(self.0.insert(assignment.role().into(), step)),
            }
        }
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(|name| &**name)
    }
}
