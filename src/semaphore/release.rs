//! The slow path of V and of Ssignal, and the other changes that need no waiting.

#![forbid(unsafe_code)]

use super::error::Overflow;
use super::lock::{Held, Locks};
use super::pending::Entry;
use super::raw::{Raw, Receipt, Terms};
use super::state::{MAX_PERMITS, State};
use crate::sys::abandoned;
use crate::wait::{Choice, Node, Outcome, surplus};

/// What becomes of permits that no waiter takes, and that don't fit under the maximum.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Excess {
    /// The whole release fails, with nothing changed.
    Refuse,
    Discard,
}

/// Gives the demands of `terms`, which name distinct semaphores in address order.
#[cold]
pub(super) fn release(terms: &[Terms<'_>], excess: Excess) -> Result<(), Overflow> {
    let locks = Locks::new(terms);
    if excess == Excess::Refuse {
        locks.iter().try_for_each(|(held, terms)| held.check_room(terms.demand))?;
    }
    locks.iter().for_each(|(held, terms)| held.add(terms.demand));
    locks.iter().for_each(|(held, terms)| held.dispatch(terms.demand));
    Ok(())
}

impl Held<'_> {
    fn total_with(self, permits: u64) -> i128 {
        i128::from(self.state().count()) + i128::from(permits)
    }

    fn check_room(self, permits: u64) -> Result<(), Overflow> {
        let (total, max) = (self.total_with(permits), self.semaphore().config.max());
        if total > max.into() && self.plan_lone(total).1 > max.into() {
            return Err(Overflow { count: self.state().count(), added: permits, max });
        }
        Ok(())
    }

    /// The caller dispatches next.
    fn add(self, permits: u64) {
        let total = self.total_with(permits);
        if total > self.semaphore().config.max().into() {
            self.serve_lone(total);
        } else {
            self.update(|state| state.with_count(total as i64));
        }
    }

    /// Releases a lock that is built on this semaphore.
    pub(crate) fn give_back_only_permit(self) {
        self.add(1);
        self.dispatch(1);
    }

    pub(crate) fn has_waiters(self) -> bool {
        self.state().has(State::QUEUED)
    }

    /// Queues a monitor's waiter at the entrance, which is taken, without waking it.
    pub(crate) fn enqueue_asleep(self, node: &Node<Entry>, in_a_hurry: bool) {
        node.in_a_hurry.set(in_a_hurry);
        self.enqueue(node, 0);
        self.watch();
    }
}

impl Raw {
    #[inline]
    pub(crate) fn try_add(&self, permits: usize) -> Result<(), Overflow> {
        if self.terms(permits).give(self.guess()) {
            Ok(())
        } else {
            self.add_slowly(permits, Excess::Refuse)
        }
    }

    /// What a guard does on drop: it stops at the maximum.
    #[inline]
    pub(crate) fn give_back(&self, permits: usize, receipt: Receipt) {
        if !abandoned()
            && let Err(state) = self.undo(receipt, permits)
        {
            self.give_back_to(state, permits);
        }
    }

    #[cold]
    fn give_back_to(&self, state: State, permits: usize) {
        if !self.terms(permits).give(state) {
            let _ = self.add_slowly(permits, Excess::Discard);
        }
        surplus::note_give_back(self.address());
    }

    #[cold]
    fn add_slowly(&self, permits: usize, excess: Excess) -> Result<(), Overflow> {
        release(&[self.terms(permits)], excess)
    }

    /// [`give_back`](Self::give_back) for the holder of a lock.
    #[inline]
    pub(crate) fn give_back_only_permit(&self) {
        if !self.give_only_permit() {
            let _ = self.add_slowly(1, Excess::Discard);
        }
    }

    /// Fills the semaphore, and at once serves all who wait on it alone.
    pub(crate) fn open_gate(&self) {
        self.locked(|held| {
            held.serve_lone(self.config.max().into());
            held.dispatch(0);
        });
    }

    /// Removing permits lets nobody go on, so neither this nor `reduce` dispatches.
    pub(crate) fn forget(&self, permits: usize) -> usize {
        self.locked(|held| {
            let removed = permits.min(held.state().available());
            held.update(|state| state.plus(-(removed as i64)));
            removed
        })
    }

    /// Fails, with the count, if more than `MAX_PERMITS` would be owed.
    pub(super) fn reduce(&self, permits: usize) -> Result<(), i64> {
        self.locked(|held| {
            let count = held.state().count();
            let left = i128::from(count) - permits as i128;
            if left < -(MAX_PERMITS as i128) {
                return Err(count);
            }
            held.update(|state| state.with_count(left as i64));
            Ok(())
        })
    }

    /// A lone waiter that could already go on keeps its permits, as it would have had they been
    /// granted. Requests of several claims must leave by themselves: each nudges the next.
    pub(super) fn close(&self) {
        self.locked(|held| {
            held.serve_lone(held.state().count().into());
            held.update(|state| state.with(State::CLOSED, true));
            for node in
                held.queue().select(&mut |node| if node.lone { Choice::Pick } else { Choice::Pass })
            {
                held.finish(node, Outcome::Closed);
            }
            held.dispatch(0);
        });
    }

    pub(super) fn is_closed(&self) -> bool {
        self.settled().has(State::CLOSED)
    }

    /// The free permits and the waiters, at one moment.
    pub(super) fn census(&self) -> (usize, usize) {
        match self.settled() {
            state if !state.has(State::QUEUED) => (state.available(), 0),
            _ => self.locked(|held| (held.state().available(), held.queue().len())),
        }
    }

    pub(crate) fn waiters(&self) -> usize {
        self.census().1
    }
}
