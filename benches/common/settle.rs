//! Waits for the machine to have all its cores.
//!
//! A hypervisor may put idle virtual cores on one real core, and take tens of milliseconds to move
//! them apart again. A round that began like that would measure one core, whoever competes.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};
use std::{hint, thread};

use super::host::{self, Pinned};

/// Every core has run when the token has gone round this often with no slow lap.
const LAPS: u32 = 2_000;
const SLOW_LAP: Duration = Duration::from_micros(200);
const GIVE_UP: Duration = Duration::from_millis(150);

/// Passes a token round the cores until they all run at once, and then calls `start`.
pub fn with_all_cores(start: impl FnOnce() + Send) {
    let cores = host::cores();
    // Neither publishes data.
    let (token, done) = (&AtomicUsize::new(0), &AtomicBool::new(false));
    let pass = |core| {
        let mine = token.load(Relaxed) == core;
        if mine {
            token.store((core + 1) % cores, Relaxed)
        } else {
            hint::spin_loop()
        }
        mine
    };
    thread::scope(|scope| {
        for core in 1..cores {
            scope.spawn(move || {
                let _pinned = Pinned::to_core(core);
                while !done.load(Relaxed) {
                    pass(core);
                }
            });
        }
        scope.spawn(|| {
            let _pinned = Pinned::to_core(0);
            let began = Instant::now();
            let (mut lap_began, mut laps) = (began, 0);
            while laps < LAPS && began.elapsed() < GIVE_UP {
                if pass(0) {
                    laps = if lap_began.elapsed() < SLOW_LAP { laps + 1 } else { 0 };
                    lap_began = Instant::now();
                }
            }
            start();
            done.store(true, Relaxed);
        });
    });
}
