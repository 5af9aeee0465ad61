//! A bounded buffer, with short work to make an item and to use one. An operation is one item.

use std::collections::VecDeque;

use crossbeam_utils::CachePadded;
use seinpaal::Region;

use crate::common::contest::Cell;
use crate::common::peers::hoare::{self, FromSemaphores, Hoare};
use crate::common::peers::mesa::{self, Mesa, mesa_peers};
use crate::common::round::{Round, Sample};
use crate::common::work::{SHORT, Work};

const SLOTS: usize = 16;
/// Producers, and as many consumers, in the monitors' cells.
const PAIRS: usize = 4;
/// Each producer's last item, which ends one consumer.
const END: u64 = 0;

// The two conditions.
const NOT_FULL: usize = 0;
const NOT_EMPTY: usize = 1;

/// Each thread calls `producer` or `consumer` once, for its end of the buffer.
pub fn exchange<Put: Fn(u64), Take: Fn() -> u64>(
    round: &Round,
    pairs: usize,
    producer: impl Fn() -> Put + Sync,
    consumer: impl Fn() -> Take + Sync,
) -> Sample {
    let work = Work::lasting(SHORT);
    // Producers add their items to the balance, and consumers subtract theirs.
    let (sample, balance) = round.run(2 * pairs, |worker| {
        let mut sum = 0u64;
        if worker.index % 2 == 0 {
            let (put, mut item) = (producer(), END);
            worker.repeat(|worker| {
                worker.work(work);
                item += 1;
                worker.wait_for(|| put(item));
                sum = sum.wrapping_add(item);
            });
            put(END);
        } else {
            let take = consumer();
            while let item @ 1.. = worker.wait_for(&take) {
                sum = sum.wrapping_sub(item);
                worker.step();
                worker.work(work);
            }
        }
        sum
    });
    assert_eq!(balance, 0, "an item was lost or delivered twice");
    sample.with_operations_per_step(0.5)
}

struct Slots(VecDeque<u64>);

impl Slots {
    fn new() -> Self {
        Self(VecDeque::with_capacity(SLOTS))
    }

    fn is_full(&self) -> bool {
        self.0.len() == SLOTS
    }

    fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    fn put(&mut self, item: u64) {
        assert!(!self.is_full(), "the buffer overflowed");
        self.0.push_back(item);
    }

    fn take(&mut self) -> u64 {
        self.0.pop_front().expect("the buffer underflowed")
    }
}

fn with_hoare<H: Hoare<Slots>, const AND_LEAVE: bool>(round: &Round) -> Sample {
    let monitor = CachePadded::new(H::new(Slots::new()));
    let put = |item| {
        monitor.procedure::<AND_LEAVE, _>(
            Slots::is_full,
            NOT_FULL,
            |slots| slots.put(item),
            NOT_EMPTY,
        );
    };
    let take =
        || monitor.procedure::<AND_LEAVE, _>(Slots::is_empty, NOT_EMPTY, Slots::take, NOT_FULL);
    exchange(round, PAIRS, || &put, || &take)
}

/// Counts its waiters, because std's `notify_one` makes a system call even when there are none.
struct MesaBuffer<M: Mesa> {
    lock: M::Lock<(Slots, [usize; 2])>,
    conditions: [M::Condition; 2],
}

impl<M: Mesa> MesaBuffer<M> {
    #[inline]
    fn procedure<R>(
        &self,
        blocked: impl Fn(&Slots) -> bool,
        wait_on: usize,
        action: impl FnOnce(&mut Slots) -> R,
        notify: usize,
    ) -> R {
        let mut guard = M::enter(&self.lock);
        while blocked(&guard.0) {
            guard.1[wait_on] += 1;
            guard = M::wait(&self.conditions[wait_on], guard);
            guard.1[wait_on] -= 1;
        }
        let result = action(&mut guard.0);
        let wanted = (guard.1[notify] > 0).then_some(&self.conditions[notify]);
        M::notify_and_leave(guard, wanted);
        result
    }
}

fn with_mesa<M: Mesa>(round: &Round) -> Sample {
    let lock = M::new((Slots::new(), [0; 2]));
    let buffer = CachePadded::new(MesaBuffer::<M> { lock, conditions: Default::default() });
    let put = |item| buffer.procedure(Slots::is_full, NOT_FULL, |slots| slots.put(item), NOT_EMPTY);
    let take = || buffer.procedure(Slots::is_empty, NOT_EMPTY, Slots::take, NOT_FULL);
    exchange(round, PAIRS, || &put, || &take)
}

fn with_region(round: &Round) -> Sample {
    let region = CachePadded::new(Region::new(Slots::new()));
    let put = |item| region.when(|slots| !slots.is_full()).put(item);
    let take = || region.when(|slots| !slots.is_empty()).take();
    exchange(round, PAIRS, || &put, || &take)
}

/// `signal` and `signal_and_leave`, each against the construction that does the same.
pub fn hoare() -> [Cell; 2] {
    fn cell<const AND_LEAVE: bool>(label: &str) -> Cell {
        #[cfg(target_os = "linux")]
        let peer = (
            "sem_t",
            with_hoare::<FromSemaphores<crate::common::peers::posix::SemT, _>, AND_LEAVE>,
        );
        #[cfg(not(target_os = "linux"))]
        let peer =
            ("std-semaphore", with_hoare::<FromSemaphores<std_semaphore::Semaphore, _>, AND_LEAVE>);
        Cell::new(label, with_hoare::<hoare::Ours<_>, AND_LEAVE>).against(peer.0, peer.1)
    }
    [cell::<false>("`signal`"), cell::<true>("`signal_and_leave`")]
}

pub fn mesa_and_region() -> [Cell; 2] {
    [Cell::new("`notify_one`", with_mesa::<mesa::Ours>), Cell::new("`Region`", with_region)]
        .map(|cell| cell.against_all(mesa_peers!(|round, M| with_mesa::<M>(round))))
}
