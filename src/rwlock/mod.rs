//! The readers-writer lock: one semaphore, of which a reader takes one permit and a writer all.
//!
//! An upgradable reader takes its permit together with the one *seat*, and later the other permits.
//!
//! Models: `rwlock` and `upgrades` in `loom-tests/tests/blocking`.

mod entry;
mod guards;

pub use guards::{RwLockReadGuard, RwLockUpgradableReadGuard, RwLockWriteGuard};

use crate::container::{OrLocked, container};
use crate::engine::{self, Fairness, MAX_PERMITS, Raw};
use crate::sys::{cell::UnsafeCell, const_fn};
use crate::trace::{self, Kind};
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
    ///
    /// A thread has arrived once it counts in [`waiters`](RwLock::waiters). Before that, it may
    /// stand back for a moment, so that a queue can drain. Only an upgrade goes ahead of it.
    #[default]
    Fifo,
}

/// A value that many threads may read at once, or one may write.
///
/// Nothing poisons. A thread that asks for a second read guard can deadlock behind another
/// that waits, unless the preference is [`Readers`](Preference::Readers).
///
/// It offers a choice of [`Preference`], a cap on readers, [upgrades](Self::upgradable_read) and
/// [downgrades](RwLockWriteGuard::downgrade).
///
/// ```
/// let settings = seinpaal::RwLock::new(1).with_max_readers(2);
/// let (first, second) = (settings.read(), settings.read());
/// assert!(settings.try_read().is_none() && settings.try_write().is_none());
/// drop((first, second));
/// *settings.write() += 1;
/// ```
// What every call writes is beside the value.
#[repr(C)]
pub struct RwLock<T: ?Sized> {
    seat: Raw,
    preference: Preference,
    permits: Raw,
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
            let permits = Raw::new(MAX_PERMITS).of_kind(Kind::RwLock);
            let seat = Raw::binary(true).of_kind(Kind::Seat);
            Self { permits, seat, preference: Preference::Fifo, value: UnsafeCell::new(value) }
                .with_preference(Preference::Fifo)
        }
    }

    /// Sets who goes first.
    #[must_use]
    pub const fn with_preference(mut self, preference: Preference) -> Self {
        self.preference = preference;
        let fairness = match preference {
            Preference::Readers => Fairness::Eager,
            Preference::Writers | Preference::Fifo => Fairness::Fifo,
        };
        self.permits.set_fairness(fairness);
        self.seat.set_fairness(fairness);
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
                self.permits.tag.subject().refuse(BAD_CAP, &[readers, MAX_PERMITS]);
            }
            let (preference, waiting) = (self.preference, self.permits.config.waiting());
            self.permits = Raw::new(readers).with_max(readers).of_kind(Kind::RwLock);
            self.permits.tag.set_name(self.seat.tag.name());
            self.with_preference(preference).with_waiting(waiting)
        }
    }

    /// Names it in errors and reports, with the feature `diagnostics`. Without, this does nothing.
    #[must_use]
    pub const fn with_name(mut self, name: &'static str) -> Self {
        self.permits.tag.set_name(Some(name));
        self.seat.tag.set_name(Some(name));
        self
    }

    /// Sets whether waiting threads spin or sleep.
    #[must_use]
    pub const fn with_waiting(mut self, waiting: Waiting) -> Self {
        self.permits.set_waiting(waiting);
        self.seat.set_waiting(waiting);
        self
    }
}

