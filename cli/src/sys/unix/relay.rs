//! Runs the command, passes signals on to it, and stops and ends when it does.

use super::receive::{Received, Sender, is_in_foreground};
use super::signals::{self, Inherited};
use crate::failure::{Failure, OWN_ERROR};
use crate::sys::cannot_wait;
use libc::{SIGCONT, SIGINT, SIGTSTP, SIGTTIN, SIGTTOU, c_int, pid_t};
use seinpaal::ipc::Lease;
use std::io;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::Command;

/// Runs the command to its end, and returns its exit code.
pub fn supervise(lease: Lease, command: &mut Command) -> Result<i32, Failure> {
    let inherited = Inherited::block_all();
    let restore = move || {
        inherited.restore();
        Ok(())
    };
    // SAFETY: `restore` is async-signal-safe.
    let mut job = lease.spawn(unsafe { command.pre_exec(restore) })?;
    let mut relay = Relay { command: job.child().id() as pid_t, stop: None, saw_ctrl_c: false };
    let relayed = relay.until_exit();
    let status = job.wait().map_err(cannot_wait)?;
    relayed.map_err(cannot_wait)?;
    if relay.saw_ctrl_c && status.signal() == Some(SIGINT) {
        // A shell reports 130 either way, but leaves its loop only if its child died of Ctrl-C.
        signals::suffer(SIGINT);
    }
    Ok(status.code().or(status.signal().map(|signal| 128 + signal)).unwrap_or(OWN_ERROR))
}

struct Relay {
    /// It is not reaped here, so its id can't pass to another process.
    command: pid_t,
    /// The signal that has asked the wrapper to stop, which it does once the command has.
    stop: Option<c_int>,
    saw_ctrl_c: bool,
}

impl Relay {
    fn until_exit(&mut self) -> io::Result<()> {
        loop {
            self.handle(&Received::next(self.command)?);
            match self.state()? {
                State::Running => {}
                State::Stopped(signal) => self.follow_stop(signal),
                State::Ended => return Ok(()),
            }
        }
    }

    fn handle(&mut self, received: &Received) {
        match received.signal {
            SIGTSTP | SIGTTIN | SIGTTOU => self.stop = Some(received.signal),
            SIGCONT => self.stop = None,
            SIGINT => self.saw_ctrl_c |= received.sender == Sender::Terminal,
            _ => {}
        }
        let is_news = match received.sender {
            // The terminal misses a command that has left the group, as `timeout` does.
            // SAFETY: neither call touches memory.
            Sender::Terminal => unsafe { libc::getpgid(self.command) != libc::getpgrp() },
            Sender::Command => false,
            Sender::Other => true,
        };
        if is_news {
            received.pass_on(self.command);
        }
    }

    /// Stops too, so that the shell sees it. But whoever stopped the command alone will continue
    /// it alone, and then the wrapper must be awake to give the permits back.
    fn follow_stop(&mut self, stopped_by: c_int) {
        // An editor reads Ctrl-Z as a key, and may then stop only itself.
        let suspended = (stopped_by == SIGTSTP && is_in_foreground()).then_some(SIGTSTP);
        // Stopping would discard a `SIGCONT` that has yet to be passed on.
        if let Some(signal) = self.stop.take().or(suspended)
            && !signals::is_pending(SIGCONT)
        {
            signals::suffer(signal);
        }
    }

    fn state(&self) -> io::Result<State> {
        let options = libc::WEXITED | libc::WSTOPPED | libc::WNOHANG | libc::WNOWAIT;
        // SAFETY: `info` is plain integers, writable, and initialised throughout.
        unsafe {
            let mut info: libc::siginfo_t = std::mem::zeroed();
            if libc::waitid(libc::P_PID, self.command as libc::id_t, &mut info, options) == -1 {
                return Err(io::Error::last_os_error());
            }
            Ok(match info.si_code {
                libc::CLD_EXITED | libc::CLD_KILLED | libc::CLD_DUMPED => State::Ended,
                libc::CLD_STOPPED => State::Stopped(info.si_status()),
                _ => State::Running,
            })
        }
    }
}

enum State {
    Running,
    Stopped(c_int),
    Ended,
}
