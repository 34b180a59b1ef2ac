//! The settings of a server: one TOML file, in which unknown keys are errors.

mod authentication;
mod limits;
mod service;

use std::net::{Ipv4Addr, SocketAddr, ToSocketAddrs};
use std::path::{Path, PathBuf};

use axum::http::Uri;
use doorward_delegate::repository::scenario::read_toml;
use serde::{Deserialize, Deserializer, de};

pub use self::authentication::{
    Authentication, DigestAlgorithm, Network, PrincipalHeader, RateLimit, Token, TomcatHandler,
    UserHeader,
};
pub use self::limits::Limits;
pub use self::service::{Authzen, ForwardAuth, Handled, Proxy};
use crate::StartError;

/// The settings of a server: the file's `[server]` table, and its other keys as `repository`.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Config {
    /// The address to listen on; `127.0.0.1:8080` if there is none.
    #[serde(deserialize_with = "listen")]
    pub listen: Option<SocketAddr>,
    /// The URL at which clients reach the server, without `/rest`. By default, each request's own.
    #[serde(deserialize_with = "base_url")]
    pub base_url: Option<String>,
    /// The repository's data folder, or the URL of its database.
    pub data: Option<PathBuf>,
    /// A `jetty-users.properties` or a `tomcat-users.xml`.
    pub users: Option<PathBuf>,
    /// How callers are recognized.
    pub authentication: Authentication,
    /// Serve HTTPS in place of HTTP.
    pub tls: Option<Tls>,
    /// The audit log.
    pub audit: Audit,
    /// Bounds on sizes and times.
    pub limits: Limits,
    /// How AuthZEN calls are answered.
    pub authzen: Authzen,
    /// How `/auth` reads a proxy's question.
    pub forward_auth: ForwardAuth,

    /// The keys outside `[server]`, which are those of a scenario's `[config]`.
    #[serde(skip)]
    pub repository: doorward_delegate::Config,
}

/// The `[server.tls]` table.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Tls {
    /// A PEM file with the server's certificate, then the rest of its chain.
    pub certificate: PathBuf,
    /// A PEM file with the private key.
    pub key: PathBuf,
}

/// The `[server.audit]` table.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Audit {
    /// The file to append to.
    pub file: Option<PathBuf>,
    /// Which decisions go into it.
    pub record: Recorded,
}

/// Which decisions the audit log records.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Recorded {
    /// Every one.
    #[default]
    All,
    /// All but those that permit reading.
    ChangesAndDenials,
    /// There is no log.
    Nothing,
}

/// A configuration file, seen for its `[server]` table.
#[derive(Default, Deserialize)]
#[serde(default)]
struct File {
    server: Config,
}

impl Config {
    /// Reads a TOML file. Relative paths in it start at the file.
    pub fn load(file: impl AsRef<Path>) -> Result<Self, StartError> {
        let file = file.as_ref();
        let mut config = read_toml::<File>(file)?.server;
        config.start_paths_at(file.parent().unwrap_or(Path::new("")));
        config.repository = doorward_delegate::Config::load(file)?;
        Ok(config)
    }

    /// Reads the `[config.server]` table of the scenario in `file`.
    pub fn from_scenario(table: toml::Table, file: &Path) -> Result<Self, StartError> {
        let refuse = |cause: &str| StartError::file(file, format!("in [config.server]: {cause}"));
        let mut config: Self =
            doorward_text::strictly(table).map_err(|error| refuse(error.message()))?;
        if config.data.is_some() {
            return Err(refuse("a scenario cannot name the data folder that it fills; use --data"));
        }
        config.start_paths_at(file.parent().unwrap_or(Path::new("")));
        Ok(config)
    }

    fn start_paths_at(&mut self, folder: &Path) {
        let tls = self.tls.iter_mut().flat_map(|tls| [&mut tls.certificate, &mut tls.key]);
        let data = self.data.iter_mut().filter(|data| !data.to_string_lossy().contains("://"));
        for path in data.chain(&mut self.users).chain(&mut self.audit.file).chain(tls) {
            *path = folder.join(&*path);
        }
    }

    /// The address to listen on.
    pub fn address(&self) -> SocketAddr {
        self.listen.unwrap_or((Ipv4Addr::LOCALHOST, 8080).into())
    }
}

/// Reads `host:port`, or a bare port on loopback.
pub fn parse_address(text: &str) -> Result<SocketAddr, String> {
    if let Ok(port) = text.parse::<u16>() {
        return Ok((Ipv4Addr::LOCALHOST, port).into());
    }
    let found = text.to_socket_addrs().into_iter().flatten().min_by_key(SocketAddr::is_ipv6);
    found.ok_or_else(|| format!("{text:?} is not an address such as 127.0.0.1:8080"))
}

fn listen<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<SocketAddr>, D::Error> {
    parse_address(&String::deserialize(deserializer)?).map(Some).map_err(de::Error::custom)
}

fn base_url<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<String>, D::Error> {
    let text = String::deserialize(deserializer)?;
    let is_url =
        text.parse::<Uri>().is_ok_and(|url| matches!(url.scheme_str(), Some("http" | "https")));
    if !is_url || !text.is_ascii() || text.contains(['?', '#', '"', '{', '}', '|', '^', '\\']) {
        return Err(de::Error::custom(format!(
            "{text:?} is not a URL such as https://example.org"
        )));
    }
    Ok(Some(text.trim_end_matches('/').to_owned()))
}
