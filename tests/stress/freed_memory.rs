//! A waiter frees all that it can the moment that it returns, while its waker is still at work.
//!
//! A waker that touched it afterwards would be caught by AddressSanitizer, or often by a crash.
//! Safe code can't free the primitive that the waker is called on, so that one is in an `Arc`.

use crate::{STEPS, dawdle, moment, race, rounds};
use seinpaal::{Claim, Condition, Event, Mailbox, Region, Semaphore, swait, swait_timeout};
use std::hint::black_box;
use std::sync::{Arc, Mutex};
use std::time::Duration;

/// Overwrites the stack that a wait has just used.
#[inline(never)]
fn scribble() {
    black_box([0xA5_u8; 4096]);
}

/// One thread waits on each of many new primitives, and one wakes it. The last to end frees it.
fn one_shots<P: Send + Sync>(
    make: impl Fn() -> P,
    wait: impl Fn(&P, Option<Duration>) -> bool + Sync,
    waiters: impl Fn(&P) -> usize + Sync,
    wake: impl Fn(&P) + Sync,
) {
    let primitives: Vec<_> = (0..STEPS / 3).map(|_| Arc::new(make())).collect();
    let shares = Mutex::new(vec![primitives.clone(), primitives]);
    race(2, |me, rng| {
        let share = shares.lock().unwrap().pop().unwrap();
        for primitive in share {
            if me == 0 {
                let first_try = rng.bool().then(|| moment(rng));
                assert!(wait(&primitive, first_try) || wait(&primitive, None));
                drop(primitive);
                scribble();
            } else {
                crate::common::until(|| waiters(&primitive) == 1);
                wake(&primitive);
            }
        }
        0
    });
}

#[test]
fn a_semaphores_waiter_frees_its_frame() {
    rounds(|mode| {
        let wait = |semaphore: &Semaphore, limit: Option<Duration>| {
            let result =
                limit.map_or_else(|| semaphore.acquire(), |t| semaphore.acquire_timeout(t));
            result.is_ok() || semaphore.is_closed()
        };
        for wake in [Semaphore::signal, Semaphore::close, |pool: &Semaphore| pool.add_permits(2)] {
            one_shots(|| mode.semaphore(0), wait, Semaphore::waiters, wake);
        }
    });
}

#[test]
fn an_events_waiter_frees_its_frame() {
    rounds(|mode| {
        one_shots(
            || Event::new(false).with_waiting(mode.waiting),
            |event, limit| event.wait_timeout(limit.unwrap_or(Duration::MAX)),
            Event::waiters,
            Event::set,
        );
    });
}

#[test]
fn a_mailboxs_waiter_frees_its_frame() {
    rounds(|mode| {
        let capacity = fastrand::usize(..2);
        one_shots(
            || Mailbox::new(capacity).with_waiting(mode.waiting),
            |mailbox, limit| mailbox.recv_timeout(limit.unwrap_or(Duration::MAX)).is_ok(),
            Mailbox::waiters,
            |mailbox| mailbox.send(Box::new(7)).unwrap(),
        );
    });
}

#[test]
fn a_conditions_waiter_frees_its_frame() {
    rounds(|mode| {
        one_shots(
            || (mode.monitor(()), Condition::new()),
            |(monitor, told), limit| {
                told.wait_timeout(&mut monitor.enter(), limit.unwrap_or(Duration::MAX))
            },
            |(monitor, told)| told.waiters(&monitor.enter()),
            |(monitor, told)| {
                // The first, timed wait may have just ended.
                crate::common::until(|| match fastrand::u8(..3) {
                    0 => told.signal(&mut monitor.enter()),
                    1 => told.signal_and_leave(monitor.enter()),
                    _ => told.notify_one(&monitor.enter()),
                });
            },
        );
    });
}

/// Whoever releases the shared semaphore looks at the waiter's others, without borrowing them.
#[test]
fn a_swait_frees_its_other_semaphores_and_its_claims() {
    rounds(|mode| {
        let shared = mode.semaphore(1);
        race(4, |_, rng| {
            for _ in 0..STEPS {
                let own = Box::new(mode.semaphore(rng.usize(..2)));
                let gate = Box::new(Event::new(true));
                let claims =
                    vec![Claim::new(&shared, 1), Claim::new(&own, 1), Claim::gate(&gate, 1)];
                let held = match own.available_permits() {
                    1 if rng.bool() => Ok(swait(claims).unwrap()),
                    _ => swait_timeout(claims, moment(rng)),
                };
                held.into_iter().for_each(|_held| dawdle());
                drop((own, gate));
                scribble();
            }
            0
        });
        assert_eq!(shared.value(), 1);
    });
}

/// Whoever leaves calls the waiters' predicates, which read what the waiters own.
#[test]
fn a_regions_waiter_frees_what_its_predicate_reads() {
    rounds(|mode| {
        let region = Region::new(0).with_waiting(mode.waiting);
        let entered = race(4, |_, rng| {
            let mut step = || {
                let remainder = Box::new(rng.usize(..2));
                let wanted = |count: &usize| {
                    dawdle();
                    count % 2 == *black_box(&*remainder)
                };
                let inside = region.when_timeout(wanted, moment(rng));
                drop(remainder);
                scribble();
                inside.map(|mut count| *count += 1)
            };
            (0..STEPS).filter_map(|_| step()).count()
        });
        assert_eq!(region.into_inner(), entered);
    });
}

/// A condition that has no waiters may go on to another monitor, and must have forgotten the last.
#[test]
fn a_condition_outlives_its_monitors() {
    static CHANGED: Condition = Condition::new();
    rounds(|mode| {
        let arrived = Box::new(mode.monitor(0));
        race(3, |_, rng| {
            let mut count = arrived.enter();
            *count += 1;
            CHANGED.notify_all(&count);
            CHANGED.wait_timeout(&mut count, moment(rng));
            CHANGED.wait_while(&mut count, |count| *count < 3);
            0
        });
        assert_eq!(CHANGED.waiters(&arrived.enter()), 0);
    });
}
