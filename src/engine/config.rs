//! A semaphore's fixed settings.

#![forbid(unsafe_code)]

use super::state::MAX_PERMITS;
use crate::wait::Waiting;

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
    /// The first thread that waits for a single permit is overtaken for about a millisecond at most,
    /// plus the hold that is under way. That is never more than 65,536 times, and about a dozen at
    /// most when holds are long. A [future](crate::awaiting) must first be polled in vain, at least
    /// 4 and at most 64 times. A request for many permits, or of many semaphores, can starve.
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

const BOUND_SHIFT: u32 = 6;
const BOUND: u64 = (u16::MAX as u64) << BOUND_SHIFT;
const MAX_SHIFT: u32 = 22;

/// The settings, in one word: the maximum above, then the bound, then the two modes.
#[derive(Clone, Copy)]
pub(crate) struct Config(u64);

impl Config {
    const BLOCK: u64 = 1;
    const SPIN: u64 = 1 << 1;
    const BOUNDED: u64 = 1 << 2;

    pub(super) const DEFAULT: Self = Self(0).with_max(MAX_PERMITS).with_fairness(Fairness::Eager);

    pub(super) const fn with_max(self, max: usize) -> Self {
        Self(self.0 & ((1 << MAX_SHIFT) - 1) | (max as u64) << MAX_SHIFT)
    }

    pub(super) const fn with_fairness(self, fairness: Fairness) -> Self {
        let bits = match fairness {
            Fairness::Eager => 0,
            Fairness::Bounded(bound) => Self::BOUNDED | (bound as u64) << BOUND_SHIFT,
            Fairness::Fifo => Self::BOUNDED,
        };
        Self(self.0 & !(BOUND | Self::BOUNDED) | bits)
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
        self.0 >> MAX_SHIFT
    }

    /// How often a first waiter may be overtaken, unless the fairness is `Eager`.
    pub(super) fn bound(self) -> u16 {
        (self.0 >> BOUND_SHIFT) as u16
    }

    #[inline]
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
