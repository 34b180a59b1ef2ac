//! The engine through its public API. The `conformance` crate holds the suites and the comparison
//! with the reference evaluator.
#![expect(clippy::unwrap_used, reason = "these are tests")]

mod allocation;
mod branching;
mod building;
mod diagnostics;
mod dialects;
mod extensions;
mod finders;
mod functions;
mod limits;
mod multiple;
mod references;
mod support;
mod unicode;
