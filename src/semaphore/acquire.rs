//! The slow path of P and of Swait: spin a little, try under the locks, queue, and try again.

use super::compete::{Prospect, compete, polls_the_counts, prospect, waiting};
use super::dispatch::MOST_LOSSES;
use super::error::AcquireError;
use super::fairness::Standing;
use super::lock::Locks;
use super::pending::{Entry, Pending};
use super::raw::{Raw, Receipt, Terms};
use super::state::State;
use crate::sys::unchecked::Ordering::Relaxed;
use crate::wait::{Node, Outcome, Patience, Signal, Waiting};
use core::slice;

impl Raw {
    /// Takes `permits`, or waits for as long as `patience` says. It is asked only if need be.
    #[inline]
    pub(crate) fn acquire(
        &self,
        permits: usize,
        priority: i64,
        patience: impl FnOnce() -> Patience,
    ) -> Result<Receipt, AcquireError> {
        match self.terms(permits).take() {
            Some(receipt) => Ok(receipt),
            None => self.acquire_slowly(permits, priority, patience()),
        }
    }

    /// [`acquire`](Self::acquire) for a lock, which is never closed. Returns whether it was taken.
    #[inline]
    pub(crate) fn acquire_only_permit(&self, patience: impl FnOnce() -> Patience) -> bool {
        self.take_only_permit() || self.acquire_slowly(1, 0, patience()).is_ok()
    }

    /// Its arguments fit in registers, so the fast path stores nothing for it.
    #[cold]
    fn acquire_slowly(
        &self,
        permits: usize,
        priority: i64,
        patience: Patience,
    ) -> Result<Receipt, AcquireError> {
        acquire_one(self.terms(permits), priority, patience)
    }
}

/// Takes `terms`, after the fast path has declined.
#[cold]
pub(crate) fn acquire_one(
    terms: Terms<'_>,
    priority: i64,
    patience: Patience,
) -> Result<Receipt, AcquireError> {
    let terms = slice::from_ref(&terms);
    acquire_without_queueing(terms, priority, patience).unwrap_or_else(|| {
        let nodes = [Entry::node(terms, 0)];
        Pending::new(terms, &nodes).join_and_wait(priority, patience).map(|()| Receipt::NONE)
    })
}

