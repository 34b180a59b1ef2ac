//! The engine's finder traits, answered from a [`Tree`](doorward_repository::Tree) of resources.
//!
//! [`Attributes`] supplies all that a policy can read about one [`Question`], lazily.
//! [`StoredPolicies`] resolves `info:fedora/...` references, and [`Hierarchy`] lists a scope.
//!
//! ```
//! use doorward_engine::{AttributeFinder, AttributeKey, Category, DataType, Request, Value, ids};
//! use doorward_finders::{Action, Attributes, Caller, Question, Sources};
//! use doorward_repository::{Repository, Tree};
//!
//! let (tree, caller, sources) = (Repository::in_memory().snapshot(), Caller::user("ann"), Sources::new());
//! let location = tree.locate(&"/maps/atlas".parse()?)?;
//! let attributes = Attributes::new(Question::new(&tree, &caller, Action::Read, &location), &sources);
//!
//! let parent = AttributeKey::new(Category::Resource, ids::RESOURCE_PARENT, DataType::String);
//! assert_eq!(*attributes.find(&parent, &Request::new())?, [Value::from("/maps")]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![warn(unnameable_types, unreachable_pub)]

mod allowance;
mod attributes;
mod caller;
mod dependence;
mod environment;
mod fedora;
mod hierarchy;
pub mod ids;
mod meter;
mod policy;
mod question;
mod rights;
mod sources;
mod sparql;
mod subject;
mod triple;

pub use allowance::{Allowance, Exceeded};
pub use attributes::Attributes;
pub use caller::Caller;
pub use dependence::Dependence;
pub use hierarchy::Hierarchy;
pub use meter::Meter;
pub use policy::{PolicyFault, StoredPolicies};
pub use question::{Action, Part, Question, UnknownAction};
pub use sources::{AttributeSource, DependsOn, Sources, Supplied};
#[doc(hidden)]
pub use sparql::bounded;
pub use sparql::{Query, QueryError};
