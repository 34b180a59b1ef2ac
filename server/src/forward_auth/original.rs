//! The request that a proxy asks about, and what it would do.

use std::str::FromStr;

use axum::http::request::Parts;
use axum::http::{HeaderMap, Method};
use doorward_delegate::repository::{Address, ResourcePath};
use percent_encoding::percent_decode_str;

use super::ROUTE;
use super::dots::may_have_dot_segment;
use crate::config::{ForwardAuth, Proxy};

/// The headers in which a proxy gives the method and the target.
const HEADERS: [(Proxy, &str, &str); 2] = [
    (Proxy::Nginx, "X-Original-Method", "X-Original-URI"),
    (Proxy::Traefik, "X-Forwarded-Method", "X-Forwarded-Uri"),
];

/// Headers by which many frameworks let a request pass for one of another method.
const OVERRIDES: [&str; 3] = ["X-HTTP-Method-Override", "X-HTTP-Method", "X-Method-Override"];

/// The parameter by which they do so.
const OVERRIDING_PARAMETER: &str = "_method";

const ACTIONS: [(Method, &str); 7] = [
    (Method::GET, "read"),
    (Method::HEAD, "read"),
    (Method::OPTIONS, "read"),
    (Method::POST, "add_node"),
    (Method::PUT, "set_property"),
    (Method::PATCH, "set_property"),
    (Method::DELETE, "remove"),
];

#[derive(PartialEq, Eq)]
pub(super) struct Original {
    pub(super) method: Method,
    /// As the client wrote it, without the query.
    pub(super) path: String,
    slug: Option<String>,
}

/// An original request in the terms of policies.
pub(super) struct Intent {
    pub(super) method: Method,
    pub(super) action: String,
    pub(super) address: Address,
    /// The name that the client suggests for a new child, percent-encoded.
    pub(super) slug: Option<String>,
}

fn header<'h>(headers: &'h HeaderMap, name: &str) -> Result<Option<&'h str>, String> {
    let mut values = headers.get_all(name).iter().map(|value| str::from_utf8(value.as_bytes()));
    match (values.next().transpose(), values.next()) {
        (Ok(value), None) => Ok(value),
        _ => Err(format!("the header {name} must come once, in UTF-8")),
    }
}

impl Original {
    /// A client can send the headers of every proxy but the one in front, which sets its own. So
    /// unless `proxy` says which that is, all accounts that are present must agree.
    pub(super) fn of(head: &Parts, proxy: Option<Proxy>) -> Result<Self, String> {
        let counts = |candidate| proxy.is_none_or(|proxy| proxy == candidate);
        let mut accounts = Vec::new();
        for (_, method, target) in HEADERS.into_iter().filter(|(candidate, ..)| counts(*candidate))
        {
            match (header(&head.headers, method)?, header(&head.headers, target)?) {
                (Some(method), Some(target)) => accounts.push((method, target)),
                (None, None) => {}
                _ => return Err(format!("the proxy must send both {method} and {target}")),
            }
        }
        let suffix = head.uri.path().strip_prefix(ROUTE).unwrap_or_default();
        if counts(Proxy::Envoy) && !suffix.is_empty() {
            accounts.push((head.method.as_str(), suffix));
        }
        // With Envoy's convention, the original query is this request's own.
        let queries = accounts.iter().filter_map(|(_, target)| Some(target.split_once('?')?.1));
        if queries.chain(head.uri.query()).any(overrides_method) {
            return Err(format!("the query has the parameter {OVERRIDING_PARAMETER}"));
        }
        let mut accounts = (accounts.into_iter())
            .map(|(method, target)| (method, target.split('?').next().unwrap_or_default()));
        let (method, path) =
            accounts.next().ok_or("the proxy does not say which request it asks about")?;
        if accounts.any(|other| other != (method, path)) {
            return Err("the headers of different proxies disagree about the request".into());
        }
        for name in OVERRIDES {
            if header(&head.headers, name)?.is_some_and(|other| other != method) {
                return Err(format!("the header {name} names another method"));
            }
        }
        let method = Method::from_str(method).map_err(|_| "the method is malformed")?;
        let slug = header(&head.headers, "Slug")?.map(str::to_owned);
        Ok(Self { method, path: path.to_owned(), slug })
    }

    /// Whether the path, or the name that is suggested for a new child, may lead elsewhere.
    pub(super) fn may_have_dot_segment(&self) -> bool {
        self.slug.iter().chain([&self.path]).any(|path| may_have_dot_segment(path))
    }

    pub(super) fn intent(&self, config: &ForwardAuth) -> Result<Intent, String> {
        let method = self.method.clone();
        let usual = ACTIONS.iter().find(|(known, _)| *known == method).map(|(_, action)| *action);
        let action = config.actions.get(method.as_str()).map(String::as_str).or(usual);
        let action = action.ok_or_else(|| format!("the method {method} stands for no action"))?;

        let mut address = normalized(&self.path, config.decode_slashes)?;
        let top = ResourcePath::root();
        let prefix = config.prefix.as_ref().unwrap_or(&top);
        if !address.path.is_within(prefix) {
            return Err(format!("the path is not under {prefix}"));
        }
        // Fedora reads /tx:1234/a as /a, which may be closed where the root is not.
        if address.path.segments().any(|name| name.starts_with("tx:")) {
            return Err("the path is inside a transaction".into());
        }
        // A JCR repository reads /a[1] as /a.
        if address.path.segments().any(has_sibling_index) {
            return Err("a name in the path ends in an index, such as [1]".into());
        }
        let moved = address.path.relocated(prefix, config.root.as_ref().unwrap_or(&top));
        address.path = moved.map_err(|cause| cause.to_string())?;
        Ok(Intent { method, action: action.to_owned(), address, slug: self.slug.clone() })
    }
}

fn overrides_method(query: &str) -> bool {
    let mut names = query.split(['&', ';']).filter_map(|pair| pair.split('=').next());
    names.any(|name| percent_decode_str(name).eq(OVERRIDING_PARAMETER.bytes()))
}

fn has_sibling_index(name: &str) -> bool {
    let index = name.strip_suffix(']').and_then(|rest| rest.rsplit_once('['));
    index.is_some_and(|(_, digits)| digits.parse::<u32>().is_ok())
}

/// The protected application reads the path by its own rules, so a spelling that servers read in
/// different ways is refused.
fn normalized(path: &str, decode_slashes: bool) -> Result<Address, String> {
    if path.contains([';', '#']) {
        return Err("the path holds a ; or a #, at which some servers cut it".into());
    }
    let path =
        if decode_slashes { path.replace("%2F", "/").replace("%2f", "/") } else { path.into() };
    Address::from_url_path(&path).map_err(|cause| cause.to_string())
}
