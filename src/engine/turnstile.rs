//! A semaphore of one permit, used as a lock: it is never closed, and only its holder releases it.

#![forbid(unsafe_code)]

use super::acquire::acquire_one;
use super::dispatch::dispatch;
use super::lock::{Held, census, locked};
use super::raw::{Entry, Raw};
use super::release::{Excess, add_slowly, deposit};
use super::state::State;
use super::{fairness, fast};
use crate::sys::const_fn;
use crate::trace::{Hold, Kind};
use crate::wait::{Node, Patience};

pub(crate) struct Turnstile {
    pub(crate) raw: Raw,
}

impl Turnstile {
    const_fn! {
        pub(crate) fn new(kind: Kind) -> Self {
            Self { raw: Raw::binary(true).of_kind(kind) }
        }
    }

    /// For the guard of a thread that has just got in.
    #[inline]
    pub(crate) fn hold(&self) -> Hold {
        Hold::new([self.raw.need(1).held(false)])
    }

    /// Returns whether it got in. `patience` is asked only if need be.
    #[inline]
    pub(crate) fn enter(&self, patience: impl FnOnce() -> Patience) -> bool {
        fast::take_only_permit(&self.raw) || self.enter_slowly(patience())
    }

    #[cold]
    fn enter_slowly(&self, patience: Patience) -> bool {
        acquire_one(self.raw.need(1), 0, patience).is_ok()
    }

    /// Enters only if not even the queue's lock has to be waited for. It writes nothing otherwise.
    #[inline]
    pub(crate) fn enter_lock_free(&self) -> bool {
        fast::take(self.raw.need(1), 0).is_some()
    }

    #[inline]
    pub(crate) fn leave(&self) {
        if !self.leave_lock_free() {
            let _ = add_slowly(&self.raw, 1, Excess::Discard);
        }
    }

    /// Leaves only if that wakes nobody.
    #[inline]
    pub(crate) fn leave_lock_free(&self) -> bool {
        fast::give_only_permit(&self.raw)
    }

    /// [`leave`](Self::leave), within [`locked`](Self::locked).
    pub(crate) fn leave_under(held: Held<'_>) {
        deposit(held, 1);
        dispatch(held, 1);
    }

    /// Queues a request for the permit without waking it. Either the permit is taken, or the
    /// request's own thread retries next. If it is `hurried`, the next release may wake it too.
    pub(crate) fn enqueue(held: Held<'_>, node: &Node<Entry>, hurried: bool) {
        node.hurried.set(hurried && held.semaphore().config.is_eager());
        fairness::enqueue(held, node, 0);
        held.update(|state| state.with(State::DISPATCH, true));
    }

    pub(crate) fn has_queue(held: Held<'_>) -> bool {
        held.state().has(State::QUEUED)
    }

    /// Runs `body` under the lock of the queue.
    #[inline]
    pub(crate) fn locked<R>(&self, body: impl FnOnce(Held<'_>) -> R) -> R {
        locked(&self.raw, body)
    }

    pub(crate) fn waiters(&self) -> usize {
        census(&self.raw).1
    }
}
