//! Who may take permits, and the budget that limits overtaking.
//!
//! Each request that is served ahead of the first waiter spends one of the budget in the state word.
//!
//! | Fairness | The budget is | At zero |
//! |---|---|---|
//! | `Bounded` | what is left of the first waiter's bound | the semaphore is *reserved*: it admits only that waiter |
//! | `Eager` | a small loan from a waiter's `Tolerance` | the next to overtake asks for another |
//!
//! Any two requests stand in the same order in every queue. So the first of all waiters is first
//! everywhere, and reservations can't form a cycle.
//!
//! Models: `fairness` in `loom-tests/tests/blocking`.

use super::class::Class;
use super::lock::Held;
use super::raw::{Entry, Need};
use super::state::{MAX_PERMITS, State};
use crate::wait::{LONGEST_STRIDE, Node, Rank};

/// Where a request stands, which decides whether serving it overtakes anybody.
#[derive(Clone, Copy)]
pub(super) enum Standing<'a> {
    Newcomer { priority: i64 },
    Queued(&'a Node<Entry>),
}

pub(super) fn is_eager(held: Held<'_>) -> bool {
    held.semaphore().config.is_eager()
}

fn is_out_of_budget(held: Held<'_>) -> bool {
    held.state().has(State::QUEUED) && held.state().budget() == 0
}

/// Nobody takes from a closed semaphore, so nothing there needs to be kept.
pub(super) fn is_reserved(held: Held<'_>) -> bool {
    !is_eager(held) && is_out_of_budget(held) && !held.state().is_closed()
}

impl Standing<'_> {
    fn is_behind(self, waiter: &Node<Entry>) -> bool {
        match self {
            Self::Newcomer { priority } => waiter.priority() <= priority,
            Self::Queued(node) => waiter.rank() < node.rank(),
        }
    }
}

fn overtakes(held: Held<'_>, standing: Standing<'_>) -> bool {
    held.queue().first().is_some_and(|first| standing.is_behind(first))
}

/// Whether the permits are kept for a waiter ahead.
#[inline]
pub(super) fn keeps_back(held: Held<'_>, standing: Standing<'_>) -> bool {
    is_reserved(held) && overtakes(held, standing)
}

/// [`keeps_back`] for a newcomer, as far as the word alone can tell.
pub(super) fn surely_keeps_back(need: Need<'_>, priority: i64, state: State) -> bool {
    let overtakes = need.threshold > 0 && priority >= 0 && !state.has(State::FIRST_DEFERS);
    let is_spent = state.has(State::QUEUED) && state.budget() == 0 && !state.is_closed();
    overtakes && is_spent && !need.semaphore.config.is_eager()
}

/// A claim for nothing is always admitted: serving it costs nobody anything.
pub(super) fn admits(held: Held<'_>, threshold: u64, standing: Standing<'_>) -> bool {
    threshold == 0 || held.state().covers(threshold) && !keeps_back(held, standing)
}

/// Accounts for serving a request that is admitted, apart from its permits.
pub(super) fn spend_budget(held: Held<'_>, threshold: u64, standing: Standing<'_>) {
    if threshold > 0 && overtakes(held, standing) {
        held.update(|state| state.with_budget(state.budget().saturating_sub(1)));
    }
}

/// The one thread that an eager semaphore keeps from starving: the first for a single permit, or
/// else the first that takes from this semaphore alone.
fn protected(held: Held<'_>) -> Option<&Node<Entry>> {
    let first = |most: usize| held.queue().oldest_in([Class::LoneTaker.covered_by(most as i128)]);
    is_eager(held).then(|| first(1).or_else(|| first(MAX_PERMITS)))?
}

/// The protected waiter, if the free permits could serve it.
fn protected_and_met(held: Held<'_>) -> Option<&Node<Entry>> {
    protected(held).filter(|node| held.state().covers(node.threshold))
}

/// Whether a waiter must now be handed the free permits.
pub(super) fn is_starving(held: Held<'_>) -> bool {
    protected_and_met(held).is_some_and(|node| node.request().tolerance.is_spent())
}

