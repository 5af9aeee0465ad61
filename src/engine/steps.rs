//! What a request does, each under all its locks: attempt, join, retry and leave.
//!
//! None of them waits for a permit. What happens between them is the caller's business.

#![forbid(unsafe_code)]

use super::dispatch::{arm, dispatch};
use super::fairness::{self, Standing};
use super::lock::Locks;
use super::raw::{Need, Pending};
use crate::wait::{Outcome, Retried};

/// The outcome, or else the index of a claim that stops the request.
type Attempt = Result<Outcome, usize>;

/// What would come of taking everything now.
fn judge<'a>(locks: &Locks<'_>, standing: impl Fn(usize) -> Standing<'a>) -> Attempt {
    if locks.iter().any(|(held, _)| held.state().is_closed()) {
        return Ok(Outcome::Closed);
    }
    let mut claims = locks.iter().enumerate();
    claims
        .position(|(index, (held, need))| !fairness::admits(held, need.threshold, standing(index)))
        .map_or(Ok(Outcome::Granted), Err)
}

/// Takes everything, or nothing.
fn take<'a>(locks: &Locks<'_>, standing: impl Fn(usize) -> Standing<'a> + Copy) -> Attempt {
    let attempt = judge(locks, standing);
    if attempt == Ok(Outcome::Granted) {
        for (index, (held, need)) in locks.iter().enumerate() {
            fairness::spend_budget(held, need.threshold, standing(index));
            held.update(|state| state.plus(-(need.demand as i64)));
        }
    }
    attempt
}

/// If a request is about to overtake a waiter that is starving, that waiter is served first.
fn defer_to_starving<'a>(locks: &Locks<'_>, standing: impl Fn(usize) -> Standing<'a> + Copy) {
    if judge(locks, standing) == Ok(Outcome::Granted) {
        for (index, (held, need)) in locks.iter().enumerate() {
            if need.threshold > 0 && !fairness::renew_loan(held, standing(index)) {
                dispatch(held, 0);
            }
        }
    }
}

fn take_as_newcomer(locks: &Locks<'_>, priority: i64) -> Attempt {
    let standing = move |_| Standing::Newcomer { priority };
    defer_to_starving(locks, standing);
    take(locks, standing)
}

/// Tries once, as a newcomer. `needs` name distinct semaphores in locking order.
pub(super) fn attempt(needs: &[Need<'_>], priority: i64) -> Option<Outcome> {
    take_as_newcomer(&Locks::new(needs), priority).ok()
}

/// [`attempt`], but with no outcome the request has joined its queues. It has adopted its nodes.
pub(super) fn join(request: &Pending<'_>, priority: i64) -> Option<Outcome> {
    let locks = Locks::new(request.needs);
    let stopped_at = match take_as_newcomer(&locks, priority) {
        Ok(outcome) => return Some(outcome),
        Err(index) => index,
    };
    for ((held, _), node) in locks.iter().zip(request.nodes) {
        fairness::enqueue(held, node, priority);
    }
    arm_only_at(request, &locks, stopped_at);
    None
}

/// A queued request tries for itself. If it fails and this is its `last` try, it leaves.
pub(crate) fn retry(request: &Pending<'_>, last: bool) -> Retried {
    let locks = Locks::new(request.needs);
    let standing = |index: usize| Standing::Queued(&request.nodes[index]);
    if !request.waiter.is_taken_out() {
        // This may serve the request too.
        defer_to_starving(&locks, standing);
    }
    if request.waiter.is_taken_out() {
        return Retried::TakenOut;
    }
    let stopped_at = match take(&locks, standing) {
        Ok(outcome) => return leave(request, &locks, outcome),
        Err(_) if last => return leave(request, &locks, Outcome::TimedOut),
        Err(index) => index,
    };
    request.waiter.rearm();
    for (index, ((held, _), node)) in locks.iter().zip(request.nodes).enumerate() {
        if node.nudged.replace(false) && index == stopped_at {
            fairness::note_wake_in_vain(held);
        }
    }
    // This also arms a set where it is now stopped: all its locks are held, so each can be asked.
    locks.iter().for_each(|(held, _)| dispatch(held, 0));
    Retried::Queued
}

/// The one way in which a request takes itself out of its queues.
fn leave(request: &Pending<'_>, locks: &Locks<'_>, outcome: Outcome) -> Retried {
    locks.iter().zip(request.nodes).for_each(|((held, _), node)| fairness::dequeue(held, node));
    locks.iter().for_each(|(held, _)| dispatch(held, 0));
    Retried::Left(outcome)
}

/// A follower arms nothing: it can't go on before its leader can.
fn arm_only_at(request: &Pending<'_>, locks: &Locks<'_>, stopped_at: usize) {
    for (index, ((held, _), node)) in locks.iter().zip(request.nodes).enumerate() {
        match held.queue().leads(node) {
            true if index == stopped_at => arm(held, node),
            true => held.queue().set_armed(node, false),
            false => {}
        }
    }
}
