//! A semaphore's state word, and its fixed settings.

#![forbid(unsafe_code)]

use crate::sys::MODELLED;
use crate::wait::Waiting;

/// The most permits that a semaphore can hold, and the most that it can owe.
pub(crate) const MAX_PERMITS: usize =
    if usize::BITS >= 64 { (1_u64 << 40) as usize } else { isize::MAX as usize };

/// Who is served first when a newcomer finds permits free while others wait.
///
/// Waiters stand in order of (priority, arrival) in every mode. The modes differ in how often a
/// request may be served ahead of the first of them.
///
/// ```
/// use seinpaal::{Fairness, Semaphore};
///
/// // A large request waits for at most 16 small ones to slip past it.
/// static MEMORY: Semaphore = Semaphore::new(1 << 20).with_fairness(Fairness::Bounded(16));
/// # drop(MEMORY.acquire_many(1 << 10));
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Fairness {
    /// A request that can be met never waits behind one that can't. This is the fastest mode, and
    /// the one that textbook programs assume.
    ///
    /// The first waiter for a single permit is overtaken at most 65,536 times, and about a dozen
    /// times when holds are long. A request for many permits, or of many semaphores, can starve.
    #[default]
    Eager,
    /// The first waiter, whatever it asks for, is overtaken at most this many times. After that
    /// the semaphore serves nobody else, `try_*` included, until that waiter is served or leaves.
    /// A request of smaller priority doesn't overtake: it becomes the first.
    ///
    /// So a [`swait`](crate::swait) over such semaphores never starves, given equal priorities and
    /// holders that give back without waiting for more.
    Bounded(u16),
    /// Nobody overtakes. It behaves as `Bounded(0)`.
    Fifo,
}

/// A model can afford only a few overtakings.
const EAGER_BOUND: u64 = if MODELLED { 4 } else { u16::MAX as u64 };

const BUDGET_SHIFT: u32 = 6;
const BUDGET: u64 = (u16::MAX as u64) << BUDGET_SHIFT;
const COUNT_SHIFT: u32 = 22;

/// A value of the state word.
///
/// | Bits | Field | Meaning |
/// |---|---|---|
/// | 22-63 | count | Free permits. Negative while `reduce_permits` is owed some |
/// | 6-21 | budget | How many more requests may overtake. Zero unless `QUEUED` |
/// | 5 | `WATCHED` | A release must take the lock, and dispatch. May be set needlessly |
/// | 4 | `QUEUED` | The queue is not empty |
/// | 3 | `CLOSED` | For good |
/// | 2 | `PARKED` | A thread sleeps until `HELD` clears |
/// | 1 | `BRIEF` | Locked by the fast path of a set, for one pass over its claims |
/// | 0 | `HELD` | Locked. The other fields are those from before the lock |
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct State(pub(super) u64);

impl State {
    pub(super) const HELD: u64 = 1;
    pub(super) const BRIEF: u64 = 1 << 1;
    pub(super) const PARKED: u64 = 1 << 2;
    pub(super) const CLOSED: u64 = 1 << 3;
    pub(super) const QUEUED: u64 = 1 << 4;
    pub(super) const WATCHED: u64 = 1 << 5;
    pub(super) const LOCKED: u64 = Self::HELD | Self::BRIEF;

    /// Open and unlocked, with nobody queued.
    pub(super) const fn idle(count: i64) -> Self {
        Self((count as u64) << COUNT_SHIFT)
    }

    /// Whether it is idle and [`covers`](Self::covers) `threshold`, in one test. The count's field
    /// has a bit to spare, so the subtraction can't wrap.
    #[inline]
    pub(super) fn idly_covers(self, threshold: u64) -> bool {
        const NEGATIVE: u64 = 1 << 63;
        let obstacles = NEGATIVE | Self::LOCKED | Self::CLOSED | Self::QUEUED | Self::WATCHED;
        threshold <= MAX_PERMITS as u64 && !self.plus(-(threshold as i64)).has(obstacles)
    }

    #[inline]
    pub(super) const fn has(self, flags: u64) -> bool {
        self.0 & flags != 0
    }

    #[inline]
    pub(super) fn with(self, flags: u64, set: bool) -> Self {
        Self(if set { self.0 | flags } else { self.0 & !flags })
    }

    #[inline]
    pub(super) const fn count(self) -> i64 {
        self.0 as i64 >> COUNT_SHIFT
    }

    #[inline]
    pub(crate) const fn available(self) -> usize {
        if self.count() < 0 { 0 } else { self.count() as usize }
    }

    #[inline]
    pub(super) fn covers(self, threshold: u64) -> bool {
        self.count() >= threshold.min(MAX_PERMITS as u64 + 1) as i64
    }

    #[inline]
    pub(super) fn plus(self, permits: i64) -> Self {
        Self(self.0.wrapping_add((permits as u64) << COUNT_SHIFT))
    }

    pub(super) fn with_count(self, count: i64) -> Self {
        self.plus(count - self.count())
    }

    #[inline]
    pub(super) fn budget(self) -> u16 {
        (self.0 >> BUDGET_SHIFT) as u16
    }

    #[inline]
    pub(super) fn with_budget(self, budget: u16) -> Self {
        Self(self.0 & !BUDGET | u64::from(budget) << BUDGET_SHIFT)
    }
}

/// The settings, in one word: the maximum above, then the bound, then the two modes.
#[derive(Clone, Copy)]
pub(crate) struct Config(u64);

impl Config {
    const BLOCK: u64 = 1;
    const SPIN: u64 = 1 << 1;
    const BOUNDED: u64 = 1 << 2;

    pub(super) const DEFAULT: Self = Self(0).with_max(MAX_PERMITS).with_fairness(Fairness::Eager);

    pub(super) const fn with_max(self, max: usize) -> Self {
        Self(self.0 & ((1 << COUNT_SHIFT) - 1) | (max as u64) << COUNT_SHIFT)
    }

    pub(super) const fn with_fairness(self, fairness: Fairness) -> Self {
        let bits = match fairness {
            Fairness::Eager => EAGER_BOUND << BUDGET_SHIFT,
            Fairness::Bounded(bound) => Self::BOUNDED | (bound as u64) << BUDGET_SHIFT,
            Fairness::Fifo => Self::BOUNDED,
        };
        Self(self.0 & !(BUDGET | Self::BOUNDED) | bits)
    }

    pub(super) const fn with_waiting(self, waiting: Waiting) -> Self {
        let bits = match waiting {
            Waiting::Adaptive => 0,
            Waiting::Block => Self::BLOCK,
            Waiting::Spin => Self::SPIN,
        };
        Self(self.0 & !(Self::BLOCK | Self::SPIN) | bits)
    }

    #[inline]
    pub(crate) const fn max(self) -> u64 {
        self.0 >> COUNT_SHIFT
    }

    /// The budget that a new first waiter starts with.
    pub(super) fn bound(self) -> u16 {
        (self.0 >> BUDGET_SHIFT) as u16
    }

    pub(super) fn is_eager(self) -> bool {
        self.0 & Self::BOUNDED == 0
    }

    pub(crate) fn fairness(self) -> Fairness {
        match self.bound() {
            _ if self.is_eager() => Fairness::Eager,
            0 => Fairness::Fifo,
            bound => Fairness::Bounded(bound),
        }
    }

    pub(crate) const fn waiting(self) -> Waiting {
        match self.0 & (Self::BLOCK | Self::SPIN) {
            Self::BLOCK => Waiting::Block,
            Self::SPIN => Waiting::Spin,
            _ => Waiting::Adaptive,
        }
    }
}
