//! A mailbox's futures keep the rules of the semaphores'.

use crate::common::polled::{Polled, Wakes};
use crate::common::{panic_message, until};
use crate::task::Task;
use crate::wakers::{Call, hooked, panics_in};
use crate::{each, leak};
use seinpaal::AcquireError::Closed;
use seinpaal::Mailbox;
use std::pin::Pin;
use std::sync::Arc;

type Passing = Pin<Box<dyn Future<Output = bool> + Send>>;

/// One side of a mailbox at which a call has to wait: the receivers', or the senders'.
#[derive(Clone, Copy, Debug)]
struct Side {
    mailbox: &'static Mailbox<u32>,
    sends: bool,
}

impl Side {
    fn both() -> [Self; 2] {
        [false, true].map(|sends| {
            let mailbox = leak(Mailbox::new(100));
            (0..100).filter(|_| sends).for_each(|n| mailbox.send(n).unwrap());
            Self { mailbox, sends }
        })
    }

    fn future(self) -> Polled<Passing> {
        Polled::new(match self.sends {
            true => Box::pin(async move { self.mailbox.send_async(0).await.is_ok() }),
            false => Box::pin(async move { self.mailbox.recv_async().await.is_ok() }),
        })
    }

    #[track_caller]
    fn queue(self) -> Polled<Passing> {
        let mut future = self.future();
        assert!(future.poll().is_none());
        future
    }

    fn thread(self) -> Task<bool> {
        let Self { mailbox, sends } = self;
        let pass = move || if sends { mailbox.send(0).is_ok() } else { mailbox.recv().is_ok() };
        Task::queue(|| mailbox.waiters(), pass)
    }

    fn try_pass(self) -> bool {
        if self.sends { self.mailbox.try_send(0).is_ok() } else { self.mailbox.try_recv().is_ok() }
    }

    /// Lets one call through.
    fn open(self) {
        assert!(Self { sends: !self.sends, ..self }.try_pass());
    }
}

#[test]
fn a_future_counts_from_its_first_poll_until_it_ends_and_is_woken_in_its_turn() {
    each(Side::both(), |side| {
        let _never_polled = side.future();
        for (future, behind) in [(); 3].map(|()| side.queue()).into_iter().zip([2, 1, 0]) {
            assert!(!future.is_woken());
            side.open();
            assert_eq!(side.mailbox.waiters(), behind + 1);
            assert!(future.finish() && !side.try_pass());
            assert_eq!(side.mailbox.waiters(), behind);
        }
    });
}

#[test]
fn a_future_that_is_dropped_after_its_wake_passes_it_on() {
    each(Side::both(), |side| {
        let [first, second, third] = [(); 3].map(|()| side.queue());
        side.open();
        drop((second, first));
        assert!(third.finish() && !side.try_pass());
        assert_eq!(side.mailbox.waiters(), 0);
    });
}

#[test]
fn a_future_that_is_not_polled_holds_up_no_thread_no_newcomer_and_no_later_release() {
    each(Side::both(), |side| {
        let (stalled, thread) = (side.queue(), side.thread());
        side.open();
        assert!(thread.join() && stalled.is_woken());
        side.open();
        assert!(side.try_pass());
        let next = side.queue();
        side.open();
        assert!(next.finish());
    });
}

#[test]
fn a_thread_wakes_the_other_sides_futures_until_one_is_polled() {
    each([false, true], |sends| {
        let side = Side { mailbox: leak(Mailbox::new(1)), sends };
        assert!(!sends || side.try_pass());
        let [_stalled @ .., polled] = [(); 4].map(|()| side.queue());
        side.open();
        let thread = Side { sends: !sends, ..side }.thread();
        until(|| polled.is_woken());
        assert!(polled.finish() && thread.join());
    });
}

#[test]
fn a_thread_that_came_first_goes_first() {
    each(Side::both(), |side| {
        let (thread, future) = (side.thread(), side.queue());
        side.open();
        assert!(thread.join() && !future.is_woken());
        side.open();
        assert!(future.finish());
    });
}

