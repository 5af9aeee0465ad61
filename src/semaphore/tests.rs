//! That the hints reach the paths that they steer. They change no result, so no public call shows it.

use super::compete::compete;
use super::raw::{Raw, Receipt, Terms, change_together};
use super::state::State;
use crate::sys::atomic::Ordering::Relaxed;
use crate::wait::{Patience, surplus};
use std::thread;
use std::time::{Duration, Instant};

const LIMIT: Duration = Duration::from_secs(60);

/// Returns whether `reached` came true in time, so that the caller can clean up before it fails.
fn until(reached: impl Fn() -> bool) -> bool {
    let start = Instant::now();
    while start.elapsed() < LIMIT {
        if reached() {
            return true;
        }
        thread::yield_now();
    }
    false
}

#[test]
fn a_thread_that_waits_out_a_brief_lock_says_so_meanwhile() {
    let semaphore = Raw::new(1);
    let unlocked = semaphore.state.fetch_or(State::BRIEF, Relaxed);
    thread::scope(|scope| {
        scope.spawn(|| semaphore.settled().available());
        let said_so = until(|| semaphore.notices.has_napper());
        semaphore.state.store(unlocked, Relaxed);
        assert!(said_so);
    });
    assert!(!semaphore.notices.has_napper());
}

#[test]
fn a_set_marks_no_word_that_a_napper_waits_for() {
    let all = [(); 12].map(|()| Raw::new(1));
    let take = || change_together(&all, |semaphore| semaphore.terms(1), Terms::taken);
    for semaphore in &all[..all.len() - 1] {
        semaphore.notices.while_napping(|| assert!(!take()));
    }
    assert!(take());
}

#[test]
fn a_thread_stops_spinning_where_it_waits_long_and_gives_back() {
    let semaphore = Raw::new(1);
    let stops_spinning = |give_back: &dyn Fn()| {
        (0..8).any(|_| {
            let Some(_) = compete(&[semaphore.terms(1)]) else { return true };
            surplus::note_wait(Instant::now() - Duration::from_secs(10));
            give_back();
            false
        })
    };
    let stops = thread::scope(|scope| {
        scope.spawn(|| semaphore.acquire(2, 0, || Patience::Endless).is_ok());
        let stops = until(|| semaphore.waiters() == 1).then(|| {
            let signal = || semaphore.try_add(1).unwrap();
            [stops_spinning(&signal), stops_spinning(&|| semaphore.give_back(1, Receipt::NONE))]
        });
        semaphore.close();
        stops
    });
    assert_eq!(stops, Some([false, true]));
}
