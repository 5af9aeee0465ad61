//! What a thread does before it sleeps: the one spinning policy.
//!
//! It *spins* for a few microseconds at most, unless its last few spins were in vain. Then it
//! *lingers*, yielding between looks, if the [`Savings`] of the place where it waits can pay. A
//! linger is charged the CPU time that it takes, and a wait that ends without a sleep earns the
//! price of one. So where waits are long, both stop, but for a rare probe. Yields also share the
//! cores among the users of a semaphore, so now and then a thread skips the spin. Beside an
//! unrelated busy thread a yield costs a time slice. A thread that finds this twice running spins
//! in place of yielding for a while, as a call with a time limit always does.
//!
//! All of it is a hint. Under a model checker a spin is one look.

#![forbid(unsafe_code)]

use super::deadline::Patience;
use super::stall::Stall;
use crate::sys::unchecked::{AtomicU8, Ordering::Relaxed};
use crate::sys::{MODELLED, next_pause, pause};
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
    /// Spins and yields for up to about 40 µs of CPU time, and then sleeps. Where that has lately
    /// cost more than it saved, it sleeps almost at once.
    #[default]
    Adaptive,
    /// Sleeps at once, and never spins for a permit.
    Block,
    /// Never sleeps for a permit. A long spin yields, so that a preempted holder gets to run, except
    /// within 50 ms of a time limit. A wait for one of the crate's own locks still ends in a sleep.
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

/// What a sleep and a wake cost two threads. This and the next two are in microseconds.
pub(super) const SLEEP: u8 = 16;
/// The most that one yield is charged: other threads had the rest.
const YIELD: u64 = 2;
/// The most that a linger may spend: several times what it takes to wake a thread on an idle core,
/// so that threads that sleep in turn can find their way back to not sleeping.
const LINGER: u8 = 32;
/// The longest that a linger lasts. A yield that takes longer went to a thread that kept the core.
pub(super) const TOO_LONG: Duration = Duration::from_micros(500);

/// What spinning has lately saved at one place, in microseconds. Threads update it without agreeing.
pub(crate) struct Savings(AtomicU8);

impl Savings {
    pub(crate) const fn new() -> Self {
        Self(AtomicU8::new(0))
    }

    pub(super) fn get(&self) -> u8 {
        self.0.load(Relaxed)
    }

    /// Savings that overflow drop back, so that a thread that has yielded sees if others were served.
    pub(super) fn add(&self, amount: i16) {
        let balance = (i16::from(self.get()) + amount).max(0);
        self.0.store(balance.try_into().unwrap_or(3 * LINGER), Relaxed);
    }
}

/// What a thread spins for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Awaited {
    /// Each look takes the count's cache line from the threads that hold permits.
    Permits,
    /// The same under a bounded fairness. It doesn't linger, since it has no place in line yet.
    FairPermits,
    /// News in its own word. Nobody else can use that while the thread has yielded.
    OwnTurn,
    /// A lock, whose holder is soon out.
    Entrance,
    /// A lock in strict order, where a newcomer [stands back](Pace::stand_back) and never lingers.
    EmptyQueue,
    /// A message, or room for one. Unlike a wait for permits, it never skips the spin to yield.
    Partner,
    /// Several of those: see [`Pace::let_batch_form`].
    Batch,
}

impl Awaited {
    /// How many pauses a spin lasts, and the most between two looks.
    const fn pauses(self) -> (u32, u32) {
        match self {
            Self::Permits | Self::EmptyQueue => (30, 16),
            Self::Partner => (100, 2),
            Self::Batch => (64, 64),
            Self::FairPermits => (100, 16),
            Self::OwnTurn => (160, 2),
            Self::Entrance => (64, 16),
        }
    }
}

/// How one wait spins.
#[derive(Clone, Copy)]
pub(crate) struct Pace<'a> {
    pub(crate) waiting: Waiting,
    pub(crate) savings: &'a Savings,
    pub(crate) patience: Patience,
}

std::thread_local! {
    /// The waits of each kind since a spin last won one. It wraps, which is one more probe.
    static MISSES: [Cell<u8>; 7] = const { [const { Cell::new(0) }; 7] };
    /// The spins for permits that are left before the thread offers its core to others.
    static SPINS_LEFT: Cell<u8> = const { Cell::new(1) };
    /// The thread doesn't yield before this time.
    static NO_YIELD_UNTIL: Cell<Option<Instant>> = const { Cell::new(None) };
}

/// Counts this wait as a miss, until it is won. Returns how many came before it.
pub(super) fn count_miss(awaited: Awaited) -> u8 {
    MISSES.with(|all| all[awaited as usize].replace(all[awaited as usize].get().wrapping_add(1)))
}

