//! The slow path of P and of Swait: spin a little, try under the locks, queue, and try again.

use super::dispatch::MOST_LOSSES;
use super::error::AcquireError;
use super::fairness::Standing;
use super::lock::Locks;
use super::pending::{Entry, Pending};
use super::raw::{Raw, Receipt, Terms, change_together};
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
            None => self.acquire_slowly(permits, priority, patience()).map(|()| Receipt::NONE),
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
    ) -> Result<(), AcquireError> {
        acquire_one(self.terms(permits), priority, patience)
    }
}

/// Takes `terms`, after the fast path has declined.
#[cold]
pub(crate) fn acquire_one(
    terms: Terms<'_>,
    priority: i64,
    patience: Patience,
) -> Result<(), AcquireError> {
    let terms = slice::from_ref(&terms);
    acquire(terms, priority, patience, || [Entry::node(terms, 0)])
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
    if let Some(result) = acquire_without_queueing(terms, priority, patience) {
        return result;
    }
    Pending::new(terms, &nodes().as_ref()[..terms.len()]).join_and_wait(priority, patience)
}

fn acquire_without_queueing(
    terms: &[Terms<'_>],
    priority: i64,
    patience: Patience,
) -> Option<Result<(), AcquireError>> {
    if terms.iter().any(|terms| terms.threshold > terms.semaphore.config.max()) {
        return Some(Err(AcquireError::TooMany));
    }
    if patience.is_spent() {
        if let [only] = terms {
            let state = only.semaphore.settled();
            if only.threshold > 0 && !state.covers(only.threshold) && !state.has(State::CLOSED) {
                return Some(Err(AcquireError::TimedOut));
            }
        }
        return Some(attempt(&Locks::new(terms), priority).unwrap_or(Err(AcquireError::TimedOut)));
    }
    let mut taken = false;
    if polls_the_counts(terms) {
        waiting(terms).poll(&terms[0].semaphore.history, || {
            if !looks_ready(terms) {
                return false;
            }
            taken = change_together(terms, |&terms| terms, Terms::taken);
            // Stop too if the fast path can't do it: closed, out of budget, or too many claims.
            taken || looks_ready(terms)
        });
    }
    taken.then_some(Ok(()))
}

/// Whether to spin on the counts. If not, a thread queues at once, and spins on its own word:
/// under a bounded fairness it must not lose its place, and it must not miss a gate that opens
/// briefly.
fn polls_the_counts(terms: &[Terms<'_>]) -> bool {
    terms.iter().all(|terms| terms.semaphore.config.is_eager())
        && terms.iter().any(|terms| terms.demand > 0)
}

fn waiting(terms: &[Terms<'_>]) -> Waiting {
    terms
        .iter()
        .fold(Waiting::Adaptive, |so_far, terms| so_far.and(terms.semaphore.config.waiting()))
}

/// A hint that an attempt now would end the wait.
fn looks_ready(terms: &[Terms<'_>]) -> bool {
    terms.iter().all(|terms| {
        let state = terms.semaphore.glance();
        !state.has(State::LOCKED)
            && (terms.threshold == 0 || state.covers(terms.threshold) || state.has(State::CLOSED))
    })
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
                        waiting
                            .poll(history, || looks_ready(self.terms) || self.waiter.is_finished());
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
