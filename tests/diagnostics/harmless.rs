//! Waits that are shown, and are no deadlocks.

use crate::common::{LIMIT, polled::Polled, until, within_limit};
use crate::{assert_says, deadlock_of, deadlocks, leak, place, spawn, wait_of};
use seinpaal::diagnostics::snapshot;
use seinpaal::{Claim, Condition, Event, Fairness, Mailbox, Monitor, Region, Request, RwLock};
use seinpaal::{RwLockUpgradableReadGuard, RwLockWriteGuard, Semaphore, swait, swait_async};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// Each thread holds `own`'s one permit, so its wait would be a deadlock if it counted.
#[test]
fn a_wait_that_something_else_can_end() {
    type Wait = fn(&'static Semaphore);
    let waits: [(&str, Wait, &str); 6] = [
        ("timed", |own| drop(own.acquire_timeout(LIMIT)), "with a time limit"),
        ("unless", |own| drop(Request::new([own]).acquire_unless(&Event::new(false))), "cancelled"),
        ("event", |_| Event::new(false).with_name("go").wait(), r#"for event "go""#),
        (
            "message",
            |_| _ = Mailbox::<u8>::new(1).with_name("in").recv(),
            r#"a message from mailbox "in""#,
        ),
        ("room", |_| _ = Mailbox::new(0).send(1), "for room in mailbox #"),
        ("predicate", |_| drop(Region::new(()).when(|()| false)), "for its predicate in region #"),
    ];
    for (name, wait, phrase) in waits {
        let (own, name) = (leak(Semaphore::new(1)), format!("other {name}"));
        spawn(&name, move || own.acquire().map(|_held| wait(own)));
        assert_says(&wait_of(&name), &[phrase, file!()]);
        until(|| own.available_permits() == 0);
        spawn(&format!("{name} 2"), || drop(own.acquire()));
        wait_of(&format!("{name} 2"));
    }
    assert!(deadlocks("other").is_empty());
}

#[test]
fn a_thread_on_a_condition_does_not_hold_its_monitor() {
    let (monitor, ready) =
        (leak(Monitor::new(()).with_name("vacant")), leak(Condition::new().with_name("ready")));
    let line = place(1);
    let waiter = spawn("condition", || ready.wait(&mut monitor.enter()));
    assert_says(&wait_of("condition"), &[&line, r#"for a signal on condition "ready""#]);
    assert!(!snapshot().to_string().contains("vacant"));
    until(|| ready.signal_and_leave(monitor.enter()));
    waiter.join().unwrap();
    assert!(!snapshot().to_string().contains("vacant"));
}

#[test]
fn owned_guards_and_those_of_tasks_may_come_back() {
    type Take = fn(&Arc<Semaphore>) -> Box<dyn Send + '_>;
    let ways: [(Take, &str); 4] = [
        (|it| Box::new(it.clone().acquire_owned()), "under an owned guard"),
        (|it| Box::new(swait([it.clone()])), "under an owned guard"),
        (|it| Box::new(swait([Claim::new(it.clone(), 1)])), "under an owned guard"),
        (|it| Box::new(futures_executor::block_on(it.acquire_async())), "a future on thread"),
    ];
    for (take, phrase) in ways {
        let semaphore = Arc::new(Semaphore::new(1).with_name("owned"));
        let own = semaphore.clone();
        let thread = spawn("owner", move || drop((take(&own), own.acquire())));
        wait_of("owner");
        let report = snapshot().to_string();
        let held =
            report.lines().find(|line| line.contains(r#"holds 1 permit of semaphore "owned""#));
        assert_says(held.unwrap(), &[phrase, file!()]);
        assert!(deadlocks("owner").is_empty());
        semaphore.close();
        thread.join().unwrap();
    }
}

#[test]
fn a_semaphore_that_signals_feed_is_no_deadlock_until_they_are_all_back() {
    let [fed, settled] = [1, 1].map(|permits| leak(Semaphore::new(permits).with_max(4)));
    fed.add_permits(1);
    fed.wait().unwrap();
    spawn("fed", || drop((fed.acquire(), fed.acquire())));
    wait_of("fed");
    assert!(deadlocks("fed").is_empty());

    swait([settled]).unwrap().forget();
    seinpaal::ssignal([settled]);
    settled.saturating_add_permits(usize::MAX);
    assert!(settled.try_add_permits(1).is_err());
    settled.reduce_permits(settled.forget_permits(1) + 1);
    spawn("settled", || drop((settled.acquire(), settled.acquire())));
    deadlock_of(&["settled"]);
}

#[test]
fn a_future_is_shown_at_the_line_that_made_it_until_it_is_dropped() {
    let (semaphore, mailbox) =
        (leak(Semaphore::new(3).with_name("awaited")), Mailbox::<u8>::new(1).with_name("awaited"));
    let lines = [place(1), place(2), place(3)];
    let mut lone = Polled::new(semaphore.acquire_many_async(4));
    let mut set = Polled::new(swait_async([Claim::new(semaphore, 5)]));
    let mut message = Polled::new(mailbox.recv_async());
    assert!(!snapshot().to_string().contains("awaited"));
    assert!(lone.poll().is_none() && set.poll().is_none() && message.poll().is_none());
    let report = snapshot().to_string();
    assert_says(&report, &lines.each_ref().map(String::as_str));
    assert_says(
        &report,
        &["a future on thread", r#""awaited" has 3 in all"#, r#"from mailbox "awaited""#],
    );
    drop((lone, set, message));
    assert!(!snapshot().to_string().contains("awaited"));
}

#[test]
fn a_leaked_future_or_guard_does_not_haunt_the_next_semaphore_at_its_address() {
    let mut semaphore = Box::new(Semaphore::new(1));
    let thread = spawn("haunted", move || {
        std::mem::forget(semaphore.acquire());
        let mut future = Polled::new(semaphore.acquire_async());
        assert!(future.poll().is_none());
        std::mem::forget(future);
        *semaphore = Semaphore::new(1).with_name("new");
        std::thread::scope(|scope| {
            let held = scope.spawn(|| semaphore.acquire()).join();
            scope.spawn(|| {
                until(|| semaphore.waiters() == 1);
                assert!(deadlocks("haunted").is_empty());
                drop(held);
            });
            drop(semaphore.acquire());
        });
    });
    within_limit(|| thread.join().unwrap());
}

#[test]
fn guards_that_end_leave_no_note_however_many_there_were() {
    let (lock, region) = (RwLock::new(()).with_name("tidy"), Region::new(()).with_name("tidy"));
    let (monitor, semaphore) =
        (Monitor::new(()).with_name("tidy"), Semaphore::new(2).with_name("tidy"));
    for _ in 0..70_000 {
        let written = RwLockUpgradableReadGuard::upgrade(lock.upgradable_read());
        drop((RwLockWriteGuard::downgrade(written), region.try_when(|()| false), monitor.enter()));
        drop((semaphore.acquire(), swait([&semaphore])));
    }
    let many = Semaphore::new(999);
    let mut held = std::collections::VecDeque::new();
    for _ in 0..300 {
        held.extend([many.acquire(), many.acquire()]);
        held.pop_front();
    }
    let report = snapshot().to_string();
    assert!(!report.contains("tidy") && !report.contains("missing"), "{report}");
}

/// Threads hold and wait all the time, but only ever in one order.
#[test]
fn a_busy_program_that_is_right_never_seems_stuck() {
    let semaphores = leak(
        [Fairness::Eager, Fairness::Fifo, Fairness::Bounded(1)]
            .map(|it| Semaphore::new(2).with_fairness(it)),
    );
    let (lock, monitor, is_over) =
        (leak(RwLock::new(())), leak(Monitor::new(())), leak(AtomicBool::new(false)));
    let work = move |seed| {
        let mut rng = fastrand::Rng::with_seed(seed);
        while !is_over.load(Relaxed) {
            let taken = semaphores.each_ref().map(|it| it.acquire_many(rng.usize(..=2)).unwrap());
            let _either = if rng.bool() { Ok(lock.read()) } else { Err(lock.write()) };
            let _inside = monitor.enter();
            std::thread::yield_now();
            drop(taken);
        }
    };
    let threads = Vec::from_iter((0..8).map(|seed| spawn("busy", move || work(seed))));
    for _ in 0..100 {
        until(|| {
            let snapshot = snapshot();
            assert!(snapshot.deadlocks().iter().all(|it| it.threads()[0] != "busy"), "{snapshot}");
            snapshot.to_string().matches("\"busy\" has waited").count() > 2
        });
    }
    is_over.store(true, Relaxed);
    threads.into_iter().for_each(|thread| thread.join().unwrap());
}
