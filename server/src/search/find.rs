//! `GET /search`.

use doorward_delegate::repository::oxrdf::NamedNode;
use doorward_delegate::repository::vocabulary::REPOSITORY;
use doorward_delegate::repository::{ResourcePath, canonical_iri};
use doorward_delegate::{Description, Error, Search, Session};
use serde_json::{Map, Value, json};

use super::Asked;
use crate::http::Problem;

const DEFAULT_LIMIT: usize = 100;
const MAX_LIMIT: usize = 1000;
/// The words of one search.
const MAX_WORDS: usize = 64;

/// URLs under `rest` stand for the repository's own IRIs.
fn moved(text: &str, from: &str, to: &str) -> Option<String> {
    text.strip_prefix(from).filter(|rest| rest.starts_with('/')).map(|rest| [to, rest].concat())
}

fn read(asked: &Asked, rest: &str) -> Result<Search, Problem> {
    let inward = |text: &str| match moved(text, rest, REPOSITORY) {
        Some(iri) => canonical_iri(&iri).into_owned(),
        None => text.to_owned(),
    };
    let iri = |name: &str, text: &str| match NamedNode::new(text) {
        Ok(_) => Ok(inward(text)),
        Err(_) => Err(Problem::bad_request(format!("{name}: {text:?} is not an absolute IRI"))),
    };
    let mut search = Search::under(asked.one("path")?.unwrap_or_else(ResourcePath::root));
    let (mut parameters, mut words) = (asked.parameters.iter().peekable(), 0);
    while let Some((name, text)) = parameters.next() {
        search = match name.as_str() {
            "type" => search.of_type(&iri(name, text)?),
            "property" => {
                let value = parameters.next_if(|(next, _)| next == "value").map(|it| inward(&it.1));
                search.having(&iri(name, text)?, value.as_deref())
            }
            "value" => return Err(Problem::bad_request("a value must follow its property")),
            "text" => {
                words += text.split_whitespace().count();
                search.containing(text)
            }
            "facet" => search.counting(&iri(name, text)?),
            _ => search,
        };
    }
    if words > MAX_WORDS {
        return Err(Problem::bad_request(format!("text is past the limit of {MAX_WORDS} words")));
    }
    Ok(search)
}

pub(super) fn answer(session: Session<'_>, asked: &Asked) -> Result<Value, Problem> {
    asked.allow_only(&["path", "type", "property", "value", "text", "facet", "offset", "limit"])?;
    let offset: usize = asked.one("offset")?.unwrap_or(0);
    let limit = asked.one("limit")?.unwrap_or(DEFAULT_LIMIT);
    if limit > MAX_LIMIT {
        return Err(Problem::bad_request(format!("a page is limited to {MAX_LIMIT} results")));
    }
    let rest = format!("{}/rest", asked.base);
    let found = session.search(&read(asked, &rest)?.page(offset, limit));
    let found = found.map_err(|error| match error {
        Error::Invalid(_) => Problem::bad_request(error),
        Error::Exceeded(bound) => Problem::exceeded(bound),
        Error::Store(cause) => Problem::store(&cause),
        _ => Problem::internal(error),
    })?;

    let hit = |hit: &Description| {
        let url = [&*rest, &hit.path().to_url_path()].concat();
        json!({ "path": hit.path().as_str(), "url": url, "binary": hit.is_binary() })
    };
    let outward = |text: String| moved(&text, REPOSITORY, &rest).unwrap_or(text);
    let facets = found.facets.into_iter().map(|(predicate, counts)| {
        let counts = counts.into_iter().map(|(value, count)| (outward(value), count.into()));
        (outward(predicate), Value::Object(counts.collect()))
    });
    let end = offset.saturating_add(limit);
    let next = (limit > 0 && end < found.total).then(|| {
        let is_kept = |pair: &&str| !pair.is_empty() && !pair.starts_with("offset=");
        let kept = asked.query.split('&').filter(is_kept).flat_map(|pair| [pair, "&"]);
        format!("{}/search?{}offset={end}", asked.base, kept.collect::<String>())
    });
    Ok(json!({
        "total": found.total,
        "results": found.hits.iter().map(hit).collect::<Vec<_>>(),
        "facets": facets.collect::<Map<_, _>>(),
        "next": next,
    }))
}
