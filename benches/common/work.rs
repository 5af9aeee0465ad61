//! The work that threads do between operations: a chain of steps that each need the one before.

use std::hint::{black_box, spin_loop};
use std::sync::LazyLock;
use std::thread;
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

/// Returns when it really ended, so that a feeder that is late doesn't catch up in a burst.
pub fn pause_until(due: Instant) -> Instant {
    /// A sleep can overrun by nearly this much, so the last of a pause is a spin.
    const SPIN: Duration = Duration::from_micros(300);
    thread::sleep((due - Instant::now()).saturating_sub(SPIN));
    loop {
        let now = Instant::now();
        if now >= due {
            return now;
        }
        spin_loop();
    }
}

/// Stands between taking and giving back, as a user's code would. The compiler can't see into it,
/// so it must keep the guard across the call, and be ready for a panic.
#[inline(never)]
pub fn opaque_call() {
    black_box::<fn()>(|| ())();
}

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
