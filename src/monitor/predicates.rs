//! The threads that wait for a predicate, and the test that a region's leaver makes for them.
//!
//! The leaver finds the oldest waiter whose predicate is true. Usually it nudges that waiter and
//! opens the entrance, so running threads needn't wait for a sleeper. A waiter that has been
//! passed too often is handed the region instead.
//!
//! A waiter that times out can't wait for the region, so the list has a lock of its own. Predicates
//! are called only under it, so none is called after its waiter has left the list.
//!
//! No wake-up is lost, because a leaver tests and opens the entrance in one hold of that lock. A
//! nudged waiter that, under the lock, finds the entrance shut can so leave the next test to
//! whoever is inside.
//!
//! Models: `region` in `loom-tests/tests/blocking`.

use super::congestion::Congestion;
use crate::semaphore::Raw;
use crate::sys::atomic::{AtomicUsize, Ordering::Relaxed};
use crate::sys::{MODELLED, abandoned, cell::Cell, const_fn, unchecked};
use crate::wait::{History, Node, Outcome, Patience, Queue, Signal, Waiter, Waiting, Wakeups};
use core::{any::Any, cell::OnceCell, mem};
use std::boxed::Box;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

/// A waiter is handed the region once its predicate has been found true this often in vain.
const MOST_PASSES: u32 = if MODELLED { 2 } else { 1024 };
/// What being woken in vain counts for.
const PASSES_PER_LOSS: u32 = if MODELLED { 0 } else { 128 };
/// In a congested region, so many of the oldest whose predicates are true may be waking at once.
const MOST_NUDGED: usize = 4;

pub(super) struct Predicates {
    pub(super) entrance: Raw,
    /// Guarded by the region. True whenever the list has waiters, and sometimes a little longer.
    awaited: Cell<bool>,
    list_lock: Raw,
    /// Guarded by `list_lock`.
    list: Queue<Watcher>,
    /// Guarded by `list_lock`: a nudge was not used, so even a leaver that changed nothing tests.
    test_owed: Cell<bool>,
    /// Guarded by `list_lock`.
    congestion: Congestion,
    /// Written under `list_lock`, and atomic so that it can be read without.
    length: AtomicUsize,
    history: History,
    /// Counts the leavers that may have changed the value. It is written inside the region, so it is
    /// exact there, and a hint outside.
    changes: unchecked::AtomicU64,
    pub(super) barging: History,
}

// SAFETY: each cell is used only by the holder of the lock that guards it. A leaver calls other
// threads' predicates, which `wait`'s contract allows.
unsafe impl Sync for Predicates {}
// SAFETY: waiters borrow the region, so the list is empty whenever it can be moved.
unsafe impl Send for Predicates {}
// No panic leaves it half changed.
impl core::panic::UnwindSafe for Predicates {}

/// A waiter. `list_lock` guards its cells.
struct Watcher {
    waiter: Waiter,
    /// Not really `'static`: it lives as long as the watcher does.
    predicate: *const dyn Fn() -> bool,
    nudged: Cell<bool>,
    passes: Cell<u32>,
    panic: OnceCell<Box<dyn Any + Send>>,
}

impl Watcher {
    /// A predicate that has panicked counts as true, so that its owner wakes and learns of it.
    ///
    /// # Safety
    /// The caller is inside the region.
    unsafe fn is_ready(&self) -> bool {
        // SAFETY: the predicate outlives its watcher, and may be called by whoever is inside.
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
        list_lock.give_back_only_permit();
    }
}

impl List<'_> {
    fn remove(&mut self, watcher: &Node<Watcher>) {
        self.region.list.remove(watcher);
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
        if region.test_owed.replace(false) || changed {
            // SAFETY: the caller is inside.
            let ready = region.list.leaders().filter(|watcher| unsafe { watcher.is_ready() });
            for watcher in ready.take(MOST_NUDGED) {
                if watcher.passes.get() >= MOST_PASSES {
                    list.remove(watcher);
                    // SAFETY: we took it out of the list. It sees that under the lock, and waits
                    // for the outcome, which is sent when this function ends.
                    return unsafe { wakeups.finish(&watcher.waiter, Outcome::Granted) };
                }
                watcher.passes.set(watcher.passes.get() + 1);
                if !watcher.nudged.replace(true) {
                    wakeups.nudge(&watcher.waiter);
                    break;
                }
                if !region.congestion.note_crowd() {
                    break;
                }
            }
        }
        if !region.entrance.give_only_permit() {
            // The list is unlocked before the entrance wakes anybody.
            region.entrance.locked(|entrance| {
                entrance.give_back_only_permit();
                drop(list);
            });
        }
    }
}

