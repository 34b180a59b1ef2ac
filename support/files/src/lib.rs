//! The files that a stand-alone policy decision point runs on: policies in files and folders, and
//! attributes in TOML. The engine itself does no I/O.
//!
//! ```
//! use doorward_engine::{Decision, Request};
//! use doorward_files::PolicyFiles;
//!
//! let folder = tempfile::tempdir()?;
//! std::fs::write(folder.path().join("closed.xml"), r#"
//! <Policy xmlns="urn:oasis:names:tc:xacml:2.0:policy:schema:os" PolicyId="closed"
//!     RuleCombiningAlgId="urn:oasis:names:tc:xacml:1.0:rule-combining-algorithm:first-applicable">
//!   <Target/><Rule RuleId="nobody" Effect="Deny"/>
//! </Policy>"#)?;
//!
//! let loaded = PolicyFiles::new([folder.path()]).load()?;
//! assert!(loaded.warnings.is_empty());
//! assert_eq!(loaded.pdp.decide(&Request::new()).decision(), Decision::Deny);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![warn(unnameable_types, unreachable_pub)]

mod attributes;
mod policies;

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

pub use attributes::AttributeFile;
use doorward_engine::{PolicyError, Source, limits};
pub use policies::{Loaded, PolicyFiles, combining_algorithm, policy_paths};

/// Why files could not be loaded.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum LoadError {
    /// A file or folder cannot be read.
    #[error("cannot read {}: {cause}", path.display())]
    #[non_exhaustive]
    Read {
        /// Which one.
        path: PathBuf,
        /// Why not.
        cause: io::Error,
    },
    /// A folder that is to hold root policies has none.
    #[error("{} holds no *.xml file", .0.display())]
    NoPolicies(PathBuf),
    /// Every fault in the root policies.
    #[error("{}", .0.iter().map(ToString::to_string).collect::<Vec<_>>().join("\n"))]
    Policies(Vec<PolicyError>),
    /// An attribute file is malformed.
    #[error("{}: {message}", path.display())]
    #[non_exhaustive]
    Attributes {
        /// Which one.
        path: PathBuf,
        /// What is wrong, and where.
        message: String,
    },
}

impl LoadError {
    #[doc(hidden)]
    pub fn read(path: &Path, cause: io::Error) -> Self {
        Self::Read { path: path.to_owned(), cause }
    }
}

/// Reads a file, or standard input for `-`, but at most one byte past `limit`: enough for the
/// caller to see that it is too large.
///
/// # Errors
/// If it cannot be read.
#[doc(hidden)]
pub fn read_limited(path: &Path, limit: usize) -> Result<Vec<u8>, LoadError> {
    let read = || {
        let most = limit as u64 + 1;
        if path == Path::new("-") {
            let mut bytes = Vec::new();
            return io::stdin().lock().take(most).read_to_end(&mut bytes).map(|_| bytes);
        }
        let file = File::open(path)?;
        let mut bytes = Vec::with_capacity(file.metadata()?.len().min(most) as usize + 1);
        file.take(most).read_to_end(&mut bytes).map(|_| bytes)
    };
    read().map_err(|cause| LoadError::read(path, cause))
}

/// Reads and decodes one policy file, or standard input for `-`.
///
/// # Errors
/// If it cannot be read, or is not valid in its encoding.
pub fn read_source(path: &Path) -> Result<Source, LoadError> {
    let bytes = read_limited(path, limits::POLICY_BYTES)?;
    let name = if path == Path::new("-") { "<stdin>".into() } else { path.display().to_string() };
    Source::decode(name, bytes).map_err(|error| LoadError::Policies(vec![error]))
}
