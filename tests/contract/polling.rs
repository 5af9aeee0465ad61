//! A thread that repeats a try in vain holds nobody up, wherever it is preempted.

use crate::common::modes::{FAIRNESS, Mode};
use crate::common::until;
use crate::task::Task;
use crate::ways::{self, Limit::*};
use crate::{each, leak};
use seinpaal::{Mailbox, RwLock};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};

/// Runs `visit` again and again, each time with a thread stopped somewhere in `poll`.
fn while_a_poller_is_stopped(poll: impl Fn() + Send + 'static, visit: impl Fn()) {
    let (ending, laps) = (leak(AtomicBool::new(false)), leak(AtomicUsize::new(0)));
    let poller = Task::spawn(move || {
        while !ending.load(SeqCst) {
            poll();
            laps.fetch_add(1, SeqCst);
        }
    });
    for _ in 0..12 {
        let before = laps.load(SeqCst);
        until(|| laps.load(SeqCst) > before);
        let _frozen = poller.freeze();
        visit();
    }
    ending.store(true, SeqCst);
    poller.join();
}

#[test]
fn a_release_and_a_take_pass_a_try_that_is_failing() {
    // These must look inside a monitor or a region, or at several semaphores at one moment.
    let locks = |name: &str| ["Condition", "Region::when", "any"].iter().any(|n| name.contains(n));
    let modes = [FAIRNESS[0], FAIRNESS[2]].map(|fairness| Mode { fairness, ..Mode::default() });
    each(ways::turnstiles(modes).filter(|way| !locks(way.name)), |way| {
        while_a_poller_is_stopped(move || assert!(!(way.pass)(Try)), || assert!(way.overtake()));
    });
}

#[test]
fn a_try_that_fairness_refuses_takes_no_lock() {
    each([leak(RwLock::new(()))], |lock| {
        let reading = lock.read();
        let writer = Task::queue(|| lock.waiters(), || drop(lock.write()));
        let poll = || assert!(lock.try_read().is_none() && lock.try_upgradable_read().is_none());
        while_a_poller_is_stopped(poll, || assert_eq!(lock.waiters(), 1));
        drop(reading);
        writer.join();
    });
}

#[test]
fn looking_at_a_rendezvous_holds_nobody_up() {
    each([leak(Mailbox::new(0))], |mailbox| {
        let poll = || {
            assert!(mailbox.try_send(1).is_err() && mailbox.is_empty() && !mailbox.is_closed());
            assert!(mailbox.waiters() <= 1 && mailbox.try_recv().is_err());
        };
        let visit = || assert!(mailbox.recv_timeout(crate::SHORT / 20).is_err());
        while_a_poller_is_stopped(poll, visit);
    });
}