#[test]
fn a_future_that_was_woken_in_vain_keeps_its_place() {
    each(Side::both(), |side| {
        let [mut first, second] = [(); 2].map(|()| side.queue());
        for _ in 0..3 {
            side.open();
            assert!(side.try_pass() && first.is_woken() && first.poll().is_none());
        }
        side.open();
        assert!(first.finish() && !second.is_woken());
    });
}

#[test]
fn a_close_wakes_a_crowd_of_futures_and_the_last_message_is_still_received() {
    each(Side::both(), |side| {
        let futures = Vec::from_iter((0..40).map(|_| side.queue()));
        side.open();
        side.mailbox.close();
        assert!(futures.iter().all(Polled::is_woken));
        let passed = futures.into_iter().rev().map(Polled::finish).filter(|&passed| passed);
        assert_eq!(passed.count(), usize::from(!side.sends));
    });
}

#[test]
fn only_the_waker_of_the_latest_poll_is_woken_and_none_is_kept() {
    each(Side::both(), |side| {
        let ([old, new], mut future) =
            ([(); 2].map(|()| Arc::new(Wakes::default())), side.future());
        assert!(
            [&old, &new].iter().all(|&wakes| future.poll_with(&wakes.clone().into()).is_none())
        );
        side.open();
        assert_eq!([old.get(), new.get()], [0, 1]);
        assert_eq!(future.poll_with(&old.clone().into()), Some(true));
        assert!(side.future().poll_with(&new.clone().into()).is_none());
        assert_eq!([&old, &new].map(Arc::strong_count), [1, 1]);
    });
}

/// `close` takes the lock and both ends.
#[test]
fn no_waker_is_cloned_woken_or_dropped_under_a_lock() {
    for call in [Call::Clone, Call::Wake, Call::Drop] {
        each(Side::both(), move |side| {
            let waker = hooked(move |made| _ = (made == call).then(|| side.mailbox.close()));
            let mut future = side.future();
            if (0..2).all(|_| future.poll_with(waker).is_none()) && call == Call::Wake {
                side.open();
            }
            assert!(side.mailbox.is_closed());
        });
    }
}

#[test]
fn a_waker_that_panics_costs_nobody_a_message_or_a_wake_up() {
    each(Side::both(), |side| {
        let mut hostile = [Call::Wake, Call::Drop].map(|call| {
            let mut future = side.future();
            assert!((0..2).all(|_| future.poll_with(panics_in(call)).is_none()));
            future
        });
        let (mut unwinding, last) = (side.queue(), side.queue());
        (0..3).for_each(|_| side.open());
        assert!(panic_message(|| unwinding.poll_with(panics_in(Call::Clone))).contains("planned"));
        drop(unwinding);
        assert!(hostile.iter_mut().all(|future| future.poll() == Some(true)));
        assert!(last.finish() && !side.try_pass());
    });
}

#[test]
fn a_mailbox_works_and_can_move_after_its_futures_were_leaked() {
    each([0, 1], |capacity| {
        let mailbox = Mailbox::new(capacity);
        (0..3).for_each(|_| std::mem::forget(Polled::queue(mailbox.recv_async())));
        let mailbox = leak(mailbox);
        let receiver = Task::queue(|| mailbox.waiters(), || mailbox.recv());
        assert_eq!((mailbox.send(7), receiver.join()), (Ok(()), Ok(7)));
        mailbox.close();
        assert_eq!((mailbox.recv(), mailbox.waiters()), (Err(Closed), 3));
    });
}

#[test]
fn polling_a_future_that_has_ended_says_so() {
    let mailbox = Mailbox::new(1);
    let mut future = Polled::new(mailbox.send_async(1));
    assert_eq!(future.poll(), Some(Ok(())));
    assert!(panic_message(|| future.poll()).contains("already ended"));
}