/// Takes all of `terms`, which name distinct semaphores in address order. `nodes` makes at least
/// their nodes, and is called only if the request may have to queue.
#[inline]
pub(super) fn acquire<N: AsRef<[Node<Entry>]>>(
    terms: &[Terms<'_>],
    priority: i64,
    patience: Patience,
    nodes: impl FnOnce() -> N,
) -> Result<(), AcquireError> {
    /// One copy serves every type of list.
    #[inline(never)]
    fn without_queueing(
        terms: &[Terms<'_>],
        priority: i64,
        patience: Patience,
    ) -> Option<Result<Receipt, AcquireError>> {
        acquire_without_queueing(terms, priority, patience)
    }
    if let Some(result) = without_queueing(terms, priority, patience) {
        return result.map(drop);
    }
    Pending::new(terms, &nodes().as_ref()[..terms.len()]).join_and_wait(priority, patience)
}

/// Inlined, so that the copy for one claim has no loops.
#[inline(always)]
fn acquire_without_queueing(
    terms: &[Terms<'_>],
    priority: i64,
    patience: Patience,
) -> Option<Result<Receipt, AcquireError>> {
    if terms.iter().any(|terms| terms.threshold > terms.semaphore.config.max()) {
        Some(Err(AcquireError::TooMany))
    } else if patience.is_spent() {
        Some(try_once(terms, priority).map(|()| Receipt::NONE))
    } else if polls_the_counts(terms) {
        compete(terms).map(Ok)
    } else {
        None
    }
}

fn try_once(terms: &[Terms<'_>], priority: i64) -> Result<(), AcquireError> {
    if let [only] = terms {
        let state = only.semaphore.settled();
        if only.threshold > 0 && !state.covers(only.threshold) && !state.has(State::CLOSED) {
            return Err(AcquireError::TimedOut);
        }
    }
    attempt(&Locks::new(terms), priority).unwrap_or(Err(AcquireError::TimedOut))
}

/// What stands in a request's way, if anything.
enum Obstacle {
    Closed,
    Claim(usize),
}

/// Takes everything, or nothing.
fn take_all<'a>(
    locks: &Locks<'_>,
    standing: impl Fn(usize) -> Standing<'a>,
) -> Result<(), Obstacle> {
    if locks.iter().any(|(held, _)| held.state().has(State::CLOSED)) {
        return Err(Obstacle::Closed);
    }
    for (index, (held, terms)) in locks.iter().enumerate() {
        if !held.admits(terms.threshold, standing(index)) {
            return Err(Obstacle::Claim(index));
        }
    }
    for (index, (held, terms)) in locks.iter().enumerate() {
        held.take(terms.threshold, terms.demand, standing(index));
    }
    Ok(())
}

/// A newcomer's attempt. `Err` names the claim that it would have to wait for.
fn attempt(locks: &Locks<'_>, priority: i64) -> Result<Result<(), AcquireError>, usize> {
    match take_all(locks, |_| Standing::Newcomer { priority }) {
        Ok(()) => {
            locks
                .iter()
                .filter(|(held, _)| held.is_out_of_budget())
                .for_each(|(held, _)| held.dispatch(0));
            Ok(Ok(()))
        }
        Err(Obstacle::Closed) => Ok(Err(AcquireError::Closed)),
        Err(Obstacle::Claim(index)) => Err(index),
    }
}

impl Pending<'_> {
    fn join_and_wait(&self, priority: i64, patience: Patience) -> Result<(), AcquireError> {
        let locks = Locks::new(self.terms);
        let blocker = match attempt(&locks, priority) {
            Ok(result) => return result,
            Err(blocker) => blocker,
        };
        // SAFETY: `self` is borrowed until `retry` gives a result or the waiter has an outcome,
        // and nothing on the way there unwinds.
        unsafe { self.adopt_nodes() };
        self.blocker.store(blocker, Relaxed);
        for (index, ((held, _), node)) in locks.iter().zip(self.nodes).enumerate() {
            held.enqueue(node, priority);
            if index == blocker {
                held.watch();
            }
        }
        drop(locks);
        self.wait_in_queue(patience)
    }

    /// Waits, as a request that has been queued, until it is in no queue and has its result.
    pub(crate) fn wait_in_queue(&self, patience: Patience) -> Result<(), AcquireError> {
        let (waiting, polls) = (waiting(self.terms), polls_the_counts(self.terms));
        let history = &self.terms[0].semaphore.history;
        // A thread that has just spun on the counts in vain doesn't spin again.
        let asleep = if polls && waiting == Waiting::Adaptive { Waiting::Block } else { waiting };
        let outcome = loop {
            let expired = match self.waiter.wait(asleep, history, patience) {
                Signal::Finished(outcome) => break outcome,
                Signal::TimedOut => true,
                Signal::Nudged => {
                    if polls {
                        waiting.poll(history, || {
                            prospect(self.terms) != Prospect::NotYet || self.waiter.is_finished()
                        });
                    }
                    patience.is_spent()
                }
            };
            let locks = Locks::new(self.terms);
            if !locks.iter().zip(self.nodes).all(|((held, _), node)| held.queue().contains(node)) {
                drop(locks);
                break self.waiter.outcome(waiting, history);
            }
            if let Some(result) = self.retry(&locks, expired) {
                return result;
            }
        };
        match outcome {
            Outcome::Granted => Ok(()),
            Outcome::Closed => Err(AcquireError::Closed),
        }
    }

    /// A queued request's attempt. With a result, it has left the queues.
    fn retry(&self, locks: &Locks<'_>, expired: bool) -> Option<Result<(), AcquireError>> {
        let result = match take_all(locks, |index| Standing::Queued(&self.nodes[index])) {
            Ok(()) => Some(Ok(())),
            Err(Obstacle::Closed) => Some(Err(AcquireError::Closed)),
            Err(Obstacle::Claim(_)) if expired => Some(Err(AcquireError::TimedOut)),
            Err(Obstacle::Claim(index)) => {
                self.blocker.store(index, Relaxed);
                self.losses.set(self.losses.get().saturating_add(1));
                self.waiter.rearm();
                None
            }
        };
        for ((held, _), node) in locks.iter().zip(self.nodes) {
            if result.is_some() {
                held.dequeue(node);
            } else {
                node.awake.set(false);
            }
        }
        // It can't be granted, and while it takes every nudge, those behind it count no losses.
        if result.is_none() && self.terms.len() > 1 && self.losses.get() >= MOST_LOSSES {
            self.losses.set(0);
            locks.iter().for_each(|(held, _)| held.declare_starvation());
        }
        locks.iter().for_each(|(held, _)| held.dispatch(0));
        result
    }
}
