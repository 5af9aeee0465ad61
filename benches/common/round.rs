//! One round: a workload's threads run freely, and a window of their steady state is timed.
//!
//! The window opens once every thread is running and has warmed up, and closes by the clock. So
//! spawning, starting and finishing are outside it, and a slow contestant can't stretch it.

use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};
use std::sync::{Once, mpsc};
use std::time::{Duration, Instant};
use std::{process, thread};

use crossbeam_utils::CachePadded;

use super::host::{CpuClock, Pinned};
use super::settle::with_all_cores;
use super::stats::quantile;
use super::work::{LONG, Work};
use super::worker::{OVER, TIMED, WARMING, Window, Worker};

/// A thread that is still at work this long after the round has lost a wake-up.
pub const HANG: Duration = Duration::from_secs(60);

/// In a shorter window, a thread may get no time slice whatever the contestant does.
pub const LONG_WINDOW: Duration = Duration::from_millis(500);
const LONGEST_WARM_UP: Duration = Duration::from_millis(20);

/// What else the workload's threads have to live with.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Setting {
    #[default]
    Free,
    BesideTwoBusyThreads,
    PinnedToOneCore,
}

#[derive(Clone, Copy, Default)]
pub struct Round {
    pub window: Duration,
    pub setting: Setting,
    /// Time one wait in so many. Reading the clock for each would swamp short operations.
    pub sample_waits_every: Option<u64>,
    /// Time every wait, whatever that does to the throughput.
    pub is_long: bool,
}

/// What one round measured. Times are in nanoseconds.
#[derive(Clone, Copy)]
pub struct Sample {
    /// The window over the operations of all threads together.
    pub time: f64,
    /// The CPU time of the workload's threads, per operation.
    pub cpu: Option<f64>,
    /// The slowest thread's operations over the mean: 1 is even, and 0 is starved. It takes a
    /// [`LONG_WINDOW`].
    pub share: Option<f64>,
    pub median_wait: Option<f64>,
    pub p99_wait: Option<f64>,
    /// Of any thread.
    pub longest_wait: Option<f64>,
    /// The part of the window in which a thread held the lock and worked.
    pub held: Option<f64>,
    /// The median thread's longest time between two of its operations.
    pub stall: Option<f64>,
    /// The most operations of other threads between two of its own, for the median thread.
    pub passed: Option<f64>,
}

impl Sample {
    /// For a workload in which a [`Worker::step`] is not exactly one operation.
    pub fn with_operations_per_step(self, count: f64) -> Self {
        Self { time: self.time / count, cpu: self.cpu.map(|cpu| cpu / count), ..self }
    }
}

impl Round {
    pub fn lasting(window: Duration) -> Self {
        Self { window, ..Self::default() }
    }

    /// A round for the shares and the longest waits.
    pub fn long() -> Self {
        Self { is_long: true, ..Self::lasting(LONG_WINDOW) }
    }

    /// Runs `body` on each of `threads` threads. Returns the sum of their results too, for the
    /// workload to check.
    pub fn run(&self, threads: usize, body: impl Fn(&mut Worker) -> u64 + Sync) -> (Sample, u64) {
        let phase = &CachePadded::new(AtomicU8::new(WARMING));
        let window = &Window::default();
        let (go, body) = (&Once::new(), &body);
        let (started, starts) = mpsc::channel();
        let (ended, ends) = mpsc::channel();
        thread::scope(|scope| {
            for index in 0..threads {
                let (started, ended) = (started.clone(), ended.clone());
                let work = move || {
                    let mut worker = Worker::new(index, phase, window, self);
                    let _pinned = self.start(index, go);
                    started.send(CpuClock::of_this_thread()).unwrap();
                    ended.send((body(&mut worker), worker)).unwrap();
                };
                spawn_or_give_up(scope, work);
            }
            if self.setting == Setting::BesideTwoBusyThreads {
                for index in threads..threads + 2 {
                    spawn_or_give_up(scope, move || {
                        self.start(index, go);
                        keep_busy(phase);
                    });
                }
            }
            if threads > 1 && self.setting != Setting::PinnedToOneCore {
                with_all_cores(|| go.call_once(|| ()));
            }
            go.call_once(|| ());
            let clocks: Vec<_> = starts.iter().take(threads).collect();
            let busy_cores = self.time_window(phase, window, &clocks);

            let end = |_| ends.recv_timeout(HANG).unwrap_or_else(|_| give_up("a thread hangs"));
            let (results, workers): (Vec<u64>, Vec<Worker>) = (0..threads).map(end).unzip();
            let steps = Vec::from_iter(workers.iter().map(|worker| worker.timed_steps));
            let waits = Vec::from_iter(workers.iter().flat_map(|worker| &worker.waits).copied());
            let longest = workers.iter().filter_map(|worker| worker.longest_wait).max();
            let held = workers.iter().filter_map(|worker| worker.held_nanos).reduce(|a, b| a + b);
            let sample = Sample {
                longest_wait: longest.map(|wait| wait.as_nanos() as f64),
                held: held.map(|held| held / window.elapsed().as_nanos() as f64),
                ..summarize(window.elapsed(), busy_cores, &steps, &waits)
            };
            (sample, results.into_iter().fold(0, u64::wrapping_add))
        })
    }

