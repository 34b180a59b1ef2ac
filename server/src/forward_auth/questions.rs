//! What is asked of policy files, or of a repository, about a proxied request.

use std::net::IpAddr;
use std::sync::Arc;

use axum::http::Method;
use doorward_delegate::finders::ids::{CLIENT_ADDRESS, RESOURCE_PART, SUBJECT_GROUP};
use doorward_delegate::repository::{Address, EVERYONE, Endpoint, ResourcePath, Tree};
use doorward_delegate::{self as delegate, Action, State, Verdict};
use doorward_engine::{Category, Decision, Request, ids};

use super::original::Intent;
use crate::authentication::{ADMINISTRATOR, Caller, USER};
use crate::load::quick_allowance;
use crate::operations::Event;
use crate::server::Shared;
use crate::service::{Reading, Round};

const CONTAINER_ROLE: &str = "urn:doorward:subject:container-role";
const HTTP_METHOD: &str = "urn:doorward:action:http-method";

/// Stands for the name that the application will give a new child.
const UNNAMED: &str = "00000000-0000-0000-0000-000000000000";

pub(super) fn request(intent: &Intent, caller: &Caller, client: Option<IpAddr>) -> Request {
    let Address { path, endpoint, .. } = &intent.address;
    let action = match (endpoint.is_some_and(Endpoint::is_access_control), intent.action.as_str()) {
        (true, "read") => Action::ReadAccessControl.as_str(),
        (true, _) => Action::ModifyAccessControl.as_str(),
        (_, action) => action,
    };
    let mut request = Request::new();
    let mut add = |category: Category, id, texts: &mut dyn Iterator<Item = &str>| {
        texts.for_each(|text| request.add(category.clone(), id, text));
    };
    let one = |text| std::iter::once(text);
    let groups = caller.groups().iter().map(String::as_str);
    add(Category::AccessSubject, ids::SUBJECT_ID, &mut one(caller.user().unwrap_or(EVERYONE)));
    add(Category::AccessSubject, SUBJECT_GROUP, &mut groups.chain([EVERYONE]));
    add(Category::AccessSubject, CONTAINER_ROLE, &mut caller.roles().iter().map(String::as_str));
    add(Category::Action, ids::ACTION_ID, &mut one(action));
    add(Category::Action, HTTP_METHOD, &mut one(intent.method.as_str()));
    add(Category::Resource, ids::RESOURCE_ID, &mut one(path.as_str()));
    add(Category::Resource, RESOURCE_PART, &mut one(endpoint.map_or("content", |_| "properties")));
    add(Category::Resource, ids::RESOURCE_PARENT, &mut path.ancestors().take(1));
    add(Category::Resource, ids::RESOURCE_ANCESTOR, &mut path.ancestors());
    add(
        Category::Resource,
        ids::RESOURCE_ANCESTOR_OR_SELF,
        &mut one(path.as_str()).chain(path.ancestors()),
    );
    if let Some(client) = client {
        request.add(Category::Environment, CLIENT_ADDRESS, client.to_string());
        request.add(Category::Environment, CLIENT_ADDRESS, client);
    }
    request
}

pub(super) fn by_files(round: &mut Round<'_>, request: &Request) -> bool {
    let response = round.evaluate(request, Reading::Untyped);
    let [result] = response.results() else { return false };
    if result.decision() == Decision::Permit && !result.obligations().is_empty() {
        round.overrule("the Permit has an obligation, which a proxy cannot meet");
        return false;
    }
    result.decision() == Decision::Permit
}

/// Asks what the same request under `/rest` would need.
pub(super) fn by_tree(
    state: &State,
    intent: &Intent,
    caller: &Caller,
    client: Option<IpAddr>,
    allowance: Arc<delegate::Allowance>,
) -> Result<Verdict, String> {
    verdict(state, intent, &principals(caller, client)?.within(allowance))
}

