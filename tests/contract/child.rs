//! Child processes, for tests that restrict a process or need one to themselves.

use crate::common::LIMIT;
use libc::{BPF_ABS, BPF_JEQ, BPF_JMP, BPF_K, BPF_LD, BPF_RET, BPF_W, c_long, c_ulong};
use libc::{SECCOMP_RET_ALLOW, SECCOMP_RET_KILL_PROCESS, sock_filter};
use std::os::unix::process::ExitStatusExt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::{Command, ExitStatus};

/// Runs `action` in a forked child, which has an alarm. Unless the caller is [`in_own_process`],
/// `action` must not start a thread or print: another test may have held a lock that those need.
pub fn forked(action: impl FnOnce()) -> ExitStatus {
    forked_by(libc::fork, action)
}

/// The same, with `fork` in place of the C library's.
pub fn forked_by(fork: unsafe extern "C" fn() -> libc::pid_t, action: impl FnOnce()) -> ExitStatus {
    let mut status = 0;
    // SAFETY: the child uses no lock that another thread may have held, and never returns. Its
    // alarm ends it if it spins.
    unsafe {
        let child = fork();
        if child == 0 {
            libc::alarm(LIMIT.as_secs() as u32 / 2);
            libc::_exit(catch_unwind(AssertUnwindSafe(action)).is_err().into());
        }
        assert!(child > 0 && libc::waitpid(child, &mut status, 0) == child);
    }
    ExitStatus::from_raw(status)
}

/// Starts the test binary again, with an alarm, for the calling test alone, and runs `test` there.
/// An emulator may be unable to start it, so under one `test` runs in place.
pub fn in_own_process(test: impl FnOnce()) {
    const MARK: &str = "SEINPAAL_TEST_IN_OWN_PROCESS";
    if std::env::var_os(MARK).is_some() {
        // SAFETY: the call takes no pointer.
        unsafe { libc::alarm(2 * LIMIT.as_secs() as u32) };
        return test();
    }
    if is_emulated() {
        return test();
    }
    let child = Command::new(std::env::current_exe().unwrap())
        .args(["--exact", std::thread::current().name().unwrap(), "--nocapture"])
        .env(MARK, "1")
        .output()
        .unwrap();
    let [out, err] = [&child.stdout, &child.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    eprint!("{out}{err}");
    assert!(child.status.success() && out.contains(" 1 passed"), "{}", child.status);
}

/// Whether this is an emulator such as qemu-user, which is known by its having no seccomp.
pub fn is_emulated() -> bool {
    let try_filter = || {
        let refused = !filter([0; 2], SECCOMP_RET_ALLOW, SECCOMP_RET_ALLOW);
        // SAFETY: the call takes no pointer.
        unsafe { libc::_exit(refused.into()) }
    };
    !cfg!(target_arch = "x86_64") && !forked(try_filter).success()
}

/// From now on, any system call by this thread but `calls` kills the process.
pub fn allow_only(calls: [c_long; 2]) {
    assert!(filter(calls, SECCOMP_RET_ALLOW, SECCOMP_RET_KILL_PROCESS));
}

/// From now on, `call` by this thread kills the process.
pub fn forbid(call: c_long) {
    assert!(filter([call; 2], SECCOMP_RET_KILL_PROCESS, SECCOMP_RET_ALLOW));
}

fn filter(calls: [c_long; 2], for_those: u32, for_others: u32) -> bool {
    let step = |code: u32, jt, k| sock_filter { code: code as u16, jt, jf: 0, k };
    let mut filter = [
        step(BPF_LD | BPF_W | BPF_ABS, 0, 0),
        step(BPF_JMP | BPF_JEQ | BPF_K, 2, calls[0] as u32),
        step(BPF_JMP | BPF_JEQ | BPF_K, 1, calls[1] as u32),
        step(BPF_RET | BPF_K, 0, for_others),
        step(BPF_RET | BPF_K, 0, for_those),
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
