//! Futures are polled, dropped and freed while others wake them. Threads choose, and are cancelled.

use crate::common::polled::Polled;
use crate::{Plain, STEPS, dawdle, moment, race, rounds};
use fastrand::Rng;
use futures_executor::block_on;
use seinpaal::{
    Claim, Event, Request, Semaphore, swait_any, swait_any_async, swait_any_timeout, swait_async,
};
use std::sync::Arc;

/// Runs a future to its end, or polls it a few times and frees it.
pub fn run<F: Future>(future: F, rng: &mut Rng) -> Option<F::Output> {
    if rng.bool() {
        return Some(block_on(future));
    }
    let mut future = Polled::new(future);
    (0..rng.u8(1..4)).find_map(|_| {
        dawdle();
        future.poll()
    })
}

#[test]
fn tasks_choosers_and_threads_exclude() {
    rounds(|mode| {
        let locks = [(); 2].map(|()| Arc::new(mode.semaphore(1)));
        let (data, stop) = ([Plain::default(), Plain::default()], Event::new(false));
        let bump = |index: usize| data[index].bump();
        let visit = |rng: &mut Rng| {
            let (one, either) = (rng.usize(..2), locks.clone().map(|lock| [lock]));
            match rng.u8(..7) {
                0 => run(locks[one].acquire_async(), rng)?.map(|_held| bump(one)),
                1 => run(swait_async(locks.clone()), rng)?.map(|_held| bump(one)),
                2 => run(swait_any_async(either), rng)?.map(|(index, _held)| bump(index)),
                3 => swait_any(either).map(|(index, _held)| bump(index)),
                4 => swait_any_timeout(either, moment(rng)).map(|(index, _held)| bump(index)),
                5 => Request::new([&locks[one]]).acquire_unless(&stop).map(|_held| bump(one)),
                _ => locks[one].acquire().map(|_held| bump(one)),
            }
            .ok()
        };
        let entered = race(4, |me, rng| {
            let entered = (0..STEPS).filter_map(|_| visit(rng)).count();
            if me == 0 {
                stop.set();
            }
            entered
        });
        assert_eq!(data[0].get() + data[1].get(), entered);
        assert!(locks.iter().all(|lock| lock.value() == 1) && stop.waiters() == 0);
    });
}

/// More are woken than fit in a batch, so the waker comes back for some that may be gone by then.
#[test]
fn a_crowd_of_futures_is_freed_while_it_is_woken() {
    rounds(|mode| {
        let pool = Arc::new(mode.semaphore(0));
        race(3, |me, rng| {
            for _ in 0..STEPS / 4 {
                if me == 0 {
                    pool.add_permits(60);
                    dawdle();
                    pool.reduce_permits(60);
                    continue;
                }
                // The last reference to a set's other semaphore goes with its future.
                let future = |lone: bool| {
                    let own = (!lone).then(|| Arc::new(Semaphore::new(1)));
                    Polled::new(swait_async(Vec::from_iter(own.into_iter().chain([pool.clone()]))))
                };
                let mut crowd: Vec<_> = (0..40).map(|_| future(rng.bool())).collect();
                crowd.retain_mut(|each| each.poll().is_none());
                dawdle();
                crowd.retain_mut(|each| rng.bool() && each.poll().is_none());
            }
            0
        });
        assert_eq!((pool.value(), pool.owed_permits()), (0, 0));
    });
}

/// Whoever releases the semaphore reads the waiter's event, without borrowing it.
#[test]
fn a_cancellable_waiter_frees_its_event() {
    rounds(|mode| {
        let lock = mode.semaphore(2);
        race(4, |_, rng| {
            for _ in 0..STEPS {
                let stop = Box::new(Event::new(false));
                let request = Request::new([Claim::new(&lock, 2)]).timeout(moment(rng));
                let held = request.acquire_unless(&stop);
                drop(stop);
                held.into_iter().for_each(|_held| dawdle());
            }
            0
        });
        assert_eq!(lock.value(), 2);
    });
}
