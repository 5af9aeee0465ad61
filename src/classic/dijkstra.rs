//! Dijkstra's algorithm of 1965. The numbers refer to the rules in [`memory`](super::memory).
//! His `b` and `c` are `wants` and `claims` negated, and his `k` is `turn`.
//!
//! **Exclusion.** `claims` follows the rule for flags (3). `wants` and `turn` play no part in it,
//! and so need no fence.
//!
//! **Progress.** Suppose that nobody enters any more. Then `wants` stops changing, and all come to
//! see it as it is (4). From then on `turn` is taken only from a thread that doesn't want it, so it
//! settles on one that does. The others see that and drop their claims, and that thread enters.
//!
//! Models: `dijkstra` in `loom-tests/tests/classic.rs`.

use super::memory::{Flag, Register, fence, others};
use crate::busy::{Backoff, Protocol, seated_lock};
use crate::sys::{const_fn, spin::const_array};

seated_lock! {
    /// Dijkstra's lock for `N` threads: take the turn from an idle thread, then check that nobody
    /// else believes that they have it.
    ///
    /// Some thread always gets in, but a given one can starve.
    pub struct classic::Dijkstra<T, N>(State<N>, N);
}

struct State<const N: usize> {
    wants: [Flag; N],
    claims: [Flag; N],
    turn: Register,
}

impl<const N: usize> State<N> {
    const_fn! {
        fn new() -> Self {
            Self {
                wants: const_array![Flag::new(); N],
                claims: const_array![Flag::new(); N],
                turn: Register::new(),
            }
        }
    }
}

// SAFETY: see "Exclusion" above.
unsafe impl<const N: usize> Protocol for State<N> {
    fn enter(&self, me: usize) {
        let mut backoff = Backoff::in_line();
        self.wants[me].raise();
        loop {
            let turn = self.turn.read();
            if turn == me {
                self.claims[me].raise();
                fence();
                if !others::<N>(me).any(|other| self.claims[other].is_up()) {
                    return;
                }
            } else {
                self.claims[me].lower();
                if !self.wants[turn].is_up() {
                    self.turn.write(me);
                    continue;
                }
            }
            backoff.wait();
        }
    }

    fn leave(&self, me: usize) {
        self.claims[me].lower();
        self.wants[me].lower();
    }
}
