//! Who is served first: the overtaking bound, arrival order, and priorities.

use crate::common::{assert_outcomes, spawn};
use crate::depth::{crowd, pair};
use crate::scene::{SOON, Trio, asleep, asleep_timed, in_each_mode, ok_unless, slept_again};
use seinpaal::AcquireError::{TimedOut, WouldBlock};
use seinpaal::Fairness::{self, Bounded, Eager, Fifo};
use seinpaal::checker::{start_clock, starvation_clock};
use seinpaal::{Claim, Permit, Request, Semaphore, swait};

in_each_mode!(
    a_woken_waiter_is_overtaken_within_the_bound,
    a_large_request_is_overtaken_within_the_bound,
    a_set_is_overtaken_within_the_bound,
    waiters_are_served_in_order_of_arrival,
    a_smaller_priority_goes_first,
    an_urgent_set_steps_ahead_in_every_queue,
);

/// How many of `tries` may overtake one waiter.
fn allowed(fairness: Fairness, tries: usize) -> usize {
    match fairness {
        Bounded(bound) => tries.min(bound.into()),
        Fifo => 0,
        _ => tries,
    }
}

/// Takes a permit and gives it back, `tries` times. Returns how often it got one.
fn barge(semaphore: &Semaphore, tries: usize) -> usize {
    (0..tries).filter(|_| ok_unless(WouldBlock, semaphore.try_acquire())).count()
}

fn a_woken_waiter_is_overtaken_within_the_bound(fairness: Fairness) {
    let seen = pair(move || {
        let it = Trio::new(fairness, &[0]);
        let waiter = asleep(&it, |it| {
            it.a.wait().unwrap();
            it.data[0].get()
        });
        it.a.signal();
        for _ in 0..3 {
            let Ok(_permit) = it.a.try_acquire() else { break };
            it.data[0].bump();
        }
        let overtaken = waiter.join();
        it.assert_left(&[0]);
        overtaken
    });
    assert_outcomes(seen, 0..=allowed(fairness, 3));
}

/// Above 1, the fast path spends the budget too.
#[test]
fn a_bound_of_two_holds_on_the_fast_path() {
    a_woken_waiter_is_overtaken_within_the_bound(Bounded(2));
}

/// In a model, a waiter tolerates 4 overtakings.
#[test]
fn an_eager_waiter_is_handed_the_permit_when_its_tolerance_is_spent() {
    let seen = pair(|| {
        let it = Trio::new(Eager, &[0]);
        let waiter = asleep(&it, |it| it.a.wait().unwrap());
        it.a.signal();
        let overtaken = barge(&it.a, 6);
        waiter.join();
        it.assert_left(&[0]);
        overtaken
    });
    assert_outcomes(seen, 0..=4);
}

#[test]
fn an_eager_waiter_is_handed_the_permit_when_its_time_is_up() {
    let seen = pair(|| {
        let (it, let_time_pass) = (Trio::new(Eager, &[0]), starvation_clock());
        let waiter = asleep(&it, |it| it.a.wait().unwrap());
        it.a.signal();
        let early = barge(&it.a, 1);
        let_time_pass();
        assert_eq!(barge(&it.a, 1), 0);
        waiter.join();
        it.assert_left(&[0]);
        early
    });
    assert_outcomes(seen, [0, 1]);
}

/// The last try of the second waiter has the first served, which may serve the second as well.
#[test]
fn an_expiring_waiter_defers_to_one_that_is_starving() {
    let seen = crowd(|| {
        let (it, let_time_pass) = (Trio::new(Eager, &[0]), starvation_clock());
        let starving = asleep(&it, |it| it.a.wait().unwrap());
        let expiring = asleep_timed(&it, |it| {
            ok_unless(TimedOut, it.a.acquire_timeout(SOON).map(Permit::forget))
        });
        it.a.signal();
        barge(&it.a, 1);
        let_time_pass();
        start_clock();
        it.a.signal();
        starving.join();
        let taken = expiring.join();
        it.assert_left(&[usize::from(!taken)]);
        taken
    });
    assert_outcomes(seen, [false, true]);
}

/// The lone waiter is never nudged, since the set ahead of it takes every nudge.
#[test]
fn a_set_that_loses_has_the_waiter_behind_it_served() {
    let seen = crowd(|| {
        let it = Trio::new(Eager, &[0, 1]);
        let set = asleep(&it, |it| {
            let _both = swait([&it.a, &it.b]).unwrap();
            it.data[0].bump()
        });
        let lone = asleep(&it, visit(0));
        it.a.signal();
        barge(&it.a, 1);
        let place = lone.join();
        assert_ne!(place, set.join());
        it.assert_left(&[1, 1]);
        place
    });
    assert_outcomes(seen, [0, 1]);
}

#[test]
fn a_gate_behind_a_nudged_waiter_sees_a_brief_opening() {
    let seen = crowd(|| {
        let it = Trio::new(Eager, &[]);
        let set = asleep(&it, |it| drop(swait([Claim::gate(&it.a, 1), Claim::gate(&it.b, 0)])));
        let gate = asleep(&it, |it| drop(swait([Claim::gate(&it.a, 2)])));
        it.a.signal();
        it.a.signal();
        it.a.forget_permits(1);
        let waiters = it.a.waiters();
        set.join();
        gate.join();
        waiters
    });
    assert_outcomes(seen, [0, 1]);
}