/// Answers a plain read on the network thread, if that proves quick: changing threads would cost more
/// than the decision.
pub(super) fn by_tree_in_place(
    state: &State,
    intent: &Intent,
    caller: &Caller,
    client: Option<IpAddr>,
) -> Option<Result<Verdict, String>> {
    let State { snapshot, authority, .. } = state;
    let Address { path, endpoint, .. } = &intent.address;
    let is_quick = intent.action == Action::Read.as_str()
        && endpoint.is_none()
        && !snapshot.mount_points().any(|mount| path.is_within(mount))
        && authority.delegate().is_quick(&snapshot.locate(path).ok()?, authority.policies());
    let allowance = is_quick.then(quick_allowance)?;
    let answer = by_tree(state, intent, caller, client, Arc::clone(&allowance));
    allowance.status().is_ok().then_some(answer)
}

/// Records the answer, and says whether it permits.
pub(super) fn record(
    shared: &Shared,
    intent: &Intent,
    caller: &Caller,
    answer: Result<Verdict, String>,
) -> bool {
    let (method, changes) = (intent.method.as_str(), !intent.method.is_safe());
    let event = Event { method, changes, ..Event::by(caller) };
    match answer {
        Ok(verdict) => {
            shared.record_verdict(&verdict, event);
            verdict.is_permit()
        }
        Err(reason) => {
            let (action, path) = (&*intent.action, intent.address.path.as_str());
            shared.record(&Event {
                action,
                path,
                decision: "deny",
                reason: Some(&reason),
                ..event
            });
            false
        }
    }
}

fn principals(caller: &Caller, client: Option<IpAddr>) -> Result<delegate::Caller, String> {
    let mut asking =
        delegate::Caller::user(caller.user().unwrap_or_default()).with_groups(caller.groups());
    if let Some(client) = client {
        asking = asking.with_address(client);
    }
    match caller.user() {
        _ if caller.has_role(ADMINISTRATOR) => Ok(asking.as_administrator()),
        Some(_) if !caller.has_role(USER) => Err(format!("the user lacks the role {USER}")),
        _ => Ok(asking),
    }
}

/// The first denial, or else the permit for the main question.
fn verdict(state: &State, intent: &Intent, caller: &delegate::Caller) -> Result<Verdict, String> {
    fn text(cause: impl ToString) -> String {
        cause.to_string()
    }
    let (authority, tree, address) = (&state.authority, &state.snapshot, &intent.address);
    let action: Action = intent.action.parse().map_err(text)?;
    let ask = |action, path: ResourcePath| authority.decide(tree, caller, action, path);
    if address.endpoint.is_some() {
        return Ok(authority.decide(tree, caller, action, address.clone()));
    }
    let path = &address.path;
    let is_known = tree.locate(path).map_err(text)?.resource().is_some();
    let creates_child = action == Action::AddNode && intent.method == Method::POST;
    let main =
        ask(action, if creates_child { path.child(UNNAMED).map_err(text)? } else { path.clone() });
    if !main.is_permit() {
        return Ok(main);
    }
    let mut further = Vec::new();
    match (action, &intent.slug) {
        (Action::Remove, _) => {
            further.extend(path.parent().map(|up| ask(Action::RemoveChildNodes, up)))
        }
        (_, Some(slug)) if creates_child => {
            let named = ResourcePath::from_url_path(&format!("{}/{slug}", path.to_url_path()));
            further.push(ask(action, named.map_err(text)?));
        }
        // What the tree does not hold may be a binary in the application, or not be there yet.
        (Action::Read | Action::SetProperty, _) if !is_known => {
            further.push(authority.decide_on_content(tree, caller, action, path));
            if intent.method == Method::PUT {
                further.push(ask(Action::AddNode, path.clone()));
            }
        }
        _ => {}
    }
    Ok(further.into_iter().find(|verdict| !verdict.is_permit()).unwrap_or(main))
}
