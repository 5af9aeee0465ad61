//! The threads that wait for a predicate, and the test that a region's leaver makes for them.
//!
//! The leaver finds the oldest waiter whose predicate is true. Usually it nudges that waiter and
//! opens the entrance, so running threads needn't wait for a sleeper. A waiter that is
//! starving is handed the region instead.
//!
//! A waiter that times out can't wait for the region, so the list has a lock of its own. Predicates
//! are called only under it, so none is called after its waiter has left the list.
//!
//! No wake-up is lost, because a leaver tests and opens the entrance in one hold of that lock. A
//! nudged waiter that, under the lock, finds the entrance shut can so leave the next test to
//! whoever is inside.
//!
//! Models: `region` in `loom-tests/tests/blocking`.

use crate::engine::Turnstile;
use crate::sys::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use crate::sys::{abandoned, cell::Cell, const_fn};
use crate::trace;
use crate::wait::{
    Awaited, Kind, Node, Outcome, Pace, Patience, Queue, Retried, Savings, Tolerance, Waiter,
    Waiting, Wakeups,
};
use core::{any::Any, cell::OnceCell, mem};
use std::boxed::Box;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

pub(super) struct Predicates {
    pub(super) entrance: Turnstile,
    /// Guarded by the region. True whenever the list has waiters, and sometimes a little longer.
    awaited: Cell<bool>,
    list_lock: Turnstile,
    /// Guarded by `list_lock`.
    list: Queue<Awaiting>,
    /// Guarded by `list_lock`: a nudge was not used, so even a leaver that changed nothing tests.
    test_owed: Cell<bool>,
    /// Written under `list_lock`, and atomic so that it can be read without.
    length: AtomicUsize,
    /// Counts the leavers that may have changed the value. It is written inside the region, so it is
    /// exact there, and a hint outside.
    changes: AtomicU64,
    savings: Savings,
}

// SAFETY: each cell is used only by the holder of the lock that guards it. A leaver calls other
// threads' predicates, which `wait`'s contract allows.
unsafe impl Sync for Predicates {}
// SAFETY: waiters borrow the region, so the list is empty whenever it can be moved.
unsafe impl Send for Predicates {}
// No panic leaves it half changed.
impl core::panic::UnwindSafe for Predicates {}

/// A thread that waits for its predicate. `list_lock` guards its cells.
struct Awaiting {
    waiter: Waiter,
    /// Not really `'static`: it lives as long as the awaiting does.
    predicate: *const dyn Fn() -> bool,
    nudged: Cell<bool>,
    tolerance: Tolerance,
    panic: OnceCell<Box<dyn Any + Send>>,
}

impl Kind for Awaiting {}

impl Awaiting {
    /// A predicate that has panicked counts as true, so that its owner wakes and learns of it.
    ///
    /// # Safety
    /// The caller is inside the region.
    unsafe fn is_ready(&self) -> bool {
        // SAFETY: the predicate outlives its awaiting, and may be called by whoever is inside.
        let predicate = AssertUnwindSafe(|| unsafe { (*self.predicate)() });
        self.panic.get().is_some()
            || catch_unwind(predicate).unwrap_or_else(|panic| self.panic.set(panic).is_ok())
    }
}

/// Holds `list_lock`. Dropping it publishes the length, and unlocks.
struct List<'a> {
    region: &'a Predicates,
    joined: isize,
}

impl Drop for List<'_> {
    fn drop(&mut self) {
        if abandoned() {
            return;
        }
        let Predicates { length, list_lock, .. } = self.region;
        if self.joined != 0 {
            length.store(length.load(Relaxed).wrapping_add_signed(self.joined), Relaxed);
        }
        list_lock.leave();
    }
}

impl List<'_> {
    fn remove(&mut self, awaiting: &Node<Awaiting>) {
        self.region.list.remove(awaiting);
        self.joined -= 1;
    }

    /// Leaves the region, and unlocks the list. It tests the waiters if `changed`, or if that is owed.
    ///
    /// # Safety
    /// The caller is inside, and is no longer afterwards.
    unsafe fn leave(self, changed: bool) {
        // Declared before `list`, so that waiters are woken after it has been unlocked.
        let wakeups = Wakeups::new();
        let mut list = self;
        let region = list.region;
        region.awaited.set(region.list.first().is_some());
        if (region.test_owed.replace(false) || changed)
            // SAFETY: the caller is inside.
            && let Some(awaiting) = region.list.first_group().find(|each| unsafe { each.is_ready() })
        {
            if awaiting.tolerance.is_spent() {
                list.remove(awaiting);
                // SAFETY: we took it out of the list. It sees that under the lock, and waits for
                // the outcome, which is sent when this function ends.
                return unsafe { wakeups.finish(&awaiting.waiter, Outcome::Granted) };
            }
            awaiting.tolerance.spend_on_overtaking_in_a_region();
            if !awaiting.nudged.replace(true) {
                wakeups.nudge(&awaiting.waiter);
            }
        }
        if !region.entrance.leave_lock_free() {
            // The list is unlocked before the entrance wakes anybody.
            region.entrance.locked(|entrance| {
                Turnstile::leave_under(entrance);
                drop(list);
            });
        }
    }
}