impl Predicates {
    const_fn! {
        pub(super) fn new() -> Self {
            Self {
                entrance: Raw::binary(true),
                awaited: Cell::new(false),
                list_lock: Raw::binary(true),
                list: Queue::new(),
                test_owed: Cell::new(false), congestion: Congestion::new(),
                length: AtomicUsize::new(0),
                history: History::new(), changes: unchecked::AtomicU64::new(0), barging: History::new(),
            }
        }
    }

    pub(super) const fn set_waiting(&mut self, waiting: Waiting) {
        self.entrance.set_waiting(waiting);
        self.list_lock.set_waiting(waiting);
    }

    /// How many wait for a predicate. A newcomer counts once it has opened the entrance again.
    pub(super) fn watchers(&self) -> usize {
        self.length.load(Relaxed)
    }

    fn lock_list(&self) -> List<'_> {
        self.list_lock.acquire_only_permit(|| Patience::Endless);
        List { region: self, joined: 0 }
    }

    /// Leaves the region. Waiters are tested if the caller may have `changed` the value.
    ///
    /// # Safety
    /// The caller is inside, and is no longer afterwards.
    #[inline]
    pub(super) unsafe fn leave(&self, changed: bool) {
        self.changes.store(self.changes().wrapping_add(changed.into()), Relaxed);
        if self.awaited.get() {
            // SAFETY: the caller's.
            unsafe { self.lock_list().leave(changed) };
        } else {
            self.entrance.give_back_only_permit();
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
        let watcher = Node::new(Watcher {
            waiter: Waiter::new(),
            // SAFETY: this only erases the lifetime, and the watcher ends with this call.
            predicate: unsafe {
                mem::transmute::<&dyn Fn() -> bool, *const dyn Fn() -> bool>(predicate)
            },
            nudged: Cell::new(false),
            passes: Cell::new(0),
            panic: OnceCell::new(),
        });
        let mut list = self.lock_list();
        list.joined += 1;
        self.congestion.note_wait();
        // SAFETY: this frame lasts until `retry` has seen the watcher out of the list, and nothing
        // on the way there unwinds. The caller is inside.
        unsafe {
            self.list.push(&watcher);
            list.leave(false);
        }
        let inside = loop {
            match watcher.waiter.wait(self.entrance.config.waiting(), &self.history, patience) {
                Signal::Finished(_) => break true,
                signal => {
                    if let Some(inside) =
                        self.retry(&watcher, signal == Signal::TimedOut || patience.is_spent())
                    {
                        break inside;
                    }
                }
            }
        };
        if let Some(panic) = watcher.into_inner().panic.into_inner() {
            if inside {
                // SAFETY: we are inside.
                unsafe { self.leave(true) };
            }
            resume_unwind(panic);
        }
        inside
    }

    /// A woken waiter's attempt. With a result, which says whether it is inside, it is out of the list.
    fn retry(&self, watcher: &Node<Watcher>, expired: bool) -> Option<bool> {
        let (entrance, waiter) = (&self.entrance, &watcher.waiter);
        let waiting = entrance.config.waiting();
        let mut inside = entrance.take_only_permit();
        if !inside && !expired {
            waiting.poll(&entrance.history, || {
                inside = entrance.terms(1).take().is_some();
                inside || waiter.is_finished()
            });
        }
        let mut list = self.lock_list();
        if !self.list.contains(watcher) {
            drop(list);
            waiter.outcome(waiting, &self.history);
            return Some(true);
        }
        inside = inside || entrance.acquire_only_permit(|| Patience::Spent);
        // SAFETY: we are inside.
        if inside && unsafe { watcher.is_ready() } {
            list.remove(watcher);
            return Some(true);
        }
        if watcher.nudged.replace(false) {
            self.test_owed.set(true);
        }
        if expired {
            list.remove(watcher);
        } else {
            watcher.passes.set(watcher.passes.get().saturating_add(PASSES_PER_LOSS));
            waiter.rearm();
        }
        if inside {
            // SAFETY: we are inside.
            unsafe { list.leave(false) };
        }
        expired.then_some(false)
    }
}
