//! Who is served first. The bounds for a waiter that is slow to run are in `preemption`.

use crate::common::modes::{Mode, WAITING};
use crate::common::until;
use crate::task::{Log, Task, join_all};
use crate::{SHORT, each, each_mode, leak, with_time_to_set_up};
use seinpaal::AcquireError::{Closed, TimedOut, WouldBlock};
use seinpaal::Fairness::{self, Bounded, Eager, Fifo};
use seinpaal::{Claim, Permits, Request, Semaphore, ssignal, swait, swait_timeout, try_swait};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Instant;

fn modes(fairness: Fairness) -> [Mode; 3] {
    WAITING.map(|waiting| Mode { fairness, waiting })
}

fn queue_for(pool: &'static Semaphore, n: usize) -> Task<()> {
    Task::queue(|| pool.waiters(), move || pool.acquire_many(n).unwrap().forget())
}

#[test]
fn an_eager_request_that_can_be_met_never_waits_behind_one_that_cannot() {
    each(modes(Eager), |mode| {
        let [pool, other] = [0; 2].map(|permits| leak(mode.semaphore(permits)));
        let large = queue_for(pool, 3);
        let wide = Task::queue(|| pool.waiters(), move || swait([pool, other]).unwrap().forget());
        let small = queue_for(pool, 1);
        pool.add_permits(2);
        small.join();
        // More often than any bound on overtaking.
        assert!((0..70_000).all(|_| pool.try_acquire().is_ok()));
        ssignal([Claim::new(pool, 3), Claim::new(other, 1)]);
        join_all([large, wide]);
    });
}

#[test]
fn a_bounded_semaphore_serves_nobody_else_after_n_overtakings() {
    let bounds = [(Fifo, 0), (Bounded(0), 0), (Bounded(1), 1), (Bounded(5), 5)];
    each(bounds.into_iter().chain([(Bounded(u16::MAX), 65_535)]), |(fairness, bound)| {
        let [pool, other] = [1, 1].map(|n| leak(Semaphore::new(n).with_fairness(fairness)));
        let first = queue_for(pool, 2);
        for overtaking in 0..bound {
            match overtaking % 4 {
                0 => drop(pool.try_acquire().unwrap()),
                1 => drop(pool.acquire().unwrap()),
                2 => drop(swait([other, pool]).unwrap()),
                _ => drop(swait([Claim::gate(pool, 1)]).unwrap()),
            }
        }
        assert_eq!(pool.try_acquire().err(), Some(WouldBlock));
        assert_eq!(try_swait([other, pool]).err(), Some(WouldBlock));
        assert_eq!(swait_timeout([Claim::gate(pool, 1)], SHORT).err(), Some(TimedOut));
        let second = queue_for(pool, 1);
        pool.signal();
        first.join();
        assert_eq!(pool.value(), -1);
        pool.signal();
        second.join();
    });
}

#[test]
fn waiters_that_pass_the_first_count_against_its_bound_and_the_next_starts_afresh() {
    each(modes(Bounded(2)), |mode| {
        let pool = leak(mode.semaphore(0));
        let [first, a, b, second, c, d, last] = [9, 1, 1, 9, 1, 1, 1].map(|n| queue_for(pool, n));
        pool.add_permits(5);
        join_all([a, b]);
        assert_eq!((pool.available_permits(), pool.waiters()), (3, 5));
        pool.add_permits(6 + 3);
        join_all([first, c, d]);
        assert_eq!((pool.available_permits(), pool.waiters()), (1, 2));
        pool.add_permits(9);
        join_all([second, last]);
    });
}

/// Its neighbours hold their forks by turns, and would never leave both free.
#[test]
fn a_swait_over_bounded_semaphores_never_starves() {
    each([Fifo, Bounded(3)], |fairness| {
        let forks = leak([1; 2].map(|permits| Semaphore::new(permits).with_fairness(fairness)));
        let mut held = forks.each_ref().map(|fork| fork.acquire().ok());
        let waiter = Task::queue(|| forks[0].waiters(), || swait(forks.each_ref()).unwrap());
        for side in [0, 1].repeat(4) {
            held[side] = None;
            held[side] = forks[side].try_acquire().ok();
        }
        assert!(held.iter().all(Option::is_none));
        drop(waiter.join());
    });
}

