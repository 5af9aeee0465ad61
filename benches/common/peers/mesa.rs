//! Locks with condition variables whose notifier carries on.

use std::ops::DerefMut;

/// A kind of lock and its condition variable.
pub trait Mesa: 'static {
    const NAME: &'static str;
    type Lock<T: Send>: Sync;
    type Guard<'a, T: Send + 'a>: DerefMut<Target = T>;
    type Condition: Default + Sync;

    fn new<T: Send>(value: T) -> Self::Lock<T>;
    fn enter<T: Send>(lock: &Self::Lock<T>) -> Self::Guard<'_, T>;
    fn wait<'a, T: Send>(on: &Self::Condition, guard: Self::Guard<'a, T>) -> Self::Guard<'a, T>;
    /// Notifies one waiter of each condition.
    fn notify_and_leave<'c, T: Send>(
        guard: Self::Guard<'_, T>,
        conditions: impl IntoIterator<Item = &'c Self::Condition>,
    );
    fn notify_all_and_leave<T: Send>(guard: Self::Guard<'_, T>, condition: &Self::Condition);
}

/// An array with a contestant for each peer, which evaluates `$run` with `$mesa` as its type.
macro_rules! mesa_peers {
    (|$round:ident, $mesa:ident| $run:expr) => {
        $crate::common::peers::mesa::mesa_peers!(|$round, $mesa| $run; Std, ParkingLot, ParkingLotRequeue)
    };
    (|$round:ident, $mesa:ident| $run:expr; $($peer:ident),+) => {
        [$({
            type $mesa = $crate::common::peers::mesa::$peer;
            let name = <$mesa as $crate::common::peers::mesa::Mesa>::NAME;
            $crate::common::contest::Contestant::new(name, move |$round| $run)
        }),+]
    };
}
pub(crate) use mesa_peers;

/// std's notifies after unlocking, so that the woken thread doesn't run into the lock.
pub struct Std;

impl Mesa for Std {
    const NAME: &'static str = "std";
    type Lock<T: Send> = std::sync::Mutex<T>;
    type Guard<'a, T: Send + 'a> = std::sync::MutexGuard<'a, T>;
    type Condition = std::sync::Condvar;

    fn new<T: Send>(value: T) -> Self::Lock<T> {
        value.into()
    }

    #[inline]
    fn enter<T: Send>(lock: &Self::Lock<T>) -> Self::Guard<'_, T> {
        lock.lock().unwrap()
    }

    #[inline]
    fn wait<'a, T: Send>(on: &Self::Condition, guard: Self::Guard<'a, T>) -> Self::Guard<'a, T> {
        on.wait(guard).unwrap()
    }

    #[inline]
    fn notify_and_leave<'c, T: Send>(
        guard: Self::Guard<'_, T>,
        conditions: impl IntoIterator<Item = &'c Self::Condition>,
    ) {
        drop(guard);
        conditions.into_iter().for_each(Self::Condition::notify_one);
    }

    #[inline]
    fn notify_all_and_leave<T: Send>(guard: Self::Guard<'_, T>, condition: &Self::Condition) {
        drop(guard);
        condition.notify_all();
    }
}

/// parking_lot's has two good idioms, and both compete. Notifying under the lock moves the waiter
/// to the lock's queue, and notifying after it wakes the waiter at once.
pub struct ParkingLotWith<const REQUEUE: bool>;
pub type ParkingLot = ParkingLotWith<false>;
pub type ParkingLotRequeue = ParkingLotWith<true>;

impl<const REQUEUE: bool> Mesa for ParkingLotWith<REQUEUE> {
    const NAME: &'static str = if REQUEUE { "parking_lot-requeue" } else { "parking_lot" };
    type Lock<T: Send> = parking_lot::Mutex<T>;
    type Guard<'a, T: Send + 'a> = parking_lot::MutexGuard<'a, T>;
    type Condition = parking_lot::Condvar;

    fn new<T: Send>(value: T) -> Self::Lock<T> {
        value.into()
    }

    #[inline]
    fn enter<T: Send>(lock: &Self::Lock<T>) -> Self::Guard<'_, T> {
        lock.lock()
    }

    #[inline]
    fn wait<'a, T: Send>(
        on: &Self::Condition,
        mut guard: Self::Guard<'a, T>,
    ) -> Self::Guard<'a, T> {
        on.wait(&mut guard);
        guard
    }

    #[inline]
    fn notify_and_leave<'c, T: Send>(
        guard: Self::Guard<'_, T>,
        conditions: impl IntoIterator<Item = &'c Self::Condition>,
    ) {
        let _kept = REQUEUE.then_some(guard);
        for condition in conditions {
            condition.notify_one();
        }
    }

    #[inline]
    fn notify_all_and_leave<T: Send>(guard: Self::Guard<'_, T>, condition: &Self::Condition) {
        let _kept = REQUEUE.then_some(guard);
        condition.notify_all();
    }
}

pub struct Ours;

impl Mesa for Ours {
    const NAME: &'static str = crate::common::contest::OURS;
    type Lock<T: Send> = seinpaal::Monitor<T>;
    type Guard<'a, T: Send + 'a> = seinpaal::MonitorGuard<'a, T>;
    type Condition = seinpaal::Condition;

    fn new<T: Send>(value: T) -> Self::Lock<T> {
        seinpaal::Monitor::new(value)
    }

    #[inline]
    fn enter<T: Send>(lock: &Self::Lock<T>) -> Self::Guard<'_, T> {
        lock.enter()
    }

    #[inline]
    fn wait<'a, T: Send>(
        on: &Self::Condition,
        mut guard: Self::Guard<'a, T>,
    ) -> Self::Guard<'a, T> {
        on.wait(&mut guard);
        guard
    }

    #[inline]
    fn notify_and_leave<'c, T: Send>(
        guard: Self::Guard<'_, T>,
        conditions: impl IntoIterator<Item = &'c Self::Condition>,
    ) {
        for condition in conditions {
            condition.notify_one(&guard);
        }
    }

    #[inline]
    fn notify_all_and_leave<T: Send>(guard: Self::Guard<'_, T>, condition: &Self::Condition) {
        condition.notify_all(&guard);
    }
}
