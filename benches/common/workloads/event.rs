//! A manual-reset event, beside a flag under a mutex.

use seinpaal::Event;

use super::hand_off::hand_off;
use super::uncontended::alone;
use crate::common::contest::Cell;
use crate::common::peers::mesa::{Mesa, mesa_peers};
use crate::common::round::{Round, Sample};

trait ManualReset: Sync {
    fn new(set: bool) -> Self;
    fn set(&self);
    fn reset(&self);
    fn wait(&self);
}

impl ManualReset for Event {
    fn new(set: bool) -> Self {
        Self::new(set)
    }

    #[inline]
    fn set(&self) {
        self.set();
    }

    #[inline]
    fn reset(&self) {
        self.reset();
    }

    #[inline]
    fn wait(&self) {
        self.wait();
    }
}

struct Flag<M: Mesa> {
    is_set: M::Lock<bool>,
    was_set: M::Condition,
}

impl<M: Mesa> ManualReset for Flag<M> {
    fn new(set: bool) -> Self {
        Self { is_set: M::new(set), was_set: M::Condition::default() }
    }

    #[inline]
    fn set(&self) {
        let mut is_set = M::enter(&self.is_set);
        *is_set = true;
        M::notify_all_and_leave(is_set, &self.was_set);
    }

    #[inline]
    fn reset(&self) {
        *M::enter(&self.is_set) = false;
    }

    #[inline]
    fn wait(&self) {
        let mut is_set = M::enter(&self.is_set);
        while !*is_set {
            is_set = M::wait(&self.was_set, is_set);
        }
    }
}

fn wait_when_set<E: ManualReset>(round: &Round) -> Sample {
    alone(round, E::new(true), E::wait)
}

fn set_and_reset<E: ManualReset>(round: &Round) -> Sample {
    alone(round, E::new(false), |event| {
        event.set();
        event.reset();
    })
}

fn back_and_forth<E: ManualReset>(round: &Round) -> Sample {
    let take_turn = |event: &E| {
        event.wait();
        event.reset();
    };
    hand_off(round, [E::new(true), E::new(false)], take_turn, E::set)
}

pub fn cells() -> [Cell; 3] {
    [
        Cell::new("wait when set", wait_when_set::<Event>)
            .against_all(mesa_peers!(|round, M| wait_when_set::<Flag<M>>(round); Std, ParkingLot)),
        Cell::new("set and reset", set_and_reset::<Event>)
            .against_all(mesa_peers!(|round, M| set_and_reset::<Flag<M>>(round); Std, ParkingLot)),
        Cell::new("hand-off", back_and_forth::<Event>)
            .against_all(mesa_peers!(|round, M| back_and_forth::<Flag<M>>(round))),
    ]
}
