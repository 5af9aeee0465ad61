//! The conditional critical region's public face.

use super::predicates::Predicates;
use crate::container::{OrLocked, container, guard};
use crate::sys::{abandoned, cell::UnsafeCell, const_fn};
use crate::trace::{self, Hold, Want, WayOut};
use crate::wait::{Awaited, Deadline, Pace, Patience, Waiting};
use core::fmt;
use core::mem::ManuallyDrop;

/// A conditional critical region: the textbook's `region v when B do S`.
///
/// [`when`](Self::when) waits until a predicate of the value is true. Nobody signals: whoever
/// leaves tests the waiters' predicates, oldest first, and wakes the first that is true. Running
/// threads can overtake that waiter, for about a millisecond and at most 1,024 times. It is then
/// handed the region directly.
///
/// Nothing poisons: a panic inside leaves as a return would. A guard that is forgotten keeps the
/// region for good, and a thread that enters twice waits for ever.
///
/// ```
/// let turn = seinpaal::Region::new(0);
/// std::thread::scope(|scope| {
///     for player in 0..4 {
///         let turn = &turn;
///         scope.spawn(move || *turn.when(|&turn| turn == player) += 1);
///     }
/// });
/// assert_eq!(turn.into_inner(), 4);
/// ```
#[doc(alias = "CCR", alias = "await")]
pub struct Region<T: ?Sized> {
    predicates: Predicates,
    value: UnsafeCell<T>,
}

// SAFETY: one thread at a time is inside, and entering is ordered after the last leaving.
unsafe impl<T: ?Sized + Send> Sync for Region<T> {}

container!(Region);

impl<T> Region<T> {
    const_fn! {
        /// Makes a region around `value`.
        #[must_use]
        pub fn new(value: T) -> Self {
            Self { predicates: Predicates::new(), value: UnsafeCell::new(value) }
        }
    }

    /// Names it in reports, with the feature `diagnostics`. Without, this does nothing.
    #[must_use]
    pub const fn with_name(mut self, name: &'static str) -> Self {
        self.predicates.entrance.raw.tag.set_name(Some(name));
        self
    }

    /// Sets whether threads that wait to enter, or for a predicate, spin or sleep.
    #[must_use]
    pub const fn with_waiting(mut self, waiting: Waiting) -> Self {
        self.predicates.set_waiting(waiting);
        self
    }
}

impl<T: ?Sized> Region<T> {
    /// Enters, whatever the value is: `region v do S`.
    #[inline]
    #[track_caller]
    pub fn lock(&self) -> RegionGuard<'_, T> {
        trace::called();
        self.predicates.entrance.enter(|| Patience::Endless);
        RegionGuard::new(self)
    }

    /// Waits until `predicate` is true of the value, and returns inside the region with it true.
    ///
    /// Other threads call the predicate as they leave, and only then. So it should be quick, and
    /// depend on nothing but the value.
    ///
    /// # Panics
    /// If the predicate does, on whichever thread. The panic surfaces here, outside the region.
    #[inline]
    #[track_caller]
    pub fn when(&self, predicate: impl Fn(&T) -> bool + Sync) -> RegionGuard<'_, T> {
        self.when_within(predicate, Patience::Endless).expect("an endless wait ends inside")
    }

    /// Enters if the region is free and `predicate` is true now.
    #[inline]
    #[track_caller]
    pub fn try_when(&self, predicate: impl Fn(&T) -> bool + Sync) -> Option<RegionGuard<'_, T>> {
        self.when_within(predicate, Patience::Spent)
    }

    /// [`when`](Self::when) until a [`Deadline`]. If a leaver is testing predicates just then, this
    /// returns when that test ends.
    #[inline]
    #[track_caller]
    pub fn when_timeout(
        &self,
        predicate: impl Fn(&T) -> bool + Sync,
        limit: impl Into<Deadline>,
    ) -> Option<RegionGuard<'_, T>> {
        self.when_within(predicate, limit.into().start())
    }

    #[inline]
    #[track_caller]
    fn when_within(
        &self,
        predicate: impl Fn(&T) -> bool + Sync,
        patience: Patience,
    ) -> Option<RegionGuard<'_, T>> {
        trace::called();
        let guard = self.enter(patience)?;
        if predicate(&guard) { Some(guard) } else { RegionGuard::wait(guard, &predicate, patience) }
    }

    #[inline]
    fn enter(&self, patience: Patience) -> Option<RegionGuard<'_, T>> {
        self.predicates.entrance.enter(|| patience).then(|| RegionGuard::new(self))
    }

    /// Enters only if not even an internal lock has to be waited for.
    fn peek(&self) -> Option<RegionGuard<'_, T>> {
        self.predicates.entrance.enter_lock_free().then(|| RegionGuard::new(self))
    }

    /// How many threads wait, for their predicate or to enter.
    #[must_use]
    pub fn waiters(&self) -> usize {
        // In this order, a thread that moves from the entrance to the list is not counted twice.
        self.predicates.waiters() + self.predicates.entrance.waiters()
    }
}

