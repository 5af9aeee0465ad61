//! Whether a condition's waiters should be woken side by side.
//!
//! The entrance wakes one thread at a time, which keeps them in order. When notified threads crowd
//! there again and again, and come back to wait, the cores idle through one wake-up after another.

#![forbid(unsafe_code)]

use crate::sys::{MODELLED, cell::Cell, const_fn};

/// What a wait that follows a crowded notification adds. Any other wait takes away one.
const RISE: u8 = 8;
/// A model can't afford the run-up.
const CONGESTED: u8 = if MODELLED { 0 } else { 8 * RISE };

pub(super) struct Congestion {
    level: Cell<u8>,
    crowded_since_wait: Cell<bool>,
}

impl Congestion {
    const_fn! {
        pub(super) fn new() -> Self {
            Self { level: Cell::new(0), crowded_since_wait: Cell::new(false) }
        }
    }

    /// Notes that a notified thread found others at the entrance. Returns whether that is usual.
    pub(super) fn note_crowd(&self) -> bool {
        self.crowded_since_wait.set(true);
        (CONGESTED..).contains(&self.level.get())
    }

    pub(super) fn note_wait(&self) {
        let level = self.level.get();
        let rises = self.crowded_since_wait.replace(false);
        self.level.set(if rises { (level + RISE).min(16 * RISE) } else { level.saturating_sub(1) });
    }
}
