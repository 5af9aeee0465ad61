//! Threads that take turns in a fixed order, each waiting for its own number to come up.

use crossbeam_utils::CachePadded;
use seinpaal::Region;

use crate::common::contest::Cell;
use crate::common::peers::mesa::{Mesa, mesa_peers};
use crate::common::round::{Round, Sample};
use crate::common::worker::Worker;

#[derive(Default)]
struct Turns {
    next: usize,
    taken: u64,
    done: bool,
}

impl Turns {
    fn admit(&self, index: usize) -> bool {
        self.next == index || self.done
    }

    /// Takes the worker's turn. Returns false, and lets everyone out, once the round is over.
    fn take(&mut self, worker: &mut Worker, threads: usize) -> bool {
        self.done = self.done || !worker.step();
        if !self.done {
            assert_eq!(self.taken % threads as u64, worker.index as u64, "a turn out of order");
            self.taken += 1;
            self.next = (worker.index + 1) % threads;
        }
        !self.done
    }
}

fn rotate(
    round: &Round,
    threads: usize,
    turn: impl Fn(&mut Worker) -> bool + Sync,
) -> (Sample, u64) {
    round.run(threads, |worker| (0u64..).take_while(|_| turn(worker)).count() as u64)
}

fn with_region(round: &Round, threads: usize) -> Sample {
    let region = CachePadded::new(Region::new(Turns::default()));
    let (sample, taken) = rotate(round, threads, |worker| {
        let index = worker.index;
        worker.wait_for(|| region.when(|turns| turns.admit(index))).take(worker, threads)
    });
    assert_eq!(region.lock().taken, taken, "a turn was lost");
    sample
}

fn with_notify_all<M: Mesa>(round: &Round, threads: usize) -> Sample {
    let shared = CachePadded::new((M::new(Turns::default()), M::Condition::default()));
    let (lock, changed) = &*shared;
    let (sample, taken) = rotate(round, threads, |worker| {
        let began = worker.begin_wait();
        let mut turns = M::enter::<Turns>(lock);
        while !turns.admit(worker.index) {
            turns = M::wait(changed, turns);
        }
        worker.end_wait(began);
        let going_on = turns.take(worker, threads);
        M::notify_all_and_leave(turns, changed);
        going_on
    });
    assert_eq!(M::enter::<Turns>(lock).taken, taken, "a turn was lost");
    sample
}

pub fn cell(threads: usize) -> Cell {
    Cell::new(format!("{threads} threads"), move |round| with_region(round, threads))
        .against_all(mesa_peers!(|round, M| with_notify_all::<M>(round, threads)))
}
