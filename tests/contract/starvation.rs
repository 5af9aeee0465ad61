//! Under `Eager`, a first waiter for one permit is passed over for about a millisecond at most.
//!
//! The tests count overtakings that each last a least time. A slow machine makes them fewer.

use crate::common::modes::{Mode, WAITING};
use crate::common::within_limit;
use crate::task::Task;
use crate::ways::{self, Kind, Limit::*, Way, after};
use crate::{HOUR, SHORT, each, leak};
use seinpaal::{Condition, Permit, Preference, RwLock, Waiting, swait};
use std::thread::sleep;
use std::time::Duration;

const HOLD: Duration = Duration::from_micros(200);
/// So many holds take about ten milliseconds.
const MOST_OVERTAKINGS: usize = 48;

fn eager() -> impl Iterator<Item = Mode> {
    WAITING.into_iter().map(|waiting| Mode { waiting, ..Mode::default() })
}

fn eager_and_sleeping() -> impl Iterator<Item = Mode> {
    eager().filter(|mode| mode.waiting != Waiting::Spin)
}

fn for_one_permit(modes: impl Iterator<Item = Mode>) -> impl Iterator<Item = Way> {
    ways::all(modes).filter(|way| matches!(way.kind, Kind::Permit | Kind::Region))
}

/// Lets the waiter grow old. `overtake` releases and takes back, and must then soon fail.
#[track_caller]
fn assert_soon_refused(mut overtake: impl FnMut() -> bool) {
    sleep(Duration::from_millis(5));
    for _ in 0..=MOST_OVERTAKINGS {
        if !overtake() {
            return;
        }
        sleep(HOLD);
    }
    panic!("overtaken more than {MOST_OVERTAKINGS} times, with holds of {HOLD:?}");
}

#[test]
fn an_old_waiter_soon_gets_the_permit() {
    each(for_one_permit(eager()), |way| {
        let waiter = way.queue(Forever);
        assert_soon_refused(|| way.overtake());
        assert!(waiter.join());
    });
}

#[test]
fn an_old_waiter_that_cannot_run_is_soon_handed_the_permit() {
    for limit in [Forever, after(HOUR)] {
        each(for_one_permit(eager_and_sleeping()), move |way| {
            let waiter = way.queue(limit);
            let frozen = waiter.freeze_asleep();
            assert_soon_refused(|| way.overtake());
            drop(frozen);
            assert!(waiter.join());
        });
    }
}

#[test]
fn an_old_waiter_soon_gets_the_permit_behind_a_set_that_cannot_run() {
    let cases = eager_and_sleeping().flat_map(|mode| [(mode, true), (mode, false)]);
    each(cases, |(mode, can_run)| {
        let [pool, other] = [0, 1].map(|permits| leak(mode.semaphore(permits)));
        let set = Task::queue(|| pool.waiters(), move || swait([pool, other]).is_ok());
        let lone = Task::queue(|| pool.waiters(), || pool.wait());
        let frozen_set = set.freeze_asleep();
        let frozen_lone = (!can_run).then(|| lone.freeze_asleep());
        assert_soon_refused(|| {
            pool.signal();
            pool.try_acquire().map(Permit::forget).is_ok()
        });
        drop(frozen_lone);
        assert_eq!(lone.join(), Ok(()));
        drop(frozen_set);
        pool.signal();
        assert!(set.join());
    });
}

#[test]
fn a_notified_waiter_that_cannot_run_is_soon_handed_the_monitor() {
    each(eager_and_sleeping(), |mode| {
        let (monitor, condition) = (leak(mode.monitor(())), leak(Condition::new()));
        let waiter = Task::queue(
            || condition.waiters(&monitor.enter()),
            || condition.wait(&mut monitor.enter()),
        );
        let frozen = waiter.freeze_asleep();
        let mut inside = Some(monitor.enter());
        assert!(condition.notify_one(inside.as_ref().unwrap()));
        assert_soon_refused(|| {
            inside = None;
            inside = monitor.try_enter();
            inside.is_some()
        });
        drop(frozen);
        waiter.join();
    });
}

/// The overtaker joins the queue, and takes the permit in its last try, when its time is up.
#[test]
fn an_old_waiter_that_cannot_run_is_soon_handed_the_permit_though_its_overtakers_queue() {
    each(eager_and_sleeping(), |mode| {
        let pool = leak(mode.semaphore(0));
        let waiter = Task::queue(|| pool.waiters(), || pool.wait());
        let frozen = waiter.freeze_asleep();
        assert_soon_refused(|| {
            let call = || pool.acquire_timeout(SHORT / 4).map(Permit::forget);
            let overtaker = Task::race(|| pool.waiters(), call);
            pool.signal();
            // If it gave up before the signal, the permit is still there.
            overtaker.join().is_ok() || pool.forget_permits(1) == 1
        });
        drop(frozen);
        assert_eq!(waiter.join(), Ok(()));
    });
}

#[test]
fn a_preferred_reader_is_not_refused_for_a_writer_that_cannot_run() {
    within_limit(|| {
        let lock = leak(RwLock::new(()).with_preference(Preference::Readers));
        let reading = lock.read();
        let writer = Task::queue(|| lock.waiters(), || drop(lock.write()));
        let frozen = writer.freeze_asleep();
        drop(reading);
        for _ in 0..MOST_OVERTAKINGS {
            assert!(lock.try_read().is_some());
            sleep(HOLD);
        }
        drop(frozen);
        writer.join();
    });
}

#[test]
fn a_mailboxs_first_thread_is_served_after_it_was_woken_in_vain_a_few_times() {
    let mailboxes = crate::ways::all([Mode::default()]).filter(|way| way.name.contains("Mailbox"));
    each(mailboxes, |way| {
        for (pause, most) in [(Duration::ZERO, 8), (Duration::from_millis(1), 1)] {
            let waiter = way.queue(Forever);
            let is_overtaken = |_: &u32| {
                waiter.asleep();
                sleep(pause);
                way.wake_in_vain(&waiter)
            };
            assert!((1..=most).contains(&(0..=8).take_while(is_overtaken).count()));
            assert!(waiter.join());
        }
    });
}

#[test]
fn writers_do_not_starve_a_preferred_reader_that_may_upgrade() {
    within_limit(|| {
        let lock = leak(RwLock::new(()).with_preference(Preference::Readers));
        let mut writing = Some(lock.write());
        let reader = Task::queue(|| lock.waiters(), || lock.upgradable_read());
        let frozen = reader.freeze_asleep();
        let overtakes = |_: &usize| {
            sleep(HOLD);
            writing = None;
            writing = lock.try_write();
            writing.is_some()
        };
        assert!((0..MOST_OVERTAKINGS).take_while(overtakes).count() < MOST_OVERTAKINGS);
        drop(frozen);
        drop(reader.join());
    });
}
