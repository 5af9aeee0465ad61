//! Monitors and conditional critical regions.

use crate::harness::*;
use seinpaal::{Condition, Monitor, Region};

fn any_monitor<T>(value: T) -> Monitor<T> {
    Monitor::new(value).with_fairness(any_fairness())
}

/// Each link is signalled by the one before, and signals the next. So the monitor goes down the
/// chain, and then to the urgent queue in order, and no visitor gets in before that is over.
#[test]
fn nested_signals_resume_in_order_and_ahead_of_the_entrance() {
    const LINKS: usize = 8;
    explore(&["visited before", "visited after"], || {
        let links = [(); LINKS + 1].map(|()| Condition::new());
        let mut crowd = Crowd::around((any_monitor(Vec::new()), links, Count::default()));
        crowd.spawn(LINKS, |(monitor, links, waiting), link| {
            let mut log = monitor.enter();
            waiting.add(1);
            links[link].wait(&mut log);
            log.push(link);
            assert_eq!(links[link + 1].signal(&mut log), link + 1 < LINKS);
            log.push(LINKS + link);
        });
        crowd.spawn(5, |(monitor, ..), _| {
            for _ in 0..2 {
                dawdle();
                match monitor.enter().len() {
                    0 => reached("visited before"),
                    entries if entries == 2 * LINKS => reached("visited after"),
                    entries => panic!("a visitor got in after {entries} steps of the chain"),
                }
            }
        });
        let (monitor, links, waiting) = &*crowd;
        until(|| waiting.get() == LINKS);
        assert!(links[0].signal_and_leave(monitor.enter()));
        crowd.join();
        // The last link has nobody to signal, and so goes on at once.
        let resumed = [LINKS - 1].into_iter().chain(0..LINKS - 1).map(|link| LINKS + link);
        assert_eq!(*crowd.0.enter(), (0..LINKS).chain(resumed).collect::<Vec<_>>());
    });
}

#[test]
fn if_is_enough_in_a_bounded_buffer() {
    const SLOTS: usize = 2;
    explore(&[], || {
        let mut crowd = Crowd::around((any_monitor(0), Condition::new(), Condition::new()));
        crowd.spawn(12, |(monitor, not_full, not_empty), number| {
            let produces = number % 2 == 0;
            let (awaited, made, stop) =
                if produces { (not_full, not_empty, SLOTS) } else { (not_empty, not_full, 0) };
            for _ in 0..2 {
                let mut items = monitor.enter();
                if *items == stop {
                    awaited.wait_priority(&mut items, one_of(&[0, 1]));
                }
                assert_ne!(*items, stop);
                *items = if produces { *items + 1 } else { *items - 1 };
                match below(2) {
                    0 => made.signal(&mut items),
                    _ => made.signal_and_leave(items),
                };
            }
        });
        crowd.join();
        assert_eq!(*crowd.0.enter(), 0);
    });
}

#[test]
fn a_signal_that_races_a_timeout_counts_for_both_or_for_neither() {
    explore(&["signalled", "timed out"], || {
        // Signals sent less signals received, and who is inside.
        let mut crowd = Crowd::around((any_monitor(0_isize), Condition::new(), Count::default()));
        crowd.spawn(7, |(monitor, condition, inside), _| {
            let mut balance = monitor.enter();
            let signalled = condition.wait_timeout(&mut balance, SOON);
            reached(if signalled { "signalled" } else { "timed out" });
            *balance -= isize::from(signalled);
            inside.occupy(1, 1, linger);
        });
        crowd.spawn(5, |(monitor, condition, inside), _| {
            let Some(mut balance) = monitor.enter_timeout(one_of(&[SOON, NEVER])) else { return };
            let sent = match below(4) {
                0 => usize::from(condition.notify_one(&balance)),
                1 => condition.notify_all(&balance),
                _ => usize::from(condition.signal(&mut balance)),
            };
            *balance += sent.cast_signed();
            inside.occupy(1, 1, linger);
        });
        crowd.join();
        let (monitor, condition, _) = &*crowd;
        let balance = monitor.enter();
        assert_eq!((*balance, condition.waiters(&balance), monitor.waiters()), (0, 0, 0));
    });
}

#[test]
fn notify_all_opens_a_barrier_round_after_round() {
    const THREADS: usize = 8;
    explore(&[], || {
        let mut crowd = Crowd::around((any_monitor(0), Condition::new()));
        crowd.spawn(THREADS, |(monitor, all_here), _| {
            for round in 1..=2 {
                let mut arrivals = monitor.enter();
                *arrivals += 1;
                if *arrivals == round * THREADS {
                    assert_eq!(all_here.notify_all(&arrivals), THREADS - 1);
                } else {
                    all_here.wait(&mut arrivals);
                }
                assert!(*arrivals >= round * THREADS, "a wait ended without a notify");
            }
        });
        crowd.join();
    });
}

#[test]
fn a_region_serves_twelve_turns_in_order() {
    explore(&["timed out"], || {
        let mut crowd = Crowd::around(Region::new(0));
        crowd.spawn(12, |region, number| {
            let mine = number * 5 % 12;
            let is_mine = |turn: &usize| *turn == mine;
            let mut turn =
                region.when_timeout(is_mine, one_of(&[SOON, NEVER])).unwrap_or_else(|| {
                    reached("timed out");
                    region.when(is_mine)
                });
            assert_eq!(*turn, mine);
            *turn += 1;
        });
        crowd.join();
        assert_eq!((*crowd.lock(), crowd.waiters()), (12, 0));
    });
}

/// Predicates come true and false again here, and those who give up must pass their chance on.
#[test]
fn a_region_shares_out_a_stock() {
    explore(&["gave up"], || {
        let mut crowd = Crowd::around((Region::new(3), Count::default()));
        crowd.spawn(10, |(region, inside), _| {
            let wanted = 1 + below(3);
            let enough = |stock: &usize| *stock >= wanted;
            let stock = match below(4) {
                0 => region.try_when(enough),
                1 => region.when_timeout(enough, SOON),
                _ => Some(region.when(enough)),
            };
            let Some(mut stock) = stock else { return reached("gave up") };
            inside.occupy(1, 1, linger);
            *stock = stock.checked_sub(wanted).expect("the predicate holds");
            drop(stock);
            *region.lock() += wanted;
        });
        crowd.join();
        assert_eq!((*crowd.0.lock(), crowd.0.waiters()), (3, 0));
    });
}
