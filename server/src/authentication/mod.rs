//! Who is calling: passwords, bearer tokens, trusted proxies and principal providers.

mod caller;
mod passwords;
mod provider;
mod proxies;
mod refusal;
mod throttle;
mod tokens;
mod users;

use std::sync::Arc;
use std::time::Instant;

use arc_swap::ArcSwap;
use axum::http::header::AUTHORIZATION;
use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderName, HeaderValue};
use base64::Engine;
use base64::engine::{DecodePaddingMode, GeneralPurpose, general_purpose};
use smallvec::SmallVec;

pub(crate) use self::caller::{ADMINISTRATOR, Caller, Login, USER};
use self::passwords::Passwords;
use self::provider::{ContainerRoles, HeaderPrincipals};
pub use self::provider::{PrincipalProvider, PrincipalRequest};
use self::proxies::Proxies;
use self::refusal::Refusal;
use self::throttle::{Source, Throttle};
use self::tokens::Tokens;
use self::users::UserFile;
pub use self::users::create_users_file;
pub use self::users::hash_password;
#[cfg(fuzzing)]
pub use self::users::read_users;
use crate::http::{Peer, Problem};
use crate::operations::Health;
use crate::server::Shared;
use crate::{Config, StartError};

const BASE64: GeneralPurpose = GeneralPurpose::new(
    &base64::alphabet::STANDARD,
    general_purpose::PAD.with_decode_padding_mode(DecodePaddingMode::Indifferent),
);

/// The most that an `Authorization` header may take, since hashing a password costs by its length.
const CREDENTIAL_BYTES: usize = 8 << 10;

static ON_BEHALF_OF: HeaderName = HeaderName::from_static("on-behalf-of");

pub(crate) struct Authenticator {
    passwords: Option<Arc<Passwords>>,
    throttle: Arc<Throttle>,
    tokens: Tokens,
    proxies: Proxies,
    user_header: Option<(HeaderName, Vec<String>)>,
    providers: ArcSwap<Vec<Arc<dyn PrincipalProvider>>>,
}

impl Authenticator {
    pub(crate) fn new(config: &Config, health: &Arc<Health>) -> Result<Self, StartError> {
        let settings = &config.authentication;
        let header = |key: &str, name: &str| {
            let refuse =
                |why: &str| StartError::Config(format!("server.authentication.{key}: {why}"));
            if settings.trusted_proxies.is_empty() {
                return Err(refuse("it counts only from trusted_proxies, and there are none"));
            }
            HeaderName::try_from(name)
                .map_err(|_| refuse(&format!("{name:?} is not a header name")))
        };
        let mut providers: Vec<Arc<dyn PrincipalProvider>> = Vec::new();
        if let Some(principals) = &settings.principal_header {
            let name = header("principal_header", &principals.name)?;
            providers.push(Arc::new(HeaderPrincipals::new(name, &principals.separator)?));
        }
        if !settings.principal_roles.is_empty() {
            providers.push(Arc::new(ContainerRoles(settings.principal_roles.clone())));
        }
        let user_header = match &settings.user_header {
            Some(user) => Some((header("user_header", &user.name)?, user.administrators.clone())),
            None => None,
        };
        let users =
            config.users.as_ref().map(|file| UserFile::watch(file, settings.tomcat, health));
        let throttle = Throttle::new(settings.rate_limit);
        let passwords =
            users.transpose()?.map(|users| Passwords::new(users, &throttle, config.limits.idle));
        Ok(Self {
            passwords: passwords.transpose()?,
            throttle,
            tokens: Tokens::new(&settings.tokens)?,
            proxies: Proxies(settings.trusted_proxies.clone()),
            user_header,
            providers: ArcSwap::from_pointee(providers),
        })
    }

    fn known(&self, name: &str) -> Option<Arc<Login>> {
        self.passwords.as_ref()?.users.known(name)
    }

    /// Whether the users file has a user of this name.
    pub(crate) fn knows(&self, name: &str) -> bool {
        self.known(name).is_some()
    }

    /// The names in the users file.
    pub(crate) fn user_names(&self) -> Vec<String> {
        self.passwords.iter().flat_map(|passwords| passwords.users.names()).collect()
    }

    pub(crate) fn add_provider(&self, provider: Arc<dyn PrincipalProvider>) {
        self.providers.rcu(|known| known.iter().chain([&provider]).cloned().collect::<Vec<_>>());
    }

    /// Whether the request came straight from a trusted proxy.
    pub(crate) fn is_proxied(&self, request: &Parts) -> bool {
        request.extensions.get().is_some_and(|&Peer(peer)| self.proxies.trust(peer))
    }

    /// The user that a single sign-on proxy vouches for.
    fn vouched_for(&self, headers: &HeaderMap) -> Result<Option<Arc<Login>>, Problem> {
        let Some((header, administrators)) = &self.user_header else { return Ok(None) };
        let Some(value) = only(headers, header)? else { return Ok(None) };
        let name = str::from_utf8(value.as_bytes())
            .map_err(|_| Problem::bad_request(format!("the header {header} is not UTF-8")))?;
        let is_administrator = administrators.iter().any(|known| known == name);
        let roles = [USER].into_iter().chain(is_administrator.then_some(ADMINISTRATOR));
        // Apache's mod_headers writes "(null)" for a variable that is not set.
        Ok((!matches!(name, "" | "(null)")).then(|| Login::new(name, roles)))
    }

