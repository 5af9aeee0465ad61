//! One semaphore at a time.

use crate::harness::*;
use seinpaal::{AcquireError, BinarySemaphore, Fairness, Permit, Semaphore};

fn acquire_somehow(semaphore: &Semaphore, permits: usize) -> Result<Permit<'_>, AcquireError> {
    noted(match below(5) {
        0 => semaphore.try_acquire_many(permits),
        1 => semaphore.acquire_many_timeout(permits, SOON),
        2 => semaphore.acquire_many_timeout(permits, NEVER),
        _ => semaphore.acquire_many(permits),
    })
}

/// Nothing is given back, so no later release makes up for a lost wake-up.
#[test]
fn a_supply_that_just_meets_the_demand_serves_everyone() {
    explore(&["timed out", "would block"], || {
        let mut crowd = Crowd::around(any_semaphore(0));
        for _ in 0..8 {
            let permits = one_of(&[1, 1, 2, 3]);
            crowd.spawn(1, move |semaphore, _| {
                let permit = acquire_somehow(semaphore, permits);
                permit.or_else(|_| semaphore.acquire_many(permits)).unwrap().forget();
            });
            crowd.spawn(1, move |semaphore, _| semaphore.add_permits(permits));
        }
        crowd.join();
        assert_eq!((crowd.available_permits(), crowd.waiters()), (0, 0));
    });
}

#[test]
fn a_pool_that_shrinks_and_grows_is_never_overdrawn() {
    explore(&["timed out", "would block"], || {
        let mut crowd = Crowd::around((any_semaphore(4), Count::default()));
        crowd.spawn(11, |(pool, used), _| {
            for _ in 0..2 {
                if let Ok(permit) = acquire_somehow(pool, one_of(&[1, 1, 2, 4])) {
                    used.occupy(permit.num_permits(), 4, linger);
                }
            }
        });
        let (pool, _) = &*crowd;
        pool.reduce_permits(3);
        dawdle();
        pool.add_permits(3);
        crowd.join();
        assert_eq!((crowd.0.available_permits(), crowd.0.waiters()), (4, 0));
    });
}

#[test]
fn close_ends_every_wait_and_loses_no_permit() {
    explore(&["closed", "served", "timed out", "would block"], || {
        let mut crowd = Crowd::around((any_semaphore(0), Count::default()));
        crowd.spawn(9, |(semaphore, kept), _| {
            if let Ok(permit) = acquire_somehow(semaphore, 1 + below(2)) {
                reached("served");
                kept.add(permit.num_permits());
                permit.forget();
            }
        });
        crowd.spawn(3, |(semaphore, _), _| semaphore.signal());
        dawdle();
        crowd.0.close();
        crowd.join();
        let (semaphore, kept) = &*crowd;
        assert_eq!((semaphore.available_permits() + kept.get(), semaphore.waiters()), (3, 0));
    });
}

#[test]
fn fifo_keeps_its_order_while_others_come_and_go() {
    explore(&["timed out"], || {
        let fifo = Semaphore::new(0).with_fairness(Fairness::Fifo);
        let mut crowd = Crowd::around((fifo, Log::default()));
        for place in 0..6 {
            crowd.spawn(1, move |(fifo, served), _| {
                let _permit = fifo.acquire().unwrap();
                served.push(place);
            });
            until(|| crowd.0.waiters() > place);
        }
        crowd.spawn(4, |(fifo, served), _| {
            if let Ok(_permit) = noted(fifo.acquire_timeout(SOON)) {
                assert_eq!(served.entries().len(), 6);
            }
        });
        crowd.0.signal();
        crowd.join();
        assert_eq!(crowd.1.entries(), [0, 1, 2, 3, 4, 5]);
    });
}

#[test]
fn a_large_request_is_overtaken_no_more_often_than_the_bound() {
    explore(&["at the bound", "below it"], || {
        let bounded = Semaphore::new(3).with_fairness(Fairness::Bounded(3));
        let mut crowd = Crowd::around((bounded, Count::default()));
        crowd.spawn(1, |(semaphore, _), _| semaphore.acquire_many(4).unwrap().forget());
        until(|| crowd.0.waiters() == 1);
        crowd.spawn(1, |(semaphore, _), _| {
            dawdle();
            semaphore.signal();
        });
        crowd.spawn(8, |(semaphore, overtakings), _| {
            if semaphore.try_acquire().is_ok() {
                assert!(overtakings.add(1) <= 3);
            }
        });
        crowd.join();
        reached(if crowd.1.get() == 3 { "at the bound" } else { "below it" });
    });
}

#[test]
fn each_signal_that_a_binary_semaphore_accepts_serves_one_wait() {
    explore(&["full"], || {
        let mut crowd = Crowd::around(BinarySemaphore::new(false).with_fairness(any_fairness()));
        crowd.spawn(6, |binary, _| binary.wait().unwrap());
        crowd.spawn(6, |binary, _| {
            while !binary.signal() {
                reached("full");
                shuttle::thread::yield_now();
            }
        });
        crowd.join();
        assert_eq!(crowd.try_acquire().err(), Some(AcquireError::WouldBlock));
    });
}
