//! Eisenberg and McGuire's algorithm. The numbers refer to the rules in [`memory`](super::memory).
//!
//! **Exclusion.** Being `ACTIVE` follows the rule for flags (3). `turn` is written only inside.
//!
//! **Progress.** Suppose that nobody enters any more. Then `turn` and the set of idle seats stop
//! changing, and all come to see them as they are (4). Only the first waiter from `turn` on gets
//! through the scan again, so it finds nobody else active, and enters.
//!
//! **The bound.** Once A has passed its first fence, whoever starts to leave sees that A is not
//! idle (2), and gives the turn to a waiting seat after its own and no further round than A. The
//! next to enter comes after that (3), so it sees this turn and that its owner is not idle: it is
//! that owner. So the turn reaches A within `N - 1` entries.
//!
//! Models: `eisenberg_mcguire` in `loom-tests/tests/classic.rs`.

use super::memory::{Register, fence, others};
use crate::busy::{Backoff, Protocol, seated_lock};
use crate::sys::{const_fn, spin::const_array};

seated_lock! {
    /// Eisenberg and McGuire's lock for `N` threads: the turn goes round the seats, and skips those
    /// that are idle.
    ///
    /// A thread that waits is overtaken at most `N - 1` times.
    pub struct classic::EisenbergMcGuire<T, N>(State<N>, N);
}

const IDLE: usize = 0;
const WAITING: usize = 1;
const ACTIVE: usize = 2;

struct State<const N: usize> {
    stages: [Register; N],
    turn: Register,
}

impl<const N: usize> State<N> {
    const_fn! {
        fn new() -> Self {
            Self { stages: const_array![Register::new(); N], turn: Register::new() }
        }
    }

    fn is_idle(&self, seat: usize) -> bool {
        self.stages[seat].read() == IDLE
    }

    /// The first seat that is not idle, going round from `start` and stopping at `me`.
    fn first_in_line(&self, start: usize, me: usize) -> usize {
        let mut seat = start;
        while seat != me && self.is_idle(seat) {
            seat = (seat + 1) % N;
        }
        seat
    }

    fn may_take_turn(&self, me: usize) -> bool {
        let turn = self.turn.read();
        turn == me || self.is_idle(turn)
    }
}

// SAFETY: see "Exclusion" above.
unsafe impl<const N: usize> Protocol for State<N> {
    fn enter(&self, me: usize) {
        let mut backoff = Backoff::in_line();
        self.stages[me].write(WAITING);
        fence();
        loop {
            backoff.wait_while(|| self.first_in_line(self.turn.read(), me) != me);
            self.stages[me].write(ACTIVE);
            fence();
            let alone = others::<N>(me).all(|other| self.stages[other].read() != ACTIVE);
            if alone && self.may_take_turn(me) {
                break;
            }
            self.stages[me].write(WAITING);
            backoff.wait();
        }
        self.turn.write(me);
    }

    fn leave(&self, me: usize) {
        fence();
        self.turn.write(self.first_in_line((me + 1) % N, me));
        self.stages[me].write(IDLE);
    }
}
