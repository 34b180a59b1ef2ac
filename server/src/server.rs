//! Putting a server together: what all routes share, and the routes themselves.

#[cfg(test)]
mod tests;

use std::sync::Arc;

use axum::Router;

use crate::authentication::{Authenticator, PrincipalProvider};
use crate::http::{self, Listener};
use crate::load::{self, Lanes};
use crate::operations::{self, AuditLog, Freshness, Health, Metrics};
use crate::{Config, StartError};

/// What every route can use, with or without a repository.
pub(crate) struct Shared {
    pub(crate) config: Config,
    pub(crate) authenticator: Authenticator,
    pub(crate) audit: AuditLog,
    pub(crate) health: Arc<Health>,
    pub(crate) lanes: Lanes,
    pub(crate) metrics: Metrics,
    pub(crate) freshness: Freshness,
}

/// A server that is not yet listening. It starts with only the routes for operations.
pub struct Server {
    pub(crate) shared: Arc<Shared>,
    router: Router,
    descriptions: Vec<&'static str>,
}

impl Server {
    /// Reads the users file and opens the audit log.
    pub fn new(config: Config) -> Result<Self, StartError> {
        let health = Arc::new(Health::default());
        load::open_more_files();
        let shared = Shared {
            authenticator: Authenticator::new(&config, &health)?,
            audit: AuditLog::open(&config.audit, &health)?,
            health,
            lanes: Lanes::new(&config.limits),
            metrics: Metrics::new().map_err(std::io::Error::other)?,
            freshness: Freshness::default(),
            config,
        };
        Ok(Self { shared: Arc::new(shared), router: Router::new(), descriptions: Vec::new() })
    }

    /// Adds a source of principals to those that the settings name.
    pub fn add_principal_provider(&mut self, provider: impl PrincipalProvider + 'static) {
        self.shared.authenticator.add_provider(Arc::new(provider));
    }

    /// Adds routes, and the part of the OpenAPI document that describes them.
    pub(crate) fn add_routes(&mut self, router: Router, openapi: &'static str) {
        self.router = std::mem::take(&mut self.router).merge(router);
        self.descriptions.push(openapi);
    }

    /// Serves on threads of its own until SIGINT or SIGTERM. `ready` gets the server's URL once it
    /// accepts connections.
    pub fn run(self, ready: impl FnOnce(&str)) -> Result<(), StartError> {
        let runtime = tokio::runtime::Builder::new_multi_thread().enable_all().build()?;
        let served = runtime.block_on(async { self.serve(ready, http::stop_signal()?).await });
        // Whatever still runs has had its time, and was never acknowledged.
        runtime.shutdown_background();
        served
    }

    /// Serves on the caller's Tokio runtime until `stop` completes, then lets the requests under way
    /// finish.
    pub async fn serve(
        mut self,
        ready: impl FnOnce(&str),
        stop: impl Future<Output = ()>,
    ) -> Result<(), StartError> {
        let operations = operations::routes(&self.shared, &self.descriptions)?;
        self.router = self.router.merge(operations);
        let listener = Listener::bind(&self.shared.config)?;
        ready(&listener.url()?);
        listener.serve(&self.shared, self.router, stop).await;
        self.shared.audit.flush();
        Ok(())
    }
}