#[test]
fn a_swait_gets_its_turns_among_busy_neighbours() {
    each([Fifo, Bounded(3)], |fairness| {
        let forks = leak([1; 3].map(|permits| Semaphore::new(permits).with_fairness(fairness)));
        let fed = leak(AtomicBool::new(false));
        let neighbours = [0, 1, 2, 0, 1, 2].map(|side| {
            Task::spawn(move || {
                while !fed.load(SeqCst) {
                    let _fork = forks[side].acquire();
                    std::thread::sleep(SHORT / 20);
                }
            })
        });
        until(|| forks.iter().all(|fork| fork.available_permits() == 0));
        (0..10).for_each(|_| drop(swait(forks.each_ref()).unwrap()));
        fed.store(true, SeqCst);
        join_all(neighbours);
    });
}

#[test]
fn fairness_belongs_to_each_semaphore() {
    each([()], |()| {
        let [eager, fifo, empty] = [(1, Eager), (1, Fifo), (0, Eager)]
            .map(|(permits, fairness)| leak(Semaphore::new(permits).with_fairness(fairness)));
        let waiter = Task::queue(|| empty.waiters(), move || swait([eager, fifo, empty]).err());
        assert_eq!([eager, fifo].map(|pool| pool.try_acquire().err()), [None, Some(WouldBlock)]);
        empty.signal();
        assert_eq!(waiter.join(), None);
    });
}

#[test]
fn waiters_stand_in_order_of_priority_and_then_arrival_on_all_their_semaphores() {
    each_mode(|mode| {
        for width in [1, 2] {
            let (pools, log) = (leak([0; 2].map(|permits| mode.semaphore(permits))), Log::new());
            let priorities = [0, 5, -1, 0, i64::MAX, i64::MIN, -1];
            let waiters: [_; 7] = std::array::from_fn(|arrival| {
                let mut claims: Vec<_> = pools[..width].iter().collect();
                claims.rotate_left(arrival % width);
                let request = match priorities[arrival] {
                    0 => Request::new(claims),
                    priority => Request::new(claims).priority(priority),
                };
                Task::queue(
                    || pools[0].waiters(),
                    move || request.acquire().map(|_held| log.push(arrival)),
                )
            });
            ssignal(pools.each_ref());
            assert_eq!(join_all(waiters), [Ok(()); 7]);
            assert_eq!(log.entries(), [5, 2, 6, 0, 3, 1, 4]);
        }
    });
}

#[test]
fn a_more_urgent_newcomer_goes_before_the_first_waiter_even_under_fifo() {
    each(modes(Fifo), |mode| {
        let pool = leak(mode.semaphore(1));
        let first = queue_for(pool, 2);
        let with =
            |priority| Request::new([pool]).priority(priority).timeout(SHORT).acquire().err();
        assert_eq!([1, 0, -1].map(with), [Some(TimedOut), Some(TimedOut), None]);
        pool.signal();
        first.join();
    });
}

#[test]
fn a_head_that_times_out_lets_in_those_whom_it_held_back() {
    each(modes(Fifo).into_iter().flat_map(|mode| [(mode, 1), (mode, 2)]), |(mode, width)| {
        with_time_to_set_up(|time| {
            let pools = leak([1; 2].map(|permits| mode.semaphore(permits)));
            let deadline = Instant::now() + time;
            let claims: Vec<_> = pools[..width].iter().map(|pool| Claim::new(pool, 2)).collect();
            let head =
                Task::race(|| pools[0].waiters(), move || swait_timeout(claims, deadline).err());
            let behind: Vec<_> =
                pools[..width].iter().map(|pool| Task::spawn(|| pool.wait())).collect();
            until(|| pools[..width].iter().all(|pool| pool.waiters() == 2) || head.has_ended());
            let in_time = !head.has_ended();
            assert_eq!((head.join(), join_all(behind)), (Some(TimedOut), vec![Ok(()); width]));
            in_time
        });
    });
}

#[test]
fn a_head_that_another_semaphores_close_ends_lets_in_those_whom_it_held_back() {
    each(modes(Fifo), |mode| {
        let [pool, closing] = [2, 0].map(|permits| leak(mode.semaphore(permits)));
        let head =
            Task::queue(|| pool.waiters(), move || swait([pool, closing]).map(Permits::forget));
        let behind = [queue_for(pool, 1), queue_for(pool, 1)];
        closing.close();
        assert_eq!(head.join(), Err(Closed));
        join_all(behind);
    });
}
