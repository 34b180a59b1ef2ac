//! The calls `search/subject`, `search/resource` and `search/action`. Each candidate is decided as
//! `evaluation` would decide it, so the two always agree.

use std::time::{Duration, Instant};

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use doorward_engine::Request;
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use super::candidates::{self, Sought};
use super::decision::Decision;
use super::entity::{Entity, KINDS, Kind};
use super::json::member;
use super::{Object, types};
use crate::http::Problem;
use crate::service::Round;

const MAX_RESULTS: usize = 1000;
/// For a byte that is copied, and then escaped into a buffer that grows by doubling.
const MEMORY_PER_REPEATED_BYTE: u64 = 14;
/// What listing the candidates is charged, and what each one is beyond its decision. A page ends
/// when the call's steps do.
const LISTING_STEPS: u64 = 1_000_000;
const CANDIDATE_STEPS: u64 = 1000;
/// It also ends after this long, since a delegate can wait without taking steps.
const PAGE_TIME: Duration = Duration::from_secs(10);

pub(super) fn subjects(round: &mut Round<'_>, call: &Object) -> Result<String, Problem> {
    search(round, call, Sought::Subject)
}

pub(super) fn actions(round: &mut Round<'_>, call: &Object) -> Result<String, Problem> {
    search(round, call, Sought::Action)
}

pub(super) fn resources(round: &mut Round<'_>, call: &Object) -> Result<String, Problem> {
    search(round, call, Sought::Resource)
}

struct Page {
    limit: usize,
    /// The last candidate of the page before.
    after: Option<String>,
    /// What every token of this search starts with.
    seal: String,
}

impl Page {
    fn read(call: &Object, sought: Sought) -> Result<Self, &'static str> {
        let members = KINDS.each_ref().map(|kind| member(call, kind.name));
        let text = serde_json::to_vec(&(sought.kind().name, members));
        let digest = Sha256::digest(text.map_err(|_| "the search cannot be written as JSON")?);
        let mut page = Self { limit: MAX_RESULTS, after: None, seal: hex::encode(&digest[..8]) };
        let Some(given) = member(call, "page") else { return Ok(page) };
        let given = given.as_object().ok_or("page must be an object")?;
        if let Some(limit) = member(given, "limit") {
            let limit = limit.as_u64().ok_or("page.limit must be a whole number, 0 or more")?;
            page.limit = usize::try_from(limit).unwrap_or(MAX_RESULTS).min(MAX_RESULTS);
        }
        let token = member(given, "token").or_else(|| member(given, "next_token"));
        match token.map(|token| token.as_str().ok_or("page.token must be a string")).transpose()? {
            None | Some("") => {}
            Some(token) if token == page.seal => {}
            Some(token) => {
                let last = token.strip_prefix(&page.seal).and_then(|rest| rest.strip_prefix('.'));
                let last = last.and_then(|last| BASE64_URL_SAFE_NO_PAD.decode(last).ok());
                let last = last.and_then(|bytes| String::from_utf8(bytes).ok());
                page.after = Some(last.ok_or("page.token does not come from this search")?);
            }
        }
        Ok(page)
    }

    fn token(&self, last: Option<&str>) -> String {
        let last = last.map(|last| format!(".{}", BASE64_URL_SAFE_NO_PAD.encode(last)));
        self.seal.clone() + &last.unwrap_or_default()
    }
}

/// The call's entities; the sought one is read as if its id were empty.
fn entities(call: &Object, sought: Sought) -> Result<Vec<Entity>, String> {
    let read = |kind: &'static Kind| {
        let is_sought = kind.name == sought.kind().name;
        let empty = json!({});
        let json = match member(call, kind.name) {
            Some(json) => json,
            None if kind.is_context() || (is_sought && sought == Sought::Action) => &empty,
            None => return Err(format!("{} is missing", kind.name)),
        };
        Entity::read_without(kind, json, is_sought.then_some(sought.key().0))
    };
    KINDS.iter().map(read).collect()
}

fn search(round: &mut Round<'_>, call: &Object, sought: Sought) -> Result<String, Problem> {
    let page = Page::read(call, sought).map_err(Problem::bad_request)?;
    let entities = entities(call, sought).map_err(Problem::bad_request)?;
    round.budget.spend(LISTING_STEPS);
    if round.budget.is_spent() {
        // Only the quick first try has so few steps, and its answer is dropped.
        return Err(Problem::bad_request("the search is past its steps"));
    }
    let (category, (key, id)) = (&sought.kind().category, sought.key());
    let mut known = Request::new();
    entities.iter().for_each(|entity| entity.add_to(&mut known));
    let known = known.hiding(|of, name| of == category && name == id);
    if let Some(reason) = types::unknown(round, sought, &known)? {
        let (page, context) =
            (json!({ "next_token": "", "count": 0 }), json!({ "reason": reason }));
        return Ok(json!({ "page": page, "results": [], "context": context }).to_string());
    }
    let steps = CANDIDATE_STEPS + entities.iter().map(Entity::steps).sum::<u64>();
    let kind = member(call, sought.kind().name).and_then(|entity| entity.get("type"));

    let (started, mut results, mut next_token) = (Instant::now(), Vec::new(), String::new());
    let mut last = page.after.clone();
    for (at, name) in candidates::list(round, sought, &known, page.after.as_deref())?.enumerate() {
        let name = name?;
        round.budget.spend(steps);
        let request = known.clone().with(category.clone(), id, name.as_str());
        let is_permitted = Decision::on(&request, &mut round.unrecorded()).decision;
        // A decision that ran out of what others left it is made again, first on the next page.
        let is_cut_short = at > 0 && (round.budget.is_spent() || started.elapsed() > PAGE_TIME);
        if is_cut_short || (is_permitted && results.len() == page.limit) {
            // After a full page the token need name no candidate that was denied.
            let shown = results.last().and_then(|result: &Value| result[key].as_str());
            let shown = shown.or(page.after.as_deref());
            next_token = page.token(if is_cut_short { last.as_deref() } else { shown });
            break;
        } else if is_permitted {
            let mut result = json!({ key: name });
            if let Some(kind) = kind.filter(|_| sought != Sought::Action) {
                // Each result repeats the caller's own text.
                round.hold(kind.as_str().map_or(0, str::len) as u64 * MEMORY_PER_REPEATED_BYTE)?;
                result["type"] = kind.clone();
            }
            results.push(result);
        }
        last = Some(name);
    }
    let page = json!({ "next_token": next_token, "count": results.len() });
    Ok(json!({ "page": page, "results": Value::from(results) }).to_string())
}
