//! `swait` and `ssignal`: atomicity, thresholds, gates and the merging of claims.

use crate::task::{Task, join_all};
use crate::{SHORT, each_mode, leak};
use seinpaal::AcquireError::{Closed, TimedOut, WouldBlock};
use seinpaal::{
    BinarySemaphore, Claim, Event, Permits, Semaphore, ssignal, swait, swait_timeout, try_swait,
};
use std::time::{Duration, Instant};

#[test]
fn a_swait_holds_nothing_while_it_waits_and_counts_on_every_semaphore() {
    each_mode(|mode| {
        let pools = leak([1, 0, 1].map(|permits| mode.semaphore(permits)));
        let waiter = Task::queue(|| pools[0].waiters(), || swait(pools.each_ref()).unwrap());
        let states = || pools.each_ref().map(|pool| (pool.available_permits(), pool.waiters()));
        assert_eq!(states(), [(1, 1), (0, 1), (1, 1)]);
        pools[1].signal();
        let held = waiter.join();
        assert_eq!(states(), [(0, 0); 3]);
        drop(held);
        assert_eq!(states(), [(1, 0); 3]);
    });
}

#[test]
fn a_failed_swait_has_changed_nothing() {
    each_mode(|mode| {
        for (width, short) in [(2, 0), (2, 1), (8, 7), (9, 4), (40, 39)] {
            let pools: Vec<_> = (0..width).map(|at| mode.semaphore((at != short).into())).collect();
            let claims = || pools.iter().collect::<Vec<_>>();
            assert_eq!(try_swait(claims()).err(), Some(WouldBlock));
            assert_eq!(swait_timeout(claims(), SHORT).err(), Some(TimedOut));
            pools[short].signal();
            pools[short].close();
            assert_eq!(swait(claims()).err(), Some(Closed));
            assert!(pools.iter().all(|pool| pool.value() == 1));
        }
    });
}

/// The counts only ever move together, and in one direction. So whichever is read second, it
/// can't lag behind the first.
#[test]
fn nobody_sees_a_part_of_a_swait_an_ssignal_or_a_guards_drop() {
    const STEPS: usize = 600;
    each_mode(|mode| {
        for width in [2, 9, 20] {
            let pools = leak((0..width).map(|_| mode.semaphore(0)).collect::<Vec<_>>());
            let claims = || pools.iter().collect::<Vec<_>>();
            let watch = |changer: &Task<_>, order: fn(&usize, &usize) -> bool| {
                while !changer.has_ended() {
                    let pair =
                        [(); 2].map(|()| pools[fastrand::usize(..width)].available_permits());
                    assert!(order(&pair[0], &pair[1]), "{pair:?}");
                }
            };
            let signaller = Task::spawn(move || {
                (0..STEPS).for_each(|_| ssignal(claims()));
                Vec::new()
            });
            watch(&signaller, usize::le);
            let taker = Task::spawn(move || (0..STEPS).map(|_| swait(claims()).unwrap()).collect());
            watch(&taker, usize::ge);
            let mut guards: Vec<_> = taker.join();
            let dropper = Task::spawn(move || {
                guards.clear();
                guards
            });
            watch(&dropper, usize::le);
            join_all([signaller, dropper]);
            assert!(pools.iter().all(|pool| pool.available_permits() == STEPS));
        }
    });
}

#[test]
fn a_swait_that_keeps_failing_never_hides_a_permit() {
    each_mode(|mode| {
        let pools = leak([1, 0, 1].map(|permits| mode.semaphore(permits)));
        let end = Instant::now() + Duration::from_millis(20);
        let failer = Task::spawn(move || {
            while Instant::now() < end {
                assert_eq!(try_swait(pools.each_ref()).err(), Some(WouldBlock));
            }
        });
        while !failer.has_ended() {
            assert!(pools[0].try_acquire().is_ok() && pools[2].available_permits() == 1);
        }
        failer.join();
    });
}

#[test]
fn opposite_orders_do_not_deadlock() {
    each_mode(|mode| {
        let [a, b, c] = [1; 3].map(|permits| leak(mode.semaphore(permits)));
        let diner = |forks| Task::spawn(move || (0..200).for_each(|_| drop(swait(forks).unwrap())));
        join_all([[a, b], [b, a], [b, c], [c, a]].map(diner));
        assert_eq!([a, b, c].map(Semaphore::value), [1; 3]);
    });
}

