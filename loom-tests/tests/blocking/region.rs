//! Regions: the leaver's test, its nudge and its hand-over, and waiters that time out meanwhile.

use crate::common::{Plain, assert_outcomes, spawn};
use crate::depth::{crowd, pair};
use crate::scene::{SOON, asleep, asleep_timed, slept};
use seinpaal::Region;
use seinpaal::checker::{start_clock, starvation_clock};
use std::sync::Arc;

type Stock = Region<usize>;

fn stock() -> Arc<Stock> {
    Arc::default()
}

/// Takes one as soon as there is one.
fn take(stock: &Stock) {
    *stock.when(|&count| count > 0) -= 1;
}

/// Its predicate reads its frame, which it writes on return: loom sees any later call as a race.
fn take_timed(stock: &Stock) -> bool {
    let frame = Plain::default();
    let taken = stock.when_timeout(|&count| count > frame.get(), SOON).map(|mut count| *count -= 1);
    frame.bump();
    taken.is_some()
}

#[track_caller]
fn assert_left(stock: &Stock, left: usize) {
    assert_eq!((stock.try_when(|_| true).map(|count| *count), stock.waiters()), (Some(left), 0));
}

#[test]
fn a_leaver_wakes_a_waiter_whose_predicate_came_true() {
    let seen = pair(|| {
        let stock = stock();
        let waiter = spawn(&stock, take);
        *stock.lock() += 1;
        waiter.join();
        assert_left(&stock, 0);
        slept()
    });
    assert_outcomes(seen, [false, true]);
}

/// In a model, the first leaver nudges, and the third hands the region over.
#[test]
fn a_waiter_that_was_passed_is_handed_the_region() {
    let seen = pair(|| {
        let stock = stock();
        let waiter = asleep(&stock, |stock| *stock.when(|&count| count > 0));
        for _ in 0..4 {
            *stock.lock() += 1;
        }
        waiter.join()
    });
    assert_outcomes(seen, [1, 2, 3]);
}

#[test]
fn a_waiter_whose_time_is_up_is_handed_the_region() {
    let seen = pair(|| {
        let (stock, let_time_pass) = (stock(), starvation_clock());
        let waiter = asleep(&stock, |stock| *stock.when(|&count| count > 0));
        for _ in 0..3 {
            *stock.lock() += 1;
            let_time_pass();
        }
        waiter.join()
    });
    assert_outcomes(seen, [1, 2]);
}

#[test]
fn a_waiter_that_was_nudged_in_vain_waits_on() {
    let seen = pair(|| {
        let stock = stock();
        let waiter = asleep(&stock, take);
        *stock.lock() += 1;
        let stolen = stock.try_when(|&count| count > 0).map(|mut count| *count -= 1).is_some();
        if stolen {
            *stock.lock() += 1;
        }
        waiter.join();
        assert_left(&stock, 0);
        stolen
    });
    assert_outcomes(seen, [false, true]);
}

/// A failed `try_when` changes nothing, but may be what shut the nudged waiter out.
#[test]
fn a_leaver_that_changed_nothing_makes_the_test_that_is_owed() {
    let seen = pair(|| {
        let stock = stock();
        let waiter = asleep(&stock, take);
        *stock.lock() += 1;
        let entered = Plain::default();
        assert!(stock.try_when(|_| entered.bump() > 0).is_none());
        waiter.join();
        assert_left(&stock, 0);
        entered.get()
    });
    assert_outcomes(seen, [0, 1]);
}

#[test]
fn a_leaver_passes_a_false_predicate_and_each_waiter_wakes_the_next() {
    let seen = crowd(|| {
        let stock = stock();
        let step = |turn| move |stock: &Stock| *stock.when(|&count| count == turn) += 1;
        let waiters = [asleep(&stock, step(2)), asleep(&stock, step(1))];
        *stock.lock() += 1;
        let count = *stock.lock();
        waiters.into_iter().for_each(|waiter| waiter.join());
        assert_left(&stock, 3);
        count
    });
    assert_outcomes(seen, [1, 2, 3]);
}

#[test]
fn a_second_leaver_does_not_wake_past_one_that_is_waking() {
    let seen = crowd(|| {
        let stock = stock();
        let is_first = |stock: &Stock| {
            let mut count = stock.when(|&count| count >= 2);
            *count += 10;
            *count < 20
        };
        let (older, younger) = (asleep(&stock, is_first), asleep(&stock, is_first));
        *stock.lock() += 2;
        drop(stock.lock());
        let in_order = older.join();
        assert_ne!(in_order, younger.join());
        assert_left(&stock, 22);
        in_order
    });
    assert_outcomes(seen, [true]);
}

/// `leavers` in turn test the predicate of a waiter whose time runs out.
fn race_a_timeout(leavers: usize) {
    let seen = pair(move || {
        let stock = stock();
        let waiter = asleep_timed(&stock, take_timed);
        start_clock();
        for _ in 0..leavers {
            *stock.lock() += 1;
        }
        let taken = waiter.join();
        assert_left(&stock, leavers - usize::from(taken));
        taken
    });
    assert_outcomes(seen, [false, true]);
}

#[test]
fn a_timeout_races_a_leaver_that_tests_its_predicate() {
    race_a_timeout(1);
}

#[test]
fn a_timeout_races_a_hand_over() {
    race_a_timeout(3);
}

#[test]
fn an_expiring_waiter_swallows_no_nudge() {
    let seen = crowd(|| {
        let stock = stock();
        let (expiring, next) = (asleep_timed(&stock, take_timed), asleep(&stock, take));
        *stock.lock() += 1;
        start_clock();
        assert!(stock.try_when(|_| false).is_none());
        let taken = expiring.join();
        if taken {
            *stock.lock() += 1;
        }
        next.join();
        assert_left(&stock, 0);
        taken
    });
    assert_outcomes(seen, [false, true]);
}
