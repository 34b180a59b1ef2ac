//! Stored passwords, and checking one in constant time.

use std::io;

use argon2::password_hash::{PasswordHash, SaltString};
use argon2::{Argon2, Params, PasswordHasher, PasswordVerifier};
use md5::Md5;
use pbkdf2::pbkdf2_hmac;
use sha1::Sha1;
use sha2::{Digest, Sha256, Sha384, Sha512};
use subtle::ConstantTimeEq;

use crate::config::DigestAlgorithm;

pub(super) const MOST_ITERATIONS: u32 = 10_000_000;
const MOST_ARGON2_KIB: u32 = 2 << 20;
const MOST_ARGON2_PASSES: u32 = 100;

/// Hashes a password with Argon2id and a random salt, for either kind of users file.
pub fn hash_password(password: &str) -> io::Result<String> {
    let failed = |cause: &dyn ToString| io::Error::other(cause.to_string());
    let mut salt = [0; 16];
    getrandom::fill(&mut salt).map_err(|cause| failed(&cause))?;
    let salt = SaltString::encode_b64(&salt).map_err(|cause| failed(&cause))?;
    let hash = Argon2::default().hash_password(password.as_bytes(), &salt);
    hash.map(|hash| hash.to_string()).map_err(|cause| failed(&cause))
}

#[derive(Clone, Hash)]
pub(in crate::authentication) enum Credential {
    /// The digest of `before`, the password and `after`, digested again to make up the iterations.
    Digest {
        algorithm: DigestAlgorithm,
        before: Vec<u8>,
        after: Vec<u8>,
        iterations: u32,
        hash: Vec<u8>,
    },
    /// MD5 of the password in ISO 8859-1, as Jetty has it.
    Latin1Md5([u8; 16]),
    Pbkdf2 {
        algorithm: DigestAlgorithm,
        salt: Vec<u8>,
        iterations: u32,
        hash: Vec<u8>,
    },
    /// Unix `crypt` with DES.
    Crypt(String),
    Argon2(String),
}

impl Credential {
    pub(super) fn plain(password: &[u8]) -> Self {
        Self::unsalted(DigestAlgorithm::Sha256, Sha256::digest(password).to_vec())
    }

    pub(super) fn unsalted(algorithm: DigestAlgorithm, hash: Vec<u8>) -> Self {
        Self::Digest { algorithm, before: Vec::new(), after: Vec::new(), iterations: 1, hash }
    }

    /// None if `text` does not claim to be an Argon2 hash.
    pub(super) fn argon2(text: &str) -> Option<Result<Self, String>> {
        let is_usable = |hash: &PasswordHash<'_>| {
            let parameters = Params::try_from(hash);
            hash.hash.is_some()
                && argon2::Algorithm::try_from(hash.algorithm).is_ok()
                && parameters.is_ok_and(|p| {
                    p.m_cost() <= MOST_ARGON2_KIB && p.t_cost() <= MOST_ARGON2_PASSES
                })
        };
        text.starts_with("$argon2").then(|| {
            let hash = PasswordHash::new(text).ok().filter(is_usable);
            hash.map(|_| Self::Argon2(text.to_owned())).ok_or_else(|| {
                "the Argon2 hash is malformed, or past the limits of 2 GiB and 100 passes"
                    .to_owned()
            })
        })
    }

    /// Roughly, the digests that a check computes.
    pub(super) fn cost(&self) -> u64 {
        match self {
            Self::Digest { iterations, .. } | Self::Pbkdf2 { iterations, .. } => {
                u64::from(*iterations)
            }
            Self::Latin1Md5(_) | Self::Crypt(_) => 1,
            Self::Argon2(hash) => PasswordHash::new(hash)
                .and_then(|hash| Params::try_from(&hash))
                .map_or(1, |p| u64::from(p.m_cost()) * u64::from(p.t_cost())),
        }
    }

    pub(in crate::authentication) fn matches(&self, password: &str) -> bool {
        // A script whose variable was unset stores the hash of nothing.
        if password.is_empty() {
            return false;
        }
        match self {
            Self::Digest { algorithm, before, after, iterations, hash } => {
                let first = algorithm.digest(&[before, password.as_bytes(), after].concat());
                (1..*iterations).fold(first, |last, _| algorithm.digest(&last)).ct_eq(hash).into()
            }
            Self::Latin1Md5(hash) => {
                // Jetty turns any other character into "?", which lets a wrong password in.
                let latin1: Result<Vec<u8>, _> = password.chars().map(u8::try_from).collect();
                Md5::digest(latin1.as_deref().unwrap_or(password.as_bytes())).ct_eq(hash).into()
            }
            Self::Pbkdf2 { algorithm, salt, iterations, hash } => {
                let derive = match algorithm {
                    DigestAlgorithm::Md5 => pbkdf2_hmac::<Md5>,
                    DigestAlgorithm::Sha1 => pbkdf2_hmac::<Sha1>,
                    DigestAlgorithm::Sha256 => pbkdf2_hmac::<Sha256>,
                    DigestAlgorithm::Sha384 => pbkdf2_hmac::<Sha384>,
                    DigestAlgorithm::Sha512 => pbkdf2_hmac::<Sha512>,
                };
                let mut derived = vec![0; hash.len()];
                derive(password.as_bytes(), salt, *iterations, &mut derived);
                derived.ct_eq(hash).into()
            }
            Self::Crypt(hash) => {
                // Jetty hashes the low byte of each UTF-16 unit, and Unix's own tools hash UTF-8.
                let jettys: Vec<_> = password.encode_utf16().map(|unit| unit as u8).collect();
                pwhash::unix_crypt::verify(jettys, hash)
                    | pwhash::unix_crypt::verify(password, hash)
            }
            Self::Argon2(hash) => PasswordHash::new(hash)
                .and_then(|hash| Argon2::default().verify_password(password.as_bytes(), &hash))
                .is_ok(),
        }
    }
}

impl DigestAlgorithm {
    pub(crate) fn digest(self, bytes: &[u8]) -> Vec<u8> {
        match self {
            Self::Md5 => Md5::digest(bytes).to_vec(),
            Self::Sha1 => Sha1::digest(bytes).to_vec(),
            Self::Sha256 => Sha256::digest(bytes).to_vec(),
            Self::Sha384 => Sha384::digest(bytes).to_vec(),
            Self::Sha512 => Sha512::digest(bytes).to_vec(),
        }
    }
}
