//! A model of the futex. Like the kernel, it compares the word's latest value and orders nothing.

use super::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};
use super::sleepers::{self, Key};
use std::time::{Duration, Instant};

#[derive(Clone, Copy)]
pub(crate) struct Address(Key);

impl Address {
    pub(crate) fn of(word: &AtomicU32) -> Self {
        Self(word.futex)
    }
}

/// Ranks words by age. Their addresses differ between executions, which loom must replay exactly.
pub(crate) fn order(word: &AtomicU32) -> Key {
    word.futex
}

/// Reads the latest value with a compare-exchange that fails: no word ever holds all ones.
fn latest(word: &AtomicU32) -> u32 {
    word.compare_exchange(u32::MAX, u32::MAX, Relaxed, Relaxed).unwrap_err()
}

pub(crate) fn wait(word: &AtomicU32, expected: u32) {
    if latest(word) == expected {
        sleepers::sleep(word.futex);
    }
}

pub(crate) fn wake(address: Address) {
    sleepers::wake(address.0);
}

pub(crate) fn wake_sole(address: Address) {
    sleepers::wake_one(address.0);
}

/// Time runs out at once. The caller's next operation is a branch point, so loom tries each of
/// the waker's steps on both sides of it. While a model has stopped the clock, this sleeps.
pub(crate) fn wait_timed(word: &AtomicU32, expected: u32, _: Instant) -> bool {
    latest(word) == expected && sleepers::sleep_timed(word.futex)
}

pub(crate) fn wake_timed(address: Address) {
    sleepers::wake_one(address.0.timed());
}

/// Sleeps until the word changes. A poll that finds it unchanged would add schedules, not states.
pub(crate) fn nap(word: &AtomicU64, seen: u64, _: Duration) {
    if word.compare_exchange(u64::MAX, u64::MAX, Relaxed, Relaxed) == Err(seen) {
        sleepers::sleep(word.watchers);
    }
}
