//! A mailbox's messages: a ring, whose two ends are used independently.
//!
//! A message costs each side one read-modify-write, and nobody writes in order to find the ring full
//! or empty. Everything else is done to the [`Whole`] ring, under the mailbox's lock.
//!
//! Models: `ring` in `loom-tests/tests/blocking`.

use super::ends::{CLOSED, DIVERTED, End, Ends, HEAD, ONE, Obstacle, TAIL};
use super::slots::{self, Inline, Slots};
use crate::sys::atomic::Ordering::{Acquire, Release, SeqCst};
use crate::sys::{abandoned, const_fn};
use core::{alloc::Layout, marker::PhantomData, mem};
use std::alloc::handle_alloc_error;

pub(super) struct Ring<T> {
    owned: Owned,
    /// It owns messages, and is invariant in their type.
    messages: PhantomData<core::cell::Cell<T>>,
}

// SAFETY: it owns its slots, and the messages in them.
unsafe impl<T: Send> Send for Ring<T> {}
// SAFETY: a cursor, and the slot that it names, are used only by the one thread that has that end.
// Messages move between threads, and are never shared.
unsafe impl<T: Send> Sync for Ring<T> {}

/// It doesn't name the messages' type. A `Drop` that did would forbid a mailbox to outlive what its
/// messages borrow, which a `Vec` may.
struct Owned {
    ends: Ends,
    discard: unsafe fn(&Ends),
}

impl Drop for Owned {
    fn drop(&mut self) {
        if !abandoned() {
            // SAFETY: it was chosen for the messages' type, and nothing uses the ring afterwards.
            unsafe { (self.discard)(&self.ends) };
        }
    }
}

/// Drops the messages, and frees the slots, even if one of those drops panics.
///
/// # Safety
/// The messages are of type `T`, and the ring is not used again.
unsafe fn discard<T>(ends: &Ends) {
    struct Rest<'a, T> {
        head: End<'a>,
        left: u64,
        messages: PhantomData<T>,
    }

    impl<T> Rest<'_, T> {
        fn drop_messages(&mut self) {
            while mem::needs_drop::<T>() && self.left > 0 {
                self.left -= 1;
                // SAFETY: so many slots from the head on hold messages.
                unsafe { self.head.slots().slot::<T>(self.head.advance()).drop_in_place() };
            }
        }
    }

    impl<T> Drop for Rest<'_, T> {
        fn drop(&mut self) {
            self.drop_messages();
            if !Inline::fits::<T>(self.head.capacity) {
                // SAFETY: `discard`'s caller is done with the ring.
                unsafe { self.head.slots().free::<T>() };
            }
        }
    }

    let [tail, head] = ends.both::<T>(HEAD);
    Rest::<T> { head, left: tail.count() - head.count(), messages: PhantomData }.drop_messages();
}

/// An end that is `BUSY` for one message.
#[must_use]
pub(super) struct Claim<'a, T, const END: usize> {
    end: End<'a>,
    word: u64,
    ring: PhantomData<&'a Ring<T>>,
}

impl<T> Claim<'_, T, TAIL> {
    #[inline]
    pub(super) fn put(self, message: T) {
        // SAFETY: we have the tail, and are within its limit, so its next slot is empty.
        unsafe { self.end.slots().slot::<T>(self.end.advance()).write(message) };
        self.end.word.store(self.word + ONE, Release);
    }
}

impl<T> Claim<'_, T, HEAD> {
    #[inline]
    pub(super) fn take(self) -> T {
        // SAFETY: we have the head, and are within its limit, so its next slot holds a message.
        let message = unsafe { self.end.slots().slot::<T>(self.end.advance()).read() };
        self.end.word.store(self.word + ONE, Release);
        message
    }
}

/// A ring that has grown is halved when it holds no more than this.
#[inline]
fn low_water<T>(head: End<'_>) -> Option<u64> {
    let slots = head.slots().count();
    (slots > slots::fewest::<T>(head.capacity)).then_some(slots as u64 / 4)
}

impl<T> Ring<T> {
    const_fn! {
        pub(super) fn new(capacity: usize) -> Self {
            let owned = Owned { ends: Ends::new::<T>(capacity), discard: discard::<T> };
            Self { owned, messages: PhantomData }
        }
    }

    #[inline(always)]
    fn ends(&self, reader: usize) -> [End<'_>; 2] {
        self.owned.ends.both::<T>(reader)
    }

    #[inline]
    pub(super) fn is_closed(&self) -> bool {
        self.ends(TAIL)[TAIL].word.load(SeqCst) & CLOSED != 0
    }

    #[inline]
    pub(super) fn settle(&self) {
        self.ends(TAIL).into_iter().for_each(End::settle);
    }

    /// How many messages it held at one moment.
    pub(super) fn len(&self) -> usize {
        let [tail, head] = self.ends(TAIL);
        loop {
            let (received, sent) = (head.count(), tail.count());
            if head.count() == received {
                // `Whole` may have stored the tail, and not yet the head.
                return (sent - received).min(tail.capacity as u64) as usize;
            }
        }
    }

