//! A primitive that is made in a forked child works, whatever the parent's threads were doing.

use crate::child::{forked, in_own_process, is_emulated};
use crate::common::modes::Mode;
use crate::common::until;
use crate::task::{Task, join_all};
use crate::ways::{self, Limit::*, Way, after};
use crate::{HOUR, each, leak};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

fn with_forks(test: fn(Way)) {
    if is_emulated() {
        eprintln!("not checked: an emulator may not survive a new thread in a forked child");
        return;
    }
    in_own_process(|| each(ways::all([Mode::default()]), test));
}

/// The child's threads get the stacks of the parent's, so like calls wait at like addresses.
fn sleepers(way: Way) -> [Task<bool>; 3] {
    let waiters = [after(HOUR), after(HOUR), Forever].map(|limit| way.queue(limit));
    waiters.iter().for_each(|waiter| _ = waiter.asleep());
    waiters
}

/// Keeps a child that allocates without end from taking the machine's memory.
fn limit_memory() {
    let sizes = std::fs::read_to_string("/proc/self/statm").unwrap();
    let pages: libc::rlim_t = sizes.split(' ').nth(5).unwrap().parse().unwrap();
    // SAFETY: the only pointer is to a value that the call only reads.
    unsafe {
        let most = pages * libc::sysconf(libc::_SC_PAGESIZE) as libc::rlim_t + (256 << 20);
        let limit = libc::rlimit { rlim_cur: most, rlim_max: most };
        assert_eq!(libc::setrlimit(libc::RLIMIT_DATA, &limit), 0);
    }
}

#[track_caller]
fn assert_a_new_one_works_in_a_child(like: Way) {
    let status = forked(|| {
        limit_memory();
        let way = ways::all([like.mode]).find(|way| way.name == like.name).unwrap();
        assert!(!(way.pass)(after(Duration::from_micros(200))));
        way.let_through(sleepers(way));
    });
    assert!(status.success(), "{status}");
}

#[test]
fn a_child_wakes_its_own_waiters_when_the_parents_were_asleep() {
    with_forks(|way| {
        let waiters = sleepers(way);
        assert_a_new_one_works_in_a_child(way);
        way.let_through(waiters);
    });
}

#[test]
fn a_child_wakes_its_own_waiters_when_the_parents_kept_timing_out() {
    with_forks(|way| {
        let (ending, started) = (leak(AtomicBool::new(false)), leak(AtomicUsize::new(0)));
        let callers = [20, 200].map(|micros| {
            Task::spawn(move || {
                started.fetch_add(1, SeqCst);
                while !ending.load(SeqCst) {
                    assert!(!(way.pass)(after(Duration::from_micros(micros))));
                }
            })
        });
        // A thread that is starting holds locks of std's, which the child needs.
        until(|| started.load(SeqCst) == callers.len());
        assert_a_new_one_works_in_a_child(way);
        ending.store(true, SeqCst);
        join_all(callers);
    });
}
