//! Workers with little to do: they wait for jobs that take no time, and that come one by one.
//! An operation's time is the median delay from a job's signal to its start.

use std::sync::atomic::Ordering::{AcqRel, Relaxed};
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::time::{Duration, Instant};

use crossbeam_utils::CachePadded;

use crate::common::host::CpuClock;
use crate::common::round::{Round, Sample};
use crate::common::work::pause_until;

/// More jobs than can pile up in a round.
const BACKLOG: usize = 1 << 20;

#[derive(Clone, Copy)]
pub struct Idle {
    pub workers: usize,
    pub gap: Duration,
}

impl Idle {
    /// `jobs` is a semaphore with no permits. Only the workers' CPU time counts.
    pub fn run_on<S: Sync>(self, round: &Round, jobs: S, wait: fn(&S), signal: fn(&S)) -> Sample {
        // A job's signal orders its entry here, and the last signals order `total`.
        let signalled_at = Vec::from_iter((0..BACKLOG).map(|_| AtomicU64::new(0)));
        let [started, total] = [0, usize::MAX].map(AtomicUsize::new).map(CachePadded::new);
        let jobs = CachePadded::new(jobs);
        let (sample, cpu_nanos) = round.run(self.workers + 1, |worker| {
            if worker.index == 0 {
                let (mut last, mut job) = (Instant::now(), 0);
                worker.repeat(|worker| {
                    last = pause_until(last + self.gap);
                    let now = worker.time_in_window().as_nanos() as u64;
                    signalled_at[job % BACKLOG].store(now, Relaxed);
                    signal(&jobs);
                    job += 1;
                });
                total.store(job, Relaxed);
                (0..self.workers).for_each(|_| signal(&jobs));
                return 0;
            }
            let clock = CpuClock::of_this_thread();
            let before = clock.read();
            loop {
                wait(&jobs);
                // AcqRel: another worker may have had the signal of this job.
                let job = started.fetch_add(1, AcqRel);
                if job >= total.load(Relaxed) {
                    let used = clock.read().zip(before).map(|(after, before)| after - before);
                    return used.unwrap_or_default().as_nanos() as u64;
                }
                let began = Duration::from_nanos(signalled_at[job % BACKLOG].load(Relaxed));
                worker.end_wait(Some(began));
            }
        });
        let cpu = sample.cpu.map(|_| cpu_nanos as f64 / total.load(Relaxed).max(1) as f64);
        // If no job started in the window, each waited at least that long.
        let time = sample.median_wait.unwrap_or(round.window.as_nanos() as f64);
        Sample { time, cpu, share: None, ..sample }
    }
}
