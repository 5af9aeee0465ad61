//! Several semaphores at once: no deadlock, no lost wake-up, and no part that anybody can see.

use crate::common::{assert_outcomes, spawn};
use crate::depth::{crowd, pair, throng};
use crate::scene::{Trio, asleep, in_each_mode, ok_unless, slept, slept_again};
use seinpaal::AcquireError::WouldBlock;
use seinpaal::{Claim, Fairness, Semaphore, ssignal, swait, try_swait};
use std::sync::Arc;

in_each_mode!(
    opposite_orders_exclude_without_deadlock,
    overlapping_sets_exclude_without_deadlock,
    a_set_and_a_lone_request_exclude_each_other,
    a_long_set_and_a_lone_request_exclude_each_other,
    a_set_sees_each_of_its_releases,
    racing_releases_wake_a_set,
    a_set_whose_obstacle_moves_is_woken,
    an_ssignal_wakes_the_waiters_of_each,
    like_sets_are_served_in_turn,
    no_part_of_an_swait_is_seen,
    no_part_of_an_ssignal_is_seen,
    no_part_of_a_long_swait_is_seen,
    no_part_of_a_woken_swait_is_seen,
    a_failing_try_takes_nothing,
    a_try_that_loses_a_race_takes_nothing,
    a_gate_guards_a_set,
    claims_on_one_semaphore_merge,
);

/// Takes two of the three semaphores, and touches the data of both. Returns how many had the first.
fn dine(first: usize, second: usize) -> impl Fn(&Trio) -> usize {
    move |it| {
        let forks = [&it.a, &it.b, &it.c];
        let _both = swait([forks[first], forks[second]]).unwrap();
        it.data[second].bump();
        it.data[first].bump()
    }
}

fn opposite_orders_exclude_without_deadlock(fairness: Fairness) {
    let seen = pair(move || {
        let it = Trio::new(fairness, &[1, 1]);
        let other = spawn(&it, dine(1, 0));
        let place = dine(0, 1)(&it);
        assert_eq!(other.join(), 1 - place);
        it.assert_left(&[1, 1]);
        place
    });
    assert_outcomes(seen, [0, 1]);
}

fn overlapping_sets_exclude_without_deadlock(fairness: Fairness) {
    let seen = crowd(move || {
        let it = Trio::new(fairness, &[1, 1, 1]);
        let held = swait([&it.a, &it.b]).unwrap();
        let others = [asleep(&it, dine(1, 2)), spawn(&it, dine(2, 0))];
        it.data[0].bump();
        it.data[1].bump();
        drop(held);
        let [_, place] = others.map(|other| other.join());
        it.assert_left(&[1, 1, 1]);
        place
    });
    assert_outcomes(seen, [usize::from(fairness == Fairness::Fifo), 1]);
}

/// The fast path treats the last claim apart, so the lone request contends for each in turn.
fn a_set_and_a_lone_request_exclude_each_other(fairness: Fairness) {
    for (first, second) in [(0, 1), (1, 0)] {
        let seen = pair(move || {
            let it = Trio::new(fairness, &[1, 1]);
            let set = spawn(&it, dine(first, second));
            let place = it.a.acquire().map(|_permit| it.data[0].bump()).unwrap();
            set.join();
            it.assert_left(&[1, 1]);
            place
        });
        assert_outcomes(seen, [0, 1]);
    }
}

/// In a model, the fast path reads the second of three claims again, as it does the eighth and
/// later ones in real life. Losing that claim or the last must undo the marks.
fn a_long_set_and_a_lone_request_exclude_each_other(fairness: Fairness) {
    for order in [[1, 0, 2], [1, 2, 0]] {
        let seen = pair(move || {
            let it = Trio::new(fairness, &[1, 1, 1]);
            let set = spawn(&it, move |it| {
                let _all = swait(order.map(|index| [&it.a, &it.b, &it.c][index])).unwrap();
                it.data[0].bump();
            });
            let place = it.a.acquire().map(|_permit| it.data[0].bump()).unwrap();
            set.join();
            it.assert_left(&[1, 1, 1]);
            place
        });
        assert_outcomes(seen, [0, 1]);
    }
}

