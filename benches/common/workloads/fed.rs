//! A consumer that waits for each item of a steady feeder. Its CPU time per item is what counts.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use crossbeam_utils::CachePadded;
use seinpaal::{Mailbox, Region, Semaphore, ssignal, swait};

use super::OnSemaphores;
use crate::common::contest::Cell;
use crate::common::host::CpuClock;
use crate::common::peers::mesa;
use crate::common::peers::posix::SemT;
use crate::common::peers::semaphores::{Count, Counting};
use crate::common::round::{Round, Sample};
use crate::common::work::pause_until;

/// A round grows to fit this many.
const FEWEST_ITEMS: u32 = 40;

#[derive(Clone, Copy)]
struct Fed {
    period: Duration,
}

impl Fed {
    fn every(micros: u64) -> Self {
        Self { period: Duration::from_micros(micros) }
    }

    /// Every wait counts, the warm-up's too: a primitive pays for the time that it takes to adapt.
    fn feed(self, round: &Round, give: impl Fn() + Sync, take: impl Fn() + Sync) -> Sample {
        let round = Round { window: round.window.max(self.period * FEWEST_ITEMS), ..*round };
        // The last `give` orders the store.
        let items = CachePadded::new(AtomicU64::new(u64::MAX));
        let (sample, cpu_nanos) = round.run(2, |worker| {
            if worker.index == 0 {
                let mut last = Instant::now();
                let given = worker.repeat(|_| {
                    last = pause_until(last + self.period);
                    give();
                });
                items.store(given + 1, Relaxed);
                give();
                return 0;
            }
            let clock = CpuClock::of_this_thread();
            let cpu = || clock.read().expect("a thread can read its own clock");
            let (before, mut taken) = (cpu(), 0);
            while taken < items.load(Relaxed) {
                take();
                taken += 1;
            }
            (cpu() - before).as_nanos() as u64
        });
        let time = cpu_nanos as f64 / items.load(Relaxed) as f64;
        Sample { time, cpu: Some(time), share: None, ..sample }
    }

    fn cell(self, call: &str, ours: impl Fn(Self, &Round) -> Sample + 'static) -> Cell {
        // In ASCII, since the label is also the name to type.
        let period = format!("{:?}", self.period).replace('µ', "u");
        Cell::new(format!("{call}, every {period}"), move |round| ours(self, round))
            .against_all([self.done_by::<SemT>("sem_t")])
    }
}

impl OnSemaphores for Fed {
    fn run<S: Counting>(self, round: &Round, new: impl Fn(usize) -> S) -> Sample {
        let semaphore = CachePadded::new(new(0));
        let sample = self.feed(round, || semaphore.signal(), || semaphore.wait());
        assert!(semaphore.free().is_none_or(|free| free == 0), "an item was left over");
        sample
    }
}

fn with_mailbox(fed: Fed, round: &Round) -> Sample {
    let mailbox = CachePadded::new(Mailbox::new(1_024));
    fed.feed(round, || mailbox.send(1u64).unwrap(), || assert!(mailbox.recv().unwrap() == 1))
}

fn with_region(fed: Fed, round: &Round) -> Sample {
    let items = CachePadded::new(Region::new(0u64));
    fed.feed(round, || *items.lock() += 1, || *items.when(|&items| items > 0) -= 1)
}

fn with_swait(fed: Fed, round: &Round) -> Sample {
    let [a, b] = &[0, 0].map(Semaphore::new).map(CachePadded::new);
    let both = [&**a, &**b];
    fed.feed(round, || ssignal(both), || swait(both).unwrap().forget())
}

pub fn cells() -> impl Iterator<Item = Cell> {
    let semaphores = [50, 100, 200, 1_000, 10_000].map(|micros| {
        Fed::every(micros).cell("`Semaphore`", |fed, round| fed.run(round, Semaphore::new))
    });
    let fed = Fed::every(100);
    semaphores.into_iter().chain([
        fed.cell("`Mailbox`", with_mailbox),
        fed.cell("`Condition`", |fed, round| fed.run(round, Count::<mesa::Ours>::new)),
        fed.cell("`Region`", with_region),
        fed.cell("`swait` of two", with_swait),
    ])
}
