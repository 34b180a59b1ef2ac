//! Questions about XACML policies: why a decision came about, what tests have covered, what is
//! probably a mistake, and whether an edit changes anything.
//!
//! ```
//! use doorward_analysis::check::{Checker, Lint};
//! use doorward_analysis::diff::{Differ, Verdict};
//! use doorward_analysis::explain::Account;
//! use doorward_engine::{Compiler, Document, Finders, Request, Source};
//!
//! let policy = |rules: &str| Source::new("p.xml", format!(r#"
//! <Policy xmlns="urn:oasis:names:tc:xacml:2.0:policy:schema:os" PolicyId="p"
//!     RuleCombiningAlgId="urn:oasis:names:tc:xacml:1.0:rule-combining-algorithm:first-applicable">
//!   <Target/><Rule RuleId="closed" Effect="Deny"/>{rules}
//! </Policy>"#));
//! let (old, new) = (policy(""), policy(r#"<Rule RuleId="open" Effect="Permit"/>"#));
//!
//! let report = Checker::new().check(&[new.clone()], &[]);
//! assert_eq!(report.findings()[0].lint, Some(Lint::RedundantRule));
//!
//! let old = Compiler::new().compile(Document::parse(&old)?)?;
//! let new = Compiler::new().compile(Document::parse(&new)?)?;
//! assert_eq!(Differ::new().compare(&old, &new).verdict(), Verdict::Equivalent);
//!
//! let account = Account::new(&new, &new.explain(&Request::new(), Finders::new()));
//! assert!(account.reason.starts_with("rule closed of policy p"));
//! # Ok::<(), doorward_engine::PolicyErrors>(())
//! ```

#![warn(unnameable_types, unreachable_pub)]

pub mod check;
mod combining;
pub mod coverage;
pub mod diff;
pub mod explain;
pub mod filter;
mod symbolic;
pub mod testing;
mod text;
mod walk;

/// JSON reports are its values.
pub use serde_json;

/// Is told, as long work goes on, how many of how many parts are done.
pub type Progress<'a> = &'a dyn Fn(usize, usize);
