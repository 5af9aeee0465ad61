//! That a hint reaches the path that it steers. It changes no result, so no public call shows it.

use super::raw::{HasRaw, Raw};
use super::state::State;
use super::{load_unlocked, take_all};
use crate::sys::atomic::Ordering::Relaxed;
use crate::{Claim, Event, Fairness, Request, Semaphore, awaiting::Acquire};
use core::pin::Pin;
use core::task::{Context, Waker};
use std::time::{Duration, Instant};
use std::{boxed::Box, thread, vec::Vec};

fn comes_true(condition: impl Fn() -> bool) -> bool {
    let start = Instant::now();
    while start.elapsed() < Duration::from_secs(60) {
        if condition() {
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
        scope.spawn(|| load_unlocked(&semaphore).available());
        let said_so = comes_true(|| semaphore.napping.load(Relaxed));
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

/// Futures of one permit each, that have been polled once.
fn queued(semaphore: &Semaphore, futures: usize) -> Vec<Pin<Box<Acquire<'_>>>> {
    let mut futures: Vec<_> = (0..futures).map(|_| Box::pin(semaphore.acquire_async())).collect();
    futures.iter_mut().for_each(poll_in_vain);
    futures
}

fn poll_in_vain(future: &mut Pin<Box<Acquire<'_>>>) {
    assert!(future.as_mut().poll(&mut Context::from_waker(Waker::noop())).is_pending());
}

#[test]
fn the_word_is_idle_again_once_the_queue_is_empty() {
    for fairness in [Fairness::Eager, Fairness::Bounded(3)] {
        let semaphore = Semaphore::new(0).with_fairness(fairness);
        drop(queued(&semaphore, 2));
        assert!(semaphore.raw().load_relaxed() == State::idle(0));
    }
}

#[test]
fn releases_stop_looking_at_futures_that_have_stalled() {
    let semaphore = Semaphore::new(0);
    let steal = |permits| {
        semaphore.add_permits(permits);
        semaphore.try_acquire_many(permits).unwrap().forget();
    };
    let mut futures = queued(&semaphore, 10);
    steal(10);
    let listens = || semaphore.raw().load_relaxed().has(State::DISPATCH);
    let mut looks_at_stalled = Vec::new();
    for future in &mut futures[..6] {
        poll_in_vain(future);
        steal(1);
        looks_at_stalled.push(listens());
        steal(1);
    }
    assert_eq!(looks_at_stalled, [true, true, true, true, false, false]);
}

#[test]
fn a_loan_ends_when_a_thread_that_may_starve_joins_or_leaves() {
    let (semaphore, stop) = (Semaphore::new(0), Event::new(false));
    let _task = queued(&semaphore, 1);
    let loan = || load_unlocked(semaphore.raw()).budget();
    let borrow = || {
        semaphore.add_permits(1);
        semaphore.try_acquire().unwrap().forget();
        loan()
    };
    let first = borrow();
    drop(queued(&semaphore, 1));
    let after_a_task = loan();
    let (after_joining, second) = thread::scope(|scope| {
        scope.spawn(|| Request::new([Claim::new(&semaphore, 2)]).acquire_unless(&stop).is_ok());
        assert!(comes_true(|| semaphore.waiters() == 2));
        let loans = (loan(), borrow());
        stop.set();
        loans
    });
    assert_eq!([first, after_a_task, after_joining, second, loan()], [63, 63, 0, 63, 0]);
}
