//! The readers-writer lock under each preference.

use crate::common::{assert_outcomes, spawn};
use crate::depth::{crowd, pair};
use crate::scene::{SOON, asleep, asleep_timed};
use seinpaal::Preference::{self, Fifo, Readers, Writers};
use seinpaal::RwLock;
use seinpaal::checker::start_clock;
use std::sync::Arc;

pub type Counter = RwLock<usize>;

pub const PREFERENCES: [Preference; 3] = [Readers, Writers, Fifo];

pub fn counter(preference: Preference) -> Arc<Counter> {
    Arc::new(RwLock::new(0).with_preference(preference))
}

pub fn read(counter: &Counter) -> usize {
    *counter.read()
}

/// Returns the value before.
pub fn write(counter: &Counter) -> usize {
    let mut count = counter.write();
    *count += 1;
    *count - 1
}

#[test]
fn a_writer_excludes_a_reader_and_a_writer() {
    for preference in PREFERENCES {
        for rival in [read, write] {
            let seen = pair(move || {
                let counter = counter(preference);
                let rival = spawn(&counter, rival);
                write(&counter);
                rival.join()
            });
            assert_outcomes(seen, [0, 1]);
        }
    }
}

#[test]
fn a_writer_comes_after_every_reader() {
    for preference in PREFERENCES {
        let seen = crowd(move || {
            let counter = counter(preference);
            let held = counter.read();
            let (writer, reader) = (asleep(&counter, write), spawn(&counter, read));
            assert_eq!(*held, 0);
            drop(held);
            writer.join();
            reader.join()
        });
        // Only under `Readers` may the newcomer pass the waiting writer.
        assert_outcomes(seen, [usize::from(preference != Readers), 1]);
    }
}

#[test]
fn the_preferred_kind_goes_first_though_it_came_last() {
    // What the reader reads if it queued before the writer, and if it queued after.
    for (preference, expected) in [(Readers, [0, 0]), (Writers, [1, 1]), (Fifo, [0, 1])] {
        let seen = [false, true].map(|reader_is_last| {
            crowd(move || {
                let counter = counter(preference);
                let held = counter.write();
                let mut kinds = [read, write];
                kinds.rotate_left(reader_is_last.into());
                let waiters = kinds.map(|kind| asleep(&counter, kind));
                drop(held);
                waiters.map(|waiter| waiter.join())[usize::from(reader_is_last)]
            })
        });
        assert_eq!(seen, expected.map(|read| [read].into()), "{preference:?}");
    }
}

#[test]
fn a_writer_that_times_out_lets_in_the_readers_behind_it() {
    for preference in [Writers, Fifo] {
        let seen = crowd(move || {
            let counter = counter(preference);
            let _held = counter.read();
            let writer = asleep_timed(&counter, |counter| counter.write_timeout(SOON).is_some());
            let reader = asleep(&counter, read);
            start_clock();
            let admitted = counter.try_read().is_some();
            assert_eq!((writer.join(), reader.join()), (false, 0));
            admitted
        });
        assert_outcomes(seen, [false, true]);
    }
}

#[test]
fn readers_share_up_to_the_cap() {
    let seen = pair(|| {
        let counter = Arc::new(RwLock::new(0).with_max_readers(2));
        let (_first, second) = (counter.read(), counter.read());
        let third = spawn(&counter, |counter| {
            let at_once = counter.try_read().is_some();
            read(counter);
            at_once
        });
        drop(second);
        third.join()
    });
    assert_outcomes(seen, [false, true]);
}
