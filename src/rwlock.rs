//! The readers-writer lock: one semaphore, of which a reader takes one permit and a writer all.

use crate::container::{OrLocked, container, guard};
use crate::engine::{self, Fairness, MAX_PERMITS, Raw, Receipt};
use crate::sys::{cell::UnsafeCell, const_fn, refuse};
use crate::wait::{Deadline, Patience, Waiting};
use core::fmt;

/// Who goes first at a [`RwLock`].
///
/// ```
/// use seinpaal::{Preference, RwLock};
///
/// // Updates are rare, and must not wait behind a stream of lookups.
/// static ROUTES: RwLock<Vec<u32>> = RwLock::new(Vec::new()).with_preference(Preference::Writers);
/// # ROUTES.write().push(1);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Preference {
    /// A reader never waits for a writer that is only waiting. Writers can starve.
    Readers,
    /// A waiting writer goes before all readers that are not yet in. Readers can starve.
    Writers,
    /// In order of arrival, with neighbouring readers together. Nobody starves.
    #[default]
    Fifo,
}

/// A value that many threads may read at once, or one may write.
///
/// Nothing poisons. A thread that asks for a second read guard can deadlock behind a waiting
/// writer, unless the preference is [`Readers`](Preference::Readers).
///
/// It offers a choice of [`Preference`], and a cap on readers. If you need neither,
/// `parking_lot::RwLock` is smaller, and has upgradable reads.
///
/// ```
/// let settings = seinpaal::RwLock::new(1).with_max_readers(2);
/// let (first, second) = (settings.read(), settings.read());
/// assert!(settings.try_read().is_none() && settings.try_write().is_none());
/// drop((first, second));
/// *settings.write() += 1;
/// ```
pub struct RwLock<T: ?Sized> {
    permits: Raw,
    preference: Preference,
    value: UnsafeCell<T>,
}

// SAFETY: readers share `&T`, and a writer, who has every permit and so is alone, gets `&mut T`.
// Taking permits is ordered after every earlier release.
unsafe impl<T: ?Sized + Send + Sync> Sync for RwLock<T> {}

container!(RwLock);

const BAD_CAP: &str =
    "a cap of # readers can't work, as a writer takes every reader's place: use 1 to #";

impl<T> RwLock<T> {
    const_fn! {
        /// Makes a lock around `value`, with [`Preference::Fifo`] and room for
        /// [`Semaphore::MAX_PERMITS`](crate::Semaphore::MAX_PERMITS) readers.
        #[must_use]
        pub fn new(value: T) -> Self {
            let permits = Raw::new(MAX_PERMITS);
            Self { permits, preference: Preference::Fifo, value: UnsafeCell::new(value) }
                .with_preference(Preference::Fifo)
        }
    }

    /// Sets who goes first.
    #[must_use]
    pub const fn with_preference(mut self, preference: Preference) -> Self {
        self.preference = preference;
        self.permits.set_fairness(match preference {
            Preference::Readers => Fairness::Eager,
            Preference::Writers | Preference::Fifo => Fairness::Fifo,
        });
        self
    }

    const_fn! {
        /// Lets at most `readers` read at once.
        ///
        /// # Panics
        /// If `readers` is 0, or above [`Semaphore::MAX_PERMITS`](crate::Semaphore::MAX_PERMITS).
        #[must_use]
        #[track_caller]
        pub fn with_max_readers(mut self, readers: usize) -> Self {
            if readers == 0 || readers > MAX_PERMITS {
                refuse(BAD_CAP, &[readers, MAX_PERMITS]);
            }
            let (preference, waiting) = (self.preference, self.permits.config.waiting());
            self.permits = Raw::new(readers).with_max(readers);
            self.with_preference(preference).with_waiting(waiting)
        }
    }

    /// Sets whether waiting threads spin or sleep.
    #[must_use]
    pub const fn with_waiting(mut self, waiting: Waiting) -> Self {
        self.permits.set_waiting(waiting);
        self
    }
}

