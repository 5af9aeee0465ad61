//! Who sleeps and who is woken, by the kernel's count of each thread's sleeps.

use crate::common::modes::{Mode, WAITING};
use crate::common::{until, within_limit};
use crate::task::{Task, join_all};
use crate::ways::{self, Limit::*, after};
use crate::{each, leak};
use seinpaal::{Condition, Monitor, Region, Semaphore, Waiting, ssignal, swait};
use std::thread;
use std::time::Duration;

fn sleeps<R>(tasks: &[Task<R>]) -> Vec<u64> {
    tasks.iter().map(Task::asleep).collect()
}

#[test]
fn a_blocked_thread_uses_no_cpu() {
    within_limit(|| {
        let ways: Vec<_> = ways::all(Mode::sleeping()).collect();
        let limits = [Forever, after(Duration::from_secs(3600))];
        let waiters: Vec<[_; 2]> =
            ways.iter().map(|way| limits.map(|limit| way.queue(limit))).collect();
        let counts = || waiters.iter().map(|pair| sleeps(&pair[..])).collect::<Vec<_>>();
        // On its way to a timed sleep, a thread may sleep on the parking lot's own lock first.
        until(|| {
            let before = counts();
            thread::sleep(Duration::from_millis(200));
            counts() == before
        });
        ways.iter().zip(waiters).for_each(|(way, pair)| way.let_through(pair));
    });
}

#[test]
fn a_signaller_sleeps_in_the_urgent_queue() {
    each(Mode::sleeping(), |mode| {
        let (monitor, condition) = (leak(mode.monitor(())), leak(Condition::new()));
        let waiter = Task::queue(
            || condition.waiters(&monitor.enter()),
            || {
                let mut inside = monitor.enter();
                condition.wait(&mut inside);
                inside
            },
        );
        let signaller = Task::spawn(|| condition.signal(&mut monitor.enter()));
        let inside = waiter.join();
        signaller.asleep();
        crate::common::signals::interrupt(&signaller.thread);
        signaller.asleep();
        drop(inside);
        assert!(signaller.join());
    });
}

#[test]
fn a_spinning_waiter_never_sleeps() {
    each(ways::all([Mode { waiting: Waiting::Spin, ..Mode::default() }]), |way| {
        let waiter = way.queue(Forever);
        thread::sleep(crate::SHORT);
        // An emulator may stop it for a moment, but a sleep in the wait would last.
        until(|| !waiter.status().unwrap().0);
        (way.open)();
        assert!(waiter.join());
    });
}

#[test]
fn a_release_for_one_wakes_one() {
    each(ways::turnstiles(Mode::sleeping().step_by(2)), |way| {
        let mut waiters = Vec::from([Forever; 4].map(|limit| way.queue(limit)));
        let before = sleeps(&waiters);
        (way.open)();
        assert!(waiters.remove(0).join());
        assert_eq!(sleeps(&waiters), before[1..]);
        way.let_through(waiters);
    });
}

#[test]
fn a_release_wakes_nobody_who_still_lacks_something() {
    each(Mode::sleeping(), |mode| {
        let [shared, other] = [0; 2].map(|permits| leak(mode.semaphore(permits)));
        let waiters = [
            Task::queue(|| shared.waiters(), move || swait([shared, other]).unwrap().forget()),
            Task::queue(|| shared.waiters(), || shared.acquire_many(3).unwrap().forget()),
        ];
        let before = sleeps(&waiters);
        shared.signal();
        shared.signal();
        assert_eq!(sleeps(&waiters), before);
        ssignal([shared, shared, other]);
        join_all(waiters);
    });
}

#[test]
fn leaving_a_region_wakes_nobody_whose_predicate_is_false() {
    each(WAITING.into_iter().filter(|&waiting| waiting != Waiting::Spin), |waiting| {
        let region = leak(Region::new(0).with_waiting(waiting));
        let when = |n| Task::queue(|| region.waiters(), move || drop(region.when(|&now| now >= n)));
        let (patient, lucky) = ([when(9), when(8)], when(3));
        let before = sleeps(&patient);
        (0..5).for_each(|_| *region.lock() += 1);
        lucky.join();
        assert_eq!(sleeps(&patient), before);
        *region.lock() = 9;
        join_all(patient);
    });
}

#[test]
fn a_notified_waiter_sleeps_on_until_its_turn_at_the_entrance() {
    static MONITOR: Monitor<()> = Monitor::new(());
    static CONDITION: Condition = Condition::new();
    static MAY_LEAVE: Semaphore = Semaphore::new(0);
    within_limit(|| {
        let waiters = [(); 3].map(|()| {
            Task::queue(
                || CONDITION.waiters(&MONITOR.enter()),
                || {
                    let mut inside = MONITOR.enter();
                    CONDITION.wait(&mut inside);
                    MAY_LEAVE.wait().unwrap();
                },
            )
        });
        let before = sleeps(&waiters);
        let inside = MONITOR.enter();
        assert!(CONDITION.notify_one(&inside));
        assert_eq!(CONDITION.notify_all(&inside), 2);
        assert_eq!(sleeps(&waiters), before);
        drop(inside);
        until(|| MAY_LEAVE.waiters() == 1);
        assert_eq!(sleeps(&waiters[1..]), before[1..]);
        MAY_LEAVE.add_permits(3);
        join_all(waiters);
    });
}
