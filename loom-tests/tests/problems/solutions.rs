//! Small cases of each example. Besides the invariant, loom checks that there is no deadlock and
//! no race on a shared variable. The outcomes show that the interesting cases were reached.

use crate::common::assert_outcomes;
use crate::invariants;
use crate::invariants::examples::constructs::{counting, monitor, region};
use crate::invariants::examples::{self, transfers::Order};
use crate::machine::outcomes;
use seinpaal::{Condition, Monitor, Region, Semaphore};

#[test]
fn bounded_buffer() {
    for (name, way) in examples::bounded_buffer::WAYS {
        println!("{name}");
        let fullest = |shape| move || invariants::bounded_buffer(way, shape);
        assert_outcomes(outcomes(2, fullest([1, 1, 1, 2])), [1]);
        assert!(outcomes(2, fullest([2, 1, 1, 3])).contains(&2));
        assert!(outcomes(2, fullest([2, 2, 1, 1])).contains(&2));
        assert!(outcomes(2, fullest([2, 1, 2, 2])).contains(&2));
    }
}

#[test]
fn odd_even() {
    for (name, way) in examples::odd_even::WAYS {
        println!("{name}");
        outcomes(2, move || invariants::odd_even(way, &[1, 2]));
    }
}

#[test]
fn fruit_plate() {
    assert_outcomes(outcomes(1, || invariants::fruit_plate(1)), [false, true]);
}

#[test]
fn bus() {
    outcomes(2, || invariants::bus(2));
}

#[test]
fn philosophers() {
    for (name, way) in examples::philosophers::WAYS {
        println!("{name}");
        outcomes(3, move || invariants::philosophers(way, 2, 1));
        outcomes(2, move || invariants::philosophers(way, 3, 1));
    }
}

#[test]
fn philosophers_with_bowls() {
    outcomes(3, || invariants::philosophers_with_bowls(2, 2, 1));
    outcomes(2, || invariants::philosophers_with_bowls(3, 2, 1));
}

#[test]
fn readers_writers() {
    for (name, way) in examples::readers_writers::WAYS {
        println!("{name}");
        let most_readers = |shape| move || invariants::readers_writers(way, shape);
        assert_outcomes(outcomes(3, most_readers([1, 1, 1, 1])), [1]);
        assert_outcomes(outcomes(2, most_readers([2, 0, 1, 1])), [1]);
        assert_outcomes(outcomes(2, most_readers([0, 2, 1, 1])), [0]);
        assert_outcomes(outcomes(2, most_readers([2, 1, 2, 1])), [1, 2]);
    }
}

#[test]
fn barber() {
    assert_outcomes(outcomes(1, || invariants::barber(1, 2)), [0, 1]);
}

#[test]
fn bank() {
    assert_outcomes(outcomes(1, || invariants::bank(1, 2)), [1]);
    assert_outcomes(outcomes(1, || invariants::bank(2, 2)), [1, 2]);
}

#[test]
fn smokers() {
    outcomes(1, || invariants::smokers(&[2, 0]));
}

#[test]
fn precedence() {
    assert_outcomes(outcomes(1, invariants::precedence), ['A', 'B', 'D']);
}

#[test]
fn alarm_clock() {
    outcomes(2, || invariants::alarm_clock(&[2, 1]));
    outcomes(2, || invariants::alarm_clock(&[1, 1]));
}

#[test]
fn shortest_job() {
    assert_outcomes(outcomes(2, || invariants::shortest_job(&[3, 2, 1])), [false, true]);
}

#[test]
fn debate() {
    outcomes(2, || invariants::debate(1, 2));
}

/// The larger transfer is covered only if the smaller comes first.
#[test]
fn transfers() {
    const ORDERS: [&[Order]; 2] =
        [&[Order { amount: 15, from: 0, to: 1 }], &[Order { amount: 5, from: 1, to: 0 }]];
    assert_outcomes(outcomes(2, || invariants::transfers(&[10, 10], &ORDERS, 1)), [0, 1]);
}

#[test]
fn counting_from_binary_does_all_that_a_semaphore_does_and_no_more() {
    assert_eq!(
        outcomes(2, || invariants::counting(counting::FromBinary::new(0), 2, 1)),
        outcomes(2, || invariants::counting(Semaphore::new(0), 2, 1)),
    );
    outcomes(1, || invariants::counting(counting::FromBinary::new(0), 2, 2));
}

#[test]
fn a_monitor_from_semaphores_does_all_that_ours_does_and_no_more() {
    assert_eq!(
        outcomes(3, || invariants::monitor(monitor::FromSemaphores::new(), 2)),
        outcomes(3, || invariants::monitor((Monitor::new(()), Condition::new()), 2)),
    );
    outcomes(2, || invariants::monitor(monitor::FromSemaphores::new(), 3));
}

#[test]
fn a_region_from_semaphores_does_all_that_ours_does_and_no_more() {
    for needs in [&[1, 2], &[2, 3]] {
        assert_eq!(
            outcomes(3, || invariants::region(region::FromSemaphores::new, 3, needs)),
            outcomes(3, || invariants::region(Region::new, 3, needs)),
        );
    }
    outcomes(2, || invariants::region(region::FromSemaphores::new, 3, &[3, 2, 2]));
}
