//! Many short races over plain data, for every blocking type in every mode.
//!
//! The tests check their own results, and are also what AddressSanitizer and ThreadSanitizer run.
//! Each lasts `STRESS_SECONDS`: 0.4 by default, and at most 30.

#[path = "../common/mod.rs"]
mod common;
mod exclusion;
mod freed_memory;
mod hand_off;
mod mailbox;
mod tasks;

use common::modes::Mode;
use fastrand::Rng;
use std::cell::UnsafeCell;
use std::sync::Barrier;
use std::thread;
use std::time::{Duration, Instant};

/// How often a thread repeats its part in a round.
const STEPS: usize = 24;

/// Runs `round` in each mode in turn, until the time is up.
fn rounds(round: impl Fn(Mode) + Send + 'static) {
    let length = common::seconds_from_env("STRESS_SECONDS", 0.4).min(common::LIMIT / 2);
    common::within_limit(move || {
        let start = Instant::now();
        Mode::all().for_each(&round);
        Mode::all().cycle().take_while(|_| start.elapsed() < length).for_each(&round);
    });
}

/// Starts `threads` threads together, each with its number, and sums what they return.
fn race(threads: usize, part: impl Fn(usize, &mut Rng) -> usize + Sync) -> usize {
    let start = Barrier::new(threads);
    let run = |number| {
        start.wait();
        part(number, &mut Rng::new())
    };
    thread::scope(|scope| {
        let racers: Vec<_> = (0..threads).map(|number| scope.spawn(move || run(number))).collect();
        racers.into_iter().map(|racer| racer.join().unwrap()).sum()
    })
}

/// A limit that often ends about when the wait would.
fn moment(rng: &mut Rng) -> Duration {
    Duration::from_micros(rng.u64(0..60))
}

/// Sometimes gives up the core, so that others meet a holder even on one core.
fn dawdle() {
    if fastrand::u8(..8) == 0 {
        thread::yield_now();
    }
}

/// Adds one, so slowly that a second writer would lose an update.
fn bump(count: &mut usize) {
    let before = *std::hint::black_box(&mut *count);
    dawdle();
    *count = before + 1;
}

/// A number that nothing protects but the primitive under test.
#[derive(Default)]
struct Plain(UnsafeCell<usize>);

// SAFETY: it is used only where the primitive under test promises exclusion and order. If that
// promise is broken, the race is what the test is there to show.
unsafe impl Sync for Plain {}

impl Plain {
    fn get(&self) -> usize {
        // SAFETY: see `Sync`.
        unsafe { *self.0.get() }
    }

    fn bump(&self) {
        // SAFETY: see `Sync`.
        bump(unsafe { &mut *self.0.get() });
    }
}
