//! Puts Doorward in front of a content repository.
//!
//! A [`Delegate`] decides; a [`Guard`] owns a repository and lets nothing be read or changed on
//! someone's behalf without asking it. To decide over a tree of your own, use an [`Authority`].
//!
//! ```
//! use doorward_delegate::repository::{Repository, ResourcePath, Roles};
//! use doorward_delegate::{Action, Body, Caller, Error, Guard};
//!
//! let guard = Guard::builder(Repository::in_memory()).build()?;
//! let maps: ResourcePath = "/maps".parse()?;
//!
//! let operator = Caller::user("root").as_administrator();
//! guard.session(&operator).create(&maps, Body::empty())?;
//! guard.session(&operator).set_roles(&maps, Roles::from_pairs([("ann", "reader")])?)?;
//!
//! let ann = Caller::user("ann");
//! assert!(guard.session(&ann).decide(Action::Read, &maps).is_permit());
//! assert!(matches!(guard.session(&ann).delete(&maps), Err(Error::Denied(_))));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![warn(unnameable_types, unreachable_pub)]

mod acls;
mod authority;
mod batches;
mod cascade;
mod config;
mod decision_point;
mod delegates;
mod error;
mod guard;
pub mod index;
pub mod inspect;
pub mod oak;
mod policies;
mod remote;
mod rights;
pub mod testing;
mod verdict;
pub mod webac;

pub use acls::{AclModel, Reliance, UnknownRight};
pub use authority::Authority;
pub use config::{Config, DelegateName, UnknownDelegate};
pub use decision_point::DecisionPoint;
pub use delegates::{ContainerDelegate, Delegate, NoneDelegate, RolesDelegate, XacmlDelegate};
pub use doorward_analysis::filter;
pub use doorward_engine as engine;
pub use doorward_finders::{
    self as finders, Action, Allowance, Caller, Exceeded, Meter, Part, Question,
};
pub use doorward_repository as repository;
pub use error::{Conflict, Error, SetupError};
pub use guard::{
    Body, Builder, Description, Download, Found, Guard, Representation, Search, Session, State,
    Version, Written, import,
};
pub use policies::{Policies, Policy};
pub use remote::{Protocol, RemoteAttribute, RemoteConfig, RemoteDelegate};
pub use verdict::Verdict;

/// A scenario file whose `[config]` table is a [`Config`].
pub type Scenario = repository::scenario::Scenario<Config>;