/// Two threads race to overtake a waiter that `a` alone can't serve.
fn overtake(fairness: Fairness, wait: fn(&Trio), supply: fn(&Trio)) {
    let seen = crowd(move || {
        let it = Trio::new(fairness, &[2]);
        let waiter = asleep(&it, wait);
        let rival = spawn(&it, |it| barge(&it.a, 1));
        let overtaken = barge(&it.a, 2) + rival.join();
        supply(&it);
        waiter.join();
        overtaken
    });
    assert_outcomes(seen, [allowed(fairness, 3)]);
}

fn a_large_request_is_overtaken_within_the_bound(fairness: Fairness) {
    overtake(fairness, |it| it.a.acquire_many(3).unwrap().forget(), |it| it.a.signal());
}

fn a_set_is_overtaken_within_the_bound(fairness: Fairness) {
    overtake(fairness, |it| swait([&it.a, &it.b]).unwrap().forget(), |it| it.b.signal());
}

/// Waits at `priority`. Returns how many were served before.
fn visit(priority: i64) -> impl Fn(&Trio) -> usize {
    move |it| {
        let _permit = Request::new([&it.a]).priority(priority).acquire().unwrap();
        it.data[0].bump()
    }
}

fn waiters_are_served_in_order_of_arrival(fairness: Fairness) {
    let seen = crowd(move || {
        let it = Trio::new(fairness, &[0]);
        let waiters = [asleep(&it, visit(0)), asleep(&it, visit(0))];
        it.a.signal();
        let newcomer = visit(0)(&it);
        let [first, second] = waiters.map(|waiter| waiter.join());
        assert!(first < second);
        newcomer
    });
    assert_outcomes(seen, if fairness == Fifo { 2..=2 } else { 0..=2 });
}

fn a_smaller_priority_goes_first(fairness: Fairness) {
    let seen = crowd(move || {
        let it = Trio::new(fairness, &[0]);
        let patient = asleep(&it, visit(1));
        let urgent = asleep(&it, visit(-1));
        it.a.signal();
        let newcomer = visit(0)(&it);
        assert!(urgent.join() < patient.join());
        newcomer
    });
    assert_outcomes(seen, if fairness == Fifo { 1..=2 } else { 0..=2 });
}

/// If each were first in one queue, their reservations would shut both out.
fn an_urgent_set_steps_ahead_in_every_queue(fairness: Fairness) {
    let visit = |priority| {
        move |it: &Trio| {
            let _both = Request::new([&it.a, &it.b]).priority(priority).acquire().unwrap();
            it.data[0].bump()
        }
    };
    let seen = crowd(move || {
        let it = Trio::new(fairness, &[1, 0]);
        let patient = asleep(&it, visit(1));
        let urgent = spawn(&it, visit(-1));
        it.b.signal();
        patient.join();
        let place = urgent.join();
        it.assert_left(&[1, 1]);
        place
    });
    assert_outcomes(seen, [0, 1]);
}

/// The cigarette smokers: under a queue that stops at its head, this would deadlock.
#[test]
fn an_eager_request_never_waits_behind_one_that_cannot_be_met() {
    let seen = crowd(|| {
        let it = Trio::new(Eager, &[]);
        let stuck = asleep(&it, |it| swait([&it.a, &it.b]).unwrap().forget());
        let smoker = spawn(&it, |it| {
            swait([&it.a, &it.c]).unwrap().forget();
            seinpaal::ssignal([&it.a, &it.b]);
        });
        it.c.signal();
        it.a.signal();
        stuck.join();
        smoker.join();
        it.assert_left(&[0, 0, 0]);
        slept_again()
    });
    assert_outcomes(seen, [false, true]);
}

/// The second waiter, once first, may be overtaken as often as the one before it.
#[test]
fn each_first_waiter_gets_a_new_budget() {
    let seen = crowd(|| {
        let it = Trio::new(Bounded(1), &[1]);
        let take = |permits| move |it: &Trio| it.a.acquire_many(permits).map(Permit::forget);
        let (first, second) = (asleep(&it, take(2)), asleep(&it, take(3)));
        assert_eq!(barge(&it.a, 2), 1);
        it.a.add_permits(2);
        let overtaken = barge(&it.a, 2);
        it.a.add_permits(2);
        assert_eq!((first.join(), second.join()), (Ok(()), Ok(())));
        overtaken
    });
    assert_outcomes(seen, [1]);
}

#[test]
fn an_urgent_request_spends_none_of_the_bound() {
    let seen = crowd(|| {
        let it = Trio::new(Bounded(1), &[2]);
        let large = asleep(&it, |it| it.a.acquire_many(3).unwrap().forget());
        let urgent = spawn(&it, visit(-1));
        let overtaken = barge(&it.a, 2);
        urgent.join();
        it.a.signal();
        large.join();
        it.assert_left(&[0]);
        overtaken
    });
    assert_outcomes(seen, [1]);
}
