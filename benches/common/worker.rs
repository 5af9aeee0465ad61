//! A thread's view of a round.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};
use std::time::{Duration, Instant};

use super::round::Round;
use super::work::Work;

// The phases of a round. They publish no data, so every access is `Relaxed`.
pub(super) const WARMING: u8 = 0;
pub(super) const TIMED: u8 = 1;
pub(super) const OVER: u8 = 2;

/// When the timed window opened and closed.
#[derive(Default)]
pub(super) struct Window {
    pub opened: OnceLock<Instant>,
    pub closed: OnceLock<Instant>,
}

impl Window {
    /// How much of it has passed.
    pub fn elapsed(&self) -> Duration {
        let now = Instant::now();
        let end = *self.closed.get().unwrap_or(&now);
        self.opened.get().map_or(Duration::ZERO, |&opened| end - opened)
    }
}

/// Counts one thread's steps. It writes to nothing that another thread reads.
pub struct Worker<'round> {
    pub index: usize,
    pub(super) timed_steps: u64,
    pub(super) waits: Vec<f64>,
    /// Of [`wait_for`](Self::wait_for), in a round that asks for it.
    pub(super) longest_wait: Option<Duration>,
    times_every_wait: bool,
    phase: &'round AtomicU8,
    window: &'round Window,
    chain: u64,
    time_waits_every: u64,
    until_timed_wait: u64,
}

impl<'round> Worker<'round> {
    pub(super) fn new(
        index: usize,
        phase: &'round AtomicU8,
        window: &'round Window,
        round: &Round,
    ) -> Self {
        let time_waits_every = round.time_waits_every.unwrap_or(u64::MAX);
        Self {
            index,
            timed_steps: 0,
            waits: Vec::new(),
            longest_wait: None,
            times_every_wait: round.finds_longest_waits,
            phase,
            window,
            chain: 1,
            time_waits_every,
            until_timed_wait: time_waits_every,
        }
    }

    /// Counts a step if the window is open. Returns false once the round is over.
    #[inline]
    pub fn step(&mut self) -> bool {
        let phase = self.phase.load(Relaxed);
        self.timed_steps += u64::from(phase == TIMED);
        phase != OVER
    }

    /// Runs `step` until the round is over, and returns how often, timed or not.
    #[inline]
    pub fn repeat(&mut self, mut step: impl FnMut(&mut Self)) -> u64 {
        let mut steps = 0;
        while self.step() {
            step(self);
            steps += 1;
        }
        steps
    }

    #[inline]
    pub fn is_warming_up(&self) -> bool {
        self.phase.load(Relaxed) == WARMING
    }

    #[inline]
    pub fn is_timed(&self) -> bool {
        self.phase.load(Relaxed) == TIMED
    }

    /// Reads a clock that runs only while the window is open.
    pub fn time_in_window(&self) -> Duration {
        self.window.elapsed()
    }

    #[inline]
    pub fn work(&mut self, work: Work) {
        self.chain = work.run(self.chain);
    }

    /// Makes a call that may wait. Only the part of it that is inside the window counts.
    #[inline(always)]
    pub fn wait_for<R>(&mut self, call: impl FnOnce() -> R) -> R {
        let began = self.times_every_wait.then(|| self.time_in_window());
        let result = call();
        if let Some(began) = began {
            let wait = self.time_in_window().saturating_sub(began);
            self.longest_wait = self.longest_wait.max(Some(wait));
        }
        result
    }

    /// The time, if this is one of the waits that are timed.
    #[inline]
    pub fn begin_wait(&mut self) -> Option<Instant> {
        self.until_timed_wait -= 1;
        (self.until_timed_wait == 0).then(|| {
            self.until_timed_wait = self.time_waits_every;
            Instant::now()
        })
    }

    #[inline]
    pub fn end_wait(&mut self, began: Option<Instant>) {
        if let Some(began) = began.filter(|_| !self.is_warming_up()) {
            self.waits.push(began.elapsed().as_nanos() as f64);
        }
    }
}
