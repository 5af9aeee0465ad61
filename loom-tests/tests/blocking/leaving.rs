//! Waits that end without a grant: timeouts and close, racing a release and each other.

use crate::common::{assert_outcomes, spawn};
use crate::depth::{crowd, pair};
use crate::scene::{SOON, Trio, asleep, asleep_timed, in_each_mode, ok_unless, slept, slept_again};
use seinpaal::AcquireError::{Closed, TimedOut};
use seinpaal::checker::start_clock;
use seinpaal::{Fairness, Permit, Permits, ssignal, swait, swait_timeout};

in_each_mode!(
    a_timeout_races_a_grant,
    a_timed_set_takes_all_or_nothing,
    an_expiring_waiter_swallows_no_wake_up,
    a_head_that_times_out_lets_in_the_next,
    a_set_that_times_out_lets_in_the_next,
    a_closed_set_lets_in_the_next,
    a_like_set_follows_one_that_times_out,
    close_races_an_arrival,
    close_races_a_grant,
    close_serves_a_waiter_behind_a_large_one,
    a_release_after_close_serves_nobody,
    close_races_a_timeout,
    close_wakes_every_set,
);

fn take_timed(it: &Trio) -> bool {
    ok_unless(TimedOut, it.a.acquire_timeout(SOON).map(Permit::forget))
}

fn take_both_timed(it: &Trio) -> bool {
    ok_unless(TimedOut, swait_timeout([&it.a, &it.b], SOON).map(Permits::forget))
}

fn a_timeout_races_a_grant(fairness: Fairness) {
    let seen = pair(move || {
        let it = Trio::new(fairness, &[0]);
        let waiter = spawn(&it, |it| take_timed(it).then(|| it.data[0].get()));
        it.data[0].bump();
        it.a.signal();
        let read = waiter.join();
        it.assert_left(&[usize::from(read.is_none())]);
        read
    });
    assert_outcomes(seen, [None, Some(1)]);
}

fn a_timed_set_takes_all_or_nothing(fairness: Fairness) {
    let seen = pair(move || {
        let it = Trio::new(fairness, &[0, 0]);
        let waiter = spawn(&it, take_both_timed);
        ssignal([&it.a, &it.b]);
        let taken = waiter.join();
        it.assert_left(&[usize::from(!taken); 2]);
        taken
    });
    assert_outcomes(seen, [false, true]);
}

fn an_expiring_waiter_swallows_no_wake_up(fairness: Fairness) {
    let seen = crowd(move || {
        let it = Trio::new(fairness, &[0]);
        let expiring = asleep_timed(&it, take_timed);
        let next = asleep(&it, |it| it.a.wait().unwrap());
        start_clock();
        it.a.signal();
        let taken = expiring.join();
        if taken {
            it.a.signal();
        }
        next.join();
        it.assert_left(&[0]);
        taken
    });
    assert_outcomes(seen, [false, true]);
}

/// `head` can't be met, and leaves after `dismiss`. Meanwhile `a` gets one permit, which a
/// second waiter must receive with no further release.
fn head_leaves(fairness: Fairness, head: fn(&Trio), dismiss: fn(&Trio)) {
    let seen = crowd(move || {
        let it = Trio::new(fairness, &[0]);
        let head = asleep_timed(&it, head);
        let next = asleep(&it, |it| it.a.wait().unwrap());
        dismiss(&it);
        let head_is_there = it.a.waiters() == 2;
        it.a.signal();
        head.join();
        next.join();
        it.assert_left(&[0, 0]);
        head_is_there
    });
    assert_outcomes(seen, [false, true]);
}

fn a_head_that_times_out_lets_in_the_next(fairness: Fairness) {
    let head = |it: &Trio| assert_eq!(it.a.acquire_many_timeout(2, SOON).err(), Some(TimedOut));
    head_leaves(fairness, head, |_| start_clock());
}

fn a_set_that_times_out_lets_in_the_next(fairness: Fairness) {
    head_leaves(fairness, |it| assert!(!take_both_timed(it)), |_| start_clock());
}