#[test]
fn a_claim_needs_its_threshold_and_takes_its_demand() {
    each_mode(|mode| {
        let pool = leak(mode.semaphore(4));
        let claim = Claim::new(pool, 2).at_least(5);
        let waiter = Task::queue(|| pool.waiters(), || swait([claim]).unwrap());
        pool.signal();
        let held = waiter.join();
        assert_eq!(pool.value(), 3);
        drop(held);
        assert_eq!(pool.value(), 5);
    });
}

#[test]
fn the_threshold_is_never_below_the_demand() {
    let pool = Semaphore::new(2);
    assert_eq!(try_swait([Claim::new(&pool, 3).at_least(1)]).err(), Some(WouldBlock));
}

#[test]
fn claims_on_one_semaphore_add_their_demands_and_keep_the_highest_threshold() {
    let left_after = |free, terms: &[(usize, usize)]| {
        let (pool, between) = (Semaphore::new(free), Semaphore::new(9));
        let claim = |&(t, d)| [Claim::new(&pool, d).at_least(t), Claim::new(&between, 1)];
        let held = try_swait(terms.iter().flat_map(claim).collect::<Vec<_>>()).ok();
        let left = held.map(|_held| pool.available_permits());
        assert_eq!([pool.available_permits(), between.available_permits()], [free, 9]);
        left
    };
    assert_eq!([4, 5].map(|free| left_after(free, &[(2, 2), (3, 3)])), [None, Some(0)]);
    assert_eq!([4, 5].map(|free| left_after(free, &[(4, 1), (5, 1)])), [None, Some(3)]);
    assert_eq!([2, 3].map(|free| left_after(free, &[(1, 1), (3, 0), (1, 1)])), [None, Some(1)]);
}

/// The repeat stops the fast path midway, wherever it stands, and what was begun must be undone.
#[test]
fn a_repeated_claim_merges_at_every_place_in_a_long_list() {
    const WIDTH: usize = 12;
    each_mode(|mode| {
        let pools = [2; WIDTH].map(|permits| mode.semaphore(permits));
        let free = || pools.each_ref().map(Semaphore::available_permits);
        for (repeated, place) in (0..WIDTH).flat_map(|pool| (0..=WIDTH).map(move |at| (pool, at))) {
            let mut claims: Vec<_> = pools.iter().collect();
            claims.insert(place, &pools[repeated]);
            let held = try_swait(claims).unwrap();
            assert_eq!(free(), std::array::from_fn(|pool| usize::from(pool != repeated)));
            drop(held);
            assert_eq!(free(), [2; WIDTH]);
        }
    });
}

#[test]
fn no_claims_or_a_claim_for_nothing_succeeds_at_once_unless_closed() {
    each_mode(|mode| {
        assert!(swait::<[&Semaphore; 0]>([]).is_ok() && swait(Vec::<Claim>::new()).is_ok());
        ssignal::<[&Semaphore; 0]>([]);
        let pool = leak(mode.semaphore(0));
        let for_nothing = || {
            [
                pool.acquire_many(0).err(),
                pool.try_acquire_many(0).err(),
                swait([Claim::new(pool, 0), Claim::gate(pool, 0)]).err(),
            ]
        };
        let waiter = Task::queue(|| pool.waiters(), || pool.wait());
        assert_eq!(for_nothing(), [None; 3]);
        pool.reduce_permits(2);
        assert_eq!(for_nothing(), [None; 3]);
        pool.close();
        assert_eq!((for_nothing(), waiter.join()), ([Some(Closed); 3], Err(Closed)));
    });
}

#[test]
fn semaphores_binary_semaphores_and_events_mix_in_one_array() {
    let (pool, lock, open) = (Semaphore::new(3), BinarySemaphore::new(true), Event::new(true));
    let take = || try_swait([Claim::new(&pool, 2), Claim::new(&lock, 1), Claim::gate(&open, 1)]);
    take().map(Permits::forget).unwrap();
    assert!(pool.value() == 1 && try_swait([&lock]).is_err() && open.is_set());
    ssignal([Claim::new(&pool, 2).at_least(9), Claim::new(&lock, 1), Claim::gate(&pool, 5)]);
    assert!(pool.value() == 3 && take().is_ok());
    open.reset();
    assert_eq!(take().err(), Some(WouldBlock));
}
