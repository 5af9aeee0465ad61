//! Monitors whose `signal` hands over: this crate's, and Hoare's construction from semaphores.

use std::cell::UnsafeCell;

use seinpaal::{Condition, Monitor};

use super::semaphores::Counting;

/// A monitor with two conditions, numbered 0 and 1.
pub trait Hoare<T>: Sync {
    fn new(value: T) -> Self;

    /// The textbook's procedure: `if blocked then wait_on.wait; action; signal.signal`.
    ///
    /// With `AND_LEAVE`, the signaller uses that it has nothing left to do, and doesn't wait to
    /// get the monitor back.
    fn procedure<const AND_LEAVE: bool, R>(
        &self,
        blocked: impl FnOnce(&T) -> bool,
        wait_on: usize,
        action: impl FnOnce(&mut T) -> R,
        signal: usize,
    ) -> R;
}

pub struct Ours<T> {
    monitor: Monitor<T>,
    conditions: [Condition; 2],
}

impl<T: Send> Hoare<T> for Ours<T> {
    fn new(value: T) -> Self {
        Self { monitor: Monitor::new(value), conditions: Default::default() }
    }

    #[inline]
    fn procedure<const AND_LEAVE: bool, R>(
        &self,
        blocked: impl FnOnce(&T) -> bool,
        wait_on: usize,
        action: impl FnOnce(&mut T) -> R,
        signal: usize,
    ) -> R {
        let mut guard = self.monitor.enter();
        if blocked(&guard) {
            self.conditions[wait_on].wait(&mut guard);
        }
        let result = action(&mut guard);
        if AND_LEAVE {
            self.conditions[signal].signal_and_leave(guard);
        } else {
            self.conditions[signal].signal(&mut guard);
        }
        result
    }
}

/// Hoare's construction, with his shortcut for a `signal` that ends its procedure.
pub struct FromSemaphores<S, T> {
    mutex: S,
    urgent: S,
    conditions: [S; 2],
    inside: UnsafeCell<Inside<T>>,
}

struct Inside<T> {
    urgent: usize,
    waiting: [usize; 2],
    value: T,
}

// SAFETY: one thread at a time is in the monitor, and only that one touches `inside`.
unsafe impl<S: Sync, T: Send> Sync for FromSemaphores<S, T> {}

impl<S: Counting, T> FromSemaphores<S, T> {
    /// Only for the thread that is in the monitor.
    #[inline]
    fn inside<R>(&self, access: impl FnOnce(&mut Inside<T>) -> R) -> R {
        // SAFETY: `procedure` calls this between a `wait` that gave it the monitor and the `signal`
        // that passes it on, and the reference ends with the call.
        access(unsafe { &mut *self.inside.get() })
    }

    #[inline]
    fn leave(&self) {
        let next = if self.inside(|inside| inside.urgent > 0) { &self.urgent } else { &self.mutex };
        next.signal();
    }
}

impl<S: Counting, T: Send> Hoare<T> for FromSemaphores<S, T> {
    fn new(value: T) -> Self {
        Self {
            mutex: S::new(1),
            urgent: S::new(0),
            conditions: [S::new(0), S::new(0)],
            inside: UnsafeCell::new(Inside { urgent: 0, waiting: [0; 2], value }),
        }
    }

    #[inline]
    fn procedure<const AND_LEAVE: bool, R>(
        &self,
        blocked: impl FnOnce(&T) -> bool,
        wait_on: usize,
        action: impl FnOnce(&mut T) -> R,
        signal: usize,
    ) -> R {
        self.mutex.wait();
        if self.inside(|inside| blocked(&inside.value)) {
            self.inside(|inside| inside.waiting[wait_on] += 1);
            self.leave();
            self.conditions[wait_on].wait();
            self.inside(|inside| inside.waiting[wait_on] -= 1);
        }
        let result = self.inside(|inside| action(&mut inside.value));
        if self.inside(|inside| inside.waiting[signal] == 0) {
            self.leave();
        } else if AND_LEAVE {
            self.conditions[signal].signal();
        } else {
            self.inside(|inside| inside.urgent += 1);
            self.conditions[signal].signal();
            self.urgent.wait();
            self.inside(|inside| inside.urgent -= 1);
            self.leave();
        }
        result
    }
}
