//! The monitor's public face.

use super::doors::Doors;
use crate::container::{OrLocked, container, guard};
use crate::engine::Fairness;
use crate::sys::{abandoned, cell::UnsafeCell, const_fn};
use crate::trace::{self, Hold};
use crate::wait::{Deadline, Patience, Waiting};
use core::fmt;

/// Hoare's monitor: a value that one thread at a time may use, and that threads can wait in, on a
/// [`Condition`](crate::Condition).
///
/// A signal hands the monitor straight to the waiter, so what the signaller made true is still
/// true, and `if` is enough where a `Mutex` and a `Condvar` need `while`.
///
/// Nothing poisons: a panic inside leaves as a return would. A guard that is forgotten keeps the
/// monitor for good, and a thread that enters twice waits for ever.
///
/// ```
/// use seinpaal::{Condition, Monitor};
///
/// static JOBS: Monitor<Vec<u32>> = Monitor::new(Vec::new());
/// static NOT_EMPTY: Condition = Condition::new();
///
/// let worker = std::thread::spawn(|| {
///     let mut jobs = JOBS.enter();
///     if jobs.is_empty() {
///         NOT_EMPTY.wait(&mut jobs);
///     }
///     jobs.pop()
/// });
///
/// let mut jobs = JOBS.enter();
/// jobs.push(7);
/// NOT_EMPTY.signal_and_leave(jobs);
/// assert_eq!(worker.join().unwrap(), Some(7));
/// ```
#[doc(alias = "Mutex", alias = "synchronized")]
pub struct Monitor<T: ?Sized> {
    doors: Doors,
    value: UnsafeCell<T>,
}

// SAFETY: one thread at a time is inside, and entering is ordered after the last leaving.
unsafe impl<T: ?Sized + Send> Sync for Monitor<T> {}

container!(Monitor);

impl<T> Monitor<T> {
    const_fn! {
        /// Makes a monitor around `value`, with [`Fairness::Eager`] and [`Waiting::Adaptive`].
        #[must_use]
        pub fn new(value: T) -> Self {
            Self { doors: Doors::new(), value: UnsafeCell::new(value) }
        }
    }

    /// Sets how often a thread at the entrance may be overtaken there. Conditions and the urgent
    /// queue keep their order in every mode.
    #[must_use]
    pub const fn with_fairness(mut self, fairness: Fairness) -> Self {
        self.doors.entrance.raw.set_fairness(fairness);
        self
    }

    /// Names it in reports, with the feature `diagnostics`. Without, this does nothing.
    #[must_use]
    pub const fn with_name(mut self, name: &'static str) -> Self {
        self.doors.entrance.raw.tag.set_name(Some(name));
        self
    }

    /// Sets whether threads spin or sleep: at the entrance, on a condition, and after a signal.
    #[must_use]
    pub const fn with_waiting(mut self, waiting: Waiting) -> Self {
        self.doors.entrance.raw.set_waiting(waiting);
        self
    }
}

impl<T: ?Sized> Monitor<T> {
    /// Waits at the entrance until the monitor is free. Dropping the guard leaves it.
    #[doc(alias = "lock")]
    #[inline]
    #[track_caller]
    pub fn enter(&self) -> MonitorGuard<'_, T> {
        trace::called();
        self.doors.entrance.enter(|| Patience::Endless);
        MonitorGuard::new(self)
    }

    /// Enters if that needs no waiting.
    #[inline]
    #[track_caller]
    pub fn try_enter(&self) -> Option<MonitorGuard<'_, T>> {
        self.enter_within(|| Patience::Spent)
    }

    /// Waits at the entrance until a [`Deadline`].
    #[inline]
    #[track_caller]
    pub fn enter_timeout(&self, limit: impl Into<Deadline>) -> Option<MonitorGuard<'_, T>> {
        self.enter_within(|| limit.into().start())
    }

    #[inline]
    #[track_caller]
    fn enter_within(&self, patience: impl FnOnce() -> Patience) -> Option<MonitorGuard<'_, T>> {
        trace::called();
        self.doors.entrance.enter(patience).then(|| MonitorGuard::new(self))
    }

    /// Enters only if not even an internal lock has to be waited for.
    fn peek(&self) -> Option<MonitorGuard<'_, T>> {
        self.doors.entrance.enter_lock_free().then(|| MonitorGuard::new(self))
    }

    /// How many threads wait at the entrance, those that were notified included.
    #[must_use]
    pub fn waiters(&self) -> usize {
        self.doors.entrance.waiters()
    }
}

impl<T: ?Sized + fmt::Debug> fmt::Debug for Monitor<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Monitor")
            .field("value", &OrLocked(self.peek()))
            .field("waiters", &self.doors.entrance.raw.recent_waiters())
            .finish()
    }
}

/// Being inside a [`Monitor`]. It derefs to the value, and leaves when it is dropped: the first
/// signaller in the urgent queue goes on, or else the entrance opens.
///
/// ```
/// let total = seinpaal::Monitor::new(1);
/// let mut inside: seinpaal::MonitorGuard<'_, i32> = total.enter();
/// *inside += 1;
/// assert!(total.try_enter().is_none());
/// drop(inside);
/// assert_eq!(*total.enter(), 2);
/// ```
///
/// Other threads change the value during a wait or a signal, so no borrow lasts across either:
///
/// ```compile_fail,E0502
/// # let (list, changed) = (seinpaal::Monitor::new(vec![1]), seinpaal::Condition::new());
/// let mut inside = list.enter();
/// let first = &inside[0];
/// changed.wait(&mut inside);
/// println!("{first}");
/// ```
///
/// ```compile_fail,E0502
/// # let (list, changed) = (seinpaal::Monitor::new(vec![1]), seinpaal::Condition::new());
/// let mut inside = list.enter();
/// let first = &inside[0];
/// changed.signal(&mut inside);
/// println!("{first}");
/// ```
#[must_use = "the monitor is left at once if this is not kept"]
pub struct MonitorGuard<'a, T: ?Sized> {
    monitor: &'a Monitor<T>,
    hold: Hold,
}

guard!(mut MonitorGuard.monitor);

impl<'a, T: ?Sized> MonitorGuard<'a, T> {
    /// Not a method, so that it hides none of `T`'s.
    /// The caller has entered.
    #[inline]
    fn new(monitor: &'a Monitor<T>) -> Self {
        Self { monitor, hold: monitor.doors.entrance.hold() }
    }

    /// Runs `body`, which may let others in, and ends inside.
    #[inline]
    #[track_caller]
    pub(super) fn lend<R>(guard: &mut Self, body: impl FnOnce() -> R) -> R {
        trace::called();
        guard.hold.end();
        let result = body();
        guard.hold = guard.monitor.doors.entrance.hold();
        result
    }

    /// The monitor has been handed to another thread.
    #[inline]
    pub(super) fn give_away(mut guard: Self) {
        guard.hold.end();
        core::mem::forget(guard);
    }

    #[inline]
    pub(super) fn doors(guard: &Self) -> &'a Doors {
        &guard.monitor.doors
    }
}

impl<T: ?Sized> Drop for MonitorGuard<'_, T> {
    #[inline]
    fn drop(&mut self) {
        if !abandoned() {
            // SAFETY: a guard is inside, and this one ends here.
            unsafe { self.monitor.doors.leave() };
        }
    }
}
