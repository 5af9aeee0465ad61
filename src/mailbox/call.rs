//! A send or a receive without the lock, and a thread's way from there to the queue.
//!
//! A call keeps its message in an `Option`. If there is one at first, the call sends it. If not, the
//! call receives into it.

use super::ends::Obstacle;
use super::error::SendError;
use super::line::{Owner, Party, Shared, Side};
use crate::engine::AcquireError;
use crate::sys::cell::Cell;
use crate::trace::{self, WayOut};
use crate::wait::{Awaited, Outcome, Pace, Patience, Stall, Tolerance, Waiter};
use std::time::Duration;

/// How long a thread waits for a task that has been woken, before it wakes another.
const TIME_TO_POLL: Duration = Duration::from_millis(1);

#[inline]
pub(super) fn sent<T>(
    shared: &Shared<T>,
    outcome: Outcome,
    message: &mut Option<T>,
) -> Result<(), SendError<T>> {
    let Err(reason) = AcquireError::unless_granted(outcome) else { return Ok(()) };
    let message = message.take().expect("it was not sent");
    Err(SendError {
        message,
        reason,
        subject: shared.lock.tag.subject(),
        capacity: shared.capacity,
    })
}

#[inline]
pub(super) fn received<T>(outcome: Outcome, message: &mut Option<T>) -> Result<T, AcquireError> {
    AcquireError::unless_granted(outcome)?;
    Ok(message.take().expect("it was received"))
}

/// What became of a try without the lock.
#[derive(PartialEq, Eq)]
pub(super) enum Tried {
    Ended(Outcome),
    /// The mailbox is full, for a sender, or empty, for a receiver.
    Unready,
    NeedsLock,
}

#[inline]
pub(super) fn try_unlocked<T>(shared: &Shared<T>, message: &mut Option<T>) -> Tried {
    let (side, mut stall) = (Side::of(message), Stall::new());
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

/// The rest of a thread's call, after its first try has met `obstacle`.
#[inline(never)]
pub(super) fn block<T>(
    shared: &Shared<T>,
    message: &mut Option<T>,
    obstacle: Obstacle,
    patience: Patience,
) -> Outcome {
    let (mut pace, is_spent) = (shared.lock.pace(patience), patience.is_spent());
    let mut tried = if is_spent {
        shared.ring.settle();
        try_unlocked(shared, message)
    } else if obstacle == Obstacle::Unready {
        Tried::Unready
    } else {
        try_unlocked(shared, message)
    };
    // In a rendezvous, its partner can find it only in the queue.
    if tried == Tried::Unready && !is_spent && !shared.is_rendezvous() {
        tried = spin(shared, message, pace);
        pace = if tried == Tried::Unready { pace.after_a_spin() } else { pace };
    }
    match tried {
        Tried::Ended(outcome) => outcome,
        Tried::Unready if is_spent => Outcome::TimedOut,
        Tried::Unready | Tried::NeedsLock => {
            let wants = shared.wants(Side::of(message));
            trace::Wait::during(WayOut::of(patience), wants, || {
                stand_in_line(shared, message, pace)
            })
        }
    }
}

/// Looks again and again, for a bounded time, at a mailbox that has just been found unready.
#[inline]
fn spin<T>(shared: &Shared<T>, message: &mut Option<T>, pace: Pace<'_>) -> Tried {
    pace.let_batch_form(shared.capacity - 1, || match Side::of(message) {
        Side::Senders => shared.capacity - shared.ring.len() > 1,
        Side::Receivers => shared.ring.len() > 1,
    });
    let mut tried = Tried::Unready;
    pace.spin(Awaited::Partner, || {
        tried = try_unlocked(shared, message);
        tried != Tried::Unready
    });
    tried
}

/// Joins the queue, unless that is needless or too late, and blocks until it has left.
fn stand_in_line<T>(shared: &Shared<T>, message: &mut Option<T>, pace: Pace<'_>) -> Outcome {
    let (side, patience) = (Side::of(message), pace.patience);
    let (nudged, tolerance) = (Cell::new(false), Tolerance::new());
    let owner = Owner::Thread { waiter: Waiter::new(), nudged, tolerance };
    // SAFETY: we borrow the message, and leave it alone.
    let party = unsafe { Party::node(message, owner) };
    let Owner::Thread { waiter, .. } = &party.owner else { unreachable!() };
    // A task that was woken for this thread may never be polled. Each step wakes one more.
    let next_step = || shared.has_task_to_wake_for(side).then(|| patience.cut_to(TIME_TO_POLL))?;
    // SAFETY: `block` returns only when the wait has ended, and nothing unwinds before.
    unsafe { shared.join(&party, patience.is_spent()) }.unwrap_or_else(|| {
        let mut step = next_step();
        waiter.block(Pace { patience: step.unwrap_or(patience), ..pace }, |pace| {
            let retried = shared.retry(&party, step.is_none() && pace.patience.is_spent());
            step = next_step();
            pace.patience = step.unwrap_or(patience);
            retried
        })
    })
}
