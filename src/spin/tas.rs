//! The test-and-set lock.
//!
//! Models: `tas` in `loom-tests/tests/spin.rs`.

use super::mutex::mutex;
use crate::busy::Backoff;
use crate::sys::atomic::AtomicU32;
use crate::sys::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sys::{self, const_fn, spin::const_value};
use lock_api::{GuardSend, RawMutex};

mutex! {
    /// A spinlock that sets a bit, and has the lock if the bit was clear.
    ///
    /// A waiter only reads until it sees the bit clear, with pauses that double. This is the
    /// spinlock to pick first. It is not fair: a waiter can be overtaken any number of times.
    ///
    /// ```
    /// use seinpaal::spin::TasLock;
    ///
    /// static LOG: TasLock<Vec<u8>> = TasLock::new(Vec::new());
    ///
    /// std::thread::scope(|scope| {
    ///     scope.spawn(|| LOG.lock().push(1));
    ///     scope.spawn(|| LOG.lock().push(2));
    /// });
    /// let log = LOG.lock();
    /// assert_eq!(log.len(), 2);
    /// assert!(LOG.try_lock().is_none());
    /// ```
    #[doc(alias("TestAndSet", "test_and_set", "TSL", "TTAS", "SpinLock", "SpinMutex"))]
    pub struct TasLock<T>(RawTasLock) -> TasLockGuard;
}

/// The lock of a [`TasLock`] without the data, for whatever takes a [`RawMutex`].
///
/// ```
/// use seinpaal::spin::{RawTasLock, lock_api::Mutex};
///
/// let lock = Mutex::<RawTasLock, _>::new(1);
/// *lock.lock() += 1;
/// assert_eq!(lock.into_inner(), 2);
/// ```
pub struct RawTasLock {
    /// Wider than a byte, because x86 has no bit test-and-set for bytes.
    word: AtomicU32,
}

/// Not bit 0, for which LLVM emits a compare-exchange loop in place of x86's `lock bts`.
const LOCKED: u32 = 1 << 1;

impl RawTasLock {
    const_fn! {
        /// Makes an unlocked lock.
        #[must_use]
        pub fn new() -> Self {
            Self { word: AtomicU32::new(0) }
        }
    }

    /// Sets the bit, and returns whether it was set already.
    #[inline]
    pub(super) fn test_and_set(&self) -> bool {
        self.word.fetch_or(LOCKED, Acquire) & LOCKED != 0
    }

    #[inline]
    pub(super) fn clear(&self) {
        self.word.store(0, Release);
    }

    #[cold]
    fn lock_contended(&self) {
        let mut backoff = Backoff::competing();
        backoff.wait_while(|| self.is_locked() || self.test_and_set());
    }
}

// SAFETY: only one test-and-set finds the bit clear after each `clear`, and its Acquire pairs with
// that Release.
unsafe impl RawMutex for RawTasLock {
    const INIT: Self = const_value!(Self::new());

    type Guard = GuardSend;

    #[inline]
    fn lock(&self) -> GuardSend {
        if self.test_and_set() {
            self.lock_contended();
        }
        GuardSend::new()
    }

    #[inline]
    fn try_lock(&self) -> Option<GuardSend> {
        (!self.test_and_set()).then(GuardSend::new)
    }

    #[inline]
    unsafe fn unlock(&self, _: GuardSend) {
        if !sys::abandoned() {
            self.clear();
        }
    }

    #[inline]
    fn is_locked(&self) -> bool {
        self.word.load(Relaxed) == LOCKED
    }
}
