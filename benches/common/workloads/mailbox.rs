//! The bounded buffer again, through a mailbox and through channels.

use std::sync::Mutex;

use crossbeam_utils::CachePadded;
use seinpaal::Mailbox;

use super::buffer::exchange;
use super::uncontended::{alone, at_once};
use crate::common::contest::{Cell, Contestant, counted};

/// A channel whose ends all its threads can share.
macro_rules! channel {
    ($name:literal, $pairs:expr, $new:expr) => {
        Contestant::new($name, move |round| {
            let (sender, receiver) = $new;
            let (put, take) = (|item| sender.send(item).unwrap(), || receiver.recv().unwrap());
            exchange(round, $pairs, || &put, || &take)
        })
    };
}

/// crossfire's channel for one thread a side, whose ends can't be shared.
fn single_ended(slots: usize) -> Contestant {
    Contestant::new("crossfire-spsc", move |round| {
        let (sender, receiver) = crossfire::spsc::bounded_blocking(slots);
        let (sender, receiver) = (Mutex::new(Some(sender)), Mutex::new(Some(receiver)));
        let producer = || {
            let sender = sender.lock().unwrap().take().unwrap();
            move |item| sender.send(item).unwrap()
        };
        let consumer = || {
            let receiver = receiver.lock().unwrap().take().unwrap();
            move || receiver.recv().unwrap()
        };
        exchange(round, 1, producer, consumer)
    })
}

pub fn between(pairs: usize, slots: usize) -> Cell {
    crossfire::detect_backoff_cfg();
    let label = format!("{} a side, {}", counted(pairs, "thread"), counted(slots, "slot"));
    let mut peers = vec![
        channel!("crossbeam-channel", pairs, crossbeam_channel::bounded(slots)),
        channel!("kanal", pairs, kanal::bounded(slots)),
    ];
    // crossfire has no rendezvous: it takes 0 for 1.
    if slots > 0 {
        peers.push(channel!("crossfire", pairs, crossfire::mpmc::bounded_blocking(slots)));
        peers.extend((pairs == 1).then(|| single_ended(slots)));
    }
    Cell::new(label, move |round| {
        let mailbox = CachePadded::new(Mailbox::new(slots));
        let (put, take) = (|item| mailbox.send(item).unwrap(), || mailbox.recv().unwrap());
        exchange(round, pairs, || &put, || &take)
    })
    .against_all(peers)
}

pub fn exchanges() -> Vec<Cell> {
    let among = |pairs| [0, 1, 64, 1_024].map(|slots| between(pairs, slots));
    [1, 4, 16].into_iter().flat_map(among).collect()
}

pub fn uncontended() -> Cell {
    const SLOTS: usize = 16;
    macro_rules! alone {
        ($new:expr) => {
            |round| {
                alone(round, $new, |(sender, receiver)| {
                    sender.send(1u64).unwrap();
                    assert!(receiver.recv().unwrap() == 1);
                })
            }
        };
    }
    Cell::new("send and receive", |round| {
        alone(round, Mailbox::new(SLOTS), |mailbox| {
            mailbox.send(1u64).unwrap();
            assert!(mailbox.recv().unwrap() == 1);
        })
    })
    .against("crossbeam-channel", alone!(crossbeam_channel::bounded(SLOTS)))
    .against("kanal", alone!(kanal::bounded(SLOTS)))
    .against("crossfire", alone!(crossfire::mpmc::bounded_blocking(SLOTS)))
}

pub fn awaited() -> Cell {
    Cell::new("`send_async` and `recv_async`", |round| {
        alone(round, Mailbox::new(16), |mailbox| {
            at_once(mailbox.send_async(1u64)).unwrap();
            assert!(at_once(mailbox.recv_async()).unwrap() == 1);
        })
    })
}
