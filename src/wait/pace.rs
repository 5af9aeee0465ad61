//! What a thread does before it sleeps: the one spinning policy.
//!
//! It spins for a fraction of a microsecond. Then it *lingers*, yielding between looks, if the
//! [`Savings`] of the place where it waits can pay for that. A linger is charged the CPU time that
//! it takes, and a wait that ends without a sleep earns the price of one. So where waits are long,
//! the savings run out, and only one wait in 32 lingers, to find out if that has changed. Beside a
//! busy thread a yield costs a time slice. A thread that finds this twice running spins in place of
//! yielding for a while, as a call with a time limit always does.
//!
//! All of it is a hint. Under a model checker a spin is one look.

#![forbid(unsafe_code)]

use super::deadline::Patience;
use super::stall::Stall;
use crate::sys::unchecked::{AtomicU8, Ordering::Relaxed};
use crate::sys::{MODELLED, pause};
use core::cell::Cell;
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
    /// Spins and yields for up to 64 µs, and then sleeps. Where that has lately cost more CPU time
    /// than it saved, it sleeps almost at once.
    #[default]
    Adaptive,
    /// Sleeps at once, and never spins for a permit.
    Block,
    /// Never sleeps. A long spin yields, so that a preempted holder gets to run.
    Spin,
}

impl Waiting {
    /// The policy of a request that waits on both.
    #[inline]
    pub(crate) fn and(self, other: Self) -> Self {
        if self == Self::Block || other == Self::Adaptive { self } else { other }
    }

    /// A wait for one of our own locks must end in a sleep, or its holder may never get the core.
    pub(crate) const fn for_internal_lock(self) -> Self {
        if matches!(self, Self::Spin) { Self::Adaptive } else { self }
    }
}

/// The unit of [`Savings`], and the most that one yield is charged: other threads had the rest.
const COIN: Duration = Duration::from_micros(2);
/// What a sleep and a wake cost two threads, in coins.
const SLEEP: u8 = 5;
/// The most that a linger may spend: several times what it takes to wake a thread on an idle core,
/// so that threads that sleep in turn can find their way back to not sleeping.
const LINGER: u8 = 32;
/// The longest that a linger lasts. A yield that takes longer went to a thread that kept the core.
const TOO_LONG: Duration = Duration::from_micros(500);

/// What spinning has lately saved at one place, in coins. Threads update it without agreeing.
pub(crate) struct Savings(AtomicU8);

impl Savings {
    pub(crate) const fn new() -> Self {
        Self(AtomicU8::new(0))
    }

    fn get(&self) -> u8 {
        self.0.load(Relaxed)
    }

    fn set(&self, balance: u8) {
        if balance != self.get() {
            self.0.store(balance, Relaxed);
        }
    }

    /// Full savings drop to half, so that a thread that has yielded can see that others were served.
    fn earn(&self) {
        self.set(self.get().checked_add(SLEEP).unwrap_or(u8::MAX / 2));
    }
}

/// What a thread spins for. The value is how often it doubles its pause before it lingers.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Awaited {
    /// Each look takes the count's cache line from the threads that hold permits.
    Permits = 4,
    /// News in its own word. Nobody else can use that while the thread has yielded.
    OwnTurn = 5,
    /// A lock, whose holder is soon out.
    Entrance = 6,
}

/// How one wait spins.
#[derive(Clone, Copy)]
pub(crate) struct Pace<'a> {
    pub(crate) waiting: Waiting,
    pub(crate) savings: &'a Savings,
    pub(crate) patience: Patience,
}

std::thread_local! {
    /// The thread doesn't yield before this time.
    static NO_YIELD_UNTIL: Cell<Option<Instant>> = const { Cell::new(None) };
}

/// A yield took too long. If the last that did was lately, yields stop for 16 times as long.
fn note_slow_yield(began: Instant, ended: Instant) {
    let ban = (ended - began).min(16 * TOO_LONG) * 16;
    let is_second = NO_YIELD_UNTIL.get().is_some_and(|last| began - last < ban / 4);
    NO_YIELD_UNTIL.set(Some(if is_second { ended + ban } else { ended }));
}

impl Pace<'_> {
    /// A thread that has just spun in vain doesn't spin again before it sleeps.
    pub(crate) fn after_a_spin(self) -> Self {
        let waiting = if self.waiting == Waiting::Adaptive { Waiting::Block } else { self.waiting };
        Self { waiting, ..self }
    }

    /// Calls `look` until it returns true, for a bounded time or not at all.
    #[inline(always)]
    pub(crate) fn spin(self, awaited: Awaited, mut look: impl FnMut() -> bool) {
        if self.waiting == Waiting::Block || look() || MODELLED {
            return;
        }
        for round in 0..awaited as u32 {
            pause(1 << round);
            if look() {
                return self.savings.earn();
            }
        }
        self.linger(awaited, &mut look);
    }

    fn linger(self, awaited: Awaited, look: &mut dyn FnMut() -> bool) {
        let balance = self.savings.get();
        if balance < LINGER {
            return self.savings.set(balance + 1);
        } else if balance < 2 * LINGER {
            // Paid ahead, so that a crowd doesn't probe all at once.
            self.savings.set(balance - LINGER);
        }
        let start = Instant::now();
        let may_yield = self.patience == Patience::Endless && NO_YIELD_UNTIL.get() <= Some(start);
        let (mut spent, mut won, mut now) = (Duration::ZERO, false, start);
        while !won && spent < COIN * LINGER.into() && now - start < TOO_LONG {
            let (before, savings_before) = (now, self.savings.get());
            match may_yield {
                true => std::thread::yield_now(),
                false if self.patience.is_spent() => break,
                false => pause(16),
            }
            now = Instant::now();
            // A slice that went to the other users of the same permits was not lost.
            let served_others = awaited != Awaited::OwnTurn && self.savings.get() != savings_before;
            if may_yield && now - before > TOO_LONG && !served_others {
                note_slow_yield(before, now);
            }
            spent += (now - before).min(COIN);
            won = look();
        }
        let left = balance.saturating_sub((spent.as_micros() / COIN.as_micros()) as u8);
        self.savings.set(left.saturating_add(if won { SLEEP } else { 0 }));
    }

    /// How [`Waiting::Spin`] waits. Returns false if time runs out.
    pub(crate) fn spin_to_the_end(self, look: impl Fn() -> bool) -> bool {
        /// A yield can take several time slices.
        const FAR: Duration = Duration::from_millis(50);
        let mut stall = Stall::new();
        while !MODELLED && !look() {
            match self.patience {
                _ if self.patience.is_spent() => return false,
                Patience::Until(limit) if limit - Instant::now() < FAR => pause(16),
                _ => stall.spin_or_yield(),
            }
        }
        true
    }
}
