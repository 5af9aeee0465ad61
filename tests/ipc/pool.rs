//! What a pool does.

use crate::common::until;
use crate::model::{Answer, Counter, Model, Op, Term};
use crate::peer::Peer;
use crate::{Folder, Waiting, assert_fails, free, refusal};
use seinpaal::AcquireError::{Closed, TimedOut, TooMany, WouldBlock};
use seinpaal::ipc::{Claim, Error, Job, Lease, Mailbox, Pool, Status};
use seinpaal::{AcquireError, Fairness};
use std::time::{Duration, Instant};
use std::{io, thread};

static_assertions::assert_impl_all!(Pool: Send, Sync, Clone, std::panic::RefUnwindSafe);
static_assertions::assert_impl_all!(Mailbox: Send, Sync, Clone);
static_assertions::assert_impl_all!((Lease, Job, Status, Error): Send, Sync, std::fmt::Debug);

#[test]
fn calls_that_do_not_wait_agree_with_the_model() {
    // Names of more than 8 bytes, whose keys collide, and more claims than are kept inline.
    const NAMES: [&str; 6] = ["a", "b", "aaaaaaaxa", "baaaaaaxb", "größe", "c d"];
    let mut answers = std::collections::HashSet::new();
    for seed in 0..60 {
        let (mut rng, folder) = (fastrand::Rng::with_seed(seed), Folder::new());
        let supplies = NAMES.map(|name| (name, rng.u64(0..=3), rng.u64(3..=5)));
        let handles = [(); 2].map(|()| Pool::create(folder.file(), supplies).unwrap());
        let counter =
            |(_, permits, most)| Counter::new(permits as i64, most as i64, Fairness::Eager);
        let mut model = Model::new(supplies.map(counter).to_vec());
        let mut leases: Vec<(Lease, Vec<Term>)> = Vec::new();
        for _ in 0..200 {
            let term = |rng: &mut fastrand::Rng| {
                let demand = rng.choice([0, 1, 1, 1, 2]).unwrap();
                Term { semaphore: rng.usize(..6), demand, threshold: demand + rng.i64(0..5) / 4 }
            };
            let length = rng.choice([0, 1, 1, 1, 2, 2, 3, 7]).unwrap();
            let terms = Vec::from_iter((0..length).map(|_| term(&mut rng)));
            let claim = |t: &Term| {
                Claim::new(NAMES[t.semaphore], t.demand as u64).at_least(t.threshold as u64)
            };
            let (pool, claims) =
                (&handles[rng.usize(..2)], Vec::from_iter(terms.iter().map(claim)));
            let (op, answer) = match rng.u8(..8) {
                0..2 => match pool.ssignal(&claims) {
                    Err(Error::Overflow { .. }) => (Op::Signal(terms), Answer::Overflow),
                    result => (Op::Signal(terms), result.map(|()| Answer::Done).unwrap()),
                },
                2..5 if !leases.is_empty() => {
                    let (lease, mut terms) = leases.swap_remove(rng.usize(..leases.len()));
                    if rng.bool() {
                        lease.forget();
                        terms.clear();
                    }
                    (Op::DropGuard(terms), Answer::Done)
                }
                _ => match pool.try_swait(claims) {
                    Ok(lease) => {
                        leases.push((lease, terms.clone()));
                        (Op::Try(vec![terms]), Answer::Took(0))
                    }
                    refused => (Op::Try(vec![terms]), Answer::Failed(refusal(refused))),
                },
            };
            assert_eq!(model.call(0, &op), Some(answer), "seed {seed}: {op:?}");
            assert!(
                model.counters.iter().map(|c| c.count as u64).eq(free(pool)),
                "seed {seed}: {op:?}"
            );
            answers.insert(answer);
        }
    }
    assert_eq!(answers.len(), 5, "{answers:?}");
}

