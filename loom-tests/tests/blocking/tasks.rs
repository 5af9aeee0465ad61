//! Futures: polls and drops that race wakes and grants, and tasks that are never polled.
//!
//! Under a checker a batch holds one waker, so waking two tasks at once hangs a bell.

use crate::common::{Thread, assert_outcomes, spawn};
use crate::depth::{crowd, pair};
use crate::executor::Task;
use crate::scene::{Trio, asleep, in_each_mode};
use seinpaal::AcquireError::Closed;
use seinpaal::Fairness::{self, Eager, Fifo};
use seinpaal::{Claim, Event, Permit, Semaphore, swait_async};
use std::sync::Arc;

in_each_mode!(
    a_first_poll_races_a_release,
    a_new_waker_races_a_release,
    a_drop_races_a_wake_or_a_grant,
    a_dropped_set_passes_its_wake_on,
    racing_releases_wake_a_set,
    a_drop_races_the_fetching_of_its_waker,
    a_poll_races_the_fetching_of_its_waker,
    a_close_races_a_poll,
    a_task_and_a_thread_exclude_each_other,
);

/// Semaphores that the claims of a set can own.
pub fn shared<const N: usize>(fairness: Fairness, permits: [usize; N]) -> [Arc<Semaphore>; N] {
    permits.map(|permits| Arc::new(Semaphore::new(permits).with_fairness(fairness)))
}

pub fn values<const N: usize>(semaphores: &[Arc<Semaphore>; N]) -> [isize; N] {
    semaphores.each_ref().map(|semaphore| semaphore.value())
}

fn publish(it: &Trio) {
    it.data[0].bump();
    it.a.signal();
}

fn a_first_poll_races_a_release(fairness: Fairness) {
    let seen = pair(move || {
        let it = Trio::new(fairness, &[0]);
        let releaser = spawn(&it, publish);
        let mut task = Task::new(it.a.acquire_async());
        let at_once = task.poll();
        let waited = at_once.is_none();
        at_once.unwrap_or_else(|| task.finish()).unwrap().forget();
        assert_eq!(it.data[0].get(), 1);
        releaser.join();
        it.assert_left(&[0]);
        waited
    });
    assert_outcomes(seen, [false, true]);
}

fn a_new_waker_races_a_release(fairness: Fairness) {
    let seen = pair(move || {
        let it = Trio::new(fairness, &[0]);
        let mut task = Task::queue(it.a.acquire_async());
        let releaser = spawn(&it, publish);
        let second = task.poll();
        let waited = second.is_none();
        second.unwrap_or_else(|| task.finish()).unwrap().forget();
        assert_eq!(it.data[0].get(), 1);
        releaser.join();
        it.assert_left(&[0]);
        waited
    });
    assert_outcomes(seen, [false, true]);
}

/// The first is nudged, or under `Fifo` granted. Either way the second must get the permit.
fn a_drop_races_a_wake_or_a_grant(fairness: Fairness) {
    let seen = pair(move || {
        let it = Trio::new(fairness, &[0]);
        let [first, second] = [(); 2].map(|()| Task::queue(it.a.acquire_async()));
        let releaser = spawn(&it, publish);
        let was_released = it.a.value() > -2;
        drop(first);
        second.finish().unwrap().forget();
        assert_eq!(it.data[0].get(), 1);
        releaser.join();
        it.assert_left(&[0]);
        was_released
    });
    assert_outcomes(seen, [false, true]);
}

fn a_dropped_set_passes_its_wake_on(fairness: Fairness) {
    let seen = pair(move || {
        let both = shared(fairness, [0, 0]);
        let [first, second] = [(); 2].map(|()| Task::queue(swait_async(both.clone())));
        let releaser = spawn(&Arc::new(both.clone()), |[a, b]| {
            a.signal();
            b.signal();
        });
        let was_released = both[1].available_permits() == 1;
        drop(first);
        second.finish().unwrap().forget();
        releaser.join();
        assert_eq!(values(&both), [0, 0]);
        was_released
    });
    assert_outcomes(seen, [false, true]);
}