    /// Times `operation` on one thread, which looks up from it once in `batch` times.
    pub fn alone(&self, batch: usize, operation: impl Fn() + Sync) -> Sample {
        let (sample, _) =
            self.run(1, |worker| worker.repeat(|_| (0..batch).for_each(|_| operation())));
        // This thread never waits, so its CPU time is its time, less what the host took away.
        Sample { time: sample.cpu.unwrap_or(sample.time), ..sample }
            .with_operations_per_step(batch as f64)
    }

    /// Waits for `go`. Threads that are free start evenly spread: left to itself, the scheduler can
    /// keep two new threads on one core for a whole round, and then they never contend.
    fn start(&self, index: usize, go: &Once) -> Option<Pinned> {
        let stay = self.setting == Setting::PinnedToOneCore;
        let pinned = Pinned::to_core(if stay { 0 } else { index });
        go.wait();
        stay.then_some(pinned)
    }

    /// Opens and closes the window. Returns how many cores the workers kept busy in it.
    pub(super) fn time_window(
        &self,
        phase: &AtomicU8,
        window: &Window,
        clocks: &[CpuClock],
    ) -> Option<f64> {
        let cpu = || (Instant::now(), clocks.iter().map(CpuClock::read).sum::<Option<Duration>>());
        thread::sleep((self.window / 8).min(LONGEST_WARM_UP));
        let before = cpu();
        window.opened.get_or_init(Instant::now);
        phase.store(TIMED, Relaxed);
        thread::sleep(self.window);
        let after = cpu();
        window.closed.get_or_init(Instant::now);
        phase.store(OVER, Relaxed);
        let used = after.1.zip(before.1).map(|(after, before)| after - before);
        used.map(|used| used.div_duration_f64(after.0 - before.0))
    }
}

pub fn summarize(
    window: Duration,
    busy_cores: Option<f64>,
    steps: &[u64],
    waits: &[f64],
) -> Sample {
    // A window without a single step counts as one, which flatters the contestant that stalled.
    let total = steps.iter().sum::<u64>().max(1) as f64;
    let time = window.as_nanos() as f64 / total;
    let slowest = steps.iter().min().filter(|_| steps.len() > 1 && window >= LONG_WINDOW);
    Sample {
        time,
        cpu: busy_cores.map(|cores| cores * time),
        share: slowest.map(|&slowest| slowest as f64 * steps.len() as f64 / total),
        median_wait: quantile(waits.iter().copied(), 0.5),
        p99_wait: quantile(waits.iter().copied(), 0.99),
        longest_wait: None,
        held: None,
        stall: None,
        passed: None,
    }
}

fn keep_busy(phase: &AtomicU8) {
    let work = Work::lasting(LONG);
    while phase.load(Relaxed) != OVER {
        work.run(1);
    }
}

/// The other threads may wait for this one for ever, so its failure ends the process.
pub fn spawn_or_give_up<'s>(scope: &'s thread::Scope<'s, '_>, work: impl FnOnce() + Send + 's) {
    let guarded = || {
        panic::catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| give_up("a thread panicked"))
    };
    if let Err(error) = thread::Builder::new().spawn_scoped(scope, guarded) {
        give_up(&format!("cannot start a thread: {error}"));
    }
}

pub fn give_up(reason: &str) -> ! {
    eprintln!("error: {reason}");
    #[cfg(target_os = "linux")]
    super::peers::system_v::remove_every_set();
    process::exit(101)
}
