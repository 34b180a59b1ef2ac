//! Connection URLs, as libpq reads them.
//!
//! No error quotes a value: in a malformed URL, any part may be a piece of the password.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;
use std::{env, fmt, io};

use doorward_repository::Error;
use percent_encoding::percent_decode_str;
use tokio_postgres::Config;
use tokio_postgres::config::ChannelBinding;

/// Each parameter, with the variable that gives its default.
const PARAMETERS: [(&str, &str); 14] = [
    ("host", "PGHOST"),
    ("port", "PGPORT"),
    ("user", "PGUSER"),
    ("password", "PGPASSWORD"),
    ("dbname", "PGDATABASE"),
    ("options", "PGOPTIONS"),
    ("application_name", "PGAPPNAME"),
    ("connect_timeout", "PGCONNECT_TIMEOUT"),
    ("target_session_attrs", "PGTARGETSESSIONATTRS"),
    ("channel_binding", "PGCHANNELBINDING"),
    ("sslmode", "PGSSLMODE"),
    ("sslrootcert", "PGSSLROOTCERT"),
    ("sslcert", "PGSSLCERT"),
    ("sslkey", "PGSSLKEY"),
];

const SSL_MODES: [(&str, SslMode); 6] = [
    ("disable", SslMode::Disable),
    ("allow", SslMode::Allow),
    ("prefer", SslMode::Prefer),
    ("require", SslMode::Require),
    ("verify-ca", SslMode::VerifyCa),
    ("verify-full", SslMode::VerifyFull),
];

const CHANNEL_BINDINGS: [(&str, ChannelBinding); 3] = [
    ("disable", ChannelBinding::Disable),
    ("prefer", ChannelBinding::Prefer),
    ("require", ChannelBinding::Require),
];

/// Whether each value asks for a host that takes writes.
const TARGETS: [(&str, bool); 3] = [("any", false), ("read-write", true), ("primary", true)];

/// The value of `sslrootcert` that stands for the system's authorities.
pub(crate) const SYSTEM_ROOTS: &str = "system";

const ENCODE: &str = "in a password, write @ as %40, / as %2F, ? as %3F, & as %26 and % as %25";

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum SslMode {
    Disable,
    Allow,
    Prefer,
    Require,
    VerifyCa,
    VerifyFull,
}

/// A PostgreSQL database and how to reach it, parsed from a `postgres://` URL and the `PG…`
/// environment variables. It prints without its password.
#[derive(Clone)]
pub struct Database {
    /// All but the hosts and TLS.
    pub(crate) config: Config,
    /// Names, addresses or socket folders with their ports, to be tried in order.
    pub(crate) hosts: Vec<(String, u16)>,
    pub(crate) connect_timeout: Duration,
    /// None if the URL does not say.
    pub(crate) needs_primary: Option<bool>,
    pub(crate) ssl_mode: SslMode,
    pub(crate) root_certificates: Option<PathBuf>,
    pub(crate) certificate: Option<PathBuf>,
    pub(crate) key: Option<PathBuf>,
}

impl Database {
    /// Whether `text` is meant as a database and not as a folder, even if it is malformed. Such a text
    /// may hold a password, and must not be shown.
    pub fn is_meant_by(text: &str) -> bool {
        let starts = ["postgres:", "postgresql:", "host=", "dbname="];
        starts.iter().any(|start| text.starts_with(start))
            || ["://", "password="].iter().any(|part| text.contains(part))
    }