fn take_both(it: &Trio) -> [usize; 2] {
    swait([&it.a, &it.b]).unwrap().forget();
    [it.data[0].get(), it.data[1].get()]
}

fn give(it: &Trio, index: usize) {
    it.data[index].bump();
    [&it.a, &it.b][index].signal();
}

fn a_set_sees_each_of_its_releases(fairness: Fairness) {
    for (first, second) in [(0, 1), (1, 0)] {
        let seen = pair(move || {
            let it = Trio::new(fairness, &[]);
            let set = spawn(&it, take_both);
            give(&it, first);
            give(&it, second);
            assert_eq!(set.join(), [1, 1]);
            it.assert_left(&[0, 0]);
            slept()
        });
        assert_outcomes(seen, [false, true]);
    }
}

/// Each releaser may find the other's semaphore empty, or locked.
fn racing_releases_wake_a_set(fairness: Fairness) {
    let seen = crowd(move || {
        let it = Trio::new(fairness, &[]);
        let set = asleep(&it, take_both);
        let other = spawn(&it, |it| give(it, 1));
        let other_was_first = it.b.available_permits() == 1;
        give(&it, 0);
        other.join();
        assert_eq!(set.join(), [1, 1]);
        it.assert_left(&[0, 0]);
        other_was_first
    });
    assert_outcomes(seen, [false, true]);
}

/// The set waits for `b`, which comes just as `a` is taken away for a while.
fn a_set_whose_obstacle_moves_is_woken(fairness: Fairness) {
    let seen = crowd(move || {
        let it = Trio::new(fairness, &[1, 0]);
        let set = asleep(&it, take_both);
        let other = spawn(&it, |it| give(it, 1));
        let removed = it.a.forget_permits(1);
        it.a.add_permits(removed);
        other.join();
        assert_eq!(set.join(), [0, 1]);
        it.assert_left(&[0, 0]);
        removed
    });
    assert_outcomes(seen, [0, 1]);
}

fn an_ssignal_wakes_the_waiters_of_each(fairness: Fairness) {
    let seen = crowd(move || {
        let it = Trio::new(fairness, &[]);
        let first = asleep(&it, |it| it.a.wait().map(|()| it.data[0].get()));
        let second = spawn(&it, |it| it.b.wait().map(|()| it.data[0].get()));
        it.data[0].bump();
        ssignal([&it.b, &it.a]);
        assert_eq!([first.join(), second.join()], [Ok(1); 2]);
        it.assert_left(&[0, 0]);
        slept_again()
    });
    assert_outcomes(seen, [false, true]);
}

/// More nudges than a release can put off until it has unlocked.
#[test]
fn an_ssignal_wakes_four_waiters() {
    let seen = throng(|| {
        let all = Arc::new([(); 4].map(|()| Semaphore::new(0)));
        let waiters = [0, 1, 2, 3].map(|index| asleep(&all, move |all| all[index].wait()));
        ssignal(all.each_ref());
        waiters.map(|waiter| waiter.join().is_ok())
    });
    assert_outcomes(seen, [[true; 4]]);
}

/// They form one group in each queue, whose follower no release looks at.
fn like_sets_are_served_in_turn(fairness: Fairness) {
    let seen = crowd(move || {
        let it = Trio::new(fairness, &[2, 0]);
        let sets = [asleep(&it, take_both), asleep(&it, take_both)];
        it.b.signal();
        let waiting = it.a.waiters();
        it.b.signal();
        assert_eq!(sets.map(|set| set.join()), [[0, 0]; 2]);
        it.assert_left(&[0, 0]);
        waiting
    });
    assert_outcomes(seen, [1, 2]);
}

