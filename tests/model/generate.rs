//! Random semaphores and calls, with numbers so small that every limit is met often.

use crate::model::{Counter, Model, Op, Term};
use fastrand::Rng;
use seinpaal::Fairness;

pub fn model(rng: &mut Rng, semaphores: usize, fairness: &[Fairness]) -> Model {
    let counter = |_| {
        let max = rng.choice([1, 2, 3, 5, 50]).unwrap();
        Counter::new(rng.i64(0..=max.min(3)), max, *rng.choice(fairness).unwrap())
    };
    Model::new((0..semaphores).map(counter).collect())
}

/// Plain claims, thresholds, gates and claims for nothing, which may name a semaphore twice.
pub fn terms(rng: &mut Rng, semaphores: usize) -> Vec<Term> {
    let length = rng.choice([0, 1, 1, 1, 1, 1, 2, 2, 2, 3]).unwrap();
    let term = |_| {
        let demand = rng.choice([0, 1, 1, 1, 2]).unwrap();
        let threshold = demand + rng.choice([0, 0, 1]).unwrap();
        Term { semaphore: rng.usize(..semaphores), threshold, demand }
    };
    (0..length).map(term).collect()
}

/// Any call but the drop of a guard. `wait` makes those that may wait.
pub fn op(rng: &mut Rng, semaphores: usize, wait: impl Fn(Vec<Term>, i64) -> Op) -> Op {
    let (terms, semaphore) = (terms(rng, semaphores), rng.usize(..semaphores));
    match rng.u8(..100) {
        0..15 => Op::Try(terms),
        15..50 => wait(terms, rng.choice([-1, 0, 0, 1]).unwrap()),
        50..82 => Op::Signal(terms),
        82..86 => Op::Forget(semaphore, rng.i64(0..3)),
        86..89 => Op::Reduce(semaphore, rng.i64(0..3)),
        89 => Op::Close(semaphore),
        _ => Op::Value(semaphore),
    }
}
