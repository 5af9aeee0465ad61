//! Those who wait at a mailbox, and the steps that they take under its lock.
//!
//! A waiter is *nudged*, and tries for itself, so that running threads needn't wait for a sleeper.
//! Its send or receive is done for it only in a rendezvous, or if it is a thread that is starving.
//! A task is never handed a message, since it may be dropped before it looks.
//!
//! No wake-up is lost, because at each unlock, one of these holds for each waiter:
//! 1. **Watched.** The end that could let it go on is diverted, so whoever uses it takes a step.
//! 2. **Relay.** It is a thread, and the first thread of its side has been nudged. That one will
//!    take a step.
//! 3. **Woken.** It is a task, and has been woken.
//!
//! Each step wakes a task for a side that can go on. So a task that isn't polled holds up the other
//! tasks only until the next step, which a thread that waits for them takes by itself.
//!
//! Models: `mailbox`, `mailbox_tasks` and `rendezvous` in `loom-tests/tests/blocking`.

use super::ring::{Ring, Whole};
use crate::engine::{Raw, locked};
use crate::sys::atomic::AtomicUsize;
use crate::sys::atomic::Ordering::{Relaxed, SeqCst};
use crate::sys::{cell::Cell, const_fn};
use crate::trace::{self, Want};
use crate::wait::{Kind, Node, Outcome, Queue, Retried, Task, Tolerance, Waiter, Wakeups, wake};
use core::{marker::PhantomPinned, mem, task::Waker};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Side {
    Senders,
    Receivers,
}

impl Side {
    /// A call that has a message sends it, and one that has none receives.
    pub(super) fn of<T>(message: &Option<T>) -> Self {
        if message.is_some() { Self::Senders } else { Self::Receivers }
    }
}

/// A sender or a receiver. While it waits, the lock guards its cells.
pub(super) struct Party<T> {
    side: Side,
    /// What a sender has yet to send, or where a receiver's message goes. A message may be large, so
    /// it stays with the call.
    message: Cell<*mut Option<T>>,
    pub(super) owner: Owner,
    /// Other threads point to it, so no reference to what holds it is unique.
    _pinned: PhantomPinned,
}

pub(super) enum Owner {
    /// It stays queued when it is nudged.
    Thread { waiter: Waiter, nudged: Cell<bool>, tolerance: Tolerance },
    /// It leaves the queue when it is woken, but still counts as a waiter.
    Task(Task),
}

const THREAD: u64 = 0;
const TASK: u64 = 1;

impl<T> Kind for Party<T> {
    fn level(&self) -> u64 {
        if matches!(self.owner, Owner::Task(_)) { TASK } else { THREAD }
    }
}

impl<T> Party<T> {
    /// # Safety
    /// `message` is valid, and is used in no other way, from now until the party's wait has ended.
    pub(super) unsafe fn node(message: *mut Option<T>, owner: Owner) -> Node<Self> {
        // SAFETY: the caller's.
        let side = Side::of(unsafe { &*message });
        Node::new(Self { side, message: Cell::new(message), owner, _pinned: PhantomPinned })
    }

    /// For the holder of the lock.
    fn with_message<R>(&self, change: impl FnOnce(&mut Option<T>) -> R) -> R {
        // A checker counts this as the write.
        let message = self.message.replace(self.message.get());
        // SAFETY: `node`'s caller lent it, and the lock keeps other threads out.
        change(unsafe { &mut *message })
    }

    fn hand_to(&self, receiver: &Self) {
        self.with_message(|sent| receiver.with_message(|received| mem::swap(sent, received)));
    }
}

/// A sender waits, or a thread waits to receive: whom a `try_` call could meet in a rendezvous.
const HAS_SENDER: usize = 1;
const HAS_RECEIVING_THREAD: usize = 1 << 1;
/// A task of that side has not been woken.
const HAS_SENDING_TASK: usize = 1 << 2;
const HAS_RECEIVING_TASK: usize = 1 << 3;
const WAITER: usize = 1 << 4;

