//! The mailbox: order, and no message lost or made up by a timeout or by close.

use crate::common::{Plain, arrange, assert_outcomes, spawn, until};
use crate::depth::{crowd, pair};
use crate::scene::{SOON, asleep, asleep_timed, ok_unless, slept, slept_again};
use seinpaal::AcquireError::{Closed, TimedOut};
use seinpaal::Mailbox;
use seinpaal::checker::start_clock;
use std::iter;
use std::sync::Arc;

/// A mailbox of one slot, which holds `message` if there is one.
pub fn mailbox(message: Option<u8>) -> Arc<Mailbox<u8>> {
    let mailbox = Mailbox::new(1);
    message.into_iter().for_each(|message| mailbox.send(message).unwrap());
    Arc::new(mailbox)
}

pub fn drain(mailbox: &Mailbox<u8>) -> Vec<u8> {
    iter::from_fn(|| mailbox.try_recv().ok()).collect()
}

#[test]
fn messages_arrive_in_order_through_one_slot() {
    let seen = pair(|| {
        let mailbox = mailbox(Some(1));
        let sender = spawn(&mailbox, |mailbox| mailbox.send(2).unwrap());
        assert_eq!([mailbox.recv(), mailbox.recv()], [Ok(1), Ok(2)]);
        sender.join();
        slept()
    });
    assert_outcomes(seen, [false, true]);
}

#[test]
fn a_receiver_whose_message_is_taken_gets_the_next() {
    let seen = pair(|| {
        let mailbox = mailbox(None);
        let receiver = asleep(&mailbox, |mailbox| mailbox.recv().unwrap());
        mailbox.send(1).unwrap();
        if mailbox.try_recv().is_ok() {
            mailbox.send(2).unwrap();
        }
        receiver.join()
    });
    assert_outcomes(seen, [1, 2]);
}

#[test]
fn what_was_sent_before_close_is_received_before_closed() {
    let seen = crowd(|| {
        let mailbox = mailbox(None);
        let receivers = [(); 2].map(|()| asleep(&mailbox, |mailbox| mailbox.recv().ok()));
        mailbox.send(1).unwrap();
        mailbox.close();
        let ours = mailbox.recv().ok();
        (receivers.map(|receiver| receiver.join()), ours)
    });
    assert_outcomes(seen, [([Some(1), None], None), ([None, None], Some(1))]);
}

#[test]
fn a_send_that_races_close_is_received_or_given_back() {
    let seen = crowd(|| {
        let mailbox = mailbox(Some(1));
        let send = |message| {
            move |mailbox: &Mailbox<u8>| {
                mailbox.send(message).map_err(|error| (error.reason(), error.into_inner()))
            }
        };
        let senders = [asleep(&mailbox, send(2)), asleep(&mailbox, send(3))];
        assert_eq!(mailbox.recv(), Ok(1));
        mailbox.close();
        let [first, second] = senders.map(|sender| sender.join());
        assert_eq!(second, Err((Closed, 3)));
        let left = drain(&mailbox);
        assert_eq!(first, if left.is_empty() { Err((Closed, 2)) } else { Ok(()) });
        left
    });
    assert_outcomes(seen, [vec![], vec![2]]);
}

#[test]
fn a_send_that_times_out_is_received_or_given_back() {
    let seen = pair(|| {
        let mailbox = mailbox(Some(1));
        let sender = asleep_timed(&mailbox, |mailbox| {
            mailbox.send_timeout(2, SOON).err().map(|error| error.into_inner())
        });
        start_clock();
        assert_eq!(mailbox.recv(), Ok(1));
        (sender.join(), drain(&mailbox))
    });
    assert_outcomes(seen, [(None, vec![2]), (Some(2), vec![])]);
}

#[test]
fn an_expiring_receiver_swallows_no_message() {
    let seen = crowd(|| {
        let mailbox = mailbox(None);
        let expiring =
            asleep_timed(&mailbox, |mailbox| ok_unless(TimedOut, mailbox.recv_timeout(SOON)));
        let next = asleep(&mailbox, |mailbox| mailbox.recv().unwrap());
        start_clock();
        mailbox.send(1).unwrap();
        if expiring.join() {
            mailbox.send(2).unwrap();
        }
        next.join()
    });
    assert_outcomes(seen, [1, 2]);
}

#[test]
fn a_woken_thread_wakes_the_next_for_what_came_meanwhile() {
    for sends in [false, true] {
        let seen = crowd(move || {
            let mailbox = Arc::new(Mailbox::new(2));
            let pass = |mailbox: &Mailbox<u8>, sends| match sends {
                true => mailbox.send(1).unwrap(),
                false => assert_eq!(mailbox.recv(), Ok(1)),
            };
            (0..2).filter(|_| sends).for_each(|_| pass(&mailbox, true));
            let waiters = [(); 2].map(|()| asleep(&mailbox, move |mailbox| pass(mailbox, sends)));
            (0..2).for_each(|_| pass(&mailbox, !sends));
            let waiting = mailbox.waiters();
            waiters.into_iter().for_each(|waiter| waiter.join());
            waiting
        });
        assert_outcomes(seen, [0, 1, 2]);
    }
}

/// Under a checker, one wake in vain is all that a thread tolerates.
#[test]
fn a_starving_thread_is_served_ahead_of_a_newcomer() {
    fn try_pass(mailbox: &Mailbox<u8>, sends: bool) -> bool {
        if sends { mailbox.try_send(1).is_ok() } else { mailbox.try_recv().is_ok() }
    }
    for sends in [false, true] {
        let seen = crowd(move || {
            let mailbox = mailbox(sends.then_some(1));
            let waiter = asleep(&mailbox, move |mailbox| match sends {
                true => mailbox.send(2).is_ok(),
                false => mailbox.recv() == Ok(1),
            });
            arrange(|| {
                assert!(try_pass(&mailbox, !sends) && try_pass(&mailbox, sends));
                until(slept_again);
            });
            let newcomer = spawn(&mailbox, move |mailbox| try_pass(mailbox, sends));
            assert!(try_pass(&mailbox, !sends));
            (waiter.join(), newcomer.join())
        });
        assert_outcomes(seen, [(true, false)]);
    }
}

#[test]
fn a_receiver_that_races_a_close_gets_what_was_sent_and_sees_what_the_closer_did() {
    let seen = pair(|| {
        let it = Arc::new((Mailbox::new(1), Plain::default()));
        let closer = spawn(&it, |(mailbox, data)| {
            mailbox.send(1).unwrap();
            data.bump();
            mailbox.close();
        });
        assert_eq!([it.0.recv(), it.0.recv()], [Ok(1), Err(Closed)]);
        assert_eq!(it.1.get(), 1);
        closer.join();
        slept()
    });
    assert_outcomes(seen, [false, true]);
}

#[test]
fn whoever_has_counted_a_waiter_sees_what_it_did_and_wakes_it() {
    let seen = pair(|| {
        let it = Arc::new((Mailbox::new(1), Plain::default()));
        let receiver = spawn(&it, |(mailbox, data)| (data.bump(), mailbox.recv()));
        let is_counted = it.0.waiters() == 1;
        assert!(!is_counted || it.1.get() == 1);
        it.0.send(1).unwrap();
        assert_eq!(receiver.join(), (0, Ok(1)));
        is_counted
    });
    assert_outcomes(seen, [false, true]);
}
