//! Uncontended calls make no system call: they run in a child process that dies if it makes one.

use crate::common::modes::Mode;
use crate::ways::{self, Limit::*, after};
use libc::{BPF_ABS, BPF_JEQ, BPF_JMP, BPF_K, BPF_LD, BPF_RET, BPF_W, c_ulong, sock_filter};
use seinpaal::{Condition, Event, Mailbox, Monitor, Semaphore, swait};
use std::os::unix::process::ExitStatusExt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::ExitStatus;
use std::time::Duration;

/// The child's exit code where the kernel, or an emulator, has no seccomp.
const NO_SECCOMP: i32 = 77;

/// Forbids this process every system call but exiting, and reading the clock, which needs none
/// on most machines.
fn forbid_system_calls() -> bool {
    let step = |code: u32, jt, k| sock_filter { code: code as u16, jt, jf: 0, k };
    let mut filter = [
        step(BPF_LD | BPF_W | BPF_ABS, 0, 0),
        step(BPF_JMP | BPF_JEQ | BPF_K, 2, libc::SYS_exit_group as u32),
        step(BPF_JMP | BPF_JEQ | BPF_K, 1, libc::SYS_clock_gettime as u32),
        step(BPF_RET | BPF_K, 0, libc::SECCOMP_RET_KILL_PROCESS),
        step(BPF_RET | BPF_K, 0, libc::SECCOMP_RET_ALLOW),
    ];
    let program = libc::sock_fprog { len: filter.len() as u16, filter: filter.as_mut_ptr() };
    let [no, yes, mode] = [0, 1, libc::SECCOMP_MODE_FILTER].map(c_ulong::from);
    // SAFETY: the only pointer is to `program`, which the kernel copies.
    unsafe {
        libc::prctl(libc::PR_SET_DUMPABLE, no, no, no, no);
        libc::prctl(libc::PR_SET_NO_NEW_PRIVS, yes, no, no, no);
        libc::prctl(libc::PR_SET_SECCOMP, mode, &raw const program, no, no) == 0
    }
}

fn without_system_calls(action: impl FnOnce()) -> ExitStatus {
    let mut status = 0;
    // SAFETY: the child uses no lock that another thread may have held, and never returns. Its
    // alarm ends it if it spins.
    unsafe {
        let child = libc::fork();
        if child == 0 {
            libc::alarm(30);
            if !forbid_system_calls() {
                libc::_exit(NO_SECCOMP);
            }
            libc::_exit(catch_unwind(AssertUnwindSafe(action)).is_err().into());
        }
        assert!(child > 0 && libc::waitpid(child, &mut status, 0) == child);
    }
    ExitStatus::from_raw(status)
}

/// Shows that a system call is caught, unless this machine can't do that.
fn has_seccomp() -> bool {
    let control = without_system_calls(std::thread::yield_now);
    if control.code() == Some(NO_SECCOMP) && !cfg!(target_arch = "x86_64") {
        eprintln!("not checked: there is no seccomp here");
        return false;
    }
    assert_eq!(control.signal(), Some(libc::SIGSYS));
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
