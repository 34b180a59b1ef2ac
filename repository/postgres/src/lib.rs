//! Keeps a repository in PostgreSQL, where any number of processes can share it.
//!
//! ```
//! use doorward_postgres::Database;
//! use doorward_repository::Error;
//!
//! fn revision(database: &Database) -> Result<u64, Error> {
//!     Ok(database.open()?.snapshot().revision())
//! }
//!
//! // Parsing does not connect, and a database is shown without its password.
//! let database: Database = "postgres://ann:secret@localhost/archive?sslmode=verify-full".parse()?;
//! assert!(!database.to_string().contains("secret"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Every call blocks, as with a data folder, and none needs an async runtime. A guard from
//! `doorward-delegate` follows the other processes by itself; without one, call
//! [`Repository::refresh`].

#![warn(unnameable_types, unreachable_pub)]

mod connection;
mod store;
mod url;

use doorward_repository::{Error, Repository};

use crate::store::PostgresStore;
pub use crate::url::Database;

impl Database {
    /// Opens the repository for writing, creating its tables on first use.
    ///
    /// # Errors
    /// If the database cannot be reached or written to, or its tables are damaged or from a later
    /// release.
    pub fn open(&self) -> Result<Repository, Error> {
        Repository::with_store(PostgresStore::open(self)?)
    }

    /// Opens the repository as it is now. This needs only the right to read, and works on a standby.
    ///
    /// # Errors
    /// As [`open`](Self::open), and if the database holds no repository.
    pub fn open_read_only(&self) -> Result<Repository, Error> {
        let repository = Repository::with_store(PostgresStore::open_read_only(self)?)?;
        match repository.snapshot().revision() {
            0 => Err(Error::NoRepository(self.to_string())),
            _ => Ok(repository),
        }
    }
}
