//! The edges of a process's and a thread's life.

use crate::child::{forked, forked_by, in_own_process, is_emulated};
use crate::common::within_limit;
use crate::{spawn, wait_of};
use seinpaal::{Semaphore, diagnostics::snapshot};
use std::ffi::c_void;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};

/// Runs no handler, so no other thread may be in the allocator.
unsafe extern "C" fn bare_fork() -> libc::pid_t {
    // SAFETY: the call takes no pointer, and the child shares no memory.
    unsafe { libc::syscall(libc::SYS_clone, libc::SIGCHLD, 0, 0, 0, 0) as libc::pid_t }
}

#[test]
fn a_forked_child_sees_no_wait_of_its_parents_even_if_no_handler_ran() {
    static EMPTY: Semaphore = Semaphore::new(0);
    if is_emulated() {
        return;
    }
    in_own_process(|| {
        let waiter = spawn("left behind", || EMPTY.wait());
        wait_of("left behind");
        let is_shown = || snapshot().to_string().contains("left behind");
        assert!(forked(|| assert!(!is_shown())).success());
        assert!(forked_by(bare_fork, || assert!(!is_shown())).success());
        EMPTY.signal();
        assert_eq!(waiter.join().unwrap(), Ok(()));
    });
}

#[test]
fn a_threads_first_call_may_come_after_std_has_forgotten_the_thread() {
    static POOL: Semaphore = Semaphore::new(1);
    static KEY: AtomicU32 = AtomicU32::new(0);
    static ROUNDS: AtomicU32 = AtomicU32::new(0);
    static ACQUIRED: AtomicU32 = AtomicU32::new(0);
    /// It sets its value again, to be called once more when std's destructors have run.
    extern "C" fn destroy(value: *mut c_void) {
        if ROUNDS.fetch_add(1, SeqCst) < 2 {
            // SAFETY: the key exists, and the value is never followed.
            unsafe { libc::pthread_setspecific(KEY.load(SeqCst) as _, value) };
        } else if std::panic::catch_unwind(|| POOL.acquire().is_ok()).unwrap_or(false) {
            ACQUIRED.store(1, SeqCst);
        }
    }
    let leave_a_destructor = || {
        let mut key = 0;
        // SAFETY: as above.
        unsafe {
            assert_eq!(libc::pthread_key_create(&mut key, Some(destroy)), 0);
            KEY.store(key as _, SeqCst);
            libc::pthread_setspecific(key, std::ptr::dangling());
        }
    };
    within_limit(move || spawn("late", leave_a_destructor).join().unwrap());
    assert_eq!(ACQUIRED.load(SeqCst), 1);
}
