//! The threads that wait on a condition.
//!
//! A waiter is a request for the entrance's permit that has not joined the entrance's queue. A
//! signal grants it the permit that the signaller holds, and a notification moves its node there.
//! A waiter that times out moves itself there.
//!
//! While the queue has waiters it is *bound* to their monitor, and the lock of that monitor's
//! entrance guards it. So a waiter that times out can leave it without being inside. Unbinding is
//! Release and binding is Acquire, which passes the queue on to the next monitor's lock. Other
//! reads of the binding are Relaxed: a monitor's own was written under the lock, and from inside.
//!
//! Models: `hoare` in `loom-tests/tests/blocking`.

use super::congestion::Congestion;
use super::doors::Doors;
use crate::engine::{self, Choice, Entry, Held, Owner, Pending, Turnstile};
use crate::sys::atomic::AtomicUsize;
use crate::sys::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sys::{const_fn, unchecked};
use crate::trace::{self, Kind, Tag, Want, WayOut};
use crate::wait::{Node, Outcome, Pace, Patience, Queue, Savings, Waiter};
use core::ptr;

const UNBOUND: usize = 0;

pub(super) struct ConditionQueue {
    queue: Queue<Entry>,
    congestion: Congestion,
    /// The address of the waiters' monitor. They borrow it, so no other can have that address.
    binding: AtomicUsize,
    /// A copy of the queue's length, so that `Debug` needs no lock.
    length: unchecked::AtomicUsize,
    savings: Savings,
    pub(super) tag: Tag,
}

// SAFETY: `queue` and `congestion` are used only under the lock that they are bound to.
unsafe impl Sync for ConditionQueue {}
// SAFETY: waiters borrow the condition, so the queue is empty whenever it can be moved.
unsafe impl Send for ConditionQueue {}

/// The condition has waiters from another monitor. Nothing was changed.
pub(super) struct Foreign;

fn address(doors: &Doors) -> usize {
    ptr::from_ref(doors).addr()
}

impl ConditionQueue {
    const_fn! {
        pub(super) fn new() -> Self {
            Self {
                queue: Queue::new(),
                congestion: Congestion::new(),
                binding: AtomicUsize::new(UNBOUND),
                length: unchecked::AtomicUsize::new(0),
                savings: Savings::new(),
                tag: Tag::new(Kind::Condition, 0),
            }
        }
    }

    pub(super) fn recent_waiters(&self) -> usize {
        self.length.load(Relaxed)
    }

    /// Whether threads of this monitor wait. Unless the entrance is locked, they may yet time out.
    #[inline]
    pub(super) fn has_waiters(&self, doors: &Doors) -> Result<bool, Foreign> {
        match self.binding.load(Relaxed) {
            UNBOUND => Ok(false),
            monitor if monitor == address(doors) => Ok(true),
            _ => Err(Foreign),
        }
    }

