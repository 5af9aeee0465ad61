//! Requests that overlap, on semaphores of mixed fairness.

use crate::harness::*;
use seinpaal::{AcquireError, Claim, Permits, Request, Semaphore, ssignal, swait};

const CAPACITY: usize = 3;

/// Semaphores, and how much of each is in use.
struct Pools(Vec<(Semaphore, Count)>);

#[derive(Clone, Copy)]
struct Want {
    pool: usize,
    demand: usize,
    threshold: usize,
}

impl Pools {
    fn new(pools: usize, permits: usize) -> Self {
        Self((0..pools).map(|_| (any_semaphore(permits), Count::default())).collect())
    }

    /// Wants something of `width` neighbouring pools: permits, permits with some to spare, or a gate.
    fn any_wants(&self, width: usize) -> Vec<Want> {
        let first = below(self.0.len());
        let want = |offset| {
            let (demand, threshold) = one_of(&[(1, 1), (1, 1), (2, 2), (3, 3), (1, 2), (0, 2)]);
            Want { pool: (first + offset) % self.0.len(), demand, threshold }
        };
        (0..width).map(want).collect()
    }

    fn claims(&self, wants: &[Want]) -> Vec<Claim<'_>> {
        let claim =
            |want: &Want| Claim::new(&self.0[want.pool].0, want.demand).at_least(want.threshold);
        wants.iter().map(claim).collect()
    }

    fn acquire_somehow(&self, wants: &[Want]) -> Result<Permits<Vec<Claim<'_>>>, AcquireError> {
        let request = Request::new(self.claims(wants)).priority(one_of(&[0, 0, 0, -1, 1]));
        noted(match below(6) {
            0 => seinpaal::try_swait(self.claims(wants)),
            1 | 2 => request.timeout(SOON).acquire(),
            3 => request.timeout(NEVER).acquire(),
            _ => request.acquire(),
        })
    }

    fn occupy(&self, wants: &[Want]) {
        match wants {
            [] => linger(),
            [want, rest @ ..] => {
                self.0[want.pool].1.occupy(want.demand, CAPACITY, || self.occupy(rest));
            }
        }
    }

    fn visit(&self, width: usize) {
        let wants = self.any_wants(width);
        if let Ok(_permits) = self.acquire_somehow(&wants) {
            self.occupy(&wants);
        }
    }

    fn assert_idle_with(&self, permits: usize) {
        for (semaphore, _) in &self.0 {
            assert_eq!((semaphore.available_permits(), semaphore.waiters()), (permits, 0));
        }
    }
}

#[test]
fn overlapping_requests_all_end_and_overdraw_nothing() {
    explore(&["timed out", "would block"], || {
        let mut crowd = Crowd::around(Pools::new(4, CAPACITY));
        crowd.spawn(10, |pools, _| (0..2).for_each(|_| pools.visit(1 + below(3))));
        crowd.join();
        crowd.assert_idle_with(CAPACITY);
    });
}

#[test]
fn wide_requests_mix_with_narrow_ones() {
    explore(&["timed out", "would block"], || {
        let mut crowd = Crowd::around(Pools::new(10, CAPACITY));
        crowd.spawn(8, |pools, number| pools.visit([9, 1, 10, 2][number % 4]));
        crowd.join();
        crowd.assert_idle_with(CAPACITY);
    });
}

/// Nothing is given back, so no later release makes up for a lost wake-up.
#[test]
fn a_supply_that_just_meets_the_demand_serves_everyone() {
    explore(&["timed out", "would block"], || {
        let mut crowd = Crowd::around(Pools::new(3, 0));
        for _ in 0..7 {
            let mut wants = crowd.any_wants(1 + below(3));
            wants.iter_mut().for_each(|want| want.threshold = want.demand);
            let supply = wants.clone();
            crowd.spawn(1, move |pools, _| {
                let permits = pools.acquire_somehow(&wants);
                permits.or_else(|_| swait(pools.claims(&wants))).unwrap().forget();
            });
            crowd.spawn(1, move |pools, _| match below(2) {
                0 => ssignal(pools.claims(&supply)),
                _ => supply.iter().for_each(|want| pools.0[want.pool].0.add_permits(want.demand)),
            });
        }
        crowd.join();
        crowd.assert_idle_with(0);
    });
}

/// Those who claim the empty pool reserve the others, until they time out or it closes.
#[test]
fn a_close_ends_its_own_requests_and_lets_in_those_they_held_back() {
    explore(&["closed", "timed out", "would block"], || {
        let mut crowd = Crowd::around(Pools::new(4, CAPACITY));
        crowd.0[0].0.reduce_permits(CAPACITY);
        crowd.spawn(12, |pools, _| {
            let wants = pools.any_wants(1 + below(3));
            let doomed = wants.iter().any(|want| want.pool == 0);
            match pools.acquire_somehow(&wants) {
                Ok(_permits) if !doomed => pools.occupy(&wants),
                Ok(_) => panic!("a request was served from an empty pool"),
                Err(error) => assert!(doomed || error != AcquireError::Closed),
            }
        });
        dawdle();
        crowd.0[0].0.close();
        crowd.join();
        crowd.0[0].0.add_permits(CAPACITY);
        crowd.assert_idle_with(CAPACITY);
    });
}

#[test]
fn sixteen_philosophers_eat_and_no_two_neighbours_at_once() {
    explore(&[], || {
        let mut crowd = Crowd::around(Pools::new(16, 1));
        crowd.spawn(16, |Pools(forks), seat| {
            let (left, right) = (&forks[seat], &forks[(seat + 1) % 16]);
            let _forks = swait([&left.0, &right.0]).unwrap();
            left.1.occupy(1, 1, || right.1.occupy(1, 1, linger));
        });
        crowd.join();
        crowd.assert_idle_with(1);
    });
}

/// Both counts only fall, and in step. So whichever is read second is no higher.
#[test]
fn nobody_sees_half_of_a_swait() {
    explore(&[], || {
        let mut crowd = Crowd::around([any_semaphore(5), any_semaphore(5)]);
        crowd.spawn(5, |[a, b], _| swait([a, b]).unwrap().forget());
        crowd.spawn(4, |pair, number| {
            let first = pair[number % 2].available_permits();
            assert!(pair[1 - number % 2].available_permits() <= first);
        });
        crowd.join();
    });
}
