//! P and Swait for a thread: the fast path, a spin, the queue, and a sleep.

use super::choice::Choice;
use super::class::Class;
use super::error::AcquireError;
use super::fairness;
use super::fast::{self, Receipt};
use super::lock::load_unlocked;
use super::raw::{Entry, Need, Owner, Pending, Raw};
use super::state::State;
use super::steps;
use super::storage::{Lists, Storage};
use crate::trace::{self, WayOut};
use crate::wait::{Awaited, Node, Outcome, Pace, Patience, Retried, Waiter, Waiting};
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
    acquire_all(needs, priority, patience, None, || [Entry::node(needs, 0)])
}

/// Takes all of `needs`, which name distinct semaphores in locking order, after the fast path has
/// declined. `nodes` makes at least their nodes, and is called only if the request may queue.
/// It is cancelled if the event `stop` is set.
#[inline(always)]
pub(crate) fn acquire_all<N: AsRef<[Node<Entry>]>>(
    needs: &[Need<'_>],
    priority: i64,
    patience: Patience,
    stop: Option<&Raw>,
    nodes: impl FnOnce() -> N,
) -> Acquired {
    if needs.iter().any(Need::is_too_many) {
        return Err(AcquireError::TooMany);
    }
    // A request that can be cancelled has had no fast path.
    let is_spent = patience.is_spent();
    if is_spent || stop.is_some() {
        match try_once(needs, priority, stop) {
            Some(outcome) => return result(outcome),
            None if is_spent => return Err(AcquireError::TimedOut),
            None => {}
        }
    }
    let mut pace = pace(needs, patience);

    // A request of gates alone queues at once, or it might miss one that opens briefly.
    if needs.iter().any(|need| need.demand > 0) {
        let (awaited, mut acquired) = (awaited(needs), None);
        pace.spin(
            awaited,
            #[inline(always)]
            || {
                (awaited == Awaited::FairPermits && has_queue(needs)) || {
                    acquired = look(needs, priority, stop);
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

    let (waiter, nodes) = (Waiter::new(), nodes());
    let nodes = &nodes.as_ref()[..needs.len()];
    let request = Pending { stop, ..Pending::new(Owner::Thread(&waiter), needs, nodes) };
    // SAFETY: both calls return only when the request is in no queue, and nothing unwinds before.
    unsafe { request.adopt_nodes() };
    let choice = Choice::only(&request);
    result(match stop {
        None => stand_in_line(&waiter, &choice, priority, pace),
        Some(stop) => trace::Wait::during(Some(WayOut::Cancelling), choice.wants(), || {
            stand_in_line_unless(stop, &waiter, &choice, priority, pace)
        }),
    })
}

/// Takes the first of `lists` that can be met, and returns its index.
pub(crate) fn acquire_any(lists: &impl Lists, patience: Patience) -> Result<usize, AcquireError> {
    let waiter = Waiter::new();
    let mut storage = Storage::new(lists, false)?;
    // SAFETY: we borrow `lists`, and nothing moves. `stand_in_line` returns only when the requests
    // are in no queue, and nothing unwinds before.
    let choice = unsafe { storage.link(lists, Owner::Thread(&waiter)) };
    let outcome = match choice.semaphores() {
        // Only an alternative with no claims is left, which waits for nothing.
        [] => steps::join(&choice, 0, true).unwrap_or(Outcome::TimedOut),
        semaphores => stand_in_line(&waiter, &choice, 0, pace(semaphores, patience)),
    };
    result(outcome).map(|_| choice.chosen.get())
}

/// Waits as a gate does, but goes on waiting if the semaphore is closed.
pub(crate) fn await_free(
    semaphore: &Raw,
    permits: usize,
    patience: impl FnOnce() -> Patience,
) -> Result<(), AcquireError> {
    let needs = [Need { demand: 0, ..semaphore.need(permits) }];
    if fast::take(needs[0], 0).is_some() {
        return Ok(());
    } else if needs[0].is_too_many() {
        return Err(AcquireError::TooMany);
    }
    let patience = patience();
    if patience.is_spent() && !may_end(needs[0], load_unlocked(semaphore)) {
        return Err(AcquireError::TimedOut);
    }
    let (waiter, nodes) = (Waiter::new(), [Entry::of_class(Class::Drain, permits as u64, 0)]);
    let request = Pending::new(Owner::Thread(&waiter), &needs, &nodes);
    // SAFETY: `stand_in_line` returns only when it is in no queue, and nothing unwinds before.
    unsafe { request.adopt_nodes() };
    result(stand_in_line(&waiter, &Choice::only(&request), 0, semaphore.pace(patience))).map(drop)
}

/// Joins the queues, unless that is needless or too late, and blocks until it is in none.
fn stand_in_line(waiter: &Waiter, choice: &Choice<'_>, priority: i64, pace: Pace<'_>) -> Outcome {
    trace::Wait::during(WayOut::of(pace.patience), choice.wants(), || {
        steps::join(choice, priority, pace.patience.is_spent()).unwrap_or_else(|| {
            waiter.block(pace, |pace| steps::retry(choice, pace.patience.is_spent()))
        })
    })
}

/// [`stand_in_line`], while a second request of the same waiter watches the event `stop`. That one
/// is only ever nudged, so the first keeps its class, and all that is promised to a lone request.
fn stand_in_line_unless(
    stop: &Raw,
    waiter: &Waiter,
    choice: &Choice<'_>,
    priority: i64,
    pace: Pace<'_>,
) -> Outcome {
    let (needs, nodes) =
        ([Need { demand: 0, ..stop.need(1) }], [Entry::of_class(Class::Set, 1, 0)]);
    let watch = Pending::new(Owner::Thread(waiter), &needs, &nodes);
    // SAFETY: it has left its queue when this returns, and nothing unwinds before.
    unsafe { watch.adopt_nodes() };
    let watching = Choice::only(&watch);
    if steps::join(&watching, 0, false).is_some() {
        return Outcome::Cancelled;
    }
    let outcome = steps::join(choice, priority, false).unwrap_or_else(|| {
        waiter.block(pace, |pace| {
            match watch.is_open.get() && matches!(steps::retry(&watching, false), Retried::Queued) {
                true => steps::retry(choice, pace.patience.is_spent()),
                false => steps::withdraw(choice),
            }
        })
    });
    // Its lock also orders a `set` before this return.
    steps::withdraw(&watching);
    outcome
}

#[inline]
fn pace<'a>(needs: &[Need<'a>], patience: Patience) -> Pace<'a> {
    let waiting = needs.iter().map(|need| need.semaphore.config.waiting()).reduce(Waiting::and);
    Pace { waiting: waiting.unwrap_or_default(), ..needs[0].semaphore.pace(patience) }
}

fn result(outcome: Outcome) -> Acquired {
    AcquireError::unless_granted(outcome).map(|()| Receipt::NONE)
}

/// A try that one word refuses takes no lock, so that a thread that repeats it holds nobody up.
fn try_once(needs: &[Need<'_>], priority: i64, stop: Option<&Raw>) -> Option<Outcome> {
    let refuses = |need: &Need<'_>| {
        let state = load_unlocked(need.semaphore);
        !may_end(*need, state) || fairness::surely_keeps_back(*need, priority, state)
    };
    // A close is for good, so one that isn't seen afterwards hadn't come before.
    let is_open = |need: &Need<'_>| !load_unlocked(need.semaphore).is_closed();
    match needs.iter().any(refuses) && (needs.len() == 1 || needs.iter().all(is_open)) {
        true => None,
        false => steps::attempt(needs, priority, stop),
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
fn look(needs: &[Need<'_>], priority: i64, stop: Option<&Raw>) -> Option<Acquired> {
    if !looks_ready(needs) {
        return None;
    }
    let receipt = match needs {
        _ if stop.is_some() => None,
        [only] => fast::take(*only, priority),
        _ => fast::take_all(needs, |&need| need, priority).then_some(Receipt::NONE),
    };
    receipt
        .map(Ok)
        .or_else(|| looks_ready(needs).then(|| steps::attempt(needs, priority, stop))?.map(result))
}
