//! Waiting for an internal lock.

#![forbid(unsafe_code)]

use crate::sys::{MODELLED, pause};
use std::time::Duration;

/// Paces a wait that is usually over within a few hundred instructions.
pub(crate) struct Stall {
    rounds: u32,
}

impl Stall {
    const SPINS: u32 = 24;

    pub(crate) fn new() -> Self {
        Self { rounds: 0 }
    }

    /// Pauses, or returns false if the other thread has evidently lost its core.
    pub(crate) fn spin(&mut self) -> bool {
        if MODELLED || self.rounds >= Self::SPINS {
            return false;
        }
        self.rounds += 1;
        pause(self.rounds);
        true
    }

    pub(crate) fn spin_or_yield(&mut self) {
        if !self.spin() {
            std::thread::yield_now();
        }
    }

    /// How long to sleep when nobody will send a wake: longer each time, up to 16 ms.
    pub(crate) fn nap(&mut self) -> Duration {
        self.rounds = self.rounds.saturating_add(1);
        Duration::from_micros(1 << self.rounds.saturating_sub(Self::SPINS).min(14))
    }
}
