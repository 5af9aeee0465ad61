//! The readers-writer lock: its preferences, and its cap on readers.

use crate::common::modes::PREFERENCES;
use crate::common::{panic_message, until};
use crate::task::{Log, Task, join_all};
use crate::{SHORT, assert_mentions, each, leak, with_time_to_set_up};
use seinpaal::Preference::{self, Fifo, Readers, Writers};
use seinpaal::{RwLock, Semaphore};

fn lock(preference: Preference) -> &'static RwLock<u32> {
    leak(RwLock::new(0).with_preference(preference))
}

#[test]
fn readers_share_and_a_writer_is_alone() {
    each(PREFERENCES.map(lock), |lock| {
        let writing = lock.write();
        assert!(lock.try_read().is_none() && lock.try_write().is_none());
        let readers = [(); 3].map(|()| Task::queue(|| lock.waiters(), || lock.read()));
        drop(writing);
        let mut reading = join_all(readers);
        while let Some(_guard) = reading.pop() {
            assert!(lock.try_write().is_none());
        }
        assert!(lock.try_write().is_some());
    });
}

#[test]
fn a_waiting_writer_goes_before_a_new_reader_unless_readers_are_preferred() {
    each(PREFERENCES, |preference| {
        let lock = lock(preference);
        let reading = lock.read();
        let writer = Task::queue(|| lock.waiters(), || *lock.write() = 1);
        assert_eq!(lock.try_read().is_some(), preference == Readers);
        let reader = Task::race(|| lock.waiters(), || *lock.read());
        drop(reading);
        assert_eq!(reader.join(), u32::from(preference != Readers));
        writer.join();
    });
}

#[test]
fn preferred_readers_pass_a_waiting_writer_without_limit() {
    each([lock(Readers)], |lock| {
        let reading = lock.read();
        let writer = Task::queue(|| lock.waiters(), || drop(lock.write()));
        assert!((0..70_000).all(|_| lock.try_read().is_some()));
        drop(reading);
        writer.join();
    });
}

#[test]
fn the_preference_orders_those_who_wait() {
    each([(Readers, "rrrWW"), (Writers, "WWrrr"), (Fifo, "WrrWr")], |(preference, order)| {
        let (lock, log) = (lock(preference), Log::new());
        let writing = lock.write();
        let waiters = ['W', 'r', 'r', 'W', 'r'].map(|role| {
            let visit = move || {
                let _guard: Box<dyn Send> =
                    if role == 'W' { Box::new(lock.write()) } else { Box::new(lock.read()) };
                log.push(role);
            };
            Task::queue(|| lock.waiters(), visit)
        });
        drop(writing);
        join_all(waiters);
        assert_eq!(String::from_iter(log.entries()), order);
    });
}

#[test]
fn a_writer_that_times_out_lets_in_the_readers_whom_it_held_back() {
    each([Writers, Fifo].map(lock), |lock| {
        with_time_to_set_up(|time| {
            let _reading = lock.read();
            let writer = Task::race(|| lock.waiters(), move || lock.write_timeout(time).is_some());
            let readers = [(); 2].map(|()| Task::spawn(|| lock.read()));
            until(|| lock.waiters() == 3 || writer.has_ended());
            let in_time = !writer.has_ended();
            assert!(!writer.join());
            drop(join_all(readers));
            in_time
        });
    });
}

#[test]
fn forgotten_read_guards_stop_at_the_cap_and_let_no_writer_in() {
    each(PREFERENCES, |preference| {
        let lock = RwLock::new(()).with_max_readers(3).with_preference(preference);
        for _ in 0..3 {
            std::mem::forget(lock.try_read().unwrap());
            assert!(lock.try_write().is_none());
        }
        assert!(lock.read_timeout(SHORT).is_none() && lock.write_timeout(SHORT).is_none());
    });
}

#[test]
fn a_cap_that_cannot_work_is_refused_with_the_reason() {
    for cap in [0, Semaphore::MAX_PERMITS + 1] {
        let message = panic_message(|| RwLock::new(()).with_max_readers(cap));
        assert_mentions(message, &[&format!("{cap} readers"), "use 1 to"]);
    }
}

#[test]
fn a_panic_poisons_nothing() {
    each(PREFERENCES.map(lock), |lock| {
        let mut writing = lock.write();
        let reader = Task::queue(|| lock.waiters(), || *lock.read());
        panic_message(move || {
            *writing = 1;
            panic!("while writing");
        });
        assert_eq!(reader.join(), 1);
        assert!(lock.try_write().is_some());
    });
}
