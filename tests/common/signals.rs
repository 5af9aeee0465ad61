//! Unix signals, sent to the test's own threads.

use std::os::unix::thread::JoinHandleExt;
use std::sync::Once;
use std::thread::JoinHandle;

/// Installs `handler` without `SA_RESTART`, so that a system call that it interrupts fails.
pub fn handle(signal: libc::c_int, handler: extern "C" fn(libc::c_int)) {
    // SAFETY: all zeroes is a `sigaction` with no flags and an empty mask. The tests' handlers use
    // only atomics, constant thread-locals and `nanosleep`.
    let result = unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        action.sa_sigaction = handler as usize;
        libc::sigaction(signal, &action, std::ptr::null_mut())
    };
    assert_eq!(result, 0);
}

pub fn send<T>(thread: &JoinHandle<T>, signal: libc::c_int) {
    // SAFETY: the handle is borrowed, so the thread has been neither joined nor detached.
    let result = unsafe { libc::pthread_kill(thread.as_pthread_t() as libc::pthread_t, signal) };
    assert!(result == 0 || result == libc::ESRCH);
}

/// Ends the system call that `thread` is in, if any, with `EINTR`.
pub fn interrupt<T>(thread: &JoinHandle<T>) {
    extern "C" fn ignore(_: libc::c_int) {}
    static INSTALLED: Once = Once::new();
    INSTALLED.call_once(|| handle(libc::SIGUSR1, ignore));
    send(thread, libc::SIGUSR1);
}
