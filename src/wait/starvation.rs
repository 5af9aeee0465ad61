//! The one measure of starvation: how much more a waiter must put up with.
//!
//! Running threads may take what a sleeping waiter could have, since that is much faster than
//! waiting for it to wake. Each time spends some of the waiter's tolerance, and so does each wake
//! in vain from its queue. Half a millisecond after the first of those, all of it is gone. The
//! waiter is then starving, and is handed what it waits for.
//!
//! A task spends its tolerance only by being polled in vain. One that is not polled must not be
//! handed anything, however long it waits.

#![forbid(unsafe_code)]

use crate::sys::{MODELLED, cell::Cell, clock::Stopwatch};
use std::time::Duration;

/// In overtakings at a semaphore. A model can afford only a few.
const TOLERANCE: u16 = if MODELLED { 4 } else { u16::MAX };
/// An eighth of it.
const WAKE_IN_VAIN: u16 = if MODELLED { 4 } else { 1 << 13 };
/// A 1,024th.
const OVERTAKING_IN_A_REGION: u16 = if MODELLED { 2 } else { 64 };
/// Half of what is promised: the clock is read only each time that the overtakings have doubled.
const LONGEST: Duration = Duration::from_micros(500);
/// The most overtakings between two readings of the clock.
pub(crate) const LONGEST_STRIDE: u16 = 64;

/// The lock of the waiter's queue guards it.
pub(crate) struct Tolerance {
    left: Cell<u16>,
    overtakings: Cell<u16>,
    since: Cell<Option<Stopwatch>>,
}

impl Tolerance {
    #[inline]
    pub(crate) fn new() -> Self {
        Self { left: Cell::new(TOLERANCE), overtakings: Cell::new(0), since: Cell::new(None) }
    }

    #[inline]
    pub(crate) fn is_spent(&self) -> bool {
        if self.since.get().is_some_and(|since| since.has_reached(LONGEST)) {
            self.left.set(0);
        }
        self.left.get() == 0
    }

    fn spend(&self, amount: u16) {
        self.left.set(self.left.get().saturating_sub(amount));
        self.since.set(self.since.get().or_else(|| Some(Stopwatch::start())));
    }

    pub(crate) fn spend_on_wake_in_vain(&self) {
        self.spend(WAKE_IN_VAIN);
    }

    pub(crate) fn spend_on_poll_in_vain(&self) {
        self.left.set(self.left.get().saturating_sub(WAKE_IN_VAIN));
    }

    pub(crate) fn spend_on_overtaking_in_a_region(&self) {
        self.spend(OVERTAKING_IN_A_REGION);
    }

    /// Pays ahead for the overtakings that may come before the next look, and returns how many.
    pub(crate) fn spend_on_stride(&self) -> u16 {
        let stride = self.overtakings.get().clamp(1, LONGEST_STRIDE).min(self.left.get());
        self.overtakings.set(self.overtakings.get() + stride);
        self.spend(stride);
        stride
    }
}