/// Reads `a` and `b`, in both orders, while `change` takes both from `before` to `after`. The
/// second may be newer than the first, but never older.
fn observe(fairness: Fairness, before: usize, after: usize, change: fn(&Trio)) {
    for backwards in [false, true] {
        let seen = pair(move || {
            let it = Trio::new(fairness, &[before, before]);
            let changer = spawn(&it, change);
            let read = if backwards { [&it.b, &it.a] } else { [&it.a, &it.b] }
                .map(Semaphore::available_permits);
            changer.join();
            read
        });
        assert_outcomes(seen, [[before, before], [before, after], [after, after]]);
    }
}

fn no_part_of_an_swait_is_seen(fairness: Fairness) {
    observe(fairness, 1, 0, |it| swait([&it.a, &it.b]).unwrap().forget());
}

fn no_part_of_an_ssignal_is_seen(fairness: Fairness) {
    observe(fairness, 0, 1, |it| ssignal([&it.a, &it.b]));
}

/// `c` has nothing to give, so it is a claim for nothing that only takes the first place.
fn no_part_of_a_long_swait_is_seen(fairness: Fairness) {
    observe(fairness, 1, 0, |it| {
        swait([(&it.c, 0), (&it.a, 1), (&it.b, 1)].map(|(of, n)| Claim::new(of, n)))
            .unwrap()
            .forget();
    });
}

/// This one commits under the locks.
fn no_part_of_a_woken_swait_is_seen(fairness: Fairness) {
    for backwards in [false, true] {
        let seen = pair(move || {
            let it = Trio::new(fairness, &[1, 0]);
            let set = asleep(&it, take_both);
            it.b.signal();
            let read = if backwards { [&it.b, &it.a] } else { [&it.a, &it.b] }
                .map(Semaphore::available_permits);
            set.join();
            read
        });
        assert_outcomes(seen, [[1, 1], [1, 0], [0, 0]]);
    }
}

fn a_failing_try_takes_nothing(fairness: Fairness) {
    let seen = pair(move || {
        let it = Trio::new(fairness, &[1, 0]);
        let set = spawn(&it, |it| ok_unless(WouldBlock, try_swait([&it.a, &it.b])));
        it.a.try_acquire().unwrap().forget();
        assert!(!set.join());
        it.assert_left(&[0, 0]);
        slept()
    });
    // It is refused without a lock, so it holds nobody up.
    assert_outcomes(seen, [false]);
}

/// `b` goes after the first look, so this try can fail under the locks.
fn a_try_that_loses_a_race_takes_nothing(fairness: Fairness) {
    let seen = pair(move || {
        let it = Trio::new(fairness, &[1, 1]);
        let set = spawn(&it, |it| try_swait([&it.a, &it.b]).map(|both| both.forget()).is_ok());
        let took_b = it.b.try_acquire().map(|b| b.forget()).is_ok();
        let took_a = it.a.try_acquire().map(|a| a.forget()).is_ok();
        assert_eq!([took_a, !set.join()], [took_b; 2]);
        it.assert_left(&[0, 0]);
        (took_b, slept())
    });
    assert_outcomes(seen, [(false, false), (false, true), (true, false), (true, true)]);
}

/// Readers and writers by sets: `a` is the writer's lock, and `b` the readers' places.
fn a_gate_guards_a_set(fairness: Fairness) {
    let seen = pair(move || {
        let it = Trio::new(fairness, &[1, 2]);
        let writer = spawn(&it, |it| {
            let _alone = swait([Claim::new(&it.a, 1), Claim::gate(&it.b, 2)]).unwrap();
            it.data[0].bump();
        });
        let place = swait([Claim::new(&it.b, 1), Claim::gate(&it.a, 1)]).unwrap();
        let read = it.data[0].get();
        drop(place);
        writer.join();
        it.assert_left(&[1, 2]);
        read
    });
    assert_outcomes(seen, [0, 1]);
}

fn claims_on_one_semaphore_merge(fairness: Fairness) {
    let seen = pair(move || {
        let it = Trio::new(fairness, &[1]);
        let twice = spawn(&it, |it| swait([&it.a, &it.a]).map(|_both| it.data[0].get()));
        give(&it, 0);
        assert_eq!(twice.join(), Ok(1));
        it.assert_left(&[2]);
        slept()
    });
    assert_outcomes(seen, [false, true]);
}