/// Whoever was woken here in vain, the permits went to a thread that overtook.
pub(super) fn note_wake_in_vain(held: Held<'_>) {
    protected(held).inspect(|node| node.request().tolerance.spend_on_wake_in_vain());
}

/// A task was woken here, and then polled in vain.
pub(super) fn note_poll_in_vain(held: Held<'_>, node: &Node<Entry>) {
    if is_eager(held) {
        node.request().tolerance.spend_on_poll_in_vain();
    }
}

/// Refills an eager budget that has run out, for a request that is about to be served. Returns
/// false if that would overtake a waiter that is starving.
pub(super) fn renew_loan(held: Held<'_>, standing: Standing<'_>) -> bool {
    if !is_eager(held) || !is_out_of_budget(held) {
        return true;
    }
    let loan = match protected_and_met(held) {
        Some(node) if !standing.is_behind(node) => 0,
        Some(node) if node.request().tolerance.is_spent() => return false,
        Some(node) => node.request().tolerance.spend_on_stride(),
        None => LONGEST_STRIDE,
    };
    held.update(|state| state.with_budget(loan));
    true
}

/// Puts a node, whose request has adopted it, in this queue.
pub(super) fn enqueue(held: Held<'_>, node: &Node<Entry>, priority: i64) {
    let queue = held.queue();
    let first = queue.first();
    node.request();
    // SAFETY: the request was adopted, or that call would have panicked, and borrows the node. It
    // leaves only under this lock, or by an outcome, which is sent after the lock is released.
    unsafe { queue.insert(node, priority) };
    held.update(|state| state.with(State::QUEUED, true));
    if is_eager(held) {
        if node.class == Class::LoneTaker && queue.leads(node) {
            call_in_loan(held);
        }
    } else if queue.is_first(node) {
        make_first(held, node, first);
    }
}

/// [`enqueue`], for a waiter that already stands in this queue at `rank`. Nobody's place changes.
pub(super) fn enqueue_twin(held: Held<'_>, node: &Node<Entry>, rank: Rank) {
    node.request();
    // SAFETY: as in `enqueue`.
    unsafe { held.queue().insert_twin(node, rank) };
}

/// Moves a lone task that has been woken into a group of its own, in the same place in the order.
#[cold]
pub(super) fn set_apart(held: Held<'_>, node: &Node<Entry>) {
    held.queue().remove(node);
    node.stands_apart.set(true);
    // SAFETY: it was in this queue when the lock was taken.
    unsafe { held.queue().put_back(node) };
    held.queue().pass(node);
}

/// Putting back the node and the state undoes it.
pub(super) fn dequeue(held: Held<'_>, node: &Node<Entry>) {
    let queue = held.queue();
    let was_first = queue.is_first(node);
    queue.remove(node);
    match queue.first() {
        None => {
            let flags = State::QUEUED | State::DISPATCH | State::FIRST_DEFERS;
            held.update(|state| state.with(flags, false).with_budget(0));
        }
        Some(_) if is_eager(held) && node.class == Class::LoneTaker => call_in_loan(held),
        Some(_) if is_eager(held) => {}
        Some(first) if was_first => make_first(held, first, Some(node)),
        Some(_) => {}
    }
}

/// The protected waiter may have changed.
fn call_in_loan(held: Held<'_>) {
    held.update(|state| state.with_budget(0));
}

/// A bounded semaphore has a new `first` waiter. Those who have stepped ahead of the budget's owner
/// share what is left of it, or the owner could be overtaken without end. Any other starts afresh.
fn make_first(held: Held<'_>, first: &Node<Entry>, former: Option<&Node<Entry>>) {
    let owner = former.map(|node| node.budget_owner.get()).filter(|&owner| first.rank() <= owner);
    first.budget_owner.set(owner.unwrap_or(first.rank()));
    let budget = owner.map_or(held.semaphore().config.bound(), |_| held.state().budget());
    held.update(|state| state.with_budget(budget).with(State::FIRST_DEFERS, first.priority() > 0));
}
