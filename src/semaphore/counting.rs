//! The counting semaphore's public face.

#![forbid(unsafe_code)]

use super::futures::{Acquire, AcquireOwned};
use super::permit::{OwnedPermit, Permit};
use crate::engine::{self, AcquireError, Excess, Fairness, Overflow, Raw, Receipt};
use crate::sys::{MODELLED, const_fn};
use crate::trace;
use crate::wait::{Deadline, Patience, Waiting};
use core::fmt;
use std::sync::Arc;

/// How often the first waiter of a [`Semaphore::bounded`] may be overtaken. A model can afford few.
const BUDGET_BOUND: u16 = if MODELLED { 2 } else { 64 };

/// Dijkstra's counting semaphore: a number of permits, and a queue of threads and tasks that wait
/// for some.
///
/// Use [`acquire`](Self::acquire) where the thread that takes a permit gives it back, and
/// [`wait`](Self::wait) and [`signal`](Self::signal), the textbook's P and V, where another thread
/// does. [`swait`](crate::swait) takes from several semaphores in one step.
///
/// A release happens-before every acquire that it makes possible. An uncontended call is one
/// atomic operation, and no untimed call allocates.
///
/// # Limiting how many threads do something
/// ```
/// use seinpaal::Semaphore;
///
/// static CONNECTIONS: Semaphore = Semaphore::new(2);
///
/// std::thread::scope(|scope| {
///     for _ in 0..8 {
///         scope.spawn(|| {
///             let _connection = CONNECTIONS.acquire().unwrap();
///             // At most two threads are here.
///         });
///     }
/// });
/// assert_eq!(CONNECTIONS.available_permits(), 2);
/// ```
///
/// # Waiting for another thread
/// ```
/// let done = seinpaal::Semaphore::new(0);
/// std::thread::scope(|scope| {
///     scope.spawn(|| done.signal());
///     done.wait()
/// })?;
/// # Ok::<(), seinpaal::AcquireError>(())
/// ```
#[doc(alias = "sem_t", alias = "counting_semaphore")]
pub struct Semaphore {
    pub(super) raw: Raw,
}

impl Semaphore {
    /// The most permits that a semaphore can hold: 2<sup>40</sup> on 64-bit targets, so that a
    /// permit can be a byte, and `isize::MAX` on 32-bit ones.
    pub const MAX_PERMITS: usize = engine::MAX_PERMITS;

    const_fn! {
        /// Makes a semaphore with `permits` free, [`Fairness::Eager`] and [`Waiting::Adaptive`].
        ///
        /// # Panics
        /// If `permits` is above [`MAX_PERMITS`](Self::MAX_PERMITS).
        #[must_use]
        #[track_caller]
        pub fn new(permits: usize) -> Self {
            Self { raw: Raw::new(permits) }
        }
    }

    const_fn! {
        /// Makes a fixed budget of `permits`, such as bytes of memory, for requests of any size.
        ///
        /// Its maximum is `permits`, so a request for more fails with
        /// [`TooMany`](AcquireError::TooMany) where it would wait for ever. Its fairness is
        /// [`Bounded`](Fairness::Bounded), so small requests can't starve a large one.
        ///
        /// ```
        /// use seinpaal::{AcquireError, Semaphore};
        ///
        /// static MEMORY: Semaphore = Semaphore::bounded(1 << 20);
        /// assert_eq!(MEMORY.acquire_many(2 << 20).err(), Some(AcquireError::TooMany));
        /// ```
        ///
        /// # Panics
        /// As [`new`](Self::new).
        #[must_use]
        #[track_caller]
        pub fn bounded(permits: usize) -> Self {
            Self::new(permits).with_max(permits).with_fairness(Fairness::Bounded(BUDGET_BOUND))
        }
    }

    const_fn! {
        /// Sets the most permits that may be free at once. A request for more gets
        /// [`TooMany`](AcquireError::TooMany), and a release past it is an [`Overflow`].
        ///
        /// # Panics
        /// If `max` is below the free permits, or above [`MAX_PERMITS`](Self::MAX_PERMITS).
        #[must_use]
        #[track_caller]
        pub fn with_max(self, max: usize) -> Self {
            Self { raw: self.raw.with_max(max) }
        }
    }

    /// Sets how often a waiter may be overtaken.
    #[must_use]
    pub const fn with_fairness(mut self, fairness: Fairness) -> Self {
        self.raw.set_fairness(fairness);
        self
    }

    /// Names it in errors and reports, with the feature `diagnostics`. Without, this does nothing.
    #[must_use]
    pub const fn with_name(mut self, name: &'static str) -> Self {
        self.raw.tag.set_name(Some(name));
        self
    }

    /// Sets whether waiting threads spin or sleep.
    #[must_use]
    pub const fn with_waiting(mut self, waiting: Waiting) -> Self {
        self.raw.set_waiting(waiting);
        self
    }

