//! The classic algorithms: exclusion over real data, progress, and the bound on waiting.

extern crate seinpaal_on_loom as seinpaal;
mod busy;
mod common;

use busy::{Lock, excludes_and_progresses, longest_wait_in_line, longest_wait_on_arrival, seated};
use common::{Plain, assert_outcomes, explore, spawn};
use seinpaal::checker::{Sleep, narrow_words};
use seinpaal::classic::{Bakery, Dekker, Dijkstra, EisenbergMcGuire, Peterson};
use std::sync::Arc;

mod peterson {
    use super::*;

    const TWO: Lock = seated!(Peterson<Plain>);

    #[test]
    fn two_threads_enter_twice() {
        excludes_and_progresses(TWO, &[2, 2], 3);
    }

    #[test]
    fn one_of_two_waits_for_one_turn_at_most() {
        assert_eq!(longest_wait_on_arrival(TWO, 3), 1);
    }
}

mod dekker {
    use super::*;

    const TWO: Lock = seated!(Dekker<Plain>);

    #[test]
    fn two_threads_enter_twice() {
        excludes_and_progresses(TWO, &[2, 2], 3);
    }

    #[test]
    fn waiting_has_no_bound() {
        assert_eq!(longest_wait_in_line(TWO, 2, 4, 1), 4);
    }
}

mod dijkstra {
    use super::*;

    const TWO: Lock = seated!(Dijkstra<Plain, 2>);
    const THREE: Lock = seated!(Dijkstra<Plain, 3>);

    #[test]
    fn two_threads_enter_twice() {
        excludes_and_progresses(TWO, &[2, 2], 2);
    }

    #[test]
    fn three_threads_enter() {
        excludes_and_progresses(THREE, &[1, 1, 1], 1);
    }

    #[test]
    fn waiting_has_no_bound() {
        assert_eq!(longest_wait_in_line(TWO, 2, 4, 1), 4);
    }
}

mod bakery {
    use super::*;

    const TWO: Lock = seated!(Bakery<Plain, 2>);
    const THREE: Lock = seated!(Bakery<Plain, 3>);

    #[test]
    fn two_threads_enter_twice() {
        excludes_and_progresses(TWO, &[2, 2], 3);
    }

    #[test]
    fn three_threads_enter() {
        excludes_and_progresses(THREE, &[1, 1, 1], 2);
    }

    #[test]
    fn one_of_two_waits_for_one_turn_at_most() {
        assert_eq!(longest_wait_on_arrival(TWO, 3), 1);
    }

    #[test]
    fn one_of_three_waits_for_two_turns_at_most() {
        assert_eq!(longest_wait_in_line(THREE, 3, 2, 1), 2);
    }

    #[test]
    fn two_threads_run_out_of_tickets() {
        let lock: Lock = |threads| {
            narrow_words(2);
            TWO(threads)
        };
        excludes_and_progresses(lock, &[2, 2], 2);
    }

    #[test]
    fn three_threads_run_out_of_tickets() {
        let lock: Lock = |threads| {
            narrow_words(2);
            THREE(threads)
        };
        excludes_and_progresses(lock, &[1, 1, 1], 1);
    }
}

mod eisenberg_mcguire {
    use super::*;

    const TWO: Lock = seated!(EisenbergMcGuire<Plain, 2>);
    const THREE: Lock = seated!(EisenbergMcGuire<Plain, 3>);

    #[test]
    fn two_threads_enter_twice() {
        excludes_and_progresses(TWO, &[2, 2], 2);
    }

    #[test]
    fn three_threads_enter() {
        excludes_and_progresses(THREE, &[1, 1, 1], 1);
    }

    #[test]
    fn one_of_two_waits_for_one_turn_at_most() {
        assert_eq!(longest_wait_on_arrival(TWO, 2), 1);
    }

    #[test]
    fn one_of_three_waits_for_two_turns_at_most() {
        assert_eq!(longest_wait_in_line(THREE, 3, 2, 0), 2);
    }
}

/// The new owner raises the seat's flag before its first fence. Only taking the seat orders that
/// after the last owner's lowering, which could otherwise land on top of it.
#[test]
fn a_new_owner_raises_its_flag_after_the_last_one_lowered_it() {
    let seen = explore(3, Sleep::Yielding, || {
        let lock = Arc::new(Peterson::<Plain>::default());
        let (mut given_up, mut kept) = (lock.seat().unwrap(), lock.seat().unwrap());
        let heir = spawn(&lock, |lock| lock.seat().map(|mut seat| seat.lock().bump()));
        given_up.lock().bump();
        drop(given_up);
        kept.lock().bump();
        heir.join()
    });
    assert_outcomes(seen, [None, Some(1), Some(2)]);
}
