//! Doorward over HTTP: authentication, routes and wire formats. The server decides nothing itself;
//! it asks the guard or the engine.
//!
//! ```
//! use std::sync::Arc;
//!
//! use doorward_delegate::Guard;
//! use doorward_delegate::repository::Repository;
//! use doorward_server::{Config, Server};
//!
//! let mut config = Config::default();
//! config.listen = Some("127.0.0.1:0".parse()?);
//! let guard = Arc::new(Guard::builder(Repository::in_memory()).build()?);
//! let server = Server::new(config)?.with_repository(guard);
//!
//! // `Server::run` brings its own runtime and serves until a signal. This one stops at once.
//! let stop = async {};
//! let serving = server.serve(|url| println!("listening on {url}"), stop);
//! tokio::runtime::Runtime::new()?.block_on(serving)?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![warn(unnameable_types, unreachable_pub)]

pub mod authentication;
mod authzen;
pub mod config;
mod console;
mod error;
mod forward_auth;
mod http;
mod load;
mod operations;
mod pdp;
mod rest;
mod search;
mod server;
mod service;
mod stamp;
mod standalone;
mod text;

pub use config::Config;
pub use error::StartError;
pub use rest::use_worker_processes;
pub use server::Server;
pub use standalone::Standalone;
