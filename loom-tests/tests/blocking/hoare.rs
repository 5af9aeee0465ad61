//! Monitors: the hand-off, the urgent queue, and conditions that time out or change monitors.

use crate::common::{arrange, assert_outcomes, spawn, until};
use crate::depth::{crowd, pair, throng};
use crate::scene::{SOON, asleep, asleep_timed, in_each_mode};
use seinpaal::checker::{sleeps, start_clock};
use seinpaal::{Condition, Fairness, Monitor, MonitorGuard};
use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

in_each_mode!(
    a_monitor_excludes,
    a_timed_entry_races_a_leaver,
    nobody_runs_between_a_signal_and_its_waiter,
    signal_and_leave_hands_over,
    a_notified_waiter_goes_through_the_entrance,
    two_notifications_wake_two,
    a_timeout_races_a_signal,
    a_timeout_races_a_notification,
);

/// A monitor around a log of who did what, in order.
#[derive(Default)]
struct Hall {
    log: Monitor<String>,
    first: Condition,
    second: Condition,
}

type Inside<'a> = MonitorGuard<'a, String>;

impl Hall {
    fn new(fairness: Fairness) -> Arc<Self> {
        Arc::new(Self { log: Monitor::default().with_fairness(fairness), ..Self::default() })
    }

    fn read(&self) -> String {
        self.log.try_enter().expect("the monitor is free").clone()
    }
}

/// Only enters, and logs `E`.
fn enter(hall: &Hall) {
    hall.log.enter().push('E');
}

/// Waits on the first condition, and then logs `name`.
fn wait(name: char, priority: i64) -> impl Fn(&Hall) {
    move |hall| {
        let mut log = hall.log.enter();
        hall.first.wait_priority(&mut log, priority);
        log.push(name);
    }
}

/// Logs `W` if it is signalled, and `T` if it times out.
fn wait_timed(hall: &Hall) {
    let mut log = hall.log.enter();
    let signalled = hall.first.wait_timeout(&mut log, SOON);
    log.push(if signalled { 'W' } else { 'T' });
}

#[track_caller]
fn assert_logs<const N: usize>(seen: BTreeSet<String>, logs: [&str; N]) {
    assert_outcomes(seen, logs.map(String::from));
}

fn a_monitor_excludes(fairness: Fairness) {
    let seen = pair(move || {
        let hall = Hall::new(fairness);
        let other = spawn(&hall, enter);
        hall.log.enter().push('M');
        other.join();
        hall.read()
    });
    assert_logs(seen, ["EM", "ME"]);
}

fn a_timed_entry_races_a_leaver(fairness: Fairness) {
    let seen = pair(move || {
        let hall = Hall::new(fairness);
        let mut log = hall.log.enter();
        let other = spawn(&hall, |hall| hall.log.enter_timeout(SOON).map(|mut log| log.push('E')));
        log.push('M');
        drop(log);
        other.join();
        hall.read()
    });
    assert_logs(seen, ["M", "ME"]);
}

