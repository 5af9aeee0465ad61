//! Taking permits for a lone waiter, which then wakes up owning them.
//!
//! A task may never be polled again, and would then keep what it was handed. So it is granted only
//! permits that nobody else could have had, or once it has been polled in vain again and again.

use super::class::Class;
use super::fairness::{self, Standing};
use super::lock::Held;
use super::raw::{Entry, is_set};
use super::tell;
use crate::wait::{Node, Outcome, Queue, older};

fn is_admitted(held: Held<'_>, node: &Node<Entry>) -> bool {
    !fairness::keeps_back(held, Standing::Queued(node))
}

/// The oldest armed request, of one of `classes`, that this semaphore would admit with `count`
/// permits free.
#[inline(always)]
pub(super) fn oldest_admitted<const N: usize>(
    held: Held<'_>,
    count: i128,
    classes: [Class; N],
) -> Option<&Node<Entry>> {
    let oldest = held.queue().oldest_in(classes.map(|class| class.covered_by(count)));
    oldest.filter(|node| is_admitted(held, node))
}

fn is_over_max(held: Held<'_>, count: i128) -> bool {
    count > held.semaphore().config.max().into()
}

/// The oldest task that `count` permits can serve, if it may be handed them.
fn task_to_grant(held: Held<'_>, count: i128) -> Option<&Node<Entry>> {
    if is_over_max(held, count) {
        let oldest = held.queue().first_in([Class::LoneTask.covered_by(count)]);
        return oldest.filter(|node| is_admitted(held, node));
    }
    oldest_admitted(held, count, [Class::LoneTask]).filter(|node| may_hand_to_task(held, node))
}

/// For a lone task that is admitted.
#[inline]
pub(super) fn may_hand_to_task(held: Held<'_>, node: &Node<Entry>) -> bool {
    fairness::is_reserved(held) || node.request().tolerance.was_spent()
}

/// The oldest lone waiter that `count` permits can serve, and that may be handed them.
pub(super) fn next_to_grant(held: Held<'_>, count: i128) -> Option<&Node<Entry>> {
    let others = [Class::LoneTaker, Class::LoneGate, Class::Drain];
    older(oldest_admitted(held, count, others), task_to_grant(held, count))
}

/// Takes a lone request that is admitted out of the queue. Returns what it leaves of `count`.
fn serve(held: Held<'_>, node: &Node<Entry>, count: i128) -> i128 {
    fairness::spend_budget(held, node.threshold, Standing::Queued(node));
    fairness::dequeue(held, node);
    count - i128::from(node.demand)
}

/// Ends the wait of a lone request that the caller has taken out of the queue.
fn finish<'l>(held: Held<'l>, node: &'l Node<Entry>, outcome: Outcome) {
    assert!(node.is_lone() && !held.queue().contains(node));
    // SAFETY: we took it out of its only queue.
    unsafe { tell::finish(held, node, outcome) };
}

/// Ends the wait of a lone request with nothing: its event is set, or else the semaphore closes.
fn dismiss<'l>(held: Held<'l>, node: &'l Node<Entry>, outcome: Outcome) {
    fairness::dequeue(held, node);
    finish(held, node, outcome);
}

/// Grants a lone request, unless it has been cancelled. Returns what it leaves of `count`.
pub(super) fn grant<'l>(held: Held<'l>, node: &'l Node<Entry>, count: i128) -> i128 {
    // A release past the maximum was accepted because this request would take some of it.
    if is_set(node.request().stop) && !is_over_max(held, count) {
        dismiss(held, node, Outcome::Cancelled);
        return count;
    }
    let left = serve(held, node, count);
    finish(held, node, Outcome::Granted);
    left
}

/// Grants to every lone waiter that `count` permits can serve, and keeps what fits of the rest.
/// The caller dispatches next, since one of those may have been the relay.
pub(super) fn grant_to_lone(held: Held<'_>, mut count: i128) {
    while let Some(node) = next_to_grant(held, count) {
        // A task that this overtakes is woken, or it could never earn a grant of its own.
        let task = oldest_admitted(held, count, [Class::LoneTask]);
        if let Some(task) = task.filter(|task| node.demand > 0 && task.rank() < node.rank()) {
            tell::offer(held, task);
        }
        count = grant(held, node, count);
    }
    let kept = count.min(held.semaphore().config.max().into());
    held.semaphore().tag.grow((count - kept) as u64, -1);
    held.update(|state| state.with_count(kept as i64));
}

/// Whether [`grant_to_lone`] would bring `count` down to the maximum. It serves the waiters, and
/// undoes that.
pub(super) fn lone_take_excess(held: Held<'_>, mut count: i128) -> bool {
    let (before, served) = (held.state(), Queue::new());
    while is_over_max(held, count)
        && let Some(node) = next_to_grant(held, count)
    {
        count = serve(held, node, count);
        // SAFETY: its owner can't see that it has left the queue, and it is back before the unlock.
        unsafe { served.put_back(node) };
    }
    // Youngest first, so that each goes to the front of its group.
    while let Some(node) = served.first().map(|leader| served.last_like(leader)) {
        served.remove(node);
        // SAFETY: it was in this queue when the lock was taken.
        unsafe { held.queue().put_back(node) };
    }
    held.update(|_| before);
    !is_over_max(held, count)
}

/// Ends every lone wait that a close ends. Those that the free permits can serve get them, whoever
/// stands ahead, since nobody is left to keep them for. An eager task doesn't: if it has stalled, the
/// permits would never come back.
pub(super) fn dismiss_lone(held: Held<'_>) {
    let lone = [Class::LoneTaker, Class::LoneGate, Class::LoneTask].map(Class::all);
    while let Some(node) = held.queue().first_in(lone.clone()) {
        let may_hold = node.class != Class::LoneTask || !fairness::is_eager(held);
        if may_hold && held.state().covers(node.threshold) {
            let left = grant(held, node, held.state().count().into());
            held.update(|state| state.with_count(left as i64));
        } else if is_set(node.request().stop) {
            dismiss(held, node, Outcome::Cancelled);
        } else {
            dismiss(held, node, Outcome::Closed);
        }
    }
}
