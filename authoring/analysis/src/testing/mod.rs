//! Tests of policies: cases whose request is a few TOML keys, and the report of a run.
//!
//! ```
//! use doorward_analysis::testing::Case;
//! use doorward_engine::{Compiler, Document, Finders, Source};
//!
//! let policy = r#"<Policy xmlns="urn:oasis:names:tc:xacml:2.0:policy:schema:os" PolicyId="open"
//!     RuleCombiningAlgId="urn:oasis:names:tc:xacml:1.0:rule-combining-algorithm:deny-overrides">
//!   <Target/><Rule RuleId="all" Effect="Permit"/></Policy>"#;
//! let document = Document::parse(&Source::decode("open.xml", policy.as_bytes().to_vec())?)?;
//! let pdp = Compiler::new().compile(std::sync::Arc::new(document))?;
//!
//! let case: Case = toml::from_str("subject = 'ann'\nexpect = 'deny'")?;
//! let report = case.run(&pdp, Finders::new(), None)?;
//! assert_eq!(report.failures, ["expected deny, got permit"]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod case;
mod file;
mod report;
mod request;

pub use self::case::Case;
pub use self::file::FileError;
pub use self::report::{CaseReport, FileReport, Report};

/// Why a case does not describe a request.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct CaseError(String);