/// A thread logs `S` and does `wake` to a waiter `W`, while `E` presses at the entrance.
fn wake_past_the_entrance(
    fairness: Fairness,
    wake: fn(&Condition, Inside<'_>),
) -> BTreeSet<String> {
    crowd(move || {
        let hall = Hall::new(fairness);
        let threads = [asleep(&hall, wait('W', 0)), spawn(&hall, enter)];
        let mut log = hall.log.enter();
        log.push('S');
        wake(&hall.first, log);
        threads.into_iter().for_each(|thread| thread.join());
        hall.read()
    })
}

fn nobody_runs_between_a_signal_and_its_waiter(fairness: Fairness) {
    let seen = wake_past_the_entrance(fairness, |condition, mut log| {
        assert!(condition.signal(&mut log));
        log.push('s');
    });
    assert_logs(seen, ["ESWs", "SWsE"]);
}

fn signal_and_leave_hands_over(fairness: Fairness) {
    let seen =
        wake_past_the_entrance(fairness, |condition, log| assert!(condition.signal_and_leave(log)));
    assert_logs(seen, ["ESW", "SWE"]);
}

fn a_notified_waiter_goes_through_the_entrance(fairness: Fairness) {
    let seen = wake_past_the_entrance(fairness, |condition, mut log| {
        assert!(condition.notify_one(&log));
        log.push('s');
    });
    assert_logs(seen, ["ESsW", "SsEW", "SsWE"]);
}

/// Logs `+` if `wake` found a waiter, which must then have been told so.
fn race_a_timeout(
    fairness: Fairness,
    wake: fn(&Condition, &mut Inside<'_>) -> bool,
) -> BTreeSet<String> {
    pair(move || {
        let hall = Hall::new(fairness);
        let waiter = asleep_timed(&hall, wait_timed);
        start_clock();
        let mut log = hall.log.enter();
        let found = wake(&hall.first, &mut log);
        log.push(if found { '+' } else { '-' });
        drop(log);
        waiter.join();
        hall.read()
    })
}

fn a_timeout_races_a_signal(fairness: Fairness) {
    assert_logs(race_a_timeout(fairness, Condition::signal), ["W+", "T-", "-T"]);
}

fn a_timeout_races_a_notification(fairness: Fairness) {
    let seen = race_a_timeout(fairness, |condition, log| condition.notify_one(log));
    assert_logs(seen, ["+W", "T-", "-T"]);
}

#[test]
fn an_expiring_waiter_swallows_no_signal() {
    let seen = crowd(|| {
        let hall = Hall::new(Fairness::Eager);
        let (expiring, next) = (asleep_timed(&hall, wait_timed), asleep(&hall, wait('N', 0)));
        start_clock();
        assert!(hall.first.signal_and_leave(hall.log.enter()));
        expiring.join();
        hall.first.notify_one(&hall.log.enter());
        next.join();
        hall.read()
    });
    assert_logs(seen, ["WN", "TN", "NT"]);
}

/// `S` signals `A`, who signals `B`. The signallers resume oldest first, and before `E`.
#[test]
fn nested_signallers_resume_in_order_before_the_entrance() {
    let seen = throng(|| {
        let hall = Hall::new(Fairness::Eager);
        let inner = asleep(&hall, wait('B', 0));
        let outer = asleep(&hall, |hall| {
            let mut log = hall.log.enter();
            hall.second.wait(&mut log);
            log.push('A');
            assert!(hall.first.signal(&mut log));
            log.push('a');
        });
        let mut log = hall.log.enter();
        let entrant = spawn(&hall, enter);
        log.push('S');
        assert!(hall.second.signal(&mut log));
        log.push('s');
        drop(log);
        [inner, outer, entrant].into_iter().for_each(|thread| thread.join());
        hall.read()
    });
    assert_logs(seen, ["SABsaE"]);
}

#[test]
fn a_waiter_that_waits_again_resumes_its_signaller() {
    let seen = pair(|| {
        let hall = Hall::new(Fairness::Eager);
        let waiter = asleep(&hall, |hall| {
            let mut log = hall.log.enter();
            for name in ['1', '2'] {
                hall.first.wait(&mut log);
                log.push(name);
            }
        });
        let mut log = hall.log.enter();
        while hall.first.signal(&mut log) {
            log.push('s');
        }
        drop(log);
        waiter.join();
        hall.read()
    });
    assert_logs(seen, ["1s2s"]);
}

/// `B` is served first if it has come in time, and `A` before `C`, its equal.
#[test]
fn signals_follow_priority_and_then_arrival() {
    let seen = throng(|| {
        let hall = Hall::new(Fairness::Eager);
        let early = [asleep(&hall, wait('A', 2)), asleep(&hall, wait('C', 2))];
        let late = spawn(&hall, |hall| {
            let mut log = hall.log.enter();
            if log.is_empty() {
                hall.first.wait_priority(&mut log, 1);
                log.push('B');
            }
        });
        let mut log = hall.log.enter();
        while hall.first.signal(&mut log) {}
        drop(log);
        early.into_iter().chain([late]).for_each(|thread| thread.join());
        hall.read()
    });
    assert_logs(seen, ["AC", "BAC"]);
}

#[test]
fn notify_all_wakes_everybody_in_order() {
    let seen = crowd(|| {
        let hall = Hall::new(Fairness::Eager);
        let waiters = [asleep(&hall, wait('A', 0)), asleep(&hall, wait('B', 0))];
        assert_eq!(hall.first.notify_all(&hall.log.enter()), 2);
        enter(&hall);
        waiters.into_iter().for_each(|thread| thread.join());
        hall.read()
    });
    assert_logs(seen, ["EAB", "AEB", "ABE"]);
}

/// The second notification may find the first waiter still at the entrance.
fn two_notifications_wake_two(fairness: Fairness) {
    let seen = crowd(move || {
        let hall = Hall::new(fairness);
        let waiters = [asleep(&hall, wait('A', 0)), asleep(&hall, wait('B', 0))];
        for _ in &waiters {
            assert!(hall.first.notify_one(&hall.log.enter()));
        }
        waiters.into_iter().for_each(|thread| thread.join());
        hall.read()
    });
    assert_logs(seen, ["AB"]);
}

/// Two rounds in which the waiters crowd and come back are enough for a model's monitor.
#[test]
fn a_congested_monitor_wakes_side_by_side() {
    let ways: [fn(&Hall) -> bool; 2] = [
        |hall| {
            let log = hall.log.enter();
            hall.first.notify_one(&log) && hall.first.notify_one(&log)
        },
        |hall| {
            let log = hall.log.enter();
            hall.first.notify_one(&log) && hall.first.notify_all(&log) == 1
        },
    ];
    for notify_both in ways {
        let seen = crowd(move || {
            let hall = Hall::new(Fairness::Eager);
            let waiters = ['A', 'B'].map(|name| {
                asleep(&hall, move |hall| {
                    let mut log = hall.log.enter();
                    (0..3).for_each(|_| hall.first.wait(&mut log));
                    log.push(name);
                })
            });
            for _ in 0..2 {
                arrange(|| {
                    let before = sleeps();
                    assert!(notify_both(&hall));
                    until(|| sleeps() == before + 2);
                });
            }
            assert!(notify_both(&hall));
            waiters.into_iter().for_each(|thread| thread.join());
            hall.read()
        });
        assert_logs(seen, ["AB", "BA"]);
    }
}

/// Hoare's buffer, of one slot, with two consumers that could take each other's item.
#[test]
fn a_buffer_needs_only_if() {
    type Buffer = (Monitor<Option<u8>>, Condition, Condition);
    let take = |(slot, filled, emptied): &Buffer| {
        let mut slot = slot.enter();
        if slot.is_none() {
            filled.wait(&mut slot);
        }
        let item = slot.take().expect("the slot was filled");
        emptied.signal(&mut slot);
        item
    };
    let seen = crowd(move || {
        let buffer = Arc::new(Buffer::default());
        let consumers = [asleep(&buffer, take), spawn(&buffer, take)];
        let (slot, filled, emptied) = &*buffer;
        for item in 1..=2 {
            let mut slot = slot.enter();
            if slot.is_some() {
                emptied.wait(&mut slot);
            }
            assert_eq!(slot.replace(item), None);
            filled.signal(&mut slot);
        }
        consumers.map(|consumer| consumer.join())
    });
    assert_outcomes(seen, [[1, 2]]);
}

/// Nothing but the condition's own binding orders the two monitors' use of its queue. Loom
/// doesn't see the flag.
#[test]
fn a_condition_passes_from_one_monitor_to_another() {
    let seen = pair(|| {
        let shared = Arc::new((Condition::new(), AtomicBool::new(false)));
        let wait_alone = |condition: &Condition| {
            assert!(!condition.wait_timeout(&mut Monitor::new(()).enter(), SOON));
        };
        let first = spawn(&shared, move |(condition, done)| {
            wait_alone(condition);
            done.store(true, Relaxed);
        });
        until(|| shared.1.load(Relaxed));
        wait_alone(&shared.0);
        first.join();
        format!("{:?}", shared.0)
    });
    assert_logs(seen, ["Condition { waiters: 0 }"]);
}
