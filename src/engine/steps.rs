//! What a waiter does, each under all its locks: attempt, join, retry and withdraw.
//!
//! None of them waits for a permit. What happens between them is the caller's business.

#![forbid(unsafe_code)]

use super::choice::Choice;
use super::class::Class;
use super::dispatch::{arm, dispatch};
use super::fairness::{self, Standing};
use super::lock::{Held, Locks};
use super::raw::{Entry, Need, Owner, Pending, Raw, is_set};
use super::state::State;
use super::tell::acknowledge;
use crate::wait::{Node, Outcome, Retried};

/// The index of a claim that stops a request, if any.
fn find_stop<'a>(
    locks: &Locks<'_>,
    needs: &[Need<'_>],
    standing: impl Fn(usize) -> Standing<'a>,
) -> Option<usize> {
    let mut claims = locks.of(needs).enumerate();
    claims
        .position(|(index, (held, need))| !fairness::admits(held, need.threshold, standing(index)))
}

/// Takes everything, or returns the index of a claim that stops the request.
fn take<'a>(
    locks: &Locks<'_>,
    needs: &[Need<'_>],
    standing: impl Fn(usize) -> Standing<'a> + Copy,
) -> Result<(), usize> {
    find_stop(locks, needs, standing).map_or(Ok(()), Err)?;
    for (index, (held, need)) in locks.of(needs).enumerate() {
        fairness::spend_budget(held, need.threshold, standing(index));
        held.update(|state| state.plus(-(need.demand as i64)));
    }
    Ok(())
}

/// If a request is about to overtake a waiter that is starving, that waiter is served first.
fn defer_to_starving<'a>(
    locks: &Locks<'_>,
    needs: &[Need<'_>],
    standing: impl Fn(usize) -> Standing<'a> + Copy,
) {
    if find_stop(locks, needs, standing).is_none() {
        for (index, (held, need)) in locks.of(needs).enumerate() {
            if need.threshold > 0 && !fairness::renew_loan(held, standing(index)) {
                dispatch(held, 0);
            }
        }
    }
}

fn take_as_newcomer(locks: &Locks<'_>, needs: &[Need<'_>], priority: i64) -> Result<(), usize> {
    let standing = move |_| Standing::Newcomer { priority };
    defer_to_starving(locks, needs, standing);
    take(locks, needs, standing)
}

fn is_any_closed(locks: &Locks<'_>, needs: &[Need<'_>]) -> bool {
    locks.of(needs).any(|(held, _)| held.state().is_closed())
}

fn is_ended_by_close(locks: &Locks<'_>, request: &Pending<'_>) -> bool {
    is_any_closed(locks, request.needs) && request.nodes[0].class != Class::Drain
}

