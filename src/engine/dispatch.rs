//! Who is woken, after anything that may let a waiter go on.
//!
//! A lone waiter can be *granted*: its permits are taken for it, and it wakes up owning them.
//! Any waiter can be *nudged*: it stays queued, and tries for itself. A nudge leaves the permits
//! to running threads meanwhile, which is much faster under contention.
//!
//! Each group of like requests is *armed* in one of its queues, and only that queue looks at it.
//! A set is armed where it was last found to be stopped.
//!
//! No wake-up is lost, because at each unlock, one of these holds for each group armed there:
//! 1. **Short.** Too few permits are free, and `DISPATCH` is set, so the next release dispatches.
//! 2. **Reserved.** The semaphore is kept for another request, which dispatches when it leaves.
//! 3. **Relay.** A thread has been nudged from this queue, and dispatches when it has tried.
//! 4. **Offered.** The group is of tasks, and a task has been woken from this queue. It dispatches
//!    when it is polled or dropped. That may be never, so `DISPATCH` is set too, it is passed over,
//!    and no thread waits for it.
//!
//! Waking ends, because a group that is nudged in vain is armed under rule 1 or 2. It is then left
//! alone until permits are released there, or a request leaves.
//!
//! Models: `counting`, `sets`, `leaving`, `tasks` and `generated` in `loom-tests/tests/blocking`.

#![forbid(unsafe_code)]

use super::class::Class;
use super::fairness::{self, Standing};
use super::grant::{grant, grant_to_lone, may_hand_to_task, next_to_grant, oldest_admitted};
use super::lock::Held;
use super::raw::{Entry, is_set};
use super::state::State;
use super::tell::{nudge, offer};
use crate::wait::Node;
use core::ops::RangeInclusive;

/// Grants to those who should be granted, and nudges others who can go on: the oldest thread, and
/// enough tasks for the `released` permits, which have just been added.
#[inline]
pub(super) fn dispatch(held: Held<'_>, released: u64) {
    let state = held.state();
    if !state.has(State::QUEUED) {
        return;
    }
    let is_relayed = if state.available() == 0 && !state.is_closed() {
        // Rule 1.
        false
    } else if held.queue().has_below(Class::LoneTask.level(0)) {
        wake_anybody(held, released)
    } else {
        offer_to_tasks(held, released);
        false
    };
    // Gates and tasks must hear of every release, whatever thread is on its way.
    let first_to_hear = if is_relayed { Class::LoneGate } else { Class::LoneTaker };
    let must_hear = has_armed(held, first_to_hear.through(Class::TaskSet));
    held.update(|state| state.with(State::DISPATCH, must_hear));
}

/// Returns whether a thread is on its way.
fn wake_anybody(held: Held<'_>, mut released: u64) -> bool {
    let has_listener = has_armed(held, Class::LoneGate.through(Class::TaskSet));
    // A gate may shut again before a nudged waiter has run. And where permits are reserved, threads
    // and tasks must be served in one order.
    let has_gate = || has_armed(held, Class::LoneGate.through(Class::Drain));
    if has_listener && (has_gate() || fairness::is_reserved(held)) || fairness::is_starving(held) {
        grant_to_lone(held, held.state().count().into());
    }
    if has_listener {
        released = released.saturating_sub(offer_to_tasks(held, released));
    }
    relay_to_thread(held, released)
}

#[inline]
fn has_armed(held: Held<'_>, levels: RangeInclusive<u64>) -> bool {
    held.queue().oldest_in([levels]).is_some()
}

/// Wakes the oldest tasks that can go on, until they want the `released` permits, or at least one.
/// Returns how many they want.
fn offer_to_tasks(held: Held<'_>, released: u64) -> u64 {
    if held.state().is_closed() {
        // No release may follow, so none may wait for another.
        while let Some(node) = held.queue().oldest_in([Class::TaskSet.all()]) {
            offer(held, node);
        }
        return 0;
    }
    let (mut offered, mut granted) = (0, 0);
    let mut must_reach_lone = false;
    // Ends by rule 4, or else by rules 1 and 2.
    loop {
        let (count, free) = (held.state().count().into(), held.state().available() as u64);
        let next = if offered < released.saturating_sub(granted).max(1).min(free) {
            oldest_admitted(held, count, [Class::LoneTask, Class::TaskSet])
        } else {
            must_reach_lone.then(|| oldest_admitted(held, count, [Class::LoneTask])).flatten()
        };
        let Some(node) = next else { break };
        // A set can be overtaken for ever, and a task that never got past it would be too.
        must_reach_lone = !node.is_lone()
            && fairness::is_eager(held)
            && (must_reach_lone || offered + granted == 0);
        if node.is_lone() && may_hand_to_task(held, node) {
            // A thread may be older.
            let oldest = next_to_grant(held, count).unwrap_or(node);
            granted += oldest.demand;
            let left = grant(held, oldest, count);
            held.update(|state| state.with_count(left as i64));
        } else if (node.is_lone() || !arm_elsewhere(held, node)) && offer(held, node) {
            offered += node.demand;
        }
    }
    offered + granted
}

/// Returns whether a thread is on its way.
#[inline]
fn relay_to_thread(held: Held<'_>, released: u64) -> bool {
    loop {
        let count = held.state().count().into();
        let next = match held.state().is_closed() {
            true => held.queue().oldest_in([Class::Set.all()]),
            false => oldest_admitted(held, count, [Class::LoneTaker, Class::Set]),
        };
        // Rules 1 and 2: no armed group is admitted.
        let Some(node) = next else { return false };
        // A grant is better if nobody else may have the permits, or one release serves several.
        let is_better = fairness::is_reserved(held) || released >= 2 * node.demand;
        if node.is_lone() && (is_better || is_set(node.request().stop)) {
            let left = grant(held, node, count);
            held.update(|state| state.with_count(left as i64));
        } else if node.nudged.get()
            || node.is_lone()
            || held.state().is_closed()
            || !arm_elsewhere(held, node)
        {
            nudge(held, node);
            let last = held.queue().last_like(node);
            if released > 0 && last.hurried.get() {
                nudge(held, last);
            }
            // Rule 3, by this nudge or an earlier one.
            return true;
        }
    }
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

/// Arms the group of a node that this semaphore stops, under rule 1 or 2.
pub(super) fn arm(held: Held<'_>, node: &Node<Entry>) {
    held.queue().set_armed(node, true);
    held.update(|state| state.with(State::DISPATCH, true));
}
