//! Checking a password: in its turn, and so that a refusal does not show whether the name exists.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use sha2::{Digest, Sha256};
use tokio::task::spawn_blocking;
use tokio::time::{sleep_until, timeout};

use super::Login;
use super::refusal::Refusal;
use super::throttle::{Admission, Attempt, Guess, Source, Throttle};
use super::users::UserFile;

pub(super) struct Passwords {
    pub(super) users: Arc<UserFile>,
    throttle: Arc<Throttle>,
    /// Keys the digests by which right passwords are remembered.
    key: [u8; 16],
    /// How long a check may wait for its turn. A client that has gone is not noticed sooner.
    patience: Duration,
    /// The nanoseconds that the file's dearest hash last took; 0 before the first.
    dearest: AtomicU64,
}

/// What a caller offers.
struct Offer {
    name: String,
    password: String,
    digest: [u8; 32],
    /// The hash of the caller's address.
    place: u64,
}

impl Passwords {
    pub(super) fn new(
        users: Arc<UserFile>,
        throttle: &Arc<Throttle>,
        patience: Duration,
    ) -> std::io::Result<Arc<Self>> {
        let mut key = [0; 16];
        getrandom::fill(&mut key).map_err(|cause| std::io::Error::other(cause.to_string()))?;
        let (throttle, dearest) = (Arc::clone(throttle), AtomicU64::new(0));
        Ok(Arc::new(Self { users, throttle, key, patience, dearest }))
    }

    pub(super) async fn login(
        self: &Arc<Self>,
        source: Source,
        name: &str,
        password: &str,
    ) -> Result<Arc<Login>, Refusal> {
        let digest = Sha256::new_with_prefix(self.key).chain_update(password).finalize().into();
        let (place, arrived) = (self.throttle.key(source), Instant::now());
        let attempt = {
            let accounts = self.users.accounts();
            let account = accounts.get(name);
            let guess = Guess {
                source,
                // A new password starts with no failures.
                name: self.throttle.key((name, account.map(|account| account.login.version))),
                is_real: account.is_some(),
                is_familiar: account.is_some_and(|account| account.was_at(place)),
            };
            let remembered = account.filter(|account| account.remembers(&digest));
            match (self.throttle.admit(guess, remembered.is_some(), arrived), remembered) {
                (Admission::Granted, Some(account)) => return Ok(account.enter(place)),
                (Admission::Queued(attempt), _) => Some(attempt),
                _ => None,
            }
        };
        let offer = Offer { name: name.into(), password: password.into(), digest, place };
        // Boxed, so that the requests with a remembered password do not carry this future.
        Box::pin(self.check(attempt, offer)).await
    }

    /// Every refusal takes as long from the start of its turn, whether it cost a hash or not.
    async fn check(
        self: &Arc<Self>,
        attempt: Option<Attempt>,
        offer: Offer,
    ) -> Result<Arc<Login>, Refusal> {
        let in_turn = async {
            let mut attempt = attempt?;
            timeout(self.patience, attempt.take_turn()).await.ok()?.then_some(attempt)
        };
        let attempt = in_turn.await;
        let started = Instant::now();
        let checked = match attempt {
            None => Err(Refusal::Unheard),
            Some(attempt) => {
                let passwords = Arc::clone(self);
                let verify = move || passwords.verify(attempt, &offer);
                spawn_blocking(verify).await.unwrap_or(Err(Refusal::Unheard))
            }
        };
        if checked.is_err() {
            let dearest = Duration::from_nanos(self.dearest.load(Relaxed));
            sleep_until((started + 2 * dearest).into()).await;
        }
        checked
    }

    fn verify(&self, attempt: Attempt, offer: &Offer) -> Result<Arc<Login>, Refusal> {
        // A user who was just added need not wait for the next look at the file.
        self.users.refresh();
        let (accounts, is_crowded) = (self.users.accounts(), attempt.is_crowded());
        let (account, mut started) = (accounts.get(&offer.name), Instant::now());
        if let Some(account) = account.filter(|it| it.verify(&offer.password, offer.digest)) {
            attempt.succeed();
            return Ok(account.enter(offer.place));
        }
        // A flood is not worth a hash, so its refusals only wait for as long as the last one took.
        if !(is_crowded || attempt.holds_up_others()) || self.dearest.load(Relaxed) == 0 {
            if let Some(decoy) = accounts.dearer_than(account) {
                started = Instant::now();
                std::hint::black_box(decoy.matches(&offer.password));
            }
            self.dearest.store((started.elapsed().as_nanos() as u64).max(1), Relaxed);
        }
        let user = account.map(|account| Arc::clone(&account.login));
        Err(Refusal::Password { user, is_crowded })
    }
}
