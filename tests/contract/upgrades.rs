//! Upgrading and downgrading a readers-writer lock.

use crate::common::modes::{Mode, PREFERENCES};
use crate::common::{panic_message, until};
use crate::task::{Task, join_all};
use crate::{SHORT, each, each_mode, leak, with_time_to_set_up};
use seinpaal::Preference::{Fifo, Readers, Writers};
use seinpaal::{RwLock, RwLockUpgradableReadGuard as Upgradable, RwLockWriteGuard as Writing};

fn lock(mode: Mode) -> &'static RwLock<u32> {
    leak(mode.rwlock(1))
}

#[test]
fn one_upgradable_reader_shares_the_lock_with_plain_ones() {
    each_mode(|mode| {
        let lock = lock(mode);
        let (before, upgradable, after) = (lock.read(), lock.upgradable_read(), lock.read());
        assert!(lock.try_upgradable_read().is_none() && lock.try_write().is_none());
        assert_eq!([*before, *upgradable, *after], [1; 3]);
        drop((before, after));
        assert!(lock.try_write().is_none());
        drop(upgradable);
        assert!(lock.try_upgradable_read().is_some() && lock.try_write().is_some());
    });
}

#[test]
fn an_upgrade_waits_for_the_readers_and_goes_before_all_who_wait() {
    each_mode(|mode| {
        let lock = lock(mode);
        let (reading, upgradable) = (lock.read(), lock.upgradable_read());
        let writer = Task::queue(|| lock.waiters(), || *lock.write() *= 3);
        let next = move || *Upgradable::upgrade(lock.upgradable_read()) *= 5;
        let next = Task::queue(|| lock.waiters(), next);
        let upgrader = Task::queue(|| lock.waiters(), || *Upgradable::upgrade(upgradable) += 1);
        assert_eq!(*reading, 1);
        drop(reading);
        join_all([upgrader, writer, next]);
        assert_eq!(*lock.read(), (1 + 1) * 3 * 5);
    });
}

#[test]
fn an_upgrade_that_fails_still_reads_and_can_be_tried_again() {
    each_mode(|mode| {
        let lock = lock(mode);
        let reading = lock.read();
        let upgradable = Upgradable::try_upgrade(lock.upgradable_read()).unwrap_err();
        let upgradable = Upgradable::upgrade_timeout(upgradable, SHORT).unwrap_err();
        drop(reading);
        assert!(lock.try_write().is_none() && lock.try_upgradable_read().is_none());
        // A writer that waits is no obstacle.
        let writer = Task::queue(|| lock.waiters(), || *lock.write());
        *Upgradable::try_upgrade(upgradable).unwrap() = 2;
        assert_eq!(writer.join(), 2);
    });
}

#[test]
fn a_waiting_upgrade_holds_back_new_readers_as_a_writer_does_until_it_gives_up() {
    each(PREFERENCES, |preference| {
        let lock = leak(RwLock::new(()).with_preference(preference));
        with_time_to_set_up(|time| {
            let _reading = lock.read();
            let upgrade = move || Upgradable::upgrade_timeout(lock.upgradable_read(), time).err();
            let upgrader = Task::race(|| lock.waiters(), upgrade);
            let reader = Task::spawn(|| drop(lock.read()));
            until(|| lock.waiters() == 2 || reader.has_ended());
            let (has_passed, in_time) = (reader.has_ended(), lock.waiters() > 0);
            let _still_reading = upgrader.join().unwrap();
            reader.join();
            assert!(!in_time || has_passed == (preference == Readers));
            in_time
        });
    });
}

#[test]
fn a_downgrade_lets_no_writer_in_between_and_readers_as_the_preference_says() {
    // Whether a reader who came before the writer gets in at once, and one who came after.
    each([(Readers, 2), (Fifo, 1), (Writers, 0)], |(preference, admitted)| {
        let lock = leak(RwLock::new(0).with_preference(preference));
        let mut writing = lock.write();
        let early = Task::queue(|| lock.waiters(), || *lock.read());
        let writer = Task::queue(|| lock.waiters(), || *lock.write() = 2);
        let late = Task::queue(|| lock.waiters(), || *lock.read());
        *writing = 1;
        let reading = Writing::downgrade(writing);
        until(|| [&early, &late].iter().filter(|reader| reader.has_ended()).count() == admitted);
        assert_eq!((*reading, lock.waiters()), (1, 3 - admitted));
        drop(reading);
        writer.join();
        assert_eq!(join_all([early, late]), [0, 1].map(|n| if n < admitted { 1 } else { 2 }));
    });
}

#[test]
fn upgrades_and_downgrades_keep_to_the_cap() {
    for cap in 1..=3 {
        each(Mode::all(), move |mode| {
            let lock = mode.rwlock(()).with_max_readers(cap);
            let room = || Vec::from_iter(std::iter::from_fn(|| lock.try_read())).len();
            let upgradable = lock.upgradable_read();
            assert_eq!(room(), cap - 1);
            let writing = Upgradable::upgrade(upgradable);
            assert_eq!(room(), 0);
            let reading = Writing::downgrade(writing);
            assert_eq!((room(), lock.try_upgradable_read().is_some()), (cap - 1, cap > 1));
            drop(reading);
            assert_eq!(room(), cap);
            drop(Upgradable::upgrade(lock.upgradable_read()));
            drop(Writing::downgrade(lock.write()));
            assert_eq!(room(), cap);
        });
    }
}

#[test]
fn a_limit_whose_conversion_panics_leaves_the_lock_free() {
    struct Unruly;

    impl From<Unruly> for seinpaal::Deadline {
        fn from(_: Unruly) -> Self {
            panic!("a planned panic")
        }
    }

    each_mode(|mode| {
        let lock = lock(mode);
        let reading = lock.read();
        panic_message(|| Upgradable::upgrade_timeout(lock.upgradable_read(), Unruly).is_ok());
        drop(reading);
        assert!(lock.try_upgradable_read().is_some() && lock.try_write().is_some());
    });
}

#[test]
fn an_upgradable_reader_that_times_out_behind_a_writer_leaves_the_way_to_the_next() {
    each_mode(|mode| {
        let lock = lock(mode);
        let writing = lock.write();
        assert!(lock.upgradable_read_timeout(SHORT).is_none());
        let next = [(); 2].map(|()| Task::queue(|| lock.waiters(), || *lock.upgradable_read()));
        drop(writing);
        assert_eq!(join_all(next), [1; 2]);
    });
}
