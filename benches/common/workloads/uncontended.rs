//! One thread that acquires and releases, with no work between.

use std::hint::black_box;
use std::sync::atomic::{AtomicUsize, Ordering};

use crossbeam_utils::CachePadded;
use seinpaal::spin::TasLock;
use seinpaal::{Condition, Monitor, Region, Semaphore, swait};

use super::OnSemaphores;
use crate::common::contest::Cell;
use crate::common::peers::mesa::{self, Mesa, mesa_peers};
use crate::common::peers::semaphores::Counting;
use crate::common::round::{Round, Sample};

/// Enough that the harness's own step doesn't show.
const BATCH: usize = 256;

/// Times `operation` on `shared`, which the optimizer can't see into.
pub fn alone<T: Sync>(round: &Round, shared: T, operation: impl Fn(&T) + Sync) -> Sample {
    let shared = CachePadded::new(shared);
    let shared = black_box(&*shared);
    round.alone(BATCH, || operation(shared))
}

#[derive(Clone, Copy)]
struct AcquireRelease;

impl OnSemaphores for AcquireRelease {
    fn run<S: Counting>(self, round: &Round, new: impl Fn(usize) -> S) -> Sample {
        // With a single permit, one that is not given back hangs the next operation.
        alone(round, new(1), |semaphore| semaphore.hold(|| ()))
    }
}

fn acquire_and_release() -> Cell {
    Cell::new("acquire and release", |round| AcquireRelease.run(round, Semaphore::new))
}

pub fn against_bare_atomics() -> Cell {
    acquire_and_release().against("two-atomics", |round| {
        alone(round, AtomicUsize::new(1), |count| {
            assert!(count.fetch_sub(1, Ordering::Acquire) == 1);
            count.fetch_add(1, Ordering::Release);
        })
    })
}

pub fn against_peers() -> Cell {
    acquire_and_release().against_all(AcquireRelease.sleeping_peers())
}

pub fn swait_of_two() -> Cell {
    Cell::new("`swait` of two", |round| {
        let pair = [1, 1].map(Semaphore::new).map(CachePadded::new);
        alone(round, pair, |[left, right]| drop(swait([&**left, &**right]).unwrap()))
    })
    .against("parking_lot", |round| {
        let pair = [(), ()].map(parking_lot::Mutex::new).map(CachePadded::new);
        alone(round, pair, |[left, right]| drop((left.lock(), right.lock())))
    })
}

pub fn tas_lock() -> Cell {
    Cell::new("alone", |round| alone(round, TasLock::new(0u64), |lock| *lock.lock() += 1))
        .against("spin", |round| alone(round, spin::Mutex::new(0u64), |lock| *lock.lock() += 1))
}

fn increment<M: Mesa>(round: &Round) -> Sample {
    alone(round, M::new(0u64), |lock| *M::enter::<u64>(lock) += 1)
}

fn against_mutexes(cell: Cell) -> Cell {
    cell.against_all(mesa_peers!(|round, M| increment::<M>(round); Std, ParkingLot))
}

pub fn monitor() -> Cell {
    against_mutexes(Cell::new("enter and leave", increment::<mesa::Ours>))
}

pub fn region() -> Cell {
    against_mutexes(Cell::new("`when` that is true", |round| {
        alone(round, Region::new(0u64), |region| *region.when(|&count| count < u64::MAX) += 1)
    }))
}

fn notify_nobody<M: Mesa>(round: &Round) -> Sample {
    alone(round, (M::new(()), M::Condition::default()), |(lock, condition)| {
        M::notify_and_leave(M::enter::<()>(lock), [condition]);
    })
}

/// Entering, waking a condition that has no waiter, and leaving.
pub fn conditions() -> [Cell; 2] {
    let signal = Cell::new("`signal` to nobody", |round| {
        alone(round, (Monitor::new(()), Condition::new()), |(monitor, condition)| {
            assert!(!condition.signal(&mut monitor.enter()));
        })
    });
    [signal, Cell::new("`notify_one` to nobody", notify_nobody::<mesa::Ours>)].map(|cell| {
        cell.against_all(mesa_peers!(|round, M| notify_nobody::<M>(round); Std, ParkingLot))
    })
}
