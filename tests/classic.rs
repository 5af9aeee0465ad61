//! Every lock with seats, on real threads: the classic algorithms and `FairTasLock`.

mod common;

use common::{panic_message, within_limit};
use seinpaal::classic::{Bakery, Dekker, Dijkstra, EisenbergMcGuire, Peterson, Seat, SeatGuard};
use seinpaal::spin::FairTasLock;
use static_assertions::{assert_impl_all, assert_not_impl_any};
use std::sync::{Barrier, MutexGuard};
use std::time::{Duration, Instant};
use std::{cell::Cell, iter, mem, rc::Rc, thread};

/// `Sync`, and not `Send`.
type Pinned = MutexGuard<'static, u8>;

assert_impl_all!(Seat<'static, Cell<u8>>: Send, Sync);
assert_not_impl_any!(Seat<'static, Pinned>: Send);
assert_not_impl_any!(Seat<'static, u8>: Clone);
assert_impl_all!(SeatGuard<'static, Cell<u8>>: Send);
assert_not_impl_any!(SeatGuard<'static, Cell<u8>>: Sync);
assert_impl_all!(SeatGuard<'static, Pinned>: Sync);
assert_not_impl_any!(SeatGuard<'static, Pinned>: Send);

/// Runs `round` in each of `threads` threads, and returns how often it ran. On a loaded machine
/// each turn of a fair lock can cost a time slice, so the rounds also stop after a while.
fn crowd(threads: usize, round: impl Fn(usize) + Sync) -> usize {
    let start = Barrier::new(threads);
    let run = || {
        start.wait();
        let end = Instant::now() + Duration::from_millis(300);
        (0..20_000).take_while(|&number| number < 20 || Instant::now() < end).map(&round).count()
    };
    thread::scope(|scope| {
        let threads: Vec<_> = (0..threads).map(|_| scope.spawn(run)).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).sum()
    })
}

/// Adds one, and now and then stops halfway, as a preempted thread would.
fn add_one(mut seat: Seat<'_, usize>, round: usize) {
    let mut count = seat.lock();
    let before = *count;
    if round.is_multiple_of(1000) {
        thread::yield_now();
    }
    *count = before + 1;
}

/// Locks through `holder`, and has a third thread write and unlock for `waiter`.
fn hand_over(mut holder: Seat<'_, usize>, mut waiter: Seat<'_, usize>) {
    let mut guard = holder.lock();
    thread::scope(|scope| {
        scope.spawn(move || assert_eq!(*waiter.lock(), 1));
        scope.spawn(move || *guard = 1);
    });
}

macro_rules! lock_tests {
    ($module:ident, $name:ident, $seats:literal $(, $n:literal)?) => {
        mod $module {
            use super::*;

            type Lock<T> = $name<T $(, $n)?>;

            assert_impl_all!(Lock<Cell<u8>>: Send, Sync);
            assert_not_impl_any!(Lock<Rc<u8>>: Send, Sync);
            assert_not_impl_any!(Lock<Pinned>: Send, Sync);

            #[test]
            fn a_thread_for_each_seat_always_finds_one_and_loses_no_update() {
                static COUNT: Lock<usize> = Lock::new(0);
                within_limit(|| {
                    let rounds = crowd($seats, |round| add_one(COUNT.seat().unwrap(), round));
                    assert_eq!(*COUNT.seat().unwrap().lock(), rounds);
                });
            }

            #[test]
            fn more_threads_than_seats_lose_no_update() {
                within_limit(|| {
                    let count = Lock::new(0);
                    let rounds = crowd($seats + 6, |round| loop {
                        match count.seat() {
                            Some(seat) => break add_one(seat, round),
                            None => thread::yield_now(),
                        }
                    });
                    assert_eq!(count.into_inner(), rounds);
                });
            }

            #[test]
            fn another_thread_can_drop_the_guard() {
                within_limit(|| {
                    let lock = Lock::new(0);
                    hand_over(lock.seat().unwrap(), lock.seat().unwrap());
                });
            }

            #[test]
            fn seats_run_out_and_only_a_dropped_one_comes_back() {
                let lock = Lock::from(0);
                let mut seats: Vec<_> = iter::from_fn(|| lock.seat()).take(99).collect();
                assert_eq!(seats.len(), $seats);
                mem::forget(seats.pop());
                assert!(lock.seat().is_none());
                drop(seats.remove(0));
                assert_eq!(format!("{:?}", lock.seat()), "Some(Seat { number: 0, .. })");
            }

            #[test]
            fn a_forgotten_guard_retires_its_seat() {
                within_limit(|| {
                    let mut lock = Lock::<u8>::default();
                    let mut seat = lock.seat().unwrap();
                    mem::forget(seat.lock());
                    assert!(panic_message(|| drop(seat.lock())).contains("guard was forgotten"));
                    drop(seat);
                    let left = iter::from_fn(|| lock.seat()).take(99).collect::<Vec<_>>().len();
                    assert_eq!(left, $seats - 1);
                    *lock.get_mut() += 1;
                    assert_eq!(lock.into_inner(), 1);
                });
            }

            #[test]
            fn a_panic_unlocks_and_frees_the_seat() {
                within_limit(|| {
                    let lock = Lock::new(0);
                    panic_message(|| {
                        let mut seat = lock.seat().unwrap();
                        let mut guard = seat.lock();
                        *guard = 1;
                        panic!("inside");
                    });
                    let mut seats = [(); $seats].map(|()| lock.seat().unwrap());
                    assert!(seats.iter_mut().rev().all(|seat| *seat.lock() == 1));
                });
            }

            #[test]
            fn unsized_data_can_be_locked_and_debug_never_waits() {
                within_limit(|| {
                    let lock: &Lock<[u8]> = &Lock::new([1, 2]);
                    let mut seat = lock.seat().unwrap();
                    let guard = seat.lock();
                    let expected = concat!(stringify!($name), " { seats: ", $seats, ", taken: 1, .. }");
                    assert_eq!(format!("{lock:?}"), expected);
                    assert_eq!(format!("{guard:?}"), "[1, 2]");
                });
            }
        }
    };
}

lock_tests!(peterson, Peterson, 2);
lock_tests!(dekker, Dekker, 2);
lock_tests!(dijkstra, Dijkstra, 8, 8);
lock_tests!(bakery, Bakery, 8, 8);
lock_tests!(eisenberg_mcguire, EisenbergMcGuire, 8, 8);
lock_tests!(fair_tas, FairTasLock, 8, 8);

#[test]
fn one_seat_is_enough() {
    fn enter_twice(seat: Option<Seat<'_, usize>>) {
        let mut seat = seat.unwrap();
        *seat.lock() += 1;
        assert_eq!(*seat.lock(), 1);
    }
    within_limit(|| {
        enter_twice(Dijkstra::<_, 1>::new(0).seat());
        enter_twice(Bakery::<_, 1>::new(0).seat());
        enter_twice(EisenbergMcGuire::<_, 1>::new(0).seat());
        enter_twice(FairTasLock::<_, 1>::new(0).seat());
    });
}
