//! What holds for every way to block, in every mode, on every system.

use crate::common::{modes::Mode, until};
use crate::task::{Task, join_all};
use crate::ways::{self, Kind, Limit::*, after};
use crate::{HOUR, SHORT, assert_mentions, each, with_time_to_set_up};
use std::thread;
use std::time::{Duration, Instant};

#[test]
fn two_releases_in_a_row_wake_two_waiters() {
    each(ways::all(Mode::all()), |way| {
        let waiters = [way.queue(Forever), way.queue(after(HOUR))];
        (way.open)();
        (way.open)();
        assert_eq!(join_all(waiters), [true; 2]);
        assert_eq!(((way.waiters)(), (way.pass)(Try)), (0, way.kind == Kind::Gate));
    });
}

#[test]
fn waiters_go_on_one_for_each_release_and_in_order_of_arrival() {
    each(ways::turnstiles(Mode::all()), |way| {
        let waiters = [Forever, after(HOUR), Forever].map(|limit| way.queue(limit));
        for (waiter, behind) in waiters.into_iter().zip([2, 1, 0]) {
            (way.open)();
            assert!(waiter.join());
            assert_eq!(((way.waiters)(), (way.pass)(Try)), (behind, false));
        }
    });
}

#[test]
fn a_call_never_times_out_early_and_leaves_no_trace() {
    each(ways::all(Mode::all()), |way| {
        let start = Instant::now();
        assert!(!(way.pass)(after(SHORT)));
        assert!(start.elapsed() >= SHORT);
        let deadline = Instant::now() + SHORT;
        assert!(!(way.pass)(after(deadline)));
        assert!(Instant::now() >= deadline);
        assert_eq!((way.waiters)(), 0);
        (way.open)();
        assert!((way.pass)(Try));
    });
}

#[test]
fn a_zero_or_past_limit_still_tries_once() {
    for limit in [Try, after(Duration::ZERO), after(Instant::now() - SHORT)] {
        each(ways::all(Mode::all()), move |way| {
            assert!(!(way.pass)(limit));
            (way.open)();
            assert!((way.pass)(limit));
        });
    }
}

#[test]
fn a_huge_limit_is_an_ordinary_wait() {
    each(ways::all(Mode::all().step_by(4)), |way| {
        let seconds = [1 << 31, 1 << 32, 1 << 62, i64::MAX as u64].map(Duration::from_secs);
        let limits = seconds.into_iter().chain([Duration::MAX]);
        let waiters: Vec<_> = limits.map(|limit| way.queue(after(limit))).collect();
        thread::sleep(SHORT);
        way.let_through(waiters);
    });
}

#[test]
fn a_waiter_that_times_out_leaves_the_others_in_their_order() {
    each(ways::turnstiles(Mode::all().step_by(4)), |way| {
        with_time_to_set_up(|time| {
            let deadline = Instant::now() + time;
            let first = way.queue(Forever);
            let leaver = Task::race(way.waiters, move || (way.pass)(after(deadline)));
            let last = Task::spawn(move || (way.pass)(Forever));
            until(|| (way.waiters)() == 3 || leaver.has_ended());
            let in_time = Instant::now() < deadline;
            assert!(!leaver.join());
            until(|| (way.waiters)() == 2);
            way.let_through([first, last]);
            in_time
        });
    });
}

/// The first waiter either takes the release or times out, and then the second must get it.
#[test]
fn a_release_that_races_a_timeout_is_used_exactly_once() {
    each(ways::turnstiles(Mode::all()), |way| {
        for _ in 0..4 {
            let deadline = Instant::now() + Duration::from_millis(1);
            let first = Task::race(way.waiters, move || (way.pass)(after(deadline)));
            let second = Task::spawn(move || (way.pass)(Forever));
            let release = deadline + Duration::from_micros(fastrand::u64(..120));
            while Instant::now() < release {}
            (way.open)();
            if first.join() {
                assert!(!second.has_ended(), "one release let two through");
                (way.open)();
            }
            assert!(second.join());
            assert_eq!(((way.waiters)(), (way.pass)(Try)), (0, false));
        }
    });
}

#[test]
fn a_wait_leaves_the_park_token_alone() {
    each(ways::all(Mode::sleeping().step_by(4)), |way| {
        for limit in [Forever, after(HOUR)] {
            let waiter = Task::race(way.waiters, move || {
                thread::current().unpark();
                assert!((way.pass)(limit));
                // It returns only if the token is still there.
                thread::park();
            });
            #[cfg(target_os = "linux")]
            if (way.waiters)() == 1 {
                waiter.asleep();
            }
            (way.open)();
            waiter.join();
        }
    });
}

#[test]
fn an_unpark_or_a_unix_signal_does_not_end_a_wait() {
    each(ways::all(Mode::all().step_by(4)), |way| {
        let waiters = [way.queue(Forever), way.queue(after(HOUR))];
        for waiter in waiters.iter().cycle().take(6) {
            waiter.thread.thread().unpark();
            #[cfg(unix)]
            crate::common::signals::interrupt(&waiter.thread);
            thread::sleep(SHORT / 4);
        }
        assert!(!waiters.iter().any(Task::has_ended));
        way.let_through(waiters);
    });
}

#[cfg(unix)]
#[test]
fn unix_signals_neither_shorten_nor_restart_a_limit() {
    each(ways::all([Mode::default()]), |way| {
        let start = Instant::now();
        let waiter = Task::spawn(move || ((way.pass)(after(5 * SHORT)), start.elapsed()));
        until(|| {
            crate::common::signals::interrupt(&waiter.thread);
            waiter.has_ended()
        });
        let (passed, waited) = waiter.join();
        assert!(!passed && waited >= 5 * SHORT, "{passed} after {waited:?}");
    });
}

#[test]
fn debug_shows_the_waiters_without_blocking() {
    each(ways::all([Mode::default()]), |way| {
        assert_mentions(format!("{:?}", way.primitive), &["waiters: 0"]);
        let waiters = [way.queue(Forever), way.queue(Forever)];
        assert_mentions(format!("{:?}", way.primitive), &["waiters: 2"]);
        way.let_through(waiters);
    });
}
