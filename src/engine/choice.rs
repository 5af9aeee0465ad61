//! A waiter's alternatives, of which it will take one. Most waiters have only one.
//!
//! Each alternative is a request of its own, with its own nodes, so dispatch knows nothing of
//! choices. Where there are several, none is lone: only their owner, under all their locks, can
//! grant one. Their nodes in one queue are twins, which share a place in the order and count once.

#![forbid(unsafe_code)]

use super::fairness;
use super::lock::{Held, Locks};
use super::raw::{Entry, Need, Owner, Pending};
use crate::wait::{Node, Rank};
use core::{cell::Cell, slice};

pub(crate) struct Choice<'a> {
    /// At least one, all with the same owner.
    alternatives: &'a [Pending<'a>],
    /// Those of all the alternatives, distinct and in locking order.
    semaphores: &'a [Need<'a>],
    /// One for each semaphore, or none if there can be no twins.
    seats: &'a [Seat],
    /// The index of the alternative that was granted.
    pub(super) chosen: Cell<usize>,
}

/// A choice's place in one queue.
#[derive(Default)]
pub(super) struct Seat {
    nodes: Cell<usize>,
    rank: Cell<Rank>,
}

impl<'a> Choice<'a> {
    #[inline]
    pub(crate) fn only(request: &'a Pending<'a>) -> Self {
        Self::new(slice::from_ref(request), request.needs, &[])
    }

    #[inline]
    pub(super) fn new(
        alternatives: &'a [Pending<'a>],
        semaphores: &'a [Need<'a>],
        seats: &'a [Seat],
    ) -> Self {
        Self { alternatives, semaphores, seats, chosen: Cell::new(0) }
    }

    #[inline]
    pub(super) fn alternatives(&self) -> &'a [Pending<'a>] {
        self.alternatives
    }

    #[inline]
    pub(super) fn first(&self) -> &'a Pending<'a> {
        &self.alternatives[0]
    }

    #[inline]
    pub(super) fn owner(&self) -> Owner<'a> {
        self.first().owner
    }

    #[inline]
    pub(super) fn semaphores(&self) -> &'a [Need<'a>] {
        self.semaphores
    }

    /// The alternatives that have not been ruled out, with their indices.
    #[inline]
    pub(super) fn open(&self) -> impl Iterator<Item = (usize, &'a Pending<'a>)> + use<'a> {
        self.alternatives.iter().enumerate().filter(|(_, request)| request.is_open.get())
    }

    #[inline]
    fn seat(&self, held: Held<'_>) -> Option<&Seat> {
        self.seats.first()?;
        let order = |need: &Need<'_>| need.semaphore.lock_order();
        let index = self.semaphores.binary_search_by_key(&held.semaphore().lock_order(), order);
        self.seats.get(index.ok()?)
    }

    /// Puts an alternative in its queues.
    #[inline]
    pub(super) fn enqueue(&self, request: &Pending<'_>, locks: &Locks<'_>, priority: i64) {
        for (held, node) in locks.places(request) {
            match self.seat(held) {
                Some(seat) => seat.enqueue(held, node, priority),
                None => fairness::enqueue(held, node, priority),
            }
        }
    }

    /// Takes an alternative out of its queues, for good. The caller dispatches next.
    #[inline]
    pub(super) fn dequeue(&self, request: &Pending<'_>, locks: &Locks<'_>) {
        request.is_open.set(false);
        for (held, node) in locks.places(request) {
            fairness::dequeue(held, node);
            if self.seat(held).is_some_and(|seat| seat.nodes.replace(seat.nodes.get() - 1) > 1) {
                held.queue().count_twin_again();
            }
        }
    }
}

impl Seat {
    fn enqueue(&self, held: Held<'_>, node: &Node<Entry>, priority: i64) {
        if self.nodes.replace(self.nodes.get() + 1) == 0 {
            fairness::enqueue(held, node, priority);
            self.rank.set(node.rank());
        } else {
            fairness::enqueue_twin(held, node, self.rank.get());
        }
    }
}
