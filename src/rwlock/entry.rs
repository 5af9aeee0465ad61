//! Taking the permits and the seat: at once, after standing back, or through the queue.

#![forbid(unsafe_code)]

use crate::engine::{self, Entry, Excess, Fairness, Raw, Receipt};
use crate::sys::abandoned;
use crate::trace::Hold;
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

/// Whether readers are preferred. Nothing is then kept for a sleeper, so every queue drains.
pub(super) fn is_eager(permits: &Raw) -> bool {
    permits.config.fairness() == Fairness::Eager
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
    // A preferred writer that stood back would let readers go first.
    if !is_eager(permits) && priority >= 0 {
        permits.pace(patience).stand_back(look, || permits.recent_waiters(), is_behind_readers);
    }
    receipt.or_else(|| engine::acquire_one(need, priority, patience).ok())
}

/// Takes one permit and the seat.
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
    let (mut needs, mut is_in) = ([seat.need(1), permits.need(1)], false);
    // A try stays a set, so that it holds nothing if it fails.
    let patience = if patience.is_spent() { Patience::Spent } else { patience };
    if is_eager(permits) && patience != Patience::Spent {
        // Eager semaphores let a set starve, but not a request for one permit.
        let Ok(seated) = engine::acquire_one(needs[0], 0, patience) else { return false };
        let _seat = Hold::new([seat.need(1).held(false)]);
        let has_permit = engine::acquire_one(needs[1], priority, patience).is_ok();
        if !has_permit {
            engine::give_back(seat, 1, seated);
        }
        return has_permit;
    }
    let look = || {
        let looks_free = seat.looks_idle_with(1) && permits.looks_idle_with(1);
        is_in = looks_free && take_both_now(permits, seat, priority);
        is_in
    };
    permits.pace(patience).stand_back(look, || permits.recent_waiters(), || false);
    is_in || {
        let needs = engine::merge(&mut needs);
        let nodes = || [0, 1].map(|index| Entry::node(needs, index));
        engine::acquire_all(needs, priority, patience, None, nodes).is_ok()
    }
}

/// Gives back one permit and the seat, in one step.
#[inline]
pub(super) fn give_with_seat(permits: &Raw, seat: &Raw) {
    let mut needs = [seat.need(1), permits.need(1)];
    if !abandoned() && !engine::give_all(&needs, |&need| need) {
        let _ = engine::release(engine::merge(&mut needs), Excess::Discard);
    }
}
