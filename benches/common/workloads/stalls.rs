//! A pool of one permit, in which each thread also notes its longest wait.
//!
//! A reading of the clock in every operation would swamp it. So the holder of the permit takes one
//! now and then, and leaves it for the others beside the guarded count.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crossbeam_utils::CachePadded;
use seinpaal::Semaphore;

use super::OnSemaphores;
use super::pool::{Pool, under};
use crate::common::contest::Cell;
use crate::common::peers::semaphores::Counting;
use crate::common::round::{Round, Sample};
use crate::common::stats::median;
use crate::common::work::{SHORT, Work};
use crate::common::worker::Worker;

/// The clock is read once in so many acquisitions, and after any wait in which so many passed. A
/// stall is therefore exact to the time that so many take.
const READ_CLOCK_EVERY: u64 = 32;

/// What the permit guards. Both stand still outside the window.
#[derive(Default)]
struct Ledger {
    acquisitions: AtomicU64,
    nanos: AtomicU64,
}

/// A point in the window, or the distance between two.
#[derive(Clone, Copy, Default)]
struct Mark {
    acquisitions: u64,
    nanos: u64,
}

/// The gaps between one thread's acquisitions. The window's ends bound the first and the last.
#[derive(Default)]
struct Gaps {
    own_acquisitions: u64,
    began: Mark,
    /// By each measure apart: the host can make a gap long in which nobody passes.
    longest: Mark,
}

impl Gaps {
    /// The caller holds the permit.
    #[inline]
    fn note_acquisition(&mut self, ledger: &Ledger, worker: &Worker) {
        let acquisitions = ledger.acquisitions.load(Relaxed);
        let passed = acquisitions - self.began.acquisitions;
        if acquisitions.is_multiple_of(READ_CLOCK_EVERY) || passed >= READ_CLOCK_EVERY {
            ledger.nanos.store(worker.time_in_window().as_nanos() as u64, Relaxed);
        }
        let nanos = ledger.nanos.load(Relaxed);
        self.end_gap(Mark { acquisitions, nanos });
        self.began = Mark { acquisitions: acquisitions + 1, nanos };
        self.own_acquisitions += 1;
        ledger.acquisitions.store(acquisitions + 1, Relaxed);
    }

    #[inline]
    fn end_gap(&mut self, now: Mark) {
        let Self { began, longest, .. } = self;
        longest.acquisitions = longest.acquisitions.max(now.acquisitions - began.acquisitions);
        // A reading taken just as the window closes can be later than its end.
        longest.nanos = longest.nanos.max(now.nanos.saturating_sub(began.nanos));
    }
}

#[derive(Clone, Copy)]
struct Stalls {
    threads: usize,
}

impl Stalls {
    /// `hold` holds `lock` while it calls its second argument.
    fn run_on<T: Sync>(
        self,
        round: &Round,
        lock: T,
        hold: impl Fn(&T, &mut dyn FnMut()) + Sync,
    ) -> Sample {
        let (lock, ledger) = (CachePadded::new(lock), CachePadded::new(Ledger::default()));
        let work = Work::lasting(SHORT);
        let longest = vec![OnceLock::new(); self.threads];
        let (sample, total) = round.run(self.threads, |worker| {
            let mut gaps = Gaps::default();
            worker.repeat(|worker| {
                hold(&lock, &mut || {
                    if worker.is_timed() {
                        gaps.note_acquisition(&ledger, worker);
                    }
                    worker.work(work);
                });
                worker.work(work);
            });
            let nanos = worker.time_in_window().as_nanos() as u64;
            gaps.end_gap(Mark { acquisitions: ledger.acquisitions.load(Relaxed), nanos });
            longest[worker.index].get_or_init(|| gaps.longest);
            gaps.own_acquisitions
        });
        assert_eq!(ledger.acquisitions.load(Relaxed), total, "two threads got in together");
        let longest = longest.iter().filter_map(OnceLock::get);
        Sample {
            stall: median(longest.clone().map(|gap| gap.nanos as f64)),
            passed: median(longest.map(|gap| gap.acquisitions as f64)),
            ..sample
        }
    }
}

impl OnSemaphores for Stalls {
    fn run<S: Counting>(self, round: &Round, new: impl Fn(usize) -> S) -> Sample {
        self.run_on(round, new(1), |semaphore, visit| semaphore.hold(visit))
    }
}

pub fn cell(threads: usize) -> Cell {
    let stalls = Stalls { threads };
    Cell::new(Pool::even(1, threads, SHORT).label(), move |round| stalls.run(round, Semaphore::new))
        .against("parking_lot-0.12", move |round| {
            let mutex = parking_lot_012::Mutex::new(());
            stalls.run_on(round, mutex, |mutex, visit| under(mutex.lock(), visit))
        })
        .against_all([
            stalls.done_by::<async_lock::Semaphore>("async-lock"),
            #[cfg(target_os = "linux")]
            stalls.done_by::<crate::common::peers::posix::SemT>("sem_t"),
        ])
}
