//! A mailbox's ring: its two ends, and growing and shrinking while they are used.
//!
//! Under a checker a ring starts with two slots, and loom watches each of them.

use crate::common::{Plain, assert_outcomes, spawn};
use crate::depth::{crowd, pair};
use crate::mailbox::drain;
use seinpaal::AcquireError::Closed;
use seinpaal::Mailbox;
use std::sync::Arc;

/// A mailbox that has its slots, and holds `messages`.
fn holding(capacity: usize, messages: &[u8]) -> Arc<Mailbox<u8>> {
    let mailbox = Mailbox::new(capacity);
    mailbox.send(0).unwrap();
    mailbox.recv().unwrap();
    messages.iter().for_each(|&message| mailbox.send(message).unwrap());
    Arc::new(mailbox)
}

#[test]
fn a_slot_is_read_after_it_is_written_and_written_again_after_it_is_read() {
    let seen = pair(|| {
        let mailbox = holding(1, &[]);
        let sender = spawn(&mailbox, |mailbox| [1, 2].map(|n| mailbox.try_send(n).is_ok()));
        let received = mailbox.try_recv().ok();
        (sender.join(), received, drain(&mailbox))
    });
    let (second, neither) = (([true, true], Some(1), vec![2]), [true, false]);
    assert_outcomes(seen, [second, (neither, Some(1), vec![]), (neither, None, vec![1])]);
}

#[test]
fn two_senders_share_the_tail_and_neither_fails_for_the_other() {
    let seen = pair(|| {
        let mailbox = holding(2, &[]);
        let rival = spawn(&mailbox, |mailbox| mailbox.try_send(1).unwrap());
        mailbox.try_send(2).unwrap();
        rival.join();
        drain(&mailbox)
    });
    assert_outcomes(seen, [vec![1, 2], vec![2, 1]]);
}

#[test]
fn two_receivers_share_the_head_and_take_each_message_once() {
    let seen = pair(|| {
        let mailbox = holding(2, &[1, 2]);
        let rival = spawn(&mailbox, |mailbox| mailbox.try_recv().ok());
        ([mailbox.try_recv().ok(), mailbox.try_recv().ok()], rival.join())
    });
    assert_outcomes(
        seen,
        [([Some(1), Some(2)], None), ([Some(1), None], Some(2)), ([Some(2), None], Some(1))],
    );
}

/// The one who finds the head moved on must not find the tail as it was before.
#[test]
fn a_receiver_never_sees_the_head_pass_the_tail() {
    let seen = pair(|| {
        let mailbox = holding(2, &[]);
        let rival = spawn(&mailbox, |mailbox| {
            mailbox.send(1).unwrap();
            mailbox.try_recv().ok()
        });
        let (length, ours) = (mailbox.len(), mailbox.try_recv().ok());
        assert!(length <= 1);
        (ours, rival.join())
    });
    assert_outcomes(seen, [(None, Some(1)), (Some(1), None)]);
}

#[test]
fn a_length_is_one_that_the_mailbox_had() {
    let seen = pair(|| {
        let mailbox = holding(2, &[1]);
        let rival = spawn(&mailbox, |mailbox| mailbox.send(mailbox.recv().unwrap()).unwrap());
        let length = mailbox.len();
        rival.join();
        length
    });
    assert_outcomes(seen, [0, 1]);
}

#[test]
fn the_ring_grows_under_a_receiver() {
    let seen = pair(|| {
        let mailbox = holding(4, &[1, 2]);
        let sender = spawn(&mailbox, |mailbox| mailbox.try_send(3).unwrap());
        let received = [mailbox.try_recv(), mailbox.try_recv()];
        sender.join();
        (received.map(Result::unwrap), drain(&mailbox))
    });
    assert_outcomes(seen, [([1, 2], vec![3])]);
}

#[test]
fn the_ring_shrinks_under_a_sender() {
    let seen = pair(|| {
        let mailbox = holding(4, &[1, 2, 3]);
        assert_eq!(mailbox.recv(), Ok(1));
        let sender = spawn(&mailbox, |mailbox| [4, 5].map(|n| mailbox.try_send(n).unwrap()));
        let received = mailbox.try_recv().unwrap();
        sender.join();
        (received, drain(&mailbox))
    });
    assert_outcomes(seen, [(2, vec![3, 4, 5])]);
}

#[test]
fn a_send_without_the_lock_that_races_a_close_is_received_or_refused() {
    let seen = crowd(|| {
        let mailbox = holding(2, &[]);
        let sender = spawn(&mailbox, |mailbox| mailbox.send(1).is_ok());
        let receiver = spawn(&mailbox, |mailbox| mailbox.try_recv().map_err(|why| why == Closed));
        mailbox.close();
        let (is_sent, received) = (sender.join(), receiver.join());
        assert_eq!(drain(&mailbox).len() + usize::from(received.is_ok()), usize::from(is_sent));
        (is_sent, received)
    });
    let not_closed = [(true, Ok(1)), (true, Err(false)), (false, Err(false))];
    assert_outcomes(seen, not_closed.into_iter().chain([(false, Err(true))]));
}

#[test]
fn whoever_finds_it_closed_sees_what_the_closer_did() {
    let ways: [fn(&Mailbox<u8>) -> bool; 4] = [
        Mailbox::is_closed,
        |mailbox| mailbox.send(1).is_err(),
        |mailbox| mailbox.try_send(1).is_err(),
        |mailbox| mailbox.try_recv() == Err(Closed),
    ];
    for finds_closed in ways {
        let seen = pair(move || {
            let it = Arc::new((holding(1, &[]), Plain::default()));
            let closer = spawn(&it, |(mailbox, data)| (data.bump(), mailbox.close()));
            let seen = finds_closed(&it.0).then(|| it.1.get());
            closer.join();
            seen
        });
        assert_outcomes(seen, [None, Some(1)]);
    }
}
