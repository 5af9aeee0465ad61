//! The classes of nodes in a semaphore's queue, and the levels by which they are found.

#![forbid(unsafe_code)]

use super::state::MAX_PERMITS;
use core::ops::RangeInclusive;

/// A request is *lone* if it has one claim, so that one lock is enough to grant it. Any other is a
/// *set*. Neighbours here can be searched as one range.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Class {
    /// A thread that takes permits.
    LoneTaker,
    /// A thread.
    Set,
    /// A thread or a task that takes none.
    LoneGate,
    /// A lone gate that outlasts a close.
    Drain,
    /// A task that takes permits.
    LoneTask,
    TaskSet,
    /// No request: it stands for a task whose waker is yet to be fetched.
    Bell,
}

impl Class {
    #[inline]
    pub(super) fn of(is_task: bool, is_lone: bool, demand: u64) -> Self {
        match (is_task, is_lone) {
            (_, true) if demand == 0 => Self::LoneGate,
            (false, true) => Self::LoneTaker,
            (false, false) => Self::Set,
            (true, true) => Self::LoneTask,
            (true, false) => Self::TaskSet,
        }
    }

    #[inline]
    pub(super) fn is_lone(self) -> bool {
        !matches!(self, Self::Set | Self::TaskSet)
    }

    #[inline]
    pub(super) fn level(self, threshold: u64) -> u64 {
        (self as u64) << 48 | threshold
    }

    /// The levels of the nodes of this class for which `count` permits are enough.
    #[inline]
    pub(super) fn covered_by(self, count: i128) -> RangeInclusive<u64> {
        self.level(1)..=self.level(count.clamp(0, MAX_PERMITS as i128) as u64)
    }

    /// All levels of this class, of `last`, and of those between.
    #[inline]
    pub(super) fn through(self, last: Self) -> RangeInclusive<u64> {
        self.level(0)..=last.level(MAX_PERMITS as u64)
    }

    #[inline]
    pub(super) fn all(self) -> RangeInclusive<u64> {
        self.through(self)
    }
}