    /// Runs `body` under the lock, if this monitor's waiters are still there by then.
    fn if_bound<R>(&self, doors: &Doors, body: impl FnOnce(Held<'_>) -> R) -> Option<R> {
        doors
            .entrance
            .locked(|held| matches!(self.has_waiters(doors), Ok(true)).then(|| body(held)))
    }

    /// The caller holds the lock that the queue is bound to, and uses the queue no more if this
    /// returns false: it is then empty, and unbound.
    fn remove(&self, node: &Node<Entry>) -> bool {
        self.queue.remove(node);
        let length = self.queue.len();
        self.length.store(length, Relaxed);
        if length == 0 {
            self.binding.store(UNBOUND, Release);
        }
        length > 0
    }

    fn first(&self) -> &Node<Entry> {
        self.queue.first().expect("a bound queue has waiters")
    }

    pub(super) fn waiters(&self, doors: &Doors) -> usize {
        self.if_bound(doors, |_| self.queue.len()).unwrap_or(0)
    }

    /// Hands the monitor to the first waiter, just after `farewell`. Returns whether there was one.
    ///
    /// # Safety
    /// The caller is inside, and is no longer if this returns true.
    pub(super) unsafe fn hand_over(&self, doors: &Doors, farewell: impl FnOnce()) -> bool {
        self.if_bound(doors, |held| {
            let first = self.first();
            self.remove(first);
            farewell();
            // SAFETY: we took it out of its only queue, which this lock guards.
            unsafe { engine::finish(held, first, Outcome::Granted) };
        })
        .is_some()
    }

    /// Moves up to `most` waiters to the entrance, which the caller has passed. Returns how many.
    pub(super) fn notify(&self, doors: &Doors, most: usize) -> usize {
        self.if_bound(doors, |held| {
            let hurried = self.congestion.note_notification(Turnstile::has_queue(held));
            let mut moved = 0;
            loop {
                let first = self.first();
                let more = self.remove(first);
                Turnstile::enqueue(held, first, hurried);
                moved += 1;
                if !more || moved == most {
                    return moved;
                }
            }
        })
        .unwrap_or(0)
    }

    /// Leaves the monitor, waits, and is inside again. Returns whether it was signalled or notified.
    ///
    /// # Safety
    /// The caller is inside, and nothing that it may use only there is used during the call.
    pub(super) unsafe fn wait(
        &self,
        doors: &Doors,
        priority: i64,
        patience: Patience,
    ) -> Result<bool, Foreign> {
        let needs = [doors.entrance.raw.need(1)];
        let (waiter, nodes) = (Waiter::new(), [Entry::node(&needs, 0)]);
        let (request, [node]) = (Pending::new(Owner::Thread(&waiter), &needs, &nodes), &nodes);
        // SAFETY: this frame lasts until the node has left both queues, by its own hand or with an
        // outcome, and nothing on the way there unwinds.
        unsafe { request.adopt_nodes() };
        let wants = [Want::new(&self.tag, 1)].into_iter().chain(request.wants(0));
        // SAFETY: the caller's.
        let block = || unsafe { self.block(doors, &request, (&waiter, node), priority, patience) };
        // Even with no patience, it waits to be inside again.
        trace::Wait::during(WayOut::of(patience).or(Some(WayOut::TimeLimit)), wants, block)
    }

    /// # Safety
    /// That of `wait`. The request has adopted the node, and has no other.
    #[inline]
    unsafe fn block(
        &self,
        doors: &Doors,
        request: &Pending<'_>,
        (waiter, node): (&Waiter, &Node<Entry>),
        priority: i64,
        patience: Patience,
    ) -> Result<bool, Foreign> {
        let entrance = &doors.entrance;
        entrance.locked(|held| {
            match self.binding.compare_exchange(UNBOUND, address(doors), Acquire, Relaxed) {
                Err(monitor) if monitor != address(doors) => return Err(Foreign),
                _ => self.length.store(self.queue.len() + 1, Relaxed),
            }
            self.congestion.note_wait();
            // SAFETY: the node is new, and outlives its stay, as `wait` says. The caller is inside.
            unsafe {
                self.queue.insert(node, priority);
                doors.leave_under(held);
            }
            Ok(())
        })?;
        let mut timed_out = false;
        // An entrance is never closed, and its pace has no limit, so this ends inside.
        waiter.block(Pace { savings: &self.savings, ..entrance.raw.pace(patience) }, |pace| {
            if pace.patience == Patience::Spent {
                timed_out = entrance.locked(|held| self.withdraw(held, node));
            }
            *pace = entrance.raw.pace(patience.without_limit());
            engine::retry(&Choice::only(request), false)
        });
        Ok(!timed_out)
    }

    /// Moves a waiter to the entrance, unless it has been signalled or notified.
    fn withdraw(&self, entrance: Held<'_>, node: &Node<Entry>) -> bool {
        // `contains` reads only the node, so it doesn't matter whom the queue is bound to by now.
        let still_waits = self.queue.contains(node);
        if still_waits {
            self.remove(node);
            Turnstile::enqueue(entrance, node, false);
        }
        still_waits
    }
}
