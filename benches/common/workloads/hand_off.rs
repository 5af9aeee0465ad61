//! Two threads that hand a turn back and forth. An operation is one hand-off: half a round trip.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crossbeam_utils::CachePadded;
use seinpaal::Semaphore;

use super::{Guarded, OnSemaphores};
use crate::common::contest::Cell;
use crate::common::peers::semaphores::{Counting, SpinCount};
use crate::common::round::{Round, Sample};

#[derive(Clone, Copy)]
struct HandOff;

impl OnSemaphores for HandOff {
    fn run<S: Counting>(self, round: &Round, new: impl Fn(usize) -> S) -> Sample {
        hand_off(round, [new(1), new(0)], S::wait, S::signal)
    }
}

/// Thread `i` waits on `turns[i]`, and signals the other. The first must be signalled already.
pub fn hand_off<T: Sync>(
    round: &Round,
    turns: [T; 2],
    wait: impl Fn(&T) + Sync,
    signal: impl Fn(&T) + Sync,
) -> Sample {
    let turns = turns.map(CachePadded::new);
    // The turn itself orders the accesses to both.
    let (count, done) = (Guarded::default(), CachePadded::new(AtomicBool::new(false)));
    let (sample, total) = round.run(2, |worker| {
        let (mine, yours) = (&turns[worker.index], &turns[1 - worker.index]);
        let mut taken = 0;
        loop {
            worker.wait_for(|| wait(mine));
            if done.load(Relaxed) || !worker.step() {
                done.store(true, Relaxed);
                signal(yours);
                return taken;
            }
            count.increment();
            taken += 1;
            signal(yours);
        }
    });
    assert_eq!(count.get(), total, "both threads had the turn");
    sample
}

fn ours() -> Cell {
    Cell::new("hand-off", |round| HandOff.run(round, Semaphore::new))
}

pub fn against_sleeping_peers() -> Cell {
    ours().against_all(HandOff.sleeping_peers())
}

pub fn against_spinning() -> Cell {
    ours().against_all([HandOff.done_by::<SpinCount>("spin")])
}
