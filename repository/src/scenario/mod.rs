//! Scenario files: a tree, its configuration and test cases in one TOML file. An export is one too.
//!
//! ```
//! use doorward_repository::Repository;
//! use doorward_repository::scenario::Scenario;
//!
//! let text = r#"
//! [resources."/maps/atlas"]
//! content = "North is up."
//! "#;
//! let repository = Repository::in_memory();
//! let scenario: Scenario = Scenario::read(text.as_bytes(), "maps.toml".as_ref(), &repository)?;
//! let mut transaction = repository.transaction(None);
//! scenario.write_to(&mut transaction)?;
//! assert!(transaction.commit()?.stored(&"/maps".parse()?).is_some());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod export;
mod format;
mod reader;
mod text;
mod turtle;

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use chrono::{DateTime, Utc};
use serde::de::DeserializeOwned;

pub use self::export::export;
pub use self::format::parse_instant;
pub use self::format::{Case, Expect};
pub use self::text::FileError;
pub use self::text::read_toml;
use crate::{Repository, Resource, ResourcePath, Transaction};

/// A scenario file, read and checked. `C` is the type of its `[config]` table.
#[derive(Debug)]
#[non_exhaustive]
pub struct Scenario<C = toml::Table> {
    /// The `[config]` table.
    pub config: Option<C>,
    /// The `[[cases]]`, in order.
    pub cases: Vec<Case>,
    file: PathBuf,
    is_export: bool,
    items: BTreeMap<ResourcePath, Box<Item>>,
}

/// One `[resources."…"]` table.
#[derive(Debug)]
struct Item {
    position: text::Position,
    resource: Resource,
    created: Option<DateTime<Utc>>,
    modified: Option<DateTime<Utc>>,
    deleted: Option<DateTime<Utc>>,
}

impl<C: DeserializeOwned> Scenario<C> {
    /// Reads the scenario in `file`. Content is streamed into the store of `repository`, but nothing
    /// is committed.
    pub fn load(file: &Path, repository: &Repository) -> Result<Self, FileError> {
        let reader = File::open(file).map_err(|cause| FileError::new(file, None, cause))?;
        Self::read(reader, file, repository)
    }

    /// Like [`load`](Self::load), from a stream. Errors name `file`, and relative paths start at it.
    pub fn read(text: impl Read, file: &Path, repository: &Repository) -> Result<Self, FileError> {
        reader::read(text, file, repository)
    }
}

impl<C> Scenario<C> {
    /// Where relative paths start.
    pub fn folder(&self) -> &Path {
        self.file.parent().unwrap_or(Path::new(""))
    }

    /// Whether [`export`] wrote it, so that it describes a whole repository.
    pub fn is_export(&self) -> bool {
        self.is_export
    }

    /// The resources that it lists, parents first.
    pub fn resources(&self) -> impl Iterator<Item = (&ResourcePath, &Resource)> {
        self.items.iter().map(|(path, item)| (path, &item.resource))
    }

    /// An error that points at the table for `path`.
    pub fn error_at(&self, path: &ResourcePath, message: impl ToString) -> FileError {
        FileError::new(&self.file, self.items.get(path).map(|item| item.position), message)
    }

    /// Puts each listed resource in place of whatever is at its path. Children stay, and so does the
    /// content of a binary that is listed without any.
    pub fn write_to(&self, transaction: &mut Transaction<'_>) -> Result<(), FileError> {
        for (path, item) in &self.items {
            let written = match item.deleted {
                Some(deleted) => transaction.restore_tombstone(path, deleted),
                None => {
                    let (mut resource, now) = (item.resource.clone(), transaction.stamp().at);
                    let old = transaction.snapshot().stored(path);
                    if !self.is_export && resource.binary.is_none() {
                        resource.binary = old.and_then(|old| old.binary.clone());
                    }
                    resource.is_from_export = self.is_export;
                    resource.created.at = item.created.unwrap_or(now);
                    resource.modified.at = item.modified.unwrap_or(now);
                    if let Some(old) = old.filter(|old| item.created.is_none() && old.revision > 0)
                    {
                        resource.created = old.created.clone();
                    }
                    transaction.restore(path, resource)
                }
            };
            written.map_err(|error| self.error_at(path, error))?;
        }
        Ok(())
    }
}
