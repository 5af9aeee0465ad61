//! Getting in: at once, after standing back, or through the queue.

#![forbid(unsafe_code)]

use crate::engine::{self, Entry, Raw, Receipt};
use crate::wait::Patience;

/// Takes `count` permits. `patience` is asked only if need be.
#[inline]
pub(super) fn take(
    permits: &Raw,
    count: usize,
    priority: i64,
    patience: impl FnOnce() -> Patience,
) -> Option<Receipt> {
    engine::take(permits.need(count), priority)
        .or_else(|| take_slowly(permits, count, priority, patience()))
}

#[cold]
fn take_slowly(permits: &Raw, count: usize, priority: i64, patience: Patience) -> Option<Receipt> {
    let (need, mut receipt) = (permits.need(count), None);
    let look = || {
        receipt = permits.looks_idle_with(count).then(|| engine::take(need, priority)).flatten();
        receipt.is_some()
    };
    // Readers can keep a writer out for as long as they don't know of it.
    let is_behind_readers = || count > 1 && permits.load_relaxed().count() > 0;
    permits.pace(patience).stand_back(look, || permits.recent_waiters(), is_behind_readers);
    receipt.or_else(|| engine::acquire_one(need, priority, patience).ok())
}

/// Takes one permit and the seat together.
#[inline]
pub(super) fn take_with_seat(
    permits: &Raw,
    seat: &Raw,
    priority: i64,
    patience: impl FnOnce() -> Patience,
) -> bool {
    take_both_now(permits, seat, priority) || take_both_slowly(permits, seat, priority, patience())
}

#[inline]
fn take_both_now(permits: &Raw, seat: &Raw, priority: i64) -> bool {
    engine::take_all(&[seat, permits], |semaphore| semaphore.need(1), priority)
}

#[cold]
fn take_both_slowly(permits: &Raw, seat: &Raw, priority: i64, patience: Patience) -> bool {
    let mut is_in = false;
    let look = || {
        let looks_free = seat.looks_idle_with(1) && permits.looks_idle_with(1);
        is_in = looks_free && take_both_now(permits, seat, priority);
        is_in
    };
    permits.pace(patience).stand_back(look, || permits.recent_waiters(), || false);
    is_in || {
        let mut needs = [seat.need(1), permits.need(1)];
        let needs = engine::merge(&mut needs);
        let nodes = || [0, 1].map(|index| Entry::node(needs, index));
        engine::acquire_all(needs, priority, patience, None, nodes).is_ok()
    }
}
