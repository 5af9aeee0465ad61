//! The one measure of starvation: how much more a waiter must put up with.
//!
//! Running threads may take what a sleeping waiter could have, since that is much faster than
//! waiting for it to wake. Each time spends some of the waiter's tolerance, and so does each wake
//! in vain from its queue. Half a millisecond after the first of those, all of it is gone. The
//! waiter is then starving, and is handed what it waits for.
//!
//! A task that is not polled must not be handed anything, however long it waits. So it spends its
//! tolerance only by being polled in vain, and the clock counts only from its fourth such poll.

#![forbid(unsafe_code)]

use crate::sys::{MODELLED, cell::Cell, clock::Stopwatch};
use std::time::Duration;

/// In overtakings at a semaphore. A model can afford only a few.
const TOLERANCE: u16 = if MODELLED { 4 } else { u16::MAX };
/// An eighth of it.
const WAKE_IN_VAIN: u16 = if MODELLED { 4 } else { 1 << 13 };
/// A 64th.
const POLL_IN_VAIN: u16 = if MODELLED { 2 } else { 1 << 10 };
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
        self.was_spent()
    }

    /// [`is_spent`](Self::is_spent), as of the last reading of the clock.
    #[inline]
    pub(crate) fn was_spent(&self) -> bool {
        self.left.get() == 0
    }

    #[inline]
    fn spend(&self, amount: u16) {
        self.left.set(self.left.get().saturating_sub(amount));
        if self.since.get().is_none() {
            self.since.set(Some(Stopwatch::start()));
        }
    }

    pub(crate) fn spend_on_wake_in_vain(&self) {
        self.spend(WAKE_IN_VAIN);
    }

    #[inline]
    pub(crate) fn spend_on_poll_in_vain(&self) {
        self.overtakings.set(self.overtakings.get().saturating_add(1));
        if self.overtakings.get() >= 4 && self.overtakings.get().is_power_of_two() {
            self.is_spent();
        }
        self.spend(POLL_IN_VAIN);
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

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;

    #[test]
    fn strides_double_up_to_the_longest() {
        let tolerance = Tolerance::new();
        assert_eq!([(); 9].map(|()| tolerance.spend_on_stride()), [1, 1, 2, 4, 8, 16, 32, 64, 64]);
    }

    #[test]
    fn an_eighth_wake_in_vain_spends_it_whatever_the_clock_says() {
        let tolerance = Tolerance::new();
        let spent = (1..100).find(|_| {
            tolerance.spend_on_wake_in_vain();
            tolerance.was_spent()
        });
        assert_eq!(spent, Some(8));
    }
}
