//! How long to wait between two looks at a lock.

#![forbid(unsafe_code)]

use crate::sys::{next_pause, spin::Spinner};

/// Pauses for a few microseconds in all, about the price of a context switch. After that the
/// thread that is awaited has probably lost its CPU, so each further wait offers it this one.
///
/// Lengths are in spin-loop hints.
pub(crate) struct Backoff {
    spinner: Spinner,
    paused: u32,
    longest_pause: u32,
    patience: u32,
}

impl Backoff {
    /// For a word that anyone may take. Each look takes the cache line from the holder, and the
    /// lock is not kept idle for a thread that looks late, so the pauses grow with the wait.
    #[inline]
    pub(crate) fn competing() -> Self {
        Self { spinner: Spinner::new(), paused: 0, longest_pause: 128, patience: 240 }
    }

    /// For a turn that is kept for this thread. Everyone waits while it looks late, so the pauses
    /// stay short.
    #[inline]
    pub(crate) fn in_line() -> Self {
        Self { spinner: Spinner::new(), paused: 0, longest_pause: 1, patience: 48 }
    }

    #[inline]
    pub(crate) fn wait(&mut self) {
        let pause = next_pause(self.paused, self.longest_pause);
        if self.paused < self.patience {
            self.spinner.pause(pause);
        } else {
            self.spinner.give_way(pause);
        }
        self.paused = self.paused.saturating_add(pause);
    }

    #[inline]
    pub(crate) fn wait_while(&mut self, mut blocked: impl FnMut() -> bool) {
        while blocked() {
            self.wait();
        }
    }
}