/// All of a mailbox.
pub(super) struct Shared<T> {
    pub(super) ring: Ring<T>,
    pub(super) capacity: usize,
    /// It has no permits: only its lock and its pace are used.
    pub(super) lock: Raw,
    queues: [Queue<Party<T>>; 2],
    woken_tasks: Cell<usize>,
    /// The count of waiters, and the bits above. It is SeqCst, so that no call misses a waiter that
    /// came before it.
    census: AtomicUsize,
}

// SAFETY: the queues and the count are used only under the lock. A queued party is made to be used
// by whoever holds it, who may move its message and its waker to another thread.
unsafe impl<T: Send> Sync for Shared<T> {}
// SAFETY: waiters borrow it. So whenever it can be moved, its queues hold only the parties of leaked
// futures, which live for ever.
unsafe impl<T: Send> Send for Shared<T> {}

impl<T> Shared<T> {
    const_fn! {
        pub(super) fn new(capacity: usize) -> Self {
            Self {
                ring: Ring::new(capacity),
                capacity,
                lock: Raw::new(0).of_kind(trace::Kind::Mailbox),
                queues: [Queue::new(), Queue::new()],
                woken_tasks: Cell::new(0),
                census: AtomicUsize::new(0),
            }
        }
    }

    /// What a waiter of this side waits for, in the report of a hang.
    #[inline]
    pub(super) fn wants(&self, side: Side) -> impl Iterator<Item = Want<'_>> + Clone {
        core::iter::once(Want::new(&self.lock.tag, (side == Side::Receivers).into()))
    }

    #[inline]
    pub(super) fn is_rendezvous(&self) -> bool {
        self.capacity == 0
    }

    pub(super) fn waiters(&self) -> usize {
        self.census.load(SeqCst) / WAITER
    }

    /// Whether a newcomer of `side` would find somebody to meet, without waiting.
    pub(super) fn has_partner_for(&self, side: Side) -> bool {
        let partner = if side == Side::Senders { HAS_RECEIVING_THREAD } else { HAS_SENDER };
        self.is_rendezvous() && self.census.load(SeqCst) & partner != 0
    }

    /// Whether a task of the other side could yet be woken, to let a waiter of `side` go on.
    /// Relaxed: the caller has just taken a step, and a task that comes later takes its own.
    pub(super) fn has_task_to_wake_for(&self, side: Side) -> bool {
        let task = if side == Side::Senders { HAS_RECEIVING_TASK } else { HAS_SENDING_TASK };
        self.census.load(Relaxed) & task != 0
    }

    /// Tries once. If that fails and this is not the `last` try, `party` waits from then on.
    ///
    /// # Safety
    /// If there is no outcome, `party` stays alive and in place until a later step has ended its
    /// wait, and if that step was another thread's, until it has heard of the outcome.
    pub(super) unsafe fn join(&self, party: &Node<Party<T>>, last: bool) -> Option<Outcome> {
        self.step(|step| {
            let outcome = step.meet(party, last);
            if outcome.is_none() {
                // SAFETY: the caller's.
                unsafe { step.queue(party.side).insert(party, 0) };
            }
            outcome
        })
    }

    /// Tries again, for a party that waits.
    pub(super) fn retry(&self, party: &Node<Party<T>>, last: bool) -> Retried {
        self.step(|step| step.retry(party, |step| step.meet(party, last)))
    }

    /// Ends the wait of a task that is being dropped.
    pub(super) fn withdraw(&self, party: &Node<Party<T>>) {
        self.step(|step| step.retry(party, |_| Some(Outcome::Cancelled)));
    }

    /// Threads nudge each other in turn. No step may follow this, so no task may wait for another.
    pub(super) fn close(&self) {
        let has_tasks = |queue: &Queue<_>| queue.first_in([TASK..=TASK]).is_some();
        while self.step(|step| {
            step.ring.close();
            self.queues.iter().any(has_tasks)
        }) {}
    }

    /// Runs `body` under the lock, and then wakes those who can go on.
    #[inline]
    fn step<R>(&self, body: impl FnOnce(&mut Step<'_, T>) -> R) -> R {
        let (result, wakers) = locked(&self.lock, |held| {
            // SAFETY: we hold the lock, and `end` releases the ring.
            let ring = unsafe { self.ring.seize() };
            let wakers = [const { None }; 3];
            let mut step = Step { shared: self, ring, wakeups: held.wakeups(), wakers };
            (body(&mut step), step.end())
        });
        wakers.into_iter().flatten().for_each(wake);
        result
    }
}

