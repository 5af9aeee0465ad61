//! A process is killed in the middle of each operation, and must leave the state before it or after it.
//! This is iceoryx 2193: a death inside the lock, with the data half changed.

use crate::common::until;
use crate::format::offsets::{CHOSEN, word};
use crate::process::{Process, Traced, pause};
use crate::stepping::{Quickly::*, check, stepped};
use crate::{Waiting, free};
use seinpaal::ipc::{Error, Lease, Mailbox, Pool};
use std::{cell::RefCell, fs, path::Path, process::Command, sync::mpsc, thread};

const THREE: [(&str, u64); 3] = [("a", 2), ("b", 3), ("c", 4)];
const UNTOUCHED: &str = "[9, 20, 5]";

/// The test's own process holds one of `a`, which no repair may take away.
struct Bystander {
    pool: Pool,
    lease: Option<Lease>,
}

impl Bystander {
    fn new(path: &Path) -> Self {
        let pool = Pool::create(path, [("a", 10, 10), ("b", 20, 20), ("c", 5, 30)]).unwrap();
        Self { lease: pool.swait([("a", 1)]).ok(), pool }
    }

    /// What is free must also be what can be taken, and nobody else is left.
    fn counts(&self) -> String {
        let status = self.pool.status().unwrap();
        assert!(status.holders.len() == 1 && status.waiters.is_empty(), "{status:?}");
        let all = status.semaphores.iter().map(|one| (&one.name, one.available));
        let lease = self.pool.try_swait(all).unwrap();
        assert_eq!(free(&self.pool), [0; 3]);
        drop(lease);
        format!("{:?}", free(&self.pool))
    }
}

fn plain_pool(path: &Path) -> impl FnMut() -> String + use<> {
    let bystander = Bystander::new(path);
    move || bystander.counts()
}

fn holding_three(path: &Path) -> (Pool, Lease) {
    let pool = Pool::open(path).unwrap();
    let lease = pool.swait(THREE).unwrap();
    (pool, lease)
}

#[test]
fn a_first_swait_and_closing_the_handle() {
    let victim = |path: &Path| {
        let pool = Pool::open(path).unwrap();
        stepped(move || drop(pool.swait(THREE).unwrap()));
    };
    check(ByReplay, plain_pool, victim, &[UNTOUCHED]);
}

#[test]
fn a_drop_and_a_later_swait() {
    let victim = |path: &Path| {
        let (pool, lease) = holding_three(path);
        let _lease = stepped(|| {
            drop(lease);
            pool.swait(THREE).unwrap()
        });
    };
    check(ByReplay, plain_pool, victim, &[UNTOUCHED]);
}

#[test]
fn a_drop_that_passes_the_maximum() {
    let victim = |path: &Path| {
        let (pool, lease) = holding_three(path);
        pool.ssignal([("a", 3), ("b", 2)]).unwrap();
        stepped(|| drop(lease));
    };
    check(ByReplay, plain_pool, victim, &["[10, 20, 5]"]);
}

#[test]
fn forget() {
    let victim = |path: &Path| {
        let (_pool, lease) = holding_three(path);
        stepped(|| lease.forget());
    };
    check(ByReplay, plain_pool, victim, &[UNTOUCHED, "[7, 17, 1]"]);
}

fn signaller(path: &Path) {
    let pool = Pool::open(path).unwrap();
    stepped(|| pool.ssignal([("a", 1), ("c", 7)]).unwrap());
}

#[test]
fn ssignal() {
    check(ByReplay, plain_pool, signaller, &[UNTOUCHED, "[10, 20, 12]"]);
}

#[test]
fn resize() {
    let victim = |path: &Path| {
        let pool = Pool::open(path).unwrap();
        stepped(|| pool.resize([("a", 3), ("b", 40)]).unwrap());
    };
    check(ByReplay, plain_pool, victim, &[UNTOUCHED, "[2, 40, 5]"]);
}

/// Nobody but the waiter is there to notice the death.
#[test]
fn a_drop_that_wakes_a_waiter() {
    let arrange = |path: &Path| {
        let bystander = Bystander::new(path);
        let pool = bystander.pool.clone();
        let mut waiter = Some(Waiting(thread::spawn(move || {
            until(|| pool.available("b").unwrap() < 20);
            pool.swait([("b", 20)]).map(drop)
        })));
        move || waiter.take().unwrap().end().map(|()| bystander.counts()).unwrap()
    };
    let victim = |path: &Path| {
        let (pool, lease) = holding_three(path);
        until(|| pool.waiters() == 1);
        stepped(|| drop(lease));
    };
    check(BySystemCalls, arrange, victim, &[UNTOUCHED]);
}

/// It is served as soon as it waits, with a permit that the test's process lets go.
#[test]
fn joining_the_line_and_leaving_it() {
    let arrange = |path: &Path| {
        let bystander = Bystander::new(path);
        let (pool, (stop, stopped)) = (bystander.pool.clone(), mpsc::channel());
        let lease = pool.swait([("c", 1)]).unwrap();
        let mut server = Some(Waiting(thread::spawn(move || {
            until(|| pool.waiters() == 1 || stopped.try_recv().is_ok());
            drop(lease);
        })));
        move || {
            _ = stop.send(());
            server.take().unwrap().end();
            bystander.counts()
        }
    };
    let victim = |path: &Path| {
        let pool = Pool::open(path).unwrap();
        drop(pool.swait([("b", 1)]));
        let _lease = stepped(|| pool.swait([("b", 1), ("c", 5)]).unwrap());
    };
    check(BySystemCalls, arrange, victim, &[UNTOUCHED]);
}

