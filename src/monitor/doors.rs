//! The two ways into a monitor: the entrance, and the urgent queue of signallers.
//!
//! The entrance's one permit stays taken for as long as the monitor is handed from thread to
//! thread, so nobody can slip in between. Each hand-off is a waiter's outcome, which orders memory.
//!
//! Models: `hoare` in `loom-tests/tests/blocking`.

use crate::engine::{Held, Turnstile};
use crate::sys::const_fn;
use crate::trace::{self, Kind, Want, WayOut};
use crate::wait::{Node, Outcome, Pace, Patience, Queue, Retried, Savings, Waiter, Wakeups};

pub(super) struct Doors {
    pub(super) entrance: Turnstile,
    /// Guarded by the monitor itself: only the thread inside uses it.
    urgent: Queue<Waiter>,
    urgent_savings: Savings,
}

// SAFETY: the urgent queue is used only by the unsafe methods below, whose callers are inside.
unsafe impl Sync for Doors {}
// SAFETY: signallers borrow the monitor, so the queue is empty whenever it can be moved.
unsafe impl Send for Doors {}
// No panic leaves it half changed.
impl core::panic::UnwindSafe for Doors {}

impl Doors {
    const_fn! {
        pub(super) fn new() -> Self {
            let (urgent, urgent_savings) = (Queue::new(), Savings::new());
            Self { entrance: Turnstile::new(Kind::Monitor), urgent, urgent_savings }
        }
    }

    /// Lets in the first signaller, or else opens the entrance.
    ///
    /// # Safety
    /// The caller is inside, and is no longer afterwards.
    #[inline]
    pub(super) unsafe fn leave(&self) {
        if self.urgent.is_empty() {
            self.entrance.leave();
        } else {
            // SAFETY: the caller is inside.
            unsafe { self.leave_to_signaller() };
        }
    }

    /// Kept out of line, so that a guard's drop is small enough to be inlined.
    ///
    /// # Safety
    /// As for `leave`.
    #[inline(never)]
    unsafe fn leave_to_signaller(&self) {
        // SAFETY: the caller is inside.
        unsafe { self.resume_signaller(&Wakeups::new()) };
    }

    /// [`leave`](Self::leave), for a thread that has locked the `entrance`.
    ///
    /// # Safety
    /// As for `leave`.
    pub(super) unsafe fn leave_under(&self, entrance: Held<'_>) {
        // SAFETY: the caller is inside.
        if !unsafe { self.resume_signaller(entrance.wakeups()) } {
            Turnstile::leave_under(entrance);
        }
    }

    /// # Safety
    /// The caller is inside. If this returns true, it is no longer once `wakeups` drops.
    unsafe fn resume_signaller(&self, wakeups: &Wakeups) -> bool {
        // SAFETY: we took it out of its queue, and a signaller waits for nothing but its outcome.
        self.urgent.pop().map(|first| unsafe { wakeups.finish(first, Outcome::Granted) }).is_some()
    }

    /// Joins the urgent queue, calls `hand_over`, and waits to be inside again. If that returns
    /// false, the caller has stayed inside.
    ///
    /// # Safety
    /// The caller is inside. `hand_over` doesn't unwind, and returns true exactly when it has
    /// handed the monitor to another thread, which it does after calling its argument.
    pub(super) unsafe fn step_aside(&self, hand_over: impl FnOnce(&dyn Fn()) -> bool) -> bool {
        let signaller = Node::new(Waiter::new());
        // SAFETY: we are inside, and this frame lasts until the node's remover sends the outcome.
        let handed = hand_over(&|| unsafe { self.urgent.insert(&signaller, 0) });
        if handed {
            let pace = self.entrance.raw.pace(Patience::Endless);
            // Nobody nudges a signaller, and it has no limit, so it never retries.
            let block = || {
                signaller.block(Pace { savings: &self.urgent_savings, ..pace }, |_| Retried::Queued)
            };
            let monitor = &self.entrance.raw;
            let want = Want { probe: Some((monitor, 0)), ..Want::new(&monitor.tag, 1) };
            trace::Wait::during(Some(WayOut::None), [want].into_iter(), block);
        }
        handed
    }
}
