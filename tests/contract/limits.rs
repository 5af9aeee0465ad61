//! Maximums, arithmetic that would wrap, and arguments that are refused.

use crate::common::panic_message;
use crate::task::{Task, join_all};
use crate::{SHORT, assert_mentions, each_mode, leak};
use seinpaal::AcquireError::{TooMany, WouldBlock};
use seinpaal::{BinarySemaphore, Claim, Event, Semaphore, ssignal, swait, try_ssignal, try_swait};
use std::sync::Arc;

const MOST: usize = Semaphore::MAX_PERMITS;

#[test]
fn an_impossible_request_fails_at_once_and_blocks_nobody() {
    each_mode(|mode| {
        let (pool, empty) = (mode.semaphore(2).with_max(2), mode.semaphore(0));
        let errors = [
            pool.acquire_many(5).err(),
            pool.try_acquire_many(3).err(),
            pool.acquire_many_timeout(3, SHORT).err(),
            swait([Claim::new(&empty, 1), Claim::new(&pool, 3)]).err(),
            swait([Claim::new(&pool, 1).at_least(3)]).err(),
            swait([&pool; 3]).err(),
            swait([Claim::new(&mode.binary(true), 2)]).err(),
            swait([Claim::gate(&Event::new(true), 2)]).err(),
        ];
        assert_eq!(errors, [Some(TooMany); 8]);
        assert!(pool.try_acquire_many(2).is_ok());
    });
}

#[test]
fn arithmetic_that_would_wrap_is_refused() {
    each_mode(|mode| {
        let pool = mode.semaphore(1);
        for huge in [MOST + 1, usize::MAX / 2 + 1, usize::MAX - 1, usize::MAX] {
            assert_eq!(pool.acquire_many(huge).err(), Some(TooMany));
            assert_eq!(swait([Claim::gate(&pool, huge)]).err(), Some(TooMany));
            let wrapping = || [Claim::new(&pool, huge), Claim::new(&pool, huge.wrapping_neg())];
            assert_eq!(swait(wrapping()).err(), Some(TooMany));
            assert!(try_ssignal(wrapping()).is_err() && pool.try_add_permits(huge).is_err());
        }
        assert_eq!(pool.value(), 1);
    });
}

#[test]
fn the_whole_range_of_permits_and_of_debt_can_be_used() {
    let pool = Semaphore::new(MOST);
    assert!(pool.try_add_permits(1).is_err());
    let all = pool.try_acquire_many(MOST).unwrap();
    pool.reduce_permits(MOST);
    assert_mentions(panic_message(|| pool.reduce_permits(1)), &["1 permits", &MOST.to_string()]);
    assert_eq!(pool.try_acquire().err(), Some(WouldBlock));
    drop(all);
    assert_eq!(pool.value(), 0);
    pool.add_permits(MOST);
    assert_eq!(pool.available_permits(), MOST);
}

#[test]
fn a_release_past_the_maximum_is_refused_with_the_numbers_and_changes_nothing() {
    each_mode(|mode| {
        let (roomy, pool) = (mode.semaphore(0), mode.semaphore(17).with_max(19));
        let both = || [Claim::new(&roomy, 1), Claim::new(&pool, 3)];
        for message in [
            pool.try_add_permits(3).unwrap_err().to_string(),
            try_ssignal(both()).unwrap_err().to_string(),
            try_ssignal([&pool; 3]).unwrap_err().to_string(),
            panic_message(|| pool.add_permits(3)),
            panic_message(|| ssignal(both())),
        ] {
            assert_mentions(message, &["3", "17", "19"]);
        }
        assert_eq!([roomy.value(), pool.value()], [0, 17]);
        pool.add_permits(2);
        assert_mentions(panic_message(|| pool.signal()), &["19"]);
        assert!(try_ssignal([&BinarySemaphore::new(true)]).is_err());
    });
}

#[test]
fn a_release_past_the_maximum_first_serves_those_who_wait_on_it_alone() {
    each_mode(|mode| {
        let pool = leak(mode.semaphore(0).with_max(2));
        let waiters = [(); 3].map(|()| Task::queue(|| pool.waiters(), || pool.wait()));
        assert!(pool.try_add_permits(6).is_err());
        assert_eq!(pool.value(), -3);
        pool.add_permits(5);
        assert_eq!((join_all(waiters), pool.value()), (vec![Ok(()); 3], 2));
    });
}

#[test]
fn a_guards_drop_stops_at_the_maximum() {
    each_mode(|mode| {
        let (pool, other) = (Arc::new(mode.semaphore(3).with_max(3)), mode.semaphore(1));
        let bell = mode.binary(true);
        let guards = (
            pool.acquire().unwrap(),
            pool.clone().acquire_owned().unwrap(),
            swait([&*pool, &other]).unwrap(),
            bell.acquire().unwrap(),
        );
        pool.add_permits(2);
        assert!(bell.signal());
        drop(guards);
        assert_eq!([pool.value(), other.value()], [3, 1]);
        assert_eq!((bell.wait(), bell.try_acquire().err()), (Ok(()), Some(WouldBlock)));
    });
}

#[test]
fn forgotten_guards_keep_their_permits_out() {
    let pool = Semaphore::new(3).with_max(3);
    std::mem::forget((pool.acquire(), swait([&pool, &pool])));
    assert_eq!(try_swait([&pool]).err(), Some(WouldBlock));
    pool.add_permits(3);
    assert_eq!(pool.value(), 3);
}

#[test]
fn a_bad_constructor_argument_panics_with_the_numbers() {
    let (most, more) = (&MOST.to_string(), &(MOST + 1).to_string());
    assert_mentions(panic_message(|| Semaphore::new(MOST + 1)), &[more, most]);
    assert_mentions(panic_message(|| Semaphore::new(0).with_max(MOST + 1)), &[more, most]);
    assert_mentions(panic_message(|| Semaphore::new(57).with_max(31)), &["57", "31"]);
}

#[test]
fn a_merged_permit_stops_at_the_maximum_too() {
    let pool = Semaphore::new(3).with_max(3);
    let mut first = pool.acquire().unwrap();
    first.merge(pool.acquire_many(2).unwrap());
    // The count is again what the first acquire left.
    pool.add_permits(2);
    drop(first);
    assert_eq!(pool.available_permits(), 3);
}

#[test]
fn merging_permits_of_two_semaphores_panics_and_loses_none() {
    let [a, b] = [57, 31].map(|permits| Arc::new(Semaphore::new(permits)));
    let borrowed = || a.acquire_many(57).unwrap().merge(b.acquire_many(31).unwrap());
    let owned = || {
        a.clone().acquire_many_owned(57).unwrap().merge(b.clone().acquire_many_owned(31).unwrap());
    };
    for message in [panic_message(borrowed), panic_message(owned)] {
        assert_mentions(message, &["57", "31", "another semaphore"]);
    }
    assert_eq!([a.value(), b.value()], [57, 31]);
}
