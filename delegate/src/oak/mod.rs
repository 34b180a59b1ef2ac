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
mod names;
mod node_types;
mod policy;
mod privileges;
mod properties;
mod property_writes;
mod restrictions;
mod settings;
pub(crate) mod system_view;
mod violation;

use std::fmt;
use std::sync::Arc;

pub use doorward_repository::{AclEntry, Restriction};
use doorward_repository::{ChangeSet, Tree};

pub use self::decide::OakDelegate;
pub(crate) use self::definitions::{Definitions, weight};
pub use self::editing::Edit;
pub(crate) use self::hash_uris::Concealed;
use self::index::Index;
pub use self::item::Item;
pub use self::policy::{AccessControlPolicy, Target, View};
pub(crate) use self::properties::PropertyRights;
pub use self::restrictions::{Pattern, RestrictionProvider, Scope};
pub use self::settings::{CustomPrivilege, ImportBehavior, Settings};
pub use self::violation::{Code, Violation};
use crate::SetupError;
use crate::acls::{Fault, Lazy};

/// Oak's settings, and the compiled ACLs of one state of a tree.
#[derive(Clone, Default)]
pub struct Oak {
    pub(crate) definitions: Arc<Definitions>,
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

    pub(crate) fn index(&self, tree: &dyn Tree) -> Result<&Index, Fault> {
        self.index.get(|| Ok(Index::load(tree, &self.definitions)?))
    }

    pub(crate) fn after(&self, changes: &ChangeSet) -> Self {
        let index = self.index.after(|index| {
            index.update(changes, &self.definitions);
            Ok(())
        });
        Self { definitions: Arc::clone(&self.definitions), index }
    }
}

impl fmt::Debug for Oak {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Oak").finish_non_exhaustive()
    }
}