fn racing_releases_wake_a_set(fairness: Fairness) {
    let seen = crowd(move || {
        let both = shared(fairness, [0, 0]);
        let mut task = Task::queue(swait_async(both.clone()));
        let releasers = both.each_ref().map(|each| spawn(each, Semaphore::signal));
        let early = task.poll();
        let waited = early.is_none();
        early.unwrap_or_else(|| task.finish()).unwrap().forget();
        releasers.into_iter().for_each(Thread::join);
        assert_eq!(values(&both), [0, 0]);
        waited
    });
    assert_outcomes(seen, [false, true]);
}

/// The release hangs the bells of the second and the third, and comes back for their wakers.
fn a_drop_races_the_fetching_of_its_waker(fairness: Fairness) {
    let seen = pair(move || {
        let it = Trio::new(fairness, &[0]);
        let [first, second, third] = [(); 3].map(|()| Task::queue(it.a.acquire_async()));
        let releaser = spawn(&it, |it| it.a.add_permits(3));
        let is_between = it.a.value() == 0 && !second.is_woken();
        drop(second);
        [third, first].into_iter().for_each(|task| task.finish().unwrap().forget());
        releaser.join();
        it.assert_left(&[1]);
        is_between
    });
    assert_outcomes(seen, [false, true]);
}

/// The second is polled while its bell hangs, finds the permits gone, and must be woken again.
fn a_poll_races_the_fetching_of_its_waker(fairness: Fairness) {
    let seen = pair(move || {
        let it = Trio::new(fairness, &[0]);
        let [first, mut second] = [(); 2].map(|()| Task::queue(it.a.acquire_async()));
        let releaser = spawn(&it, |it| it.a.add_permits(2));
        let removed = it.a.forget_permits(2);
        let early = second.poll();
        it.a.add_permits(removed);
        let waited = early.is_none();
        early.unwrap_or_else(|| second.finish()).unwrap().forget();
        first.finish().unwrap().forget();
        releaser.join();
        it.assert_left(&[0]);
        waited
    });
    assert_outcomes(seen, [false, true]);
}

fn a_close_races_a_poll(fairness: Fairness) {
    let seen = pair(move || {
        let both = shared(fairness, [0, 1]);
        let _stalled = Task::queue(swait_async(both.clone()));
        let closer = spawn(&both[1], Semaphore::close);
        let mut task = Task::new(swait_async(both.clone()));
        let at_once = task.poll();
        let waited = at_once.is_none();
        assert_eq!(at_once.unwrap_or_else(|| task.finish()).err(), Some(Closed));
        closer.join();
        waited
    });
    assert_outcomes(seen, [false, true]);
}

fn a_task_and_a_thread_exclude_each_other(fairness: Fairness) {
    let seen = pair(move || {
        let it = Trio::new(fairness, &[1]);
        let thread = spawn(&it, |it| it.a.acquire().map(|_held| it.data[0].bump()));
        let before = Task::new(it.a.acquire_async()).finish().map(|_held| it.data[0].bump());
        assert_eq!(before.unwrap() + thread.join().unwrap(), 1);
        it.assert_left(&[1]);
        before.unwrap()
    });
    assert_outcomes(seen, [0, 1]);
}

#[test]
fn a_thread_goes_on_behind_a_future_that_is_never_polled() {
    for sleeps_first in [false, true] {
        let seen = pair(move || {
            let it = Trio::new(Eager, &[0]);
            let stalled = Task::queue(it.a.acquire_async());
            let take = |it: &Trio| it.a.wait().map(|()| it.data[0].get());
            let thread = if sleeps_first { asleep(&it, take) } else { spawn(&it, take) };
            publish(&it);
            assert_eq!((thread.join(), it.a.value()), (Ok(1), -1));
            stalled.is_woken()
        });
        assert!(seen.contains(&true));
    }
}

/// The second release may meet a thread that is on its way, or a task that has been passed.
#[test]
fn the_next_release_passes_over_a_future_that_is_never_polled() {
    let seen = crowd(|| {
        let it = Trio::new(Eager, &[0]);
        let [_stalled, next] = [(); 2].map(|()| Task::queue(it.a.acquire_async()));
        let thread = asleep(&it, |it| it.a.wait());
        let releaser = spawn(&it, |it| it.a.signal());
        it.a.signal();
        let free = it.a.available_permits();
        next.finish().unwrap().forget();
        assert_eq!(thread.join(), Ok(()));
        releaser.join();
        assert_eq!(it.a.value(), -1);
        free
    });
    assert_outcomes(seen, [0, 1, 2]);
}

