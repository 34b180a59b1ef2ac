//! Which logins are heard, and in what order, after failed ones.
//!
//! Only failures at a caller's own address can shut them out. A name that is guessed at from
//! elsewhere, or an address at which others guess, is *crowded*: a name that has not failed at the
//! address is still heard there, but a single failure ends that.

mod ledger;
mod queue;

use std::hash::{BuildHasher, Hash, RandomState};
use std::net::{IpAddr, Ipv4Addr};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Instant;

use ipnet::IpNet;

use self::ledger::{Count, Ledger, Scope};
use self::queue::{Queue, Rank, Turn};
use crate::config::RateLimit;

/// An address with so many failures and checks under way waits behind the others.
const FAILING: u32 = 3;

pub(super) struct Throttle {
    ledger: Mutex<Ledger>,
    hasher: RandomState,
    /// Names that nobody is guessing at have turns of their own, so that they do not wait even for
    /// a guess that is being hashed.
    first_tries: Arc<Queue>,
    repeats: Arc<Queue>,
}

/// A password that is offered for a name.
#[derive(Clone, Copy)]
pub(super) struct Guess {
    pub(super) source: Source,
    /// From [`Throttle::key`].
    pub(super) name: u64,
    pub(super) is_real: bool,
    /// Whether the name has logged in from there. Crowding then does not count.
    pub(super) is_familiar: bool,
}

/// What counts as one address: an IPv4 address, or the /64 that any one IPv6 host can choose from.
#[derive(Clone, Copy, Hash)]
pub(super) struct Source(IpAddr);

impl Source {
    pub(super) fn of(address: IpAddr) -> Self {
        match address {
            // A NAT64 gateway puts the whole IPv4 network into one /64.
            IpAddr::V6(six) if six.segments().starts_with(&[0x64, 0xff9b, 0, 0, 0, 0]) => {
                Self(Ipv4Addr::from_bits(six.to_bits() as u32).into())
            }
            _ => Self(prefix(address, 32, 64)),
        }
    }
}

fn prefix(address: IpAddr, four: u8, six: u8) -> IpAddr {
    IpNet::new(address, if address.is_ipv4() { four } else { six })
        .map_or(address, |network| network.network())
}

impl Guess {
    fn pair(&self) -> Scope {
        Scope::Pair(self.source.0, self.name)
    }

    fn network(&self) -> Scope {
        Scope::Network(prefix(self.source.0, 24, 48))
    }

    fn scopes(&self) -> impl Iterator<Item = Scope> {
        let address = self.source.0;
        let real = self.is_real.then_some(Scope::RealNames(address));
        [self.pair(), Scope::Name(self.name), Scope::Address(address), self.network()]
            .into_iter()
            .chain(real)
    }

    fn is_crowded(&self, count: impl Fn(Scope) -> Count) -> bool {
        count(Scope::Address(self.source.0)).is_full() || count(Scope::Name(self.name)).is_full()
    }

    fn is_heard(&self, count: impl Fn(Scope) -> Count) -> bool {
        let (own, address) = (count(self.pair()), self.source.0);
        // One try for each name would let one password be tried on all users. Made-up names do not
        // count towards that, so a flood of them shuts nobody out.
        let is_spraying = || {
            count(Scope::Address(address)).is_full() && count(Scope::RealNames(address)).is_full()
        };
        !own.is_full()
            && (self.is_familiar || !self.is_crowded(&count) || (own.failed == 0 && !is_spraying()))
    }
}

pub(super) enum Admission {
    /// The password is the remembered one.
    Granted,
    Refused,
    Queued(Attempt),
}

impl Throttle {
    pub(super) fn new(settings: RateLimit) -> Arc<Self> {
        // Hashes take much memory and time, so only a few run at once.
        let turns = thread::available_parallelism().map_or(1, usize::from).div_ceil(4);
        Arc::new(Self {
            ledger: Mutex::new(Ledger::new(settings)),
            hasher: RandomState::new(),
            first_tries: Queue::new(turns),
            repeats: Queue::new(turns),
        })
    }

    /// A hash that no caller can predict.
    pub(super) fn key(&self, value: impl Hash) -> u64 {
        self.hasher.hash_one(value)
    }

