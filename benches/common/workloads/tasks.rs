//! Async tasks on tokio's runtime, which hold a permit across a yield.

use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_utils::CachePadded;
use tokio::runtime::Builder;

use super::uncontended::{alone, at_once};
use crate::common::contest::{Cell, counted};
use crate::common::host::CpuClock;
use crate::common::round::{Round, Sample, spawn_or_give_up, summarize};
use crate::common::settle::with_all_cores;
use crate::common::work::{SHORT, Work, opaque_call};

const PERMITS: usize = 4;

trait Awaited: Send + Sync + 'static {
    fn with_permits(permits: usize) -> Self;
    /// Its output gives the permit back when dropped.
    fn take(&self) -> impl Future<Output: Send> + Send;
}

macro_rules! awaited {
    ($($type:ty: |$permits:ident| $new:expr, |$this:ident| $take:expr;)*) => {$(
        impl Awaited for $type {
            fn with_permits($permits: usize) -> Self {
                $new
            }

            #[inline]
            fn take(&self) -> impl Future<Output: Send> + Send {
                let $this = self;
                $take
            }
        }
    )*};
}

struct Intrusive<const FAIR: bool>(futures_intrusive::sync::Semaphore);

/// Ours, as `Semaphore::bounded` makes it.
struct Budget(seinpaal::Semaphore);

awaited! {
    seinpaal::Semaphore: |n| Self::new(n), |this| async { this.acquire_async().await.unwrap() };
    Budget: |n| Self(seinpaal::Semaphore::bounded(n)), |this| async { this.0.acquire_async().await.unwrap() };
    tokio::sync::Semaphore: |n| Self::new(n), |this| async { this.acquire().await.unwrap() };
    async_lock::Semaphore: |n| Self::new(n), |this| this.acquire();
    Intrusive<false>: |n| Self(futures_intrusive::sync::Semaphore::new(false, n)), |this| this.0.acquire(1);
    Intrusive<true>: |n| Self(futures_intrusive::sync::Semaphore::new(true, n)), |this| this.0.acquire(1);
}

macro_rules! against_every_peer {
    ($label:expr, $ours:ty, |$round:ident, $S:ident| $run:expr) => {{
        macro_rules! run {
            ($type:ty) => {
                move |$round| {
                    type $S = $type;
                    $run
                }
            };
        }
        Cell::new($label, run!($ours))
            .against("tokio", run!(tokio::sync::Semaphore))
            .against("async-lock", run!(async_lock::Semaphore))
            .against("futures-intrusive", run!(Intrusive<false>))
            .against("futures-intrusive-fair", run!(Intrusive<true>))
    }};
}

fn await_alone<S: Awaited>(round: &Round) -> Sample {
    alone(round, S::with_permits(1), |semaphore| {
        at_once(async {
            let _permit = semaphore.take().await;
            opaque_call();
        });
    })
}

pub fn uncontended() -> Cell {
    against_every_peer!("`.await` and drop", seinpaal::Semaphore, |round, S| await_alone::<S>(
        round
    ))
}

struct Shared<S> {
    semaphore: CachePadded<S>,
    /// Counting heads costs as much as the semaphore does, so it stays out of the window.
    present: CachePadded<AtomicUsize>,
    opened: OnceLock<Instant>,
    is_over: AtomicBool,
    /// In nanoseconds, in a long round.
    longest_wait: Option<AtomicU64>,
    /// Each is written by one task.
    steps: Vec<CachePadded<AtomicU64>>,
}

impl<S: Awaited> Shared<S> {
    /// The part of it that came before the window doesn't count.
    fn note_wait(&self, began: Instant) {
        if let Some((longest, &opened)) = self.longest_wait.as_ref().zip(self.opened.get()) {
            let wait = began.max(opened).elapsed().as_nanos() as u64;
            if wait > longest.load(Relaxed) {
                longest.fetch_max(wait, Relaxed);
            }
        }
    }