/// The group is armed at `a`, where the stalled one was passed. The newcomer is stopped at `b`.
#[test]
fn a_set_that_follows_a_stalled_one_is_woken_where_it_is_stopped() {
    let seen = pair(|| {
        let both = shared(Eager, [0, 1]);
        let _stalled = Task::queue(swait_async(both.clone()));
        both[0].signal();
        both[1].wait().unwrap();
        let releaser = spawn(&both[1], Semaphore::signal);
        let mut task = Task::new(swait_async(both.clone()));
        let at_once = task.poll();
        let waited = at_once.is_none();
        // The first release there may go to the stalled one.
        both[1].signal();
        at_once.unwrap_or_else(|| task.finish()).unwrap().forget();
        releaser.join();
        waited
    });
    assert_outcomes(seen, [false, true]);
}

/// While a gate waits, a release grants to threads.
#[test]
fn a_task_hears_of_the_release_that_a_younger_thread_is_granted() {
    let seen = pair(|| {
        let [pool] = shared(Eager, [0]);
        let _gate = Task::queue(swait_async([Claim::gate(Arc::clone(&pool), 9)]));
        let mut task = Task::queue(Arc::clone(&pool).acquire_owned_async());
        let thread = asleep(&pool, |pool| pool.acquire().map(drop));
        pool.signal();
        assert!(task.is_woken());
        let at_once = task.poll();
        let waited = at_once.is_none();
        at_once.unwrap_or_else(|| task.finish()).map(drop).unwrap();
        assert_eq!((thread.join(), pool.available_permits()), (Ok(()), 1));
        waited
    });
    assert_outcomes(seen, [false, true]);
}

/// Under a checker, a woken task is set apart the first time that a release meets it again.
#[test]
fn a_poll_races_the_release_that_sets_its_task_apart() {
    let seen = pair(|| {
        let it = Trio::new(Eager, &[0]);
        let [mut first, mut second, third] = [(); 3].map(|()| Task::queue(it.a.acquire_async()));
        let steal = |permits| {
            it.a.add_permits(permits);
            it.a.try_acquire_many(permits).unwrap().forget();
        };
        steal(2);
        assert!(first.poll().is_none());
        steal(1);
        let releaser = spawn(&it, publish);
        let at_once = second.poll();
        releaser.join();
        let next = third.is_woken();
        at_once.unwrap_or_else(|| second.finish()).map(drop).unwrap();
        third.finish().map(Permit::forget).unwrap();
        drop(first);
        it.assert_left(&[0]);
        next
    });
    assert_outcomes(seen, [false, true]);
}

/// Under a checker, two polls in vain spend a task's tolerance.
#[test]
fn a_task_that_is_polled_in_vain_is_handed_the_permit() {
    let seen = pair(|| {
        let it = Trio::new(Eager, &[0]);
        let mut task = Task::queue(it.a.acquire_async());
        for _ in 0..2 {
            it.a.signal();
            it.a.try_acquire().unwrap().forget();
            assert!(task.is_woken() && task.poll().is_none());
        }
        let releaser = spawn(&it, publish);
        assert!(it.a.try_acquire().is_err());
        let waiters = it.a.waiters();
        task.finish().map(Permit::forget).unwrap();
        assert_eq!(it.data[0].get(), 1);
        releaser.join();
        waiters
    });
    assert_outcomes(seen, [0, 1]);
}

#[test]
fn an_event_releases_its_tasks_though_reset_follows() {
    let seen = pair(|| {
        let it = Arc::new((Event::new(false), Trio::new(Fifo, &[])));
        let [first, second] = [(); 2].map(|()| Task::queue(it.0.wait_async()));
        let setter = spawn(&it, |(event, trio)| {
            trio.data[0].bump();
            event.set();
            event.reset();
        });
        let waiters = it.0.waiters();
        second.finish();
        assert_eq!(it.1.data[0].get(), 1);
        first.finish();
        setter.join();
        waiters
    });
    assert_outcomes(seen, [0, 2]);
}
