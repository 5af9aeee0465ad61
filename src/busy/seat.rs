//! Seats, which make a lock for N numbered threads safe: each number has one owner at a time, and
//! its owner can only enter and leave by turns.

use crate::sys::atomic::AtomicBool;
use crate::sys::atomic::Ordering::{AcqRel, Relaxed, Release};
use crate::sys::cell::UnsafeCell;
use crate::sys::spin::const_array;
use crate::sys::{self, const_fn};
use core::fmt;
use core::ops::{Deref, DerefMut};

/// The entry and exit sections of a mutual exclusion algorithm for `N` numbered threads.
///
/// # Safety
///
/// Provided that the calls for each number below `N` are ordered by happens-before, and alternate
/// starting with `enter`: of any two critical sections, one's `leave` must be called before, in
/// the sense of happens-before, the other's `enter` returns.
pub(crate) unsafe trait Protocol: Sync {
    fn enter(&self, me: usize);
    fn leave(&self, me: usize);
}

/// A protocol, its `N` seats, and the data that it guards.
pub(crate) struct Table<P, T: ?Sized, const N: usize> {
    protocol: P,
    taken: [AtomicBool; N],
    data: UnsafeCell<T>,
}

// SAFETY: the protocol lets one thread at a time reach the data, so it is sent and never shared.
unsafe impl<P: Protocol, T: ?Sized + Send, const N: usize> Sync for Table<P, T, N> {}

impl<P, T, const N: usize> Table<P, T, N> {
    const_fn! {
        /// `protocol` is a new one, for `N` threads.
        pub(crate) fn new(protocol: P, value: T) -> Self {
            let taken = const_array![AtomicBool::new(false); N];
            Self { protocol, taken, data: UnsafeCell::new(value) }
        }
    }

    pub(crate) fn into_inner(self) -> T {
        self.data.into_inner()
    }
}

impl<P: Protocol, T: ?Sized, const N: usize> Table<P, T, N> {
    /// A thread passes a seat only while another one sits there, so of `N` threads at most `N - k`
    /// ever get past the first `k` seats, and none is turned away, however often they change seats.
    pub(crate) fn seat(&self) -> Option<Seat<'_, T>> {
        // Acquire: the calls of the seat's last owner come before ours. Release: whoever finds us
        // here also finds the seat that we left.
        let number = self.taken.iter().position(|taken| !taken.swap(true, AcqRel))?;
        let (protocol, taken) = (&self.protocol, &self.taken[number]);
        Some(Seat { protocol, number, taken, inside: false, data: &self.data })
    }

    pub(crate) fn get_mut(&mut self) -> &mut T {
        // SAFETY: every seat and guard borrows the table, so none is alive.
        self.data.with_mut(|data| unsafe { &mut *data })
    }

    /// Leaves out the data, which could be read only by taking a seat and waiting.
    pub(crate) fn describe(&self, name: &str, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let taken = self.taken.iter().filter(|taken| taken.load(Relaxed)).count();
        f.debug_struct(name).field("seats", &N).field("taken", &taken).finish_non_exhaustive()
    }

    #[cfg(all(test, feature = "std", not(loom)))]
    pub(crate) fn protocol(&self) -> &P {
        &self.protocol
    }
}

/// One thread's number at a lock for a fixed number of threads. Dropping it frees the number.
///
/// A seat that is forgotten stays taken. If a guard is forgotten, the lock stays locked and the
/// guard's seat stays taken, for good.
///
/// ```
/// use seinpaal::classic::Peterson;
///
/// let lock = Peterson::new(0);
/// let (mut left, right) = (lock.seat().unwrap(), lock.seat().unwrap());
/// assert!(lock.seat().is_none());
/// *left.lock() += 1;
/// drop(right);
/// assert!(lock.seat().is_some());
/// ```
///
/// A seat has one guard at a time:
///
/// ```compile_fail,E0499
/// let lock = seinpaal::classic::Peterson::new(0);
/// let mut seat = lock.seat().unwrap();
/// let both = (seat.lock(), seat.lock());
/// ```
#[must_use = "dropping a seat frees it at once"]
pub struct Seat<'a, T: ?Sized> {
    protocol: &'a dyn Protocol,
    number: usize,
    taken: &'a AtomicBool,
    /// From the start of `enter` to the end of `leave`. Only a forgotten guard leaves it set.
    inside: bool,
    data: &'a UnsafeCell<T>,
}

// SAFETY: a seat reaches the data only under the lock, and no protocol depends on the thread.
unsafe impl<T: ?Sized + Send> Send for Seat<'_, T> {}
// SAFETY: a shared seat doesn't reach the data at all.
unsafe impl<T: ?Sized> Sync for Seat<'_, T> {}

impl<T: ?Sized> Seat<'_, T> {
    /// Spins until this seat holds the lock.
    ///
    /// # Panics
    ///
    /// If this seat's last guard was forgotten, since the wait could never end.
    #[inline]
    #[track_caller]
    pub fn lock(&mut self) -> SeatGuard<'_, T> {
        assert!(!self.inside, "this seat's last guard was forgotten: drop a guard to unlock");
        self.inside = true;
        self.protocol.enter(self.number);
        let Self { protocol, number, data, .. } = *self;
        SeatGuard { protocol, number, inside: &mut self.inside, data }
    }
}

impl<T: ?Sized> Drop for Seat<'_, T> {
    fn drop(&mut self) {
        // A new owner of a number that is still inside would enter twice without leaving.
        if !self.inside && !sys::abandoned() {
            self.taken.store(false, Release);
        }
    }
}

impl<T: ?Sized> fmt::Debug for Seat<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Seat").field("number", &self.number).finish_non_exhaustive()
    }
}

/// The critical section of a [`Seat`]. It derefs to the data, and unlocks when dropped.
///
/// ```
/// let lock = seinpaal::classic::Dekker::new(vec![1]);
/// let mut seat = lock.seat().unwrap();
/// let mut guard = seat.lock();
/// guard.push(2);
/// assert_eq!(*guard, [1, 2]);
/// ```
#[must_use = "dropping the guard unlocks at once"]
#[clippy::has_significant_drop]
pub struct SeatGuard<'a, T: ?Sized> {
    protocol: &'a dyn Protocol,
    number: usize,
    inside: &'a mut bool,
    data: &'a UnsafeCell<T>,
}

// SAFETY: a guard acts as a `&mut T`, and any thread may run the exit section.
unsafe impl<T: ?Sized + Send> Send for SeatGuard<'_, T> {}
// SAFETY: a shared guard gives only `&T`.
unsafe impl<T: ?Sized + Sync> Sync for SeatGuard<'_, T> {}

impl<T: ?Sized> Deref for SeatGuard<'_, T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: `taken` gives each number one owner, and `inside` makes its calls alternate, so
        // the protocol keeps every other guard away while this one lives.
        self.data.with(|data| unsafe { &*data })
    }
}

impl<T: ?Sized> DerefMut for SeatGuard<'_, T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: as in `deref`, and this guard is borrowed exclusively.
        self.data.with_mut(|data| unsafe { &mut *data })
    }
}

impl<T: ?Sized> Drop for SeatGuard<'_, T> {
    #[inline]
    fn drop(&mut self) {
        if sys::abandoned() {
            return;
        }
        self.protocol.leave(self.number);
        *self.inside = false;
    }
}

impl<T: ?Sized + fmt::Debug> fmt::Debug for SeatGuard<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        T::fmt(self, f)
    }
}

impl<T: ?Sized + fmt::Display> fmt::Display for SeatGuard<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        T::fmt(self, f)
    }
}
