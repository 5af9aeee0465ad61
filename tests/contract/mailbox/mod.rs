//! The bounded buffer: order, close, and what becomes of each message.

mod futures;
mod rendezvous;
mod storage;

use crate::common::modes::WAITING;
use crate::common::{until, within_limit};
use crate::task::{Task, join_all};
use crate::{SHORT, each, leak};
use seinpaal::AcquireError::{Closed, TimedOut, WouldBlock};
use seinpaal::Mailbox;
use std::sync::Arc;
use std::time::Instant;

fn each_mailbox(capacity: usize, test: fn(&'static Mailbox<u32>)) {
    each(WAITING, move |waiting| test(leak(Mailbox::new(capacity).with_waiting(waiting))));
}

#[test]
fn messages_arrive_in_order_and_never_exceed_the_capacity() {
    each_mailbox(3, |mailbox| {
        let sender =
            Task::queue(|| mailbox.waiters(), || (0..100).try_for_each(|n| mailbox.send(n)));
        assert_eq!((mailbox.len(), mailbox.capacity()), (3, 3));
        assert!((0..100).all(|n| mailbox.len() <= 3 && mailbox.recv() == Ok(n)));
        assert!(sender.join().is_ok() && mailbox.is_empty());
    });
}

#[test]
fn a_failed_send_gives_the_value_back() {
    each_mailbox(1, |mailbox| {
        mailbox.send(0).unwrap();
        let (tried, timed) = (mailbox.try_send(1), mailbox.send_timeout(2, SHORT));
        let blocked = [3, 4].map(|n| Task::queue(|| mailbox.waiters(), move || mailbox.send(n)));
        mailbox.close();
        let results = [tried, timed].into_iter().chain(join_all(blocked)).chain([mailbox.send(5)]);
        let refusals: Vec<_> =
            results.map(Result::unwrap_err).map(|no| (no.reason(), no.into_inner())).collect();
        assert_eq!(
            refusals,
            [(WouldBlock, 1), (TimedOut, 2), (Closed, 3), (Closed, 4), (Closed, 5)]
        );
        assert_eq!([mailbox.recv(), mailbox.recv()], [Ok(0), Err(Closed)]);
    });
}

#[test]
fn what_was_sent_before_close_is_received_before_closed() {
    each_mailbox(4, |mailbox| {
        (1..=3).for_each(|n| mailbox.send(n).unwrap());
        mailbox.close();
        assert!(mailbox.is_closed() && mailbox.try_send(4).is_err());
        let receive = || [mailbox.recv(), mailbox.try_recv(), mailbox.recv_timeout(SHORT)];
        assert_eq!([receive(), receive()], [[Ok(1), Ok(2), Ok(3)], [Err(Closed); 3]]);
    });
}

#[test]
fn close_wakes_every_receiver_and_one_gets_the_last_message() {
    each_mailbox(1, |mailbox| {
        let receivers = [(); 3].map(|()| Task::queue(|| mailbox.waiters(), || mailbox.recv()));
        mailbox.send(7).unwrap();
        mailbox.close();
        let mut results = join_all(receivers);
        results.sort_by_key(Result::is_err);
        assert_eq!(results, [Ok(7), Err(Closed), Err(Closed)]);
    });
}

#[test]
fn a_close_that_races_a_timeout_fails_both_receivers() {
    each(WAITING.repeat(8), |waiting| {
        let mailbox = leak(Mailbox::<u32>::new(1).with_waiting(waiting));
        let deadline = Instant::now() + SHORT / 2;
        let first = Task::race(|| mailbox.waiters(), move || mailbox.recv_timeout(deadline));
        let second = Task::spawn(|| mailbox.recv());
        until(|| Instant::now() >= deadline);
        mailbox.close();
        assert!(matches!((first.join(), second.join()), (Err(Closed | TimedOut), Err(Closed))));
    });
}

#[test]
fn each_message_is_dropped_exactly_once() {
    within_limit(|| {
        let (message, mailbox) = (Arc::new(()), Mailbox::new(3));
        let sent = (0..5).filter(|_| mailbox.send_timeout(message.clone(), SHORT).is_ok()).count();
        assert_eq!((sent, Arc::strong_count(&message)), (3, 4));
        mailbox.close();
        drop((mailbox.recv(), mailbox.send(message.clone())));
        assert_eq!(Arc::strong_count(&message), 3);
        drop(mailbox);
        assert_eq!(Arc::strong_count(&message), 1);
    });
}

#[test]
fn an_iterator_waits_for_each_message_until_the_close() {
    each_mailbox(2, |mailbox| {
        let receiver = Task::queue(|| mailbox.waiters(), move || Vec::from_iter(mailbox));
        (1..=5).for_each(|n| mailbox.send(n).unwrap());
        mailbox.close();
        assert_eq!((receiver.join(), mailbox.iter().next()), (vec![1, 2, 3, 4, 5], None));
    });
}

#[test]
fn a_trying_iterator_stops_where_it_would_wait_and_can_go_on_later() {
    each_mailbox(2, |mailbox| {
        let mut ready = mailbox.try_iter();
        for batch in [vec![], vec![1, 2], vec![3]] {
            batch.iter().for_each(|&n| mailbox.send(n).unwrap());
            assert_eq!(Vec::from_iter(&mut ready), batch);
        }
    });
}
