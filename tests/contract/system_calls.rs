//! System calls that must not be made: the caller runs in a child process that dies if it makes one.

use crate::child::{allow_only, forbid, forked, in_own_process, is_emulated};
use crate::common::modes::Mode;
use crate::task::Task;
use crate::ways::{self, Limit::*, after};
use crate::{HOUR, each};
use seinpaal::{Condition, Event, Mailbox, Monitor, Semaphore, swait};
use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;
use std::time::Duration;

/// Allows only exiting, and reading the clock, which needs no system call on most machines.
fn without_system_calls(action: impl FnOnce()) -> ExitStatus {
    forked(|| {
        allow_only([libc::SYS_exit_group, libc::SYS_clock_gettime]);
        action();
    })
}

fn without_yielding(action: impl FnOnce()) -> ExitStatus {
    forked(|| {
        forbid(libc::SYS_sched_yield);
        action();
    })
}

/// Shows that a system call is caught, unless this machine can't do that.
fn has_seccomp() -> bool {
    if is_emulated() {
        eprintln!("not checked: there is no seccomp here");
        return false;
    }
    assert_eq!(without_system_calls(std::thread::yield_now).signal(), Some(libc::SIGSYS));
    assert_eq!(without_yielding(std::thread::yield_now).signal(), Some(libc::SIGSYS));
    true
}

/// After spins have lost, a wait may begin with the stage that yields. These calls leave the fast
/// path, and have nothing to wait for.
#[test]
fn a_history_of_long_waits_costs_later_calls_no_system_call() {
    if !has_seccomp() {
        return;
    }
    // Which stage comes first is left to chance, so it takes several semaphores.
    for _ in 0..6 {
        let pool = Semaphore::new(0);
        for _ in 0..40 {
            assert!(pool.acquire_timeout(Duration::from_micros(200)).is_err());
        }
        pool.add_permits(2);
        let status = without_system_calls(|| {
            (0..5_000).for_each(|_| drop(swait([&pool, &pool]).unwrap()));
        });
        assert!(status.success(), "{status}");
        pool.close();
        let status =
            without_system_calls(|| (0..5_000).for_each(|_| assert!(pool.wait().is_err())));
        assert!(status.success(), "{status}");
    }
}

#[test]
fn uncontended_calls_make_no_system_call() {
    if !has_seccomp() {
        return;
    }
    for way in ways::all(Mode::all().step_by(4)) {
        // A waiter that has come and gone must leave nothing behind that costs a call.
        let waiter = way.queue(Forever);
        (way.open)();
        assert!(waiter.join());
        let status = without_system_calls(|| {
            for limit in [Forever, Try, after(Duration::from_secs(1))] {
                (way.pass)(Try);
                (way.open)();
                assert!((way.pass)(limit));
            }
        });
        assert!(status.success(), "{way:?}: {status}");
    }

    let (pool, other, event) = (Semaphore::new(5), Semaphore::new(1), Event::new(true));
    let (monitor, condition, mailbox) = (Monitor::new(()), Condition::new(), Mailbox::<u8>::new(1));
    let status = without_system_calls(|| {
        drop((pool.acquire(), swait([&pool, &other])));
        pool.reduce_permits(pool.forget_permits(1));
        pool.close();
        event.reset();
        condition.notify_all(&monitor.enter());
        mailbox.close();
        assert_eq!((pool.value(), event.is_set(), mailbox.len()), (3, false, 0));
    });
    assert!(status.success(), "{status}");
}

/// Beside a busy thread, one yield costs a whole time slice, whatever the limit was.
#[test]
fn a_timed_wait_never_yields_its_core() {
    if !has_seccomp() {
        return;
    }
    for way in ways::all(Mode::sleeping()) {
        let limits = [1, 20, 100, 100, 300].map(Duration::from_micros);
        let status = without_yielding(|| assert!(!limits.map(after).into_iter().any(way.pass)));
        assert!(status.success(), "{way:?}: {status}");
    }
}

#[test]
fn a_timed_waiter_that_is_woken_in_vain_never_yields_its_core() {
    if !has_seccomp() {
        return;
    }
    in_own_process(|| {
        each(ways::overtakable(Mode::sleeping()), |way| {
            let waiter = Task::queue(way.waiters, move || {
                forbid(libc::SYS_sched_yield);
                (way.pass)(after(HOUR))
            });
            if way.wake_in_vain(&waiter) {
                waiter.asleep();
                (way.open)();
            }
            assert!(waiter.join());
        });
    });
}
