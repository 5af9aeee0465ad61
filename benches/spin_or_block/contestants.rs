//! The ways of waiting that the sweep compares.

use crossbeam_utils::CachePadded;
use seinpaal::spin::{FairTasLock, SpinSemaphore, SwapLock};
use seinpaal::{Semaphore, Waiting};

use crate::common::contest::Contestant;
use crate::common::round::{Round, Sample};
use crate::common::workloads::OnSemaphores;
use crate::common::workloads::idle::Idle;
use crate::common::workloads::pool::{Pool, under};

pub const ADAPTIVE: &str = "Waiting::Adaptive";
pub const BLOCK: &str = "Waiting::Block";
pub const SPIN: &str = "Waiting::Spin";
pub const TAS: &str = "TasLock";
pub const FAIR: &str = "FairTasLock";

fn ways_of_waiting(run: impl Fn(&Round, Waiting) -> Sample + Copy + 'static) -> [Contestant; 3] {
    [(ADAPTIVE, Waiting::Adaptive), (BLOCK, Waiting::Block), (SPIN, Waiting::Spin)]
        .map(|(name, waiting)| Contestant::new(name, move |round| run(round, waiting)))
}

/// A lock can't count jobs, so only the semaphores compete.
pub fn when_idle(idle: Idle) -> Vec<Contestant> {
    let mut all = Vec::from(ways_of_waiting(move |round, waiting| {
        let jobs = Semaphore::new(0).with_waiting(waiting);
        idle.run_on(round, jobs, |jobs| jobs.wait().unwrap(), Semaphore::signal)
    }));
    all.push(Contestant::new("SpinSemaphore", move |round| {
        idle.run_on(round, SpinSemaphore::new(0), SpinSemaphore::wait, SpinSemaphore::signal)
    }));
    all
}

pub fn when_busy(pool: Pool) -> Vec<Contestant> {
    let mut all = Vec::from(ways_of_waiting(move |round, waiting| {
        pool.run(round, |permits| Semaphore::new(permits).with_waiting(waiting))
    }));
    all.extend([
        Contestant::new("SpinSemaphore", move |round| {
            pool.run_on(round, &SpinSemaphore::new(1).into(), |s, visit| under(s.acquire(), visit))
        }),
        Contestant::new(TAS, move |round| pool.on_tas_lock(round)),
        Contestant::new("SwapLock", move |round| {
            pool.run_on(round, &SwapLock::new(()).into(), |lock, visit| under(lock.lock(), visit))
        }),
    ]);
    // Its seats are fixed at compile time, and it looks at each on leaving: take few to spare.
    let fair = match pool.threads {
        ..=4 => on_fair_lock::<4>,
        5..=16 => on_fair_lock::<16>,
        17..=64 => on_fair_lock::<64>,
        65..=256 => on_fair_lock::<256>,
        257..=1024 => on_fair_lock::<1024>,
        _ => return all,
    };
    all.push(Contestant::new(FAIR, move |round| fair(pool, round)));
    all
}

fn on_fair_lock<const SEATS: usize>(pool: Pool, round: &Round) -> Sample {
    let lock = CachePadded::new(FairTasLock::<(), SEATS>::new(()));
    pool.run_threads(round, |visits, worker| {
        let mut seat = lock.seat().expect("there is a seat for each thread");
        visits.repeat(worker, |visit| under(seat.lock(), visit))
    })
}