#[test]
fn claims_may_be_written_in_many_ways() {
    let folder = Folder::new();
    let name = String::from("mem");
    let pool = Pool::create(folder.file(), &[(name.clone(), 32 << 30)]).unwrap();
    let list = vec![(name.clone(), 4 << 30)];
    let leases = [
        pool.swait([("mem", 4 << 30)]),
        pool.swait([(&name, 4 << 30)]),
        pool.swait(&list),
        pool.swait(list),
        pool.swait([Claim::gate("mem", 1), ("mem", 4 << 30).into()]),
    ];
    assert_eq!(pool.available("mem").unwrap(), 12 << 30);
    assert!(format!("{:?}", leases[0]).contains(r#"{"mem": 4294967296}"#));
    // They outlive the handle, and go to another thread.
    drop(pool);
    thread::spawn(|| drop(leases)).join().unwrap();
    assert_eq!(free(&Pool::open(folder.file()).unwrap()), [32 << 30]);
}

#[test]
fn a_bad_request_says_what_is_wrong_and_changes_nothing() {
    let folder = Folder::new();
    let pool = Pool::create(folder.file(), [("cpu", 2, 2), ("gpu", 0, 3)]).unwrap();
    let path = pool.path().display();
    assert_fails!(
        pool.swait([("cpu", 1), ("cpus", 1)]),
        UnknownSemaphore,
        path,
        "\"cpus\"",
        "cpu, gpu"
    );
    assert_fails!(pool.available(""), UnknownSemaphore);
    assert_fails!(pool.available("\0cpu"), UnknownSemaphore);
    assert_fails!(
        pool.ssignal([("gpu", 1), ("cpu", 1)]),
        Overflow,
        path,
        "\"cpu\"",
        "maximum of 2"
    );
    assert_fails!(pool.ssignal([("gpu", u64::MAX), ("gpu", u64::MAX)]), Overflow);
    assert_fails!(pool.resize([("cpu", 1), ("tpu", 1)]), UnknownSemaphore, "tpu");
    assert_fails!(pool.resize([("cpu", 5, 4)]), Invalid, "more than its maximum");
    assert_eq!(refusal(pool.swait([("cpu", 3)])), TooMany);
    assert_eq!(refusal(pool.swait([("cpu", u64::MAX), ("cpu", 2)])), TooMany);
    assert_eq!(free(&pool), [2, 0]);

    let error = io::Error::from(pool.try_swait([("gpu", 1)]).unwrap_err());
    assert_eq!(error.downcast::<AcquireError>().ok(), Some(WouldBlock));
    assert_eq!(
        io::Error::from(pool.available("x").unwrap_err()).kind(),
        io::ErrorKind::InvalidInput
    );
}

#[test]
fn the_largest_pool_works() {
    let folder = Folder::new();
    let all = Vec::from_iter((0..64).map(|number| (format!("{number:064}"), Pool::MAX_PERMITS)));
    let pool = Pool::create(folder.file(), &all).unwrap();
    let mut leases = vec![pool.swait(&all).unwrap()];
    let waiter = Waiting::on(&pool, {
        let all = all.clone();
        move |pool| pool.swait(all).unwrap()
    });
    pool.ssignal(&all).unwrap();
    leases.push(waiter.end());
    for _ in 0..2 {
        pool.ssignal(&all).unwrap();
        leases.push(pool.swait(&all).unwrap());
    }
    assert_fails!(pool.ssignal(&all), Invalid, "2^62");
    drop(leases);
    assert_eq!(free(&pool), [Pool::MAX_PERMITS; 64]);
}

#[test]
fn a_waiter_holds_nothing_and_is_served_by_another_process() {
    let folder = Folder::new();
    let pool = folder.pool([("a", 1), ("b", 1)]);
    let mut holder = Peer::holding(&pool, "b=1");
    let waiter = Peer::waiting(&pool, "a=1 b=1");
    drop(pool.try_swait([("a", 1)]).unwrap());
    holder.talk.order("drop");
    assert_eq!((waiter.talk.hear(), free(&pool), pool.waiters()), ("ok".into(), vec![0, 0], 0));
}

#[test]
fn a_timed_wait_ends_no_sooner_than_its_limit_and_leaves_the_line() {
    let folder = Folder::new();
    let pool = Pool::create(folder.file(), [("a", 0, 1)]).unwrap();
    for limit in [0, 1, 45].map(Duration::from_millis) {
        let start = Instant::now();
        assert_eq!(refusal(pool.swait_timeout([("a", 1)], limit)), TimedOut);
        assert!(start.elapsed() >= limit && pool.waiters() == 0);
    }
}

/// HAMi-core 248.
#[test]
fn a_killed_holders_permits_come_back_to_every_kind_of_call() {
    let folder = Folder::new();
    let pool = folder.pool([("a", 2), ("b", 2)]);
    let _own = pool.swait([("b", 1)]).unwrap();
    let calls: [fn(&Pool) -> bool; 5] = [
        |pool| pool.available("a").unwrap() == 2,
        |pool| free(pool) == [2, 1],
        |pool| pool.try_swait([("a", 2), ("b", 1)]).is_ok(),
        |pool| pool.swait_timeout([("a", 2)], Duration::from_nanos(1)).is_ok(),
        |pool| pool.swait_timeout([("a", 2)], crate::common::LIMIT).is_ok(),
    ];
    for call in calls {
        let mut holder = Peer::holding(&pool, "a=2 b=1");
        assert!(!calls[2](&pool));
        holder.kill();
        assert!(call(&pool));
    }
    // Nobody but the waiter calls the pool here, and the one ahead of it dies too.
    let peers = [Peer::holding(&pool, "a=2"), Peer::waiting(&pool, "a=2")];
    let waiter = Waiting::on(&pool, |pool| pool.swait([("a", 2)]).is_ok());
    drop(peers);
    assert!(waiter.end());
}

#[test]
fn what_a_killed_process_forgot_or_signalled_stands() {
    let folder = Folder::new();
    let pool = Pool::create(folder.file(), [("empty", 8, 8), ("full", 0, 8)]).unwrap();
    let mut producer = Peer::holding(&pool, "empty=3");
    producer.talk.order("forget; signal full=3; swait empty=2 full=1");
    assert_eq!(free(&pool), [3, 2]);
    drop((producer, pool));
    assert_eq!(free(&Pool::open(folder.file()).unwrap()), [5, 3]);
}

/// On a machine so busy that the waiter seems to be stopped, it loses its turn, and that is no fault.
#[test]
fn the_first_waiter_is_overtaken_64_times_and_no_more() {
    let folder = Folder::new();
    let pool = folder.pool([("a", 2), ("b", 1)]);
    until(|| {
        let held = pool.swait([("a", 1)]).unwrap();
        let mut large = Peer::waiting(&pool, "a=2");
        let joined = pool.status().unwrap().waiters[0].since;
        let served = (0..200).filter(|_| pool.try_swait([("a", 1)]).is_ok()).count();
        let was_prompt = joined.elapsed().is_ok_and(|time| time < Duration::from_millis(190));
        assert!(served == 64 || !was_prompt, "{served}");
        assert!(pool.try_swait([("b", 1)]).is_ok());
        assert!(pool.swait_with_priority([("a", 1)], -1, Duration::ZERO).is_ok());
        // A dead waiter's turn is nobody's.
        large.kill();
        drop((pool.try_swait([("a", 1)]).unwrap(), held));
        was_prompt
    });
}

#[test]
fn waiters_are_served_by_priority_and_then_by_arrival() {
    let folder = Folder::new();
    let pool = Pool::create(folder.file(), [("a", 0, 1)]).unwrap();
    // More than those who watch, so that some doze and must be moved up.
    let priorities = Vec::from_iter((0..40).map(|number| [0, -1, 5, 0][number % 4]));
    let start = |&priority| {
        let wait = move |pool: Pool| pool.swait_with_priority([("a", 1)], priority, None);
        (priority, Waiting::on(&pool, move |pool| wait(pool).unwrap().forget()))
    };
    let mut waiters = Vec::from_iter(priorities.iter().map(start));
    waiters.sort_by_key(|&(priority, _)| priority);
    let listed = pool.status().unwrap().waiters;
    assert!(listed.iter().map(|waiter| waiter.priority).eq(waiters.iter().map(|waiter| waiter.0)));
    for (_, waiter) in waiters {
        pool.ssignal([("a", 1)]).unwrap();
        waiter.end();
    }
}

#[test]
fn a_gate_lets_all_through_and_takes_nothing() {
    let folder = Folder::new();
    let pool = Pool::create(folder.file(), [("open", 0, 1)]).unwrap();
    let pass = |pool: Pool| pool.swait([Claim::gate("open", 1)]).unwrap();
    let waiters = Vec::from_iter((0..20).map(|_| Waiting::on(&pool, pass)));
    pool.ssignal([("open", 1)]).unwrap();
    let _passes = Vec::from_iter(waiters.into_iter().map(Waiting::end));
    assert_eq!(free(&pool), [1]);
}

#[test]
fn a_resize_keeps_leases_and_tells_waiters() {
    let folder = Folder::new();
    let pool = folder.pool([("gpu", 3), ("mem", 9)]);
    let [two, one] = [2, 1].map(|n| pool.swait([("gpu", n)]).unwrap());
    let [large, small] = [2, 1].map(|n| Waiting::on(&pool, move |pool| pool.swait([("gpu", n)])));
    pool.resize([("gpu", 1)]).unwrap();
    assert_eq!(refusal(large.end()), TooMany);
    let usage = &pool.status().unwrap().semaphores[0];
    assert_eq!([usage.permits, usage.maximum, usage.available, usage.held], [1, 1, 0, 3]);
    drop(two);
    assert_eq!((free(&pool), pool.waiters()), (vec![0, 9], 1));
    pool.resize([("gpu", 2, 7), ("mem", 0, 9)]).unwrap();
    drop((small.end().unwrap(), one));
    assert_eq!(free(&pool), [2, 0]);
    assert_fails!(
        Pool::create(folder.file(), [("gpu", 3), ("mem", 9)]),
        Mismatch,
        "gpu=2 (at most 7)"
    );
}

#[test]
fn removing_ends_every_wait_and_frees_the_name() {
    let folder = Folder::new();
    let pool = folder.pool([("a", 1)]);
    let lease = pool.swait([("a", 1)]).unwrap();
    let waiter = Waiting::on(&pool, |pool| pool.swait([("a", 1)]));
    Pool::remove(folder.file()).unwrap();
    assert_eq!(refusal(waiter.end()), Closed);
    assert_fails!(Pool::remove(folder.file()), NotFound);
    let new = folder.pool([("a", 5)]);
    drop(lease);
    let calls =
        [pool.try_swait([("a", 1)]).map(drop), pool.ssignal([("a", 0)]), pool.resize([("a", 2)])];
    assert_eq!(calls.map(refusal), [Closed; 3]);
    assert_eq!([refusal(pool.available("a")), refusal(pool.status())], [Closed; 2]);
    assert_eq!(free(&new), [5]);
    drop(pool);
    assert_eq!(folder.names(), ["shared"]);
}

#[test]
fn the_status_shows_who_holds_and_who_waits() {
    let folder = Folder::new();
    let pool = folder.pool([("a", 3), ("b", 1)]);
    let (holder, mut waiter) = (Peer::holding(&pool, "a=2 b=1"), Peer::waiting(&pool, "a=3"));
    let Status { semaphores, holders, waiters, .. } = pool.status().unwrap();
    assert!(semaphores.iter().map(|one| (&*one.name, one.held)).eq([("a", 2), ("b", 1)]));
    let ([held], [wait]) = (&holders[..], &waiters[..]) else { panic!("{holders:?} {waiters:?}") };
    assert_eq!((held.pid, held.child, held.since), (holder.child.id(), None, None));
    assert_eq!(held.permits, [("a".into(), 2), ("b".into(), 1)]);
    assert_eq!((wait.pid, &wait.claims[..]), (waiter.child.id(), &[("a".into(), 3)][..]));
    assert!(held.command.contains("--exact peer::obey") && wait.command == held.command);
    assert!(wait.since.elapsed().unwrap_or_default() < crate::common::LIMIT);
    waiter.kill();
    assert_eq!((pool.waiters(), pool.status().unwrap().waiters), (0, vec![]));
}

#[test]
fn threads_share_a_handle() {
    use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
    let folder = Folder::new();
    let pool = folder.pool([("a", 1), ("b", 3)]);
    crate::common::within_limit(move || {
        let count = AtomicU64::new(0);
        let work = || {
            for _ in 0..2_000 {
                let _lease = pool.swait([("a", 1), ("b", 2)]).unwrap();
                count.store(count.load(Relaxed) + 1, Relaxed);
            }
        };
        thread::scope(|scope| (0..8).for_each(|_| drop(scope.spawn(work))));
        assert_eq!((count.into_inner(), free(&pool)), (16_000, vec![1, 3]));
    });
}