impl<T: ?Sized> RwLock<T> {
    /// Waits until this thread may read.
    #[inline]
    #[track_caller]
    pub fn read(&self) -> RwLockReadGuard<'_, T> {
        self.read_within(|| Patience::Endless).expect(ENDLESS)
    }

    /// Reads if that needs no waiting.
    #[inline]
    #[track_caller]
    pub fn try_read(&self) -> Option<RwLockReadGuard<'_, T>> {
        self.read_within(|| Patience::Spent)
    }

    /// Waits to read until a [`Deadline`].
    #[inline]
    #[track_caller]
    pub fn read_timeout(&self, limit: impl Into<Deadline>) -> Option<RwLockReadGuard<'_, T>> {
        self.read_within(|| limit.into().start())
    }

    /// Waits until this thread may read, and may later write with no writer in between.
    ///
    /// One upgradable reader at a time shares the lock with plain readers. It counts against the cap
    /// as one of them. Unless the preference is [`Readers`](Preference::Readers), readers who come
    /// after a second one that waits, wait behind it.
    ///
    /// ```
    /// use seinpaal::{RwLock, RwLockUpgradableReadGuard};
    ///
    /// let names = RwLock::new(vec!["Edsger"]);
    /// let known = names.upgradable_read();
    /// if !known.contains(&"Tony") {
    ///     RwLockUpgradableReadGuard::upgrade(known).push("Tony");
    /// }
    /// ```
    #[inline]
    #[track_caller]
    pub fn upgradable_read(&self) -> RwLockUpgradableReadGuard<'_, T> {
        self.upgradable_read_within(|| Patience::Endless).expect(ENDLESS)
    }

    /// [`upgradable_read`](Self::upgradable_read), if that needs no waiting.
    #[inline]
    #[track_caller]
    pub fn try_upgradable_read(&self) -> Option<RwLockUpgradableReadGuard<'_, T>> {
        self.upgradable_read_within(|| Patience::Spent)
    }

    /// [`upgradable_read`](Self::upgradable_read) until a [`Deadline`].
    #[inline]
    #[track_caller]
    pub fn upgradable_read_timeout(
        &self,
        limit: impl Into<Deadline>,
    ) -> Option<RwLockUpgradableReadGuard<'_, T>> {
        self.upgradable_read_within(|| limit.into().start())
    }

    /// Waits until this thread is alone.
    #[inline]
    #[track_caller]
    pub fn write(&self) -> RwLockWriteGuard<'_, T> {
        self.write_within(|| Patience::Endless).expect(ENDLESS)
    }

    /// Writes if that needs no waiting.
    #[inline]
    #[track_caller]
    pub fn try_write(&self) -> Option<RwLockWriteGuard<'_, T>> {
        self.write_within(|| Patience::Spent)
    }

    /// Waits to write until a [`Deadline`]. Giving up lets in the readers that it held back.
    #[inline]
    #[track_caller]
    pub fn write_timeout(&self, limit: impl Into<Deadline>) -> Option<RwLockWriteGuard<'_, T>> {
        self.write_within(|| limit.into().start())
    }

    /// How many readers and writers wait, one that is upgrading included.
    #[must_use]
    pub fn waiters(&self) -> usize {
        self.count_waiters(|semaphore| engine::census(semaphore).1)
    }

    /// Only where readers are preferred does a thread wait for the seat alone.
    fn count_waiters(&self, count: impl Fn(&Raw) -> usize) -> usize {
        count(&self.permits) + if entry::is_eager(&self.permits) { count(&self.seat) } else { 0 }
    }

    #[inline]
    #[track_caller]
    fn read_within(&self, patience: impl FnOnce() -> Patience) -> Option<RwLockReadGuard<'_, T>> {
        trace::called();
        let receipt = entry::take(&self.permits, 1, self.preference.of_reader(), patience)?;
        Some(RwLockReadGuard::new(self, receipt))
    }

    #[inline]
    #[track_caller]
    fn upgradable_read_within(
        &self,
        patience: impl FnOnce() -> Patience,
    ) -> Option<RwLockUpgradableReadGuard<'_, T>> {
        trace::called();
        entry::take_with_seat(&self.permits, &self.seat, self.preference.of_reader(), patience)
            .then(|| RwLockUpgradableReadGuard::new(self))
    }

    #[inline]
    #[track_caller]
    fn write_within(&self, patience: impl FnOnce() -> Patience) -> Option<RwLockWriteGuard<'_, T>> {
        trace::called();
        let receipt =
            entry::take(&self.permits, self.max_readers(), self.preference.of_writer(), patience)?;
        Some(RwLockWriteGuard::new(self, receipt))
    }

    #[inline]
    fn max_readers(&self) -> usize {
        self.permits.config.max() as usize
    }
}

const ENDLESS: &str = "an endless wait succeeds";

/// The priority of each request. An upgrade goes before every writer, who waits for its permit.
impl Preference {
    #[inline]
    fn of_reader(self) -> i64 {
        if self == Self::Readers { -2 } else { 0 }
    }

    #[inline]
    fn of_writer(self) -> i64 {
        if self == Self::Writers { -1 } else { 0 }
    }

    #[inline]
    fn of_upgrade(self) -> i64 {
        self.of_writer() - 1
    }
}

impl<T: ?Sized + fmt::Debug> fmt::Debug for RwLock<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let guard = |receipt| RwLockReadGuard::new(self, receipt);
        f.debug_struct("RwLock")
            .field("value", &OrLocked(engine::take(self.permits.need(1), 0).map(guard)))
            .field("waiters", &self.count_waiters(Raw::recent_waiters))
            .field("preference", &self.preference)
            .finish()
    }
}
