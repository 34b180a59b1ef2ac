//! `rep:policy` and `rep:repoPolicy`: Oak's ACLs as JSON and as system-view XML.

use std::sync::Arc;

use axum::body::Body;
use axum::http::header::{ALLOW, CACHE_CONTROL, CONTENT_TYPE, LOCATION, VARY, WARNING};
use axum::http::{HeaderValue, Method, StatusCode};
use axum::response::{IntoResponse, Response};
use doorward_delegate::oak::{AccessControlPolicy, AclEntry, Edit, ImportBehavior, Target, View};
use doorward_delegate::repository::{Endpoint, ResourcePath};
use doorward_delegate::{Error, Session, Written};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::exchange::{Exchange, Stop};
use super::headers::{REVALIDATE, accept, append};
use super::only;
use crate::http::Problem;
use crate::http::body::media_type;
use crate::text;

const METHODS: &str = "DELETE,POST,HEAD,GET,PUT,PATCH,OPTIONS";
const JSON: &str = "application/json";
const XML: &str = "application/xml";

/// What the query string asks for.
enum Query {
    Own,
    View(View),
    Principal(String),
    Subtree,
    Import(ImportBehavior),
}

impl Query {
    /// A misspelt parameter is refused, since ignoring it could widen an edit.
    fn of(exchange: &Exchange) -> Result<Self, Problem> {
        let mut pairs = form_urlencoded::parse(exchange.head.uri.query().unwrap_or("").as_bytes());
        let Some((name, value)) = pairs.next() else { return Ok(Self::Own) };
        Ok(match &*name {
            _ if pairs.next().is_some() => return Err(unfit_query()),
            "applicable" => Self::View(View::Applicable),
            "bound" => Self::View(View::Bound),
            "effective" => Self::View(View::Effective),
            "principal" => Self::Principal(value.into_owned()),
            "subtree" => Self::Subtree,
            "importBehavior" => Self::Import(value.parse().map_err(Problem::bad_request)?),
            _ => return Err(unfit_query()),
        })
    }
}

fn unfit_query() -> Problem {
    Problem::bad_request(
        "there may be one parameter: applicable, bound, effective, principal or subtree for GET, \
         principal for PATCH, and importBehavior for XML",
    )
}

pub(super) async fn answer(exchange: &Arc<Exchange>, body: Body) -> Result<Response, Problem> {
    let target = match exchange.endpoint {
        Some(Endpoint::RepoPolicy) if exchange.path.is_root() => Target::Repository,
        Some(Endpoint::RepoPolicy) => {
            return Err(Problem::bad_request(
                "AccessControl0012: only the root has a rep:repoPolicy",
            ));
        }
        _ => Target::Node(exchange.path.clone()),
    };
    let query = Query::of(exchange)?;
    match exchange.head.method.as_str() {
        "GET" | "HEAD" => {
            // A subtree may hold any number of ACLs, however few children its top has.
            exchange
                .read_slowly(move |exchange, session| get(exchange, session, &target, query))
                .await
        }
        "PUT" | "POST" | "PATCH" => {
            let asked = target.clone();
            exchange.check(move |_, session| Ok(session.may_edit_acl(&asked)?)).await?;
            let bytes = exchange.body(body).await?;
            let write = exchange.write(move |exchange, session| {
                let written = change(exchange, session, target.clone(), query, &bytes)?;
                let mut response = done(exchange, &written);
                for warning in exchange.rest.guard.acl_warnings(&target) {
                    append(response.headers_mut(), WARNING, format!("299 - {warning:?}"));
                }
                Ok(response)
            });
            write.await
        }
        "DELETE" if matches!(query, Query::Own) => {
            let write = exchange.write(move |exchange, session| {
                Ok(done(exchange, &session.edit_acls([(target, Edit::Unbind)])?))
            });
            write.await
        }
        "DELETE" => Err(unfit_query()),
        "OPTIONS" => Ok([(ALLOW, METHODS)].into_response()),
        _ => Err(only(METHODS)),
    }
}

