//! How the cost of an operation grows with the waiters, and that of a `swait` with its claims.
//!
//! Waking a thread costs the kernel and the caches more when there are many, whoever does it. The
//! peer in each cell shows how much of the growth is that.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crossbeam_utils::CachePadded;
use seinpaal::{Semaphore, ssignal, swait};

use super::OnSemaphores;
use super::uncontended::held;
use crate::common::contest::Cell;
use crate::common::peers::mesa::{self, ParkingLot};
use crate::common::peers::semaphores::{Count, Counting};
use crate::common::round::{Round, Sample};

/// One thread releases once, and waits to hear from the waiter that got through, which then queues
/// again. Every contestant answers through the same channel.
fn serve(
    round: &Round,
    waiters: usize,
    wait: impl Fn() + Sync,
    release: impl Fn() + Sync,
) -> Sample {
    let (answer, answers) = crossbeam_channel::bounded(waiters);
    // The releases that follow the store order it.
    let done = CachePadded::new(AtomicBool::new(false));
    let (sample, balance) = round.run(1 + waiters, |worker| {
        if worker.index == 0 {
            let released = worker.repeat(|_| {
                release();
                answers.recv().unwrap();
            });
            done.store(true, Relaxed);
            (0..waiters).for_each(|_| release());
            return released.wrapping_neg();
        }
        let mut served = 0;
        loop {
            wait();
            if done.load(Relaxed) {
                return served;
            }
            served += 1;
            answer.send(()).unwrap();
        }
    });
    assert_eq!(balance, 0, "a release let two waiters through");
    Sample { share: None, ..sample }
}

#[derive(Clone, Copy)]
struct Waiters(usize);

impl OnSemaphores for Waiters {
    fn run<S: Counting>(self, round: &Round, new: impl Fn(usize) -> S) -> Sample {
        let semaphore = CachePadded::new(new(0));
        serve(round, self.0, || semaphore.wait(), || semaphore.signal())
    }
}

impl Waiters {
    fn cell(self, ours: impl Fn(&Round) -> Sample + 'static) -> Cell {
        Cell::new(format!("{} waiters", self.0), ours)
    }

    fn against_parking_lot<S: Counting>(self) -> Cell {
        self.cell(move |round| self.run(round, S::new))
            .against_all([self.done_by::<Count<ParkingLot>>("parking_lot")])
    }
}

pub fn semaphore_waiters(waiters: usize) -> Cell {
    Waiters(waiters).against_parking_lot::<Semaphore>()
}

pub fn condition_waiters(waiters: usize) -> Cell {
    Waiters(waiters).against_parking_lot::<Count<mesa::Ours>>()
}

/// Every waiter claims the same two semaphores.
pub fn swait_waiters(waiters: usize) -> Cell {
    let cell = Waiters(waiters).cell(move |round| {
        let [a, b] = &[0, 0].map(Semaphore::new).map(CachePadded::new);
        let both = [&**a, &**b];
        serve(round, waiters, || swait(both).unwrap().forget(), || ssignal(both))
    });
    #[cfg(target_os = "linux")]
    let cell = cell.against("semop", move |round| {
        let set = crate::common::peers::system_v::Set::of(2, 0);
        serve(round, waiters, || set.semop([0, 1], -1), || set.semop([0, 1], 1))
    });
    cell
}

/// Times `take_all` on `count` locks, given in so many orders that no branch predictor learns them.
fn shuffled<T: Sync>(
    round: &Round,
    count: usize,
    new: fn() -> T,
    take_all: impl Fn(Vec<&T>) + Sync,
) -> Sample {
    let locks: Vec<_> = (0..count).map(|_| CachePadded::new(new())).collect();
    let mut random = fastrand::Rng::with_seed(1);
    let shuffle = |_| {
        let mut order: Vec<&T> = locks.iter().map(|lock| &**lock).collect();
        random.shuffle(&mut order);
        order
    };
    let orders: Vec<_> = (0..32_768 / count).map(shuffle).collect();
    let (sample, _) = round.run(1, |worker| {
        let mut orders = orders.iter().cycle();
        worker.repeat(|_| take_all(orders.next().expect("there is an order").clone()))
    });
    sample
}

/// An uncontended `swait` and its drop, beside sorting as many mutexes and locking them in order.
pub fn claims(count: usize) -> Cell {
    Cell::new(format!("{count} claims"), move |round| {
        shuffled(round, count, || Semaphore::new(1), |claims| drop(held(swait(claims).unwrap())))
    })
    .against("parking_lot", move |round| {
        shuffled(round, count, parking_lot::Mutex::<()>::default, |mut locks| {
            locks.sort_unstable_by_key(|&lock| std::ptr::from_ref(lock));
            drop(held(Vec::from_iter(locks.into_iter().map(parking_lot::Mutex::lock))));
        })
    })
}
