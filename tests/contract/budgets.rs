//! Fixed budgets, and the calls that refill, inspect and drain them.

use crate::common::{panic_message, within_limit};
use crate::task::Task;
use crate::{HOUR, SHORT, assert_mentions, each_mode, leak};
use seinpaal::AcquireError::{self, Cancelled, Closed, TimedOut, TooMany, WouldBlock};
use seinpaal::{Claim, Semaphore, swait};
use std::io::{self, ErrorKind};
use std::sync::Arc;
use std::time::Duration;

#[test]
fn a_budget_refuses_at_once_what_it_could_never_serve() {
    within_limit(|| {
        static BUDGET: Semaphore = Semaphore::bounded(4);
        let owned = || Arc::new(Semaphore::bounded(4));
        let errors = [
            BUDGET.acquire_many(5).err(),
            owned().acquire_many_owned_timeout(5, HOUR).err(),
            BUDGET.wait_until_free(5).err(),
            BUDGET.wait_until_free_timeout(usize::MAX, HOUR).err(),
        ];
        assert_eq!(errors, [Some(TooMany); 4]);
        assert_eq!((BUDGET.max_permits(), BUDGET.available_permits()), (4, 4));
        assert_eq!(Semaphore::new(1).max_permits(), Semaphore::MAX_PERMITS);
        assert_eq!(owned().acquire_owned_timeout(HOUR).unwrap().num_permits(), 1);
    });
}

#[test]
fn small_requests_do_not_starve_a_large_one_of_a_budget() {
    within_limit(|| {
        let budget = leak(Semaphore::bounded(4));
        let mut small = budget.acquire().unwrap();
        let large = Task::queue(|| budget.waiters(), || budget.acquire_many(4).is_ok());
        let overtakings = (0..1000).map_while(|_| budget.try_acquire().ok().map(|p| small = p));
        assert_eq!(overtakings.count(), 64);
        drop(small);
        assert!(large.join());
    });
}

#[test]
fn a_saturating_release_serves_waiters_and_then_stops_at_the_maximum() {
    each_mode(|mode| {
        let bucket = leak(mode.semaphore(0).with_max(3));
        let waiter = Task::queue(|| bucket.waiters(), || bucket.wait());
        bucket.saturating_add_permits(usize::MAX);
        assert_eq!((waiter.join(), bucket.value()), (Ok(()), 3));
        bucket.reduce_permits(5);
        assert_eq!((bucket.owed_permits(), bucket.available_permits()), (2, 0));
        bucket.saturating_add_permits(3);
        assert_eq!((bucket.owed_permits(), bucket.available_permits()), (0, 1));
    });
}

#[test]
fn a_wait_until_free_takes_nothing_and_outlasts_a_close() {
    each_mode(|mode| {
        let jobs = leak(mode.semaphore(2).with_max(2));
        let [first, second] = [(); 2].map(|()| jobs.acquire().unwrap());
        let for_all = Task::queue(|| jobs.waiters(), || jobs.wait_until_free(2));
        let taker = Task::queue(|| jobs.waiters(), || jobs.wait());
        jobs.close();
        assert_eq!(taker.join(), Err(Closed));
        let for_one = Task::queue(|| jobs.waiters(), || jobs.wait_until_free_timeout(1, HOUR));
        assert_eq!(jobs.wait_until_free_timeout(1, SHORT), Err(TimedOut));
        drop(first);
        assert_eq!((for_one.join(), jobs.waiters()), (Ok(()), 1));
        drop(second);
        assert_eq!((for_all.join(), jobs.value()), (Ok(()), 2));
        assert_eq!(jobs.wait_until_free_timeout(2, Duration::ZERO), Ok(()));
    });
}

#[test]
fn one_claim_goes_back_early_and_only_once() {
    each_mode(|mode| {
        let [files, memory] = [1, 10].map(|permits| leak(mode.semaphore(permits)));
        let claims = [Claim::new(files, 1), Claim::new(memory, 6), Claim::new(memory, 3)];
        let mut job = swait(&claims).unwrap();
        let next = Task::queue(|| files.waiters(), || files.wait());
        assert_eq!([0, 2, 0].map(|index| job.release_claim(index)), [true, true, false]);
        assert_eq!((next.join(), files.value(), memory.value()), (Ok(()), 0, 4));
        assert_mentions(format!("{job:?}"), &["released: {0, 2}"]);
        assert_mentions(panic_message(|| job.release_claim(3)), &["claim 3", "list of 3"]);
        drop(job);
        assert_eq!([files.value(), memory.value()], [0, 10]);
    });
}

#[test]
fn any_claim_of_a_long_list_can_go_back_early() {
    let pools = [const { Semaphore::new(1) }; 130];
    for early in [0, 63, 64, 129] {
        let mut all = swait(pools.each_ref()).unwrap();
        assert!(all.release_claim(early) && !all.release_claim(early));
        assert!((0..130).all(|index| pools[index].value() == (index == early).into()));
        drop(all);
        assert!(pools.iter().all(|pool| pool.value() == 1));
    }
}

#[test]
fn no_limit_is_a_limit() {
    each_mode(|mode| {
        let pool = leak(mode.semaphore(0));
        assert_eq!(pool.acquire_timeout(Some(SHORT)).err(), Some(TimedOut));
        let waiter = Task::queue(|| pool.waiters(), || pool.acquire_timeout(None).is_ok());
        pool.signal();
        assert!(waiter.join());
    });
}

#[test]
fn an_error_survives_the_way_through_an_io_error() {
    for (error, kind) in [
        (Closed, ErrorKind::BrokenPipe),
        (WouldBlock, ErrorKind::WouldBlock),
        (TimedOut, ErrorKind::TimedOut),
        (TooMany, ErrorKind::InvalidInput),
        (Cancelled, ErrorKind::Other),
    ] {
        let wrapped = io::Error::from(error);
        assert_eq!((wrapped.kind(), wrapped.downcast::<AcquireError>().ok()), (kind, Some(error)));
    }
}
