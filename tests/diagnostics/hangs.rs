//! Programs that hang, and what is said of them.

use crate::common::until;
use crate::{assert_says, deadlock_of, deadlocks, leak, place, spawn, wait_of};
use seinpaal::diagnostics::snapshot;
use seinpaal::{BinarySemaphore, Claim, Condition, Fairness, Monitor, Region, RwLock, Semaphore};
use seinpaal::{RwLockUpgradableReadGuard, swait, swait_any};
use std::sync::Barrier;

#[test]
fn opposite_orders() {
    let [printer, scanner] =
        ["printer", "scanner"].map(|name| leak(Semaphore::new(1).with_name(name)));
    let both_hold_one = leak(Barrier::new(2));
    let (took, waits) = (place(3), place(5));
    for (name, first, second) in [("order a", printer, scanner), ("order b", scanner, printer)] {
        spawn(name, move || {
            let _first = first.acquire();
            both_hold_one.wait();
            drop(second.acquire());
        });
    }
    deadlock_of(&["order a", "order b"]);
    spawn("order late", || drop(swait([&*printer, &*scanner])));
    let report = deadlock_of(&["order a", "order b", "order late"]);
    let (cycle, behind) = report.split_once("Stuck behind it:").unwrap();
    assert_says(cycle, &[&waits, r#"for 1 permit of semaphore "scanner" (0 free)"#]);
    assert_says(
        cycle,
        &[&format!(r#"and holds 1 permit of semaphore "printer", taken at {took}"#)],
    );
    assert_says(
        behind,
        &["order late", "in one `swait`", "same order", "passed to another thread"],
    );
    assert!(snapshot().to_string().contains(&report[report.find("To mend").unwrap()..]));

    let dot = snapshot().to_dot();
    assert_says(
        &dot,
        &["digraph", r#"label="thread \"order a\"", color=firebrick"#, "shape=box", "holds 1"],
    );
    printer.close();
    until(|| deadlocks("order").is_empty());
}

#[test]
fn philosophers_who_all_start_on_the_left() {
    let (forks, all_hold_one) =
        (leak([(); 5].map(|()| BinarySemaphore::new(true))), leak(Barrier::new(5)));
    let names = ["diner 0", "diner 1", "diner 2", "diner 3", "diner 4"];
    for (seat, name) in names.iter().enumerate() {
        spawn(name, move || {
            let _left = forks[seat].acquire();
            all_hold_one.wait();
            drop(forks[(seat + 1) % 5].acquire());
        });
    }
    let report = deadlock_of(&names);
    assert_eq!(
        (report.matches("and holds 1 permit of semaphore #").count(), report.contains("behind")),
        (5, false)
    );
}

#[test]
fn a_job_larger_than_its_budget() {
    let memory = leak(Semaphore::new(100).with_name("budget"));
    let line = place(1);
    let job = spawn("large job", || memory.acquire_many(250).is_ok());
    let phrases = [
        &line,
        r#"250 permits of semaphore "budget" (100 free)"#,
        "more than exists",
        "has 100 in all",
    ];
    assert_says(&wait_of("large job"), &phrases);
    assert_says(&deadlock_of(&["large job"]), &["at least 250 permits"]);
    // A budget that has grown may grow again.
    memory.add_permits(50);
    assert_says(&wait_of("large job"), &["has 150 in all"]);
    assert!(deadlocks("large").is_empty());
    memory.add_permits(100);
    assert!(job.join().unwrap());
}

/// Each worker holds a permit for an outer item, and so none is left for the inner ones.
#[cfg(not(seinpaal_no_checksum))]
#[test]
fn a_permit_held_across_a_nested_rayon_loop() {
    let names = Vec::from_iter((0..16).map(|number| format!("rayon {number}")));
    let pool =
        rayon_core::ThreadPoolBuilder::new().num_threads(16).thread_name(|n| format!("rayon {n}"));
    let (pool, files) = (leak(pool.build().unwrap()), leak(Semaphore::new(4).with_name("files")));
    for _ in 0..64 {
        pool.spawn(|| {
            let Ok(_outer) = files.acquire() else { return };
            until(|| files.available_permits() == 0 || files.is_closed());
            rayon_core::join(|| drop(files.acquire()), || drop(files.acquire()));
        });
    }
    let report = deadlock_of(&Vec::from_iter(names.iter().map(String::as_str)));
    assert_eq!(report.matches("and holds").count(), 4);
    assert_says(&report, &["nested parallel loop", "A budget of 5"]);
    files.close();
}

#[test]
fn a_second_read_guard_behind_a_writer() {
    let table = leak(RwLock::new(0).with_name("table").with_max_readers(9));
    spawn("rw reader", || {
        let _first = table.read();
        spawn("rw writer", || *table.write() += 1);
        until(|| table.waiters() == 1);
        drop(table.read());
    });
    let report = deadlock_of(&["rw reader", "rw writer"]);
    let phrases = [
        r#"for the write guard of lock "table""#,
        "for a read guard of lock \"table\"\n    behind thread \"rw writer\", whose turn it is",
        "take no second guard",
    ];
    assert_says(&report, &phrases);
}

#[test]
fn a_reader_that_writes_or_upgrades() {
    let [plain, upgraded] = [(); 2].map(|()| leak(RwLock::new(())));
    spawn("writes", || drop((plain.read(), plain.write())));
    assert_says(&deadlock_of(&["writes"]), &["and holds a read guard", "`upgradable_read`"]);
    spawn("upgrades", || {
        let _reads = upgraded.read();
        drop(RwLockUpgradableReadGuard::upgrade(upgraded.upgradable_read()));
    });
    assert_says(
        &deadlock_of(&["upgrades"]),
        &["for the write guard", "holds the upgradable guard"],
    );
}

/// The second waits for a permit, with the seat for upgrading in hand.
#[test]
fn upgradable_readers_behind_a_writer() {
    let lock = leak(RwLock::new(()).with_preference(seinpaal::Preference::Readers));
    let (monitor, is_in) = (leak(Monitor::new(())), leak(Barrier::new(2)));
    spawn("seat writer", || {
        let _writes = lock.write();
        spawn("seat second", || drop(lock.upgradable_read()));
        until(|| lock.waiters() == 1);
        spawn("seat third", || drop((monitor.enter(), is_in.wait(), lock.upgradable_read())));
        is_in.wait();
        drop(monitor.enter());
    });
    deadlock_of(&["seat writer", "seat second", "seat third"]);
}

#[test]
fn a_wait_that_a_spent_bound_holds_back() {
    let memory = leak(Semaphore::new(4).with_fairness(Fairness::Bounded(1)).with_name("fair"));
    spawn("bound small", || {
        let _first = memory.acquire();
        spawn("bound large", || drop(memory.acquire_many(4)));
        until(|| memory.waiters() == 1);
        let _overtakes = memory.acquire();
        drop(memory.acquire());
    });
    assert_says(
        &deadlock_of(&["bound small", "bound large"]),
        &["(2 free)\n    behind", "`Fairness::Eager`"],
    );
    memory.close();
}

#[test]
fn monitors_and_regions() {
    let (monitor, region) =
        (leak(Monitor::new(()).with_name("desk")), leak(Region::new(()).with_name("hall")));
    let both_are_in = leak(Barrier::new(2));
    spawn("rooms a", || drop((monitor.enter(), both_are_in.wait(), region.lock())));
    spawn("rooms b", || drop((region.when(|()| true), both_are_in.wait(), monitor.enter())));
    let phrases = [r#"for monitor "desk""#, r#"and holds region "hall""#, "same order everywhere"];
    assert_says(&deadlock_of(&["rooms a", "rooms b"]), &phrases);

    let again = leak(Monitor::new(()));
    spawn("reenters", || drop((again.enter(), again.enter())));
    assert_says(&deadlock_of(&["reenters"]), &["is not reentrant"]);
}

/// A thread that has signalled, or been notified, needs the monitor back.
#[test]
fn the_way_back_into_a_monitor() {
    for (way, names) in
        [(true, ["hoare waiter", "hoare other"]), (false, ["mesa waiter", "mesa other"])]
    {
        let (monitor, ready, tool) =
            (leak(Monitor::new(())), leak(Condition::new()), leak(Semaphore::new(1)));
        spawn(names[0], move || {
            let (_held, mut inside) = ((!way).then(|| tool.acquire()), monitor.enter());
            ready.wait(&mut inside);
            drop(tool.acquire());
        });
        until(|| ready.waiters(&monitor.enter()) == 1);
        spawn(names[1], move || {
            let (_held, mut inside) = (way.then(|| tool.acquire()), monitor.enter());
            assert!(if way { ready.signal(&mut inside) } else { ready.notify_one(&inside) });
            drop(tool.acquire());
        });
        let report = deadlock_of(&names);
        assert_eq!(
            [report.matches("for monitor").count(), report.matches("holds monitor").count()],
            [1, 1]
        );
    }
}

#[test]
fn only_what_a_guard_still_has_counts() {
    let [a, b] = ["kept", "given back"].map(|name| leak(Semaphore::new(5).with_name(name)));
    spawn("parts", move || {
        let mut both = swait([Claim::new(a, 1), Claim::new(b, 5)]).unwrap();
        both.release_claim(1);
        let (mut three, one) = (a.acquire_many(3).unwrap(), a.acquire().unwrap());
        drop(three.split(2));
        three.merge(one);
        drop(swait_any([[Claim::new(a, 3)], [Claim::new(a, 4)]]));
    });
    let report = deadlock_of(&["parts"]);
    assert_says(&report, &["(2 free), or 4 permits", "holds 1 permit of", "holds 2 permits of"]);
    assert!(!report.contains("given back"));
    a.close();
}

/// P and V leave no guard, so each of these is a wait for a signal, for all that the crate can know.
#[test]
fn the_wrong_solutions_with_p_and_v() {
    let [mutex, empty] = [("buffer mutex", 1), ("empty", 0)]
        .map(|(name, n)| leak(Semaphore::new(n).with_name(name)));
    let line = place(1);
    spawn("pv producer", || mutex.wait().and_then(|()| empty.wait()));
    until(|| empty.waiters() == 1);
    spawn("pv consumer", || mutex.wait());
    assert_says(&wait_of("pv producer"), &[&line, r#"Only a signal on semaphore "empty""#]);
    assert_says(&wait_of("pv consumer"), &[r#"Only a signal on semaphore "buffer mutex""#]);

    // Counting from binary: two signals merge, and the second waiter sleeps.
    let delay = leak(BinarySemaphore::new(false).with_name("delay"));
    assert_eq!([delay.signal(), delay.signal(), delay.wait().is_ok()], [true, false, true]);
    spawn("pv sleeper", || delay.wait());
    assert_says(&wait_of("pv sleeper"), &[r#"Only a signal on semaphore "delay""#]);
    assert!(deadlocks("pv").is_empty());
}
