//! P and Swait for a thread: the fast path, a spin, the queue, and a sleep.

use super::error::AcquireError;
use super::fast::{self, Receipt};
use super::lock::load_unlocked;
use super::raw::{Entry, Need, Pending, Raw};
use super::state::State;
use super::steps;
use crate::wait::{Awaited, Node, Outcome, Patience, Waiting};
use core::slice;

/// Takes `permits`, or waits for as long as `patience` says. It is asked only if need be.
#[inline]
pub(crate) fn acquire(
    semaphore: &Raw,
    permits: usize,
    priority: i64,
    patience: impl FnOnce() -> Patience,
) -> Result<Receipt, AcquireError> {
    /// Its arguments fit in registers, so the fast path stores nothing for it.
    #[cold]
    fn slowly(raw: &Raw, n: usize, priority: i64, patience: Patience) -> Acquired {
        acquire_one(raw.need(n), priority, patience)
    }
    match fast::take(semaphore.need(permits), priority) {
        Some(receipt) => Ok(receipt),
        None => slowly(semaphore, permits, priority, patience()),
    }
}

type Acquired = Result<Receipt, AcquireError>;

/// [`acquire_all`] for one claim.
#[cold]
pub(crate) fn acquire_one(need: Need<'_>, priority: i64, patience: Patience) -> Acquired {
    let needs = slice::from_ref(&need);
    acquire_all(needs, priority, patience, || [Entry::node(needs, 0)])
}

/// Takes all of `needs`, which name distinct semaphores in locking order, after the fast path has
/// declined. `nodes` makes at least their nodes, and is called only if the request may queue.
#[inline(always)]
pub(crate) fn acquire_all<N: AsRef<[Node<Entry>]>>(
    needs: &[Need<'_>],
    priority: i64,
    patience: Patience,
    nodes: impl FnOnce() -> N,
) -> Acquired {
    if needs.iter().any(|need| need.threshold > need.semaphore.config.max()) {
        return Err(AcquireError::TooMany);
    }
    if patience.is_spent() {
        return result(try_once(needs, priority).unwrap_or(Outcome::TimedOut));
    }
    let waiting = needs.iter().map(|need| need.semaphore.config.waiting()).reduce(Waiting::and);
    let mut pace = needs[0].semaphore.pace(patience);
    pace.waiting = waiting.unwrap_or_default();

    // A request of gates alone queues at once, or it might miss one that opens briefly.
    if needs.iter().any(|need| need.demand > 0) {
        let (awaited, mut acquired) = (awaited(needs), None);
        pace.spin(
            awaited,
            #[inline(always)]
            || {
                (awaited == Awaited::FairPermits && has_queue(needs)) || {
                    acquired = look(needs, priority);
                    acquired.is_some()
                }
            },
        );
        match acquired {
            Some(acquired) => return acquired,
            None if awaited != Awaited::FairPermits => pace = pace.after_a_spin(),
            None => {}
        }
    }

    let nodes = nodes();
    let request = Pending::new(needs, &nodes.as_ref()[..needs.len()]);
    // SAFETY: `block` returns only when the request is in no queue, and nothing unwinds before.
    unsafe { request.adopt_nodes() };
    let outcome = steps::join(&request, priority).unwrap_or_else(|| {
        request.waiter.block(pace, |pace| steps::retry(&request, pace.patience.is_spent()))
    });
    result(outcome)
}

fn result(outcome: Outcome) -> Acquired {
    match outcome {
        Outcome::Granted => Ok(Receipt::NONE),
        Outcome::Closed => Err(AcquireError::Closed),
        Outcome::TimedOut => Err(AcquireError::TimedOut),
    }
}

fn try_once(needs: &[Need<'_>], priority: i64) -> Option<Outcome> {
    match needs {
        [only] if !may_end(*only, load_unlocked(only.semaphore)) => None,
        _ => steps::attempt(needs, priority),
    }
}

#[inline]
fn awaited(needs: &[Need<'_>]) -> Awaited {
    match needs {
        _ if !needs.iter().all(|need| need.semaphore.config.is_eager()) => Awaited::FairPermits,
        [only] if only.semaphore.config.max() == 1 => Awaited::Entrance,
        _ => Awaited::Permits,
    }
}

/// Under a bounded fairness, a thread that sees a queue takes its place there. Only a hint.
#[inline]
fn has_queue(needs: &[Need<'_>]) -> bool {
    needs.iter().any(|need| need.semaphore.load_relaxed().has(State::QUEUED))
}

/// Whether the count lets this claim go on, or a close ends it.
#[inline]
fn may_end(need: Need<'_>, state: State) -> bool {
    need.threshold == 0 || state.covers(need.threshold) || state.is_closed()
}

/// Whether an attempt is worth making. Only a hint.
#[inline(always)]
fn looks_ready(needs: &[Need<'_>]) -> bool {
    let mut is_ready = true;
    for &need in needs {
        let state = need.semaphore.load_relaxed();
        if state.is_closed() {
            return true;
        }
        is_ready &= may_end(need, state) && !state.has(State::LOCK);
    }
    is_ready
}

/// One look of a newcomer's spin. Losing the race for free permits doesn't end the spin.
#[inline(always)]
fn look(needs: &[Need<'_>], priority: i64) -> Option<Acquired> {
    if !looks_ready(needs) {
        return None;
    }
    let receipt = match needs {
        [only] => fast::take(*only, priority),
        _ => fast::take_all(needs, |&need| need, priority).then_some(Receipt::NONE),
    };
    receipt
        .map(Ok)
        .or_else(|| looks_ready(needs).then(|| steps::attempt(needs, priority))?.map(result))
}
