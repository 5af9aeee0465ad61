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
    /// A sample of its waits, in a round that asks for one.
    pub(super) waits: Vec<f64>,
    /// In a long round.
    pub(super) longest_wait: Option<Duration>,
    pub(super) held_nanos: Option<f64>,
    is_long: bool,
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
        let time_waits_every =
            if round.is_long { 1 } else { round.sample_waits_every.unwrap_or(u64::MAX) };
        Self {
            index,
            timed_steps: 0,
            waits: Vec::new(),
            longest_wait: None,
            held_nanos: None,
            is_long: round.is_long,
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

    /// Makes a call that may wait.
    #[inline(always)]
    pub fn wait_for<R>(&mut self, call: impl FnOnce() -> R) -> R {
        let began = self.begin_wait();
        let result = call();
        self.end_wait(began);
        result
    }

    /// The window's time, if this is one of the waits that are timed.
    #[inline]
    pub fn begin_wait(&mut self) -> Option<Duration> {
        self.until_timed_wait -= 1;
        (self.until_timed_wait == 0).then(|| {
            self.until_timed_wait = self.time_waits_every;
            self.time_in_window()
        })
    }

    /// Returns the window's time, if the wait was timed.
    #[inline]
    pub fn end_wait(&mut self, began: Option<Duration>) -> Option<Duration> {
        let (began, now) = began.map(|began| (began, self.time_in_window()))?;
        let wait = now.saturating_sub(began);
        if self.is_long {
            self.longest_wait = self.longest_wait.max(Some(wait));
        } else if self.is_timed() {
            self.waits.push(wait.as_nanos() as f64);
        }
        Some(now)
    }

    /// Counts the time since `end_wait`, but no more than the `work` should take: the rest went to
    /// a preemption. Holds of one lock don't overlap, so they can't add up to more than the window.
    /// Those that are too short to time one by one are sampled.
    #[inline]
    pub fn end_hold(&mut self, began: Option<Duration>, work: Duration) {
        if let Some(began) = began {
            let held = self.time_in_window().saturating_sub(began).min(work);
            *self.held_nanos.get_or_insert_default() +=
                held.as_nanos() as f64 * self.time_waits_every as f64;
        }
    }
}
