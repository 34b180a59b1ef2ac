use std::pin::pin;
use std::time::Duration;

use futures_util::FutureExt;

use super::*;

fn throttle() -> Arc<Throttle> {
    Throttle::new(RateLimit::default())
}

fn guess(address: &str, name: u64) -> Guess {
    Guess { source: Source::of(address.parse().unwrap()), name, is_real: true, is_familiar: false }
}

fn queued(throttle: &Arc<Throttle>, guess: Guess) -> Option<Attempt> {
    match throttle.admit(guess, false, Instant::now()) {
        Admission::Queued(attempt) => Some(attempt),
        _ => None,
    }
}

/// How many of these wrong guesses are heard, one after another.
fn fail(throttle: &Arc<Throttle>, guesses: impl IntoIterator<Item = Guess>) -> usize {
    let attempts = guesses.into_iter().filter_map(|guess| queued(throttle, guess));
    attempts.filter_map(|mut it| it.take_turn().now_or_never().unwrap().then_some(())).count()
}

/// Whether the remembered password is let in at once, so many seconds from now.
fn is_granted(throttle: &Arc<Throttle>, guess: Guess, seconds: u64) -> bool {
    let then = Instant::now() + Duration::from_secs(seconds);
    matches!(throttle.admit(guess, true, then), Admission::Granted)
}

#[test]
fn failures_fade_and_count_for_a_whole_ipv6_host() {
    let throttle = throttle();
    assert_eq!(fail(&throttle, (0..50).map(|host| guess(&format!("2001:db8::{host}"), 1))), 10);
    assert!(!is_granted(&throttle, guess("2001:db8::ffff", 1), 0));
    assert!(is_granted(&throttle, guess("2001:db8::ffff", 1), 30));
    assert!(is_granted(&throttle, guess("2001:db8:0:1::1", 1), 0));
    assert_eq!(fail(&throttle, [guess("64:ff9b::192.0.2.1", 2); 11]), 10);
    assert!(is_granted(&throttle, guess("64:ff9b::192.0.2.2", 2), 0));
}

#[test]
fn one_password_cannot_be_tried_on_every_user() {
    let (throttle, at) = (throttle(), |name| guess("192.0.2.1", name));
    assert_eq!(fail(&throttle, (0..500).map(at)), 60);
    assert!(!is_granted(&throttle, at(1000), 0));
    assert!(is_granted(&throttle, Guess { is_familiar: true, ..at(0) }, 0));
    assert_eq!(fail(&throttle, [Guess { is_familiar: true, ..at(1000) }; 20]), 10);
}

#[test]
fn checks_under_way_hide_the_remembered_password_and_count_if_given_up() {
    let (throttle, ann) = (throttle(), guess("192.0.2.1", 1));
    let open: Vec<_> = (0..100).map(|_| queued(&throttle, ann).unwrap()).collect();
    assert!(!is_granted(&throttle, ann, 0));
    drop(open);
    assert!(queued(&throttle, ann).is_none());
    assert!(is_granted(&throttle, ann, 30), "those that learned nothing cost nothing");
}

#[test]
fn many_right_passwords_at_once_are_all_heard_and_leave_nothing() {
    let (throttle, ann) = (throttle(), guess("192.0.2.1", 1));
    let open: Vec<_> = (0..100).map(|_| queued(&throttle, ann).unwrap()).collect();
    for mut attempt in open {
        assert_eq!(attempt.take_turn().now_or_never(), Some(true));
        attempt.succeed();
    }
    assert_eq!(throttle.ledger().len(), 0);
}

#[test]
fn a_flood_of_names_takes_bounded_memory_and_frees_no_guesser() {
    let (mut ledger, now) = (Ledger::new(RateLimit::default()), Instant::now());
    let pair = |name| Scope::Pair(Ipv4Addr::LOCALHOST.into(), name);
    (0..10).for_each(|_| ledger.charge(pair(0), now));
    for name in 1..3 * ledger::ENTRIES as u64 {
        ledger.charge(pair(name), now + Duration::from_nanos(name));
        assert!(ledger.len() <= ledger::ENTRIES);
    }
    assert!(ledger.count(pair(0), now).is_full());
}

#[test]
fn a_login_waits_for_no_guess_at_another_name_and_goes_before_those_at_its_own() {
    let throttle = throttle();
    let mut guesses: Vec<_> =
        (0..5).map(|_| queued(&throttle, guess("192.0.2.1", 1)).unwrap()).collect();
    let mut hashing: Vec<_> =
        std::iter::from_fn(|| throttle.repeats.turn(Rank::default()).now_or_never()).collect();
    let mut neighbour = queued(&throttle, guess("192.0.2.1", 2)).unwrap();
    assert_eq!(neighbour.take_turn().now_or_never(), Some(true));

    let mut owner = queued(&throttle, guess("198.51.100.1", 1)).unwrap();
    let [.., earlier, later] = &mut guesses[..] else { panic!("there are five") };
    let mut waiting = [earlier.take_turn(), owner.take_turn(), later.take_turn()].map(Box::pin);
    let mut poll = || waiting.each_mut().map(|turn| turn.now_or_never());
    assert_eq!(poll(), [None, None, None]);
    hashing.pop();
    assert_eq!(poll(), [None, Some(true), None]);
}

#[test]
fn a_request_that_is_given_up_leaves_the_queue_and_loses_no_turn() {
    let queue = Queue::new(1);
    let turn = queue.turn(Rank::default()).now_or_never();
    assert!(queue.turn(Rank::default()).now_or_never().is_none() && !queue.has_waiters());
    {
        let mut waiting = pin!(queue.turn(Rank::default()));
        assert!(waiting.as_mut().now_or_never().is_none());
        drop(turn);
    }
    assert!(queue.turn(Rank::default()).now_or_never().is_some());
}
