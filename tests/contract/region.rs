//! Conditional critical regions. Their bound on overtaking is in `preemption`.

use crate::common::modes::WAITING;
use crate::common::panic_message;
use crate::task::{Log, Task, join_all};
use crate::{SHORT, each, leak};
use seinpaal::Region;
use std::thread;

fn each_region(test: fn(&'static Region<u32>)) {
    each(WAITING, move |waiting| test(leak(Region::new(0).with_waiting(waiting))));
}

#[test]
fn when_returns_with_its_predicate_true() {
    each_region(|turn| {
        let players = [4, 2, 5, 1, 3].map(|mine| {
            let play = move || std::mem::replace(&mut *turn.when(|&now| now == mine), mine + 1);
            Task::queue(|| turn.waiters(), play)
        });
        *turn.lock() = 1;
        assert_eq!(join_all(players), [4, 2, 5, 1, 3]);
        assert_eq!((*turn.lock(), turn.waiters()), (6, 0));
    });
}

#[test]
fn the_leaver_tests_the_predicates_oldest_first_and_stops_at_a_true_one() {
    each_region(|stock| {
        let (tested, leaver) = (Log::new(), thread::current().id());
        let waiters = [("large", 9), ("small", 1), ("small too", 1)].map(|(name, wanted)| {
            let enough = move |&stock: &u32| {
                if thread::current().id() == leaver {
                    tested.push(name);
                }
                stock >= wanted
            };
            Task::queue(|| stock.waiters(), move || *stock.when(enough) -= wanted)
        });
        *stock.lock() = 1;
        assert_eq!(tested.entries(), ["large", "small"]);
        let [large, small, small_too] = waiters;
        small.join();
        *stock.lock() = 10;
        join_all([large, small_too]);
    });
}

#[test]
fn debug_tests_no_predicate() {
    each_region(|region| {
        let tests = leak(std::sync::atomic::AtomicUsize::new(0));
        let count = move |more| tests.fetch_add(more, std::sync::atomic::Ordering::SeqCst);
        let is_open = move |&value: &u32| {
            count(1);
            value == 1
        };
        let waiter = Task::queue(|| region.waiters(), move || drop(region.when(is_open)));
        let before = count(0);
        crate::common::until(|| format!("{region:?}") == "Region { value: 0, waiters: 1 }");
        assert_eq!(count(0), before);
        *region.lock() = 1;
        waiter.join();
    });
}

#[test]
fn one_change_lets_in_every_waiter_for_whom_it_stays_true() {
    each_region(|open| {
        let waiters = [(); 5].map(|()| Task::queue(|| open.waiters(), || *open.when(|&n| n > 0)));
        *open.lock() = 7;
        assert_eq!(join_all(waiters), [7; 5]);
    });
}

#[test]
fn a_predicates_panic_surfaces_in_its_owner_and_strands_nobody() {
    each_region(|region| {
        let faulty = |&value: &u32| value > 0 && panic!("in the predicate");
        let owners = [
            Task::queue(|| region.waiters(), move || panic_message(|| region.when(faulty))),
            Task::queue(
                || region.waiters(),
                move || panic_message(|| region.when_timeout(faulty, 60_000 * SHORT)),
            ),
        ];
        let behind = Task::queue(|| region.waiters(), || *region.when(|&value| value > 0));
        *region.lock() = 1;
        assert_eq!(join_all(owners), ["in the predicate"; 2]);
        assert_eq!(behind.join(), 1);

        assert_eq!(panic_message(|| region.when(faulty)), "in the predicate");
        assert_eq!(panic_message(|| region.try_when(faulty)), "in the predicate");
        assert!(region.try_when(|_| true).is_some());
    });
}

/// The leaver is unwinding itself while it calls a predicate that panics, and one that is true.
#[test]
fn a_panic_inside_still_tests_the_waiters() {
    each_region(|region| {
        let faulty = |&value: &u32| value > 0 && panic!("in the predicate");
        let owner = Task::queue(|| region.waiters(), move || panic_message(|| region.when(faulty)));
        let waiter = Task::queue(|| region.waiters(), || *region.when(|&value| value > 0));
        let message = panic_message(|| {
            let mut inside = region.lock();
            *inside = 1;
            panic!("inside");
        });
        assert_eq!((&*message, &*owner.join(), waiter.join()), ("inside", "in the predicate", 1));
    });
}

#[test]
fn a_predicate_is_not_called_after_its_wait_has_ended() {
    each_region(|region| {
        let calls = Log::new();
        let never = |_: &u32| {
            calls.push(());
            false
        };
        assert!(region.when_timeout(never, SHORT).is_none());
        let before = calls.entries();
        *region.lock() += 1;
        assert_eq!(calls.entries(), before);
    });
}

#[test]
fn a_forgotten_guard_keeps_the_region_shut_but_limits_still_pass() {
    each_region(|region| {
        let timed = move || region.when_timeout(|&value| value > 0, 5 * SHORT).is_some();
        let waiter = Task::race(|| region.waiters(), timed);
        let mut inside = region.lock();
        *inside = 1;
        std::mem::forget(inside);
        assert!(!waiter.join() && !timed() && region.try_when(|_| true).is_none());
    });
}