impl<T: ?Sized + fmt::Debug> fmt::Debug for Region<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let waiters = self.predicates.waiters() + self.predicates.entrance.raw.recent_waiters();
        let value = OrLocked(self.peek());
        let result =
            f.debug_struct("Region").field("value", &value).field("waiters", &waiters).finish();
        value.0.map(RegionGuard::leave_unchanged);
        result
    }
}

/// Being inside a [`Region`]. It derefs to the value. Dropping it tests the waiters' predicates,
/// and leaves.
///
/// ```
/// let stock = seinpaal::Region::new(3);
/// let mut inside: seinpaal::RegionGuard<'_, u32> = stock.when(|&stock| stock >= 2);
/// *inside -= 2;
/// drop(inside);
/// assert!(stock.try_when(|&stock| stock >= 2).is_none());
/// ```
#[must_use = "the region is left at once if this is not kept"]
pub struct RegionGuard<'a, T: ?Sized> {
    region: &'a Region<T>,
    hold: Hold,
}

guard!(mut RegionGuard.region);

impl<'a, T: ?Sized> RegionGuard<'a, T> {
    /// The caller has entered.
    #[inline]
    fn new(region: &'a Region<T>) -> Self {
        Self { region, hold: region.predicates.entrance.hold() }
    }

    /// Ends the guard, and stays inside.
    #[inline]
    fn dissolve(mut guard: Self) -> &'a Region<T> {
        guard.hold.end();
        ManuallyDrop::new(guard).region
    }

    /// Returns how many changes the value had seen.
    fn leave_unchanged(guard: Self) -> u64 {
        let predicates = &Self::dissolve(guard).predicates;
        let changes = predicates.changes();
        // SAFETY: we are inside, and the guard is gone.
        unsafe { predicates.leave(false) };
        changes
    }

    /// Leaves, and for a short while tries again after each change. So running threads can serve
    /// each other, and need not wait for the oldest waiter to wake. `Err` says after how many
    /// changes the predicate was last false.
    fn barge(guard: Self, predicate: &impl Fn(&T) -> bool, pace: Pace<'_>) -> Result<Self, u64> {
        let (region, mut met) = (guard.region, None);
        let mut tested = Self::leave_unchanged(guard);
        pace.spin(Awaited::Entrance, || {
            if region.predicates.changes() != tested
                && let Some(guard) = region.peek()
            {
                if predicate(&guard) {
                    met = Some(guard);
                } else {
                    tested = Self::leave_unchanged(guard);
                }
            }
            met.is_some()
        });
        met.ok_or(tested)
    }

    /// Leaves, having changed nothing, and waits for `predicate`.
    #[cold]
    fn wait(
        mut guard: Self,
        predicate: &(impl Fn(&T) -> bool + Sync),
        patience: Patience,
    ) -> Option<Self> {
        let region = guard.region;
        if patience.is_spent() {
            Self::leave_unchanged(guard);
            return None;
        }
        let pace = region.predicates.pace(patience);
        if pace.waiting != Waiting::Block {
            let tested = match Self::barge(guard, predicate, pace) {
                Ok(met) => return Some(met),
                Err(tested) => tested,
            };
            guard = region.enter(patience)?;
            if region.predicates.changes() != tested && predicate(&guard) {
                return Some(guard);
            }
        }
        Self::dissolve(guard);
        // SAFETY: only a thread that is inside, and has no borrow of the value, calls this.
        let test = || region.value.with(|value| predicate(unsafe { &*value }));
        // SAFETY: we are inside, and the guard is gone. The predicate is `Sync`, and another
        // thread can be inside only if `T` is `Send`.
        let block = || unsafe { region.predicates.wait(&test, patience) };
        let wants = [Want::new(&region.predicates.entrance.raw.tag, 0)].into_iter();
        trace::Wait::during(WayOut::of(patience), wants, block).then(|| Self::new(region))
    }
}

impl<T: ?Sized> Drop for RegionGuard<'_, T> {
    #[inline]
    fn drop(&mut self) {
        if !abandoned() {
            // SAFETY: a guard is inside, and this one ends here.
            unsafe { self.region.predicates.leave(true) };
        }
    }
}