/// One hold of the lock.
struct Step<'a, T> {
    shared: &'a Shared<T>,
    ring: Whole<'a, T>,
    wakeups: &'a Wakeups,
    /// In a rendezvous, two senders may be met, and a receiver woken.
    wakers: [Option<Waker>; 3],
}

impl<'a, T> Step<'a, T> {
    fn queue(&self, side: Side) -> &'a Queue<Party<T>> {
        &self.shared.queues[side as usize]
    }

    fn first(&self, side: Side, level: u64) -> Option<&'a Node<Party<T>>> {
        self.queue(side).first_in([level..=level])
    }

    fn can_go_on(&self, side: Side) -> bool {
        self.ring.is_closed()
            || match side {
                Side::Senders => !self.ring.is_full(),
                Side::Receivers if self.shared.is_rendezvous() => {
                    !self.queue(Side::Senders).is_empty()
                }
                Side::Receivers => !self.ring.is_empty(),
            }
    }

    /// Sends or receives for `party`. There is no outcome if it should wait.
    fn meet(&mut self, party: &Party<T>, last: bool) -> Option<Outcome> {
        let is_met = match party.side {
            Side::Senders => !self.ring.is_closed() && self.send(party, last),
            Side::Receivers => self.receive(party),
        };
        match is_met {
            true => Some(Outcome::Granted),
            false if self.ring.is_closed() => Some(Outcome::Closed),
            false => last.then_some(Outcome::TimedOut),
        }
    }

    fn send(&mut self, sender: &Party<T>, last: bool) -> bool {
        if !self.ring.is_full() {
            sender.with_message(|message| self.ring.push(message));
            return true;
        }
        // A sender that can wait passes no other, and gives an older task its chance.
        let may_hand = |thread: &&Node<_>| {
            last || self.queue(Side::Receivers).is_first(thread)
                && self.queue(Side::Senders).is_empty()
        };
        let thread = self.shared.is_rendezvous().then(|| self.first(Side::Receivers, THREAD));
        let Some(receiver) = thread.flatten().filter(may_hand) else { return false };
        sender.hand_to(receiver);
        self.finish(receiver, Outcome::Granted);
        true
    }

    fn receive(&mut self, receiver: &Party<T>) -> bool {
        if !self.shared.is_rendezvous() {
            return receiver.with_message(|message| self.ring.pop(message));
        }
        let first = self.queue(Side::Senders).first();
        let Some(sender) = first.filter(|_| !self.ring.is_closed()) else { return false };
        sender.hand_to(receiver);
        self.finish(sender, Outcome::Granted);
        true
    }

    /// Ends the wait of another party, which is queued.
    fn finish(&mut self, party: &'a Node<Party<T>>, outcome: Outcome) {
        self.queue(party.side).remove(party);
        match &party.owner {
            // SAFETY: it sees under the lock that it was taken out, and waits for the outcome. Our
            // references to it end with the step, before that is sent.
            Owner::Thread { waiter, .. } => unsafe { self.wakeups.finish(waiter, outcome) },
            Owner::Task(task) => {
                task.outcome.set(Some(outcome));
                self.wake_later(task);
            }
        }
    }

    fn wake_later(&mut self, task: &Task) {
        let free = self.wakers.iter_mut().find(|waker| waker.is_none());
        *free.expect("a step wakes at most three tasks") = task.take_waker_if_unwoken();
    }

    /// Lets a waiting `party` leave, if `attempt` has an outcome.
    fn retry(
        &mut self,
        party: &Node<Party<T>>,
        attempt: impl FnOnce(&mut Self) -> Option<Outcome>,
    ) -> Retried {
        let (queue, woken_tasks) = (self.queue(party.side), &self.shared.woken_tasks);
        let is_queued = match &party.owner {
            Owner::Thread { waiter, .. } if waiter.is_taken_out() => return Retried::TakenOut,
            Owner::Thread { .. } => true,
            Owner::Task(task) if task.outcome.get().is_some() => return Retried::TakenOut,
            Owner::Task(task) => !task.rearm(),
        };
        woken_tasks.set(woken_tasks.get() - usize::from(!is_queued));
        if let Some(outcome) = attempt(self) {
            if is_queued {
                queue.remove(party);
            }
            return Retried::Left(outcome);
        }
        match &party.owner {
            Owner::Thread { nudged, tolerance, .. } if nudged.replace(false) => {
                tolerance.spend_on_wake_in_vain();
            }
            Owner::Task(_) if !is_queued => {
                // Its turn had come, so it goes to the front.
                let priority = queue.first().map_or(0, |first| first.priority() - 1);
                // SAFETY: it is still waiting, so what was promised to `join` holds.
                unsafe { queue.insert(party, priority) };
            }
            _ => {}
        }
        Retried::Queued
    }

    /// Does the send or the receive of the first thread, if that has been overtaken long enough.
    fn serve_starving(&mut self, side: Side) {
        if let Some(thread) = self.first(side, THREAD)
            && let Owner::Thread { nudged, tolerance, .. } = &thread.owner
            && !nudged.get()
            && self.can_go_on(side)
            && tolerance.is_spent()
            && let Some(outcome) = self.meet(thread, false)
        {
            self.finish(thread, outcome);
        }
    }

    /// Nudges those of one side who can go on. Returns whether any is left under rule 1.
    fn dispatch(&mut self, side: Side) -> bool {
        let (queue, can_go_on) = (self.queue(side), self.can_go_on(side));
        let (mut is_watching, mut is_first_nudged) = (false, false);
        if let Some(thread) = self.first(side, THREAD)
            && let Owner::Thread { waiter, nudged, .. } = &thread.owner
            && !nudged.get()
        {
            if can_go_on {
                nudged.set(true);
                self.wakeups.nudge(waiter);
            }
            (is_watching, is_first_nudged) = (!can_go_on, queue.is_first(thread));
        }
        // A thread that is first goes first, and wakes a task in its own step if need be.
        if (can_go_on && !is_first_nudged || self.ring.is_closed())
            && let Some(party) = self.first(side, TASK)
            && let Owner::Task(task) = &party.owner
        {
            queue.remove(party);
            self.shared.woken_tasks.set(self.shared.woken_tasks.get() + 1);
            self.wake_later(task);
        }
        is_watching || self.first(side, TASK).is_some()
    }

    fn end(mut self) -> [Option<Waker>; 3] {
        const SIDES: [Side; 2] = [Side::Senders, Side::Receivers];
        SIDES.into_iter().for_each(|side| self.serve_starving(side));
        let [watch_head, watch_tail] = SIDES.map(|side| self.dispatch(side));
        let [senders, receivers] = SIDES.map(|side| self.queue(side).len());
        let bit = |bit, side, level| self.first(side, level).map_or(0, |_| bit);
        let census = (senders + receivers + self.shared.woken_tasks.get()) * WAITER
            + usize::from(senders > 0) * HAS_SENDER
            + bit(HAS_RECEIVING_THREAD, Side::Receivers, THREAD)
            + bit(HAS_SENDING_TASK, Side::Senders, TASK)
            + bit(HAS_RECEIVING_TASK, Side::Receivers, TASK);
        self.ring.release(watch_tail, watch_head);
        self.shared.census.store(census, SeqCst);
        self.wakers
    }
}
