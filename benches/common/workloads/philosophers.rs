//! The dining philosophers, with short meals and short thoughts. An operation is one meal.

use crossbeam_utils::CachePadded;
use seinpaal::{Semaphore, swait};

use super::Guarded;
use crate::common::contest::Cell;
use crate::common::peers::mesa::{Mesa, ParkingLot, Std, mesa_peers};
use crate::common::round::{Round, Sample};
use crate::common::work::{SHORT, Work};
use crate::common::worker::Worker;

pub fn cell(seats: usize) -> Cell {
    let cell = Cell::new(format!("{seats} philosophers"), move |round| with_swait(round, seats))
        .against_all(mesa_peers!(|round, M| with_one_mutex::<M>(round, seats)))
        .against("parking_lot-per-fork", move |round| with_a_mutex_each::<ParkingLot>(round, seats))
        .against("std-per-fork", move |round| with_a_mutex_each::<Std>(round, seats));
    #[cfg(target_os = "linux")]
    let cell = cell.against("semop", move |round| {
        let set = crate::common::peers::system_v::Set::of(seats, 1);
        dine(round, seats, |forks| set.semop(forks, -1), |forks, ()| set.semop(forks, 1))
    });
    cell
}

/// Philosopher `i` eats with forks `i` and `i + 1`.
fn dine<Held>(
    round: &Round,
    seats: usize,
    pick_up: impl Fn([usize; 2]) -> Held + Sync,
    put_down: impl Fn([usize; 2], Held) + Sync,
) -> Sample {
    let (work, uses) =
        (Work::lasting(SHORT), Vec::from_iter((0..seats).map(|_| Guarded::default())));
    let outcome = round.run(seats, |worker| eat(worker, work, &uses, &pick_up, &put_down));
    checked(outcome, &uses)
}

/// One philosopher's round. Returns how many meals it had.
#[inline]
pub(super) fn eat<Held>(
    worker: &mut Worker,
    work: Work,
    uses: &[Guarded],
    pick_up: impl Fn([usize; 2]) -> Held,
    put_down: impl Fn([usize; 2], Held),
) -> u64 {
    let forks = [worker.index, (worker.index + 1) % uses.len()];
    worker.repeat(|worker| {
        let held = worker.wait_for(|| pick_up(forks));
        forks.iter().for_each(|&fork| uses[fork].increment());
        worker.work(work);
        put_down(forks, held);
        worker.work(work);
    })
}

pub(super) fn checked((sample, meals): (Sample, u64), uses: &[Guarded]) -> Sample {
    assert_eq!(uses.iter().map(Guarded::get).sum::<u64>(), 2 * meals, "neighbours shared a fork");
    sample
}

fn with_swait(round: &Round, seats: usize) -> Sample {
    let table: Vec<_> = (0..seats).map(|_| CachePadded::new(Semaphore::new(1))).collect();
    dine(
        round,
        seats,
        |forks| swait(forks.map(|fork| &*table[fork])).unwrap(),
        |_, held| drop(held),
    )
}

/// The fork with the lower number is locked first, so they can't deadlock.
fn with_a_mutex_each<M: Mesa>(round: &Round, seats: usize) -> Sample {
    let table: Vec<_> = (0..seats).map(|_| CachePadded::new(M::new(()))).collect();
    let lock = |fork: usize| M::enter::<()>(&table[fork]);
    let pick_up = |[left, right]: [usize; 2]| (lock(left.min(right)), lock(left.max(right)));
    dine(round, seats, pick_up, |_, held| drop(held))
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Thinking,
    Hungry,
    Eating,
}

/// One mutex and a condition each. Only a neighbour who is hungry and can now eat is notified.
fn with_one_mutex<M: Mesa>(round: &Round, seats: usize) -> Sample {
    let table = CachePadded::new(M::new(vec![State::Thinking; seats]));
    let turns: Vec<_> = (0..seats).map(|_| CachePadded::new(M::Condition::default())).collect();
    let neighbours = |seat: usize| {
        [seat.checked_sub(1).unwrap_or(seats - 1), if seat + 1 == seats { 0 } else { seat + 1 }]
    };
    let can_eat = |states: &[State], seat| {
        states[seat] == State::Hungry
            && neighbours(seat).iter().all(|&n| states[n] != State::Eating)
    };
    let pick_up = |[seat, _]: [usize; 2]| {
        let mut states = M::enter::<Vec<State>>(&table);
        states[seat] = State::Hungry;
        while !can_eat(&states, seat) {
            states = M::wait(&turns[seat], states);
        }
        states[seat] = State::Eating;
    };
    let put_down = |[seat, _]: [usize; 2], ()| {
        let mut states = M::enter::<Vec<State>>(&table);
        states[seat] = State::Thinking;
        let ready = neighbours(seat).map(|n| can_eat(&states, n).then(|| &*turns[n]));
        M::notify_and_leave(states, ready.into_iter().flatten());
    };
    dine(round, seats, pick_up, put_down)
}
