//! Counting and binary semaphores: permits, exactness, resizing and close.

use crate::common::until;
use crate::task::{Task, join_all};
use crate::{SHORT, each_mode, leak};
use seinpaal::AcquireError::{Closed, TimedOut, WouldBlock};
use seinpaal::{Claim, Permits, Semaphore, ssignal, swait, swait_timeout, try_swait};
use std::panic::catch_unwind;
use std::sync::Arc;
use std::time::{Duration, Instant};

#[test]
fn every_way_to_acquire_takes_its_permits_and_gives_them_back() {
    each_mode(|mode| {
        let pool = Arc::new(mode.semaphore(16));
        let borrowed = [
            pool.acquire(),
            pool.try_acquire(),
            pool.acquire_timeout(SHORT),
            pool.acquire_many(2),
            pool.try_acquire_many(2),
            pool.acquire_many_timeout(2, Instant::now()),
        ];
        let owned = [
            pool.clone().acquire_owned(),
            pool.clone().try_acquire_owned(),
            pool.clone().acquire_many_owned(2),
            pool.clone().try_acquire_many_owned(2),
        ];
        pool.wait().unwrap();
        assert_eq!(pool.available_permits(), 0);
        assert_eq!(pool.clone().try_acquire_owned().err(), Some(WouldBlock));
        assert_eq!(borrowed.map(|permit| permit.unwrap().num_permits()), [1, 1, 1, 2, 2, 2]);
        assert_eq!(owned.map(|permit| permit.unwrap().num_permits()), [1, 1, 2, 2]);
        pool.signal();
        assert_eq!(pool.available_permits(), 16);
    });
}

#[test]
fn permits_split_merge_and_are_forgotten() {
    macro_rules! check {
        ($pool:ident, $permit:expr) => {
            let mut permit = $permit.unwrap();
            assert!(permit.split(6).is_none());
            let (two, none) = (permit.split(2).unwrap(), permit.split(0).unwrap());
            let origin: &Semaphore = two.semaphore();
            assert!(std::ptr::eq(origin, &*$pool));
            permit.split(1).unwrap().forget();
            permit.merge(two);
            permit.merge(none);
            assert_eq!((permit.num_permits(), $pool.available_permits()), (4, 0));
            drop(permit);
            assert_eq!($pool.available_permits(), 4);
            $pool.signal();
        };
    }
    let pool = Arc::new(Semaphore::new(5));
    check!(pool, pool.acquire_many(5));
    check!(pool, pool.clone().acquire_many_owned(5));
    assert_eq!(Arc::strong_count(&pool), 1);
}

#[test]
fn a_panic_gives_permits_back() {
    let pool = Semaphore::new(3);
    let outcome = catch_unwind(|| {
        let _held = (pool.acquire().unwrap(), swait([&pool, &pool]).unwrap());
        panic!("while holding permits");
    });
    assert!(outcome.is_err());
    assert_eq!(pool.available_permits(), 3);
}

#[test]
fn the_value_is_the_free_permits_less_the_waiters() {
    each_mode(|mode| {
        let pool = leak(mode.semaphore(1));
        let waiters =
            [(); 3].map(|()| Task::queue(|| pool.waiters(), || pool.acquire_many(2).err()));
        assert_eq!((pool.available_permits(), pool.waiters(), pool.value()), (1, 3, -2));
        pool.signal();
        assert_eq!(join_all(waiters), [None; 3]);
        assert_eq!(pool.value(), 2);
    });
}

#[test]
fn a_release_of_n_wakes_n() {
    each_mode(|mode| {
        let releases: [fn(&Semaphore); 3] = [
            |pool| pool.add_permits(4),
            |pool| ssignal([Claim::new(pool, 4)]),
            |pool| ssignal([pool; 4]),
        ];
        for release in releases {
            let (pool, plenty) = (leak(mode.semaphore(0)), leak(mode.semaphore(9)));
            let waiters = [false, true, true, false].map(|wide| {
                let wait = move || {
                    if wide { swait([pool, plenty]).map(Permits::forget) } else { pool.wait() }
                };
                Task::queue(|| pool.waiters(), wait)
            });
            release(pool);
            assert_eq!(join_all(waiters), [Ok(()); 4]);
            assert_eq!((pool.value(), plenty.value()), (0, 7));
        }
    });
}

/// There is always enough for everybody, so nobody may fail, or sleep with permits free.
#[test]
fn contention_alone_fails_no_try_and_blocks_no_acquire() {
    each_mode(|mode| {
        let [left, right] = [3; 2].map(|permits| leak(mode.semaphore(permits)));
        let (lock, event) = (leak(mode.rwlock(())), leak(seinpaal::Event::new(true)));
        let end = Instant::now() + Duration::from_millis(40);
        let racer = move || {
            while Instant::now() < end {
                drop(left.try_acquire().unwrap());
                drop(right.acquire().unwrap());
                drop(try_swait([left, right]).unwrap());
                drop(try_swait([Claim::new(right, 1), Claim::gate(event, 1)]).unwrap());
                drop(lock.try_read().unwrap());
                // These take the internal locks, and change nothing.
                assert_eq!(left.forget_permits(0), 0);
                event.set();
            }
        };
        join_all([racer; 3].map(Task::spawn));
        assert_eq!([left.value(), right.value()], [3, 3]);
    });
}

