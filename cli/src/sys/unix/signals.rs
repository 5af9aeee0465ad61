//! This process's signal mask and dispositions. It has one thread.

use libc::{c_int, sighandler_t, sigset_t};
use std::mem;

/// Signals that do nothing by default, and so need a handler: some systems discard them even
/// while they are blocked, and with `SIGCHLD` ignored the command's status would be lost.
const QUIET: [c_int; 4] = [libc::SIGCHLD, libc::SIGCONT, libc::SIGURG, libc::SIGWINCH];

/// The mask and the dispositions that the wrapper was started with.
pub struct Inherited {
    mask: sigset_t,
    quiet: [sighandler_t; QUIET.len()],
    /// `Command` resets this one.
    pipe: sighandler_t,
}

impl Inherited {
    /// Blocks every signal, so that each stays pending until it is received.
    pub fn block_all() -> Self {
        extern "C" fn nothing(_: c_int) {}
        let mask = change_mask(libc::SIG_BLOCK, &all());
        // SAFETY: a handler that does nothing is sound at any time.
        let catch = |signal| unsafe { libc::signal(signal, nothing as *const () as sighandler_t) };
        Self { mask, quiet: QUIET.map(catch), pipe: catch(libc::SIGPIPE) }
    }

    /// Puts them back. It is async-signal-safe, for use between `fork` and `exec`.
    pub fn restore(&self) {
        for (signal, was) in QUIET.into_iter().zip(self.quiet).chain([(libc::SIGPIPE, self.pipe)]) {
            // SAFETY: only `SIG_DFL` and `SIG_IGN` survive an `exec`, so `was` is one of them.
            unsafe { libc::signal(signal, was) };
        }
        change_mask(libc::SIG_SETMASK, &self.mask);
    }
}

pub fn ignore(signal: c_int) {
    // SAFETY: it installs no handler.
    unsafe { libc::signal(signal, libc::SIG_IGN) };
}

/// Lets a blocked signal act on this process. If that stops it, this returns once it continues.
pub fn suffer(signal: c_int) {
    let mut others = all();
    // SAFETY: the set is initialised, and `raise` touches no memory.
    unsafe {
        libc::sigdelset(&mut others, signal);
        libc::raise(signal);
    }
    let before = change_mask(libc::SIG_SETMASK, &others);
    change_mask(libc::SIG_SETMASK, &before);
}

pub fn is_pending(signal: c_int) -> bool {
    let mut pending = all();
    // SAFETY: the set is initialised and writable.
    unsafe { libc::sigpending(&mut pending) == 0 && libc::sigismember(&pending, signal) == 1 }
}

pub fn all() -> sigset_t {
    // SAFETY: a set is plain integers, and `sigfillset` writes only to it.
    unsafe {
        let mut set = mem::zeroed();
        libc::sigfillset(&mut set);
        set
    }
}

/// Returns the mask as it was.
fn change_mask(how: c_int, set: &sigset_t) -> sigset_t {
    let mut before = all();
    // SAFETY: both sets are initialised, and `before` is writable.
    unsafe { libc::sigprocmask(how, set, &mut before) };
    before
}
