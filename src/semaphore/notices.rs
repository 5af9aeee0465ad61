//! What is posted beside a semaphore's state word, for threads that don't hold its lock.
//!
//! These are hints, which no result depends on, so every access is Relaxed.

#![forbid(unsafe_code)]

use crate::sys::unchecked::{AtomicU16, Ordering::Relaxed};

/// A thread naps until `BRIEF` clears. May be clear wrongly, until that thread's next nap.
const NAPPING: u16 = 1 << 15;
/// The queue's length, as far as it fits, so that `Debug` needs no lock.
const WAITERS: u16 = NAPPING - 1;

pub(super) struct Notices(AtomicU16);

impl Notices {
    pub(super) const fn new() -> Self {
        Self(AtomicU16::new(0))
    }

    pub(super) fn waiters(&self) -> usize {
        (self.0.load(Relaxed) & WAITERS).into()
    }

    pub(super) fn post_waiters(&self, waiters: usize) {
        self.0.store(waiters.min(WAITERS.into()) as u16, Relaxed);
    }

    /// If so, sets keep off their fast path. Otherwise a thread that repeats one could have the
    /// word `BRIEF` again at the end of every nap.
    #[inline]
    pub(super) fn has_napper(&self) -> bool {
        self.0.load(Relaxed) & NAPPING != 0
    }

    pub(super) fn while_napping(&self, nap: impl FnOnce()) {
        self.0.fetch_or(NAPPING, Relaxed);
        nap();
        self.0.fetch_and(!NAPPING, Relaxed);
    }
}