    /// The user as whom an administrator asks to be judged. That is never as an administrator.
    fn represented(&self, headers: &HeaderMap) -> Result<Option<Arc<Login>>, Problem> {
        let Some(value) = only(headers, &ON_BEHALF_OF)? else { return Ok(None) };
        let name = str::from_utf8(value.as_bytes()).ok().filter(|name| !name.trim().is_empty());
        let name = name.ok_or_else(|| Problem::bad_request("On-Behalf-Of must name a user"))?;
        let known = self.known(name);
        let roles = known.iter().flat_map(|login| &login.roles).map(String::as_str);
        let roles = roles.filter(|&role| role != ADMINISTRATOR && role != USER).chain([USER]);
        let (roles, version) = (roles.map(String::from).collect(), known.and_then(|it| it.version));
        Ok(Some(Arc::new(Login { name: name.into(), roles, version })))
    }

    async fn check(
        &self,
        source: Source,
        authorization: &HeaderValue,
    ) -> Result<Arc<Login>, Refusal> {
        let text = authorization.to_str().ok().filter(|text| text.len() <= CREDENTIAL_BYTES);
        let (scheme, secret) = text.and_then(|text| text.split_once(' ')).unwrap_or_default();
        if scheme.eq_ignore_ascii_case("bearer") {
            let (token, now) = (secret.trim(), Instant::now());
            let login = self.tokens.login(token);
            let is_heard = self.throttle.admit_token(source, token, login.is_some(), now);
            return if is_heard { login.ok_or(Refusal::Token) } else { Err(Refusal::Unheard) };
        }
        let mut buffer =
            SmallVec::<[u8; 128]>::from_elem(0, base64::decoded_len_estimate(secret.len()));
        let length = BASE64.decode_slice(secret.trim(), &mut buffer).ok();
        let length =
            length.filter(|_| scheme.eq_ignore_ascii_case("basic")).ok_or(Refusal::Malformed)?;
        let pair = crate::text::utf8_or_latin1(&buffer[..length]);
        let (name, password) = pair.split_once(':').ok_or(Refusal::Malformed)?;
        match &self.passwords {
            Some(passwords) => passwords.login(source, name, password).await,
            None => Err(Refusal::Password { user: None, is_crowded: false }),
        }
    }
}

impl Shared {
    /// Finds out who sent a request. Wrong credentials are 401 or 429, never anonymous.
    pub(crate) async fn authenticate(&self, request: &Parts) -> Result<Caller, Problem> {
        let (authenticator, headers) = (&self.authenticator, &request.headers);
        let &Peer(peer) = request.extensions.get().ok_or_else(|| Problem::internal("no peer"))?;
        let proxied = authenticator.proxies.trust(peer);
        let address = authenticator.proxies.client(peer, headers)?;
        let mut login = if proxied { authenticator.vouched_for(headers)? } else { None };
        if login.is_none()
            && let Some(authorization) = only(headers, &AUTHORIZATION)?
        {
            let checked = authenticator.check(Source::of(address), authorization).await;
            login = Some(checked.map_err(|why| self.refuse(request, address, &why))?);
        }
        let mut via = None;
        if login.as_ref().is_some_and(|login| login.has_role(ADMINISTRATOR))
            && let Some(user) = authenticator.represented(headers)?
        {
            via = login.replace(user);
        }
        let asked = PrincipalRequest { headers, proxied, login: login.as_deref(), address };
        let mut groups = Vec::new();
        for provider in authenticator.providers.load().iter() {
            groups.extend(provider.principals(&asked).map_err(Problem::bad_request)?);
        }
        Ok(Caller { login, via, groups, address })
    }

    /// Fails if the users file has since removed the caller, or the administrator who acts for them,
    /// or has changed their password or roles. It reads no file and takes no lock.
    pub(crate) fn reconfirm(&self, caller: &Caller) -> Result<(), Problem> {
        let is_current = |login: &Arc<Login>| {
            login.version.is_none()
                || self
                    .authenticator
                    .known(&login.name)
                    .is_some_and(|it| it.version == login.version)
        };
        match caller.login.iter().chain(&caller.via).all(is_current) {
            true => Ok(()),
            false => {
                Err(Problem::unauthorized("the login was changed or removed during the request"))
            }
        }
    }
}

/// A header that names the caller may come once: a proxy and the server might believe different ones.
fn only<'h>(headers: &'h HeaderMap, name: &HeaderName) -> Result<Option<&'h HeaderValue>, Problem> {
    let mut values = headers.get_all(name).iter();
    match (values.next(), values.next()) {
        (first, None) => Ok(first),
        _ => Err(Problem::bad_request(format!("the header {name} comes more than once"))),
    }
}
