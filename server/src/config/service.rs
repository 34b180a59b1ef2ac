//! The `[server.authzen]` and `[server.forward_auth]` tables.

use std::collections::BTreeMap;

use doorward_delegate::repository::ResourcePath;
use serde::{Deserialize, Deserializer, de};

/// How AuthZEN calls are answered.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Authzen {
    /// The obligations that callers meet. A Permit with any other is `false`.
    pub handles_obligations: Handled,
    /// The types of subject that searches know; by default the usual words, such as `user`.
    pub subject_types: Option<Vec<String>>,
    /// The types of resource that searches know; by default any.
    pub resource_types: Option<Vec<String>>,
}

/// A set of obligations.
#[derive(Clone, Debug, Deserialize)]
#[serde(untagged, expecting = "handles_obligations is true, false or a list of ObligationIds")]
#[non_exhaustive]
pub enum Handled {
    /// All of them, or none.
    All(bool),
    /// Those with these ids.
    Listed(Vec<String>),
}

impl Default for Handled {
    fn default() -> Self {
        Self::All(false)
    }
}

impl Handled {
    pub(crate) fn covers(&self, id: &str) -> bool {
        match self {
            Self::All(all) => *all,
            Self::Listed(ids) => ids.iter().any(|listed| listed == id),
        }
    }
}

/// How `/auth` reads a proxy's question.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct ForwardAuth {
    /// The proxy whose convention counts. With none, all that are present must agree.
    pub proxy: Option<Proxy>,
    /// The start of the application's URL paths. Others are refused.
    pub prefix: Option<ResourcePath>,
    /// The resource that `prefix` stands for; `/` by default.
    pub root: Option<ResourcePath>,
    /// Read `%2F` as a slash instead of refusing it.
    pub decode_slashes: bool,
    /// The action that each HTTP method stands for, where it is not the usual one.
    #[serde(deserialize_with = "actions")]
    pub actions: BTreeMap<String, String>,
}

/// A reverse proxy, as its way of naming the original request.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Proxy {
    /// `X-Original-Method` and `X-Original-URI`.
    Nginx,
    /// `X-Forwarded-Method` and `X-Forwarded-Uri`.
    Traefik,
    /// The request's own method, and its path after `/auth`.
    Envoy,
}

fn actions<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<BTreeMap<String, String>, D::Error> {
    let actions = BTreeMap::<String, String>::deserialize(deserializer)?;
    let is_method = |name: &str| name.bytes().all(|byte| byte.is_ascii_uppercase() || byte == b'-');
    match actions.keys().find(|name| !is_method(name)) {
        Some(name) => Err(de::Error::custom(format!("{name:?} is not an HTTP method in capitals"))),
        None => Ok(actions),
    }
}

impl super::Config {
    /// Whether anyone can log in.
    pub(crate) fn has_logins(&self) -> bool {
        self.users.is_some() || !self.authentication.tokens.is_empty()
    }
}
