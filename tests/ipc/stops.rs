//! Processes that are stopped, as by Ctrl-Z.

use crate::child::is_emulated;
use crate::common::until;
use crate::format::offsets::{POOL_LOCK, RECEIVERS_LOCK, word};
use crate::process::{Process, Traced, pause};
use crate::{Folder, Waiting, free, refusal};
use seinpaal::AcquireError::{TimedOut, WouldBlock};
use seinpaal::ipc::{Mailbox, Pool};
use std::time::Duration;

/// Stops it where it sleeps, and not in the moment in which it has the lock.
fn stop_asleep(process: &Process, waiters: impl Fn() -> usize, path: &std::path::Path, lock: u64) {
    until(|| waiters() == 1);
    until(|| {
        process.stop();
        let is_free = word(path, lock) == 0;
        (!is_free).then(|| process.signal(libc::SIGCONT));
        is_free
    });
}

#[test]
fn a_stopped_waiter_holds_nobody_up_and_keeps_its_place() {
    let folder = Folder::new();
    let pool = folder.pool([("a", 2)]);
    let held = pool.swait([("a", 1)]).unwrap();
    let stopped = Process::fork(|| pool.swait([("a", 2)]).unwrap().forget());
    stop_asleep(&stopped, || pool.waiters(), pool.path(), POOL_LOCK);
    // Neither its turn, once it has been overtaken enough, nor permits that it was woken for.
    let own = pool.clone();
    Waiting(std::thread::spawn(move || {
        (0..200).for_each(|_| drop(own.swait([("a", 1)]).unwrap()))
    }))
    .end();
    let behind = Waiting::on(&pool, |pool| pool.swait([("a", 2)]).unwrap());
    drop(held);
    let held = behind.end();
    assert!(pool.status().unwrap().waiters[0].is_stalled);

    let later = Waiting::on(&pool, |pool| pool.swait([("a", 2)]).is_ok());
    stopped.signal(libc::SIGCONT);
    until(|| !pool.status().unwrap().waiters[0].is_stalled);
    drop(held);
    assert!(stopped.succeeds());
    assert_eq!((free(&pool), pool.waiters()), (vec![0], 1));
    pool.ssignal([("a", 2)]).unwrap();
    assert!(later.end());
}

#[test]
fn a_message_goes_past_a_stopped_receiver() {
    let folder = Folder::new();
    let mailbox = Mailbox::create(folder.file(), 1, 1).unwrap();
    let stopped = Process::fork(|| assert_eq!(mailbox.recv().unwrap(), [2]));
    stop_asleep(&stopped, || mailbox.waiters(), mailbox.path(), RECEIVERS_LOCK);
    let own = mailbox.clone();
    let behind = Waiting::start(|| mailbox.waiters(), move || own.recv().unwrap());
    mailbox.send(&[1]).unwrap();
    assert_eq!(behind.end(), [1]);
    mailbox.send(&[2]).unwrap();
    stopped.signal(libc::SIGCONT);
    assert!(stopped.succeeds());
}

#[test]
fn a_process_that_is_stopped_inside_the_lock_holds_up_only_calls_without_a_limit() {
    if is_emulated() {
        return eprintln!("not checked: there is no ptrace here");
    }
    let folder = Folder::new();
    let pool = Pool::create(folder.file(), [("a", 1, 1), ("b", 0, 1)]).unwrap();
    let stopped = Traced::fork(|| {
        let pool = Pool::open(folder.file()).unwrap();
        pause();
        let _lease = pool.swait([("a", 1)]);
    });
    // Its limit passes while the lock is held, unless this machine is very slow.
    let timed = Waiting::on(&pool, |pool| pool.swait_timeout([("b", 1)], Duration::from_secs(1)));
    // The waiter has the lock only for moments, and the stopped process until its next step.
    let is_stuck = |id| id != 0 && pool.try_swait([("a", 0)]).is_err();
    while !is_stuck(word(pool.path(), POOL_LOCK)) {
        assert!(stopped.step(false));
    }
    assert_eq!((refusal(timed.end()), pool.waiters()), (TimedOut, 0));
    assert_eq!(refusal(pool.try_swait([("a", 1)])), WouldBlock);
    assert_eq!(free(&Pool::open(folder.file()).unwrap()), [1, 0]);
    let own = pool.clone();
    let endless = Waiting(std::thread::spawn(move || own.swait([("a", 1)]).is_ok()));
    drop(stopped);
    assert!(endless.end());
}
