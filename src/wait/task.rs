//! A waiting task's waker, and the wakers that are woken once a lock has been released.
//!
//! A waker is user code, so under a lock it is only moved. A panic in waking or dropping one is
//! reported by the panic hook, and goes no further: the caller may have a node in a queue, and has
//! other waiters to wake.

use super::waiter::Outcome;
use crate::sys::atomic::{AtomicBool, Ordering::Relaxed};
use crate::sys::{MODELLED, cell::Cell};
use core::mem::{self, MaybeUninit};
use core::task::Waker;
use std::panic::{AssertUnwindSafe, catch_unwind};

pub(crate) const ENDED: &str = "this future has already ended: make a new one to wait again";

/// What a [`Waiter`](super::Waiter) is to a thread.
///
/// Its owner uses it under the locks of all its queues, and others under one. So the locks order
/// everything, and `is_woken` only picks one of the others to take the waker.
pub(crate) struct Task {
    is_woken: AtomicBool,
    waker: Cell<Option<Waker>>,
    /// The owner's own. It brings a new waker to the locks here, and takes the old one away.
    spare: core::cell::Cell<Option<Waker>>,
    /// Set by the thread that takes it out of its only queue.
    pub(crate) outcome: Cell<Option<Outcome>>,
}

impl Task {
    #[inline]
    pub(crate) fn new(waker: Waker) -> Self {
        Self {
            is_woken: AtomicBool::new(false),
            waker: Cell::new(Some(waker)),
            spare: None.into(),
            outcome: Cell::new(None),
        }
    }

    /// Returns true if the caller is the first since the last poll, and so must have it woken.
    pub(crate) fn mark_woken(&self) -> bool {
        !self.is_woken.swap(true, Relaxed)
    }

    /// [`mark_woken`](Self::mark_woken) for a task in one queue, whose lock has no rivals.
    #[inline]
    pub(crate) fn take_waker_if_unwoken(&self) -> Option<Waker> {
        if self.is_woken.load(Relaxed) {
            return None;
        }
        self.is_woken.store(true, Relaxed);
        self.waker.replace(None)
    }

    /// Runs `step`, which takes the locks and calls [`rearm`](Self::rearm). That puts `waker` in
    /// place of the old one, which is dropped afterwards.
    #[inline]
    pub(crate) fn with_next_waker<R>(&self, waker: Option<Waker>, step: impl FnOnce() -> R) -> R {
        self.spare.set(waker);
        let result = step();
        discard(self.spare.take());
        result
    }

    /// Returns whether it had been woken.
    #[inline]
    pub(crate) fn rearm(&self) -> bool {
        self.spare.set(self.waker.replace(self.spare.take()));
        let was_woken = self.is_woken.load(Relaxed);
        self.is_woken.store(false, Relaxed);
        was_woken
    }
}

impl Drop for Task {
    #[inline]
    fn drop(&mut self) {
        if !crate::sys::abandoned() {
            discard(self.waker.replace(None));
        }
    }
}

/// The caller holds no lock.
#[inline]
pub(crate) fn wake(waker: Waker) {
    contain(|| waker.wake());
}

#[inline]
fn discard(waker: Option<Waker>) {
    if let Some(waker) = waker {
        contain(|| drop(waker));
    }
}

fn contain(user_code: impl FnOnce()) {
    // Even the drop of a panic's payload may panic.
    if let Err(payload) = catch_unwind(AssertUnwindSafe(user_code)) {
        let _ = catch_unwind(AssertUnwindSafe(|| drop(payload))).map_err(mem::forget);
    }
}

/// A model can afford only enough tasks to overflow the smallest batch.
const BATCH: usize = if MODELLED { 1 } else { 16 };

/// A batch of wakers. It costs a lock that wakes no task one store and one test.
pub(crate) struct Wakers {
    /// So many of `slots` are filled.
    length: core::cell::Cell<usize>,
    slots: [core::cell::Cell<MaybeUninit<Waker>>; BATCH],
}

impl Wakers {
    #[inline]
    pub(crate) fn new() -> Self {
        let slots = [const { core::cell::Cell::new(MaybeUninit::uninit()) }; BATCH];
        Self { length: 0.into(), slots }
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.length.get() == 0
    }

    pub(crate) fn is_full(&self) -> bool {
        self.length.get() == BATCH
    }

    /// Takes the waker of a task that has been marked as woken. The batch must not be full.
    pub(crate) fn take_from(&self, task: &Task) {
        let slot = &self.slots[self.length.get()];
        slot.set(MaybeUninit::new(task.waker.replace(None).expect("a queued task has a waker")));
        self.length.set(self.length.get() + 1);
    }

    /// Empties the batch. The caller holds no lock.
    pub(crate) fn wake(&mut self) {
        for slot in &mut self.slots[..self.length.take()] {
            // SAFETY: the slot was filled, and no longer counts as filled.
            wake(unsafe { slot.get_mut().assume_init_read() });
        }
    }
}