    fn read(url: &str, variable: impl Fn(&str) -> Option<String>) -> Result<Self, String> {
        let mut given = split(url)?;
        let values = PARAMETERS.into_iter().filter_map(|(name, default)| {
            let value = given.remove(name).filter(|value| !value.is_empty());
            Some((name, value.or_else(|| variable(default)).filter(|value| !value.is_empty())?))
        });
        let values: BTreeMap<_, _> = values.collect();
        let get = |name: &str| values.get(name).map(String::as_str);

        let mut config = Config::new();
        config.application_name(get("application_name").unwrap_or("doorward"));
        get("user").map(|user| config.user(user));
        get("password").map(|password| config.password(password));
        get("dbname").map(|name| config.dbname(name));
        get("options").map(|options| config.options(options));
        choice(&values, "channel_binding", &CHANNEL_BINDINGS)?
            .map(|how| config.channel_binding(how));

        let system_roots = get("sslrootcert") == Some(SYSTEM_ROOTS);
        let ssl_mode = match choice(&values, "sslmode", &SSL_MODES)? {
            None | Some(SslMode::VerifyFull) if system_roots => SslMode::VerifyFull,
            // Anyone can get some certificate from a public authority.
            Some(_) if system_roots => {
                return Err("sslrootcert=system needs sslmode=verify-full".into());
            }
            mode => mode.unwrap_or(SslMode::Prefer),
        };
        let seconds = get("connect_timeout").unwrap_or("10").parse::<u16>();
        let seconds = seconds.map_err(|_| "connect_timeout is not a number of seconds")?;
        Ok(Self {
            config,
            hosts: hosts(get("host").unwrap_or_default(), get("port").unwrap_or_default())?,
            connect_timeout: Duration::from_secs(
                if seconds == 0 { u16::MAX } else { seconds }.into(),
            ),
            needs_primary: choice(&values, "target_session_attrs", &TARGETS)?,
            ssl_mode,
            root_certificates: get("sslrootcert").map(PathBuf::from),
            certificate: get("sslcert").map(PathBuf::from),
            key: get("sslkey").map(PathBuf::from),
        })
    }
}

/// The URL's parts, decoded, under the names of their parameters.
fn split(url: &str) -> Result<BTreeMap<String, String>, String> {
    let rest = ["postgres://", "postgresql://"].iter().find_map(|scheme| url.strip_prefix(scheme));
    let rest = rest.ok_or("it must have the form postgres://user:password@host:port/database")?;
    let (authority, rest) = rest.split_at(rest.find(['/', '?']).unwrap_or(rest.len()));
    if rest.contains('@') {
        return Err(format!("it has an @ after its host; {ENCODE}"));
    }
    let (credentials, addresses) = authority.rsplit_once('@').unwrap_or(("", authority));
    let (user, password) = credentials.split_once(':').unwrap_or((credentials, ""));
    let (path, query) = rest.split_once('?').unwrap_or((rest, ""));
    let (hosts, ports): (Vec<_>, Vec<_>) = addresses
        .split(',')
        .map(|address| match address.strip_prefix('[').and_then(|rest| rest.split_once(']')) {
            Some((ipv6, port)) => (ipv6, port.strip_prefix(':').unwrap_or(port)),
            None => address.split_once(':').unwrap_or((address, "")),
        })
        .unzip();
    let (hosts, ports) = (hosts.join(","), ports.join(","));
    let name = path.strip_prefix('/').unwrap_or(path);
    let mut parts = vec![
        ("user", user),
        ("password", password),
        ("host", &hosts),
        ("port", &ports),
        ("dbname", name),
    ];
    for pair in query.split('&').filter(|pair| !pair.is_empty()) {
        let known = |(name, _): &(&str, &str)| PARAMETERS.iter().any(|(known, _)| known == name);
        parts.push(pair.split_once('=').filter(known).ok_or_else(|| {
            let names = PARAMETERS.map(|(name, _)| name).join(", ");
            format!("it has a parameter that is not one of {names}")
        })?);
    }
    let decode = |(name, value): (&str, &str)| match percent_decode_str(value).decode_utf8() {
        Ok(value) if !value.contains('\0') => Ok((name.to_owned(), value.into_owned())),
        _ => Err(format!("its {name} is not text; {ENCODE}")),
    };
    parts.into_iter().map(decode).collect()
}

fn hosts(names: &str, ports: &str) -> Result<Vec<(String, u16)>, String> {
    let port = |text: &str| if text.is_empty() { Ok(5432) } else { text.parse() };
    let ports: Result<Vec<u16>, _> = ports.split(',').map(port).collect();
    let ports = ports.map_err(|_| format!("its port is not a number; {ENCODE}"))?;
    if ports.len() != 1 && ports.len() != names.split(',').count() {
        return Err("it must have one port, or one for each host".into());
    }
    let local = if cfg!(unix) { "/var/run/postgresql" } else { "localhost" };
    let names = names.split(',').map(|name| if name.is_empty() { local } else { name });
    Ok(names.map(str::to_owned).zip(ports.into_iter().cycle()).collect())
}

