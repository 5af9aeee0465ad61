//! Dijkstra's integer semaphore.
//!
//! Every write to the count is a read-modify-write, so the Acquire of a `wait` pairs with the
//! Release of every earlier `signal`.
//!
//! Models: `semaphore` in `loom-tests/tests/spin.rs`.

#![forbid(unsafe_code)]

use crate::busy::Backoff;
use crate::sys::atomic::AtomicUsize;
use crate::sys::atomic::Ordering::{self, Acquire, Relaxed, Release};
use crate::sys::{self, const_fn};
use core::fmt;

/// The busy-waiting integer semaphore: `wait` spins while the count is 0, and then takes one off.
///
/// There is no queue, so the count is never negative, and a waiter can starve. Any thread may
/// `signal`. The default has no permits.
///
/// ```
/// use seinpaal::spin::SpinSemaphore;
///
/// static READY: SpinSemaphore = SpinSemaphore::new(0);
///
/// std::thread::spawn(|| READY.signal());
/// READY.wait();
/// assert!(!READY.try_wait());
/// ```
#[doc(alias("IntegerSemaphore", "BusyWaitSemaphore"))]
pub struct SpinSemaphore {
    count: AtomicUsize,
}

impl SpinSemaphore {
    const_fn! {
        /// Makes a semaphore with `permits` free permits.
        #[must_use]
        pub fn new(permits: usize) -> Self {
            Self { count: AtomicUsize::new(permits) }
        }
    }

    /// Spins until there is a permit, and takes it.
    #[doc(alias("P", "down"))]
    #[inline]
    pub fn wait(&self) {
        if !self.try_wait() {
            self.wait_contended();
        }
    }

    /// Takes a permit if there is one, and says whether it did. Contention never makes it fail.
    #[inline]
    #[must_use = "no permit was taken if this is false"]
    pub fn try_wait(&self) -> bool {
        self.update(Acquire, |count| count.checked_sub(1))
    }

    /// Adds a permit.
    ///
    /// # Panics
    ///
    /// If `usize::MAX` permits are free already. The count stays as it was.
    #[doc(alias("V", "up", "post", "release"))]
    #[inline]
    #[track_caller]
    pub fn signal(&self) {
        assert!(
            self.try_signal(),
            "a SpinSemaphore holds at most {} permits: signal no more often than you wait",
            usize::MAX
        );
    }

    /// Like [`wait`](Self::wait), with a guard that gives the permit back.
    #[inline]
    pub fn acquire(&self) -> SpinPermit<'_> {
        self.wait();
        SpinPermit { semaphore: self }
    }

    /// Like [`try_wait`](Self::try_wait), with a guard that gives the permit back.
    #[inline]
    #[must_use = "dropping the permit gives it back at once"]
    pub fn try_acquire(&self) -> Option<SpinPermit<'_>> {
        self.try_wait().then(|| SpinPermit { semaphore: self })
    }

    /// How many permits were free a moment ago. The answer orders no memory.
    #[inline]
    #[must_use]
    pub fn available_permits(&self) -> usize {
        self.count.load(Relaxed)
    }

    #[cold]
    fn wait_contended(&self) {
        Backoff::competing().wait_while(|| !self.try_wait());
    }

    #[inline]
    fn try_signal(&self) -> bool {
        self.update(Release, |count| count.checked_add(1))
    }

    /// Applies `step` to the count unless it refuses, and says whether it did.
    #[inline]
    fn update(&self, order: Ordering, step: impl Fn(usize) -> Option<usize>) -> bool {
        let mut count = self.count.load(Relaxed);
        while let Some(next) = step(count) {
            match self.count.compare_exchange_weak(count, next, order, Relaxed) {
                Ok(_) => return true,
                Err(newer) => count = newer,
            }
        }
        false
    }
}

impl Default for SpinSemaphore {
    fn default() -> Self {
        Self::new(0)
    }
}

impl fmt::Debug for SpinSemaphore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SpinSemaphore").field("permits", &self.available_permits()).finish()
    }
}

/// One permit of a [`SpinSemaphore`], given back when dropped.
///
/// The drop never panics: if signals have filled the count meanwhile, it stays at `usize::MAX`.
///
/// ```
/// let slots = seinpaal::spin::SpinSemaphore::new(2);
/// let slot = slots.acquire();
/// assert_eq!(slots.available_permits(), 1);
/// drop(slot);
/// assert_eq!(slots.available_permits(), 2);
/// ```
#[derive(Debug)]
#[must_use = "dropping the permit gives it back at once"]
#[clippy::has_significant_drop]
pub struct SpinPermit<'a> {
    semaphore: &'a SpinSemaphore,
}

impl Drop for SpinPermit<'_> {
    #[inline]
    fn drop(&mut self) {
        if !sys::abandoned() {
            self.semaphore.try_signal();
        }
    }
}
