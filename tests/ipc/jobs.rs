//! Leases that are shared with a command.

use crate::common::until;
use crate::peer::{self, Peer, Talk};
use crate::{Folder, assert_fails, free};
use seinpaal::ipc::{Claim, Job, Pool};
use std::process::Command;

fn job<const N: usize>(pool: &Pool, claims: [(&str, u64); N]) -> (Job, Talk) {
    let mut job = pool.swait(claims).unwrap().spawn(&mut peer::command(pool.path())).unwrap();
    let talk = Talk::to(job.child());
    (job, talk)
}

#[test]
fn a_job_learns_which_permits_it_has() {
    let folder = Folder::new();
    let pool = folder.pool([("my-gpu", 4), ("mem", 65), ("dir", 1)]);
    let (first, mut talk) = job(&pool, [("my-gpu", 2), ("mem", 1), ("dir", 1)]);
    let names = ["MY_GPU", "MEM", "DIR"].map(|name| talk.ask(&format!("env SEINPAAL_{name}")));
    assert_eq!(names, ["0,1", "unset", &std::env::var("SEINPAAL_DIR").unwrap_or("unset".into())]);
    let (mut second, mut other) = job(&pool, [("my-gpu", 1)]);
    assert_eq!(other.ask("env SEINPAAL_MY_GPU"), "2");
    talk.tell("exit");
    assert!(first.wait().unwrap().success());
    assert_eq!(job(&pool, [("my-gpu", 3)]).1.ask("env SEINPAAL_MY_GPU"), "0,1,3");

    let holders = pool.status().unwrap().holders;
    let holder = holders.iter().find(|holder| holder.child == Some(second.child().id())).unwrap();
    assert!(holder.since.is_some() && holder.command.ends_with("--nocapture"));
}

#[test]
fn a_command_that_cannot_start_holds_nothing() {
    let folder = Folder::new();
    let pool = folder.pool([("a", 1)]);
    let lease = pool.swait([Claim::new("a", 1)]).unwrap();
    assert_fails!(lease.spawn(&mut Command::new(folder.0.join("missing"))), Spawn, "missing");
    assert_eq!(free(&pool), [1]);
}

#[test]
fn a_child_that_was_not_given_the_lease_does_not_keep_it() {
    let folder = Folder::new();
    let pool = folder.pool([("a", 1)]);
    let mut parent = Peer::holding(&pool, "a=1");
    parent.talk.order("exit-behind-child");
    parent.child.wait().unwrap();
    assert_eq!((parent.talk.ask("env NOTHING"), free(&pool)), ("unset".into(), vec![1]));
}

#[test]
fn the_command_keeps_the_permits_until_it_ends_and_no_longer() {
    let folder = Folder::new();
    let pool = folder.pool([("a", 2)]);
    for ending in ["exit", "exit-behind-child"] {
        // The job is dropped.
        let (dropped, mut talk) = job(&pool, [("a", 2)]);
        drop(dropped);
        assert_eq!(free(&pool), [0]);
        talk.tell(ending);
        until(|| free(&pool) == [2]);

        // Its wrapper is killed, with a lease of its own.
        let mut wrapper = Peer::holding(&pool, "a=1");
        wrapper.talk.order("swait a=1; job");
        wrapper.kill();
        assert_eq!((wrapper.talk.ask("env SEINPAAL_A"), free(&pool)), ("0".into(), vec![1]));
        wrapper.talk.tell(ending);
        until(|| free(&pool) == [2]);

        let (waited_for, mut talk) = job(&pool, [("a", 2)]);
        talk.tell(ending);
        waited_for.wait().unwrap();
        assert_eq!(free(&pool), [2]);
    }
}

#[test]
fn a_job_that_is_kept_and_not_waited_for_gives_back_when_its_command_ends() {
    let folder = Folder::new();
    let pool = folder.pool([("a", 1)]);
    let other = Pool::open(folder.file()).unwrap();
    for (ending, observer) in [("exit", &other), ("exit-behind-child", &pool)] {
        let (_kept, mut talk) = job(&pool, [("a", 1)]);
        assert_eq!((talk.ask("env SEINPAAL_A"), free(observer)), ("0".into(), vec![0]));
        talk.tell(ending);
        assert!(observer.swait_timeout([("a", 1)], crate::common::LIMIT).is_ok());
    }
}

/// As ssh and sudo do.
#[cfg(target_os = "linux")]
#[test]
fn a_command_that_closes_its_descriptors_keeps_the_permits() {
    let folder = Folder::new();
    let pool = folder.pool([("a", 1)]);
    let (dropped, mut talk) = job(&pool, [("a", 1)]);
    talk.order("close-descriptors");
    assert_eq!(free(&Pool::open(folder.file()).unwrap()), [0]);
    drop(dropped);
    assert_eq!(free(&pool), [0]);
    talk.tell("exit");
    until(|| free(&pool) == [1]);
}

/// sccache 232.
#[test]
fn a_job_that_asks_again_for_what_its_parent_holds_gets_an_error() {
    let folder = Folder::new();
    let pool = folder.pool([("a", 3)]);
    let (mut parent, mut inside) = job(&pool, [("a", 1)]);
    assert!(
        inside.ask("swait a=3").contains(r#"holds 1 of the 3 permits of "a", so a wait for 3"#)
    );
    // A grandchild counts both.
    inside.order("swait a=1; job");
    assert!(inside.ask("swait a=2").contains("holds 2 of the 3"));

    let _last = pool.swait([("a", 1)]).unwrap();
    inside.tell("swait a=1");
    until(|| pool.waiters() == 1);
    pool.resize([("a", 2)]).unwrap();
    assert!(inside.hear().contains("holds 2 of the 2"));
    parent.child().kill().unwrap();
}

#[test]
fn a_job_is_not_kept_back_for_a_waiter_that_waits_for_the_job() {
    let folder = Folder::new();
    let pool = folder.pool([("a", 2)]);
    let (_job, mut inside) = job(&pool, [("a", 1)]);
    let _large = Peer::waiting(&pool, "a=2");
    for _ in 0..70 {
        inside.order("swait a=1; drop");
    }
    assert_eq!((free(&pool), pool.waiters()), (vec![1], 1));
}
