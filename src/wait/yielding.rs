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

/// Yields, and returns the time after it, unless yields are banned `now`.
pub(super) fn yield_if_cheap(now: Instant) -> Option<Instant> {
    let since =
        |epoch: &Instant, instant: Instant| instant.duration_since(*epoch).as_nanos() as u64;
    let banned_until = BANNED_UNTIL.load(Relaxed);
    if EPOCH.get().is_some_and(|epoch| since(epoch, now) < banned_until) {
        return None;
    }
    std::thread::yield_now();
    let after = Instant::now();
    let slow = after - now > SLOW;
    let quick_before = QUICK_RUN.replace(if slow { 0 } else { QUICK_RUN.get().saturating_add(1) });
    // Threads that were delayed together count as one strike.
    if slow && quick_before < EXCUSE && BANNED_UNTIL.load(Relaxed) == banned_until {
        // Only one thread sets it, so that none waits for another, which might use its park token.
        if !EPOCH_CLAIMED.swap(true, Relaxed) {
            EPOCH.get_or_init(|| now);
        }
        let Some(epoch) = EPOCH.get() else { return Some(after) };
        let delay = SLOWEST.min(after - now).as_nanos() as u64;
        let relapsed = since(epoch, now).saturating_sub(banned_until) < delay;
        let strikes = if relapsed { MOST_STRIKES.min(STRIKES.load(Relaxed) + 2) } else { 0 };
        STRIKES.store(strikes, Relaxed);
        BANNED_UNTIL.store(since(epoch, after) + (delay << strikes), Relaxed);
    }
    Some(after)
}
