//! Readers and writers of one number, with short work inside and outside.

use std::hint::black_box;
use std::ops::{Deref, DerefMut};

use crossbeam_utils::CachePadded;
use seinpaal::{Preference, RwLock};

use super::uncontended::alone;
use crate::common::contest::Cell;
use crate::common::round::{Round, Sample};
use crate::common::work::{SHORT, Work};

const THREADS: usize = 8;

fn mix<Read: Deref<Target = u64>, Write: DerefMut<Target = u64>>(
    round: &Round,
    write_percent: u8,
    read: impl Fn() -> Read + Sync,
    write: impl Fn() -> Write + Sync,
) -> Sample {
    let work = Work::lasting(SHORT);
    let (sample, writes) = round.run(THREADS, |worker| {
        let mut random = fastrand::Rng::with_seed(worker.index as u64);
        let mut writes = 0;
        worker.repeat(|worker| {
            if random.u8(..100) < write_percent {
                // The number is odd only while a writer is at work.
                let mut number = write();
                *black_box(&mut *number) += 1;
                worker.work(work);
                *number += 1;
                writes += 1;
            } else {
                let number = read();
                worker.work(work);
                assert!(number.is_multiple_of(2), "a reader met a writer");
            }
            worker.work(work);
        });
        writes
    });
    assert_eq!(*read(), 2 * writes, "two writers met");
    sample
}

fn mixed(write_percent: u8, preference: Preference) -> Cell {
    let label = format!("{THREADS} threads, {write_percent}% writes, `{preference:?}`");
    Cell::new(label, move |round| {
        let lock = CachePadded::new(RwLock::new(0).with_preference(preference));
        mix(round, write_percent, || lock.read(), || lock.write())
    })
    .against("parking_lot", move |round| {
        let lock = CachePadded::new(parking_lot::RwLock::new(0));
        mix(round, write_percent, || lock.read(), || lock.write())
    })
}

pub fn cells() -> [Cell; 6] {
    let peer = || parking_lot::RwLock::new(0u64);
    [
        Cell::new("read, alone", |round| alone(round, RwLock::new(0u64), |lock| drop(lock.read())))
            .against("parking_lot", move |round| alone(round, peer(), |lock| drop(lock.read()))),
        Cell::new("write, alone", |round| {
            alone(round, RwLock::new(0u64), |lock| *lock.write() += 1)
        })
        .against("parking_lot", move |round| alone(round, peer(), |lock| *lock.write() += 1)),
        mixed(0, Preference::Fifo),
        mixed(10, Preference::Fifo),
        mixed(10, Preference::Writers),
        mixed(10, Preference::Readers),
    ]
}
