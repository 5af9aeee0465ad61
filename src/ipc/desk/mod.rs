//! The protocol that pools and mailboxes share. A *desk* is a lock, a line of waiters, and up to 64
//! counts that they wait for. A pool is one desk, and a mailbox is two.
//!
//! | File | Job |
//! |---|---|
//! | `lock` | The lock, and taking it from the dead |
//! | `line` | Who waits, in which order, and how often the first may be overtaken |
//! | `dispatch` | Whom to wake |
//! | `wait` | A call that waits |
//! | `patrol` | Finding the dead and the stopped, and mending what they left |
//!
//! **Crashes.** Nobody writes the holdings of a living process, so a waiter is *nudged* to try again,
//! and never granted. Whatever must outlive a process changes in one store. All else is either that
//! process's own record, which goes when it dies, or a cache that `mend` rebuilds.
//!
//! **No lost wake-up.** Whoever makes a waiter's request possible dispatches. A dispatch passes over
//! that waiter only for one ahead that is nudged, and that one dispatches when it has tried. If any of
//! them dies or stops first, a patrol does it.
//!
//! Models: `shuttle-tests/tests/crowds/ipc`.

mod dispatch;
mod line;
mod lock;
mod patrol;
mod wait;

pub(super) use line::{Line, Standing, WAITS};
pub(super) use lock::Held;
pub(super) use patrol::{Dead, Scope, patrol};
pub(super) use wait::{Request, wait};

use super::os::{File, Word};
use core::time::Duration;

/// A process that is this late is taken to be stopped: a waiter is passed over, and a call with a
/// time limit gives up on the lock.
const GRACE: Duration = Duration::from_millis(200);

/// The bound of a request from inside a job. The first waiter may need the job's permits, and then
/// keeping the request back for it would be a deadlock.
pub(super) const UNBOUNDED: u64 = u64::MAX;

/// What a request asks of one count. The threshold is positive, and at least the demand.
#[derive(Clone, Copy, Default)]
pub(super) struct Need {
    pub(super) semaphore: usize,
    pub(super) threshold: i64,
    pub(super) demand: i64,
}

/// Outside the lock, every answer is only a hint.
pub(super) trait Desk: Sized {
    fn file(&self) -> &File;
    fn lock_word(&self) -> &Word;
    fn line(&self) -> &Line;
    /// A bit for each count.
    fn all(&self) -> u64;

    /// What is free for this need, or `None` if a wait for it must end in an error.
    fn free_for(&self, need: Need) -> Option<i64>;
    /// What the waiter with this record needs.
    fn need(&self, wait: usize, semaphore: usize) -> Need;

    // The rest is for a desk that keeps needs and holdings.

    fn record_need(&self, _wait: usize, _need: Need) {}
    fn find_dead_holders(&self, _scope: Scope, _dead: &mut Dead) {}
    /// Whether the caches agree with what they are made from.
    fn is_sound(&self) -> bool {
        true
    }
    /// Takes back what the dead held, and rebuilds the caches.
    fn mend(&self, _dead: &Dead) {}
}

/// The numbers of the bits that are set.
#[inline]
pub(super) fn bits(mut mask: u64) -> impl Iterator<Item = usize> + Clone {
    core::iter::from_fn(move || {
        let bit = (mask != 0).then(|| mask.trailing_zeros() as usize)?;
        mask &= mask - 1;
        Some(bit)
    })
}
