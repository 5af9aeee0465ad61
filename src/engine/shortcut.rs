//! The two steps that a crowd of tasks repeats: a release that wakes one, and that one's poll.
//!
//! Each does what the general step would, in a third of the instructions, or declines with nothing
//! changed. The caller holds the lock.
//!
//! Models: `tasks` in `loom-tests/tests/blocking`.

#![forbid(unsafe_code)]

use super::class::Class;
use super::raw::{Entry, Owner, Raw};
use super::state::State;
use crate::wait::{Node, Retried};
use core::task::Waker;

/// A release of just what the next task wants, where only like tasks wait and nothing is free or
/// reserved. Returns that task's waker.
#[inline(always)]
pub(super) fn offer_to_next(semaphore: &Raw, permits: u64) -> Option<Waker> {
    let (queue, state) = (&semaphore.guarded.queue, semaphore.guarded.draft.get());
    let node = queue.front_of_only_group().filter(|node| node.class == Class::LoneTask)?;
    let may_offer = (semaphore.config.is_eager() || state.budget() > 0) && state.count() == 0;
    // A leaked task may want more than a maximum that was set later.
    let is_exact =
        (node.threshold, node.demand) == (permits, permits) && permits <= semaphore.config.max();
    let request = node.request();
    let Owner::Task(task, _) = request.owner else { return None };
    if !may_offer || !is_exact || request.tolerance.was_spent() {
        return None;
    }
    let waker = task.take_waker_if_unwoken()?;
    queue.pass(node);
    let has_next = queue.front_of_only_group().is_some();
    semaphore.guarded.draft.set(state.plus(permits as i64).with(State::DISPATCH, has_next));
    Some(waker)
}

/// The retry of a lone task that has been taken out, or that finds nothing free.
#[inline(always)]
pub(super) fn retry_alone(semaphore: &Raw, node: &Node<Entry>) -> Option<Retried> {
    let (queue, state) = (&semaphore.guarded.queue, semaphore.guarded.draft.get());
    let request = node.request();
    let Owner::Task(task, bell) = request.owner else { return None };
    if queue.contains(bell) {
        return None;
    } else if task.outcome.get().is_some() {
        return Some(Retried::TakenOut);
    } else if state.count() > 0 {
        return None;
    }
    if task.rearm() {
        queue.recall(node, true);
        node.passes.set(0);
        semaphore.guarded.draft.set(state.with(State::DISPATCH, true));
        if semaphore.config.is_eager() {
            request.tolerance.spend_on_poll_in_vain();
        }
    }
    Some(Retried::Queued)
}
