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

mod authority;
mod blanket;
mod decision_point;
mod guard;
pub mod index;
pub mod inspect;
pub mod oak;
mod released;
mod remote;
mod roles;
pub mod testing;
pub mod webac;
mod xacml;

pub use authority::{
    Authority, Conflict, Delegate, Error, Policies, Policy, Reliance, SetupError, State,
    UnknownRight, Verdict,
};
pub use blanket::{ContainerDelegate, NoneDelegate};
pub use decision_point::DecisionPoint;
pub use doorward_analysis::filter;
pub use doorward_engine as engine;
pub use doorward_finders::{
    self as finders, Action, Allowance, Caller, Exceeded, Meter, Part, Question,
};
pub use doorward_repository as repository;
pub use guard::{
    Body, Builder, Config, DelegateName, Description, Download, Found, Guard, Representation,
    Scenario, Search, Session, UnknownDelegate, Version, Written, import,
};
pub use released::AclModel;
pub use remote::{Protocol, RemoteAttribute, RemoteConfig, RemoteDelegate};
pub use roles::RolesDelegate;
pub use xacml::XacmlDelegate;
