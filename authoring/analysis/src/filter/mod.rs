//! Search filters: the condition on a resource's attributes under which policies permit, written
//! for Solr or SPARQL.
//!
//! ```
//! use doorward_analysis::filter::{Filter, Language, Mapping, Obligations, Precision};
//! use doorward_engine::{Category, Compiler, Document, Request, Source, ids};
//!
//! let policy = r#"
//! <Policy xmlns="urn:oasis:names:tc:xacml:3.0:core:schema:wd-17" PolicyId="own" Version="1"
//!     RuleCombiningAlgId="urn:oasis:names:tc:xacml:3.0:rule-combining-algorithm:deny-unless-permit">
//!   <Target/>
//!   <Rule RuleId="owners" Effect="Permit"><Condition>
//!     <Apply FunctionId="urn:oasis:names:tc:xacml:1.0:function:string-at-least-one-member-of">
//!       <AttributeDesignator Category="urn:oasis:names:tc:xacml:1.0:subject-category:access-subject"
//!           AttributeId="urn:oasis:names:tc:xacml:1.0:subject:subject-id"
//!           DataType="http://www.w3.org/2001/XMLSchema#string" MustBePresent="false"/>
//!       <AttributeDesignator Category="urn:oasis:names:tc:xacml:3.0:attribute-category:resource"
//!           AttributeId="owner"
//!           DataType="http://www.w3.org/2001/XMLSchema#string" MustBePresent="false"/>
//!     </Apply>
//!   </Condition></Rule>
//! </Policy>"#;
//! let pdp = Compiler::new().compile(Document::parse(&Source::new("own.xml", policy))?)?;
//! let request = Request::new().with(Category::AccessSubject, ids::SUBJECT_ID, "ann");
//!
//! let filter = Filter::for_request(&pdp, &request, None, Obligations::Refuse)?;
//! let written = filter.write(Language::Solr, &Mapping::new(), Precision::Exact)?;
//! assert_eq!(written.text, r#"owner:"ann""#);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod column;
mod condition;
mod error;
mod formula;
pub mod index;
mod mapping;
mod moment;
mod pattern;
mod reduce;
mod request;
mod solr;
mod sparql;
mod unicode;

use std::fmt;
use std::str::FromStr;

pub use column::Column;
pub use condition::{Condition, Conditions};
pub use error::{FilterError, Inexpressible};
pub use mapping::Mapping;
pub use reduce::Obligations;
pub use reduce::{Attributes, Values};
pub use request::named_values;

/// The bounds past which a filter is refused.
pub mod limits {
    /// The steps that making one filter can take, and those that writing it can. A step is about
    /// one test or one operand.
    pub const STEPS: u64 = 10_000_000;

    /// How deep the condition nests.
    pub const DEPTH: u32 = 256;

    /// The length of a written filter, in bytes.
    pub const BYTES: usize = 16 << 20;

    /// The length of one written regular expression, in bytes.
    pub const PATTERN_BYTES: usize = 64 << 10;
}

/// What a filter is written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Language {
    /// A value for Solr's `fq` parameter.
    Solr,
    /// A fragment to append inside a `WHERE { }` that binds `?resource`.
    Sparql,
}

impl FromStr for Language {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        match name {
            "solr" => Ok(Self::Solr),
            "sparql" => Ok(Self::Sparql),
            _ => Err("expected solr or sparql"),
        }
    }
}

impl fmt::Display for Language {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Solr => "solr",
            Self::Sparql => "sparql",
        })
    }
}

/// What to do about a test that the language cannot express.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Precision {
    /// Refuse to write the filter.
    #[default]
    Exact,
    /// Hide the resources whose decision the test could change.
    UnderApproximate,
    /// Refuse if the test is in a repository's default policy, and hide if it is in a policy that a
    /// resource links to, so that one collection's policy fails nobody's filter.
    ExactForDefault,
}

/// A filter as text.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Written {
    /// The filter. It is never empty.
    pub text: String,
    /// The tests that were left out, so that permitted resources may be hidden. Empty if the
    /// filter is exact.
    pub left_out: Vec<Inexpressible>,
    /// What the index or its server must provide for this filter.
    pub notes: Vec<String>,
    /// What writing it took.
    steps: usize,
}

impl Written {
    /// An object with the keys `filter`, `exact`, `left_out` and `notes`.
    pub fn to_json(&self) -> serde_json::Value {
        serde_json::json!({
            "filter": self.text,
            "exact": self.left_out.is_empty(),
            "left_out": self.left_out.iter().map(ToString::to_string).collect::<Vec<_>>(),
            "notes": self.notes,
        })
    }
}

/// A simplified condition that is true exactly for the permitted resources.
#[derive(Debug)]
pub struct Filter {
    conditions: Conditions,
    root: Condition,
}

impl Filter {
    /// Writes the filter for an index that is laid out as `mapping` says.
    ///
    /// # Errors
    /// If it cannot be written as precisely as asked, or is past the [`limits`].
    pub fn write(
        &self,
        language: Language,
        mapping: &Mapping,
        precision: Precision,
    ) -> Result<Written, FilterError> {
        let mut written = match language {
            Language::Solr => solr::write(self, mapping),
            Language::Sparql => sparql::write(self, mapping),
        }?;
        if precision != Precision::UnderApproximate && !written.left_out.is_empty() {
            return Err(FilterError::Inexpressible(Box::new(written.left_out.swap_remove(0))));
        }
        written.notes.extend(unicode::notes(self).filter(|_| !mapping.indexed));
        Ok(written)
    }
}
