//! One thread that acquires and releases, with only a call between.

use std::hint::black_box;
use std::pin::pin;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::task::{Context, Poll, Waker};

use crossbeam_utils::CachePadded;
use seinpaal::spin::TasLock;
use seinpaal::{Claim, Condition, Event, Monitor, Region, Request, Semaphore};
use seinpaal::{swait, swait_any, swait_async};

use super::OnSemaphores;
use crate::common::contest::{Cell, Contestant};
use crate::common::peers::mesa::{self, Mesa, mesa_peers};
use crate::common::peers::semaphores::Counting;
use crate::common::round::{Round, Sample};
use crate::common::work::opaque_call;

/// Enough that the harness's own step doesn't show.
const BATCH: usize = 256;

/// Times `operation` on `shared`, which the optimizer can't see into.
pub fn alone<T: Sync>(round: &Round, shared: T, operation: impl Fn(&T) + Sync) -> Sample {
    let shared = CachePadded::new(shared);
    let shared = black_box(&*shared);
    round.alone(BATCH, || operation(shared))
}

/// Keeps `guard` across a call, and returns it.
#[inline(always)]
pub fn held<Guard>(guard: Guard) -> Guard {
    opaque_call();
    guard
}

/// With a single permit, one that is not given back hangs the next operation.
#[derive(Clone, Copy)]
enum AcquireRelease {
    ByGuard,
    ByHand,
}

impl OnSemaphores for AcquireRelease {
    fn run<S: Counting>(self, round: &Round, new: impl Fn(usize) -> S) -> Sample {
        match self {
            Self::ByGuard => alone(round, new(1), |semaphore| semaphore.hold(opaque_call)),
            Self::ByHand => alone(round, new(1), |semaphore| {
                semaphore.wait();
                opaque_call();
                semaphore.signal();
            }),
        }
    }
}

fn acquire_and_release(peers: fn(AcquireRelease) -> Vec<Contestant>) -> [Cell; 2] {
    [
        ("`acquire` and drop", AcquireRelease::ByGuard),
        ("`wait` and `signal`", AcquireRelease::ByHand),
    ]
    .map(|(label, way)| {
        Cell::new(label, move |round| way.run(round, Semaphore::new)).against_all(peers(way))
    })
}

pub fn against_bare_atomics() -> [Cell; 2] {
    acquire_and_release(|_| {
        // The least that a semaphore can do if it checks before it changes its count.
        let exchanges = Contestant::new("two-exchanges", |round| {
            alone(round, AtomicUsize::new(1), |count| {
                assert!(count.compare_exchange(1, 0, Ordering::Acquire, Ordering::Relaxed).is_ok());
                opaque_call();
                assert!(count.compare_exchange(0, 1, Ordering::Release, Ordering::Relaxed).is_ok());
            })
        });
        vec![
            exchanges,
            Contestant::new("two-atomics", |round| {
                alone(round, AtomicUsize::new(1), |count| {
                    assert!(count.fetch_sub(1, Ordering::Acquire) == 1);
                    opaque_call();
                    count.fetch_add(1, Ordering::Release);
                })
            }),
        ]
    })
}

pub fn against_peers() -> [Cell; 2] {
    acquire_and_release(AcquireRelease::sleeping_peers)
}

fn two_mutexes<M: Mesa>(round: &Round) -> Sample {
    let pair = [(), ()].map(M::new).map(CachePadded::new);
    alone(round, pair, |[left, right]| {
        let _both = (M::enter::<()>(left), M::enter::<()>(right));
        opaque_call();
    })
}

pub fn swait_of_two() -> [Cell; 2] {
    let pair = |permits| [permits; 2].map(Semaphore::new).map(CachePadded::new);
    let bare = Cell::new("two semaphores", move |round| {
        alone(round, pair(1), |[left, right]| {
            let _both = swait([&**left, &**right]).unwrap();
            opaque_call();
        })
    });
    // The compiler knows only one of the amounts, as in a job that takes a core and some memory.
    let claims = Cell::new("two `Claim`s", move |round| {
        alone(round, (pair(8), 5), |([left, right], amount)| {
            let _both = swait([Claim::new(&**left, 1), Claim::new(&**right, *amount)]).unwrap();
            opaque_call();
        })
    });
    [bare, claims].map(|cell| {
        cell.against_all(mesa_peers!(|round, M| two_mutexes::<M>(round); Std, ParkingLot))
    })
}

/// Polls a future that has no need to wait.
#[inline(always)]
pub fn at_once<F: Future>(future: F) -> F::Output {
    match pin!(future).poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(output) => output,
        Poll::Pending => panic!("it had to wait"),
    }
}

/// The other ways to ask for permits, which have no peer.
pub fn requests() -> [Cell; 3] {
    static FREE: [Semaphore; 2] = [const { Semaphore::new(1) }; 2];
    static EMPTY: Semaphore = Semaphore::new(0);
    static STOP: Event = Event::new(false);
    fn cell<Guard: 'static>(label: &str, take: fn([&'static Semaphore; 2]) -> Guard) -> Cell {
        Cell::new(label, move |round| alone(round, FREE.each_ref(), |&both| drop(held(take(both)))))
    }
    [
        cell("`swait_async`", |both| at_once(swait_async(both)).unwrap()),
        cell("`swait_any`, the second", |both| swait_any([[both[0], &EMPTY], both]).unwrap()),
        cell("`acquire_unless`", |both| Request::new(both).acquire_unless(&STOP).unwrap()),
    ]
}

pub fn tas_lock() -> Cell {
    Cell::new("alone", |round| alone(round, TasLock::new(0u64), |lock| *held(lock.lock()) += 1))
        .against("spin", |round| {
            alone(round, spin::Mutex::new(0u64), |lock| *held(lock.lock()) += 1)
        })
}

fn increment<M: Mesa>(round: &Round) -> Sample {
    alone(round, M::new(0u64), |lock| *held(M::enter::<u64>(lock)) += 1)
}

fn against_mutexes(cell: Cell) -> Cell {
    cell.against_all(mesa_peers!(|round, M| increment::<M>(round); Std, ParkingLot))
}

pub fn monitor() -> Cell {
    against_mutexes(Cell::new("enter and leave", increment::<mesa::Ours>))
}

pub fn region() -> Cell {
    against_mutexes(Cell::new("`when` that is true", |round| {
        alone(round, Region::new(0u64), |region| *held(region.when(|&count| count < u64::MAX)) += 1)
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
