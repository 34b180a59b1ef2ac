//! The resource tree behind Doorward: paths, properties, binaries and role assignments, kept as
//! immutable [`Snapshot`]s over a durable store.
//!
//! Nothing here authorizes anything. To act on someone's behalf, use the guard in `doorward-delegate`.
//!
//! ```
//! use doorward_repository::{Repository, Resource, ResourcePath, Roles, Tree};
//!
//! let repository = Repository::in_memory();
//! let mut maps = Resource::container();
//! maps.roles = Roles::from_pairs([("ann", "admin")])?;
//!
//! let mut transaction = repository.transaction(None);
//! transaction.put(&"/maps".parse()?, maps)?;
//! let snapshot = transaction.commit()?;
//!
//! let atlas: ResourcePath = "/maps/atlas".parse()?;
//! let location = snapshot.locate(&atlas)?;
//! assert!(location.resource().is_none());
//! assert!(location.roles().of("ann").eq(["admin"]));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![warn(unnameable_types, unreachable_pub)]

mod changes;
#[doc(hidden)]
pub mod draft;
mod error;
mod history;
mod path;
#[doc(hidden)]
pub mod rdf;
mod repository;
mod resource;
pub mod scenario;
pub mod store;
mod transaction;
mod tree;
pub mod vocabulary;

pub use changes::{Change, ChangeSet};
/// Times are its types.
pub use chrono;
pub use error::Error;
pub use history::{Difference, Outcome};
/// Triples are its types.
pub use oxrdf;
pub use path::{Address, Endpoint, PathError, ResourcePath};
pub use repository::{Refresh, Repository};
pub use resource::acl::{AclEntry, Restriction};
pub use resource::content::{Binary, Content, Digests, MimeType, Reader, Upload};
pub use resource::properties::{Properties, canonical_iri};
pub use resource::roles::{ADMINISTRATOR_ROLE, Assignment, EVERYONE, Inherit, RoleError, Roles};
pub use resource::triples::TripleError;
pub use resource::{Entry, Resource, Stamp};
/// Settings that this crate does not interpret are its tables.
pub use toml;
pub use transaction::Transaction;
pub use tree::location::{EffectiveRoles, Location};
pub use tree::snapshot::Snapshot;
pub use tree::{Descendants, Locations, Tree};
