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

/// Takes a permit and gives it back, until that is refused or has worked `most` times.
fn overtake(pool: &Semaphore, most: usize) -> usize {
    (0..most).take_while(|_| pool.try_acquire().is_ok()).count()
}

/// How an urgent request comes and goes, at a semaphore with one permit free.
#[derive(Clone, Copy, Debug)]
enum Visit {
    ServedAtOnce,
    SetServedAtOnce,
    ServedLater,
    SetServedLater,
    TimesOut,
    SetIsClosed,
}

impl Visit {
    fn pay(self, pool: &'static Semaphore) {
        let other = leak(Semaphore::new(0));
        let lone = |n| Request::new(vec![Claim::new(pool, n)]).priority(-1);
        let set = || Request::new(vec![Claim::new(pool, 1), Claim::new(other, 1)]).priority(-1);
        let queue = |request: Request<Vec<Claim<'static>>>| {
            Task::queue(|| pool.waiters(), || request.acquire().map(Permits::forget))
        };
        match self {
            Self::ServedAtOnce => drop(lone(1).acquire().unwrap()),
            Self::SetServedAtOnce => {
                other.signal();
                drop(set().acquire().unwrap());
            }
            Self::ServedLater | Self::SetServedLater => {
                let is_set = matches!(self, Self::SetServedLater);
                let (urgent, lacking) =
                    if is_set { (queue(set()), other) } else { (queue(lone(2)), pool) };
                lacking.signal();
                assert_eq!(urgent.join(), Ok(()));
                pool.signal();
            }
            Self::TimesOut => {
                assert_eq!(lone(2).timeout(SHORT / 4).acquire().err(), Some(TimedOut));
            }
            Self::SetIsClosed => {
                let urgent = queue(set());
                other.close();
                assert_eq!(urgent.join(), Err(Closed));
            }
        }
    }
}

#[test]
fn urgent_requests_neither_use_up_nor_renew_the_bound_of_the_waiter_that_they_step_ahead_of() {
    use Visit::*;
    let visits =
        [ServedAtOnce, SetServedAtOnce, ServedLater, SetServedLater, TimesOut, SetIsClosed];
    let cases = visits.into_iter().flat_map(|visit| [0, 3, 8].map(|earlier| (visit, earlier)));
    each(cases, |(visit, earlier)| {
        let pool = leak(Semaphore::new(1).with_fairness(Bounded(8)));
        let first = queue_for(pool, 3);
        assert_eq!(overtake(pool, earlier), earlier);
        (0..7).for_each(|_| visit.pay(pool));
        assert_eq!(overtake(pool, 9), 8 - earlier);
        pool.add_permits(2);
        first.join();
    });
}

/// Each waiter steps ahead of the one before, and so all but the last are first twice.
#[test]
fn a_waiter_that_is_first_more_than_once_is_overtaken_at_most_n_times_in_all() {
    each([[0, 0, 0], [3, 2, 1], [1, 8, 0], [8, 8, 8]], |tries| {
        let pool = leak(Semaphore::new(1).with_fairness(Bounded(8)));
        let waiters = [0, 1, 2].map(|rank| {
            let request = Request::new([Claim::new(pool, 2)]).priority(-(rank as i64));
            let waiter = Task::queue(|| pool.waiters(), || request.acquire().unwrap().forget());
            (waiter, overtake(pool, tries[rank]))
        });
        for (waiter, earlier) in waiters.into_iter().rev() {
            let later = overtake(pool, 9);
            assert!(earlier + later <= 8, "{earlier} times, and then {later}");
            pool.signal();
            waiter.join();
            pool.signal();
        }
    });
}

/// The second urgent request is never first until the one ahead of it leaves.
#[test]
fn a_spent_bound_does_not_come_back_with_a_waiter_that_has_stepped_ahead() {
    each(modes(Bounded(2)), |mode| {
        let [pool, closing] = [1, 0].map(|permits| leak(mode.semaphore(permits)));
        let first = queue_for(pool, 2);
        assert_eq!(overtake(pool, 3), 2);
        let [leaver, heir] = [(-2, Some(closing)), (-1, None)].map(|(priority, other)| {
            let mut claims = vec![Claim::new(pool, 2)];
            claims.extend(other.map(|other| Claim::new(other, 1)));
            let request = Request::new(claims).priority(priority);
            Task::queue(|| pool.waiters(), || request.acquire().map(drop))
        });
        closing.close();
        assert_eq!(leaver.join(), Err(Closed));
        assert_eq!(overtake(pool, 3), 0);
        pool.signal();
        assert_eq!(heir.join(), Ok(()));
        first.join();
    });
}

#[test]
fn a_close_gives_the_free_permits_to_the_lone_waiters_whom_the_first_held_back() {
    type Claims = fn(&'static Semaphore, &'static Semaphore) -> Vec<Claim<'static>>;
    let heads: [(&str, Claims); 4] = [
        ("too large", |pool, _| vec![Claim::new(pool, 4)]),
        ("a threshold", |pool, _| vec![Claim::new(pool, 1).at_least(4)]),
        ("a gate", |pool, _| vec![Claim::gate(pool, 4)]),
        ("a set", |pool, empty| vec![Claim::new(pool, 1), Claim::new(empty, 1)]),
    ];
    for (name, claims) in heads {
        let modes = [Fifo, Bounded(1), Bounded(8)].into_iter().flat_map(modes);
        each(modes.map(|mode| (name, mode)), move |(_, mode)| {
            let [pool, empty] = [0; 2].map(|permits| leak(mode.semaphore(permits)));
            let queue = |claims: Vec<Claim<'static>>| {
                Task::queue(|| pool.waiters(), || swait(claims).map(Permits::forget))
            };
            let head = queue(claims(pool, empty));
            let behind = [1, 3, 1, 1].map(|n| queue(vec![Claim::new(pool, n)]));
            pool.add_permits(2);
            pool.close();
            assert_eq!(head.join(), Err(Closed));
            assert_eq!(join_all(behind), [Ok(()), Err(Closed), Ok(()), Err(Closed)]);
            assert_eq!((pool.value(), empty.waiters()), (0, 0));
        });
    }
}

#[test]
fn a_close_gives_a_binary_semaphores_permit_to_the_waiter_whom_a_set_held_back() {
    each(modes(Fifo), |mode| {
        let (bell, empty) = (leak(mode.binary(false)), leak(mode.semaphore(0)));
        let claims = [Claim::new(bell, 1), Claim::new(empty, 1)];
        let set = Task::queue(|| bell.waiters(), move || swait(claims).map(Permits::forget));
        let lone = Task::queue(|| bell.waiters(), || bell.wait());
        bell.signal();
        bell.close();
        assert_eq!(join_all([set, lone]), [Err(Closed), Ok(())]);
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
