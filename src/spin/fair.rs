//! Test-and-set with a waiting array.
//!
//! **Exclusion.** The bit stays set while the lock passes from seat to seat, and a holder either
//! clears it or lowers one `waiting` flag. That flag is never left over from an earlier wait: it
//! was lowered by the time that wait's critical section began, which happens before this one.
//! Either write comes after the fence in `leave`, which releases, and is read with Acquire.
//!
//! **Progress.** A holder that misses a new flag clears the bit, which the waiter also watches.
//!
//! **The bound.** Once a waiter has passed its fence, every holder that fences later sees its flag,
//! and passes the lock to a seat no further round than the waiter's. Without both fences, Rust's
//! memory model would let any number of holders miss the flag.
//!
//! Models: `fair` in `loom-tests/tests/spin.rs`.

use super::RawTasLock;
use crate::busy::{Backoff, Protocol, seated_lock};
use crate::sys::atomic::Ordering::{Acquire, Relaxed, SeqCst};
use crate::sys::atomic::{AtomicBool, fence};
use crate::sys::{const_fn, spin::const_array};
use lock_api::RawMutex;

seated_lock! {
    /// A test-and-set lock for `N` threads, where whoever leaves hands the lock to the next seat
    /// that waits.
    ///
    /// A thread that waits is overtaken at most `N - 1` times. The price is that the lock stands
    /// idle while the next in line has no CPU, so it suits threads that each have a core.
    #[doc(alias("BoundedWaiting", "bounded_waiting"))]
    pub struct spin::FairTasLock<T, N>(State<N>, N);
}

struct State<const N: usize> {
    bit: RawTasLock,
    waiting: [AtomicBool; N],
}

impl<const N: usize> State<N> {
    const_fn! {
        fn new() -> Self {
            Self { bit: RawTasLock::new(), waiting: const_array![AtomicBool::new(false); N] }
        }
    }

    #[cold]
    fn wait_in_line(&self, me: usize) {
        let waiting = &self.waiting[me];
        waiting.store(true, Relaxed);
        fence(SeqCst);
        let mut backoff = Backoff::in_line();
        while waiting.load(Acquire) {
            if !self.bit.is_locked() && !self.bit.test_and_set() {
                return waiting.store(false, Relaxed);
            }
            backoff.wait();
        }
    }
}

// SAFETY: see "Exclusion" above.
unsafe impl<const N: usize> Protocol for State<N> {
    #[inline]
    fn enter(&self, me: usize) {
        if self.bit.test_and_set() {
            self.wait_in_line(me);
        }
    }

    #[inline]
    fn leave(&self, me: usize) {
        fence(SeqCst);
        match (me + 1..N).chain(0..me).find(|&seat| self.waiting[seat].load(Relaxed)) {
            Some(next) => self.waiting[next].store(false, Relaxed),
            None => self.bit.clear(),
        }
    }
}
