//! That a hint reaches the path that it steers. It changes no result, so no public call shows it.

use super::raw::Raw;
use super::state::State;
use super::{load_unlocked, take_all};
use crate::sys::atomic::Ordering::Relaxed;
use std::thread;
use std::time::{Duration, Instant};

#[test]
fn a_thread_that_waits_out_a_brief_lock_says_so_meanwhile() {
    let semaphore = Raw::new(1);
    let unlocked = semaphore.state.fetch_or(State::BRIEF, Relaxed);
    thread::scope(|scope| {
        scope.spawn(|| load_unlocked(&semaphore).available());
        let start = Instant::now();
        let mut said_so = false;
        while !said_so && start.elapsed() < Duration::from_secs(60) {
            thread::yield_now();
            said_so = semaphore.napping.load(Relaxed);
        }
        semaphore.state.store(unlocked, Relaxed);
        assert!(said_so);
    });
    assert!(!semaphore.napping.load(Relaxed));
}

#[test]
fn a_set_keeps_off_a_word_that_a_napper_waits_for() {
    let all = [(); 12].map(|()| Raw::new(1));
    let take = || take_all(&all, |semaphore| semaphore.need(1), 0);
    for semaphore in &all[..all.len() - 1] {
        semaphore.napping.store(true, Relaxed);
        assert!(!take());
        semaphore.napping.store(false, Relaxed);
    }
    assert!(take());
}
