//! Takes the next pending signal, and finds out who sent it.

use super::signals;
use libc::{SIGCHLD, SIGINT, SIGQUIT, SIGTSTP, SIGTTIN, SIGTTOU, SIGWINCH, c_int, pid_t};
use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;

/// What a terminal sends to a whole process group in the course of its work.
const FROM_TERMINAL: [c_int; 6] = [SIGINT, SIGQUIT, SIGTSTP, SIGTTIN, SIGTTOU, SIGWINCH];

#[derive(PartialEq)]
pub enum Sender {
    /// The terminal, to the wrapper's whole process group.
    Terminal,
    /// The command, or the kernel with news of it.
    Command,
    Other,
}

pub struct Received {
    pub signal: c_int,
    pub sender: Sender,
    /// What came with it from `sigqueue`.
    #[cfg(target_os = "linux")]
    value: Option<libc::sigval>,
}

impl Received {
    #[cfg(target_os = "linux")]
    pub fn next(command: pid_t) -> io::Result<Self> {
        // SAFETY: it is plain integers.
        let mut info: libc::siginfo_t = unsafe { std::mem::zeroed() };
        // SAFETY: the set is initialised, and `info` is writable.
        while unsafe { libc::sigwaitinfo(&signals::all(), &mut info) } == -1 {
            let error = io::Error::last_os_error();
            // Being stopped and continued interrupts it.
            if error.kind() != io::ErrorKind::Interrupted {
                return Err(error);
            }
        }
        // SAFETY: every byte of `info` is initialised, and `getsid` touches no memory.
        let (pid, value, leads_session) =
            unsafe { (info.si_pid(), info.si_value(), libc::getsid(0) == libc::getpid()) };
        let signal = info.si_signo;
        // A hang-up and its `SIGCONT` go to the session's leader alone, and later to the group.
        let is_for_group = FROM_TERMINAL.contains(&signal)
            || matches!(signal, libc::SIGHUP | libc::SIGCONT) && !leads_session;
        let sender = match info.si_code {
            libc::SI_KERNEL if is_for_group => Sender::Terminal,
            libc::SI_USER | libc::SI_QUEUE | libc::SI_TKILL if pid == command => Sender::Command,
            1.. if signal == SIGCHLD => Sender::Command,
            _ => Sender::Other,
        };
        Ok(Self { signal, sender, value: (info.si_code == libc::SI_QUEUE).then_some(value) })
    }

    /// `sigwait` doesn't name the sender, so this takes the likeliest.
    #[cfg(not(target_os = "linux"))]
    pub fn next(_command: pid_t) -> io::Result<Self> {
        let mut signal = 0;
        // SAFETY: the set is initialised, and `signal` is writable.
        while let error @ 1.. = unsafe { libc::sigwait(&signals::all(), &mut signal) } {
            if error != libc::EINTR {
                return Err(io::Error::from_raw_os_error(error));
            }
        }
        let sender = match signal {
            SIGCHLD => Sender::Command,
            _ if FROM_TERMINAL.contains(&signal) && is_in_foreground() => Sender::Terminal,
            _ => Sender::Other,
        };
        Ok(Self { signal, sender })
    }

    /// A command that has changed its user may refuse it, as it would have refused the sender.
    pub fn pass_on(&self, command: pid_t) {
        #[cfg(target_os = "linux")]
        if let Some(value) = self.value {
            // SAFETY: the value is copied, and never followed as a pointer.
            unsafe { libc::sigqueue(command, self.signal, value) };
            return;
        }
        // SAFETY: it touches no memory.
        unsafe { libc::kill(command, self.signal) };
    }
}

/// Whether the keys of a terminal signal the wrapper's process group.
pub fn is_in_foreground() -> bool {
    // SAFETY: the descriptor is open, and neither call touches memory.
    File::open("/dev/tty")
        .is_ok_and(|terminal| unsafe { libc::tcgetpgrp(terminal.as_raw_fd()) == libc::getpgrp() })
}
