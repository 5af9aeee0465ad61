//! What a thread does before it sleeps.
//!
//! | Stage | Pays when the awaited thread | Is a loss when |
//! |---|---|---|
//! | Spin | is running, and nearly done | it needs this core |
//! | Linger, yielding | is runnable, or on its way out of a sleep | it will be long |
//!
//! None of that can be seen directly, so each place where threads wait keeps a [`History`].

#![forbid(unsafe_code)]

use super::odds::{Bet, Odds};
use super::yielding;
use crate::sys::{MODELLED, next_pause, pause};
use std::time::{Duration, Instant};

/// What a thread does while it waits.
///
/// A request that claims several semaphores follows `Block` if any of them has it, and otherwise
/// `Spin` if any has that.
///
/// ```
/// use seinpaal::{Semaphore, Waiting};
///
/// // Downloads take seconds, so a spin could never pay.
/// static DOWNLOADS: Semaphore = Semaphore::new(4).with_waiting(Waiting::Block);
/// # drop(DOWNLOADS.acquire());
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Waiting {
    /// Spins for a few microseconds, then yields for up to 150, and then sleeps. It skips either
    /// stage where that has lately not paid off. Beside busy threads, which make a yield slow, it
    /// spins through the second stage too. It sleeps at once at a semaphore that other threads keep
    /// fully in use.
    #[default]
    Adaptive,
    /// Sleeps at once, and never spins for a permit.
    Block,
    /// Never sleeps. A long spin yields, so that a preempted holder gets to run.
    Spin,
}

/// About the price of two context switches.
const SPIN_LIMIT: Duration = Duration::from_micros(4);
/// Several times what it takes to wake a thread on an idle core, so that threads that sleep in
/// turn can find their way back to not sleeping.
const LINGER_LIMIT: Duration = Duration::from_micros(150);
/// The longest gap between two looks, in spin-loop hints.
const LONGEST_PAUSE: u32 = 32;

/// How recent waits at one place went.
pub(crate) struct History {
    spin: Odds,
    linger: Odds,
}

impl History {
    pub(crate) const fn new() -> Self {
        Self { spin: Odds::new(), linger: Odds::new() }
    }
}

impl Waiting {
    /// The policy of a request that waits on both.
    pub(crate) fn and(self, other: Self) -> Self {
        if self == Self::Block || other == Self::Adaptive { self } else { other }
    }

    /// Decides which stages are worth a try this time, if any.
    #[inline(always)]
    pub(crate) fn plan(self, history: &History) -> Option<Poll<'_>> {
        if MODELLED || self == Self::Block {
            return None;
        }
        let spin = history.spin.bet(false);
        let linger = history.linger.bet(spin.as_ref().is_some_and(Bet::has_credit));
        (spin.is_some() || linger.is_some()).then_some(Poll { spin, linger })
    }

    /// Looks until `ready`, for a bounded time or not at all.
    pub(crate) fn poll(self, history: &History, mut ready: impl FnMut() -> bool) {
        // What is true at once says nothing about waiting, so it is not learned from.
        if let Some(poll) = self.plan(history)
            && !ready()
        {
            poll.until(ready);
        }
    }
}

/// The stages that one wait goes through.
pub(crate) struct Poll<'a> {
    spin: Option<Bet<'a>>,
    linger: Option<Bet<'a>>,
}

impl Poll<'_> {
    /// Looks until `ready`, for a bounded time.
    #[inline(always)]
    pub(crate) fn until(self, mut ready: impl FnMut() -> bool) {
        let done = match self.spin {
            Some(bet) => bet.settle(spin(&mut ready)),
            // A call that needn't wait must not yield.
            None => ready(),
        };
        if !done && let Some(bet) = self.linger {
            bet.settle(linger(&mut ready));
        }
    }
}

#[inline(always)]
fn spin(ready: &mut impl FnMut() -> bool) -> bool {
    let mut started = None;
    let mut paused = 0;
    loop {
        let hints = next_pause(paused, LONGEST_PAUSE);
        pause(hints);
        paused += hints;
        if ready() {
            return true;
        }
        if hints > 4 && started.get_or_insert_with(Instant::now).elapsed() > SPIN_LIMIT {
            return false;
        }
    }
}

fn linger(ready: &mut dyn FnMut() -> bool) -> bool {
    let mut now = Instant::now();
    let mut spent = Duration::ZERO;
    while spent < LINGER_LIMIT {
        let after = if yielding::is_banned(now) {
            pause(LONGEST_PAUSE);
            Instant::now()
        } else if let Some(after) = yielding::timed_yield() {
            after
        } else {
            return false;
        };
        // Losing the core once doesn't show that lingering is no use.
        spent += (after - now).min(LINGER_LIMIT / 3);
        now = after;
        if ready() {
            return true;
        }
    }
    false
}
