//! A send or a receive, from its first look to its end, for a thread and for a task.

use super::ends::Obstacle;
use super::error::SendError;
use super::line::{Owner, Party, Shared, Side};
use crate::engine::AcquireError;
use crate::sys::{abandoned, cell::Cell};
use crate::wait::{
    Awaited, ENDED, Node, Outcome, Pace, Patience, Retried, Stall, Task, Tolerance, Waiter,
};
use core::task::{Poll, Waker, ready};
use core::{marker::PhantomPinned, pin::Pin};

/// How a call has ended, and the message that it has: one that was received, or was not sent.
pub(super) type Ended<T> = (Result<(), AcquireError>, Option<T>);

#[inline]
pub(super) fn sent<T>((result, message): Ended<T>) -> Result<(), SendError<T>> {
    result.map_err(|reason| SendError { reason, message: message.expect("it was not sent") })
}

#[inline]
pub(super) fn received<T>((result, message): Ended<T>) -> Result<T, AcquireError> {
    result.map(|()| message.expect("it was received"))
}

/// What became of a try without the lock.
#[derive(PartialEq, Eq)]
enum Tried {
    Ended(Outcome),
    /// The mailbox is full, for a sender, or empty, for a receiver.
    Unready,
    NeedsLock,
}

/// Sends `message` if there is one, and otherwise receives into it.
#[inline]
fn try_unlocked<T>(shared: &Shared<T>, message: &mut Option<T>) -> Tried {
    let side = if message.is_some() { Side::Senders } else { Side::Receivers };
    let mut stall = Stall::new();
    loop {
        // Read first: if the ring is then still open, it was open when there was no partner.
        let has_partner = shared.has_partner_for(side);
        let tried = match side {
            Side::Senders => shared.ring.claim_tail().map(|tail| {
                tail.put(message.take().expect("a sender has a message"));
            }),
            Side::Receivers => shared.ring.claim_head().map(|head| *message = Some(head.take())),
        };
        return match tried {
            Ok(()) => Tried::Ended(Outcome::Granted),
            Err(Obstacle::Closed) => Tried::Ended(Outcome::Closed),
            Err(Obstacle::Unready) if !has_partner => Tried::Unready,
            Err(Obstacle::Busy) if stall.spin() => continue,
            Err(_) => Tried::NeedsLock,
        };
    }
}

/// Looks again and again, for a bounded time, at a mailbox that has just been found unready.
#[inline]
fn spin<T>(shared: &Shared<T>, message: &mut Option<T>, pace: Pace<'_>) -> Tried {
    pace.let_batch_form(shared.capacity - 1, || match message {
        Some(_) => shared.capacity - shared.ring.len() > 1,
        None => shared.ring.len() > 1,
    });
    let mut tried = Tried::Unready;
    pace.spin(Awaited::Partner, || {
        tried = try_unlocked(shared, message);
        tried != Tried::Unready
    });
    tried
}

/// Sends `message` if there is one, and otherwise receives, after a first try has met `obstacle`.
#[inline(never)]
pub(super) fn block<T>(
    shared: &Shared<T>,
    mut message: Option<T>,
    obstacle: Obstacle,
    patience: Patience,
) -> Ended<T> {
    let (mut pace, is_spent) = (shared.lock.pace(patience), patience.is_spent());
    let mut tried = match obstacle {
        // Only in the queue can its partner find it.
        Obstacle::Unready if shared.is_rendezvous() && !is_spent => Tried::NeedsLock,
        Obstacle::Unready if !shared.is_rendezvous() => Tried::Unready,
        _ => try_unlocked(shared, &mut message),
    };
    if tried == Tried::Unready && !is_spent && !shared.is_rendezvous() {
        tried = spin(shared, &mut message, pace);
        pace = if tried == Tried::Unready { pace.after_a_spin() } else { pace };
    }
    match tried {
        Tried::Ended(outcome) => return (AcquireError::unless_granted(outcome), message),
        Tried::Unready if is_spent => return (Err(AcquireError::TimedOut), message),
        Tried::Unready | Tried::NeedsLock => {}
    }

    let (nudged, tolerance) = (Cell::new(false), Tolerance::new());
    let party = Party::node(message, Owner::Thread { waiter: Waiter::new(), nudged, tolerance });
    let Owner::Thread { waiter, .. } = &party.owner else { unreachable!() };
    // SAFETY: `block` returns only when the wait has ended, and nothing unwinds before.
    let outcome = unsafe { shared.join(&party, patience.is_spent()) }.unwrap_or_else(|| {
        waiter.block(pace, |pace| shared.retry(&party, pace.patience.is_spent()))
    });
    (AcquireError::unless_granted(outcome), party.message.replace(None))
}

