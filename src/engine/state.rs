//! A semaphore's state word.

#![forbid(unsafe_code)]

/// The most permits that a semaphore can hold, and the most that it can owe.
pub(crate) const MAX_PERMITS: usize =
    if usize::BITS >= 64 { (1_u64 << 40) as usize } else { isize::MAX as usize };

const BUDGET_SHIFT: u32 = 6;
const BUDGET: u64 = (u16::MAX as u64) << BUDGET_SHIFT;
const COUNT_SHIFT: u32 = 22;

/// A value of the state word.
///
/// | Bits | Field | Meaning |
/// |---|---|---|
/// | 22-63 | count | Free permits. Negative while `reduce_permits` is owed some |
/// | 6-21 | budget | How many may overtake before the rules are asked. Zero unless `QUEUED` |
/// | 5 | `DISPATCH` | A release must take the lock, and dispatch. May be set needlessly |
/// | 4 | `QUEUED` | The queue is not empty |
/// | 3 | `FIRST_DEFERS` | Overtakings are counted, and the first waiter's priority is above 0 |
/// | 2 | `CLOSED` | For good |
/// | 0-1 | lock | Free, `HELD`, `BRIEF` or `PARKED`. The other fields are from before the lock |
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct State(pub(super) u64);

impl State {
    /// Locked.
    pub(super) const HELD: u64 = 1;
    /// Locked by the fast path of a set, for one pass over its claims. Its holder wakes nobody.
    pub(super) const BRIEF: u64 = 2;
    /// `HELD`, and a thread sleeps until the unlock.
    pub(super) const PARKED: u64 = 3;
    pub(super) const LOCK: u64 = 3;
    pub(super) const CLOSED: u64 = 1 << 2;
    pub(super) const FIRST_DEFERS: u64 = 1 << 3;
    pub(super) const QUEUED: u64 = 1 << 4;
    pub(super) const DISPATCH: u64 = 1 << 5;

    /// No word holds this: it owes twice as much as can be owed.
    pub(super) const IMPOSSIBLE: Self = Self(1 << 63);

    /// Open and unlocked, with nobody queued.
    pub(super) const fn idle(count: i64) -> Self {
        Self((count as u64) << COUNT_SHIFT)
    }

    /// Whether it is idle and [`covers`](Self::covers) `threshold`, in one test. The count's field
    /// has a bit to spare, so the subtraction can't wrap.
    #[inline]
    pub(super) fn idly_covers(self, threshold: u64) -> bool {
        const NEGATIVE: u64 = 1 << 63;
        let obstacles = NEGATIVE | Self::LOCK | Self::CLOSED | Self::QUEUED | Self::DISPATCH;
        threshold <= MAX_PERMITS as u64 && !self.plus(-(threshold as i64)).has(obstacles)
    }

    #[inline]
    pub(super) const fn has(self, flags: u64) -> bool {
        self.0 & flags != 0
    }

    pub(super) const fn lock(self) -> u64 {
        self.0 & Self::LOCK
    }

    pub(crate) const fn is_closed(self) -> bool {
        self.has(Self::CLOSED)
    }

    #[inline]
    pub(super) fn with(self, flags: u64, set: bool) -> Self {
        Self(if set { self.0 | flags } else { self.0 & !flags })
    }

    #[inline]
    pub(crate) const fn count(self) -> i64 {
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

    /// Whether its count is at most `count`, which a word could hold. The word, which is usually the
    /// last thing to be known, needs only a comparison.
    #[inline]
    pub(super) fn is_at_most(self, count: i64) -> bool {
        (self.0 as i64) < Self::idle(count + 1).0 as i64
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
