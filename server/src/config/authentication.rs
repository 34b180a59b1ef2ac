//! The `[server.authentication]` table.

use std::fmt;
use std::net::IpAddr;
use std::num::NonZeroU32;
use std::time::Duration;

use ipnet::IpNet;
use serde::Deserialize;

/// How callers are recognized.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Authentication {
    /// Answer a denied anonymous caller with 401 and a challenge, not 403.
    pub challenge: bool,
    /// The peers whose forwarding, user and principal headers are believed.
    pub trusted_proxies: Vec<Network>,
    /// A header that lists more principals.
    pub principal_header: Option<PrincipalHeader>,
    /// A header that names the user, set by a single sign-on proxy.
    pub user_header: Option<UserHeader>,
    /// The container roles that also count as principals; `*` is all of them.
    pub principal_roles: Vec<String>,
    /// Bearer tokens.
    pub tokens: Vec<Token>,
    /// How the passwords in a `tomcat-users.xml` are hashed, which the file does not say.
    pub tomcat: Option<TomcatHandler>,
    /// How many logins may fail.
    pub rate_limit: RateLimit,
}

/// How many logins may fail in a row. Each count fades to nothing within `seconds`.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct RateLimit {
    /// Whether the limits apply.
    pub enabled: bool,
    /// How long a count takes to fade from its limit.
    pub seconds: NonZeroU32,
    /// The failures for one name at one address.
    pub per_name_at_address: NonZeroU32,
    /// The failures for all names at one address, and those of tokens there.
    pub per_address: NonZeroU32,
    /// The failures for one name at all addresses.
    pub per_name: NonZeroU32,
}

impl Default for RateLimit {
    fn default() -> Self {
        let [seconds, per_name_at_address, per_address, per_name] =
            [300, 10, 30, 30].map(|count| NonZeroU32::new(count).unwrap_or(NonZeroU32::MIN));
        Self { enabled: true, seconds, per_name_at_address, per_address, per_name }
    }
}

impl RateLimit {
    pub(crate) fn window(&self) -> Duration {
        Duration::from_secs(self.seconds.get().into())
    }

    /// The time in which each count fades by at least one.
    pub(crate) fn retry_seconds(&self) -> u32 {
        let least = self.per_name_at_address.min(self.per_address).min(self.per_name);
        self.seconds.get().div_ceil(least.get())
    }
}

/// An address, or a network such as `10.0.0.0/8`.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(try_from = "String")]
pub struct Network(IpNet);

impl Network {
    pub(crate) fn contains(&self, address: IpAddr) -> bool {
        self.0.contains(&address)
    }
}

impl TryFrom<String> for Network {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let single = || text.parse::<IpAddr>().map(|address| address.to_canonical().into());
        let network = text.parse().or_else(|_| single());
        network
            .map(Self)
            .map_err(|_| format!("{text:?} is not an address or a network such as 10.0.0.0/8"))
    }
}

/// A header that lists principals.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct PrincipalHeader {
    /// The header's name.
    pub name: String,
    /// What stands between principals; a comma by default.
    #[serde(default = "comma")]
    pub separator: String,
}

fn comma() -> String {
    ",".to_owned()
}

/// A header that names the user.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct UserHeader {
    /// The header's name.
    pub name: String,
    /// The users who have the container role `fedoraAdmin`. All have `fedoraUser`.
    #[serde(default)]
    pub administrators: Vec<String>,
}

/// A bearer token. It has either `token` or `sha256`.
#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Token {
    /// The user that it logs in as.
    pub user: String,
    /// That user's container roles.
    pub roles: Vec<String>,
    /// The token itself.
    pub token: Option<String>,
    /// The token's SHA-256 digest, in hexadecimal.
    pub sha256: Option<String>,
}

impl fmt::Debug for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Token").field("user", &self.user).finish_non_exhaustive()
    }
}

/// The `CredentialHandler` of Tomcat's realm.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum TomcatHandler {
    /// `MessageDigestCredentialHandler`.
    Digest(DigestAlgorithm),
    /// `SecretKeyCredentialHandler`.
    Pbkdf2(DigestAlgorithm),
}

/// A message digest, by its name in Java.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize)]
#[non_exhaustive]
pub enum DigestAlgorithm {
    /// `MD5`.
    #[serde(rename = "MD5", alias = "md5")]
    Md5,
    /// `SHA-1`.
    #[serde(rename = "SHA-1", alias = "sha-1", alias = "SHA", alias = "PBKDF2WithHmacSHA1")]
    Sha1,
    /// `SHA-256`.
    #[serde(rename = "SHA-256", alias = "sha-256", alias = "PBKDF2WithHmacSHA256")]
    Sha256,
    /// `SHA-384`.
    #[serde(rename = "SHA-384", alias = "sha-384", alias = "PBKDF2WithHmacSHA384")]
    Sha384,
    /// `SHA-512`.
    #[serde(rename = "SHA-512", alias = "sha-512", alias = "PBKDF2WithHmacSHA512")]
    Sha512,
}
