//! Schedules that are rare by chance, made certain by stopping a thread in a signal handler.

use crate::common::modes::{FAIRNESS, Mode};
use crate::common::{until, within_limit};
use crate::task::{Frozen, Task, join_all};
use crate::ways::{self, Kind, Limit::*, Way, after};
use crate::{SHORT, each, leak, with_time_to_set_up};
use seinpaal::{Claim, Event, Fairness, Permit, Region, swait};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::time::{Duration, Instant};

fn with_fairness(fairness: Fairness) -> Mode {
    Mode { fairness, ..Mode::default() }
}

/// Releases and takes back at once, until that fails or has worked `most` times.
fn overtake(way: Way, most: usize) -> usize {
    (0..most).take_while(|_| way.overtake()).count()
}

/// How often a waiter that is slow to run can be overtaken, up to `most`.
fn overtakings_of_a_slow_waiter(way: Way, most: usize) -> usize {
    let waiter = way.queue(Forever);
    let frozen = waiter.freeze_asleep();
    let overtakings = overtake(way, most);
    drop(frozen);
    if overtakings == most {
        (way.open)();
    }
    assert!(waiter.join());
    overtakings
}

#[test]
fn two_releases_before_either_waiter_runs_wake_both() {
    // A lock can't be released twice.
    let is_lock = |way: &Way| way.name.contains("entrance") || way.name.contains("RwLock");
    each(ways::all(FAIRNESS.map(with_fairness)).filter(|way| !is_lock(way)), |way| {
        let waiters = [way.queue(Forever), way.queue(Forever)];
        let frozen = waiters.each_ref().map(Task::freeze_asleep);
        let opener = Task::spawn(move || (0..2).for_each(|_| (way.open)()));
        // After a hand-off, the opener has to wait for the first waiter.
        until(|| opener.has_ended() || opener.is_asleep());
        drop(frozen);
        opener.join();
        assert_eq!(join_all(waiters), [true; 2]);
    });
}

#[test]
fn an_eager_waiter_for_one_permit_is_overtaken_at_most_65536_times() {
    let promised = |way: &Way| matches!(way.kind, Kind::Permit | Kind::Region);
    each(ways::all([Mode::default()]).filter(promised), |way| {
        let most = if way.name == "Region::when" { 1024 } else { 65_536 };
        let overtakings = overtakings_of_a_slow_waiter(way, most + 1);
        assert!((1..=most).contains(&overtakings), "{overtakings}");
    });
}

#[test]
fn an_eager_waiter_is_overtaken_about_a_dozen_times_when_holds_are_long() {
    let promised = |way: &Way| matches!(way.kind, Kind::Permit | Kind::Region);
    each(ways::all([Mode::default()]).filter(promised), |way| {
        let waiter = way.queue(Forever);
        // Each hold lasts until the waiter has woken, has lost, and sleeps again.
        let overtakings = (0..17).take_while(|_| way.wake_in_vain(&waiter)).count();
        assert!(overtakings <= 16);
        assert!(waiter.join());
    });
}

#[test]
fn a_bounded_waiter_that_is_slow_to_run_is_overtaken_at_most_n_times() {
    for bound in [0, 1, 2, 300] {
        let ways = ways::all([with_fairness(Fairness::Bounded(bound))]);
        each(ways.filter(|way| matches!(way.kind, Kind::Permit | Kind::Permits)), move |way| {
            let overtakings = overtakings_of_a_slow_waiter(way, usize::from(bound) + 1);
            assert!(overtakings <= bound.into(), "{overtakings} times, of {bound}");
        });
    }
}

#[test]
fn a_gate_that_opens_briefly_is_not_missed_under_fifo() {
    each([false, true], |with_another_claim| {
        let [gate, other] = [0, 1].map(|n| leak(with_fairness(Fairness::Fifo).semaphore(n)));
        let mut claims = vec![Claim::gate(gate, 1)];
        claims.extend(with_another_claim.then(|| Claim::new(other, 1)));
        let waiter = Task::queue(|| gate.waiters(), || swait(claims).is_ok());
        let frozen = waiter.freeze_asleep();
        gate.signal();
        let taker = Task::race(|| gate.waiters(), || gate.wait());
        drop(frozen);
        assert!(waiter.join());
        assert_eq!(taker.join(), Ok(()));
    });
}

#[test]
fn a_gate_that_opens_briefly_is_not_missed_behind_a_waiter_that_is_slow_to_run() {
    for is_set in [false, true] {
        each([Fairness::Eager, Fairness::Bounded(4)], move |fairness| {
            let [pool, other] = [0, 1].map(|n| leak(with_fairness(fairness).semaphore(n)));
            let mut claims = vec![Claim::new(pool, 1).at_least(2)];
            claims.extend(is_set.then(|| Claim::new(other, 1)));
            let slow = Task::queue(|| pool.waiters(), || swait(claims).is_ok());
            let gate =
                Task::queue(|| pool.waiters(), move || swait([Claim::gate(pool, 4)]).is_ok());
            let frozen = slow.freeze_asleep();
            pool.add_permits(2);
            pool.add_permits(3);
            assert_eq!(pool.forget_permits(3), 3);
            drop(frozen);
            assert!(gate.join() && slow.join());
        });
    }
}

#[test]
fn an_eager_waiter_is_overtaken_about_a_dozen_times_behind_a_set_that_keeps_losing() {
    within_limit(|| {
        let [pool, other] = [0, 1].map(|n| leak(Mode::default().semaphore(n)));
        let set = Task::queue(|| pool.waiters(), move || swait([pool, other]).is_ok());
        let lone = Task::queue(|| pool.waiters(), || pool.wait());
        let overtaken = |_: &u32| {
            let _frozen = set.freeze_asleep();
            pool.signal();
            pool.try_acquire().map(Permit::forget).is_ok()
        };
        assert!((0..17).take_while(overtaken).count() <= 16);
        assert_eq!(lone.join(), Ok(()));
        pool.signal();
        assert!(set.join());
    });
}

