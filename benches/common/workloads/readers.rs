//! Readers and writers of one number, with the same work inside and outside.

use std::hint::black_box;
use std::ops::{Deref, DerefMut};
use std::time::Duration;

use crossbeam_utils::CachePadded;
use seinpaal::{Preference, RwLock};

use super::uncontended::{alone, held};
use crate::common::contest::Cell;
use crate::common::round::{Round, Sample};
use crate::common::work::Work;

#[derive(Clone, Copy)]
struct Mix {
    threads: usize,
    one_write_in: u32,
    work: Duration,
}

impl Mix {
    fn run<Read: Deref<Target = u64>, Write: DerefMut<Target = u64>>(
        self,
        round: &Round,
        read: impl Fn() -> Read + Sync,
        write: impl Fn() -> Write + Sync,
    ) -> Sample {
        let work = Work::lasting(self.work);
        let (sample, writes) = round.run(self.threads, |worker| {
            let mut random = fastrand::Rng::with_seed(worker.index as u64);
            let mut writes = 0;
            worker.repeat(|worker| {
                if random.u32(..self.one_write_in) == 0 {
                    // The number is odd only while a writer is at work.
                    let mut number = worker.wait_for(&write);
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
}

pub fn mix(threads: usize, one_write_in: u32, preference: Preference, work: Duration) -> Cell {
    let mix = Mix { threads, one_write_in, work };
    Cell::new(format!("{threads} threads, 1 write in {one_write_in}"), move |round| {
        let lock = CachePadded::new(RwLock::new(0).with_preference(preference));
        mix.run(round, || lock.read(), || lock.write())
    })
    .against("parking_lot", move |round| {
        let lock = CachePadded::new(parking_lot::RwLock::new(0));
        mix.run(round, || lock.read(), || lock.write())
    })
    .against("std", move |round| {
        let lock = CachePadded::new(std::sync::RwLock::new(0));
        mix.run(round, || lock.read().unwrap(), || lock.write().unwrap())
    })
}

pub fn mixes(preference: Preference, work: Duration) -> Vec<Cell> {
    let among = |threads| [2, 10, 1_000].map(|one_in| mix(threads, one_in, preference, work));
    [2, 8, 64].into_iter().flat_map(among).collect()
}

pub fn uncontended() -> [Cell; 4] {
    use parking_lot::{RwLockUpgradableReadGuard as Upgradable, RwLockWriteGuard as Writing};
    let (ours, peer) = (|| RwLock::new(0u64), || parking_lot::RwLock::new(0u64));
    let std = || std::sync::RwLock::new(0u64);
    [
        Cell::new("read", move |round| alone(round, ours(), |lock| drop(held(lock.read()))))
            .against("parking_lot", move |round| {
                alone(round, peer(), |lock| drop(held(lock.read())))
            })
            .against("std", move |round| {
                alone(round, std(), |lock| drop(held(lock.read().unwrap())))
            }),
        Cell::new("write", move |round| alone(round, ours(), |lock| *held(lock.write()) += 1))
            .against("parking_lot", move |round| {
                alone(round, peer(), |lock| *held(lock.write()) += 1)
            })
            .against("std", move |round| {
                alone(round, std(), |lock| *held(lock.write().unwrap()) += 1)
            }),
        Cell::new("upgrade", move |round| {
            alone(round, ours(), |lock| {
                *seinpaal::RwLockUpgradableReadGuard::upgrade(held(lock.upgradable_read())) += 1;
            })
        })
        .against("parking_lot", move |round| {
            alone(round, peer(), |lock| *Upgradable::upgrade(held(lock.upgradable_read())) += 1)
        }),
        Cell::new("downgrade", move |round| {
            alone(round, ours(), |lock| {
                drop(seinpaal::RwLockWriteGuard::downgrade(held(lock.write())))
            })
        })
        .against("parking_lot", move |round| {
            alone(round, peer(), |lock| drop(Writing::downgrade(held(lock.write()))))
        }),
    ]
}