fn choice<T: Copy>(
    values: &BTreeMap<&str, String>,
    name: &str,
    choices: &[(&str, T)],
) -> Result<Option<T>, String> {
    let Some(value) = values.get(name) else { return Ok(None) };
    choices.iter().find(|(word, _)| word == value).map(|(_, choice)| Some(*choice)).ok_or_else(
        || {
            let words: Vec<_> = choices.iter().map(|(word, _)| *word).collect();
            format!("{name} must be one of {}", words.join(", "))
        },
    )
}

impl FromStr for Database {
    type Err = Error;

    fn from_str(url: &str) -> Result<Self, Error> {
        Self::read(url, |name| env::var(name).ok()).map_err(|cause| {
            let cause = io::Error::new(io::ErrorKind::InvalidInput, cause);
            Error::io("cannot use the database URL", cause)
        })
    }
}

impl fmt::Display for Database {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let hosts = self.hosts.iter().map(|(host, port)| match host.contains(':') {
            true => format!("[{host}]:{port}"),
            false => format!("{}:{port}", host.replace('/', "%2F")),
        });
        let user = self.config.get_user().map(|user| format!("{user}@")).unwrap_or_default();
        let (hosts, name) = (hosts.collect::<Vec<_>>().join(","), self.config.get_dbname());
        write!(f, "postgres://{user}{hosts}/{}", name.unwrap_or_default())
    }
}

impl fmt::Debug for Database {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_url_is_read_as_libpq_reads_it() {
        for (url, shown) in [
            ("postgres://ann:s%40c@et@db/archive", "postgres://ann@db:5432/archive"),
            (
                "postgresql://[::1]:6000,b/x?user=bo&password=s%40c%40et",
                "postgres://bo@[::1]:6000,b:5432/x",
            ),
            ("postgres://:s@c@et@/x?host=/run/pg&port=7", "postgres://%2Frun%2Fpg:7/x"),
        ] {
            let database = Database::read(url, |_| None).unwrap();
            assert_eq!(format!("{database} {database:?}"), format!("{shown} {shown}"));
            assert_eq!(database.config.get_password(), Some(&b"s@c@et"[..]));
            assert_eq!(database.ssl_mode, SslMode::Prefer);
        }
    }

    #[test]
    fn the_environment_fills_what_the_url_leaves_out() {
        let set = [("PGHOST", "other"), ("PGPASSWORD", "secret"), ("PGSSLROOTCERT", "system")];
        let variable = |name: &str| Some(set.iter().find(|pair| pair.0 == name)?.1.to_owned());
        let database = Database::read("postgres://db/x", variable).unwrap();
        assert_eq!(database.to_string(), "postgres://db:5432/x");
        assert_eq!(database.config.get_password(), Some(&b"secret"[..]));
        assert_eq!(database.ssl_mode, SslMode::VerifyFull);
    }

    #[test]
    fn a_malformed_url_is_refused_without_a_piece_of_its_password() {
        for (url, expected) in [
            ("postgress://ann:tulip@db/x", "must have the form"),
            ("host=db password=tulip", "must have the form"),
            ("postgres://ann:12/tulip@db/x", "%2F"),
            ("postgres://ann:tulip?tulip@db/x", "%3F"),
            ("postgres://ann:tulip/x", "port is not a number"),
            ("postgres://ann:tulip%ff@db/x", "password is not text"),
            ("postgres://db/x?password=a&tulip=b", "not one of host, port"),
            ("postgres://db/x?sslmode=tulip", "verify-ca, verify-full"),
            ("postgres://db/x?sslmode=require&sslrootcert=system", "needs sslmode=verify-full"),
            ("postgres://a,b,c/x?port=1,2", "one for each host"),
        ] {
            let error = Database::read(url, |_| None).unwrap_err();
            assert!(error.contains(expected) && !error.contains("tulip"), "{url}: {error}");
            assert!(Database::is_meant_by(url));
        }
        assert!(!Database::is_meant_by("postgres/data"));
    }
}
