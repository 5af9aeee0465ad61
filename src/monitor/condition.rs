//! The condition variable's public face.

use super::MonitorGuard;
use super::condition_queue::{ConditionQueue, Foreign};
use super::doors::Doors;
use crate::sys::const_fn;
use crate::wait::{Deadline, Patience};
use core::fmt;
use core::panic::{RefUnwindSafe, UnwindSafe};

/// A queue of threads that wait inside a [`Monitor`](crate::Monitor) for something to come true.
///
/// | To resume a waiter | The waiter | The caller | The waiter tests with |
/// |---|---|---|---|
/// | [`signal`](Self::signal) (Hoare) | runs at once | waits in the urgent queue | `if` |
/// | [`signal_and_leave`](Self::signal_and_leave) (Brinch Hansen) | runs at once | has left | `if` |
/// | [`notify_one`](Self::notify_one), [`notify_all`](Self::notify_all) (Mesa) | joins the entrance | stays inside | `while` |
///
/// They can be mixed on one condition. With no waiter they do nothing, and are not remembered.
/// There are no spurious wake-ups.
///
/// ```
/// use seinpaal::{Condition, Monitor};
///
/// /// Hoare's single resource.
/// #[derive(Default)]
/// struct Resource {
///     busy: Monitor<bool>,
///     not_busy: Condition,
/// }
///
/// impl Resource {
///     fn acquire(&self) {
///         let mut busy = self.busy.enter();
///         if *busy {
///             self.not_busy.wait(&mut busy);
///         }
///         *busy = true;
///     }
///
///     fn release(&self) {
///         let mut busy = self.busy.enter();
///         *busy = false;
///         self.not_busy.signal(&mut busy);
///     }
/// }
/// # let resource = Resource::default();
/// # resource.acquire();
/// # std::thread::scope(|scope| {
/// #     scope.spawn(|| resource.acquire());
/// #     resource.release();
/// # });
/// ```
///
/// # Panics
/// A condition serves one monitor at a time. While it has waiters, every method panics if it is
/// given the guard of another monitor. Nothing is changed, and the waiters wait on.
#[doc(alias = "Condvar")]
pub struct Condition {
    queue: ConditionQueue,
}

// No panic leaves it half changed.
impl UnwindSafe for Condition {}
impl RefUnwindSafe for Condition {}

impl Condition {
    const_fn! {
        /// Makes a condition that nobody waits on.
        #[must_use]
        pub fn new() -> Self {
            Self { queue: ConditionQueue::new() }
        }
    }

    /// Names it in errors and reports, with the feature `diagnostics`. Without, this does nothing.
    #[must_use]
    pub const fn with_name(mut self, name: &'static str) -> Self {
        self.queue.tag.set_name(Some(name));
        self
    }

    /// Leaves the monitor, waits to be signalled or notified, and returns inside it.
    #[track_caller]
    pub fn wait<T: ?Sized>(&self, guard: &mut MonitorGuard<'_, T>) {
        self.wait_priority(guard, 0);
    }

    /// [`wait`](Self::wait), ahead of all waiters with a larger number, and behind earlier ones
    /// with the same. The other waits have priority 0.
    #[doc(alias = "scheduled_wait")]
    #[track_caller]
    pub fn wait_priority<T: ?Sized>(&self, guard: &mut MonitorGuard<'_, T>, priority: i64) {
        self.wait_within(guard, priority, Patience::Endless);
    }

    /// [`wait`](Self::wait) until a [`Deadline`]. Returns true if it was signalled or notified.
    ///
    /// It always returns inside the monitor, so it may wait at the entrance past the deadline.
    #[track_caller]
    pub fn wait_timeout<T: ?Sized>(
        &self,
        guard: &mut MonitorGuard<'_, T>,
        limit: impl Into<Deadline>,
    ) -> bool {
        self.wait_within(guard, 0, limit.into().start())
    }

    /// Waits again and again for as long as `unmet` returns true: the loop that Mesa's
    /// notifications need.
    #[track_caller]
    pub fn wait_while<T: ?Sized>(
        &self,
        guard: &mut MonitorGuard<'_, T>,
        mut unmet: impl FnMut(&mut T) -> bool,
    ) {
        while unmet(guard) {
            self.wait(guard);
        }
    }

