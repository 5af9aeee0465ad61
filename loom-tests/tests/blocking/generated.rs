//! Seeded scenes that mix what the other models keep apart: modes, priorities, thresholds, gates,
//! timeouts and close, on overlapping claims.
//!
//! Three requests wait, and the last permits that they need arrive one release at a time. With all
//! of those, every order of service succeeds, so a deadlock is a lost wake-up.

use crate::common::{deeper, spawn};
use crate::depth::throng;
use crate::scene::{SOON, asleep_timed};
use fastrand::Rng;
use seinpaal::Fairness::{self, Bounded, Eager, Fifo};
use seinpaal::checker::start_clock;
use seinpaal::{AcquireError, Claim, Request, Semaphore, ssignal};
use std::array;
use std::sync::Arc;

const SCENES: u64 = 40;

type Pair = [Semaphore; 2];

#[derive(Clone, Copy, Debug)]
struct Wish {
    /// The threshold and demand for each semaphore. A threshold of 0 is no claim.
    terms: [(usize, usize); 2],
    priority: i64,
    timed: bool,
    gives_back: bool,
}

impl Wish {
    fn new(random: &mut Rng) -> Self {
        let kinds = [(1, 1), (1, 1), (2, 2), (2, 1), (1, 0)];
        let mut terms = [(); 2].map(|()| kinds[random.usize(..kinds.len())]);
        if random.bool() {
            terms[random.usize(..2)] = (0, 0);
        }
        let (priority, timed) = (-i64::from(random.u8(..4) == 0), random.u8(..4) == 0);
        Self { terms, priority, timed, gives_back: random.u8(..4) == 0 }
    }

    /// Returns the permits that it keeps.
    fn pursue(self, pair: &Pair) -> Result<[usize; 2], AcquireError> {
        let claims = pair.iter().zip(self.terms).filter(|(_, (threshold, _))| *threshold > 0);
        let claims = claims.map(|(each, (threshold, n))| Claim::new(each, n).at_least(threshold));
        let request = Request::new(claims.collect::<Vec<_>>()).priority(self.priority);
        let permits = if self.timed { request.timeout(SOON) } else { request }.acquire()?;
        if self.gives_back {
            return Ok([0, 0]);
        }
        permits.forget();
        Ok(self.terms.map(|(_, demand)| demand))
    }
}

#[derive(Clone, Copy, Debug)]
struct Scene {
    modes: [Fairness; 2],
    wishes: [Wish; 3],
    /// Whether the last request arrives during the releases, or sleeps before them.
    late: bool,
    together: bool,
    closes: bool,
}

impl Scene {
    fn new(random: &mut Rng) -> Self {
        Self {
            modes: [(); 2].map(|()| [Eager, Bounded(1), Fifo][random.usize(..3)]),
            wishes: [(); 3].map(|()| Wish::new(random)),
            late: random.bool(),
            together: random.bool(),
            closes: random.u8(..5) == 0,
        }
    }

    /// Enough for every threshold, whoever else has been served.
    fn supply(&self, index: usize) -> usize {
        let terms = self.wishes.map(|wish| wish.terms[index]);
        let spare = terms.iter().map(|(threshold, demand)| threshold - demand).max();
        terms.iter().map(|(_, demand)| demand).sum::<usize>() + spare.unwrap()
    }

    fn play(self) {
        let pair = Arc::new(self.modes.map(|mode| Semaphore::new(0).with_fairness(mode)));
        let waiters: [_; 3] = array::from_fn(|index| {
            let pursue = move |pair: &Pair| self.wishes[index].pursue(pair);
            if index == 2 && self.late { spawn(&pair, pursue) } else { asleep_timed(&pair, pursue) }
        });
        start_clock();
        let mut left = [0, 1].map(|index| self.supply(index));
        let first = left.map(|supply| supply / 2);
        if self.together {
            ssignal([0, 1].map(|index| Claim::new(&pair[index], first[index])));
        } else {
            pair.iter().zip(first).rev().for_each(|(each, permits)| each.add_permits(permits));
        }
        if self.closes {
            pair[1].close();
        }
        (0..2).for_each(|index| pair[index].add_permits(left[index] - first[index]));
        for (waiter, wish) in waiters.into_iter().zip(self.wishes) {
            match waiter.join() {
                Ok(kept) => left = [left[0] - kept[0], left[1] - kept[1]],
                Err(AcquireError::TimedOut) => assert!(wish.timed),
                Err(error) => assert!(error == AcquireError::Closed && self.closes),
            }
        }
        let found = pair.each_ref().map(|each| (each.available_permits(), each.waiters()));
        assert_eq!(found, left.map(|permits| (permits, 0)));
    }
}

/// Plays every fourth scene, from `first` on, so that the test threads share the work.
fn play_scenes(first: u64) {
    for seed in (first..SCENES * (1 + deeper() as u64)).step_by(4) {
        let scene = Scene::new(&mut Rng::with_seed(seed));
        println!("seed {seed}: {scene:?}");
        throng(move || scene.play());
    }
}

macro_rules! quarters {
    ($($name:ident: $first:literal),*) => {$(
        #[test]
        fn $name() {
            play_scenes($first);
        }
    )*};
}

quarters!(first_quarter: 0, second_quarter: 1, third_quarter: 2, fourth_quarter: 3);
