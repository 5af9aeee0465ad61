//! The work that threads do between operations: a chain of steps that each need the one before.

use std::hint::black_box;
use std::sync::LazyLock;
use std::time::{Duration, Instant};

pub const SHORT: Duration = Duration::from_nanos(65);
pub const LONG: Duration = Duration::from_nanos(2_600);

/// Measured once, so that every contestant takes the same number of steps. The fastest trial is
/// the one that was disturbed least.
static NANOS_PER_STEP: LazyLock<f64> = LazyLock::new(|| {
    let trial = Work { steps: 100_000 };
    let time = |_| {
        let start = Instant::now();
        trial.run(1);
        start.elapsed().as_nanos() as f64 / trial.steps as f64
    };
    (0..100).map(time).fold(f64::INFINITY, f64::min)
});

/// A fixed amount of computation. It reads no clock, so a preempted thread gets none of it free.
#[derive(Clone, Copy)]
pub struct Work {
    steps: u64,
}

impl Work {
    pub fn lasting(time: Duration) -> Self {
        Self { steps: (time.as_nanos() as f64 / *NANOS_PER_STEP).round() as u64 }
    }

    /// Pass each result to the next call, or the processor overlaps the two.
    #[inline(never)]
    pub fn run(self, seed: u64) -> u64 {
        let step = |x: u64, _| (x ^ (x >> 29)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        black_box((0..self.steps).fold(black_box(seed), step))
    }
}
