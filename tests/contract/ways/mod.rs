//! Every way to block, behind one interface. Each starts shut, so that a call has to wait.

mod table;

use crate::common::modes::Mode;
use crate::task::Task;
use seinpaal::Deadline;
use std::fmt;

#[derive(Clone, Copy, Debug)]
pub enum Limit {
    Forever,
    Try,
    Until(Deadline),
}

pub fn after(limit: impl Into<Deadline>) -> Limit {
    Limit::Until(limit.into())
}

/// Whom one `open` lets through.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// One caller, who wants a single permit of a type that has a fairness setting.
    Permit,
    /// One caller, who wants several permits of such types.
    Permits,
    /// One caller of a region.
    Region,
    /// One caller of some other type.
    Other,
    /// Everybody, for good.
    Gate,
}

type Shared<F> = &'static F;

#[derive(Clone, Copy)]
pub struct Way {
    pub name: &'static str,
    pub kind: Kind,
    pub mode: Mode,
    /// What `Debug` is asked of.
    pub primitive: Shared<dyn fmt::Debug + Sync>,
    pub waiters: Shared<dyn Fn() -> usize + Sync>,
    /// Returns whether it got through.
    pub pass: Shared<dyn Fn(Limit) -> bool + Sync>,
    pub open: Shared<dyn Fn() + Sync>,
}

impl fmt::Debug for Way {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}, {:?}", self.name, self.mode)
    }
}

impl Way {
    /// A thread that waits here.
    #[track_caller]
    pub fn queue(self, limit: Limit) -> Task<bool> {
        Task::queue(self.waiters, move || (self.pass)(limit))
    }

    /// Opens once for each of `waiters`, who must get through in that order.
    #[track_caller]
    pub fn let_through(self, waiters: impl IntoIterator<Item = Task<bool>>) {
        for waiter in waiters {
            (self.open)();
            assert!(waiter.join());
        }
    }

    /// Opens, and tries to get through before anybody who waits. Returns whether that worked.
    #[cfg(target_os = "linux")]
    pub fn overtake(self) -> bool {
        (self.open)();
        (self.pass)(Limit::Try)
    }

    /// Overtakes `waiter` before it can run. If that fails, the waiter gets through.
    #[cfg(target_os = "linux")]
    #[track_caller]
    pub fn wake_in_vain<R>(self, waiter: &Task<R>) -> bool {
        let _frozen = waiter.freeze_asleep();
        self.overtake()
    }
}

pub fn all(modes: impl IntoIterator<Item = Mode>) -> impl Iterator<Item = Way> {
    // Making a way may take a lock, which a broken crate could hang on.
    modes.into_iter().flat_map(|mode| crate::common::within_limit(move || table::ways(mode)))
}

/// The ways where one `open` lets one caller through.
pub fn turnstiles(modes: impl IntoIterator<Item = Mode>) -> impl Iterator<Item = Way> {
    all(modes).filter(|way| way.kind != Kind::Gate)
}

/// The ways where a waiter may be woken, and find that a newcomer was quicker.
#[cfg(target_os = "linux")]
pub fn overtakable(modes: impl IntoIterator<Item = Mode>) -> impl Iterator<Item = Way> {
    all(modes).filter(|way| matches!(way.kind, Kind::Permit | Kind::Permits | Kind::Region))
}
