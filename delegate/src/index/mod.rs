//! The same rules in an outside search index: what it must hold, and each caller's filter for it.
//!
//! ```
//! use doorward_delegate::filter::{Language, Precision};
//! use doorward_delegate::index::Format;
//! use doorward_delegate::repository::Repository;
//! use doorward_delegate::{Caller, Guard, Part};
//!
//! let guard = Guard::builder(Repository::in_memory()).build()?;
//! let mut documents = Vec::new();
//! guard.index(None)?.write(Format::Solr, None, &mut documents)?;
//!
//! let ann = Caller::user("ann");
//! let filter = guard.session(&ann).filter(Part::Properties, Language::Solr, Precision::Exact)?;
//! assert_eq!(filter.text, "(*:* -*:*)", "nobody has a role yet");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod across;
mod condition;
mod layout;
mod mark;
mod reader;
mod shares;
mod update;
mod write;

use std::io;

use doorward_analysis::filter::FilterError;

pub(crate) use self::condition::filter;
pub use self::mark::Mark;
pub use self::update::Update;
pub use self::write::Format;
pub use crate::authority::Basis;
use crate::authority::Delegate;

impl Basis {
    fn of(delegate: &dyn Delegate) -> Result<Self, IndexError> {
        let has_sources = |basis: &Self| *basis != Self::Policies || delegate.sources().is_some();
        let basis = delegate.filter_basis().filter(has_sources);
        basis.ok_or_else(|| IndexError::Unsupported(delegate.name().into()))
    }
}

/// Why there is no filter, or nothing to index.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum IndexError {
    /// The delegate of this name has no [`Basis`].
    #[error(
        "the {0} delegate decides one resource at a time, so it has no filter and no index; \
         /search works under every delegate"
    )]
    Unsupported(String),
    /// The policies cannot be written as a filter.
    #[error(transparent)]
    Filter(#[from] FilterError),
    /// The text is not a [`Mark`].
    #[error("{0:?} is not a mark that an earlier run gave")]
    Mark(String),
    /// The base of the resources' IRIs is malformed.
    #[error("the base {0:?} is not an absolute IRI without a query or fragment")]
    Base(String),
    /// The tree or its change log cannot be read.
    #[error(transparent)]
    Repository(#[from] doorward_repository::Error),
    /// The output cannot be written.
    #[error(transparent)]
    Output(#[from] io::Error),
}
