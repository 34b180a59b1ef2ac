//! The users of one state of the file.

use std::collections::BTreeSet;
use std::hash::{BuildHasher, RandomState};
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, LazyLock, OnceLock};

use foldhash::HashMap;
use subtle::ConstantTimeEq;

use super::{Credential, jetty, tomcat};
use crate::authentication::Login;
use crate::config::TomcatHandler;
use crate::text;

/// How many of a user's latest addresses are kept.
const PLACES: usize = 8;

static VERSIONS: LazyLock<RandomState> = LazyLock::new(RandomState::new);

/// One user, as a file gives them.
pub(in crate::authentication) struct Account {
    pub(in crate::authentication) login: Arc<Login>,
    pub(super) credential: Credential,
    /// A keyed digest of the password once it has proved right, so that the hash is paid for once.
    verified: OnceLock<[u8; 32]>,
    /// Hashes of the addresses that the user has logged in from.
    places: [AtomicU64; PLACES],
    next_place: AtomicUsize,
}

impl Account {
    pub(super) fn new(name: &str, roles: Vec<String>, credential: Credential) -> Self {
        let version = VERSIONS.hash_one((&credential, BTreeSet::from_iter(&roles)));
        Self {
            login: Arc::new(Login { name: name.into(), roles, version: Some(version) }),
            credential,
            verified: OnceLock::new(),
            places: Default::default(),
            next_place: AtomicUsize::new(0),
        }
    }

    pub(in crate::authentication) fn remembers(&self, digest: &[u8; 32]) -> bool {
        self.verified.get().is_some_and(|known| known.ct_eq(digest).into())
    }

    /// Whether `password`, which has this digest, is right.
    pub(in crate::authentication) fn verify(&self, password: &str, digest: [u8; 32]) -> bool {
        let is_right = self.remembers(&digest) || self.credential.matches(password);
        if is_right {
            self.verified.get_or_init(|| digest);
        }
        is_right
    }

    pub(in crate::authentication) fn was_at(&self, place: u64) -> bool {
        self.places.iter().any(|known| known.load(Relaxed) == place)
    }

    /// Notes a login from `place`.
    pub(in crate::authentication) fn enter(&self, place: u64) -> Arc<Login> {
        if !self.was_at(place) {
            self.places[self.next_place.fetch_add(1, Relaxed) % PLACES].store(place, Relaxed);
        }
        Arc::clone(&self.login)
    }
}

#[derive(Default)]
pub(in crate::authentication) struct Accounts {
    pub(super) by_name: HashMap<Box<str>, Arc<Account>>,
    dearest: Option<Credential>,
}

impl Accounts {
    pub(super) fn parse(bytes: &[u8], handler: Option<TomcatHandler>) -> Result<Self, String> {
        // Lines are added by different tools, so one in ISO 8859-1 must not garble the others.
        let lines = bytes
            .strip_prefix("\u{feff}".as_bytes())
            .unwrap_or(bytes)
            .split_inclusive(|&byte| byte == b'\n');
        let text = match text::decode(bytes) {
            Ok(text) => text,
            Err(cause) if bytes.contains(&0) => return Err(cause.to_string()),
            Err(_) => lines.map(text::utf8_or_latin1).collect::<String>().into(),
        };
        let is_xml = text.trim_start().starts_with('<');
        let accounts = if is_xml { tomcat::parse(bytes, handler) } else { jetty::parse(&text) }?;
        let credentials = accounts.iter().map(|account| &account.credential);
        let dearest = credentials.max_by_key(|credential| credential.cost()).cloned();
        let named = accounts.into_iter().map(|it| (it.login.name.clone(), Arc::new(it)));
        Ok(Self { by_name: named.collect(), dearest })
    }

    /// Keeps what is remembered about the users who are the same in `old`.
    pub(super) fn succeeding(mut self, old: &Self) -> Self {
        for (name, account) in &mut self.by_name {
            let is_same = |known: &&Arc<Account>| known.login.version == account.login.version;
            if let Some(known) = old.by_name.get(name).filter(is_same) {
                *account = Arc::clone(known);
            }
        }
        self
    }

    pub(in crate::authentication) fn get(&self, name: &str) -> Option<&Account> {
        self.by_name.get(name).map(Arc::as_ref)
    }

    /// The file's dearest hash, unless `account`'s own costs as much.
    pub(in crate::authentication) fn dearer_than(
        &self,
        account: Option<&Account>,
    ) -> Option<&Credential> {
        let own = account.map(|account| account.credential.cost());
        self.dearest.as_ref().filter(|dearest| Some(dearest.cost()) > own)
    }
}
