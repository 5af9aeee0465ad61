//! Dekker's algorithm. The numbers refer to the rules in [`memory`](super::memory).
//!
//! **Exclusion.** `wants` follows the rule for flags (3): there is a fence after each raising.
//!
//! **Progress.** `turn` changes only when a thread leaves. While both wait, they come to agree on
//! it (4), one steps back, and the other sees that and enters. On leaving it gives the turn away
//! and can't take it back, so nobody starves. It can enter any number of times, though, before the
//! thread that stepped back raises its flag again.
//!
//! Models: `dekker` in `loom-tests/tests/classic.rs`.

use super::memory::{Flag, Register, fence};
use crate::busy::{Backoff, Protocol, seated_lock};
use crate::sys::const_fn;

seated_lock! {
    /// Dekker's lock for two threads: when both want in, the one whose turn it isn't steps back.
    ///
    /// Nobody starves, but there is no bound on how often a thread that stepped back is overtaken.
    pub struct classic::Dekker<T>(State, 2);
}

struct State {
    wants: [Flag; 2],
    turn: Register,
}

impl State {
    const_fn! {
        fn new() -> Self {
            Self { wants: [Flag::new(), Flag::new()], turn: Register::new() }
        }
    }
}

// SAFETY: see "Exclusion" above.
unsafe impl Protocol for State {
    fn enter(&self, me: usize) {
        let other = 1 - me;
        let mut backoff = Backoff::in_line();
        self.wants[me].raise();
        fence();
        while self.wants[other].is_up() {
            if self.turn.read() == me {
                backoff.wait();
            } else {
                self.wants[me].lower();
                backoff.wait_while(|| self.turn.read() != me);
                self.wants[me].raise();
                fence();
            }
        }
    }

    fn leave(&self, me: usize) {
        self.turn.write(1 - me);
        self.wants[me].lower();
    }
}
