//! Whether notified waiters should be woken side by side.
//!
//! Waking one thread at a time keeps them in order. But when they crowd behind the one that is
//! waking, and keep coming back to wait, the cores idle through one wake-up after another.
//!
//! Model: `a_congested_monitor_wakes_side_by_side` in `loom-tests/tests/blocking`.

#![forbid(unsafe_code)]

use crate::sys::{MODELLED, cell::Cell, const_fn};

/// What a wait that follows a crowd adds. A notification that makes no crowd takes away one.
const RISE: u8 = 8;
/// A model can afford only a short run-up.
const CONGESTED: u8 = if MODELLED { RISE } else { 8 * RISE };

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

    /// It makes a crowd if a thread ahead is still waking. Returns whether it does, and that is usual.
    pub(super) fn note_notification(&self, is_crowd: bool) -> bool {
        match is_crowd {
            true => self.crowded_since_wait.set(true),
            false => self.level.set(self.level.get().saturating_sub(1)),
        }
        is_crowd && self.level.get() >= CONGESTED
    }

    pub(super) fn note_wait(&self) {
        if self.crowded_since_wait.replace(false) {
            self.level.set((self.level.get() + RISE).min(16 * RISE));
        }
    }
}