fn a_closed_set_lets_in_the_next(fairness: Fairness) {
    let head = |it: &Trio| assert_eq!(swait([&it.a, &it.b]).err(), Some(Closed));
    head_leaves(fairness, head, |it| it.b.close());
}

/// Meanwhile the first release arms their group at `b` in place of `a`.
fn a_like_set_follows_one_that_times_out(fairness: Fairness) {
    let seen = crowd(move || {
        let it = Trio::new(fairness, &[0, 0]);
        let leader = asleep_timed(&it, take_both_timed);
        let follower = asleep(&it, |it| swait([&it.a, &it.b]).unwrap().forget());
        start_clock();
        it.a.signal();
        let waiters = it.b.waiters();
        assert!(!leader.join());
        it.b.signal();
        follower.join();
        it.assert_left(&[0, 0]);
        waiters
    });
    assert_outcomes(seen, [1, 2]);
}

fn close_races_an_arrival(fairness: Fairness) {
    let seen = pair(move || {
        let it = Trio::new(fairness, &[0]);
        let waiter = spawn(&it, |it| (it.a.wait(), it.data[0].get()));
        it.data[0].bump();
        it.a.close();
        assert_eq!(waiter.join(), (Err(Closed), 1));
        it.assert_left(&[0]);
        slept()
    });
    assert_outcomes(seen, [false, true]);
}

fn close_races_a_grant(fairness: Fairness) {
    let seen = crowd(move || {
        let it = Trio::new(fairness, &[0]);
        let waiter = asleep(&it, |it| ok_unless(Closed, it.a.wait()));
        let closer = spawn(&it, |it| it.a.close());
        it.a.signal();
        closer.join();
        let taken = waiter.join();
        it.assert_left(&[usize::from(!taken)]);
        taken
    });
    assert_outcomes(seen, [false, true]);
}

fn close_serves_a_waiter_behind_a_large_one(fairness: Fairness) {
    let seen = crowd(move || {
        let it = Trio::new(fairness, &[0]);
        let large = asleep(&it, |it| it.a.acquire_many(2).err());
        let small = asleep(&it, |it| it.a.wait());
        it.a.signal();
        let waiters = it.a.waiters();
        it.a.close();
        assert_eq!((large.join(), small.join()), (Some(Closed), Ok(())));
        it.assert_left(&[0]);
        waiters
    });
    assert_outcomes(seen, [if fairness == Fairness::Fifo { 2 } else { 1 }, 2]);
}

/// A waiter that was left in the queue would be granted when the one ahead of it goes.
fn a_release_after_close_serves_nobody(fairness: Fairness) {
    let seen = crowd(move || {
        let it = Trio::new(fairness, &[0]);
        let waiters = [asleep(&it, |it| it.a.wait()), spawn(&it, |it| it.a.wait())];
        it.a.close();
        it.a.add_permits(2);
        assert_eq!(waiters.map(|waiter| waiter.join()), [Err(Closed); 2]);
        it.assert_left(&[2]);
        slept_again()
    });
    assert_outcomes(seen, [false, true]);
}

fn close_races_a_timeout(fairness: Fairness) {
    let seen = crowd(move || {
        let it = Trio::new(fairness, &[0]);
        let expiring = asleep_timed(&it, |it| it.a.acquire_timeout(SOON).unwrap_err());
        let next = asleep(&it, |it| it.a.wait());
        start_clock();
        it.a.close();
        assert_eq!(next.join(), Err(Closed));
        let error = expiring.join();
        it.assert_left(&[0]);
        error.to_string()
    });
    assert_outcomes(seen, [Closed, TimedOut].map(|error| error.to_string()));
}

/// Only the first set is woken by `close`: it must pass that on.
fn close_wakes_every_set(fairness: Fairness) {
    let seen = crowd(move || {
        let it = Trio::new(fairness, &[0, 1, 1]);
        let first = asleep(&it, |it| swait([&it.a, &it.b]).err());
        let second = spawn(&it, |it| swait([&it.c, &it.a]).err());
        it.a.close();
        assert_eq!([first.join(), second.join()], [Some(Closed); 2]);
        it.assert_left(&[0, 1, 1]);
        slept_again()
    });
    assert_outcomes(seen, [false, true]);
}
