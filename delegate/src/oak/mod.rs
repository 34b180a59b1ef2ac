//! Jackrabbit Oak's access control: ordered allow and deny entries, inherited down the tree.
//!
//! [`OakDelegate`] decides by them. A [`Session`](crate::Session) reads, edits, imports and exports them.
//!
//! ```
//! use doorward_delegate::oak::{AclEntry, Edit, OakDelegate, Target};
//! use doorward_delegate::repository::{Repository, ResourcePath};
//! use doorward_delegate::{Action, Body, Caller, Guard};
//!
//! let guard = Guard::builder(Repository::in_memory()).delegate(OakDelegate::default()).build()?;
//! let (maps, operator) = ("/maps".parse::<ResourcePath>()?, Caller::user("root").as_administrator());
//! guard.session(&operator).create(&maps, Body::empty())?;
//! let grant = Edit::Add(AclEntry::allow("staff", ["jcr:read"]));
//! guard.session(&operator).edit_acls([(Target::Node(maps.clone()), grant)])?;
//!
//! let ann = Caller::user("ann").with_groups(["staff"]);
//! assert!(guard.session(&ann).decide(Action::Read, &maps).is_permit());
//! assert!(!guard.session(&ann).decide(Action::Remove, &maps).is_permit());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod cost;
mod decide;
mod definitions;
mod editing;
mod evaluate;
mod hash_uris;
mod index;
mod item;
mod management;
mod model;
mod names;
mod node_types;
mod policy;
mod privileges;
mod properties;
mod property_writes;
mod protection;
mod restrictions;
mod settings;
mod system_view;
mod views;
mod violation;

use std::fmt;
use std::sync::Arc;

pub use doorward_repository::{AclEntry, Restriction};
use doorward_repository::{Resource, ResourcePath, Tree};

pub use self::decide::OakDelegate;
use self::definitions::Definitions;
pub use self::editing::Edit;
use self::index::Index;
pub use self::item::Item;
pub(crate) use self::management::Management;
pub use self::policy::{AccessControlPolicy, Target, View};
use self::properties::PropertyRights;
pub use self::restrictions::{Pattern, RestrictionProvider, Scope};
pub use self::settings::{CustomPrivilege, ImportBehavior, Settings};
pub use self::violation::{Code, Violation};
use crate::authority::{Fault, Lazy, SetupError};

/// The most warnings about ACLs that are given at once.
const MAX_WARNINGS: usize = 20;

/// Oak's settings, and the compiled ACLs of one state of a tree.
#[derive(Clone, Default)]
pub struct Oak {
    definitions: Arc<Definitions>,
    index: Lazy<Index>,
}

impl Oak {
    /// Takes `settings`, and `custom` restrictions beside the built-in ones.
    ///
    /// # Errors
    /// If a privilege or a restriction is defined twice, or an aggregate is unsound.
    pub fn new(
        settings: &Settings,
        custom: Vec<Arc<dyn RestrictionProvider>>,
    ) -> Result<Self, SetupError> {
        let definitions = Definitions::new(settings, custom).map_err(SetupError::Config)?;
        Ok(Self { definitions: Arc::new(definitions), index: Lazy::default() })
    }

    /// The name of every privilege, built in or custom.
    pub fn privileges(&self) -> impl Iterator<Item = &str> {
        self.definitions.privileges.names()
    }

    /// Checks `entries` as the ACL of `target`, the way Oak's validator does.
    ///
    /// # Errors
    /// The first violation.
    pub fn validate(&self, target: &Target, entries: &[AclEntry]) -> Result<(), Violation> {
        self.definitions.validate(target, entries)
    }

    /// Checks system-view XML as stored content, which is stricter than an import: duplicate entries
    /// are not merged. A policy node is taken to lie under `target`, and any other to be `target`.
    ///
    /// # Errors
    /// The first violation.
    pub fn validate_xml(&self, target: &Target, xml: &[u8]) -> Result<(), Violation> {
        let policies = system_view::read(xml, target, &self.definitions, true)?;
        policies.iter().try_for_each(|(target, entries)| self.validate(target, entries))
    }

    pub(crate) fn unloaded(&self) -> Self {
        Self { index: Lazy::default(), ..self.clone() }
    }

    /// Checks the lists that `resource` would store at `path`. Duplicates pass.
    pub(crate) fn check(&self, path: &ResourcePath, resource: &Resource) -> Result<(), Violation> {
        [Target::Node(path.clone()), Target::Repository].iter().try_for_each(|target| {
            self.definitions.check(target, target.acl_in(resource).unwrap_or_default())
        })
    }

    /// What the editor of the ACL of `target` should know.
    pub(crate) fn warnings_for_editor(&self, tree: &dyn Tree, target: &Target) -> Vec<String> {
        let index = self.index(tree);
        index.iter().flat_map(|index| index.warnings(target, true)).take(MAX_WARNINGS).collect()
    }

    fn index(&self, tree: &dyn Tree) -> Result<&Index, Fault> {
        self.index.get(|| Ok(Index::load(tree, &self.definitions)?))
    }
}

impl fmt::Debug for Oak {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Oak").finish_non_exhaustive()
    }
}