pub(super) fn count_win(awaited: Awaited) {
    MISSES.with(|all| all[awaited as usize].set(0));
}

/// Whether a spin is worth making after so many misses: they were few, or it is time for a probe.
pub(super) fn is_hopeful(misses: u8) -> bool {
    misses < 8 || misses.is_multiple_of(16)
}

/// A thread that wins every spin would keep its core from the others for a whole time slice. So it
/// yields in one wait of 64, and in the next too if that let another be served.
fn is_time_to_yield() -> bool {
    SPINS_LEFT.replace(SPINS_LEFT.get().checked_sub(1).unwrap_or(63)) == 0
}

/// A yield took too long. If the last that did was lately, yields stop for 16 times as long.
pub(super) fn note_slow_yield(began: Instant, ended: Instant) {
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
        let is_over = self.waiting == Waiting::Block || look();
        if is_over || MODELLED || self.patience == Patience::Spent {
            return;
        }
        let shares_core = awaited == Awaited::Permits
            && self.patience == Patience::Endless
            && self.savings.get() >= LINGER;
        if shares_core && is_time_to_yield() {
            return self.linger(awaited, &mut look);
        }
        let misses = count_miss(awaited);
        if is_hopeful(misses) && self.watch(awaited, &mut look) {
            count_win(awaited);
            return match awaited {
                // A fair spin also ends when it sees a queue, which saves nothing.
                Awaited::FairPermits => {}
                // Partners share no other line that both write.
                Awaited::Partner if self.savings.get() >= 3 * LINGER => {}
                _ => self.savings.add(SLEEP.into()),
            };
        }
        // A call in overtime may be past its limit.
        if awaited == Awaited::FairPermits || self.patience == Patience::Overtime {
        } else if self.savings.get() >= LINGER {
            self.linger(awaited, &mut look);
        } else if misses.is_multiple_of(4) {
            // So one wait in 128 lingers, to find out if that pays again.
            self.savings.add(1);
        }
    }

    /// Leaves the other side alone for a moment, if it could bring so many `more` than one. A thread
    /// that took each at once would cost both sides cache misses for each. It is a miss unless a
    /// batch `has_formed`, so a thread that waits for answers soon stops doing it.
    #[inline]
    pub(crate) fn let_batch_form(self, more: usize, has_formed: impl FnOnce() -> bool) {
        let may_pause = !MODELLED && more > 0 && self.waiting != Waiting::Block;
        if may_pause && is_hopeful(count_miss(Awaited::Batch)) {
            pause(more.min(Awaited::Batch.pauses().0 as usize) as u32);
            if has_formed() {
                count_win(Awaited::Batch);
            }
        }
    }

    /// Looks with growing gaps. Returns whether `look` returned true in time.
    #[inline(always)]
    pub(super) fn watch(self, awaited: Awaited, mut look: impl FnMut() -> bool) -> bool {
        let ((length, longest_gap), mut paused) = (awaited.pauses(), 0);
        while paused < length && !self.patience.is_spent() {
            let gap = next_pause(paused, longest_gap);
            pause(gap);
            paused += gap;
            if look() {
                return true;
            }
        }
        false
    }

    pub(super) fn may_yield(self, now: Instant) -> bool {
        self.patience == Patience::Endless && NO_YIELD_UNTIL.get() <= Some(now)
    }

    fn linger(self, awaited: Awaited, look: &mut dyn FnMut() -> bool) {
        // Low savings pay ahead, so that a crowd doesn't probe all at once.
        let deposit = i16::from(if self.savings.get() < 2 * LINGER { LINGER } else { 0 });
        self.savings.add(-deposit);
        let (start, most) = (Instant::now(), Duration::from_micros(LINGER.into()));
        let may_yield = self.may_yield(start);
        let (mut spent, mut won, mut now) = (Duration::ZERO, false, start);
        while !won && spent < most && now - start < TOO_LONG && !self.patience.is_spent() {
            let (before, savings_before) = (now, self.savings.get());
            match may_yield {
                true => std::thread::yield_now(),
                false => pause(16),
            }
            now = Instant::now();
            spent += (now - before).min(Duration::from_micros(YIELD));
            // A slice that went to the other users of the same permits was not lost.
            let served_others = awaited != Awaited::OwnTurn && self.savings.get() != savings_before;
            if may_yield && served_others && awaited == Awaited::Permits {
                SPINS_LEFT.set(0);
            } else if may_yield && !served_others && now - before > TOO_LONG {
                note_slow_yield(before, now);
                spent = most;
            }
            won = look();
        }
        let earned = i16::from(if won { SLEEP } else { 0 });
        self.savings.add(deposit + earned - spent.as_micros() as i16);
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
