//! The ways of waiting that the sweep compares.

use crossbeam_utils::CachePadded;
use seinpaal::spin::{FairTasLock, SpinSemaphore, SwapLock};
use seinpaal::{Semaphore, Waiting};

use crate::common::contest::Contestant;
use crate::common::round::{Round, Sample};
use crate::common::workloads::OnSemaphores;
use crate::common::workloads::pool::{Pool, under};

pub const ADAPTIVE: &str = "Waiting::Adaptive";
pub const BLOCK: &str = "Waiting::Block";
pub const SPIN: &str = "Waiting::Spin";

pub fn all(pool: Pool) -> Vec<Contestant> {
    let semaphore = |name, waiting| {
        Contestant::new(name, move |round| {
            pool.run(round, |n| Semaphore::new(n).with_waiting(waiting))
        })
    };
    let mut all = vec![
        semaphore(ADAPTIVE, Waiting::Adaptive),
        semaphore(BLOCK, Waiting::Block),
        semaphore(SPIN, Waiting::Spin),
        Contestant::new("SpinSemaphore", move |round| {
            pool.run_on(round, &SpinSemaphore::new(1).into(), |s, visit| under(s.acquire(), visit))
        }),
        Contestant::new("TasLock", move |round| pool.on_tas_lock(round)),
        Contestant::new("SwapLock", move |round| {
            pool.run_on(round, &SwapLock::new(()).into(), |lock, visit| under(lock.lock(), visit))
        }),
    ];
    // Its seats are fixed at compile time, and it looks at each on leaving: take few to spare.
    let fair = match pool.threads {
        ..=4 => on_fair_lock::<4>,
        5..=16 => on_fair_lock::<16>,
        17..=64 => on_fair_lock::<64>,
        65..=256 => on_fair_lock::<256>,
        257..=1024 => on_fair_lock::<1024>,
        _ => return all,
    };
    all.push(Contestant::new("FairTasLock", move |round| fair(pool, round)));
    all
}

fn on_fair_lock<const SEATS: usize>(pool: Pool, round: &Round) -> Sample {
    let lock = CachePadded::new(FairTasLock::<(), SEATS>::new(()));
    pool.run_threads(round, |visits, worker| {
        let mut seat = lock.seat().expect("there is a seat for each thread");
        visits.repeat(worker, |visit| under(seat.lock(), visit))
    })
}
