//! Yielding, for as long as it is cheap.
//!
//! Among threads that all wait for each other, a yield is cheaper than a sleep and a wake. Beside
//! a busy thread it costs a whole time slice. That depends on the process and not on a primitive,
//! so one slow yield bans them all for a while, and longer each time that the next is slow too.

#![forbid(unsafe_code)]

use crate::sys::unchecked::{AtomicBool, AtomicU8, AtomicU64, Ordering::Relaxed};
use core::cell::Cell;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

/// A yield that takes longer went to a thread that used up its time slice.
const SLOW: Duration = Duration::from_micros(500);
/// A slow yield after this many quick ones was bad luck, such as a hypervisor taking the core.
const EXCUSE: u8 = 64;
/// A longer delay is the machine's doing, and counts as this much.
const SLOWEST: Duration = Duration::from_millis(8);
/// A ban is at most `1 << MOST_STRIKES` times as long as the yield that caused it.
const MOST_STRIKES: u8 = 5;

// Hints, which threads update without agreeing.
static EPOCH: OnceLock<Instant> = OnceLock::new();
static EPOCH_CLAIMED: AtomicBool = AtomicBool::new(false);
/// In nanoseconds since `EPOCH`.
static BANNED_UNTIL: AtomicU64 = AtomicU64::new(0);
static STRIKES: AtomicU8 = AtomicU8::new(0);

std::thread_local! {
    /// This thread's quick yields since its last slow one.
    static QUICK_RUN: Cell<u8> = const { Cell::new(0) };
}

fn nanos_since(epoch: &Instant, instant: Instant) -> u64 {
    instant.duration_since(*epoch).as_nanos() as u64
}

pub(super) fn is_banned(now: Instant) -> bool {
    EPOCH.get().is_some_and(|epoch| nanos_since(epoch, now) < BANNED_UNTIL.load(Relaxed))
}

/// Yields, and returns the time after it, unless that was too slow to go on.
pub(super) fn timed_yield() -> Option<Instant> {
    let (before, banned_until) = (Instant::now(), BANNED_UNTIL.load(Relaxed));
    std::thread::yield_now();
    let after = Instant::now();
    let slow = after - before > SLOW;
    let quick_run = QUICK_RUN.replace(if slow { 0 } else { QUICK_RUN.get().saturating_add(1) });
    if !slow || quick_run >= EXCUSE {
        return Some(after);
    }
    // Only one thread sets it, so that none waits for another, which might use its park token.
    if !EPOCH_CLAIMED.swap(true, Relaxed) {
        EPOCH.get_or_init(|| before);
    }
    // Threads that were delayed together count as one strike.
    let epoch = EPOCH.get().filter(|_| BANNED_UNTIL.load(Relaxed) == banned_until)?;
    let delay = SLOWEST.min(after - before).as_nanos() as u64;
    let relapsed = nanos_since(epoch, before).saturating_sub(banned_until) < delay;
    let strikes = if relapsed { MOST_STRIKES.min(STRIKES.load(Relaxed) + 2) } else { 0 };
    STRIKES.store(strikes, Relaxed);
    BANNED_UNTIL.store(nanos_since(epoch, after) + (delay << strikes), Relaxed);
    None
}
