//! A send or a receive for a task: the first poll joins, each later one retries, and a drop withdraws.

use super::call::{Tried, try_unlocked};
use super::line::{Owner, Party, Shared};
use crate::sys::abandoned;
use crate::wait::{ENDED, Node, Outcome, Retried, Task};
use core::pin::Pin;
use core::task::{Poll, Waker, ready};

/// What both futures are made of.
pub(super) struct Call<'a, T> {
    shared: &'a Shared<T>,
    stage: Stage<T>,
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
    #[inline]
    pub(super) fn new(shared: &'a Shared<T>, message: Option<T>) -> Self {
        Self { shared, stage: Stage::New(message) }
    }

    pub(super) fn is_waiting(&self) -> bool {
        matches!(self.stage, Stage::Waiting(_))
    }

    /// `end` makes the output of the outcome, and of the message that the call then has.
    #[inline]
    #[track_caller]
    pub(super) fn poll<R>(
        self: Pin<&mut Self>,
        waker: &Waker,
        end: impl FnOnce(Outcome, &mut Option<T>) -> R,
    ) -> Poll<R> {
        // SAFETY: a party is never moved, and a message is not pinned.
        let this = unsafe { self.get_unchecked_mut() };
        let (outcome, mut message) = match &mut this.stage {
            Stage::Ended => panic!("{ENDED}"),
            Stage::New(message) => match try_unlocked(this.shared, message) {
                Tried::Ended(outcome) => (outcome, message.take()),
                Tried::Unready | Tried::NeedsLock => ready!(this.step(waker)),
            },
            Stage::Waiting(_) => ready!(this.step(waker)),
        };
        this.stage = Stage::Ended;
        Poll::Ready(end(outcome, &mut message))
    }

    /// Joins or retries. `self` is pinned.
    #[inline(never)]
    fn step(&mut self, waker: &Waker) -> Poll<(Outcome, Option<T>)> {
        // The clone is user code, so it comes first.
        let mut waker = Some(waker.clone());
        if let Stage::New(message) = &mut self.stage {
            let task = waker.take().map(Task::new).expect("it has just been cloned");
            self.stage = Stage::Waiting(Party::node(message, Owner::Task(task)));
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
