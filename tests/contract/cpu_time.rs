//! A wait that is long anyway costs little more CPU time than one that sleeps at once.
//!
//! The yardstick is the same call under `Waiting::Block`, made by turns on the same thread. Unlike
//! `sem_wait`, that is slowed alike by a debug build, a sanitizer or an emulator. The tests compare
//! medians, which the moments that a host steals don't move.

use crate::common::modes::Mode;
use crate::common::until;
use crate::task::Task;
use crate::ways::{self, Limit, Limit::*, Way, after};
use crate::{HOUR, each, leak};
use seinpaal::{Fairness, Waiting};
use std::os::unix::thread::JoinHandleExt;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::{Duration, Instant};

/// Many times what a sleep and a wake cost.
const LONG: Duration = Duration::from_micros(100);
const WAITS: usize = 21;

fn read(clock: libc::clockid_t) -> Duration {
    // SAFETY: all zeroes is a `timespec`, and the call writes only to that.
    let time = unsafe {
        let mut time: libc::timespec = std::mem::zeroed();
        assert_eq!(libc::clock_gettime(clock, &mut time), 0);
        time
    };
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}

fn cpu_clock<R>(task: &Task<R>) -> libc::clockid_t {
    let (thread, mut clock) = (task.thread.as_pthread_t() as libc::pthread_t, 0);
    // SAFETY: the handle is borrowed, so the thread has been neither joined nor detached.
    assert_eq!(unsafe { libc::pthread_getcpuclockid(thread, &mut clock) }, 0);
    clock
}

/// The CPU time of a long wait at each of `ways`, by one thread.
fn costs(ways: &'static [Way], limit: Limit) -> Vec<Duration> {
    let begun = leak(AtomicUsize::new(0));
    let consumer = Task::spawn(move || {
        Vec::from_iter(ways.iter().map(|way| {
            let before = read(libc::CLOCK_THREAD_CPUTIME_ID);
            begun.fetch_add(1, SeqCst);
            assert!((way.pass)(limit));
            read(libc::CLOCK_THREAD_CPUTIME_ID) - before
        }))
    });
    let clock = cpu_clock(&consumer);
    for (index, way) in ways.iter().enumerate() {
        until(|| begun.load(SeqCst) > index);
        let (start, used) = (Instant::now(), read(clock));
        // Time in which the consumer had no core would make for a short wait.
        until(|| consumer.is_asleep() || read(clock) - used >= LONG);
        while start.elapsed() < LONG {}
        (way.open)();
    }
    consumer.join()
}

/// Each pair is an adaptive way and its blocking twin.
#[track_caller]
fn assert_thrifty(pairs: Vec<[Way; 2]>, limit: Limit) {
    let costs = costs(pairs.leak().as_flattened(), limit);
    let [adaptive, blocking] = [0, 1].map(|side| {
        let mut costs = Vec::from_iter(costs.iter().skip(side).step_by(2));
        costs.sort();
        *costs[costs.len() / 2]
    });
    // Room for a short spin, even where a sleep is very cheap, but not for one through the wait.
    let most = 2 * blocking + LONG / 5;
    assert!(adaptive <= most, "{adaptive:?} a wait, and {blocking:?} without spinning");
}

fn twins(fairness: Fairness) -> impl Iterator<Item = [Way; 2]> {
    let [adaptive, blocking] =
        [Waiting::Adaptive, Waiting::Block].map(|waiting| ways::all([Mode { fairness, waiting }]));
    adaptive.zip(blocking).map(Into::into)
}

#[test]
fn a_consumer_that_is_fed_slowly_spends_little_on_spinning() {
    let cases =
        [(Fairness::Eager, Forever), (Fairness::Fifo, Forever), (Fairness::Eager, after(HOUR))];
    for (fairness, limit) in cases {
        let turnstiles = twins(fairness).filter(|[way, _]| way.kind != ways::Kind::Gate);
        each(turnstiles, move |pair| assert_thrifty(vec![pair; WAITS], limit));
    }
}

#[test]
fn the_first_wait_on_a_new_primitive_spends_little_on_spinning() {
    let tables = leak([(); WAITS].map(|()| Vec::from_iter(twins(Fairness::Eager))));
    each(tables[0].iter().enumerate(), move |(row, _)| {
        assert_thrifty(tables.iter().map(|table| table[row]).collect(), Forever);
    });
}
