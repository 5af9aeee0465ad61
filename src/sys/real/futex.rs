//! Sleeping on a word. Every sleep may end early, and none orders memory: callers look again.

use super::atomic::{AtomicU32, AtomicU64};
use parking_lot_core::{DEFAULT_UNPARK_TOKEN, FilterOp, ParkResult, ParkToken};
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
            // Relaxed: the parking lot's bucket lock orders this against the waker.
            park(word, || word.load(super::atomic::Ordering::Relaxed) == expected, None);
        }

        pub(crate) use {wake_timed as wake, wake_timed as wake_sole};
    }
}

/// Sleeps until [`wake_timed`] or `deadline`, if `announce` says so. A wake that follows
/// `announce` is not missed. Returns whether the deadline passed.
pub(crate) fn wait_timed(
    word: &AtomicU32,
    announce: impl FnOnce() -> bool,
    deadline: Instant,
) -> bool {
    park(word, announce, Some(deadline)) == ParkResult::TimedOut && Instant::now() >= deadline
}

/// Wakes every thread in [`wait_timed`] on the word.
pub(crate) fn wake_timed(address: Address) {
    let ours = |token| if token == our_token() { FilterOp::Unpark } else { FilterOp::Skip };
    // SAFETY: another library may own the address by now, but the filter leaves its threads
    // alone. Neither callback panics or calls the parking lot.
    unsafe { parking_lot_core::unpark_filter(address.0.addr(), ours, |_| DEFAULT_UNPARK_TOKEN) };
}

fn park(word: &AtomicU32, validate: impl FnOnce() -> bool, until: Option<Instant>) -> ParkResult {
    let key = Address::of(word).0.addr();
    // SAFETY: the key is the address of our own live word. `validate` is one atomic operation at
    // each caller and the other callbacks are empty, so none panics or calls the parking lot.
    unsafe { parking_lot_core::park(key, validate, || (), |_, _| (), our_token(), until) }
}

/// Marks the threads that this crate parked.
fn our_token() -> ParkToken {
    static MARK: u8 = 0;
    ParkToken((&raw const MARK).addr())
}

/// Gives up the CPU for a while, when a word is about to change and nobody will say so.
pub(crate) fn nap(_word: &AtomicU64, _seen: u64, length: Duration) {
    std::thread::sleep(length);
}
