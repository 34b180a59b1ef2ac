//! Questions that operators ask about a tree. Nothing here is authorized: keep it from other callers.
//!
//! ```
//! use doorward_delegate::inspect::{Rationale, Who};
//! use doorward_delegate::repository::{Repository, ResourcePath};
//! use doorward_delegate::{Action, Caller, Guard};
//!
//! let guard = Guard::builder(Repository::in_memory()).build()?;
//! let (state, ann, root) = (guard.state(), Caller::user("ann"), ResourcePath::root());
//!
//! let verdict = guard.session(&ann).explain(Action::Read, &root);
//! let rationale = Rationale::new(&state, &ann, &verdict)?;
//! assert!(rationale.to_string().contains("ann has no role on /"));
//!
//! print!("{}", Who::new(&state, root.into())?.table());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod origins;
mod principals;
mod rationale;
mod references;
mod who;

pub use self::origins::Grant;
pub(crate) use self::origins::Origins;
pub use self::principals::{Kind, user_names};
pub use self::rationale::Rationale;
#[doc(hidden)]
pub use self::references::{Referenced, References};
pub use self::who::{Row, Table, Who};
pub use crate::released::Provenance;
