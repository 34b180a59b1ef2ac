//! Web Access Control, as in Fedora 4: a resource links to an ACL, whose children grant modes.
//!
//! ```
//! use doorward_delegate::repository::{Repository, ResourcePath};
//! use doorward_delegate::{Action, Caller, Guard, Scenario};
//!
//! let tree = r#"
//! config.delegate = "webac"
//! resources."/maps".turtle = "<> <http://www.w3.org/ns/auth/acl#accessControl> </acl> ."
//! resources."/acl/ann".turtle = """
//!     @prefix acl: <http://www.w3.org/ns/auth/acl#> .
//!     <> a acl:Authorization ; acl:agent "ann" ; acl:accessTo </maps> ; acl:mode acl:Read ."""
//! "#;
//! let repository = Repository::in_memory();
//! let scenario = Scenario::read(tree.as_bytes(), "maps.toml".as_ref(), &repository)?;
//! let guard = Guard::builder(repository).scenario(scenario).build()?;
//!
//! let (ann, atlas) = (Caller::user("ann"), "/maps/atlas".parse::<ResourcePath>()?);
//! assert!(guard.session(&ann).decide(Action::Read, &atlas).is_permit());
//! assert!(!guard.session(&ann).decide(Action::AddNode, &atlas).is_permit());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod authorization;
mod decide;
mod evaluate;
mod fallback;
mod index;
mod model;
mod protection;
mod say;

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

use doorward_repository::Tree;
use serde::{Deserialize, Serialize};

use self::authorization::Authorization;
pub use self::decide::WebAcDelegate;
use self::index::Index;
use crate::authority::{Fault, Lazy, SetupError};

/// The namespace of the `acl:` vocabulary.
pub const ACL: &str = "http://www.w3.org/ns/auth/acl#";

/// The `[webac]` table of the configuration.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Settings {
    /// How the authorizations of an ACL combine.
    pub algorithm: Algorithm,
    /// A Turtle file of authorizations for resources with no ACL at or above them. Without one,
    /// everything there is denied.
    pub fallback: Option<PathBuf>,
    /// What an agent's URI has before a user's name.
    pub user_base_uri: Option<String>,
    /// What an agent's URI has before a group's name.
    pub group_base_uri: Option<String>,
}

/// How the authorizations of an ACL combine.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Algorithm {
    /// As Fedora documents it: the first of four tiers that has any authorization decides.
    #[default]
    Tiers,
    /// As Fedora 4.7 behaves: all that match the resource, or the one that bears the link, unite.
    Union,
}

/// WebAC's settings, and the compiled ACLs of one state of a tree.
#[derive(Clone, Default)]
pub struct WebAc {
    settings: Arc<Settings>,
    fallback: Arc<[Authorization]>,
    index: Lazy<Index>,
}

impl WebAc {
    /// Takes `settings`, and reads the fallback file.
    ///
    /// # Errors
    /// If that file cannot be read or is wrong.
    pub fn new(settings: &Settings) -> Result<Self, SetupError> {
        let fallback = fallback::read(settings).map_err(SetupError::Config)?.into();
        Ok(Self { settings: Arc::new(settings.clone()), fallback, index: Lazy::default() })
    }

    pub(crate) fn unloaded(&self) -> Self {
        Self { index: Lazy::default(), ..self.clone() }
    }

    fn index(&self, tree: &dyn Tree) -> Result<&Index, Fault> {
        self.index.get(|| Index::load(tree, self))
    }
}

impl fmt::Debug for WebAc {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("WebAc").field("settings", &self.settings).finish_non_exhaustive()
    }
}