    /// [`wait_while`](Self::wait_while) until a [`Deadline`], which is for all the waits together.
    /// Returns true if `unmet` has returned false. The last test is made inside the monitor, after
    /// the deadline.
    ///
    /// ```
    /// use seinpaal::{Condition, Monitor};
    /// use std::time::Duration;
    ///
    /// let (jobs, arrived) = (Monitor::new(Vec::<u32>::new()), Condition::new());
    /// let limit = Duration::from_millis(1);
    /// assert!(!arrived.wait_timeout_while(&mut jobs.enter(), limit, |jobs| jobs.is_empty()));
    /// ```
    #[track_caller]
    pub fn wait_timeout_while<T: ?Sized>(
        &self,
        guard: &mut MonitorGuard<'_, T>,
        limit: impl Into<Deadline>,
        mut unmet: impl FnMut(&mut T) -> bool,
    ) -> bool {
        let mut patience = limit.into().start();
        while unmet(guard) {
            if patience.is_spent() {
                return false;
            } else if !self.wait_within(guard, 0, patience) {
                patience = Patience::Spent;
            }
        }
        true
    }

    #[track_caller]
    fn wait_within<T: ?Sized>(
        &self,
        guard: &mut MonitorGuard<'_, T>,
        priority: i64,
        patience: Patience,
    ) -> bool {
        let doors = MonitorGuard::doors(guard);
        // SAFETY: the guard is inside, and can't be used while we borrow it.
        self.on_one_monitor(MonitorGuard::lend(guard, || unsafe {
            self.queue.wait(doors, priority, patience)
        }))
    }

    /// Hands the monitor to the first waiter, with nobody inside between the two, and returns
    /// inside it again. Returns whether there was a waiter.
    ///
    /// Meanwhile the caller stands in the urgent queue, which is first come, first served, and
    /// goes before the entrance.
    #[doc(alias = "urgent", alias = "signal_and_wait")]
    #[inline]
    #[track_caller]
    pub fn signal<T: ?Sized>(&self, guard: &mut MonitorGuard<'_, T>) -> bool {
        let Some(doors) = self.awaited_in(guard) else { return false };
        // SAFETY: the guard is inside, and can't be used while we borrow it. `hand_over` runs no
        // user code, and calls `join` before it hands over.
        MonitorGuard::lend(guard, || unsafe {
            doors.step_aside(|join| self.queue.hand_over(doors, join))
        })
    }

    /// Leaves the monitor, handing it to the first waiter as [`signal`](Self::signal) does. Returns
    /// whether there was a waiter. It saves the caller a wait when a signal is its last step.
    #[doc(alias = "continue", alias = "signal_and_return")]
    #[inline]
    #[track_caller]
    pub fn signal_and_leave<T: ?Sized>(&self, guard: MonitorGuard<'_, T>) -> bool {
        // SAFETY: the guard is inside, and is forgotten if the monitor is handed over.
        let handed = self
            .awaited_in(&guard)
            .is_some_and(|doors| unsafe { self.queue.hand_over(doors, || ()) });
        if handed {
            MonitorGuard::give_away(guard);
        }
        handed
    }

    /// Moves the first waiter to the entrance, without waking it while the caller is inside.
    /// Returns whether there was one. Others may enter first, so the waiter must test again.
    #[doc(alias = "notify", alias = "signal_and_continue")]
    #[inline]
    #[track_caller]
    pub fn notify_one<T: ?Sized>(&self, guard: &MonitorGuard<'_, T>) -> bool {
        self.awaited_in(guard).is_some_and(|doors| self.queue.notify(doors, 1) == 1)
    }

    /// Moves all waiters to the entrance, in order, and returns how many there were.
    #[doc(alias = "broadcast")]
    #[inline]
    #[track_caller]
    pub fn notify_all<T: ?Sized>(&self, guard: &MonitorGuard<'_, T>) -> usize {
        self.awaited_in(guard).map_or(0, |doors| self.queue.notify(doors, usize::MAX))
    }

    /// How many threads wait on this condition.
    #[doc(alias = "queue")]
    #[must_use]
    #[track_caller]
    pub fn waiters<T: ?Sized>(&self, guard: &MonitorGuard<'_, T>) -> usize {
        self.awaited_in(guard).map_or(0, |doors| self.queue.waiters(doors))
    }

    /// A recent number of waiters, for `Debug`.
    pub(crate) fn recent_waiters(&self) -> usize {
        self.queue.recent_waiters()
    }

    #[inline]
    #[track_caller]
    fn on_one_monitor<R>(&self, result: Result<R, Foreign>) -> R {
        let Ok(result) = result else {
            panic!(
                "{}this condition has waiters from another monitor: \
                 give each monitor its own conditions",
                self.queue.tag.subject()
            )
        };
        result
    }

    /// The guard's monitor, unless nobody waits.
    #[inline]
    #[track_caller]
    fn awaited_in<'a, T: ?Sized>(&self, guard: &MonitorGuard<'a, T>) -> Option<&'a Doors> {
        let doors = MonitorGuard::doors(guard);
        self.on_one_monitor(self.queue.has_waiters(doors)).then_some(doors)
    }
}

impl Default for Condition {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Condition").field("waiters", &self.recent_waiters()).finish()
    }
}
