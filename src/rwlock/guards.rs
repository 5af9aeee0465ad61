//! The three ways to hold a readers-writer lock, and the changes between them.

use super::{ENDLESS, RwLock, entry};
use crate::container::guard;
use crate::engine::{self, Raw, Receipt};
use crate::trace::{self, Hold};
use crate::wait::{Deadline, Patience};
use core::{marker::PhantomData, mem, ops::Deref};

/// Shared access to the value of a [`RwLock`], until this is dropped. It is covariant, as `&T` is.
///
/// ```
/// let name = seinpaal::RwLock::new("seinpaal");
/// let reading: seinpaal::RwLockReadGuard<'_, &str> = name.read();
/// assert_eq!(reading.len(), name.read().len());
/// ```
#[must_use = "the lock is released at once if this is not kept"]
pub struct RwLockReadGuard<'a, T: ?Sized> {
    /// Not a reference, which would have to stay valid while the guard's drop lets a writer in.
    value: *const T,
    permits: &'a Raw,
    receipt: Receipt,
    borrow: PhantomData<&'a T>,
    _hold: Hold,
}

/// Shared access to the value of a [`RwLock`] that can become sole access. See
/// [`RwLock::upgradable_read`].
///
/// Its functions are not methods, so that they hide none of the value's.
#[must_use = "the lock is released at once if this is not kept"]
pub struct RwLockUpgradableReadGuard<'a, T: ?Sized> {
    lock: &'a RwLock<T>,
    hold: Hold,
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
    hold: Hold,
}

guard!(RwLockReadGuard);
guard!(RwLockUpgradableReadGuard.lock);
guard!(mut RwLockWriteGuard.lock);

// SAFETY: the guard gives out only `&T`, and any thread may release a permit.
unsafe impl<T: ?Sized + Sync> Send for RwLockReadGuard<'_, T> {}
// SAFETY: the guard gives out `&T` beside other readers, and `&mut T` once it is upgraded.
unsafe impl<T: ?Sized + Send + Sync> Send for RwLockUpgradableReadGuard<'_, T> {}
// SAFETY: the guard is as `&mut T` is, and any thread may release permits.
unsafe impl<T: ?Sized + Send> Send for RwLockWriteGuard<'_, T> {}

impl<'a, T: ?Sized> RwLockReadGuard<'a, T> {
    /// The caller has taken one permit of `lock`.
    #[inline]
    pub(super) fn new(lock: &'a RwLock<T>, receipt: Receipt) -> Self {
        let value = lock.value.with(|value| value);
        let _hold = Hold::new([lock.permits.need(1).held(false)]);
        Self { value, permits: &lock.permits, receipt, borrow: PhantomData, _hold }
    }
}

impl<T: ?Sized> Deref for RwLockReadGuard<'_, T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: the guard borrows the lock, and its permit keeps writers out.
        unsafe { &*self.value }
    }
}

impl<'a, T: ?Sized> RwLockUpgradableReadGuard<'a, T> {
    #[inline]
    pub(super) fn new(lock: &'a RwLock<T>) -> Self {
        Self { lock, hold: Hold::new([&lock.seat, &lock.permits].map(|it| it.need(1).held(false))) }
    }

    /// Waits until the other readers have left, ahead of all who wait. So the value is still as it
    /// was read. A thread that also holds a plain read guard waits for ever.
    #[inline]
    #[track_caller]
    pub fn upgrade(guard: Self) -> RwLockWriteGuard<'a, T> {
        Self::upgrade_within(guard, || Patience::Endless).ok().expect(ENDLESS)
    }

    /// [`upgrade`](Self::upgrade), if that needs no waiting.
    ///
    /// # Errors
    /// The guard, which still reads, if there are other readers.
    #[inline]
    #[track_caller]
    pub fn try_upgrade(guard: Self) -> Result<RwLockWriteGuard<'a, T>, Self> {
        Self::upgrade_within(guard, || Patience::Spent)
    }

    /// [`upgrade`](Self::upgrade) until a [`Deadline`]. Giving up lets in the readers that it held
    /// back.
    ///
    /// # Errors
    /// The guard, which still reads, if time runs out.
    #[inline]
    #[track_caller]
    pub fn upgrade_timeout(
        guard: Self,
        limit: impl Into<Deadline>,
    ) -> Result<RwLockWriteGuard<'a, T>, Self> {
        Self::upgrade_within(guard, || limit.into().start())
    }

    #[inline]
    #[track_caller]
    fn upgrade_within(
        mut guard: Self,
        patience: impl FnOnce() -> Patience,
    ) -> Result<RwLockWriteGuard<'a, T>, Self> {
        trace::called();
        let lock = guard.lock;
        let (others, priority) = (lock.max_readers() - 1, lock.preference.of_upgrade());
        let Ok(receipt) = engine::acquire(&lock.permits, others, priority, patience) else {
            return Err(guard);
        };
        guard.hold.end();
        mem::forget(guard);
        engine::give_back(&lock.seat, 1, Receipt::NONE);
        Ok(RwLockWriteGuard::new(lock, receipt))
    }
}

impl<'a, T: ?Sized> RwLockWriteGuard<'a, T> {
    #[inline]
    pub(super) fn new(lock: &'a RwLock<T>, receipt: Receipt) -> Self {
        Self { lock, receipt, hold: Hold::new([lock.permits.need(lock.max_readers()).held(false)]) }
    }

    /// Goes on as a reader, with no writer in between. Waiting readers come in too, as far as the
    /// preference allows.
    ///
    /// ```
    /// use seinpaal::{RwLock, RwLockWriteGuard};
    ///
    /// let version = RwLock::new(1);
    /// let mut writing = version.write();
    /// *writing += 1;
    /// let reading = RwLockWriteGuard::downgrade(writing);
    /// assert_eq!((*reading, *version.read()), (2, 2));
    /// ```
    ///
    /// The value must be `Sync`, since the guard may have been sent away from the other readers.
    ///
    /// ```compile_fail,E0277
    /// let count = seinpaal::RwLock::new(std::cell::Cell::new(0));
    /// let _ = seinpaal::RwLockWriteGuard::downgrade(count.write());
    /// ```
    #[inline]
    #[track_caller]
    pub fn downgrade(mut guard: Self) -> RwLockReadGuard<'a, T>
    where
        T: Sync,
    {
        trace::called();
        let (lock, receipt) = (guard.lock, guard.receipt);
        guard.hold.end();
        mem::forget(guard);
        let others = lock.max_readers() - 1;
        engine::give_back(&lock.permits, others, receipt);
        RwLockReadGuard::new(lock, receipt.less(others))
    }
}

impl<T: ?Sized> Drop for RwLockReadGuard<'_, T> {
    #[inline]
    fn drop(&mut self) {
        engine::give_back(self.permits, 1, self.receipt);
    }
}

impl<T: ?Sized> Drop for RwLockUpgradableReadGuard<'_, T> {
    #[inline]
    fn drop(&mut self) {
        entry::give_with_seat(&self.lock.permits, &self.lock.seat);
    }
}

impl<T: ?Sized> Drop for RwLockWriteGuard<'_, T> {
    #[inline]
    fn drop(&mut self) {
        engine::give_back(&self.lock.permits, self.lock.max_readers(), self.receipt);
    }
}
