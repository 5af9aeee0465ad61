//! The manual-reset event, alone and as a gate of a set.

use crate::common::{Plain, assert_outcomes, spawn};
use crate::depth::{crowd, pair};
use crate::scene::{SOON, asleep, slept};
use seinpaal::{Claim, Event, Semaphore, swait};
use std::sync::Arc;

#[derive(Default)]
struct Start {
    event: Event,
    permits: Semaphore,
    data: Plain,
}

#[test]
fn set_publishes_to_a_waiter_that_may_time_out() {
    let seen = pair(|| {
        let it = Arc::new(Start::default());
        let waiter = spawn(&it, |it| it.event.wait_timeout(SOON).then(|| it.data.get()));
        it.data.bump();
        it.event.set();
        waiter.join()
    });
    assert_outcomes(seen, [None, Some(1)]);
}

#[test]
fn set_releases_all_who_wait_though_reset_follows() {
    let seen = crowd(|| {
        let it = Arc::new(Start::default());
        let wait = |it: &Start| {
            it.event.wait();
            (it.data.get(), it.event.is_set())
        };
        let waiters = [asleep(&it, wait), asleep(&it, wait)];
        it.data.bump();
        it.event.set();
        it.event.reset();
        let [(first, still_set), (second, _)] = waiters.map(|waiter| waiter.join());
        assert_eq!((first, second), (1, 1));
        still_set
    });
    assert_outcomes(seen, [false, true]);
}

fn pass_with_a_permit(it: &Start) -> usize {
    swait([Claim::new(&it.permits, 1), Claim::gate(&it.event, 1)]).unwrap().forget();
    it.data.get()
}

/// The set is only woken, and may miss the brief opening. The waiter behind it must not.
#[test]
fn a_brief_set_releases_a_waiter_that_stands_behind_a_set() {
    let seen = crowd(|| {
        let it = Arc::new(Start::default());
        it.permits.signal();
        let (set, lone) = (asleep(&it, pass_with_a_permit), asleep(&it, |it| it.event.wait()));
        it.event.set();
        it.event.reset();
        lone.join();
        let missed = it.permits.available_permits() == 1;
        it.event.set();
        set.join();
        missed
    });
    assert_outcomes(seen, [false, true]);
}

#[test]
fn an_event_is_a_gate_of_a_set() {
    let seen = pair(|| {
        let it = Arc::new(Start::default());
        let waiter = spawn(&it, pass_with_a_permit);
        it.permits.signal();
        it.data.bump();
        it.event.set();
        assert_eq!((waiter.join(), it.event.is_set()), (1, true));
        slept()
    });
    assert_outcomes(seen, [false, true]);
}
