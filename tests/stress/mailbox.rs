//! Threads and tasks pass messages, give up, and close.

use crate::tasks::run;
use crate::{STEPS, moment, race, rounds};
use seinpaal::{AcquireError, Mailbox};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};

#[test]
fn a_mailbox_that_is_closed_midway_delivers_what_it_took_in_order() {
    rounds(|mode| {
        let capacity = *fastrand::choice(&[0, 0, 1, 2, 3, 8]).unwrap();
        let mailbox = Mailbox::new(capacity).with_waiting(mode.waiting);
        let sent = AtomicUsize::new(0);
        let received = race(4, |me, rng| {
            if me < 2 {
                for serial in 1..=STEPS {
                    let message = Box::new((me, serial));
                    let result = match rng.u8(..4) {
                        0 => mailbox.try_send(message),
                        1 => mailbox.send_timeout(message, moment(rng)),
                        2 => futures_executor::block_on(mailbox.send_async(message)),
                        _ => mailbox.send(message),
                    };
                    match result {
                        Ok(()) => _ = sent.fetch_add(serial, SeqCst),
                        Err(refused) => assert_eq!(*refused.into_inner(), (me, serial)),
                    }
                }
                mailbox.close();
                return 0;
            }
            let (mut latest, mut sum) = ([0; 2], 0);
            loop {
                let result = match rng.u8(..4) {
                    0 => mailbox.try_recv(),
                    1 => mailbox.recv_timeout(moment(rng)),
                    2 => run(mailbox.recv_async(), rng).unwrap_or(Err(AcquireError::TimedOut)),
                    _ => mailbox.recv(),
                };
                match result.map(|message| *message) {
                    Ok((sender, serial)) => {
                        assert!(std::mem::replace(&mut latest[sender], serial) < serial);
                        sum += serial;
                    }
                    Err(AcquireError::Closed) => return sum,
                    Err(_) => {}
                }
            }
        });
        assert_eq!((received, mailbox.waiters()), (sent.into_inner(), 0));
    });
}

/// Only 34 of these messages fit in a megabyte.
#[test]
fn a_mailbox_grows_and_shrinks_while_it_is_used() {
    rounds(|mode| {
        let mailbox = Mailbox::new(usize::MAX).with_waiting(mode.waiting);
        let total = race(3, |me, rng| {
            let burst = rng.usize(..2 * STEPS);
            (0..burst).for_each(|_| mailbox.send((Box::new(me), [1_u8; 30_000])).unwrap());
            let received = (0..burst).map(|_| *mailbox.try_recv().unwrap().0).sum::<usize>();
            1000 + received - burst * me
        });
        assert_eq!((total, mailbox.len()), (3000, 0));
    });
}

#[test]
fn a_sending_task_is_freed_while_it_is_met() {
    rounds(|mode| {
        let (mailbox, message) = (Mailbox::new(0).with_waiting(mode.waiting), Arc::new(()));
        race(3, |me, rng| {
            if me == 0 {
                (0..STEPS).for_each(|_| _ = mailbox.recv_timeout(moment(rng)));
                mailbox.close();
            } else {
                while !matches!(run(mailbox.send_async(message.clone()), rng), Some(Err(_))) {}
            }
            0
        });
        assert_eq!((Arc::strong_count(&message), mailbox.waiters()), (1, 0));
    });
}

/// A worker says that it is idle and looks once more, while a sender looks whether to wake it. No
/// model checker here orders SeqCst, so this is a race on the real processor. Only an optimised
/// build is quick enough to lose it, as in `.ci/deep soak`.
#[test]
fn a_try_never_misses_a_call_that_came_before_it() {
    rounds(|mode| {
        let capacity = *fastrand::choice(&[1, 64]).unwrap();
        let pairs = Vec::from_iter((0..200).map(|_| {
            let mailbox = Mailbox::new(capacity).with_waiting(mode.waiting);
            assert_eq!((mailbox.send(0_u64), mailbox.recv()), (Ok(()), Ok(0)));
            (mailbox, AtomicUsize::new(0), AtomicBool::new(false), AtomicBool::new(false))
        }));
        race(2, |me, rng| {
            for (mailbox, arrived, is_idle, has_missed) in &pairs {
                arrived.fetch_add(1, SeqCst);
                if !(0..5_000).any(|_| arrived.load(SeqCst) == 2) {
                    crate::common::until(|| arrived.load(SeqCst) == 2);
                }
                (0..rng.u8(..16)).for_each(|step| _ = std::hint::black_box(step));
                let has_seen = if me == 0 {
                    mailbox.send(1).unwrap();
                    is_idle.load(SeqCst)
                } else {
                    is_idle.store(true, SeqCst);
                    if rng.bool() { mailbox.try_recv().is_ok() } else { !mailbox.is_empty() }
                };
                assert!(has_seen || !has_missed.swap(true, SeqCst), "each missed the other");
            }
            0
        });
    });
}