    async fn visit(self: Arc<Self>, task: usize) {
        let (work, mut chain) = (Work::lasting(SHORT), 1);
        while !self.is_over.load(Relaxed) {
            let began = self.longest_wait.is_some().then(Instant::now);
            let permit = self.semaphore.take().await;
            began.inspect(|&began| self.note_wait(began));
            let counts = self.opened.get().is_none();
            assert!(!counts || self.present.fetch_add(1, Relaxed) < PERMITS, "too many got in");
            chain = work.run(chain);
            tokio::task::yield_now().await;
            if counts {
                self.present.fetch_sub(1, Relaxed);
            }
            drop(permit);
            chain = work.run(chain);
            self.steps[task].store(self.steps[task].load(Relaxed) + 1, Relaxed);
        }
    }

    /// Times a window of the steady state, and ends the tasks.
    fn measure(&self, round: &Round, clocks: &[CpuClock]) -> Sample {
        let read = || {
            let steps: Vec<_> = self.steps.iter().map(|steps| steps.load(Relaxed)).collect();
            (steps, clocks.iter().map(CpuClock::read).sum::<Option<Duration>>(), Instant::now())
        };
        thread::sleep(round.window / 4);
        self.opened.get_or_init(Instant::now);
        let before = read();
        thread::sleep(round.window);
        let after = read();
        self.is_over.store(true, Relaxed);
        let steps: Vec<_> =
            after.0.iter().zip(before.0).map(|(after, before)| after - before).collect();
        let window = after.2 - before.2;
        let cpu =
            after.1.zip(before.1).map(|(after, before)| (after - before).div_duration_f64(window));
        summarize(window, cpu, &steps, &[])
    }
}

fn crowd<S: Awaited>(round: &Round, tasks: usize, threads: usize) -> Sample {
    let shared = Arc::new(Shared {
        semaphore: CachePadded::new(S::with_permits(PERMITS)),
        present: CachePadded::default(),
        opened: OnceLock::new(),
        is_over: AtomicBool::new(false),
        longest_wait: round.is_long.then(AtomicU64::default),
        steps: (0..tasks).map(|_| CachePadded::default()).collect(),
    });
    let (started, starts) = mpsc::channel();
    let note_start = move || started.send(CpuClock::of_this_thread()).unwrap();
    let mut builder =
        if threads == 1 { Builder::new_current_thread() } else { Builder::new_multi_thread() };
    let runtime =
        builder.worker_threads(threads).on_thread_start(note_start.clone()).build().unwrap();
    let spawn = |task| runtime.spawn(Arc::clone(&shared).visit(task));
    let mut handles = Vec::new();
    with_all_cores(|| handles.extend((0..tasks).map(spawn)));
    let sample = thread::scope(|scope| {
        spawn_or_give_up(scope, || {
            if threads == 1 {
                note_start();
            }
            handles.into_iter().for_each(|handle| runtime.block_on(handle).unwrap());
        });
        shared.measure(round, &Vec::from_iter(starts.iter().take(threads)))
    });
    // A task that starved tells of it only once the others have ended.
    let longest_wait = shared.longest_wait.as_ref().map(|nanos| nanos.load(Relaxed) as f64);
    Sample { longest_wait, ..sample }
}

fn label(tasks: usize, threads: usize) -> String {
    format!("{}, {}", counted(tasks, "task"), counted(threads, "thread"))
}

pub const CROWDS: [(usize, usize); 4] = [(64, 1), (64, 2), (10_000, 1), (10_000, 2)];

pub fn eager((tasks, threads): (usize, usize)) -> Cell {
    against_every_peer!(label(tasks, threads), seinpaal::Semaphore, |round, S| crowd::<S>(
        round, tasks, threads
    ))
}

pub fn bounded((tasks, threads): (usize, usize)) -> Cell {
    against_every_peer!(label(tasks, threads), Budget, |round, S| crowd::<S>(round, tasks, threads))
}
