//! A mailbox of no slots.

use super::each_mailbox;
use crate::common::{modes::WAITING, polled::Polled, until};
use crate::task::{Task, join_all};
use crate::{HOUR, SHORT, each, leak};
use seinpaal::AcquireError::{Closed, TimedOut, WouldBlock};
use seinpaal::{AcquireError, Mailbox, SendError};
use std::time::Instant;

fn refusal(result: Result<(), SendError<u32>>) -> Option<(AcquireError, u32)> {
    result.err().map(|refused| (refused.reason(), refused.into_inner()))
}

#[test]
fn with_nobody_to_meet_nothing_is_sent() {
    each_mailbox(0, |mailbox| {
        assert_eq!(refusal(mailbox.try_send(1)), Some((WouldBlock, 1)));
        assert_eq!(refusal(mailbox.send_timeout(2, SHORT)), Some((TimedOut, 2)));
        assert_eq!(
            [mailbox.try_recv(), mailbox.recv_timeout(SHORT)],
            [WouldBlock, TimedOut].map(Err)
        );
        assert_eq!((mailbox.len(), mailbox.capacity(), mailbox.waiters()), (0, 0, 0));
    });
}

#[test]
fn each_send_returns_once_its_message_is_received_in_order_of_arrival() {
    each_mailbox(0, |mailbox| {
        let first = Task::queue(|| mailbox.waiters(), || mailbox.send(1));
        let second = Polled::queue(mailbox.send_async(2));
        let third = Task::queue(|| mailbox.waiters(), || mailbox.send_timeout(3, HOUR));
        assert!(mailbox.is_empty());
        assert_eq!((mailbox.recv(), first.join(), second.is_woken()), (Ok(1), Ok(()), false));
        assert_eq!((mailbox.try_recv(), second.finish()), (Ok(2), Ok(())));
        assert!(!third.has_ended() && mailbox.waiters() == 1);
        assert_eq!((Polled::new(mailbox.recv_async()).poll(), third.join()), (Some(Ok(3)), Ok(())));
    });
}

#[test]
fn every_kind_of_send_hands_its_message_to_the_thread_that_has_waited_longest() {
    each_mailbox(0, |mailbox| {
        let receivers = [(); 3].map(|()| Task::queue(|| mailbox.waiters(), || mailbox.recv()));
        assert_eq!([mailbox.try_send(1), mailbox.send(2)], [Ok(()); 2]);
        assert_eq!(Polled::new(mailbox.send_async(3)).poll(), Some(Ok(())));
        assert_eq!(join_all(receivers), [1, 2, 3].map(Ok));
    });
}

#[test]
fn a_sender_keeps_its_message_until_a_task_comes_for_it() {
    each_mailbox(0, |mailbox| {
        let [dropped, next] = [(); 2].map(|()| Polled::queue(mailbox.recv_async()));
        assert_eq!(refusal(mailbox.try_send(1)), Some((WouldBlock, 1)));
        let sender = Polled::queue(mailbox.send_async(2));
        assert!(dropped.is_woken() && !next.is_woken());
        drop(dropped);
        assert!(!sender.is_woken());
        assert_eq!((next.finish(), sender.finish()), (Ok(2), Ok(())));
    });
}

#[test]
fn a_task_that_is_not_polled_keeps_no_sender_from_a_thread() {
    each_mailbox(0, |mailbox| {
        let stalled = Polled::queue(mailbox.recv_async());
        let receivers = [(); 2].map(|()| Task::queue(|| mailbox.waiters(), || mailbox.recv()));
        assert_eq!([mailbox.try_send(1), mailbox.send(2)], [Ok(()); 2]);
        assert_eq!((join_all(receivers), stalled.is_woken()), (vec![Ok(1), Ok(2)], true));
    });
}

#[test]
fn a_close_gives_every_waiting_sender_its_message_back() {
    each_mailbox(0, |mailbox| {
        let threads = [1, 2].map(|n| Task::queue(|| mailbox.waiters(), move || mailbox.send(n)));
        let tasks = [3, 4].map(|n| Polled::queue(mailbox.send_async(n)));
        mailbox.close();
        assert_eq!([mailbox.try_recv(), mailbox.recv()], [Err(Closed); 2]);
        let results = join_all(threads).into_iter().chain(tasks.map(Polled::finish));
        assert!(results.map(refusal).eq((1..=4).map(|n| Some((Closed, n)))));
    });
}

#[test]
fn a_send_that_is_dropped_takes_its_message_with_it() {
    each_mailbox(0, |mailbox| {
        drop(Polled::queue(mailbox.send_async(1)));
        assert_eq!((mailbox.try_recv(), mailbox.waiters()), (Err(WouldBlock), 0));
    });
}

#[test]
fn tasks_that_are_not_polled_keep_no_sending_thread_from_one_that_is() {
    for limit in [None, Some(HOUR)] {
        each(WAITING, move |waiting| {
            let mailbox = leak(Mailbox::new(0).with_waiting(waiting));
            let [_stalled, _too, polled] = [(); 3].map(|()| Polled::queue(mailbox.recv_async()));
            let sender = Task::spawn(move || mailbox.send_timeout(1, limit));
            until(|| polled.is_woken());
            assert_eq!((polled.finish(), sender.join()), (Ok(1), Ok(())));
        });
    }
}

#[test]
fn a_sender_that_wakes_task_after_task_still_times_out() {
    each_mailbox(0, |mailbox| {
        let stalled = Vec::from_iter((0..100).map(|_| Polled::queue(mailbox.recv_async())));
        let start = Instant::now();
        assert_eq!(refusal(mailbox.send_timeout(1, 2 * SHORT)), Some((TimedOut, 1)));
        assert!(start.elapsed() >= 2 * SHORT && !stalled[99].is_woken());
    });
}
