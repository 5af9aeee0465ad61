//! Longer turns for threads that fight over a permit.
//!
//! When threads hold a permit only briefly and want it again at once, moving it between cores costs
//! more than running side by side gains. So a thread that keeps colliding stands back for a moment,
//! and the other runs on with the cache lines to itself.

#![forbid(unsafe_code)]

use core::{cell::Cell, hint};
use std::time::{Duration, Instant};

/// Collisions this close together leave time for little but moving cache lines.
const THRASHING: Duration = Duration::from_nanos(500);
const TURN: Duration = Duration::from_micros(3);
/// How often a thread stands back before it looks for thrashing afresh.
const TURNS: u8 = 32;

std::thread_local! {
    /// When this thread last went on after a collision, and how often it will still stand back.
    static LAST: Cell<Option<(Instant, u8)>> = const { Cell::new(None) };
}

/// Notes that this thread has found a permit held, and pauses if that keeps happening.
pub(super) fn stand_back_if_thrashing() {
    let mut now = Instant::now();
    let turns = match LAST.get() {
        Some((then, _)) if now - then < THRASHING => TURNS,
        Some((then, turns)) if now - then < 2 * TURN => turns.saturating_sub(1),
        _ => 0,
    };
    let end = now + TURN;
    while turns > 0 && now < end {
        hint::spin_loop();
        now = Instant::now();
    }
    LAST.set(Some((now, turns)));
}
