//! Senders and receivers, of whom some die.

use super::{Luck, plain, run};
use crate::harness::{Crowd, Log, SOON, below, explore, noted, one_of};
use seinpaal::AcquireError::Closed;
use seinpaal::ipc::{Mailbox, checker};

const EACH: usize = 3;

#[derive(Default)]
struct Post {
    begun: Log,
    sent: Log,
    received: [Log; 4],
    dead_receivers: Log,
}

fn open() -> Mailbox {
    checker::arrange(|| Mailbox::open("mail")).unwrap()
}

fn send(post: &Post, sender: usize) {
    let mailbox = open();
    for number in sender * EACH..(sender + 1) * EACH {
        let message = vec![number as u8; 1 + number];
        post.begun.push(number);
        let result = match below(6) {
            0 => mailbox.try_send(&message),
            1 => mailbox.send_timeout(&message, SOON),
            _ => mailbox.send(&message),
        };
        match noted(plain(result)) {
            Ok(()) => post.sent.push(number),
            Err(_) => post.begun.push(number),
        }
    }
}

fn receive(log: &Log) {
    let mailbox = open();
    loop {
        let result = match below(6) {
            0 => mailbox.try_recv(),
            1 => mailbox.recv_timeout(SOON),
            _ => mailbox.recv(),
        };
        match noted(plain(result)) {
            Ok(message) => {
                assert_eq!(message, vec![message[0]; 1 + usize::from(message[0])]);
                log.push(message[0].into());
            }
            Err(Closed) => return,
            Err(_) => {}
        }
    }
}

/// The last receiver must live. It is closed after the sends, or else among them.
fn exchange(senders: [Luck; 3], receivers: [Luck; 4], closes_early: bool) {
    checker::reset();
    let mailbox = checker::arrange(|| Mailbox::create("mail", one_of(&[1, 2]), 16)).unwrap();
    let post = std::sync::Arc::new(Post::default());
    let [mut sending, mut receiving] = [(); 2].map(|()| Crowd::around(post.clone()));
    sending.spawn(3, move |post, number| _ = run(senders[number], 200, || send(post, number)));
    receiving.spawn(4, move |post, number| {
        if run(receivers[number], 400, || receive(&post.received[number])).is_none() {
            post.dead_receivers.push(number);
        }
    });
    if closes_early {
        (0..below(8)).for_each(|_| crate::harness::dawdle());
    } else {
        sending.join();
    }
    mailbox.close().unwrap();
    sending.join();
    receiving.join();
    assert_eq!((mailbox.len(), mailbox.waiters()), (0, 0));

    let (begun, sent) = (post.begun.entries(), post.sent.entries());
    let logs = post.received.each_ref().map(Log::entries);
    for (log, sender) in logs.iter().flat_map(|log| (0..3).map(move |sender| (log, sender))) {
        assert!(log.iter().filter(|&number| number / EACH == sender).is_sorted(), "{logs:?}");
    }
    let times = |list: &[usize], number| list.iter().filter(|&&each| each == number).count();
    let all = logs.concat();
    // A send that failed is in `begun` twice.
    assert!(
        all.iter().all(|&n| times(&all, n) == 1 && times(&begun, n) == 1),
        "{logs:?} {begun:?}"
    );
    let lost = sent.iter().filter(|number| !all.contains(number)).count();
    assert!(lost <= post.dead_receivers.entries().len(), "{sent:?} {logs:?}");
}

#[test]
fn every_message_arrives_once_and_no_wake_up_is_lost() {
    let outcomes = ["closed", "timed out", "would block"];
    explore(&outcomes, || exchange([Luck::Lives; 3], [Luck::Lives; 4], below(2) == 0));
}

#[test]
fn a_dead_sender_loses_and_doubles_nothing() {
    use Luck::*;
    let outcomes = ["closed", "died", "stopped", "timed out", "would block"];
    explore(&outcomes, || exchange([Dies, Dies, Stops], [Lives; 4], below(4) == 0));
}

#[test]
fn a_dead_receiver_takes_at_most_one_message_with_it() {
    use Luck::*;
    let outcomes = ["closed", "died", "stopped", "timed out", "would block"];
    explore(&outcomes, || exchange([Lives; 3], [Dies, Dies, Stops, Lives], false));
}
