//! The calls `evaluation` and `evaluations`.

use doorward_engine::{Request, limits};
use serde::Serialize;
use serde_json::Value;

use super::Object;
use super::decision::Decision;
use super::entity::{Entity, KINDS, Kind};
use super::json::member;
use crate::http::Problem;
use crate::service::Round;

/// The members at the top of a call, in the order of [`KINDS`].
type Defaults = [Option<Result<Entity, String>>; KINDS.len()];

fn defaults(call: &Object) -> Defaults {
    KINDS.each_ref().map(|kind| member(call, kind.name).map(|json| Entity::read(kind, json)))
}

pub(super) fn one(round: &mut Round<'_>, call: &Object) -> Result<String, Problem> {
    let (defaults, item) = (defaults(call), Object::new());
    check(&item, &defaults).map_err(Problem::bad_request)?;
    if let Some(cause) = missing(&item, &defaults) {
        return Err(Problem::bad_request(cause));
    }
    text(&evaluate(round, &item, &defaults))
}

pub(super) fn many(round: &mut Round<'_>, call: &Object) -> Result<String, Problem> {
    #[derive(Serialize)]
    struct Answers {
        evaluations: Vec<Decision>,
    }

    let stop_on = stop_on(call).map_err(Problem::bad_request)?;
    let items = match member(call, "evaluations") {
        Some(Value::Array(items)) if !items.is_empty() => items,
        None | Some(Value::Array(_)) => return one(round, call),
        Some(_) => return Err(Problem::bad_request("evaluations must be an array")),
    };
    if items.len() > limits::DECISIONS {
        let message = format!("the call is past the limit of {} evaluations", limits::DECISIONS);
        return Err(Problem::bad_request(message));
    }
    let defaults = defaults(call);
    let mut checked = Vec::with_capacity(items.len());
    for (at, item) in items.iter().enumerate() {
        let refuse = |cause: &str| Problem::bad_request(format!("evaluations[{at}]: {cause}"));
        let item = item.as_object().ok_or_else(|| refuse("it must be an object"))?;
        check(item, &defaults).map_err(|cause| refuse(&cause))?;
        checked.push(item);
    }
    let mut evaluations = Vec::with_capacity(items.len());
    for item in checked {
        let decision = evaluate(round, item, &defaults);
        let is_last = stop_on == Some(decision.decision);
        evaluations.push(decision);
        if is_last {
            break;
        }
    }
    text(&Answers { evaluations })
}

/// The decision that ends the batch, if any does.
fn stop_on(call: &Object) -> Result<Option<bool>, &'static str> {
    let Some(options) = member(call, "options") else { return Ok(None) };
    let options = options.as_object().ok_or("options must be an object")?;
    match member(options, "evaluations_semantic").map(Value::as_str) {
        None | Some(Some("execute_all")) => Ok(None),
        Some(Some("deny_on_first_deny")) => Ok(Some(false)),
        Some(Some("permit_on_first_permit")) => Ok(Some(true)),
        _ => Err(
            "evaluations_semantic must be execute_all, deny_on_first_deny or permit_on_first_permit",
        ),
    }
}

/// The defaults for what `item` leaves out.
fn inherited<'d>(
    item: &Object,
    defaults: &'d Defaults,
) -> impl Iterator<Item = (&'static Kind, &'d Option<Result<Entity, String>>)> {
    KINDS.iter().zip(defaults).filter(|(kind, _)| member(item, kind.name).is_none())
}

/// A malformed default that `item` needs makes the whole call wrong.
fn check(item: &Object, defaults: &Defaults) -> Result<(), String> {
    let mut used = inherited(item, defaults).filter_map(|(_, default)| default.as_ref());
    used.try_for_each(|default| default.as_ref().map(drop).map_err(String::clone))
}

/// What neither `item` nor the defaults give, as a message.
fn missing(item: &Object, defaults: &Defaults) -> Option<String> {
    let (kind, _) = inherited(item, defaults)
        .find(|(kind, default)| default.is_none() && !kind.is_context())?;
    Some(format!("{} is missing", kind.name))
}

/// A member of `item` replaces the default whole. If it is malformed or missing, only this item fails.
fn evaluate(round: &mut Round<'_>, item: &Object, defaults: &Defaults) -> Decision {
    if let Some(cause) = missing(item, defaults) {
        return Decision::error(400, &cause);
    }
    let mut request = Request::new();
    for (kind, default) in KINDS.iter().zip(defaults) {
        if round.budget.is_spent() {
            let limit = limits::REQUEST_STEPS;
            return Decision::error(500, &format!("the call is past the limit of {limit} steps"));
        }
        let own = member(item, kind.name).map(|json| Entity::read(kind, json));
        match own.as_ref().or(default.as_ref()) {
            None => {}
            Some(Ok(entity)) => {
                round.budget.spend(entity.steps());
                entity.add_to(&mut request);
            }
            Some(Err(cause)) => return Decision::error(400, cause),
        }
    }
    Decision::on(&request, round)
}

fn text(answer: &impl Serialize) -> Result<String, Problem> {
    serde_json::to_string(answer).map_err(Problem::internal)
}