fn get(
    exchange: &Exchange,
    session: Session<'_>,
    target: &Target,
    query: Query,
) -> Result<Response, Stop> {
    let found = match query {
        Query::Own if accept::choose(exchange.headers(), &[JSON, XML, "text/xml"])? > 0 => {
            session.export_acl(target)?.map(|xml| (XML, xml))
        }
        Query::Own => match session.acl_policies(target, View::Bound)?.first() {
            Some(AccessControlPolicy::Acl { entries, .. }) => Some(json(entries)?),
            _ => None,
        },
        Query::View(view) => Some(json(&session.acl_policies(target, view)?)?),
        Query::Principal(name) => Some(json(&session.acl_policies_of(&name, &exchange.path)?)?),
        Query::Subtree => Some((XML, session.export_acls(&exchange.path)?)),
        Query::Import(_) => return Err(unfit_query().into()),
    };
    let headers = [(CACHE_CONTROL, REVALIDATE), (VARY, "Accept")];
    Ok(match found {
        Some((media_type, text)) => (headers, [(CONTENT_TYPE, media_type)], text).into_response(),
        None => (StatusCode::NO_CONTENT, headers).into_response(),
    })
}

fn json(value: &impl Serialize) -> Result<(&'static str, String), Problem> {
    Ok((JSON, serde_json::to_string(value).map_err(Problem::internal)?))
}

fn change(
    exchange: &Exchange,
    session: Session<'_>,
    target: Target,
    query: Query,
    bytes: &[u8],
) -> Result<Written, Stop> {
    let (method, media_type) = (&exchange.head.method, media_type(exchange.headers()));
    let is_xml = match media_type.as_deref() {
        Some(JSON) => false,
        Some(XML | "text/xml") if method != Method::PATCH => true,
        _ => {
            let cause = format!("entries must be {JSON}, and an import {XML} by PUT or POST");
            return Err(Problem::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, cause).into());
        }
    };
    // The entries are read, and then made into edits.
    exchange.reserve(text::memory_to_parse(bytes, 2)).map_err(Error::from)?;
    let is_known = |name: &str| exchange.rest.shared.authenticator.knows(name);
    let written = match (method.as_str(), query) {
        (_, Query::Own) if is_xml => session.import_acls(&target, bytes, None, is_known),
        (_, Query::Import(behavior)) if is_xml => {
            session.import_acls(&target, bytes, Some(behavior), is_known)
        }
        ("PUT", Query::Own) => session.edit_acls([(target, Edit::Replace(list(bytes)?))]),
        ("POST", Query::Own) => {
            let entries = list(bytes)?.into_iter();
            session.edit_acls(entries.map(|entry| (target.clone(), Edit::Add(entry))))
        }
        ("PATCH", Query::Own) => session.edit_acls(edits(bytes, &target)?),
        ("PATCH", Query::Principal(name)) => session.edit_acls_of(&name, edits(bytes, &target)?),
        _ => return Err(unfit_query().into()),
    };
    Ok(written?)
}

/// One step of a PATCH.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Step {
    /// The resource whose ACL is meant, if not the request's.
    path: Option<ResourcePath>,
    add: Option<AclEntry>,
    remove: Option<AclEntry>,
    order: Option<AclEntry>,
    before: Option<AclEntry>,
}

fn edits(bytes: &[u8], target: &Target) -> Result<Vec<(Target, Edit)>, Problem> {
    let edit = |Step { path, add, remove, order, before }| {
        let edit = match (add, remove, order, before) {
            (Some(entry), None, None, None) => Edit::Add(entry),
            (None, Some(entry), None, None) => Edit::Remove(entry),
            (None, None, Some(entry), before) => Edit::OrderBefore { entry, before },
            _ => {
                let cause =
                    "a step has one of `add`, `remove` and `order`; `before` goes with `order`";
                return Err(Problem::bad_request(cause));
            }
        };
        Ok((path.map_or_else(|| target.clone(), Target::Node), edit))
    };
    list(bytes)?.into_iter().map(edit).collect()
}

/// A JSON array, or a single item.
fn list<T: DeserializeOwned>(bytes: &[u8]) -> Result<Vec<T>, Problem> {
    let json = text::decode(bytes).map_err(|cause| Problem::bad_request(cause.to_string()))?;
    let read = match json.trim_start().starts_with('{') {
        true => text::from_json(&json).map(|item| vec![item]),
        false => text::from_json(&json),
    };
    read.map_err(|cause| Problem::bad_request(format!("AccessControl0001: {cause}")))
}

/// 201 if the change bound an ACL, else 204.
fn done(exchange: &Exchange, written: &Written) -> Response {
    let mut unchanged = written.clone();
    unchanged.created = false;
    let mut response = exchange.written(&unchanged, None);
    let endpoint = exchange.endpoint.unwrap_or(Endpoint::Policy);
    let location = HeaderValue::try_from(exchange.urls.endpoint(&written.path, endpoint));
    if let (true, Ok(location)) = (written.created, location) {
        *response.status_mut() = StatusCode::CREATED;
        response.headers_mut().insert(LOCATION, location);
    }
    response
}
