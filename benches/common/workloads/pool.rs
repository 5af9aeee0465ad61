//! Threads that take a permit, work, give it back, and work again.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use crossbeam_utils::CachePadded;
use seinpaal::spin::TasLock;
use seinpaal::{Fairness, Semaphore};
use spin::mutex::SpinMutex;
use spin::relax::{RelaxStrategy, Spin, Yield};

use super::{Guarded, OnSemaphores};
use crate::common::contest::{Cell, counted};
use crate::common::peers::mesa::{self, Mesa, mesa_peers};
use crate::common::peers::semaphores::{Counting, SpinCount};
use crate::common::round::{Round, Sample};
use crate::common::work::{LONG, SHORT, Work};
use crate::common::worker::Worker;

#[derive(Clone, Copy)]
pub struct Pool {
    pub permits: usize,
    pub threads: usize,
    pub inside: Duration,
    pub outside: Duration,
}

pub const POOLS: [Pool; 5] = [
    Pool::even(1, 2, SHORT),
    Pool::even(1, 8, SHORT),
    Pool::even(1, 64, SHORT),
    Pool::even(4, 16, SHORT),
    Pool::even(1, 8, LONG),
];

/// The work and the checks of one pool, which all its threads share.
pub struct Visits {
    permits: usize,
    hold: Duration,
    inside: Work,
    outside: Work,
    count: Guarded,
    present: CachePadded<AtomicUsize>,
}

impl Visits {
    /// One thread's part. `hold` calls its argument once, with a permit.
    #[inline]
    pub fn repeat(&self, worker: &mut Worker, mut hold: impl FnMut(&mut dyn FnMut())) -> u64 {
        worker.repeat(|worker| {
            let began = worker.begin_wait();
            hold(&mut || {
                let entered = worker.end_wait(began);
                self.visit(worker);
                worker.end_hold(entered, self.hold);
            });
            worker.work(self.outside);
        })
    }

    #[inline]
    fn visit(&self, worker: &mut Worker) {
        if self.permits == 1 {
            self.count.increment();
            worker.work(self.inside);
        } else if worker.is_warming_up() {
            // Counting heads costs as much as the semaphore does, so it stays out of the window.
            assert!(self.present.fetch_add(1, Relaxed) < self.permits, "too many threads got in");
            worker.work(self.inside);
            self.present.fetch_sub(1, Relaxed);
        } else {
            worker.work(self.inside);
        }
    }
}

impl Pool {
    /// As much work outside as inside.
    pub const fn even(permits: usize, threads: usize, work: Duration) -> Self {
        Self { permits, threads, inside: work, outside: work }
    }

    /// Runs `thread` on every thread, which in turn calls [`Visits::repeat`].
    pub fn run_threads(
        self,
        round: &Round,
        thread: impl Fn(&Visits, &mut Worker) -> u64 + Sync,
    ) -> Sample {
        let visits = Visits {
            permits: self.permits,
            hold: self.inside,
            inside: Work::lasting(self.inside),
            outside: Work::lasting(self.outside),
            count: Guarded::default(),
            present: CachePadded::default(),
        };
        let (sample, total) = round.run(self.threads, |worker| thread(&visits, worker));
        assert!(self.permits > 1 || visits.count.get() == total, "two threads got in together");
        sample
    }

    /// Runs on `shared`, of which `hold` holds a permit while it calls its second argument.
    pub fn run_on<T: Sync>(
        self,
        round: &Round,
        shared: &CachePadded<T>,
        hold: impl Fn(&T, &mut dyn FnMut()) + Sync,
    ) -> Sample {
        self.run_threads(round, |visits, worker| visits.repeat(worker, |visit| hold(shared, visit)))
    }

    pub fn label(self) -> String {
        let length = if self.inside == SHORT { "short" } else { "long" };
        format!(
            "{}, {}, {length}",
            counted(self.permits, "permit"),
            counted(self.threads, "thread")
        )
    }

    pub fn against_every_peer(self) -> Cell {
        let cell = Cell::new(self.label(), move |round| self.run(round, Semaphore::new))
            .against_all(self.sleeping_peers());
        match self.permits {
            1 => cell.against("spin", move |round| self.on_spin_mutex::<Spin>(round)),
            _ => cell.against_all([self.done_by::<SpinCount>("spin")]),
        }
    }

    pub fn fifo(self) -> Cell {
        let fifo = |permits| Semaphore::new(permits).with_fairness(Fairness::Fifo);
        Cell::new(self.label(), move |round| self.run(round, fifo))
            .against_all([self.done_by::<tokio::sync::Semaphore>("tokio")])
    }

    fn on_spin_mutex<R: RelaxStrategy>(self, round: &Round) -> Sample {
        self.run_on(round, &SpinMutex::<(), R>::new(()).into(), |lock, visit| {
            under(lock.lock(), visit)
        })
    }

    pub fn on_tas_lock(self, round: &Round) -> Sample {
        self.run_on(round, &TasLock::new(()).into(), |lock, visit| under(lock.lock(), visit))
    }

    fn on_mutex<M: Mesa>(self, round: &Round) -> Sample {
        self.run_on(round, &M::new(()).into(), |lock, visit| under(M::enter::<()>(lock), visit))
    }
}

impl OnSemaphores for Pool {
    fn run<S: Counting>(self, round: &Round, new: impl Fn(usize) -> S) -> Sample {
        let semaphore = CachePadded::new(new(self.permits));
        let sample = self.run_on(round, &semaphore, |semaphore, visit| semaphore.hold(visit));
        assert!(semaphore.free().is_none_or(|free| free == self.permits), "permits went astray");
        sample
    }
}

/// Calls `visit`, and then drops the guard.
#[inline]
pub fn under<Guard>(_guard: Guard, visit: impl FnOnce()) {
    visit();
}

pub fn tas_lock(threads: usize) -> Cell {
    let pool = Pool::even(1, threads, SHORT);
    Cell::new(format!("{threads} threads, short"), move |round| pool.on_tas_lock(round))
        .against("spin", move |round| pool.on_spin_mutex::<Spin>(round))
        .against("spin-yield", move |round| pool.on_spin_mutex::<Yield>(round))
}

pub fn monitor(threads: usize) -> Cell {
    let pool = Pool::even(1, threads, SHORT);
    Cell::new(format!("{threads} threads, short"), move |round| pool.on_mutex::<mesa::Ours>(round))
        .against_all(mesa_peers!(|round, M| pool.on_mutex::<M>(round); Std, ParkingLot))
}
