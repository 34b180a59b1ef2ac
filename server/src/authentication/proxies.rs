//! What trusted proxies say about a request: whom it is from, and where it was sent.

use std::borrow::Cow;
use std::net::{IpAddr, SocketAddr};

use axum::http::header::HOST;
use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderName};

use crate::config::Network;
use crate::http::Problem;
use crate::server::Shared;

static FORWARDED_FOR: HeaderName = HeaderName::from_static("x-forwarded-for");
static FORWARDED_HOST: HeaderName = HeaderName::from_static("x-forwarded-host");
static FORWARDED_PROTO: HeaderName = HeaderName::from_static("x-forwarded-proto");

/// The longest name in the DNS, a colon and a port. The host is repeated in every IRI of an answer.
const HOST_BYTES: usize = 261;

pub(super) struct Proxies(pub(super) Vec<Network>);

impl Proxies {
    pub(super) fn trust(&self, address: IpAddr) -> bool {
        self.0.iter().any(|network| network.contains(address))
    }

    /// Each proxy appends its own peer, so the client is the last address that is not a trusted
    /// proxy. Whatever stands before it, the client wrote.
    pub(super) fn client(&self, peer: IpAddr, headers: &HeaderMap) -> Result<IpAddr, Problem> {
        if !self.trust(peer) {
            return Ok(peer);
        }
        let lists = headers.get_all(&FORWARDED_FOR).iter().rev();
        let mut client = peer;
        for hop in lists.flat_map(|list| list.as_bytes().rsplit(|&byte| byte == b',')) {
            // Falling back on the proxy's own address would pass for one inside the network.
            client = address(hop).ok_or_else(|| {
                Problem::bad_request("X-Forwarded-For holds something that is not an address")
            })?;
            if !self.trust(client) {
                break;
            }
        }
        Ok(client)
    }
}

fn address(hop: &[u8]) -> Option<IpAddr> {
    let text = str::from_utf8(hop).ok()?.trim();
    let bare = text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')).unwrap_or(text);
    let address = bare.parse().or_else(|_| text.parse::<SocketAddr>().map(|socket| socket.ip()));
    address.ok().map(|address| address.to_canonical())
}

impl Shared {
    /// The URL at which the client reached the server, such as `https://example.org`.
    pub(crate) fn base_url(&self, request: &Parts) -> Result<Cow<'_, str>, Problem> {
        if let Some(url) = &self.config.base_url {
            return Ok(url.into());
        }
        let proxied = self.authenticator.is_proxied(request);
        let forwarded = |name: &HeaderName| {
            let list = request.headers.get(name).filter(|_| proxied)?.to_str().ok()?;
            list.split(',').next().map(str::trim)
        };
        let is_secure = forwarded(&FORWARDED_PROTO)
            .map_or(self.config.tls.is_some(), |scheme| scheme.eq_ignore_ascii_case("https"));
        let scheme = if is_secure { "https://" } else { "http://" };
        let host = forwarded(&FORWARDED_HOST)
            .or_else(|| request.uri.authority().map(|authority| authority.as_str()))
            .or_else(|| request.headers.get(HOST).map(|host| host.to_str().unwrap_or_default()));
        let is_host = |byte: u8| byte.is_ascii_alphanumeric() || b"-._~:[]".contains(&byte);
        match host {
            None => Ok(format!("{scheme}{}", self.config.address()).into()),
            Some(host) if host.len() > HOST_BYTES => Err(Problem::bad_request(format!(
                "the Host header is longer than the limit of {HOST_BYTES} bytes"
            ))),
            Some(host) if !host.is_empty() && host.bytes().all(is_host) => {
                Ok([scheme, host].concat().into())
            }
            Some(_) => Err(Problem::bad_request("the Host header is not a host name")),
        }
    }
}
