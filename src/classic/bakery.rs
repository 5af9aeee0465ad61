//! Lamport's bakery. The numbers refer to the rules in [`memory`](super::memory).
//!
//! **Exclusion.** Take attempts by A and B, where A has the lower (ticket, seat). If B's second
//! fence precedes A's first, A saw B's ticket or a newer write (2). It drew no higher ticket, so it
//! was a newer write, made after B's critical section, and A comes after that (1). Otherwise B sees
//! A `choosing` or newer (2), waits until A has chosen, and then sees A's ticket or a newer write
//! (1). It gets past only on a newer one, and so comes after A's critical section (1).
//!
//! **Progress and the bound.** The lowest ticket waits for nobody who has finished choosing (4).
//! Once A has passed its second fence, whoever starts to choose draws a higher ticket (2), so each
//! other seat goes first at most once.
//!
//! **The last ticket.** Tickets grow for as long as the bakery is never empty. A thread that finds
//! the largest number in use draws nothing, and tries again later. It holds nobody up meanwhile, so
//! the tickets that are out are served, and the numbers start again from 1.
//!
//! Models: `bakery` in `loom-tests/tests/classic.rs`.

use super::memory::{Flag, Register, fence, others};
use crate::busy::{Backoff, Protocol, seated_lock};
use crate::sys::const_fn;
use crate::sys::spin::{const_array, word_max};

seated_lock! {
    /// Lamport's bakery for `N` threads: draw a ticket above all that are out, and wait for the
    /// lower ones.
    ///
    /// It is first come, first served: a thread with a ticket is overtaken at most `N - 1` times.
    /// Tickets never wrap. If they reach `usize::MAX`, which takes as many entries without the lock
    /// once falling idle, newcomers wait to draw theirs until those that are out have been served.
    #[doc(alias = "Lamport")]
    pub struct classic::Bakery<T, N>(State<N>, N);
}

const NO_TICKET: usize = 0;

struct State<const N: usize> {
    choosing: [Flag; N],
    tickets: [Register; N],
}

impl<const N: usize> State<N> {
    const_fn! {
        fn new() -> Self {
            Self { choosing: const_array![Flag::new(); N], tickets: const_array![Register::new(); N] }
        }
    }

    fn highest_ticket(&self, me: usize) -> usize {
        others::<N>(me).map(|other| self.tickets[other].read()).fold(NO_TICKET, usize::max)
    }

    /// The doorway. Returns [`NO_TICKET`] if the last ticket is out.
    fn draw_ticket(&self, me: usize) -> usize {
        self.choosing[me].raise();
        fence();
        let highest = self.highest_ticket(me);
        let ticket = if highest < word_max() { highest + 1 } else { NO_TICKET };
        self.tickets[me].write(ticket);
        self.choosing[me].lower();
        fence();
        ticket
    }
}

// SAFETY: see "Exclusion" above.
unsafe impl<const N: usize> Protocol for State<N> {
    fn enter(&self, me: usize) {
        let mut backoff = Backoff::in_line();
        let mut mine = self.draw_ticket(me);
        while mine == NO_TICKET {
            backoff.wait_while(|| self.highest_ticket(me) == word_max());
            mine = self.draw_ticket(me);
        }
        for other in others::<N>(me) {
            backoff.wait_while(|| self.choosing[other].is_up());
            backoff.wait_while(|| {
                let theirs = self.tickets[other].read();
                theirs != NO_TICKET && (theirs, other) < (mine, me)
            });
        }
    }

    fn leave(&self, me: usize) {
        self.tickets[me].write(NO_TICKET);
    }
}

#[cfg(all(test, feature = "std", not(loom)))]
mod tests {
    use super::*;
    use std::time::{Duration, Instant};
    use std::{thread, vec::Vec};

    fn until(reached: impl Fn() -> bool) {
        let start = Instant::now();
        while !reached() {
            assert!(start.elapsed() < Duration::from_secs(30), "the state was not reached");
            thread::yield_now();
        }
    }

    #[test]
    fn nobody_gets_ahead_of_the_last_ticket() {
        static LOCK: Bakery<Vec<&str>, 3> = Bakery::new(Vec::new());
        let state = LOCK.0.protocol();
        let [mut first, mut second, mut third] = [(); 3].map(|()| LOCK.seat().unwrap());
        let inside = first.lock();
        state.tickets[0].write(usize::MAX - 1);

        let last_ticket = thread::spawn(move || second.lock().push("last ticket"));
        until(|| state.tickets[1].read() == usize::MAX);
        assert_eq!(state.draw_ticket(2), NO_TICKET);
        let newcomer = thread::spawn(move || third.lock().push("newcomer"));
        drop(inside);

        until(|| last_ticket.is_finished() && newcomer.is_finished());
        assert_eq!(*first.lock(), ["last ticket", "newcomer"]);
        assert_eq!(state.draw_ticket(0), 1);
    }
}