    #[inline]
    pub(super) fn claim_tail(&self) -> Result<Claim<'_, T, TAIL>, Obstacle> {
        let [tail, head] = self.ends(TAIL);
        let (word, mut received) = (tail.word.load(Acquire), None);
        if word & CLOSED != 0 {
            return Err(Obstacle::Closed);
        } else if !tail.is_within_limit(word) {
            // The head is read last, and only grows. So the ring was full when the tail was read.
            if word / ONE >= received.insert(head.count()).saturating_add(tail.capacity as u64) {
                return Err(Obstacle::Unready);
            }
        }
        tail.claim(word)?;
        let received = || received.unwrap_or_else(|| head.count());
        tail.confirm(word, || received().saturating_add(tail.slots().count() as u64))?;
        Ok(Claim { end: tail, word, ring: PhantomData })
    }

    #[inline]
    pub(super) fn claim_head(&self) -> Result<Claim<'_, T, HEAD>, Obstacle> {
        let [tail, head] = self.ends(HEAD);
        let (word, mut sent) = (head.word.load(Acquire), None);
        if !head.is_within_limit(word) {
            // The tail is read last, and the head never passes it. So the ring was empty just then.
            let other = tail.word.load(Acquire);
            if *sent.insert(other / ONE) == word / ONE {
                return Err(if other & CLOSED != 0 { Obstacle::Closed } else { Obstacle::Unready });
            }
        }
        head.claim(word)?;
        let sent = || sent.unwrap_or_else(|| tail.count());
        let kept = || low_water::<T>(head).map_or(0, |low| low + 1);
        head.confirm(word, || sent().saturating_sub(kept()))?;
        Ok(Claim { end: head, word, ring: PhantomData })
    }

    /// # Safety
    /// The caller holds the mailbox's lock until it has called [`Whole::release`].
    #[inline]
    pub(super) unsafe fn seize(&self) -> Whole<'_, T> {
        let [tail, head] = self.ends(TAIL);
        let seized = [tail.seize(), head.seize()];
        let (sent, received) = (seized[TAIL] / ONE, seized[HEAD] / ONE);
        let is_closed = seized[TAIL] & CLOSED != 0;
        Whole { tail, head, seized, sent, received, is_closed, ring: PhantomData }
    }
}

/// A ring of which this thread has both ends. Others see it as it was, until it is released.
pub(super) struct Whole<'a, T> {
    tail: End<'a>,
    head: End<'a>,
    /// What their words hold meanwhile.
    seized: [u64; 2],
    sent: u64,
    received: u64,
    is_closed: bool,
    ring: PhantomData<&'a Ring<T>>,
}

impl<T> Whole<'_, T> {
    fn len(&self) -> usize {
        (self.sent - self.received) as usize
    }

    pub(super) fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub(super) fn is_full(&self) -> bool {
        self.len() == self.tail.capacity
    }

    pub(super) fn is_closed(&self) -> bool {
        self.is_closed
    }

    pub(super) fn close(&mut self) {
        self.is_closed = true;
    }

    /// Takes `message` into the ring, which must not be full.
    #[inline(never)]
    pub(super) fn push(&mut self, message: &mut Option<T>) {
        assert!(!self.is_full());
        if self.len() == self.tail.slots().count() {
            let capacity = self.tail.capacity;
            let more = self.len().saturating_mul(2).clamp(slots::fewest::<T>(capacity), capacity);
            if !self.resize(more) {
                handle_alloc_error(Layout::array::<T>(more).unwrap_or(Layout::new::<T>()));
            }
        }
        let message = message.take().expect("a sender has a message");
        // SAFETY: we have both ends, and there are more slots than messages.
        unsafe { self.tail.slots().slot::<T>(self.tail.advance()).write(message) };
        self.sent += 1;
    }

    /// Puts the oldest in `message`, which has none. Returns false if the ring is empty.
    #[inline(never)]
    pub(super) fn pop(&mut self, message: &mut Option<T>) -> bool {
        if self.is_empty() {
            return false;
        }
        let slots = self.head.slots();
        // SAFETY: we have both ends, and there is a message.
        *message = Some(unsafe { slots.slot::<T>(self.head.advance()).read() });
        self.received += 1;
        if Some(self.len() as u64) <= low_water::<T>(self.head) {
            // Without the memory for a smaller ring, this one will do.
            self.resize((slots.count() / 2).max(slots::fewest::<T>(self.head.capacity)));
        }
        true
    }

    /// Moves the messages to `count` new slots, which are more than enough, unless there is no
    /// memory. A ring whose slots are inline has all that it will ever need.
    #[cold]
    fn resize(&mut self, count: usize) -> bool {
        let Some(new) = Slots::allocate::<T>(count) else { return false };
        let old = self.head.slots();
        for index in 0..self.len() {
            // SAFETY: we have both ends, so many slots hold messages, and the new ones are empty.
            unsafe { new.slot::<T>(index).copy_from(old.slot(self.head.advance()), 1) };
        }
        self.head.move_to(new, 0);
        self.tail.move_to(new, self.len());
        // SAFETY: the ends had the only other copies.
        unsafe { old.free::<T>() };
        true
    }

    /// Publishes what was done. An end that is to be watched stays diverted.
    #[inline]
    pub(super) fn release(self, watch_tail: bool, watch_head: bool) {
        let flag = |flag, is_set| if is_set { flag } else { 0 };
        let has_no_slots = self.tail.slots().count() == 0;
        let tail_flags = flag(DIVERTED, watch_tail || has_no_slots || self.is_closed);
        let tail = (self.sent * ONE) | tail_flags | flag(CLOSED, self.is_closed);
        let head = (self.received * ONE) | flag(DIVERTED, watch_head || has_no_slots);
        // The tail goes first, so that the head never passes it. SeqCst, as a diverted end has had no
        // claim.
        if tail != self.seized[TAIL] {
            self.tail.word.store(tail, SeqCst);
        }
        if head != self.seized[HEAD] {
            self.head.word.store(head, SeqCst);
        }
    }
}