/// What both futures are made of.
pub(super) struct Call<'a, T> {
    shared: &'a Shared<T>,
    stage: Stage<T>,
    /// Other threads point into it while it waits.
    _pinned: PhantomPinned,
}

#[allow(clippy::large_enum_variant, reason = "a box would allocate")]
enum Stage<T> {
    New(Option<T>),
    Waiting(Node<Party<T>>),
    Ended,
}

// SAFETY: it adds to the message only a waker, and a party that any holder of the lock may use.
unsafe impl<T: Send> Send for Call<'_, T> {}
// SAFETY: a shared reference tells only the stage, which no other thread changes.
unsafe impl<T: Send> Sync for Call<'_, T> {}

impl<'a, T> Call<'a, T> {
    /// Sends `message` if there is one, and otherwise receives.
    #[inline]
    pub(super) fn new(shared: &'a Shared<T>, message: Option<T>) -> Self {
        Self { shared, stage: Stage::New(message), _pinned: PhantomPinned }
    }

    pub(super) fn is_waiting(&self) -> bool {
        matches!(self.stage, Stage::Waiting(_))
    }

    #[inline]
    #[track_caller]
    pub(super) fn poll(self: Pin<&mut Self>, waker: &Waker) -> Poll<Ended<T>> {
        // SAFETY: a party is never moved, and a message is not pinned.
        let this = unsafe { self.get_unchecked_mut() };
        let (outcome, message) = match &mut this.stage {
            Stage::Ended => panic!("{ENDED}"),
            Stage::New(message) => match try_unlocked(this.shared, message) {
                Tried::Ended(outcome) => (outcome, message.take()),
                Tried::Unready | Tried::NeedsLock => ready!(this.step(waker)),
            },
            Stage::Waiting(_) => ready!(this.step(waker)),
        };
        this.stage = Stage::Ended;
        Poll::Ready((AcquireError::unless_granted(outcome), message))
    }

    /// Joins or retries. `self` is pinned.
    #[inline(never)]
    fn step(&mut self, waker: &Waker) -> Poll<(Outcome, Option<T>)> {
        // The clone is user code, so it comes first.
        let mut waker = Some(waker.clone());
        if let Stage::New(message) = &mut self.stage {
            let task = waker.take().map(Task::new).expect("it has just been cloned");
            self.stage = Stage::Waiting(Party::node(message.take(), Owner::Task(task)));
        }
        let Some((party, task)) = self.stage.waiting() else { unreachable!() };
        let outcome = match waker {
            // SAFETY: the party is pinned, and our drop withdraws it.
            None => unsafe { self.shared.join(party, false) },
            next => match task.with_next_waker(next, || self.shared.retry(party, false)) {
                Retried::Queued => None,
                Retried::Left(outcome) => Some(outcome),
                Retried::TakenOut => task.outcome.get(),
            },
        };
        outcome.map_or(Poll::Pending, |outcome| Poll::Ready((outcome, party.message.replace(None))))
    }
}

impl<T> Stage<T> {
    fn waiting(&self) -> Option<(&Node<Party<T>>, &Task)> {
        let Self::Waiting(party) = self else { return None };
        let Owner::Task(task) = &party.owner else { return None };
        Some((party, task))
    }
}

impl<T> Drop for Call<'_, T> {
    #[inline]
    fn drop(&mut self) {
        if let Some((party, task)) = self.stage.waiting().filter(|_| !abandoned()) {
            task.with_next_waker(None, || self.shared.withdraw(party));
        }
    }
}
