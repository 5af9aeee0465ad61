//! Upgrades and downgrades of the readers-writer lock, under each preference.

use crate::common::{assert_outcomes, spawn};
use crate::depth::{crowd, pair};
use crate::rwlock::{Counter, PREFERENCES, counter, read, write};
use crate::scene::{SOON, asleep, asleep_timed};
use seinpaal::Preference::{Fifo, Writers};
use seinpaal::checker::start_clock;
use seinpaal::{RwLockUpgradableReadGuard as Upgradable, RwLockWriteGuard as Writing};

/// Adds one to what it read before the upgrade, and returns that.
fn upgrade(counter: &Counter) -> usize {
    let reading = counter.upgradable_read();
    let before = *reading;
    *Upgradable::upgrade(reading) = before + 1;
    before
}

#[test]
fn an_upgrade_loses_no_update_and_excludes_a_reader() {
    for preference in PREFERENCES {
        for (rival, writes) in [(upgrade as fn(&Counter) -> _, 1), (write, 1), (read, 0)] {
            let seen = pair(move || {
                let counter = counter(preference);
                let rival = spawn(&counter, rival);
                upgrade(&counter);
                let before = rival.join();
                assert_eq!(read(&counter), 1 + writes);
                before
            });
            assert_outcomes(seen, [0, 1]);
        }
    }
}

#[test]
fn an_upgrade_goes_before_a_waiting_writer_as_the_last_reader_leaves() {
    for preference in PREFERENCES {
        let seen = crowd(move || {
            let counter = counter(preference);
            let reading = counter.read();
            let upgrader = asleep(&counter, upgrade);
            let writer = spawn(&counter, write);
            drop(reading);
            (upgrader.join(), writer.join())
        });
        assert_outcomes(seen, [(0, 1)]);
        let seen = crowd(move || {
            let counter = counter(preference);
            let (upgradable, reader) = (counter.upgradable_read(), spawn(&counter, read));
            let writer = asleep(&counter, write);
            *Upgradable::upgrade(upgradable) += 1;
            reader.join();
            writer.join()
        });
        assert_outcomes(seen, [1]);
    }
}

#[test]
fn an_upgrade_that_expires_as_the_reader_leaves_writes_or_still_reads() {
    for preference in [Writers, Fifo] {
        let seen = crowd(move || {
            let counter = counter(preference);
            let reading = counter.read();
            let upgrader = asleep_timed(&counter, |counter| {
                match Upgradable::upgrade_timeout(counter.upgradable_read(), SOON) {
                    Ok(mut writing) => *writing += 1,
                    Err(reading) => assert!(*reading == 0 && counter.try_write().is_none()),
                }
            });
            let held_back = asleep(&counter, read);
            start_clock();
            drop(reading);
            upgrader.join();
            let read = held_back.join();
            assert_eq!(upgrade(&counter), read);
            read
        });
        assert_outcomes(seen, [0, 1]);
    }
}

#[test]
fn an_upgradable_reader_that_leaves_lets_in_the_next_and_a_writer() {
    for preference in PREFERENCES {
        let seen = crowd(move || {
            let counter = counter(preference);
            let leaving = counter.upgradable_read();
            let (next, writer) = (asleep(&counter, upgrade), spawn(&counter, write));
            drop(leaving);
            next.join() + writer.join()
        });
        assert_outcomes(seen, [1]);
    }
}

#[test]
fn a_downgrade_lets_no_writer_in_between_and_shows_a_reader_what_was_written() {
    for preference in PREFERENCES {
        for rival in [write, upgrade] {
            let seen = pair(move || {
                let counter = counter(preference);
                let mut writing = counter.write();
                let rival = spawn(&counter, rival);
                *writing += 1;
                let reading = Writing::downgrade(writing);
                let read = *reading;
                drop(reading);
                (read, rival.join())
            });
            assert_outcomes(seen, [(1, 1)]);
        }
        let seen = pair(move || {
            let counter = counter(preference);
            let mut writing = counter.write();
            let reader = spawn(&counter, read);
            *writing += 1;
            let _reading = Writing::downgrade(writing);
            reader.join()
        });
        assert_outcomes(seen, [1]);
    }
}

#[test]
fn nobody_sees_half_of_an_upgradable_readers_leaving() {
    for preference in PREFERENCES {
        let seen = pair(move || {
            let counter = counter(preference);
            let leaver = spawn(&counter, |counter| drop(counter.upgradable_read()));
            let was_inside = counter.try_write().is_none();
            if was_inside && counter.try_write().is_some() {
                assert!(counter.try_upgradable_read().is_some());
            } else if was_inside && let Some(next) = counter.try_upgradable_read() {
                assert!(Upgradable::try_upgrade(next).is_ok());
            }
            leaver.join();
            was_inside
        });
        assert_outcomes(seen, [false, true]);
    }
}
