//! V and Ssignal, and the other changes that need no waiting.

#![forbid(unsafe_code)]

use super::dispatch::dispatch;
use super::error::Overflow;
use super::fast::{self, Receipt};
use super::grant::{dismiss_lone, grant_to_lone, lone_take_excess};
use super::lock::{Held, Locks, locked, shortcut_or_else};
use super::raw::{Need, Raw};
use super::shortcut::offer_to_next;
use super::state::{MAX_PERMITS, State};
use crate::sys::abandoned;
use crate::wait::wake;

/// What becomes of permits that no waiter takes, and that don't fit under the maximum.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Excess {
    /// The whole release fails, with nothing changed.
    Refuse,
    Discard,
}

#[inline]
pub(crate) fn add(semaphore: &Raw, permits: usize, excess: Excess) -> Result<(), Overflow> {
    if fast::give(semaphore.need(permits), semaphore.load_relaxed()) {
        Ok(())
    } else {
        add_slowly(semaphore, permits, excess)
    }
}

/// What a guard does on drop: it stops at the maximum.
#[inline]
pub(crate) fn give_back(semaphore: &Raw, permits: usize, receipt: Receipt) {
    #[cold]
    fn without_receipt(semaphore: &Raw, permits: usize, state: State) {
        if !fast::give(semaphore.need(permits), state) {
            let _ = add_slowly(semaphore, permits, Excess::Discard);
        }
    }
    if !abandoned()
        && let Err(state) = fast::undo(semaphore, receipt, permits)
    {
        without_receipt(semaphore, permits, state);
    }
}

#[cold]
pub(super) fn add_slowly(semaphore: &Raw, permits: usize, excess: Excess) -> Result<(), Overflow> {
    let need = semaphore.need(permits);
    let otherwise = |locks: &Locks<'_>| release_under(locks, &[need], excess);
    shortcut_or_else(&need, || offer_to_next(semaphore, need.demand), otherwise)
        .map(wake)
        .or_else(|released| released)
}

/// Gives the demands of `needs`, which name distinct semaphores in locking order.
#[cold]
pub(crate) fn release(needs: &[Need<'_>], excess: Excess) -> Result<(), Overflow> {
    release_under(&Locks::new(needs), needs, excess)
}

/// For one semaphore, it compiles without the loops.
#[inline(always)]
fn release_under(locks: &Locks<'_>, needs: &[Need<'_>], excess: Excess) -> Result<(), Overflow> {
    if excess == Excess::Refuse {
        locks.of(needs).try_for_each(|(held, need)| check_room(held, need.demand))?;
    }
    for (held, need) in locks.of(needs) {
        deposit(held, need.demand);
    }
    for (held, need) in locks.of(needs) {
        dispatch(held, need.demand);
    }
    Ok(())
}

fn total_with(held: Held<'_>, permits: u64) -> i128 {
    i128::from(held.state().count()) + i128::from(permits)
}

fn check_room(held: Held<'_>, permits: u64) -> Result<(), Overflow> {
    let (total, max) = (total_with(held, permits), held.semaphore().config.max());
    if total > max.into() && !lone_take_excess(held, total) {
        let (subject, count) = (held.semaphore().tag.subject(), held.state().count());
        return Err(Overflow { subject, count, added: permits, max });
    }
    Ok(())
}

/// The caller dispatches next.
#[inline]
pub(super) fn deposit(held: Held<'_>, permits: u64) {
    let total = total_with(held, permits);
    if total > held.semaphore().config.max().into() {
        grant_to_lone(held, total);
    } else {
        held.update(|state| state.with_count(total as i64));
    }
}

/// Fills the semaphore, and at once serves all who wait on it alone.
pub(crate) fn open_gate(semaphore: &Raw) {
    locked(semaphore, |held| {
        held.update(|state| state.with_count(semaphore.config.max() as i64));
        dispatch(held, 0);
    });
}

/// Removing permits lets nobody go on, so neither this nor [`reduce`] dispatches.
pub(crate) fn forget(semaphore: &Raw, permits: usize) -> usize {
    locked(semaphore, |held| {
        let removed = permits.min(held.state().available());
        held.update(|state| state.plus(-(removed as i64)));
        removed
    })
}

/// Fails, with the count, if more than `MAX_PERMITS` would be owed.
pub(crate) fn reduce(semaphore: &Raw, permits: usize) -> Result<(), i64> {
    locked(semaphore, |held| {
        let count = held.state().count();
        let left = i128::from(count) - permits as i128;
        if left < -(MAX_PERMITS as i128) {
            return Err(count);
        }
        held.update(|state| state.with_count(left as i64));
        Ok(())
    })
}

/// Requests of several claims must leave by themselves, wherever they were stopped. Their tasks are
/// all woken, and their threads each nudge the next.
pub(crate) fn close(semaphore: &Raw) {
    locked(semaphore, |held| {
        dismiss_lone(held);
        held.update(|state| state.with(State::CLOSED, true));
        held.queue().arm_all();
        dispatch(held, 0);
    });
}
