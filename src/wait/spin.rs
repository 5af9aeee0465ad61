//! Whether to spin before sleeping, and for how long.
//!
//! A spin pays when the awaited thread is running and nearly done, and is pure loss when that
//! thread needs this core. Neither can be seen directly, so each thread remembers how its recent
//! spins went at each place, and after a failure skips exponentially more of them.

#![forbid(unsafe_code)]

use crate::sys::MODELLED;
use core::{cell::Cell, hint, ptr};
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
    /// Spins for some microseconds where that has lately paid off, and then sleeps.
    #[default]
    Adaptive,
    /// Sleeps at once, and never spins for a permit.
    Block,
    /// Never sleeps. A long spin yields, so that a preempted holder gets to run.
    Spin,
}

/// A little more than a sleep and a wake cost, so that two threads that sleep in turn can find
/// their way back to spinning.
const SPIN_LIMIT: Duration = Duration::from_micros(30);
/// After this many more failures than successes, only one wait in `1 << MOST_DOUBT` spins.
const MOST_DOUBT: u8 = 10;
/// The longest gap between two looks, in spin-loop hints.
const LONGEST_PAUSE: u32 = 64;

/// A place where threads wait, whose history is kept apart from that of others.
#[derive(Clone, Copy)]
pub(crate) struct Site(usize);

impl Site {
    /// Waiting for `object` to come free.
    pub(crate) fn at<T>(object: &T) -> Self {
        Self(ptr::from_ref(object).addr())
    }

    /// Waiting in the queue of `object`.
    pub(crate) fn inside<T>(object: &T) -> Self {
        Self(Self::at(object).0 + 1)
    }

    fn slot(self) -> usize {
        ((self.0 as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - SITES.ilog2())) as usize
    }
}

#[derive(Clone, Copy)]
struct History {
    doubt: u8,
    spins_to_skip: u16,
}

/// Sites that collide share a history, which costs only speed.
const SITES: usize = 64;

std::thread_local! {
    // Constant and without a destructor, so it works in an allocator and in other destructors.
    static HISTORIES: [Cell<History>; SITES] =
        const { [const { Cell::new(History { doubt: 0, spins_to_skip: 0 }) }; SITES] };
}

impl Waiting {
    /// The policy of a request that waits on both.
    pub(crate) fn and(self, other: Self) -> Self {
        if self == Self::Block || other == Self::Adaptive { self } else { other }
    }

    /// Spins until `ready`, for a bounded time or not at all. Returns whether it came true.
    pub(crate) fn poll(self, site: Site, ready: impl FnMut() -> bool) -> bool {
        if MODELLED || self == Self::Block {
            return false;
        }
        HISTORIES.with(|histories| {
            let history = &histories[site.slot()];
            let History { doubt, spins_to_skip } = history.get();
            if spins_to_skip > 0 {
                history.set(History { doubt, spins_to_skip: spins_to_skip - 1 });
                return false;
            }
            let paid = spin(ready);
            history.set(if paid {
                History { doubt: doubt.saturating_sub(1), spins_to_skip: 0 }
            } else {
                History { doubt: MOST_DOUBT.min(doubt + 1), spins_to_skip: (1 << doubt) - 1 }
            });
            paid
        })
    }
}

fn spin(mut ready: impl FnMut() -> bool) -> bool {
    let mut started = None;
    let mut paused = 0;
    while !ready() {
        // Each look takes the cache line from its owner, so look less often as time goes by.
        let pause = (paused / 4).clamp(1, LONGEST_PAUSE);
        (0..pause).for_each(|_| hint::spin_loop());
        paused += pause;
        if pause > 8 && started.get_or_insert_with(Instant::now).elapsed() > SPIN_LIMIT {
            return false;
        }
    }
    true
}

/// Paces a wait that should be over within a few hundred instructions.
pub(crate) struct Stall {
    rounds: u32,
}

impl Stall {
    const SPINS: u32 = 24;

    pub(crate) fn new() -> Self {
        Self { rounds: 0 }
    }

    /// Pauses, or returns false if the other thread has evidently lost its core.
    pub(crate) fn spin(&mut self) -> bool {
        if MODELLED || self.rounds >= Self::SPINS {
            return false;
        }
        self.rounds += 1;
        (0..self.rounds).for_each(|_| hint::spin_loop());
        true
    }

    pub(crate) fn spin_or_yield(&mut self) {
        if !self.spin() {
            std::thread::yield_now();
        }
    }

    /// How long to sleep when nobody will send a wake: longer each time, up to 16 ms.
    pub(crate) fn nap(&mut self) -> Duration {
        self.rounds = self.rounds.saturating_add(1);
        Duration::from_micros(1 << self.rounds.saturating_sub(Self::SPINS).min(14))
    }
}