/// Tries once, as a newcomer. `needs` name distinct semaphores in locking order.
pub(super) fn attempt(needs: &[Need<'_>], priority: i64, stop: Option<&Raw>) -> Option<Outcome> {
    let locks = Locks::new(needs);
    if is_set(stop) {
        Some(Outcome::Cancelled)
    } else if is_any_closed(&locks, needs) {
        Some(Outcome::Closed)
    } else {
        take_as_newcomer(&locks, needs, priority).ok().map(|()| Outcome::Granted)
    }
}

/// Why a choice of which no alternative was met must give up, if it must.
fn failure(choice: &Choice<'_>, last: bool) -> Option<Outcome> {
    match choice.open().next() {
        None => Some(Outcome::Closed),
        Some(_) => last.then_some(Outcome::TimedOut),
    }
}

/// Tries each alternative as a newcomer. If that fails and this is not the `last` try, they join
/// their queues, and there is no outcome. They have adopted their nodes.
pub(super) fn join(choice: &Choice<'_>, priority: i64, last: bool) -> Option<Outcome> {
    let locks = Locks::new(choice.semaphores());
    if is_set(choice.first().stop) {
        return Some(Outcome::Cancelled);
    }
    for (index, request) in choice.open() {
        if is_ended_by_close(&locks, request) {
            request.is_open.set(false);
        } else if let Err(stop) = take_as_newcomer(&locks, request.needs, priority) {
            request.stopped_at.set(stop);
        } else {
            choice.chosen.set(index);
            return Some(Outcome::Granted);
        }
    }
    failure(choice, last).or_else(|| {
        for (_, request) in choice.open() {
            choice.enqueue(request, &locks, priority);
            arm_on_joining(request, &locks);
        }
        None
    })
}

/// A leader is armed only where it is stopped. A thread that follows arms nothing, since it can't
/// go on before its leader can. A task may follow only such as have been passed.
fn arm_on_joining(request: &Pending<'_>, locks: &Locks<'_>) {
    let is_task = matches!(request.owner, Owner::Task(..));
    for (index, (held, node)) in locks.places(request).enumerate() {
        let (leads, stops) = (held.queue().leads(node), index == request.stopped_at.get());
        if stops && (leads || is_task) {
            arm(held, node);
        } else if leads {
            held.queue().set_armed(node, false);
        }
    }
}

/// A queued waiter tries for itself. If it fails and this is its `last` try, it leaves.
pub(crate) fn retry(choice: &Choice<'_>, last: bool) -> Retried {
    retry_under(choice, &Locks::new(choice.semaphores()), last)
}

pub(super) fn retry_under(choice: &Choice<'_>, locks: &Locks<'_>, last: bool) -> Retried {
    match try_in_place(choice, locks).or_else(|| failure(choice, last)) {
        None if !choice.first().is_taken_out() => stay(choice, locks),
        outcome => leave(choice, locks, outcome.unwrap_or(Outcome::Cancelled)),
    }
}

/// A queued waiter leaves without trying.
pub(super) fn withdraw(choice: &Choice<'_>) -> Retried {
    leave(choice, &Locks::new(choice.semaphores()), Outcome::Cancelled)
}

/// Takes the first alternative that can be met, and takes out those before it that are closed.
fn try_in_place(choice: &Choice<'_>, locks: &Locks<'_>) -> Option<Outcome> {
    if is_set(choice.first().stop) {
        return Some(Outcome::Cancelled);
    }
    for (index, request) in choice.open().filter(|(_, request)| !request.is_taken_out()) {
        if is_ended_by_close(locks, request) {
            choice.dequeue(request, locks);
            continue;
        }
        let standing = |index: usize| Standing::Queued(&request.nodes[index]);
        // This may serve the request too.
        defer_to_starving(locks, request.needs, standing);
        if request.is_taken_out() {
            break;
        } else if let Err(stop) = take(locks, request.needs, standing) {
            request.stopped_at.set(stop);
        } else {
            choice.chosen.set(index);
            return Some(Outcome::Granted);
        }
    }
    None
}

/// Makes a waiter that has tried in vain ready to be woken again.
fn stay(choice: &Choice<'_>, locks: &Locks<'_>) -> Retried {
    let is_woken_task = acknowledge(choice.owner(), locks.all());
    for (_, request) in choice.open() {
        for (index, (held, node)) in locks.places(request).enumerate() {
            let stops = index == request.stopped_at.get();
            if node.nudged.replace(false) && stops {
                fairness::note_wake_in_vain(held);
            }
            if is_woken_task {
                recall(held, node, stops);
            }
        }
    }
    // This also arms a set where it is now stopped: all its locks are held, so each can be asked.
    dispatch_all(locks, is_woken_task);
    Retried::Queued
}

/// Lets a task be found again. It is armed where it is stopped, since a dispatch may end at an
/// older task before it would have been.
fn recall(held: Held<'_>, node: &Node<Entry>, stops: bool) {
    held.queue().recall(node, stops);
    node.passes.set(0);
    if stops {
        held.update(|state| state.with(State::DISPATCH, true));
        fairness::note_poll_in_vain(held, node);
    }
}

/// The one way in which a waiter takes itself out of its queues, unless another thread has.
fn leave(choice: &Choice<'_>, locks: &Locks<'_>, outcome: Outcome) -> Retried {
    let is_woken_task = acknowledge(choice.owner(), locks.all());
    if choice.first().is_taken_out() {
        return Retried::TakenOut;
    }
    choice.open().for_each(|(_, request)| choice.dequeue(request, locks));
    dispatch_all(locks, is_woken_task && outcome != Outcome::Granted);
    Retried::Left(outcome)
}

/// If a task has `declined` the permits that it was woken for, they count as released again.
fn dispatch_all(locks: &Locks<'_>, declined: bool) {
    let released = |free: usize| if declined { free as u64 } else { 0 };
    locks.all().for_each(|held| dispatch(held, released(held.state().available())));
}
