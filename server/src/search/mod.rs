//! `/search` and `/filter`: what the caller may find here, and in an outside index.

mod filter;
mod find;

use std::sync::Arc;

use axum::Router;
use axum::extract::{Query, State};
use axum::http::StatusCode;
use axum::http::header::{CACHE_CONTROL, CONTENT_TYPE};
use axum::http::request::Parts;
use axum::response::IntoResponse;
use axum::routing::{MethodRouter, get};
use doorward_delegate::{Guard, Session};

use crate::Server;
use crate::http::Problem;
use crate::load::Lane;
use crate::operations::Event;
use crate::server::Shared;

/// The parameters of one request.
const MAX_PARAMETERS: usize = 64;

struct Searches {
    shared: Arc<Shared>,
    guard: Arc<Guard>,
}

struct Asked {
    parameters: Vec<(String, String)>,
    /// The query as it was sent.
    query: String,
    /// The server's URL.
    base: String,
}

/// Gives JSON.
type Answer = fn(Session<'_>, &Asked) -> Result<serde_json::Value, Problem>;

impl Server {
    pub(crate) fn add_search_routes(&mut self, guard: &Arc<Guard>) {
        let searches = Searches { shared: Arc::clone(&self.shared), guard: Arc::clone(guard) };
        let router = Router::new()
            .route("/search", route(find::answer))
            .route("/filter", route(filter::answer));
        self.add_routes(router.with_state(Arc::new(searches)), include_str!("openapi.json"));
    }
}

fn route(answer: Answer) -> MethodRouter<Arc<Searches>> {
    get(async move |State(searches): State<Arc<Searches>>, head: Parts| {
        let caller = searches.shared.authenticate(&head).await?;
        if let Some(reason) = caller.barred() {
            let (method, path) = (head.method.as_str(), head.uri.path());
            let event = Event { method, path, reason: Some(reason), ..Event::by(&caller) };
            searches.shared.record(&Event { action: "login", decision: "deny", ..event });
            return Err(Problem::new(StatusCode::FORBIDDEN, reason));
        }
        let Query(parameters) = Query::try_from_uri(&head.uri).map_err(Problem::bad_request)?;
        let base = searches.shared.base_url(&head)?.into_owned();
        let asked = Asked { parameters, query: head.uri.query().unwrap_or_default().into(), base };
        if asked.parameters.len() > MAX_PARAMETERS {
            let message = format!("the query is past the limit of {MAX_PARAMETERS} parameters");
            return Err(Problem::bad_request(message));
        }
        let lane = searches.shared.lanes.of(&caller);
        let text = lane.run(move |allowance| {
            let caller = caller.principals().within(allowance);
            Ok(format!("{}\n", answer(searches.guard.session(&caller), &asked)?))
        });
        let headers = [(CONTENT_TYPE, "application/json"), (CACHE_CONTROL, "no-store")];
        let response = (headers, text.await?).into_response();
        Ok(Lane::send(response, || lane))
    })
}

impl Asked {
    /// A misspelt parameter would widen a search without a word.
    fn allow_only(&self, known: &[&str]) -> Result<(), Problem> {
        match self.parameters.iter().find(|(name, _)| !known.contains(&name.as_str())) {
            Some((name, _)) => Err(Problem::bad_request(format!(
                "{name:?} is not a parameter; the parameters are {}",
                known.join(", ")
            ))),
            None => Ok(()),
        }
    }

    /// A parameter that may come once.
    fn one<T: std::str::FromStr<Err: std::fmt::Display>>(
        &self,
        name: &str,
    ) -> Result<Option<T>, Problem> {
        let mut given = self.parameters.iter().filter(|(key, _)| key == name);
        let value = given.next().map(|(_, text)| text.parse()).transpose();
        match given.next() {
            Some(_) => Err(Problem::bad_request(format!("{name} is given twice"))),
            None => value.map_err(|cause| Problem::bad_request(format!("{name}: {cause}"))),
        }
    }
}
