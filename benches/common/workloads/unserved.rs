//! One thread gives a permit and takes it back, past waiters that one permit can't serve. No release
//! needs to wake a thread, so what is left is the primitive's own cost.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::Instant;

use crossbeam_utils::CachePadded;
use seinpaal::{Claim, Request, Semaphore, swait};

use crate::common::contest::Cell;
use crate::common::host::Pinned;
use crate::common::round::{HANG, Round, Sample, Setting, give_up, spawn_or_give_up};

const SIZES_IN_ROTATION: usize = 65;
const KINDS_OF_SET: usize = 4;

/// What the waiters ask for.
#[derive(Clone, Copy)]
pub enum Shape {
    OneSize,
    AllSizes,
    RotatingSizes,
    Priorities,
    /// The permit that comes and goes, and one of a few other semaphores that have none.
    LikeSets,
}

impl Shape {
    fn label(self) -> String {
        match self {
            Self::OneSize => "one size".into(),
            Self::AllSizes => "all sizes".into(),
            Self::RotatingSizes => format!("{SIZES_IN_ROTATION} sizes"),
            Self::Priorities => "all priorities".into(),
            Self::LikeSets => "like sets".into(),
        }
    }

    /// The request of the waiter that arrives as number `index`. Returns once `pool` is closed.
    fn wait(self, index: usize, pool: &Semaphore, others: &[CachePadded<Semaphore>]) {
        match self {
            Self::OneSize => drop(pool.acquire_many(2)),
            Self::AllSizes => drop(pool.acquire_many(2 + index)),
            Self::RotatingSizes => drop(pool.acquire_many(2 + index % SIZES_IN_ROTATION)),
            Self::Priorities => {
                drop(Request::new([Claim::new(pool, 2)]).priority(index as i64).acquire());
            }
            Self::LikeSets => drop(swait([pool, &*others[index % others.len()]])),
        }
    }

    fn run(self, round: &Round, waiters: usize) -> Sample {
        let new = || CachePadded::new(Semaphore::new(0));
        let (pool, others) = (new(), [(); KINDS_OF_SET].map(|()| new()));
        let give_and_take = || {
            pool.add_permits(1);
            pool.acquire_many(1).unwrap().forget();
        };
        let wait = |index| self.wait(index, &pool, &others);
        pass_by(round, waiters, wait, || pool.waiters(), give_and_take, || pool.close())
    }

    pub fn cell(self, waiters: usize) -> Cell {
        let label = format!("{}, {waiters} waiters", self.label());
        Cell::new(label, move |round| self.run(round, waiters))
    }
}

/// The waiters queue one by one before the round, so that their order is known and their arrival
/// is not timed. `dismiss` lets them all go.
fn pass_by(
    round: &Round,
    waiters: usize,
    wait: impl Fn(usize) + Sync,
    queued: impl Fn() -> usize,
    give_and_take: impl Fn() + Sync,
    dismiss: impl FnOnce(),
) -> Sample {
    // `dismiss` orders the store.
    let (over, wait) = (&AtomicBool::new(false), &wait);
    // The waiters inherit the core, so that any needless wake-up costs the round its time.
    let _pinned = (round.setting == Setting::PinnedToOneCore).then(|| Pinned::to_core(0));
    thread::scope(|scope| {
        for index in 0..waiters {
            spawn_or_give_up(scope, move || {
                wait(index);
                assert!(over.load(Relaxed), "one permit let a waiter through");
            });
            let spawned = Instant::now();
            while queued() <= index {
                if spawned.elapsed() > HANG {
                    give_up("a waiter doesn't queue");
                }
                thread::yield_now();
            }
        }
        let (sample, _) = round.run(1, |worker| worker.repeat(|_| give_and_take()));
        over.store(true, Relaxed);
        dismiss();
        sample
    })
}

/// Waiters that each want two permits.
pub fn against_semop(waiters: usize) -> Cell {
    let cell =
        Cell::new(format!("{waiters} waiters"), move |round| Shape::OneSize.run(round, waiters));
    #[cfg(target_os = "linux")]
    let cell = cell.against("semop", move |round| {
        let set = crate::common::peers::system_v::Set::of(1, 0);
        let change = |by| set.semop([0], by);
        let give_and_take = || [1, -1].into_iter().for_each(change);
        let dismiss = || (0..waiters).for_each(|_| change(2));
        pass_by(round, waiters, |_| change(-2), || set.waiters(0), give_and_take, dismiss)
    });
    cell
}
