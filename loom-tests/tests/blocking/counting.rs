//! One semaphore: exclusion, publication, and that no wake-up is lost.

use crate::common::{assert_outcomes, spawn};
use crate::depth::{crowd, pair};
use crate::scene::{SOON, Trio, asleep, in_each_mode, slept, slept_again};
use seinpaal::checker::stop_clock;
use seinpaal::{Claim, Fairness, swait};

in_each_mode!(
    two_threads_exclude_each_other,
    three_threads_exclude_each_other,
    a_signal_publishes,
    a_signal_wakes_a_timed_waiter,
    a_large_request_sees_every_release,
    two_signals_wake_two,
    a_release_of_two_wakes_two,
    a_try_never_fails_for_contention,
    a_gate_publishes_and_takes_nothing,
    a_gate_that_opens_briefly_is_passed,
    a_threshold_is_awaited_but_not_taken,
);

/// Returns how many were inside before.
fn visit(it: &Trio) -> usize {
    let _permit = it.a.acquire().unwrap();
    it.data[0].bump()
}

fn two_threads_exclude_each_other(fairness: Fairness) {
    let seen = pair(move || {
        let it = Trio::new(fairness, &[1]);
        let other = spawn(&it, visit);
        let place = visit(&it);
        assert_eq!(other.join(), 1 - place);
        it.assert_left(&[1]);
        place
    });
    assert_outcomes(seen, [0, 1]);
}

fn three_threads_exclude_each_other(fairness: Fairness) {
    let seen = crowd(move || {
        let it = Trio::new(fairness, &[1]);
        let others = [spawn(&it, visit), spawn(&it, visit)];
        let place = visit(&it);
        assert_eq!(others.map(|other| other.join()).iter().sum::<usize>(), 3 - place);
        it.assert_left(&[1]);
        place
    });
    assert_outcomes(seen, [0, 1, 2]);
}

/// Races `wait` against a write and a signal, after which `left` permits are free.
fn publish(fairness: Fairness, wait: fn(&Trio), left: usize) {
    let seen = pair(move || {
        stop_clock();
        let it = Trio::new(fairness, &[0]);
        let waiter = spawn(&it, move |it| {
            wait(it);
            it.data[0].get()
        });
        it.data[0].bump();
        it.a.signal();
        assert_eq!(waiter.join(), 1);
        it.assert_left(&[left]);
        slept()
    });
    assert_outcomes(seen, [false, true]);
}

fn a_signal_publishes(fairness: Fairness) {
    publish(fairness, |it| it.a.wait().unwrap(), 0);
}

fn a_signal_wakes_a_timed_waiter(fairness: Fairness) {
    publish(fairness, |it| it.a.acquire_timeout(SOON).unwrap().forget(), 0);
}

fn a_gate_publishes_and_takes_nothing(fairness: Fairness) {
    publish(fairness, |it| swait([Claim::gate(&it.a, 1)]).unwrap().forget(), 1);
}

fn a_large_request_sees_every_release(fairness: Fairness) {
    let seen = crowd(move || {
        let it = Trio::new(fairness, &[0]);
        let givers = [0, 1].map(|index| {
            spawn(&it, move |it| {
                it.data[index].bump();
                it.a.signal();
            })
        });
        it.a.acquire_many(2).unwrap().forget();
        assert_eq!((it.data[0].get(), it.data[1].get()), (1, 1));
        givers.into_iter().for_each(|giver| giver.join());
        it.assert_left(&[0]);
        slept()
    });
    assert_outcomes(seen, [false, true]);
}

/// One waiter sleeps, and another arrives during `release`, which must let in both.
fn wake_two(fairness: Fairness, release: fn(&Trio)) {
    let seen = crowd(move || {
        let it = Trio::new(fairness, &[0]);
        let first = asleep(&it, |it| it.a.wait().unwrap());
        let second = spawn(&it, |it| it.a.wait().unwrap());
        release(&it);
        first.join();
        second.join();
        it.assert_left(&[0]);
        slept_again()
    });
    assert_outcomes(seen, [false, true]);
}

fn two_signals_wake_two(fairness: Fairness) {
    wake_two(fairness, |it| {
        it.a.signal();
        it.a.signal();
    });
}

fn a_release_of_two_wakes_two(fairness: Fairness) {
    wake_two(fairness, |it| it.a.add_permits(2));
}

fn a_try_never_fails_for_contention(fairness: Fairness) {
    let seen = pair(move || {
        let it = Trio::new(fairness, &[3]);
        let other = spawn(&it, |it| {
            it.a.try_acquire().unwrap().forget();
            it.a.forget_permits(1)
        });
        it.a.try_acquire().unwrap().forget();
        let slept = slept();
        assert_eq!(other.join(), 1);
        it.assert_left(&[0]);
        slept
    });
    assert_outcomes(seen, [false, true]);
}

fn a_gate_that_opens_briefly_is_passed(fairness: Fairness) {
    let seen = pair(move || {
        let it = Trio::new(fairness, &[0]);
        let waiter = asleep(&it, |it| {
            swait([Claim::gate(&it.a, 1)]).unwrap().forget();
            it.a.available_permits()
        });
        it.a.signal();
        it.a.wait().unwrap();
        waiter.join()
    });
    assert_outcomes(seen, [0, 1]);
}

fn a_threshold_is_awaited_but_not_taken(fairness: Fairness) {
    let seen = pair(move || {
        let it = Trio::new(fairness, &[0]);
        let waiter = spawn(&it, |it| {
            swait([Claim::new(&it.a, 1).at_least(2)]).unwrap().forget();
            it.data[0].get()
        });
        it.a.signal();
        it.data[0].bump();
        it.a.signal();
        assert_eq!(waiter.join(), 1);
        it.assert_left(&[1]);
        slept()
    });
    assert_outcomes(seen, [false, true]);
}

/// The second waiter leaves the state word as the take left it, and must be heard all the same.
#[test]
fn a_permit_taken_past_a_large_waiter_wakes_the_next() {
    let seen = crowd(|| {
        let it = Trio::new(Fairness::Bounded(2), &[1]);
        let large = asleep(&it, |it| it.a.acquire_many(2).unwrap().forget());
        let permit = it.a.acquire().unwrap();
        let small = spawn(&it, |it| it.a.wait().unwrap());
        let waiters = it.a.waiters();
        drop(permit);
        small.join();
        it.a.add_permits(2);
        large.join();
        it.assert_left(&[0]);
        waiters
    });
    assert_outcomes(seen, [1, 2]);
}
