//! Who may take permits, and the budget that limits overtaking.
//!
//! Each request that is served ahead of the first waiter spends one of the budget. When it is
//! gone, a bounded semaphore is *reserved*: it admits only the first waiter. An eager one instead
//! hands each release straight to its lone waiters, until the first that wants a single permit has
//! it. Any two requests stand in the same order in every queue, so the first of all waiters is
//! first everywhere, and reservations can't form a cycle.
//!
//! Models: `fairness` in `loom-tests/tests/blocking`.

#![forbid(unsafe_code)]

use super::lock::Held;
use super::pending::Entry;
use super::state::State;
use crate::wait::Node;

/// Where a request stands, which decides whether serving it overtakes anybody.
#[derive(Clone, Copy)]
pub(super) enum Standing<'a> {
    Newcomer { priority: i64 },
    Queued(&'a Node<Entry>),
}

impl Held<'_> {
    pub(super) fn is_out_of_budget(self) -> bool {
        self.state().has(State::QUEUED) && self.state().budget() == 0
    }

    pub(super) fn is_reserved(self) -> bool {
        self.is_out_of_budget() && !self.semaphore().config.is_eager()
    }

    fn overtakes(self, standing: Standing<'_>) -> bool {
        match standing {
            Standing::Newcomer { priority } => {
                self.queue().first().is_some_and(|first| first.priority() <= priority)
            }
            Standing::Queued(node) => !self.queue().is_first(node),
        }
    }

    /// A claim for nothing is always admitted: serving it costs nobody anything.
    pub(super) fn admits(self, threshold: u64, standing: Standing<'_>) -> bool {
        threshold == 0
            || self.state().covers(threshold) && !(self.is_reserved() && self.overtakes(standing))
    }

    /// Accounts for serving a request, apart from its permits.
    pub(super) fn spend_budget(self, threshold: u64, standing: Standing<'_>) {
        if threshold > 0 && self.overtakes(standing) {
            self.update(|state| state.with_budget(state.budget().saturating_sub(1)));
        }
    }

    /// Takes the permits of a request that is admitted.
    pub(super) fn take(self, threshold: u64, demand: u64, standing: Standing<'_>) {
        self.spend_budget(threshold, standing);
        self.update(|state| state.plus(-(demand as i64)));
    }

    /// Makes an eager semaphore serve its first waiter for a single permit next.
    pub(super) fn declare_starvation(self) {
        if self.semaphore().config.is_eager() {
            self.update(|state| state.with_budget(0));
        }
    }

    pub(super) fn refill_budget(self) {
        if let Some(first) = self.queue().first() {
            first.owns_budget.set(true);
            self.update(|state| state.with_budget(self.semaphore().config.bound()));
        }
    }

    pub(super) fn enqueue(self, node: &Node<Entry>, priority: i64) {
        self.insert(node, priority);
        self.show_length();
        if !self.state().has(State::QUEUED) {
            self.update(|state| state.with(State::QUEUED, true));
            self.refill_budget();
        }
    }

    /// A node of higher priority that steps ahead of the first shares what is left of its budget.
    /// So the budget's owner is the hindmost node that may have been first, and only its leaving
    /// as the first brings a new one.
    pub(super) fn dequeue(self, node: &Node<Entry>) {
        let mut refill = false;
        if !self.semaphore().config.is_eager() && node.owns_budget.get() {
            match self.queue().ahead(node) {
                Some(ahead) => ahead.owns_budget.set(true),
                None => refill = true,
            }
        }
        self.queue().remove(node);
        self.show_length();
        if self.queue().first().is_none() {
            self.update(|state| state.with(State::QUEUED | State::WATCHED, false).with_budget(0));
        } else if refill {
            self.refill_budget();
        }
    }

    fn show_length(self) {
        self.semaphore().notices.post_waiters(self.queue().len());
    }
}
