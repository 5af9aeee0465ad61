//! Notes of who waits and who holds, for the report of a hang. All back ends export the same names.
//!
//! | Back end | When | Keeps |
//! |---|---|---|
//! | `recorded` | With the feature `diagnostics` | Every wait and guard, for `diagnostics` to read |
//! | `modelled` | Under loom | The waits, to print if the model deadlocks |
//! | `nothing` | Otherwise | Nothing: its types have no size, and its calls are empty |
//!
//! A public call that may wait or give a guard is `#[track_caller]`, and begins with [`called`]. That
//! leaves the user's line with the thread, so that nothing below needs an argument for it.

// Each back end uses a part of this.
#![allow(dead_code)]

#[cfg(feature = "diagnostics")]
mod forks;
mod nothing;
#[cfg(feature = "diagnostics")]
pub(crate) mod recorded;
mod subject;
#[cfg(feature = "diagnostics")]
mod table;

cfg_select! {
    all(loom, feature = "loom") => {
        mod modelled;
        pub(crate) use modelled::{Site, Subject, Tag, Wait, called};
        pub(crate) use nothing::Hold;
    }
    feature = "diagnostics" => {
        pub(crate) use recorded::{Hold, Site, Subject, Tag, Wait, called};
    }
    _ => {
        pub(crate) use nothing::{Hold, Site, Subject, Tag, Wait, called};
    }
}

use crate::wait::{Patience, Rank};
use core::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Semaphore,
    Event,
    Monitor,
    Region,
    RwLock,
    /// What the one upgradable reader of a `RwLock` has.
    Seat,
    Condition,
    Mailbox,
}

impl Kind {
    const fn noun(self) -> &'static str {
        match self {
            Self::Semaphore => "semaphore",
            Self::Event => "event",
            Self::Monitor => "monitor",
            Self::Region => "region",
            Self::RwLock => "lock",
            Self::Seat => "the upgradable guard of lock",
            Self::Condition => "condition",
            Self::Mailbox => "mailbox",
        }
    }
}

/// What a primitive is called.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Label {
    pub(crate) kind: Kind,
    pub(crate) name: Option<&'static str>,
    /// Tells it from every other. Zero under loom.
    pub(crate) number: u64,
}

impl fmt::Display for Label {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kind = self.kind.noun();
        match (self.name, self.number) {
            (Some(name), _) => write!(f, "{kind} {name:?}"),
            (None, 0) => write!(f, "{kind} (unnamed)"),
            (None, number) => write!(f, "{kind} #{number}"),
        }
    }
}

impl Label {
    /// So much of it, as the object of "holds" or "waits for". At a mailbox, 0 is room and 1 a message.
    pub(crate) fn amount(self, amount: u64) -> impl fmt::Display {
        fmt::from_fn(move |f| match (self.kind, amount) {
            (Kind::Semaphore, 1) => write!(f, "1 permit of {self}"),
            (Kind::Semaphore, _) => write!(f, "{amount} permits of {self}"),
            (Kind::RwLock, 1) => write!(f, "a read guard of {self}"),
            (Kind::RwLock, _) => write!(f, "the write guard of {self}"),
            (Kind::Region, 0) => write!(f, "its predicate in {self}"),
            (Kind::Condition, _) => write!(f, "a signal on {self}"),
            (Kind::Mailbox, 0) => write!(f, "room in {self}"),
            (Kind::Mailbox, _) => write!(f, "a message from {self}"),
            (Kind::Event | Kind::Monitor | Kind::Region | Kind::Seat, _) => write!(f, "{self}"),
        })
    }
}

/// What else can end a wait.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum WayOut {
    None,
    TimeLimit,
    /// An event, or the drop of a future.
    Cancelling,
}

impl WayOut {
    /// Gives `None` for a call that won't wait, and for a wait at an internal lock.
    #[inline]
    pub(crate) fn of(patience: Patience) -> Option<Self> {
        match patience {
            Patience::Endless => Some(Self::None),
            Patience::Until(_) => Some(Self::TimeLimit),
            Patience::Spent | Patience::Overtime => None,
        }
    }
}

/// One claim of a wait. Under loom, `recorded` is built and not used, and so has a tag of its own.
pub(crate) struct Want<'a, T = Tag> {
    pub(crate) tag: &'a T,
    pub(crate) threshold: u64,
    pub(crate) alternative: usize,
    /// For a thread that waits for permits: its request, and the index of this claim there.
    pub(crate) probe: Option<(&'a dyn Probe, usize)>,
}

impl<T> Clone for Want<'_, T> {
    fn clone(&self) -> Self {
        Self { ..*self }
    }
}

impl<'a> Want<'a> {
    #[inline]
    pub(crate) fn new(tag: &'a Tag, threshold: u64) -> Self {
        Self { tag, threshold, alternative: 0, probe: None }
    }
}

/// Looks at a claim from another thread, under its semaphore's lock.
pub(crate) trait Probe {
    /// Gives `None` unless it stands in the queue.
    fn look(&self, claim: usize) -> Option<Look>;
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Look {
    pub(crate) rank: Rank,
    /// Fairness lets nobody who is behind it be served before it.
    pub(crate) keeps_turn: bool,
    /// It is more than a gate.
    pub(crate) takes: bool,
    /// A close is about to end the wait.
    pub(crate) is_ending: bool,
    pub(crate) free: u64,
    pub(crate) supply: Supply,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Supply {
    /// The permits that are free or under guards. It is never too low.
    pub(crate) total: i64,
    /// Permits have been taken with no guard, and are not back. So a signal may come.
    pub(crate) awaits_signals: bool,
    /// It has the permits that it was made with, and has only ever lent them under guards.
    pub(crate) is_fixed: bool,
}
