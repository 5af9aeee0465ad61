//! Ten producers and one consumer at a single slot, who tell of every change with `notify_all`.
//! An operation is one item.

use crossbeam_utils::CachePadded;

use crate::common::contest::{Cell, counted};
use crate::common::peers::mesa::{self, Mesa, mesa_peers};
use crate::common::round::{Round, Sample};
use crate::common::work::{SHORT, Work};

const PRODUCERS: usize = 10;
/// Each producer's last item.
const END: u64 = 0;

/// Both sides share one condition, as in Java's `synchronized`, or have one each.
fn run<M: Mesa>(round: &Round, conditions: usize) -> Sample {
    let shared = CachePadded::new((M::new(None), <[M::Condition; 2]>::default()));
    let (slot, changes) = &*shared;
    let (emptied, filled) = (&changes[0], &changes[conditions - 1]);
    // It puts an item in an empty slot, or none in a full one, and returns what was there.
    let swap = |new: Option<u64>| {
        let (awaited, caused) = if new.is_some() { (emptied, filled) } else { (filled, emptied) };
        let mut slot = M::enter::<Option<u64>>(slot);
        while slot.is_some() == new.is_some() {
            slot = M::wait(awaited, slot);
        }
        let old = std::mem::replace(&mut *slot, new);
        M::notify_all_and_leave(slot, caused);
        old
    };
    let work = Work::lasting(SHORT);
    // Producers add their items to the balance, and the consumer subtracts them.
    let (sample, balance) = round.run(PRODUCERS + 1, |worker| {
        if worker.index < PRODUCERS {
            let items = worker.repeat(|worker| {
                worker.work(work);
                worker.wait_for(|| swap(Some(1)));
            });
            swap(Some(END));
            return items;
        }
        let (mut balance, mut ended) = (0u64, 0);
        while ended < PRODUCERS {
            let item = worker.wait_for(|| swap(None)).expect("the slot was full");
            (balance, ended) = (balance.wrapping_sub(item), ended + usize::from(item == END));
            worker.step();
            worker.work(work);
        }
        balance
    });
    assert_eq!(balance, 0, "an item was lost or delivered twice");
    // The consumer's steps are half of all, so the producers' mean is smaller than that of all threads.
    let share = sample.share.map(|share| share * (2 * PRODUCERS) as f64 / (PRODUCERS + 1) as f64);
    Sample { share, ..sample.with_operations_per_step(0.5) }
}

pub fn cells() -> [Cell; 2] {
    [1, 2].map(|conditions| {
        Cell::new(counted(conditions, "condition"), move |round| {
            run::<mesa::Ours>(round, conditions)
        })
        .against_all(mesa_peers!(|round, M| run::<M>(round, conditions)))
    })
}