#[test]
fn forget_permits_removes_only_free_ones() {
    let pool = Semaphore::new(5);
    let held = pool.acquire_many(2).unwrap();
    assert_eq!([1, usize::MAX, 1].map(|n| pool.forget_permits(n)), [1, 2, 0]);
    drop(held);
    assert_eq!(pool.available_permits(), 2);
}

#[test]
fn reduce_permits_collects_its_debt_before_any_waiter() {
    each_mode(|mode| {
        let pool = leak(mode.semaphore(4));
        let mut held = pool.acquire_many(3).unwrap();
        pool.reduce_permits(3);
        let waiter = Task::queue(|| pool.waiters(), || pool.wait());
        drop(held.split(2));
        assert_eq!(pool.acquire_timeout(SHORT).err(), Some(TimedOut));
        assert_eq!((pool.available_permits(), pool.waiters()), (0, 1));
        drop(held);
        assert_eq!((waiter.join(), pool.value()), (Ok(()), 0));
    });
}

#[test]
fn a_binary_semaphore_merges_signals_that_nobody_waits_for() {
    each_mode(|mode| {
        let bell = mode.binary(false);
        assert_eq!([(); 3].map(|()| bell.signal()), [true, false, false]);
        assert_eq!((bell.wait(), bell.try_acquire().err()), (Ok(()), Some(WouldBlock)));
    });
}

#[test]
fn close_wakes_every_request_that_claims_the_semaphore() {
    each_mode(|mode| {
        let [pool, other] = [0, 1].map(|permits| leak(mode.semaphore(permits)));
        let calls: [&(dyn Fn() -> _ + Sync); 6] = [
            leak(|| pool.wait().err()),
            leak(move || swait([other, pool]).err()),
            leak(|| pool.acquire_many_timeout(2, 60_000 * SHORT).err()),
            leak(move || swait([Claim::gate(pool, 1)]).err()),
            leak(move || swait_timeout(vec![pool, other], 60_000 * SHORT).err()),
            leak(move || swait([other, pool]).err()),
        ];
        let waiters = calls.map(|call| Task::queue(|| pool.waiters(), call));
        pool.close();
        assert_eq!(join_all(waiters), [Some(Closed); 6]);
        assert_eq!((pool.waiters(), other.value(), other.is_closed()), (0, 1, false));

        pool.add_permits(5);
        pool.close();
        assert_eq!(calls.map(|call| call()), [Some(Closed); 6]);
        assert_eq!((pool.try_acquire().err(), pool.is_closed()), (Some(Closed), true));
    });
}

#[test]
fn close_wakes_a_binary_semaphores_waiters() {
    each_mode(|mode| {
        let bell = leak(mode.binary(false));
        let waiters = [(); 2].map(|()| Task::queue(|| bell.waiters(), || bell.wait()));
        bell.close();
        assert_eq!(join_all(waiters), [Err(Closed); 2]);
        bell.signal();
        assert_eq!((bell.acquire().err(), bell.is_closed()), (Some(Closed), true));
    });
}

#[test]
fn close_wakes_a_swait_that_waits_for_another_of_its_claims() {
    each_mode(|mode| {
        let [free, empty] = [1, 0].map(|permits| leak(mode.semaphore(permits)));
        let waiter = Task::queue(|| free.waiters(), move || swait([free, empty]).err());
        free.close();
        assert_eq!((waiter.join(), free.value(), empty.value()), (Some(Closed), 1, 0));
    });
}

#[test]
fn permits_that_are_out_come_back_after_close() {
    let (pool, other) = (Semaphore::new(3), Semaphore::new(1));
    let held = (pool.acquire_many(2).unwrap(), swait([&pool, &other]).unwrap());
    pool.close();
    drop(held);
    assert_eq!([pool.value(), other.value()], [3, 1]);
}

#[test]
fn a_close_that_races_a_timeout_fails_both_waiters() {
    each_mode(|mode| {
        for width in [1, 2].repeat(8) {
            let pools = leak([0, 1].map(|permits| mode.semaphore(permits)));
            let claims = move || pools[..width].iter().collect::<Vec<_>>();
            let deadline = Instant::now() + SHORT / 2;
            let waiters = || pools[0].waiters();
            let first = Task::race(waiters, move || swait_timeout(claims(), deadline).err());
            let second = Task::spawn(move || swait(claims()).err());
            until(|| Instant::now() >= deadline);
            pools[0].close();
            assert!(matches!(first.join(), Some(Closed | TimedOut)));
            assert_eq!((second.join(), pools[0].value(), pools[1].value()), (Some(Closed), 0, 1));
        }
    });
}
