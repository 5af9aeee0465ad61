//! Peterson's algorithm. The numbers refer to the rules in [`memory`](super::memory).
//!
//! **Exclusion.** Take an attempt by each thread, and let A's write to `turn` be the older. Then
//! A's first fence precedes B's second, or else B's write would be the older (2). So B sees A's
//! flag raised or newer (2), and its own write to `turn` or a newer one. It gets past only on a
//! write that A made after its critical section, and so comes after that (1).
//!
//! **Progress and the bound.** `turn` settles on one thread, which enters (4). Once A has passed
//! its second fence, any new attempt by B writes the newer `turn` (2), and waits for A.
//!
//! Models: `peterson` in `loom-tests/tests/classic.rs`.

use super::memory::{Flag, Register, fence};
use crate::busy::{Backoff, Protocol, seated_lock};
use crate::sys::const_fn;

seated_lock! {
    /// Peterson's lock for two threads: each says that it wants in, and offers the other the turn.
    ///
    /// A thread that waits is overtaken at most once.
    pub struct classic::Peterson<T>(State, 2);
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
        self.wants[me].raise();
        fence();
        self.turn.write(other);
        fence();
        Backoff::in_line().wait_while(|| self.wants[other].is_up() && self.turn.read() == other);
    }

    fn leave(&self, me: usize) {
        self.wants[me].lower();
    }
}
