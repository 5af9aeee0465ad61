//! Sleeping on a word. Every sleep may end early, and none orders memory: callers look again.
//!
//! | System | Untimed | Timed |
//! |---|---|---|
//! | Linux, Android | the futex | the futex |
//! | Others that atomic-wait supports | their own | `parking` |
//! | The rest | `parking` | `parking` |

use super::atomic::{AtomicU32, AtomicU64};
use std::time::{Duration, Instant};

/// Names a word to wake. It is never read through, so the word may be gone by then.
#[derive(Clone, Copy)]
pub(crate) struct Address(*const AtomicU32);

impl Address {
    #[inline]
    pub(crate) fn of(word: &AtomicU32) -> Self {
        Self(word)
    }
}

/// Ranks the words that are alive.
#[inline]
pub(crate) fn order(word: &AtomicU32) -> usize {
    Address::of(word).0.addr()
}

cfg_select! {
    any(
        target_os = "linux",
        target_os = "android",
        target_os = "macos",
        target_os = "ios",
        target_os = "watchos",
        target_os = "freebsd",
        windows
    ) => {
        /// Sleeps, if `word` holds `expected`, until [`wake`].
        pub(crate) fn wait(word: &AtomicU32, expected: u32) {
            atomic_wait::wait(word, expected);
        }

        /// Wakes every thread in [`wait`] on the word.
        pub(crate) fn wake(address: Address) {
            atomic_wait::wake_all(address.0);
        }

        /// [`wake`], for a word on which at most one thread sleeps. The kernel then stops at that
        /// thread, and doesn't search on through the other sleepers of its hash bucket.
        pub(crate) fn wake_sole(address: Address) {
            atomic_wait::wake_one(address.0);
        }
    }
    _ => {
        /// Sleeps, if `word` holds `expected`, until [`wake`].
        pub(crate) fn wait(word: &AtomicU32, expected: u32) {
            super::parking::park(word, expected, None);
        }

        pub(crate) use {wake_timed as wake, wake_timed as wake_sole};
    }
}

cfg_select! {
    any(
        target_os = "linux",
        target_os = "android"
    ) => {
        fn sleep_until(word: &AtomicU32, expected: u32, deadline: Instant) {
            let timeout = crate::sys::timespec(deadline.saturating_duration_since(Instant::now()));
            let wait = libc::FUTEX_WAIT | libc::FUTEX_PRIVATE_FLAG;
            // SAFETY: the kernel only reads the word and the timeout, and both are alive.
            unsafe { libc::syscall(libc::SYS_futex, word.as_ptr(), wait, expected, &timeout) };
        }

        pub(crate) use wake_sole as wake_timed;
    }
    _ => {
        fn sleep_until(word: &AtomicU32, expected: u32, deadline: Instant) {
            super::parking::park(word, expected, Some(deadline));
        }

        /// Wakes the thread in [`wait_timed`] on the word.
        pub(crate) fn wake_timed(address: Address) {
            super::parking::unpark(address.0.addr());
        }
    }
}

/// Sleeps, if `word` holds `expected`, until [`wake_timed`] or `deadline`. At most one thread
/// sleeps on the word. Returns whether the deadline has passed.
pub(crate) fn wait_timed(word: &AtomicU32, expected: u32, deadline: Instant) -> bool {
    // The kernel would round a sleep of no length up to its timer's slack.
    if Instant::now() < deadline {
        sleep_until(word, expected, deadline);
    }
    Instant::now() >= deadline
}

/// Gives up the CPU for a while, when a word is about to change and nobody will say so.
pub(crate) fn nap(_word: &AtomicU64, _seen: u64, length: Duration) {
    std::thread::sleep(length);
}
