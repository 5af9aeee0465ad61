//! Tells this process's notes from its parent's. A forked child has those, but not the threads whose
//! stacks they point to.

use core::sync::atomic::AtomicU32;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

static FORKS: AtomicU32 = AtomicU32::new(0);
/// The process for which `FORKS` is right, and which publishes that. Zero until forks are counted.
static PROCESS: AtomicU32 = AtomicU32::new(0);

extern "C" fn count_fork() {
    FORKS.fetch_add(1, Relaxed);
    PROCESS.store(process_id(), Release);
}

/// Only Unix forks, and on WASI the call would panic.
fn process_id() -> u32 {
    if cfg!(unix) { std::process::id() } else { 1 }
}

/// How many forks lead to this process, since the first wait. It makes no system call after that.
pub(super) fn generation() -> u32 {
    if PROCESS.load(Acquire) == 0 {
        #[cfg(unix)]
        {
            type Handler = Option<extern "C" fn()>;
            unsafe extern "C" {
                fn pthread_atfork(before: Handler, parent: Handler, child: Handler) -> i32;
            }
            // SAFETY: the handler is safe after a fork. Threads that race here each register it, which
            // does no harm.
            unsafe { pthread_atfork(None, None, Some(count_fork)) };
        }
        PROCESS.store(process_id(), Release);
    }
    FORKS.load(Relaxed)
}

/// The same, also after a fork that ran no handler, as one that was already under way doesn't. The waits
/// that such a child has begun by now are then left out too.
pub(super) fn checked_generation() -> u32 {
    generation();
    if PROCESS.load(Acquire) != process_id() {
        count_fork();
    }
    FORKS.load(Relaxed)
}