    /// P: waits for a permit and keeps it. Any thread may [`signal`](Self::signal) later.
    ///
    /// # Errors
    /// As [`acquire_many`](Self::acquire_many).
    #[doc(alias = "P", alias = "down", alias = "sem_wait")]
    #[inline]
    #[track_caller]
    pub fn wait(&self) -> Result<(), AcquireError> {
        self.take(1, || Patience::Endless).map(|_| self.raw.tag.consume(1))
    }

    /// V: adds a permit, for a waiter if there is one.
    ///
    /// # Panics
    /// As [`add_permits`](Self::add_permits).
    #[doc(alias = "V", alias = "up", alias = "post", alias = "sem_post", alias = "release")]
    #[inline]
    #[track_caller]
    pub fn signal(&self) {
        self.add_permits(1);
    }

    /// Waits for a permit, which goes back when it is dropped.
    ///
    /// # Errors
    /// As [`acquire_many`](Self::acquire_many).
    #[inline]
    #[track_caller]
    pub fn acquire(&self) -> Result<Permit<'_>, AcquireError> {
        self.acquire_many(1)
    }

    /// Waits until `n` permits are free, and takes them in one step. It holds none meanwhile.
    ///
    /// # Errors
    /// [`TooMany`](AcquireError::TooMany) at once if `n` is above the maximum, and
    /// [`Closed`](AcquireError::Closed) if the semaphore is closed before or during the wait.
    #[inline]
    #[track_caller]
    pub fn acquire_many(&self, n: usize) -> Result<Permit<'_>, AcquireError> {
        self.take(n, || Patience::Endless).map(|receipt| Permit::new(self, n, receipt))
    }

    /// Takes a permit if that needs no waiting.
    ///
    /// # Errors
    /// As [`try_acquire_many`](Self::try_acquire_many).
    #[doc(alias = "sem_trywait")]
    #[inline]
    #[track_caller]
    pub fn try_acquire(&self) -> Result<Permit<'_>, AcquireError> {
        self.try_acquire_many(1)
    }

    /// Takes `n` permits if that needs no waiting.
    ///
    /// # Errors
    /// As [`acquire_many`](Self::acquire_many), and [`WouldBlock`](AcquireError::WouldBlock) if
    /// too few are free or fairness keeps them for a waiter. Contention alone never fails it.
    #[inline]
    #[track_caller]
    pub fn try_acquire_many(&self, n: usize) -> Result<Permit<'_>, AcquireError> {
        self.try_take(n).map(|receipt| Permit::new(self, n, receipt))
    }

    /// Waits for a permit until a [`Deadline`].
    ///
    /// # Errors
    /// As [`acquire_many_timeout`](Self::acquire_many_timeout).
    #[doc(alias = "sem_timedwait")]
    #[inline]
    #[track_caller]
    pub fn acquire_timeout(&self, limit: impl Into<Deadline>) -> Result<Permit<'_>, AcquireError> {
        self.acquire_many_timeout(1, limit)
    }

    /// Waits for `n` permits until a [`Deadline`].
    ///
    /// # Errors
    /// As [`acquire_many`](Self::acquire_many), and [`TimedOut`](AcquireError::TimedOut), in
    /// which case none were taken.
    #[inline]
    #[track_caller]
    pub fn acquire_many_timeout(
        &self,
        n: usize,
        limit: impl Into<Deadline>,
    ) -> Result<Permit<'_>, AcquireError> {
        self.take(n, || limit.into().start()).map(|receipt| Permit::new(self, n, receipt))
    }

    /// [`acquire`](Self::acquire), for a permit that keeps the semaphore alive.
    #[inline]
    #[track_caller]
    pub fn acquire_owned(self: Arc<Self>) -> Result<OwnedPermit, AcquireError> {
        self.acquire_many_owned(1)
    }

    /// [`acquire_many`](Self::acquire_many), for permits that keep the semaphore alive.
    #[inline]
    #[track_caller]
    pub fn acquire_many_owned(self: Arc<Self>, n: usize) -> Result<OwnedPermit, AcquireError> {
        self.take(n, || Patience::Endless).map(|receipt| OwnedPermit::new(self, n, receipt))
    }

    /// [`try_acquire`](Self::try_acquire), for a permit that keeps the semaphore alive.
    #[inline]
    #[track_caller]
    pub fn try_acquire_owned(self: Arc<Self>) -> Result<OwnedPermit, AcquireError> {
        self.try_acquire_many_owned(1)
    }

    /// [`try_acquire_many`](Self::try_acquire_many), for permits that keep the semaphore alive.
    #[inline]
    #[track_caller]
    pub fn try_acquire_many_owned(self: Arc<Self>, n: usize) -> Result<OwnedPermit, AcquireError> {
        self.try_take(n).map(|receipt| OwnedPermit::new(self, n, receipt))
    }

    /// [`acquire_timeout`](Self::acquire_timeout), for a permit that keeps the semaphore alive.
    #[inline]
    #[track_caller]
    pub fn acquire_owned_timeout(
        self: Arc<Self>,
        limit: impl Into<Deadline>,
    ) -> Result<OwnedPermit, AcquireError> {
        self.acquire_many_owned_timeout(1, limit)
    }

    /// [`acquire_many_timeout`](Self::acquire_many_timeout), for permits that keep the semaphore
    /// alive.
    #[inline]
    #[track_caller]
    pub fn acquire_many_owned_timeout(
        self: Arc<Self>,
        n: usize,
        limit: impl Into<Deadline>,
    ) -> Result<OwnedPermit, AcquireError> {
        self.take(n, || limit.into().start()).map(|receipt| OwnedPermit::new(self, n, receipt))
    }

    /// [`acquire`](Self::acquire) for a task. See [`awaiting`](crate::awaiting) for what every future
    /// promises.
    #[inline]
    #[track_caller]
    pub fn acquire_async(&self) -> Acquire<'_> {
        self.acquire_many_async(1)
    }

    /// [`acquire_many`](Self::acquire_many) for a task.
    #[inline]
    #[track_caller]
    pub fn acquire_many_async(&self, n: usize) -> Acquire<'_> {
        Acquire::new(self, n)
    }

    /// [`acquire_owned`](Self::acquire_owned) for a task.
    #[inline]
    #[track_caller]
    pub fn acquire_owned_async(self: Arc<Self>) -> AcquireOwned {
        self.acquire_many_owned_async(1)
    }

    /// [`acquire_many_owned`](Self::acquire_many_owned) for a task.
    #[inline]
    #[track_caller]
    pub fn acquire_many_owned_async(self: Arc<Self>, n: usize) -> AcquireOwned {
        AcquireOwned::new(self, n)
    }

    /// Waits until `n` permits are free, and takes none. It goes on working after a
    /// [`close`](Self::close), so it can wait for the work in flight to end.
    ///
    /// It stands in the queue as a [gate](crate::Claim::gate) does, under the same fairness. Ask for
    /// no more than exist: that is [`max_permits`](Self::max_permits) only on a
    /// [`bounded`](Self::bounded) semaphore from which none have been removed.
    ///
    /// ```
    /// let jobs = seinpaal::Semaphore::bounded(4);
    /// std::thread::scope(|scope| {
    ///     let job = jobs.acquire()?;
    ///     scope.spawn(move || drop(job));
    ///     jobs.close();
    ///     jobs.wait_until_free(jobs.max_permits())
    /// })?;
    /// # Ok::<(), seinpaal::AcquireError>(())
    /// ```
    ///
    /// # Errors
    /// [`TooMany`](AcquireError::TooMany) at once if `n` is above the maximum.
    #[doc(alias = "drain", alias = "WaitGroup")]
    #[track_caller]
    pub fn wait_until_free(&self, n: usize) -> Result<(), AcquireError> {
        trace::called();
        engine::await_free(&self.raw, n, || Patience::Endless)
    }

    /// [`wait_until_free`](Self::wait_until_free) until a [`Deadline`].
    ///
    /// # Errors
    /// As [`wait_until_free`](Self::wait_until_free), and [`TimedOut`](AcquireError::TimedOut).
    #[track_caller]
    pub fn wait_until_free_timeout(
        &self,
        n: usize,
        limit: impl Into<Deadline>,
    ) -> Result<(), AcquireError> {
        trace::called();
        engine::await_free(&self.raw, n, || limit.into().start())
    }

    #[inline]
    #[track_caller]
    fn take(&self, n: usize, patience: impl FnOnce() -> Patience) -> Result<Receipt, AcquireError> {
        trace::called();
        engine::acquire(&self.raw, n, 0, patience)
    }

    #[inline]
    #[track_caller]
    fn try_take(&self, n: usize) -> Result<Receipt, AcquireError> {
        self.take(n, || Patience::Spent).map_err(AcquireError::of_try)
    }

    /// Adds `n` permits, and wakes the waiters that can then go on.
    ///
    /// # Panics
    /// Where [`try_add_permits`](Self::try_add_permits) fails, with nothing changed.
    #[inline]
    #[track_caller]
    pub fn add_permits(&self, n: usize) {
        if let Err(overflow) = self.try_add_permits(n) {
            overflow.panic();
        }
    }

    /// Adds `n` permits, unless they would pass the maximum.
    ///
    /// # Errors
    /// [`Overflow`] if they don't fit even after serving those who wait on this semaphore alone.
    /// Then nobody is served, and nothing is added.
    #[inline]
    pub fn try_add_permits(&self, n: usize) -> Result<(), Overflow> {
        self.add(n, Excess::Refuse)
    }

    /// Adds `n` permits, or as many as fit: it first serves those who wait on this semaphore alone,
    /// and stops at the maximum. This is how a token bucket is refilled.
    #[inline]
    pub fn saturating_add_permits(&self, n: usize) {
        let _ = self.add(n, Excess::Discard);
    }

    #[inline]
    fn add(&self, n: usize, excess: Excess) -> Result<(), Overflow> {
        let tag = &self.raw.tag;
        tag.grow(n as u64, 1);
        let added = engine::add(&self.raw, n, excess);
        if added.is_ok() {
            tag.repay(n as u64)
        } else {
            tag.grow(n as u64, -1)
        }
        added
    }

    /// Removes up to `n` of the free permits, and returns how many it removed.
    #[doc(alias = "drainPermits")]
    pub fn forget_permits(&self, n: usize) -> usize {
        let removed = engine::forget(&self.raw, n);
        self.raw.tag.grow(removed as u64, -1);
        removed
    }

    /// Removes `n` permits without waiting: the free ones now, and the rest as they come back.
    ///
    /// ```
    /// let workers = seinpaal::Semaphore::new(3);
    /// let busy = workers.acquire_many(2)?;
    /// workers.reduce_permits(2);
    /// drop(busy);
    /// assert_eq!(workers.available_permits(), 1);
    /// # Ok::<(), seinpaal::AcquireError>(())
    /// ```
    ///
    /// # Panics
    /// If more than [`MAX_PERMITS`](Self::MAX_PERMITS) would be owed, with nothing changed.
    #[track_caller]
    pub fn reduce_permits(&self, n: usize) {
        if let Err(count) = engine::reduce(&self.raw, n) {
            panic!(
                "{}removing {n} permits from {count} would leave more than {} owed: remove fewer",
                self.raw.tag.subject(),
                Self::MAX_PERMITS
            );
        }
        self.raw.tag.grow(n as u64, -1);
    }

    /// Fails every request that claims this semaphore, waiting or yet to come, with
    /// [`Closed`](AcquireError::Closed). Permits that are out stay valid, and still come back.
    ///
    /// A thread that waits on this semaphore alone, for permits that were released before the
    /// close, still gets them. So does a task, except under [`Eager`](Fairness::Eager), where they
    /// stay free. [`wait_until_free`](Self::wait_until_free) goes on working.
    pub fn close(&self) {
        engine::close(&self.raw);
    }

    /// Whether [`close`](Self::close) has been called.
    #[must_use]
    pub fn is_closed(&self) -> bool {
        engine::load_unlocked(&self.raw).is_closed()
    }

    /// How many permits are free.
    #[doc(alias = "sem_getvalue")]
    #[inline]
    #[must_use]
    pub fn available_permits(&self) -> usize {
        engine::load_unlocked(&self.raw).available()
    }

    /// The most permits that may be free at once: [`MAX_PERMITS`](Self::MAX_PERMITS), unless
    /// [`bounded`](Self::bounded) or [`with_max`](Self::with_max) set it.
    #[must_use]
    pub const fn max_permits(&self) -> usize {
        self.raw.config.max() as usize
    }

    /// How many permits [`reduce_permits`](Self::reduce_permits) has yet to remove.
    #[must_use]
    pub fn owed_permits(&self) -> usize {
        engine::load_unlocked(&self.raw).count().min(0).unsigned_abs() as usize
    }

    /// How many requests stand in the queue. A [`swait`](crate::swait) counts on every semaphore
    /// that it claims.
    #[must_use]
    pub fn waiters(&self) -> usize {
        engine::census(&self.raw).1
    }

    /// The textbook's value: the free permits less the waiters.
    #[must_use]
    pub fn value(&self) -> isize {
        let (available, waiters) = engine::census(&self.raw);
        available as isize - waiters as isize
    }

    /// The fields that every semaphore shows, read without blocking.
    pub(super) fn describe(&self, fields: &mut fmt::DebugStruct<'_, '_>) -> fmt::Result {
        fields
            .field("waiters", &self.raw.recent_waiters())
            .field("closed", &self.raw.load_relaxed().is_closed())
            .field("fairness", &self.raw.config.fairness())
            .field("waiting", &self.raw.config.waiting())
            .finish()
    }
}

/// A semaphore with no permits.
impl Default for Semaphore {
    fn default() -> Self {
        Self::new(0)
    }
}

impl fmt::Debug for Semaphore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let state = self.raw.load_relaxed();
        let mut fields = f.debug_struct("Semaphore");
        fields.field("permits", &state.available());
        if state.count() < 0 {
            fields.field("owed", &-state.count());
        }
        if self.raw.config.max() < Self::MAX_PERMITS as u64 {
            fields.field("max", &self.raw.config.max());
        }
        self.describe(&mut fields)
    }
}
