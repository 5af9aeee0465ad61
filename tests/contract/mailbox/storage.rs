//! Messages of every size and shape, in rings that are inline, allocated, and grown.

use crate::common::panic_message;
use crate::common::polled::Polled;
use crate::{each, leak};
use seinpaal::AcquireError::WouldBlock;
use seinpaal::Mailbox;
use std::collections::VecDeque;
use std::fmt::Debug;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

/// Fills and drains a mailbox in seeded bursts, and moves it between them.
fn agrees_with_a_deque<T: PartialEq + Debug>(capacity: usize, message: impl Fn(usize) -> T) {
    let (mut mailbox, mut expected) = (Box::new(Mailbox::new(capacity)), VecDeque::new());
    let (mut rng, mut serial) = (fastrand::Rng::with_seed(capacity as u64), 0);
    for _ in 0..40 {
        for _ in 0..rng.usize(..150) {
            serial += 1;
            let has_room = expected.len() < capacity;
            assert_eq!(mailbox.try_send(message(serial)).is_ok(), has_room);
            expected.extend(has_room.then_some(serial));
        }
        let moved = Box::new(std::mem::replace(&mut *mailbox, Mailbox::new(0)));
        mailbox = moved;
        for _ in 0..rng.usize(..170) {
            assert_eq!(mailbox.try_recv(), expected.pop_front().map(&message).ok_or(WouldBlock));
            assert_eq!(mailbox.len(), expected.len());
        }
    }
}

#[test]
fn messages_of_any_shape_come_out_as_they_went_in() {
    #[derive(Debug, PartialEq)]
    #[repr(align(256))]
    struct Aligned(usize);

    #[derive(Debug, PartialEq)]
    #[repr(align(32))]
    struct AlignedNothing;

    each([0, 1, 2, 3, 4, 6, 7, 48, 49, 100, usize::MAX], |capacity| {
        agrees_with_a_deque(capacity, |_| ());
        agrees_with_a_deque(capacity, |_| AlignedNothing);
        agrees_with_a_deque(capacity, |serial| serial as u8);
        agrees_with_a_deque(capacity, |serial| serial as u128);
        agrees_with_a_deque(capacity, Box::new);
        agrees_with_a_deque(capacity, Aligned);
        // Only 21 fit in a megabyte, so the ring grows and shrinks.
        agrees_with_a_deque(capacity, |serial| [serial as u8; 48_000]);
    });
}

/// Runs its errand when it is dropped.
struct Dropping(&'static (dyn Fn() + Sync));

impl Drop for Dropping {
    fn drop(&mut self) {
        (self.0)();
    }
}

#[test]
fn a_message_whose_drop_panics_keeps_no_other_from_being_dropped() {
    each([3, 100], |capacity| {
        let (drops, mailbox) = (leak(AtomicUsize::new(0)), Mailbox::new(capacity));
        let errand = leak(move || assert!(drops.fetch_add(1, SeqCst) != 1, "a planned panic"));
        (0..3).for_each(|_| mailbox.send(Dropping(errand)).unwrap());
        assert!(panic_message(|| drop(mailbox)).contains("planned"));
        assert_eq!(drops.load(SeqCst), 3);
    });
}

/// `close` takes the lock and both ends.
#[test]
fn no_message_is_dropped_under_a_lock() {
    each([0, 1], |capacity| {
        let mailbox = leak(Mailbox::new(capacity));
        (0..capacity).for_each(|_| mailbox.send(Dropping(&|| ())).unwrap());
        let closing = || Dropping(leak(move || mailbox.close()));
        let refused = mailbox.send_timeout(closing(), crate::SHORT);
        let waiting = Polled::queue(mailbox.send_async(closing()));
        assert!(!mailbox.is_closed());
        drop(waiting);
        assert!(mailbox.is_closed() && refused.is_err() && mailbox.send(closing()).is_err());
    });
}

#[test]
fn a_mailbox_may_be_declared_before_what_its_messages_borrow() {
    let mailbox = Mailbox::new(1);
    let word = String::from("dropped first");
    assert!(mailbox.send(&word).is_ok());
}
