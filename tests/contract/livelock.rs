//! A wait for an internal lock ends in a sleep, even under `Waiting::Spin`.

use crate::child::{in_own_process, is_emulated};
use crate::common::modes::{FAIRNESS, Mode};
use crate::common::until;
use crate::task::Task;
use crate::ways::{self, Limit::*, after};
use crate::{each, leak};
use seinpaal::{Waiting, try_swait};
use std::fmt;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

/// Two calls on one primitive. Neither waits without limit for a permit.
#[derive(Clone, Copy)]
struct Rivals {
    name: (&'static str, Mode),
    /// What the thread that is preempted repeats.
    victim: &'static (dyn Fn() + Sync),
    intruder: &'static (dyn Fn() + Sync),
}

impl fmt::Debug for Rivals {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.name.fmt(f)
    }
}

fn rivals() -> impl Iterator<Item = Rivals> {
    let spinning = |fairness| Mode { fairness, waiting: Waiting::Spin };
    let set_and_lone = FAIRNESS.map(spinning).map(|mode| {
        let [left, right] = [1; 2].map(|permits| leak(mode.semaphore(permits)));
        Rivals {
            name: ("try_swait and try_acquire", mode),
            victim: leak(move || drop(try_swait([left, right]))),
            intruder: leak(move || drop(left.try_acquire())),
        }
    });
    // These enter a monitor or a region without a limit, and may rightly spin for its holder.
    let enters = |name: &str| name.starts_with("Condition") || name == "Region::when";
    let ways = ways::turnstiles([spinning(FAIRNESS[0])]).filter(move |way| !enters(way.name));
    set_and_lone.into_iter().chain(ways.map(|way| {
        (way.open)();
        let victim = move || {
            if (way.pass)(Try) {
                // Joining and leaving a queue take locks that the fast paths don't.
                assert!(!(way.pass)(after(Duration::from_micros(2))));
                (way.open)();
            }
        };
        let intruder = move || {
            if (way.pass)(Try) {
                (way.open)();
            }
        };
        Rivals { name: (way.name, way.mode), victim: leak(victim), intruder: leak(intruder) }
    }))
}

#[test]
fn a_try_returns_or_sleeps_while_another_thread_is_preempted_at_any_point() {
    each(rivals(), |rivals| {
        let (ending, laps) = (leak(AtomicBool::new(false)), leak(AtomicUsize::new(0)));
        let victim = Task::spawn(move || {
            while !ending.load(SeqCst) {
                (rivals.victim)();
                laps.fetch_add(1, SeqCst);
            }
        });
        for _ in 0..16 {
            let before = laps.load(SeqCst);
            until(|| laps.load(SeqCst) > before);
            let frozen = victim.freeze();
            let intruder = Task::spawn(rivals.intruder);
            until(|| intruder.has_ended() || intruder.is_asleep());
            drop(frozen);
            intruder.join();
        }
        ending.store(true, SeqCst);
        victim.join();
    });
}

/// Gives this thread a real-time priority, if that is permitted. New threads inherit it.
fn set_real_time(priority: libc::c_int) -> bool {
    // SAFETY: all zeroes is a `sched_param`, which the call only reads.
    unsafe {
        let mut parameters: libc::sched_param = std::mem::zeroed();
        parameters.sched_priority = priority;
        libc::pthread_setschedparam(libc::pthread_self(), libc::SCHED_FIFO, &parameters) == 0
    }
}

/// Keeps this thread, and those that it starts, on the core that it is on.
fn stay_on_this_core() {
    // SAFETY: all zeroes is an empty set, which the last call only reads.
    unsafe {
        let mut cores: libc::cpu_set_t = std::mem::zeroed();
        libc::CPU_SET(libc::sched_getcpu().try_into().unwrap(), &mut cores);
        assert_eq!(libc::sched_setaffinity(0, size_of_val(&cores), &cores), 0);
    }
}

/// Has the process killed if a real-time thread runs for two seconds without a sleep, so that a
/// livelock doesn't keep a core from the whole machine until the alarm.
fn limit_real_time() {
    let limit = libc::rlimit { rlim_cur: 2_000_000, rlim_max: 2_000_000 };
    // SAFETY: the call only reads `limit`.
    assert_eq!(unsafe { libc::setrlimit(libc::RLIMIT_RTTIME, &limit) }, 0);
}

/// A yield by the higher thread doesn't let the lower one run. Only a sleep does.
#[test]
fn a_try_returns_on_a_real_time_thread_that_has_preempted_another_on_its_core() {
    if is_emulated() || !Task::spawn(|| set_real_time(2)).join() {
        eprintln!("not checked: real-time scheduling is not permitted here");
        return;
    }
    in_own_process(|| {
        limit_real_time();
        each(rivals(), |rivals| {
            stay_on_this_core();
            assert!(set_real_time(2));
            let ending = leak(AtomicBool::new(false));
            let lower = std::thread::spawn(move || {
                assert!(set_real_time(1));
                while !ending.load(SeqCst) {
                    (rivals.victim)();
                }
            });
            for _ in 0..100 {
                std::thread::sleep(Duration::from_micros(50));
                (rivals.intruder)();
            }
            ending.store(true, SeqCst);
            lower.join().unwrap();
        });
    });
}
