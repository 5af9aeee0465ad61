//! Tasks, choosers and cancellable threads, all on the same semaphores of mixed fairness.

use crate::harness::*;
use seinpaal::{
    AcquireError, Claim, Event, Permits, Request, Semaphore, swait, swait_any, swait_any_async,
    swait_any_timeout, swait_async,
};
use shuttle::future::block_on;
use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};

const POOLS: usize = 3;
const CAPACITY: usize = 2;

/// So many permits of each of one or two pools.
type Wants = Vec<(usize, usize)>;
type Taken = Result<(usize, Permits<Vec<Claim<'static>>>), AcquireError>;

struct Pools {
    pools: [(Arc<Semaphore>, Count); POOLS],
    stop: Event,
}

fn any_wants() -> Wants {
    let first = below(POOLS);
    (0..1 + below(2)).map(|offset| ((first + offset) % POOLS, 1 + below(CAPACITY))).collect()
}

/// Polls a few times with a waker that does nothing, and then gives up.
pub fn poll_and_drop<T>(
    future: impl Future<Output = Result<T, AcquireError>>,
) -> Result<T, AcquireError> {
    let mut future = pin!(future);
    for _ in 0..1 + below(3) {
        if let Poll::Ready(taken) = future.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
            return taken;
        }
        dawdle();
    }
    Err(AcquireError::TimedOut)
}

impl Pools {
    fn new(permits: usize) -> Self {
        let pool = |()| (Arc::new(any_semaphore(permits)), Count::default());
        Self { pools: [(); POOLS].map(pool), stop: Event::new(false) }
    }

    fn claims(&self, wants: &Wants) -> Vec<Claim<'static>> {
        wants.iter().map(|&(pool, n)| Claim::new(self.pools[pool].0.clone(), n)).collect()
    }

    fn take_somehow(&self, either: &[Wants; 2]) -> Taken {
        let lists = either.each_ref().map(|wants| self.claims(wants));
        let (first, priority) = (self.claims(&either[0]), one_of(&[0, 0, -1, 1]));
        let task = async || Ok((0, swait_async(first.clone()).priority(priority).await?));
        noted(match below(9) {
            0 => swait_any(lists),
            1 => swait_any_timeout(lists, SOON),
            2 => block_on(swait_any_async(lists)),
            3 => poll_and_drop(swait_any_async(lists)),
            4 | 5 => block_on(task()),
            6 => poll_and_drop(task()),
            _ => Request::new(first).acquire_unless(&self.stop).map(|permits| (0, permits)),
        })
    }

    fn occupy(&self, wants: &[(usize, usize)]) {
        match wants {
            [] => linger(),
            [(pool, n), rest @ ..] => {
                self.pools[*pool].1.occupy(*n, CAPACITY, || self.occupy(rest))
            }
        }
    }

    fn visit(&self) {
        let either = [any_wants(), any_wants()];
        if let Ok((index, _permits)) = self.take_somehow(&either) {
            self.occupy(&either[index]);
        }
    }

    fn assert_idle_with(&self, permits: usize) {
        assert!(self.pools.iter().all(|(pool, _)| pool.value() == permits as isize));
        assert_eq!(self.stop.waiters(), 0);
    }
}

#[test]
fn every_form_of_request_ends_and_overdraws_nothing() {
    explore(&["cancelled", "timed out"], || {
        let mut crowd = Crowd::around(Pools::new(CAPACITY));
        crowd.spawn(10, |pools, _| (0..2).for_each(|_| pools.visit()));
        (0..4).for_each(|_| dawdle());
        crowd.stop.set();
        crowd.join();
        crowd.assert_idle_with(CAPACITY);
    });
}

/// Nothing is given back, so no later release makes up for a lost wake-up.
#[test]
fn a_supply_that_just_meets_the_demand_serves_every_form() {
    explore(&["timed out"], || {
        let mut crowd = Crowd::around(Pools::new(0));
        for _ in 0..7 {
            let wants = any_wants();
            let either = [wants.clone(), wants.clone()];
            crowd.spawn(1, move |pools, _| match pools.take_somehow(&either) {
                Ok((_, permits)) => permits.forget(),
                Err(_) => swait(pools.claims(&either[0])).unwrap().forget(),
            });
            crowd.spawn(1, move |pools, _| seinpaal::ssignal(pools.claims(&wants)));
        }
        crowd.join();
        crowd.assert_idle_with(0);
    });
}

#[test]
fn closing_ends_every_form_and_then_the_pools_drain() {
    explore(&["closed", "timed out"], || {
        let mut crowd = Crowd::around(Pools::new(CAPACITY));
        crowd.spawn(10, |pools, _| pools.visit());
        crowd.spawn(POOLS, |Pools { pools, .. }, number| {
            dawdle();
            pools[number].0.close();
            pools[number].0.wait_until_free(CAPACITY).unwrap();
            assert_eq!(pools[number].1.get(), 0);
        });
        crowd.join();
        crowd.assert_idle_with(CAPACITY);
    });
}
