//! The clock by which a waiter starves.

use std::time::{Duration, Instant};

#[derive(Clone, Copy)]
pub(crate) struct Stopwatch(Instant);

impl Stopwatch {
    pub(crate) fn start() -> Self {
        Self(Instant::now())
    }

    pub(crate) fn has_reached(self, time: Duration) -> bool {
        self.0.elapsed() >= time
    }
}
