//! The classic algorithms: exclusion over real data, progress, and the bound on waiting.

extern crate seinpaal_on_loom as seinpaal;
mod busy;
mod common;

use busy::{Lock, excludes_and_progresses, longest_wait_in_line, longest_wait_on_arrival, seated};
use common::Plain;
use seinpaal::checker::narrow_words;
use seinpaal::classic::{Bakery, Dekker, Dijkstra, EisenbergMcGuire, Peterson};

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