    /// A quick answer to the remembered password tells that every slow one is wrong. So it is given
    /// only if the guess would be heard even after all the checks under way had failed.
    pub(super) fn admit(
        self: &Arc<Self>,
        guess: Guess,
        is_remembered: bool,
        now: Instant,
    ) -> Admission {
        let mut ledger = self.ledger();
        if is_remembered && ledger.len() == 0 {
            return Admission::Granted;
        }
        let at_worst = |scope| ledger.count(scope, now).at_worst();
        let is_told = guess.is_heard(at_worst);
        if is_told && is_remembered {
            return Admission::Granted;
        }
        if !guess.is_heard(|scope| ledger.count(scope, now)) {
            return Admission::Refused;
        }
        let name = if guess.is_familiar { guess.pair() } else { Scope::Name(guess.name) };
        let rank = Rank {
            is_stranger: !guess.is_familiar,
            address_is_failing: at_worst(Scope::Address(guess.source.0)).failed >= FAILING,
            network_is_failing: at_worst(guess.network()).failed >= FAILING,
            failures_of_name: at_worst(name).failed,
        };
        guess.scopes().for_each(|scope| ledger.begin(scope, now));
        let throttle = Arc::clone(self);
        Admission::Queued(Attempt { throttle, guess, rank, is_owed: is_told, turn: None })
    }

    /// Whether a token is heard. A wrong one is counted, and one client that repeats a withdrawn
    /// token is stopped before it has used up its address's tries.
    pub(super) fn admit_token(
        &self,
        source: Source,
        token: &str,
        is_right: bool,
        now: Instant,
    ) -> bool {
        let own = (!is_right).then(|| Scope::Pair(source.0, self.key(token)));
        let scopes = own.into_iter().chain([Scope::Tokens(source.0)]);
        let mut ledger = self.ledger();
        let is_heard = !scopes.clone().any(|scope| ledger.count(scope, now).is_full());
        scopes.filter(|_| is_heard && !is_right).for_each(|scope| ledger.charge(scope, now));
        is_heard
    }

    /// Whether the audit log gets one more line about a request that tried no user's password.
    pub(super) fn admit_line(&self, source: Source, now: Instant) -> bool {
        let (mut ledger, scope) = (self.ledger(), Scope::Logged(source.0));
        let has_room = !ledger.count(scope, now).is_full();
        if has_room {
            ledger.charge(scope, now);
        }
        has_room
    }

    fn ledger(&self) -> MutexGuard<'_, Ledger> {
        self.ledger.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A check under way.
pub(super) struct Attempt {
    throttle: Arc<Throttle>,
    guess: Guess,
    rank: Rank,
    /// Whether it counts as a failure when it ends, so that hanging up gains nothing.
    is_owed: bool,
    /// It is handed on only after the failure is counted.
    turn: Option<Turn>,
}

impl Attempt {
    fn queue(&self) -> &Arc<Queue> {
        match self.rank.failures_of_name {
            0 => &self.throttle.first_tries,
            _ => &self.throttle.repeats,
        }
    }

    /// Waits for a turn, and says whether the guess is still heard after those that went before.
    pub(super) async fn take_turn(&mut self) -> bool {
        self.turn = self.queue().turn(self.rank).await;
        let (ledger, now) = (self.throttle.ledger(), Instant::now());
        self.is_owed = self.guess.is_heard(|scope| ledger.count(scope, now));
        self.is_owed
    }

    /// Whether the name or the address is past its limit.
    pub(super) fn is_crowded(&self) -> bool {
        let (ledger, now) = (self.throttle.ledger(), Instant::now());
        self.guess.is_crowded(|scope| ledger.count(scope, now))
    }

    pub(super) fn holds_up_others(&self) -> bool {
        self.queue().has_waiters()
    }

    pub(super) fn succeed(mut self) {
        self.is_owed = false;
    }
}

impl Drop for Attempt {
    fn drop(&mut self) {
        let (mut ledger, now) = (self.throttle.ledger(), Instant::now());
        for scope in self.guess.scopes() {
            if self.is_owed {
                ledger.charge(scope, now);
            }
            ledger.end(scope, now);
        }
    }
}

#[cfg(test)]
mod tests;