impl Predicates {
    const_fn! {
        pub(super) fn new() -> Self {
            Self {
                entrance: Turnstile::new(trace::Kind::Region),
                awaited: Cell::new(false),
                list_lock: Turnstile::new(trace::Kind::Region),
                list: Queue::new(),
                test_owed: Cell::new(false),
                length: AtomicUsize::new(0),
                changes: AtomicU64::new(0),
                savings: Savings::new(),
            }
        }
    }

    pub(super) const fn set_waiting(&mut self, waiting: Waiting) {
        self.entrance.raw.set_waiting(waiting);
        self.list_lock.raw.set_waiting(waiting.for_internal_lock());
    }

    /// The pace of a wait for a predicate.
    #[cfg_attr(false, mutants::skip)] // Whose savings pay for a spin changes only the speed.
    pub(super) fn pace(&self, patience: Patience) -> Pace<'_> {
        Pace { savings: &self.savings, ..self.entrance.raw.pace(patience) }
    }

    /// How many wait for a predicate. A newcomer counts once it has opened the entrance again.
    pub(super) fn waiters(&self) -> usize {
        self.length.load(Relaxed)
    }

    fn lock_list(&self) -> List<'_> {
        // The caller may have a limit.
        self.list_lock.enter(|| Patience::Overtime);
        List { region: self, joined: 0 }
    }

    /// Leaves the region. Waiters are tested if the caller may have `changed` the value.
    ///
    /// # Safety
    /// The caller is inside, and is no longer afterwards.
    #[inline]
    pub(super) unsafe fn leave(&self, changed: bool) {
        if changed {
            self.changes.store(self.changes().wrapping_add(1), Relaxed);
        }
        if self.awaited.get() {
            // SAFETY: the caller's.
            unsafe { self.lock_list().leave(changed) };
        } else {
            self.entrance.leave();
        }
    }

    pub(super) fn changes(&self) -> u64 {
        self.changes.load(Relaxed)
    }

    /// Leaves the region, and waits. Returns true inside it with `predicate` true, or false
    /// outside. If the predicate panics, on any thread, this unwinds outside.
    ///
    /// # Safety
    /// The caller is inside. Any thread may call `predicate` while that thread is inside.
    pub(super) unsafe fn wait(&self, predicate: &dyn Fn() -> bool, patience: Patience) -> bool {
        let awaiting = Node::new(Awaiting {
            waiter: Waiter::new(),
            // SAFETY: this only erases the lifetime, and the awaiting ends with this call.
            predicate: unsafe {
                mem::transmute::<&dyn Fn() -> bool, *const dyn Fn() -> bool>(predicate)
            },
            nudged: Cell::new(false),
            tolerance: Tolerance::new(),
            panic: OnceCell::new(),
        });
        let mut list = self.lock_list();
        list.joined += 1;
        // SAFETY: this frame lasts until `block` has seen the awaiting out of the list, and nothing
        // on the way there unwinds. The caller is inside.
        unsafe {
            self.list.insert(&awaiting, 0);
            list.leave(false);
        }
        let pace = self.pace(patience).after_a_spin();
        let inside = awaiting.waiter.block(pace, |pace| self.retry(&awaiting, pace.patience))
            == Outcome::Granted;
        if let Some(panic) = awaiting.into_inner().panic.into_inner() {
            if inside {
                // SAFETY: we are inside.
                unsafe { self.leave(true) };
            }
            resume_unwind(panic);
        }
        inside
    }

    /// A woken waiter's attempt. If it is granted, it is inside.
    fn retry(&self, awaiting: &Node<Awaiting>, patience: Patience) -> Retried {
        let (entrance, waiter) = (&self.entrance, &awaiting.waiter);
        let mut inside = false;
        entrance.raw.pace(patience).spin(Awaited::Entrance, || {
            inside = entrance.enter_lock_free();
            inside || waiter.is_finished()
        });
        let mut list = self.lock_list();
        if waiter.is_taken_out() {
            return Retried::TakenOut;
        }
        inside = inside || entrance.enter(|| Patience::Spent);
        // SAFETY: we are inside.
        if inside && unsafe { awaiting.is_ready() } {
            list.remove(awaiting);
            return Retried::Left(Outcome::Granted);
        }
        if awaiting.nudged.replace(false) {
            self.test_owed.set(true);
        }
        let retried = if patience.is_spent() {
            list.remove(awaiting);
            Retried::Left(Outcome::TimedOut)
        } else {
            awaiting.tolerance.spend_on_wake_in_vain();
            Retried::Queued
        };
        if inside {
            // SAFETY: we are inside.
            unsafe { list.leave(false) };
        }
        retried
    }
}
