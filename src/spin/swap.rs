//! The swap lock.
//!
//! Models: `swap` in `loom-tests/tests/spin.rs`.

use super::mutex::mutex;
use crate::busy::Backoff;
use crate::sys::atomic::AtomicBool;
use crate::sys::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sys::{self, const_fn, spin::const_value};
use lock_api::{GuardSend, RawMutex};

mutex! {
    /// A spinlock with one key: a thread exchanges its empty hand with the lock until it has the key.
    ///
    /// Every look is an exchange, and so a write, where a waiter at a [`TasLock`](super::TasLock)
    /// only reads. The pauses between looks double. It is one byte, and it is not fair.
    ///
    /// ```
    /// use seinpaal::spin::SwapLock;
    ///
    /// let total = SwapLock::new(0);
    /// std::thread::scope(|scope| {
    ///     scope.spawn(|| *total.lock() += 1);
    ///     scope.spawn(|| *total.lock() += 2);
    /// });
    /// assert_eq!(total.into_inner(), 3);
    /// ```
    #[doc(alias("Exchange", "XCHG"))]
    pub struct SwapLock<T>(RawSwapLock) -> SwapLockGuard;
}

/// The lock of a [`SwapLock`] without the data, for whatever takes a [`RawMutex`].
///
/// ```
/// use seinpaal::spin::{RawSwapLock, lock_api::Mutex};
///
/// let lock = Mutex::<RawSwapLock, _>::new(1);
/// *lock.lock() += 1;
/// assert_eq!(lock.into_inner(), 2);
/// ```
pub struct RawSwapLock {
    /// Where the key hangs while nobody holds it.
    hook: AtomicBool,
}

const KEY: bool = false;
const NOTHING: bool = true;

impl RawSwapLock {
    const_fn! {
        /// Makes an unlocked lock.
        #[must_use]
        pub fn new() -> Self {
            Self { hook: AtomicBool::new(KEY) }
        }
    }

    /// Exchanges an empty hand with the hook, and returns what is now in the hand.
    #[inline]
    fn exchange(&self) -> bool {
        self.hook.swap(NOTHING, Acquire)
    }

    #[cold]
    fn lock_contended(&self) {
        Backoff::competing().wait_while(|| self.exchange() != KEY);
    }
}

// SAFETY: an exchange moves the one key and never copies it. The Acquire that takes it pairs with
// the Release that hung it back.
unsafe impl RawMutex for RawSwapLock {
    const INIT: Self = const_value!(Self::new());

    type Guard = GuardSend;

    #[inline]
    fn lock(&self) -> GuardSend {
        if self.exchange() != KEY {
            self.lock_contended();
        }
        GuardSend::new()
    }

    #[inline]
    fn try_lock(&self) -> Option<GuardSend> {
        (self.exchange() == KEY).then(GuardSend::new)
    }

    #[inline]
    unsafe fn unlock(&self, _: GuardSend) {
        if !sys::abandoned() {
            self.hook.store(KEY, Release);
        }
    }

    #[inline]
    fn is_locked(&self) -> bool {
        self.hook.load(Relaxed) != KEY
    }
}