impl<T: ?Sized> RwLock<T> {
    /// Waits until this thread may read.
    #[inline]
    pub fn read(&self) -> RwLockReadGuard<'_, T> {
        self.read_within(|| Patience::Endless).expect("an endless wait succeeds")
    }

    /// Reads if that needs no waiting.
    #[inline]
    pub fn try_read(&self) -> Option<RwLockReadGuard<'_, T>> {
        self.read_within(|| Patience::Spent)
    }

    /// Waits to read until a [`Deadline`].
    #[inline]
    pub fn read_timeout(&self, limit: impl Into<Deadline>) -> Option<RwLockReadGuard<'_, T>> {
        self.read_within(|| limit.into().start())
    }

    /// Waits until this thread is alone.
    #[inline]
    pub fn write(&self) -> RwLockWriteGuard<'_, T> {
        self.write_within(|| Patience::Endless).expect("an endless wait succeeds")
    }

    /// Writes if that needs no waiting.
    #[inline]
    pub fn try_write(&self) -> Option<RwLockWriteGuard<'_, T>> {
        self.write_within(|| Patience::Spent)
    }

    /// Waits to write until a [`Deadline`]. Giving up lets in the readers that it held back.
    #[inline]
    pub fn write_timeout(&self, limit: impl Into<Deadline>) -> Option<RwLockWriteGuard<'_, T>> {
        self.write_within(|| limit.into().start())
    }

    /// How many readers and writers wait.
    #[must_use]
    pub fn waiters(&self) -> usize {
        engine::census(&self.permits).1
    }

    #[inline]
    fn read_within(&self, patience: impl FnOnce() -> Patience) -> Option<RwLockReadGuard<'_, T>> {
        let priority = -i64::from(self.preference == Preference::Readers);
        engine::acquire(&self.permits, 1, priority, patience)
            .ok()
            .map(|receipt| RwLockReadGuard { lock: self, receipt })
    }

    #[inline]
    fn write_within(&self, patience: impl FnOnce() -> Patience) -> Option<RwLockWriteGuard<'_, T>> {
        let priority = -i64::from(self.preference == Preference::Writers);
        engine::acquire(&self.permits, self.max_readers(), priority, patience)
            .ok()
            .map(|receipt| RwLockWriteGuard { lock: self, receipt })
    }

    #[inline]
    fn max_readers(&self) -> usize {
        self.permits.config.max() as usize
    }
}

impl<T: ?Sized + fmt::Debug> fmt::Debug for RwLock<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let guard = |receipt| RwLockReadGuard { lock: self, receipt };
        f.debug_struct("RwLock")
            .field("value", &OrLocked(engine::take(self.permits.need(1), 0).map(guard)))
            .field("waiters", &self.permits.recent_waiters())
            .field("preference", &self.preference)
            .finish()
    }
}

/// Shared access to the value of a [`RwLock`], until this is dropped.
///
/// ```
/// let name = seinpaal::RwLock::new("seinpaal");
/// let reading: seinpaal::RwLockReadGuard<'_, &str> = name.read();
/// assert_eq!(reading.len(), name.read().len());
/// ```
#[must_use = "the lock is released at once if this is not kept"]
pub struct RwLockReadGuard<'a, T: ?Sized> {
    lock: &'a RwLock<T>,
    receipt: Receipt,
}

/// Sole access to the value of a [`RwLock`], until this is dropped.
///
/// ```
/// let log = seinpaal::RwLock::new(String::new());
/// let mut writing: seinpaal::RwLockWriteGuard<'_, String> = log.write();
/// writing.push_str("started");
/// assert!(log.try_read().is_none());
/// ```
#[must_use = "the lock is released at once if this is not kept"]
pub struct RwLockWriteGuard<'a, T: ?Sized> {
    lock: &'a RwLock<T>,
    receipt: Receipt,
}

guard!(RwLockReadGuard.lock);
guard!(mut RwLockWriteGuard.lock);

// SAFETY: the guard gives out only `&T`, and any thread may release a permit.
unsafe impl<T: ?Sized + Sync> Send for RwLockReadGuard<'_, T> {}
// SAFETY: the guard is as `&mut T` is, and any thread may release permits.
unsafe impl<T: ?Sized + Send> Send for RwLockWriteGuard<'_, T> {}

impl<T: ?Sized> Drop for RwLockReadGuard<'_, T> {
    #[inline]
    fn drop(&mut self) {
        engine::give_back(&self.lock.permits, 1, self.receipt);
    }
}

impl<T: ?Sized> Drop for RwLockWriteGuard<'_, T> {
    #[inline]
    fn drop(&mut self) {
        engine::give_back(&self.lock.permits, self.lock.max_readers(), self.receipt);
    }
}