#[test]
fn an_event_that_is_reset_before_its_waiters_run_releases_them() {
    within_limit(|| {
        let event = leak(Event::new(false));
        let waiters = [(); 3].map(|()| Task::queue(|| event.waiters(), || event.wait()));
        let frozen = waiters.each_ref().map(Task::freeze_asleep);
        event.set();
        event.reset();
        drop(frozen);
        join_all(waiters);
    });
}

/// The stopped thread may hold an internal lock, or owe a grant. The others must then sleep.
#[test]
fn nobody_spins_for_a_thread_that_is_preempted_at_any_point() {
    let modes = [Fairness::Eager, Fairness::Fifo].map(with_fairness);
    each(ways::turnstiles(modes), |way| {
        let [pausing, ending] = [(); 2].map(|()| leak(AtomicBool::new(false)));
        let laps = leak(AtomicUsize::new(0));
        let circulate = |limit, is_victim: bool| {
            Task::spawn(move || {
                while !ending.load(SeqCst) {
                    if !is_victim && pausing.load(SeqCst) {
                        std::thread::sleep(SHORT / 4);
                    } else if (way.pass)(limit) {
                        (way.open)();
                        laps.fetch_add(is_victim.into(), SeqCst);
                    }
                }
            })
        };
        let victim = circulate(Forever, true);
        let others = [Forever, after(Duration::from_micros(20))].map(|t| circulate(t, false));
        (way.open)();
        for _ in 0..8 {
            let before = laps.load(SeqCst);
            until(|| laps.load(SeqCst) > before);
            let _frozen = victim.freeze();
            std::thread::sleep(SHORT / 20);
            pausing.store(true, SeqCst);
            others.iter().for_each(|other| until(|| other.status().unwrap().0));
            pausing.store(false, SeqCst);
        }
        ending.store(true, SeqCst);
        victim.join();
        join_all(others);
    });
}

#[test]
fn a_waiter_that_expires_while_its_predicate_is_being_tested_sleeps_until_the_test_ends() {
    within_limit(|| {
        with_time_to_set_up(|time| {
            let (region, may_answer) = (leak(Region::new(false)), leak(Event::new(false)));
            let slow = |&changed: &bool| changed && !may_answer.wait_timeout(Duration::MAX);
            let waiter =
                Task::race(|| region.waiters(), move || region.when_timeout(slow, time).is_some());
            let leaver = Task::spawn(|| *region.lock() = true);
            until(|| may_answer.waiters() == 1 || leaver.has_ended());
            let in_time = !leaver.has_ended();
            if in_time {
                std::thread::sleep(2 * time);
                waiter.asleep();
            }
            may_answer.set();
            assert!(!waiter.join());
            leaver.join();
            in_time
        });
    });
}

/// A thread that makes a timed call, stopped in its sleep, unless the limit passed before that.
fn frozen_before(
    deadline: Instant,
    waiters: impl Fn() -> usize,
    call: impl FnOnce() -> bool + Send + 'static,
) -> Option<(Task<bool>, Frozen)> {
    // It must outlast the call, to be there when it is stopped.
    let may_end = leak(Event::new(false));
    let task = Task::race(|| waiters() + may_end.waiters(), || (call(), may_end.wait()).0);
    let frozen = task.freeze_asleep();
    if Instant::now() >= deadline {
        // Stopped too late, it may hold a lock, even that of `may_end`.
        drop(frozen);
        may_end.set();
        assert!(!task.join());
        return None;
    }
    may_end.set();
    Some((task, frozen))
}

#[test]
fn a_waiter_that_is_chosen_as_it_expires_uses_the_release_or_passes_it_on() {
    each(ways::turnstiles([Fairness::Eager, Fairness::Fifo].map(with_fairness)), |way| {
        with_time_to_set_up(|time| {
            let deadline = Instant::now() + time;
            let call = move || (way.pass)(after(deadline));
            let Some((first, frozen)) = frozen_before(deadline, way.waiters, call) else {
                return false;
            };
            let second = way.queue(Forever);
            let opener = Task::spawn(move || (way.open)());
            until(|| Instant::now() > deadline);
            drop(frozen);
            opener.join();
            if first.join() {
                (way.open)();
            }
            assert!(second.join() && !(way.pass)(Try));
            true
        });
    });
}

/// The thread inside changes nothing, so it has no reason of its own to test the second waiter.
#[test]
fn a_regions_waiter_that_is_chosen_but_expires_outside_passes_its_turn_on() {
    within_limit(|| {
        with_time_to_set_up(|time| {
            let (region, may_leave) = (leak(Region::new(false)), leak(Event::new(false)));
            let deadline = Instant::now() + time;
            let call = move || region.when_timeout(|&open| open, deadline).is_some();
            let Some((first, frozen)) = frozen_before(deadline, || region.waiters(), call) else {
                return false;
            };
            let second = Task::queue(|| region.waiters(), || *region.when(|&open| open));
            *region.lock() = true;
            let dawdle = |_: &bool| !may_leave.wait_timeout(Duration::MAX);
            let inside =
                Task::queue(|| may_leave.waiters(), move || region.try_when(dawdle).is_none());
            until(|| Instant::now() > deadline);
            drop(frozen);
            assert!(!first.join());
            may_leave.set();
            assert!(inside.join() && second.join());
            true
        });
    });
}
