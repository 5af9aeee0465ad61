//! Sending signals, and seeing what they did.

use crate::process::{Process, until};
use std::os::unix::process::CommandExt;
use std::process::Command;
use std::{fs, io};

pub fn catchable() -> impl Iterator<Item = i32> {
    let standard = (1..32).filter(|&signal| signal != libc::SIGKILL && signal != libc::SIGSTOP);
    standard.chain(libc::SIGRTMIN()..=libc::SIGRTMAX())
}

/// Runs `prepare` between `fork` and `exec`.
///
/// # Safety
///
/// It must be async-signal-safe.
pub unsafe fn before_exec(
    command: &mut Command,
    prepare: impl Fn() -> i32 + Send + Sync + 'static,
) {
    let checked = move || if prepare() == -1 { Err(io::Error::last_os_error()) } else { Ok(()) };
    // SAFETY: the caller's promise.
    unsafe { command.pre_exec(checked) };
}

/// Gives it a session of its own and default dispositions, however the tests were started.
pub fn isolate(command: &mut Command) {
    let signals: Vec<_> = catchable().collect();
    // SAFETY: both calls are async-signal-safe.
    unsafe {
        before_exec(command, move || {
            for &signal in &signals {
                libc::signal(signal, libc::SIG_DFL);
            }
            libc::setsid()
        });
    }
}

#[track_caller]
pub fn send(pid: u32, signal: i32) {
    // SAFETY: it touches no memory.
    assert_eq!(unsafe { libc::kill(pid as i32, signal) }, 0);
}

/// A line of the kernel's status of a process.
pub fn field(pid: u32, name: &str) -> String {
    let status = fs::read_to_string(format!("/proc/{pid}/status")).unwrap();
    status.lines().find_map(|line| line.strip_prefix(name)).unwrap()[1..].trim().to_owned()
}

pub fn is_stopped(pid: u32) -> bool {
    field(pid, "State").starts_with('T')
}

#[track_caller]
pub fn stop(pid: u32) {
    send(pid, libc::SIGSTOP);
    until("it stops", || is_stopped(pid));
}

/// Waits until the wrapper has dealt with every signal sent so far, and sleeps again.
#[track_caller]
pub fn settle(wrapper: u32) {
    until("it is idle", || {
        field(wrapper, "ShdPnd").bytes().all(|digit| digit == b'0')
            && field(wrapper, "State").starts_with('S')
    });
}

#[track_caller]
pub fn expect_signal(job: &Process, signal: i32) {
    assert_eq!(job.line(), format!("signal {signal}"));
}

/// Signals are taken lowest first, so the highest arrives after any other that was passed on.
#[track_caller]
pub fn expect_no_signal(job: &Process) {
    send(job.id(), libc::SIGRTMAX());
    expect_signal(job, libc::SIGRTMAX());
}
