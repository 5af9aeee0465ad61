//! How a waiter is told to try again, or that its wait is over. It hears once the lock is released.
//!
//! A task may be dropped as soon as that happens, so its waker is taken from it under the lock. When
//! the batch of wakers is full, its *bell* is hung in the queue instead, and `lock.rs` comes back
//! for the waker. So waking any number of tasks allocates nothing.

use super::fairness::set_apart;
use super::lock::Held;
use super::raw::{Entry, Owner};
use crate::sys::MODELLED;
use crate::wait::{Node, Outcome};

/// A woken task that has been passed over so many times more has stalled.
const STALLED: u8 = if MODELLED { 0 } else { 3 };

/// Tells the owner of a queued node to try for itself. Returns false if it had been told already.
#[inline]
pub(super) fn nudge(held: Held<'_>, node: &Node<Entry>) -> bool {
    match node.request().owner {
        Owner::Thread(_) if node.nudged.replace(true) => return false,
        Owner::Thread(waiter) => held.wakeups().nudge(waiter),
        Owner::Task(task, _) if !task.mark_woken() => return false,
        Owner::Task(task, _) if !held.wakers().is_full() => held.wakers().take_from(task),
        // SAFETY: a task takes down its bell, under this lock, before it ends or is woken again.
        Owner::Task(_, bell) => unsafe { held.queue().insert(bell, 0) },
    }
    true
}

/// Nudges a task, and makes searches pass over it. Returns false if it had been told already.
#[inline]
pub(super) fn offer(held: Held<'_>, node: &Node<Entry>) -> bool {
    held.queue().pass(node);
    let is_news = nudge(held, node);
    // Each poll of a task ahead brings it back into view, so this could go on without end.
    if !is_news
        && node.is_lone()
        && node.passes.replace(node.passes.get().saturating_add(1)) == STALLED
    {
        set_apart(held, node);
    }
    is_news
}

/// Ends the wait of a lone request.
///
/// # Safety
/// The caller has taken it out of its only queue, under this lock.
pub(crate) unsafe fn finish<'l>(held: Held<'l>, node: &'l Node<Entry>, outcome: Outcome) {
    match node.request().owner {
        // SAFETY: it sees under the lock that it was taken out, and waits for the outcome. Our
        // references to it end with `'l`, before that is sent.
        Owner::Thread(waiter) => unsafe { held.wakeups().finish(waiter, outcome) },
        Owner::Task(task, _) => {
            task.outcome.set(Some(outcome));
            nudge(held, node);
        }
    }
}

/// An owner that holds all its locks has heard everything. Returns true for a task that had been
/// woken: it now has the waker of this poll, and can be woken again.
#[inline(always)]
pub(super) fn acknowledge<'l>(owner: Owner<'_>, locks: impl Iterator<Item = Held<'l>>) -> bool {
    let Owner::Task(task, bell) = owner else { return false };
    for held in locks.filter(|held| held.queue().contains(bell)) {
        held.queue().remove(bell);
    }
    task.rearm()
}
