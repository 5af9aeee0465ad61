//! Who is woken, after anything that may let a waiter go on.
//!
//! A lone waiter can be *granted*: its permits are taken for it, and it wakes up owning them.
//! Any waiter can be *nudged*: it stays queued, and tries for itself. A nudge leaves the permits
//! to running threads meanwhile, which is much faster under contention.
//!
//! Each group of like requests is *armed* in one of its queues, and only that queue looks at it.
//! A set is armed where it was last found to be stopped.
//!
//! No wake-up is lost, because at each unlock, one of these holds for each group that is armed there:
//! 1. **Short.** Too few permits are free, and `DISPATCH` is set, so the next release dispatches.
//! 2. **Reserved.** The semaphore is kept for another request, which dispatches when it leaves.
//! 3. **Relay.** A thread has been nudged from this queue, and dispatches when it has tried.
//!
//! Waking ends, because a group that is nudged in vain is armed under rule 1 or 2. It is then left
//! alone until permits are released there, or a request leaves.
//!
//! Models: `counting`, `sets`, `leaving` and `generated` in `loom-tests/tests/blocking`.

use super::fairness::{self, Standing};
use super::lock::Held;
use super::raw::{Class, Entry};
use super::state::{MAX_PERMITS, State};
use crate::wait::{Node, Outcome, Queue};

/// Grants to those who should be granted, and nudges the oldest other waiter who can go on.
/// `released` permits have just been added.
pub(super) fn dispatch(held: Held<'_>, released: u64) {
    if !held.state().has(State::QUEUED) {
        return;
    }
    // A gate may shut again before a nudged waiter has run.
    if has_lone_gate(held) || fairness::is_starving(held) {
        grant_to_lone(held, held.state().count().into());
    }
    let is_relayed = loop {
        let count = held.state().count().into();
        let next = match held.state().is_closed() {
            true => held.queue().first(),
            false => oldest_admitted(held, count, [Class::LoneTaker, Class::Set]),
        };
        // Rules 1 and 2: no armed group is admitted.
        let Some(node) = next else { break false };
        // A grant is better if nobody else may have the permits, or one release serves several.
        if node.is_lone() && (fairness::is_reserved(held) || released >= 2 * node.demand) {
            let left = serve(held, node, count);
            held.update(|state| state.with_count(left as i64));
            finish(held, node, Outcome::Granted);
        } else if node.nudged.get() {
            let last = held.queue().last_like(node);
            if released > 0 && last.hurried.get() {
                nudge(held, last);
            }
            // Rule 3: its thread is on its way.
            break true;
        } else if node.is_lone() || held.state().is_closed() || !arm_elsewhere(held, node) {
            nudge(held, node);
            // Rule 3.
            break true;
        }
    };
    let must_hear = if is_relayed { has_lone_gate(held) } else { held.queue().has_armed() };
    held.update(|state| state.with(State::DISPATCH, must_hear));
}

fn nudge(held: Held<'_>, node: &Node<Entry>) {
    if !node.nudged.replace(true) {
        held.wakeups().nudge(&node.request().waiter);
    }
}

fn has_lone_gate(held: Held<'_>) -> bool {
    held.queue().oldest_in([Class::LoneGate.covered_by(MAX_PERMITS as i128)]).is_some()
}

/// The oldest armed request, of one of `classes`, that this semaphore would admit with `count`
/// permits free.
#[inline]
fn oldest_admitted(held: Held<'_>, count: i128, classes: [Class; 2]) -> Option<&Node<Entry>> {
    let queue = held.queue();
    let oldest = queue.oldest_in(classes.map(|class| class.covered_by(count)));
    oldest.filter(|node| !fairness::is_reserved(held) || queue.is_first(node))
}

/// Looks for another semaphore that stops a set, and arms the set's group there instead. Returns
/// false if there is none, or if one can't be asked without waiting.
fn arm_elsewhere(held: Held<'_>, node: &Node<Entry>) -> bool {
    let request = node.request();
    // Going on from here, a wide set whose semaphores fill in order is passed over only once.
    let here = held.semaphore().lock_order();
    let own = request.needs.partition_point(|need| need.semaphore.lock_order() < here);
    for index in (own + 1..request.needs.len()).chain(0..own) {
        let (need, other_node) = (request.needs[index], &request.nodes[index]);
        let stops = held.try_also(need.semaphore, |other| {
            let stops = !fairness::admits(other, need.threshold, Standing::Queued(other_node));
            if stops {
                arm(other, other_node);
                held.queue().set_armed(node, false);
            }
            stops
        });
        if stops != Some(false) {
            return stops.is_some();
        }
    }
    false
}

/// Arms a leader that this semaphore stops, under rule 1 or 2.
pub(super) fn arm(held: Held<'_>, leader: &Node<Entry>) {
    held.queue().set_armed(leader, true);
    held.update(|state| state.with(State::DISPATCH, true));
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
    // SAFETY: we took the request out of its only queue. It sees that under the lock, and waits
    // for the outcome. Our references to it end with `'l`, before that is sent.
    unsafe { held.wakeups().finish(&node.request().waiter, outcome) };
}

const LONE: [Class; 2] = [Class::LoneGate, Class::LoneTaker];

/// Grants to every lone waiter that `count` permits can serve, and keeps what fits of the rest.
/// The caller dispatches next, since one of those may have been the relay.
pub(super) fn grant_to_lone(held: Held<'_>, mut count: i128) {
    while let Some(node) = oldest_admitted(held, count, LONE) {
        count = serve(held, node, count);
        finish(held, node, Outcome::Granted);
    }
    let kept = count.min(held.semaphore().config.max().into());
    held.update(|state| state.with_count(kept as i64));
}

/// How many of `count` permits [`grant_to_lone`] would leave. It serves them, and undoes that.
pub(super) fn left_after_lone(held: Held<'_>, mut count: i128) -> i128 {
    let (before, served) = (held.state(), Queue::new());
    while let Some(node) = oldest_admitted(held, count, LONE) {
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
    count
}

/// Ends every lone wait. Those that the free permits can serve get them, whoever stands ahead,
/// since nobody is left to keep them for.
pub(super) fn dismiss_lone(held: Held<'_>) {
    let lone = LONE.map(|class| class.covered_by(MAX_PERMITS as i128));
    while let Some(node) = held.queue().oldest_in(lone.clone()) {
        fairness::dequeue(held, node);
        if held.state().covers(node.threshold) {
            held.update(|state| state.plus(-(node.demand as i64)));
            finish(held, node, Outcome::Granted);
        } else {
            finish(held, node, Outcome::Closed);
        }
    }
}