/// One process has died with a lease, and another between a signal's commit and its counts.
#[test]
fn the_repair() {
    // Opening a handle would repair the pool, so the victim inherits one.
    let handle = RefCell::new(None);
    let arrange = |path: &Path| {
        let look = plain_pool(path);
        handle.replace(Pool::open(path).ok());
        let holder = Process::fork(|| {
            let _held = holding_three(path);
            pause();
        });
        holder.next_stop();
        let (signaller, before) = (Traced::fork(|| signaller(path)), word(path, CHOSEN));
        while word(path, CHOSEN) == before {
            assert!(signaller.step(false));
        }
        look
    };
    let victim = |_: &Path| {
        let pool = handle.take().unwrap();
        assert_eq!(pool.waiters(), 0);
        let _lease = stepped(|| pool.try_swait([("b", 20)]).unwrap());
    };
    check(ByReplay, arrange, victim, &["[10, 20, 12]"]);
}

#[test]
fn starting_a_job() {
    let arrange = |path: &Path| {
        let bystander = Bystander::new(path);
        move || {
            until(|| bystander.pool.status().unwrap().holders.len() == 1);
            bystander.counts()
        }
    };
    let victim = |path: &Path| {
        let ((_pool, lease), mut command) = (holding_three(path), Command::new("/bin/true"));
        stepped(|| lease.spawn(&mut command).unwrap().wait().unwrap());
    };
    check(BySystemCallsAndThenChanges, arrange, victim, &[UNTOUCHED]);
}

#[test]
fn create() {
    let arrange = |path: &Path| {
        let path = path.to_owned();
        move || {
            let files = fs::read_dir(path.parent().unwrap()).unwrap().count();
            format!("{files} {}", Bystander::new(&path).counts())
        }
    };
    let victim = |path: &Path| drop(stepped(|| Bystander::new(path)));
    check(AlwaysBySystemCalls, arrange, victim, &["0 [9, 20, 5]", "1 [9, 20, 5]"]);
}

#[test]
fn remove() {
    let arrange = |path: &Path| {
        let Bystander { pool, mut lease } = Bystander::new(path);
        let mut waiter = Some(Waiting::on(&pool, |pool| pool.swait([("a", 10)]).map(drop)));
        move || {
            let is_named = pool.path().exists();
            lease.take_if(|_| is_named);
            format!("{is_named} {:?}", waiter.take().unwrap().end())
        }
    };
    let victim = |path: &Path| stepped(|| Pool::remove(path).unwrap());
    check(
        BySystemCallsAndThenChanges,
        arrange,
        victim,
        &["true Ok(())", "false Err(Acquire(Closed))"],
    );
}

/// The ring has gone round once, so each slot has an old message in it. The look sends one more, and
/// gives a letter for each that it then receives.
fn mailbox_of_one(path: &Path) -> impl FnMut() -> String + use<> {
    let (mailbox, path) = (Mailbox::create(path, 3, 100).unwrap(), path.to_owned());
    for letter in *b"wxy" {
        mailbox.send(&[letter; 100]).and_then(|()| mailbox.recv()).unwrap();
    }
    mailbox.send(&[b'z'; 100]).unwrap();
    move || {
        let mailbox = Mailbox::open(&path).unwrap();
        assert_eq!(mailbox.try_send(&[b'!'; 100]).is_err(), mailbox.is_closed());
        let messages = std::iter::from_fn(|| match mailbox.try_recv() {
            Err(Error::Acquire(_)) => None,
            message => Some(message.unwrap()),
        });
        let whole = messages.inspect(|bytes| assert_eq!(*bytes, [bytes[0]; 100]));
        whole.map(|bytes| char::from(bytes[0])).collect()
    }
}

fn on_mailbox<T>(operation: fn(&Mailbox) -> Result<T, Error>) -> impl Fn(&Path) {
    move |path| {
        let mailbox = Mailbox::open(path).unwrap();
        stepped(|| operation(&mailbox).unwrap());
    }
}

#[test]
fn send() {
    check(ByReplay, mailbox_of_one, on_mailbox(|it| it.send(&[b'a'; 100])), &["z!", "za!"]);
}

#[test]
fn recv() {
    check(ByReplay, mailbox_of_one, on_mailbox(|it| it.recv_into(&mut [0; 100])), &["z!", "!"]);
}

#[test]
fn close() {
    check(ByReplay, mailbox_of_one, on_mailbox(Mailbox::close), &["z!", "z"]);
}

/// If the message is there, the receiver must get it with no help.
#[test]
fn a_send_that_wakes_a_receiver() {
    let arrange = |path: &Path| {
        let mailbox = Mailbox::create(path, 1, 1).unwrap();
        let own = mailbox.clone();
        let mut receiver = Some(Waiting::start(|| mailbox.waiters(), move || own.recv().ok()));
        move || {
            until(|| mailbox.is_empty());
            mailbox.close().unwrap();
            format!("{:?}", receiver.take().unwrap().end())
        }
    };
    check(BySystemCalls, arrange, on_mailbox(|it| it.send(&[7])), &["None", "Some([7])"]);
}
