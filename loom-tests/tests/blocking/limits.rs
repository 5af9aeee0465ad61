//! Binary semaphores, releases past the maximum, and resizing.

use crate::common::{Plain, assert_outcomes, spawn};
use crate::depth::{crowd, pair};
use crate::scene::{SOON, Trio, asleep, in_each_mode, ok_unless, slept};
use seinpaal::AcquireError::TimedOut;
use seinpaal::{BinarySemaphore, Fairness, Permit, Semaphore, swait, try_ssignal};
use std::sync::Arc;

in_each_mode!(
    a_binary_semaphore_excludes,
    two_signals_wake_two_waiters_of_a_binary_semaphore,
    a_second_signal_fits_only_if_the_first_is_taken,
    a_release_past_the_maximum_races_a_timeout,
    an_overflowing_ssignal_changes_nothing,
    an_overflow_that_serves_a_waiter_lets_in_a_set,
    forgetting_races_a_woken_waiter,
    a_debt_is_paid_before_a_waiter_is_served,
);

fn binary(fairness: Fairness, available: bool) -> BinarySemaphore {
    BinarySemaphore::new(available).with_fairness(fairness)
}

fn a_binary_semaphore_excludes(fairness: Fairness) {
    let visit = |(lock, data): &(BinarySemaphore, Plain)| {
        lock.wait().unwrap();
        let place = data.bump();
        assert!(lock.signal());
        place
    };
    let seen = pair(move || {
        let it = Arc::new((binary(fairness, true), Plain::default()));
        let other = spawn(&it, visit);
        let place = visit(&it);
        assert_eq!(other.join(), 1 - place);
        place
    });
    assert_outcomes(seen, [0, 1]);
}

fn two_signals_wake_two_waiters_of_a_binary_semaphore(fairness: Fairness) {
    let seen = crowd(move || {
        let it = Arc::new(binary(fairness, false));
        let waiters = [(); 2].map(|()| asleep(&it, |it| it.wait().unwrap()));
        assert!(it.signal());
        let both_wait = it.waiters() == 2;
        assert!(it.signal());
        waiters.into_iter().for_each(|waiter| waiter.join());
        assert!(it.try_acquire().is_err());
        both_wait
    });
    // A FIFO release always grants, so its waiter has left the queue when it returns.
    assert_outcomes(seen, [false, fairness != Fairness::Fifo]);
}

fn a_second_signal_fits_only_if_the_first_is_taken(fairness: Fairness) {
    let seen = pair(move || {
        let it = Arc::new(binary(fairness, false));
        let waiter = spawn(&it, |it| it.wait().unwrap());
        assert!(it.signal());
        let fitted = it.signal();
        waiter.join();
        assert_eq!(it.try_acquire().is_ok(), fitted);
        fitted
    });
    assert_outcomes(seen, [false, true]);
}

/// Two permits fit only by way of the waiter, so both calls succeed or neither does.
fn a_release_past_the_maximum_races_a_timeout(fairness: Fairness) {
    let seen = pair(move || {
        let it = Arc::new(Semaphore::new(0).with_max(1).with_fairness(fairness));
        let waiter =
            spawn(&it, |it| ok_unless(TimedOut, it.acquire_timeout(SOON).map(Permit::forget)));
        let fitted = it.try_add_permits(2).is_ok();
        assert_eq!((waiter.join(), it.available_permits()), (fitted, usize::from(fitted)));
        fitted
    });
    assert_outcomes(seen, [false, true]);
}

fn an_overflowing_ssignal_changes_nothing(fairness: Fairness) {
    let seen = pair(move || {
        let it = Arc::new([binary(fairness, false), binary(fairness, true)]);
        let taker = spawn(&it, |[empty, full]| {
            assert!(empty.try_acquire().is_err());
            full.wait().unwrap();
        });
        let fitted = try_ssignal([&it[0], &it[1]]).is_ok();
        taker.join();
        assert_eq!(it.each_ref().map(|each| each.try_acquire().is_ok()), [fitted; 2]);
        fitted
    });
    assert_outcomes(seen, [false, true]);
}

/// The woken waiter is granted behind its back, and so never passes the wake-up on by itself.
fn an_overflow_that_serves_a_waiter_lets_in_a_set(fairness: Fairness) {
    let seen = crowd(move || {
        let it = Arc::new([binary(fairness, false), binary(fairness, true)]);
        let lone = asleep(&it, |[a, _]| a.wait().unwrap());
        let set = asleep(&it, |[a, b]| swait([a, b]).unwrap().forget());
        assert!(it[0].signal());
        let both_wait = it[0].waiters() == 2;
        assert!(it[0].signal());
        lone.join();
        set.join();
        both_wait
    });
    assert_outcomes(seen, [false, fairness != Fairness::Fifo]);
}

fn forgetting_races_a_woken_waiter(fairness: Fairness) {
    let seen = pair(move || {
        let it = Trio::new(fairness, &[0]);
        let waiter = spawn(&it, |it| it.a.wait().unwrap());
        it.a.signal();
        let removed = it.a.forget_permits(2);
        it.a.add_permits(removed);
        waiter.join();
        it.assert_left(&[0]);
        removed
    });
    assert_outcomes(seen, [0, 1]);
}

fn a_debt_is_paid_before_a_waiter_is_served(fairness: Fairness) {
    let seen = pair(move || {
        let it = Trio::new(fairness, &[0]);
        let waiter = spawn(&it, |it| {
            it.a.wait().unwrap();
            it.data[0].get()
        });
        it.a.reduce_permits(1);
        it.a.signal();
        it.data[0].bump();
        it.a.signal();
        assert_eq!(waiter.join(), 1);
        it.assert_left(&[0]);
        slept()
    });
    assert_outcomes(seen, [false, true]);
}
